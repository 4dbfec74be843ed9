"""From the GAME of a command line to the model that it names."""

from pathlib import Path

from equilibria.formats.source import model_from_source
from equilibria.parameters import Model
from equilibria.registry import installed_game


def locate(game: str) -> Model:
    file, _, function = game.rpartition(":")
    if file.lower().endswith(".py"):
        return model_from_source(Path(file), function)
    if game.lower().endswith(".py"):
        return model_from_source(Path(game), "")
    return installed_game(game)
