"""Well-known models with parameters, and ways to compare formulas with the printed ones."""

import re
from typing import Annotated

import numpy as np
import pytest

import equilibria as eq

Positive = Annotated[float, eq.Param("above zero", gt=0)]
Cost = Annotated[float, eq.Param("at least zero", ge=0)]
Share = Annotated[float, eq.Param("below one", ge=0, lt=1)]


def cournot(a: Positive = 90, b: Positive = 1, c1: Cost = 10, c2: Cost = 20):
    def profits(q1, q2):
        return {f"firm{k}": (a - b * q1 - b * q2 - c) * q for k, c, q in ((1, c1, q1), (2, c2, q2))}

    return eq.Game(profits, {f"firm{k}": {f"q{k}": eq.Interval(0, a / b)} for k in (1, 2)})


def encroachment(a: Positive = 1, c: Cost = 0.4):
    """A maker sells through a retailer, and then directly at the extra cost c."""

    def profits(w, q, own):
        return {"maker": w * q + (a - c - q - own) * own, "retailer": (a - w - q - own) * q}

    amount = eq.Interval(0, a)
    players = {"maker": {"w": amount, "own": amount}, "retailer": {"q": amount}}
    return eq.Game(profits, players, stages=[["w"], ["q"], ["own"]])


def entry(c: Cost = 20, fee: Cost = 0):
    """A leader, and a follower with a unit cost and a fee for entering."""

    def profits(lead, follow):
        price = 100 - lead - follow
        return {"leader": price * lead, "follower": (price - c) * follow - np.where(follow > 0, fee, 0)}

    amount = eq.Interval(0, 100)
    return eq.Game(profits, {"leader": {"lead": amount}, "follower": {"follow": amount}}, leader="leader")


def same(found, **printed):
    """Each formula is exact, not much longer than the printed one, and equal to it at some irrational points."""
    import sympy

    for name, text in printed.items():
        symbols = {word: sympy.Symbol(word, real=True) for word in re.findall(r"[a-z]\w*(?![\w(])", text)}
        wanted, got = sympy.sympify(text, symbols), found[name]
        assert not got.has(sympy.Float) and sympy.count_ops(got) <= 1.5 * sympy.count_ops(wanted) + 4, got
        assert got.free_symbols == wanted.free_symbols, got
        for shift in 1, 2, 3:
            values = getattr(found, "parameters", {})
            point = {
                own: values.get(own.name, 1) * (1 + np.sin(shift + 3 * k) / 9) for k, own in enumerate(symbols.values())
            }
            assert float(got.subs(point)) == pytest.approx(float(wanted.subs(point)), rel=1e-11), got


def holds(found, **changes):
    values = found.parameters | changes
    return all(each.subs({own: values[own.name] for own in each.free_symbols}) for each in found.conditions)
