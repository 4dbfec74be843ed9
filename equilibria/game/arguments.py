"""Coordinates as the arguments that a user's function takes."""

import dis
import types
from typing import Any

import numpy as np

from equilibria.game.definition import Game
from equilibria.game.players import Argument
from equilibria.game.points import actions_at
from equilibria.game.spaces import Interval
from equilibria.usercode.functions import codes_in, named_by


def arguments_at(game: Game, point: Any, names: list[str] | None = None) -> dict[str, Any]:
    """The decisions at one point, as a user's function takes them: in a game of arrays, as NumPy's own types."""
    arguments = game._roster.arguments
    if not game._roster.packed:
        actions = actions_at(game, point)
        return actions if names is None or len(actions) == len(names) else {name: actions[name] for name in names}
    point = np.array(point, dtype=float)
    return {
        name: _values(arguments[name], point[arguments[name].dims]) for name in (arguments if names is None else names)
    }


def unpacked(argument: Argument, points: np.ndarray) -> np.ndarray:
    """An argument's values at the points [n, d], in shape [n, ...]."""
    dims = argument.dims
    first = dims.flat[0]
    if dims.flat[-1] - first + 1 == dims.size:
        return _values(argument, points[:, first : first + dims.size].reshape(len(points), *dims.shape))
    return _values(argument, points.take(dims, axis=1))


def _values(argument: Argument, coordinates: np.ndarray) -> np.ndarray:
    space, _, _, fixed = argument
    if not isinstance(space, Interval):
        return space.values[coordinates.astype(np.intp)]
    return coordinates if fixed is None else coordinates + fixed


def protected(values: np.ndarray) -> np.ndarray:
    """Integers overflow and booleans do not add; code that needs them gets them in the flat form."""
    values = values.astype(float) if values.dtype.kind in "biu" else values
    values.setflags(write=False)
    return values


def inverts(function: Any) -> bool:
    """Whether a payoff, or a helper that it names, uses `~`. On Python's own numbers, `~(x > 0)` is always true."""
    functions = [each for each in (function, *named_by(function)) if isinstance(each, types.FunctionType)]
    return any(dis.opmap["UNARY_INVERT"] in code.co_code[::2] for each in functions for code in codes_in(each.__code__))


def as_numpy(arguments: dict[str, Any]) -> dict[str, Any]:
    return {name: np.array(x)[()] if isinstance(x, int | float) else x for name, x in arguments.items()}
