"""A solution in the user's terms: by the names of states, decisions and players."""

import contextlib
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import cloudpickle
import numpy as np

from equilibria.errors import InputError, listing
from equilibria.game.definition import Game, paid
from equilibria.game.dynamics import Dynamics
from equilibria.game.points import actions_at
from equilibria.game.spaces import finite_number
from equilibria.results.names import elements
from equilibria.solvers.continuous.verify import snapped
from equilibria.solvers.dynamic.paths import states_at
from equilibria.solvers.dynamic.period import Unsolved
from equilibria.solvers.dynamic.solution import MarkovSolution

_MOST_PERIODS = 10_000  # Of a path.
_TIMES = 101  # At which a path in continuous time is given.


@dataclass(frozen=True, eq=False)
class Policies:
    """`game` is the first period, whose points hold the decisions alone."""

    game: Game
    solution: MarkovSolution

    def __reduce__(self) -> tuple[Any, ...]:
        """It holds the user's functions, which plain pickling would refuse."""
        return _unpickled, (cloudpickle.dumps((self.game, self.solution)),)

    @property
    def dynamics(self) -> Dynamics:
        return self.solution.period.dynamics

    @property
    def end(self) -> float:
        """The horizon, or the time by which play has all but settled."""
        course = self.solution.course
        return float(course.times[-1] + 2 * course.cycle)

    def points(self, time: float, states: np.ndarray) -> np.ndarray:
        """The decisions at each of the states."""
        points = self.solution.decisions(time, states)
        exact = snapped(self.solution.best.values.games(0).whole, points)
        return exact[:, : self.solution.period.size]

    def utilities(self, time: float, states: np.ndarray) -> np.ndarray:
        return self.solution.values(time, states)[:, :-1]

    def steady_state(self) -> dict[str, Any] | None:
        if (steady := self.solution.steady_state) is None:
            return None
        steady = self.solution.period.snapped(steady)
        states = dict(zip(self.dynamics.states, steady.tolist(), strict=True))
        return states | actions_at(self.game, self.points(0, steady[None])[0])

    def policy(self, states: Mapping[str, Any], period: Any) -> dict[str, Any]:
        time, rows, shape = self._asked("policy", states, period)
        with _answering():
            found = [actions_at(self.game, point) for point in self.points(time, rows)]
        return {name: _shaped([actions[name] for actions in found], shape) for name in found[0]}

    def value(self, states: Mapping[str, Any], period: Any) -> dict[str, Any]:
        time, rows, shape = self._asked("value", states, period)
        with _answering():
            payoffs = self.solution.period.evaluator.sign * self.utilities(time, rows) + 0.0
        return {name: _shaped(column, shape) for name, column in zip(paid(self.game), payoffs.T.tolist(), strict=True)}

    def _asked(self, title: str, states: Mapping[str, Any], period: Any) -> tuple[float, np.ndarray, tuple[int, ...]]:
        """The time, the states [n, states], and the shape in which they were given."""
        self.dynamics._require_states(states, title)
        try:
            columns = np.broadcast_arrays(*(np.asarray(states[name], dtype=float) for name in self.dynamics.states))
        except (TypeError, ValueError):
            columns = ()
        if not (columns and columns[0].size):
            raise InputError(f"{title} takes a number for {listing(states)}, or arrays of them that broadcast.")
        rows = np.stack(columns, axis=-1).reshape(-1, len(columns))
        self.dynamics._require_within(rows)
        return self._time(period), rows, columns[0].shape

    def _time(self, period: Any) -> float:
        """The last period is one before the end, but a flow of time goes on to the very end."""
        horizon = self.dynamics.periods
        return self._valid_time(period, "period", math.inf if horizon is None else horizon - self.dynamics._is_discrete)

    def _valid_time(self, given: Any, name: str, last: float) -> float:
        time, is_discrete = finite_number(given, name), self.dynamics._is_discrete
        if not 0 <= time <= last or (is_discrete and not time.is_integer()):
            kind, end = "a whole number" if is_discrete else "a time", "up" if last == math.inf else f"to {last:,g}"
            raise InputError(f"{name} ({time:g}) must be {kind} from 0 {end}.")
        return time

    def path(self, until: Any) -> Any:
        import pandas as pd

        dynamics = self.dynamics
        times = self._times(self.end if until is None else until)
        with _answering():
            states = states_at(self.solution.motion, dynamics, times)
            if np.isnan(states).any():
                raise Unsolved("The path cannot be followed that far, since the policy jumps back and forth.")
            decided = pd.DataFrame([elements(actions_at(self.game, point)) for point in self._along(times, states)])
        table = pd.DataFrame(states, columns=list(dynamics.states)).join(decided)
        return table.set_index(pd.Index(times, name="period" if dynamics._is_discrete else "time"))

    def _times(self, until: Any) -> np.ndarray:
        is_discrete = self.dynamics._is_discrete
        end = self._valid_time(
            until, "The end of a path", self.dynamics.periods or (_MOST_PERIODS if is_discrete else math.inf)
        )
        return np.arange(int(end) + 1) if is_discrete else np.linspace(0, end, _TIMES if end else 1)

    def _along(self, times: np.ndarray, states: np.ndarray) -> np.ndarray:
        """The decisions. After the last period, there are none."""
        dynamics = self.dynamics
        states = np.clip(states, *dynamics._ends)
        if dynamics.periods is None:
            return self.points(0, states)
        count = len(times) - (dynamics._is_discrete and times[-1] == dynamics.periods)
        return np.vstack([self.points(times[row], states[[row]]) for row in range(count)])


def _unpickled(pickled: bytes) -> Policies:
    return Policies(*cloudpickle.loads(pickled))


@contextlib.contextmanager
def _answering() -> Iterator[None]:
    """A state that no search had met may have no answer."""
    try:
        with np.errstate(all="ignore"):
            yield
    except Unsolved as reason:
        raise InputError(str(reason)) from None


def _shaped(values: list[Any], shape: tuple[int, ...]) -> Any:
    return np.reshape(values, shape + np.shape(values[0])) if shape else values[0]
