"""Propositions about formulas, decided over their conditions. A sample can refute one, but never prove it."""

import contextlib
import dataclasses
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, Literal, NamedTuple

import numpy as np
import sympy
from sympy import Expr

from equilibria.errors import InputError, assignments
from equilibria.formulas.algebra import Undefined, factors
from equilibria.formulas.clock import stopped_after
from equilibria.formulas.kinks import unfolded
from equilibria.formulas.notation import readable
from equilibria.formulas.proofs import Proof, ProofStep, steps_of
from equilibria.formulas.prover import PATIENT, Example, Prover
from equilibria.formulas.scopes import Scope, held_values
from equilibria.formulas.statements import LeftOpen, Statement
from equilibria.game.deadline import Deadline, OutOfTime
from equilibria.tracing.symbols.numbers import Values

CLEAR = 1000  # Roundings, by which a sample must show a sign.
_EXAMPLES = 3  # That are put to the solver.
_UNDECIDED = "No example against it was found, and no proof. It may help to give more, or to use fewer symbols."


@dataclass(frozen=True, repr=False)
class Claim:
    """The answer of `test`. It is true in an `if` only when proven.

    Attributes:
        status: "proven" under the `conditions`; "refuted", by the `example`; or "unknown".
        conditions: The formulas' own, those that were given, the values of the parameters that were held, and that
            no divisor is zero.
        proof: For a proven inequality, or several joined by "and": in each regime, the factored difference of its
            sides, and each factor's sign. Otherwise None.
        claim: The statement that was tested.
        example: For a refuted claim, values of the parameters at which it fails.
        notes: Remarks and caveats, such as why it is unknown.

    Examples:
        >>> def monopoly(a: float = 1):
        ...     return eq.Game(lambda q: {"firm": (a - q) * q}, {"firm": {"q": eq.Interval(0, a)}})
        >>> claim = eq.characterize(monopoly).test("q < a")
        >>> claim.status, bool(claim), claim.proof.steps[0].difference
        ('proven', True, a/2)
    """

    claim: Any
    status: Literal["proven", "refuted", "unknown"]
    conditions: list[Any]
    example: dict[str, float] | None = None
    notes: list[str] = dataclasses.field(default_factory=list)
    proof: Proof | None = dataclasses.field(default=None, kw_only=True)

    def __bool__(self) -> bool:
        return self.status == "proven"

    def __repr__(self) -> str:
        lines = [f"{self.status.capitalize()}: {readable(self.claim)}"]
        if self.status == "proven":
            conditions = (f"  {readable(condition)}" for condition in self.conditions or ["none"])
            lines += ["It holds under these conditions:", *conditions]
        elif self.example is not None:
            lines.append(f"It fails at {assignments(self.example) or 'the values that are held'}.")
        return "\n".join(lines + self.notes)


class _Verdict(NamedTuple):
    """Within one scope. "vacuous" is where nothing meets what is given."""

    status: Literal["proven", "refuted", "unknown", "vacuous"]
    conditions: Sequence[Any] = ()  # That a proof needs, beyond those of the formulas.
    example: dict[str, float] | None = None
    note: str | None = None
    given: Sequence[Any] = ()  # What was given, in the scope's own formulas.
    steps: list[ProofStep] | None = None


def as_list(statements: Any) -> list[Any]:
    is_many = isinstance(statements, Iterable) and not isinstance(statements, str)
    return list(statements) if is_many else [] if statements is None else [statements]


