"""The highest points of one player's utility, along one of its intervals or over several.

A scan finds the peaks, and the highest are climbed. A peak narrower than the scan's spacing, away from
the present choice and the rivals', can escape: no search of a black box can rule that out.

Cost: the points that the `Effort` scans, and some tens for each peak that is climbed.
"""

from typing import NamedTuple

import numpy as np

from equilibria.solvers.continuous.arena import NEAR, Arena
from equilibria.solvers.continuous.climb import Hills, climb, resolution
from equilibria.solvers.continuous.newton import stationary


class Effort(NamedTuple):
    line: int  # Points scanned on one interval,
    box: int  # and on several together.
    peaks: int  # How many of the highest peaks are climbed.
    polish: bool = True  # Whether a present choice that is as good as its peak is still moved onto the very top.
    slides: int = 3  # Rounds in which the near edge of a plateau is found, each 16 times as fine as the last.
    close: bool = True  # Whether the scan also closes in on the present choice and the rivals'.


ROUGH_SCAN = Effort(17, 0, 0, close=False)  # Enough to take a start off a tail, where slopes mislead.


class Samples(NamedTuple):
    """For each task, the choices [n, m, k] that were tried and their utilities, the present choice first."""

    choices: np.ndarray
    values: np.ndarray
    top: np.ndarray  # Which of them is the best reply.
    variation: np.ndarray  # How much utility varies within a length of the present choice.
    alone: np.ndarray  # Whether the scan showed one peak only.
    climbed: int = 0  # How many of the last choices are the tops of peaks.


# Moves from the present choice, in lengths. The first pair also measures how much its utility varies.
_LADDER = np.outer(0.1 ** np.arange(1, 13), [-1, 1]).ravel()
_RUNGS = 12
_RIPPLE = 1e-7  # Quadrature leaves bumps of up to this share of the drop from the top.
_AT_PRESENT = 2e-11  # In lengths.
_MOST_RIVALS = 4
_MANY_TASKS = 50
FEW_PEAKS = 2  # A search that climbs no more than this is a quick one.


def on_line(arena: Arena, points: np.ndarray, dim: np.ndarray, effort: Effort) -> Samples:
    """Each of the points [n, d] moves along its own `dim` [n]."""
    every, players = np.arange(len(points)), arena.owner[dim]
    present, low, high = points[every, dim][:, None], arena.low[dim, None], arena.high[dim, None]
    length = arena.length(present, dim[:, None])
    moves = [present, present + length * _LADDER[: None if effort.close else 2], _scans(arena, dim, effort)]
    if effort.close:
        moves.append(_rivals(arena, points, length))
    choices = np.minimum(np.maximum(np.concatenate(moves, axis=1), low), high)
    values = arena.along(points, dim[:, None], choices[..., None], players)
    # The lesser side, so that a cliff beside the point does not count; a bound leaves only one.
    changes = np.abs(values[:, 1:3] - values[:, :1]) * (length / (choices[:, 1:3] - present)) ** 2
    variation = np.fmin(changes[:, 0], changes[:, 1])

    rounding = arena.rounding(players[:, None], values.max(axis=1, keepdims=True))
    # In a large batch, sorting is dear. It is spared where the ticks show one hill, with the present choice on top.
    plain = np.zeros(len(points), dtype=bool)
    if len(points) > _MANY_TASKS and not effort.polish:
        start = 1 + moves[1].shape[1]
        steps = np.diff(values[:, start : start + moves[2].shape[1]], axis=1)
        rises_again = ((steps > rounding) & np.logical_or.accumulate(steps < -rounding, axis=1)).max(axis=1)
        plain = ~rises_again & (values.max(axis=1) <= values[:, 0] + rounding[:, 0])
    rows, left, middle, right, heights = _brackets(*(each[~plain] for each in (choices, values, rounding)))
    rows = every[~plain][rows]
    alone = np.bincount(rows, minlength=len(points)) <= 1
    # The ladder has looked all round the present choice, so a peak that it shares needs no climbing.
    known = (left <= present[rows, 0]) & (present[rows, 0] <= right)
    known &= heights <= (values[:, :1] + 4 * rounding)[rows, 0]
    known |= np.abs(middle - present[rows, 0]) < _AT_PRESENT * length[rows, 0]
    wanted = np.flatnonzero(~known | effort.polish)
    if not (effort.peaks and len(wanted)):
        return Samples(choices[..., None], values, values.argmax(axis=1), variation, alone)
    wanted, rank = _ranked(wanted, rows, heights)
    wanted, rank = wanted[rank < effort.peaks], rank[rank < effort.peaks]
    rows, middle = rows[wanted], middle[wanted, None]
    # A climb keeps to its bracket, or a higher peak next door would draw it away. A shape is fitted best on
    # a bracket that is not too narrow, as the ladder makes it.
    room = 8 * arena.step * length[rows] * known[wanted, None]
    left, right = np.minimum(left[wanted, None], middle - room), np.maximum(right[wanted, None], middle + room)
    own = hills(arena, points[rows], dim[rows, None])
    own = own._replace(low=np.maximum(own.low, left), high=np.minimum(own.high, right))
    tops = climb(own, middle, np.maximum(right - middle, middle - left))
    return _with_tops(arena, Samples(choices[..., None], values, every, variation, alone), players, rows, rank, *tops)


