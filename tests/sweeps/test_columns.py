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
