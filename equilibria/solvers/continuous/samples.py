"""Where a problem is sampled: along one decision, on a lattice, or scattered."""

import math
from dataclasses import replace

import numpy as np

from equilibria.numerics.sampling import spread, ticks
from equilibria.solvers.continuous.problem import HORIZON, MOST_IN_SMALL_GAME, Problem, ends_of
from equilibria.solvers.finite.normal_form import finite_range

_TICK_COUNTS = (4097, 1025, 257, 129, 65, 49, 33, 25, 17, 13, 11, 9, 7, 5)  # That an axis of a lattice may have.
_RANGE_SAMPLES = 500


def ticks_of(problem: Problem, dim: int, count: int, rungs: int = 0, set_number: int = 0) -> np.ndarray:
    """About `count` values of one decision, ascending. Ladders of `rungs` close in on its ends."""
    table = problem.range_table[:, set_number] if problem.has_many_sets else problem.range_table
    low, high, _, scale = table[:, dim].tolist()
    if problem.is_variable[dim]:
        return ticks(low, high, scale, count, rungs)
    return low + np.rint(np.linspace(0, high - low, min(count, int(high - low) + 1)))


def lines_of(problem: Problem, points: np.ndarray, dim: np.ndarray | int, count: int, rungs: int = 0) -> np.ndarray:
    """For each point, the ticks of its own `dim` [n, m], with the last repeated where there are fewer."""
    coordinates = len(problem.owner)
    keys = problem.set_of(points) * coordinates + dim
    if (keys == keys[0]).all():
        kinds, kind_of_point = keys[:1], 0 * keys
    else:
        kinds, kind_of_point = np.unique(keys, return_inverse=True)
    lines = [ticks_of(problem, kind % coordinates, count, rungs, kind // coordinates) for kind in kinds.tolist()]
    table = np.empty((len(lines), max(map(len, lines))))
    for row, line in zip(table, lines, strict=True):
        row[: len(line)] = line
        row[len(line) :] = line[-1]
    return table[kind_of_point]


def axes_of(problem: Problem, points: np.ndarray, dims: np.ndarray, budget: float) -> list[np.ndarray] | None:
    """The axes of a lattice over `dims` with about `budget` points; None if that is too few to use."""
    sizes = np.where(problem.is_variable, np.inf, problem.by_set(problem.width, points[0]) + 1)[dims].tolist()
    count = next((n for n in _TICK_COUNTS if math.prod(min(size, n) for size in sizes) <= budget), 0)
    if count == 0 or len(dims) > MOST_IN_SMALL_GAME // 2:
        return None
    # Where the scale of play is only a part of the range, half the ticks lie beyond it.
    is_narrowed = problem.is_variable & problem.by_set(problem.scaling.play < problem.width, points[0])
    return [lines_of(problem, points, dim, count // 2 + 1 if is_narrowed[dim] else count) for dim in dims.tolist()]


def scatter(problem: Problem, count: int, games: np.ndarray | None = None) -> np.ndarray:
    """Points all over the scale of play, starting with its middle and its diagonal, where symmetric equilibria lie.

    With `games` [n, d], they are [n, count, d], and keep each game's decisions that have no owner.
    """
    shares = spread(count, len(problem.owner))
    low, high, origin, scale = problem.range_table[..., None, :]
    first, last = np.maximum(origin - scale, low), np.minimum(origin + scale, high)
    on_interval = np.where(shares < 1, first + shares * (last - first), last)
    finite = low + np.minimum(np.floor(shares * (high - low + 1)), high - low)
    points = np.where(problem.is_variable, on_interval, finite)
    if games is None:
        return points
    return np.where(problem.owner < 0, games[:, None], problem.by_set(points, games))


def far_apart(problem: Problem, points: np.ndarray, most: int, gap: float = 0) -> list[int]:
    """The rows of up to `most` points, each as far as possible from those before it, and more than `gap`."""
    if len(points) <= most and not gap:
        return list(range(len(points)))
    chosen = [0] if len(points) and most else []
    nearest = np.full(len(points), np.inf)
    while 0 < len(chosen) < min(most, len(points)):
        nearest = np.minimum(nearest, problem.distance(points, points[chosen[-1]]))
        if nearest.max() <= gap:
            break
        chosen.append(int(nearest.argmax()))
    return chosen


def utility_range(problem: Problem, points: np.ndarray) -> np.ndarray:
    """The least and greatest finite utilities [2, n, players] of the whole game, whichever part is being searched."""
    sets = problem.set_of(points if problem.has_many_sets else points[:1]).tolist()
    for number in set(sets) - problem.utility_ranges.keys():
        problem.utility_ranges[number] = _utility_range(problem, number)
    return np.stack([problem.utility_ranges[number] for number in sets], axis=1)


def _utility_range(problem: Problem, set_number: int) -> np.ndarray:
    """Over finite ranges, and over the scale of play of infinite ones."""
    if problem.has_many_sets:
        low, high, _, scale = problem.range_table[:, set_number]
    else:
        (low, high), scale = ends_of(problem.evaluator.game), problem.scaling.play
    shares = spread(_RANGE_SAMPLES, len(low))
    scale, origin = np.where(high - low < HORIZON, high - low, scale), np.clip(0, low, high)
    first, last = np.maximum(origin - scale, low), np.minimum(origin + scale, high)
    finite = low + np.minimum(np.floor(shares * (high - low + 1)), high - low)
    points = np.where(problem.is_interval, np.minimum(first + shares * (last - first), last), finite)
    utilities = replace(problem, later=None, adjustment=None).at(points)
    return np.array([finite_range(values) for values in utilities.T]).T
