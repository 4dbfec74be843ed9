"""Whether a claim is true of figures that a search has found, and that are right to only so many digits."""

import math
import re
from collections.abc import Mapping
from typing import Any

import sympy
from sympy import Expr, Symbol

from equilibria.formulas.notation import Label
from equilibria.formulas.statements import LeftOpen, Vocabulary
from equilibria.numerics.ranges import SAME
from equilibria.tracing.symbols.numbers import ROUNDING, Values

_BY_SIGN = {"<": {-1}, "<=": {-1, 0}, "==": {0}, "!=": {-1, 1}, ">=": {0, 1}, ">": {1}}


def is_true_of(claim: Any, figures: Mapping[str, Any]) -> bool:
    """Two sides count as equal if they differ by less than a millionth of their terms."""
    names = {name: _stand_in(name, figure) for name, figure in figures.items()}
    options = [figure for figure in figures.values() if isinstance(figure, str)]
    options += re.findall(r"""(?<=['"])[^'"]*(?=['"])""", claim) if isinstance(claim, str) else []
    try:
        statement = Vocabulary(names, [], options=options).read(claim).logic
    except (LeftOpen, ZeroDivisionError):
        return False
    numbers = {Symbol(name, real=True): float(x) for name, x in figures.items() if not isinstance(x, str)}
    return _holds(statement.to_nnf(simplify=False), Values(numbers))


def _stand_in(name: str, figure: Any) -> Expr | None:
    if isinstance(figure, str):
        return Label(figure)
    return Symbol(name, real=True) if math.isfinite(figure) else None


def _holds(statement: Any, values: Values) -> bool:
    if isinstance(statement, sympy.And | sympy.Or):
        return (all if isinstance(statement, sympy.And) else any)(_holds(part, values) for part in statement.args)
    if not statement.is_Relational:
        return bool(statement == sympy.true)
    difference = statement.lhs - statement.rhs
    value, margin = float(values(difference)), float(values.rounding(difference)) * SAME / ROUNDING
    return math.isfinite(value) and (value > margin) - (value < -margin) in _BY_SIGN[statement.rel_op]
