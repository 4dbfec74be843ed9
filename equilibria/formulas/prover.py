"""Deciding statements about any formulas with Z3.

Polynomials and roots are decided exactly. Any other function becomes an unknown of which a few true facts are told.
So "there is no such point" is a proof, while a point that is offered may be none, and must be tried.
"""

import functools
from collections.abc import Iterable, Iterator
from fractions import Fraction
from typing import Any, Literal

import sympy
from sympy import And, Dummy, Eq, Expr, Implies, Or, S, Symbol

from equilibria.formulas.algebra import factors
from equilibria.game.deadline import Deadline
from equilibria.semialgebraic.z3_session import Session
from equilibria.tracing.symbols.functions import Phi, Phi_inverse, phi
from equilibria.tracing.symbols.terms import Inequality

Example = dict[Symbol, Fraction]
# Efforts, in Z3's own steps, of which it takes about a million in a second.
QUICK, PATIENT, THOROUGH = 200_000, 3_000_000, 50_000_000
_HIGHEST_ROOT = 12  # Z3 never finishes on a polynomial of degree 5,000, which an exponent of 1.8734 would give.
_HIGHEST_POWER = 60
_RELATIONS = {"==": "=", "!=": "distinct"}
_CONNECTIVES = {sympy.And: "and", sympy.Or: "or", sympy.Not: "not", sympy.Implies: "=>"}


class Prover:
    def __init__(self, deadline: Deadline) -> None:
        self._z3 = Session(deadline)
        self._stand_ins: dict[Expr, Symbol] = {}  # For each kernel.
        self._names: dict[Symbol, str] = {}
        self._plain = functools.cache(self._without_kernels)
        self._written = functools.cache(self._polynomial)

    def search(self, statements: Iterable[Any], effort: int = THOROUGH) -> Example | Literal["none", "unknown"]:
        """For a point at which all the statements hold: inequalities of either kind, or SymPy's logic of them."""
        unknowns: dict[Symbol, None] = {}
        assertions = [self._statement(statement, unknowns) for statement in statements]
        told: list[Expr] = []
        while untold := [k for k, stand_in in self._stand_ins.items() if stand_in in unknowns and k not in told]:
            assertions += [self._statement(fact, unknowns) for fact in self._facts(untold[0], told)]
            told.append(untold[0])
        answer = self._z3.ask([self._names[unknown] for unknown in unknowns], assertions, effort)
        if answer.status != "sat":
            return "none" if answer.status == "unsat" else "unknown"
        return {symbol: answer.values[self._names[symbol]] for symbol in unknowns if not symbol.is_Dummy}

    def _statement(self, statement: Any, unknowns: dict[Symbol, None]) -> str:
        """In SMT-LIB. Its symbols are added to the unknowns."""
        if isinstance(statement, Inequality):
            return self._relation(statement.slack, ">" if statement.strict else ">=", unknowns)
        if statement in (sympy.true, sympy.false):
            return "true" if statement else "false"
        if statement.is_Relational:
            return self._relation(statement.lhs - statement.rhs, statement.rel_op, unknowns)
        if statement.func not in _CONNECTIVES:
            return self._statement(statement.to_nnf(), unknowns)
        return (
            f"({_CONNECTIVES[statement.func]} {' '.join(self._statement(part, unknowns) for part in statement.args)})"
        )

    def _relation(self, difference: Expr, relation: str, unknowns: dict[Symbol, None]) -> str:
        """By the product that has the same sign, which needs no division."""
        number, powers = factors(difference)
        product = [sympy.sign(number), *(self._plain(factor) for factor, power in powers for _ in range(2 - power % 2))]
        for symbol in (symbol for part in product for symbol in sympy.ordered(part.free_symbols)):
            unknowns[symbol] = None
            self._names.setdefault(symbol, f"x{len(self._names)}")
        return f"({_RELATIONS.get(relation, relation)} (* 1 {' '.join(map(self._written, product))}) 0)"

    def _without_kernels(self, formula: Expr) -> Expr:
        """A polynomial, with a stand-in for each kernel."""
        if formula.is_Rational or formula.is_Symbol:
            return formula
        if formula.is_Add or formula.is_Mul:
            return formula.func(*map(self._plain, formula.args))
        if formula.is_Pow and formula.exp.is_Integer and 0 < formula.exp <= _HIGHEST_POWER:
            return self._plain(formula.base) ** formula.exp
        if not _is_high_power(formula):  # SymPy writes the square of a kernel, say, as one power.
            number, powers = factors(formula)
            if (number, powers) != (S.One, ((formula, 1),)) and all(0 < k <= _HIGHEST_POWER for _, k in powers):
                return sympy.Mul(number, *(self._plain(factor) ** power for factor, power in powers))
        return self._stand_ins.setdefault(formula, Dummy(f"kernel{len(self._stand_ins):04}", real=True))

    def _polynomial(self, formula: Expr) -> str:
        if formula.is_Rational:
            size = f"{abs(formula.p)}.0" if formula.is_Integer else f"(/ {abs(formula.p)}.0 {formula.q}.0)"
            return f"(- {size})" if formula < 0 else size
        if formula.is_Symbol:
            return self._names[formula]
        parts = [formula.base] * int(formula.exp) if formula.is_Pow else formula.args
        return f"({'+' if formula.is_Add else '*'} {' '.join(map(self._written, parts))})"

    def _facts(self, kernel: Expr, others: list[Expr]) -> Iterator[Any]:
        """They are told only for where the kernels' arguments are defined."""
        y = self._stand_ins[kernel]
        yield Or(*_poles(kernel), And(*_known_of(kernel, y)))
        for other in others if kernel.func in (sympy.exp, sympy.log, Phi) else ():
            if other.func == kernel.func:
                yield Or(*_poles(kernel), *_poles(other), _rises(kernel, other, y - self._stand_ins[other]))


