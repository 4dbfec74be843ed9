"""Formulas as products of irreducible factors, which is their normal form here.

A root, power, logarithm or other function counts as one more variable, called a *kernel*. Denominators are kept
factored throughout, so that cancelling is trial division: greatest common divisors in many variables are slow.
"""

import functools
import math
from collections import Counter
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import sympy
from sympy import Expr, S
from sympy.polys.rings import PolyRing

from equilibria.tracing.symbols.numbers import Point


class Factors(NamedTuple):
    number: Expr
    powers: tuple[tuple[Expr, int], ...]

    @property
    def formula(self) -> Expr:
        return sympy.Mul(self.number, *(factor**power for factor, power in self.powers))


class Undefined(ArithmeticError):
    """A formula divides by zero, or is infinite."""


def normal(formula: Expr) -> Expr:
    return factors(formula).formula


@functools.lru_cache(20_000)
def factors(formula: Expr) -> Factors:
    """Factors are expanded polynomials in symbols and kernels, each with one sign however it was reached."""
    if formula.is_Rational:
        return Factors(formula, ())
    if formula in (S.NaN, S.ComplexInfinity, S.Infinity, S.NegativeInfinity):
        raise Undefined
    if formula.is_Add:
        return _of_sum(formula)
    if formula.is_Mul:
        whole = _product([(factors(part), 1) for part in formula.args])
        joined = _joined(whole.powers)
        return whole if joined is None else _product([(Factors(whole.number, ()), 1), (joined, 1)])
    if _is_whole_power(formula):
        return _product([(factors(formula.base), int(formula.exp))])
    if formula.is_Pow or isinstance(formula, sympy.exp):
        return _of_power(*formula.as_base_exp())
    kernel = formula.func(*map(normal, formula.args)) if formula.args else formula
    return Factors(S.One, ((kernel, 1),)) if kernel.func == formula.func else factors(kernel)


def _is_whole_power(formula: Expr) -> bool:
    return bool(formula.is_Pow and formula.exp.is_Integer)


def _product(parts: list[tuple[Factors, int]]) -> Factors:
    number, powers = S.One, Counter[Expr]()
    for part, times in parts:
        if times < 0 and not part.number:
            raise Undefined
        number *= part.number**times
        powers.update({factor: power * times for factor, power in part.powers})
    for factor, power in powers.items():
        if abs(power) >= (root := _root(factor)) > 1:
            whole = int(power / root)
            rest = Factors(number, tuple({**powers, factor: power - whole * root}.items()))
            return _product([(rest, 1), (factors(factor.base), whole)])
    return Factors(number, tuple(item for item in powers.items() if item[1] and number))


def _joined(powers: Iterable[tuple[Expr, int]]) -> Factors | None:
    """The same product in other kernels, if exponents of one base add up to something with a simpler denominator."""
    exponents: dict[Expr, list[Expr]] = {}
    plain, powers = [], {factor: power for factor, power in powers if power}
    for factor, power in powers.items():
        base, exponent = factor.as_base_exp()
        if exponent.is_number:
            plain.append((factor, power))
        else:
            exponents.setdefault(base, []).append(exponent * power)
    if all(len(summands) == 1 for summands in exponents.values()):
        return None
    again = [(_of_power(base, sympy.Add(*summands)), 1) for base, summands in exponents.items()]
    joined = _product([(Factors(S.One, tuple(plain)), 1), *again])
    return None if dict(joined.powers) == powers else joined


def _root(kernel: Expr) -> int:
    """The power to which it must be raised to give its base, or 1."""
    return int(kernel.exp.q) if kernel.is_Pow and kernel.exp.is_Rational else 1


def _of_power(base: Expr, exponent: Expr) -> Factors:
    """With a kernel for each term of the exponent, so that x**(a - 1) and x**a have one in common."""
    base, parts = normal(base), []
    if base in (0, 1):
        return Factors(base, ())
    for term in _terms(exponent):
        share, rest = term.as_coeff_Mul(rational=True)
        kernel = base ** (rest / share.q)
        is_kernel = (kernel.is_Pow and kernel.base == base and not kernel.exp.is_Integer) or isinstance(
            kernel, sympy.exp
        )
        parts.append((Factors(S.One, ((kernel, 1),)) if is_kernel else factors(kernel), int(share.p)))
    return _product(parts)


