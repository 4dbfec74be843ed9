"""Bellman's equation on a mesh: its linear parts, and the values that a solver gives for it."""

import math
from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from equilibria.numerics.ranges import NEAR, SAME
from equilibria.numerics.splines import Mesh, Spline
from equilibria.solvers.dynamic.period import Period, PeriodGames, PeriodPlay

_TILT = 1e-4  # Of a value's slope, as a share of it, by which the policies' response is measured.
_VISCOSITY = 4  # So many times as fast as an error crosses a cell, the shortest wiggle dies out.
_NEIGHBOURS = 5  # Nodes along each axis, of which the fastest sets the viscosity.


class ValueFunctions(ABC):
    """What each player's future is worth, on one mesh. A time is the number of a period, in discrete time."""

    period: Period

    @abstractmethod
    def at(self, time: float) -> Spline:
        """The values from then on."""

    @abstractmethod
    def games(self, time: float) -> PeriodGames:
        """Those that are played then."""

    @abstractmethod
    def left_side(self, time: float) -> Spline:
        """That of Bellman's equation, which the `worth` of play should equal at every state."""

    @property
    def mesh(self) -> Mesh:
        return self.at(0).mesh

    def errors(self, time: float, play: PeriodPlay) -> np.ndarray:
        """The most that each player could gain by any other policy, if the equation missed everywhere as it does here.

        The miss may add up over the whole horizon: once in the player's true value, and once in that of its best reply.
        """
        misses = self.games(time).worth(play) - self.left_side(time)(self.period.states_of(play))
        return np.asarray(2 * np.abs(misses) * annuity(self.period))


def annuity(period: Period) -> float:
    """What a payoff of 1 is worth, over the whole horizon."""
    dynamics = period.dynamics
    horizon = dynamics.periods or math.inf
    if dynamics._is_discrete:
        return horizon if dynamics.discount == 1 else (1 - dynamics.discount**horizon) / (1 - dynamics.discount)
    return -math.expm1(-dynamics.rate * horizon) / dynamics.rate if dynamics.rate else horizon


def present_worth(period: Period, times: np.ndarray) -> np.ndarray:
    """What a payoff of 1 at each time is worth at the start."""
    dynamics = period.dynamics
    return np.asarray(dynamics.discount**times if dynamics._is_discrete else np.exp(-dynamics.rate * times))


