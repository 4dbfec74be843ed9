"""Propositions about formulas, decided over their conditions. A sample can refute one, but never prove it."""

import contextlib
import dataclasses
import functools
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, Literal

import numpy as np
import sympy
from sympy import Expr
from sympy.logic.boolalg import Boolean

from equilibria.errors import InputError, assignments
from equilibria.formulas.algebra import Undefined, factors
from equilibria.formulas.checking import Checker
from equilibria.formulas.clock import stopped_after
from equilibria.formulas.elimination import Coincidence
from equilibria.formulas.notation import readable
from equilibria.formulas.prover import Example, Prover
from equilibria.formulas.statements import Statements
from equilibria.game.deadline import Deadline, OutOfTime
from equilibria.tracing.symbols.numbers import Values
from equilibria.tracing.symbols.terms import Inequality

_CLEAR = 1000  # Roundings, by which a sample must show a sign.
_EXAMPLES = 3  # That are put to the solver.
_PATIENCE = 3.0  # Seconds for one sign.


@dataclass(frozen=True, repr=False)
class Claim:
    """The answer of `test`.

    Attributes:
        status: "proven" under the `conditions`; "refuted", by the `example`; or "unknown".
        conditions: The formulas' own, those that were given, and the values that the claim's other symbols stand for.
    """

    claim: Any
    status: Literal["proven", "refuted", "unknown"]
    conditions: list[Any]
    example: dict[str, float] | None = None
    notes: list[str] = dataclasses.field(default_factory=list)

    def __bool__(self) -> bool:
        return self.status == "proven"

    def __repr__(self) -> str:
        lines = [f"{self.status.capitalize()}: {readable(self.claim)}"]
        if self.status == "proven":
            lines += [
                "It holds under these conditions:",
                *(f"  {readable(each)}" for each in self.conditions or ["none"]),
            ]
        elif self.example is not None:
            lines.append(f"It fails at {assignments(self.example)}, where the solver agrees with the formulas.")
        return "\n".join(lines + self.notes)


