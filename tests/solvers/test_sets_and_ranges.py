"""Continua, jumps, and ranges without an end."""

import math

import numpy as np
import pytest
from corpus.at_once import SETS
from pytest import approx
from textbook import aims, duel, points, twins

import equilibria as eq

UPWARD, WHOLE_LINE = eq.Interval(0, math.inf), eq.Interval(-math.inf, math.inf)


@pytest.mark.parametrize("name", SETS)
def test_sets_are_shown_by_their_corners(name):
    game, expected = SETS[name]
    sets = {}
    for each in eq.solve(game).equilibria:
        sets.setdefault(each.component, []).append(tuple(round(x, 3) for x in each.actions.values()))
    assert sorted(map(sorted, sets.values())) == expected


def test_a_corner_on_a_bound_lies_exactly_on_it():
    assert [each.at_bound for each in eq.solve(SETS["public good"][0]).equilibria] == [["x"], ["y"]]


def test_a_peak_that_only_the_full_check_sees_is_followed():
    def payoffs(x, y, z):
        return {"a": np.maximum(-((x - 0.3) ** 2), 0.1 - 9e4 * (x - 0.83) ** 2), "b": -abs(y - x), "c": -abs(z - x)}

    game = eq.Game(payoffs, {player: {name: eq.Interval(0, 1)} for player, name in zip("abc", "xyz", strict=True)})
    assert points(eq.solve(game)) == [approx((0.83,) * 3)]


@pytest.mark.parametrize(
    ("game", "expected"),
    [
        (twins(lambda x, y: (90 - x - y) * x, UPWARD), 30),
        (aims(lambda y: y / 2 - 4e7, lambda x: x / 2 - 4e7, WHOLE_LINE), -8e7),
        (twins(lambda x, y: (x - 1) * x**-3.0 * y, eq.Interval(1, math.inf)), 1.5),
        (twins(lambda x, y: x * math.exp(-x * y), eq.Interval(2, math.inf)), 2),
        (twins(lambda x, y: 400 / x + x + 0 * y, UPWARD, objective="cost"), 20),
    ],
)
def test_an_infinite_range(game, expected):
    assert points(eq.solve(game)) == [approx((expected, expected), rel=1e-7)]


@pytest.mark.parametrize(
    "payoff",
    [
        lambda x, y: x - y,
        lambda x, y: np.exp(x) - y,
        lambda x, y: np.log1p(x) - y,
        lambda x, y: 1 - np.exp(-x),
        lambda x, y: -np.exp(-x),
        lambda x, y: x / (1 + x),
        lambda x, y: -((x - y - 1) ** 2),
        lambda x, y: x * (y + 1) - x**2 / 2,
    ],
)
def test_a_runaway_is_named_and_not_listed(payoff):
    result = eq.solve(twins(payoff, UPWARD))
    assert (result.status, result.equilibria) == ("not_found", [])
    assert any(note.startswith("x runs away") for note in result.notes)


def test_only_the_decision_that_runs_away_is_named():
    game = duel(lambda x, y: -((x - 3) ** 2), lambda x, y: -np.tanh(y), WHOLE_LINE)
    [note] = eq.solve(game).notes
    assert note.startswith("y runs away")
    assert "falls" in note
    assert not eq.check(game, {"x": 3, "y": -50}).is_equilibrium
    with pytest.raises(eq.InputError, match="the range of y"):
        eq.optimum(game)


def test_a_true_plateau_to_infinity_is_shown_by_its_edge():
    assert points(eq.solve(twins(lambda x, y: np.minimum(x, 5), UPWARD))) == [approx((5, 5))]


@pytest.mark.parametrize("firms", [2, 3, 5, 40])
def test_a_fixed_cost_keeps_some_firms_out(firms):
    def profits(q):
        return {"firm": (90 - q.sum(axis=-1, keepdims=True)) * q - 700 * (q > 0)}

    result = eq.solve(eq.Game(profits, {"firm": eq.Group(firms, {"q": eq.Interval(0, 100)})}))
    outputs = {tuple(round(q, 6) for q in each.actions["q"] if q) for each in result.equilibria}
    assert outputs == {(45,), (30, 30)} if firms < 40 else outputs and outputs <= {(45,), (30, 30)}


@pytest.mark.parametrize("cost", [10, 37])
def test_a_price_war_without_a_highest_price(cost):
    game = twins(lambda x, y: (x - cost) * np.maximum(100 - x, 0) * ((x < y) + (x == y) / 2), UPWARD)
    assert points(eq.solve(game)) == [approx((cost, cost))]
    assert not eq.check(game, {"x": 50, "y": 50}).notes


def test_a_pole_on_the_edge_is_no_answer():
    game = eq.Game(lambda q: q * q**-2.0 - q, {"firm": {"q": eq.Interval(0, 10)}})
    result = eq.solve(game)
    assert not result.equilibria
    assert "q nears 0" in result.notes[0]
    with pytest.raises(eq.InputError, match="no optimum"):
        eq.optimum(twins(lambda x, y: 100 * x * (x + y) ** -1.5 - x, eq.Interval(0, 100)))


@pytest.mark.parametrize("highest", [1e12, 1e15, math.inf])
def test_a_transfer_without_a_limit_does_not_spoil_the_optimum(highest):
    game = duel(lambda w, p: (w - 20) * (100 - p), lambda w, p: (p - w) * (100 - p), eq.Interval(0, highest))
    best = eq.optimum(game)
    assert (best.total, best.actions["y"]) == approx((1600, 60))
