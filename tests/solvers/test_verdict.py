"""Choices that nobody wants change no verdict, and rounding is still a tie."""

import itertools
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from pytest import approx
from textbook import cournot, duel, mixtures, points, twins

import equilibria as eq

PENALTIES = st.floats(1, 250).map(lambda power: -(10.0**power))
PAIRS = st.tuples(st.integers(2, 4), st.integers(2, 4)).flatmap(
    lambda shape: arrays(np.int64, (2, *shape), elements=st.integers(-5, 5))
)
FAMILIES = {
    # Each gives a payoff from a size and a slope, the least choice, and the equilibrium.
    "cournot": (lambda a, b: lambda x, y: (a - x - b * y) * x, 0, lambda a, b: a / (2 + b)),
    "contest": (lambda a, b: lambda x, y: a * x / (x + y) - x, 1e-9, lambda a, b: a / 4),
    "kinked": (lambda a, b: lambda x, y: -abs(x - a + b * y), 0, lambda a, b: a / (1 + b)),
    "logarithm": (lambda a, b: lambda x, y: np.log1p((x + b * y) / a) - x / (2 * a), 0, lambda a, b: a / (1 + b)),
}


def with_dominated_row(pair, penalty):
    first, second = pair / 7
    return np.vstack([first, np.full(first.shape[1], penalty)]), np.vstack([second, second[0, ::-1]])


@settings(max_examples=40)
@given(
    st.sampled_from(sorted(FAMILIES)),
    st.floats(-2, 4),
    st.floats(0.1, 0.9),
    st.one_of(st.floats(0.5, 10).map(lambda power: 10**power), st.just(math.inf)),
)
def test_widening_a_range_changes_no_answer(family, power, slope, widening):
    (payoff, least, answer), size = FAMILIES[family], 10**power
    game, right = twins(payoff(size, slope), eq.Interval(least * size, widening * size)), answer(size, slope)
    assert points(eq.solve(game)) == [approx((right, right), rel=1e-6)]
    assert eq.check(game, {"x": right, "y": right}).is_equilibrium
    assert not eq.check(game, {"x": 0.99 * right, "y": right}).is_equilibrium


@settings(max_examples=60)
@given(PAIRS, PENALTIES)
def test_a_dominated_choice_changes_no_pure_equilibrium_or_commitment(pair, penalty):
    plain, padded = eq.Game.from_arrays(*pair / 7), eq.Game.from_arrays(*with_dominated_row(pair, penalty))
    for options in ({"find": "pure"}, {"leader": "player1"}):
        before, after = eq.solve(plain, **options), eq.solve(padded, **options)
        assert (points(after), after.complete) == (points(before), True)
    for cell in itertools.product(*map(range, pair.shape[1:])):
        at = dict(zip(plain.players, cell, strict=True))
        assert eq.check(padded, at).is_equilibrium == eq.check(plain, at).is_equilibrium


@settings(max_examples=60)
@given(PAIRS, PENALTIES)
def test_a_dominated_choice_changes_no_mixed_equilibrium(pair, penalty):
    plain, padded = eq.Game.from_arrays(*pair / 7), eq.Game.from_arrays(*with_dominated_row(pair, penalty))

    def strategies(game):
        played = (mixtures(game, each) for each in eq.solve(game, find="all").equilibria)
        return sorted((*first[: pair.shape[1]].round(9), *second.round(9)) for first, second in played)

    assert strategies(padded) == strategies(plain)
    first, second = mixtures(padded, eq.solve(padded).equilibria[0])
    assert first[-1] == 0
    assert (pair[0] @ second).max() == approx(first[:-1] @ pair[0] @ second, abs=1e-8)
    assert (first[:-1] @ pair[1]).max() == approx(first[:-1] @ pair[1] @ second, abs=1e-8)


@settings(max_examples=15)
@given(PENALTIES, st.floats(50, 95))
def test_a_penalised_stretch_of_an_interval_changes_no_answer(penalty, edge):
    game = twins(lambda x, y: np.where(x > edge, penalty, (90 - x - y) * x), eq.Interval(0, 100))
    result = eq.compare(game)
    assert points(result) == [approx((30, 30))]
    assert result.optimum.total == approx(2025)
    assert not eq.check(game, {"x": 29.9, "y": 30}).is_equilibrium
    assert points(eq.solve(game, leader="a")) == [approx((45, 22.5), rel=1e-5)]


