import itertools
import math

import numpy as np
import pytest
from classics import Cost, Share, same
from pytest import approx
from sampling import seeds

import equilibria as eq
from equilibria_games import contract

PRICE = eq.Interval(0, 100)
NOBODY = {"a": {}, "b": {}}


def chain(power: Share = 0.3, cost: Cost = 20, outside: Cost = 0, prices=PRICE):
    def profits(w, p):
        return {"maker": (w - cost) * (100 - p), "shop": (p - w) * (100 - p)}

    deal = eq.Bargain({"w": prices}, {"maker": power, "shop": 1 - power}, {"shop": outside})
    return eq.Game(profits, {"maker": {}, "shop": {"p": prices}}, bargains={"deal": deal}, stages=[["w"], ["p"]])


def split(power=("a", "b"), fallback=None, **options):
    deal = eq.Bargain({"x": PRICE}, power, fallback)
    return eq.Game(lambda x: {"a": x, "b": 100 - x}, NOBODY, bargains={"deal": deal}, **options)


def actions(game):
    return eq.solve(game).unique().actions


@pytest.mark.parametrize("power", [0, 0.001, 0.3, 0.999, 1])
def test_a_wholesale_price(power):
    found = eq.compare(chain(power))
    w = 20 + 40 * power
    assert found.unique().actions == approx({"w": w, "p": 50 + w / 2})
    assert found.unique().payoffs == approx({"maker": (w - 20) * (50 - w / 2), "shop": (50 - w / 2) ** 2}, abs=1e-5)
    assert (found.players, found.optimum.total) == (["maker", "shop"], approx(1600))


@pytest.mark.parametrize(("power", "floor"), [(0, 200), (0.25, 200), (1, 200), (0.5, 999)])
def test_a_tariff_splits_the_whole_surplus(power, floor):
    def profits(w, fee, p):
        sold = np.maximum(100 - p, 0)
        return {"a": (w - 20) * sold + fee, "b": (p - w) * sold - fee}

    terms = {"w": PRICE, "fee": eq.Interval(-2000, 2000)}
    deal = eq.Bargain(terms, {"a": power, "b": 1 - power}, {"a": floor, "b": 600})
    game = eq.Game(profits, {"a": {}, "b": {"p": PRICE}}, bargains={"deal": deal}, stages=[["w", "fee"], ["p"]])
    assert actions(game) == approx({"w": 20, "p": 60, "fee": floor + power * (1000 - floor)}, rel=1e-6)


def test_bargains_answer_each_other():
    def profits(w1, w2, q):
        paid = np.stack([w1, w2], axis=-1) * q
        return {"seller": paid.sum(axis=-1), "buyer": (100 - q.sum(axis=-1, keepdims=True)) * q - paid}

    bargains = {
        "first": eq.Bargain({"w1": PRICE}, ["seller", "buyer[0]"], lambda w2: {"seller": w2 * (100 - w2) / 2}),
        "second": eq.Bargain({"w2": PRICE}, ["seller", "buyer[1]"], lambda w1: {"seller": w1 * (100 - w1) / 2}),
    }
    players = {"seller": {}, "buyer": eq.Group(2, {"q": PRICE})}
    found = actions(eq.Game(profits, players, bargains=bargains, stages=[["w1", "w2"], ["q"]]))
    assert [found["w1"], found["w2"], *found["q"]] == approx([25] * 4)


@pytest.mark.parametrize(("outside", "effort"), [(0, 2), (30, 3), (300, None)])
def test_an_investment_before_the_talks_is_held_up(outside, effort):
    deal = eq.Bargain({"paid": eq.Interval(0, 300)}, {"a": 0.4, "b": 0.6}, lambda e: {"a": -(e**2), "b": outside})
    players, order = {"a": {"e": eq.Interval(0, 20)}, "b": {}}, [["e"], ["paid"]]
    game = eq.Game(
        lambda e, paid: {"a": paid - e**2, "b": 10 * e - paid}, players, bargains={"sale": deal}, stages=order
    )
    found = eq.solve(game)
    assert [each.actions["e"] for each in found.equilibria] == approx([effort] if effort else [])
    assert effort or "bargain sale" in found.notes[-1]


