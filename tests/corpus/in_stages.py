"""Games in stages, with their outcomes in closed form."""

import math

import numpy as np
from textbook import cournot, duel

import equilibria as eq
from equilibria_games import contract

I = eq.Interval  # noqa: E741


def two_stage(profit, first, second, **options):
    """Two like firms choose x, and then y. `profit` takes own x, rival's x, own y, rival's y."""

    def profits(x1, y1, x2, y2):
        return {"a": profit(x1, x2, y1, y2), "b": profit(x2, x1, y2, y1)}

    players = {"a": {"x1": first, "y1": second}, "b": {"x2": first, "y2": second}}
    return eq.Game(profits, players, stages=[["x1", "x2"], ["y1", "y2"]], **options)


def in_turn(count, space):
    game = cournot(firms=count, space=space)
    return eq.Game(game.payoffs, game.players, stages=[[f"q{k + 1}"] for k in range(count)])


def chain(makers, shops):
    def profits(w, q):
        return {
            "maker": (w - 10) * q.sum(axis=-1, keepdims=True) / makers,
            "shop": (100 - q.sum(axis=-1, keepdims=True) - w.mean(axis=-1, keepdims=True)) * q,
        }

    players = {"maker": eq.Group(makers, {"w": I(10, 100)}), "shop": eq.Group(shops, {"q": I(0, 100)})}
    return eq.Game(profits, players, stages=[["w"], ["q"]])


def limited(**limits):
    game = cournot()
    return eq.Game(game.payoffs, game.players, constraints=limits, leader="firm1")


TEXTBOOK = {
    "research with spillovers": (
        two_stage(lambda x, v, q, r: (10 - q - r + x + 0.5 * v) * q - x**2, I(0, 8), I(0, 15)),
        (10 / 4.5, 40 / 9) * 2,
    ),
    "forward sales": (
        two_stage(lambda f, g, s, t: (90 - f - g - s - t) * s + (90 - f - g) / 3 * f, I(0, 40), I(0, 90)),
        (18, 18) * 2,
    ),
    "quality then price": (
        eq.Game(
            lambda high, p1, low, p2: {
                "a": p1 * np.clip(1 - (p1 - p2) / (high - low), 0, 1),
                "b": p2 * np.clip((p1 - p2) / (high - low) - p2 / low, 0, 1),
            },
            {"a": {"high": I(0.8, 1), "p1": I(0, 1)}, "b": {"low": I(0.1, 0.75), "p2": I(0, 1)}},
            stages=[["high", "low"], ["p1", "p2"]],
        ),
        (1, 1 / 4, 4 / 7, 1 / 14),
    ),
    "infinite ranges": (
        two_stage(lambda x, _, q, r: (600 - q - r + x) * q - x**2, I(0, math.inf), I(0, math.inf)),
        (1200 / 7, 1800 / 7) * 2,
    ),
    "costs": (
        two_stage(lambda x, _, q, r: x**2 - (6 - q - r + x) * q, I(0, 5), I(0, 10), objective="cost"),
        (12 / 7, 18 / 7) * 2,
    ),
    "three in turn": (in_turn(3, I(0, 90)), (45, 22.5, 11.25)),
    "one firm twice": (
        eq.Game(
            lambda first, second, rival: {
                "a": (90 - first - second - rival) * (first + second) - second**2,
                "b": (90 - first - second - rival) * rival,
            },
            {"a": {"first": I(0, 60), "second": I(0, 60)}, "b": {"rival": I(0, 60)}},
            stages=[["first"], ["rival"], ["second"]],
        ),
        (45, 0, 22.5),
    ),
    "a maker and five shops": (chain(1, 5), (55, *[7.5] * 5)),
    "two makers and three shops": (chain(2, 3), (70, 70, 7.5, 7.5, 7.5)),
    "a limit on the follower": (limited(plant=eq.Constraint(lambda q2: q2, high=10)), (40, 10)),
    "a limit on the leader": (limited(plant=eq.Constraint(lambda q1: q1, high=20)), (20, 35)),
    "the follower must have room": (
        limited(pipe=eq.Constraint(lambda q1, q2: q1 + q2, high=50), least=eq.Constraint(lambda q2: q2, low=15)),
        (35, 15),
    ),
    "followers who share a limit": (
        eq.Game(
            cournot(firms=3).payoffs,
            cournot(firms=3).players,
            leader="firm1",
            constraints={"port": eq.Constraint(lambda q2, q3: q2 + q3, high=10)},
        ),
        (40, 5, 5),
    ),
    "limit output": (
        duel(lambda x, y: (90 - x - y) * x, lambda x, y: (90 - x - y) * y - 200 * (y > 0), I(0, 100), leader="a"),
        (90 - 2 * 200**0.5, 0),
    ),
    "participation": (
        duel(lambda w, q: (w - 20) * q, lambda w, q: (100 - q - w) * q - 450 * (q > 0), I(0, 100), leader="a"),
        (100 - 2 * 450**0.5, 450**0.5),
    ),
    "a fee for ordering": (
        duel(
            lambda w, q: w * q + 20 * (q > 0),
            lambda w, q: (10 - q - w) * q - 20 * (q > 0),
            I(0, 12),
            I(0, 100),
            leader="a",
        ),
        (10 - 2 * 20**0.5, 20**0.5),
    ),
    "bids in turn": (duel(lambda x, y: 2 * (x > y) - x, lambda x, y: (y >= x) - y, I(0, 2), leader="a"), (1, 0)),
    "a least profit for the follower": (
        duel(
            lambda w, p: (w - 2) * (10 - p),
            lambda w, p: (p - w) * (10 - p),
            I(0, 10),
            leader="a",
            constraints={"least": eq.Constraint(lambda x, y: (y - x) * (10 - y), low=9, players="b")},
        ),
        (4, 7),
    ),
    "written for single numbers": (
        duel(lambda w, p: w * max(100 - p, 0), lambda w, p: (p - w) * max(100 - p, 0), I(0, 100), leader="a"),
        (50, 75),
    ),
}


