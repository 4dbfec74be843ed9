"""Decisions that change no payoff are named, shown once, and left out of plots."""

import math

import numpy as np
import pytest
from textbook import cournot, duel

import equilibria as eq


def chain(cost: float = 0.2, highest: float = 1):
    return duel(lambda w, p: (w - cost) * (1 - p), lambda w, p: (p - w) * (1 - p), eq.Interval(0, highest), leader="a")


@pytest.mark.parametrize("highest", [1, math.inf])
def test_a_transfer_is_free_at_the_optimum_alone(highest):
    result = eq.compare(chain(highest=highest))
    assert (result.optimum.free, result.unique().free, result.to_dict()["optimum"]["free"]) == (["x"], [], ["x"])
    assert ["x", "0.6", "any"] in [line.split() for line in repr(result).splitlines()]


@pytest.mark.parametrize("space", [eq.Interval(0, 1), eq.Grid(0, 1, 0.25)])
def test_corners_that_differ_only_in_a_free_decision_are_shown_once(space):
    result = eq.solve(duel(lambda x, y: -((x - 0.5) ** 2), lambda x, y: x, space))
    assert len(result.equilibria) > 1
    assert {tuple(each.free) for each in result.equilibria} == {("y",)}
    assert ("any" in repr(result), "equilibrium 2" in repr(result)) == (True, False)


def test_what_is_not_free():
    rival_cares = duel(lambda x, y: y - (x - 0.5) ** 2, lambda x, y: 0 * y)
    single_value = duel(lambda x, y: x, lambda x, y: x, other=eq.Interval(2, 2))
    # The offer is refused, so it changes nothing as things stand; but a lower one would be taken.
    refused = duel(lambda x, y: y * (x - 0.8), lambda x, y: y * (0.5 - x), other=eq.Choices(0, 1), leader="a")
    for game in (rival_cares, single_value, refused, cournot()):
        assert {tuple(each.free) for each in eq.solve(game).equilibria} == {()}


def test_a_sweep_names_free_decisions_and_its_plot_leaves_them_out():
    table = eq.sweep(chain, {"cost": [0.1, 0.2, 0.3]}, compare=True, workers=1)
    assert set(table["free"]) == {"optimum_x"}
    assert "optimum_x" in table["message"][0]
    first, second, *_ = eq.plot_sweep(table)
    assert ["optimum" in ax.get_legend_handles_labels()[1] for ax in (first, second)] == [False, True]


@pytest.mark.parametrize("end", [np.int64(3), np.float32(3), np.array(3)])
def test_an_end_may_be_any_numpy_number(end):
    assert eq.Interval(0, end) == eq.Interval(0, 3)


def test_details_take_only_the_decisions_that_they_name():
    assert eq.solve(duel(lambda x, y: x, lambda x, y: y, details=lambda y: {"half": y / 2})).unique().details == {
        "half": 0.5
    }
    with pytest.raises(eq.InputError, match='details takes "z"'):
        duel(lambda x, y: x, lambda x, y: y, details=lambda z: {})


def test_the_first_stage_is_plotted_where_a_later_decision_is_free():
    def profits(k, enter, q):
        return {"first": (12 - k - enter * q) * k, "second": enter * ((12 - k - q) * q - 4)}

    output = eq.Interval(0, 12)
    players = {"first": {"k": output}, "second": {"enter": eq.Choices(0, 1), "q": output}}
    game = eq.Game(profits, players, stages=[["k"], ["enter"], ["q"]])
    result = eq.compare(game)
    assert result.optimum.free == ["q"]
    assert "optimum" in eq.plot(game, result).get_legend_handles_labels()[1]
