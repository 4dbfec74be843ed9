"""`prove` for a game in stages: the exact solver, with no symbols.

Guarantee: with `complete`, the listed outcomes are all that there are, up to decisions that change no payoff.
Where the search disagrees, the exact answer stands, once the payoff function has confirmed it.
"""

from typing import NamedTuple

import numpy as np

from equilibria.errors import assignments, listing
from equilibria.game.definition import decisions
from equilibria.game.points import actions_at
from equilibria.results.names import elements
from equilibria.semialgebraic.polynomials import Unsupported
from equilibria.solvers.exact.induction import backward_induction, reasons_to_doubt
from equilibria.solvers.exact.plays import Play
from equilibria.solvers.exact.problem import SymbolicProblem
from equilibria.solvers.exact.profiles import ExactProfile, coordinates, is_confirmed
from equilibria.solvers.findings import Findings, Found
from equilibria.solvers.stages.notes import on_leaders
from equilibria.tracing.symbols.numbers import precise

CHECKED = "exact algebra"
_MOST_WORK = 30_000_000  # Without a time limit. It is about half a minute.
_ALIKE = 1e-4  # The share by which the search may miss an outcome that it has found.


class _Proven(NamedTuple):
    found: Found
    unsettled: list[int]  # The decisions that other values would do for.
    is_continuum: bool  # Whether those values change a payoff.


def prove_in_stages(findings: Findings) -> None:
    try:
        outcomes = _outcomes(findings)
    except Unsupported as reason:
        findings.notes.append(f"The list is not proven complete, since {reason}.")
        return
    searched = [found for found in findings.found if found.point is not None]
    wrong = [found for found in searched if not any(_is_of(found, outcome) for outcome in outcomes)]
    mixed = [found for found in findings.found if found.point is None]
    findings.found = [*(found for outcome in outcomes for found in _listed(outcome, searched)), *mixed]
    findings.complete = not (mixed or any(outcome.is_continuum for outcome in outcomes))
    findings.notes[:] = [*on_leaders(findings), *_notes(findings, outcomes, wrong)]


def _outcomes(findings: Findings) -> list[_Proven]:
    deadline = findings.evaluate.deadline
    problem = SymbolicProblem.of_numbers(findings)
    problem.require_covered()
    space, domain = problem.space(deadline, _MOST_WORK if deadline.remaining() == np.inf else np.inf)
    solved = backward_induction(problem, space, domain)
    if doubts := reasons_to_doubt(space, solved, domain, on_completeness=True):
        raise Unsupported(doubts[0])
    return [_confirmed(findings, problem, ExactProfile.of(problem, space, play), play) for play in solved.plays]


def _confirmed(findings: Findings, problem: SymbolicProblem, profile: ExactProfile, play: Play) -> _Proven:
    numbers = profile.at({}, findings.evaluate.deadline)
    if numbers is None or not is_confirmed(findings.evaluate, numbers):
        raise Unsupported("the payoff function does not give on numbers what it gave on symbols")
    found = findings.pure(coordinates(findings.evaluate, numbers.decisions).tolist(), numbers.utilities, 0.0)
    found = found._replace(checked=CHECKED, multipliers=_multipliers(findings, play), free=[])
    unsettled = [dim for dim, formula in enumerate(profile.decisions) if formula.free_symbols]
    return _Proven(found, unsettled, play.is_continuum)


def _multipliers(findings: Findings, play: Play) -> np.ndarray | None:
    """One for each row of the constraints. The first row of each number carries its whole price."""
    rows = findings.evaluate.constraints
    if rows is None:
        return None
    prices = [play.prices.get(name) for name in elements(rows.prices(np.zeros(len(rows.number))))]
    if any(price is None or price.variables for price in prices):
        return None
    multipliers = np.zeros(len(rows.number))
    for number, row in zip(*np.unique(rows.number, return_index=True), strict=True):
        multipliers[row] = precise(prices[number].to_sympy(), {})
    return multipliers


def _is_of(found: Found, outcome: _Proven) -> bool:
    """Whether an answer of the search is this outcome, as nearly as it can place one."""

    def are_alike(ours: np.ndarray, theirs: np.ndarray) -> bool:
        return bool(np.abs(ours - theirs).max(initial=0) <= _ALIKE * (np.abs(theirs).max(initial=0) or 1))

    points = (np.delete(np.array(each.point, dtype=float), outcome.unsettled) for each in (found, outcome.found))
    return are_alike(*points) and (outcome.is_continuum or are_alike(found.utilities, outcome.found.utilities))


def _listed(outcome: _Proven, searched: list[Found]) -> list[Found]:
    """The search knows which decisions are free, and has found the ends of a continuum."""
    alike = [found for found in searched if _is_of(found, outcome)]
    if alike and outcome.is_continuum:
        return alike
    if not alike:
        return [outcome.found]
    multipliers = (
        alike[0].multipliers
        if outcome.found.multipliers is None and not outcome.unsettled
        else outcome.found.multipliers
    )
    return [outcome.found._replace(free=alike[0].free, multipliers=multipliers)]


def _notes(findings: Findings, outcomes: list[_Proven], wrong: list[Found]) -> list[str]:
    notes, names = [], [decision.name for decision in decisions(findings.game)]
    if wrong:
        at = assignments(actions_at(findings.game, wrong[0].point))
        notes.append(f"The ordinary search took {at} for an equilibrium, which it is not.")
    for outcome in outcomes:
        left_open = listing(names[dim] for dim in outcome.unsettled)
        if outcome.is_continuum:
            notes.append(f"The outcomes form a continuum in {left_open}, which no list of points covers.")
        elif left_open:
            notes.append(f"Other values of {left_open} give the same payoffs. One outcome stands for them all.")
    if not outcomes:
        return [*notes, "Proven by exact algebra: no subgame-perfect outcome is pure."]
    if findings.complete:
        subject = "this is the only outcome" if len(outcomes) == 1 else f"there are just {len(outcomes)} outcomes"
        notes.append(f"Proven by exact algebra: {subject} of pure subgame-perfect play.")
    return notes
