"""`Dynamics`: states that move over time."""

import math
from collections.abc import Callable, Mapping
from numbers import Integral
from typing import Any

import numpy as np

from equilibria.errors import InputError, listing, suggestion
from equilibria.game.constraints import Constraint
from equilibria.game.information import moves_taken
from equilibria.game.players import Roster
from equilibria.game.spaces import Interval, as_count, finite_number, finite_or_symbol
from equilibria.tracing.standin import plain

MAX_STATES = 3
MAX_PERIODS = 1000
_KINDS = "decision or state"
_RESERVED = ("period", "time")  # An argument of `policy`, and the index of a path.


class Dynamics:
    """States that move over time, such as goodwill, a stock or a cost. Players see them, and react to nothing else.

    The game's payoff function takes the states by name, and gives one period's payoffs, or their flow.

    Args:
        states: `{name: Interval}`, for one to three states. Each range must hold the whole path of play.
        motion: Takes the states and decisions that it names, and returns `{state: value}`: the next state with
            `discount`, and the state's rate of change with `rate`.
        initial: `{state: value}`, where play starts.
        discount: For discrete time: what a unit of next period's payoff is worth now.
        rate: For continuous time: the rate at which payoffs are discounted.
        periods: The horizon, after which nothing counts: a number of periods or, with `rate`, a length of time.
            By default there is no end.

    Raises:
        InputError: A state is not one number on a finite `Interval`, or starts outside it; both or neither of
            `discount` and `rate` are given; or an endless game is not discounted.

    Examples:
        >>> stock = {"stock": eq.Interval(0, 10)}
        >>> decay = eq.Dynamics(stock, lambda stock, add: {"stock": add - stock / 2}, initial={"stock": 1}, rate=0.5)
        >>> firm = {"firm": {"add": eq.Interval(0, 5)}}
        >>> game = eq.Game(lambda stock, add: {"firm": 2 * stock - add**2 / 2}, firm, dynamics=decay)
        >>> round(eq.solve(game).unique().steady_state["stock"], 3)
        4.0
    """

    def __init__(
        self,
        states: Mapping[str, Interval],
        motion: Callable[..., Any],
        *,
        initial: Mapping[str, float],
        discount: float | None = None,
        rate: float | None = None,
        periods: float | None = None,
    ) -> None:
        self.states = _valid_states(states)
        if not callable(motion):
            raise InputError(
                f"The motion must be a function of the states and decisions, not a {type(motion).__name__}."
            )
        self.motion = motion
        self._require_states(initial, "initial")
        self.initial = {name: finite_or_symbol(initial[name], f"The initial {name}") for name in self.states}
        self._require_within(self._start, "The initial ")
        if (discount is None) == (rate is None):
            raise InputError("Give either discount, for periods, or rate, for continuous time.")
        self.periods = None if periods is None or periods == math.inf else _valid_horizon(periods, rate is None)
        self.discount: Any = None if discount is None else _valid_discount(discount, self.periods)
        self.rate: Any = None if rate is None else _valid_rate(rate, self.periods)

    def __repr__(self) -> str:
        timing = {"discount": self.discount, "rate": self.rate, "periods": self.periods}
        given = ", ".join(f"{name}={value!r}" for name, value in timing.items() if value is not None)
        return f"Dynamics({self.states!r}, {self.motion!r}, initial={self.initial!r}, {given})"

    @property
    def _is_discrete(self) -> bool:
        return self.rate is None

    @property
    def _start(self) -> np.ndarray:
        return np.array([plain(value) for value in self.initial.values()])

    @property
    def _ends(self) -> np.ndarray:
        """The low ends of the states' ranges, and then the high ones."""
        return np.array([(space.low, space.high) for space in self.states.values()]).T

    def _require_fit(
        self, roster: Roster, payoffs: Callable[..., Any], constraints: Mapping[str, Constraint], details: Any
    ) -> None:
        """With the rest of a game."""
        if both := [name for name in self.states if name in roster.arguments]:
            raise InputError(f'A state and a decision are both named "{both[0]}". Give each its own name.')
        names = [*roster.arguments, *self.states]
        functions = {"The payoff function": payoffs, "The motion": self.motion, "details": details}
        for title, function in functions.items():
            if function is not None:
                moves_taken(title, function, names, names, _KINDS)
        for name, constraint in constraints.items():
            if set(moves_taken(f"Constraint {name}", constraint.function, names, names, _KINDS)) <= self.states.keys():
                raise InputError(
                    f"Constraint {name} takes no decision. To limit a state, limit the decisions that move it."
                )

    def _require_states(self, given: Any, title: str) -> None:
        if not isinstance(given, Mapping):
            raise InputError(f"{title} must give {listing(self.states)} by name, not as a {type(given).__name__}.")
        if unknown := [name for name in given if name not in self.states]:
            raise InputError(f'{title} names "{unknown[0]}", which is no state. {suggestion(unknown[0], self.states)}')
        if missing := [name for name in self.states if name not in given]:
            raise InputError(f"{title} needs a value for {listing(missing)}.")

    def _require_within(self, states: np.ndarray, lead: str = "") -> None:
        """The states are along the last axis."""
        for (name, space), values in zip(self.states.items(), np.moveaxis(states, -1, 0), strict=True):
            if len(outside := np.extract(~((space.low <= values) & (values <= space.high)), values)):
                raise InputError(f"{lead}{name} ({outside[0]:.12g}) is outside its range, {space}.")