def _terms(exponent: Expr) -> Iterator[Expr]:
    """Of its polynomial part and its proper remainder, so that a/(1 - a) and 1/(1 - a) differ by a number."""
    whole = factors(exponent)
    above, below = (sympy.Mul(*(f ** (k * side) for f, k in whole.powers if k * side > 0)) for side in (1, -1))
    dividend, divisor = polynomials(above, below)
    quotient, remainder = (part.as_expr() * whole.number for part in dividend.div(divisor))
    yield from filter(None, sympy.Add.make_args(quotient))
    yield from (term / below for term in sympy.Add.make_args(remainder) if term)


def variables(formula: Expr) -> set[Expr]:
    """The symbols and kernels of a polynomial, or of a tree of sums, products and whole powers."""
    if formula.is_Add or formula.is_Mul:
        return set().union(*map(variables, formula.args))
    if _is_whole_power(formula):
        return variables(formula.base)
    if formula.is_Symbol:
        return {formula}
    found = set[Expr]()
    for factor, _ in factors(formula).powers:
        found |= (
            variables(factor) if factor.is_Add else {factor} | (variables(factor.base) if _root(factor) > 1 else set())
        )
    return found


def has_kernel(formula: Expr) -> bool:
    return any(variable.free_symbols and not variable.is_Symbol for variable in variables(formula))


@functools.lru_cache(1000)
def _ring(generators: frozenset[Expr]) -> PolyRing:
    return PolyRing(sorted(generators, key=sympy.default_sort_key), sympy.QQ)


def polynomials(*formulas: Expr) -> list[Any]:
    """Polynomials, as elements of the ring of their variables."""
    quotients = _Quotients(set().union(*map(variables, formulas)))
    return [quotients.of(formula)[0] for formula in formulas]


class _Quotients:
    """Formulas as a polynomial over a product of irreducible factors."""

    def __init__(self, generators: set[Expr]) -> None:
        self.ring = _ring(frozenset(generators))
        self._known: dict[Expr, tuple[Any, Counter[Expr]]] = {
            symbol: (generator, Counter()) for symbol, generator in zip(self.ring.symbols, self.ring.gens, strict=True)
        }

    def of(self, formula: Expr) -> tuple[Any, Counter[Expr]]:
        if formula not in self._known:
            self._known[formula] = self._of(formula)
        return self._known[formula]

    def _of(self, formula: Expr) -> tuple[Any, Counter[Expr]]:
        if formula.is_Rational:
            return self.ring(self.ring.domain.convert(formula)), Counter()
        if _is_whole_power(formula) and formula.exp > 0:
            above, below = self.of(formula.base)
            return above ** int(formula.exp), Counter({f: k * int(formula.exp) for f, k in below.items()})
        if not (formula.is_Add or formula.is_Mul):
            number, powers = factors(formula)
            above = self._expanded(Counter(dict(powers))) * self.of(number)[0]
            return above, Counter({factor: -power for factor, power in powers if power < 0})
        parts, below = [self.of(part) for part in formula.args], Counter[Expr]()
        for _, divisors in parts:
            below = below | divisors if formula.is_Add else below + divisors
        if formula.is_Mul:
            return math.prod(above for above, _ in parts), below
        above = sum((part * self._expanded(below - lacks) for part, lacks in parts), self.ring.zero)
        for factor in below:
            while below[factor] and not (divided := above.div(self.of(factor)[0]))[1]:
                above, below[factor] = divided[0], below[factor] - 1
        return above, +below

    def _expanded(self, powers: Counter[Expr]) -> Any:
        return math.prod((self.of(factor)[0] ** power for factor, power in (+powers).items()), start=self.ring.one)


def _of_sum(formula: Expr, *, joins: bool = True) -> Factors:
    above, below = _Quotients(variables(formula)).of(formula)
    denominator = Factors(S.One, tuple(below.items())), -1
    if any(above.degree(place) >= _root(kernel) > 1 for place, kernel in enumerate(above.ring.symbols)):
        return _product([(factors(above.as_expr()), 1), denominator])  # That has multiplied the roots out.
    if joins and any(_joined(zip(above.ring.symbols, monomial, strict=True)) for monomial in above):
        again = sympy.Add(*map(normal, sympy.Add.make_args(above.as_expr())))
        return _product([(_of_sum(again, joins=False), 1), denominator])
    return _product([(_of_polynomial(above), 1), denominator])


