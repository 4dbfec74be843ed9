"""Leaders with several decisions, whose best lies where a follower is just indifferent, against closed forms."""

import numpy as np
import pytest
from corpus.principals import attributes, multitask, screening
from pytest import approx
from sampling import seeds
from scipy import optimize

import equilibria as eq

I = eq.Interval  # noqa: E741


@pytest.mark.parametrize("seed", seeds(1, 3))
def test_commitment_to_a_mixed_strategy(seed):
    """Conitzer and Sandholm, "Computing the Optimal Strategy to Commit to": one linear program for each answer."""
    lead, follow = np.random.default_rng(seed).uniform(size=(2, 3, 3))
    game = eq.Game(
        lambda x, a: {"leader": (x * lead[a]).sum(axis=-1), "follower": (x * follow[a]).sum(axis=-1)},
        {"leader": {"x": I(0, 1, size=3)}, "follower": {"a": eq.Choices(0, 1, 2)}},
        constraints={"chances": eq.Constraint(lambda x: x.sum(axis=-1), low=1, high=1)},
        leader="leader",
    )
    programs = [optimize.linprog(-lead[a], follow - follow[a], np.zeros(3), np.ones((1, 3)), [1]) for a in range(3)]
    assert eq.solve(game).equilibria[0].payoffs["leader"] == approx(max(-each.fun for each in programs if each.success))
    even = np.full(3, 1 / 3)
    assert not eq.check(game, {"x": even.tolist(), "a": int((follow @ even).argmax())}).is_equilibrium


def test_a_menu_separates_the_buyers():
    """Mussa and Rosen, "Monopoly and Product Quality". To sell both the same is a lower peak."""

    def payoffs(quality, fee, low, high):
        def of(items, choice):
            return (choice == 1) * items[..., 0] + (choice == 2) * items[..., 1]

        margins = fee - quality**2 / 2
        seller = 0.7 * of(margins, low) + 0.3 * of(margins, high)
        return {"seller": seller, "low": of(2 * quality - fee, low), "high": of(3 * quality - fee, high)}

    menu = {"quality": I(0, 5, size=2), "fee": I(0, 15, size=2)}
    players = {"seller": menu, "low": {"low": eq.Choices(0, 1)}, "high": {"high": eq.Choices(0, 1, 2)}}
    found = eq.solve(eq.Game(payoffs, players, leader="seller")).unique()
    assert (found.actions["quality"], found.payoffs["seller"]) == (approx([11 / 7, 3], abs=1e-5), approx(31 / 14))


@pytest.mark.parametrize("most", [20, 500])
def test_a_maker_builds_just_the_capacity_that_the_shop_wants(most):
    def profits(w, capacity, order):
        sold = np.minimum(capacity, order)
        return {"maker": (w - 1) * sold - 2 * capacity, "shop": (20 - sold - w) * sold}

    players = {"maker": {"w": I(0, most), "capacity": I(0, most)}, "shop": {"order": I(0, most)}}
    found = eq.solve(eq.Game(profits, players, leader="maker")).equilibria[0]
    assert (found.actions["w"], found.payoffs["maker"]) == (approx(11.5, rel=1e-4), approx(36.125))


def test_a_fee_that_two_rivals_just_accept():
    def profits(w, fee, accept, q):
        w, fee, price = w[..., None], fee[..., None], 10 - (accept * q).sum(axis=-1, keepdims=True)
        return {"maker": (accept * ((w - 2) * q + fee)).sum(axis=-1), "shop": accept * ((price - w) * q - fee)}

    shops = eq.Group(2, {"accept": eq.Choices(0, 1), "q": I(0, 10)})
    players = {"maker": {"w": I(3, 10), "fee": I(0, 30)}, "shop": shops}
    found = eq.solve(eq.Game(profits, players, stages=[["w", "fee"], ["accept"], ["q"]])).unique()
    assert found.actions == {"w": approx(4), "fee": approx(4), "accept": [1, 1], "q": approx([2, 2])}


@pytest.mark.parametrize("seed", seeds(2, 20))
@pytest.mark.parametrize("model", [attributes, screening, multitask])
def test_a_principal_finds_its_best_offer_however_wide_the_ranges(model, seed):
    game, best = model(np.random.default_rng(seed))
    found = [each.payoffs["seller"] for each in eq.solve(game).equilibria]
    assert found and found == approx([best] * len(found), rel=1e-5)


def test_a_tariff_for_each_of_two_shops_that_accept_and_order_at_once():
    def profits(w, fee, accept, q):
        shop = accept * ((np.array([100, 80]) - q - w) * q - fee - 300)
        return {"maker": (accept * ((w - 20) * q + fee)).sum(axis=-1), "shop": shop}

    shops = eq.Group(2, {"accept": eq.Choices(0, 1), "q": I(0, 100)})
    players = {"maker": {"w": I(0, 100, size=2), "fee": I(0, 5000, size=2)}, "shop": shops}
    found = eq.solve(eq.Game(profits, players, leader="maker")).unique()
    assert (found.actions["w"], found.payoffs["maker"]) == (approx([20, 20], abs=1e-3), approx(1900))
