"""Solving equations in closed form, for the one root that a point lies on.

Each equation is factored, and only the factor that vanishes at the point is kept. So no other root is ever made.
Unknowns then go one at a time: where an equation is linear in one, where one can be isolated, or by resultants.
"""

import itertools
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import sympy
from sympy import Expr, S, Symbol

from equilibria.formulas.algebra import by_powers, factors, normal, polynomials, split, variables
from equilibria.tracing.symbols.functions import Phi, Phi_inverse
from equilibria.tracing.symbols.numbers import Point

_HIGHEST = 36  # The degree of a resultant that is still worth factoring.
_INVERSES = {
    sympy.exp: sympy.log,
    sympy.log: sympy.exp,
    sympy.tanh: lambda y: (sympy.log(1 + y) - sympy.log(1 - y)) / 2,
    Phi: Phi_inverse,
    Phi_inverse: Phi,
}


class Solution(NamedTuple):
    """Unknowns that are in neither `values` nor `equations` may take any value."""

    values: dict[Symbol, Expr]
    equations: list[Expr]  # What is left unsolved.


class Coincidence(Exception):
    """An equation that no unknown can answer for holds at the point, but not around it."""


def substituted(formula: Expr, values: dict[Symbol, Expr], point: Point) -> Expr:
    changed = formula.xreplace(values)
    return formula if changed is formula else split(changed, point)


def linearly(equations: Iterable[Expr], unknowns: Sequence[Symbol], point: Point) -> Solution:
    """As far as some equation is linear in some unknown. Those that are listed first go first."""
    values: dict[Symbol, Expr] = {}
    equations = vanishing(equations, unknowns, point)
    while step := min(_linear_steps(equations, unknowns, point), key=lambda step: step[0], default=None):
        _, used, unknown, value = step
        values[unknown] = value = normal(value)
        others = (substituted(other, {unknown: value}, point) for other in equations if other is not used)
        equations = vanishing(others, unknowns, point)
    return Solution(_back_substituted(values, point), equations)


def _back_substituted(values: dict[Symbol, Expr], point: Point) -> dict[Symbol, Expr]:
    """Each value may hold the unknowns that were solved for after it."""
    done: dict[Symbol, Expr] = {}
    for unknown, value in reversed(values.items()):
        done[unknown] = normal(substituted(value, done, point))
    return done


def _linear_steps(
    equations: list[Expr], unknowns: Sequence[Symbol], point: Point
) -> Iterator[tuple[tuple[int, ...], Expr, Symbol, Expr]]:
    for equation in equations:
        involved = [unknown for unknown in unknowns if unknown in equation.free_symbols]
        for unknown in involved:
            parts = by_powers(equation, unknown)
            if parts.keys() <= {S.One, unknown} and not point.is_zero(slope := parts[unknown]):
                divides = bool(slope.free_symbols & set(involved))
                rank = len(involved) > 1, divides, unknowns.index(unknown), len(involved), len(equation.args)
                yield rank, equation, unknown, -parts.get(S.One, S.Zero) / slope
                if not divides:
                    break


def vanishing(equations: Iterable[Expr], unknowns: Sequence[Symbol], point: Point) -> list[Expr]:
    """Of each equation, the factor that is zero at the point. Each is given once."""
    kept = []
    for number, powers in map(factors, equations):
        zeros = [factor for factor, power in powers if power > 0 and factor.free_symbols & set(unknowns)]
        if zeros := [factor for factor in zeros if point.is_zero(factor)]:
            kept.append(min(zeros, key=lambda factor: abs(point.value(factor)) / (point.doubt(factor) or 1)))
        elif number:
            raise Coincidence
    return list(dict.fromkeys(kept))


def twins_among(equations: list[Expr], unknowns: list[Symbol], point: Point) -> dict[Symbol, Symbol]:
    """Unknowns that are equal at the point stay so, if that makes as many of the equations the same."""
    twins = {}
    for place, unknown in enumerate(unknowns):
        of_its_kind = (other for other in unknowns[:place] if type(other) is type(unknown))
        if twin := next((other for other in of_its_kind if point.is_zero(unknown - other)), None):
            twins[unknown] = twin
    if not twins:
        return {}
    distinct = {frozenset(factors(equation.xreplace(twins)).powers) for equation in equations}
    return twins if len(distinct) == len(unknowns) - len(twins) and frozenset() not in distinct else {}