def _valid_states(states: Any) -> dict[str, Interval]:
    if not isinstance(states, Mapping) or not states or not all(isinstance(name, str) for name in states):
        raise InputError('Dynamics needs its states by name, as in {"stock": Interval(0, 100)}.')
    if len(states) > MAX_STATES:
        raise InputError(f"Dynamics covers up to {MAX_STATES} states, and {listing(states)} are {len(states)}.")
    for name, space in states.items():
        if not isinstance(space, Interval) or space._shape or np.ndim(space.high - space.low):
            raise InputError(f"A state is one number on an Interval, but {name} is {space}.")
        if not 0 < space.high - space.low < math.inf:
            raise InputError(f"The state {name} needs two different, finite ends, between which its path stays.")
        if name in _RESERVED:
            raise InputError(f'A state cannot be named "{name}", which results use. Give it another name.')
    return dict(states)


def _valid_horizon(periods: Any, is_discrete: bool) -> float:
    if not is_discrete:
        if (length := finite_number(periods, "periods")) <= 0:
            raise InputError(f"periods ({length:g}) must be above 0: with rate, it is a length of time.")
        return length
    count = as_count(periods)
    is_whole = isinstance(count, Integral) or (isinstance(count, float) and count.is_integer())
    if not is_whole or isinstance(count, bool) or not 1 <= count <= MAX_PERIODS:
        raise InputError(
            f"periods must be a whole number from 1 to {MAX_PERIODS:,}, not {count!r}. Leave it out for no end."
        )
    return int(count)


def _valid_discount(discount: Any, periods: float | None) -> Any:
    discount = finite_or_symbol(discount, "discount")
    if not 0 <= (number := plain(discount)) <= 1:
        raise InputError(f"discount ({number:g}) must be from 0 to 1. For an interest rate r, it is 1 / (1 + r).")
    if number == 1 and periods is None:
        raise InputError(
            "discount must be below 1, or payoffs without end would be infinite. Lower it, or give periods."
        )
    return discount


def _valid_rate(rate: Any, periods: float | None) -> Any:
    rate = finite_or_symbol(rate, "rate")
    if (number := plain(rate)) < 0:
        raise InputError(f"rate ({number:g}) must not be below 0.")
    if number == 0 and periods is None:
        raise InputError("rate must be above 0, or payoffs without end would be infinite. Raise it, or give periods.")
    return rate