def single_moves(arena: Arena, points: np.ndarray, dims: np.ndarray, effort: Effort) -> tuple[np.ndarray, np.ndarray]:
    """For each point, the choices [n, k, k] in which one of its `dims` is at its best, and its utility's variation."""
    count, size = len(points), len(dims)
    each = effort._replace(peaks=FEW_PEAKS if effort.peaks > FEW_PEAKS else 0)
    lines = on_line(arena, points.repeat(size, axis=0), np.tile(dims, count), each)
    replies = lines.choices[np.arange(count * size), lines.top].reshape(count, size, 1)
    variation = np.fmax.reduce(lines.variation.reshape(count, size), axis=1)
    return np.where(np.eye(size), replies, points[:, None, dims]), variation


def each_alone(arena: Arena, point: np.ndarray, dims: np.ndarray, effort: Effort) -> tuple[np.ndarray, ...]:
    """For each of `dims` as it moves alone from one point: its best value, the gain, and its utility's variation."""
    lines = on_line(arena, np.broadcast_to(point, (len(dims), len(point))), dims, effort)
    gains = lines.values.max(axis=1) - lines.values[:, 0]
    return lines.choices[np.arange(len(dims)), lines.top, 0], gains, lines.variation


def other_peaks(arena: Arena, point: np.ndarray, effort: Effort) -> tuple[np.ndarray, np.ndarray]:
    """Along each interval, its owner's highest peaks but the one that the point is on: their intervals and values."""
    dims, players = arena.free, arena.owner[arena.free]
    choices = _scans(arena, dims, effort)
    values = arena.along(np.tile(point, (len(dims), 1)), dims[:, None], choices[..., None], players)
    rounding = arena.rounding(players[:, None], values.max(axis=1, keepdims=True))
    rows, left, middle, right, heights = _brackets(choices, values, rounding)
    present = point[dims[rows]]
    peaks, rank = _ranked(np.flatnonzero((present < left) | (right < present)), rows, heights)
    peaks = peaks[rank < effort.peaks]
    return dims[rows[peaks]], middle[peaks]


