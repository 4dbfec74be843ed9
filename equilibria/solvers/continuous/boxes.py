"""The best reply of a player with several intervals, or under an equality, for many points at once.

A lattice is scanned, or scattered choices where none fits, and Newton's method climbs from the best. Each interval
is also scanned alone over its whole range, which shows a product priced out of the market, where no slope does.
Under constraints that is repeated paying their prices, which shows a move that pays only if a budget is shifted.
A top on a kink or jump is finished by values alone. A higher peak that none of these starts leads to can escape.
"""

import numpy as np

from equilibria.numerics.climb import climb
from equilibria.numerics.peaks import apart, on_lattice
from equilibria.numerics.ranges import NEAR, SAME, pairs, ranks
from equilibria.numerics.sampling import ON_DIAGONAL
from equilibria.solvers.continuous.arena import MOST_BOXED, Arena
from equilibria.solvers.continuous.conditions import by_slopes, priced, projected
from equilibria.solvers.continuous.effort import FEW_PEAKS, ROUGH, Effort, clouds, has_ridges
from equilibria.solvers.continuous.lines import Samples, each_alone, hills
from equilibria.solvers.continuous.samples import lattice_of, scatter

_SCATTERED = {False: 200, True: 1000}  # By whether there are later answers, each of which makes a hill of its own.
_CLIMBS = 20  # From scattered choices, in a thorough check of all the players together. Each gets at least three.
_TURNS = 3  # Times that a climb goes on from what the lines through its top show.
_MOST_CLOUDED = 12  # Intervals that values alone can climb.
_NUDGE = 0.02  # In lengths: enough to fall off a saddle.


def has_equality(arena: Arena, dims: np.ndarray) -> bool:
    return arena.constraints is not None and bool((arena.binds(dims[:1])[:, 0] & arena.constraints.equal).any())


def on_box(arena: Arena, points: np.ndarray, dims: np.ndarray, effort: Effort) -> Samples:
    """Each of the points [n, d] moves over the same `dims` [k]."""
    box, count = _Box(arena, points, dims, effort), len(points)
    every, present = np.arange(count), points[:, dims]
    scan, shape = box.scan()
    near, variation = present[:, None], np.zeros(count)
    if about_present := not (effort.lean and effort.polish):
        better, _, variation = box.improved(every, present, box.lines)
        near = np.stack([present, better], axis=1)
    choices = np.concatenate([near, scan], axis=1)
    values = box.values(every, choices)
    samples = Samples(choices, values, values.argmax(axis=1), variation, every < 0, every < 0)
    if not effort.peaks:
        return samples

    starts, heights = [], values[:, near.shape[1] :]
    if about_present:
        stays = values[:, 1] <= values[:, 0]
        starts.append((every, np.where(stays[:, None], present if shape else box.nudged(present), near[:, 1])))
    if shape:
        rows, slots = np.nonzero(on_lattice(heights.reshape(count, *shape)).reshape(count, -1))
        highest, peaks = ranks(rows, -heights[rows, slots]) < effort.peaks, np.bincount(rows, minlength=count)
        samples.alone[:] = peaks <= 1
        starts += [(rows[highest], scan[rows, slots][highest]), (every[peaks == 0], present[peaks == 0])]
    elif effort.peaks > FEW_PEAKS or not about_present:
        starts.append(box.scattered(scan, heights))
    box.climb(*map(np.concatenate, zip(*starts, strict=True)))
    if arena.constraints and effort.peaks > FEW_PEAKS:
        box.shift_budgets()
    box.finish(values[:, 0] if about_present else np.full(count, -np.inf))

    best, first = box.best()
    rounding = box.rounding(every, np.maximum(best, values.max(axis=1)))
    tied = box.heights >= (best - rounding)[box.rows]
    apart = (np.abs(box.tops - box.tops[first][box.rows]) > NEAR * box.length[box.rows]).any(axis=1)
    samples.loose[:] = (box.converged & ~box.strict)[first] | (np.bincount(box.rows, tied & apart, count) > 0)
    order = np.argsort(~box.strict, kind="stable")  # Of tops that tie, slopes have placed theirs best.
    return samples.with_tops(box.rows[order], box.tops[order], box.heights[order], rounding)


