"""One stage of a game, for any history: what all kinds of stage share.

A *subgame* is a point, of which the earlier stages' decisions count. A stage answers a batch of them in three ways.
It can `play` them by a coarse global search, which is how earlier movers value their choices. It can `follow` answers
that are nearly known, for those movers' slopes. And it can solve them in full, for all their `equilibria`, which is
done along the path of play. That also tests `play`, and says if it was too coarse.
"""

from abc import ABC, abstractmethod
from collections.abc import Generator, Iterable
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from equilibria.game.order import Order
from equilibria.numerics.ranges import SAME
from equilibria.solvers.continuous.later import Played, Status, flagged, no_status
from equilibria.solvers.continuous.problem import Problem
from equilibria.solvers.continuous.replies.best import Replies
from equilibria.solvers.continuous.samples import utility_range
from equilibria.solvers.finite.ties import Ties
from equilibria.solvers.stages.events import Diagnostic, Events, Met, Outcomes, TooCoarse, collected, gathered
from equilibria.solvers.verdict import Numbers, Stakes, Tolerance, allowance, favoured, magnitude, within_stakes


@dataclass(frozen=True, eq=False)
class StagedGame:
    """What the stages of one game share.

    Attributes:
        whole: The problem in which every decision has its owner.
        ties: The verdict, if the whole game is finite.
        start: Coordinates that the first stage tries first.
    """

    whole: Problem
    order: Order
    tolerance: Tolerance
    find: str
    ties: Ties | None = None
    start: dict[int, float] = field(default_factory=dict)


class Continuations(NamedTuple):
    """Answers to many subgames, in their order: several where they tie for the last movers but differ for others."""

    subgame: np.ndarray
    played: Played

    def only(self, index: np.ndarray) -> "Continuations":
        return Continuations(self.subgame[index], self.played.only(index))

    def first(self) -> Played:
        return self.played.only(np.diff(self.subgame, prepend=-1) > 0)


def joined(parts: list[Continuations]) -> Continuations:
    if len(parts) == 1:
        return parts[0]
    subgames, played = zip(*parts, strict=True)
    return Continuations(np.concatenate(subgames), Played(*map(np.concatenate, zip(*played, strict=True))))


class BestDeviations(NamedTuple):
    """For each player, its best utility by deviating in one stage, and the decisions that give it, as one point."""

    best: np.ndarray
    content: np.ndarray
    replies: np.ndarray
    status: int


