from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays
from pytest import approx

import equilibria as eq
from equilibria.formats.nfg import parse_nfg

ROW, COLUMN = [[2, Fraction(1, 3), 0], [0, 4, 0]], [[1, Fraction(-1, 10), 0], [0, 7, 0]]


def tables(game):
    return [table.tolist() for table in game._lookup.given]


@pytest.mark.parametrize(
    "body",
    [
        '{ 2 3 } "a {comment}, \\" too" 2 1  0 0  1/3 -.1  4 7e0  0 0  0 0',
        '{ {"x" "x"} {"" "b" "c"}} { {"" 2, 1} {"two\nlines" 4 7} {"" 1/3, -0.1} } 1 0 3 2 0 0',
    ],
)
def test_both_forms_of_nfg(body):
    assert tables(parse_nfg(f'NFG 1 D "" {{ "Ann" "" }}\n{body}', Path("g.nfg"))) == [ROW, COLUMN]


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("{ 1 2 } 1 2 3", "line 2: expected a payoff, 4 in all, but found the end"),
        ("{ 1 1 } 1 2 3", "expected the end of the file"),
        ("{ 1 1 } 1 1/0", "found 1/0"),
        ("{ 1 } 1", "2 players, and strategies for 1"),
        ('{ 1 1 } { { "" 1 1 } } 2', "from 0 to 1"),
        ("{ 1000000 1000000 }", "claims 1.00e\\+12 profiles"),
    ],
)
def test_broken_nfg(body, message):
    with pytest.raises(eq.InputError, match=message):
        parse_nfg(f'NFG 1 R "" {{ "a" "b" }}\n{body}', Path("g.nfg"))


@given(
    array_shapes(max_dims=3, max_side=3).flatmap(
        lambda s: arrays(object, (len(s), *s), elements=st.fractions(-99, 99, max_denominator=50))
    ),
    st.text(st.sampled_from('a "\\{},한\n')),
)
def test_a_round_trip(tmp_path_factory, payoffs, label):
    file = tmp_path_factory.mktemp("games") / "g.nfg"
    labels = [[f"{k}{label}" for k in range(count)] for count in payoffs.shape[1:]]
    game = eq.Game.from_arrays(*payoffs, strategies=labels)
    eq.export(game, file)
    assert (eq.load(file).players, tables(eq.load(file))) == (game.players, payoffs.tolist())


def test_export_keeps_the_equilibria_of_a_cost_game(cli):
    game = ["echelon", "demand=poisson(3)", "retailer_lead_time=1", "supplier_lead_time=2"]
    assert cli("export", *game, "--out", "g.nfg").code == 0
    assert cli("solve", "g.nfg", "--json").json["equilibria"][0]["actions"] == {"retailer": "7", "supplier": "14"}
    assert "exists already" in cli("export", *game, "--out", "g.nfg").err
    assert "needs a finite game" in cli("export", "echelon", "--out", "h.nfg").err
    assert [path.name for path in Path().iterdir()] == ["g.nfg"]


@pytest.mark.parametrize(
    "text",
    [
        ',L,R\nU,"3, 1","0.5, 2"\nD,"1, 2","2, -1"\n',
        ",L,R\nU,(3; 1),(0.5; 2)\nD,(1; 2),(2; -1)\n",
        "A game,v2\n\nme / you,L,R\nU,(3,1),(1/2,2)\nD,(1,2),(2,−1)\n",
        ";L;R\nU;(3; 1);(0,5; 2)\nD;(1; 2);(2; -1)\n",
        "\tL\tR\nU\t3,1\t0.5,2\nD\t1,2\t2,-1\n",
    ],
)
def test_payoff_tables(tmp_path, text):
    (tmp_path / "g.csv").write_text(text, encoding="utf-8")
    game = eq.load(tmp_path / "g.csv")
    assert tables(game) == [[[3, 0.5], [1, 2]], [[1, 2], [2, -1]]]
    assert game.players["column"]["column"].options == ("L", "R")


