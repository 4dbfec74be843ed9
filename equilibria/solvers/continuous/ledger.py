"""What a search on intervals has found so far, kept as it comes, so that a search that is stopped loses nothing."""

from abc import ABC, abstractmethod
from collections.abc import Hashable
from typing import NamedTuple

import numpy as np

from equilibria.solvers.continuous.arena import Arena
from equilibria.solvers.continuous.runaway import Way, remote, runaways
from equilibria.solvers.continuous.verify import Verdict
from equilibria.solvers.verdict import Tolerance

MOST_LISTED = 200


class Answer(NamedTuple):
    point: np.ndarray
    utilities: np.ndarray
    regret: float
    notes: list[str]
    component: Hashable = None
    multipliers: np.ndarray | None = None


class Miss(NamedTuple):
    share: float  # Of the stakes. It is zero where the check was not finished.
    point: np.ndarray
    regret: float


class _Enough(Exception):
    """As many equilibria have been found as were asked for."""


class Ledger(ABC):
    """After `run`, or wherever it was stopped: `answers`, the nearest `miss`, and the decisions that `ran_away`."""

    def __init__(self, arena: Arena, tolerance: Tolerance, most: int = MOST_LISTED) -> None:
        self.arena, self.tolerance, self.most = arena, tolerance, most
        self.answers: list[Answer] = []
        self.miss: Miss | None = None
        self.jump: np.ndarray | None = None  # Where a lone player's best is approached, but not reached.
        self.ran_away: set[Way] = set()

    def run(self, start: np.ndarray | None = None) -> None:
        try:
            with np.errstate(all="ignore"):
                self._waves(start)
        except _Enough:
            pass

    @abstractmethod
    def _waves(self, start: np.ndarray | None) -> None: ...

    def _points(self) -> np.ndarray:
        return np.array([answer.point for answer in self.answers]).reshape(-1, len(self.arena.low))

    def _known(self, points: np.ndarray, within: float) -> np.ndarray:
        return self.arena.distance(points[:, None], self._points()).min(axis=1, initial=np.inf) <= within

    def _runs_away(self, point: np.ndarray, regular: bool) -> bool:
        ways = runaways(self.arena, point) + ([] if regular else remote(self.arena, point))
        self.ran_away.update(ways)
        return bool(ways)

    def _record(
        self, verdict: Verdict, row: int, component: Hashable = None, multipliers: np.ndarray | None = None
    ) -> None:
        utilities, regret = verdict.replies.present[row], verdict.gains[row].max()
        notes = verdict.notes(self.tolerance, row)
        self.answers.append(Answer(verdict.points[row], utilities, regret, notes, component, multipliers))
        if len(self.answers) >= self.most:
            raise _Enough

    def _note_misses(self, verdict: Verdict) -> Verdict:
        shares = verdict.misses
        row = int(np.nan_to_num(shares, nan=np.inf).argmin())
        # A point that has failed its full check is no longer the best seen.
        refuted = self.miss is not None and (self.miss.point == verdict.points[row]).all()
        if shares[row] < np.inf and (self.miss is None or refuted or shares[row] < self.miss.share):
            self.miss = Miss(shares[row], verdict.points[row], verdict.gains[row].max())
        return verdict
