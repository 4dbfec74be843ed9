import math
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from classics import cournot, encroachment
from matplotlib import pyplot
from pytest import approx
from sampling import seeds
from textbook import cournot as oligopoly
from textbook import twins

import equilibria as eq
from equilibria.maps.chart import Chart
from equilibria.maps.labels import Mark
from equilibria_games import contract, echelon, newsvendor

BOTH = {"this": {"other": False}, "that": {"other": True}}


def paying(this, that):
    """A model in which one player simply gets this function of t or, in the other case, that one."""

    def model(t: float = 0, other: bool = False):
        return eq.Game(lambda x: (that if other else this)(t) - x, {"one": {"x": eq.Grid(0, 1)}})

    return model


def compared(this, that, **options):
    return eq.regions(paying(this, that), {"t": (0, 1)}, cases=BOTH, best="payoff_one", **options)


def charted(label):
    chart = Chart(2, lambda points: (Mark(label(*point), "") for point in points))
    list(chart.survey(16))
    chart.refine()
    return chart, chart.polygons()[0]


@pytest.fixture(autouse=True)
def no_screen():
    pyplot.switch_backend("agg")
    yield
    pyplot.close("all")


def test_the_shares_with_which_both_gain():
    """At the coordinating price, the supplier gets its share of 320, against 160 and 80 for a wholesale price."""

    def sharing(share: float = 0.4, shared: bool = True):
        return contract(revenue_share=share, fixed_wholesale_price=2 - 2 * share) if shared else contract()

    cases = {"yes": {}, "no": {"shared": False}}
    found = eq.regions(sharing, {"share": (0.1, 0.9)}, cases=cases, best=["payoff_supplier", "payoff_retailer"])
    assert found.thresholds == approx([0.5, 0.75], abs=1e-6)
    assert found.shares == approx({("no", "yes"): 0.5, ("yes", "yes"): 0.3125, ("yes", "no"): 0.1875}, abs=1e-6)
    assert [found.at(share=x) for x in (0.4999, 0.5001)] == [("no", "yes"), ("yes", "yes")]
    ax = eq.plot_regions(found)
    assert {"0.5", "0.75", "yes for both"} <= {text.get_text() for text in ax.texts}
    x, y = next(line for line in ax.lines if line.get_label() == "supplier, yes").get_data()
    assert y[:-1] == approx(320 * x[:-1], rel=1e-5)


def test_a_regime_in_three_stages():
    found = eq.regions(encroachment, {"c": (0.5, 0.66)}, steps=2)
    assert found.thresholds == approx([0.6], abs=1e-5)
    assert list(found.shares) == ["interior", "own at the lower bound"]


def test_a_map_of_regimes():
    found = eq.regions(cournot, {"c1": (0, 80), "c2": (0, 80)})
    out = 35 * 70 / 2 / 6400
    wanted = {"interior": 1 - 2 * out, "q1 at the lower bound": out, "q2 at the lower bound": out}
    assert found.shares == approx(wanted, abs=5e-4)
    assert [found.at(c1=20, c2=55 + side) for side in (-1e-4, 1e-4)] == ["interior", "q2 at the lower bound"]
    for text in (ax := eq.plot_regions(found)).texts:
        c1, c2 = np.multiply(text.get_position(), 80)
        assert found.at(c1=c1, c2=c2) == text.get_text().replace("\n", " ")
    assert (len(ax.texts), ax.get_xlabel(), ax.get_ylabel()) == (3, "c1", "c2")


@pytest.mark.parametrize("seed", seeds(4, 16))
def test_areas_against_counting(seed):
    random = np.random.default_rng(seed)
    centres, weights = random.uniform(0, 1, (2 + seed, 2)), random.uniform(0.7, 1.4, 2 + seed)

    def nearest(x, y):
        return np.argmin([w * np.hypot(x - a, y - b) for (a, b), w in zip(centres, weights, strict=True)], axis=0)

    counted = np.bincount(nearest(*(np.indices((1000, 1000)) + 0.5) / 1000).ravel()) / 1e6
    chart, polygons = charted(nearest)
    assert np.bincount([own.label for own in polygons], [own.area() for own in polygons]) == approx(counted, abs=1e-3)
    for point in map(tuple, random.uniform(0, 1, (200, 2))):
        assert (mark := chart.known(point)) is None or mark.label == nearest(*point)


