"""The single-seller games, stock competition and contracts, against closed forms and published values."""

import numpy as np
import pytest
from pytest import approx
from scipy import optimize, stats
from textbook import points

import equilibria as eq
import equilibria.newsvendor as nv
import equilibria_games as games
from equilibria.newsvendor import exponential, gamma, history, moments, normal, poisson, uniform

BALKING = {"balk_threshold": 200, "balk_sale_rate": 0.8}


def order(game):
    return eq.solve(game).unique().actions["order"]


@pytest.mark.parametrize(
    ("parameters", "expected"),
    [
        ({}, 820.95654),
        ({"yield_rate": 0.7}, 978.03037),
        ({"yield_rate": 0.7, **BALKING}, 942.42079),
        ({"yield_rate": 0.7, "demand": moments(800, 150), **BALKING}, 957.43182),
        ({"balk_threshold": [1000], "balk_sale_rate": [0.5]}, 410.47827),
        ({"balk_threshold": [300, 100], "balk_sale_rate": [0.9, 0.5]}, 819.04532),
        ({"demand": moments(100, 150)}, 0),
        ({"price": 45, "yield_rate": 0.7}, 0),
        ({"price": 35}, 0),
        ({"price": 35, "demand": uniform(50, 100)}, 0),
        ({"price": 1, "cost": 0.3, "salvage": 0.12, "demand": poisson(50)}, 56),
        ({"demand": stats.weibull_min(2, scale=100)}, stats.weibull_min(2, scale=100).ppf(25 / 45)),
        ({"demand": history([5, 9, 2, 14, 7])}, 7),
    ],
)
def test_newsvendor(parameters, expected):
    assert order(games.newsvendor(**parameters)) == approx(expected)


@pytest.mark.parametrize("order", [20, 150, 300, 429, 440, 900, 1400])
def test_random_yield_with_balking_against_an_integral(order):
    demand, balking = normal(800, 150), {"thresholds": [300, 100], "sale_rates": [0.8, 0.5]}
    good = stats.norm(0.7 * order, (0.21 * order) ** 0.5)
    stocks = np.linspace(*good.interval(1 - 1e-14), 20_001)
    wanted = np.trapezoid(good.pdf(stocks) * nv.balking_sales(demand, stocks, **balking), stocks)
    assert nv.yield_sales(demand, order, 0.7, **balking) == approx(wanted, rel=1e-8)


def test_random_yield_against_a_certain_demand():
    def loss(q):
        return 35 * q - 15 * 0.7 * q - 45 * normal(0.7 * q, (0.21 * q) ** 0.5).sales(800)

    best = optimize.minimize_scalar(loss, bounds=(1000, 1300), options={"xatol": 1e-8}).x
    assert order(games.newsvendor(demand=normal(800, 0), yield_rate=0.7)) == approx(best)


@pytest.mark.parametrize("second", [50, 100, 100.0000001, 300])
def test_sequential_sales_first_order_condition(second):
    q = order(games.sequential_sales(markdown_demand=exponential(second)))
    gap = (1 / second - 0.01) * q
    assert np.exp(-0.01 * q) * (10 + 0.06 * q * (-np.expm1(-gap) / gap if gap else 1)) == approx(5)


def test_returns():
    best = eq.solve(games.returns()).unique()
    assert best.actions["order"] == approx(20 + stats.expon(scale=100).ppf((5 - 0.9) / (8 - 0.9)))
    even = eq.solve(games.returns(return_rate=best.details["break_even_return_rate"])).unique()
    assert even.payoffs["seller"] == approx(best.details["profit_without_returns"])
    assert order(games.returns(return_rate=0.6)) == 0
    always_pays = games.returns(extra_demand=500, stockout_return_rate=0)
    assert eq.solve(always_pays).unique().details["break_even_return_rate"] is None


