"""The `sweep` and `recover` commands."""

import contextlib
import json
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any

import typer

from equilibria.cli.arguments import (
    Compare,
    Figures,
    Force,
    GameName,
    Json,
    Out,
    Plot,
    Workers,
    drawn,
    pairs,
)
from equilibria.cli.output import emit, print_notes, printing, working
from equilibria.cli.solver_flags import solving
from equilibria.cli.sweep_table import print_table
from equilibria.display import canvas
from equilibria.display.sweep_plots import draw_sweep
from equilibria.errors import InputError, plural
from equilibria.files.reading import Reading
from equilibria.files.writers import require_table_name, save_table, write_json
from equilibria.formats.locate import locate
from equilibria.game.provenance import accounts_of
from equilibria.results.layout import Printout
from equilibria.solvers.options import Options
from equilibria.sweeps.journal import finished, record_of
from equilibria.sweeps.plan import Plan
from equilibria.sweeps.study import Sweep
from equilibria.sweeps.table import SweepTable
from equilibria.sweeps.values import values_of


@solving(without="start")
def sweep(
    game: GameName,
    settings: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[NAME=VALUES]...", help="One value, a list a,b,c or a range low:high:step.", show_default=False
        ),
    ] = None,
    params: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A .csv or .xlsx file with a set in each row.")
    ] = None,
    compare: Compare = False,
    workers: Workers = None,
    scheduler: Annotated[str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask scheduler.")] = None,
    out: Out = None,
    resume: Annotated[bool, typer.Option("--resume", help="Do only what an interrupted run left.")] = False,
    force: Force = False,
    *,
    options: Options,
    plot: Plot = None,
    columns: Figures = None,
    as_json: Json = False,
) -> None:
    """Solve a game for many parameter sets."""
    with contextlib.ExitStack() as stack:
        with working():
            if workers is not None and scheduler is not None:
                raise InputError("Give --workers or --scheduler, not both.")
            if resume and not out:
                raise InputError("--resume needs --out, the file that the interrupted sweep was writing.")
            canvas.require_figure_name(plot, force=force)
            columns = drawn(columns, plot)
            study = Sweep(_plan(game, settings, params), options, compare=compare, where=scheduler or workers)
            try:
                table = stack.enter_context(study.saved(out, resume=resume, force=force) if out else _spooled(study))
            except OSError as error:
                raise InputError(f"The rows cannot be kept: {error.strerror}. Use --out on a disk with room.") from None
            except KeyboardInterrupt:
                kept = out and record_of(out).exists()
                print("Stopped. Run the same command with --resume to go on." if kept else "Stopped.", file=sys.stderr)
                raise typer.Exit(130) from None
            notes = accounts_of(study.plan.contents())
        _show(table, out, as_json)
        print_notes(notes, as_json)
        if plot:
            with working(), canvas.saved(plot, force=force) as figure:
                draw_sweep(table.frame(), figure, columns)
    raise typer.Exit(1 if table.failed else 0)


def recover(
    record: Annotated[Path, typer.Argument(metavar="FILE.resume", help="What an unfinished sweep left.")],
    out: Annotated[Path, typer.Option(metavar="FILE", help="The .csv, .xlsx or .json file to write.")],
    force: Force = False,
    as_json: Json = False,
) -> None:
    """Write out the finished rows of an unfinished sweep, from any release."""
    with working():
        try:
            table = SweepTable(finished(record))
        except (LookupError, TypeError, AttributeError):
            raise InputError(f"{record} is damaged: some of its lines are not rows of a sweep.") from None
        require_table_name(out, table.length)
        save_table(out, table.header, table, force=force)
    _show(table, out, as_json)


def _plan(game: str, settings: list[str] | None, params: Path | None) -> Plan:
    given, model = pairs(settings), locate(game)
    of_the_file = [name for name in ("decimal", "sheet") if params and name in given and name not in model.parameters]
    reading = Reading(**{name: given.pop(name) for name in of_the_file})
    fixed = {name: text for name, text in given.items() if values_of(name, text) == [text]}
    return Plan(model, {name: text for name, text in given.items() if name not in fixed}, fixed, params, reading)


@contextlib.contextmanager
def _spooled(study: Sweep) -> Iterator[SweepTable]:
    """The table, held in a temporary file once it is large."""
    with tempfile.SpooledTemporaryFile(1_000_000, "w+") as spool:

        def sets() -> Iterator[Any]:
            spool.seek(0)
            return map(json.loads, spool)

        study.run(lambda rows: print(json.dumps(rows), file=spool))
        yield SweepTable(sets)


def _show(table: SweepTable, out: Path | None, as_json: bool) -> None:
    summary = f"{table.length:,} {plural('row', table.length)} for {table.sets:,} {plural('set', table.sets)}"
    if table.failed:
        summary += f", of which {table.failed:,} failed"
    if out:
        data = {"file": str(out), "sets": table.sets, "rows": table.length, "failed": table.failed}
        emit(data, Printout(f"Wrote {out}: {summary}.", []), as_json)
        return
    with printing():
        if as_json:
            write_json(sys.stdout, table.header, table)
            return
        print_table(table, summary)
