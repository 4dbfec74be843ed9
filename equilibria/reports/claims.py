"""What a report finds of a claim: a proof, its condition, or where it holds among the sets that were solved."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from equilibria.errors import InputError
from equilibria.formulas.claims import Claim
from equilibria.formulas.statements import as_written, is_true_of
from equilibria.formulas.thresholds import When
from equilibria.game.deadline import Deadline
from equilibria.reports.request import Request
from equilibria.reports.solved import Solved


@dataclass(frozen=True)
class SolvedSet:
    """`figures` has a dict for each way to pick one equilibrium from every case."""

    values: dict[str, float]
    figures: list[dict[str, Any]]


@dataclass(frozen=True)
class Tally:
    """Of the sets that were solved."""

    sets: int
    failures: list[dict[str, float]]


@dataclass(frozen=True)
class Finding:
    """
    Attributes:
        statement: The claim in SymPy, with the figures' names; or its text, where it has no such form.
        verdict, when: From formulas. A claim that is proven needs no `when`.
        no_condition: Why `when` has no answer.
        tally: Where there are no formulas.
    """

    statement: Any
    verdict: Claim | None = None
    when: When | None = None
    no_condition: str = ""
    tally: Tally | None = None


def judged(claim: Any, request: Request, solved: Solved, sets: Sequence[SolvedSet], seconds: float | None) -> Finding:
    if (judge := solved.judge) is None:
        return _tallied(claim, sets)
    clock = Deadline(seconds)
    verdict = judge.test(claim, () if solved.exact else request.given, time_limit=seconds and seconds / 2)
    statement = as_written(claim, [*judge, *judge.parameters, *judge.symbols])
    if verdict:
        return Finding(statement, verdict)
    try:
        when = with_condition(claim, request, solved, seconds and clock.remaining()).when
    except InputError as error:
        return Finding(statement, verdict, no_condition=str(error))
    return Finding(statement, verdict, when)


def with_condition(claim: Any, request: Request, solved: Solved, seconds: float | None) -> Finding:
    judge = solved.judge
    assert judge is not None
    only = list(judge.symbols) if len(judge.symbols) == 1 else []
    solve_for = request.solve_for or next((name for name in [*request.ranges, *only] if name in judge.symbols), None)
    statement = as_written(claim, [*judge, *judge.parameters, *judge.symbols])
    return Finding(statement, when=judge.when(claim, solve_for, time_limit=seconds))


def _tallied(claim: Any, sets: Sequence[SolvedSet]) -> Finding:
    if not sets:
        raise InputError("There is no equilibrium to test it on.")
    failures = [solved.values for solved in sets if not all(is_true_of(claim, way) for way in solved.figures)]
    names: Mapping[str, Any] = sets[0].figures[0]
    return Finding(as_written(claim, names), tally=Tally(len(sets), failures))