def _is_high_power(formula: Expr) -> bool:
    if not (formula.is_Pow and formula.exp.is_Rational):
        return False
    return bool(formula.exp.q > _HIGHEST_ROOT or abs(formula.exp.p) > _HIGHEST_POWER)


def _poles(kernel: Expr) -> list[Any]:
    return [_is(factor, "==") for argument in kernel.args for factor, power in factors(argument).powers if power < 0]


def _is(formula: Any, relation: str) -> Any:
    """Its relation to zero, which SymPy need not try to settle."""
    return sympy.Rel(formula, 0, relation, evaluate=False)


def _same_sign(a: Expr, b: Expr) -> Any:
    return Or(*(And(_is(a, relation), _is(b, relation)) for relation in ("<", "==", ">")))


def _known_of(kernel: Expr, y: Symbol) -> list[Any]:
    if kernel.is_NumberSymbol:
        low = sympy.floor(kernel * 10**6) / 10**6
        return [y > low, y < low + S(10) ** -6]
    x = kernel.args[0]
    if kernel.is_Pow and kernel.exp.is_Rational and kernel.exp.p == 1 and not _is_high_power(kernel):
        return [Or(_is(x, "<"), And(y >= 0, _is(y**kernel.exp.q - x, "==")))]
    if kernel.is_Pow:
        return [Or(_is(x, "<="), And(y > 0, _same_sign(y - 1, kernel.exp * (x - 1))))]
    return _known_of_function(kernel, x, y)


def _known_of_function(kernel: Expr, x: Expr, y: Symbol) -> list[Any]:
    if isinstance(kernel, sympy.Abs):
        return [y >= 0, _is(y * y - x * x, "==")]
    if isinstance(kernel, sympy.Max | sympy.Min):
        relation = ">=" if isinstance(kernel, sympy.Max) else "<="
        return [Or(*(Eq(y, part) for part in kernel.args)), *(_is(y - part, relation) for part in kernel.args)]
    if isinstance(kernel, sympy.exp):
        return [y > 0, _is(y - 1 - x, ">="), _is(y * (1 - x) - 1, "<="), _same_sign(y - 1, x)]
    if isinstance(kernel, sympy.log):
        return [Implies(_is(x, ">"), And(_is(y - x + 1, "<="), _is(x * y - x + 1, ">="), _same_sign(y, x - 1)))]
    if isinstance(kernel, phi):  # The expected shortage and the expected leftover are above zero.
        return [y > 0, 5 * y < 2, _is(y - x * (1 - Phi(x)), ">"), _is(y + x * Phi(x), ">")]
    if isinstance(kernel, Phi):
        return [y > 0, y < 1, _same_sign(2 * y - 1, x)]
    if isinstance(kernel, Phi_inverse):
        return [Implies(And(_is(x, ">"), _is(x - 1, "<")), _same_sign(y, 2 * x - 1))]
    return []


def _rises(kernel: Expr, other: Expr, rise: Expr) -> Any:
    """Of two values of one function. Each of these rises, and the logarithm ever less."""
    x, before = kernel.args[0], other.args[0]
    if not isinstance(kernel, sympy.log):
        return _same_sign(rise, x - before)
    concave = And(_is(before * rise - x + before, "<="), _is(x * rise - x + before, ">="))
    return Implies(And(_is(x, ">"), _is(before, ">")), concave)