def decided(
    scopes: Sequence[Scope],
    claim: Any,
    given: Any,
    conditions: list[Any],
    deadline: Deadline,
    exceptions: Sequence[dict[str, float]] = (),
) -> Claim:
    """The claim over all the scopes. `exceptions` are sets at which the solver is known to contradict the formulas."""
    for checker in (checker for scope in scopes for checker in scope.checkers.values()):
        checker.variants.deadline = deadline
    answer, verdicts, given = Claim(claim, "unknown", conditions), [], as_list(given)
    try:
        with stopped_after(deadline.remaining()):
            prover = Prover(deadline)
            for scope in scopes:
                verdicts.append(verdict := _ClaimTrial(scope, prover, exceptions).verdict(claim, given))
                if verdict.status == "refuted":
                    return dataclasses.replace(answer, status="refuted", example=verdict.example)
    except OutOfTime:
        return dataclasses.replace(answer, notes=["The time limit came first."])
    if all(verdict.status == "vacuous" for verdict in verdicts):
        raise InputError("No values meet both the formulas' conditions and those given, so any claim would hold.")
    if notes := [verdict.note or _UNDECIDED for verdict in verdicts if verdict.status == "unknown"]:
        return dataclasses.replace(answer, notes=notes[:1])
    equations, others = held_values(scopes)
    needed = [*_as_given(given, verdicts), *(condition for verdict in verdicts for condition in verdict.conditions)]
    notes = [f"It is for {assignments(others)}."] if others else []
    conditions = list(dict.fromkeys([*conditions, *needed, *equations]))
    return Claim(claim, "proven", conditions, notes=notes, proof=_proof(verdicts))


def _proof(verdicts: list[_Verdict]) -> Proof | None:
    proven = [verdict.steps for verdict in verdicts if verdict.status == "proven"]
    steps = [step for in_scope in proven for step in in_scope or ()]
    return Proof(steps) if steps and None not in proven else None


def _as_given(given: list[Any], verdicts: list[_Verdict]) -> Iterator[Any]:
    """Each as a formula or, if it is another in each regime, as it was written."""
    for written, formulas in zip(given, zip(*(verdict.given for verdict in verdicts), strict=True), strict=True):
        if len(set(formulas)) > 1:
            yield written
        elif formulas[0] != sympy.true:
            yield formulas[0]


class _ClaimTrial:
    """Of one claim, within one scope."""

    def __init__(self, scope: Scope, prover: Prover, exceptions: Sequence[dict[str, float]]) -> None:
        self.scope, self.prover, self.exceptions = scope, prover, exceptions
        self.premises, self.interior = scope.premises(), scope.premises(interior=True)

    def verdict(self, claim: Any, given: list[Any]) -> _Verdict:
        try:
            premises = [self.scope.vocabulary.read(statement) for statement in given]
            assumed = [premise.logic for premise in premises]
            try:
                return self._verdict(self.scope.vocabulary.read(claim), premises)
            except (LeftOpen, ZeroDivisionError, Undefined):
                if self.prover.search([*self.premises, *assumed], PATIENT) == "none":
                    return _Verdict("vacuous", given=[premise.shown for premise in premises])
                raise
        except LeftOpen as missing:
            return _Verdict("unknown", note=f"In some regime {missing}, since the equilibrium leaves it open.")
        except (ZeroDivisionError, Undefined):
            raise InputError("The claim, or something given, divides by zero throughout a regime.") from None

    def _verdict(self, statement: Statement, premises: list[Statement]) -> _Verdict:
        given = [premise.logic for premise in premises]
        defined = _nonzero([divisor for part in (statement, *premises) for divisor in part.divisors], statement, given)
        defined += [case for part in (statement, *premises) for case in part.pieces]
        doubted = []
        for example in self._counterexamples(sympy.And(sympy.Not(statement.logic), *given, *defined)):
            if example == "none":
                meanings = [meaning for part in (statement, *premises) for meaning in part.meanings]
                verdict = self._proven(given, defined, meanings)._replace(given=[premise.shown for premise in premises])
                if verdict.status != "proven":
                    return verdict
                known = [*self.premises, *given, *defined]
                return verdict._replace(steps=steps_of(statement.logic, self.scope.name, known, self.prover))
            assert isinstance(example, dict)
            named = {symbol.name: float(value) for symbol, value in example.items()}
            if self.scope.differences(example) == []:
                return _Verdict("refuted", example=named)
            doubted.append(f"The formulas deny it at {assignments(named)}, but the solver does not confirm them there.")
        return _Verdict("unknown", note=next(iter(doubted), None))

    def _proven(self, given: list[Any], defined: list[Any], stated: list[Any]) -> _Verdict:
        """It holds of the formulas. That is no proof if the solver contradicts them where what is given holds."""
        if self.prover.search([*self.premises, *given], PATIENT) == "none":
            return _Verdict("vacuous")
        needed = [c for c in defined if self.prover.search([*self.premises, *given, sympy.Not(c)], PATIENT) != "none"]
        if exception := next(self._exceptions_where([*given, *needed]), None):
            return _Verdict("unknown", note=caveat([exception]))
        return _Verdict("proven", [*stated, *needed])

    def _exceptions_where(self, given: list[Any]) -> Iterator[dict[str, float]]:
        """What is given may lead far from all the sets that were solved, so one that meets it is solved too."""
        symbols = {symbol.name: symbol for symbol in self.scope.centre}
        for exception in self.exceptions:
            pinned = [sympy.Eq(symbols[name], sympy.Rational(str(value))) for name, value in exception.items()]
            if self.prover.search([*pinned, *self.premises, *given], PATIENT) != "none":
                yield exception
        example = self.prover.search([*self.interior, *given], PATIENT) if given else None
        if isinstance(example, dict):
            point = {symbol: float(example.get(symbol, value)) for symbol, value in self.scope.centre.items()}
            if self.scope.meets(self.scope.values(point)).all() and self.scope.differences(point):
                yield {symbol.name: value for symbol, value in point.items()}

    def _counterexamples(self, denial: Any) -> Iterator[Example | Literal["none"]]:
        """Round values close to the parameters' own come first. "none" is a proof that there is no other."""
        scope = self.scope
        if denial.free_symbols <= {*scope.centre, *scope.implicit} and (sets := scope.samples):
            for row in np.flatnonzero(_clearly(denial.to_nnf(simplify=False), scope.values(sets)))[:_EXAMPLES]:
                yield {symbol: column[row] for symbol, column in sets.items()}
        found = self.prover.search([*self.premises, denial])
        if found == "none":
            yield "none"
        elif isinstance(found, dict):
            symbols = sorted({*scope.centre, *denial.free_symbols} - set(scope.implicit), key=str)
            for point in self.prover.search([*self.interior, denial], PATIENT), found:
                if isinstance(point, dict) and self._holds(
                    denial, example := {s: point.get(s, Fraction()) for s in symbols}
                ):
                    yield example

    def _holds(self, statement: Any, example: Example) -> bool:
        """In exact arithmetic, unless some decisions are implicit."""
        values = self.scope.values(example)
        if not self.scope.meets(values).all():
            return False
        if self.scope.implicit:
            return bool(_clearly(statement.to_nnf(simplify=False), values)[0])
        numbers = {symbol: sympy.Rational(value) for symbol, value in example.items()}
        with contextlib.suppress(TypeError):  # A comparison of something that is undefined there.
            return bool(statement.xreplace(numbers).doit() == sympy.true)
        return False


