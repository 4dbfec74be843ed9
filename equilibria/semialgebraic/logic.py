"""Between SymPy's statements and regions."""

from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import Any

import numpy as np
import sympy
from sympy import Expr, Symbol

from equilibria.game.deadline import Deadline
from equilibria.semialgebraic.cases import converted, where
from equilibria.semialgebraic.polynomials import Ring
from equilibria.semialgebraic.regions import (
    EVERYWHERE,
    NEGATIVE,
    NONNEGATIVE,
    NONPOSITIVE,
    NONZERO,
    POSITIVE,
    ZERO,
    Region,
    Signs,
)
from equilibria.semialgebraic.samples import POINTS, scattered
from equilibria.semialgebraic.sets import union
from equilibria.semialgebraic.space import Space
from equilibria.tracing.symbols.terms import Inequality

_SIGNS = {"<": NEGATIVE, "<=": NONPOSITIVE, "==": ZERO, "!=": NONZERO, ">=": NONNEGATIVE, ">": POSITIVE}
OPERATORS = {signs: operator for operator, signs in _SIGNS.items()}


def where_true(space: Space, context: Region, statements: Sequence[Any]) -> list[Region]:
    """The cases of the context in which all the statements are defined and hold."""
    cases = [EVERYWHERE] if space.exists(context) else []
    for statement in statements:
        cases = [case & more for case in cases for more in _where_true(space, context & case, statement)]
        cases = union(space, cases, context) if len(cases) > 1 else cases
    return cases


def _where_true(space: Space, context: Region, statement: Any) -> list[Region]:
    if isinstance(statement, Inequality):
        difference, signs = statement.slack, POSITIVE if statement.strict else NONNEGATIVE
    elif statement in (sympy.true, sympy.false):
        return [EVERYWHERE] if statement else []
    elif statement.is_Relational:
        difference, signs = statement.lhs - statement.rhs, _SIGNS[statement.rel_op]
    elif isinstance(statement, sympy.And):
        return where_true(space, context, statement.args)
    elif isinstance(statement, sympy.Or):
        return [case for part in statement.args for case in _where_true(space, context, part)]
    else:
        return _where_true(space, context, statement.to_nnf(simplify=False))
    return [
        defined & case
        for defined, (formula,) in converted(space, context, [difference])
        for case in where(space, context & defined, (formula, signs))
    ]


def restricted(space: Space, statements: Sequence[Any]) -> tuple[Space, list[Region]]:
    """A space that assumes what the statements say, and the cases of it that are left where they give alternatives."""
    cases = where_true(space, EVERYWHERE, statements)
    if not cases:
        return space, []
    common = Region({factor: signs for factor, signs in cases[0] if all(case[factor] == signs for case in cases)})
    rest = [Region({factor: signs for factor, signs in case if common[factor] != signs}) for case in cases]
    return space.assuming(common), rest


def space_of(values: Mapping[Symbol, float], deadline: Deadline) -> Space:
    """For questions about these symbols, whose regions are likely to lie around the values."""
    random = np.random.default_rng(0)
    samples = np.array([scattered(random, value) for value in values.values()]).reshape(len(values), POINTS)
    return Space(Ring(list(values)), samples, deadline)


def some_point(space: Space, regions: Sequence[Region]) -> list[Fraction] | None:
    """One in the interior of a region if there is any, and otherwise on its edge."""
    parts = [*(region.relative_interior for region in regions), *regions]
    return next((point for part in parts if (point := space.point(part)) is not None), None)


def inequalities(ring: Ring, region: Region) -> list[Inequality]:
    """The region in SymPy's terms. An equation becomes two of them."""
    found = []
    for factor, signs in sorted(region, key=lambda condition: condition[0].complexity):
        polynomial = ring.to_sympy(factor.raw)
        if signs == NONZERO:
            found.append(Inequality(polynomial**2, strict=True))
            continue
        found += [Inequality(polynomial, not signs & ZERO)] if not signs & NEGATIVE else []
        found += [Inequality(-polynomial, not signs & ZERO)] if not signs & POSITIVE else []
    return found


def relation(formula: Expr, signs: Signs) -> Any:
    return sympy.Rel(formula, 0, OPERATORS[signs], evaluate=False)
