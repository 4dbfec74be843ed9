"""The arguments and options that commands share."""

import itertools
import re
from pathlib import Path
from typing import Annotated, Any

import typer

from equilibria.errors import InputError
from equilibria.game.models import Model
from equilibria.game.registry import game_names
from equilibria.sweeps.values import values_of


def _complete_game(incomplete: str) -> list[str]:
    return [name for name in game_names() if name.startswith(incomplete)]


GameName = Annotated[
    str,
    typer.Argument(
        metavar="GAME",
        help="A name from `equilibria list`, file.py:function, or a .toml, .nfg, .csv or .xlsx file.",
        autocompletion=_complete_game,
        show_default=False,
    ),
]
Settings = Annotated[
    list[str] | None,
    typer.Argument(metavar="[NAME=VALUE]...", help="Parameters; see `equilibria describe GAME`.", show_default=False),
]
Json = Annotated[bool, typer.Option("--json", help="Print JSON alone on standard output.")]
Force = Annotated[bool, typer.Option("--force", help="Replace output files that exist.")]
Plot = Annotated[Path | None, typer.Option(metavar="FILE", help="Draw the answer to a .png, .svg or .pdf file.")]
Figures = Annotated[
    list[str] | None, typer.Option("--figures", metavar="NAME,...", help="The columns that --plot draws.")
]
Out = Annotated[Path | None, typer.Option(metavar="FILE", help="Write the rows to a .csv, .xlsx or .json file.")]
Workers = Annotated[int | None, typer.Option(metavar="N", help="Local processes; by default, as many as pay.")]
Compare = Annotated[bool, typer.Option("--compare", help="Add the optimum and the gap to the figures.")]
Symbols = Annotated[
    list[str] | None,
    typer.Option("--of", metavar="NAME", help="A parameter that stays a symbol; by default, all. May be repeated."),
]
Best = Annotated[
    list[str] | None,
    typer.Option(metavar="FIGURE", help="Label by the case where it is highest; for -FIGURE, lowest. May be repeated."),
]


def pairs(settings: list[str] | None) -> dict[str, str]:
    """`["a=1", "b=2"]` as `{"a": "1", "b": "2"}`."""
    found: dict[str, str] = {}
    for setting in settings or []:
        name, equals, value = (part.strip() for part in setting.partition("="))
        if not (name and equals and value):
            raise InputError(f'"{setting}" is not name=value. Write it with no spaces around the =, or in quotes.')
        if name in found:
            raise InputError(f"{name} was given twice: as {found[name]} and as {value}.")
        found[name] = value
    return found


def split_names(lists: list[str] | None) -> list[str] | None:
    """`["a,b", "q[0,1]"]` as `["a", "b", "q[0,1]"]`."""
    return [name for text in lists for name in re.split(r",(?![^[]*])", text)] if lists else None


def chosen_and_fixed(of: list[str] | None, settings: list[str] | None) -> tuple[list[str] | None, dict[str, str]]:
    """The names that an option gives, and the values that are set. In `--of a b`, b is left among the settings."""
    bare = [setting for setting in settings or [] if of and "=" not in setting]
    return split_names(of and [*of, *bare]), pairs([setting for setting in settings or [] if setting not in bare])


def drawn(figures: list[str] | None, plot: Path | None) -> list[str] | None:
    if figures and not plot:
        raise InputError("--figures chooses what is drawn, so it needs --plot FILE.")
    return split_names(figures)


def is_range(text: str) -> bool:
    return ":" in text and text[0] in "+-.:0123456789"


def ranges_in(given: dict[str, str], example: str) -> dict[str, Any]:
    """The settings that are written low:high."""
    ranges = {name: text.split(":") for name, text in given.items() if is_range(text)}
    if not ranges or any(len(ends) != 2 for ends in ranges.values()):
        raise InputError(f"Give each parameter to vary a range low:high, with no step, as in {example}.")
    return ranges


def cases_in(model: Model, given: dict[str, str]) -> tuple[dict[str, str], dict[str, dict[str, Any]] | None]:
    """The settings that are one value, and a case for each combination of those that are lists.

    The leader "none" leaves the game's own order of play.
    """
    lists: dict[str, Any] = {
        name: listed for name, text in given.items() if (listed := values_of(name, text)) != [text]
    }
    cases = {}
    for values in itertools.product(*lists.values()) if lists else ():
        case = dict(zip(lists, values, strict=True))
        name = ", ".join(f"{key}={value}" for key, value in case.items())
        unled = case.get("leader") == "none" and "leader" not in model.parameters
        cases[name] = case | {"leader": None} if unled else case
    return {name: text for name, text in given.items() if name not in lists}, cases or None
