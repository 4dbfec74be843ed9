"""Step 2, propose: where to look for equilibria, in waves of growing effort.

A lattice's cell is a seed if, for every decision, some corner's best reply lies at or above it and some
corner's at or below. That holds at stable and unstable equilibria alike, however steep the replies are.
Each lattice is finer where the last one had seeds. Scattered starts serve where there are too many
decisions for a lattice, or its cells are too coarse.
"""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from equilibria.game.calling import Values
from equilibria.solvers.continuous.arena import NEAR, SAME, Arena
from equilibria.solvers.continuous.climb import Hills, climb, top_of_curve
from equilibria.solvers.continuous.newton import DERIVATIVES, stencil_size
from equilibria.solvers.continuous.peaks import other_peaks
from equilibria.solvers.continuous.replies import GLANCE, SEARCH, best_replies
from equilibria.solvers.continuous.settle import take_turns

SMALL = 2  # Intervals in a game whose first wave is a lattice.
_FIRST_LATTICE = {False: 1100, True: 300}  # Utilities in the first wave's lattice, by `nested`,
_LATTICES = {True: (17_000, 70_000, 70_000), False: (4300, 4300, 17_000)}  # and in later ones', by `cheap`.
_STARTS = {True: (48, 96, 192), False: (12, 24, 48)}
_NEWTON_POINTS = 40_000  # Evaluations in one Newton step of a whole wave.
_FINE_ENOUGH = 17  # Ticks on each axis, from which a lattice needs no scattered starts beside it.
_STEEP = 1.25
_FIVE = np.arange(-2, 3)[:, None]


class Seeds(NamedTuple):
    points: np.ndarray
    cells: np.ndarray  # The size of each one's cell in each coordinate; infinite for a scattered start.
    sole: np.ndarray | None = None  # A close estimate of the one crossing that they all surround, if they do.


def loose(points: np.ndarray) -> Seeds:
    return Seeds(points, np.full(points.shape, np.inf))


def first_wave(arena: Arena) -> Seeds:
    """The crossings of a coarse lattice in a small game, and otherwise a round of replies to the middle."""
    ticks = arena.lattice(np.arange(len(arena.low)), _FIRST_LATTICE[arena.nested]) if len(arena.free) <= SMALL else None
    if ticks is None:
        return loose(take_turns(arena, arena.scattered(1)))
    utilities = arena.utilities(np.ix_(*ticks))
    seeds = crossings(arena, ticks, utilities)
    free, shape = arena.free.tolist(), [len(ticks[dim]) for dim in arena.free]
    if not (len(seeds.points) and len(arena.movers) == len(free) and utilities[0].size == math.prod(shape)):
        return seeds
    own, sole = [utilities[arena.owner[dim]].reshape(shape) for dim in free], seeds.points[0].copy()
    crossing = _sole_crossing([ticks[dim] for dim in free], own, seeds.points[[0, -1], free[0]])
    if crossing is None:
        return seeds
    sole[free] = crossing
    return seeds._replace(sole=sole)


def _sole_crossing(ticks: list[np.ndarray], utilities: list[np.ndarray], span: np.ndarray) -> np.ndarray | None:
    """Where one or two players' replies cross, if over the seeds' span they only close in and draw apart."""
    first = _tops(ticks[0], utilities[0].reshape(len(ticks[0]), -1))
    if len(ticks) == 1:
        return first
    second, among = _tops(ticks[1], utilities[1].T), np.searchsorted(ticks[0], span)
    near = slice(max(among[0] - 2, 0), among[1] + 2)
    misses = ticks[0][near] - np.interp(second[near], ticks[1], first)
    misses *= np.sign(misses[-1])
    if not (misses[0] < 0 and (misses[1:] > misses[:-1]).all()):
        return None
    x = np.interp(0, misses, ticks[0][near])
    return np.array([x, np.interp(x, ticks[0], second)])


def _tops(ticks: np.ndarray, values: np.ndarray) -> np.ndarray:
    """For each column, the top of the curve through its highest row and the rows about it."""
    highest = values.argmax(axis=0)
    middle = np.minimum(np.maximum(highest, 2), len(values) - 3)
    top = middle + top_of_curve(DERIVATIVES @ values[middle + _FIVE, np.arange(len(middle))])
    return np.interp(np.where(np.abs(top - highest) <= 1, top, highest), np.arange(len(ticks)), ticks)


