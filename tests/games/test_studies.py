import numpy as np
import pytest

from equilibria_games.studies import yield_balking


@pytest.mark.parametrize(
    ("study", "verdicts"),
    [
        (
            "capacity-duopoly",
            {
                "Equilibrium prices at": "agrees",
                "Equilibrium prices on a grid": "ours only",
                "Profit of the two sellers": "ours only",
                "Number": "differs",
                "Proposition 1": "holds",
                "Proposition 2, at lower": "fails",
            },
        ),
        (
            "outside-competition",
            {
                "Table 1": "differs",
                "Table 2: alpha=0.1": "agrees",
                "S1 rises with switch_rate, where alpha*p <": "fails",
            },
        ),
        ("sequential-sales", {"": "holds"}),
        ("returns", {"The": "holds", "Equation (6)": "differs"}),
    ],
)
def test_verdicts(cli, study, verdicts):
    findings = cli("reproduce", study, "--json").json["studies"][0]["findings"]
    assert (study == "outside-competition") == any("proven in 162 of 162" in str(each["ours"]) for each in findings)
    for start, verdict in verdicts.items():
        assert {finding["verdict"] for finding in findings if finding["claim"].startswith(start)} == {verdict}
    assert all(finding["reason"] for finding in findings if finding["verdict"] in ("differs", "fails"))


def test_yield_and_balking():
    """Table 3 takes a thousand solves, so a few of its problems stand in for it."""
    findings = yield_balking.study()
    assert [next(findings).ours for _ in range(4)] == ["942.4", "957.4", "5675.6", "5671.1"]
    assert all(1 <= yield_balking._profit_ratio(draw) < 1.004 for draw in np.random.default_rng(1).random((10, 8)))


def test_an_unknown_study(cli):
    assert "Did you mean returns" in cli("reproduce", "return").err
