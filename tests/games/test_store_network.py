from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats

import equilibria as eq
from equilibria.newsvendor import Scenarios
from equilibria_games import newsvendor_competition, store_network


def test_profits_agree_with_a_simulation():
    orders, costs = np.array([80.0, 100, 130, 95]), np.array([5, 6, 7, 6])
    noise, marks = np.random.default_rng(0).standard_normal((4_000_000, 5)), np.linspace(-6, 6, 601)
    scores = np.sqrt(0.4) * noise[:, :1] + np.sqrt(0.6) * noise[:, 1:]
    demand = np.interp(scores, marks, stats.gamma(4, scale=25).ppf(stats.norm.cdf(marks)))
    sold = np.minimum(orders, demand + np.maximum(demand - orders, 0) @ (0.7 / 3 * (1 - np.eye(4))))
    game = store_network(4, cost=costs.tolist(), demand="gamma(100,50)", correlation=0.4, switch_rate=0.7)
    assert game.payoffs(orders)["store"] == approx(8 * sold.mean(axis=0) - (costs - 2) * orders, rel=5e-3)


def test_two_stores_are_the_exact_game_within_a_hundredth_of_the_sd():
    options = {"cost": 5, "correlation": 0.5}
    exact = eq.solve(newsvendor_competition(**options)).unique().actions
    assert eq.solve(store_network(2, **options)).unique().actions["order"] == approx(list(exact.values()), abs=0.3)


def test_a_file_of_sales_names_the_stores(cli):
    sales = np.random.default_rng(1).gamma(6, 5, (101, 3)).round(1)
    frame = pd.DataFrame(sales, columns=["North", "South", "Quay"]).assign(
        date=pd.date_range("2025-01-01", periods=101)
    )
    frame.to_csv("sales.csv")
    right = sales.mean(axis=0)
    for _ in range(100):
        right = np.median(sales + np.maximum(sales - right, 0) @ (0.4 * (1 - np.eye(3))), axis=0)
    answer = cli("solve", "store-network", "sales=sales.csv", "--json").json
    assert answer["players"] == Scenarios(frame).names == ["North", "South", "Quay"]
    assert [each["actions"]["order"] for each in answer["equilibria"]] == [approx(right, abs=1e-6)]
    Path("sales.csv").write_text("a,b\n1,2\n5,\n")
    assert "row 3 has a gap" in cli("solve", "store-network", "sales=sales.csv").err


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"cost": [5, 6]}, "2 values, but there are 3"),
        ({"correlation": -0.8}, "from -0.5"),
        ({"salvage": 7}, "below cost"),
    ],
)
def test_bad_parameters(given, message):
    with pytest.raises(eq.InputError, match=message):
        store_network(**given)
