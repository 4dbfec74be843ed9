"""Where a formula has given signs, as regions: a case for each way in which its factors can give them.

Each function takes a *context*, the region that is being divided, and returns only the conditions to add to it.
Cases that are empty there are left out. Square roots are squared away, so regions hold only plain polynomials.
"""

import functools
from collections.abc import Callable, Iterator, Sequence
from typing import TypeVar

import sympy
from sympy import Expr

from equilibria.semialgebraic.polynomials import Factor, Quotient, SignOf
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
from equilibria.semialgebraic.sets import union
from equilibria.semialgebraic.space import Space

T = TypeVar("T")
Condition = tuple[Quotient, Signs]
_Powers = list[tuple[Factor, int]]


def where(space: Space, context: Region, *conditions: Condition) -> list[Region]:
    """Where all the conditions hold. Their formulas must be defined throughout the context."""
    plain, products = EVERYWHERE, []
    for formula, signs in conditions:
        powers, wanted = _as_product(space, formula, signs)
        if len(powers) == 1 and not _roots_in(space, powers[0][0]):
            plain &= _plain(space, powers[0][0], _of_base(wanted, powers[0][1]))
        elif powers:
            products.append((powers, wanted))
        elif not wanted & POSITIVE:
            return []
    cases = [plain] if space.exists(context & plain) else []
    for powers, wanted in products:
        cases = [case & more for case in cases for more in _product(space, context & case, powers, wanted)]
    return union(space, cases, context) if len(cases) > 1 else cases


def always(space: Space, context: Region, formula: Quotient, signs: Signs) -> bool:
    return not where(space, context, (formula, ANY ^ signs))


def is_defined(space: Space, context: Region, formula: Quotient) -> bool:
    """Whether it is so throughout the context."""
    radicands = (space.ring.radicands[root] for root in formula.roots)
    if not all(is_defined(space, context, part) and always(space, context, part, NONNEGATIVE) for part in radicands):
        return False
    return always(space, context, space.ring.polynomial(formula.denominator), NONZERO)


def _as_product(space: Space, formula: Quotient, signs: Signs) -> tuple[_Powers, Signs]:
    """The factors whose signs are open, and the signs that their product must have."""
    number, powers = space.ring.factored(formula.numerator)
    if not number or signs in (0, ANY):
        return [], ANY if signs & ZERO else 0
    if signs not in (ZERO, NONZERO):
        powers = powers + space.ring.factored(formula.denominator)[1]
    wanted, open_powers = times(signs, number), []
    for factor, power in powers:
        assumed = space.assumed_signs(factor)
        if assumed == NEGATIVE:
            wanted = times(wanted, (-1) ** power)
        elif assumed != POSITIVE:
            open_powers.append((factor, power))
    return sorted(open_powers, key=lambda item: item[0].complexity), wanted


def _of_base(wanted: Signs, power: int) -> Signs:
    """The signs of a base whose power has those wanted."""
    return wanted if power % 2 else (wanted & ZERO) | (NONZERO if wanted & POSITIVE else 0)


def _plain(space: Space, factor: Factor, signs: Signs) -> Region:
    assumed = space.assumed_signs(factor)
    return Region({factor: signs if assumed & signs else 0}) if assumed & ~signs else EVERYWHERE


def _roots_in(space: Space, factor: Factor) -> list[int]:
    return [root for root in space.ring.radicands if root in factor.degrees]


def _product(space: Space, context: Region, powers: _Powers, wanted: Signs) -> list[Region]:
    (factor, power), *rest = powers
    if not rest:
        return _factor(space, context, factor, _of_base(wanted, power))
    zero = wanted & ZERO
    if power % 2 and wanted & NONZERO in (NEGATIVE, POSITIVE):
        sides = [side for side in (1, -1) if _factor(space, context, factor, sign_bit(side))]
        options = [(sign_bit(side) | zero, times(wanted, side)) for side in sides]
    else:
        options = [(NONZERO | zero, wanted)]
    cases = [
        case & more
        for signs, left in options
        for case in _factor(space, context, factor, signs)
        for more in _product(space, context & case, rest, left)
    ]
    if zero and len(options) < 2:  # With both sides taken, the factor's zeros are among the cases.
        zeros = _factor(space, context, factor, ZERO)
        cases += [case for case in zeros if not space.is_plainly_empty(context & case, cases)]
    return cases


