"""One stage of a game, for any history: what all kinds of stage share.

A *subgame* is a point, of which the earlier stages' decisions count. A stage can `play` many subgames at
once, with a coarse check and one answer each, which is how earlier movers value their choices. It can also
solve one in full, for all its `outcomes`, which is done along the path of play.
"""

from abc import ABC, abstractmethod
from collections.abc import Hashable, Iterator
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from equilibria.game.calling import Columns, Values, packed
from equilibria.solvers.continuous.arena import Arena
from equilibria.solvers.continuous.runaway import Way
from equilibria.solvers.findings import Findings, Mixture
from equilibria.solvers.finite.ties import Ties
from equilibria.solvers.verdict import Numbers, Stakes, allowance, magnitude

WORST = -1e300  # Ranks an equilibrium that an earlier mover is forbidden below all others, but above none.
_MARGIN = 10  # An error of the later stages is allowed for so many times over.
_PATIENCE = 30_000_000  # Evaluations, after which a search among subgames without an equilibrium is given up.
_CALL = 400  # What a call costs, in evaluations.


class Hopeless(Exception):
    """Such subgames are the slowest to solve, and a search creeps along the edge of where they begin."""


class Played(NamedTuple):
    """One row for each subgame. All its utilities are −inf if it has no answer."""

    points: np.ndarray
    utilities: np.ndarray
    varied: np.ndarray  # Whether other answers tie for the last movers, but give different utilities.


class Outcome(NamedTuple):
    point: np.ndarray  # NaN where a decision is drawn, or depends on a draw.
    utilities: np.ndarray
    regret: float
    component: Hashable = None
    mixtures: dict[int, tuple[np.ndarray, Mixture]] | None = None  # For each mixing player, its dims and their mixture.


class Standing(NamedTuple):
    """For each player, its best utility by deviating in one stage, and the decisions that give it, as one point."""

    best: np.ndarray
    content: np.ndarray
    replies: np.ndarray


@dataclass
class Induction:
    """What the stages of one game share, and what they have met that a user should hear of.

    Attributes:
        ties: The verdict, if the whole game is finite.
        lost: Subgames whose equilibrium was not found, each with the stage that it starts at.
        chose: Whether a subgame had several equilibria, which the last movers did not like equally.
        mixed: Whether one mixed equilibrium stood for all of a subgame's.
        learned: Whether a full solution has shown an answer that `play` had missed, and now finds.
        bounded: Whether to give up where subgames are lost; `gave_up` says that it came to that.
    """

    findings: Findings
    find: str
    whole: Arena
    ties: Ties | None
    lost: list[tuple["Stage", np.ndarray]] = field(default_factory=list)
    ran_away: set[Way] = field(default_factory=set)
    chose: bool = False
    mixed: bool = False
    learned: bool = False
    bounded: bool = False
    gave_up: bool = False


class Stage(ABC):
    """In `arena`, only this stage's decisions have owners, and utilities are those once later stages have answered.

    Args:
        rows: The rows of the constraints that this stage is the last to move.
        previous: The players who move just before.
    """

    def __init__(
        self, induction: Induction, dims: np.ndarray, rows: np.ndarray, previous: list[int], later: "Stage | None"
    ) -> None:
        self.induction, self.dims, self.rows, self.previous, self.later = induction, dims, rows, previous, later
        whole = induction.whole
        self.arena = whole.among(np.where(np.isin(np.arange(len(whole.low)), dims), whole.owner, -1)).only(rows)
        if later:
            self.arena = replace(self.arena, unbound=self._answered, nested=True)
        self.movers = self.arena.movers

    @property
    def one_by_one(self) -> bool:
        """Whether subgames need the method for large or constrained games, which takes one at a time."""
        return False

    @abstractmethod
    def play(self, points: np.ndarray) -> Played:
        """Of each subgame's equilibria, the best for the last movers; of several such, the first."""

    @abstractmethod
    def equilibria(self, point: np.ndarray) -> Iterator[Outcome]:
        """The outcomes of one subgame, each fully checked."""

    @abstractmethod
    def standing(self, point: np.ndarray, utilities: np.ndarray) -> Standing:
        """How the movers stand, if they get these utilities at the point."""

    def outcomes(self, point: np.ndarray) -> list[Outcome]:
        """The subgame's outcomes that are best for the last movers."""
        found = list(self.equilibria(point))
        if not found:
            return []
        utilities = np.array([outcome.utilities for outcome in found])
        kept = self.favoured(utilities[:, self.previous].T[:, None], np.ones((1, len(found)), dtype=bool))[0]
        return [outcome for outcome, keep in zip(found, kept, strict=True) if keep]

    def favoured(self, utilities: np.ndarray, stable: np.ndarray) -> np.ndarray:
        """Which `stable` answers [subgames, answers] are best by the last movers' utilities, along a first axis."""
        liking = np.where(stable, np.maximum(utilities.sum(axis=0), WORST), -np.inf)
        best, ties = liking.max(axis=1, keepdims=True), self.induction.ties
        if ties and len(self.previous) == 1:
            kept = stable & ties.tied(self.previous[0], best, liking)
        else:
            terms = np.where(liking == best, magnitude(utilities).sum(axis=0), 0).max(axis=1, keepdims=True)
            noise = self.induction.whole.noise[self.previous].sum() if not ties else 0
            share = self.induction.findings.tolerance.share if ties or len(self.arena.free) or self.later else 0
            kept = stable & (best - liking <= max(share, self.arena.precision) * terms + noise)
        self.induction.chose |= bool((kept != stable).any())
        return kept

    def tied(self, player: int, best: Numbers, own: Numbers, leeway: float = 1) -> np.ndarray:
        """Whether a mover's utility `own` is allowed, and as good as `best`."""
        induction = self.induction
        if induction.ties:
            return induction.ties.tied(player, best, own)
        tolerance, rounding = induction.findings.tolerance, _MARGIN * leeway * self.arena.rounding(player, best)
        extremes = (lambda: tuple(induction.whole.extremes[:, player])) if tolerance.given else None
        return best - own <= allowance(tolerance, Stakes(magnitude(best, own), 0, rounding, extremes))

    def after(self, points: np.ndarray) -> Played:
        """What follows once this stage has chosen, with no regard for its own constraints."""
        if self.later:
            return self.later.play(points)
        return Played(points, replace(self.arena, limits=None).at(points), np.zeros(len(points), dtype=bool))

    def continued(self, chosen: Outcome, rivals: np.ndarray, leeway: float = 1) -> Iterator[Outcome]:
        """A choice with each way that play goes on, where the movers then do as well as by their `rivals` utilities."""
        for outcome in self.later.outcomes(chosen.point) if self.later else [chosen]:
            own = outcome.utilities
            if all(self.tied(player, rivals[player], own[player], leeway) for player in self.movers):
                regret = max(chosen.regret, outcome.regret, *(rivals - own)[self.movers])
                # Where only the later answers form a set, each choice has a set of its own.
                follows = None if outcome.component is None else (chosen.point.tobytes(), outcome.component)
                component = follows if chosen.component is None else chosen.component
                yield outcome._replace(regret=regret, component=component)

    def _answered(self, columns: Columns) -> Values:
        evaluate = self.induction.findings.evaluate
        effort = evaluate.count + _CALL * evaluate.calls
        if self.induction.lost and effort > _PATIENCE and self.induction.bounded:
            raise Hopeless
        flat, shape = packed(columns)
        return self.after(flat.T).utilities.T.reshape(-1, *shape)
