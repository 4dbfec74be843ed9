"""Where to look for equilibria, in waves of growing effort.

A lattice's cell is a seed if, for every decision, some corner's best reply lies at or above it and some
corner's at or below. That holds at stable and unstable equilibria alike, however steep the replies are.
Each lattice is finer where the last one had seeds. Scattered starts serve where there are constraints or too
many decisions for a lattice, or its cells are too coarse.
"""

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from equilibria.game.columns import Values
from equilibria.numerics.climb import Hills, climb
from equilibria.numerics.differences import derivatives, stencil_size, top_of_curve
from equilibria.numerics.peaks import peaks
from equilibria.numerics.ranges import NEAR, SAME, pairs, ranks, runs
from equilibria.numerics.sampling import ON_DIAGONAL
from equilibria.solvers.continuous.arena import SINGLE_CALL, Arena
from equilibria.solvers.continuous.effort import GLANCE, ROUGH, Effort
from equilibria.solvers.continuous.lines import each_alone
from equilibria.solvers.continuous.refine import take_turns
from equilibria.solvers.continuous.replies import best_replies
from equilibria.solvers.continuous.samples import lattice_of, scans_of, scatter, ticks_of

# Utilities in each later wave's lattice, and its scattered starts, by whether they are cheap.
_WAVES = {True: ((17_000, 48), (70_000, 96), (70_000, 192)), False: ((4300, 12), (4300, 24), (17_000, 48))}
_ANSWERED = 200_000  # Evaluations behind a first lattice, where later stages answer.
_NEWTON_POINTS = 40_000  # Utilities in one Newton step of a whole wave.
_FINE_ENOUGH = 17  # Ticks on each axis, from which a lattice needs no scattered starts beside it.
_AROUND = 3  # Cells about a sole crossing, within which all the seeds lie.
_STEEP = 1.25


class Seeds(NamedTuple):
    points: np.ndarray
    cells: np.ndarray  # The size of each one's cell in each coordinate; infinite for a scattered start.
    game: np.ndarray  # Its place in a batch of games.
    hope: np.ndarray  # The most that the favoured players get at a corner of its cell.

    def only(self, index: np.ndarray | list[int]) -> "Seeds":
        return Seeds(*(field[index] for field in self))


def loose(points: np.ndarray, cells: np.ndarray | float = np.inf) -> Seeds:
    """Starts in one game."""
    return Seeds(points, cells + 0 * points, np.zeros(len(points), dtype=int), np.full(len(points), np.inf))


def together(*waves: Seeds) -> Seeds:
    return Seeds(*map(np.concatenate, zip(*waves, strict=True)))


def has_lattices(arena: Arena) -> bool:
    """Under constraints, best replies cross at every generalised equilibrium, so a lattice tells little."""
    return not (arena.constraints or arena.is_large)


