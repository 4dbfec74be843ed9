"""What a report finds of a claim: a proof, its condition, or where it holds among the sets that were solved."""

import contextlib
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from equilibria.errors import InputError
from equilibria.formulas.at_numbers import is_true_of
from equilibria.formulas.claims import Claim
from equilibria.formulas.statements import as_written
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
        tally: Where there are no formulas, or they hold a parameter fixed that was swept.
    """

    statement: Any
    verdict: Claim | None = None
    when: When | None = None
    tally: Tally | None = None


def judged(claim: Any, request: Request, solved: Solved, sets: Sequence[SolvedSet], seconds: float | None) -> Finding:
    sets = [tried for tried in sets if all(is_true_of(given, tried.figures[0]) for given in request.given)]
    if (judge := solved.judge) is None:
        if not sets:
            raise InputError("There is no equilibrium to test it on.")
        return Finding(as_written(claim, sets[0].figures[0]), tally=_tally(claim, sets))
    clock, when = Deadline(seconds), None
    verdict = judge.test(claim, () if solved.exact else request.given, time_limit=seconds and seconds / 2)
    if not verdict:
        with contextlib.suppress(InputError):  # Then the verdict is all that is known.
            when = with_condition(claim, request, solved, seconds and clock.remaining()).when
    is_held = any(name not in judge.symbols for name in request.ranges)
    tally = _tally(claim, sets) if is_held and sets and "diff" not in str(claim) else None
    return Finding(as_written(claim, [*judge, *judge.parameters, *judge.symbols]), verdict, when, tally)


def with_condition(claim: Any, request: Request, solved: Solved, seconds: float | None) -> Finding:
    judge = solved.judge
    assert judge is not None
    only = list(judge.symbols) if len(judge.symbols) == 1 else []
    solve_for = request.solve_for or next((name for name in [*request.ranges, *only] if name in judge.symbols), None)
    statement = as_written(claim, [*judge, *judge.parameters, *judge.symbols])
    return Finding(statement, when=judge.when(claim, solve_for, time_limit=seconds))


def _tally(claim: Any, sets: Sequence[SolvedSet]) -> Tally:
    failures = [tried.values for tried in sets if not all(is_true_of(claim, way) for way in tried.figures)]
    return Tally(len(sets), failures)