def on_box(arena: Arena, points: np.ndarray, dims: np.ndarray, effort: Effort) -> Samples:
    """Each of the points [n, d] moves over the same `dims` [k]: first along each alone, then from a lattice."""
    count, size, player = len(points), len(dims), arena.owner[dims[0]]
    moves, variation = single_moves(arena, points, dims, effort)
    scan, shape = _box(arena, dims, effort.box)
    choices = np.concatenate([points[:, None, dims], moves, np.broadcast_to(scan, (count, *scan.shape))], axis=1)
    players = np.full(count, player)
    values = arena.along(points, np.tile(dims, (count, 1)), choices, players)
    samples = Samples(choices, values, values.argmax(axis=1), variation, np.zeros(count, dtype=bool))
    if not effort.peaks:
        return samples
    # Climb from the best of the present choice and its single moves, and from the scan's highest peaks.
    heights = _only_peaks(values[:, 1 + size :], shape)
    slots = 1 + size + np.argsort(-heights, axis=1, kind="stable")[:, : effort.peaks]
    nearby = np.where(values[:, : 1 + size].max(axis=1) > values[:, 0], values[:, : 1 + size].argmax(axis=1), 0)
    rows, rank = np.nonzero(np.column_stack([players >= 0, np.take_along_axis(heights, slots - 1 - size, 1) > -np.inf]))
    slots = np.column_stack([nearby, slots])[rows, rank]
    starts = points[rows]
    starts[:, dims] = choices[rows, slots]
    tops, heights, converged, regular = _by_slopes(arena, starts, dims, values[rows, slots])
    rough = ~regular
    if effort.peaks <= FEW_PEAKS:  # A quick search leaves out what starts below a clean top.
        clean = np.full(count, -np.inf)
        np.maximum.at(clean, rows[regular], heights[regular])
        rough &= heights > clean[rows]
    if rough.any():
        spacing = np.where(converged, NEAR, len(scan) ** (-1 / size) / 2)
        tops[rough], heights[rough] = by_values(arena, tops[rough], dims, heights[rough], spacing[rough])
    return _with_tops(arena, samples, players, rows, rank, tops[:, dims], heights)


def hills(arena: Arena, points: np.ndarray, dims: np.ndarray) -> Hills:
    """For each of the points, the utility of the player who owns its `dims` [n, k], as those vary."""
    players = arena.owner[dims[:, 0]]
    return Hills(
        lambda which, near: arena.along(points[which], dims[which], near, players[which]),
        lambda which, values: arena.rounding(players[which], values),
        arena.low[dims],
        arena.high[dims],
        arena.length(np.take_along_axis(points, dims, axis=1), dims),
    )


