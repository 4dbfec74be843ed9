"""Random games whose first mover must choose among the later movers' regimes. The exact solver has answered them.

In each, the first mover is called "first". To answer a new family, run `python -m corpus.regimes` in `tests/`.
"""

import json
from pathlib import Path

import numpy as np

import equilibria as eq

I = eq.Interval  # noqa: E741
EITHER = eq.Choices(0, 1)
ANSWERS = Path(__file__).with_name("regimes.json")
SEEDS = 8


def draw(random, low, high, digits=2):
    """A short decimal, which exact algebra takes at its word."""
    return round(float(random.uniform(low, high)), digits)


def wide(random, needed):
    return I(0, needed * int(random.choice([1, 10, 100])))


def remanufacturing(random):
    """New and used goods. The regime in which some, but not all, returns are resold is a narrow band of prices."""
    new_cost, worth, returns = draw(random, 0.2, 0.4), draw(random, 0.5, 0.85), draw(random, 0.2, 0.6)
    used_cost = round(new_cost * worth * draw(random, 0.75, 1.0), 3)

    def profits(wn, wr, qn, qr):
        revenue = (1 - qn - worth * qr) * qn + worth * (1 - qn - qr) * qr
        return {"first": (wn - new_cost) * qn + (wr - used_cost) * qr, "shop": revenue - wn * qn - wr * qr}

    players = {"first": {"wn": I(0, 1), "wr": I(0, 1)}, "shop": {"qn": I(0, 1), "qr": I(0, 1)}}
    limit = {"returns": eq.Constraint(lambda qn, qr: qr - returns * qn, high=0)}
    return eq.Game(profits, players, leader="first", constraints=limit)


def close_substitutes(random):
    """A shop orders both of two goods only if their wholesale prices nearly match."""
    overlap, cost = draw(random, 0.85, 0.98), draw(random, 0.1, 0.4)
    other_cost = round(cost + (1 - overlap) * draw(random, -0.6, 0.6), 3)

    def profits(w1, w2, q1, q2):
        shop = (1 - q1 - overlap * q2 - w1) * q1 + (1 - q2 - overlap * q1 - w2) * q2
        return {"first": (w1 - cost) * q1 + (w2 - other_cost) * q2, "shop": shop}

    price = wide(random, 1)
    return eq.Game(
        profits, {"first": {"w1": price, "w2": price}, "shop": {"q1": I(0, 1), "q2": I(0, 1)}}, leader="first"
    )


def offer(random):
    """A quality and a price, which a buyer takes or leaves."""
    taste = draw(random, 2, 9, 1)
    outside = round(taste**2 / 4 * draw(random, 0.1, 0.95), 2)

    def profits(quality, price, buy):
        return {"first": buy * (price - quality**2), "buyer": buy * (taste * quality - price - outside)}

    players = {"first": {"quality": wide(random, 10), "price": wide(random, 50)}, "buyer": {"buy": EITHER}}
    return eq.Game(profits, players, leader="first")


def tariff(random):
    """A wholesale price and a fee, which a shop accepts before it orders."""
    size, cost, outside = draw(random, 10, 20, 0), draw(random, 1, 4, 1), draw(random, 0, 6, 1)

    def profits(w, fee, accept, q):
        return {"first": accept * ((w - cost) * q + fee), "shop": accept * ((size - q - w) * q - fee - outside)}

    players = {"first": {"w": wide(random, 20), "fee": wide(random, 100)}, "shop": {"accept": EITHER, "q": I(0, 20)}}
    return eq.Game(profits, players, stages=[["w", "fee"], ["accept"], ["q"]])


def fee_if_ordered(random):
    """The same, where the shop declines by ordering nothing."""
    size, cost, outside = draw(random, 10, 20, 0), draw(random, 1, 4, 1), draw(random, 0, 6, 1)

    def profits(w, fee, q):
        return {"first": (w - cost) * q + fee * (q > 0), "shop": (size - q - w) * q - (fee + outside) * (q > 0)}

    players = {"first": {"w": wide(random, 20), "fee": wide(random, 100)}, "shop": {"q": I(0, 20)}}
    return eq.Game(profits, players, leader="first")