@pytest.mark.parametrize(
    ("parameters", "expected"),
    [
        ((), ((1.9 + (9 * 0.09 - 3 + 1 - 1.2 + 4) ** 0.5) / 4, 0.12335668)),
        ((10, 2, "additive", 100, 2, normal(0, 5)), (29.774804, 43.246126)),
        ((5, 1, "isoelastic", 1000, 2.5, uniform(0.5, 1.5)), (9.3565026, 3.8140167)),
        ((5, 1, "isoelastic", 1000, 2, normal(1, 0), 0.1), (100, 0.1)),
    ],
)
def test_pricing_newsvendor(parameters, expected):
    assert points(eq.solve(games.pricing_newsvendor(*parameters))) == [approx(expected)]


def test_competing_stores_overstock():
    result = eq.compare(games.newsvendor_competition())
    assert points(result) == [approx((106.61101, 106.61101))]
    assert result.unique().details["stockout_probability1"] == approx(0.5)
    assert sum(result.optimum.actions.values()) < 2 * 106.61101


def test_a_wholesale_price_earns_three_quarters():
    best = eq.compare(games.contract()).unique()
    assert (*best.actions.values(), best.gap) == approx((6, 40, 0.25))


@pytest.mark.parametrize("mean", [20, 700, 2000, 3000, 5000])
def test_a_wholesale_price_on_whole_units_sits_where_the_retailer_is_indifferent(mean):
    prices = 10 * stats.poisson(mean).sf(np.arange(2 * mean) - 1)
    best = np.argmax((prices - 2) * np.arange(2 * mean))
    assert points(eq.solve(games.contract(demand=poisson(mean)))) == [approx((prices[best], best))]


@pytest.mark.parametrize("demand", [uniform(0, 100), gamma(50, 20), poisson(12), moments(100, 20)], ids=str)
def test_buyback_makes_the_optimum_an_equilibrium(demand):
    game = games.contract(salvage=1, demand=demand, fixed_wholesale_price=6, buyback=9 * 4 / 8)
    assert eq.compare(game).unique().gap == approx(0, abs=1e-12)


@pytest.mark.parametrize("demand", [normal(1, 0.25), poisson(3), gamma(10, 6)], ids=str)
def test_transfers_make_the_optimum_an_equilibrium(demand):
    best = eq.optimum(games.echelon(demand=demand, tracking="local"))
    assert eq.check(games.echelon(demand=demand, tracking="local", transfer_share=0.4), best.actions).is_equilibrium


@pytest.mark.parametrize(
    ("game", "parameters", "cause"),
    [
        (games.echelon, {"demand": moments(1, 1)}, "whole distribution"),
        (games.sequential_sales, {"demand": moments(1, 1)}, "whole distribution"),
        (games.outside_competition, {"demand": poisson(1)}, "normal"),
        (games.newsvendor, {"balk_threshold": [100, 200], "balk_sale_rate": [1, 1]}, "descend"),
        (games.newsvendor, {"balk_threshold": [200, 100]}, "own sale rate"),
        (games.newsvendor, {"salvage": 40}, "below cost"),
        (games.contract, {"fixed_wholesale_price": 3, "buyback": 4}, "without limit"),
        (games.pricing_newsvendor, {"curve": "isoelastic"}, "above 1"),
        (games.echelon, {"tracking": "local", "transfer_share": 0.5, "supplier_lead_time": 0}, "never"),
    ],
)
def test_nonsense_is_refused(game, parameters, cause):
    with pytest.raises(eq.InputError, match=cause):
        game(**parameters)


def test_returns_where_profit_jumps():
    assert order(games.returns(demand=poisson(1000), stockout_return_rate=0.2)) == 1075
    result = eq.solve(games.returns(demand=history([1.5, 2.5, 7.25]), stockout_return_rate=0.3))
    assert (result.unique().actions["order"], "jumps at order=27.25" in result.notes[0]) == (approx(27.25), True)


@pytest.mark.parametrize(
    "parameters", [{"revenue_share": 0.9}, {"demand": moments(100, 30)}, {"demand": normal(100, 0)}]
)
def test_the_wholesale_price_does_not_matter_to_the_optimum(parameters):
    assert any("not unique" in note for note in eq.compare(games.contract(**parameters)).notes)
