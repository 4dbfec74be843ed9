import itertools

import numpy as np
import pytest
from pytest import approx
from scipy import integrate, stats
from textbook import points

import equilibria as eq
from equilibria.newsvendor import gamma, normal, poisson
from equilibria_games import chain_duopoly, echelon, outside_competition

SETS = list(itertools.product([0.1, 0.9], [1, 25], [0, 10], [1, 10], [0.3]))


@pytest.mark.parametrize(("share", "p", "lead1", "lead2", "h2"), SETS)
def test_first_order_conditions(share, p, lead1, lead2, h2):
    result = eq.compare(echelon(p, share, 1, h2, lead1, lead2))
    y, x = (stats.norm(n, 0.25 * n**0.5) for n in (lead1 + 1, lead2))

    def when_starved(figure, s1, s2):
        return integrate.quad(lambda d: figure(y.sf(s2 - d)) * x.pdf(d), s2 - s1, x.isf(1e-16), epsabs=1e-12)[0]

    s1, s2 = result.unique().actions.values()
    assert y.cdf(s1) == approx(share * p / (1 + share * p), rel=1e-6)
    assert h2 * x.cdf(s2 - s1) == approx((1 - share) * p * when_starved(lambda short: short, s1, s2), rel=1e-6)
    s1, s2 = result.optimum.actions.values()
    assert y.cdf(s1) == approx((h2 + p) / (1 + p), rel=1e-6)
    assert when_starved(lambda short: 1 - h2 - (1 + p) * short, s1, s2) == approx(-h2, rel=1e-6)


def simulate(demands, s1, s2, lead1, lead2):
    """Mean stock at the retailer, its backorders, and the supplier's stock with what it has in transit."""
    retailer, supplier, owed = s1, s2 - s1, 0.0
    to_retailer, to_supplier, record = [0.0] * lead1, [0.0] * lead2, []
    for ordered, demand in itertools.pairwise(demands):
        to_supplier.append(ordered)
        supplier += to_supplier.pop(0)
        shipped = min(supplier, owed + ordered)
        supplier, owed = supplier - shipped, owed + ordered - shipped
        to_retailer.append(shipped)
        retailer += to_retailer.pop(0) - demand
        record.append((max(retailer, 0), max(-retailer, 0), supplier + sum(to_retailer)))
    return np.mean(record[100:], axis=0)


@pytest.mark.parametrize(
    ("demand", "s1", "s2", "lead1", "lead2"),
    [
        (normal(1, 0.25), 3.2, 6.1, 2, 3),
        (normal(1, 0.25), 1.1, 1.4, 0, 0),
        (poisson(3), 7, 14, 1, 2),
        (gamma(10, 6), 25, 44, 1, 2),
    ],
    ids=str,
)
def test_costs_match_a_simulation_period_by_period(demand, s1, s2, lead1, lead2):
    draws = demand.sample(300_000, seed=2)
    on_hand, backorders, held = simulate([0.0, *draws.tolist()], s1, s2, lead1, lead2)
    costs = echelon(retailer_lead_time=lead1, supplier_lead_time=lead2, demand=demand).payoffs(s1, s2)
    assert costs == approx(
        {"retailer": on_hand + 2.5 * backorders, "supplier": 0.7 * held + 2.5 * backorders}, rel=0.015
    )


def test_local_tracking_is_another_game():
    assert points(eq.solve(echelon(tracking="local"))) == [approx((6.5242283, 5.1420057))]


def test_no_supplier_lead_time_gives_a_continuum_up_to_the_usual_level():
    low, high = eq.solve(echelon(supplier_lead_time=0)).equilibria
    usual = stats.norm(6, 0.25 * 6**0.5).ppf(2.5 / 3.5)
    assert tuple(high.actions.values()) == approx((usual, usual), rel=1e-5)
    assert low.component == high.component


@pytest.mark.parametrize("share", [0, 1])
def test_a_firm_that_pays_no_backorders_gives_a_continuum(share):
    game = echelon(retailer_share=share)
    result = eq.solve(game)
    assert len(result.equilibria) > len({e.component for e in result.equilibria})
    assert all(eq.check(game, e.actions).is_equilibrium for e in result.equilibria)


@pytest.mark.parametrize(
    ("parameters", "levels"),
    [
        ({}, (6.5198572, 11.834882)),
        ({"spillover": "overflow"}, (6.558502, 11.924716)),
        ({"switch_rate": 0.9, "correlation": 0.5, "rival_stock": 6.3}, (6.3005286, 11.42126)),
        ({"switch_rate": 0}, (6.3465715, 11.556588)),
    ],
)
def test_outside_competition(parameters, levels):
    assert points(eq.solve(outside_competition(**parameters))) == [approx(levels)]


def test_each_chain_of_the_duopoly_answers_the_other():
    s1, s2, rival, _ = eq.solve(chain_duopoly()).unique().actions.values()
    alone = eq.solve(outside_competition(spillover="overflow", rival_stock=rival))
    assert points(alone) == [approx((s1, s2))]
    assert s1 == approx(6.4336226)
