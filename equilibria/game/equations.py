"""`Equation`: variables that nobody chooses."""

import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from equilibria.errors import InputError, PayoffError, listing
from equilibria.game.spaces import Interval
from equilibria.tracing.standin import StandIn


class Equation:
    """Variables that nobody chooses, such as a price that clears a market, or the buyer who is just willing to wait.

    They make the function zero, with later stages answering. A variable may also rest at the top of its range if the
    function is positive there, and at the bottom if it is negative there.

    Args:
        variables: `{name: Interval}`. Like decisions, they have a place in `stages`, and the payoffs take them.
        function: Takes the variables, decisions and chance moves that it names. It returns one value or, for several
            variables, `{variable: value}`.

    Raises:
        InputError: There is no variable, one is not a single number on an `Interval`, or `function` is not callable.

    Examples:
        >>> clears = eq.Equation({"price": eq.Interval(0, 10)}, lambda price, q: 10 - price - q)
        >>> firm = {"firm": {"q": eq.Interval(0, 10)}}
        >>> game = eq.Game(lambda q, price: {"firm": price * q - q**2 / 2}, firm, equations={"market": clears})
        >>> eq.solve(game).unique().actions  # The firm takes the price as given.
        {'q': 5.0, 'price': 5.0}
    """

    def __init__(self, variables: Mapping[str, Interval], function: Callable[..., Any]) -> None:
        if not isinstance(variables, Mapping) or not variables:
            raise InputError('An Equation needs at least one variable, as in {"price": Interval(0, 100)}.')
        for name, space in variables.items():
            if not isinstance(space, Interval) or space._shape or np.ndim(space.high - space.low):
                raise InputError(f"An Equation's variable is one number on an Interval, but {name} is {space}.")
        if not callable(function):
            raise InputError(f"An Equation needs a function of its variables, not a {type(function).__name__}.")
        self.variables, self.function = dict(variables), function

    def __repr__(self) -> str:
        return f"Equation({self.variables!r}, {self.function!r})"

    def _values(self, name: str, arguments: Mapping[str, Any]) -> dict[str, Any]:
        values = self.function(**arguments)
        # A stand-in is asked about first, since a proof takes any other test of its type for a branch.
        if len(self.variables) == 1 and (isinstance(values, StandIn) or not isinstance(values, Mapping | None)):
            values = dict.fromkeys(self.variables, values)
        if not isinstance(values, Mapping) or values.keys() != self.variables.keys():
            raise PayoffError(f"the equation {name} must return a dict with a value for {listing(self.variables)}.")
        numbers = [np.asarray(value) for value in values.values() if not isinstance(value, StandIn)]
        if any(value.dtype == bool for value in numbers):
            raise PayoffError(f"the equation {name} gave true or false. Return the difference of its two sides.")
        return dict(values)

    def _residual(self, variable: str, x: Any, value: Any) -> Any:
        """The natural residual of a complementarity problem, which is zero just where the variable may rest."""
        space = self.variables[variable]
        low, high = space._traced or (space.low, space.high)
        if math.isfinite(space.high):
            value = np.minimum(value, high - x)
        return np.maximum(value, low - x) if math.isfinite(space.low) else value
