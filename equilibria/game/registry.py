"""The installed games and studies: the entry points in the groups `equilibria.games` and `equilibria.studies`."""

from collections.abc import Callable, Iterable
from importlib import metadata
from typing import Any

from equilibria.errors import InputError, suggestion
from equilibria.game.models import Model, as_model

_GROUPS = {"game": "equilibria.games", "study": "equilibria.studies"}


def game_names() -> list[str]:
    return sorted(metadata.entry_points(group=_GROUPS["game"]).names)


def study_names() -> list[str]:
    return sorted(metadata.entry_points(group=_GROUPS["study"]).names)


def installed_game(name: str) -> Model:
    return as_model(*_loaded("game", name))


def installed_study(name: str) -> Callable[[], Iterable[Any]]:
    """A function that yields named tuples of `claim`, `paper`, `ours`, `verdict` and `reason`."""
    return _loaded("study", name)[0]


def _loaded(kind: str, name: str) -> tuple[Any, str]:
    entries = metadata.entry_points(group=_GROUPS[kind])
    matches = [entry for entry in entries if entry.name.replace("_", "-") == name.replace("_", "-")]
    if not matches:
        raise InputError(f'There is no {kind} "{name}". {suggestion(name, sorted(entries.names))}')
    if len(targets := sorted({entry.value for entry in matches})) > 1:
        raise InputError(f'Two packages install a {kind} named "{name}": {" and ".join(targets)}. Uninstall one.')
    try:
        return matches[0].load(), matches[0].name
    except Exception as error:
        raise InputError(
            f'The {kind} "{name}" could not be loaded from {targets[0]}: {type(error).__name__}: {error}'
        ) from error
