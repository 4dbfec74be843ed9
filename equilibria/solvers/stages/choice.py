"""A lone mover's best choices on intervals, where later movers' answers can make its payoff jump.

Guarantee: none beyond that of `replies`, but the largest jumps on the lines through the best choice are bisected to
their last digits. Cost: two or three searches for a best reply, and the later stages once for each bisection.
"""

import itertools
from collections.abc import Callable, Hashable
from dataclasses import replace

import numpy as np

from equilibria.solvers.continuous.arena import NEAR, Arena
from equilibria.solvers.continuous.peaks import Effort
from equilibria.solvers.continuous.propose import far_apart
from equilibria.solvers.continuous.replies import best_replies
from equilibria.solvers.continuous.verify import limit_of

# From points [n, d] to the next stage's decisions, in lengths, and the mover's utility.
Answering = Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]
Tied = Callable[[float, np.ndarray], np.ndarray]
_MOST_TICKS = 257  # On a line that is searched for jumps.
_MOST_JUMPS = 32
_JUMP = 0.03  # A change in the next stage's answer, between neighbouring choices, that is worth bisecting.
_CLOSER = 0.004  # How far about the best choice a second scan reaches, in lengths.


def best_choices(
    arena: Arena, answer: Answering, tied: Tied, effort: Effort
) -> tuple[float, list[tuple[np.ndarray, Hashable]]]:
    """The best utility, and the choices that reach it, each with the plateau that it ends, if any."""
    # Ties go to the choice nearest the start, so several starts find several best choices.
    [player] = arena.movers
    starts = np.where(arena.owner < 0, arena.low, arena.scattered(8 if (arena.owner == player).sum() == 1 else 3))
    replies = best_replies(arena, starts[:1], [player], effort)
    if replies.torn.any():
        replies = best_replies(arena, starts, [player], effort)
    choices, values = replies.points, replies.best[:, player]
    # Jumps can lie closer than the scan's points, so look again about the best.
    top = choices[values.argmax()]
    reach = _CLOSER * arena.length(top)
    low, high = (
        np.where(arena.is_free, arena.inside(top + side * reach), end)
        for side, end in ((-1, arena.low), (1, arena.high))
    )
    lighter = effort._replace(line=effort.line // 4 | 1, peaks=effort.peaks // 3)
    closer = best_replies(replace(arena, low=low, high=high), top[None], [player], lighter)
    if not tied(closer.best[0, player], values.max()):
        choices, values = closer.points, closer.best[:, player]
    for dim in arena.free.tolist():
        jumps, heights = _jumps(arena, answer, choices[values.argmax()], dim, min(effort.line, _MOST_TICKS))
        choices, values = np.vstack([choices, jumps]), np.append(values, heights)
    if (best := float(values.max())) == -np.inf:
        return best, []
    choices = choices[tied(best, values)]
    limits = np.array([limit_of(arena, choice, ties=False) for choice in choices])
    choices = np.where(tied(best, arena.at(limits)[:, [player]]), limits, choices)
    choices = choices[far_apart(arena, choices, len(choices), NEAR)]
    choices = choices[np.lexsort(choices.T[::-1])]
    return best, _ends_of_plateaus(arena, choices, lambda values: tied(best, values[:, player]))


def _jumps(arena: Arena, answer: Answering, through: np.ndarray, dim: int, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Where the next movers' answer jumps they are indifferent, which can make that one choice the best by far."""
    ticks = arena.ticks(dim, count)
    line = np.repeat(through[None], len(ticks), axis=0)
    line[:, dim] = ticks
    answers, values = answer(line)
    sizes = np.abs(np.diff(answers, axis=0)).max(axis=1)
    cells = np.argsort(-sizes, kind="stable")[: min(_MOST_JUMPS, np.count_nonzero(sizes > _JUMP))]
    ends, played = (np.stack([each[cells], each[cells + 1]]) for each in (line, answers))
    best, heights = line[cells], values[cells]
    rows = np.arange(len(cells))
    for _ in range(np.finfo(float).nmant):
        if not len(rows):
            break
        middle = ends[:, rows].mean(axis=0)
        answered, reached = answer(middle)
        best[rows] = np.where((reached > heights[rows])[:, None], middle, best[rows])
        heights[rows] = np.maximum(reached, heights[rows])
        nearer = np.abs(played[:, rows] - answered).max(axis=2).argmin(axis=0), rows
        ends[nearer], played[nearer] = middle, answered
        # What shrinks with its bracket was steep, but no jump.
        rows = rows[np.abs(played[1, rows] - played[0, rows]).max(axis=1) > _JUMP / 4]
    return best, heights


def _ends_of_plateaus(
    arena: Arena, choices: np.ndarray, as_good: Callable[[np.ndarray], np.ndarray]
) -> list[tuple[np.ndarray, Hashable]]:
    runs = [[choices[0]]]
    for first, second in itertools.pairwise(choices):
        comparable = (first == second)[~arena.is_free].all()
        if comparable and as_good(arena.at(np.linspace(first, second, 12))).all():
            runs[-1][1:] = [second]
        else:
            runs.append([second])
    return [(choice, number if len(run) > 1 else None) for number, run in enumerate(runs) for choice in run]
