"""A scenario: a .toml file that names a game and gives it parameters."""

import tomllib
from pathlib import Path
from typing import Any

from equilibria.errors import InputError, suggestion
from equilibria.files.text import read_text

FORMAT = 1
MAX_CHARACTERS = 5_000_000
_KEYS = ("game", "parameters", "format")


def read_scenario(path: Path) -> tuple[str, dict[str, Any]]:
    """The game, as the command line would name it, and the parameters. A part of one is keyed "demand.sd"."""
    text = read_text(path)
    if len(text) > MAX_CHARACTERS:
        raise InputError(f"{path} is over {MAX_CHARACTERS:,} characters long. Put long data in a history file.")
    try:
        content = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        cause = "its brackets nest too deeply" if isinstance(error, RecursionError) else error
        raise InputError(
            f"{path} is not valid TOML: {cause}. Numbers take a decimal point; text and paths, 'single quotes'."
        ) from None
    version = content.get("format", 1)
    if type(version) is not int or not 1 <= version <= FORMAT:
        raise InputError(f"{path} has format {version!r:.20}, and this version of Equilibria reads format {FORMAT}.")
    for key in content:
        if key not in _KEYS:
            raise InputError(
                f'{path} has the unknown key "{key}". {suggestion(key, _KEYS)} Parameters go under [parameters].'
            )
    game, parameters = content.get("game"), content.get("parameters", {})
    if not isinstance(game, str) or not isinstance(parameters, dict):
        raise InputError(f'{path} needs a line such as game = "echelon", and any parameters under [parameters].')
    flat: dict[str, Any] = {}
    for name, value in parameters.items():
        flat |= {f"{name}.{part}": v for part, v in value.items()} if isinstance(value, dict) else {name: value}
    return game, flat
