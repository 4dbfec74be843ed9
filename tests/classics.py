"""Well-known models with parameters, and ways to compare formulas with the printed ones."""

import re
from typing import Annotated

import numpy as np
import pytest

import equilibria as eq

Positive = Annotated[float, eq.Param("above zero", gt=0)]
Cost = Annotated[float, eq.Param("at least zero", ge=0)]
Share = Annotated[float, eq.Param("below one", ge=0, lt=1)]
Fraction = Annotated[float, eq.Param("between 0 and 1", gt=0, lt=1)]
UNIT = eq.Interval(0, 1)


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


def market(c: Fraction = 0.4, k: Fraction = 0.8, direct: bool = True):
    """Encroachment with goods that differ."""

    def profits(w, q, s):
        return {"maker": w * q + (1 - s - k * q - c) * s, "retailer": (1 - q - k * s - w) * q}

    players = {"maker": {"w": UNIT, "s": eq.Interval(0, int(direct))}, "retailer": {"q": UNIT}}
    return eq.Game(profits, players, stages=[["w"], ["q"], ["s"]])


def deterrence(fee: Positive = 0.002):
    def profits(lead, follow):
        price = 1 - lead - follow
        return {"leader": price * lead, "follower": price * follow - fee * (follow > 0)}

    return eq.Game(profits, {"leader": {"lead": UNIT}, "follower": {"follow": UNIT}}, leader="leader")


def closed_loop(new_cost: Fraction = 0.35, used_cost: Fraction = 0.17, worth: Fraction = 0.6, returns: Fraction = 0.5):
    """A maker prices new and remanufactured goods, of which only a share of the new ones comes back."""

    def profits(wn, wr, qn, qr):
        revenue = (1 - qn - worth * qr) * qn + worth * (1 - qn - qr) * qr
        return {"maker": (wn - new_cost) * qn + (wr - used_cost) * qr, "retailer": revenue - wn * qn - wr * qr}

    players = {"maker": {"wn": UNIT, "wr": UNIT}, "retailer": {"qn": UNIT, "qr": UNIT}}
    limit = {"returns": eq.Constraint(lambda qn, qr: qr - returns * qn, high=0)}
    return eq.Game(profits, players, stages=[["wn", "wr"], ["qn", "qr"]], constraints=limit)


def shops(k1: Fraction = 0.2, k2: Fraction = 0.3):
    """Prices under capacities. The dearer shop gets the buyers whom the other cannot serve."""

    def revenue(price, rival, stock, rivals_stock):
        left = 1 - price - rivals_stock
        wanted = np.where(price == rival, np.maximum(left, (1 - price) / 2), np.where(price < rival, 1 - price, left))
        return price * np.clip(wanted, 0, stock)

    players = {"one": {"p1": UNIT}, "two": {"p2": UNIT}}
    return eq.Game(lambda p1, p2: {"one": revenue(p1, p2, k1, k2), "two": revenue(p2, p1, k2, k1)}, players)


def platform(fee: Fraction = 0.3):
    """A maker sells through a site for a fee, which pays it (1 - fee)/4, or sells to the site, which pays it 1/8."""

    def profits(mode, ask, price):
        if mode == "resale":
            return {"maker": ask * (1 - price), "site": (price - ask) * (1 - price)}
        return {"maker": (1 - fee) * ask * (1 - ask), "site": fee * ask * (1 - ask)}

    players = {"maker": {"mode": eq.Choices("agency", "resale"), "ask": UNIT}, "site": {"price": UNIT}}
    return eq.Game(profits, players, stages=[["mode"], ["ask"], ["price"]])


def spread(count=2000, **ranges):
    random = np.random.default_rng(0)
    return {name: random.uniform(*ends, count) for name, ends in ranges.items()}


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
