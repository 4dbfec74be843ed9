"""Parameter sets in a DataFrame keep their labels, and lose no column."""

from pathlib import Path

import pandas as pd
import pytest

import equilibria as eq
from equilibria_games import newsvendor

pytestmark = pytest.mark.filterwarnings("error::equilibria.EquilibriaWarning")

SETS = pd.DataFrame({"product": ["Parka", "Scarf"], "price": [70, 80]})


@pytest.mark.parametrize(
    ("sets", "leading"),
    [
        (SETS.set_index("product").rename_axis(None), {"row": ["Parka", "Scarf"]}),
        (SETS.set_index("product")["price"].rename_axis(None), {"row": ["Parka", "Scarf"]}),
        (SETS.set_index("product", drop=False), {"product": ["Parka", "Scarf"]}),
        (SETS.set_index("price", drop=False), {"product": ["Parka", "Scarf"]}),
        (SETS.set_index(["product", "price"]), {"product": ["Parka", "Scarf"]}),
        (SETS.set_axis([7, 3]), {"product": ["Parka", "Scarf"]}),
        (
            SETS.set_axis(["a", "a"]).set_axis(["row", "price"], axis=1),
            {"row_2": ["a", "a"], "row": ["Parka", "Scarf"]},
        ),
        (SETS[["price"]].set_axis([["a", "b"], ["c", "d"]]), {"row": ["a", "b"], "row_2": ["c", "d"]}),
    ],
)
def test_the_index_is_kept_once(sets, leading):
    expected = leading | {"price": [70, 80]}
    table = eq.sweep(newsvendor, params=sets, workers=1)
    assert list(table.iloc[:, : len(expected)].to_dict("list").items()) == list(expected.items())


@pytest.mark.parametrize(
    "sets", [pd.DataFrame([[70, 90]], columns=["price"] * 2), SETS.set_axis(pd.Index([1, 2], name="price"))]
)
def test_two_columns_of_one_name(sets):
    with pytest.raises(eq.InputError, match='two columns are named "price"'):
        eq.sweep(newsvendor, params=sets, workers=1)


def test_a_row_of_units_is_no_set(cli):
    Path("sets.csv").write_text("product,price\n,$/unit\nParka,70\n")
    with pytest.warns(eq.EquilibriaWarning, match="row 2 is taken as units"):
        assert eq.sweep(newsvendor, params="sets.csv", workers=1)["price"].tolist() == [70]


def offer(margin: float = 1.0, volume: float = 2.0, plan: str = "a"):
    return eq.Game(lambda x: {"firm": -((x - margin * volume) ** 2)}, {"firm": {"x": eq.Interval(-9999, 9999)}})


def swept(text, game=offer):
    Path("sets.csv").write_text(text, encoding="utf-8")
    return eq.sweep(game, params="sets.csv", workers=1)


@pytest.mark.parametrize("cell", ["(5.5)", "5.5-", "5.5 -", "($5.50)", "$ (5.50)", "(5,5)", "5,50 €-", "(550%)"])
def test_an_accountants_negative(cli, cell):
    assert swept(f"margin;volume\n{cell};1\n3;1\n")["margin"].tolist() == [-5.5, 3]


def test_labels_and_text_keep_their_brackets(cli):
    table = swept("name,plan,margin\nA-,(1),(2)\n")
    assert table[["name", "plan", "margin"]].to_numpy().tolist() == [["A-", "(1)", -2]]


def test_an_ambiguous_negative_is_refused(cli):
    with pytest.raises(eq.InputError, match=r"row 2.*could be -1250 or -1\.25"):
        swept('margin,volume\n"(1,250)",1\n')


def test_an_empty_cell_takes_the_default_aloud(cli):
    with pytest.warns(eq.EquilibriaWarning, match=r"sets\.csv: .* default: margin in rows 3 and 4; volume in row 5\."):
        table = swept("Offers\nname,margin,volume\nA,,3\nB,,4\n,5,\n")
    assert table[["margin", "volume"]].to_numpy().tolist() == [[1, 3], [1, 4], [5, 2]]


def test_a_frames_missing_value_takes_the_default_aloud():
    with pytest.warns(eq.EquilibriaWarning, match="default: margin in row Scarf"):
        eq.sweep(offer, params=pd.DataFrame({"margin": [3, None]}, index=["Parka", "Scarf"]), workers=1)


def test_a_dict_may_leave_a_parameter_out():
    assert eq.sweep(offer, params=[{"margin": 3}, {"volume": 4}], workers=1)["margin"].tolist() == [3, 1]
