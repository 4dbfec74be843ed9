"""The roots of a polynomial in one variable, and what holds just beside a root or toward infinity.

This is virtual substitution (Weispfenning, "Quantifier Elimination for Real Algebra: the Quadratic Case and Beyond").
A coefficient that may vanish gives a case of its own, so no special value of the other variables is lost.
"""

import functools
import math
from collections.abc import Iterator
from typing import NamedTuple

from equilibria.semialgebraic.cases import by_signs, where
from equilibria.semialgebraic.polynomials import Factor, Quotient, Raw, SignOf, Unsupported
from equilibria.semialgebraic.regions import (
    EVERYWHERE,
    NEGATIVE,
    NONNEGATIVE,
    NONZERO,
    ZERO,
    Region,
    Signs,
    times,
)
from equilibria.semialgebraic.sets import union
from equilibria.semialgebraic.space import Space

HIGHEST_DEGREE = 2


def high_degree(space: Space, factor: Factor, variable: int) -> Unsupported:
    degree = factor.degrees[variable]
    return Unsupported(
        f"an equation for {space.ring.symbols[variable]} has degree {degree}, and is not linear or quadratic"
    )


class Approach(NamedTuple):
    """A variable that nears a `value` from above if `side` is 1, or from below. No value means that side's far end:
    what is approached from above is then −∞."""

    variable: int
    value: Quotient | None
    side: int


def roots(space: Space, context: Region, factor: Factor, variable: int) -> Iterator[tuple[Region, Quotient | None]]:
    """Each root with the case in which it exists. None stands for every value.

    The context must not involve the variable, or it could imply the very conditions under which a root exists.
    """
    assert variable not in context.variables
    if factor.degrees[variable] > HIGHEST_DEGREE:
        raise high_degree(space, factor, variable)
    return _roots(space, context, coefficients_of(space, factor, variable))


def coefficients_of(space: Space, factor: Factor, variable: int) -> list[Quotient]:
    return [space.ring.polynomial(raw) for raw in space.ring.coefficients(factor.raw, variable)]


def discriminant(coefficients: list[Quotient]) -> Quotient:
    constant, linear, leading = coefficients
    return linear * linear - leading * constant * 4


def quadratic_roots(
    space: Space, context: Region, coefficients: list[Quotient]
) -> Iterator[tuple[Region, Quotient, Quotient]]:
    """In each case of their form, the root at which it rises and that at which it falls. Both must be real."""
    _, linear, leading = coefficients
    for case, root in by_signs(space, context, functools.partial(space.ring.sqrt, discriminant(coefficients))):
        yield case, (root - linear) / (leading * 2), (-root - linear) / (leading * 2)


def _roots(space: Space, context: Region, coefficients: list[Quotient]) -> Iterator[tuple[Region, Quotient | None]]:
    *lower, leading = coefficients
    if len(lower) == 2:
        for case in where(space, context, (leading, NONZERO), (discriminant(coefficients), NONNEGATIVE)):
            for known, *both in quadratic_roots(space, context & case, coefficients):
                yield from ((case & known, root) for root in both)
    elif lower:
        yield from ((case, -lower[0] / leading) for case in where(space, context, (leading, NONZERO)))
    for case in where(space, context, (leading, ZERO)):
        found = _roots(space, context & case, lower) if lower else [(EVERYWHERE, None)]
        yield from ((case & more, root) for more, root in found)


def holds_near(space: Space, context: Region, region: Region, approach: Approach) -> list[Region]:
    """Where the region holds the variable all along the last stretch of its approach."""
    involved, others = region.split([approach.variable])
    cases = [others] if space.exists(context & others) else []
    for factor, signs in sorted(involved, key=lambda condition: condition[0].complexity):
        series = _series(space, factor.raw, approach, factor.degrees[approach.variable])
        cases = [case & more for case in cases for more in _leading(space, context & case, series, signs)]
    return union(space, cases, context)


def _series(space: Space, raw: Raw, approach: Approach, degree: int) -> list[Quotient]:
    """The polynomial's coefficients in the order in which they dominate along the approach."""
    variable, value, side = approach
    if value is None:
        coefficients = [space.ring.polynomial(part) for part in space.ring.coefficients(raw, variable)]
        coefficients += [space.ring.number(0)] * (degree + 1 - len(coefficients))
        return [coefficients[power] * (-side) ** power for power in range(degree, -1, -1)]
    series = []
    for order in range(degree + 1):
        taylor = space.ring.polynomial(raw).substituted({variable: value}, _no_roots)
        series.append(taylor * space.ring.number(side**order, math.factorial(order)))
        raw = raw.derivative(variable)
    return series


