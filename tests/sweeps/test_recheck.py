"""A resumed sweep solves some finished sets again, and so never mixes two games."""

import os
from pathlib import Path

import numpy as np
import pytest
from scipy.interpolate import PchipInterpolator

import equilibria as eq

COSTS = {"cost": list(range(1, 13))}
pytestmark = pytest.mark.usefixtures("cli")


def seller(size, space=None):
    def market(cost: float = 1.0):
        if cost == 9 and os.environ.get("STOP"):
            raise KeyboardInterrupt
        top = size(cost)
        return eq.Game(lambda q: q * (top - cost - q), {"firm": {"q": space or eq.Interval(0, 200)}})

    return market


def spline(top):
    curve = PchipInterpolator([0, 20], [top, top])
    return lambda cost: float(curve(cost))


def generator(top):
    random = np.random.default_rng(top)
    return lambda cost: 100 + np.random.default_rng(random.bit_generator.seed_seq).uniform(0, 50)


def bound_method(top):
    look_up = {"size": top}.get
    return lambda cost: look_up("size")


def environment(top):
    os.environ["SIZE"] = str(top)
    return lambda cost: float(os.getenv("SIZE"))


@pytest.fixture
def stopped(monkeypatch):
    monkeypatch.setenv("SIZE", "")

    def sweep(game):
        monkeypatch.setenv("STOP", "1")
        with pytest.raises(KeyboardInterrupt):
            eq.sweep(game, COSTS, workers=1, out="t.csv")
        monkeypatch.delenv("STOP")
        return Path("t.csv.resume").read_bytes()

    return sweep


@pytest.mark.parametrize("hidden", [spline, generator, bound_method, environment])
def test_data_that_changed_out_of_sight(stopped, hidden):
    record = stopped(seller(hidden(100)))
    with pytest.raises(eq.InputError, match="different sweep"):
        eq.sweep(seller(hidden(200)), COSTS, workers=1, out="t.csv", resume=True)
    assert Path("t.csv.resume").read_bytes() == record
    table = eq.sweep(seller(size := hidden(100)), COSTS, workers=1, out="t.csv", resume=True)
    assert table["q"].tolist() == pytest.approx([(size(cost) - cost) / 2 for cost in COSTS["cost"]])


def test_a_change_in_the_later_sets_of_a_finished_sweep_is_named():
    def market(top):
        curve = PchipInterpolator([1, 11, 12], [100, 100, top])
        return seller(lambda cost: float(curve(cost)), eq.Grid(0, 200))

    eq.sweep(market(100), COSTS, workers=1, out="t.csv")
    with pytest.raises(eq.InputError, match="set 12 was solved again, and q was 44, and is now 54"):
        eq.sweep(market(120), COSTS, workers=1, out="t.csv", resume=True)


def test_sets_that_failed_are_not_compared():
    market = seller(lambda cost: 100 if cost > 6 else 1 / 0)
    first = eq.sweep(market, COSTS, workers=1, out="t.csv")
    assert first["status"].tolist() == ["error"] * 6 + ["ok"] * 6
    assert eq.sweep(market, COSTS, workers=1, out="t.csv", resume=True).equals(first)
