import csv
import json
import multiprocessing
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from pathlib import Path

import openpyxl
import pandas as pd
import pytest
from pytest import approx
from textbook import cournot

import equilibria as eq
from equilibria_games import echelon, newsvendor, price_duopoly
from equilibria_games.studies.outside_competition import SETS


def test_the_table():
    table = eq.sweep(cournot, {"cost": [10, 20], "intercept": "80:100:20"}, fixed={"firms": 2}, compare=True)
    assert " ".join(table.columns) == (
        "cost intercept status message complete kind q1 q2 payoff_firm1 payoff_firm2 regret at_bound "
        "optimum_q1 optimum_q2 total optimum_total gap"
    )
    assert table["q1"].tolist() == approx([70 / 3, 30, 20, 80 / 3])
    assert table["gap"].tolist() == approx([1 / 9] * 4)


def test_the_papers_study():
    gaps = eq.sweep(echelon, SETS, compare=True, workers=1)["gap"]
    assert (len(gaps), *gaps.quantile([0, 0.5, 1]).round(4)) == (162, 0.0098, 0.0968, 0.9784)


def test_ranges_are_exact_and_reach_into_a_demand(cli):
    rows = cli("sweep", "echelon", "demand.sd=0.1:0.3:0.1", "--json").json
    assert [row["demand.sd"] for row in rows] == [0.1, 0.2, 0.3]


def test_a_row_for_each_equilibrium_and_each_failure(cli):
    run = cli("sweep", "price-duopoly", "capacity=0.07,-1,0.1", "--json")
    assert run.code == 1
    assert [(row["status"], row["kind"]) for row in run.json] == [("ok", "pure")] * 2 + [
        ("error", None),
        ("ok", "mixed"),
    ]
    assert "capacity must be" in run.json[2]["message"]
    assert 0.6 < run.json[3]["price1"] < 0.7


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("leadtime=1,2", "Did you mean"),
        ("demand.sdd=1,2", 'no part "sdd"'),
        ("backorder_cost=1:5", "low:high:step"),
        ("backorder_cost=5:1:1", "check the step"),
        ("backorder_cost=0:1e15:1", "the limit is"),
        ("backorder_cost=1:1e5:1 retailer_holding=1:1e5:1", "the limit is"),
        ("backorder_cost=1,2 retailer_share=7", "retailer_share must be"),
        ("backorder_cost=1,2 --out t.txt", "must end in"),
        ("backorder_cost=1,2 --out no/t.csv", "does not exist"),
        ("backorder_cost=1,2 --workers 0", "from 1 to"),
        ("backorder_cost=1,2 --leader bob", 'no player "bob"'),
        ("backorder_cost=1,2 --resume", "needs --out"),
    ],
)
def test_what_would_fail_throughout_is_refused(cli, arguments, cause):
    run = cli("sweep", "echelon", *arguments.split())
    assert (run.code, cause in run.err, list(Path().iterdir())) == (2, True, [])


def test_a_sheet_of_products(cli):
    sheet = "Winter range\n\nProduct; PRICE ;Shortage Cost;order;Demand\n"
    sheet += "=SUM(A1);60,5;;007;normal(800,150)\n[red];70;2;8;\n"
    Path("p.csv").write_text(sheet, encoding="cp1252")
    for out in ("t.csv", "t.xlsx", "t.json"):
        assert cli("sweep", "newsvendor", "--params", "p.csv", "--out", out).code == 0
    first, second = json.loads(Path("t.json").read_text())
    assert list(first.items())[:4] == [
        ("Product", "=SUM(A1)"),
        ("price", 60.5),
        ("shortage_cost", 0),
        ("input_order", "007"),
    ]
    assert second["order"] == approx(eq.solve(newsvendor(70, shortage_cost=2)).unique().actions["order"])
    cell = openpyxl.load_workbook("t.xlsx").active["A2"]
    assert (cell.value, cell.data_type) == ("=SUM(A1)", "s")
    assert next(csv.DictReader(Path("t.csv").read_text().splitlines()))["Product"] == "'=SUM(A1)"
    assert "[red]" in cli("sweep", "newsvendor", "--params", "p.csv").out


@pytest.mark.parametrize("header", ["pirce", "salvge", "unit cost", "threshold", "demnad.sd", "Cost/unit", "mean"])
def test_a_misspelt_column_is_an_error(header):
    with pytest.raises(eq.InputError, match="Did you mean"):
        eq.sweep(newsvendor, params=pd.DataFrame({"yield_rate": [1], header: [3]}))


def test_the_table_is_the_same_wherever_it_is_made():
    def local(capacity, step=0.002):
        return price_duopoly(capacity=capacity, step=step, rationing="efficient")

    vary = {"capacity": [0.05, 0.07, -1, 0.09]}
    expected = eq.sweep(local, vary, workers=1)
    with ThreadPoolExecutor(2) as threads, ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as spawned:
        for options in ({"workers": 2}, {"executor": threads}, {"executor": spawned}):
            pd.testing.assert_frame_equal(eq.sweep(local, vary, **options), expected, check_exact=True)


def test_a_set_that_kills_its_worker_is_one_error_row():
    def fatal(cost):
        import os

        return os._exit(1) if cost == 3 else cournot(cost=cost)

    assert eq.sweep(fatal, {"cost": range(6)}, workers=2)["status"].tolist() == ["ok"] * 3 + ["error"] + ["ok"] * 2


def test_a_constraint_that_fails_in_one_set_is_one_error_row():
    def capped(k=1.0):
        cap = eq.Constraint(lambda x: x * (1 / k), high=3)
        return eq.Game(lambda x: x, {"p": {"x": eq.Interval(0, 9)}}, constraints={"cap": cap})

    assert eq.sweep(capped, {"k": [1, 0, 2]}, workers=1)["status"].tolist() == ["ok", "error", "ok"]
