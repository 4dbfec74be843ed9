"""Value functions as polynomials in the states, of degree two at most, whose coefficients are symbols."""

import itertools
import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import sympy
from sympy import Expr, Symbol

from equilibria.formulas.algebra import factors, normal, polynomials
from equilibria.numerics.ranges import SAME
from equilibria.numerics.splines import Spline

Monomial = tuple[int, ...]  # The numbers of the states that it multiplies.

_ERROR = 10 * SAME  # Of a fitted term, as a share of the value's largest.


class NotQuadratic(Exception):
    """Some value function is no such polynomial."""


class Coefficient(NamedTuple):
    """`error` is how far its `value` in numbers may be off."""

    symbol: Symbol
    player: int
    monomial: Monomial
    value: float
    error: float


def monomials(states: int) -> list[Monomial]:
    return [m for degree in range(3) for m in itertools.combinations_with_replacement(range(states), degree)]


def term(monomial: Monomial, states: Sequence[Any]) -> Any:
    return math.prod(states[number] for number in monomial)


def slope(monomial: Monomial, states: Sequence[Any], motion: Sequence[Any]) -> Any:
    """Its rate of change, as the states move."""
    others = (monomial[:place] + monomial[place + 1 :] for place in range(len(monomial)))
    return sum(term(rest, states) * motion[moved] for rest, moved in zip(others, monomial, strict=True))


def named(owner: str, monomial: Monomial, states: Sequence[Symbol]) -> Symbol:
    return Symbol("_".join(["v", owner, *(states[number].name for number in monomial)]), real=True)


def fitted(values: Spline, owners: Mapping[int, str], states: Sequence[Symbol], sign: float) -> list[Coefficient]:
    """From the columns of a spline that is quadratic. A coefficient within its error of zero is zero."""
    nodes, every, found = values.mesh.nodes, monomials(len(states)), []
    terms = np.column_stack([term(monomial, list(nodes.T)) + np.zeros(len(nodes)) for monomial in every])
    reach = np.abs(terms).max(axis=0)
    for player, (column, owner) in enumerate(owners.items()):
        heights = sign * values.values[:, column]
        sizes = np.linalg.lstsq(terms / reach, heights)[0]
        error = _ERROR * (np.abs(sizes).max() or 1)
        if np.abs(terms / reach @ sizes - heights).max() > error:
            raise NotQuadratic
        for monomial, size, unit in zip(every, sizes * (np.abs(sizes) > error / 10), reach, strict=True):
            found.append(Coefficient(named(owner, monomial, states), player, monomial, size / unit, error / unit))
    return found


def value_of(player: int, coefficients: Sequence[Coefficient], states: Sequence[Symbol]) -> Expr:
    return sympy.Add(*(c.symbol * term(c.monomial, states) for c in coefficients if c.player == player))


def by_monomials(formula: Expr, states: Sequence[Symbol]) -> dict[Monomial, Expr]:
    """The coefficients of a value function that is known."""
    above, below = sympy.fraction(normal(formula))
    if below.has(*states) or not above.is_polynomial(*states) or sympy.Poly(above, *states).total_degree() > 2:
        raise NotQuadratic
    return {
        tuple(np.repeat(range(len(states)), powers).tolist()): normal(coefficient / below)
        for powers, coefficient in sympy.Poly(above, *states).terms()
    }


def matched(difference: Expr, states: Sequence[Symbol]) -> list[Expr]:
    """What must be zero for the difference to vanish at all states. A root of one counts as a further state."""
    number, powers = factors(difference)
    [whole] = polynomials(number * sympy.Mul(*(factor**power for factor, power in powers if power > 0)))
    varies = [symbol.has(*states) for symbol in whole.ring.symbols]
    grouped: dict[tuple[int, ...], dict[tuple[int, ...], Any]] = {}
    for exponents, coefficient in whole.items():
        held = tuple(0 if is_state else power for power, is_state in zip(exponents, varies, strict=True))
        grouped.setdefault(tuple(itertools.compress(exponents, varies)), {})[held] = coefficient
    return [whole.ring(terms).as_expr() for terms in grouped.values()]
