"""The pipeline of every search for equilibria on intervals: generate starts, solve locally, verify.

A *step* names its generators of starts, and the local methods to try on them in turn. A *record* holds what has been
verified so far. It is never changed: each step gives a new one, and yields it at once, so a search that is stopped
loses nothing. Every array has a row for each start, so one call serves one game, many subgames or many parameter sets.
"""

import logging
from collections.abc import Callable, Generator, Iterable, Sequence
from enum import IntEnum, auto
from typing import Any, Generic, NamedTuple, Protocol, Self, TypeVar

import numpy as np

_log = logging.getLogger(__name__)


class Source(IntEnum):
    """Where a start comes from. The log gives these names."""

    THE_GIVEN_START = auto()
    A_CROSSING_OF_BEST_REPLIES = auto()
    A_POINT_OF_LEAST_REGRET = auto()
    A_SCATTERED_POINT = auto()
    REPLIES_TO_A_SCATTERED_POINT = auto()
    REPLIES_TO_THE_MIDDLE = auto()
    REPLIES_IN_TURN = auto()
    A_FEASIBLE_POINT = auto()
    A_ROUND_FRACTION = auto()
    THE_DIAGONAL = auto()
    ONE_DROPPING_OUT = auto()
    ANOTHER_PEAK = auto()
    AN_EARLIER_CHECK = auto()


class Starts(NamedTuple):
    """
    Attributes:
        cells: The size of the lattice's cell about each, in each coordinate. It is infinite for a scattered start.
        game: Its place in a batch of games.
        upper_bound: The most that the leaders get at a corner of its cell.
    """

    points: np.ndarray
    cells: np.ndarray
    game: np.ndarray
    upper_bound: np.ndarray
    source: np.ndarray

    @classmethod
    def at(cls, points: np.ndarray, source: int, cells: Any = np.inf, game: Any = 0) -> "Starts":
        count = len(points)
        game, sources = game + np.zeros(count, dtype=int), np.full(count, int(source))
        return cls(points, cells + np.zeros(points.shape), game, np.full(count, np.inf), sources)

    @property
    def size(self) -> int:
        return len(self.game)

    def only(self, index: np.ndarray | list[int]) -> "Starts":
        return Starts(*(field[index] for field in self))


def together(*parts: Starts) -> Starts:
    return Starts(*map(np.concatenate, zip(*parts, strict=True))) if len(parts) > 1 else parts[0]


class Candidates(NamedTuple):
    """Where a local method has led from each start.

    Attributes:
        is_worth_checking: Whether the method arrived, or its point may be an equilibrium all the same.
        is_regular: Whether each player has a strict local maximum there, and no other solution lies beside it.
    """

    starts: Starts
    points: np.ndarray
    multipliers: np.ndarray
    is_worth_checking: np.ndarray
    is_regular: np.ndarray
    method: str

    def only(self, index: np.ndarray | list[int]) -> "Candidates":
        fields = self.points, self.multipliers, self.is_worth_checking, self.is_regular
        return Candidates(self.starts.only(index), *(field[index] for field in fields), self.method)  # type: ignore[call-arg, arg-type]

    def log(self, rows: Iterable[int]) -> None:
        """Say how these equilibria were found."""
        for row in rows if _log.isEnabledFor(logging.DEBUG) else ():
            source, start = Source(self.starts.source[row]).name.lower().replace("_", " "), self.starts.points[row]
            _log.debug("Equilibrium at %s, by %s from %s at %s.", self.points[row], self.method, source, start)


class Record(Protocol):
    def verify(self, candidates: Candidates) -> Generator[Self, None, Self]:
        """Yields the record each time that it has more to show, and gives the last."""

    def unexplained(self, starts: Starts) -> Starts:
        """Those that have been tried in vain, and deserve another method."""


R = TypeVar("R", bound=Record)


class Step(NamedTuple, Generic[R]):
    generators: Sequence[Callable[[R], Starts]]
    methods: Sequence[Callable[[R, Starts], Candidates]]


def run(steps: Iterable[Step[R]], record: R) -> Generator[R, None, R]:
    for step in steps:
        starts = together(*(generate_starts(record) for generate_starts in step.generators))
        for number, solve_locally in enumerate(step.methods):
            starts = record.unexplained(starts) if number else starts
            if not starts.size:
                break
            record = yield from record.verify(solve_locally(record, starts))
    return record


def finished(steps: Iterable[Step[R]], record: R) -> R:
    """The record after all the steps, for a search that has no use for a part of it."""
    search = run(steps, record)
    try:
        while True:
            next(search)
    except StopIteration as end:
        return end.value
