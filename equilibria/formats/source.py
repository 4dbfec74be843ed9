"""`file.py:function`: the one form of input that runs code."""

import traceback
from pathlib import Path

from equilibria.errors import InputError, suggestion
from equilibria.files.text import read_bytes
from equilibria.game.definition import Game
from equilibria.game.models import Model, as_model, constant
from equilibria.usercode.neighbours import folder_at


def model_from_source(path: Path, name: str) -> Model:
    """The game function (or the Game) called `name` in a Python file, which may import its neighbours."""
    source, file = read_bytes(path), path.resolve()
    try:
        module = folder_at(file.parent).run(file, source)
    except (Exception, SystemExit) as error:
        lines = [frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == str(file)]
        where = f", line {lines[-1]}" if lines else ""
        raise InputError(f"{path}{where} failed to run: {type(error).__name__}: {error}") from error
    if name not in vars(module):
        own = [
            key
            for key, value in vars(module).items()
            if isinstance(value, Game) or (callable(value) and getattr(value, "__module__", "") == module.__name__)
        ]
        problem = f'{path} has no function "{name}".' if name else f"Name the game's function, as in {path}:function."
        raise InputError(f"{problem} {suggestion(name, own)}")
    found = vars(module)[name]
    return constant(found, name) if isinstance(found, Game) else as_model(found, name)
