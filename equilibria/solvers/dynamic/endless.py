"""The values of an endless game on one mesh, as the limit of ever longer horizons.

It starts as value iteration. As the policies come to rest, each step lengthens the horizon by more, until it is
Newton's method on Bellman's equation (pseudo-transient continuation). A step is kept short enough for the linearised
equation to hold, so that it does not leap to another equilibrium.

Guarantee: none. Its errors are measured afterwards, between the nodes.
Cost: some tens of steps. Each solves the nodes' games once for each player and state, and one linear system.
"""

import contextlib
import logging
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from equilibria.numerics.ranges import EXACT, SAME
from equilibria.numerics.splines import Mesh, Spline
from equilibria.solvers.dynamic.bellman import Nodes, ValueFunctions, annuity, is_time_to_rescale
from equilibria.solvers.dynamic.period import Period, PeriodGames, Unsolved

_log = logging.getLogger(__name__)

_PATIENCE = 30  # Steps in which the growth must halve.
_GOOD_DEFECT = 0.2  # What the linearised equation misses, as a share of the growth, in a step that may be lengthened,
_BAD_DEFECT = 0.7  # and in one that is taken back.
_FACTOR = 4  # By which a step is lengthened or shortened.
_FIRST_STEP = 1e-2  # In continuous time, as a share of the annuity.
_NOT_SETTLED = (
    "The values did not settle as the horizon grew. They may grow without limit, or the policies may cycle or jump. "
    "Try a finite number of periods, more discounting, or other ranges for the states."
)


@dataclass(frozen=True, eq=False)
class Stationary(ValueFunctions):
    period: Period
    values: Spline

    def at(self, time: float) -> Spline:
        return self.values

    def games(self, time: float) -> PeriodGames:
        return self._games

    @cached_property
    def _games(self) -> PeriodGames:
        return self.period.facing(self.values)

    def left_side(self, time: float) -> Spline:
        dynamics = self.period.dynamics
        return self.values if dynamics._is_discrete else Spline(self.mesh, dynamics.rate * self.values.values)


def endless(period: Period, mesh: Mesh, guess: ValueFunctions | None) -> ValueFunctions:
    """From a horizon of nothing, or from the values on another mesh."""
    nodes = Nodes.played(period.facing(guess.at(0).on(mesh) if guess else period.no_future(mesh)))
    shortest = 1 if period.dynamics._is_discrete else 0
    step = max(annuity(period), shortest) if guess else shortest or _FIRST_STEP * annuity(period)
    horizon, unrest = _Horizon(nodes, nodes.damping()), list[float]()
    while not _is_settled(unrest := [*unrest, horizon.unrest]):
        _log.debug("On %s nodes, with a step of %.3g, the values move by %.3g.", mesh.shape, step, horizon.unrest)
        if len(unrest) > _PATIENCE and not min(unrest[-_PATIENCE:]) < min(unrest[:-_PATIENCE]) / 2:
            raise Unsolved(_NOT_SETTLED)
        step = max(min(step, horizon.longest_step), shortest)
        try:
            longer, defect = horizon.lengthened(step, rescales=is_time_to_rescale(len(unrest)))
        except Unsolved:  # A long step may have overshot, to values that no horizon has.
            if step == shortest:
                raise
            longer, defect = horizon, np.inf
        if not defect <= _BAD_DEFECT and step > shortest and horizon.unrest > SAME:
            step = max(step / _FACTOR, shortest)
        else:
            horizon, step = longer, step * _lengthening(defect)
    return Stationary(period, horizon.of_policies())


def _lengthening(defect: float) -> float:
    """Twice over, where the defect would be good even if it grew with the step."""
    return float(_FACTOR ** sum(defect * _FACTOR**times < _GOOD_DEFECT for times in (0, 2)))


def _is_settled(unrest: list[float]) -> bool:
    """To rounding, or to the noise of the searches, where a step no longer gains much."""
    return unrest[-1] < EXACT or (len(unrest) > 1 and unrest[-2] / 2 < unrest[-1] < SAME)


def _solved(matrix: np.ndarray, right: np.ndarray) -> np.ndarray:
    with contextlib.suppress(np.linalg.LinAlgError):
        if np.isfinite(found := np.linalg.solve(matrix, right)).all():
            return found
    raise Unsolved(_NOT_SETTLED)


@dataclass(frozen=True, eq=False)
class _Horizon:
    """The values of a horizon of some length, and the play that comes before them."""

    nodes: Nodes
    damping: np.ndarray

    @property
    def _period(self) -> Period:
        return self.nodes.games.period

    @cached_property
    def growth(self) -> np.ndarray:
        return np.asarray(self.nodes.growth() + self.damping @ self.nodes.values)

    @cached_property
    def unrest(self) -> float:
        return self._size_of(self.growth[:, self._period.deciding])

    def _size_of(self, changes: np.ndarray) -> float:
        """Only a change that differs between states can move a policy."""
        return float((np.ptp(changes, axis=0) / self.nodes.sizes()[self._period.deciding]).max())

    @cached_property
    def longest_step(self) -> float:
        """A longer one would turn a value that diverges into a finite one of the other sign."""
        rate = self.nodes.divergence()
        return 1 / (2 * rate) if rate > 0 else np.inf

    @cached_property
    def _jacobian(self) -> np.ndarray:
        return self.nodes.jacobian()

    def lengthened(self, step: float, *, rescales: bool) -> tuple["_Horizon", float]:
        """By an implicit step, and what the linearised equation then misses. One period is plain value iteration."""
        period, mesh, deciding = self._period, self.nodes.mesh, self._period.deciding
        implicit = 1 - 1 / step if period.dynamics._is_discrete else 1
        damping = np.kron(np.eye(len(deciding)), self.damping)
        matrix = np.eye(len(damping)) / step - implicit * self._jacobian - damping
        change = _solved(matrix, self.growth[:, deciding].T.ravel())
        expected = self.growth[:, deciding] + ((self._jacobian + damping) @ change).reshape(-1, mesh.size).T
        values = self.nodes.values.copy()
        values[:, deciding] += change.reshape(-1, mesh.size).T
        future = Spline(mesh, period.with_total(values))
        games = period.facing(future) if rescales else self.nodes.games.facing(future)
        longer = _Horizon(Nodes.played(games), self.damping)
        return longer, self._size_of(longer.growth[:, deciding] - expected) / self.unrest

    def of_policies(self) -> Spline:
        """Everybody's values, if the present policies are kept for ever."""
        matrix = self.nodes.generator() + self.damping
        return Spline(self.nodes.mesh, _solved(-matrix, self.nodes.play.payoffs))
