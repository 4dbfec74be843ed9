"""The parts of a report that come from formulas."""

import functools
from collections.abc import Iterator
from typing import Any

from equilibria.errors import InputError
from equilibria.formulas.characterization import Characterization
from equilibria.formulas.characterizing import Question, Uncovered
from equilibria.formulas.derivation import Derivation
from equilibria.formulas.record import Formulas
from equilibria.formulas.stated import StatedModel, stated_in
from equilibria.formulas.statements import as_written
from equilibria.formulas.symbols import Parameters
from equilibria.reports.claims import Finding, with_condition
from equilibria.reports.parts import Parts
from equilibria.reports.request import Request
from equilibria.reports.solved import Solved


def solved(request: Request, parts: Parts) -> Solved:
    """By the exact solver if it covers the model, and otherwise near each case's own values."""
    exact = parts.attempt("The formulas of every regime", functools.partial(_characterized, request), InputError)
    if isinstance(exact, Characterization) and exact.status == "ok":
        return Solved(exact=exact)
    local, reasons = {}, [exact] if isinstance(exact, str) else []
    for case in request.cases:
        name = f"The formulas of {case}" if case else "The formulas"
        found = parts.attempt(name, functools.partial(_derived, request, case))
        if isinstance(found, Formulas) and found.figures:
            local[case] = found
    return Solved(local=local, why_not_exact=" ".join(reasons))


def _characterized(request: Request, seconds: float | None) -> Characterization | str:
    """Or why the exact solver does not cover the model."""
    variants = request.variants(seconds=seconds, compare=request.formulas_need_optimum)
    ranges = {name: (span.low, span.high) for name, span in request.ranges.items() if not span.whole}
    names = request.parameters
    if names is not None:
        names = list(dict.fromkeys([*([names] if isinstance(names, str) else names), *ranges]))
    try:
        question = Question(variants, names, request.given, request.fixed, ranges)
        return question.answer(request.cases if request.has_cases else None)
    except Uncovered as refusal:
        return refusal.reason


def _derived(request: Request, case: str, seconds: float | None) -> Formulas | None:
    """None if the model has no formulas, which is no fault."""
    variants = request.variants(case, seconds=seconds, compare=request.formulas_need_optimum)
    try:
        return Derivation(variants, request.parameters, None, as_numbers=[*request.fixed, *request.cases[case]]).run()
    except InputError:
        return None


def payoffs(request: Request, found: Solved, case: str, seconds: float | None) -> StatedModel | None:
    """In the branch of the first regime."""
    if not (regimes := found.regimes[case]) or request.games[case]._information or request.games[case].dynamics:
        return None
    variants = request.variants(case, seconds=seconds)
    return stated_in(regimes[0], variants.model.build({}), Parameters(variants, list(regimes[0].symbols)))


def signs(found: Solved, case: str, seconds: float | None) -> Any:
    """Tables by their headings. Several equilibria get one each, since no figure moves from one to another."""
    in_case = found.of_case(case)
    if not (isinstance(in_case, Characterization) and in_case._overlap):
        return {case: in_case.signs(time_limit=seconds)}
    share, lead = seconds and seconds / len(in_case.regimes), f"{case}, regime" if case else "Regime"
    return {f"{lead} {number}": regime.signs(time_limit=share) for number, regime in enumerate(in_case.regimes, 1)}


def mapped(found: Any, ranges: Any, best: Any, seconds: float | None) -> Any:
    return found.regions(ranges, best=best)


def between_cases(parts: Parts, request: Request, found: Solved, claimed: list[Finding]) -> Iterator[Finding]:
    """With two cases, the condition under which the first has more of each figure in `best`."""
    if found.exact is None or len(request.cases) != 2:
        return
    first, second = request.cases
    for figure in request.best_figures:
        claim = f"{first}.{figure} > {second}.{figure}"
        work = functools.partial(with_condition, claim, request, found)
        statement = as_written(claim, found.exact)
        is_new = all(other.statement not in (statement, getattr(statement, "reversed", None)) for other in claimed)
        if is_new and (finding := parts.attempt(f"The thresholds of {figure}", work)):
            yield finding