def _most_seeds(arena: Arena) -> int:
    return max(2, _NEWTON_POINTS // stencil_size(len(arena.free)))


def later_waves(arena: Arena, last: Seeds) -> Iterator[Seeds]:
    cheap, most, used = arena.cheap, _most_seeds(arena), 0
    for budget, count in zip(_LATTICES[cheap], _STARTS[cheap], strict=True):
        waves, ticks = [], arena.lattice(np.arange(len(arena.low)), budget)
        if ticks is not None:
            ticks = [_refined(arena, dim, own, last) for dim, own in enumerate(ticks)]
            utilities = arena.utilities(np.ix_(*ticks))
            last = crossings(arena, ticks, utilities)
            waves += [_least_regret(arena, ticks, utilities, count // 4), _thinned(arena, last, min(2 * count, most))]
        if ticks is None or min(len(ticks[dim]) for dim in arena.free) < _FINE_ENOUGH:
            starts = arena.scattered(used + min(count, most))[used:]
            used += len(starts)
            # A round of best replies takes a start off a plateau, where slopes say nothing.
            replied = take_turns(arena, take_turns(arena, starts[:: 1 + len(starts) // 6]))
            # Slopes cannot see a jump at a bound, so only an equilibrium close by explains a start that rests on one.
            cells = np.where(pinned(arena, replied).any(axis=1, keepdims=True), arena.core / _FINE_ENOUGH, np.inf)
            waves += [Seeds(replied, cells), loose(starts)]
        yield Seeds(np.vstack([wave.points for wave in waves]), np.vstack([wave.cells for wave in waves]))


def next_door(arena: Arena, equilibria: list[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """Starts where one or two decisions of an equilibrium have changed peaks, and which those are.

    So a firm enters or leaves a market, or takes another's place, in a cell too small for a lattice to show.
    """
    starts, changed = map(np.vstack, zip(*(_hops(arena, point) for point in equilibria), strict=True))
    rows = far_apart(arena, starts, min(_STARTS[arena.cheap][-1], _most_seeds(arena)), NEAR)
    return starts[rows], changed[rows]


def _hops(arena: Arena, point: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    dims, values = other_peaks(arena, point, SEARCH)
    pairs = np.column_stack(np.triu_indices(len(dims)))
    hops = np.tile(point, (len(pairs), 1))
    np.put_along_axis(hops, dims[pairs], values[pairs], axis=1)
    return hops, hops != point


def pinned(arena: Arena, points: np.ndarray) -> np.ndarray:
    """Which decisions of the points lie on a bound that their owner would lose by a jump to leave, as a fixed cost."""
    found = arena.is_free & ((points == arena.low) | (points == arena.high))
    rows, dims = np.nonzero(found)
    if len(rows):
        x = points[rows, dims, None]
        steps = np.where(x == arena.low[dims, None], SAME, -SAME) * arena.length(x, dims[:, None]) * [0, NEAR, 1]
        on, just_off, off = arena.along(points[rows], dims[:, None], (x + steps)[..., None], arena.owner[dims]).T
        found[rows, dims] = on - just_off > np.abs(off - just_off) + arena.rounding(arena.owner[dims], on)
    return found


def crossings(arena: Arena, ticks: Sequence[np.ndarray], utilities: Values) -> Seeds:
    """The centres of the cells that may hold an equilibrium."""
    possible, owners = np.array(True), arena.owner.tolist()
    for dim, player in enumerate(owners):
        if player < 0:
            continue
        others = tuple(k for k, owner in enumerate(owners) if owner == player and k != dim)
        utility = utilities[player].max(axis=others, keepdims=True) if others else utilities[player]
        best = utility.max(axis=dim, keepdims=True)
        tied = utility >= np.where(best > -np.inf, best - arena.rounding(player, best), np.inf)
        sides = [tied]
        if arena.is_free[dim]:
            backward = (slice(None),) * dim + (slice(None, None, -1),)
            sides = [np.logical_or.accumulate(tied, dim), np.logical_or.accumulate(tied[backward], dim)[backward]]
        for side in sides:
            possible = possible & _any_corner(side, arena.free)
    corners = list(zip(ticks, np.nonzero(possible), arena.is_free.tolist(), strict=True))
    lower = np.array([own[index] for own, index, _ in corners]).T
    upper = np.array([own[index + free] for own, index, free in corners]).T
    return Seeds((lower + upper) / 2, upper - lower)


def _any_corner(mask: np.ndarray, axes: np.ndarray) -> np.ndarray:
    for axis in axes.tolist():
        if mask.shape[axis] > 1:
            whole = (slice(None),) * axis
            mask = mask[(*whole, slice(1, None))] | mask[(*whole, slice(-1))]
    return mask


def _refined(arena: Arena, dim: int, ticks: np.ndarray, last: Seeds) -> np.ndarray:
    """The ticks, with a quarter of them moved into the stretches where the last lattice had seeds."""
    if not arena.is_free[dim] or len(ticks) < _FINE_ENOUGH or not np.isfinite(last.cells).any():
        return ticks
    centres, first = np.unique(last.points[:, dim], return_index=True)
    places = (np.arange(len(ticks) // 4) + 0.5) * len(centres) / (len(ticks) // 4)
    cell = places.astype(int)
    fine = centres[cell] + (places - cell - 0.5) * last.cells[first[cell], dim]
    count = (len(ticks) - len(fine)) // (2 if arena.core[dim] < arena.width[dim] else 1)
    return np.union1d(arena.ticks(dim, count | 1), fine)


def _least_regret(arena: Arena, ticks: Sequence[np.ndarray], utilities: Values, most: int) -> Seeds:
    """Lattice points whose regret is no larger than any neighbour's: they show jumps, and peaks that nearly tie."""
    total = np.zeros(utilities[0].shape)
    for player in arena.movers:
        own_axes = tuple(np.flatnonzero(arena.owner == player))
        regret = utilities[player].max(axis=own_axes, keepdims=True) - utilities[player]
        real = regret[(regret > 0) & (regret < np.inf)]
        small = np.quantile(real[:: 1 + len(real) // 1000], 0.1) if len(real) else 1
        total += np.where(regret < np.inf, regret / small, np.inf)
    nearby = total
    for axis in arena.free:
        index = np.arange(total.shape[axis])
        nearby = np.minimum.reduce([np.take(nearby, index + step, axis=axis, mode="clip") for step in (-1, 0, 1)])
    places = np.nonzero((total <= nearby) & (total < np.inf))
    order = np.argsort(total[places], kind="stable")
    points = np.array([own[index[order]] for own, index in zip(ticks, places, strict=True)]).T
    cells = np.array(
        [
            np.gradient(own)[index[order]] if len(own) > 1 else 0 * order
            for own, index in zip(ticks, places, strict=True)
        ]
    ).T
    # Points without regret may fill a whole region; sample it, and leave room for the rest.
    none = int((total[places] == 0).sum())
    rows = [*far_apart(arena, points[:none], most), *range(none, min(none + most, len(points)))]
    return Seeds(points[rows], cells[rows] * arena.is_free)


def _thinned(arena: Arena, seeds: Seeds, most: int) -> Seeds:
    rows = far_apart(arena, seeds.points, most) if len(seeds.points) > most else slice(None)
    return Seeds(seeds.points[rows], seeds.cells[rows])


def on_the_diagonal(arena: Arena) -> np.ndarray:
    """The points of least regret among those where all intervals take one value, as prices do in a price war.

    A best reply there is always one step further, so regret is lowered directly.
    """
    low, high, first = arena.low[arena.free].max(), arena.high[arena.free].min(), arena.free[0]
    wide = arena.core[first] < arena.width[first]
    middle, values = arena.scattered(1), np.unique(np.clip(arena.ticks(first, 129 if wide else 17), low, high))
    if low >= high or not 1 < len(arena.free) == len(set(arena.owner[arena.free])):
        return middle[:0]

    def tied(values: np.ndarray) -> np.ndarray:
        return np.where(arena.is_free, values.reshape(-1, 1), middle)

    def height(_: np.ndarray, values: np.ndarray) -> np.ndarray:
        replies = best_replies(arena, tied(values), arena.movers, GLANCE._replace(line=9))
        return np.nan_to_num((replies.present - replies.best).sum(axis=1), nan=-np.inf).reshape(values.shape[:2])

    heights = height(values, values[None, :, None])[0]
    sides = np.pad(heights, 1, constant_values=-np.inf)
    peaks = np.flatnonzero((heights >= sides[:-2]) & (heights > sides[2:]))[:3]
    # Regret that is nearly as large at the next ticks does not fall to zero between them.
    nearby = np.where(sides > -np.inf, sides, 0)
    peaks = peaks[_STEEP * heights[peaks] >= np.minimum(nearby[peaks], nearby[peaks + 2])]
    if not len(peaks):
        return middle[:0]
    ones = np.ones((len(peaks), 1))
    regret = Hills(height, lambda _, top: -arena.precision * top, low * ones, high * ones, arena.core[first] * ones)
    return tied(climb(regret, values[peaks, None], 2 * np.gradient(values)[peaks, None])[0])


def far_apart(arena: Arena, points: np.ndarray, most: int, gap: float = 0) -> list[int]:
    """The rows of up to `most` points, each as far as possible from those before it, and more than `gap`."""
    chosen = [0] if len(points) and most else []
    nearest = np.full(len(points), np.inf)
    while 0 < len(chosen) < min(most, len(points)):
        nearest = np.minimum(nearest, arena.distance(points, points[chosen[-1]]))
        if nearest.max() <= gap:
            break
        chosen.append(int(nearest.argmax()))
    return chosen
