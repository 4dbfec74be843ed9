"""Each regime's formulas, with the cases side by side, and the signs of their slopes."""

import dataclasses
from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple

import sympy

from equilibria.formulas.characterization import Characterization
from equilibria.formulas.page import Page, as_assigned
from equilibria.formulas.record import Formulas
from equilibria.formulas.typesetting.tables import shortened, symbols_for
from equilibria.formulas.typesetting.words import for_pdflatex
from equilibria.game.provenance import standing_notes
from equilibria.reports.answers import Answers
from equilibria.reports.document import (
    TEXT_WIDTH,
    Block,
    Display,
    Heading,
    Inline,
    Math,
    Table,
    aside,
    named,
    said,
)
from equilibria.reports.request import Request
from equilibria.reports.solved import Solved

_ON_AT = ", and at gives the first"  # That is of no use to a reader.
_WIDEST_FORMULA = 0.6 * TEXT_WIDTH  # From here on, its recurring parts get letters.


class _Regime(NamedTuple):
    case: str
    number: int
    formulas: Formulas
    page: Page

    @property
    def title(self) -> str:
        """Local formulas have no name, and no other regime beside them."""
        if not self.formulas.name:
            return self.case or "formula"
        return f"{self.case}, regime {self.number}" if self.case else f"Regime {self.number}"


def regimes(request: Request, answers: Answers) -> Iterator[Block]:
    solved = answers.solved
    if not solved.regimes:
        return
    shown, letters = _abbreviated(request, solved)
    yield Heading("The equilibrium in closed form")
    yield said(_introduction(solved))
    if shown:
        yield _side_by_side(shown, [regime.page.figures for regime in shown])
    if any(name.startswith("optimum_") for regime in shown for name in regime.page.figures):
        yield aside("A raised circle, as in ", named("optimum_total"), ", marks a figure at the optimum.")
    if definitions := [sympy.Eq(sympy.Symbol(letter), part, evaluate=False) for letter, part in letters.items()]:
        yield from (said("Here and below,"), Display(definitions))
    for regime in shown:
        yield from _conditions(regime, request)
    for case in solved.regimes:
        yield from _gaps(solved.of_case(case), case)
        yield from _held_values(solved.of_case(case), case, request.cases[case])
    if any(regime.page.in_states for regime in shown):
        yield Heading("The policies and values, at any state", 2)
        yield _side_by_side(shown, [regime.page.in_states for regime in shown])
    if any(regime.page.responses for regime in shown):
        yield Heading("How later movers respond", 2)
        yield _side_by_side(shown, [regime.page.responses for regime in shown])
    notes = solved.exact.notes if solved.exact else []
    standing = {note for game in request.games.values() for note in standing_notes(game)}
    yield from (aside(f"Note: {note.replace(_ON_AT, '')}") for note in notes if note not in standing)


def _introduction(solved: Solved) -> str:
    if solved.exact is None:
        return (
            "These formulas are those of the regime that holds at the values above. Other regimes were not searched."
            + ("" if solved.is_proven else " Their conditions are local: a far deviation may pay although they hold.")
        )
    return (
        "A regime is a set of parameter values over which the equilibrium has one set of formulas. Under the "
        f"assumptions, the model has {solved.exact._summary}."
    )


def _abbreviated(request: Request, solved: Solved) -> tuple[list[_Regime], dict[str, sympy.Expr]]:
    listed = [(case, number, found) for case, every in solved.regimes.items() for number, found in enumerate(every, 1)]
    pages = [
        dataclasses.replace(found._brief, responses=found.responses) if solved.exact else found._page
        for *_, found in listed
    ]
    pages = [page.with_only(request.shown_rows) for page in pages]
    formulas = [formula for page in pages for formula in page.formulas()]
    symbols = symbols_for(formulas, (), request.names, request.objective, for_pdflatex)
    taken = [*request.model.parameters, *request.names.values(), *(name for *_, found in listed for name in found)]
    pages, letters = shortened(pages, symbols, _WIDEST_FORMULA, taken)
    return [_Regime(*regime, page) for regime, page in zip(listed, pages, strict=True)], letters


def _side_by_side(shown: Sequence[_Regime], columns: Sequence[dict[str, sympy.Expr]]) -> Table:
    filled = [(regime.title, column) for regime, column in zip(shown, columns, strict=True) if column]
    names = dict.fromkeys(name for column in columns for name in column)
    rows: list[list[Inline]] = [
        [named(name), *(Math(column[name]) if name in column else "" for _, column in filled)] for name in names
    ]
    return Table(["", *(title for title, _ in filled)], rows)


def _conditions(regime: _Regime, request: Request) -> Iterator[Block]:
    page, name = regime.page, regime.formulas.name
    lead = f"{regime.title} ({name})" if name else f"The formulas of {regime.case}" if regime.case else "The formulas"
    holds = "holds" if name else "hold"
    if page.equations:
        yield said("The decisions that have no closed form solve", lead=f"{regime.case}." if regime.case else "")
        yield Display(page.equations)
    if page.conditions:
        yield from (said(f"{holds} if", lead=lead), Display(page.conditions))
    else:
        yield said(f"{holds} for all the values assumed.", lead=lead)
    standing = standing_notes(request.games[regime.case])
    yield from (aside(f"Note: {note}") for note in regime.formulas.notes if note not in standing)


def _gaps(found: Characterization | Formulas, case: str) -> Iterator[Block]:
    if isinstance(found, Formulas):
        return
    for gap in found._own_gaps:
        yield said(found._in_gaps + (" if" if gap else ", whatever the parameters."), lead=f"{case}." if case else "")
        if gap:
            yield Display(gap)


def _held_values(found: Characterization | Formulas, case: str, settings: Collection[str]) -> Iterator[Block]:
    """Other than those that make the case."""
    held = found._page.held if isinstance(found, Formulas) else found._held
    if values := {name: value for name, value in held.items() if value is not None and name not in settings}:
        yield aside(f"Held fixed{f' in {case}' if case else ''}: {as_assigned(values)}.")


def signs(request: Request, answers: Answers) -> Iterator[Block]:
    if not answers.signs:
        return
    solved, tables = answers.solved, (table for by_title in answers.signs.values() for table in by_title.items())
    scope = "over all regimes and the jumps between them" if solved.exact else "under the conditions above"
    yield Heading("Comparative statics")
    yield said(
        f"How each figure moves as each parameter rises, {scope}.",
        " This covers only the values with a pure equilibrium." if solved.has_gaps else "",
        " Where there are several equilibria, each regime has a table of its own." if solved.has_overlap else "",
    )
    for title, table in tables:
        names = [name for name in request.shown_rows or table.index if name in table.index]
        rows: list[list[Inline]] = [[named(name), *(s.replace("-", "−") for s in table.loc[name])] for name in names]
        yield Table([title, *map(named, table.columns)], rows, has_numbers=True)
    yield aside("+ never falls; − never rises; 0 does not move; ± does both; ? is undecided.")
    if answers.solved.exact and not request.formulas_need_optimum:
        yield aside("For the optimum and the gap in closed form, and their signs, make the report with compare.")