def _no_roots(factor: Factor) -> int:
    raise AssertionError("No square root depends on the variable.")


def _leading(space: Space, context: Region, series: list[Quotient], signs: Signs) -> list[Region]:
    """Where the first coefficient that is not zero has one of the signs."""
    first, *rest = series
    if not rest:
        return where(space, context, (first, signs))
    if first.is_zero:
        return _leading(space, context, rest, signs)
    later = _leading(space, context, rest, signs)
    if later == [EVERYWHERE]:
        return where(space, context, (first, signs | ZERO))
    ties = [case & more for case in later for more in where(space, context & case, (first, ZERO))]
    return where(space, context, (first, signs & NONZERO)) + ties


def limit(
    space: Space, context: Region, formula: Quotient, approach: Approach
) -> Iterator[tuple[Region, Quotient | None]]:
    """In each case, what the formula tends to. None is an infinite limit."""
    variable = approach.variable
    if variable not in formula.variables:
        return iter([(EVERYWHERE, formula)])
    if formula.roots_of(variable):
        return _by_continuity(space, context, formula, approach)
    parts = formula.numerator, formula.denominator
    degree = int(max(part.degrees()[variable] for part in parts))
    return _ratio(space, context, list(zip(*(_series(space, part, approach, degree) for part in parts), strict=True)))


def _ratio(
    space: Space, context: Region, terms: list[tuple[Quotient, ...]]
) -> Iterator[tuple[Region, Quotient | None]]:
    (above, below), *rest = terms
    yield from ((case, above / below) for case in where(space, context, (below, NONZERO)))
    yield from ((case, None) for case in where(space, context, (below, ZERO), (above, NONZERO)))
    for case in where(space, context, (below, ZERO), (above, ZERO)) if rest else ():
        yield from ((case & more, value) for more, value in _ratio(space, context & case, rest))


def _by_continuity(
    space: Space, context: Region, formula: Quotient, approach: Approach
) -> Iterator[tuple[Region, Quotient]]:
    variable, value, _ = approach
    unknown = Unsupported(f"the limit of a square root, as {space.ring.symbols[variable]} nears an edge, is needed")
    if value is None:
        raise unknown

    def parts(sign_of: SignOf) -> list[Quotient]:
        both = formula.numerator, formula.denominator
        return [space.ring.polynomial(part).substituted({variable: value}, sign_of) for part in both]

    for case, (above, below) in by_signs(space, context, parts):
        if where(space, context & case, (below, ZERO)):
            raise unknown
        yield case, above / below


def open_ends(
    space: Space, context: Region, region: Region, variable: int, side: int
) -> Iterator[tuple[Region, Approach]]:
    """Approaches from one side to every place where the region may end without holding its end, with their cases."""
    involved, others = region.split([variable])
    yield EVERYWHERE, Approach(variable, None, side)
    for factor, signs in involved:
        if not signs & ZERO and space.exists((context & region).relaxed & Region({factor: ZERO})):
            for case, root in roots(space, others, factor, variable):
                if root is not None:
                    yield case, Approach(variable, root, side)


def substituted(space: Space, context: Region, region: Region, values: dict[int, Quotient]) -> list[Region]:
    """Where the region holds once the variables have these values."""
    involved, others = region.split(values)
    conditions = [(space.ring.polynomial(f.raw).substituted(values, _no_roots), signs) for f, signs in involved]
    return [others & case for case in where(space, context & others, *conditions)]


def projected(space: Space, region: Region, variable: int) -> list[Region]:
    """Where some value of the variable lies in the region. Then so does the lower end of a stretch, or what is near."""
    involved, others = region.split([variable])
    if not involved:
        return [region]
    parts = []
    for factor, signs in involved:
        if signs & ZERO and not _only_bounds_above(space, factor, signs, variable):
            for case, root in roots(space, others, factor, variable):
                if root is not None:
                    parts += substituted(space, EVERYWHERE, region & case, {variable: root})
    for case, approach in open_ends(space, EVERYWHERE, region, variable, 1):
        parts += holds_near(space, EVERYWHERE, region & case, approach)
    return union(space, parts)


def _only_bounds_above(space: Space, factor: Factor, signs: Signs, variable: int) -> bool:
    slope = factor.raw.derivative(variable)
    return slope.is_constant() and times(signs, slope.leading_coefficient()) == NEGATIVE | ZERO
