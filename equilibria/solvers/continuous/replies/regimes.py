"""Starts in each regime of the later movers, for a mover with several intervals.

A *regime* is the later movers' finite choices, and the bounds and constraints that are active for them. The mover's
utility is smooth within one, and has a ridge or a cliff at its edge, so the best few samples often lie in just one.
There is therefore a start at the best sample of every regime, one for every combination of the next finite choices,
which no sample need have met, and one just across each edge of the regime that is winning.
"""

import math

import numpy as np

from equilibria.numerics.edges import narrow
from equilibria.numerics.ranges import ranks
from equilibria.numerics.sampling import ON_DIAGONAL
from equilibria.solvers.continuous.problem import Problem
from equilibria.solvers.continuous.replies.box import Box, BoxStarts, Tops
from equilibria.solvers.continuous.replies.box_starts import BoxScan
from equilibria.solvers.continuous.replies.incentives import finite_deviations
from equilibria.solvers.continuous.resolution import SUBGAME
from equilibria.solvers.continuous.samples import lines_of, scatter

MOST_REGIMES = 256  # That a thorough search climbs in, of those sampled; and of combinations of finite choices.
_REGIMES_IN_SUBGAME = 4  # The same two limits for a quick search.
_COMBINATIONS_IN_SUBGAME = 64
_EDGE_ROUNDS = 4
_MIDDLE, _MODEST = 0, ON_DIAGONAL - 1  # Among scattered points: the middle of the scale of play, and one near zero.


def labels(problem: Problem, rows: np.ndarray, answers: np.ndarray) -> np.ndarray:
    """A number that is the same for points of one row and one regime."""
    assert problem.later
    features = np.column_stack([rows, problem.later.regimes(answers)]).astype(np.int64)
    return np.asarray(features @ np.random.default_rng(0).integers(2**62, size=features.shape[1]))


def finite_combinations(problem: Problem) -> int:
    assert problem.later
    return math.prod(problem.later.next_sizes)


def _most_combinations(box: Box) -> int:
    return MOST_REGIMES if box.resolution.is_thorough else _COMBINATIONS_IN_SUBGAME


def best_of_each_regime(box: Box, scan: BoxScan) -> tuple[BoxStarts, np.ndarray]:
    """The best samples of the most promising regimes, and whether each row has regimes that get no start."""
    assert scan.seen.answers is not None
    rows, slots = np.nonzero(scan.seen.values > -np.inf)
    heights, answers = scan.seen.values[rows, slots], scan.seen.answers[rows, slots]
    is_best = ranks(labels(box.problem, rows, answers), -heights) == 0
    rows, heights, answers = rows[is_best], heights[is_best], answers[is_best]
    is_wanted = ranks(rows, -heights) < (MOST_REGIMES if box.resolution.is_thorough else _REGIMES_IN_SUBGAME)
    is_unsearched = np.isin(box.rows, rows[~is_wanted]) | (finite_combinations(box.problem) > MOST_REGIMES)
    return BoxStarts.of(rows[is_wanted], answers[is_wanted], "the best sample of a regime"), is_unsearched


def every_finite_answer(box: Box) -> BoxStarts:
    """From a modest choice and, in a thorough search, from the middle, unless there are too many answers."""
    problem = box.problem
    assert problem.later
    finite, count = problem.later.next_choices, finite_combinations(problem)
    if not 1 < count <= _most_combinations(box):
        return box.starts(box.rows[:0], box.present[:0], "")
    places = [_MODEST, _MIDDLE] if box.resolution.is_thorough else [_MODEST]
    choices = scatter(problem, ON_DIAGONAL, box.points)[:, places][..., box.dims]
    starts = box.starts(box.rows.repeat(len(places)), choices.reshape(-1, len(box.dims)), "a finite answer")
    starts = starts.only(np.arange(len(starts.row)).repeat(count))
    answers = np.indices(problem.later.next_sizes).reshape(len(finite), -1).T
    starts.points[:, finite] = np.tile(answers, (len(box.rows) * len(places), 1))
    return starts


