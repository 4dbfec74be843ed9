"""The leader's best choices on intervals, given its utility as a function of its own decisions."""

import copy
import itertools
from collections.abc import Callable, Hashable

import numpy as np

from equilibria.solvers.continuous.landscape import Landscape
from equilibria.solvers.continuous.limits import limit_of
from equilibria.solvers.continuous.replies import SHORTEST, Effort, best_replies
from equilibria.solvers.continuous.seeds import far_apart

# From choices [n, d] to the followers' decisions, as shares of their ranges, and the leader's utility.
Answer = Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]
_MOST_JUMPS = 32


def best_choices(land: Landscape, answer: Answer, effort: Effort) -> tuple[float, list[tuple[np.ndarray, Hashable]]]:
    """The best utility, and the choices that reach it, each with the plateau that it ends, if any."""
    land.lattice([land.ticks(dim, 2 + int(30 ** (1 / land.dimensions))) for dim in range(land.dimensions)])
    # Ties go to the choice nearest the start, so several starts find several best choices.
    choices, values = best_replies(land, 0, land.scattered(8 if land.dimensions == 1 else 3), effort)
    # Jumps can lie closer than the scan's points, so look again about the best.
    near = copy.copy(land)
    near.low, near.high = (
        np.where(land.is_free, np.clip(choices[values.argmax()] + side * land.width, land.low, land.high), end)
        for side, end in ((-0.004, land.low), (0.004, land.high))
    )
    closer, [height] = best_replies(near, 0, choices[[values.argmax()]], effort._replace(line=257, peaks=16))
    if height > values.max() + land.slack[0]:
        choices, values = closer, np.array([height])
    for dim in land.free.tolist():
        jumps, heights = _jumps(land, answer, choices[values.argmax()], dim)
        choices, values = np.vstack([choices, jumps]), np.append(values, heights)
    best = float(values.max())
    floor = best - land.slack[0]
    if best == -np.inf:
        return best, []
    choices = choices[values >= floor]
    limits = np.array([limit_of(land, choice, ties=False) for choice in choices])
    for bound in (land.low, land.high):
        limits = np.where(np.abs(limits - bound) < 1e-9 * land.width, bound, limits)
    choices = far_apart(land, np.where(land.at(limits) >= floor, limits, choices), len(choices), SHORTEST)
    return best, _ends_of_plateaus(land, choices[np.lexsort(choices.T[::-1])], floor)


def _jumps(land: Landscape, answer: Answer, through: np.ndarray, dim: int) -> tuple[np.ndarray, np.ndarray]:
    """Where the followers' answer jumps they are indifferent, which can make that one choice the best by far."""
    line = np.repeat(through[None], 257, axis=0)
    line[:, dim] = land.ticks(dim, len(line))
    answers, values = answer(line)
    sizes = np.abs(np.diff(answers, axis=0)).max(axis=1)
    cells = np.argsort(-sizes, kind="stable")[: min(_MOST_JUMPS, np.count_nonzero(sizes > 0.03))]
    ends, played = (np.stack([each[cells], each[cells + 1]]) for each in (line, answers))
    best, heights = line[cells], values[cells]
    for _ in range(50 if len(cells) else 0):
        middle = ends.mean(axis=0)
        answered, reached = answer(middle)
        best, heights = np.where((reached > heights)[:, None], middle, best), np.maximum(reached, heights)
        nearer = np.abs(played - answered).max(axis=2).argmin(axis=0), np.arange(len(cells))
        ends[nearer], played[nearer] = middle, answered
        if np.abs(played[1] - played[0]).max() < 1e-3:  # Steep, but no jump.
            break
    return best, heights


def _ends_of_plateaus(land: Landscape, choices: np.ndarray, floor: float) -> list[tuple[np.ndarray, Hashable]]:
    runs = [[choices[0]]]
    for first, second in itertools.pairwise(choices):
        comparable = (first == second)[~land.is_free].all()
        if comparable and land.at(np.linspace(first, second, 12)).min() >= floor:
            runs[-1][1:] = [second]
        else:
            runs.append([second])
    return [(choice, number if len(run) > 1 else None) for number, run in enumerate(runs) for choice in run]
