"""A player's best reply over its whole space, against many profiles at once.

Finite decisions are tried exhaustively. Intervals are scanned on a lattice, and the highest peaks,
the present choice and the rivals' choices are each climbed to their top. A peak narrower than the
lattice's spacing, away from all of those, can escape: no search of a black box can rule that out.
"""

import itertools
from typing import NamedTuple

import numpy as np

from equilibria.solvers.continuous.climb import climb
from equilibria.solvers.continuous.landscape import Landscape, spread, unit_ticks
from equilibria.solvers.continuous.newton import stationary


class Effort(NamedTuple):
    line: int  # Points scanned for one interval,
    box: int  # and for several together.
    peaks: int


SHORTEST = 1e-3  # A plateau shorter than this share of the range counts as a peak.
SEARCH = Effort(65, 500, 3)
CHECK = Effort(4097, 40_000, 12)
_SCALAR_CHECK = Effort(1025, 4000, 6)


def best_replies(
    land: Landscape, player: int, points: np.ndarray, effort: Effort = SEARCH, favour: int | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """The points [n, d] with the player's decisions set to a best reply, and its utility there.

    Among equally good replies it takes the one nearest its present choice, or the one best for `favour`.
    """
    if effort is CHECK and not land.evaluate.vectorised:
        effort = _SCALAR_CHECK
    finite, free = land.own(player, free=False), land.own(player, free=True)
    if not len(finite):
        return _on_intervals(land, player, points, effort, favour)
    options = np.indices(land.high[finite].astype(int) + 1, dtype=float).reshape(len(finite), -1).T
    if len(points) > 1 and len(points) * len(options) > 100_000:
        halves = [best_replies(land, player, half, effort, favour) for half in np.array_split(points, 2)]
        return np.vstack([half[0] for half in halves]), np.concatenate([half[1] for half in halves])
    replies = np.repeat(points[:, None], len(options), axis=1)
    replies[:, :, finite] = options
    if len(free):
        effort = effort if len(options) <= 64 else SEARCH
        flat, values = _on_intervals(land, player, replies.reshape(-1, land.dimensions), effort, favour)
        replies, values = flat.reshape(replies.shape), values.reshape(len(points), -1)
    else:
        values = land.along(player, points, finite, options[None])
    top = values.max(axis=1)
    tied = values >= (top - land.noise(player, top))[:, None]
    own = np.flatnonzero(land.owner == player)
    choice = _most_liked(_liking(land, points, own, replies[:, :, own], favour), tied)
    return replies[np.arange(len(points)), choice], top


def _liking(
    land: Landscape, points: np.ndarray, dims: np.ndarray, values: np.ndarray, favour: int | None
) -> np.ndarray:
    if favour is not None:
        return land.along(favour, points, dims, values)
    return -np.linalg.norm((values - points[:, None, dims]) / land.width[dims], axis=2)


def _most_liked(liking: np.ndarray, tied: np.ndarray) -> np.ndarray:
    return np.where(tied, np.maximum(liking, -np.finfo(float).max), -np.inf).argmax(axis=1)


def _on_intervals(
    land: Landscape, player: int, points: np.ndarray, effort: Effort, favour: int | None
) -> tuple[np.ndarray, np.ndarray]:
    dims = land.own(player, free=True)
    unit, gaps, shape = _scan(len(dims), effort)
    if len(points) > 1 and len(points) * len(unit) > 2_000_000:
        halves = [_on_intervals(land, player, half, effort, favour) for half in np.array_split(points, 2)]
        return np.vstack([half[0] for half in halves]), np.concatenate([half[1] for half in halves])
    low, high, width = land.low[dims], land.high[dims], land.width[dims]
    scan = land.scaled(unit, dims)
    marks = _landmarks(land, points, dims, thorough=effort is not SEARCH)
    candidates = np.concatenate([np.broadcast_to(scan, (len(points), *scan.shape)), marks], axis=1)
    values = land.along(player, points, dims, candidates)

    wanted = np.zeros(values.shape, dtype=bool)
    wanted[:, : len(scan)] = _peaks(values[:, : len(scan)], shape, effort.peaks if shape else 3, land, player)
    # A present choice that beats the whole scan may sit on a peak too narrow for it.
    wanted[:, len(scan) :] = (
        effort is not SEARCH or values[:, len(scan) :] > values[:, : len(scan)].max(axis=1)[:, None]
    )
    rows, slots = np.nonzero(wanted)
    radius = np.vstack([gaps, np.broadcast_to(gaps.max(), marks.shape[1:])])[slots] * width
    starts = points[rows]
    starts[:, dims] = candidates[rows, slots]
    tops, heights = _summits(land, player, starts, values[rows, slots], radius)
    # The climbed points join the scan in columns of their own, so that a plateau keeps its samples.
    column = wanted.cumsum(axis=1)[rows, slots] - 1
    extra = np.repeat(points[:, None, dims], column.max() + 1, axis=1)
    extra_values = np.full(extra.shape[:2], -np.inf)
    extra[rows, column], extra_values[rows, column] = tops, heights
    candidates, values = np.concatenate([extra, candidates], axis=1), np.hstack([extra_values, values])

    top, every = values.max(axis=1), np.arange(len(points))
    replies = points.copy()
    replies[:, dims] = candidates[every, values.argmax(axis=1)]
    floor = top - land.level(player, top)
    tied = values >= floor[:, None]
    apart = (np.abs(candidates - replies[:, None, dims]) > SHORTEST * width).any(axis=2)
    if len(torn := np.flatnonzero((tied & apart).any(axis=1))):
        choice = _most_liked(_liking(land, points[torn], dims, candidates[torn], favour), tied[torn])
        replies[torn[:, None], dims] = candidates[torn, choice]
        # Slide along the plateau for as long as the reply stays as good.
        if len(torn := torn if favour is not None else torn[(replies[torn] != points[torn]).any(axis=1)]):

            def liking(which: np.ndarray, near: np.ndarray) -> np.ndarray:
                base = points[torn[which]]
                good = land.along(player, base, dims, near) >= floor[torn[which], None]
                return np.where(good, _liking(land, base, dims, near, favour), -np.inf)

            radius = np.broadcast_to(gaps.max() * width, (len(torn), len(dims)))
            replies[torn[:, None], dims] = climb(liking, replies[torn][:, dims], radius, low, high, np.zeros_like)[0]
    return _polished(land, player, replies, top, dims)


def _summits(
    land: Landscape, player: int, starts: np.ndarray, heights: np.ndarray, radius: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The player's decisions at the local maximum above each start, and its utility there."""
    dims = land.own(player, free=True)
    rest = np.arange(len(starts))
    if len(dims) > 1:  # With several decisions, slopes are far quicker wherever they work.
        points, converged, regular = stationary(land, starts, dims, rounds=12)
        values = land.at(points)[:, player]
        better = values >= heights - land.rounding(player, heights)
        starts, heights = np.where(better[:, None], points, starts), np.where(better, values, heights)
        radius = np.where((better & converged)[:, None], radius / 100, radius)
        rest = np.flatnonzero(~(better & regular))
    tops = starts[:, dims]
    if len(rest):
        tops[rest], heights[rest] = climb(
            lambda which, near: land.along(player, starts[rest[which]], dims, near),
            tops[rest],
            radius[rest],
            land.low[dims],
            land.high[dims],
            lambda top: land.rounding(player, top),
        )
    return tops, heights


def _scan(size: int, effort: Effort) -> tuple[np.ndarray, np.ndarray, tuple[int, ...] | None]:
    """Points in the unit cube, the gap from each to its neighbours, and their shape if a lattice."""
    count = effort.line if size == 1 else int(effort.box ** (1 / size))
    if count < 3:
        unit = np.vstack([np.zeros(size), np.ones(size), spread(min(effort.box, 4000), size)])
        return unit, np.full(unit.shape, 0.25), None
    ticks = unit_ticks(count | 1, ladders=size <= 2)
    steps = np.diff(ticks)
    gaps = np.maximum(np.append(steps, 0), np.append(0, steps))
    index = np.indices([len(ticks)] * size).reshape(size, -1).T
    return ticks[index], gaps[index], (len(ticks),) * size


def _landmarks(land: Landscape, points: np.ndarray, dims: np.ndarray, *, thorough: bool) -> np.ndarray:
    """The present choice, and the rivals' values, where matching or undercutting them makes payoffs jump."""
    marks = [points[:, dims]]
    rivals = np.setdiff1d(land.free, dims) if thorough else land.free[:0]
    for k, rival in itertools.product(range(len(dims)), rivals if len(rivals) * len(dims) <= 8 else []):
        marks.append(marks[0].copy())
        marks[-1][:, k] = np.clip(points[:, rival], land.low[dims[k]], land.high[dims[k]])
    return np.stack(marks, axis=1)


def _peaks(values: np.ndarray, shape: tuple[int, ...] | None, most: int, land: Landscape, player: int) -> np.ndarray:
    """Mark the best sample of each row, and the highest others that stand above their neighbours."""
    peak = np.ones(values.shape, dtype=bool)
    if shape:
        cube = values.reshape(len(values), *shape)
        noise = land.noise(player, cube)
        level, proud = np.ones(cube.shape, dtype=bool), np.zeros(cube.shape, dtype=bool)
        for axis in range(1, cube.ndim):
            left, right = (slice(None),) * axis + (slice(-1),), (slice(None),) * axis + (slice(1, None),)
            falls, rises = cube[left] > cube[right] + noise[left], cube[right] > cube[left] + noise[right]
            level[left] &= ~rises
            level[right] &= ~falls
            proud[left] |= falls
            proud[right] |= rises
        peak = (level & proud).reshape(values.shape)
    heights = np.where(peak, values, -np.inf)
    rows, highest = np.arange(len(values))[:, None], np.argpartition(-heights, most, axis=1)[:, :most]
    marked = np.zeros(values.shape, dtype=bool)
    marked[rows, highest] = heights[rows, highest] > -np.inf
    marked[rows[:, 0], values.argmax(axis=1)] = True
    return marked


def _polished(
    land: Landscape, player: int, replies: np.ndarray, top: np.ndarray, dims: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Values alone place a smooth peak to 1e-8 at best; slopes do a hundred times better."""
    inside = ((replies[:, dims] > land.low[dims]) & (replies[:, dims] < land.high[dims])).any(axis=1)
    rough = np.flatnonzero(inside & (top > -np.inf))
    for finer in (1, 50, 2500):
        if not len(rough):
            break
        found = stationary(land, replies[rough], dims, finer, rounds=2 if len(dims) == 1 else 8)
        if len(smooth := rough[found.regular]):
            values = land.at(found.points[found.regular])[:, player]
            good = values >= top[smooth] - land.level(player, top[smooth])
            replies[smooth[good]] = found.points[found.regular][good]
            top[smooth] = np.maximum(top[smooth], values)
        rough = rough[~found.converged]
    return replies, top
