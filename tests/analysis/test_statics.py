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
        (lambda: eq.tune(market, {"cost": (-9, -1)}, minimize="x"), "No set within the ranges is valid"),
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