def test_a_thin_strip_is_followed_and_a_line_is_no_region():
    _, strip = charted(lambda x, y: abs(y - 0.25 - x / 3) < 0.004)
    assert sum(own.area() for own in strip if own.label) == approx(0.008, rel=0.03)
    _, lines = charted(lambda x, y: "edge" if y == 0 else np.sign(x - y))
    assert {own.label for own in lines} == {-1, 1}


@pytest.mark.parametrize("place", [0.5, 0.3, 1 / math.e])
def test_a_crossing_is_one_threshold_even_on_the_survey(place):
    found = compared(lambda t: 1 + t * t, lambda t: 1 + place**2)
    assert (found.thresholds, list(found.shares)) == (approx([place], abs=1e-7), ["that", "this"])
    assert found.at(t=place) == "tie of this and that"


def test_ties_are_named_together():
    found = compared(lambda t: 5 + 1e-9 * math.sin(99 * t) + max(t - 0.4, 0), lambda t: 5)
    assert (found.thresholds, list(found.shares)) == (approx([0.4], abs=1e-6), ["tie of this and that", "this"])


def test_a_region_between_two_steps_is_found_from_the_figures():
    assert compared(lambda t: 1 + abs(t - 0.41), lambda t: 1.002).thresholds == approx([0.408, 0.412], abs=1e-7)


def test_a_jump_is_placed():
    assert compared(lambda t: 1000 * (t > 0.123456), lambda t: 1e-3).thresholds == approx([0.123456], abs=1e-7)


def test_the_lowest_cost():
    ask = {"cases": {"short": {"supplier_lead_time": 1}, "long": {"supplier_lead_time": 9}}, "steps": 2}
    assert list(eq.regions(echelon, {"demand.sd": (0.1, 0.3)}, best="-total", **ask).shares) == ["short"]
    assert "Ask for -payoff_supplier" in str(
        eq.regions(echelon, {"demand.sd": (0.1, 0.3)}, best="payoff_supplier", **ask)
    )


def test_orders_of_play():
    cases = {"second": {"leader": "firm2"}, "at once": {}}
    found = eq.regions(cournot, {"c1": (0, 20)}, cases=cases, best="q2", steps=2)
    first = found.table[found.table.c1 == 0].set_index("case")
    assert (list(found.shares), first.q2.to_dict()) == (["second"], approx({"second": 25, "at once": 50 / 3}))


def test_whole_numbers():
    def crowded(row):
        return row.q1 < 15.5

    found = eq.regions(oligopoly, {"firms": (2, 7)}, label=crowded)
    assert (found.thresholds, found.shares, found.sets) == ([4.5], approx({False: 0.5, True: 0.5}), 6)
    assert "not crowded" in str(found) and found.at(firms=5) is True


def test_regions_without_one_answer():
    def matching(bonus: float = 0):
        return twins(lambda own, rival: own * (bonus + rival), eq.Grid(0, 1))

    found = eq.regions(matching, {"bonus": (-2, 1)}, label=lambda row: row["x"])
    assert (list(found.shares), found.thresholds) == (
        [0, "several equilibria that disagree", 1],
        approx([-1, 0], abs=1e-6),
    )
    assert "2 equilibria: " in eq.regions(matching, {"bonus": (-0.9, -0.1)}).at(bonus=-0.5)
    invalid = eq.regions(newsvendor, {"cost": (5, 40)})
    assert (invalid.at(cost=10), invalid.thresholds) == ("invalid", approx([15], abs=1e-5))
    assert "salvage (15) must be below cost" in str(invalid)


def test_opposite_bounds_are_two_regimes():
    def either(t: float = 0):
        return eq.Game(lambda x: (t - 0.3) * x, {"one": {"x": eq.Interval(0, 1)}})

    found = eq.regions(either, {"t": (0, 1)}, steps=2)
    assert (list(found.shares), found.thresholds) == (["x at the lower bound", "x at the upper bound"], approx([0.3]))


