"""The `characterize` command."""

import json
import shlex
from typing import Annotated, Any

import typer

import equilibria as eq
from equilibria.analysis.figures import needs_optimum
from equilibria.analysis.variants import Range
from equilibria.cli.arguments import (
    Best,
    Compare,
    Force,
    GameName,
    Json,
    Plot,
    Symbols,
    cases_in,
    chosen_and_fixed,
    is_range,
    pairs,
    ranges_in,
)
from equilibria.cli.derive import Signs, signs_table
from equilibria.cli.output import printing, remark, working
from equilibria.cli.solver_flags import Leader, TimeLimit
from equilibria.display import canvas
from equilibria.formats.locate import locate
from equilibria.formulas.api import characterize_within
from equilibria.formulas.clock import TIME_LIMIT
from equilibria.results.layout import printout_of


def characterize(
    game: GameName,
    settings: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[NAME=VALUE | NAME=LOW:HIGH | NAME=A,B]...",
            help="A value makes a parameter a number, a range bounds it and is mapped, and a list makes cases.",
            show_default=False,
        ),
    ] = None,
    of: Symbols = None,
    given: Annotated[
        list[str] | None, typer.Option(metavar="TEXT", help='An assumption, such as "c < a". May be repeated.')
    ] = None,
    case: Annotated[
        list[str] | None, typer.Option(metavar='"NAME: VALUES"', help='As in "alone: direct=false". May be repeated.')
    ] = None,
    when: Annotated[
        str | None, typer.Option(metavar="CLAIM", help='Find where it holds, as in "direct.w < alone.w".')
    ] = None,
    solve_for: Annotated[
        str | None, typer.Option(metavar="NAME", help="The parameter whose thresholds --when gives.")
    ] = None,
    best: Best = None,
    plot: Plot = None,
    compare: Compare = False,
    signs: Signs = False,
    latex: Annotated[bool, typer.Option("--latex", help="Print the tables of formulas in LaTeX.")] = False,
    leader: Leader = None,
    time_limit: TimeLimit = TIME_LIMIT,
    force: Force = False,
    as_json: Json = False,
) -> None:
    """Give every regime in closed form, proven, with thresholds and maps."""
    with working():
        canvas.require_figure_name(plot, force=force)
        if solve_for and not when:
            raise eq.InputError("--solve-for names the parameter that a claim is solved for, so it needs --when.")
        model, (names, values), best = locate(game), chosen_and_fixed(of, settings), chosen_and_fixed(best, None)[0]
        ranges = _ranges(values, is_mapped=bool(plot or best))
        fixed, listed = cases_in(model, {name: text for name, text in values.items() if name not in ranges})
        compare = compare or any(needs_optimum(figure.removeprefix("-")) for figure in best or ())
        names = names and [*names, *(name for name in ranges if name not in names)]
        found = characterize_within(
            ranges, model, names, given or (), fixed, _crossed(_named(case), listed), compare, leader, time_limit
        )
        extras: dict[str, Any] = {}
        if found.status == "ok":
            extras |= {"when": found.when(when, solve_for, time_limit=time_limit)} if when else {}
            extras |= {"signs": found.signs(time_limit=time_limit)} if signs else {}
            if plot or best:
                extras["regions"] = found.regions(ranges, best=best[0] if best and len(best) == 1 else best)
    with printing():
        (_print_json if as_json else _print_latex if latex else _print_text)(found, extras, latex)
    with working():
        if plot and "regions" in extras:
            with canvas.saved(plot, force=force) as figure:
                eq.plot_regions(extras["regions"], ax=figure.add_subplot())
    raise typer.Exit(130 if found._interrupted else int(found.status != "ok"))


def _ranges(values: dict[str, str], *, is_mapped: bool) -> dict[str, tuple[float, float]]:
    if not (is_mapped or any(map(is_range, values.values()))):
        return {}
    ranges = {name: Range(name, ends, whole=False) for name, ends in ranges_in(values, "c=0:1").items()}
    if is_mapped and len(ranges) > 2:
        raise eq.InputError("A map has one or two ranges. Bound the other parameters with --given.")
    return {name: (ends.low, ends.high) for name, ends in ranges.items()}


def _named(texts: list[str] | None) -> dict[str, dict[str, Any]]:
    cases: dict[str, dict[str, Any]] = {}
    for text in texts or ():
        name, colon, settings = (part.strip() for part in text.partition(":"))
        if not (name and colon):
            raise eq.InputError(f'"{text}" is not a case. Give its name and its values, as in "alone: direct=false".')
        if name in cases:
            raise eq.InputError(f'Two cases are named "{name}". Give each its own name.')
        try:
            cases[name] = dict(pairs([word.rstrip(",") for word in shlex.split(settings)]))
        except ValueError as error:
            raise eq.InputError(f'In the case "{name}": {error}') from None
    return cases


def _crossed(named: dict[str, Any], listed: dict[str, Any] | None) -> dict[str, Any] | None:
    if not (named and listed):
        return named or listed
    return {f"{name}, {other}": named[name] | listed[other] for name in named for other in listed}


def _print_json(found: Any, extras: dict[str, Any], latex: bool) -> None:
    data = {key: extra.to_dict("index") if key == "signs" else extra.to_dict() for key, extra in extras.items()}
    print(json.dumps(found.to_dict() | data | ({"latex": found.latex()} if latex else {}), indent=2, allow_nan=False))


def _print_latex(found: Any, extras: dict[str, Any], latex: bool) -> None:
    """Standard output holds LaTeX alone."""
    print(found.latex())
    if "when" in extras:
        print(extras["when"].latex())
    for text in [
        *_sections({key: extra for key, extra in extras.items() if key != "when"}),
        *(f"Note: {note}" for note in found.notes),
    ]:
        remark(text)


def _print_text(found: Any, extras: dict[str, Any], latex: bool) -> None:
    print("\n\n".join([str(found), *_sections(extras)]))


def _sections(extras: dict[str, Any]) -> list[str]:
    writers = {
        "when": str,
        "signs": lambda table: signs_table(table, "over all regimes"),
        "regions": lambda found: printout_of(found).text(),
    }
    return [writers[key](extra) for key, extra in extras.items()]
