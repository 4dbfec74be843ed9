"""Where an arena is sampled: along one decision, on a lattice, or scattered."""

import math
from dataclasses import replace

import numpy as np

from equilibria.numerics.sampling import spread, ticks
from equilibria.solvers.continuous.arena import HORIZON, MANY, Arena, ends_of
from equilibria.solvers.finite.normal_form import finite_range

_COUNTS = (4097, 1025, 257, 129, 65, 49, 33, 25, 17, 13, 11, 9, 7, 5)  # Ticks on one axis of a lattice.


def ticks_of(arena: Arena, dim: int, count: int, rungs: int = 0, number: int | None = None) -> np.ndarray:
    """About `count` values of one decision, ascending, in set `number`. Ladders of `rungs` close in on its ends."""
    low, high, _, core = (arena.frame[:, dim] if number is None else arena.frame[:, number, dim]).tolist()
    if arena.is_free[dim]:
        return ticks(low, high, core, count, rungs)
    return low + np.rint(np.linspace(0, high - low, min(count, int(high - low) + 1)))


def scans_of(arena: Arena, points: np.ndarray, dim: np.ndarray | int, count: int, rungs: int = 0) -> np.ndarray:
    """For each point, the `ticks` of its own `dim` [n, m], with the last repeated where there are fewer."""
    sets = points[:, -1].astype(np.intp) if arena.low.ndim > 1 else np.zeros(len(points), dtype=np.intp)
    keys = sets * len(arena.owner) + dim
    kinds, which = (keys[:1], 0 * keys) if (keys == keys[0]).all() else np.unique(keys, return_inverse=True)
    each = (divmod(kind, len(arena.owner)) for kind in kinds.tolist())
    lines = [ticks_of(arena, own, count, rungs, number if arena.low.ndim > 1 else None) for number, own in each]
    table = np.empty((len(lines), max(map(len, lines))))
    for row, line in zip(table, lines, strict=True):
        row[: len(line)], row[len(line) :] = line, line[-1]
    return table[which]


def lattice_of(arena: Arena, points: np.ndarray, dims: np.ndarray, budget: float) -> list[np.ndarray] | None:
    """The `scans` of each of `dims`, whose combinations number about `budget`; None if that is too few to use."""
    sizes = np.where(arena.is_free, np.inf, arena.by_set(arena.width, points[0]) + 1)[dims].tolist()
    count = next((n for n in _COUNTS if math.prod(min(size, n) for size in sizes) <= budget), 0)
    if count == 0 or len(dims) > MANY // 2:
        return None
    # Where the core is only a part of the range, half the ticks lie outside it.
    narrow = arena.is_free & arena.by_set(arena.core < arena.width, points[0])
    return [scans_of(arena, points, dim, count // 2 + 1 if narrow[dim] else count) for dim in dims.tolist()]


def scatter(arena: Arena, count: int, games: np.ndarray | None = None) -> np.ndarray:
    """Points all over the core, starting with its middle and its diagonal, where symmetric equilibria lie.

    With `games` [n, d], they are [n, count, d], and keep each game's decisions that have no owner.
    """
    unit = spread(count, len(arena.owner))
    low, high, origin, core = arena.frame[..., None, :]
    first, last = np.maximum(origin - core, low), np.minimum(origin + core, high)
    finite = low + np.minimum(np.floor(unit * (high - low + 1)), high - low)
    points = np.where(arena.is_free, np.where(unit < 1, first + unit * (last - first), last), finite)
    return points if games is None else np.where(arena.owner < 0, games[:, None], arena.by_set(points, games))


def extremes_of(arena: Arena, points: np.ndarray) -> np.ndarray:
    """The least and greatest finite utilities [2, n, players], over finite ranges and infinite ones' cores."""
    sets = arena.sets(points if arena.low.ndim > 1 else points[:1])
    for number in set(sets) - arena.known_extremes.keys():
        # Those of the whole game, whichever part of it is being searched.
        low, high = (arena.low[number], arena.high[number]) if arena.low.ndim > 1 else ends_of(arena.source.game)
        core = np.where(high - low < HORIZON, high - low, np.atleast_2d(arena.core)[number])
        whole = replace(arena, low=low, high=high, core=core, is_free=arena.continuous, later=None, adjusted=None)
        arena.known_extremes[number] = np.array([finite_range(own) for own in whole.at(scatter(whole, 500)).T]).T
    return np.stack([arena.known_extremes[number] for number in sets], axis=1)
