"""Exact formulas: quotients of polynomials, whose variables may include square roots.

A square root is one more variable, which never has a power above 1. FLINT does the arithmetic and the factoring.
"""

from __future__ import annotations

import functools
import itertools
import math
import operator
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import flint
import sympy
from sympy import Expr, Symbol

from equilibria.errors import EquilibriaError

MOST_ROOTS = 48
_MOST_TERMS = 3000  # Of a polynomial that is factored, since FLINT cannot be stopped.
_HIGHEST_POWER = 12

Raw = Any  # One of FLINT's polynomials with whole coefficients.
Term = tuple[int, tuple[tuple[int, int], ...]]  # A coefficient, and each variable with its power.


class Unsupported(EquilibriaError):
    """Exact algebra cannot go on. The message is a clause that says why."""


@dataclass(frozen=True, eq=False)
class Factor:
    """An irreducible polynomial with a positive first term. A ring makes each only once, and numbers it."""

    number: int
    raw: Raw
    text: str
    degrees: dict[int, int]  # By variable.

    def __hash__(self) -> int:
        return self.number

    def __repr__(self) -> str:
        return self.text

    @functools.cached_property
    def terms(self) -> list[Term]:
        return _terms(self.text)

    @functools.cached_property
    def complexity(self) -> tuple[int, int, int, int]:
        return int(self.raw.total_degree()), len(self.raw), len(self.degrees), self.number


SignOf = Callable[[Factor], int]  # Gives 1 if the factor is never negative, and -1 if it is never positive.


def _terms(text: str) -> list[Term]:
    """From FLINT's text, which is quicker to read than its lists of mostly zero powers."""
    terms = []
    for term in text.replace(" - ", " + -").split(" + "):
        coefficient, powers = -1 if term[0] == "-" else 1, []
        for part in term.lstrip("-").split("*"):
            if part[0] == "x":
                variable, _, power = part[1:].partition("^")
                powers.append((int(variable), int(power or 1)))
            else:
                coefficient *= int(part)
        terms.append((coefficient, tuple(powers)))
    return terms


def _degrees(raw: Raw) -> dict[int, int]:
    return {variable: int(degree) for variable, degree in enumerate(raw.degrees()) if degree > 0}


