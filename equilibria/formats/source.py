"""`file.py:function`: the one form of input that runs code."""

import sys
import traceback
import types
from pathlib import Path

from equilibria.errors import InputError, suggestion
from equilibria.files.text import read_bytes
from equilibria.game.definition import Game
from equilibria.game.models import Model, as_model, constant


def model_from_source(path: Path, name: str) -> Model:
    """The game function (or the Game) called `name` in a Python file, which may import its neighbours."""
    source = read_bytes(path)
    module = types.ModuleType(f"_equilibria_game_{path.stem}")
    module.__file__ = str(path.resolve())
    sys.modules[module.__name__] = module
    if (folder := str(path.resolve().parent)) not in sys.path:
        sys.path.append(folder)
    try:
        exec(compile(source, module.__file__, "exec"), vars(module))
    except (Exception, SystemExit) as error:
        lines = [
            frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == module.__file__
        ]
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