class Lattice:
    """The utilities on a lattice in each of some games, and the `seeds` that they show, game by game.

    Attributes:
        ticks: Each game's values [games, m] of each decision that has an owner.
        sole: Where one or two movers' replies seem to cross just once, a close estimate of that point; else NaN.
        utilities: With an axis for each such decision. Of many games, only those of the last few are kept.
    """

    def __init__(self, arena: Arena, games: np.ndarray, ticks: Sequence[np.ndarray]) -> None:
        self.ticks, self.sole, parts = ticks, np.full(games.shape, np.nan), []
        for run in runs(len(games), math.prod(own.shape[1] for own in ticks) * (1 + len(arena.owner) // 2)):
            own = [each[run] for each in ticks]
            self.utilities = _on_lattice(arena, games[run], own)
            seeds = _crossings(arena, games[run], own, self.utilities)
            if len(ticks) == len(arena.free) == len(arena.movers) <= 2:
                self.sole[run] = _sole_crossing(arena, games[run], own, self.utilities, seeds)
            parts.append(seeds._replace(game=seeds.game + run.start))
        self.seeds = together(*parts)

    def starts(self) -> Seeds:
        """The seeds, with a `sole` crossing in place of all of its game's."""
        seeds, first = self.seeds, np.diff(self.seeds.game, prepend=-1) > 0
        is_sole = ~np.isnan(self.sole[seeds.game, 0])
        hope = np.maximum.reduceat(seeds.hope, np.flatnonzero(first))[first.cumsum() - 1] if len(first) else seeds.hope
        points = np.where(is_sole[:, None], self.sole[seeds.game], seeds.points)
        return seeds._replace(points=points, hope=np.where(is_sole, hope, seeds.hope)).only(first | ~is_sole)


def first_lattice(arena: Arena, games: np.ndarray) -> Lattice | None:
    """A coarse one. With over two intervals it is also that of the next wave, and with over four there is none."""
    budget = 33**2 if len(arena.free) <= 2 else _WAVES[arena.cheap][0][0]
    if arena.later:
        budget = min(budget, max(int(_ANSWERED / 20 / arena.cost), 11**2))
    fits = has_lattices(arena) and len(arena.free) <= 4
    ticks = fits and lattice_of(arena, games, np.flatnonzero(arena.owner >= 0), budget)
    return Lattice(arena, games, ticks) if ticks else None


def later_waves(arena: Arena, last: Lattice | None) -> Iterator[Seeds]:
    most, used = max(2, _NEWTON_POINTS // stencil_size(len(arena.free))), 0
    if not has_lattices(arena):
        count = min(max(100 // len(arena.free), 1), 6) * (1 if arena.is_free[arena.owner >= 0].all() else 2)
        # The diagonal comes first among scattered points, and symmetric starts soon tell nothing new.
        starts = np.delete(scatter(arena, 4 * count + ON_DIAGONAL), np.s_[1 + min(count // 3, 2) : ON_DIAGONAL], 0)
        for wave in starts[1 : 1 + 4 * count].reshape(4, count, -1):
            yield loose(np.vstack([replied(arena, wave[::2]), wave[1::2]]))
        return
    for number, (budget, count) in enumerate(_WAVES[arena.cheap]):
        if arena.later:
            budget = min(budget, max(int(_ANSWERED * 2**number / arena.cost), 13**2))
        waves, dims = [], np.flatnonzero(arena.owner >= 0)
        if ticks := lattice_of(arena, arena.origin[None], dims, budget):
            if not (last and all(map(np.array_equal, ticks, last.ticks))):
                finer = (
                    _refined(arena, dim, own[0], last)[None] for dim, own in zip(dims.tolist(), ticks, strict=True)
                )
                last = Lattice(arena, arena.origin[None], list(finer))
            waves += [_least_regret(arena, last, count // 4)]
            waves += [last.seeds.only(far_apart(arena, last.seeds.points, min(2 * count, most)))]
        if not ticks or min(own.shape[1] for own in itertools.compress(ticks, arena.is_free[dims])) < _FINE_ENOUGH:
            starts = scatter(arena, used + min(count, most))[used:]
            used += len(starts)
            # A round of best replies takes a start off a plateau, where slopes say nothing.
            turned = take_turns(arena, take_turns(arena, starts[:: 1 + len(starts) // 6]))
            # Slopes cannot see across a jump at a bound, so only an equilibrium close by explains a start on one.
            waves += [
                loose(turned, np.where(_is_pinned(arena, turned)[:, None], arena.core / _FINE_ENOUGH, np.inf)),
                loose(starts),
            ]
        yield together(*waves)


def _is_pinned(arena: Arena, points: np.ndarray) -> np.ndarray:
    """Whether each point has a decision on a bound that its owner would lose by a jump to leave, as a fixed cost."""
    rows, dims = np.nonzero(arena.is_free & ((points == arena.low) | (points == arena.high)))
    x, length = points[rows, dims, None], arena.length(points)[rows, dims, None]
    steps = np.where(x == arena.low[dims, None], SAME, -SAME) * length * [0, NEAR, 1]
    on, just_off, off = arena.along(points[rows], dims[:, None], (x + steps)[..., None]).T
    jumps = on - just_off > np.abs(off - just_off) + arena.rounding(points[rows], arena.owner[dims], on)
    return np.bincount(rows, jumps, len(points)) > 0


def round_points(arena: Arena) -> np.ndarray:
    """The points of least regret on some small lattices. Among jumps, an equilibrium is often at such fractions."""
    dims, found = np.flatnonzero(arena.owner >= 0), [arena.origin[None][:0]]
    for count in (5, 7, 9, 13):
        if count ** len(dims) * max(arena.cost / SINGLE_CALL, 1) <= _WAVES[arena.cheap][-1][0]:
            ticks = [scans_of(arena, arena.origin[None], dim, count) for dim in dims.tolist()]
            found.append(_least_regret(arena, Lattice(arena, arena.origin[None], ticks), count).points)
    return np.vstack(found)


def replied(arena: Arena, points: np.ndarray, effort: Effort = ROUGH) -> np.ndarray:
    """Each interval at its best alone, if that is within the core."""
    moved = points.copy()
    moved[:, arena.free] = each_alone(replace(arena, constraints=None), points, arena.free, effort)[0]
    return np.where(np.abs(moved - arena.by_set(arena.origin, points)) <= arena.length(points), moved, points)


def next_door(arena: Arena, points: np.ndarray, effort: Effort) -> tuple[np.ndarray, np.ndarray]:
    """Starts where one or two decisions of these equilibria have changed peaks, and which equilibrium each is from.

    So a firm enters or leaves a market, or takes another's place, in a cell too small for a lattice to show.
    """
    source, dim = np.arange(len(points)).repeat(len(arena.free)), np.tile(arena.free, len(points))
    choices = scans_of(arena, points[source], dim, effort.line, effort.rungs)
    values = arena.along(points[source], dim[:, None], choices[..., None])
    found = peaks(choices, values, arena.rounding(points[source], arena.owner[dim], values.max(axis=1))[:, None])
    present = points[source, dim][found.row]
    found = found.only((present < found.left) | (found.right < present))
    found = found.only(ranks(found.row, -found.height) < effort.peaks)
    hops = np.array(pairs(source[found.row], source[found.row]))
    hops = hops[:, hops[0] <= hops[1]]
    source, dim = source[found.row][hops[0]], dim[found.row]
    starts = points[source]
    starts[np.arange(len(source)), dim[hops]] = found.middle[hops]
    return starts, source


def _on_lattice(arena: Arena, games: np.ndarray, ticks: Sequence[np.ndarray]) -> Values:
    """Utilities, with an axis for each decision that has an owner, and the games along the last."""
    columns = list(np.ascontiguousarray(games.T).reshape(games.shape[1], *[1] * len(ticks), -1))
    for axis, dim in enumerate(np.flatnonzero(arena.owner >= 0).tolist()):
        shape = (1,) * axis + (-1,) + (1,) * (len(ticks) - axis - 1) + (len(games),)
        columns[dim] = np.ascontiguousarray(ticks[axis].T).reshape(shape)
    return arena.utilities(columns)


def _crossings(arena: Arena, games: np.ndarray, ticks: Sequence[np.ndarray], utilities: Values) -> Seeds:
    """The centres of the cells that may hold an equilibrium."""
    dims = np.flatnonzero(arena.owner >= 0)
    possible, owners, free = np.array(True), arena.owner[dims].tolist(), arena.is_free[dims]
    for axis, player in enumerate(owners):
        others = tuple(k for k, owner in enumerate(owners) if owner == player and k != axis)
        utility = utilities[player].max(axis=others, keepdims=True) if others else utilities[player]
        best = utility.max(axis=axis, keepdims=True)
        sides = [utility >= np.where(best > -np.inf, best - arena.rounding(games, player, best), np.inf)]
        if free[axis]:
            upward = np.arange(1, utility.shape[axis] + 1, dtype=np.int16).reshape(-1, *[1] * (len(dims) - axis))
            sides = [order <= (sides[0] * order).max(axis=axis, keepdims=True) for order in (upward, upward[::-1])]
        for side in sides:
            possible = possible & _at_corners(side, free)
    game, *places = np.nonzero(np.moveaxis(possible, -1, 0))
    points, cells = games[game], np.zeros((len(game), games.shape[1]))
    for dim, own, place, spans in zip(dims, ticks, places, free.tolist(), strict=True):
        cells[:, dim] = own[game, place + spans] - own[game, place]
        points[:, dim] = own[game, place] + cells[:, dim] / 2
    hope = _at_corners(arena.liking(utilities), free)[*places, game] if arena.favoured else np.full(len(game), np.inf)
    return Seeds(points, cells, game, hope).only(cells[:, arena.free].min(axis=1, initial=1) > 0)


def _sole_crossing(
    arena: Arena, games: np.ndarray, ticks: list[np.ndarray], utilities: Values, seeds: Seeds
) -> np.ndarray:
    """Where the curves of best replies cross, if all the seeds lie by it, and they only close in and draw apart."""
    every, own = np.arange(len(games)), [utilities[player] for player in arena.owner[arena.free]]

    def between(table: np.ndarray, place: np.ndarray) -> np.ndarray:
        lower = np.minimum(place.astype(int), len(table) - 2)
        return np.asarray(table[lower, every] + (place - lower) * (table[lower + 1, every] - table[lower, every]))

    # All is reckoned in places on the lattice.
    places, monotone = [_tops(own[0])], np.ones(len(games), dtype=bool)
    if len(own) == 2:
        second, steps = _tops(own[1].swapaxes(0, 1)), np.arange(len(own[0]))[:, None]
        misses = steps - between(places[0], second)
        cell = np.maximum((misses >= 0).argmax(axis=0) - 1, 0)
        before, after = misses[cell, every], misses[cell + 1, every]
        monotone = ((misses[1:] > misses[:-1]) | (np.abs(steps[1:] - cell) > _AROUND)).all(axis=0)
        first = cell + np.where(before < 0, before / (before - after), 0)
        places = [first, between(second, first)]
    points = games.copy()
    points[:, arena.free] = np.transpose([between(line.T, place) for line, place in zip(ticks, places, strict=True)])
    far = (np.abs(seeds.points - points[seeds.game]) > _AROUND * seeds.cells)[:, arena.free].any(axis=1)
    close = np.bincount(seeds.game, minlength=len(games)) > 0
    return np.where((monotone & close & (np.bincount(seeds.game, far, len(games)) == 0))[:, None], points, np.nan)


def _tops(values: np.ndarray) -> np.ndarray:
    """Along the first axis, the place of the top of the curve through the highest value and those about it."""
    highest = values.argmax(axis=0)
    middle = np.minimum(np.maximum(highest, 2), len(values) - 3)
    top = middle + top_of_curve(derivatives(np.take_along_axis(values, np.add.outer(np.arange(-2, 3), middle), axis=0)))
    return np.where(np.abs(top - highest) <= 1, np.minimum(np.maximum(top, 0), len(values) - 1), highest)


def _at_corners(values: np.ndarray, spanned: np.ndarray) -> np.ndarray:
    """The greatest value at the corners of each cell."""
    for axis in np.flatnonzero(spanned).tolist():
        if values.shape[axis] > 1:
            whole = (slice(None),) * axis
            values = np.maximum(values[(*whole, slice(1, None))], values[(*whole, slice(-1))])
    return values


def _refined(arena: Arena, dim: int, ticks: np.ndarray, lattice: Lattice | None) -> np.ndarray:
    """The ticks, with a quarter of them moved into the stretches where the last lattice had seeds."""
    if not (lattice and len((last := lattice.seeds).game) and arena.is_free[dim] and len(ticks) >= _FINE_ENOUGH):
        return ticks
    centres, first = np.unique(last.points[:, dim], return_index=True)
    places = (np.arange(len(ticks) // 4) + 0.5) * len(centres) / (len(ticks) // 4)
    cell = places.astype(int)
    fine = centres[cell] + (places - cell - 0.5) * last.cells[first[cell], dim]
    count = (len(ticks) - len(fine)) // (2 if arena.core[dim] < arena.width[dim] else 1)
    return np.union1d(ticks_of(arena, dim, count | 1), fine)


def _least_regret(arena: Arena, lattice: Lattice, most: int) -> Seeds:
    """Lattice points whose regret is no larger than any neighbour's: they show jumps, and peaks that nearly tie."""
    ticks, utilities = lattice.ticks, lattice.utilities
    dims, total = np.flatnonzero(arena.owner >= 0), np.zeros(utilities[0].shape)
    for player in arena.movers:
        own_axes = tuple(np.flatnonzero(arena.owner[dims] == player))
        regret = utilities[player].max(axis=own_axes, keepdims=True) - utilities[player]
        real = regret[(regret > 0) & (regret < np.inf)]
        small = np.quantile(real[:: 1 + len(real) // 1000], 0.1) if len(real) else 1
        total += np.where(regret < np.inf, regret / small, np.inf)
    nearby = total
    for axis in np.flatnonzero(arena.is_free[dims]):
        index = np.arange(total.shape[axis])
        nearby = np.minimum.reduce([np.take(nearby, index + step, axis=axis, mode="clip") for step in (-1, 0, 1)])
    places = np.nonzero((total <= nearby) & (total < np.inf))
    order = np.argsort(total[places], kind="stable")
    points = np.tile(arena.origin, (len(order), 1))
    cells = 0 * points
    for dim, [own], index in zip(dims, ticks, places, strict=False):
        points[:, dim] = own[index[order]]
        cells[:, dim] = np.gradient(own)[index[order]] if arena.is_free[dim] else 0
    # Points without regret may fill a whole region; sample it, and leave room for the rest.
    none = int((total[places] == 0).sum())
    return loose(points, cells).only(
        [*far_apart(arena, points[:none], most), *range(none, min(none + most, len(points)))]
    )


def on_the_diagonal(arena: Arena) -> np.ndarray:
    """The points of least regret among those where all intervals take one value, as prices do in a price war.

    A best reply there is always one step further, so regret is lowered directly.
    """
    low, high, first = arena.low[arena.free].max(), arena.high[arena.free].min(), arena.free[0]
    wide = arena.core[first] < arena.width[first]
    middle, values = scatter(arena, 1), np.unique(np.clip(ticks_of(arena, first, 129 if wide else 17), low, high))
    if low >= high or not 1 < len(arena.free) == len(set(arena.owner[arena.free])):
        return middle[:0]

    def tied(values: np.ndarray) -> np.ndarray:
        return np.where(arena.is_free, values.reshape(-1, 1), middle)

    def height(_: np.ndarray, values: np.ndarray) -> np.ndarray:
        replies = best_replies(arena, tied(values), arena.movers, GLANCE._replace(line=9))
        return np.nan_to_num((replies.present - replies.best).sum(axis=1), nan=-np.inf).reshape(values.shape[:2])

    heights = height(values, values[None, :, None])[0]
    sides = np.pad(heights, 1, constant_values=-np.inf)
    tops = np.flatnonzero((heights >= sides[:-2]) & (heights > sides[2:]))[:3]
    # Regret that is nearly as large at the next ticks does not fall to zero between them.
    nearby = np.where(sides > -np.inf, sides, 0)
    tops = tops[_STEEP * heights[tops] >= np.minimum(nearby[tops], nearby[tops + 2])]
    if not len(tops):
        return middle[:0]
    ones = np.ones((len(tops), 1))
    regret = Hills(height, lambda _, top: -arena.precision * top, low * ones, high * ones, arena.core[first] * ones)
    return tied(climb(regret, values[tops, None], 2 * np.gradient(values)[tops, None])[0])


def far_apart(arena: Arena, points: np.ndarray, most: int, gap: float = 0) -> list[int]:
    """The rows of up to `most` points, each as far as possible from those before it, and more than `gap`."""
    if len(points) <= most and not gap:
        return list(range(len(points)))
    chosen = [0] if len(points) and most else []
    nearest = np.full(len(points), np.inf)
    while 0 < len(chosen) < min(most, len(points)):
        nearest = np.minimum(nearest, arena.distance(points, points[chosen[-1]]))
        if nearest.max() <= gap:
            break
        chosen.append(int(nearest.argmax()))
    return chosen
