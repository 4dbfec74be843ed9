import os
import subprocess
import sys
from pathlib import Path

import pytest
from pytest import approx

OWN_GAME = '''
from typing import Annotated
import equilibria as eq

def market(size: Annotated[float, eq.Param("the intercept", gt=0)] = 90):
    """Two firms."""
    print("chatter")
    space = eq.Interval(0, size)
    return eq.Game(
        lambda x, y: {"a": x * (size - x - y), "b": y * (size - x - y)}, {"a": {"x": space}, "b": {"y": space}}
    )
'''


def test_solve_as_json(cli):
    answer = cli("solve", "price-duopoly", "--json").json
    assert (answer["game"], answer["status"], answer["complete"]) == ("price-duopoly", "ok", True)
    assert answer["parameters"]["noise"] == "uniform(0,1)"
    assert answer["equilibria"][1]["actions"] == {"price1": 0.76, "price2": 0.76}


def test_compare_as_a_table(cli):
    run = cli("compare", "echelon")
    assert run.code == 0
    assert all(text in run.out for text in ("6.34657", "7.00726", "5.67%", "at least 1.05667"))


def test_check(cli):
    answer = cli("check", "price-duopoly", "--at", "price1=0.76", "--at", "price2=0.8", "--json").json
    assert answer["is_equilibrium"] is False
    assert answer["best_responses"]["seller1"] == {"price1": 0.79}


def test_list_and_describe(cli):
    assert "chain-duopoly" in cli("list").out
    assert "backorder_cost" in cli("describe", "echelon").out


def test_one_part_of_a_demand(cli):
    assert cli("solve", "echelon", "demand.sd=0.3", "--json").json["parameters"]["demand"] == "normal(1,0.3)"


def test_a_proven_none_is_an_answer_and_a_timeout_is_not(cli):
    assert cli("solve", "price-duopoly", "capacity=0.08", "--find", "pure").code == 0
    assert cli("solve", "price-duopoly", "step=0.00002", "--time-limit", "0.01").code == 1


def test_a_game_from_a_file_gets_everything(cli):
    Path("own.py").write_text(OWN_GAME)
    assert cli("solve", "own.py:market", "size=30", "--json").json["equilibria"][0]["actions"]["x"] == approx(10)
    assert "the intercept" in cli("describe", "own.py:market").out
    assert "size must be a number, above 0" in cli("solve", "own.py:market", "size=-1").err


def test_a_plug_in_gets_everything(cli, tmp_path, monkeypatch):
    (tmp_path / "market_plug_in.py").write_text(OWN_GAME)
    (info := tmp_path / "market-1.dist-info").mkdir()
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: market\nVersion: 1\n")
    (info / "entry_points.txt").write_text("[equilibria.games]\nmarket = market_plug_in:market\n")
    monkeypatch.syspath_prepend(tmp_path)
    assert "Two firms." in cli("list").out
    assert cli("compare", "market", "--json").json["price_of_anarchy"] == approx(9 / 8)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("solve echlon", "Did you mean echelon?"),
        ("solve echelon leadtime=2", "retailer_lead_time or supplier_lead_time?"),
        ("solve price-duopoly salvage=0.6", "salvage (0.6) must be below cost (0.5)"),
        ("solve echelon retailer_lead_time=-1", "retailer_lead_time must be a whole number from 0"),
        ("solve echelon backorder_cost=high", 'not "high"'),
        ("solve echelon backorder_cost=nan", 'not "nan"'),
        ("solve echelon backorder_cost", "is not name=value"),
        ("solve price-duopoly step=1e-6", "too many to search"),
        ("solve price-duopoly step=1e-9", "Use a larger step"),
        ("solve missing.py:game", "missing.py cannot be read"),
        ("check echelon --at retailer_stock=6", "No value was given for supplier_stock"),
    ],
)
def test_bad_input_exits_2_with_the_cause(cli, arguments, message):
    run = cli(*arguments.split())
    assert (run.code, run.out) == (2, "")
    assert message in run.err


def test_the_package_runs_as_a_module():
    run = subprocess.run([sys.executable, "-m", "equilibria", "--version"], capture_output=True, text=True)
    assert run.stdout.startswith("equilibria 0.")


def test_a_plot_needs_no_backend_and_no_reader(tmp_path):
    unread, pipe = os.pipe()
    os.close(unread)
    done = subprocess.run(
        [sys.executable, "-m", "equilibria", "solve", "newsvendor", "demand=normal(5,4)", "--plot", tmp_path / "p.png"],
        env=os.environ | {"MPLBACKEND": "no_such_backend"},
        stdout=pipe,
        stderr=pipe,
    )
    os.close(pipe)
    assert (done.returncode, (tmp_path / "p.png").read_bytes()[1:4]) == (0, b"PNG")


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX permissions")
@pytest.mark.parametrize("mode", [0o600, 0o664])
def test_force_keeps_a_files_permissions(cli, mode):
    files = [Path("t.csv"), Path("p.svg")]
    for file in files:
        file.touch()
        file.chmod(mode)
    assert cli("sweep", "newsvendor", "cost=30,40", "--out", "t.csv", "--plot", "p.svg", "--force").code == 0
    assert [(file.stat().st_mode & 0o777, file.stat().st_size > 0) for file in files] == [(mode, True)] * 2
