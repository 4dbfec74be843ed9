"""Sensitivities and tuning, against closed forms and the envelope theorem."""

import math
import sys
from pathlib import Path
from typing import Annotated

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from textbook import aims, cournot, twins

import equilibria as eq
import equilibria_games as games


def market(size=100.0, cost: Annotated[float, eq.Param("unit cost", ge=0)] = 10, capacity=50.0):
    return twins(lambda x, y: (size - cost - x - y) * x, eq.Interval(0, capacity))


def slopes(*arguments, **options):
    return eq.sensitivity(*arguments, **options).set_index(["parameter", "figure"]).derivative


@pytest.mark.parametrize("cost", [10, 0, 1e-7])
def test_a_duopoly_at_any_cost(cost):
    table = slopes(market, fixed={"cost": cost}, compare=True)
    assert table["cost"][["x", "payoff_b", "optimum_total"]].tolist() == approx(
        [-1 / 3, -2 * (100 - cost) / 9, (cost - 100) / 2], rel=1e-5
    )
    assert (table["capacity", "x"], table["size", "gap"]) == (0, 0)
    assert math.isnan(table["size", "optimum_x"])


def test_each_equilibrium_is_followed_from_its_own_point():
    def three(shift=0.8):
        return aims(lambda y: 3 * y - shift, lambda x: 3 * x - shift)

    assert eq.sensitivity(three).query("figure == 'x'").derivative.tolist() == approx([0, 0.5, 0])


def test_a_kinked_equilibrium_and_a_kink_nearby():
    def kinked(a=0.2):
        return twins(lambda x, y: -abs(x - a - y / 2))

    assert slopes(kinked)["a", "x"] == approx(2)
    assert slopes(market, "capacity", fixed={"capacity": 29.99})["capacity", "x"] == approx(1)


@pytest.mark.parametrize(
    ("game", "name", "fixed", "reason"),
    [
        (market, "capacity", {"capacity": 30}, "two sides"),
        (games.price_duopoly, "cost", {}, "finite"),
        (lambda total=1.2: aims(lambda y: total - y, lambda x: total - x), "total", {}, "continuum"),
        (
            lambda prize=1.0: twins(lambda x, y: np.maximum(prize - 9 * (x - 0.2) ** 2, 1 - 9 * (x - 0.8) ** 2) - y),
            "prize",
            {},
            "vanishes",
        ),
    ],
)
def test_no_number_where_there_is_no_one_slope(game, name, fixed, reason):
    row = eq.sensitivity(game, name, fixed=fixed).iloc[0]
    assert math.isnan(row.derivative)
    assert reason in row.note
    assert "sweep" in row.note


@pytest.mark.parametrize("game", [games.newsvendor, games.returns, games.sequential_sales, games.pricing_newsvendor])
def test_the_envelope_theorem(game):
    table, actions = slopes(game), eq.solve(game()).unique().actions
    assert table["cost", "payoff_seller"] == approx(-actions["order"], rel=1e-5)
    low, high = (game(salvage=game().parameters["salvage"] + step).payoffs(**actions) for step in (-1e-5, 1e-5))
    low, high = (each["seller"] if isinstance(each, dict) else each for each in (low, high))
    assert table["salvage", "payoff_seller"] == approx((high - low) / 2e-5, rel=1e-4)


