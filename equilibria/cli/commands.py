"""The commands that answer one question about one game."""

from collections.abc import Callable
from importlib import metadata
from pathlib import Path
from typing import Annotated, Any

import typer

import equilibria as eq
from equilibria.analysis.comparison import run_comparison
from equilibria.cli.arguments import (
    Force,
    GameName,
    Json,
    Plot,
    Settings,
    pairs,
)
from equilibria.cli.characterize import characterize
from equilibria.cli.derive import derive
from equilibria.cli.evolve import evolve
from equilibria.cli.output import emit, working
from equilibria.cli.overview import GroupedCommands
from equilibria.cli.regions import regions
from equilibria.cli.report import report
from equilibria.cli.reproduce import reproduce
from equilibria.cli.solver_flags import Leader, Tolerance, solving
from equilibria.cli.statics import sensitivity, tune
from equilibria.cli.sweep import recover, sweep
from equilibria.display import canvas, catalogue
from equilibria.errors import listing
from equilibria.formats.locate import locate
from equilibria.game.definition import strategy_counts
from equilibria.game.parameters import REQUIRED
from equilibria.results.layout import Printout, printout_of
from equilibria.solvers.dispatch import run
from equilibria.solvers.findings import Findings
from equilibria.solvers.options import Options
from equilibria.solvers.progress import progress

app = typer.Typer(cls=GroupedCommands, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"equilibria {metadata.version('equilibria')}")
        raise typer.Exit


@app.callback()
def equilibria(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Find the Nash equilibria of a game, checked, and what competition costs."""


def _build(game: str, settings: list[str] | None) -> eq.Game:
    return locate(game).build_or_explain(pairs(settings))


def _answer(
    question: Callable[[Findings, Options], eq.Result],
    game: str,
    settings: list[str] | None,
    options: Options,
    plot: Path | None,
    *,
    force: bool,
    as_json: bool,
) -> None:
    with working():
        canvas.require_figure_name(plot, force=force)
        built = _build(game, settings)
        findings = options.begin(built)
        with progress(findings.evaluate, "Searching"):
            result = question(findings, options)
    emit(result.to_dict(), printout_of(result), as_json)
    if findings.interrupted:
        raise typer.Exit(130)
    if plot:
        with working(), canvas.saved(plot, force=force) as figure:
            eq.plot(built, result, ax=figure.add_subplot())
    if result.status in ("not_found", "timeout"):
        raise typer.Exit(1)


@app.command("list")
def list_games(as_json: Json = False) -> None:
    """List the installed games."""
    with working():
        listed = catalogue.game_list()
    emit(*listed, as_json)


@app.command()
def describe(game: GameName, settings: Settings = None, as_json: Json = False) -> None:
    """Show a game's parameters, players and decisions."""
    with working():
        model, given = locate(game), pairs(settings)
        ready = all(p.default is not REQUIRED or p.name in given for p in model.parameters.values())
        described = catalogue.description(model, model.build_or_explain(given) if ready else None)
    emit(*described, as_json)


@app.command()
@solving()
def solve(
    game: GameName,
    settings: Settings = None,
    *,
    options: Options,
    plot: Plot = None,
    force: Force = False,
    as_json: Json = False,
) -> None:
    """Find a game's equilibria."""
    _answer(run, game, settings, options, plot, force=force, as_json=as_json)


@app.command()
@solving()
def compare(
    game: GameName,
    settings: Settings = None,
    *,
    options: Options,
    plot: Plot = None,
    force: Force = False,
    as_json: Json = False,
) -> None:
    """Show the equilibria beside the optimum, and what competition costs."""
    _answer(run_comparison, game, settings, options, plot, force=force, as_json=as_json)


@app.command()
def check(
    game: GameName,
    settings: Settings = None,
    at: Annotated[
        list[str] | None, typer.Option(metavar="DECISION=VALUE", help="A decision's value. Give one for each.")
    ] = None,
    leader: Leader = None,
    tolerance: Tolerance = None,
    as_json: Json = False,
) -> None:
    """Test whether one profile is an equilibrium."""
    with working():
        result = eq.check(_build(game, settings), pairs(at), leader=leader, tolerance=tolerance)
    emit(result.to_dict(), printout_of(result), as_json)


app.command()(sweep)
app.command()(recover)
app.command()(sensitivity)
app.command()(tune)
app.command()(characterize)
app.command()(derive)
app.command()(evolve)
app.command()(regions)
app.command()(report)


@app.command()
def export(
    game: GameName,
    out: Annotated[Path, typer.Option(metavar="FILE.nfg", help="The file to write.", show_default=False)],
    settings: Settings = None,
    force: Force = False,
    as_json: Json = False,
) -> None:
    """Write a finite game as a Gambit .nfg file."""
    with working():
        built = _build(game, settings)
        eq.export(built, out, force=force)
    counts = strategy_counts(built)
    remarks: list[Any] = []
    if built.objective == "cost":
        remarks.append("Payoffs are costs, negated.")
    if leader := built.leader:
        remarks.append(f"The file does not record that {leader if isinstance(leader, str) else listing(leader)} leads.")
    if built.stages:
        remarks.append("The file does not record the stages.")
    data = {
        "game": built.name,
        "file": str(out),
        "players": list(built.players),
        "strategies": counts,
        "notes": remarks,
    }
    emit(data, Printout(f"Wrote {out}: {' x '.join(map(str, counts))} strategies.", remarks), as_json)


app.command()(reproduce)
