"""From the GAME of a command line to the model that it names."""

from pathlib import Path
from typing import Any

from equilibria.errors import InputError
from equilibria.files.text import FileName, located, relative_to
from equilibria.formats.nfg import read_nfg
from equilibria.formats.payoff_sheet import PayoffTable
from equilibria.formats.scenario import read_scenario
from equilibria.formats.source import model_from_source
from equilibria.game.definition import Game
from equilibria.game.models import Model, constant
from equilibria.game.registry import installed_game

_TABLES = (".csv", ".tsv", ".txt", ".xlsx", ".xls")


def load(game: FileName, /, **parameters: Any) -> Game:
    """Build a game from the name that the command line would take.

    Args:
        game: An installed game's name, `file.py:function`, or a .toml, .nfg, .csv or .xlsx file. Only
            `file.py:function` runs code, whether it is given here or named in a .toml scenario.
        **parameters: Values in place of the defaults. A payoff table has no parameters, but takes `decimal`, `sheet`
            and `zero_sum` where the file does not show them.

    Returns:
        The `Game`.

    Raises:
        InputError: There is no such game, its file cannot be read, or a parameter is wrong.

    Examples:
        >>> eq.load("newsvendor", demand="poisson(40)")
        <Game newsvendor: seller (order)>
    """
    return locate(str(game)).build(parameters)


def locate(game: str) -> Model:
    file, _, function = game.rpartition(":")
    suffix = Path(game).suffix.lower()
    if file.lower().endswith(".py"):
        return model_from_source(located(file), function)
    if suffix == ".py":
        return model_from_source(located(game), "")
    if suffix == ".toml":
        return _from_scenario(located(game))
    if suffix == ".nfg":
        return constant(read_nfg(located(game)))
    if suffix in _TABLES:
        return PayoffTable(located(game))
    if suffix and located(game).is_file():
        raise InputError(f"{game} is not a kind of file that holds a game: use .py, .toml, .nfg, .csv or .xlsx.")
    return installed_game(game)


def _from_scenario(path: Path) -> Model:
    game, parameters = read_scenario(path)
    if game.lower().endswith(".toml"):
        raise InputError(f"{path} names another scenario, {game}. Scenarios do not nest: name the game itself.")
    try:
        with relative_to(path.parent):
            return locate(game).with_defaults(parameters)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
