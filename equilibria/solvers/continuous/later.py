"""What a search needs to know of the stages that answer the one it is solving."""

from enum import IntFlag
from typing import NamedTuple, Protocol

import numpy as np


class Status(IntFlag):
    """What a search has met that the user should hear of. Arrays hold these as integers."""

    UNSOLVED = 1  # A subgame in which no equilibrium was found.
    TIED = 2  # A subgame with several equilibria, of which the last movers got their favourite.
    MIXED = 4  # A subgame in which one mixed equilibrium stood for all.
    UNSEARCHED = 8  # A regime of the later movers in which nobody climbed.
    NO_DEAL = 16  # Terms that leave no room for the first bargain. Each further bargain has the next bit.


def no_status(shape: int | tuple[int, ...]) -> np.ndarray:
    return np.zeros(shape, dtype=np.int64)


def flagged(where: np.ndarray, status: int) -> np.ndarray:
    return np.where(where, int(status), 0)


def combined(statuses: np.ndarray, axis: int = -1) -> np.ndarray:
    return np.asarray(np.bitwise_or.reduce(statuses, axis=axis))


class Played(NamedTuple):
    """Points with the later decisions filled in, and their utilities: all −inf where a subgame has no answer."""

    points: np.ndarray
    utilities: np.ndarray
    status: np.ndarray

    @classmethod
    def unanswered(cls, points: np.ndarray, players: int) -> "Played":
        return cls(points.copy(), np.full((len(points), players), -np.inf), no_status(len(points)))

    def put(self, rows: np.ndarray, part: "Played") -> None:
        """Fill in some rows of a table that is being built."""
        for whole, field in zip(self, part, strict=True):
            whole[rows] = field

    def only(self, index: np.ndarray) -> "Played":
        return Played(*(field[index] for field in self))


class LaterStages(Protocol):
    @property
    def cost(self) -> float:
        """How many evaluations one subgame takes."""

    @property
    def owner(self) -> np.ndarray:
        """The player who makes each later decision, and −1 for the other coordinates."""

    @property
    def next_choices(self) -> np.ndarray:
        """The finite decisions that are made before any later mover has chosen on an interval."""

    @property
    def next_sizes(self) -> list[int]:
        """How many values each of the `next_choices` has."""

    def play(self, points: np.ndarray) -> Played:
        """Each subgame's answer, by a global search."""

    def follow(self, points: np.ndarray) -> Played:
        """The same by a local search, from the later decisions that the points carry. `next_choices` stay."""

    def regimes(self, points: np.ndarray) -> np.ndarray:
        """For points that have been played, the later finite choices and active bounds and constraints [n, m]."""
