"""A union of regions as a paper would print it, and the values of one parameter at its edges."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import sympy
from sympy import Expr, Symbol

from equilibria.formulas.conditions import prune
from equilibria.formulas.prover import Prover
from equilibria.formulas.tidying import Tidier
from equilibria.semialgebraic.cases import where
from equilibria.semialgebraic.limits import coefficients_of, discriminant, quadratic_roots
from equilibria.semialgebraic.logic import OPERATORS, inequalities, some_point
from equilibria.semialgebraic.polynomials import Factor, Quotient
from equilibria.semialgebraic.regions import (
    ANY,
    EVERYWHERE,
    NEGATIVE,
    NONNEGATIVE,
    NONPOSITIVE,
    NONZERO,
    POSITIVE,
    ZERO,
    Region,
    Signs,
    sign_bit,
    times,
)
from equilibria.semialgebraic.sets import simplified
from equilibria.semialgebraic.space import Space
from equilibria.tracing.symbols.numbers import Point
from equilibria.tracing.symbols.terms import Inequality


class Factored(NamedTuple):
    """A union, as what all its regions share, and what each adds to that."""

    common: Region
    alternatives: list[Region]


def factored(space: Space, regions: Sequence[Region], context: Region = EVERYWHERE) -> Factored:
    """The space should assume nothing, so that the result can be read by itself within the context."""
    if len(regions) == 1:
        return Factored(simplified(space, regions[0], context), [])
    common = Region(
        {
            factor: signs
            for region in regions
            for factor, signs in region
            if all(space.is_plainly_empty(context & other & Region({factor: ANY ^ signs})) for other in regions)
        }
    )
    common = simplified(space, common, context)
    return Factored(common, [simplified(space, region, context & common) for region in regions])


def printed(space: Space, union: Factored, context: Region = EVERYWHERE, variable: int | None = None) -> list[Any]:
    """SymPy statements that all hold. Those that involve the variable are solved for it where that is possible."""
    common, alternatives = union
    statements = _printed(space, common, context, variable)
    parts = [sympy.And(*_printed(space, region, context & common, variable)) for region in alternatives]
    return statements + ([sympy.Or(*parts)] if parts else [])


def _printed(space: Space, region: Region, context: Region, variable: int | None) -> list[Any]:
    tidy, statements = Tidier(point_in(space, [context & region])), dict[Any, None]()
    for factor, signs in sorted(region, key=_reading_order):
        unknown = variable if variable in factor.degrees else _lone_square(factor)
        rest = region.setting(factor, ANY)
        if unknown is not None and (bounds := _as_bounds(space, rest, context, (factor, signs), unknown, tidy)):
            statements |= dict.fromkeys(bounds)
        else:
            statements[_plainly(space, factor, signs, tidy)] = None
    return _without_implied(space, list(statements), context)


def _reading_order(condition: tuple[Factor, Signs]) -> tuple[Any, ...]:
    """Each parameter's own bounds first, the lower before the upper."""
    factor, signs = condition
    return (0, *factor.degrees, -signs) if len(factor.degrees) == 1 else (1, *factor.complexity)


def _lone_square(factor: Factor) -> int | None:
    """A quadratic in one parameter reads better as a bound."""
    return next(iter(factor.degrees)) if list(factor.degrees.values()) == [2] else None


def _plainly(space: Space, factor: Factor, signs: Signs, tidy: Tidier) -> Any:
    polynomial = space.ring.to_sympy(factor.raw)
    if signs in (ZERO, NONZERO):
        sides = tidy.condition(Inequality(polynomial))
        return sympy.Rel(sides.lhs, sides.rhs, OPERATORS[signs], evaluate=False)
    return tidy.condition(Inequality(polynomial if signs & POSITIVE else -polynomial, strict=not signs & ZERO))


def _as_bounds(
    space: Space, rest: Region, context: Region, condition: tuple[Factor, Signs], variable: int, tidy: Tidier
) -> list[Any] | None:
    """The condition as bounds on the variable, if the rest of the region settles their form.

    The rest's other conditions on the variable are being rewritten too, so no coefficient's sign may rest on them.
    """
    factor, symbol = condition[0], space.ring.symbols[variable]
    coefficients, settled = coefficients_of(space, factor, variable), context & rest.split([variable])[1]
    if len(coefficients) > 3 or not (side := _sign_throughout(space, settled, coefficients[-1])):
        return None
    signs = times(condition[1], side)
    if len(coefficients) == 2:
        return [_bound(symbol, signs, tidy((-coefficients[0] / coefficients[1]).to_sympy()))]
    if signs in (ZERO, NONZERO) or not (found := _both_roots(space, settled, coefficients)):
        return None
    low, high = (tidy(root.to_sympy()) for root in (found if side < 0 else found[::-1]))
    by_low, by_high = _bound(symbol, times(signs, -1), low), _bound(symbol, signs, high)
    if signs & NEGATIVE:
        return [by_low, by_high]
    slope, region = space.ring.polynomial(factor.raw.derivative(variable)) * side, context & rest.setting(*condition)
    ways = {NONPOSITIVE: by_low, NONNEGATIVE: by_high}
    return [sympy.Or(*(bound for way, bound in ways.items() if where(space, region, (slope, way))))]


