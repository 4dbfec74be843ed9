"""The installed games: every entry point in the group `equilibria.games`."""

from importlib import metadata

from equilibria.errors import InputError, suggestion
from equilibria.parameters import Model, as_model

GROUP = "equilibria.games"


def game_names() -> list[str]:
    return sorted(metadata.entry_points(group=GROUP).names)


def installed_game(name: str) -> Model:
    entries = metadata.entry_points(group=GROUP)
    matches = [entry for entry in entries if entry.name.replace("_", "-") == name.replace("_", "-")]
    if not matches:
        raise InputError(f'There is no game "{name}". {suggestion(name, sorted(entries.names))}')
    if len(targets := sorted({entry.value for entry in matches})) > 1:
        raise InputError(f'Two installed games are named "{name}": {" and ".join(targets)}. Uninstall one.')
    try:
        function = matches[0].load()
    except Exception as error:
        raise InputError(
            f'The game "{name}" could not be loaded from {targets[0]}: {type(error).__name__}: {error}'
        ) from error
    return as_model(function, matches[0].name)