def _of_polynomial(whole: Any) -> Factors:
    """The factors that are free of some variable divide its smallest coefficient, where they are found far sooner."""
    if whole.is_ground:
        return Factors(whole.ring.domain.to_sympy(whole.LC), ())
    degrees = dict(zip(whole.ring.symbols, whole.degrees(), strict=True))
    whole = whole.set_ring(_ring(frozenset(symbol for symbol, degree in degrees.items() if degree)))
    if len(whole) == 1:
        return Factors(whole.ring.domain.to_sympy(whole.LC), tuple(item for item in degrees.items() if item[1]))
    degree, place = min((degree, place) for place, degree in enumerate(whole.degrees()))
    smallest = min(filter(None, (whole.coeff_wrt(place, power) for power in range(degree + 1))), key=len)
    quotients, found = _Quotients(set(whole.ring.symbols)), Counter[Expr]()
    for factor, _ in _of_polynomial(smallest).powers:
        while not (divided := whole.div(quotients.of(factor)[0]))[1]:
            whole, found[factor] = divided[0], found[factor] + 1
    if found:
        return _product([(Factors(S.One, tuple(found.items())), 1), (_of_polynomial(whole), 1)])
    number, irreducible = whole.factor_list() if degree > 1 else (whole.ring.domain.one, [(whole, 1)])
    for factor, power in irreducible:
        primitive = factor.monic().clear_denoms()[1]
        number *= (factor.LC / primitive.LC) ** power
        found[primitive.as_expr() if len(primitive) > 1 else primitive.ring.symbols[primitive.LM.index(1)]] += power
    return Factors(whole.ring.domain.to_sympy(number), tuple(found.items()))


def oriented(formula: Expr, point: Point) -> Factors:
    """With each factor that is negative at the point turned round."""
    number, powers = factors(formula)
    signs = [-1 if point.sign(factor) < 0 else 1 for factor, _ in powers]
    flipped = math.prod(sign ** abs(power) for sign, (_, power) in zip(signs, powers, strict=True))
    return Factors(number * flipped, tuple((sign * f, k) for sign, (f, k) in zip(signs, powers, strict=True)))


def split(formula: Expr, point: Point) -> Expr:
    """With roots, powers and logarithms taken of each factor apart. That holds while these keep their signs."""
    if not formula.args:
        return formula
    parts = [split(part, point) for part in formula.args]
    formula = formula if parts == list(formula.args) else formula.func(*parts)
    is_power = formula.is_Pow and not formula.exp.is_Integer
    if not (is_power or isinstance(formula, sympy.log | sympy.Abs)):
        return formula
    number, powers = oriented(formula.args[0], point)
    if not number or any(point.is_zero(factor) for factor, _ in powers):
        return formula
    if isinstance(formula, sympy.Abs):
        return Factors(abs(number), powers).formula
    if number < 0:
        return formula
    bases = [(number, S.One)]
    for factor, power in powers:
        base, exponent = factor.as_base_exp() if factor.is_Pow or isinstance(factor, sympy.exp) else (factor, S.One)
        bases.append((base, exponent * power))
    if is_power:
        return sympy.Mul(*(base ** (exponent * formula.exp) for base, exponent in bases))
    if len(bases) > 1 and abs(bases[1][1]) == 1:  # The logarithm of a number would only clutter.
        bases[:2] = [(bases[1][0] * number ** bases[1][1], bases[1][1])]
    return sympy.Add(*(exponent * sympy.log(base) for base, exponent in bases))


def by_powers(polynomial: Expr, unknown: Expr) -> dict[Expr, Expr]:
    """The coefficient of each product in which the unknown occurs, and under 1 the terms without it."""
    grouped: dict[Expr, list[Expr]] = {}
    for term in sympy.Add.make_args(polynomial):
        parts = sympy.Mul.make_args(term)
        involving = [part for part in parts if unknown in part.free_symbols]
        grouped.setdefault(sympy.Mul(*involving), []).append(
            sympy.Mul(*(part for part in parts if part not in involving))
        )
    return {product: sympy.Add(*terms) for product, terms in grouped.items()}
