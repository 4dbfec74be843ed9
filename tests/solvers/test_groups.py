"""Vectors and groups: against the same players written out by name, and through every command."""

import math
from pathlib import Path

import numpy as np
import pytest
from pytest import approx
from scipy import optimize, special
from textbook import flat

import equilibria as eq

MARKET = """
import numpy as np
import equilibria as eq

def market(firms: int = 3, room: float = 30):
    costs = np.linspace(0, 12, firms)
    return eq.Game(
        lambda q: {"firm": (90 - q.sum(axis=-1, keepdims=True) - costs) * q},
        {"firm": eq.Group(firms, {"q": eq.Interval(0, 100)})},
        constraints={"pipe": eq.Constraint(lambda q: q.sum(axis=-1), high=room)},
    )
"""


@pytest.mark.parametrize(
    ("space", "firms"),
    [(eq.Interval(0, 50), 3), (eq.Interval(0, math.inf), 40), (eq.Grid(0, 40, 5), 3), (eq.Choices(0, 10, 30), 4)],
)
@pytest.mark.parametrize("room", [None, 45])
def test_a_group_equals_its_members_by_name(space, firms, room):
    costs, names = np.linspace(0, 20, firms), [f"q{k}" for k in range(firms)]

    def by_name(**q):
        return {
            name: (90 - sum(q.values()) - cost - q[name] / 4) * q[name] for name, cost in zip(names, costs, strict=True)
        }

    def limits(function):
        return room and {"pipe": eq.Constraint(function, high=room)}

    named = eq.Game(by_name, {name: {name: space} for name in names}, constraints=limits(lambda **q: sum(q.values())))
    grouped = eq.Game(
        lambda q: (90 - q.sum(axis=-1, keepdims=True) - costs - q / 4) * q,
        {"firm": eq.Group(names, {"q": space})},
        constraints=limits(lambda q: q.sum(axis=-1)),
    )
    first, second = eq.compare(named), eq.compare(grouped)
    assert first.status == "ok"
    assert [flat(each) for each in second.equilibria] == [approx(flat(each), abs=1e-7) for each in first.equilibria]
    assert second.equilibria[0].payoffs == approx(first.equilibria[0].payoffs, abs=1e-6)
    assert second.optimum.total == approx(first.optimum.total)


def logit(firms, products, highest):
    random = np.random.default_rng(firms)
    cost, appeal = random.uniform(1, 3, (2, firms, products))

    def shares(price):
        weight = np.exp(appeal - price)
        return weight / (1 + weight.sum(axis=(-2, -1), keepdims=True))

    prices = cost + 1
    for _ in range(200):
        prices = cost + 1 + ((prices - cost) * shares(prices)).sum(axis=-1, keepdims=True)
    players = {"firm": eq.Group(firms, {"price": eq.Interval(cost, highest, size=products)})}
    return eq.Game(lambda price: ((price - cost) * shares(price)).sum(axis=-1), players), prices


@pytest.mark.parametrize("shape", [(2, 3, 40), (4, 15, 60), (30, 2, 30), (3, 8, math.inf)])
def test_logit_prices_meet_the_markup_equation(shape):
    game, prices = logit(*shape)
    assert eq.solve(game).unique().actions["price"] == approx(prices, rel=1e-7)
    prices[1, 1] = 30
    verdict = eq.check(game, {"price": prices})
    assert not verdict.is_equilibrium
    assert verdict.best_responses["firm[1]"]["price"][1] < 10


def test_code_for_one_profile_at_a_time():
    slopes = np.array([[2, 1], [1, 3]])

    def profits(mine, yours):
        prices = 100 - slopes @ (mine + yours)
        return {"me": prices @ mine, "you": sum(prices * yours)}

    output = eq.Interval(0, 50, size=2)
    found = eq.solve(eq.Game(profits, {"me": {"mine": output}, "you": {"yours": output}})).unique()
    assert flat(found) == approx(np.tile(np.linalg.solve(3 * slopes, [100, 100]), 2))


def test_a_group_with_two_decisions_beside_a_lone_player_and_a_fixed_element():
    def payoffs(level, spend, tax):
        gaps = spend - level[..., None] * [1, 2] - tax[..., None, None]
        return {
            "shop": -((level - [1, 2, 3]) ** 2) - (gaps[..., :1] ** 2).sum(axis=-1) + spend[..., 1],
            "state": -((tax - 1) ** 2),
        }

    shops = eq.Group(3, {"level": eq.Interval(0, 9), "spend": eq.Interval([0, 4], [[9, 4], [9, 5], [9, 6]], size=2)})
    found = eq.solve(eq.Game(payoffs, {"shop": shops, "state": {"tax": eq.Interval(0, 2)}})).unique()
    assert found.actions == {"level": approx([1, 2, 3]), "spend": approx(np.array([[2, 4], [3, 5], [4, 6]])), "tax": 1}
    assert found.at_bound == ["spend[1,1]", "spend[2,1]"]
    assert list(found.payoffs) == ["shop[0]", "shop[1]", "shop[2]", "state"]