def closed_form(equations: Iterable[Expr], unknowns: Sequence[Symbol], point: Point) -> dict[Symbol, Expr] | None:
    values, left = linearly(equations, unknowns, point)
    if not left:
        return values
    unknowns = [unknown for unknown in unknowns if unknown not in values]
    rest = _nonlinearly(left, unknowns, point)
    return None if rest is None else _back_substituted(values | rest, point)


def _nonlinearly(equations: list[Expr], unknowns: list[Symbol], point: Point) -> dict[Symbol, Expr] | None:
    def held(equation: Expr) -> list[Symbol]:
        return [unknown for unknown in unknowns if unknown in equation.free_symbols]

    def isolating(candidates: list[Expr]) -> list[Expr] | None:
        for equation, unknown in ((candidate, unknown) for candidate in candidates for unknown in held(candidate)):
            if (simpler := _isolated(equation, unknown, point, alone=len(held(equation)) == 1)) is not None:
                if {factor for factor, _ in factors(simpler).powers} >= {equation}:
                    continue  # That is no step forward.
                return [simpler, *(other for other in equations if other is not equation)]
        return None

    if simpler := isolating([equation for equation in equations if len(held(equation)) == 1]):
        return closed_form(simpler, unknowns, point)
    if choice := min(_pivots(equations, unknowns), key=lambda choice: choice[0], default=None):
        _, pivot, unknown = choice
        others = [_resultant(pivot, other, unknown) for other in equations if other is not pivot]
        if (rest := closed_form(others, [other for other in unknowns if other != unknown], point)) is None:
            return None
        last = closed_form([substituted(pivot, rest, point)], [unknown], point)
        return None if last is None else last | rest
    simpler = isolating(equations)
    return (simpler and closed_form(simpler, unknowns, point)) or _with_root_as_unknown(equations, unknowns, point)


def _with_root_as_unknown(equations: list[Expr], unknowns: list[Symbol], point: Point) -> dict[Symbol, Expr] | None:
    """A square root of several unknowns becomes one more, in which the equations may well be linear or quadratic."""
    kernels = sympy.ordered(set().union(*map(variables, equations)))
    roots = (k for k in kernels if k.is_Pow and k.exp == S.Half and len(k.free_symbols & set(unknowns)) > 1)
    if (root := next(roots, None)) is None:
        return None
    unknown = sympy.Dummy("root", positive=True)
    point.known[unknown] = point(root)
    rational = [equation.subs(root, unknown) for equation in equations]
    if any(root in variables(equation) for equation in rational):
        return None
    values = closed_form([*rational, unknown**2 - root.base], [*unknowns, unknown], point)
    if values is None or unknown not in values:
        return None
    return {symbol: value for symbol, value in values.items() if symbol != unknown}


def _pivots(equations: list[Expr], unknowns: list[Symbol]) -> Iterator[tuple[int, Expr, Symbol]]:
    """For each unknown that occurs in several equations, and in no kernel: the degree to expect, and its lowest one."""
    for unknown in unknowns:
        involving = [equation for equation in equations if unknown in equation.free_symbols]
        kernels = set().union(*map(variables, involving)) - {unknown}
        if len(involving) > 1 and not any(unknown in kernel.free_symbols for kernel in kernels):
            degrees = [
                max(int(sympy.degree(power, unknown)) for power in by_powers(equation, unknown))
                for equation in involving
            ]
            if min(degrees) * max(degrees) <= _HIGHEST:
                yield min(degrees) * max(degrees), involving[degrees.index(min(degrees))], unknown


def _resultant(first: Expr, second: Expr, variable: Expr) -> Expr:
    if variable not in variables(second):
        return second
    a, b = polynomials(first, second)
    ring = a.ring.clone(symbols=(variable, *(symbol for symbol in a.ring.symbols if symbol != variable)))
    resultant = a.set_ring(ring).resultant(b.set_ring(ring))
    return resultant.as_expr() if ring.ngens > 1 else ring.domain.to_sympy(resultant)