def test_stages_groups_and_constraints():
    def led(intercept=100.0):
        return cournot(intercept, space=eq.Interval(0, 100))

    def piped(room=30.0):
        players = {"firm": eq.Group(3, {"q": eq.Interval(0, 100)})}
        pipe = eq.Constraint(lambda q: q.sum(axis=-1), high=room)
        return eq.Game(lambda q: (90 - q.sum(axis=-1, keepdims=True)) * q, players, constraints={"pipe": pipe})

    assert slopes(led, leader="firm1")["intercept"][["q1", "q2"]].tolist() == approx([1 / 2, 1 / 4], rel=1e-4)
    assert slopes(piped)["room"][["q[2]", "shadow_price_pipe"]].tolist() == approx([1 / 3, -4 / 3], rel=1e-5)


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda: eq.sensitivity(games.echelon, ["retailer_lead_time"]), "whole numbers"),
        (lambda: eq.sensitivity(games.echelon, ["demand"]), "demand.mean"),
        (lambda: eq.sensitivity(games.echelon, ["demand.sigma"]), "no part"),
        (lambda: eq.sensitivity(games.echelon, ["transfer_share"]), "Give it one"),
        (lambda: eq.sensitivity(market()), "not the game itself"),
        (lambda: eq.tune(market, {"cost": (0, 9)}), "exactly one"),
        (lambda: eq.tune(market, {"cost": (9, 0)}, minimize="x"), "lower value to a higher"),
        (lambda: eq.tune(market, {"cots": (0, 9)}, minimize="x"), "Did you mean cost"),
        (lambda: eq.tune(market, {"cost": (0, 9)}, maximize="payoff_A"), "payoff_a"),
        (lambda: eq.tune(market, {"cost": (-9, -1)}, minimize="x"), "No set tried within the ranges is valid"),
    ],
)
def test_bad_questions(ask, message):
    with pytest.raises(eq.InputError, match=message):
        ask()


@pytest.mark.parametrize("demand", ["uniform(0,100)", "normal(100,20)", "gamma(100,60)"])
def test_the_buyback_that_coordinates_the_chain(demand):
    fixed = {"fixed_wholesale_price": 6, "salvage": 1, "demand": demand}
    tuning = eq.tune(games.contract, {"buyback": (0, 4.9)}, fixed=fixed, minimize="gap")
    assert tuning.parameters["buyback"] == approx(9 * (6 - 2) / (10 - 2), rel=1e-4)
    assert tuning.value == tuning.result.unique().gap < 1e-9


def test_matching_two_figures_with_two_parameters():
    def uneven(first=0.0, second=0.0):
        players = {"a": {"x": eq.Interval(0, 90)}, "b": {"y": eq.Interval(0, 90)}}
        return eq.Game(lambda x, y: {"a": (90 - first - x - y) * x, "b": (90 - second - x - y) * y}, players)

    tuning = eq.tune(uneven, {"first": (0, 60), "second": (0, 60)}, match={"x": 31, "y": 17})
    assert (tuning.status, tuning.parameters) == ("ok", approx({"first": 11, "second": 25}))


def test_the_best_of_several_hills():
    def hills(a=0.0, b=0.0):
        height = np.maximum(
            1 - 2 * (a - 0.5) ** 2 - 2 * (b - 0.5) ** 2, 1.2 - 15 * (a - 0.9) ** 2 - 15 * (b - 0.15) ** 2
        )
        return eq.Game(lambda x: height - (x - 0.5) ** 2, {"firm": {"x": eq.Interval(0, 1)}})

    tuning = eq.tune(hills, {"a": (0, 1), "b": (0, 1)}, maximize="payoff_firm")
    assert (tuning.value, tuning.parameters) == (approx(1.2), approx({"a": 0.9, "b": 0.15}, abs=1e-4))


def test_a_miss_an_end_and_invalid_sets_are_said():
    tuning = eq.tune(market, {"cost": (-30, 90)}, match={"x": 2})
    assert (tuning.status, tuning.parameters, tuning.at_bound) == ("not_found", {"cost": 90}, ["cost"])
    assert (tuning.value, tuning.skipped) == (approx(2 / 3), 4)
    assert all(words in repr(tuning) for words in ("nearest miss", "end of its range", "4 of"))


def test_several_equilibria_are_judged_by_the_worst():
    def pair(a=0.0):
        return eq.Game.from_arrays([[a, -9], [-9, 1 - 2 * a]], np.eye(2))

    tuning = eq.tune(pair, {"a": (0, 1)}, maximize="payoff_player1")
    assert (tuning.value, "worst" in tuning.notes[0]) == (approx(1 / 3, abs=1e-5), True)


def test_a_whole_number_and_a_time_limit():
    assert eq.tune(games.echelon, {"supplier_lead_time": (1, 30)}, minimize="payoff_retailer").parameters == {
        "supplier_lead_time": 1
    }
    stopped = eq.tune(
        games.chain_duopoly, {"switch_rate": (0, 1), "correlation": (0, 1)}, minimize="gap", time_limit=0.3
    )
    assert stopped.status == "timeout"


