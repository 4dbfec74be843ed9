"""Each claim as a proposition: with its proof, or with the condition under which it holds."""

from collections.abc import Iterator
from typing import Any

import sympy

from equilibria.errors import assignments, plural
from equilibria.formulas.claims import Claim
from equilibria.formulas.proofs import NOT_BY_FACTORS, Proof
from equilibria.formulas.thresholds import When
from equilibria.reports.answers import Answers
from equilibria.reports.claims import Finding, Tally
from equilibria.reports.document import Block, Display, Heading, Inline, Math, aside, in_a_row, said
from equilibria.reports.request import Request
from equilibria.reports.solved import Solved


def propositions(request: Request, answers: Answers) -> Iterator[Block]:
    if answers.findings:
        yield Heading("Propositions" if answers.solved.judge else "Claims")
    for number, finding in enumerate(answers.findings, 1):
        yield from stated(finding, answers.solved, number)


def stated(finding: Finding, solved: Solved, number: int) -> Iterator[Block]:
    """Only what is proven is called a proposition."""
    claim: Inline = finding.statement if isinstance(finding.statement, str) else Math(finding.statement)
    is_settled = solved.is_proven and bool(finding.verdict or finding.when)
    lead = f"Proposition {number}." if is_settled else f"Claim {number}."
    scope = "Under the assumptions" if solved.exact else "Under the conditions of the formulas"
    if finding.tally:
        yield said(claim, *_tally(finding.tally), lead=lead)
    elif finding.verdict:
        yield said(f"{scope}, ", claim, ".", lead=lead)
        yield from _proven(finding.verdict, solved)
    elif finding.when:
        yield from _with_condition(claim, finding.when, scope, lead)
    elif finding.verdict is not None:
        yield said(claim, _unsettled(finding.verdict), lead=lead)
        yield from (aside(note) for note in (*finding.verdict.notes, finding.no_condition))


def _tally(tally: Tally) -> list[str]:
    holding, sets = tally.sets - len(tally.failures), f"{tally.sets} parameter {plural('set', tally.sets)}"
    words = f" holds at {holding} of the {sets} that {'was' if tally.sets == 1 else 'were'} solved."
    if not tally.failures:
        return [words, " That is evidence, and no proof."]
    return [words, f" It fails at {assignments(tally.failures[0]) or 'the values above'}."]


def _unsettled(verdict: Claim) -> str:
    if verdict.status == "refuted":
        return f" is false at {assignments(verdict.example or {}) or 'the values above'}."
    return " could be neither proven nor refuted."


def _proven(verdict: Claim, solved: Solved) -> Iterator[Block]:
    judge: Any = solved.judge
    known = judge.assumptions if solved.exact else judge.conditions
    if further := [c for c in verdict.conditions if c not in known and isinstance(c, sympy.Basic)]:
        yield said("It is for ", *in_a_row(further), ".")
    yield from _proof(verdict.proof)
    yield from map(aside, verdict.notes)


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


def _with_condition(claim: Inline, when: When, scope: str, lead: str) -> Iterator[Block]:
    if when.condition in (sympy.true, sympy.false):
        yield said(f"{scope}, ", claim, f" {'always' if when.condition else 'never'} holds.", lead=lead)
    else:
        first, *others = sympy.ordered(sympy.Or.make_args(when.condition))
        yield from (said(f"{scope}, ", claim, " holds if and only if", lead=lead), Display([first]))
        yield from (block for way in others for block in (said("or"), Display([way])))
    if not all(map(when.condition.has, when.thresholds)):  # Otherwise the condition shows them.
        symbol, count = sympy.Symbol(str(when.solve_for)), len(when.thresholds)
        yield said(f"The {plural('threshold', count)} {'is' if count == 1 else 'are'}")
        yield Display([sympy.Eq(symbol, threshold, evaluate=False) for threshold in when.thresholds])
    yield from map(aside, when.notes)
