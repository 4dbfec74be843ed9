"""The sections that any game has: the equilibrium beside the optimum, elasticities and sweeps."""

import dataclasses
from collections.abc import Iterator
from typing import Any

from equilibria.display import responses
from equilibria.errors import plural
from equilibria.reports.answers import Answers
from equilibria.reports.document import Block, Heading, Table, aside, printed, said
from equilibria.reports.in_numbers import SWING
from equilibria.reports.request import Request
from equilibria.results.layout import cell, printout_of
from equilibria.results.printouts import headline

_UNSPLIT = 10_000  # Characters across, since the document splits its own tables.
_MOST_DECISIONS = 4  # In the table of a sweep.


def _case_heading(case: str) -> list[Block]:
    return [Heading(f"Case {case}", 2)] if case else []


def equilibrium(request: Request, answers: Answers) -> Iterator[Block]:
    if not answers.comparisons:
        return
    yield Heading("The equilibrium and the optimum")
    yield said(
        "In an equilibrium no player gains by changing its own decisions. The regret is the most that any could gain. "
        f"The optimum has the best total {request.objective} that the players could reach together, and the gap is "
        "the equilibrium's distance from it, as a share."
    )
    for case, result in answers.comparisons.items():
        yield from _case_heading(case)
        yield said(f"Found: {headline(result)}.")
        yield from printed(printout_of(dataclasses.replace(result, parameters={})).parts)
        if case in answers.plots:
            yield answers.plots[case]


def elasticities(request: Request, answers: Answers) -> Iterator[Block]:
    if not answers.elasticities:
        return
    yield Heading("What moves the equilibrium and the gap")
    yield said(
        "An elasticity is the change in a figure, in percent, when a parameter rises by 1% from its value above."
    )
    for case, (rows, picture) in answers.elasticities.items():
        yield from _case_heading(case)
        yield from printed(responses.tables(rows, _UNSPLIT))
        if picture:
            yield picture


def swings(request: Request, answers: Answers) -> Iterator[Block]:
    if not any(found.swings for found in answers.swings.values()):
        return
    yield Heading("What moves the total and the gap")
    yield said(
        "The decisions are finite, so they move in jumps, and have no elasticities. Instead, each parameter in turn is "
        f"lowered and raised by {SWING:.0%}. Of several equilibria, the worst is shown."
    )
    header = ["", *(f"{figure}, {way}" for figure in ("total", "gap") for way in ("lowered", "raised"))]
    for case, found in answers.swings.items():
        rows = [
            [name, *(_entry("total", total) for total in totals), *(_entry("gap", gap) for gap in gaps)]
            for name, totals, gaps in found.swings
        ]
        yield from (*_case_heading(case), Table(header, rows, has_numbers=True))


def sweeps(request: Request, answers: Answers) -> Iterator[Block]:
    for name, (tables, picture) in answers.sweeps.items():
        yield Heading(f"As {name} varies")
        yield picture
        for case, table in tables.items():
            yield from _case_heading(case)
            yield from _sweep_table(table, name)


def _sweep_table(table: Any, name: str) -> Iterator[Block]:
    solved = table[table["status"] == "ok"]
    decisions = [column for column in table if f"optimum_{column}" in table and column != "total"][:_MOST_DECISIONS]
    columns = [column for column in (name, *decisions, "total", "optimum_total", "gap") if column in table]
    rows = [[_entry(column, row[column]) for column in columns] for row in solved.to_dict("records")]
    if rows:
        yield Table(columns, rows, has_numbers=True)
    if len(solved) > solved[name].nunique():
        yield aside("A value that has several equilibria has a row for each.")
    if (solved["kind"] == "mixed").any():
        yield aside("Where the equilibrium is mixed, a decision is shown by its mean.")
    for (status, message), failed in (
        table[table["status"] != "ok"].fillna({"message": ""}).groupby(["status", "message"])
    ):
        values = ", ".join(map(cell, failed[name].tolist()))
        yield aside(f'No answer for the {plural("value", len(failed))} {values} (status "{status}"). {message}')


def _entry(column: str, value: Any) -> str:
    if value is None or value != value:
        return "-"
    return f"{value:.2%}" if column == "gap" else cell(value)
