"""The values of a game that ends, on one mesh: by backward induction or, in continuous time, by an integrator.

Cost: the nodes' games once for each period, or some hundreds of times.
"""

import itertools
import warnings
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from equilibria.numerics.ranges import EXACT
from equilibria.numerics.splines import Mesh, Spline
from equilibria.solvers.dynamic.bellman import Nodes, ValueFunctions, annuity, is_time_to_rescale
from equilibria.solvers.dynamic.period import Period, PeriodGames, Unsolved

_ACCURACY = {False: 10 * EXACT, True: 1e-6}  # Of the integrator, by whether a coarser mesh has fallen short.
_MOST_CALLS = 3000
_NOT_INTEGRATED = (
    "The values could not be followed back from the end of the horizon. They may grow without limit, or the policies "
    "may jump back and forth. Try a shorter horizon, or discrete time."
)


@dataclass(frozen=True, eq=False)
class ByPeriod(ValueFunctions):
    """`values` has one more than there are periods. All the games are searched on the scale of the `first`."""

    period: Period
    values: list[Spline]
    first: PeriodGames

    def at(self, time: float) -> Spline:
        return self.values[int(time)]

    def games(self, time: float) -> PeriodGames:
        return self.first.facing(self.at(time + 1)) if time else self.first

    def left_side(self, time: float) -> Spline:
        return self.at(time)


@dataclass(frozen=True, eq=False)
class ByTime(ValueFunctions):
    period: Period
    values: Callable[[float], Spline]
    first: PeriodGames
    damping: np.ndarray

    def at(self, time: float) -> Spline:
        return self.values(time)

    def games(self, time: float) -> PeriodGames:
        return self.first.facing(self.at(time))

    def left_side(self, time: float) -> Spline:
        """The rate times the values, less their change over time, which is known at the nodes."""
        nodes = Nodes.played(self.games(time))
        return Spline(nodes.mesh, nodes.games.worth(nodes.play) + self.damping @ nodes.values)


def _start(period: Period, mesh: Mesh, guess: ValueFunctions | None) -> Nodes:
    """Play that is like the answer's, to set the scale and the damping by."""
    return Nodes.played(period.facing(guess.games(0).future.on(mesh) if guess else period.no_future(mesh)))


def by_induction(period: Period, mesh: Mesh, guess: ValueFunctions | None) -> ValueFunctions:
    smoothing = np.linalg.inv(np.eye(mesh.size) - _start(period, mesh, guess).damping())
    values = [period.no_future(mesh)]
    games = period.facing(values[0])
    for _ in range(int(period.dynamics.periods or 0)):
        games = period.facing(values[-1]) if is_time_to_rescale(len(values) - 1) else games.facing(values[-1])
        worth = games.worth(games.play(mesh.nodes))
        if not np.isfinite(worth).all():
            raise Unsolved("The values grow without limit as periods are added. Try fewer periods.")
        values.append(Spline(mesh, smoothing @ worth))
    return ByPeriod(period, values[::-1], games)


def by_integration(period: Period, mesh: Mesh, guess: ValueFunctions | None) -> ValueFunctions:
    """The method of lines, with each player's values as one block."""
    from scipy.integrate import solve_ivp

    start, calls = _start(period, mesh, guess), itertools.count()
    damping, horizon = start.damping(), period.dynamics.periods

    def spline(flat: np.ndarray) -> Spline:
        return Spline(mesh, flat.reshape(-1, mesh.size).T)

    def played(flat: np.ndarray) -> Nodes:
        if next(calls) > _MOST_CALLS or not np.isfinite(flat).all():
            raise Unsolved(_NOT_INTEGRATED)
        return Nodes.played(start.games.facing(spline(flat)))

    def change(_: float, flat: np.ndarray) -> np.ndarray:
        nodes = played(flat)
        return -(nodes.growth() + damping @ nodes.values).T.ravel()

    def jacobian(_: float, flat: np.ndarray) -> np.ndarray:
        return -np.kron(np.eye(period.players + 1), played(flat).generator() + damping)

    accuracy = _ACCURACY[guess is not None]
    floor = accuracy * annuity(period) * start.sizes().repeat(mesh.size)
    options = {"method": "LSODA", "jac": jacobian, "rtol": accuracy, "atol": floor, "dense_output": True}
    with warnings.catch_warnings(action="ignore", category=UserWarning):  # A failure shows in the result.
        found = solve_ivp(change, (horizon, 0), 0 * floor, **options)
    if not found.success:
        raise Unsolved(_NOT_INTEGRATED)
    return ByTime(period, lambda time: spline(found.sol(time)), period.facing(spline(found.sol(0))), damping)