def _bound(symbol: Symbol, signs: Signs, value: Expr) -> Any:
    return sympy.Rel(symbol, value, OPERATORS[signs], evaluate=False)


def _sign_throughout(space: Space, region: Region, formula: Quotient) -> int:
    """1 or -1, or 0 if it has no one strict sign there."""
    return next((side for side in (1, -1) if not where(space, region, (formula, ANY ^ sign_bit(side)))), 0)


def _both_roots(space: Space, region: Region, coefficients: list[Quotient]) -> list[Quotient]:
    """Where the quadratic rises, and then where it falls. None unless they have one real form throughout."""
    if where(space, region, (discriminant(coefficients), NEGATIVE)):
        return []
    forms = {(rising, falling) for _, rising, falling in quadratic_roots(space, region, coefficients)}
    return list(forms.pop()) if len(forms) == 1 else []


def _without_implied(space: Space, statements: list[Any], context: Region) -> list[Any]:
    """A bound by a root often makes another needless, which had only told the two roots apart."""
    weak = {
        Inequality(statement.gts - statement.lts, statement.rel_op in "<>"): statement
        for statement in statements
        if isinstance(statement, sympy.core.relational._Inequality)
    }
    if not any(statement.has(sympy.S.Half) for statement in statements):
        return statements
    kept = prune(list(weak), inequalities(space.ring, context), Prover(space.deadline), by_kernels=False)
    dropped = [statement for inequality, statement in weak.items() if inequality not in kept]
    return [statement for statement in statements if statement not in dropped]


def point_in(space: Space, regions: Sequence[Region]) -> Point:
    """For turning each factor of a formula the way that is positive there."""
    sampled = next(filter(None, map(space.sampled, regions)), 0)
    found = space.samples.listed(sampled)[0] if sampled else some_point(space, regions)
    return Point(
        dict(
            zip(space.ring.symbols, map(float, [1] * len(space.ring.symbols) if found is None else found), strict=True)
        ),
        {},
    )


class Edge(NamedTuple):
    """`value` is None where it has no closed form."""

    polynomial: Expr
    value: Expr | None


def edges(
    space: Space, inside: Sequence[Region], outside: Sequence[Region], variable: int, context: Region
) -> list[Edge]:
    """Where the two unions, which share no point, meet in the interior of the context.

    At most points of such an edge one polynomial is zero, and all the others of a region on each side are not.
    """
    found: list[Edge] = []
    polynomials = dict.fromkeys(f for region in (*inside, *outside) for f, _ in region if variable in f.degrees)
    for factor in polynomials:
        beside = [[region.setting(factor, ANY).interior for region in side] for side in (inside, outside)]
        meeting = (a & b & context.relative_interior & Region({factor: ZERO}) for a in beside[0] for b in beside[1])
        for place in filter(space.exists, meeting):
            found += [
                Edge(space.ring.to_sympy(factor.raw), value) for value in _roots_in(space, place, factor, variable)
            ]
    return list(dict.fromkeys(found))


def _roots_in(space: Space, place: Region, factor: Factor, variable: int) -> Iterator[Expr | None]:
    """The formulas of the variable on this part of the factor's zeros."""
    ring = space.ring
    coefficients = coefficients_of(space, factor, variable)
    if len(coefficients) == 2:
        yield Tidier(point_in(space, [place]))((-coefficients[0] / coefficients[1]).to_sympy())
    elif len(coefficients) == 3:
        slope = ring.polynomial(factor.raw.derivative(variable))
        for known, rising, falling in quadratic_roots(space, place, coefficients):
            for root, signs in (rising, POSITIVE), (falling, NEGATIVE):
                for case in where(space, place & known, (slope, signs)):
                    yield Tidier(point_in(space, [place & known & case]))(root.to_sympy())
    elif len(factor.degrees) > 1:
        yield None
    else:
        polynomial, x = sympy.Poly(ring.to_sympy(factor.raw)), ring.variable(variable)
        for ((low, high), _), root in zip(polynomial.intervals(), polynomial.real_roots(), strict=True):
            above, below = x - ring.number(low.p, low.q), ring.number(high.p, high.q) - x
            if where(space, place, (above, POSITIVE), (below, POSITIVE)):
                yield root
