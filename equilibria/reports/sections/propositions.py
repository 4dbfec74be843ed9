"""Each claim as a proposition: with its proof, or with the condition under which it holds."""

from collections.abc import Iterator
from typing import Any

import sympy

from equilibria.errors import assignments, listing, plural
from equilibria.formulas.claims import Claim
from equilibria.formulas.proofs import NOT_BY_FACTORS, Proof
from equilibria.formulas.thresholds import When
from equilibria.reports.answers import Answers
from equilibria.reports.claims import Finding, Tally
from equilibria.reports.document import Block, Display, Heading, Inline, Math, aside, in_a_row, said
from equilibria.reports.request import Request
from equilibria.reports.solved import Solved

_MOST_FAILURES = 6


def propositions(request: Request, answers: Answers) -> Iterator[Block]:
    if answers.findings:
        yield Heading("Propositions" if answers.solved.judge and answers.solved.is_proven else "Claims")
    for number, finding in enumerate(answers.findings, 1):
        yield from proposition(finding, answers.solved, number)


def proposition(finding: Finding, solved: Solved, number: int) -> Iterator[Block]:
    """Only what is proven is called one."""
    claim: Inline = finding.statement if isinstance(finding.statement, str) else Math(finding.statement)
    is_settled = solved.is_proven and bool(finding.verdict or finding.when)
    lead = f"Proposition {number}." if is_settled else f"Claim {number}."
    if finding.verdict:
        ending = " in every pure equilibrium." if solved.has_gaps or solved.has_overlap else "."
        yield said(*_scope(solved, finding.verdict.conditions), claim, ending, lead=lead)
        yield from _proof(finding.verdict.proof)
        yield from map(aside, finding.verdict.notes)
    elif finding.when:
        yield from _with_condition(
            [*_scope(solved, finding.when.assumptions), *_event(claim, solved)], finding.when, lead
        )
    elif finding.verdict is not None:
        yield said(claim, _unsettled(finding.verdict), " Its exact condition was not found.", lead=lead)
        yield from map(aside, finding.verdict.notes)
    if finding.tally:
        yield said(claim, *_tally(finding.tally), lead=lead if finding.verdict is None else "")


def _scope(solved: Solved, conditions: list[Any]) -> list[Inline]:
    """What a statement is under, with all that it needs beyond the model's assumptions, such as held values."""
    judge: Any = solved.judge
    known = judge.assumptions if solved.exact else judge.conditions
    scope = "Under the assumptions" if solved.exact else "Under the conditions of the formulas"
    further = [condition for condition in conditions if condition not in known and isinstance(condition, sympy.Basic)]
    return [f"{scope}, and for ", *in_a_row(further), ", "] if further else [f"{scope}, "]


def _event(claim: Inline, solved: Solved) -> list[Inline]:
    """What `when` gives the condition of."""
    if solved.has_gaps:
        return ["the statement “there is a pure equilibrium, and ", claim, " in every one”"]
    return ["the statement “", claim, " in every pure equilibrium”"] if solved.has_overlap else [claim]


def _tally(tally: Tally) -> list[str]:
    holding, sets = tally.sets - len(tally.failures), f"{tally.sets} parameter {plural('set', tally.sets)}"
    words = f" holds in every equilibrium found at {holding} of the {sets} solved."
    if not tally.failures:
        return [words, " That is evidence, and no proof."]
    places = [assignments(values) or "the values above" for values in tally.failures[:_MOST_FAILURES]]
    more = [f"{len(tally.failures) - len(places)} more"] if len(tally.failures) > len(places) else []
    return [words, f" It fails at {listing([*places, *more])}."]


def _unsettled(verdict: Claim) -> str:
    if verdict.status == "refuted":
        return f" is false at {assignments(verdict.example or {}) or 'the values above'}."
    return " could be neither proven nor refuted."


def _proof(proof: Proof | None) -> Iterator[Block]:
    if proof is None:
        yield said("Z3 showed that no values contradict it.", lead="Proof.")
        return
    yield said("Take the side that is claimed to be the larger, less the other.", lead="Proof.")
    for step in proof.steps:
        yield said(step.opening)
        if step.difference is not None:
            yield Display([step.difference])
        if step.signs:
            yield said("and there ", *in_a_row(step.signs), ".")
        if not step.follows:
            yield said(NOT_BY_FACTORS)


def _with_condition(subject: list[Inline], when: When, lead: str) -> Iterator[Block]:
    if when.condition in (sympy.true, sympy.false):
        yield said(*subject, f" {'always' if when.condition else 'never'} holds.", lead=lead)
    else:
        first, *others = sympy.ordered(sympy.Or.make_args(when.condition))
        yield from (said(*subject, " holds if and only if", lead=lead), Display([first]))
        yield from (block for way in others for block in (said("or"), Display([way])))
    if not all(map(when.condition.has, when.thresholds)):  # Otherwise the condition shows them.
        symbol, count = sympy.Symbol(str(when.solve_for)), len(when.thresholds)
        yield said(f"The {plural('threshold', count)} {'is' if count == 1 else 'are'}")
        yield Display([sympy.Eq(symbol, threshold, evaluate=False) for threshold in when.thresholds])
    yield from map(aside, when.notes)
