"""Cells of the unit interval or square, and how a square is shared among the labels that lie around it."""

import itertools
import math
from collections.abc import Hashable
from typing import NamedTuple

Point = tuple[float, ...]  # The share of the way along each range.
Segment = tuple[Point, Point]


class Cell(NamedTuple):
    corner: Point
    size: float

    def corners(self) -> list[Point]:
        return list(itertools.product(*((x, x + self.size) for x in self.corner)))

    def halves(self) -> list["Cell"]:
        return [Cell(corner, self.size / 2) for corner in Cell(self.corner, self.size / 2).corners()]

    def sides(self) -> list[Segment]:
        """In turn around a square. An interval is its own side."""
        if len(self.corner) == 1:
            return [(self.corner, (self.corner[0] + self.size,))]
        first, fourth, second, third = self.corners()
        return list(itertools.pairwise([first, second, third, fourth, first]))

    def holds(self, point: Point) -> bool:
        return all(low <= x <= low + self.size for low, x in zip(self.corner, point, strict=True))


class Piece(NamedTuple):
    """A stretch of a line, or the polygon that these points go around."""

    label: Hashable
    points: list[Point]

    def length(self) -> float:
        return sum(itertools.starmap(math.dist, itertools.pairwise(self.points)))

    def area(self) -> float:
        return abs(sum((a[0] - b[0]) * (a[1] + b[1]) for a, b in self._sides())) / 2

    def surrounds(self, point: Point) -> bool:
        """By the parity of the sides that lie to its right."""
        x, y = point
        level = ((a, b) for a, b in self._sides() if (a[1] > y) != (b[1] > y))
        return sum(x < a[0] + (y - a[1]) * (b[0] - a[0]) / (b[1] - a[1]) for a, b in level) % 2 == 1

    def _sides(self) -> list[Segment]:
        return list(itertools.pairwise([*self.points, self.points[0]]))


def between(a: Point, b: Point, share: float) -> Point:
    return tuple(x + share * (y - x) for x, y in zip(a, b, strict=True))


def joined(stretches: list[Piece]) -> list[Piece]:
    """With neighbours of one label as one."""
    runs = itertools.groupby(stretches, lambda stretch: stretch.label)
    return [Piece(label, [point for stretch in run for point in stretch.points]) for label, run in runs]


def shared_out(rim: list[Piece], size: float) -> tuple[list[Piece], list[Segment]]:
    """The polygons of a square and the borders between them, from the stretches around it.

    A stretch between two of one label is cut off by a straight border. The longest goes first, so that a thin strip
    stays whole. A label that holds along one side and no further gets no area. Three labels or more that are left
    then meet in a point.
    """
    polygons, borders = [], []
    while len(rim := _ring(rim)) > 1:
        ears = [k for k in range(len(rim)) if rim[k - 1].label == rim[(k + 1) % len(rim)].label]
        flat = next((k for k, stretch in enumerate(rim) if _is_whole_side(stretch, size)), None)
        if not ears and flat is not None:
            start, end = rim[flat].points[0], rim[flat].points[-1]
            middle, before, after = between(start, end, 0.5), rim[flat - 1], rim[(flat + 1) % len(rim)]
            borders.append((start, end))
            rim[flat : flat + 1] = Piece(before.label, [start, middle]), Piece(after.label, [middle, end])
            continue
        if not ears:
            starts = [stretch.points[0] for stretch in rim]
            centre = tuple(sum(own) / len(own) for own in zip(*starts, strict=True))
            rim = [Piece(label, [*points, centre]) for label, points in rim]
            borders += [(start, centre) for start in starts]
            break
        polygons.append(ear := rim.pop(max(ears, key=lambda k: rim[k].length())))
        borders.append((ear.points[0], ear.points[-1]))
    return [polygon for polygon in polygons + rim if polygon.area() > 0], borders


def _is_whole_side(stretch: Piece, size: float) -> bool:
    return stretch.length() == math.dist(stretch.points[0], stretch.points[-1]) == size


def _ring(stretches: list[Piece]) -> list[Piece]:
    first, *rest = joined(stretches)
    return joined([rest[-1], first, *rest[:-1]]) if rest and rest[-1].label == first.label else [first, *rest]


def beside(border: Segment, distance: float) -> list[Point]:
    """A point on each side of its middle."""
    (x0, y0), (x1, y1) = border
    (x, y), share = between(*border, 0.5), distance / math.dist(*border)
    return [(x + side * (y1 - y0), y - side * (x1 - x0)) for side in (share, -share)]