def test_a_wide_range_makes_no_equilibrium():
    assert not eq.solve(twins(lambda x, y: (x > y) + (x == y) / 2 - x**2, eq.Interval(0, 1e6))).equilibria


def test_a_wide_range_costs_the_optimum_no_accuracy():
    assert eq.optimum(cournot(space=eq.Interval(0, 1e12))).total == approx(2025, rel=1e-10)


def test_rounding_beside_zero_is_a_tie():
    result = eq.solve(eq.Game.from_arrays([[0.1 + 0.2 - 0.3, 0.7], [0, 0.4], [-1, 0]], np.zeros((3, 2))))
    assert points(result) == [(0, 0), (0, 1), (1, 0)]


def test_a_large_constant_hides_no_more_than_its_rounding():
    game = twins(lambda x, y: 1e12 + (90 - x - y) * x, eq.Interval(0, 100))
    assert not eq.check(game, {"x": 29.5, "y": 30}).is_equilibrium
    assert points(eq.solve(game)) == [approx((30, 30), abs=0.02)]


def test_a_given_tolerance_is_a_share_of_the_range_and_says_what_it_lets_through():
    verdict = eq.check(cournot(space=eq.Interval(0, 1e6)), {"q1": 10, "q2": 10}, tolerance=1e-9)
    assert verdict.is_equilibrium
    assert "Gains of up to 900 count as ties" in verdict.notes[0]


@pytest.mark.parametrize("corner", [(0, 0), (1, 1)])
def test_a_payoff_of_zero_raises_no_doubt(corner):
    game = duel(lambda x, y: 2 * x * y + (1 - x) * (1 - y), lambda x, y: x * y + 2 * (1 - x) * (1 - y))
    result = eq.solve(game)
    assert corner in points(result)
    assert not result.notes


def test_a_penalty_that_is_met_once_in_a_hundred_million():
    first, second = [[-1e9, 11, 18], [-1e9, 0, -1e9], [15, 1, -1e9]], [[0, -11, -18], [-1e9, 0, -18], [-15, -1, -15]]
    game = eq.Game.from_arrays(first, second)
    for find in ("auto", "all"):
        assert mixtures(game, eq.solve(game, find=find).unique())[1][0] == approx(10 / (1e9 + 25), rel=1e-9)


def test_a_steep_penalty_leaves_the_optimum_unique():
    best = eq.optimum(twins(lambda x, y: (90 - x - y) * x - 1e30 * np.maximum(x - 20, 0), eq.Interval(0, 100)))
    assert (best.total, best.notes) == (approx(2000), [])


def test_a_hill_beside_a_higher_sample_is_climbed():
    game = eq.Game(lambda q: (8.945 - q) * q - 20 * (q > 0), {"firm": {"q": eq.Interval(0, 12_800)}})
    assert not eq.check(game, {"q": 0}).is_equilibrium


def test_a_large_constant_hides_nothing_from_a_player_with_only_finite_choices():
    players = {"a": {"k": eq.Grid(0, 1)}, "b": {"y": eq.Interval(0, 1)}}
    game = eq.Game(lambda k, y: {"a": 1e10 + k, "b": -((y - k / 2) ** 2)}, players)
    assert eq.solve(game).unique().actions == pytest.approx({"k": 1, "y": 0.5})


@pytest.mark.parametrize("space", [eq.Interval(0, 1), eq.Grid(0, 1, 0.1)])
def test_a_negated_condition_means_what_it_does_on_arrays(space):
    def kept(x):
        return np.where(~(x > 0.5), x, -x)

    for payoff in (kept, lambda x: 2 * kept(x)):
        assert eq.solve(eq.Game(payoff, {"a": {"x": space}})).unique().actions["x"] == pytest.approx(0.5)


def test_break_even_is_a_tie_though_every_best_payoff_is_dust():
    game = eq.Game(lambda q: (0.1 + 0.2) * np.minimum(q, 10) - 0.3 * q, {"seller": {"q": eq.Grid(0, 14)}})
    result = eq.solve(game)
    assert [each.actions["q"] for each in result.equilibria] == list(range(11))
    assert (result.complete, eq.check(game, {"q": 0}).is_equilibrium) == (False, True)
