"""The highest points of one player's utility along one of its intervals, for many points at once.

A scan finds the peaks, and the highest are climbed. A flat stretch is not taken for a peak until its edges have
been narrowed, since a thin hill may stand there. A peak narrower than the scan's spacing, away from such an edge,
the present choice and the rivals', can escape: no search of a black box can rule that out.

Cost: the points that the `Effort` scans, and some tens for each peak that is climbed.
"""

from typing import NamedTuple

import numpy as np

from equilibria.numerics.climb import Hills, climb
from equilibria.numerics.differences import CLEAR
from equilibria.numerics.edges import PARTS, narrow
from equilibria.numerics.peaks import Peaks, peaks
from equilibria.numerics.ranges import EXACT, NEAR, SAME, ranks, resolution
from equilibria.solvers.continuous.arena import Arena
from equilibria.solvers.continuous.conditions import NEARBY, by_slopes
from equilibria.solvers.continuous.effort import FEW_PEAKS, Effort
from equilibria.solvers.continuous.samples import scans_of

# Moves from the present choice, in lengths. The first pair also measures how much its utility varies.
_LADDER = np.outer(0.1 ** np.arange(1, 13), [-1, 1]).ravel()
_MOST_RIVALS = 4


class Samples(NamedTuple):
    """For each task, the choices [n, m, k] that were tried and their utilities, the present choice first."""

    choices: np.ndarray
    values: np.ndarray
    top: np.ndarray  # Which of them is the best reply.
    variation: np.ndarray  # How much utility varies within a length of the present choice.
    alone: np.ndarray  # Whether the scan showed one peak only.
    loose: np.ndarray  # Whether replies that tie with the best may differ for the favoured players.
    climbed: int = 0  # How many of the last choices are the tops of peaks.

    def with_tops(self, rows: np.ndarray, tops: np.ndarray, heights: np.ndarray, rounding: np.ndarray) -> "Samples":
        """With these tops after each row's samples. A top is preferred to a sample that ties with it."""
        if not len(rows):
            return self
        (count, known), rank = self.values.shape, ranks(rows)
        choices = np.concatenate([self.choices, self.choices[:, :1].repeat(rank.max() + 1, axis=1)], axis=1)
        values = np.concatenate([self.values, np.full((count, rank.max() + 1), -np.inf)], axis=1)
        choices[rows, known + rank], values[rows, known + rank] = tops, heights
        highest = np.maximum(values[np.arange(count), self.top], values[:, known:].max(axis=1))
        tied = values[:, known:] >= (highest - rounding)[:, None]
        top = np.where(tied.any(axis=1), known + tied.argmax(axis=1), self.top)
        return self._replace(choices=choices, values=values, top=top, climbed=rank.max() + 1)


