"""From all that a derivation assumed, to a few inequalities that say the same."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import sympy
from sympy import Expr

from equilibria.formulas.algebra import has_kernel, oriented
from equilibria.formulas.elimination import Coincidence
from equilibria.formulas.local_plays import Restriction
from equilibria.formulas.prover import QUICK, Prover
from equilibria.tracing.symbols.numbers import Point
from equilibria.tracing.symbols.terms import Inequality


def by_factors(restrictions: Iterable[Restriction], point: Point) -> list[Inequality]:
    """Each factor keeps the sign that it has at the point. Two could change together, but that is another regime."""
    strict: dict[Expr, bool] = {}
    for restriction in dict.fromkeys(restrictions):
        for condition in _of_factors(restriction, point):
            strict[condition.slack] = strict.get(condition.slack, False) or condition.strict
    return [Inequality(*pair) for pair in strict.items()]


def _of_factors(restriction: Restriction, point: Point) -> Iterator[Inequality]:
    number, powers = oriented(restriction.slack, point)
    zeros = [factor for factor, power in powers if power % 2 and point.is_zero(factor)]
    if zeros:
        slack = sympy.sign(number) * sympy.Mul(*zeros)
        yield from (Inequality(sign * slack) for sign in (1, -1)[: 1 + restriction.equal])
    elif number < 0 and not point.is_zero(restriction.slack):
        raise Coincidence
    for factor, power in powers:
        if factor.free_symbols and (power % 2 or power < 0) and not point.is_zero(factor):
            yield Inequality(factor, restriction.strict or power < 0)


def prune(
    conditions: list[Inequality], known: Sequence[Any], prover: Prover, *, by_kernels: bool = True
) -> list[Inequality]:
    """Without those that follow from the rest and from what is known, the longest first.

    With `by_kernels`, one that says where a root or a logarithm is defined does not go for the sake of that very root.
    """
    kept = list(conditions)
    for condition in sorted(conditions, key=length, reverse=True):
        is_plain = by_kernels and not has_kernel(condition.slack)
        others = [other for other in kept if other != condition and not (is_plain and has_kernel(other.slack))]
        # Short ones usually imply it by themselves, and long ones only slow the proof.
        shorter = [other for other in others if length(other) <= length(condition)]
        denied = Inequality(-condition.slack, not condition.strict)
        tries = [shorter, [*others, *known]] if known or shorter != others else [others]
        if any(prover.search([*premises, denied], QUICK) == "none" for premises in tries):
            kept.remove(condition)
    return kept


def length(condition: Inequality) -> tuple[int, int, str]:
    return sympy.count_ops(condition.slack), len(condition.slack.free_symbols), str(condition.slack)
