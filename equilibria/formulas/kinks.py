"""`abs`, `max`, `min` and `Piecewise` in a statement, taken case by case. At a kink, both slopes count."""

import functools
from typing import Any

import sympy
from sympy import And, Expr, Implies, S


class Side(sympy.Function):
    """1 where its argument is at least zero, and -1 where that is at most zero."""

    is_real = True

    def fdiff(self, argindex: int = 1) -> Expr:
        return S.Zero


def with_sides(formula: Any) -> Any:
    """With each kink written by its `Side`, so that it has a slope."""

    def extreme(sign: int, *parts: Expr) -> Expr:
        return functools.reduce(lambda a, b: (a + b) / 2 + sign * (a - b) * Side(a - b) / 2, parts)

    formula = formula.replace(sympy.Abs, lambda x: x * Side(x))
    return formula.replace(sympy.Max, functools.partial(extreme, 1)).replace(sympy.Min, functools.partial(extreme, -1))


def unfolded(statement: Any) -> Any:
    """The same statement, as logic over smooth formulas."""
    if not statement.is_Relational:
        return statement.func(*map(unfolded, statement.args)) if statement.args else statement
    statement = with_sides(statement).replace(sympy.DiracDelta, lambda *_: S.Zero)
    statement = statement.replace(sympy.Heaviside, lambda x, *_: (1 + Side(x)) / 2)
    kinds = Side, sympy.sign, sympy.Piecewise
    if (kink := next((part for part in sympy.postorder_traversal(statement) if isinstance(part, kinds)), None)) is None:
        return statement
    return And(*(Implies(unfolded(case), unfolded(statement.xreplace({kink: value}))) for value, case in _cases(kink)))


def _cases(kink: Expr) -> list[tuple[Expr, Any]]:
    if isinstance(kink, sympy.Piecewise):
        earlier = [case for _, case in kink.args]
        return [(value, And(case, *map(sympy.Not, earlier[:k]))) for k, (value, case) in enumerate(kink.args)]
    [x] = kink.args
    if isinstance(kink, Side):
        return [(S.One, x >= 0), (S.NegativeOne, x <= 0)]
    return [(S.One, x > 0), (S.NegativeOne, x < 0), (S.Zero, sympy.Eq(x, 0))]