def test_a_time_limit_keeps_what_was_found(clock):
    solved = set()
    clock(lambda: len(solved))

    def this(t):
        solved.add(t)
        return t**9

    found = compared(this, lambda t: 0.1, time_limit=20, steps=256)
    assert (found.status, found.thresholds) == ("timeout", approx([0.1 ** (1 / 9)], abs=0.13))
    assert "may be off by" in found.notes[0] and len(found.table) >= 10


def test_workers_change_nothing():
    ask = {"cases": {"first": {"leader": "firm1"}, "at once": {}}, "label": lambda rows: rows["at once"]["q1"] > 20}
    alone, shared = (eq.regions(cournot, {"c1": (20, 31)}, steps=2, workers=count, **ask) for count in (1, 2))
    pd.testing.assert_frame_equal(alone.table, shared.table)
    assert shared.thresholds == approx([25])


@pytest.mark.parametrize(
    ("ranges", "ask", "message"),
    [
        ({"cc1": (0, 1)}, {}, "Did you mean c1"),
        ({"c1": (1, 0)}, {}, "from a lower value"),
        ({"a": (9, 99), "c1": (0, 1), "c2": (0, 1)}, {}, "one or two"),
        ({"c1": (0, 1)}, {"fixed": {"c1": 3}}, "both a range and a fixed"),
        ({"c1": (-9, -1)}, {}, "No set within the ranges is valid"),
        ({"c1": (0, 1)}, {"best": "q1"}, "two or more"),
        ({"c1": (0, 1)}, {"cases": {"x": {}, "y": {"c3": 1}}}, 'case "y".*c3'),
        ({"c1": (0, 1)}, {"cases": {"x": {}, "y": {"leader": "firm3"}}}, "no player"),
        ({"c1": (0, 1)}, {"cases": {"x": {}, "y": {"b": 2}}, "best": "payoff_firm3"}, '"x" has no figure'),
        ({"c1": (0, 1)}, {"cases": {"x": {}}, "label": lambda rows: rows["q1"]}, "a row for each"),
        ({"c1": (0, 1)}, {"label": lambda row: row["qq1"]}, "At c1=0, label asked for 'qq1'.*mean q1"),
        ({"c1": (0, 1)}, {"label": lambda row: row["q1"]}, "different labels"),
        ({"c1": (0, 1)}, {"label": lambda row: {}}, "must return text"),
        ({"c1": (0, 1)}, {"steps": 1.5}, "steps"),
    ],
)
def test_mistakes_are_named(ranges, ask, message):
    with pytest.raises(eq.InputError, match=message):
        eq.regions(cournot, ranges, **ask)


def test_the_command_line(cli):
    ask = "regions", "contract", "revenue_share=0:0.7", "fixed_wholesale_price=1,2", "--best", "payoff_supplier"
    run = cli(*ask, "--json", "--out", "sets.csv", "--plot", "lines.pdf", "--figures", "order")
    [threshold], table = run.json["thresholds"], pd.read_csv("sets.csv")
    dear, cheap = (eq.solve(contract(revenue_share=threshold, fixed_wholesale_price=w)).unique() for w in (2, 1))
    assert dear.payoffs["supplier"] == approx(cheap.payoffs["supplier"], rel=1e-6)
    assert [own["name"] for own in run.json["regions"]] == ["fixed_wholesale_price=2", "fixed_wholesale_price=1"]
    assert (len(table), Path("lines.pdf").exists()) == (run.json["sets"], True)
    assert "low:high" in cli("regions", "contract", "cost=1:9:1").err


def test_a_map_says_when_its_equilibria_come_from_a_search():
    searched = eq.regions(cournot, {"c1": (0, 80)}, steps=4, workers=1)
    exhaustive = compared(lambda t: t, lambda t: 0.5)
    assert any("equilibria may be missing" in note for note in searched.notes)
    assert not any("equilibria may be missing" in note for note in exhaustive.notes)


def test_ctrl_c_shows_the_map_so_far_and_exits_with_130(cli, monkeypatch):
    def interrupt(_):
        raise KeyboardInterrupt

    monkeypatch.setattr(Chart, "refine", interrupt)
    run = cli("regions", "newsvendor", "cost=20:70", "--steps", "2", "--workers", "1")
    assert run.code == 130 and "Ctrl-C came before the map was finished" in " ".join((run.out + run.err).split())
