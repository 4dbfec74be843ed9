import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from pytest import approx
from textbook import cournot, duel, points

import equilibria as eq


@pytest.mark.parametrize("firms", [2, 3, 4])
def test_stackelberg(firms):
    best = eq.solve(cournot(firms=firms), leader="firm2").unique()
    assert best.actions == approx({f"q{k}": 45 if k == 2 else 45 / firms for k in range(1, firms + 1)}, rel=1e-7)


@given(arrays(int, st.tuples(st.just(2), st.integers(1, 4), st.integers(1, 4)), elements=st.integers(0, 3)))
def test_finite_games_equal_brute_force(tables):
    first, second = tables
    answers = second == second.max(axis=1, keepdims=True)
    expected = [tuple(cell) for cell in np.argwhere(answers & (first == first[answers].max())).tolist()]
    result = eq.solve(eq.Game.from_arrays(first, second), leader="player1")
    assert (points(result), result.complete) == (expected, True)


def test_ties_go_the_leaders_way():
    result = eq.solve(duel(lambda x, y: y - (x - 0.3) ** 2, lambda x, y: -np.maximum(y - 0.6, 0)), leader="a")
    assert points(result) == [approx((0.3, 0.6))]
    assert "best for a" in result.notes[0]


def test_an_incumbent_just_deters_entry():
    def entrant(x, y):
        return y * ((1 - x) ** 2 / 4 - 0.04)

    game = duel(lambda x, y: x * (1 - x) * (1 - y / 2), entrant, other=eq.Choices(0, 1))
    assert points(eq.solve(game, leader="a")) == [approx((0.6, 0))]


def test_a_leader_on_a_grid_with_a_follower_on_an_interval():
    game = duel(lambda x, y: x * (1 - x - y), lambda x, y: y * (1 - x - y), eq.Grid(0, 1, 0.1), eq.Interval(0, 1))
    assert points(eq.solve(game, leader="a")) == [approx((0.5, 0.25))]


def test_followers_pick_the_equilibrium_best_for_the_leader():
    def payoffs(x, y, z):
        return {"a": y - (x - 0.5) ** 2, "b": -((y - z) ** 2) + 0.2 * (y - 0.5) ** 2, "c": -((y - z) ** 2)}

    game = eq.Game(payoffs, {p: {d: eq.Interval(0, 1)} for p, d in zip("abc", "xyz", strict=True)}, leader="a")
    assert points(eq.solve(game)) == [approx((0.5, 1, 1))]


def test_followers_mix_where_they_must():
    pennies = np.array([[1, -1], [-1, 1]])
    tables = [[[3, 3], [3, 5]], np.ones((2, 2))], [pennies, np.eye(2)], [-pennies, np.eye(2)]
    game = eq.Game.from_arrays(*map(np.array, tables))
    best = eq.solve(game, leader="player1").unique()
    assert (best.kind, best.payoffs["player1"]) == ("mixed", approx(3.5))
    assert eq.solve(game, leader="player1", find="all").complete


def test_check_measures_regret_for_the_order_of_play():
    assert eq.check(cournot(), {"q1": 45, "q2": 22.5}, leader="firm1").is_equilibrium
    verdict = eq.check(cournot(), {"q1": 30, "q2": 30}, leader="firm1")
    assert not verdict.is_equilibrium
    assert (verdict.regret, verdict.best_responses["firm1"]["q1"]) == approx((112.5, 45))


def test_the_best_commitment_may_be_the_one_point_where_the_follower_is_indifferent():
    for space in (eq.Interval(0, 1), eq.Grid(0, 1, 0.1)):
        game = duel(lambda x, y: -((y - 0.5) ** 2) - 0.1 * (x - 0.2) ** 2, lambda x, y: y * (x - 0.3137), other=space)
        assert points(eq.solve(game, leader="a")) == [approx((0.3137, 0.5))]
    game = duel(
        lambda x, y: (x - 1) * y - 0.1 * y * y, lambda x, y: (7 - x) * y, eq.Interval(0, 10), eq.Interval(0, 100)
    )
    assert points(eq.solve(game, leader="a")) == [approx((7, 30))]


def test_the_leader_gets_its_pick_of_a_continuum():
    def payoffs(x, y, z):
        return {"a": -((y - 0.3137) ** 2) - (x - 0.5) ** 2, "b": -((y - z) ** 2), "c": -((y - z) ** 2)}

    game = eq.Game(payoffs, {p: {d: eq.Interval(0, 1)} for p, d in zip("abc", "xyz", strict=True)}, leader="a")
    assert points(eq.solve(game)) == [approx((0.5, 0.3137, 0.3137))]


@pytest.mark.parametrize(
    ("first", "second", "expected", "sets"),
    [
        (lambda x, y: np.cos(6 * np.pi * x), lambda x, y: -((y - x) ** 2), [(k / 3, k / 3) for k in range(4)], 4),
        (lambda x, y: -((x - 0.5) ** 2), lambda x, y: 0 * y, [(0.5, 0), (0.5, 1)], 1),
        (lambda x, y: -((x - 0.5) ** 2), lambda x, y: (y - 0.5) ** 2, [(0.5, 0), (0.5, 1)], 2),
        (lambda x, y: -np.maximum(x - 0.4, 0), lambda x, y: -((y - 0.5) ** 2), [(0, 0.5), (0.4, 0.5)], 1),
    ],
)
def test_tied_outcomes_are_listed(first, second, expected, sets):
    result = eq.solve(duel(first, second), leader="a")
    assert points(result) == [approx(point, abs=1e-7) for point in expected]
    assert len({e.component for e in result.equilibria}) == sets
