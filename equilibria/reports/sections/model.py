"""The model: its players, order of play, payoffs, parameters and assumptions."""

import inspect
import textwrap
from collections.abc import Iterator
from typing import Any

import sympy

from equilibria.display.catalogue import paragraphs_of, rules_of
from equilibria.errors import listing, plural
from equilibria.formulas.page import as_assigned
from equilibria.formulas.stated import StatedModel
from equilibria.reports.answers import Answers
from equilibria.reports.document import Block, Code, Display, Heading, Inline, Table, in_a_row, named, printed, said
from equilibria.reports.request import Request
from equilibria.results.layout import cell
from equilibria.results.printouts import order_of_play
from equilibria.usercode.ownership import is_users_file

_MOST_PAYOFFS = 8
_LONGEST_VALUE = 200  # Characters.


def model(request: Request, answers: Answers) -> Iterator[Block]:
    yield Heading("The model")
    yield from map(said, filter(None, paragraphs_of(request.model)))
    for case, settings in request.cases.items() if request.has_cases else ():
        yield said(f"{as_assigned(settings) or 'the values below'}.", lead=f"Case {case}:")
    rules = {case: list(_rules(request, case)) for case in request.cases}
    payoffs = {case: list(_payoffs(request, case, answers.stated.get(case))) for case in request.cases}
    yield from _once_for_like_cases("Players and decisions", rules)
    yield from _once_for_like_cases("Payoffs", payoffs)
    if request.model.parameters:
        yield Heading("Parameters", 2)
        yield _parameters(request, has_symbols=bool(answers.solved.regimes))
    if (exact := answers.solved.exact) and exact.assumptions:
        yield said(*in_a_row(exact.assumptions), ".", lead="Assumptions:")
    elif request.given:
        yield said(f"{listing(request.given)}.", lead="Assumptions:")


def _once_for_like_cases(title: str, by_case: dict[str, list[Block]]) -> Iterator[Block]:
    for case, blocks in by_case.items():
        alike = [other for other in by_case if by_case[other] == blocks]
        if blocks and case == alike[0]:
            which = "" if len(alike) == len(by_case) else f" in the {plural('case', len(alike))} {listing(alike)}"
            yield Heading(title + which, 2)
            yield from blocks


def _rules(request: Request, case: str) -> Iterator[Block]:
    game, leader = request.games[case], request.variants(case).options.leader
    parts = rules_of(game, leader)
    if not (leader or game.leader or order_of_play(game.stages)) and len(game.players) > 1:
        parts.append("All move at once.")
    for part in parts:
        yield from [said(part)] if isinstance(part, str) else printed([part])


def _payoffs(request: Request, case: str, stated: StatedModel | None) -> Iterator[Block]:
    """As formulas where there are any, and as code where those do not tell all."""
    if stated:
        shown = list(stated.payoffs.items())[:_MOST_PAYOFFS]
        yield Display([sympy.Eq(sympy.Symbol(f"payoff_{name}"), payoff, evaluate=False) for name, payoff in shown])
        if len(shown) < len(stated.payoffs):
            yield said(f"These are the first {len(shown)} of {len(stated.payoffs)}.")
        if stated.branch:
            yield said("These formulas apply where ", *in_a_row(stated.branch), ".")
        if stated.limits:
            yield said("The decisions must satisfy ", *in_a_row(stated.limits), ".")
    if stated and not stated.branch:
        return
    if request.is_built_in:
        yield said("The game's page in the manual gives its payoffs in full.")
    elif code := _source(request.games[case].payoffs):
        yield said("The payoff function in full:" if stated else "The payoff function:")
        yield Code(code)
    if (dynamics := request.games[case].dynamics) and (code := _source(dynamics.motion)):
        yield said("The motion of the states:")
        yield Code(code)


def _source(function: Any) -> str:
    """That of a user's own function."""
    try:
        return textwrap.dedent(inspect.getsource(function)).strip() if is_users_file(inspect.getfile(function)) else ""
    except (OSError, TypeError):
        return ""


def _parameters(request: Request, *, has_symbols: bool) -> Table:
    columns: dict[str, list[Inline]] = {title: [] for title in ("parameter", "symbol", "value", "range", "meaning")}
    for name, parameter in request.model.parameters.items():
        is_by_case = all(name in settings for settings in request.cases.values())
        spans = {key: span for key, span in request.ranges.items() if key.partition(".")[0] == name}
        value = "none" if parameter.default is None else cell(parameter.default)
        columns["parameter"].append(name)
        columns["symbol"].append(named(name) if has_symbols and name in request.names else "")
        columns["value"].append("by case" if is_by_case else _cut_short(value))
        columns["range"].append(
            ", ".join(f"{key.partition('.')[2]} {cell(s.low)} to {cell(s.high)}".strip() for key, s in spans.items())
        )
        columns["meaning"].append(parameter.meaning)
    filled = {title: column for title, column in columns.items() if any(column)}
    return Table(list(filled), list(zip(*filled.values(), strict=True)), labels=len(filled))


def _cut_short(text: str) -> str:
    return text if len(text) <= _LONGEST_VALUE else f"{text[:_LONGEST_VALUE]}..."