class Decider:
    def __init__(self, checker: Checker, time_limit: float | None) -> None:
        self.checker, self.region, self.deadline = checker, checker.region, Deadline(time_limit)
        checker.variants.deadline = self.deadline
        self.prover = Prover(self.deadline)
        self.equations = [sympy.Eq(equation, 0, evaluate=False) for equation in self.region.equations]
        self.premises = [*self.region.conditions, *self.equations]
        self.exceptions: list[dict[str, float]] = []  # Those that it came across.
        self.interior = [*(each._replace(strict=True) for each in self.region.conditions), *self.equations]
        self._keeps_its_sign = functools.cache(self._never_beyond_zero)

    def signs(self) -> dict[tuple[str, str], str]:
        """By figure and parameter. Those that time did not reach are missing."""
        region, found = self.region, {}
        with contextlib.suppress(OutOfTime), stopped_after(self.deadline.remaining()):
            values = region.values(np.vstack([region.centre, region.samples]))
            for figure, formula in self.checker.figures.items():
                for name, symbol in region.parameters.symbols.items():
                    with contextlib.suppress(Coincidence, Undefined):
                        found[figure, name] = self._sign(region.piece.slope(formula, symbol), values)
        return found

    def _sign(self, slope: Expr, values: Values) -> str:
        if len(seen := _signs_seen(slope, values)) > 1:
            return "±"
        number, powers = factors(slope)
        if not number:
            return "0"
        sides = [(factor, _signs_seen(factor, values)) for factor, power in powers if power % 2]
        if all(len(own) == 1 and self._keeps_its_sign(factor, *own) for factor, own in sides):
            return "+" if number * np.prod([min(own) for _, own in sides]) > 0 else "-"
        if not seen:
            return "?"
        example = self.prover.search([*self.interior, Inequality(-min(seen) * slope, True)], _PATIENCE)
        if isinstance(example, dict):
            there = self.region.values(self._row(example)[None])
            if self.region.meets(there).all() and _signs_seen(slope, there) - seen:
                return "±"
        return "?"

    def _never_beyond_zero(self, factor: Expr, side: int) -> bool:
        return self.prover.search([*self.premises, Inequality(-side * factor, True)], _PATIENCE) == "none"

    def _row(self, example: Example) -> np.ndarray:
        return np.array([float(example.get(own, value)) for own, value in self.region.parameters.point.items()])

    def test(self, claim: Any, given: Iterable[Any], conditions: list[Any]) -> Claim:
        given = [given] if isinstance(given, str | Boolean | bool) else list(given)
        answer = Claim(claim, "unknown", conditions)
        try:
            with stopped_after(self.deadline.remaining()):
                statements = Statements(self.region, self.checker.figures)
                statement, *premises = map(statements.read, (claim, *given))
                answer = Claim(claim, "unknown", list(dict.fromkeys([*conditions, *premises, *statements.meanings])))
                return self._decided(answer, statement, premises)
        except OutOfTime:
            return dataclasses.replace(answer, notes=["The time limit came first."])
        except Undefined:
            raise InputError("The claim, or something given, divides by zero.") from None

    def _decided(self, answer: Claim, statement: Any, given: list[Any]) -> Claim:
        doubted = []
        for example in self._counterexamples(statement, given):
            if example == "none":
                return self._proven(answer, statement, given)
            assert isinstance(example, dict)
            named = {own.name: float(value) for own, value in example.items() if own not in self.region.implicit}
            if self.checker.differences(self._row(example)) == []:
                return dataclasses.replace(answer, status="refuted", example=named)
            doubted.append(named)
        if doubted:
            note = f"The formulas deny it at {assignments(doubted[0])}, but the solver does not confirm them there."
        else:
            note = "No example against it was found, and no proof. It may help to give more, or to use fewer symbols."
        return dataclasses.replace(answer, notes=[note])

    def _proven(self, answer: Claim, statement: Any, given: list[Any]) -> Claim:
        """What is given may lead far from all the sets that were solved, so one that meets it is solved too."""
        if self.prover.search([*self.premises, *given], _PATIENCE) == "none":
            raise InputError("No values meet both the formulas' conditions and those given, so any claim would hold.")
        needed = [
            own
            for own in _defined(sympy.And(statement, *given, evaluate=False))
            if self.prover.search([*self.premises, *given, sympy.Eq(own.lhs, 0, evaluate=False)], _PATIENCE) != "none"
        ]
        example = self.prover.search([*self.interior, *given, *needed], _PATIENCE) if given else None
        if isinstance(example, dict):
            row = self._row(example)
            if self.region.meets(self.region.values(row[None])).all() and self.checker.differences(row):
                self.exceptions.append(self.checker.named(row))
        return dataclasses.replace(answer, status="proven", conditions=[*answer.conditions, *needed])

    def _counterexamples(self, statement: Any, given: list[Any]) -> Iterator[Example | Literal["none"]]:
        """Round values close to the parameters' own come first. "none" is a proof that there is no other."""
        region, denial = self.region, sympy.And(sympy.Not(statement), *given, evaluate=False)
        own = {*region.symbols, *region.implicit}
        if denial.free_symbols <= own:
            sets = np.vstack([region.centre, region.samples])
            values = region.values(sets)
            for row in sets[_clearly(denial.to_nnf(simplify=False), values) & region.meets(values).all(axis=0)][
                :_EXAMPLES
            ]:
                yield dict(zip(region.symbols, row, strict=True))
        defined = _defined(denial)
        found = self.prover.search([*self.premises, *defined, denial])
        if found == "none":
            yield "none"
        elif isinstance(found, dict):
            better = self.prover.search([*self.interior, *defined, denial], _PATIENCE)
            for example in (each for each in (better, found) if isinstance(each, dict)):
                example = {
                    symbol: example.get(symbol, Fraction())
                    for symbol in {*region.symbols, *denial.free_symbols} - set(region.implicit)
                }
                if self._holds(denial, example):
                    yield dict(sorted(example.items(), key=lambda item: item[0].name))

    def _holds(self, statement: Any, example: Example) -> bool:
        """In exact arithmetic, unless some decisions are implicit."""
        others = {own: float(value) for own, value in example.items() if own not in self.region.symbols}
        values = self.region.values(self._row(example)[None], others)
        if not self.region.meets(values).all():
            return False
        if self.region.implicit:
            return bool(_clearly(statement.to_nnf(simplify=False), values)[0])
        with contextlib.suppress(TypeError):  # A comparison of something that is undefined there.
            return bool(
                statement.xreplace({own: sympy.Rational(value) for own, value in example.items()}).doit() == sympy.true
            )
        return False


def _defined(statement: Any) -> list[Any]:
    """That it does not divide by zero."""
    relations = sorted(statement.atoms(sympy.core.relational.Relational), key=sympy.default_sort_key)
    below = (factor for each in relations for factor, power in factors(each.lhs - each.rhs).powers if power < 0)
    return [sympy.Ne(factor, 0, evaluate=False) for factor in dict.fromkeys(below)]


def _signs_seen(formula: Expr, values: Values) -> set[int]:
    own = values(formula)
    return set(np.sign(own[np.abs(own) > _CLEAR * values.rounding(formula)]).astype(int).tolist())


def _clearly(statement: Any, values: Values) -> np.ndarray:
    """Where it holds by more than rounding. It may have `Not` only inside its relations."""
    if isinstance(statement, sympy.And | sympy.Or):
        join = np.logical_and if isinstance(statement, sympy.And) else np.logical_or
        return np.asarray(join.reduce([_clearly(each, values) for each in statement.args]))
    if not statement.is_Relational:
        return np.full(values.shape, statement == sympy.true)
    difference = statement.lhs - statement.rhs
    own, margin = values(difference), _CLEAR * values.rounding(difference)
    return np.asarray(
        ((own > margin) & (statement.rel_op[0] in ">!")) | ((own < -margin) & (statement.rel_op[0] in "<!"))
    )
