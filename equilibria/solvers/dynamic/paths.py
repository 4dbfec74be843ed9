"""The path of play from the initial state, and where it comes to rest."""

import itertools
import math
import warnings
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from equilibria.game.dynamics import Dynamics
from equilibria.numerics.ranges import EXACT, NEAR, SAME

Motion = Callable[[float, np.ndarray], np.ndarray]  # At a time, that of some states [n, states] under the policies.

_MOST_STEPS = 1500
_STUCK_STEPS = 200
_ROUGH = 1e-5  # The integrator's accuracy for a path that only shows where play goes,
_FINE = 1e-8  # and for one that a user sees.
_LEEWAY = NEAR / 10  # The share of a range by which a path may overshoot an end that it only tends to.
_NEARLY_THERE = 0.02  # The share of the way that may be left to a steady state, for a path to end there.
_LOOKS = 1.25  # The factor by which a path grows between two looks for its end.
_NEWTON_ROUNDS = 8
_LONGEST = 1e9  # In annuities.


class Course(NamedTuple):
    """The states [n, states] that play goes through. If it leaves the ranges, only the last is outside."""

    times: np.ndarray
    states: np.ndarray
    steady: np.ndarray | None = None
    cycle: int = 0  # The periods after which it repeats itself, if it does.

    def is_stuck(self) -> bool:
        """Whether its last steps hardly moved, as an integrator's do where the motion jumps back and forth."""
        spread = np.ptp(self.states[-_STUCK_STEPS:], axis=0)
        return len(self.times) > _STUCK_STEPS and bool((spread <= NEAR * self.extent()).all())

    def extent(self) -> np.ndarray:
        """The largest size of each state."""
        return np.asarray(np.abs(self.states).max(axis=0))

    def leaves(self, low: np.ndarray, high: np.ndarray) -> bool:
        return bool(is_outside(self.states, low, high).any())


def is_outside(states: np.ndarray, low: np.ndarray, high: np.ndarray) -> np.ndarray:
    leeway = _LEEWAY * (high - low)
    return np.asarray((states < low - leeway) | (states > high + leeway))


def course_of(motion: Motion, dynamics: Dynamics) -> Course:
    """To the end of the horizon, or until it is clear where play comes to rest."""
    times, states, steady, next_look = [0.0], [dynamics._start], None, 1
    for time, state in itertools.islice(_steps(motion, dynamics), _MOST_STEPS):
        times.append(time)
        states.append(state)
        if is_outside(state, *dynamics._ends).any():
            break
        if dynamics.periods is None and len(times) > next_look:
            if (steady := _steady_state(motion, dynamics, np.array(states))) is not None:
                break
            if dynamics._is_discrete and (cycle := _cycle(dynamics, np.array(states))):
                return Course(np.array(times), np.array(states), None, cycle)
            if not dynamics._is_discrete and Course(np.array(times), np.array(states)).is_stuck():
                break
            next_look = math.ceil(_LOOKS * len(times))
    return Course(np.array(times), np.array(states), steady)


def _cycle(dynamics: Dynamics, states: np.ndarray) -> int:
    """How many periods ago play was last in the same state, or 0."""
    is_same = (np.abs(states[-2::-1] - states[-1]) <= EXACT * np.ptp(dynamics._ends, axis=0)).all(axis=1)
    return int(is_same.argmax()) + 1 if is_same.any() else 0


def _steps(motion: Motion, dynamics: Dynamics) -> Iterator[tuple[float, np.ndarray]]:
    if dynamics._is_discrete:
        state = dynamics._start
        for period in itertools.count() if dynamics.periods is None else range(int(dynamics.periods)):
            yield period + 1, (state := _from_within(motion, dynamics, period, state))
    else:
        for integrator in _integrating(motion, dynamics, dynamics.periods or _LONGEST / dynamics.rate, _ROUGH):
            yield integrator.t, integrator.y.copy()


def _from_within(motion: Motion, dynamics: Dynamics, time: float, state: np.ndarray) -> np.ndarray:
    """An integrator tries states a little beyond those that the path reaches, where the game may be undefined."""
    return np.asarray(motion(time, np.clip(state, *dynamics._ends)[None])[0])


