"""The `report` command."""

from pathlib import Path
from typing import Annotated

import typer

import equilibria as eq
from equilibria.cli.arguments import Best, Force, GameName, Json, Symbols, pairs, split_names
from equilibria.cli.cases import Case, Given, Question, Settings, SolveFor
from equilibria.cli.output import emit, working
from equilibria.cli.solver_flags import Leader
from equilibria.cli.typesetting import Names, Rows
from equilibria.reports.api import TIME_LIMIT
from equilibria.results.layout import Printout


def report(
    game: GameName,
    out: Annotated[Path, typer.Option(metavar="FILE", help="The .html or .tex file to write.", show_default=False)],
    settings: Settings = None,
    of: Symbols = None,
    given: Given = None,
    case: Case = None,
    claim: Annotated[
        list[str] | None,
        typer.Option("--claim", "--when", metavar="TEXT", help="Prove it, or find where it holds. May be repeated."),
    ] = None,
    solve_for: SolveFor = None,
    best: Best = None,
    compare: Annotated[bool, typer.Option("--compare", help="Add the optimum and the gap to the formulas.")] = False,
    name: Names = None,
    rows: Rows = None,
    leader: Leader = None,
    time_limit: Annotated[float, typer.Option(metavar="SECONDS", help="For the whole report.")] = TIME_LIMIT,
    force: Force = False,
    as_json: Json = False,
) -> None:
    """Write a model's results as one web page, or in LaTeX."""
    from equilibria.reports.record import require_report_name

    with working():
        require_report_name(out, force=force)
        asked = Question.read(game, settings, of, case, best)
        paper = eq.report(
            asked.model,  # type: ignore[arg-type]
            asked.symbols,
            fixed=asked.fixed,
            cases=asked.cases,
            given=given or (),
            ranges=asked.ranges,
            best=asked.best,
            claims=claim or (),
            solve_for=solve_for,
            compare=compare,
            names=pairs(name),
            rows=split_names(rows),
            leader=leader,
            time_limit=time_limit,
        )
        paper.save(out, force=force)
    data = {"game": paper.game, "file": str(out), "sections": paper._sections, "left_out": paper.left_out}
    missing = [f"Left out: {part}. {reason}" for part, reason in paper.left_out.items()]
    emit(data, Printout(f"Wrote {out}.", [f"Sections: {'; '.join(paper._sections)}.", *missing]), as_json)
    raise typer.Exit(130 if paper._interrupted else int(bool(paper.left_out)))
