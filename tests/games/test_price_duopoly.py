import numpy as np
import pytest
from pytest import approx
from textbook import points

import equilibria as eq
from equilibria.newsvendor import poisson, uniform
from equilibria_games import price_duopoly


@pytest.mark.parametrize(
    ("parameters", "prices"),
    [
        ({}, [0.75, 0.76]),
        ({"step": 0.001}, [0.748]),
        ({"step": 0.0005}, []),
        ({"capacity": 0.05}, [0.84]),
        ({"capacity": 0.08}, []),
        ({"capacity": 0.05, "capacity2": 0.06}, [0.82]),
        ({"rationing": "efficient"}, []),
        ({"rationing": "proportional"}, []),
        ({"rationing": "none", "capacity": 0.5}, [0.5, 0.51, 0.52, 0.53]),
    ],
)
def test_pure_equilibria(parameters, prices):
    result = eq.solve(price_duopoly(**parameters), find="pure")
    assert points(result) == [(price, price) for price in prices]
    assert (result.cycle is None) == bool(prices)


@pytest.mark.parametrize("noise", [uniform(0, 1), poisson(2)], ids=str)
@pytest.mark.parametrize("rationing", ["order", "efficient", "proportional", "none"])
def test_profits_match_a_simulation(rationing, noise):
    draws, capacity = noise.sample(400_000, seed=1), 0.07

    def wanted(price):
        return (1 - price) * noise.quantile((price - 0.5) / (price - 0.3))

    def profit(price, rival, first):
        demand, taken = (1 - price) * draws, 0 if first else min(wanted(rival), capacity)
        taken *= (1 - price) / (1 - rival) if rationing == "proportional" else 1
        order = np.clip(wanted(price) - taken, 0, capacity) * (first or rationing != "none")
        sales = np.minimum(order, demand if rationing == "order" else np.maximum(demand - taken, 0))
        return np.mean(price * sales + 0.3 * (order - sales) - 0.5 * order)

    payoffs = price_duopoly(rationing=rationing, noise=noise).payoffs
    assert payoffs(0.7, 0.8) == approx(
        {"seller1": profit(0.7, 0.8, True), "seller2": profit(0.8, 0.7, False)}, abs=5e-5
    )
    assert payoffs(0.8, 0.8)["seller1"] == approx((profit(0.8, 0.8, True) + profit(0.8, 0.8, False)) / 2, abs=5e-5)