def test_three_parties_costs_and_a_constraint():
    deal = eq.Bargain({"x": eq.Interval(0, 100, size=2)}, {"a": 1, "b": 2, "c": 3}, {"c": 30})
    three = eq.Game(
        lambda x: {"a": x[..., 0], "b": x[..., 1], "c": 90 - x.sum(axis=-1)}, NOBODY | {"c": {}}, bargains={"d": deal}
    )
    assert eq.solve(three).unique().payoffs == approx({"a": 10, "b": 20, "c": 60})
    assert actions(split(fallback={"a": 80, "b": 60}, objective="cost")) == approx({"x": 60})
    pie = {"pie": eq.Constraint(lambda x, y: x + y, high=90, players=["b"])}
    deal = eq.Bargain({"x": PRICE, "y": PRICE}, ["a", "b"])
    averse = eq.Game(lambda x, y: {"a": x, "b": math.sqrt(y)}, NOBODY, bargains={"d": deal}, constraints=pie)
    assert actions(averse) == approx({"x": 60, "y": 30})


@pytest.mark.parametrize("seed", seeds(4, 12))
def test_finite_terms_against_brute_force(seed):
    random = np.random.default_rng(seed)
    first, second, power = *random.normal(size=(2, 5, 4)), random.uniform()
    replies = second.argmax(axis=1)
    gains = np.array([first[range(5), replies], second[range(5), replies] - 0.8])
    products = {k: a**power * b ** (1 - power) for k, (a, b) in enumerate(gains.T) if min(a, b) >= 0}
    deal = eq.Bargain({"k": eq.Grid(0, 4)}, {"a": power, "b": 1 - power}, {"b": 0.8})
    players = {"a": {}, "b": {"j": eq.Grid(0, 3)}}
    game = eq.Game(lambda k, j: {"a": first[k, j], "b": second[k, j]}, players, bargains={"d": deal}, leader="d")
    found = eq.solve(game)
    assert [each.actions["k"] for each in found.equilibria] == sorted(products, key=products.get)[-1:]
    assert found.complete


def test_parties_weigh_what_they_expect_of_a_later_draw():
    """The gamble gives each 3 in expectation, but one of them nothing in every draw."""

    def profits(terms, x, y):
        won = 6.0 * (x == y)
        return {"a": won, "b": 6 - won} if terms == "gamble" else {"a": 2, "b": 2}

    players = {"a": {"x": eq.Grid(0, 1)}, "b": {"y": eq.Grid(0, 1)}}
    deal = eq.Bargain({"terms": eq.Choices("safe", "gamble")}, ["a", "b"])
    found = eq.solve(eq.Game(profits, players, bargains={"deal": deal}, leader="deal")).unique()
    assert (found.strategies["deal"][0]["actions"], found.payoffs) == ({"terms": "gamble"}, approx({"a": 3, "b": 3}))


def test_a_narrow_room_and_none():
    assert 20 < actions(chain(outside=1599.9))["w"] < 100 - 2 * 1599.9**0.5
    for game in chain(outside=1601), chain(outside=1700, prices=eq.Grid(0, 100)), split(fallback={"a": 60, "b": 41}):
        found = eq.solve(game)
        assert not found.equilibria and "no room for a deal in the bargain deal" in found.notes[-1]


def test_check_measures_regret_in_money():
    off = eq.check(split(), {"x": 10})
    assert (off.is_equilibrium, off.regret, off.payoffs) == (False, approx(20), {"a": 10, "b": 90})
    assert off.best_responses["deal"] == approx({"x": 50})
    best_of_bad = eq.check(split(fallback={"a": 60, "b": 41}), {"x": 59.5})
    assert not best_of_bad.is_equilibrium and "below its fallback" in str(best_of_bad)


