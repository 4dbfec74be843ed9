"""Deciding inequalities with Z3.

Polynomials and roots are decided exactly. Any other function becomes an unknown of which a few true facts are told.
So "there is no such point" is a proof, while a point that is offered may be none, and must be tried.
"""

import functools
import math
import operator
from collections.abc import Iterable
from fractions import Fraction
from typing import Any, Literal

import sympy
import z3
from sympy import Expr, S, Symbol

from equilibria.formulas.algebra import factors
from equilibria.game.deadline import Deadline
from equilibria.tracing.symbols.functions import Phi, Phi_inverse, phi
from equilibria.tracing.symbols.terms import Inequality

Example = dict[Symbol, Fraction]
_RELATIONS = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "==": operator.eq,
    "!=": operator.ne,
}
_CONNECTIVES = {sympy.And: z3.And, sympy.Or: z3.Or, sympy.Not: z3.Not, sympy.Implies: z3.Implies}
_DIGITS = 30


class Prover:
    def __init__(self, deadline: Deadline) -> None:
        self._deadline, self._context = deadline, z3.Context()
        self._unknowns: dict[Expr, Any] = {}
        self._facts: dict[Expr, list[Any]] = {}
        self._polynomial = functools.cache(self._translated)

    def search(self, statements: Iterable[Any], seconds: float = math.inf) -> Example | Literal["none", "unknown"]:
        """For a point at which all the statements hold: inequalities of either kind, or SymPy's logic of them."""
        self._deadline.check()
        solver = z3.Tactic("qfnra", self._context).solver()
        if (seconds := min(seconds, self._deadline.remaining())) < math.inf:
            solver.set(timeout=max(int(1000 * min(seconds, 1e6)), 1))
        solver.add(*map(self._statement, statements))
        solver.add(*(fact for facts in self._facts.values() for fact in facts))
        if (answer := solver.check()) != z3.sat:
            if answer == z3.unknown and "keyboard" in solver.reason_unknown():
                raise KeyboardInterrupt
            return "none" if answer == z3.unsat else "unknown"
        model = solver.model()
        values = {own: model.eval(x, model_completion=True) for own, x in self._unknowns.items() if own.is_Symbol}
        return {
            own: (value.approx(_DIGITS) if z3.is_algebraic_value(value) else value).as_fraction()
            for own, value in values.items()
        }

    def _statement(self, statement: Any) -> Any:
        if isinstance(statement, Inequality):
            return self._relation(statement.room, ">" if statement.strict else ">=")
        if statement in (sympy.true, sympy.false):
            return z3.BoolVal(bool(statement), self._context)
        if statement.is_Relational:
            return self._relation(statement.lhs - statement.rhs, statement.rel_op)
        if statement.func not in _CONNECTIVES:
            return self._statement(statement.to_nnf())
        return _CONNECTIVES[statement.func](*map(self._statement, statement.args))

    def _relation(self, difference: Expr, relation: str) -> Any:
        """By the product that has the same sign, which needs no division."""
        number, powers = factors(difference)
        signed = (self._polynomial(factor) for factor, power in powers for _ in range(2 - power % 2))
        return _RELATIONS[relation](math.prod(signed, start=self._polynomial(sympy.sign(number))), 0)

    def _quotient(self, formula: Expr) -> Any:
        number, powers = factors(formula)
        above, below = (
            math.prod((self._polynomial(f) for f, k in powers for _ in range(side * k)), start=self._polynomial(S.One))
            for side in (1, -1)
        )
        return self._polynomial(number) * (above / below if any(power < 0 for _, power in powers) else above)

    def _translated(self, formula: Expr) -> Any:
        if formula.is_Rational:
            return z3.RealVal(str(formula), self._context)
        if formula.is_Add or formula.is_Mul:
            return (z3.Sum if formula.is_Add else z3.Product)(*map(self._polynomial, formula.args))
        if formula.is_Pow and formula.exp.is_Integer and formula.exp > 0:
            return z3.Product(*[self._polynomial(formula.base)] * int(formula.exp))
        if factors(formula) != (S.One, ((formula, 1),)):
            return self._quotient(formula)  # Such as the square of a kernel, which SymPy writes as one power.
        self._unknowns[formula] = unknown = z3.FreshReal("x", self._context)
        if not formula.is_Symbol:
            self._facts[formula] = []
            self._facts[formula] = self._known_of(formula, unknown)
        return unknown

    def _known_of(self, kernel: Expr, y: Any) -> list[Any]:
        def alike(a: Any, b: Any) -> Any:
            return z3.And((a > 0) == (b > 0), (a < 0) == (b < 0))

        if kernel.is_NumberSymbol:
            low = sympy.floor(kernel * 10**6) / 10**6
            return [y > self._polynomial(low), y < self._polynomial(low + S(10) ** -6)]
        x, *others = map(self._quotient, kernel.args)
        if kernel.is_Pow and kernel.exp.is_Rational:
            return [z3.Implies(x >= 0, z3.And(y >= 0, z3.Product(*[y] * kernel.exp.q) == x))]
        if kernel.is_Pow:
            return [z3.Implies(x > 0, z3.And(y > 0, alike(y - 1, others[0] * (x - 1))))]
        if isinstance(kernel, phi):  # The expected shortage and the expected leftover are above zero.
            below = self._quotient(Phi(kernel.args[0]))
            return [y > 0, 5 * y < 2, y > x * (1 - below), y > -x * below]
        if isinstance(kernel, sympy.Max | sympy.Min):
            side = 1 if isinstance(kernel, sympy.Max) else -1
            return [z3.Or(*(y == own for own in (x, *others))), *(side * (y - own) >= 0 for own in (x, *others))]
        facts = {
            sympy.exp: [y > 0, y >= 1 + x, y * (1 - x) <= 1, alike(y - 1, x)],
            sympy.log: [z3.Implies(x > 0, z3.And(y <= x - 1, x * y >= x - 1, alike(y, x - 1)))],
            sympy.Abs: [y >= 0, y * y == x * x],
            Phi: [y > 0, y < 1, alike(2 * y - 1, x)],
            Phi_inverse: [z3.Implies(z3.And(x > 0, x < 1), alike(y, 2 * x - 1))],
        }.get(kernel.func, [])
        for other in list(self._facts) if kernel.func in (sympy.exp, sympy.log, Phi) else ():
            if other.func == kernel.func and other != kernel:  # Each of these rises, and the logarithm ever less.
                own, rise = self._quotient(other.args[0]), y - self._unknowns[other]
                concave = z3.And(own * rise <= x - own, x * rise >= x - own)
                facts.append(
                    z3.Implies(z3.And(x > 0, own > 0), concave) if kernel.func == sympy.log else alike(rise, x - own)
                )
        return facts
