"""What every result says of the data behind its game.

A value that was read from a user's table, such as a sales history, keeps sentences on how in `_accounts`.
"""

import contextlib
import types
from collections.abc import Iterable, Iterator
from typing import Any

from equilibria.game.definition import Game


def standing_notes(game: Game) -> list[str]:
    """The notes that do not depend on what was found."""
    return [*accounts(game), *game.notes]


def accounts(game: Game) -> list[str]:
    """Those of the game's parameters, and of the values that its payoff function names."""
    return accounts_of([*game.parameters.values(), *named_by(game.payoffs)])


def accounts_of(values: Iterable[Any]) -> list[str]:
    members = (member for value in values for member in _members(value))
    return list(dict.fromkeys(text for each in members if hasattr(type(each), "_accounts") for text in each._accounts))


def _members(value: Any) -> Iterable[Any]:
    if isinstance(value, dict):
        return value.values()
    return value if isinstance(value, list | tuple) else [value]


def named_by(function: Any) -> Iterator[Any]:
    """The globals, defaults and enclosed values that a function uses."""
    if isinstance(function, types.FunctionType):
        yield from (function.__globals__.get(name) for name in function.__code__.co_names)
        yield from function.__defaults__ or ()
        for cell in function.__closure__ or ():
            with contextlib.suppress(ValueError):  # It is not yet set.
                yield cell.cell_contents