def _scans(arena: Arena, dim: np.ndarray, effort: Effort) -> np.ndarray:
    """Each task's ticks, with the last repeated where there are fewer."""
    ticks = {each: arena.ticks(each, effort.line, _RUNGS + effort.line // 32) for each in set(dim.tolist())}
    scans = arena.high[dim, None].repeat(max(map(len, ticks.values())), axis=1)
    for each, own in ticks.items():
        scans[dim == each, : len(own)] = own
    return scans


def _rivals(arena: Arena, points: np.ndarray, length: np.ndarray) -> np.ndarray:
    """Payoffs jump where a rival's value is matched or just passed. Of many rivals, the lowest and highest count."""
    values = points[:, arena.is_free | (arena.owner < 0)]
    if values.shape[1] > _MOST_RIVALS:
        values = np.partition(values, [0, 1, -2, -1], axis=1)[:, [0, 1, -2, -1]]
    hair = resolution(values, length)
    return np.concatenate([values, values - hair, values + hair], axis=1)


def _brackets(choices: np.ndarray, values: np.ndarray, rounding: np.ndarray) -> tuple[np.ndarray, ...]:
    """For each peak: its row, where the last rise starts, the top, where the first fall ends, and its height."""
    order = np.arange(len(values))[:, None], choices.argsort(axis=1, kind="stable")
    x, y = choices[order], np.full((len(values), values.shape[1] + 2), -np.inf)
    y[:, 1:-1] = values[order]
    steps, higher = y[:, 1:] - y[:, :-1], np.maximum(y[:, 1:], y[:, :-1])
    rows, turns = np.nonzero(np.abs(steps) > rounding + _RIPPLE * (higher.max(axis=1, keepdims=True) - higher))
    rising = steps[rows, turns] > 0
    # Each row rises from nothing first and falls to nothing last, so no pair spans two rows.
    peaks = np.flatnonzero(rising[:-1] & ~rising[1:])
    rows, first, last = rows[peaks], turns[peaks], turns[peaks + 1] - 1
    middle = (first + last) // 2
    ends = x[rows, np.maximum(first - 1, 0)], x[rows, np.minimum(last + 1, x.shape[1] - 1)]
    return rows, ends[0], x[rows, middle], ends[1], y[rows, middle + 1]


def _ranked(peaks: np.ndarray, rows: np.ndarray, heights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Some of the peaks, row by row and the highest first, and each one's rank in its row."""
    peaks = peaks[np.lexsort((-heights[peaks], rows[peaks]))]
    return peaks, np.arange(len(peaks)) - np.searchsorted(rows[peaks], rows[peaks])


def _box(arena: Arena, dims: np.ndarray, budget: int) -> tuple[np.ndarray, tuple[int, ...] | None]:
    """About `budget` choices, and their shape if they form a lattice."""
    ticks = arena.lattice(dims, budget)
    if ticks is None:
        return arena.scattered(min(budget, 4000))[:, dims], None
    return np.stack(np.meshgrid(*ticks, indexing="ij"), axis=-1).reshape(-1, len(dims)), tuple(map(len, ticks))


def _only_peaks(values: np.ndarray, shape: tuple[int, ...] | None) -> np.ndarray:
    """The values, with −inf where a neighbour on the lattice is higher, or an earlier one as high."""
    if shape is None:
        return values
    cube = values.reshape(len(values), *shape)
    peak = np.ones(cube.shape, dtype=bool)
    for axis in range(1, cube.ndim):
        before, after = (slice(None),) * axis + (slice(-1),), (slice(None),) * axis + (slice(1, None),)
        peak[before] &= cube[before] >= cube[after]
        peak[after] &= cube[after] > cube[before]
    return np.where(peak, cube, -np.inf).reshape(values.shape)


def _by_slopes(arena: Arena, starts: np.ndarray, dims: np.ndarray, heights: np.ndarray) -> tuple[np.ndarray, ...]:
    """Newton's point above each start, or else the start; its utility; and whether it is stationary, and a top."""
    player = arena.owner[dims[0]]
    points, converged, regular = stationary(arena, starts, dims, rounds=12)
    values = arena.at(points)[:, player]
    better = values >= heights - arena.rounding(player, heights)
    return np.where(better[:, None], points, starts), np.fmax(values, heights), better & converged, better & regular


def by_values(
    arena: Arena, starts: np.ndarray, dims: np.ndarray, heights: np.ndarray, spacing: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    rough, tops = hills(arena, starts, np.tile(dims, (len(starts), 1))), starts.copy()
    tops[:, dims], reached = climb(rough, starts[:, dims], rough.length * spacing[:, None])
    # On a ridge, Newton's method gave the point nearest the start, and gave it exactly.
    higher = reached > heights + arena.rounding(arena.owner[dims[0]], reached)
    return np.where(higher[:, None], tops, starts), reached


def _with_tops(
    arena: Arena,
    samples: Samples,
    players: np.ndarray,
    rows: np.ndarray,
    rank: np.ndarray,
    tops: np.ndarray,
    heights: np.ndarray,
) -> Samples:
    """The samples, and after them each row's climbed tops by rank. A top is preferred to a sample that ties with it."""
    count, known = samples.values.shape
    choices = np.concatenate([samples.choices, samples.choices[:, :1].repeat(rank.max() + 1, axis=1)], axis=1)
    values = np.concatenate([samples.values, np.full((count, rank.max() + 1), -np.inf)], axis=1)
    choices[rows, known + rank], values[rows, known + rank] = tops, heights
    best = values.max(axis=1)
    tied = values[:, known:] >= (best - arena.rounding(players, best))[:, None]
    top = np.where(tied.any(axis=1), known + tied.argmax(axis=1), values.argmax(axis=1))
    return samples._replace(choices=choices, values=values, top=top, climbed=rank.max() + 1)
