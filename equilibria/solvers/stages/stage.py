"""One stage of a game, for any history: what all kinds of stage share.

A *subgame* is a point, of which the earlier stages' decisions count. A stage can `play` many subgames at once, by a
coarse global search, which is how earlier movers survey their choices. It can `polish` an answer that is nearly
known, for their slopes. And it can solve one subgame in full, for all its `outcomes`, which is done along the path
of play. Where that shows `play` to have been wrong, the stage is `Doubted`, and plays more carefully from then on.
"""

from abc import ABC, abstractmethod
from collections.abc import Hashable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from equilibria.game.definition import agents
from equilibria.numerics.ranges import SAME
from equilibria.solvers.continuous.arena import Arena, Played
from equilibria.solvers.continuous.replies import Replies
from equilibria.solvers.continuous.runaway import Way
from equilibria.solvers.continuous.samples import extremes_of
from equilibria.solvers.continuous.search import Miss
from equilibria.solvers.findings import Findings, Mixture
from equilibria.solvers.finite.ties import Ties
from equilibria.solvers.stages.memo import Memo
from equilibria.solvers.verdict import Numbers, Stakes, allowance, favoured, magnitude, within_stakes


class Hopeless(Exception):
    """Subgames without an equilibrium are the slowest to solve, and a search creeps along the edge of them."""


class Doubted(Exception):
    """A stage has changed how it plays, so all that earlier movers have learnt from it is out of date."""


