"""Games over time in the other commands, against the closed forms of `moving.subsidy`."""

import moving
import numpy as np
import pytest
from pytest import approx
from tools import compile_and_fit, needs_tex

import equilibria as eq

SUBSIDY, REGULATOR = (f"{moving.__file__}:{name}" for name in ("subsidy", "regulator"))


def test_a_sweep():
    table = eq.sweep(moving.subsidy, {"buyer": [3, 5, 20]}, compare=True, workers=1)
    assert table["steady_quality"][:2].tolist() == approx([8 / 0.6, 20], rel=1e-5)
    assert table["optimum_steady_quality"][:2].tolist() == approx([10 / 0.6, 14 / 0.6], rel=1e-5)
    assert table["status"].tolist() == ["ok", "ok", "not_found"]
    assert "leaves the range of quality" in table["message"][2]


def test_sensitivity():
    table = eq.sensitivity(moving.subsidy, ["buyer"]).set_index("figure")
    assert table["derivative"][["steady_quality", "effort", "paid"]].tolist() == approx([2 / 0.6, 1, 8 / 144], rel=1e-3)


@pytest.mark.long
def test_a_map_finds_where_the_buyer_starts_to_pay():
    found = eq.regions(moving.subsidy, {"buyer": (0.4, 2)}, steps=4, workers=1)
    assert found.thresholds == approx([1], rel=1e-2)


def test_a_map_compares_cases():
    cases = {"patient": {"discount": 0.95}, "hasty": {"discount": 0.5}}
    found = eq.regions(moving.regulator, {"weight": (1, 3)}, cases=cases, best="-payoff_pilot", steps=2, workers=1)
    assert [region["label"] for region in found.to_dict()["regions"]] == ["hasty"]


def test_the_plot_has_policies_and_paths_beside_the_cooperative_ones():
    figure = eq.plot(moving.subsidy()).figure
    panels = {(ax.get_xlabel(), ax.get_ylabel()): [line.get_xydata() for line in ax.lines] for ax in figure.axes}
    assert list(panels) == [("quality", "paid"), ("quality", "effort")] + [
        ("time", name) for name in ("quality", "paid", "effort")
    ]
    for (times, levels), steady in zip(map(np.transpose, panels["time", "quality"]), [20, 14 / 0.6], strict=True):
        assert levels == approx(steady + (1 - steady) * np.exp(-0.3 * times), rel=1e-4)
    assert len(panels["time", "paid"]) == 1  # A planner has no use for a transfer.


def test_the_command_line(cli):
    answer = cli("compare", SUBSIDY, "buyer=3", "--json").json
    assert answer["method"] == "collocation"
    assert answer["equilibria"][0]["steady_state"] == approx({"quality": 8 / 0.6, "paid": 0.5, "effort": 4}, rel=1e-5)
    assert answer["optimum"]["steady_state"]["quality"] == approx(10 / 0.6)
    assert cli("describe", SUBSIDY, "--json").json["dynamics"]["rate"] == 0.2
    assert "discount factor of 0.9" in cli("describe", REGULATOR).out


@pytest.mark.parametrize("command", [["export", REGULATOR, "--out", "game.nfg"], ["characterize", REGULATOR]])
def test_commands_that_refuse(cli, command):
    run = cli(*command)
    assert run.code and "over time" in " ".join((run.out + run.err).split())


@needs_tex
def test_a_report(tmp_path, few_far_sets):
    eq.report(moving.subsidy, ["buyer"]).save(tmp_path / "report.tex")
    text = (tmp_path / "report.tex").read_text()
    assert "The policies and values, at any state" in text and "The motion of the states" in text
    compile_and_fit(tmp_path / "report.tex")