def _integrating(motion: Motion, dynamics: Dynamics, until: float, accuracy: float) -> Iterator[Any]:
    """The integrator, after each of its steps."""
    from scipy.integrate import LSODA

    def drift(time: float, state: np.ndarray) -> np.ndarray:
        return _from_within(motion, dynamics, time, state)

    # From a state that is all but at rest, the integrator's own first step would be vast.
    widths, start = np.ptp(dynamics._ends, axis=0), dynamics._start
    pace = max(np.abs(drift(0, start) / widths).max(), dynamics.rate, 1 / until)
    integrator = LSODA(
        drift, 0, start, until, first_step=accuracy**0.5 / pace, rtol=accuracy, atol=NEAR * accuracy * widths
    )
    while integrator.status == "running":
        with warnings.catch_warnings(action="ignore", category=UserWarning):  # A failure shows in the status.
            integrator.step()
        if integrator.status != "failed":
            yield integrator


def _steady_state(motion: Motion, dynamics: Dynamics, states: np.ndarray) -> np.ndarray | None:
    """One that attracts, and that the last of the states has all but reached."""
    last, widths = np.clip(states[-1], *dynamics._ends), np.ptp(dynamics._ends, axis=0)
    unit = np.maximum(np.ptp(states, axis=0), NEAR * widths)
    if (rest := _rest_point(motion, dynamics, last, unit)) is None:
        return None
    state, jacobian = rest
    if (np.abs(last - state) <= SAME * NEAR * widths).all():  # Play that is there stays, though a nudge may set it off.
        return state
    left, sizes, right = np.linalg.svd(jacobian)
    if not (is_neutral := sizes <= SAME * sizes.max()).any():
        return state if _attracts(jacobian, dynamics) else None
    # On a continuum of rest points, the path ends at the one with the same conserved sums, such as a total of stocks.
    sums, directions, way = left.T[is_neutral], right[is_neutral].T, (last - state) / unit
    shift = directions @ np.linalg.lstsq(sums @ directions, sums @ way)[0]
    is_there = np.abs(way).max() < NEAR and _attracts(jacobian, dynamics)
    return np.clip(state + shift * unit, *dynamics._ends) if is_there else None


def _rest_point(
    motion: Motion, dynamics: Dynamics, start: np.ndarray, unit: np.ndarray
) -> tuple[np.ndarray, np.ndarray] | None:
    """One nearby, by Newton's method, with the Jacobian there. It stops short of an end, where there may be a pole."""
    (low, high), state = dynamics._ends, start
    for _ in range(_NEWTON_ROUNDS):
        drift, jacobian = _linearised(motion, dynamics, state, unit)
        step = np.linalg.lstsq(jacobian, -drift, rcond=SAME)[0]
        is_solved = np.abs(jacobian @ step + drift).max() <= NEAR * np.abs(drift).max() + EXACT
        state = np.clip(state + step * unit, low + EXACT * unit, high - EXACT * unit)
        if not is_solved or (np.abs(state - start) > _NEARLY_THERE * unit).any():
            return None
        if np.abs(step).max() < SAME:
            return state, jacobian
    return None


def _linearised(motion: Motion, dynamics: Dynamics, state: np.ndarray, unit: np.ndarray) -> tuple[np.ndarray, ...]:
    """How the states move there, and how that changes with each, all in units."""
    inward = np.where(state < dynamics._ends.mean(axis=0), 1, -1) * NEAR / 10
    states = np.vstack([state, state + np.diag(inward * unit)])
    drifts = (motion(0, states) - dynamics._is_discrete * states) / unit
    return drifts[0], (drifts[1:] - drifts[0]).T / inward


def _attracts(jacobian: np.ndarray, dynamics: Dynamics) -> bool:
    """A direction in which nothing moves does no harm, but one in which play swings for ever does."""
    roots = np.linalg.eigvals(jacobian)
    roots = roots[np.abs(roots) > SAME * np.abs(roots).max()]
    growth = np.abs(roots + 1) - 1 if dynamics._is_discrete else roots.real
    return bool((growth < -NEAR / 10 * np.abs(roots)).all())


def states_at(motion: Motion, dynamics: Dynamics, times: np.ndarray) -> np.ndarray:
    """At ascending times from 0, which in discrete time are all the periods. NaN where it cannot be followed."""
    states = np.full((len(times), len(dynamics.states)), np.nan)
    states[0] = dynamics._start
    if dynamics._is_discrete:
        for period, state in itertools.islice(_steps(motion, dynamics), len(times) - 1):
            states[int(period)] = state
    elif times[-1]:
        for integrator in itertools.islice(_integrating(motion, dynamics, times[-1], _FINE), _MOST_STEPS):
            is_passed = (integrator.t_old < times) & (times <= integrator.t)
            states[is_passed] = integrator.dense_output()(times[is_passed]).T
    return states