def test_a_zero_sum_table_with_decimal_commas(tmp_path):
    (tmp_path / "g.csv").write_text(";1;2\n1;1,5;-1\n2;-1;0,1\n")
    assert tables(eq.load(tmp_path / "g.csv"))[1] == [[-1.5, 1], [1, Fraction(-1, 10)]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (";L;R\nU;3,1;0,2\nD;1,2;2,1\n", "two payoffs or one number"),
        (',L,R\nU,"3, 1",2\n', "does not fit"),
        (",L,R\nU,3,1,0,2\n", "row 2 has 4 cells"),
        (",L,R\nU,1,\nD,1,2\n", "row 2 has 1 cells"),
        ("1,2,3\n4,5,6\n", "looks like payoffs"),
        ('"1, 2","2, 1"\n"0, 0","3, 3"\n', "looks like payoffs"),
        (',L,R\nU,"3,1","0,0"\nD,0,"1,3"\n', "two payoffs or one number"),
        (',L,R\nU,"(1,000)","(2,500)"\n', "may be a loss"),
        (",L,R\nU,100 200,300 400\n", "does not fit"),
        ("A,B,C\n1,-2,3\n-4,5,6\n", "looks like payoffs"),
        (",L,L,R,R\nU,1,2,3,4\n", "repeated"),
        (",L,R\nU,1,2\nTotal,1,2\n", "a total"),
        (",L\nU,one\n", '"one" is not a number'),
    ],
)
def test_unclear_tables(tmp_path, text, message):
    (tmp_path / "g.csv").write_text(text)
    with pytest.raises(eq.InputError, match=message):
        eq.load(tmp_path / "g.csv")


def test_from_arrays_takes_any_kind_of_number():
    mixed = np.array([[2, 0.5], [Fraction(1, 3), np.float32(1)]], dtype=object)
    best = eq.solve(eq.Game.from_arrays(mixed, players=["a", "b"], strategies=[["u", "d"], ["l", "r"]])).unique()
    assert best.payoffs["a"] == approx(11 / 13)
    assert best.strategies["a"][0] == {"actions": {"a": "u"}, "probability": approx(4 / 13)}


@pytest.mark.parametrize(
    "given", [(), ([[1, 2], [3]],), ([[1]], [[1, 2]]), ([["x"]],), ([[np.nan]],), ([[]],), ([[None]],)]
)
def test_from_arrays_refuses(given):
    with pytest.raises(eq.InputError):
        eq.Game.from_arrays(*given)


def test_a_scenario_works_with_every_command(cli):
    Path("shop").mkdir()
    Path("shop/sales.csv").write_text("sales\n5\n9\n2\n14\n7\n")
    Path("shop/s.toml").write_text(
        'game = "newsvendor"\n[parameters]\ndemand = "history(sales.csv)"\n', encoding="utf-16"
    )
    assert cli("solve", "shop/s.toml", "--json").json["equilibria"][0]["actions"] == {"order": 7}
    assert cli("compare", "shop/s.toml", "cost=16", "--json").json["optimum"]["actions"] == {"order": 14}
    assert cli("check", "shop/s.toml", "--at", "order=7", "--json").json["is_equilibrium"]
    assert [row["order"] for row in cli("sweep", "shop/s.toml", "cost=16,35", "--json").json] == [14, 7]
    assert "history(sales.csv)" in cli("describe", "shop/s.toml").out
    assert cli("export", "shop/s.toml", "--out", "s.nfg").code == 0


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('game = "echelon"\nformat = 2', "has format 2"),
        ('game = "echelon"\nbackorder_cost = 2', "go under [parameters]"),
        ('game = "echelon"\n[parameters]\ndemand.sdd = 2', 'no part "sdd"'),
        ('game = "s.toml"', "do not nest"),
        ("game = echelon", "line 1"),
        ("game = " + "[" * 9999, "nest too deeply"),
    ],
    ids=range(6),
)
def test_broken_scenarios(cli, text, message):
    Path("s.toml").write_text(text)
    run = cli("solve", "s.toml")
    assert (run.code, message in run.err) == (2, True)