class Nodes(NamedTuple):
    """Play at the nodes of the future's mesh."""

    games: PeriodGames
    play: PeriodPlay

    @classmethod
    def played(cls, games: PeriodGames) -> "Nodes":
        return cls(games, games.play(games.future.mesh.nodes))

    @property
    def mesh(self) -> Mesh:
        return self.games.future.mesh

    @property
    def values(self) -> np.ndarray:
        return self.games.future.values

    def growth(self) -> np.ndarray:
        """By how much a horizon that is one period, or unit of time, longer would change each value."""
        dynamics = self.games.period.dynamics
        return np.asarray(self.games.worth(self.play) - (1 if dynamics._is_discrete else dynamics.rate) * self.values)

    def generator(self) -> np.ndarray:
        """The matrix by which the growth depends on a player's own values, with the policies held."""
        mesh, dynamics, identity = self.mesh, self.games.period.dynamics, np.eye(self.mesh.size)
        if dynamics._is_discrete:
            return np.asarray(dynamics.discount * mesh.weights(self.play.motion) - identity)
        drifts = enumerate(self.play.motion.T[..., None])
        return sum(drift * mesh.weights(mesh.nodes, along) for along, drift in drifts) - dynamics.rate * identity

    def divergence(self) -> float:
        """The rate at which a quadratic value grows with the horizon, if the states move linearly. Otherwise 0.

        It is above 0 where play carries the states off faster than they are discounted.
        """
        basis = np.linalg.qr(self.mesh.quadratics(self.mesh.nodes))[0]
        image = self.generator() @ basis
        matrix = basis.T @ image
        is_linear = np.abs(image - basis @ matrix).max() <= SAME * np.abs(image).max()
        return float(np.linalg.eigvals(matrix).real.max()) if is_linear else 0

    def sizes(self) -> np.ndarray:
        """How much each player's payoffs in one period vary."""
        payoffs = np.vstack([self.play.payoffs, self.values / annuity(self.games.period)])
        return without_zeros(np.maximum(np.ptp(payoffs, axis=0), NEAR * np.abs(payoffs).max(axis=0)))

    def responses(self) -> np.ndarray:
        """How each deciding player's growth moves with the slope of each one's value, through the policies.

        The axes are [whose slope, along which state, nodes, whose growth].
        """
        games, mesh, deciding = self.games, self.mesh, self.games.period.deciding
        responses = np.zeros((len(deciding), len(mesh.axes), mesh.size, len(deciding)))
        if len(deciding) == 1:  # By the envelope theorem, a player's own response is worth nothing to it.
            return responses
        before, spans = games.worth(self.play), np.maximum(np.ptp(self.values, axis=0), NEAR * self.sizes())
        for place, player in enumerate(deciding):
            for along, axis in enumerate(mesh.axes):
                slope, tilted = _TILT * spans[player] / (axis.high - axis.low), self.values.copy()
                tilted[:, player] += slope * (mesh.nodes[:, along] - axis.low)
                moved = games.facing(Spline(mesh, tilted)).follow(self.play)
                responses[place, along] = np.nan_to_num(games.worth(moved) - before)[:, deciding] / slope
        return responses

    def jacobian(self) -> np.ndarray:
        """Of the growth in the values, with those of all deciding players as one vector."""
        mesh, responses = self.mesh, self.responses()
        felt_at = self.play.motion if self.games.period.dynamics._is_discrete else mesh.nodes
        jacobian = np.kron(np.eye(len(responses)), self.generator())
        for along in range(len(mesh.axes)):
            slopes = mesh.weights(felt_at, along)
            jacobian += np.einsum("jni,nm->injm", responses[:, along], slopes).reshape(jacobian.shape)
        return jacobian

    def damping(self) -> np.ndarray:
        """A matrix of artificial viscosity, as in the Lax–Friedrichs scheme, to add to the generator.

        A wiggle in one player's value moves its policy, and so a rival's value by more than itself. On a fine mesh that
        would grow from step to step. The viscosity is zero for smooth values, and the errors are measured without it.
        """
        from scipy.ndimage import maximum_filter

        mesh, damping = self.mesh, np.zeros((self.mesh.size, self.mesh.size))
        if not any(axis.viscosity.any() for axis in mesh.axes):
            return damping
        speeds = np.abs(self.responses()).sum(axis=0).max(axis=-1) + self._drifts()
        for along, speed in enumerate(speeds):
            fastest = maximum_filter(speed.reshape(mesh.shape), _NEIGHBOURS, mode="nearest").ravel()
            damping += _VISCOSITY * fastest[:, None] * mesh.viscosity(along)
        return damping

    def _drifts(self) -> np.ndarray:
        """[states, nodes]. A jump over several cells is no worse than one over a single cell."""
        if not self.games.period.dynamics._is_discrete:
            return np.abs(self.play.motion.T)
        return np.asarray(np.minimum(np.abs(self.play.motion - self.mesh.nodes), self.mesh.cells).T)


def is_time_to_rescale(steps: int) -> bool:
    """After 1, 2, 4, … steps. The values change ever less, and measuring a game's scale takes a search."""
    return steps.bit_count() == 1


def without_zeros(sizes: np.ndarray) -> np.ndarray:
    """A player who gets next to nothing is measured by the others, along the last axis."""
    largest = sizes.max(axis=-1, keepdims=True)
    return np.asarray(np.maximum(sizes, np.where(largest > 0, SAME * largest, 1)))
