"""Each file of the gallery, run as a user would, gives its paper's result."""

import runpy
from pathlib import Path

import numpy as np
import pytest
from classics import same
from pytest import approx
from scipy.optimize import brentq

ROOT = Path(__file__).parent.parent


def double_margin(found):
    same(found, wholesale="(a + cost)/2", price="(3*a + cost)/4", optimum_price="(a + cost)/2", gap="1/4")


def contest(found):
    n = found["rivals"].to_numpy()
    assert (n.tolist(), found["effort[0]"].tolist()) == ([2, 3, 5, 10], approx(100 * (n - 1) / n**2))


def research(found):
    same(found, x1="2*(a - cost)*(2 - beta)/(9*gamma - 2*(2 - beta)*(1 + beta))")


def quality(found):
    assert found.unique().actions == approx({"low": 4 / 7, "high": 1, "low_price": 1 / 14, "high_price": 1 / 4}, 1e-5)


def inventory(found):
    same(found, w1="(9*a - 2*h)/17", w2="(6*a + 10*h)/17", stock="5*(a - 4*h)/34")


def dealers(found):
    def gain(t):
        return (2 + t) * (2 - t**2) / ((2 - t) * (4 - t - 2 * t**2) ** 2) - 1 / (2 - t) ** 2

    assert found.thresholds == approx([brentq(gain, 0.1, 0.9)], abs=1e-5) and round(found.thresholds[0], 3) == 0.708
    assert (found.at(theta=0.5), found.at(theta=0.9)) == ("own stores", "dealers")


def bargains(found):
    same(found, w1="a*(2 - c)/(8 - c)", q1="6*a/((8 - c)*(2 + c))")


def sales(found):
    plays = found.unique().strategies["store1"]
    prices, chances = np.array([[play["actions"]["p1"], play["probability"]] for play in plays]).T
    assert chances.cumsum() == approx(1 - 0.2 * (1 - prices) / (0.6 * prices), abs=0.01)
    assert found.unique().payoffs["store1"] == approx(0.2, abs=1e-3)


def sharing(found):
    assert found.test("kept.payoff_retailer - told.payoff_retailer == 3*spread^2/16")
    assert found.test("told.payoff_maker - kept.payoff_maker == spread^2/8")


def schooling(found):
    assert found.unique().actions["school"] == approx({"high": 1, "low": 0}, abs=1e-6)


def waiting(found):
    same(found, p1="(2 - patience)**2/(2*(4 - 3*patience))")


def fishery(found):
    assert found.unique().actions == approx(dict.fromkeys(["north", "south"], (1 - 0.36) / (2 - 0.36)), rel=1e-5)
    assert found.optimum.steady_state["stock"] == approx(0.36 ** (0.4 / 0.6), rel=1e-5)


def hawks(found):
    assert [point.shares["role"]["hawk"] for point in found.stable] == approx([2 / 6])


@pytest.mark.parametrize("file", sorted((ROOT / "examples").glob("*.py")), ids=lambda file: file.stem)
def test_the_papers_result(file):
    assert f"(../examples/{file.name})" in (ROOT / "docs" / "gallery.md").read_text(encoding="utf-8")
    globals()[file.stem](runpy.run_path(str(file), run_name="__main__")["found"])