class Ring:
    """The formulas in some symbols. A variable is a symbol's place in that list, or a square root's after it."""

    def __init__(self, symbols: Sequence[Symbol]) -> None:
        self.symbols = list(symbols)
        self._context = flint.fmpz_mpoly_ctx.get([f"x{place}" for place in range(len(symbols) + MOST_ROOTS)], "lex")
        self._generators, self._one = self._context.gens(), self._context.constant(1)
        self.radicands: dict[int, Quotient] = {}
        self._factors: dict[str, Factor] = {}
        self._factored: dict[str, tuple[int, list[tuple[Factor, int]]]] = {}

    def number(self, numerator: int, denominator: int = 1) -> Quotient:
        return self.quotient(self._one * numerator, self._one * denominator)

    def variable(self, variable: int) -> Quotient:
        return self.polynomial(self._generators[variable])

    def polynomial(self, raw: Raw) -> Quotient:
        return Quotient(self, raw, self._one)

    def quotient(self, numerator: Raw, denominator: Raw) -> Quotient:
        """In lowest terms."""
        if self.radicands:
            numerator, denominator = self.reduced(numerator), self.reduced(denominator)
        if denominator.is_one():
            return Quotient(self, numerator, denominator)
        if denominator.is_zero():
            raise ZeroDivisionError
        common = numerator.gcd(denominator)
        common = common if denominator.leading_coefficient() > 0 else -common
        return Quotient(self, numerator / common, denominator / common)

    def reduced(self, raw: Raw) -> Raw:
        """With the square of each root replaced by its radicand."""
        degrees = raw.degrees()
        for root in reversed(self.radicands):
            if degrees[root] > 1:
                square, coefficients = self.radicands[root].numerator, self.coefficients(raw, root)
                even, odd = (_horner(coefficients[parity::2], square, self._one) for parity in (0, 1))
                raw = even + odd * self._generators[root]
                degrees = raw.degrees()
        return raw

    def coefficients(self, raw: Raw, variable: int) -> list[Raw]:
        """Of the variable's powers, from the 0th up."""
        found = [raw.subs({variable: 0})]
        while not (raw := raw - found[-1]).is_zero():
            raw /= self._generators[variable]
            found.append(raw.subs({variable: 0}))
        return found

    def factored(self, raw: Raw) -> tuple[int, list[tuple[Factor, int]]]:
        """A whole number, and the irreducible factors with their powers."""
        if raw.is_constant():
            return int(raw.leading_coefficient()) if not raw.is_zero() else 0, []
        if len(raw) > _MOST_TERMS:
            raise Unsupported(f"its formulas grow to over {_MOST_TERMS:,} terms")
        if (text := str(raw)) not in self._factored:
            number, parts = self._irreducible(raw, text) if raw.total_degree() > 1 else _of_linear(raw)
            self._factored[text] = int(number), [(self._factor(part), int(power)) for part, power in parts]
        return self._factored[text]

    def _irreducible(self, raw: Raw, text: str) -> tuple[Any, list[tuple[Raw, int]]]:
        """In its own variables alone, which is several times as quick.

        It is factored over the rationals, since python-flint 0.9 fails to sort factors with long whole coefficients.
        """
        variables = list(_degrees(raw))
        context = flint.fmpq_mpoly_ctx.get([f"x{variable}" for variable in variables], "lex")
        terms = {tuple(dict(powers).get(v, 0) for v in variables): coefficient for coefficient, powers in _terms(text)}
        number, parts = context.from_dict(terms).factor()
        return number, [(self._from_terms(_terms(str(part))), power) for part, power in parts]

    def _from_terms(self, terms: list[Term]) -> Raw:
        products = (
            math.prod(
                (self._generators[variable] ** power for variable, power in powers), start=self._one * coefficient
            )
            for coefficient, powers in terms
        )
        return functools.reduce(operator.add, products)

    def _factor(self, raw: Raw) -> Factor:
        if (text := str(raw)) not in self._factors:
            self._factors[text] = factor = Factor(len(self._factors), raw, text, _degrees(raw))
            self._factored[text] = 1, [(factor, 1)]
        return self._factors[text]

    def sqrt(self, formula: Quotient, sign_of: SignOf) -> Quotient:
        """With squares taken out from under the root."""
        (above, upper), (below, lower) = self.factored(formula.numerator), self.factored(formula.denominator)
        if not above:
            return formula
        whole, rest = sympy.sqrt(abs(above * below)).as_coeff_Mul()
        outside, radicand = self.number(int(whole), abs(below)), self._one * int(rest**2) * (1 if above > 0 else -1)
        for factor, power in [*upper, *((factor, -power) for factor, power in lower)]:
            half, is_odd = divmod(power, 2)
            radicand *= factor.raw**is_odd
            outside *= self.polynomial(factor.raw * (sign_of(factor) if half % 2 else 1)) ** half
        return outside if radicand.is_one() else outside * self._root(self.quotient(radicand, self._one))

    def _root(self, radicand: Quotient) -> Quotient:
        root = next((root for root, known in self.radicands.items() if known == radicand), None)
        if root is None:
            if len(self.radicands) == MOST_ROOTS:
                raise Unsupported(f"its formulas need over {MOST_ROOTS} different square roots")
            self.radicands[root := len(self.symbols) + len(self.radicands)] = radicand
        return self.variable(root)

    def from_sympy(self, formula: Expr, sign_of: SignOf) -> Quotient:
        if formula.is_Rational:
            return self.number(formula.p, formula.q)
        if formula.is_Symbol:
            return self.variable(self.symbols.index(formula))
        if formula.is_Add or formula.is_Mul:
            parts = [self.from_sympy(part, sign_of) for part in formula.args]
            return functools.reduce(Quotient.__add__ if formula.is_Add else Quotient.__mul__, parts)
        if isinstance(formula, sympy.Abs):
            return self.sqrt(self.from_sympy(formula.args[0], sign_of) ** 2, sign_of)
        if formula.is_Pow and formula.exp.is_Rational and formula.exp.q <= 2 and abs(formula.exp) <= _HIGHEST_POWER:
            base = self.from_sympy(formula.base, sign_of)
            return (base if formula.exp.is_Integer else self.sqrt(base, sign_of)) ** formula.exp.p
        raise Unsupported(f"it has the term {str(formula).replace('**', '^'):.60}, which is not polynomial or rational")

    def to_sympy(self, raw: Raw) -> Expr:
        def power(variable: int, exponent: int) -> Expr:
            if variable in self.radicands:
                return sympy.sqrt(self.radicands[variable].to_sympy()) ** exponent
            return self.symbols[variable] ** exponent

        terms = (sympy.Mul(coefficient, *itertools.starmap(power, powers)) for coefficient, powers in _terms(str(raw)))
        return sympy.Add(*terms)


def _of_linear(raw: Raw) -> tuple[Any, list[tuple[Raw, int]]]:
    number = raw.content() * (1 if raw.leading_coefficient() > 0 else -1)
    return number, [(raw / number, 1)]


def _horner(coefficients: list[Raw], numerator: Raw, denominator: Raw) -> Raw:
    """The polynomial at numerator / denominator, times the denominator to its degree."""
    total, scale = coefficients[-1], denominator
    for coefficient in reversed(coefficients[:-1]):
        total, scale = total * numerator + coefficient * scale, scale * denominator
    return total