def test_the_command_line(cli):
    run = cli(
        "sensitivity", "echelon", "--of", "demand.sd", "backorder_cost", "--out", "rows.csv", "--plot", "bars.svg"
    )
    assert (run.code, "backorder cost" in Path("bars.svg").read_text()) == (0, True)
    assert pd.read_csv("rows.csv").parameter.unique().tolist() == ["demand.sd", "backorder_cost"]
    assert cli("tune", "newsvendor", "cost=20:30", "--match", "order=5").code == 1
    assert "no step" in cli("tune", "newsvendor", "cost=20:30:1", "--minimize", "order").err


def test_a_sweep_marks_bounds_and_fits_a_terminal(monkeypatch, capsys):
    from equilibria.cli.commands import app

    assert eq.sweep(market, {"capacity": [20, 40]}).at_bound.tolist() == ["x y", ""]
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    monkeypatch.setenv("COLUMNS", "80")
    app(["sweep", "echelon", "retailer_share=0.3,0.5", "--compare"], standalone_mode=False)
    lines = capsys.readouterr().out.splitlines()
    assert max(map(len, lines)) <= 80
    assert ({"retailer_stock", "gap"} <= set(lines[0].split()), "--out FILE" in lines[-1]) == (True, True)


@pytest.mark.parametrize("high", [1e6, math.inf])
def test_a_plot_frames_where_the_game_is_played(high):
    from matplotlib.figure import Figure

    assert 30 < eq.plot(cournot(space=eq.Interval(0, high)), ax=Figure().add_subplot()).get_xlim()[1] < 300


def oligopoly(size=100.0, slope=1.0, cost: Annotated[float, eq.Param("unit cost", ge=0)] = 10, rent=0.0, tax=0.0):
    return twins(lambda x, y: (size - cost - tax - slope * (x + y)) * x - rent, eq.Interval(0, math.inf))


def alone(payoff, high=100):
    return eq.Game(payoff, {"a": {"x": eq.Interval(0, high)}})


@pytest.mark.parametrize(
    "fixed", [{"size": 1e9}, {"slope": 1e8}, {"slope": 1e-8}, {"cost": 1e-12}, {"cost": 99.99}, {"rent": 1e9}]
)
def test_slopes_at_any_scale(fixed):
    table, own = slopes(oligopoly, ["cost", "rent"], fixed=fixed), {"size": 100, "slope": 1, "cost": 10} | fixed
    output = (own["size"] - own["cost"]) / 3 / own["slope"]
    expected = [-1 / 3 / own["slope"], -2 * output / 3]
    assert table["cost"][["x", "payoff_a"]].tolist() == approx(expected, rel=1e-4, abs=0)
    assert table["rent"][["x", "payoff_a"]].tolist() == approx([0, -1], rel=1e-4, abs=0)


@pytest.mark.parametrize(("capacity", "slope"), [(0, 1), (29.98, 1), (29.999, 1), (30.001, 0)])
def test_a_bound_that_binds_nearby(capacity, slope):
    assert slopes(market, "capacity", fixed={"capacity": capacity})["capacity", "x"] == approx(slope, rel=1e-5)


def test_a_constraint_with_no_room():
    def piped(room=0.0):
        limit = {"pipe": eq.Constraint(lambda x, y: x + y, high=room)}
        players = {"a": {"x": eq.Interval(0, 100)}, "b": {"y": eq.Interval(0, 100)}}
        return eq.Game(lambda x, y: {"a": (90 - x - y) * x, "b": (90 - x - y) * y}, players, constraints=limit)

    assert slopes(piped)["room"][["x", "payoff_a"]].tolist() == approx([1 / 2, 45], rel=1e-5)


def test_a_small_payoff_beside_a_huge_one():
    def unequal(k=1.0):
        players = {"a": {"x": eq.Interval(0, 9)}, "b": {"y": eq.Interval(0, 9)}}
        return eq.Game(lambda x, y: {"a": 1e9 - 1e7 * (x - 3) ** 2, "b": k - (y - k) ** 2}, players)

    assert slopes(unequal)["k", "payoff_b"] == approx(1)


