"""Values on ever finer meshes, until Bellman's equation holds between the nodes too.

Guarantee: the errors of the fit that is kept were measured between the nodes, and at states spread over the ranges.
Cost: one mesh where the values are quadratic, or simpler. Otherwise up to ten, of a bounded size.
"""

import logging
from typing import NamedTuple

import numpy as np

from equilibria.numerics.ranges import NEAR, SAME
from equilibria.numerics.splines import Mesh, Spline
from equilibria.solvers.dynamic.bellman import ValueFunctions, annuity, without_zeros
from equilibria.solvers.dynamic.ending import by_induction, by_integration
from equilibria.solvers.dynamic.endless import endless
from equilibria.solvers.dynamic.period import Period, PeriodPlay, Unsolved

_log = logging.getLogger(__name__)

_MOST_MESHES = 10
_MOST_FAILURES = 3  # Of meshes in a row.
_MOST_NODES = (200, 625, 729)  # By the number of states.
_MOST_UNKNOWNS = 1600  # Values of deciding players at nodes, of which Newton's method solves a dense system.
_MOST_CALLS = 8000  # Of the payoff function, after which no further mesh is begun.
_SETBACK = 3  # A finer mesh whose error is so many times that of the best has failed.
_TESTED_TIMES = 8
_PROBES = 512  # States that are tested whatever the mesh. Each further stage leaves an eighth of them.
_SURPRISE = 10  # A probe whose error is so many times that of the tests beside it has met what the mesh misses.
ROUGH = 0.02  # An error, as a share of the values, above which they are no guide to play;
_USELESS = 1  # and above which they cannot stand in for finer ones that failed.
_STEADY = SAME / 100  # An answer that a finer mesh moves by less is as good as the searches behind it.


class Change(NamedTuple):
    """How far the last refinement moved the answer at the initial state, as shares of it."""

    decisions: float
    values: float


class Fit(NamedTuple):
    """
    Attributes:
        errors: By each of the mesh's tests, the largest among the players, as a share of the values.
        error: The largest that a deciding player has anywhere, which is at the state `worst`.
        is_blind: Whether only the probes see that error, so that the mesh misses a feature of the game altogether.
        regret: The largest error, as an amount.
        first: Play at the initial state.
        motion: That of the states in an endless game, if a spline gives it as exactly as a search would.
    """

    values: ValueFunctions
    errors: np.ndarray
    error: float
    worst: np.ndarray
    is_blind: bool
    regret: float
    first: PeriodPlay
    motion: Spline | None
    change: Change | None = None

    @property
    def passes(self) -> bool:
        return self.error <= self.allowed

    @property
    def is_final(self) -> bool:
        """An answer that stays put is not enough while some states fit so badly that they could hide a better path."""
        is_steady = self.change is not None and max(self.change) < _STEADY
        return bool(max(self.error, self.errors.max()) <= self.allowed or (is_steady and self.error < ROUGH))

    @property
    def allowed(self) -> float:
        """As in any game in stages, a leader's choice is only as exact as the answers that it was compared by."""
        period = self.values.period
        return max(period.tolerance.share, SAME if len(period.order) > 1 else 0)


def fitted(period: Period, mesh: Mesh, guess: ValueFunctions | None = None) -> Fit:
    """The best fit from this mesh on. Raises the reason why the meshes failed, if none is of use."""
    best, failures, calls = None, list[Unsolved](), period.evaluator.calls
    for _ in range(_MOST_MESHES):
        try:
            start = None if failures else best.values if best else guess  # Poor values may have caused a failure.
            best, failures = _better(fit_on(period, mesh, start), best), []
            if best.is_final:
                break
            finer = mesh.refined(best.errors, _worth_splitting(best), _most_nodes(period))
        except Unsolved as failure:
            _log.debug("On %s nodes: %s", mesh.shape, failure)
            failures.append(failure)
            finer = mesh.refined(np.ones(len(mesh.tests)), 0, _most_nodes(period))
        if finer is mesh or len(failures) == _MOST_FAILURES or period.evaluator.calls > calls + _MOST_CALLS:
            break
        mesh = finer
    if best is None or (failures and best.error > _USELESS):
        raise failures[0]
    return best


