"""The games of one period, at many states, given what each player's future is worth.

They are the subgames of a game in stages, in which the states are set first. Whoever sets them is paid the total, so of
a period's several equilibria, play takes the one with the best total. A planner is that same player.
Values are utilities: more is better. Their last column is the total.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from equilibria.errors import assignments, listing
from equilibria.game.columns import Columns, Values
from equilibria.game.definition import Game, decisions, order_in
from equilibria.game.dynamics import Dynamics
from equilibria.game.evaluation import Evaluator
from equilibria.game.order import Leader, Order
from equilibria.game.periods import dynamics_of, period_with_states
from equilibria.numerics.splines import Mesh, Spline
from equilibria.solvers.continuous.later import Status
from equilibria.solvers.continuous.problem import HORIZON, Problem
from equilibria.solvers.continuous.resolution import finer
from equilibria.solvers.continuous.scaling import scaled
from equilibria.solvers.continuous.verify import snapped
from equilibria.solvers.stages.building import built, with_inherited_rows
from equilibria.solvers.stages.on_intervals import OnIntervals
from equilibria.solvers.stages.stage import Stage, StagedGame
from equilibria.solvers.verdict import SEARCHED_SHARE, Tolerance


class Unsolved(Exception):
    """There is no answer to show. The message is a note that says why."""


class PeriodPlay(NamedTuple):
    """One row for each state. A point holds the decisions, and then the states."""

    points: np.ndarray
    payoffs: np.ndarray  # The period's own, or their flow.
    motion: np.ndarray
    status: np.ndarray


@dataclass(frozen=True, eq=False)
class Period:
    """
    Attributes:
        bare: The problem whose utilities are the period's payoffs, and then the states' motions.
        order: The stages after that of the states.
        tolerance: That of the values. Each period's game is solved to the usual one.
        deciding: The columns of the values that somebody maximises.
    """

    dynamics: Dynamics
    bare: Problem
    order: Order
    tolerance: Tolerance
    deciding: np.ndarray

    @classmethod
    def of(cls, game: Game, leader: Leader, tolerance: Tolerance) -> "Period":
        bare = Problem.of(Evaluator(period_with_states(game)))
        order = order_in(game, leader) or [list(range(len(decisions(game))))]
        deciding = np.unique([decision.player for decision in decisions(game)])
        return cls(dynamics_of(game), with_inherited_rows(bare, order), order, tolerance, deciding)

    def for_planner(self, is_held: np.ndarray) -> "Period":
        """The planner makes all decisions but these."""
        bare, planner = self.bare, self.players
        constraints = bare.constraints
        if constraints:
            constraints = replace(constraints, binds=constraints.binds.max(axis=0, keepdims=True))
        moved = np.flatnonzero(~is_held | is_held.all())
        owner = np.where(np.isin(np.arange(len(bare.owner)), [*moved, *self.states]), planner, -1)
        bare = replace(bare, owner=owner, constraints=constraints)
        return replace(self, bare=bare, order=[moved.tolist()], deciding=np.array([planner]))

    def with_future(self, future: Spline) -> Problem:
        return replace(self.bare, payoffs=_WithFuture(self, future))

    @property
    def evaluator(self) -> Evaluator:
        return self.bare.evaluator

    @property
    def size(self) -> int:
        """The number of decisions."""
        return len(self.bare.owner) - len(self.dynamics.states)

    @property
    def players(self) -> int:
        return self.bare.players - len(self.dynamics.states)

    @property
    def states(self) -> np.ndarray:
        """Their places in a point."""
        return np.arange(self.size, len(self.bare.owner))

    @property
    def held(self) -> np.ndarray:
        """Whether each decision is one that nobody makes."""
        return np.asarray(self.bare.owner[: self.size] < 0)

    def states_of(self, play: PeriodPlay) -> np.ndarray:
        return play.points[:, self.size :]

    def with_total(self, values: np.ndarray) -> np.ndarray:
        """After the deciding columns have changed. A planner's is the total already."""
        if self.players in self.deciding:
            return values
        return np.column_stack([values[:, :-1], values[:, :-1].sum(axis=1)])

    def coarse_mesh(self) -> Mesh:
        return Mesh.coarse(*self.dynamics._ends)

    def no_future(self, mesh: Mesh) -> Spline:
        return Spline(mesh, np.zeros((mesh.size, self.players + 1)))

    def points_at(self, states: np.ndarray) -> np.ndarray:
        points = np.tile(self.bare.origin, (len(states), 1))
        points[:, self.size :] = states
        return points

    def facing(self, future: Spline) -> "PeriodGames":
        """On the scale where play at the initial state lies."""
        whole = self.with_future(future)
        dims = np.arange(len(whole.owner))
        deciders = whole.owned_by(np.where(dims < self.size, whole.owner, -1))
        is_leading = np.isin(dims, [dim for stage in self.order[:-1] for dim in stage])
        measured = scaled(deciders, self.points_at(self.dynamics._start[None]), is_leading)
        return PeriodGames(self, future, measured.owned_by(whole.owner))

    def snapped(self, states: np.ndarray) -> np.ndarray:
        """On an end of its range, or at zero, if a state is all but there."""
        return np.asarray(snapped(self.bare, self.points_at(states[None]))[0, self.size :])

    def when(self, time: float) -> str:
        return f"period {time:.0f}" if self.dynamics._is_discrete else f"time {time:.3g}"

    def named(self, states: np.ndarray) -> str:
        return assignments({name: float(f"{x:.6g}") for name, x in zip(self.dynamics.states, states, strict=True)})


