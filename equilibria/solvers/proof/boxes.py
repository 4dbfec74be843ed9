"""Closed boxes of profiles, and ways to cut them that lose no point."""

import itertools
from typing import NamedTuple

import numpy as np

from equilibria.numerics.ranges import SAME
from equilibria.solvers.continuous.problem import Problem
from equilibria.tracing.enclosures.spans import EPS

EVERYONE = -1
_RING = 4  # Each ring about a point reaches this many times as far as the last.


class Boxes(NamedTuple):
    """One row for each box. A finite decision has the same coordinate in `low` and `high`."""

    low: np.ndarray
    high: np.ndarray
    mover: np.ndarray  # The one player whose decisions vary in it, or EVERYONE.

    @property
    def size(self) -> int:
        return len(self.low)

    @property
    def middle(self) -> np.ndarray:
        return self.low + (self.high - self.low) / 2

    def only(self, rows: np.ndarray | slice) -> "Boxes":
        return Boxes(self.low[rows], self.high[rows], self.mover[rows])

    def meet(self, low: np.ndarray, high: np.ndarray) -> np.ndarray:
        return np.asarray(((self.low <= high) & (self.high >= low)).all(axis=1))


def boxes_of(low: np.ndarray, high: np.ndarray, mover: int = EVERYONE) -> Boxes:
    low, high = np.atleast_2d(low, high)
    return Boxes(low, high, np.full(len(low), mover))


def joined(*parts: Boxes) -> Boxes:
    return Boxes(*map(np.concatenate, zip(*parts, strict=True)))


def whole(problem: Problem, point: np.ndarray | None = None, mover: int = EVERYONE) -> Boxes:
    """All profiles, or all that the mover can reach from a point: a box for each combination of finite decisions."""
    moves = (problem.owner == mover) | (mover == EVERYONE)
    low, high = (end if point is None else np.where(moves, end, point) for end in (problem.low, problem.high))
    finite = np.flatnonzero(moves & ~problem.is_variable)
    choices = np.array(list(itertools.product(*(range(int(end) + 1) for end in problem.high[finite]))))
    low, high = np.tile(low, (len(choices), 1)), np.tile(high, (len(choices), 1))
    low[:, finite] = high[:, finite] = choices
    return boxes_of(low, high, mover)


def radii(problem: Problem, points: np.ndarray) -> np.ndarray:
    """How far from each point another counts as the same; 0 for a finite decision.

    It is a share of the game's scale, the range or the point's own size, whichever is least, but 1 serves for a
    smaller size. The last keeps small equilibria apart where another lies far out in a wide range.
    """
    unit = np.minimum(np.minimum(problem.step_scale(points), problem.width), np.maximum(np.abs(points), 1))
    return SAME * unit * problem.is_variable


def openness(problem: Problem, boxes: Boxes) -> np.ndarray:
    """Each side in units of the scale of play, or 0 where floating point can hardly cut it again."""
    sides, scale = boxes.high - boxes.low, np.where(problem.is_variable, problem.scaling.play, 1)
    return np.where(sides > 2 * EPS * np.maximum(np.abs(boxes.middle), EPS * scale), sides / scale, 0)


def halved(problem: Problem, boxes: Boxes, least: int) -> Boxes:
    """Cut across the longest side, and again until there are so many boxes, since a few cost as much as a batch."""
    while (sides := openness(problem, boxes)).any():
        cut = sides.max(axis=1) > 0
        lower, upper = boxes.only(cut), boxes.only(cut)
        place = np.arange(lower.size), sides[cut].argmax(axis=1)
        lower.high[place] = upper.low[place] = lower.middle[place]
        if (boxes := joined(lower, upper, boxes.only(~cut))).size >= least:
            break
    return boxes


def carved(boxes: Boxes, low: np.ndarray, high: np.ndarray) -> tuple[Boxes, Boxes]:
    """The parts of the boxes outside another box, and those inside it."""
    hit = boxes.meet(low, high)
    outside, inside = [boxes.only(~hit)], boxes.only(hit)
    for dim in np.flatnonzero(((inside.low < low) | (inside.high > high)).any(axis=0)):
        below = inside.only(inside.low[:, dim] < low[dim])
        below.high[:, dim] = low[dim]
        above = inside.only(inside.high[:, dim] > high[dim])
        above.low[:, dim] = high[dim]
        inside.low[:, dim] = np.maximum(inside.low[:, dim], low[dim])
        inside.high[:, dim] = np.minimum(inside.high[:, dim], high[dim])
        outside += [below, above]
    return joined(*outside), inside


def ringed(problem: Problem, boxes: Boxes, point: np.ndarray, reach: float = np.inf) -> Boxes:
    """The boxes cut into rings about a point, out to `reach` step scales.

    Near an equilibrium every scale needs the same few cuts, and rings let all of them be made at once.
    """
    rings, length = [], problem.step_scale(point) * problem.is_variable
    reach = min(reach, (problem.width[problem.variables] / length[problem.variables]).max())
    for share in SAME * _RING ** np.arange(np.log(max(reach / SAME, 1)) / np.log(_RING))[::-1]:
        ring, boxes = carved(boxes, point - share * length, point + share * length)
        rings.append(ring)
    return joined(*rings, boxes)
