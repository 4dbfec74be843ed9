"""Choices worth trying for a lone mover with several intervals, whose best a scan of the core would miss.

Such a top often lies where later movers are only just willing, on the edge of a cliff that no slope leads along.
So for each of their finite answers, Newton's method finds the best choice under the constraint that they give it, as
in a principal's problem. Or the top lies in a speck of ranges that are far too wide, so all scales are tried.

Guarantee: none. Each offer must be valued by what later movers really do.
"""

import math
from dataclasses import replace

import numpy as np

from equilibria.numerics.differences import Objectives, stencil_size
from equilibria.numerics.newton import stationary
from equilibria.numerics.ranges import SAME
from equilibria.numerics.sampling import ON_DIAGONAL, spread
from equilibria.solvers.continuous.arena import Arena
from equilibria.solvers.continuous.conditions import NEARBY, ROUNDS
from equilibria.solvers.continuous.effort import Effort
from equilibria.solvers.continuous.samples import scatter
from equilibria.solvers.stages.stage import Induction, Stage

_MOST_ANSWERS = 64  # Combinations of the later finite decisions.
_WORK = 2_000_000  # Evaluations in one round of Newton's method, beyond which only the present answer is tried.
_DECADES = 4  # Below the core, and above it where the range allows.
_INWARD = np.append(0, np.geomspace(1e-9, 1e3, 13))  # In margins, from the edge of the cliff.


def at_all_scales(arena: Arena, points: np.ndarray, effort: Effort) -> np.ndarray:
    """For each point, choices [n, m, d] whose distances from the origin are scattered evenly in ratios."""
    free, ranges = arena.free, arena.ranges(points, arena.free)
    shares = spread(ON_DIAGONAL + effort.box // 2, 2 * len(free))[ON_DIAGONAL:]
    low, high, origin, core = (field[:, None] for field in ranges)
    downward = (origin == high) | ((origin > low) & (shares[:, len(free) :] < 0.5))
    most = np.minimum(np.where(downward, origin - low, high - origin), core * 10**_DECADES)
    least = np.minimum(core, most) / 10**_DECADES
    offers = points[:, None].repeat(len(shares), axis=1)
    offers[..., free] = origin + np.where(downward, -1, 1) * least * (most / least) ** shares[:, : len(free)]
    return arena.inside(offers)


def inducing(stage: Stage, points: np.ndarray) -> np.ndarray:
    """For each point, choices [n, m, d] on and just inside the edge of each finite answer, where that is best."""
    assert stage.later
    whole, arena = stage.induction.whole, stage.arena
    finite = stage.later.onward[~whole.is_free[stage.later.onward]]
    sizes = np.atleast_2d(whole.width)[0, finite].astype(int) + 1
    if not 1 < math.prod(sizes) <= _MOST_ANSWERS:
        return points[:, None]
    problem = _Principal(stage, finite, sizes)
    starts = np.concatenate([points[:, None], scatter(arena, ON_DIAGONAL, points)[:, [0, -1]]], axis=1)
    starts = np.where(arena.is_free, starts, points[:, None])
    if starts.shape[1] * len(problem.answers) * problem.work <= _WORK:
        answers = np.tile(np.arange(len(problem.answers)), (len(points), starts.shape[1]))
        starts = starts.repeat(len(problem.answers), axis=1)
    else:
        present = stage.after(points).points[:, finite] - whole.by_set(whole.low, points)[..., finite]
        starts, answers = points[:, None], np.ravel_multi_index(present.T.astype(int), sizes)
    answers, flat = answers.ravel(), starts.reshape(-1, points.shape[1])
    edge = problem.solved(problem.solved(flat, answers, ROUNDS), answers, ROUNDS, closely=True)
    inside = problem.solved(edge, answers, NEARBY, closely=True, margin=SAME)
    offers = edge[:, None] + _INWARD[:, None] * (inside - edge)[:, None]
    return arena.inside(offers.reshape(len(points), -1, points.shape[1]))


class _Principal:
    """The mover's problem, with the later finite decisions held, and each of their owners content to keep them.

    Attributes:
        compared: For each of the `answers`, itself and then those in which one player deviates; `whose` says which.
    """

    def __init__(self, stage: Stage, finite: np.ndarray, sizes: np.ndarray) -> None:
        assert stage.later
        whole, [self.player] = stage.induction.whole, stage.movers
        # What these subgames meet with is no news for the user, since nobody may play them.
        later = stage.later.on_intervals_alone(Induction(stage.induction.findings, "one", whole))
        self.arena, self.finite = replace(stage.arena, later=later), finite
        self.answers = np.indices(sizes.tolist()).reshape(len(sizes), -1).T
        differs, owners = self.answers[:, None] != self.answers, whole.owner[finite]
        compared, self.whose = [np.arange(len(self.answers))[:, None]], list[int]()
        for player in np.unique(owners).tolist():
            alone = differs.any(axis=2) & ~differs[..., owners != player].any(axis=2)
            compared.append(np.nonzero(alone)[1].reshape(len(self.answers), -1))
            self.whose += [player] * compared[-1].shape[1]
        self.compared = np.hstack(compared)
        self.work = stencil_size(len(self.arena.free)) * self.compared.shape[1] * self.arena.cost

    def solved(
        self, points: np.ndarray, answers: np.ndarray, rounds: int, *, closely: bool = False, margin: float = 0
    ) -> np.ndarray:
        """`closely` measures moves by the points' own size. Answers are to be better by a `margin` of the payoffs."""
        arena, free, constraints = self.arena, self.arena.free, self.arena.constraints
        held = points[:, None].repeat(self.compared.shape[1], axis=1)
        held[..., self.finite] = self.answers[self.compared[answers]] + arena.ranges(points, self.finite).low[:, None]
        plain, places = replace(arena, constraints=None), 1 + np.arange(len(self.whose))
        room = margin * np.nan_to_num(np.abs(plain.at(held)), posinf=0).max(axis=(1, 2))

        def values(rows: np.ndarray, probes: np.ndarray) -> np.ndarray:
            trials = held[None, rows].repeat(len(probes), axis=0)
            trials[..., free] = probes[:, :, None]
            utilities = plain.at(trials)
            gains = utilities[:, :, places, self.whose] - utilities[:, :, 0, self.whose] + room[rows, None]
            parts = [
                utilities[:, :, :1, self.player],
                np.where(gains > -np.inf, gains, -1),
                arena.rows(trials[:, :, 0]),
            ]
            return np.moveaxis(np.concatenate(parts, axis=2), 2, 0)

        def rounding(rows: np.ndarray, axes: np.ndarray, sizes: np.ndarray) -> np.ndarray:
            return arena.rounding(points[rows, None, -1:], self.player, sizes)

        ranges, starts = arena.ranges(points, free), points[:, free]
        if closely:
            size = np.abs(starts - ranges.origin)
            ranges = ranges._replace(core=np.where(size > SAME * ranges.core, 4 * size, ranges.core))
        equal = np.append(np.zeros(len(places), dtype=bool), constraints.equal if constraints else []).astype(bool)
        binds = np.vstack([np.ones((len(places), len(free)), dtype=bool), arena.binds(free)])
        found = stationary(Objectives(values, ranges, 0 * free, binds, equal, rounding, arena.step), starts, rounds)
        moved = points.copy()
        moved[:, free] = np.where(np.isfinite(found.x), found.x, starts)
        return moved
