"""Where a label changes, in the unit interval or square.

An even survey comes first. Along the sides of its cells, each change of label is then narrowed, and the changes
around a square are joined by straight borders. A step is halved, too,
where one case's lead over another heads for zero. A border stands if a point on each side of its middle has the label
drawn there. Otherwise the square is quartered. Each round asks for all its points at once.

Guarantee: a region is found if it holds a point of the survey, or reaches a border that is followed.
"""

import bisect
import itertools
import math
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator

from equilibria.maps.cells import Cell, Piece, Point, Segment, beside, between, joined, shared_out
from equilibria.maps.labels import Mark
from equilibria.numerics.ranges import NEAR

# As shares of a range, by the number of ranges.
PLACED = {1: 1e-7, 2: 2**-11}  # How closely a change of label is narrowed.
THIN = {1: 1e-4, 2: 2 * PLACED[2]}  # A label that holds for no longer marks a border, and is no region.
BESIDE = 2 * PLACED[2]  # How far from a border it is tested,
_FINEST = 4 * BESIDE  # and the size of a square that is not quartered.
_MOST_POINTS = 40  # For each point of the survey.
# Of the ITP method (Oliveira and Takahashi, "An Enhancement of the Bisection Method Average Performance
# Preserving Minmax Optimality"): the pull toward a bracket's middle, and the rounds that it may lose to bisection.
_PULL, _SPARE = 0.03, 2


class Ragged(Exception):
    """The borders are too many to follow."""


