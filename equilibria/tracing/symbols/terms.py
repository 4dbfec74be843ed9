"""How each operation carries a formula, and the conditions under which it takes the branch that it does."""

import operator
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, NoReturn, Protocol

import numpy as np
import sympy
from scipy import special
from sympy import Expr

from equilibria.tracing.symbols.functions import Phi, Phi_inverse
from equilibria.tracing.symbols.numbers import exact

_VAST = 10**15  # A floor or ceiling beyond this size, or its inverse, only guards the arithmetic.


class Inequality(NamedTuple):
    """`slack` is at least zero, or with `strict` above it."""

    slack: Expr
    strict: bool = False


Guards = frozenset[Inequality]


@dataclass(frozen=True, slots=True)
class Term:
    """One number's formula, which applies where its guards hold. A truth is 1 or 0."""

    formula: Expr
    guards: Guards = frozenset()


class Judge(Protocol):
    """Knows the point at which the code is run."""

    heeds_poles: bool
    decisions: set[sympy.Symbol]

    def side(self, difference: Expr, *, tests_equality: bool) -> int | None:
        """Its sign there, or None if it is undefined."""

    def commit(self, guards: Guards) -> None:
        """All that follows depends on these."""

    def refuse(self, operation: str) -> NoReturn:
        """The code cannot be followed."""


_SMOOTH: dict[np.ufunc, Callable[..., Expr]] = {
    np.add: operator.add,
    np.subtract: operator.sub,
    np.multiply: operator.mul,
    np.divide: operator.truediv,
    np.negative: operator.neg,
    np.positive: operator.pos,
    np.reciprocal: lambda x: 1 / x,
    np.power: operator.pow,
    np.float_power: operator.pow,
    np.square: lambda x: x**2,
    np.sqrt: sympy.sqrt,
    np.cbrt: sympy.cbrt,
    np.hypot: lambda x, y: sympy.sqrt(x**2 + y**2),
    np.exp: sympy.exp,
    np.exp2: lambda x: 2**x,
    np.expm1: lambda x: sympy.exp(x) - 1,
    np.log: sympy.log,
    np.log2: lambda x: sympy.log(x) / sympy.log(2),
    np.log10: lambda x: sympy.log(x) / sympy.log(10),
    np.log1p: lambda x: sympy.log(1 + x),
    np.sin: sympy.sin,
    np.cos: sympy.cos,
    np.arctan: sympy.atan,
    np.tanh: sympy.tanh,
    special.expit: lambda x: 1 / (1 + sympy.exp(-x)),
    special.ndtr: Phi,
    special.ndtri: Phi_inverse,
    special.erf: lambda x: 2 * Phi(sympy.sqrt(2) * x) - 1,
    special.erfc: lambda x: 2 - 2 * Phi(sympy.sqrt(2) * x),
    np.isfinite: lambda x: sympy.Integer(not (x.is_infinite or x is sympy.nan)),
    np.isinf: lambda x: sympy.Integer(bool(x.is_infinite)),
    np.isnan: lambda x: sympy.Integer(x is sympy.nan),
}
_SIDES: dict[np.ufunc, set[int | None]] = {  # For which each comparison is true.
    np.less: {-1},
    np.less_equal: {-1, 0},
    np.greater: {1},
    np.greater_equal: {0, 1},
    np.equal: {0},
    np.not_equal: {-1, 1, None},
}
_LOGIC: dict[np.ufunc, Callable[..., bool]] = {
    **dict.fromkeys([np.logical_not, np.invert], operator.not_),
    **dict.fromkeys([np.logical_and, np.bitwise_and], operator.and_),
    **dict.fromkeys([np.logical_or, np.bitwise_or], operator.or_),
}
ZERO = Term(sympy.S.Zero)


def each(function: Callable[..., Any], *arrays: Any) -> np.ndarray:
    """An array of objects, even for single numbers."""
    result = np.empty((elements := np.broadcast(*arrays)).shape, dtype=object)
    for index, operands in zip(np.ndindex(result.shape), elements, strict=True):
        result[index] = function(*operands)
    return result


