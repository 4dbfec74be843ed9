"""Games of many stages, and the traps that lie in them, against closed forms."""

import numpy as np
import pytest
from corpus.in_stages import DEEP
from pytest import approx
from textbook import duel, flat, points

import equilibria as eq

I = eq.Interval  # noqa: E741


@pytest.mark.parametrize("name", DEEP)
def test_known_outcomes(name):
    game, expected = DEEP[name]
    found = eq.solve(game).unique()
    assert (flat(found), found.checked) == (approx(expected, rel=1e-6, abs=1e-6), "global search")


def test_a_flat_stretch_is_no_answer_of_a_follower():
    def profits(w, p):
        sold = np.maximum([30, 70] - p, 0)
        return {"maker": w * sold.sum(axis=-1), "shop": ((p - np.asarray(w)[..., None]) * sold).sum(axis=-1)}

    game = eq.Game(profits, {"maker": {"w": I(0, 900)}, "shop": {"p": I(0, 900, size=2)}}, leader="maker")
    assert flat(eq.solve(game).unique()) == approx((25, 27.5, 47.5))
    assert not eq.check(game, {"w": 35, "p": [35, 52.5]}).is_equilibrium


def test_rounds_of_offers_in_whole_units():
    def gains(first, takes, second, agrees):
        later = 0.8 * (1 - takes) * agrees
        return {"a": takes * (100 - first) + later * (100 - second), "b": takes * first + later * second}

    offer, answer = eq.Grid(0, 100), eq.Choices(0, 1)
    players = {"a": {"first": offer, "agrees": answer}, "b": {"takes": answer, "second": offer}}
    result = eq.solve(eq.Game(gains, players, stages=[["first"], ["takes"], ["second"], ["agrees"]]))
    assert {(each.actions["first"], each.actions["takes"]) for each in result.equilibria} == {(80, 1)}
    assert {tuple(each.free) for each in result.equilibria} == {("agrees", "second")}
    assert repr(result).startswith("game: 1 pure equilibrium")


def test_a_constraint_that_no_reply_meets_is_named():
    cap = {"cap": eq.Constraint(lambda y: y, high=0.2, players="a")}
    result = eq.solve(duel(lambda x, y: x, lambda x, y: -((y - 0.5 - x / 4) ** 2), leader="a", constraints=cap))
    assert result.status == "not_found"
    assert "breaks the constraint cap" in result.notes[-1]


def test_first_movers_without_an_equilibrium_get_their_nearest_miss():
    def payoffs(x, y, z):
        return {"a": -((x - y) ** 2) + z, "b": (x - y) ** 2, "c": -((z - 0.5) ** 2)}

    game = eq.Game(payoffs, {p: {d: I(0, 1)} for p, d in zip("abc", "xyz", strict=True)}, leader=["a", "b"])
    assert "nearest miss, x=" in eq.solve(game).notes[-1]


def test_sensitivity_along_a_ridge_in_a_leaders_payoff():
    def kinked(level: float = 3):
        def profits(x, y, z):
            return {"a": x + y - z**2 - y**2 - 9 * np.maximum(x + y / 2 - level, 0), "b": -((z - x / 4) ** 2)}

        return eq.Game(profits, {"a": {"x": I(0, 9), "y": I(0, 9)}, "b": {"z": I(0, 9)}}, leader="a")

    # Along x = level - y/2, the leader's first-order condition is 1/2 + x/16 = 2y.
    slopes = eq.sensitivity(kinked).set_index("figure").derivative
    assert (slopes["x"], slopes["y"]) == approx((64 / 65, 2 / 65), rel=1e-4)


def test_shops_on_a_street_pair_up():
    def shares(x):
        others = x[..., None, :]
        own = x[..., None]
        left = np.where(others < own, (others + own) / 2, 0).max(axis=-1)
        right = np.where(others > own, (others + own) / 2, 1).min(axis=-1)
        return (right - left) / (others == own).sum(axis=-1)

    result = eq.solve(eq.Game(shares, {"shop": eq.Group(4, {"x": I(0, 1)})}), find="one")
    assert sorted(points(result)[0][0]) == [0.25, 0.25, 0.75, 0.75]
