"""Textbook games with chance, hidden decisions, signals and equations."""

from classics import Fraction, Positive

import equilibria as eq

UNIT, SOME = eq.Interval(0, 1), eq.Interval(0, 40)


def forecast(high: Positive = 12, low: Positive = 6, odds: Fraction = 0.25, shared: bool = False):
    """The retailer knows demand, and may have told the maker."""
    return eq.Game(
        lambda a, w, q: {"maker": w * q, "retailer": (a - q - w) * q},
        {"maker": {"w": SOME}, "retailer": {"q": SOME}},
        stages=[["w"], ["q"]],
        chance={"a": eq.Chance({"high": high, "low": low}, [odds, 1 - odds])},
        seen_by={} if shared else {"a": ["retailer"]},
        details=lambda a, q: {"price": a - q},
    )


def secret_contracts(a: Positive = 30):
    def profits(w1, w2, q1, q2):
        price = a - q1 - q2
        return {"m1": w1 * q1, "m2": w2 * q2, "r1": (price - w1) * q1, "r2": (price - w2) * q2}

    players = {"m1": {"w1": SOME}, "m2": {"w2": SOME}, "r1": {"q1": SOME}, "r2": {"q2": SOME}}
    return eq.Game(profits, players, stages=[["w1", "w2"], ["q1", "q2"]], seen_by={"w1": "r1", "w2": "r2"})


def spence(able: Fraction = 0.3, talent: Positive = 3, refinement: str = "intuitive"):
    """School teaches nothing, and costs the able less. They separate at talent - 1 years of it."""
    return eq.Game(
        lambda t, school, wage: {"worker": wage - school / t, "market": -((wage - t) ** 2)},
        {"worker": {"school": eq.Interval(0, 10)}, "market": {"wage": eq.Interval(0, 10)}},
        stages=[["school"], ["wage"]],
        chance={"t": eq.Chance({"able": talent, "dull": 1}, [able, 1 - able])},
        seen_by={"t": ["worker"]},
        refinement=refinement,
    )


def coase(patience: Fraction = 0.5):
    waits = eq.Equation({"v": UNIT}, lambda v, p1, p2: patience * (v - p2) - (v - p1))
    return eq.Game(
        lambda p1, v, p2: {"firm": p1 * (1 - v) + patience * p2 * (v - p2)},
        {"firm": {"p1": UNIT, "p2": UNIT}},
        stages=[["p1"], ["v"], ["p2"]],
        equations={"buyers": waits},
    )