def joined(formula: Any, *sources: Term) -> Term:
    return Term(sympy.S(formula), frozenset().union(*(source.guards for source in sources)))


class Terms:
    """The algebra of arrays of terms."""

    def __init__(self, judge: Judge) -> None:
        self._judge = judge

    def constant(self, numbers: Any) -> np.ndarray:
        return each(lambda number: Term(exact(float(number))), np.array(numbers, dtype=float))

    def rule(self, ufunc: np.ufunc, *, truths: bool = False) -> Callable[..., np.ndarray] | None:
        on_terms = self._on_terms(ufunc, truths)
        return None if on_terms is None else lambda *arrays: each(on_terms, *arrays)

    def _on_terms(self, ufunc: np.ufunc, truths: bool) -> Callable[..., Term] | None:
        if ufunc in _SIDES:
            return lambda a, b: self.compared(a, b, _SIDES[ufunc])
        if ufunc in _LOGIC and (truths or ufunc.__name__.startswith("logical")):
            return lambda *terms: self._logic(_LOGIC[ufunc], *map(self.truth, terms))
        if ufunc in _SMOOTH and not (truths and ufunc is np.add):
            return lambda *terms: self._smooth(ufunc, *terms)
        if ufunc in (np.maximum, np.fmax):
            return lambda a, b: self._either(a, b, a, b, skips_nan=ufunc is np.fmax)
        if ufunc in (np.minimum, np.fmin):
            return lambda a, b: self._either(b, a, a, b, skips_nan=ufunc is np.fmin)
        if ufunc in (np.absolute, np.fabs):
            return lambda x: self._either(x, ZERO, x, joined(-x.formula, x))
        return self._sign if ufunc is np.sign else None

    def _smooth(self, ufunc: np.ufunc, *terms: Term) -> Term:
        """SymPy writes 1 for x/x, which is NaN at zero. A judge that looks that far is asked about each such pole."""
        if self._judge.heeds_poles and (operand := _tamed_operand(ufunc, terms)):
            terms = tuple(self._off_poles(term, ufunc) if term is operand else term for term in terms)
        if self._judge.heeds_poles and ufunc in (np.isnan, np.isfinite):
            terms = (self._real_or_nan(terms[0]),)
        result = joined(_SMOOTH[ufunc](*(term.formula for term in terms)), *terms)
        if not (self._judge.heeds_poles and ufunc in (np.add, np.subtract, np.multiply, np.divide)):
            return result
        first, second = (term.formula for term in terms)
        poles = _poles(first) | _poles(1 / second if ufunc is np.divide else second)
        for pole in sympy.ordered(poles - _poles(result.formula)):
            is_nonzero = self.truth(Term(pole))
            result = joined(result.formula if is_nonzero.formula else sympy.nan, result, is_nonzero)
        return result

    def _off_poles(self, x: Term, ufunc: np.ufunc) -> Term:
        """Formulas do not tell infinity from NaN, so a pole that the decisions can reach is refused."""
        poles = (pole for pole in _poles(x.formula) if pole.free_symbols & self._judge.decisions)
        for pole in sympy.ordered(poles):
            if not (is_nonzero := self.truth(Term(pole))).formula:
                self._judge.refuse(f"{ufunc.__name__} after a division by zero")
            x = joined(x.formula, x, is_nonzero)
        return x

    def _real_or_nan(self, x: Term) -> Term:
        radicands = {power.base for power in x.formula.atoms(sympy.Pow) if not power.exp.is_Integer}
        for radicand in sympy.ordered(base for base in radicands if base.free_symbols & self._judge.decisions):
            is_real = self.compared(Term(radicand), ZERO, _SIDES[np.greater_equal])
            x = joined(x.formula if is_real.formula else sympy.nan, x, is_real)
        return x

    def compared(self, a: Term, b: Term, true_sides: set[int | None]) -> Term:
        """The truth, guarded by the widest run of sides that gives the same."""
        return self._compared(a, b, true_sides)[0]

    def _compared(self, a: Term, b: Term, true_sides: set[int | None]) -> tuple[Term, int | None]:
        left, right = _limit(a.formula), _limit(b.formula)
        if left.is_number and right.is_number:
            left, right = a.formula, b.formula
        if left.is_infinite or right.is_infinite:
            left, right = (x if x.is_infinite else sympy.S.Zero for x in (left, right))
        slack = sympy.S.Zero if left == right else left - right
        side = self._judge.side(slack, tests_equality=(1 in true_sides) == (-1 in true_sides))
        truth = joined(int(side in true_sides), a, b)
        if side is None or slack.is_number:
            return truth, side
        alike = [own for own in (-1, 0, 1) if (own in true_sides) == (side in true_sides)]
        if side:
            guards = {Inequality(side * slack, strict=0 not in alike)}
        else:
            guards = {Inequality(own * slack) for own in (-1, 1) if -own not in alike}
        return Term(truth.formula, truth.guards | guards), side

    def truth(self, x: Term) -> Term:
        return self.compared(x, ZERO, _SIDES[np.not_equal])

    def _logic(self, function: Callable[..., bool], *truths: Term) -> Term:
        """One false operand settles an "and", whatever the other is; and one true one an "or"."""
        answer = function(*(truth.formula == 1 for truth in truths))
        settles = function is not operator.not_ and answer == (function is operator.or_)
        return joined(int(answer), *([next(t for t in truths if t.formula == int(answer))] if settles else truths))

    def _either(self, a: Term, b: Term, if_above: Term, otherwise: Term, *, skips_nan: bool = False) -> Term:
        """Where the two are equal either serves, so the guard is weak on both sides."""
        above, side = self._compared(a, b, _SIDES[np.greater_equal])
        if side is None:
            first_is_nan = self._judge.side(a.formula, tests_equality=False) is None
            return joined((b if first_is_nan else a).formula, a, b) if skips_nan else joined(sympy.nan, a, b)
        weak = {guard._replace(strict=False) for guard in above.guards - a.guards - b.guards}
        return Term((if_above if above.formula == 1 else otherwise).formula, a.guards | b.guards | weak)

    def _sign(self, x: Term) -> Term:
        above, below = (self.compared(x, ZERO, {side}) for side in (1, -1))
        return joined(above.formula - below.formula, above, below)

    def where(self, condition: np.ndarray, a: np.ndarray, b: np.ndarray) -> np.ndarray:
        def chosen(test: Term, first: Term, second: Term) -> Term:
            own = first if (truth := self.truth(test)).formula == 1 else second
            return joined(own.formula, truth, own)

        return each(chosen, condition, a, b)

    def gathered(self, parts: Sequence[np.ndarray], picked: np.ndarray) -> np.ndarray:
        return np.concatenate([part.ravel() for part in parts])[picked.ravel()].reshape(picked.shape)

    def summed(self, x: np.ndarray) -> np.ndarray:
        total = np.empty(x.shape[1:], dtype=object)
        for index in np.ndindex(total.shape):
            total[index] = joined(sympy.Add(*(term.formula for term in x[:, *index])), *x[:, *index])
        return total

    def surely(self, truths: np.ndarray) -> bool:
        self._judge.commit(joined(0, *truths.ravel()).guards)
        return all(term.formula == 1 for term in truths.ravel())


def _limit(operand: Expr) -> Expr:
    if not (operand.is_Rational and operand):
        return operand
    return operand * sympy.oo if abs(operand) >= _VAST else operand if abs(operand) * _VAST > 1 else sympy.S.Zero


def _tamed_operand(ufunc: np.ufunc, terms: Sequence[Term]) -> Term | None:
    """The one that may be infinite while the result is finite, as in 1/inf."""
    if ufunc in (np.power, np.float_power):
        return terms[0] if terms[1].formula.is_negative else None
    return terms[-1] if ufunc in (np.divide, np.reciprocal, np.isnan, np.isinf, np.isfinite) else None


def _poles(formula: Expr) -> set[Expr]:
    """What it divides by."""
    return {power.base for power in formula.atoms(sympy.Pow) if power.exp.is_negative and power.base.free_symbols}
