"""The `derive` command."""

import json
from typing import Annotated, Any

import typer

import equilibria as eq
from equilibria.cli.arguments import (
    Compare,
    GameName,
    Json,
    Settings,
    Symbols,
    chosen_and_fixed,
    pairs,
)
from equilibria.cli.output import printing, remark, working
from equilibria.cli.solver_flags import Leader, Start, TimeLimit
from equilibria.cli.typesetting import Names, Rows, latex_options
from equilibria.formats.locate import locate
from equilibria.formulas.clock import TIME_LIMIT
from equilibria.results.layout import Table

Signs = Annotated[bool, typer.Option("--signs", help="Decide how each figure moves with each parameter.")]


def signs_table(table: Any, scope: str) -> str:
    legend = f"Signs, {scope} (+ never falls, - never rises, ± does both, ? undecided):"
    return f"{legend}\n\n{Table(['', *table.columns], [list(row) for row in table.itertuples()]).text()}"


def derive(
    game: GameName,
    settings: Settings = None,
    of: Symbols = None,
    compare: Compare = False,
    signs: Signs = False,
    latex: Annotated[bool, typer.Option("--latex", help="Print the table of formulas in LaTeX.")] = False,
    name: Names = None,
    rows: Rows = None,
    leader: Leader = None,
    start: Start = None,
    time_limit: TimeLimit = TIME_LIMIT,
    as_json: Json = False,
) -> None:
    """Give one regime in closed form, with its conditions."""
    with working():
        if latex and signs and not as_json:
            raise eq.InputError("--latex prints only the formulas, so it does not go with --signs.")
        typeset = latex_options(name, rows, latex=latex)
        names, fixed = chosen_and_fixed(of, settings)
        model, options = locate(game), {"leader": leader, "start": pairs(start), "time_limit": time_limit}
        found = eq.derive(model, names, fixed=fixed, compare=compare, **options)  # type: ignore[arg-type]
        table = found.signs(time_limit=time_limit) if signs and found.status != "timeout" else None
        tables = found.latex(**(typeset if found.figures else {})) if latex else None
    with printing():
        if as_json:
            extras = {"latex": tables} if latex else {}
            extras |= {} if table is None else {"signs": table.to_dict("index")}
            print(json.dumps(found.to_dict() | extras, indent=2, allow_nan=False))
        elif latex:
            print(tables)
            for note in found.notes:
                remark(f"Note: {note}")
        else:
            print(found)
            if table is not None:
                print(f"\n{signs_table(table, 'under the conditions')}")
    raise typer.Exit(int(found.status == "timeout"))
