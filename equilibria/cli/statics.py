"""The `sensitivity` and `tune` commands."""

import shutil
from typing import Annotated

import typer

import equilibria as eq
from equilibria.analysis.sensitivity import STOPPED, Response, responses
from equilibria.analysis.variants import Variants
from equilibria.cli.arguments import (
    Compare,
    Force,
    GameName,
    Json,
    Out,
    Plot,
    Settings,
    chosen_and_fixed,
    pairs,
    ranges_in,
)
from equilibria.cli.output import emit, print_notes, working
from equilibria.cli.solver_flags import keywords, solving
from equilibria.display import canvas
from equilibria.display import responses as shown
from equilibria.display.tuning_plots import draw_tuning
from equilibria.errors import listing
from equilibria.files.writers import require_new_table, save_table
from equilibria.formats.locate import locate
from equilibria.game.provenance import accounts_of
from equilibria.results.layout import printout_of
from equilibria.results.records import jsonable
from equilibria.solvers.options import Options


@solving(without="prove")
def sensitivity(
    game: GameName,
    settings: Settings = None,
    of: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="A parameter to vary; by default, all. May be repeated.")
    ] = None,
    compare: Compare = False,
    out: Out = None,
    *,
    options: Options,
    plot: Plot = None,
    force: Force = False,
    as_json: Json = False,
) -> None:
    """Show how the equilibrium responds to each parameter."""
    with working():
        canvas.require_figure_name(plot, force=force)
        require_new_table(out, force=force)
        names, fixed = chosen_and_fixed(of, settings)
        variants = Variants(locate(game), fixed, options, compare=compare)
        try:
            rows, result = responses(variants, names)
        except eq.NotUniqueError as error:
            typer.echo(str(error), err=True)
            raise typer.Exit(1) from None
        if out:
            save_table(out, list(Response._fields), jsonable(rows), force=force)
    emit(
        jsonable([row._asdict() for row in rows]),
        shown.printout(result.game, rows, shutil.get_terminal_size((100, 24)).columns),
        as_json,
    )
    print_notes(accounts_of(variants.model.defaults.values()), as_json)
    if plot:
        with working(), canvas.saved(plot, force=force) as figure:
            shown.draw(rows, figure)
    raise typer.Exit(int(any(row.note == STOPPED for row in rows)))


@solving(without="prove")
def tune(
    game: GameName,
    settings: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="NAME=LOW:HIGH... [NAME=VALUE]...", help="Ranges to search, and fixed values.", show_default=False
        ),
    ] = None,
    minimize: Annotated[
        list[str] | None, typer.Option(metavar="FIGURE", help="A figure to make least, such as gap.")
    ] = None,
    maximize: Annotated[list[str] | None, typer.Option(metavar="FIGURE", help="A figure to make greatest.")] = None,
    match: Annotated[
        list[str] | None, typer.Option(metavar="FIGURE=VALUE", help="A value for a figure to take. May be repeated.")
    ] = None,
    *,
    options: Options,
    plot: Plot = None,
    force: Force = False,
    as_json: Json = False,
) -> None:
    """Find the parameter values that give the least or greatest figure, or match figures."""
    with working():
        canvas.require_figure_name(plot, force=force)
        for flag, names in (("--minimize", minimize), ("--maximize", maximize)):
            if names and len(names) > 1:
                raise eq.InputError(
                    f"{flag} takes one figure, but was given {listing(names)}. "
                    "To see where several do well at once, use `equilibria regions`."
                )
        model, given, targets = locate(game), pairs(settings), pairs(match)
        if targets:  # In `--match a=1 b=2`, the parser leaves b among the settings.
            targets |= {
                name: given.pop(name)
                for name in list(given)
                if ":" not in given[name] and name.partition(".")[0] not in model.parameters
            }
        ranges = ranges_in(given, "buyback=0:5")
        tuning = eq.tune(
            model,  # type: ignore[arg-type]
            ranges,
            fixed={name: text for name, text in given.items() if name not in ranges},
            minimize=minimize[0] if minimize else None,
            maximize=maximize[0] if maximize else None,
            match=targets,  # type: ignore[arg-type]
            **keywords(options),
        )
    emit(tuning.to_dict(), printout_of(tuning), as_json)
    if plot:
        with working(), canvas.saved(plot, force=force) as figure:
            draw_tuning(tuning, figure)
    raise typer.Exit(int(tuning.status != "ok"))