def _isolated(equation: Expr, unknown: Symbol, point: Point, *, alone: bool) -> Expr | None:
    """An equation that is one step nearer to being linear in the unknown."""
    parts = by_powers(equation, unknown)
    if len(parts) == 1:
        [(product, _)] = parts.items()
        return _inverted(product, S.Zero, unknown, point)
    if len(parts) == 2:
        (first, a), (second, b) = sorted(parts.items(), key=lambda part: sympy.default_sort_key(part[0]))
        return _inverted(second / first, -a / b, unknown, point)
    if not alone:
        return None
    for (low, c), (middle, b), (high, a) in itertools.permutations(parts.items()) if len(parts) == 3 else ():
        if normal(low * high / middle**2) == 1 and sympy.default_sort_key(low) < sympy.default_sort_key(high):
            root = split(sympy.sqrt(normal(b**2 - 4 * a * c)), point)
            nearest = _nearest(middle / low, [(-b + sign * root) / (2 * a) for sign in (1, -1)], point)
            return _inverted(middle / low, nearest, unknown, point)
    for kernel in sorted(variables(equation), key=sympy.default_sort_key):
        if kernel.is_Pow and kernel.exp == S.Half and unknown in kernel.free_symbols:
            [whole] = polynomials(equation)
            without, beside = (whole.coeff_wrt(whole.ring.symbols.index(kernel), power).as_expr() for power in (0, 1))
            return without**2 - beside**2 * kernel.base
    return None


def _inverted(product: Expr, value: Expr, unknown: Symbol, point: Point) -> Expr | None:
    """From `product = value`, where the product is a power of one thing."""
    exponents: dict[Expr, Expr] = {}
    for part in sympy.Mul.make_args(product):
        base, exponent = part.as_base_exp()
        exponents[base] = exponents.get(base, S.Zero) + exponent
    if not any(unknown in base.free_symbols for base in exponents):
        logarithm = sum(exponent * sympy.log(base) for base, exponent in exponents.items())
        return split(logarithm - sympy.log(value), point)
    if len(exponents) > 1 and len(sizes := {normal(point.sign(e) * e) for e in exponents.values()}) == 1:
        [size] = sizes  # A power of a quotient, as in (x / (1 - x))**a.
        exponents = {sympy.Mul(*(base ** point.sign(e) for base, e in exponents.items())): size} if size != 1 else {}
    if len(exponents) != 1 or unknown in (exponent := normal(*exponents.values())).free_symbols:
        return None
    [base] = exponents
    if exponent != 1:
        root = split((point.sign(value) * value) ** (1 / exponent), point)
        value = _nearest(base, [root, -root], point)
    if isinstance(base, Phi) and point.sign(base.args[0].diff(unknown)) < 0:  # The chance of less, as papers have it.
        return split(base.args[0] + Phi_inverse(1 - value), point)
    if base.func in _INVERSES:
        return split(base.args[0] - _INVERSES[base.func](value), point)
    return None if exponent == 1 and base.is_Function else base - value


def _nearest(wanted: Expr, candidates: list[Expr], point: Point) -> Expr:
    return min(candidates, key=lambda candidate: abs(point.value(candidate - wanted)))


def eliminated(matrix: list[list[Expr]], count: int, point: Point) -> dict[int, list[Expr]]:
    """Gauss–Jordan elimination on the first `count` columns: the rows, by the column in which each has its 1."""
    rows, pivots = [list(map(normal, row)) for row in matrix], dict[int, list[Expr]]()
    while rows:
        row = rows.pop(0)
        if (column := next((k for k in range(count) if not point.is_zero(row[k])), None)) is not None:
            row = [normal(entry / row[column]) for entry in row]
            for other in [*rows, *pivots.values()]:
                other[:] = [normal(entry - other[column] * pivotal) for entry, pivotal in zip(other, row, strict=True)]
            pivots[column] = row
    return pivots
