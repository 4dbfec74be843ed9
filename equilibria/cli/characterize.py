"""The `characterize` command."""

import json
from typing import Annotated, Any

import typer

import equilibria as eq
from equilibria.analysis.figures import needs_optimum
from equilibria.cli.arguments import Best, Compare, Force, GameName, Json, Plot, Symbols, split_names
from equilibria.cli.cases import Case, Given, Question, Settings, SolveFor
from equilibria.cli.derive import Signs, signs_table
from equilibria.cli.output import printing, remark, working
from equilibria.cli.solver_flags import Leader, TimeLimit
from equilibria.cli.typesetting import Names, Rows, latex_options
from equilibria.display import canvas
from equilibria.formulas.api import characterize_within
from equilibria.formulas.clock import TIME_LIMIT
from equilibria.results.layout import printout_of


def characterize(
    game: GameName,
    settings: Settings = None,
    of: Symbols = None,
    given: Given = None,
    case: Case = None,
    when: Annotated[
        str | None, typer.Option(metavar="CLAIM", help='Find where it holds, as in "direct.w < alone.w".')
    ] = None,
    solve_for: SolveFor = None,
    best: Best = None,
    plot: Plot = None,
    compare: Compare = False,
    signs: Signs = False,
    latex: Annotated[bool, typer.Option("--latex", help="Print the tables of formulas in LaTeX.")] = False,
    name: Names = None,
    rows: Rows = None,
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
        asked, typeset = Question.read(game, settings, of, case, best), latex_options(name, rows, latex=latex)
        if plot or best:
            _require_map(asked.ranges)
        compare = compare or any(needs_optimum(figure.removeprefix("-")) for figure in split_names(best) or ())
        found = characterize_within(
            asked.ranges, asked.model, asked.symbols, given or (), asked.fixed, asked.cases, compare, leader, time_limit
        )
        extras: dict[str, Any] = {}
        if found.status == "ok":
            extras |= {"when": found.when(when, solve_for, time_limit=time_limit)} if when else {}
            extras |= {"signs": found.signs(time_limit=time_limit)} if signs else {}
            extras |= {"regions": found.regions(asked.ranges, best=asked.best)} if plot or best else {}
        tables = found.latex(**(typeset if found.status == "ok" else {})) if latex else None
    with printing():
        if as_json:
            _print_json(found, extras, tables)
        elif tables is not None:
            _print_latex(found, extras, tables, typeset["names"])
        else:
            print("\n\n".join([str(found), *_sections(extras)]))
    with working():
        if plot and "regions" in extras:
            with canvas.saved(plot, force=force) as figure:
                eq.plot_regions(extras["regions"], ax=figure.add_subplot())
    raise typer.Exit(130 if found._interrupted else int(found.status != "ok"))


def _require_map(ranges: dict[str, Any]) -> None:
    if not ranges:
        raise eq.InputError("Give each parameter to vary a range low:high, with no step, as in c=0:1.")
    if len(ranges) > 2:
        raise eq.InputError("A map has one or two ranges. Bound the other parameters with --given.")


def _print_json(found: Any, extras: dict[str, Any], tables: str | None) -> None:
    data = {key: extra.to_dict("index") if key == "signs" else extra.to_dict() for key, extra in extras.items()}
    data |= {} if tables is None else {"latex": tables}
    print(json.dumps(found.to_dict() | data, indent=2, allow_nan=False))


def _print_latex(found: Any, extras: dict[str, Any], tables: str, names: dict[str, str]) -> None:
    """Standard output holds LaTeX alone."""
    print(tables)
    if "when" in extras:
        print(extras["when"].latex(names=names))
    for text in [
        *_sections({key: extra for key, extra in extras.items() if key != "when"}),
        *(f"Note: {note}" for note in found.notes),
    ]:
        remark(text)


def _sections(extras: dict[str, Any]) -> list[str]:
    writers = {
        "when": str,
        "signs": lambda table: signs_table(table, "over all regimes"),
        "regions": lambda found: printout_of(found).text(),
    }
    return [writers[key](extra) for key, extra in extras.items()]