def deterrence(random):
    """An incumbent can keep an entrant out by output, by raising its costs, or by both."""
    root, lobbying = draw(random, 0.04, 0.24), draw(random, 0.5, 4, 1)

    def profits(output, barrier, entry):
        price = 1 - output - entry
        entrant = (price - barrier) * entry - root**2 * (entry > 0)
        return {"first": price * output - lobbying * barrier**2, "entrant": entrant}

    players = {"first": {"output": I(0, 1), "barrier": wide(random, 1)}, "entrant": {"entry": I(0, 1)}}
    return eq.Game(profits, players, leader="first")


def two_products(random):
    """A buyer takes one of two products, or none. Its tastes make the dearer one only a little better to sell."""
    taste, other_taste, cost = draw(random, 3, 6, 1), draw(random, 3, 6, 1), draw(random, 0, 1, 1)

    def profits(quality, price, pick):
        worth = (pick == 1) * taste * quality + (pick == 2) * (other_taste * quality - 1)
        return {"first": (pick > 0) * (price - quality**2) + (pick == 2) * cost, "buyer": worth - (pick > 0) * price}

    players = {"first": {"quality": wide(random, 5), "price": wide(random, 30)}, "buyer": {"pick": eq.Choices(0, 1, 2)}}
    return eq.Game(profits, players, leader="first")


def encroachment(random):
    cost, overlap = draw(random, 0.3, 0.85), draw(random, 0.5, 0.95)

    def profits(w, q, own):
        return {"first": w * q + (1 - own - overlap * q - cost) * own, "shop": (1 - q - overlap * own - w) * q}

    players = {"first": {"w": I(0, 1), "own": I(0, 1)}, "shop": {"q": I(0, 1)}}
    return eq.Game(profits, players, stages=[["w"], ["q"], ["own"]])


def unequal_shops(random):
    """A price for each of two rival shops, of which one has little room and the other high costs."""
    room, cost, overlap = draw(random, 0.03, 0.2), draw(random, 0.1, 0.5), draw(random, 0.6, 0.95)

    def profits(w1, w2, q1, q2):
        shops = {"small": (1 - q1 - overlap * q2 - w1) * q1, "dear": (1 - q2 - overlap * q1 - w2 - cost) * q2}
        return {"first": w1 * q1 + w2 * q2} | shops

    players = {"first": {"w1": I(0, 1), "w2": I(0, 1)}, "small": {"q1": I(0, room)}, "dear": {"q2": I(0, 1)}}
    return eq.Game(profits, players, leader="first")


def quadratic_bilevel(random):
    """Concave quadratic payoffs on the unit cube, where the follower's answers are steep and meet their bounds."""
    slopes, shifts = random.integers(-6, 7, (2, 2)).tolist(), random.integers(-2, 3, 2).tolist()
    aims, weights = (random.integers(0, 11, 4) / 10).tolist(), random.integers(1, 6, 2).tolist()

    def profits(x1, x2, y1, y2):
        wanted = [
            row[0] * (x1 - 0.5) + row[1] * (x2 - 0.5) + shift / 2 for row, shift in zip(slopes, shifts, strict=True)
        ]
        misses = (x1 - aims[0]) ** 2 + (x2 - aims[1]) ** 2
        misses = misses + weights[0] * (y1 - aims[2]) ** 2 + weights[1] * (y2 - aims[3]) ** 2
        return {"first": 5 - misses, "second": -((y1 - wanted[0]) ** 2) - (y2 - wanted[1]) ** 2}

    players = {"first": {"x1": I(0, 1), "x2": I(0, 1)}, "second": {"y1": I(0, 1), "y2": I(0, 1)}}
    return eq.Game(profits, players, leader="first")


FAMILIES = [
    remanufacturing,
    close_substitutes,
    offer,
    tariff,
    fee_if_ordered,
    deterrence,
    two_products,
    encroachment,
    unequal_shops,
    quadratic_bilevel,
]


def games():
    for family in FAMILIES:
        for seed in range(SEEDS):
            yield f"{family.__name__} {seed}", family(np.random.default_rng(seed))


def proven_payoff(game):
    """The first mover's. Where the search disagrees with exact algebra, the exact answer stands."""
    result = eq.solve(game, prove=True, time_limit=120)
    assert result.complete or any("continuum in" in note for note in result.notes), result.notes
    return result.equilibria[0].payoffs["first"]


if __name__ == "__main__":
    answers = json.loads(ANSWERS.read_text()) if ANSWERS.exists() else {}
    for name, game in games():
        if name not in answers:
            answers[name] = proven_payoff(game)
            ANSWERS.write_text(json.dumps(answers, indent=0) + "\n")
