"""Random valid parameters at extreme scales give a checked answer, or a clear message."""

import numpy as np
import pytest

import equilibria as eq
from equilibria.game.registry import installed_game
from equilibria.newsvendor import gamma, normal, uniform


def parameters(name, random, money, units):
    share, family = random.uniform(0.05, 0.95, 4), [normal, gamma][random.integers(2)]
    demand = family(units, units * (0.02 + 0.3 * share[0]))
    cost = {"cost": money * share[1], "salvage": money * share[1] * (2 * share[2] - 1)}
    seller = cost | {"price": money, "demand": demand}
    chain = {
        "backorder_cost": money * 10 ** random.uniform(-1, 2),
        "retailer_share": share[1],
        "retailer_holding": money,
        "supplier_holding": money * share[2],
        "retailer_lead_time": int(random.integers(30)),
        "supplier_lead_time": int(random.integers(1, 30)),
        "demand": normal(units, demand.sd),
    }
    return {
        "price-duopoly": {
            "cost": share[1],
            "salvage": share[1] - share[2],
            "capacity": units * share[3] / 5,
            "noise": demand,
        },
        "echelon": chain | {"demand": demand},
        "outside-competition": chain | {"switch_rate": share[3]},
        "chain-duopoly": chain | {"switch_rate": share[3]},
        "newsvendor": seller
        | {"yield_rate": 1 - share[3] / 3, "balk_threshold": units / 4, "balk_sale_rate": share[0]},
        "sequential-sales": seller | {"markdown_price": money * share[3], "markdown_demand": uniform(0, units)},
        "returns": seller | {"return_rate": share[3] / 3, "return_cost": money / 9, "extra_demand": units / 7},
        "pricing-newsvendor": cost
        | {"intercept": units, "slope": units / money, "noise": family(1, demand.sd / units)},
        "newsvendor-competition": seller | {"switch_rate": share[3]},
        "contract": seller | {"revenue_share": share[3] / 20},
    }[name]


GAMES = "price-duopoly echelon outside-competition chain-duopoly newsvendor sequential-sales returns pricing-newsvendor"


@pytest.mark.parametrize("name", [*GAMES.split(), "newsvendor-competition", "contract"])
@pytest.mark.parametrize(("money", "units"), [(1e-6, 1e7), (1e8, 1e-5), (1e-7, 1e-7)])
def test_extreme_scales(name, money, units):
    random = np.random.default_rng([*name.encode(), int(abs(np.log10(money)))])
    game = installed_game(name).build(parameters(name, random, money, units))
    result = eq.compare(game)
    assert result.status == "ok"
    for found in result.equilibria:
        assert found.regret <= 1e-7 * max(map(abs, [*found.payoffs.values(), money * units]))
        assert found.kind == "mixed" or eq.check(game, found.actions).is_equilibrium
        # A bound may hold an order at nothing, but must cut off no other answer.
        assert name == "price-duopoly" or not found.at_bound or 0 in found.actions.values()
