"""Each game's expected payoffs against its story, played out draw by draw."""

import numpy as np
import pytest
from pytest import approx
from scipy import special

import equilibria_games as games
from equilibria.newsvendor import gamma, poisson

DRAWS = 400_000
pytestmark = pytest.mark.parametrize("demand", [gamma(20, 8), poisson(20)], ids=str)


def pair(first, second, correlation):
    u, v = np.random.default_rng(3).standard_normal((2, DRAWS))
    v = correlation * u + (1 - correlation**2) ** 0.5 * v
    return draws(first, u), draws(second, v)


def draws(demand, scores):
    if demand.whole_units:
        return np.searchsorted(demand.cdf(np.arange(200)), special.ndtr(scores))
    return demand.quantile(special.ndtr(scores))


def near(profits):
    return approx(profits.mean(), abs=4 * profits.std() / DRAWS**0.5)


def test_newsvendor(demand):
    random, d = np.random.default_rng(1), pair(demand, demand, 0)[0]
    good = random.binomial(30, 0.7, DRAWS) if demand.whole_units else random.normal(21, 6.3**0.5, DRAWS)
    left, wanted = good.astype(float), d.astype(float)
    for floor, rate in ((19, 1), (4, 0.8), (0, 0.5)):
        bought = np.minimum(np.maximum(left - floor, 0), rate * wanted)
        left, wanted = left - bought, wanted - bought / rate
    sales = good - left
    game = games.newsvendor(60, 20, 15, demand, 7, 0.7, [19, 4], [0.8, 0.5])
    assert game.payoffs(30)["seller"] == near(60 * sales + 15 * left - 600 - 7 * (d - sales))
    assert game.details(30)["stockout_probability"] == near(wanted > 1e-9)


@pytest.mark.parametrize("correlation", [0, -0.6, 0.95])
def test_sequential_sales(demand, correlation):
    first, second = pair(demand, demand, correlation)
    full = np.minimum(first, 37)
    marked_down = np.minimum(second, 37 - full)
    game = games.sequential_sales(10, 6, 5, 1, demand, demand, correlation)
    assert game.payoffs(37)["seller"] == near(10 * full + 6 * marked_down + (37 - full - marked_down) - 5 * 37)


def test_returns(demand):
    d = pair(demand, demand, 0)[0] + 3
    sales = np.minimum(d, 24)
    returned = np.where(d >= 24, 0.05, 0.3) * sales
    game = games.returns(10, 5, 2, demand, 0.3, 1, 3, 0.05)
    assert game.payoffs(24)["seller"] == near(10 * (sales - returned) + 2 * (24 - sales + returned) - returned - 120)


@pytest.mark.parametrize(
    ("curve", "faced"),
    [("linear", lambda e: 4 * e), ("additive", lambda e: 4 + e), ("isoelastic", lambda e: 10 / 9 * e)],
)
def test_pricing_newsvendor(demand, curve, faced):
    d = faced(pair(demand, demand, 0)[0])
    order = float(d.mean())
    sales = np.minimum(d, order)
    game = games.pricing_newsvendor(1, 0.3, curve, 10, 2, demand)
    assert game.payoffs(3.0, order)["seller"] == near(3 * sales + 0.3 * (order - sales) - order)


@pytest.mark.parametrize("correlation", [0, 0.7])
def test_newsvendor_competition(demand, correlation):
    d1, d2 = pair(demand, demand, correlation)
    sales1 = np.minimum(d1 + 0.8 * np.maximum(d2 - 17, 0), 24)
    sales2 = np.minimum(d2 + 0.8 * np.maximum(d1 - 24, 0), 17)
    payoffs = games.newsvendor_competition(demand=demand, correlation=correlation, price2=12).payoffs(24, 17)
    assert payoffs == {"store1": near(8 * sales1 - 4 * 24), "store2": near(10 * sales2 - 4 * 17)}


def test_contract(demand):
    sales = np.minimum(pair(demand, demand, 0)[0], 22)
    payoffs = games.contract(10, 2, 0.5, demand, 1.5, 0.2).payoffs(4, 22)
    assert payoffs == {
        "supplier": near(2 * sales - 1.5 * (22 - sales) + 2 * 22),
        "retailer": near(8 * sales + 2 * (22 - sales) - 4 * 22),
    }


@pytest.mark.parametrize("rationing", ["order", "efficient", "proportional"])
def test_price_duopoly(demand, rationing):
    game = games.price_duopoly(capacity=2, rationing=rationing, noise=demand)
    d, order = 0.3 * pair(demand, demand, 0)[0], game.details(0.6, 0.7)["order2"]
    taken = {"order": 0, "efficient": 2, "proportional": 2 * 0.3 / 0.4}[rationing]
    sales = np.minimum(np.maximum(d - taken, 0), order)
    assert game.payoffs(0.6, 0.7)["seller2"] == near(
        0.7 * sales + 0.3 * (order - sales) - 0.5 * order + 1e-9 * (d - d.mean())
    )
