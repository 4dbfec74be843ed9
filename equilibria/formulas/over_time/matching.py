"""The formulas of an endless game: Bellman's equation must hold for each power of the states.

The equations for the highest powers are solved first. Of their several roots, that of the answer in numbers is taken.
"""

import contextlib
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import sympy
from sympy import Expr, Symbol

from equilibria.formulas.algebra import normal
from equilibria.formulas.clock import stopped_after
from equilibria.formulas.elimination import Coincidence, closed_form, substituted, twins_among, vanishing
from equilibria.formulas.local_plays import Restriction
from equilibria.formulas.over_time.values import Coefficient
from equilibria.game.deadline import Deadline, OutOfTime
from equilibria.tracing.symbols.numbers import Point

_ATTEMPT = 1 / 10  # The share of the time that is left, which one search for a closed form may take.


class Matching(NamedTuple):
    """`values` may hold the `implicit` coefficients, which solve the `equations`."""

    values: dict[Symbol, Expr]
    implicit: list[Symbol]
    equations: list[Expr]


def roots_of(equations: list[Expr], coefficients: Sequence[Coefficient], point: Point, deadline: Deadline) -> Matching:
    """Once some coefficients have no closed form, the rest are left to their equations, which are far shorter."""
    values, implicit, left, later = dict[Symbol, Expr](), list[Symbol](), list[Expr](), {c.symbol for c in coefficients}
    for degree in (2, 1, 0):
        unknowns = [c.symbol for c in coefficients if len(c.monomial) == degree]
        later -= set(unknowns)
        block = [equation for equation in equations if later.isdisjoint(equation.free_symbols)]
        twins = twins_among(block, unknowns, point)
        equations = [equation.xreplace(twins) for equation in equations if equation not in block]
        unknowns = [unknown for unknown in unknowns if unknown not in twins]
        block = vanishing([equation.xreplace(twins) for equation in block], unknowns, point)
        found = None if implicit else solved(block, unknowns, point, deadline)
        if found is None:
            implicit, left = implicit + unknowns, left + [substituted(equation, values, point) for equation in block]
        values |= {unknown: normal(substituted(value, values, point)) for unknown, value in (found or {}).items()}
        values |= {unknown: values.get(twin, twin) for unknown, twin in twins.items()}
    if len(left) != len(implicit):
        raise Coincidence
    return Matching(values, implicit, left)


def solved(
    equations: list[Expr], unknowns: list[Symbol], point: Point, deadline: Deadline
) -> dict[Symbol, Expr] | None:
    """None unless each unknown has one closed form."""
    with contextlib.suppress(OutOfTime), stopped_after(_ATTEMPT * deadline.remaining()):
        values = closed_form(equations, unknowns, point)
        if values is not None and values.keys() >= set(unknowns):
            return values
    return None


def stability(jacobian: sympy.Matrix, *, is_discrete: bool) -> Iterator[Restriction]:
    """The Routh–Hurwitz conditions, for up to three states. In discrete time, a half-plane stands for the disc."""
    z, identity = sympy.Dummy("z"), sympy.eye(jacobian.rows)
    entries = sympy.Matrix(*jacobian.shape, lambda *_: sympy.Dummy())  # A determinant of long formulas is slow.
    matrix = (1 + z) * identity - (1 - z) * entries if is_discrete else z * identity - entries
    signs = sympy.Poly(matrix.det(), z).all_coeffs()
    if jacobian.rows == 3:
        signs.append(signs[1] * signs[2] - signs[0] * signs[3])
    for sign in signs:
        yield Restriction(normal(sign.xreplace(dict(zip(entries, jacobian, strict=True)))), strict=True)
