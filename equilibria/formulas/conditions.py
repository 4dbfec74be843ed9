"""From all that a derivation assumed, to a few inequalities that say the same."""

from collections.abc import Iterable, Iterator

import sympy
from sympy import Expr

from equilibria.formulas.algebra import has_kernel, oriented
from equilibria.formulas.elimination import Coincidence
from equilibria.formulas.pieces import Limit
from equilibria.formulas.prover import Prover
from equilibria.tracing.symbols.numbers import Point
from equilibria.tracing.symbols.terms import Inequality

_PATIENCE = 0.3  # Seconds for showing that one condition follows from the rest. Otherwise it stays.


def factored(limits: Iterable[Limit], point: Point) -> list[Inequality]:
    """Each factor keeps the sign that it has at the point. Two could change together, but that is another regime."""
    strict: dict[Expr, bool] = {}
    for limit in dict.fromkeys(limits):
        for each in _of_factors(limit, point):
            strict[each.room] = strict.get(each.room, False) or each.strict
    return [Inequality(*each) for each in strict.items()]


def _of_factors(limit: Limit, point: Point) -> Iterator[Inequality]:
    number, powers = oriented(limit.room, point)
    zeros = [factor for factor, power in powers if power % 2 and point.is_zero(factor)]
    if zeros:
        room = sympy.sign(number) * sympy.Mul(*zeros)
        yield from (Inequality(sign * room) for sign in (1, -1)[: 1 + limit.equal])
    elif number < 0 and not point.is_zero(limit.room):
        raise Coincidence
    for factor, power in powers:
        if factor.free_symbols and (power % 2 or power < 0) and not point.is_zero(factor):
            yield Inequality(factor, limit.strict or power < 0)


def prune(conditions: list[Inequality], equations: list[Expr], prover: Prover) -> None:
    """Take out those that follow from the rest, the longest first. It may be stopped at any time."""
    known = [sympy.Eq(equation, 0, evaluate=False) for equation in equations]
    for each in sorted(conditions, key=length, reverse=True):
        # One that says where a root or a logarithm is defined should not go for the sake of that very root.
        others = [own for own in conditions if own != each and has_kernel(own.room) <= has_kernel(each.room)]
        # Short ones usually imply it by themselves, and long ones only slow the proof.
        shorter = [other for other in others if length(other) <= length(each)]
        denied = Inequality(-each.room, not each.strict)
        tries = [shorter, [*others, *known]] if known or shorter != others else [others]
        if any(prover.search([*premises, denied], _PATIENCE) == "none" for premises in tries):
            conditions.remove(each)


def length(condition: Inequality) -> tuple[int, int, str]:
    return sympy.count_ops(condition.room), len(condition.room.free_symbols), str(condition.room)