def _most_nodes(period: Period) -> int:
    return min(_MOST_NODES[len(period.states) - 1], _MOST_UNKNOWNS // len(period.deciding))


def _worth_splitting(fit: Fit) -> float:
    """The worse half at least, since at a pole the worst error never falls."""
    return max(fit.allowed / _SURPRISE, min(NEAR * fit.errors.max(), float(np.median(fit.errors))))


def fit_on(period: Period, mesh: Mesh, guess: ValueFunctions | None) -> Fit:
    dynamics = period.dynamics
    solve = endless if dynamics.periods is None else by_induction if dynamics._is_discrete else by_integration
    values = solve(period, mesh, guess)
    plays = {time: values.games(time).play(mesh.tests, finely=True) for time in tested_times(period)}
    first, probed = values.games(0).play(dynamics._start[None]), values.games(0).play(_probes(period, mesh))
    every = PeriodPlay(*map(np.concatenate, zip(plays.pop(0), first, probed, strict=True)))
    amounts, tests = values.errors(0, every), len(mesh.tests)
    for time, play in plays.items():
        amounts[:tests] = np.maximum(amounts[:tests], values.errors(time, play))
    states, errors = period.states_of(every), amounts / _scales(values, every)
    deciders = errors[:, period.deciding].max(axis=1)
    _log.debug("On %s nodes, the error is %.3g.", mesh.shape, deciders.max())
    return Fit(
        values=values,
        errors=_by_tests(mesh, states, errors.max(axis=1)),
        error=float(deciders.max()),
        worst=states[deciders.argmax()],
        is_blind=bool(deciders.max() > max(ROUGH, _SURPRISE * deciders[:tests].max())),
        regret=float(amounts[:, period.deciding].max()),
        first=first,
        motion=_motion(values, every),
    )


def _probes(period: Period, mesh: Mesh) -> np.ndarray:
    return mesh.probes(max(_PROBES // 8 ** (len(period.order) - 1), 8))


def _by_tests(mesh: Mesh, states: np.ndarray, errors: np.ndarray) -> np.ndarray:
    """The tests come first among the states. The error of any other goes to those beside it, if they missed it."""
    by_tests, others = np.split(errors.copy(), [len(mesh.tests)])
    beside = mesh.tests_beside(states[len(by_tests) :])
    is_missed = others > _SURPRISE * by_tests[beside].max(axis=1)
    np.maximum.at(by_tests, beside[is_missed], others[is_missed, None])
    return by_tests


def _motion(values: ValueFunctions, tests: PeriodPlay) -> Spline | None:
    period, mesh = values.period, values.mesh
    if period.dynamics.periods is not None:
        return None
    motion = Spline(mesh, values.games(0).play(mesh.nodes).motion)
    drift = np.abs(motion.values - period.dynamics._is_discrete * mesh.nodes).max(axis=0)
    is_exact = (np.abs(motion(period.states_of(tests)) - tests.motion) <= _STEADY * drift).all()
    return motion if is_exact else None


def tested_times(period: Period) -> list[float]:
    """The first, and then ever closer toward the end, where the values change fastest."""
    if (horizon := period.dynamics.periods) is None:
        return [0]
    if period.dynamics._is_discrete:
        return np.unique(horizon - np.rint(np.geomspace(1, horizon, 2 * _TESTED_TIMES))).tolist()
    return (horizon * (1 - np.linspace(1, 0, _TESTED_TIMES, endpoint=False) ** 2)).tolist()


def _scales(values: ValueFunctions, play: PeriodPlay) -> np.ndarray:
    """The size of each value there, unless the values vary by less: a large constant must not hide an error."""
    there = values.at(0)(values.period.states_of(play))
    both = np.vstack([there, annuity(values.period) * play.payoffs])
    variation = np.maximum(np.ptp(both, axis=0), NEAR * np.abs(both).max(axis=0))
    return without_zeros(np.minimum(np.abs(there) + np.median(np.abs(both), axis=0), variation))


def _better(fit: Fit, best: Fit | None) -> Fit:
    if best is None:
        return fit
    if not (fit.error <= _SETBACK * best.error or best.error > _USELESS):
        raise Unsolved("A finer mesh gave larger errors.")
    return fit._replace(change=_change(best, fit))


def _change(before: Fit, after: Fit) -> Change:
    period, start = after.values.period, after.values.period.dynamics._start
    problem, point = after.values.games(0).whole, after.first.points[0]
    moves = np.abs(point - before.first.points[0]) / (np.abs(point) + 10 * NEAR * problem.step_scale(point))
    values = after.values.at(0)(start)
    sizes = without_zeros(np.abs(values) + annuity(period) * np.abs(after.first.payoffs[0]))
    shifts = np.abs(values - before.values.at(0)(start)) / np.maximum(sizes, NEAR * np.abs(after.values.at(0).level))
    return Change(float(moves[problem.is_interval].max()), float(shifts[period.deciding].max()))