@dataclass(frozen=True, eq=False)
class Stage(ABC):
    """
    Attributes:
        number: Its place in the order of play.
        problem: Only this stage's decisions have owners, and utilities are those once later stages have answered.
        rows: The rows of the constraints that this stage is the last to move.
    """

    game: StagedGame
    number: int
    problem: Problem
    rows: np.ndarray
    later: "Stage | None"

    @property
    def dims(self) -> np.ndarray:
        return self.problem.owned

    @property
    def movers(self) -> list[int]:
        return self.problem.movers

    @property
    def leaders(self) -> list[int]:
        return list(self.problem.leaders)

    @cached_property
    def onward(self) -> np.ndarray:
        """Its decisions, and all later ones."""
        return np.append(self.dims, self.later.onward) if self.later else self.dims

    @cached_property
    def owner(self) -> np.ndarray:
        return np.where(np.isin(np.arange(len(self.problem.owner)), self.onward), self.game.whole.owner, -1)

    @cached_property
    def finite(self) -> np.ndarray:
        return self.dims[~self.problem.is_interval[self.dims]]

    @cached_property
    def next_choices(self) -> np.ndarray:
        if len(self.problem.variables) or not self.later:
            return self.finite
        return np.append(self.finite, self.later.next_choices)

    @property
    def next_sizes(self) -> list[int]:
        return list(self.game.whole.sizes(self.next_choices).tolist())

    @cached_property
    def has_intervals_onward(self) -> bool:
        return bool(self.problem.is_interval[self.onward].any())

    @cached_property
    def deals(self) -> list[int]:
        return [mover for mover in self.movers if mover >= len(self.problem.evaluator.game.players)]

    # The three ways to answer subgames.

    @property
    @abstractmethod
    def cost(self) -> float:
        """The evaluations that `play` takes for one subgame."""

    @abstractmethod
    def play(self, points: np.ndarray) -> Played:
        """Of each subgame's equilibria, the best for the last movers; of several such, the first."""

    @abstractmethod
    def follow(self, points: np.ndarray) -> Played:
        """By a local search from the decisions that the points carry. `next_choices` stay as they are."""

    @abstractmethod
    def equilibria(self, histories: np.ndarray) -> Events:
        """The outcomes of each subgame, fully checked."""

    @abstractmethod
    def deviations(self, point: np.ndarray, utilities: np.ndarray) -> Generator[Diagnostic, None, BestDeviations]:
        """How the movers stand, if they get these utilities at the point."""

    def continuations(self, points: np.ndarray) -> Continuations:
        return Continuations(np.arange(len(points)), self.play(points))

    def regimes(self, points: np.ndarray) -> np.ndarray:
        problem, variables = self.problem, self.problem.variables
        x, ranges = points[:, variables], problem.ranges(points, variables)
        reach = SAME * ranges.step_scale(x)
        features = [points[:, self.finite], (x >= ranges.high - reach).astype(int) - (x <= ranges.low + reach)]
        if problem.constraints and len(variables):
            features.append(problem.excess(points) >= -problem.constraints.slack / SAME)
        if self.later:
            features.append(self.later.regimes(points))
        return np.hstack(features)

    # What follows a choice.

    def after(self, points: np.ndarray, *, follows: bool = False) -> Played:
        """What later stages make of it."""
        if not (self.later and len(points)):
            return self.agreed(Played(points, self.problem.at(points), no_status(len(points))))
        played = self.later.follow(points) if follows else self.later.play(points)
        return self.agreed(self.constrained(played))

    def constrained(self, played: Played) -> Played:
        if (constraints := self.problem.constraints) is None:
            return played
        return played._replace(utilities=constraints.forbid(played.utilities.T, played.points.T).T)

    def agreed(self, played: Played) -> Played:
        """Forbidden to all where one of this stage's bargains is no deal. Its own search must still see its worth."""
        points, utilities, status = played
        for deal in self.deals:
            fails = (utilities[:, deal] < 0) & (utilities[:, deal] > -np.inf)
            status = status | flagged(fails, Status.NO_DEAL << (deal - len(self.problem.evaluator.game.players)))
            utilities = np.where(fails[:, None], -np.inf, utilities)
        return Played(points, utilities, status)

    # The walk along the path of play.

    def outcomes(self, histories: np.ndarray) -> Events:
        """The equilibria of each subgame that are best for the last movers."""
        parts = yield from collected(self.equilibria(histories))
        if not parts:
            return
        found = gathered(parts)
        _, utilities, status = self.agreed(Played(found.points, found.utilities, no_status(found.size)))
        is_kept = self.favoured(found.subgame, histories, utilities)
        yield Met(histories[found.subgame], status | flagged(~is_kept, Status.TIED))
        yield found._replace(utilities=utilities).only(is_kept)

    def solved_after(self, choices: np.ndarray) -> Events:
        """The later stages' outcomes after each choice, which test what `play` has told this stage."""
        later = self.later
        assert later
        for event in later.outcomes(choices):
            if isinstance(event, Outcomes) and later.has_intervals_onward and event.size:
                histories = choices[event.subgame]
                agrees = self.agrees(histories, event.utilities, later.play(histories).utilities)
                if len(rows := np.setdiff1d(event.subgame, event.subgame[agrees])):
                    yield TooCoarse(choices[rows], later.number, is_on_path=True)
            yield event

    def continued(self, chosen: Outcomes, rivals: np.ndarray, solved: Iterable[Outcomes | Diagnostic]) -> Events:
        """Each way that play goes on from the choices, if the movers then get as much as their `rivals` give."""
        for event in solved:
            if not isinstance(event, Outcomes):
                yield event
                continue
            choices, best = chosen.only(event.subgame), rivals[event.subgame]
            is_content = [self.tied(choices.points, p, best[:, p], event.utilities[:, p], SAME) for p in self.movers]
            gains = (best - event.utilities)[:, self.movers].max(axis=1)
            regret = np.maximum.reduce([choices.regret, event.regret, gains])
            status, components = choices.status | event.status, _components(choices, event)
            outcomes = event._replace(subgame=choices.subgame, regret=regret, status=status, components=components)
            yield outcomes.only(np.logical_and.reduce(is_content))

    # Ties.

    def favoured(self, subgame: np.ndarray, points: np.ndarray, utilities: np.ndarray) -> np.ndarray:
        """Which answers the tie rule keeps. Each is numbered by its `subgame`, which is one of the `points`."""
        ties, leaders, tolerance = self.game.ties, self.leaders, self.game.tolerance._replace(given=False)

        def is_tie(best: np.ndarray, utility: np.ndarray, terms: np.ndarray) -> np.ndarray:
            if ties and len(leaders) == 1:
                return ties.tied(leaders[0], best, utility)
            if ties:
                return np.asarray(best - utility <= allowance(tolerance, Stakes(terms, np.inf)))
            error = sum(self.problem.rounding(points[subgame], player, terms) for player in leaders)
            return np.asarray(best - utility <= allowance(tolerance, Stakes(terms, 0, error)))

        return favoured(subgame, utilities[:, leaders], is_tie)

    def tied(self, points: np.ndarray, player: int, best: Numbers, utility: Numbers, share: float = 0) -> np.ndarray:
        """Whether a utility is allowed and as good as `best`, or falls short by only this share of the payoff scale."""
        if self.game.ties:
            return self.game.ties.tied(player, best, utility)
        problem, size = self.problem, magnitude(best, utility)
        scale = within_stakes(size, problem.payoff_scale(points, player))
        stakes = Stakes(size, scale, problem.rounding(points, player, size) + share * scale)
        if self.game.tolerance.given:
            extremes = utility_range(self.game.whole, np.atleast_2d(points))[..., player]
            stakes = stakes._replace(extremes=lambda: tuple(extremes))
        return np.asarray(best - utility <= allowance(self.game.tolerance, stakes))

    def content(self, points: np.ndarray, replies: Replies, share: float) -> np.ndarray:
        """Whether each player's gain by its reply is a tie, or only this share of the payoff scale."""
        content = np.ones(replies.best.shape, dtype=bool)
        for player in self.movers:
            content[:, player] = self.tied(points, player, replies.best[:, player], replies.present[:, player], share)
        return content

    def agrees(self, points: np.ndarray, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        """Whether two ways of playing on [n, players] give the movers the same, as far as a search can tell."""
        high, low = np.maximum(first, second), np.minimum(first, second)
        is_same = [self.tied(points, p, high[:, p], low[:, p], SAME) | (high[:, p] == -np.inf) for p in self.movers]
        return np.asarray(np.logical_and.reduce(is_same))


def _components(choices: Outcomes, later: Outcomes) -> np.ndarray:
    """Where only the later answers form a set, each choice has a set of its own."""
    components = choices.components.copy()
    for row, (first, second) in enumerate(zip(choices.components, later.components, strict=True)):
        if first is None and second is not None:
            components[row] = choices.points[row].tobytes(), second
    return components