def caveat(exceptions: Sequence[dict[str, float]]) -> str | None:
    if not exceptions:
        return None
    return (
        "This holds of the formulas, but they have exceptions within their conditions: they do not give the "
        f"equilibrium at {assignments(exceptions[0])}."
    )


def _nonzero(divisors: Iterable[Expr], statement: Statement, given: list[Any]) -> list[Any]:
    """That nothing divides by zero: neither as it was written, nor once the figures are put in."""
    relations = sympy.ordered(sympy.Tuple(statement.logic, *given).atoms(sympy.core.relational.Relational))
    poles = [
        factor for relation in relations for factor, power in factors(relation.lhs - relation.rhs).powers if power < 0
    ]
    for divisor in divisors:
        if not factors(divisor).number:
            raise ZeroDivisionError
        poles += [factor for factor, _ in factors(divisor).powers]
    return [unfolded(sympy.Ne(pole, 0)) for pole in dict.fromkeys(poles) if pole.free_symbols]


def _clearly(statement: Any, values: Values) -> np.ndarray:
    """Where it holds by more than rounding. It may have `Not` only inside its relations."""
    if isinstance(statement, sympy.And | sympy.Or):
        join = np.logical_and if isinstance(statement, sympy.And) else np.logical_or
        return np.asarray(join.reduce([_clearly(part, values) for part in statement.args]))
    if not statement.is_Relational:
        return np.full(values.shape, statement == sympy.true)
    difference = statement.lhs - statement.rhs
    value, margin = values(difference), CLEAR * values.rounding(difference)
    above, below = statement.rel_op[0] in ">!", statement.rel_op[0] in "<!"
    return np.asarray(((value > margin) & above) | ((value < -margin) & below))