def on_line(arena: Arena, points: np.ndarray, dim: np.ndarray, effort: Effort) -> Samples:
    """Each of the points [n, d] moves along its own `dim` [n]."""
    every, dims, quick = np.arange(len(points)), dim[:, None], effort.peaks <= FEW_PEAKS
    ranges, present = arena.ranges(points, dims), points[every, dim][:, None]
    length = ranges.length(present)
    near = [
        present,
        present + length * _LADDER[: None if effort.close else 0 if effort.lean and (effort.polish or quick) else 2],
    ]
    near = [ranges.inside(np.hstack(near + ([_rivals(arena, points, length)] if effort.close else [])))]
    scan = scans_of(arena, points, dim, effort.line, effort.rungs)
    if arena.watched and not effort.close:
        scan = np.sort(np.hstack([scan, ranges.inside(points[:, arena.watched])]), axis=1)
    choices, first = np.hstack([*near, scan]), near[0].shape[1]
    swayable = bool(arena.favoured) and effort.polish
    values = arena.along(points, dims, choices[..., None], liking=swayable)
    values, liking = values if swayable else (values, values)
    top, variation = values.argmax(axis=1), np.zeros(len(points))
    if first > 1:  # The lesser side, so that a cliff beside the point does not count; a bound leaves only one.
        changes = np.abs(values[:, 1:3] - values[:, :1]) * (length / (choices[:, 1:3] - present)) ** 2
        variation = np.fmin(changes[:, 0], changes[:, 1])
    best = values[every, top]
    rounding = arena.rounding(points, arena.owner[dim], best)

    found = peaks(choices[:, first:], values[:, first:], rounding[:, None])
    # Sorting is dear, so the samples about the present choice join the scan only where they may tell something.
    if effort.close and len(rows := every[effort.polish | (values[:, :first].max(axis=1) > values[:, 0] + rounding)]):
        order = rows[:, None], choices[rows].argsort(axis=1, kind="stable")
        again = peaks(choices[order], values[order], rounding[rows, None])
        found = found.only(~np.isin(found.row, rows)).joined(again._replace(row=rows[again.row]))
    x = present[found.row, 0]
    known = (found.left <= x) & (x <= found.right) & (found.height <= (values[:, 0] + 4 * rounding)[found.row])
    known = (known | (np.abs(found.middle - x) < EXACT * length[found.row, 0])) & (not (effort.polish and effort.lean))
    elsewhere = ~known & (np.abs(found.middle - x) > SAME * length[found.row, 0])
    alone = np.bincount(found.row, elsewhere | effort.polish, len(points)) <= effort.polish
    samples = Samples(choices[..., None], values, top, variation, alone, every < 0)
    if swayable and len(rows := np.unique(found.row[found.first < found.last])):
        tied = values[rows] >= (best - rounding)[rows, None]
        spread = np.where(tied, liking[rows], -np.inf).max(axis=1) - np.where(tied, liking[rows], np.inf).min(axis=1)
        samples.loose[rows] = spread > 0
    if not effort.peaks:
        return samples

    wanted = (found.ceiling >= (best - rounding)[found.row]) | (not (effort.lean and quick))
    if not alone.all():
        wanted &= ranks(found.row, ~wanted, known & ~found.flat & ~effort.polish, -found.height) < effort.peaks
    plateaus = found.only(wanted & found.flat & (found.last - found.first > NEAR * length[found.row, 0]))
    # A climb keeps to its bracket, or a higher peak next door would draw it away. A shape is fitted best on
    # a bracket that is not too narrow, as the ladder makes it.
    room = 8 * arena.step * length[found.row, 0] * known
    found = found._replace(left=np.minimum(found.left, found.middle - room))
    found = found._replace(right=np.maximum(found.right, found.middle + room))
    found = found.only(wanted & (~known | effort.polish) & ~(found.flat & effort.lean))
    if len(plateaus.row):
        found = found.joined(_beside(arena, points, dims, plateaus, rounding, effort.edges))
    # What is feasible may lie between the ticks.
    if arena.constraints and len(rows := np.flatnonzero(best == -np.inf)):
        low, high, start, nothing = ranges.low[rows, 0], ranges.high[rows, 0], present[rows, 0], 0 * rounding[rows]
        found = found.joined(Peaks(rows, low, start, start, start, high, best[rows], nothing, nothing, rows < 0))
    if not len(found.row):
        return samples
    tops, heights, rough = found.middle[:, None].copy(), found.height.copy(), np.ones(len(found.row), dtype=bool)
    if effort.lean and not effort.polish and quick:  # A clear gain need not be measured.
        np.maximum.at(best, found.row, heights)
        rough = ~(best - values[:, 0] > rounding + SAME * np.fmax(variation, np.abs(best)))[found.row]
    if rough.any():
        tops[rough], heights[rough] = _climbed(
            arena, points[found.row[rough]], dims[found.row[rough]], found.only(rough)
        )
    np.maximum.at(best, found.row, heights)
    rounding = arena.rounding(points, arena.owner[dim], best)
    samples.loose[values[every, top] < best - rounding] = False  # What tied in the scan has been beaten.
    if swayable and not alone.all():
        rivals = np.bincount(found.row, heights >= (best - rounding)[found.row], len(points))
        level = np.bincount(plateaus.row, plateaus.height >= (best - rounding)[plateaus.row], len(points))
        samples.loose[rivals + level > 1] = True
    return samples.with_tops(found.row, tops, heights, rounding)


def hills(arena: Arena, points: np.ndarray, dims: np.ndarray) -> Hills:
    """For each of the points, the utility of the player who owns its `dims` [n, k], as those vary."""
    players, ranges = arena.owner[dims[:, 0]], arena.ranges(points, dims)
    return Hills(
        lambda which, near: arena.along(points[which], dims[which], near),
        lambda which, values: arena.rounding(points[which], players[which], values),
        ranges.low,
        ranges.high,
        ranges.length(np.take_along_axis(points, dims, axis=1)),
        EXACT / (CLEAR if arena.favoured else 1) if arena.later else 0,
    )


def _rivals(arena: Arena, points: np.ndarray, length: np.ndarray) -> np.ndarray:
    """Payoffs jump where a rival's value is matched or just passed. Of many rivals, the lowest and highest count."""
    values = points[:, arena.continuous]
    if values.shape[1] > _MOST_RIVALS:
        values = np.partition(values, [0, 1, -2, -1], axis=1)[:, [0, 1, -2, -1]]
    hair = resolution(values, length)
    return np.concatenate([values, values - hair, values + hair], axis=1)