def test_every_question_takes_a_bargain():
    assert eq.sweep(chain, {"power": [0.1, 0.2, 0.5]}).w.tolist() == approx([24, 28, 40])
    assert eq.sensitivity(chain, ["power"]).set_index("figure").derivative["w"] == approx(40, rel=1e-4)
    assert eq.tune(chain, {"power": (0, 0.9)}, match={"w": 40}).parameters == approx({"power": 0.5})
    assert eq.regions(chain, {"outside": (1000, 2000)}, steps=2).thresholds == approx([1600])
    same(eq.derive(chain, ["power", "cost"]), w="cost + power*(100 - cost)/2")


def test_the_contract_with_a_bargaining_power():
    assert actions(contract(bargaining_power=0.5)) == approx({"wholesale_price": 4, "order": 60})
    assert actions(contract(bargaining_power=1)) == approx(actions(contract()))
    assert [game.leader for game in (contract(), contract(bargaining_power=0.5, fixed_wholesale_price=3))] == [
        "supplier"
    ] * 2


def later_fallback():
    deal = eq.Bargain({"x": PRICE}, ["a", "b"], lambda y: {"a": y})
    return eq.Game(lambda x, y: {}, {"a": {}, "b": {"y": PRICE}}, bargains={"deal": deal}, stages=[["x"], ["y"]])


@pytest.mark.parametrize(
    ("work", "message"),
    [
        (lambda: split(["a", "bb"]), 'party "bb"'),
        (lambda: split(["a", "a"]), "two or more different"),
        (lambda: split({"a": -1, "b": 2}), r"power of a \(-1\)"),
        (lambda: split({"a": 0, "b": 0}), "above 0"),
        (lambda: split(fallback={"c": 1}), '"c", who is no party'),
        (lambda: split(fallback=lambda x: {"a": x}), "cannot take x"),
        (lambda: split(fallback=lambda z: {"a": z}), 'takes "z"'),
        (lambda: eq.solve(split(fallback=lambda: {"c": 1})), 'bargain deal.*"c"'),
        (lambda: eq.solve(split(fallback=lambda: {"a": math.nan})), "fallback of deal is NaN"),
        (later_fallback, "takes y, which is decided after"),
        (lambda: eq.Game(abs, {"a": {"x": PRICE}, "b": {}}, bargains=split().bargains), 'a and deal both.*"x"'),
        (lambda: eq.Game(abs, NOBODY), "Nobody has a decision"),
        (lambda: eq.solve(chain(), leader="maker"), "cannot lead"),
        (lambda: eq.solve(chain(prices=eq.Grid(0, 9)), find="all"), "does not mix"),
    ],
)
def test_mistakes_are_named(work, message):
    with pytest.raises(eq.InputError, match=message):
        work()


@pytest.mark.parametrize(("space", "leader"), list(itertools.product([PRICE, eq.Grid(0, 90, 7.5)], [None, "a"])))
def test_a_player_without_a_decision_is_paid(space, leader):
    def profits(x, y):
        return {"buyers": (x + y) ** 2 / 2, "a": (90 - x - y) * x, "b": (90 - x - y) * y}

    game = eq.Game(profits, {"buyers": {}, "a": {"x": space}, "b": {"y": space}}, leader=leader)
    found = eq.compare(game)
    assert found.optimum.total == approx(4050) and found.equilibria
    for each in found.equilibria:
        assert each.payoffs == approx(profits(**each.actions)) == eq.check(game, each.actions).payoffs


@pytest.mark.parametrize("ask", [{}, {"find": "all"}, {"method": "lemke-howson"}])
def test_two_who_mix_beside_one_who_only_receives(ask):
    players = {"house": {}, "a": {"x": eq.Grid(0, 1)}, "b": {"y": eq.Grid(0, 1)}}
    game = eq.Game(lambda x, y: {"house": x + y, "a": 1 * (x == y), "b": 2 * (x != y) + y}, players)
    assert eq.solve(game, **ask).unique().payoffs == approx({"house": 1.25, "a": 0.5, "b": 1.5})
