"""The `evolve` command."""

from typing import Annotated, Any

import typer

import equilibria as eq
from equilibria.cli.arguments import Force, GameName, Json, Plot, Settings, Symbols, chosen_and_fixed, pairs
from equilibria.cli.output import emit, print_notes, printing, working
from equilibria.cli.typesetting import Names, latex_options
from equilibria.display import canvas
from equilibria.errors import InputError, suggestion
from equilibria.formats.locate import locate
from equilibria.results.layout import Printout, Table, printout_of

_EVERY = 20  # Of a path's rows, that the terminal shows.

Shares = Annotated[
    list[str] | None,
    typer.Option(metavar="SHARE=VALUE", help='Follow the path from here, as in "firm[abate]=0.3". May be repeated.'),
]


def evolve(
    game: GameName,
    settings: Settings = None,
    of: Symbols = None,
    one_population: Annotated[
        bool, typer.Option("--one-population", help="Play a symmetric game of two within one population.")
    ] = False,
    start: Shares = None,
    until: Annotated[float | None, typer.Option(metavar="TIME", help="The end of the paths.")] = None,
    plot: Plot = None,
    latex: Annotated[bool, typer.Option("--latex", help="Print the equations and rest points in LaTeX.")] = False,
    name: Names = None,
    force: Force = False,
    as_json: Json = False,
) -> None:
    """Find where populations end up if the choices that pay spread."""
    with working():
        canvas.require_figure_name(plot, force=force)
        if until is not None and not (start or plot):
            raise InputError("--until ends a path, so it needs --start or --plot.")
        if latex and start and not (plot or as_json):
            raise InputError("--latex prints no path, so with it --start needs --plot or --json.")
        symbols, (names, fixed) = latex_options(name, None, latex=latex)["names"], chosen_and_fixed(of, settings)
        found = eq.evolve(locate(game), names, fixed=fixed, one_population=one_population)  # type: ignore[arg-type]
        shares = _by_decision(found, pairs(start)) if start else None
        path = None if shares is None else found.path(shares, until).reset_index()
        extras: dict[str, Any] = {"latex": found.latex(symbols)} if latex else {}
        extras |= {} if path is None else {"path": path.to_dict("list")}
    if latex and not as_json:
        with printing():
            print(extras["latex"])
        print_notes(found.notes, as_json=True)
    else:
        title, parts = (printout := printout_of(found)).title, printout.parts
        rows = [] if path is None else [Table(list(path.columns), path.to_numpy()[::_EVERY].tolist(), labels=0)]
        emit(found.to_dict() | extras, Printout(title, [*parts, *rows]), as_json)
    if plot:
        with working(), canvas.saved(plot, force=force) as figure:
            eq.plot_evolution(found, start=shares, until=until, ax=figure.add_subplot())


def _by_decision(found: "eq.Evolution", given: dict[str, str]) -> dict[str, dict[Any, Any]]:
    meant = {
        column: (population.name, choice)
        for population in found._contest.populations
        for column, choice in zip(population.columns, population.choices, strict=True)
    }
    shares: dict[str, dict[Any, Any]] = {}
    for column, text in given.items():
        if column not in meant:
            raise InputError(f'--start names "{column}", which is no share. {suggestion(column, meant)}')
        try:
            shares.setdefault(meant[column][0], {})[meant[column][1]] = float(text)
        except ValueError:
            raise InputError(f'The share {column} must be a number from 0 to 1, not "{text}".') from None
    return shares