def across_edges(box: Box, best: Tops, climbed: BoxStarts) -> BoxStarts:
    """In the regimes next to each top's, but for those that have been `climbed` in."""
    problem = box.problem
    tops = box.starts(best.row, best.choice, "")
    starts = _along_axes(box, tops)
    if finite_combinations(problem) > _most_combinations(box):
        neighbours = finite_deviations(problem, tops.points).points
        rows = tops.row.repeat(neighbours.shape[1])
        starts = starts.joined(BoxStarts.of(rows, neighbours.reshape(len(rows), -1), "a neighbouring finite answer"))
    regimes = labels(problem, starts.row, starts.points)
    is_new = ~np.isin(regimes, labels(problem, climbed.row, climbed.points))
    return starts.only(is_new & (ranks(regimes) == 0))


def _along_axes(box: Box, tops: BoxStarts) -> BoxStarts:
    """The first points beyond each top's regime, as each interval moves up or down alone."""
    problem, later = box.problem, box.problem.later
    assert later
    rays = tops.only(np.arange(len(tops.row)).repeat(len(box.dims)))
    dim = np.tile(box.dims, len(tops.row))
    ticks = lines_of(problem, rays.points, dim, SUBGAME.line, SUBGAME.rungs)
    changes = _changes_of_regime(problem, rays.points, dim, ticks)
    present = rays.points[np.arange(len(dim)), dim]
    offsets = np.where(changes > 0, ticks - present[:, None], np.nan)
    below, above = (
        np.fmax.reduce(offsets * _only(offsets < 0), axis=1),
        np.fmin.reduce(offsets * _only(offsets > 0), axis=1),
    )
    beyond = np.append(below, above)
    index = np.flatnonzero(~np.isnan(beyond))
    rays, dim, present = rays.only(index % len(dim)), dim[index % len(dim)], present[index % len(dim)]
    across = _first_beyond(problem, rays.points, dim, present, present + beyond[index])
    points = rays.points.copy()
    points[np.arange(len(dim)), dim] = across
    return box.starts(rays.row, problem.inside(points)[:, box.dims], "across the edge of a regime")


def _only(holds: np.ndarray) -> np.ndarray:
    return np.where(holds, 1, np.nan)


def _changes_of_regime(problem: Problem, points: np.ndarray, dim: np.ndarray, ticks: np.ndarray) -> np.ndarray:
    """In how many ways the regime at each tick [n, m] differs from that of its point. None, if it is forbidden."""
    later, seen = problem.later, problem.scan(points, dim[:, None], ticks[..., None])
    assert later and seen.answers is not None
    regimes = later.regimes(seen.answers.reshape(-1, points.shape[1])).reshape(*ticks.shape, -1)
    return np.asarray((regimes != later.regimes(points)[:, None]).sum(axis=2) * (seen.values > -np.inf))


def _first_beyond(
    problem: Problem, points: np.ndarray, dim: np.ndarray, inside: np.ndarray, outside: np.ndarray
) -> np.ndarray:
    """Regimes that differ in several ways may have a thin one between them, so such an edge is narrowed."""
    if not len(points):
        return outside
    is_wide = _changes_of_regime(problem, points, dim, outside[:, None])[:, 0] > 1

    def is_inside(which: np.ndarray, trials: np.ndarray) -> np.ndarray:
        if not len(going := np.flatnonzero(is_wide[which])):
            return np.full(trials.shape[:2], np.nan)
        changes = np.full(trials.shape[:2], np.nan)
        changes[going] = _changes_of_regime(problem, points[which[going]], dim[which[going]], trials[going, :, 0])
        first_change = changes[np.arange(len(which)), (changes > 0).argmax(axis=1)]
        is_wide[which] &= first_change != 1
        return np.where(np.isnan(changes), np.nan, changes == 0)

    return narrow(is_inside, inside[:, None], outside[:, None], _EDGE_ROUNDS)[1][:, 0]
