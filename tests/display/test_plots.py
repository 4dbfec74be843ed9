from pathlib import Path

import numpy as np
import pytest
from matplotlib import pyplot
from pytest import approx
from textbook import aims, cournot

import equilibria as eq
from equilibria.analysis.sensitivity import Response
from equilibria.display.responses import draw
from equilibria_games import newsvendor, price_duopoly, pricing_newsvendor


@pytest.fixture(autouse=True)
def no_screen():
    pyplot.switch_backend("agg")
    yield
    pyplot.close("all")


def lines(ax):
    return {line.get_label(): line.get_xydata() for line in ax.lines}


def test_best_responses_with_the_equilibrium_and_the_optimum():
    drawn = lines(eq.plot(cournot(), eq.compare(cournot())))
    q1, q2 = drawn["firm2's best response"].T
    assert q2 == approx(np.maximum(45 - q1 / 2, 0), abs=1e-5)
    assert (drawn["equilibrium"].tolist(), drawn["optimum"].sum()) == ([[30, 30]], approx(45))


def test_a_cycle_and_a_mixed_equilibrium():
    game = price_duopoly(rationing="efficient")
    pure = eq.solve(game, find="pure")
    assert len(lines(eq.plot(game, pure))["cycle"]) == len(pure.cycle) + 1
    assert lines(eq.plot(game))["seller2"][:, 1].sum() == approx(1)


def test_one_player():
    assert lines(eq.plot(newsvendor()))["seller profit"][:, 1].max() == approx(17333.3, rel=1e-5)
    assert eq.plot(pricing_newsvendor()).get_ylabel() == "order"


def test_many_players():
    assert lines(eq.plot(cournot(firms=3)))["q3"][:, 1].max() == approx(0, abs=1e-9)


def test_sweeps():
    one = eq.plot_sweep(eq.sweep(cournot, {"cost": [40, 10]}, compare=True))
    assert [ax.get_ylabel() for ax in one] == [
        "q1",
        "q2",
        "gap to the optimum (%)",
        "payoff of firm1",
        "payoff of firm2",
    ]
    assert lines(one[0])["equilibrium"].tolist() == [[40, 20], [10, 30]]
    two = eq.plot_sweep(eq.sweep(cournot, {"cost": range(10, 31, 3), "intercept": range(70, 91, 3)}))
    assert two[0].images[0].get_array()[:2, :2].ravel().tolist() == approx([20, 21, 19, 20])


def test_few_values_get_lines_and_a_further_parameter_panels():
    table = eq.sweep(cournot, {"firms": [1, 2], "cost": [10, 22, 34], "intercept": [70, 100]})
    first, second = eq.plot_sweep(table, figures="q1")
    assert [ax.get_title() for ax in (first, second)] == ["intercept = 70", "intercept = 100"]
    assert lines(second)["2"] == approx(np.array([[10, 30], [22, 26], [34, 22]]))
    assert lines(first)["1"] == approx(np.array([[10, 30], [22, 24], [34, 18]]))
    with pytest.raises(eq.InputError, match="Did you mean payoff_firm1"):
        eq.plot_sweep(table, figures=["q1", "payof_firm1"])


def test_the_rows_of_a_sheet_are_one_category():
    towns = [{"town": "Ayr", "cost": 10, "intercept": 70}, {"town": "Oban", "cost": 40, "intercept": 130}]
    [ax] = eq.plot_sweep(eq.sweep(cournot, {"firms": [1, 2, 4]}, params=towns), figures=["q1"])
    assert (ax.get_xlabel(), lines(ax)["Oban"][:, 1].tolist()) == ("firms", approx([45, 30, 18]))


def test_figures_and_tuning_from_the_command_line(cli):
    assert "needs --plot" in cli("sweep", "newsvendor", "cost=20,30", "--figures", "order").err
    assert cli("sweep", "newsvendor", "cost=20,30", "--figures", "order,payoff_seller", "--plot", "s.svg").code == 0
    assert "payoff of seller" in Path("s.svg").read_text()
    run = cli("tune", "newsvendor", "cost=20:25", "--match", "order=800", "--plot", "t.svg")
    assert "a match may lie beyond it" in run.out and "nearest miss: cost = 25" in Path("t.svg").read_text()
    twice = cli("tune", "newsvendor", "cost=20:25", "--minimize", "order", "--minimize", "gap")
    assert (twice.code, "order and gap" in twice.err) == (2, True)


@pytest.mark.parametrize(("file", "start"), [("p.png", b"\x89PNG"), ("p.svg", b"<?xml"), ("p.pdf", b"%PDF")])
def test_files_with_labels_that_look_like_markup(cli, file, start):
    Path("g.csv").write_text(",$\\oops$,[/b]\n_a,1,-1\nb,-1,1\n")
    run = cli("solve", "g.csv", "--plot", file)
    assert (run.code, "[/b]" in run.out, Path(file).read_bytes().startswith(start)) == (0, True, True)
    assert "exists already" in cli("solve", "g.csv", "--plot", file).err


def test_a_sweeps_lines_do_not_cross_a_jump():
    def three(shift=0.8):
        return aims(lambda y: 3 * y - shift, lambda x: 3 * x - shift)

    lowest = eq.plot_sweep(eq.sweep(three, {"shift": [-1, -0.5, 0.5, 1]}))[0].lines[0].get_ydata()
    assert lowest == approx([1, 1, np.nan, 0, 0], nan_ok=True)


def test_a_sweep_in_ratios_with_a_constant_gap():
    def market(size=1.0):
        return cournot(size, cost=0, space=eq.Interval(0, size))

    gap = eq.plot_sweep(eq.sweep(market, {"size": [1, 10, 100, 1000]}, compare=True))[2]
    assert (gap.get_xscale(), gap.get_ylim()) == ("log", approx((95 / 9, 105 / 9)))


def test_bars_say_what_they_leave_out():
    rows = [
        Response(1, "cost", "x", 2, -1, -3, ""),
        Response(1, "tax", "x", 2, -1, 0, ""),
        Response(1, "cap", "x", 2, np.nan, np.nan, "The slope differs."),
        Response(2, "cost", "x", 5, 0, 0, ""),
    ]
    draw(rows, figure := pyplot.figure())
    names = [text.get_text() for text in figure.axes[0].get_yticklabels()]
    assert (names, figure.get_suptitle()) == (["tax (-, at 0)", "cap (no slope)", "cost"], "equilibrium 1 of 2")