def _beside(
    arena: Arena, points: np.ndarray, dims: np.ndarray, plateaus: Peaks, rounding: np.ndarray, rounds: int
) -> Peaks:
    """The hills that stand at the edges of plateaus, as between a price too low to pay and one too high to sell."""
    edges = plateaus.joined(plateaus)
    inside, outside = np.append(plateaus.first, plateaus.last), np.append(plateaus.left, plateaus.right)
    edges, inside, outside = edges.only(inside != outside), inside[inside != outside], outside[inside != outside]
    level, risen = edges.height.copy(), np.zeros(len(inside), dtype=bool)

    def is_level(which: np.ndarray, trials: np.ndarray) -> np.ndarray:
        """Notes any hill that it meets, and then gives NaN."""
        rows = edges.row[which]
        heights = arena.along(points[rows], dims[rows], trials)
        higher = heights.max(axis=1) > level[which] + rounding[rows]
        new, best = which[higher], heights[higher].argmax(axis=1)
        x = trials[higher, best, 0]
        spacing = np.abs(trials[higher, np.where(best > 0, best - 1, 1), 0] - x)
        edges.left[new], edges.middle[new], edges.right[new] = x - spacing, x, x + spacing
        edges.height[new], risen[new] = heights[higher, best], True
        return np.where(higher[:, None], np.nan, heights >= (level[which] - rounding[rows])[:, None])

    ends = narrow(is_level, inside[:, None], outside[:, None], rounds)[0]
    # A level sample may be the far foot of such a hill, so each end is then approached from within.
    within = np.minimum(edges.last - edges.first, arena.length(points)[edges.row, dims[edges.row, 0]] / 16)
    ladders = ends + (within * np.sign(inside - outside))[:, None] / PARTS ** np.arange(rounds + 1.0)
    if len(rest := np.flatnonzero(~risen)):
        is_level(rest, ladders[rest, :, None])
    return edges._replace(rise=edges.height - level, fall=edges.height - level).only(risen)


def _climbed(arena: Arena, points: np.ndarray, dims: np.ndarray, found: Peaks) -> tuple[np.ndarray, np.ndarray]:
    """Each peak's top and its utility. Slopes go first where values are dear, or a constraint cuts the line."""
    tops, heights, rough = found.middle[:, None].copy(), found.height.copy(), found.height > -np.inf
    own, every = hills(arena, points, dims), np.arange(len(points))
    if arena.staged or arena.constraints:
        starts = points.copy()
        starts[every, dims[:, 0]] = found.middle
        starts = arena.later.play(starts).points if arena.later else starts
        starts[every, dims[:, 0]] = np.minimum(np.maximum(found.vertex, own.low[:, 0]), own.high[:, 0])
        reached = by_slopes(arena.near, starts, dims, NEARBY, 2 * found.spacing / own.length[:, 0])
        x = reached.x[every, dims[:, 0]]
        rows = np.flatnonzero((reached.strict | ~rough) & (found.left <= x) & (x <= found.right))
        values = own.height(rows, x[rows, None, None])[:, 0]
        rounding = own.rounding(rows, values)
        # A polish counts only if it does no worse, and later movers answer it as it assumed.
        good = values >= heights[rows] - rounding
        if arena.later and not arena.constraints:
            good &= np.abs(values - reached.height[rows]) <= rounding + SAME * (found.rise + found.fall)[rows]
        rows = rows[good]
        tops[rows, 0], heights[rows], rough[rows] = x[rows], values[good], False
    if rough.any():
        left, middle, right = (each[rough, None] for each in (found.left, found.middle, found.right))
        own = hills(arena, points[rough], dims[rough])
        own = own._replace(low=np.maximum(own.low, left), high=np.minimum(own.high, right))
        tops[rough], heights[rough] = climb(own, middle, np.maximum(right - middle, middle - left))
    return tops, heights


def each_alone(arena: Arena, points: np.ndarray, dims: np.ndarray, effort: Effort) -> tuple[np.ndarray, ...]:
    """For each of `dims` as it moves alone from each point [n, k]: its best value and utility, and how that varies.

    The last result is the utility before the move.
    """
    replies, best, variation, present = found = np.empty((4, len(points) * len(dims)))
    for run in arena.batches(len(replies), effort.line // 8):
        rows, places = np.divmod(np.arange(len(replies))[run], len(dims))
        lines = on_line(arena, points[rows], dims[places], effort)
        top = np.arange(len(rows)), lines.top
        replies[run], best[run] = lines.choices[top][:, 0], lines.values[top]
        variation[run], present[run] = lines.variation, lines.values[:, 0]
    return tuple(found.reshape(4, len(points), len(dims)))