class Quotient:
    """A formula. Its ring makes it, and it never changes."""

    def __init__(self, ring: Ring, numerator: Raw, denominator: Raw) -> None:
        self.ring, self.numerator, self.denominator = ring, numerator, denominator

    @functools.cached_property
    def _written(self) -> frozenset[int]:
        return frozenset(_degrees(self.numerator) | _degrees(self.denominator))

    @functools.cached_property
    def roots(self) -> list[int]:
        """The square roots in it, other than those within another."""
        return [root for root in self.ring.radicands if root in self._written]

    @functools.cached_property
    def variables(self) -> frozenset[int]:
        """The symbols that it depends on."""
        within = (self.ring.radicands[root].variables for root in self.roots)
        return self._written.difference(self.roots).union(*within)

    def roots_of(self, variable: int) -> list[int]:
        return [root for root in self.roots if variable in self.ring.radicands[root].variables]

    @property
    def is_zero(self) -> bool:
        return bool(self.numerator.is_zero())

    def __add__(self, other: Quotient) -> Quotient:
        if self.denominator == other.denominator:
            return self.ring.quotient(self.numerator + other.numerator, self.denominator)
        numerator = self.numerator * other.denominator + other.numerator * self.denominator
        return self.ring.quotient(numerator, self.denominator * other.denominator)

    def __neg__(self) -> Quotient:
        return Quotient(self.ring, -self.numerator, self.denominator)

    def __sub__(self, other: Quotient) -> Quotient:
        return self + -other

    def __mul__(self, other: Quotient | int) -> Quotient:
        if isinstance(other, int):
            return self.ring.quotient(self.numerator * other, self.denominator)
        return self.ring.quotient(self.numerator * other.numerator, self.denominator * other.denominator)

    def __truediv__(self, other: Quotient) -> Quotient:
        return self.ring.quotient(self.numerator * other.denominator, self.denominator * other.numerator)

    def __pow__(self, power: int) -> Quotient:
        above, below = (self.numerator, self.denominator) if power >= 0 else (self.denominator, self.numerator)
        return self.ring.quotient(above ** abs(power), below ** abs(power))

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Quotient):
            return NotImplemented
        if self.roots and other.roots:  # With roots, lowest terms are not unique.
            return (self - other).is_zero
        return bool(self.numerator == other.numerator and self.denominator == other.denominator)

    def __hash__(self) -> int:
        return 0 if self.roots else hash((self._written, len(self.numerator), len(self.denominator)))

    def __repr__(self) -> str:
        return str(self.to_sympy())

    def derivative(self, variable: int) -> Quotient:
        if variable not in self.variables:
            return self.ring.number(0)
        total = self._partial(variable)
        for root in self.roots_of(variable):
            chain = self.ring.radicands[root].derivative(variable) / (self.ring.variable(root) * 2)
            total += self._partial(root) * chain
        return total

    def _partial(self, variable: int) -> Quotient:
        above, below = self.numerator, self.denominator
        if (slope := below.derivative(variable)).is_zero():
            return self.ring.quotient(above.derivative(variable), below)
        return self.ring.quotient(above.derivative(variable) * below - above * slope, below * below)

    def substituted(self, values: Mapping[int, Quotient], sign_of: SignOf) -> Quotient:
        """No value may depend on a variable that is replaced."""
        if self.variables.isdisjoint(values):
            return self
        ring, result = self.ring, self
        for root in self.roots:
            if not ring.radicands[root].variables.isdisjoint(values):
                result = result._replaced(root, ring.sqrt(ring.radicands[root].substituted(values, sign_of), sign_of))
        for variable, value in values.items():
            result = result._replaced(variable, value)
        return result

    def _replaced(self, variable: int, value: Quotient) -> Quotient:
        if variable not in self._written:
            return self
        upper, lower = (self.ring.coefficients(raw, variable) for raw in (self.numerator, self.denominator))
        above, below = (_horner(coefficients, value.numerator, value.denominator) for coefficients in (upper, lower))
        excess = len(upper) - len(lower)
        return self.ring.quotient(
            above * value.denominator ** max(-excess, 0), below * value.denominator ** max(excess, 0)
        )

    def to_sympy(self) -> Expr:
        """As a product of its factors."""
        if self.is_zero:
            return sympy.S.Zero
        (above, upper), (below, lower) = self.ring.factored(self.numerator), self.ring.factored(self.denominator)
        powers = [*upper, *((factor, -power) for factor, power in lower)]
        return sympy.Mul(sympy.Rational(above, below), *(self.ring.to_sympy(f.raw) ** power for f, power in powers))