@dataclass(frozen=True, eq=False)
class _WithFuture:
    """Each player's utility in a period, up to a constant: its payoff, and what the motion does to its value."""

    period: Period
    future: Spline

    def __call__(self, columns: Columns) -> Values:
        period, players = self.period, self.period.players
        found = period.evaluator.unbound(columns)
        motion = period.evaluator.sign * np.stack(list(found[players:]), axis=-1)
        is_defined = np.isfinite(motion).all(axis=-1, keepdims=True)
        later = self._later(columns, np.where(is_defined, motion, 0))
        if self.future.values.any():  # Where nothing follows, the motion need not be defined.
            later = np.where(is_defined, later, -np.inf)
        utilities = np.empty((period.bare.players, *later.shape[:-1]))
        for player in range(players):
            utilities[player] = found[player] + later[..., player]
        utilities[players:] = sum(found[:players]) + later[..., players]
        return utilities

    def _later(self, columns: Columns, motion: np.ndarray) -> np.ndarray:
        dynamics = self.period.dynamics
        if dynamics._is_discrete:
            return np.asarray(dynamics.discount * self.future.above_level(motion))
        states = np.stack(np.broadcast_arrays(*columns[self.period.size :]), axis=-1)
        slopes = self._slopes(states.reshape(-1, states.shape[-1])).reshape(*states.shape, -1)
        return np.asarray((motion[..., None] * slopes).sum(axis=-2))

    def _slopes(self, states: np.ndarray) -> np.ndarray:
        """[n, states, columns]. A search tries many decisions at each state, so a run of equal ones is done once."""
        is_new = np.append(True, (states[1:] != states[:-1]).any(axis=1))
        slopes = [self.future.slope(states[is_new], along) for along in range(states.shape[1])]
        return np.asarray(np.stack(slopes, axis=1)[is_new.cumsum() - 1])


@dataclass(frozen=True, eq=False)
class PeriodGames:
    """The games at all states, for one `future`: next period's values or, in continuous time, the present ones."""

    period: Period
    future: Spline
    whole: Problem

    def facing(self, future: Spline) -> "PeriodGames":
        """With a future that is near enough to keep the scale."""
        return PeriodGames(self.period, future, replace(self.whole, payoffs=_WithFuture(self.period, future)))

    @cached_property
    def stages(self) -> list[Stage]:
        order = [self.period.states.tolist(), *self.period.order]
        return built(StagedGame(self.whole, order, Tolerance(SEARCHED_SHARE), "pure"))[1:]

    def play(self, states: np.ndarray, *, finely: bool = False) -> PeriodPlay:
        """By a search of each player's whole range."""
        first, points = self.stages[0], self.period.points_at(states)
        if finely and isinstance(first, OnIntervals):
            played = first.play_at(points, finer(first.resolution))
        else:
            played = first.play(points)
        self._require_answers(*played)
        return self._at(played.points, played.status)

    def follow(self, nearby: PeriodPlay) -> PeriodPlay:
        """By a local search, for slopes. Finite choices stay, and so does play that the search loses."""
        points, utilities, status = self.stages[0].follow(nearby.points)
        is_lost = utilities[:, self.period.deciding].min(axis=1, keepdims=True) == -np.inf
        return self._at(np.where(is_lost, nearby.points, points), status)

    def _require_answers(self, points: np.ndarray, utilities: np.ndarray, status: np.ndarray) -> None:
        period = self.period
        if (failed := utilities[:, period.deciding].min(axis=1) == -np.inf).any():
            row = failed.argmax()
            raise Unsolved(_without_answer(period.named(points[row, period.size :]), status[row]))
        if (is_far := np.abs(points) > HORIZON / 2).any():
            names = [decisions(period.evaluator.game)[dim].name for dim in np.flatnonzero(is_far.any(axis=0))]
            raise Unsolved(
                f"Near the end of a horizon, a larger size of {listing(names)} always pays. Give it a finite range."
            )

    def _at(self, points: np.ndarray, status: np.ndarray) -> PeriodPlay:
        period = self.period
        found = np.array(period.evaluator.unbound(points.T)).T
        payoffs = found[:, : period.players]
        payoffs = np.column_stack([payoffs, payoffs.sum(axis=1)])
        motion, standing_still = found[:, period.players :], period.dynamics._is_discrete * points[:, period.size :]
        return PeriodPlay(
            points, payoffs, np.where(np.isfinite(motion), period.evaluator.sign * motion, standing_still), status
        )

    def worth(self, play: PeriodPlay) -> np.ndarray:
        """The right side of Bellman's equation: a value or, in continuous time, the rate times a value."""
        dynamics, states = self.period.dynamics, self.period.states_of(play)
        if dynamics._is_discrete:
            return np.asarray(play.payoffs + dynamics.discount * self.future(play.motion))
        drifts = enumerate(play.motion.T[..., None])
        return np.asarray(play.payoffs + sum(drift * self.future.slope(states, along) for along, drift in drifts))


def _without_answer(where: str, status: int) -> str:
    if status & Status.UNSOLVED:
        return f"No pure equilibrium was found in the period that starts at {where}. Mixing over time is not covered."
    return f"All that was tried is forbidden at {where}. Narrow the states' ranges to where the game can be played."
