"""Games that one part of the search is there for. Each fails without it."""

import itertools

import numpy as np
import pytest
from pytest import approx
from textbook import duel, flat

import equilibria as eq

I = eq.Interval  # noqa: E741


def test_a_scan_tries_the_rivals_own_value():
    game = duel(lambda x, y: (x == y) - (x - 0.2) ** 2, lambda x, y: -((y - 0.7371) ** 2))
    assert eq.check(game, {"x": 0.2, "y": 0.7371}).best_responses["a"] == {"x": 0.7371}


@pytest.mark.parametrize("fixed_cost", [507, 510, 515])
def test_a_point_of_least_regret_shows_a_firm_that_only_just_stays_out(fixed_cost):
    """Against a monopolist's 45, entry earns 506.25."""

    def profits(q):
        return {"firm": (90 - q.sum(axis=-1, keepdims=True)) * q - fixed_cost * (q > 0)}

    result = eq.solve(eq.Game(profits, {"firm": eq.Group(2, {"q": I(0, 90)})}))
    assert np.array([flat(found) for found in result.equilibria]) == approx(np.array([[0, 45], [30, 30], [45, 0]]))


def test_a_deviation_on_another_hill_is_solved_in_full():
    """Beyond x = 0.7 the follower goes for a needle, which a coarse scan misses, and which pays the leader too."""

    def needle(y):
        return np.maximum(1 - np.abs(y - 0.5037) / 0.002, 0)

    game = duel(
        lambda x, y: np.maximum(1 - 9 * (x - 0.2) ** 2, 0.9 - 9 * (x - 0.8) ** 2) + needle(y),
        lambda x, y: np.maximum(1 - (y - 0.1) ** 2, 2 * (x > 0.7) * needle(y)),
        leader="a",
    )
    result = eq.solve(game)
    assert all(flat(found) == approx([0.8, 0.5037], abs=1e-6) for found in result.equilibria)
    assert result.equilibria or any("solved in full" in note for note in result.notes)


def test_every_set_of_active_firms_is_found_where_each_is_an_equilibrium():
    def profits(q):
        return {"firm": (1 - q / 2 - 1.5 * (q.sum(axis=-1, keepdims=True) - q)) * q}

    result = eq.solve(eq.Game(profits, {"firm": eq.Group(4, {"q": I(0, 5)})}))
    sets = [np.array(active) for active in itertools.product([0, 1], repeat=4) if any(active)]
    outputs = sorted((active / (1.5 * active.sum() - 0.5)).tolist() for active in sets)
    assert np.array([found.actions["q"] for found in result.equilibria]) == approx(np.array(outputs))


def test_the_best_few_of_many_first_moves_are_solved_in_full():
    """On whole units the maker's profit is a sawtooth, whose highest tooth of 6687.4 a coarse search misses."""

    def profits(plant, w, q):
        investor = (plant == 1) * ((w - 7) * q - 6686.9) - (plant > 1)
        return {"investor": investor, "maker": (w - 7) * q, "shop": (237.3 - q - w) * q}

    players = {"investor": {"plant": eq.Grid(0, 11)}, "maker": {"w": I(0, 400)}, "shop": {"q": eq.Grid(0, 300)}}
    game = eq.Game(profits, players, stages=[["plant"], ["w"], ["q"]])
    assert eq.solve(game).unique().payoffs["investor"] == approx(0.5, abs=1e-5)
    assert not eq.check(game, {"plant": 0, "w": 122.3, "q": 58}).is_equilibrium


@pytest.mark.long
def test_a_second_bidder_tries_to_match_the_first():
    """All is bought at the lower bid, so the first bids the second's cost of 3."""

    def profits(first, second, a, b):
        bought = a + b
        return {
            "one": (first - 2) * a,
            "two": (second - 3) * b,
            "shop": (12 - bought) * bought - first * a - second * b,
        }

    players = {"one": {"first": I(0, 12)}, "two": {"second": I(0, 12)}, "shop": {"a": I(0, 12), "b": I(0, 12)}}
    result = eq.solve(eq.Game(profits, players, stages=[["first"], ["second"], ["a", "b"]]))
    assert result.equilibria[0].payoffs["one"] == approx(4.5, abs=1e-2)


def test_decisions_that_change_nothing_span_a_box_of_equilibria():
    """Makers without dealers have wholesale prices that nobody pays. Walking over those would take minutes."""
    sizes = []

    def profits(dealer, w, p):
        sizes.append(1)
        sold = 1 - p + 0.4 * p[..., ::-1]
        return {"maker": np.where(dealer, w, p) * sold, "shop": (p - dealer * w) * sold}

    makers = eq.Group(2, {"dealer": eq.Choices(0, 1), "w": I(0, 8)})
    game = eq.Game(profits, {"maker": makers, "shop": eq.Group(2, {"p": I(0, 8)})}, stages=[["dealer"], ["w"], ["p"]])
    found = eq.solve(game).equilibria[0]
    assert found.free == ["w[0]", "w[1]"] and found.actions["p"] == approx([0.625, 0.625])
    assert len(sizes) < 10_000


def test_shops_that_pair_up_are_found_at_round_fractions():
    def shares(**at):
        def share(x):
            left = max([(x + other) / 2 for other in at.values() if other < x], default=0)
            right = min([(x + other) / 2 for other in at.values() if other > x], default=1)
            return (right - left) / list(at.values()).count(x)

        return {name: share(x) for name, x in at.items()}

    result = eq.solve(eq.Game(shares, {name: {name: I(0, 1)} for name in "abcd"}), find="one")
    assert sorted(flat(result.equilibria[0])) == [0.25, 0.25, 0.75, 0.75]


def test_a_point_on_a_bound_is_checked_though_one_beside_it_has_failed():
    """Each buyer pays the fee only if it orders. The best tariff, at w = 22/7, leaves the smaller one nothing."""
    sizes, weights = np.array([10, 14]), np.array([1, 0.4])

    def profits(w, fee, q):
        paid = w[..., None] * q + fee[..., None] * (q > 0)
        return {"seller": (weights * (paid - 2 * q)).sum(axis=-1), "buyer": (sizes - q / 2) * q - paid}

    players = {"seller": {"w": I(0, 20), "fee": I(0, 150)}, "buyer": eq.Group(2, {"q": I(0, 20)})}
    found = eq.solve(eq.Game(profits, players, leader="seller")).unique()
    assert found.payoffs["seller"] == approx(320 / 7) and found.checked == "global search"