class Options(NamedTuple):
    """Answers to many subgames, in their order: several where they tie for the last movers but differ for others."""

    subgame: np.ndarray
    points: np.ndarray
    utilities: np.ndarray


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
        unsure: Subgames that `play` answers wrongly, however careful it is, each with that stage.
        chose: The sets in which a subgame had several equilibria, which the last movers did not like equally.
        mixed: Whether one mixed equilibrium stood for all of a subgame's.
        bounded: Whether to give up where subgames are lost; `gave_up` says that it came to that.
        no_deal: The bargains that had no room in some subgame.
        miss: The nearest miss of the last search of one stage that found nothing.
    """

    findings: Findings
    find: str
    whole: Arena
    ties: Ties | None = None
    lost: list[tuple["Stage", np.ndarray]] = field(default_factory=list)
    unsure: list[tuple["Stage", np.ndarray]] = field(default_factory=list)
    ran_away: set[Way] = field(default_factory=set)
    chose: set[int] = field(default_factory=set)
    mixed: bool = False
    bounded: bool = False
    gave_up: bool = False
    no_deal: set[str] = field(default_factory=set)
    miss: Miss | None = None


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
        whole, self.tolerance = induction.whole, induction.findings.tolerance
        self.onward: np.ndarray = np.append(dims, later.onward) if later else dims  # Its decisions, and all later ones.
        arena = whole.among(np.where(np.isin(np.arange(len(whole.owner)), dims), whole.owner, -1)).only(rows)
        self.arena = replace(arena, later=later, favoured=tuple(previous))
        self.movers = self.arena.movers
        self.deals = [mover for mover in self.movers if mover >= len(whole.source.game.players)]
        self.forget()

    @property
    @abstractmethod
    def cost(self) -> float:
        """The evaluations that `play` takes for one subgame."""

    @abstractmethod
    def play(self, points: np.ndarray) -> Played:
        """Of each subgame's equilibria, the best for the last movers; of several such, the first."""

    @abstractmethod
    def equilibria(self, point: np.ndarray) -> Iterator[Outcome]:
        """The outcomes of one subgame, each fully checked."""

    @abstractmethod
    def standing(self, point: np.ndarray, utilities: np.ndarray) -> Standing:
        """How the movers stand, if they get these utilities at the point."""

    def options(self, points: np.ndarray) -> Options:
        return Options(np.arange(len(points)), *self.play(points))

    def play_finely(self, points: np.ndarray) -> Played:
        """As `play` would once it is `sharpened`."""
        return self.play(points)

    def polish(self, points: np.ndarray) -> Played:
        """Finite choices stay as they are."""
        return self.after(points, seeded=True)

    def on_intervals_alone(self, induction: Induction) -> "Stage | None":
        """This stage and the later ones, with their finite decisions held as a point has them."""
        return self.later and self.later.on_intervals_alone(induction)

    def sharpened(self) -> bool:
        """Play more carefully from now on, if that can be done."""
        return False

    def forget(self) -> None:
        """Drop what was remembered of playing."""
        self.memo = Memo(np.setdiff1d(np.arange(len(self.arena.owner)), self.onward), many_sets=self.arena.low.ndim > 1)

    def after(self, points: np.ndarray, *, seeded: bool = False) -> Played:
        """What follows once this stage has chosen."""
        if not (self.later and len(points)):
            return Played(points, self.agreed(self.arena.at(points)))
        answered, constraints = self.later.polish(points) if seeded else self.later.play(points), self.arena.constraints
        utilities = constraints.forbid(answered.utilities.T, points.T).T if constraints else answered.utilities
        return Played(answered.points, self.agreed(utilities))

    def agreed(self, utilities: np.ndarray) -> np.ndarray:
        """Forbidden to all where one of this stage's bargains is no deal. Its own search must still see its worth."""
        for deal in self.deals:
            if (failed := (utilities[..., deal] < 0) & (utilities[..., deal] > -np.inf)).any():
                self.induction.no_deal.add(agents(self.arena.source.game)[deal])
                utilities = np.where(failed[..., None], -np.inf, utilities)
        return utilities

    def outcomes(self, point: np.ndarray) -> Iterable[Outcome]:
        """The subgame's outcomes that are best for the last movers."""
        found = [each._replace(utilities=self.agreed(each.utilities)) for each in self.equilibria(point)]
        utilities = np.array([outcome.utilities for outcome in found]).reshape(-1, self.arena.players)
        kept = self.favoured(np.zeros(len(found), dtype=int), point[None], utilities)
        return [outcome for outcome, keep in zip(found, kept, strict=True) if keep]

    def favoured(self, subgame: np.ndarray, points: np.ndarray, utilities: np.ndarray) -> np.ndarray:
        """Which answers the tie rule keeps. Each is numbered by its `subgame`, which is one of the `points`."""
        ties, previous = self.induction.ties, self.previous

        def is_tie(best: np.ndarray, own: np.ndarray, terms: np.ndarray) -> np.ndarray:
            if ties and len(previous) == 1:
                return ties.tied(previous[0], best, own)
            error = 0 if ties else sum(self._error(points[subgame], player, terms) for player in previous)
            return np.asarray(
                best - own
                <= allowance(self.tolerance._replace(given=False), Stakes(terms, np.inf if ties else 0, error))
            )

        kept = favoured(subgame, utilities[:, previous], is_tie)
        if not kept.all():
            self.induction.chose |= set(self.arena.sets(points[subgame[~kept]]))
        return kept

    def tied(self, points: np.ndarray, player: int, best: Numbers, own: Numbers, share: float = 0) -> np.ndarray:
        """Whether a utility `own` is allowed and as good as `best`, or falls short by only this share of the stakes."""
        if self.induction.ties:
            return self.induction.ties.tied(player, best, own)
        whole, size = self.induction.whole, magnitude(best, own)
        extremes = (
            (lambda: tuple(extremes_of(whole, np.atleast_2d(points))[..., player])) if self.tolerance.given else None
        )
        stakes = Stakes(size, self._scale(points, player, size), self._error(points, player, size, share), extremes)
        return np.asarray(best - own <= allowance(self.tolerance, stakes))

    def content(self, points: np.ndarray, replies: Replies, share: float) -> np.ndarray:
        """Whether each player's gain by its reply is a tie, or only this share of the stakes."""
        content = np.ones(replies.best.shape, dtype=bool)
        for p in self.movers:
            content[:, p] = self.tied(points, p, replies.best[:, p], replies.present[:, p], share)
        return content

    def agrees(self, points: np.ndarray, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        """Whether two ways of playing on [n, players] give the movers the same, as far as a search can tell."""
        high, low = np.maximum(first, second), np.minimum(first, second)
        each = (self.tied(points, p, high[:, p], low[:, p], SAME) | (high[:, p] == -np.inf) for p in self.movers)
        return np.logical_and.reduce(list(each))

    def _scale(self, points: np.ndarray, player: int, size: Numbers) -> Numbers:
        return within_stakes(size, self.arena.by_set(self.arena.stakes, points)[..., player])

    def _error(self, points: np.ndarray, player: int, size: Numbers, share: float = 0) -> Numbers:
        return self.arena.rounding(points, player, size) + share * self._scale(points, player, size)

    def continued(self, chosen: Outcome, rivals: np.ndarray) -> Iterator[Outcome]:
        """A choice with each way that play goes on, where the movers then do as well as by their `rivals` utilities."""
        for outcome in self.solved(chosen.point) if self.later else [chosen]:
            own = outcome.utilities
            if all(self.tied(chosen.point, player, rivals[player], own[player], SAME) for player in self.movers):
                regret = max(chosen.regret, outcome.regret, *(rivals - own)[self.movers])
                # Where only the later answers form a set, each choice has a set of its own.
                follows = None if outcome.component is None else (chosen.point.tobytes(), outcome.component)
                component = follows if chosen.component is None else chosen.component
                yield outcome._replace(regret=regret, component=component)

    def solved(self, point: np.ndarray) -> Iterable[Outcome]:
        """The later stages' outcomes after a choice, in full. They test what `play` has told this stage."""
        assert self.later
        outcomes = self.later.outcomes(point)
        if len(self.later.arena.free) and (outcomes := list(outcomes)):
            utilities = np.array([outcome.utilities for outcome in outcomes])
            if not self.agrees(point, utilities, self.later.play(point[None]).utilities).any():
                if self.later.sharpened():
                    raise Doubted
                self.induction.unsure.append((self.later, point))
        return outcomes
