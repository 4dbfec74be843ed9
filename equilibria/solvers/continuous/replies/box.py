"""One player's choice of several intervals at once, for many points: the task, its starts and the tops they reach."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from equilibria.numerics.ranges import Ranges, ranks
from equilibria.solvers.continuous.batches import with_choice
from equilibria.solvers.continuous.kkt import projected
from equilibria.solvers.continuous.problem import Problem, Scanned
from equilibria.solvers.continuous.resolution import Resolution


@dataclass(frozen=True, eq=False)
class Box:
    """Each of the `points` [n, d] moves over the same `dims` [k]. A *row* is the number of one of those points."""

    problem: Problem
    points: np.ndarray
    dims: np.ndarray
    resolution: Resolution

    @property
    def player(self) -> int:
        return int(self.problem.owner[self.dims[0]])

    @property
    def rows(self) -> np.ndarray:
        return np.arange(len(self.points))

    @property
    def present(self) -> np.ndarray:
        return self.points[:, self.dims]

    @cached_property
    def ranges(self) -> Ranges:
        return self.problem.ranges(self.points, self.dims)

    @cached_property
    def step_scale(self) -> np.ndarray:
        return self.ranges.step_scale(self.present)

    @cached_property
    def has_equality(self) -> bool:
        return self.problem.has_equality(self.dims)

    def dims_of(self, rows: np.ndarray) -> np.ndarray:
        return np.broadcast_to(self.dims, (len(rows), len(self.dims)))

    def at(self, rows: np.ndarray, choices: np.ndarray) -> np.ndarray:
        return with_choice(self.points[rows], self.dims, choices)

    def values(self, rows: np.ndarray, choices: np.ndarray) -> np.ndarray:
        return self.problem.along(self.points[rows], self.dims_of(rows), choices)

    def scan(self, rows: np.ndarray, choices: np.ndarray) -> Scanned:
        return self.problem.scan(self.points[rows], self.dims_of(rows), choices)

    def rounding(self, rows: np.ndarray, heights: np.ndarray) -> np.ndarray:
        return self.problem.rounding(self.points[rows], self.player, heights)

    def feasible(self, rows: np.ndarray, choices: np.ndarray) -> np.ndarray:
        """The nearest choices [n, m, k] that meet the constraints. No mere sample meets an equality."""
        owner = np.full(len(self.problem.owner), -1)
        owner[self.dims] = self.player
        points = self.at(rows.repeat(choices.shape[1]), choices.reshape(-1, len(self.dims)))
        return projected(self.problem.owned_by(owner), points)[:, self.dims].reshape(choices.shape)

    def starts(self, rows: np.ndarray, choices: np.ndarray, source: str) -> "BoxStarts":
        """With the answers that later stages give there."""
        points, later = self.at(rows, choices), self.problem.later
        return BoxStarts.of(rows, later.play(points).points if later and len(rows) else points, source)


class BoxStarts(NamedTuple):
    """The later decisions that a point carries say in which regime its climb sets out."""

    row: np.ndarray
    points: np.ndarray
    source: np.ndarray  # For the log.

    @classmethod
    def of(cls, rows: np.ndarray, points: np.ndarray, source: str) -> "BoxStarts":
        return cls(rows, points, np.full(len(rows), source, dtype=object))

    def only(self, index: np.ndarray) -> "BoxStarts":
        return BoxStarts(*(field[index] for field in self))

    def joined(self, other: "BoxStarts") -> "BoxStarts":
        return BoxStarts(*map(np.concatenate, zip(self, other, strict=True)))


class Tops(NamedTuple):
    """Where climbs have ended, and what Newton's method saw there."""

    row: np.ndarray
    choice: np.ndarray
    height: np.ndarray
    multipliers: np.ndarray
    converged: np.ndarray
    strict: np.ndarray
    source: np.ndarray

    def only(self, index: np.ndarray) -> "Tops":
        return Tops(*(field[index] for field in self))

    def joined(self, other: "Tops") -> "Tops":
        return Tops(*map(np.concatenate, zip(self, other, strict=True)))

    def ranked(self, box: Box) -> np.ndarray:
        """Each one's place among its row's, the highest first. A strict top wins a tie."""
        return ranks(self.row, -self.height - self.strict * box.rounding(self.row, self.height))

    def best(self, box: Box) -> "Tops":
        """One for each row, in order."""
        first = np.flatnonzero(self.ranked(box) == 0)
        return self.only(first[np.argsort(self.row[first])])