def _factor(space: Space, context: Region, factor: Factor, signs: Signs) -> list[Region]:
    if signs in (0, ANY):
        return [EVERYWHERE] if signs else []
    if roots := _roots_in(space, factor):
        alternatives = _without_root(space, factor, roots[-1], signs)
        return union(
            space, (case for conditions in alternatives for case in where(space, context, *conditions)), context
        )
    case = _plain(space, factor, signs)
    return [case] if space.exists(context & case) else []


def _without_root(space: Space, factor: Factor, root: int, signs: Signs) -> list[list[Condition]]:
    """The ways in which a + b·√r has these signs, by those of a, b and a² − b²·r."""
    ring = space.ring
    a, b = map(ring.polynomial, ring.coefficients(factor.raw, root))
    if a.is_zero:
        return [[(ring.radicands[root], signs & NONNEGATIVE)]]
    norm = a * a - b * b * ring.radicands[root]
    if signs == ZERO:
        return [[(norm, ZERO), (a * b, NONPOSITIVE)]]
    if signs == NONZERO:
        return [[(norm, NONZERO)], [(a * b, POSITIVE)]]
    if signs & NEGATIVE:
        a, b, signs = -a, -b, times(signs, -1)
    return [[(b, NONNEGATIVE), (a, signs)], [(b, NONNEGATIVE), (-norm, signs)], [(a, signs), (norm, signs)]]


class _SignNeeded(Exception):
    def __init__(self, factor: Factor) -> None:
        self.factor = factor


def by_signs(space: Space, context: Region, compute: Callable[[SignOf], T]) -> Iterator[tuple[Region, T]]:
    """The result of a computation in each case of the signs that it asks for, as to take the root of a square."""

    def attempts(case: Region, known: dict[Factor, int]) -> Iterator[tuple[Region, T]]:
        def sign_of(factor: Factor) -> int:
            if factor not in known:
                raise _SignNeeded(factor)
            return known[factor]

        try:
            result = compute(sign_of)
        except _SignNeeded as needed:
            factor = needed.factor
        else:
            yield case, result
            return
        sides = [side for side in (1, -1) if _factor(space, context & case, factor, sign_bit(side))]
        for side in sides or [1]:
            for more in _factor(space, context & case, factor, sign_bit(side) | ZERO):
                yield from attempts(case & more, known | {factor: side})

    return attempts(EVERYWHERE, {})


def converted(space: Space, context: Region, formulas: Sequence[Expr]) -> Iterator[tuple[Region, list[Quotient]]]:
    """SymPy's formulas, in each case in which they are all defined."""
    cases = [EVERYWHERE]
    for part, signs in dict.fromkeys(condition for formula in formulas for condition in _domain(formula)):
        cases = [
            case & known & more
            for case in cases
            for known, quotient in by_signs(space, context & case, functools.partial(space.ring.from_sympy, part))
            for more in where(space, context & case & known, (quotient, signs))
        ]
    for case in cases:
        results = by_signs(space, context & case, lambda sign_of: [space.ring.from_sympy(f, sign_of) for f in formulas])
        yield from ((case & known, quotients) for known, quotients in results)


def _domain(formula: Expr) -> Iterator[tuple[Expr, Signs]]:
    """What its roots and divisions need, from the innermost out."""
    for part in sympy.postorder_traversal(formula):
        if part.is_Pow and part.exp.is_Rational:
            yield part.base, (ANY if part.exp.is_Integer else NONNEGATIVE) & (NONZERO if part.exp < 0 else ANY)