class _Box:
    """The climbs so far: for each, its point's number in `rows`, its top and height, and what Newton's method saw."""

    def __init__(self, arena: Arena, points: np.ndarray, dims: np.ndarray, effort: Effort) -> None:
        self.arena, self.points, self.dims, self.effort = arena, points, dims, effort
        self.ranges = arena.ranges(points, dims)
        self.length = self.ranges.length(points[:, dims])
        climbs = effort.peaks > FEW_PEAKS or effort.lean
        self.lines = effort._replace(peaks=FEW_PEAKS if climbs else 0, polish=effort.polish and not effort.lean)
        self.rows, self.tops, self.heights = np.zeros(0, dtype=int), np.zeros((0, len(dims))), np.zeros(0)
        self.converged, self.strict = np.zeros((2, 0), dtype=bool)
        self.prices, self.on_surface = arena.rows(points[:0]), has_equality(arena, dims)

    def at(self, rows: np.ndarray, choices: np.ndarray) -> np.ndarray:
        points = self.points[rows]
        points[:, self.dims] = choices
        return points

    def values(self, rows: np.ndarray, choices: np.ndarray) -> np.ndarray:
        return self.arena.along(self.points[rows], np.broadcast_to(self.dims, (len(rows), len(self.dims))), choices)

    def onto(self, rows: np.ndarray, choices: np.ndarray) -> np.ndarray:
        """The nearest choices [n, m, k] that meet the constraints. No mere sample meets an equality."""
        arena, flat = self.arena, self.at(rows.repeat(choices.shape[1]), choices.reshape(-1, len(self.dims)))
        own = arena.among(np.where(np.isin(np.arange(len(arena.owner)), self.dims), arena.owner, -1))
        return projected(own, flat)[:, self.dims].reshape(choices.shape)

    def rounding(self, rows: np.ndarray, heights: np.ndarray) -> np.ndarray:
        return self.arena.rounding(self.points[rows], self.arena.owner[self.dims[0]], heights)

    def ranked(self) -> np.ndarray:
        """Each climb's place among its point's, the highest first. A strict top wins a tie."""
        return ranks(self.rows, -self.heights - self.strict * self.rounding(self.rows, self.heights))

    def best(self) -> tuple[np.ndarray, np.ndarray]:
        """Each point's greatest height, and which climb reached it."""
        first = np.flatnonzero(self.ranked() == 0)
        first = first[np.argsort(self.rows[first])]
        return self.heights[first], first

    def scan(self) -> tuple[np.ndarray, tuple[int, ...]]:
        """Choices [n, m, k], and their shape if they form a lattice. That is of little use where most are forbidden."""
        arena, dims = self.arena, self.dims
        fits = len(dims) <= MOST_BOXED and not (arena.is_large or self.on_surface)
        if not (ticks := fits and lattice_of(arena, self.points, dims, self.effort.box)):
            count = min(self.effort.box // 4 if self.effort.lean else self.effort.box, _SCATTERED[bool(arena.later)])
            choices = scatter(arena, count, self.points)[..., dims]
            moved = self.on_surface and len(dims) <= _MOST_CLOUDED and self.effort.peaks > FEW_PEAKS
            return self.onto(np.arange(len(choices)), choices) if moved else choices, ()
        shape = tuple(own.shape[1] for own in ticks)
        places = np.indices(shape).reshape(len(shape), -1)
        return np.stack([own[:, place] for own, place in zip(ticks, places, strict=True)], axis=-1), shape

    def nudged(self, choices: np.ndarray) -> np.ndarray:
        uneven = np.sin(1 + 2.4 * np.arange(len(self.dims)))  # Equal moves would keep to a symmetric saddle.
        return self.ranges.inside(choices + _NUDGE * self.length * uneven)

    def improved(self, rows: np.ndarray, choices: np.ndarray, effort: Effort) -> tuple[np.ndarray, ...]:
        """After the best single move, or all that gain at once: the choices, their utility, and how it varies."""
        replies, heights, variation, before = each_alone(self.arena, self.at(rows, choices), self.dims, effort)
        best = heights.max(axis=1)
        gains = heights > before + self.rounding(rows, best)[:, None]
        moved = np.where(np.arange(len(self.dims)) == heights.argmax(axis=1)[:, None], replies, choices)
        if len(several := np.flatnonzero(gains.sum(axis=1) > 1)):
            together = np.where(gains, replies, choices)[several]
            values = self.values(rows[several], together[:, None])[:, 0]
            better = values > best[several]
            moved[several[better]], best[several[better]] = together[better], values[better]
        return moved, best, np.fmax.reduce(variation, axis=1)

    def climb(self, rows: np.ndarray, starts: np.ndarray) -> None:
        """By Newton's method. Where that does worse than the start, the start stands."""
        if not len(rows):
            return
        dims = np.broadcast_to(self.dims, starts.shape)
        reached = by_slopes(self.arena, self.at(rows, starts), dims)
        before, after = self.values(rows, np.stack([starts, reached.x[:, self.dims]], axis=1)).T
        rounding = self.rounding(rows, after)
        kept = after >= before - rounding
        stayed = (np.abs(reached.x[:, self.dims] - starts) < SAME * self.length[rows]).all(axis=1)
        trusted = (kept | stayed) & (after > -np.inf)
        if self.arena.later:  # They must answer the top as the polish assumed. Prices make its last step count.
            player = self.arena.owner[self.dims[0]]
            assumed = self.arena.near.at(reached.x)[:, player] if self.arena.constraints else reached.height
            trusted &= np.abs(after - assumed) <= rounding + SAME * np.abs(after)
        tops = np.where(kept[:, None], reached.x[:, self.dims], starts)
        self._add(
            rows, tops, np.maximum(before, after), reached.prices, reached.converged & trusted, reached.strict & trusted
        )
        if self.arena.later and self.effort.peaks > FEW_PEAKS:  # Where they do not, it may have left the start's hill.
            left = kept & ~trusted & (before > -np.inf)
            self._add(*(own[left] for own in (rows, starts, before, reached.prices, trusted, trusted)))

    def _add(self, *climbs: np.ndarray) -> None:
        before = self.rows, self.tops, self.heights, self.prices, self.converged, self.strict
        joined = map(np.concatenate, zip(before, climbs, strict=True))
        self.rows, self.tops, self.heights, self.prices, self.converged, self.strict = joined

    def scattered(self, scan: np.ndarray, heights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Rows and starts. The best choices lie on one hill, so every other start is simply the next in sequence."""
        count, arena = len(scan), self.arena
        most = max(_CLIMBS // len(arena.movers), 3) if arena.cheap else 3
        most = 1 if self.effort.peaks <= FEW_PEAKS else min(most, 5 * self.effort.peaks // 2) - 1
        if arena.later and self.effort.peaks > FEW_PEAKS:
            most = min(max(most, clouds(arena)), scan.shape[1])
            order = np.array([apart(x, y)[:most] for x, y in zip(scan / self.length[:, None], heights, strict=True)])
        else:
            order = np.argsort(-heights, axis=1, kind="stable")[:, :most]
            order[:, 1::2] = ON_DIAGONAL + np.arange(most // 2)
        rows = np.arange(count).repeat(most)
        starts = scan[rows, order.ravel()]
        if not arena.binds(self.dims[:1]).any():
            # An interval that gains more than its slope shows is on a tail, where a climb crawls.
            replies, best, variation, before = each_alone(arena, self.at(rows, starts), self.dims, ROUGH)
            tails = (best - before > variation * (not self.effort.lean)) & (
                np.abs(replies - starts) < self.length[rows] / NEAR
            )
            starts = np.where(tails, replies, starts)
        return rows, starts

    def shift_budgets(self) -> None:
        """Climb from the single moves that would pay most at the constraints' prices."""
        for row, climbed in enumerate(self.best()[1].tolist()):
            top, arena = self.tops[climbed], priced(self.arena, self.prices[climbed])
            lines = each_alone(arena, self.at(np.array([row]), top[None]), self.dims, ROUGH._replace(line=65))
            replies, gains = lines[0][0], lines[1][0] - lines[3][0]
            away = np.abs(replies - top) / self.length[row]
            moves = np.argsort(-gains, kind="stable")
            moves = moves[((gains > 0) & (away > _NUDGE) & (away < 1 / NEAR))[moves]][: self.effort.peaks // 2]
            self.climb(np.full(len(moves), row), np.where(np.arange(len(top)) == moves[:, None], replies, top))

    def finish(self, scanned: np.ndarray) -> None:
        """Go on from the best tops, unless they are no higher than where the lines were `scanned`."""
        effort, every, size = self.effort, np.arange(len(self.points)), len(self.dims)
        for _ in range(_TURNS if effort.polish and not self.on_surface else 0):
            best, first = self.best()
            if not len(rows := np.flatnonzero(best > scanned + self.rounding(every, best))):
                break
            moved, heights, _ = self.improved(rows, self.tops[first[rows]], self.lines._replace(polish=False))
            gained, scanned = heights > best[rows] + self.rounding(rows, heights), best
            self.climb(rows[gained], moved[gained])
        rough = ~(self.converged if effort.lean else self.strict) & (self.heights > -np.inf)
        rank = self.ranked()
        one, other = pairs(self.rows, self.rows)  # Climbs that have met need only one finish.
        met = (np.abs(self.tops[one] - self.tops[other]) < _NUDGE * self.length[self.rows[one]]).all(axis=1)
        repeated = np.bincount(one, met & (rank[other] < rank[one]), len(rank)) > 0
        most = 1 if effort.peaks <= FEW_PEAKS or size > MOST_BOXED else clouds(self.arena)
        rough &= ~repeated & (ranks(self.rows, repeated, rank) < most)
        if rough.any() and size <= _MOST_CLOUDED:
            rows = self.rows[rough]
            own = hills(self.arena, self.at(rows, self.tops[rough]), np.broadcast_to(self.dims, (len(rows), size)))
            own = own._replace(onto=(lambda which, near: self.onto(rows[which], near)) if self.on_surface else None)
            spacing = np.where(self.converged[rough] | (size > MOST_BOXED), NEAR, effort.box ** (-1 / size) / 2)
            tops, heights = climb(own, self.tops[rough], own.length * spacing[:, None], exactly=has_ridges(self.arena))
            # On a ridge, Newton's method gave the point nearest the start, and gave it exactly.
            higher = heights > self.heights[rough] + self.rounding(rows, heights)
            places = np.flatnonzero(rough)[higher]
            self.tops[places], self.heights[places], self.converged[places] = tops[higher], heights[higher], False
