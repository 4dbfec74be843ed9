import math

import numpy as np
import pytest
from matplotlib import pyplot
from pytest import approx
from sampling import seeds
from textbook import cournot, duel, price_war, twins

import equilibria as eq


def beats(own, rival):
    return (own > rival) + (own == rival) / 2


def played(equilibrium, player):
    plays = equilibrium.strategies[player]
    return np.array([[*play["actions"].values(), play["probability"]] for play in plays]).T


def mixed(game):
    return eq.solve(game, find="mixed").unique()


def true_regret(game, found, high):
    """By brute force, on a fine grid and just beside each of the rival's choices."""
    gains = []
    for player, rival in "ab", "ba":
        values, chances = played(found, rival)
        tries = np.clip(np.r_[np.linspace(0, high, 5001), values * (1 - 1e-12), values * (1 + 1e-12) + 1e-15], 0, high)
        both = (tries[:, None], values) if player == "a" else (values, tries[:, None])
        gains.append((game.payoffs(*both)[player] @ chances).max() - found.payoffs[player])
    return max(gains)


def test_an_all_pay_auction_between_unlike_bidders():
    """Both bid evenly up to the lower value, and the weaker stays out with the chance 1 - 0.6."""
    game = duel(lambda x, y: beats(x, y) - x, lambda x, y: 0.6 * beats(y, x) - y)
    result = eq.solve(game, find="mixed")
    (x, p), (y, q), found = played(result.unique(), "a"), played(result.unique(), "b"), result.unique()
    assert (p.cumsum(), q.cumsum()) == (approx(x / 0.6, abs=0.005), approx(0.4 + y, abs=0.005))
    assert true_regret(game, found, 1) == approx(found.regret, rel=1e-3) and found.regret < 2e-3
    assert found.checked == "approximate" and "y has an atom at 0 (probability 0.4)" in str(result)
    assert len(str(result).splitlines()) < 20
    pyplot.switch_backend("agg")
    assert eq.plot(game, result).lines[1].get_ydata()[[1, -1]] == approx([0.4, 1], abs=0.005)
    pyplot.close("all")


def test_prices_under_capacity_on_an_endless_range():
    """Levitan and Shubik: each earns what it could by serving those whom its rival turns away."""

    def profit(own, rival):
        return own * (beats(rival, own) * np.clip(100 - own, 0, 50) + beats(own, rival) * np.clip(50 - own, 0, 50))

    found = mixed(game := twins(profit, eq.Interval(0, math.inf)))
    prices, chances = played(found, "a")
    assert found.payoffs["a"] == approx(625, rel=2e-3) and true_regret(game, found, 100) <= found.regret + 1e-8
    assert chances.cumsum() == approx((50 - 625 / prices) / prices, abs=0.01)


def test_bids_climb_far_past_any_modest_choice():
    bids, chances = played(mixed(twins(lambda x, y: 700 * beats(x, y) - x, eq.Interval(0, 1e5))), "a")
    assert chances.cumsum() == approx(bids / 700, abs=0.005)


def test_a_few_atoms_are_exact():
    """Stein, Ozdaglar and Parrilo, "Separable and Low-Rank Continuous Games"."""
    game = duel(
        lambda x, y: -3 * x**2 * y**2 - 2 * x**3 + 3 * y**3 + 2 * x * y - x,
        lambda x, y: 2 * x**2 * y**2 + x**2 * y - 4 * y**3 - x**2 + 4 * y,
        eq.Interval(-1, 1),
    )
    found = mixed(game)
    assert played(found, "a") == approx(np.array([[-1, 0.1149], [0.5532, 0.4468]]), abs=1e-4)
    assert played(found, "b") == approx(np.array([[0.7166], [1]]), abs=1e-4)
    assert found.regret < 1e-11 and found.checked == "global search"


@pytest.mark.parametrize("seed", seeds(4, 16))
def test_random_polynomial_games_against_brute_force(seed):
    terms = np.random.default_rng(seed).normal(size=(4, 4))

    def gain(x, y):
        return np.polynomial.polynomial.polyval2d(*np.broadcast_arrays(2 * x - 1, 2 * y - 1), terms)

    found = mixed(game := duel(gain, lambda x, y: -gain(x, y)))
    assert true_regret(game, found, 1) <= found.regret + 1e-12 < 1e-9


def test_vectors_a_bystander_and_pure_answers():
    def hide(x, y):
        apart = ((x - y) ** 2).sum(axis=-1)
        return {"judge": 4 * apart, "hider": apart, "seeker": -apart}

    square = eq.Interval(0, 1, size=2)
    found = mixed(eq.Game(hide, {"judge": {}, "hider": {"x": square}, "seeker": {"y": square}}))
    assert found.payoffs == approx({"judge": 2, "hider": 0.5, "seeker": -0.5})
    assert mixed(cournot()).actions == approx({"q1": 30, "q2": 30})
    assert mixed(price_war(eq.Interval(0, 1), (0.23456789,) * 2)).actions["x"] == approx(0.23456789)


def test_a_game_without_an_equilibrium_lists_none():
    def sion_and_wolfe(x, y):
        return np.where((x < y) & (y < x + 0.5), -1, np.where((x == y) | (y == x + 0.5), 0, 1))

    for game in duel(sion_and_wolfe, lambda x, y: -sion_and_wolfe(x, y)), twins(beats, eq.Interval(0, math.inf)):
        result = eq.solve(game, find="mixed")
        assert result.status == "not_found" and "there may be none" in result.notes[0]


def test_a_finite_game_lists_its_mixed_equilibrium():
    kinds = [each.kind for each in eq.solve(eq.Game.from_arrays(np.eye(2), np.eye(2)), find="mixed").equilibria]
    assert kinds == ["pure", "pure", "mixed"]


def test_the_search_for_pure_ones_points_here():
    assert 'find="mixed"' in eq.solve(twins(lambda x, y: beats(x, y) - x)).notes[-1]


@pytest.mark.parametrize(
    ("game", "message"),
    [
        (cournot(firms=3), "has 3. Put the decisions on a Grid"),
        (twins(beats, leader="a"), "has stages. Put the decisions on a Grid"),
        (twins(beats, constraints={"c": eq.Constraint(lambda x, y: x + y, high=1)}), "has constraints"),
        (twins(lambda x, y: np.where(x + y > 1.5, -np.inf, x)), "forbids x="),
    ],
)
def test_what_is_not_covered(game, message):
    with pytest.raises(eq.InputError, match=message):
        eq.solve(game, find="mixed")


def test_a_steep_density_is_no_atom_and_a_nearly_sure_choice_is():
    sales = twins(lambda own, rival: own * (0.005 + 0.99 * beats(rival, own)))
    assert "atom" not in str(eq.solve(sales, find="mixed"))
    lopsided = duel(lambda x, y: 1000 * beats(x, y) - x, lambda x, y: beats(y, x) - y, eq.Interval(0, 1000))
    assert "y has an atom at 0" in str(eq.solve(lopsided, find="mixed"))


def test_a_seller_with_the_higher_cost_holds_the_price_down_and_sells_nothing():
    game = duel(lambda x, y: (x - 1) * beats(y, x), lambda x, y: (y - 2) * beats(x, y), eq.Interval(0, 5))
    found = mixed(game)
    assert found.payoffs == approx({"a": 1, "b": 0}, abs=1e-6) and true_regret(game, found, 5) < 1e-6