class Chart:
    """`solve` gives the mark of each point, in order. If it raises, the chart holds what was known by then.

    Attributes:
        step: The spacing of the survey so far.
    """

    def __init__(self, ranges: int, solve: Callable[[list[Point]], Iterator[Mark]]) -> None:
        self.marks: dict[Point, Mark] = {}
        self.step = math.inf
        self._whole, self._solve = Cell((0.0,) * ranges, 1.0), solve
        self._placed, self._thin = PLACED[ranges], THIN[ranges]
        self._cells: dict[Cell, list[Point]] = {}  # Each with the points within it that a larger cell had wrong.
        self._settled: dict[Cell, int] = {}  # How many points were on its sides then.
        self._lines: dict[tuple[int, Point], list[Point]] = defaultdict(list)

    def survey(self, steps: int) -> Iterator[None]:
        """From coarse to fine, with a pause each time that it has become twice as fine."""
        levels = [[self._whole]]
        while levels[-1][0].size > 1 / steps:
            levels.append([half for cell in levels[-1] for half in cell.halves()])
        corners = [list(dict.fromkeys(corner for cell in cells for corner in cell.corners())) for cells in levels]
        for _ in self._marked([corner for own in corners for corner in own]):
            if len(self.marks) == len(corners[0]):
                cells, _ = levels.pop(0), corners.pop(0)
                self._cells, self.step = {cell: [] for cell in cells}, cells[0].size
                yield

    def refine(self) -> None:
        most = _MOST_POINTS * len(self.marks)
        while wanted := [point for cell in list(self._cells) for point in self._wanted(cell)]:
            if len(self.marks) > most:
                raise Ragged
            list(self._marked(wanted))

    def stretches(self) -> list[Piece]:
        """Of one range."""
        return self._stretches(self._whole.sides()[0]) if self._cells else []

    def polygons(self) -> tuple[list[Piece], list[Segment]]:
        """Of two ranges, with their borders. A label that would not fill the finest square is left out."""
        drawn, areas = [self._drawn(cell) for cell in self._cells], defaultdict[Hashable, float](float)
        for piece in (pieces := [piece for own, _ in drawn for piece in own]):
            areas[piece.label] += piece.area()
        return [own for own in pieces if areas[own.label] >= _FINEST**2], [border for _, own in drawn for border in own]

    def widest(self) -> float:
        """The most by which a change of label on the side of a cell is still unplaced."""
        sides = (side for cell in self._cells for side in cell.sides())
        return max((math.dist(*change) for side in sides for change in self._changes(self._along(side))), default=0)

    def known(self, point: Point) -> Mark | None:
        """The mark that all the points around this one agree on, if they do."""
        cell = next((cell for cell in self._cells if cell.holds(point)), None)
        if cell is None or point in self.marks:
            return self.marks.get(point)
        around = [own for side in cell.sides() for own in self._along(side)] + self._cells[cell]
        if len(point) == 1:
            after = bisect.bisect(around, point)
            around = around[after - 1 : after + 1]
        return self.marks[around[0]] if len({self.marks[own].label for own in around}) == 1 else None

    def _marked(self, points: list[Point]) -> Iterator[Point]:
        points = self._unsolved(points)
        for point, mark in zip(points, self._solve(points), strict=True):
            self.marks[point] = mark
            for axis in range(len(point)):
                bisect.insort(self._lines[axis, point[:axis] + point[axis + 1 :]], point)
            yield point

    def _unsolved(self, points: list[Point]) -> list[Point]:
        return [point for point in dict.fromkeys(points) if point not in self.marks]

    def _line(self, side: Segment) -> list[Point]:
        """The points in line with a side, in ascending order."""
        start, end = side
        axis = int(start[0] == end[0])
        return self._lines[axis, start[:axis] + start[axis + 1 :]]

    def _along(self, side: Segment) -> list[Point]:
        line = self._line(side)
        return line[bisect.bisect_left(line, min(side)) : bisect.bisect_right(line, max(side))]

    def _changes(self, points: list[Point]) -> list[Segment]:
        return [(a, b) for a, b in itertools.pairwise(points) if self.marks[a].label != self.marks[b].label]

    def _wanted(self, cell: Cell) -> list[Point]:
        """The points that the cell needs next. It is quartered here, if it is wrong and its quarters are ready."""
        sides = [self._along(side) for side in cell.sides()]
        if self._settled.get(cell) == (count := sum(map(len, sides))):
            return []
        if probes := [probe for points in sides for probe in (*self._probes(points), *self._dips(points))]:
            return probes
        if len(sides) > 1 and cell.size > _FINEST:
            polygons, borders = self._drawn(cell)
            tests = [test for own in borders if math.dist(*own) > _FINEST for test in beside(own, BESIDE)]
            tests = [test for test in tests + self._cells[cell] if cell.holds(test)]
            if unsolved := self._unsolved(tests):
                return unsolved
            if wrong := [test for test in tests if self._is_wrong(polygons, test)]:
                return self._quarter(cell, wrong)
        self._settled[cell] = count
        return []

    def _is_wrong(self, polygons: list[Piece], point: Point) -> bool:
        return any(own.label != self.marks[point].label and own.surrounds(point) for own in polygons)

    def _quarter(self, cell: Cell, wrong: list[Point]) -> list[Point]:
        if unsolved := self._unsolved([corner for half in cell.halves() for corner in half.corners()]):
            return unsolved
        del self._cells[cell]
        self._cells |= {half: [point for point in wrong if half.holds(point)] for half in cell.halves()}
        return [point for half in cell.halves() for point in self._wanted(half)]

    def _probes(self, points: list[Point]) -> Iterator[Point]:
        """The next point within each change of label along a side: by interpolation, but never slow."""
        length = math.dist(points[0], points[-1])
        crossed = {point for run, reach in self._runs(points) if reach <= self._thin for point in run}
        for a, b in self._changes(points):
            is_placed = any(end in crossed and self.marks[end].is_tie for end in (a, b))
            if (width := math.dist(a, b)) > self._placed and not is_placed:
                off_centre = self.marks[a].crossing(self.marks[b]) - 0.5
                pull = max(_PULL * width / length, self._placed / width / 3)
                allowed = length * 2.0 ** (_SPARE + 1 - len(points)) / width - 0.5
                yield between(a, b, 0.5 + math.copysign(max(min(abs(off_centre) - pull, allowed), 0), off_centre))

    def _dips(self, points: list[Point]) -> Iterator[Point]:
        """The middle of each step within which the winner would lose its lead, if that fell on as it does beside it."""
        for a, b in itertools.pairwise(points):
            if self.marks[a].scores and self._label(a) == self._label(b) and (step := math.dist(a, b)) > 4 * self._thin:
                line = self._line((a, b))
                after = bisect.bisect(line, a)
                for end, others in ((a, reversed(line[:after])), (b, line[after:])):
                    far = next((point for point in others if math.dist(point, end) >= step / 4), None)
                    if far and self.marks[end].may_lose(self.marks[far], step / math.dist(far, end)):
                        yield between(a, b, 0.5)

    def _drawn(self, cell: Cell) -> tuple[list[Piece], list[Segment]]:
        return shared_out([stretch for side in cell.sides() for stretch in self._stretches(side)], cell.size)

    def _stretches(self, side: Segment) -> list[Piece]:
        """The labels along a side, from its start to its end, less those that only mark a border."""
        points = self._along(side)
        every = self._runs(points)
        runs = [run for run, reach in every if self._is_region(run[0], reach)] or [run for run, _ in every]
        changes = [(before[-1], after[0]) for before, after in itertools.pairwise(runs)]
        ends = [points[0], *(between(a, b, self.marks[a].crossing(self.marks[b])) for a, b in changes), points[-1]]
        found = [Piece(self._label(run[0]), list(own)) for run, own in zip(runs, itertools.pairwise(ends), strict=True)]
        return joined(found if side[0] < side[1] else [Piece(label, own[::-1]) for label, own in found[::-1]])

    def _runs(self, points: list[Point]) -> list[tuple[list[Point], float]]:
        """The points in a row that share a label, each time with the greatest length over which it may hold."""
        runs = [list(run) for _, run in itertools.groupby(points, self._label)]
        starts, ends = [points[0], *(run[-1] for run in runs[:-1])], [*(run[0] for run in runs[1:]), points[-1]]
        return list(zip(runs, map(math.dist, starts, ends), strict=True))

    def _label(self, point: Point) -> Hashable:
        return self.marks[point].label

    def _is_region(self, point: Point, reach: float) -> bool:
        """Cases that merely cross tie over a stretch, which is the longer the more slowly they part."""
        return reach > max(self._thin, NEAR if self.marks[point].is_tie else 0)