def margins(tiers):
    def profits(**margin):
        sold = np.maximum(64 - sum(margin.values()), 0)
        return {name: own * sold for name, own in margin.items()}

    names = [f"m{k}" for k in range(tiers)]
    return eq.Game(profits, {name: {name: I(0, 80)} for name in names}, stages=[[name] for name in names])


def inventory(size, holding):
    """Anand, Anupindi and Bassok, "Strategic Inventories in Vertical Contracts"."""

    def profits(early, sold, kept, late, bought):
        paid = early * (sold + kept) + late * bought
        revenue = sold * (size - sold) + (kept + bought) * (size - kept - bought)
        return {"supplier": paid, "buyer": revenue - paid - holding * kept}

    some = I(0, size)
    players = {"supplier": {"early": some, "late": some}, "buyer": {"sold": some, "kept": some, "bought": some}}
    return eq.Game(profits, players, stages=[["early"], ["sold", "kept"], ["late"], ["bought"]])


def encroachment(cost):
    def profits(w, resold, direct):
        price = 1 - resold - direct
        return {"maker": w * resold + (price - cost) * direct, "shop": (price - w) * resold}

    players = {"maker": {"w": I(0, 1), "direct": I(0, 1)}, "shop": {"resold": I(0, 1)}}
    return eq.Game(profits, players, stages=[["w"], ["resold"], ["direct"]])


def make_or_buy():
    need = eq.Constraint(lambda made, bought: made + bought, low=5, high=5, players="user")
    return eq.Game(
        lambda p, made, bought: {"seller": p * bought, "user": -0.7 * made - p * bought},
        {"seller": {"p": I(0, 3)}, "user": {"made": I(0, 9), "bought": I(0, 9)}},
        leader="seller",
        constraints={"need": need},
    )


def thin(low):
    def sold(p):
        return np.maximum(50 - p, 0)

    return duel(lambda w, p: (w - low) * sold(p), lambda w, p: (p - w) * sold(p), I(0, math.inf), leader="a")


DEEP = {
    "four margins": (margins(4), (32, 16, 8, 4)),
    "strategic inventory": (inventory(17, 2), (9 - 4 / 17, 6 + 20 / 17, 4 + 2 / 17, 2.5 - 20 / 17, 3 + 10 / 17)),
    "the same in other units": (inventory(100, 5), (890 / 17, 650 / 17, 405 / 17, 200 / 17, 325 / 17)),
    "a follower at a kink": (encroachment(0.65), (0.475, 0, 0.35)),
    "a leader whose payoff is level beyond that kink": (encroachment(0.6), (0.4, 0, 0.4)),
    "a thin margin": (thin(49), (49.5, 49.75)),
    "make or buy": (make_or_buy(), (0.7, 0, 5)),
    "a retailer with nothing left": (contract(demand="uniform(600,900)", cost=5), (10, 600)),
    "a limit on the leader alone binds a later mover": (
        duel(
            lambda x, y: x + y,
            lambda x, y: -((y - x / 2) ** 2),
            leader="a",
            constraints={"room": eq.Constraint(lambda x: x, high=0.6, players="b")},
        ),
        (0.6, 0.3),
    ),
}