@pytest.mark.parametrize("fixed", [{"cost": 0}, {"size": 1e6, "capacity": 1e6}])
def test_a_leader_with_a_small_parameter(fixed):
    table = slopes(market, "cost", fixed={"capacity": 100} | fixed, leader="a")
    assert table["cost"][["x", "y"]].tolist() == approx([-1 / 2, -1 / 4], rel=1e-4)


def test_a_firm_on_the_point_of_leaving():
    table = slopes(oligopoly, "cost", fixed={"cost": 100})["cost"]
    assert (math.isnan(table["x"]), table["payoff_a"]) == (True, 0)


@pytest.mark.parametrize(
    ("game", "options", "reason"),
    [
        (lambda k=1.2: aims(lambda y: k - y, lambda x: k - x), {"method": "best-response"}, "continuum"),
        (lambda k=0.0: alone(lambda x: -((x - 1 - math.sqrt(k)) ** 2)), {}, "steady"),
        (lambda k=1.0: alone(lambda x: 5 - (x - k) ** 4), {}, "steady"),
    ],
)
def test_no_number_where_the_point_is_not_pinned_down(game, options, reason):
    row = eq.sensitivity(game, **options).iloc[0]
    assert (math.isnan(row.derivative), reason in row.note) == (True, True)


def test_a_loss_and_a_payoff_of_zero(cli):
    row = eq.sensitivity(oligopoly, "size", fixed={"rent": 900 + 1e-12}).set_index("figure").loc["payoff_a"]
    assert (row.derivative, math.isnan(row.elasticity)) == (approx(20), True)
    Path("loss.py").write_text(
        "import equilibria as eq\n"
        "def game(k=1.0):\n"
        "    return eq.Game(lambda x: k - 3 - (x - 1) ** 2, {'a': {'x': eq.Interval(0, 2)}})\n"
    )
    out = cli("sensitivity", "loss.py:game").out
    assert ("*-0.5" in out, "against this sign" in out) == (True, True)


def worth(function):
    def game(a=0.0, n: int = 0):
        return eq.Game(lambda x: function(a + n) - x, {"firm": {"x": eq.Choices([0, 1])}})

    return game


@pytest.mark.parametrize("unit", [1e-10, 1e12])
def test_a_match_of_zero_in_any_unit(unit):
    tuning = eq.tune(worth(lambda a: unit * (a**2 - 0.1)), {"a": (0, 1)}, match={"payoff_firm": 0})
    assert (tuning.status, tuning.parameters["a"]) == ("ok", approx(math.sqrt(0.1)))
    assert eq.tune(worth(lambda a: unit * (1 + a)), {"a": (0, 1)}, match={"payoff_firm": 0}).status == "not_found"


def test_a_second_match_is_named():
    tuning = eq.tune(worth(lambda a: a * (1 - a)), {"a": (0, 1)}, match={"payoff_firm": 0.16})
    other = float(tuning.notes[0].rpartition("=")[2].rstrip("."))
    assert sorted([tuning.parameters["a"], other]) == approx([0.2, 0.8])


def test_a_hill_at_the_start_of_a_generous_range():
    tuning = eq.tune(worth(lambda a: a * math.exp(-a / 45)), {"a": (0, 1e6)}, maximize="payoff_firm")
    assert tuning.parameters["a"] == approx(45, rel=1e-4)


def test_a_best_value_beside_invalid_sets_is_said():
    tuning = eq.tune(market, {"cost": (-7, 50)}, maximize="x")
    assert (tuning.value, "beside ones that were passed over" in tuning.notes[0]) == (approx(100 / 3), True)


def test_few_whole_numbers_are_all_tried():
    assert eq.tune(worth(lambda n: n == 13), {"n": (1, 30)}, maximize="payoff_firm").parameters == {"n": 13}


def test_a_figure_that_only_some_sets_have():
    def entry(firms: int = 3):
        players = {"firm": eq.Group(firms, {"q": eq.Interval(0, 9)})}
        return eq.Game(lambda q: (8 - q.sum(axis=-1, keepdims=True)) * q, players)

    tuning = eq.tune(entry, {"firms": (1, 4)}, maximize="q[2]")
    assert (tuning.parameters, tuning.value, tuning.skipped) == ({"firms": 3}, approx(2), 2)
    with pytest.raises(eq.InputError, match="no figure"):
        eq.tune(entry, {"firms": (1, 2)}, maximize="q[2]")
