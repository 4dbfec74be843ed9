"""What every result says of the data behind its game.

A value that was read from a user's table, such as a sales history, keeps sentences on how in `_accounts`.
"""

from collections.abc import Iterable
from typing import Any

from equilibria.game.definition import Game
from equilibria.usercode.functions import named_by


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