def test_every_command(cli):
    Path("m.py").write_text(MARKET)
    [found] = cli("solve", "m.py:market", "--start", "q=[1,2,3]", "--json").json["equilibria"]
    assert (found["actions"], found["shadow_prices"]) == ({"q": approx([16, 10, 4])}, {"pipe": approx(44)})
    assert cli("check", "m.py:market", "--at", "q=[16, 10, 4]", "--json").json["is_equilibrium"]
    assert cli("check", "m.py:market", "--at", "q=9", "--at", "q[2]=1", "--json").json["actions"] == {"q": [9, 9, 1]}
    assert "shape (3,)" in cli("check", "m.py:market", "--at", "q=[1,2]").err
    assert "firm (3 of them)" in cli("describe", "m.py:market").out
    long = cli("compare", "m.py:market", "firms=50", "--plot", "levels.png").out
    assert ("... 47 more" in long, len(long.splitlines()) < 45, Path("levels.png").exists()) == (True, True, True)
    rows = cli("sweep", "m.py:market", "firms=8", "room=30,60", "--compare", "--json", "--plot", "sweep.png").json
    assert {"q[7]", "payoff_firm[7]", "shadow_price_pipe", "optimum_q[7]"} <= rows[0].keys()


@pytest.mark.parametrize(
    ("players", "payoff", "message"),
    [
        (lambda: eq.Group(3, {"q": eq.Interval(0, 1)}), lambda q: q.sum(axis=-1), r"its 3 members, shape \(3,\)"),
        (lambda: eq.Group(3, {"q": eq.Interval(0, 1, size=4)}), lambda q: q, r"has shape \(3, 4\)"),
        (lambda: {"q": eq.Interval(0, 1, size=400)}, lambda q: q, r"shape \(400,\), but should be one number"),
        (lambda: {"q": eq.Interval(0, [1, 2])}, None, "give its size="),
        (lambda: eq.Group(3, {"q": eq.Interval(0, [1, 2, 3], size=2)}), None, "add an axis"),
        (lambda: eq.Group(0, {"q": eq.Interval(0, 1)}), None, "above 0"),
        (lambda: eq.Group(["a", "a"], {"q": eq.Interval(0, 1)}), None, "Two players"),
        (lambda: eq.Group(10**9, {"q": eq.Interval(0, 1)}), None, "the limit is 5,000"),
        (lambda: {"q": eq.Interval([0, 3], 2, size=2)}, None, r"low \(3\) must not be above"),
        (lambda: {"q": eq.Interval(0, [1, math.nan], size=2)}, None, "finite number"),
        (lambda: {"q": eq.Interval(0, 1, size=2.5)}, None, "whole number"),
    ],
)
def test_a_wrong_shape_gets_a_short_error(players, payoff, message):
    with pytest.raises(eq.InputError, match=message) as refusal:
        eq.solve(eq.Game(payoff or (lambda q: q), {"firm": players()}))
    assert len(str(refusal.value)) < 250


@pytest.mark.parametrize("seed", [1, 22, 43, 70])
def test_a_check_sees_a_prize_that_several_decisions_must_move_to(seed):
    random = np.random.default_rng(seed)
    size = int(random.integers(7, 21))
    weight, habit = 10 ** random.uniform(-2, 0, size), random.uniform(2, 8, size)
    moved = random.choice(size, int(random.integers(2, 6)), replace=False)
    far = habit.copy()
    far[moved] = random.uniform(0, 10, len(moved))
    prize = 1.5 * (weight * (far - habit) ** 2).sum() + 0.1

    def profit(x):
        passed = special.expit(3 * np.sign(far - habit) * (x - (far + habit) / 2))
        return prize * passed[..., moved].prod(axis=-1) - (weight * (x - habit) ** 2).sum(axis=-1)

    best = optimize.minimize(lambda x: -profit(x), far, bounds=[(0, 10)] * size)
    game = eq.Game(profit, {"firm": {"x": eq.Interval(0, 10, size=size)}})
    assert eq.check(game, {"x": habit.tolist()}).regret == approx(-best.fun - profit(habit), rel=1e-4)
