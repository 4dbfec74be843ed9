import math

import numpy as np
import pytest
from corpus.at_once import KNOWN
from pytest import approx
from textbook import aims, cournot, duel, points, price_war

import equilibria as eq


@pytest.mark.parametrize("name", KNOWN)
def test_known_equilibria(name):
    game, expected = KNOWN[name]
    result = eq.solve(game)
    assert points(result) == [approx(point, rel=1e-7, abs=1e-12) for point in expected]
    assert not result.complete
    assert {e.checked for e in result.equilibria} == {"global search"}


@pytest.mark.parametrize("payoff", [1e-6, 1e6])
@pytest.mark.parametrize("unit", [1e-6, 1e6])
def test_rescaling_rescales_the_answer(payoff, unit):
    def profit(own, rival):
        return payoff * (np.log1p(own / unit) - own / unit * (0.3 + 0.1 * rival / unit))

    level = (math.sqrt(11) - 2) * unit
    result = eq.solve(duel(profit, lambda x, y: profit(y, x), eq.Interval(0, 2 * unit)))
    assert points(result) == [approx((level, level), rel=1e-7)]


def test_at_bound_names_the_decision():
    assert eq.solve(KNOWN["on a bound"][0]).unique().at_bound == ["x"]


def test_a_continuum_is_shown_by_its_ends():
    result = eq.solve(aims(lambda y: 1.2 - y, lambda x: 1.2 - x))
    assert points(result) == [approx((0.2, 1), abs=1e-6), approx((1, 0.2), abs=1e-6)]
    assert [e.component for e in result.equilibria] == [1, 1]


def test_a_price_war_without_an_equilibrium_suggests_a_grid():
    result = eq.solve(price_war(eq.Interval(0, 1), costs=(0.2, 0.4)))
    assert (result.status, result.equilibria) == ("not_found", [])
    assert "Grid" in result.notes[-1]


def test_finite_and_continuous_decisions_together():
    def profits(q1, enter, q2):
        margin = 90 - q1 - enter * q2
        return {"incumbent": margin * q1, "entrant": enter * (margin * q2 - 100) - (1 - enter) * q2}

    output = eq.Interval(0, 100)
    game = eq.Game(profits, {"incumbent": {"q1": output}, "entrant": {"enter": eq.Choices(0, 1), "q2": output}})
    assert points(eq.solve(game)) == [approx((30, 1, 30))]


def test_iteration_converges_with_its_path():
    result = eq.solve(cournot(), method="best-response")
    assert points(result) == [approx((30, 30), rel=1e-7)]
    assert result.path[1] == approx({"q1": 20, "q2": 50})


def test_iteration_damps_a_cycle():
    result = eq.solve(KNOWN["unstable spiral"][0], method="best-response")
    assert points(result) == [approx((3.2 / 7, 2.7 / 7), rel=1e-7)]
    assert "damped" in result.notes[0]


def test_check_gives_regret_and_best_responses():
    verdict = eq.check(cournot(), {"q1": 30, "q2": 25})
    assert not verdict.is_equilibrium
    assert verdict.regret == approx(25)
    assert verdict.best_responses == {"firm1": {"q1": approx(32.5)}, "firm2": {"q2": approx(30)}}
    assert eq.check(cournot(), {"q1": 30, "q2": 30}).is_equilibrium
