"""The arguments that `characterize` and `report` share: values, ranges, cases and assumptions."""

import shlex
from typing import Annotated, Any, NamedTuple

import typer

from equilibria.analysis.variants import Range
from equilibria.cli.arguments import cases_in, chosen_and_fixed, is_range, pairs, ranges_in, split_names
from equilibria.errors import InputError
from equilibria.formats.locate import locate
from equilibria.game.models import Model

Settings = Annotated[
    list[str] | None,
    typer.Argument(
        metavar="[NAME=VALUE | NAME=LOW:HIGH | NAME=A,B]...",
        help="A value makes a parameter a number, a range bounds it and is mapped, and a list makes cases.",
        show_default=False,
    ),
]
Given = Annotated[
    list[str] | None, typer.Option(metavar="TEXT", help='An assumption, such as "c < a". May be repeated.')
]
Case = Annotated[
    list[str] | None, typer.Option(metavar='"NAME: VALUES"', help='As in "alone: direct=false". May be repeated.')
]
SolveFor = Annotated[str | None, typer.Option(metavar="NAME", help="The parameter whose thresholds are given.")]


class Question(NamedTuple):
    model: Model
    symbols: list[str] | None
    fixed: dict[str, str]
    ranges: dict[str, tuple[float, float]]
    cases: dict[str, Any] | None
    best: str | list[str] | None

    @classmethod
    def read(
        cls, game: str, settings: list[str] | None, of: list[str] | None, case: list[str] | None, best: list[str] | None
    ) -> "Question":
        model, (names, values), figures = locate(game), chosen_and_fixed(of, settings), split_names(best)
        ranges = _ranges(values)
        fixed, listed = cases_in(model, {name: text for name, text in values.items() if name not in ranges})
        names = names and [*names, *(name for name in ranges if name not in names)]
        cases = _crossed(_named(case), listed)
        return cls(model, names, fixed, ranges, cases, figures[0] if figures and len(figures) == 1 else figures)


def _ranges(values: dict[str, str]) -> dict[str, tuple[float, float]]:
    if not any(map(is_range, values.values())):
        return {}
    ranges = {name: Range(name, ends, whole=False) for name, ends in ranges_in(values, "c=0:1").items()}
    return {name: (ends.low, ends.high) for name, ends in ranges.items()}


def _named(texts: list[str] | None) -> dict[str, dict[str, Any]]:
    cases: dict[str, dict[str, Any]] = {}
    for text in texts or ():
        name, colon, settings = (part.strip() for part in text.partition(":"))
        if not (name and colon):
            raise InputError(f'"{text}" is not a case. Give its name and its values, as in "alone: direct=false".')
        if name in cases:
            raise InputError(f'Two cases are named "{name}". Give each its own name.')
        try:
            cases[name] = dict(pairs([word.rstrip(",") for word in shlex.split(settings)]))
        except ValueError as error:
            raise InputError(f'In the case "{name}": {error}') from None
    return cases


def _crossed(named: dict[str, Any], listed: dict[str, Any] | None) -> dict[str, Any] | None:
    if not (named and listed):
        return named or listed
    return {f"{name}, {other}": named[name] | listed[other] for name in named for other in listed}
