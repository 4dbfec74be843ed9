"""The `regions` command."""

from typing import Annotated

import typer

import equilibria as eq
from equilibria.cli.arguments import (
    Best,
    Compare,
    Figures,
    Force,
    GameName,
    Json,
    Out,
    Plot,
    Workers,
    cases_in,
    chosen_and_fixed,
    drawn,
    ranges_in,
)
from equilibria.cli.output import emit, print_notes, working
from equilibria.cli.solver_flags import keywords, solving
from equilibria.display import canvas
from equilibria.files.writers import require_new_table, save_table
from equilibria.formats.locate import locate
from equilibria.game.provenance import accounts_of
from equilibria.results.layout import printout_of
from equilibria.solvers.options import Options


@solving(without="start")
def regions(
    game: GameName,
    settings: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="NAME=LOW:HIGH... [NAME=VALUES]...",
            help="One or two ranges, and fixed values. A list a,b makes cases, as does leader=firm1,firm2,none.",
            show_default=False,
        ),
    ] = None,
    best: Best = None,
    compare: Compare = False,
    steps: Annotated[
        int | None, typer.Option(metavar="N", help="Steps of the survey in each range; by default 16 or 32.")
    ] = None,
    workers: Workers = None,
    out: Out = None,
    *,
    options: Options,
    plot: Plot = None,
    columns: Figures = None,
    force: Force = False,
    as_json: Json = False,
) -> None:
    """Find thresholds, or map where each case wins or each regime holds."""
    with working():
        canvas.require_figure_name(plot, force=force)
        require_new_table(out, force=force)
        model, (best, given), columns = locate(game), chosen_and_fixed(best, settings), drawn(columns, plot)
        ranges = ranges_in(given, "theta=0:0.99")
        fixed, cases = cases_in(model, {name: text for name, text in given.items() if name not in ranges})
        model = model.with_defaults(fixed)
        found = eq.regions(
            model,  # type: ignore[arg-type]
            ranges,
            cases=cases,
            best=best[0] if best and len(best) == 1 else best,
            compare=compare,
            steps=steps,
            workers=workers,
            **keywords(options),
        )
    emit(found.to_dict(), printout_of(found), as_json)
    print_notes(accounts_of(model.defaults.values()), as_json)
    with working():
        if out:
            save_table(out, found._table.header, found._table, force=force)
        if plot:
            with canvas.saved(plot, force=force) as figure:
                eq.plot_regions(found, figures=columns, ax=figure.add_subplot())
    raise typer.Exit(130 if found._interrupted else int(found.status != "ok"))
