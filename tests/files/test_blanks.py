"""`blanks` reads an empty cell of sales as a number."""

from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

import equilibria as eq
from equilibria.newsvendor import Scenarios, as_demand, history

pytestmark = [pytest.mark.filterwarnings("error::equilibria.EquilibriaWarning"), pytest.mark.usefixtures("cli")]

LOG = "day,pies,tarts\n2025-03-13,,2\n2025-03-13,4,\n2025-03-14,5,1\n2025-03-15,,\n"


def read(text, *column, **options):
    Path("log.csv").write_text(text)
    return history("log.csv", *column, **options)


@pytest.mark.parametrize(
    ("text", "options", "mean"),
    [
        (LOG, {"per": "day"}, 3),
        (LOG, {"per": "row"}, 2.25),
        (LOG + "Printed by Ann\n", {"per": "day"}, 3),
        (LOG, {"per": "day", "blanks": 1.5}, 4),
        ("day,,pies\n2025-03-13,,4\n2025-03-14,,5\n2025-03-15,,\n", {}, 3),
        ("day,pies\nMon,\nTue,9\nWed,\n", {}, 3),
        ("pies,till,day\n4,A,2025-03-13\n,A,2025-03-14\n5,B,2025-03-15\n", {"per": "day"}, 3),
        ("Product,Jan,Feb,Mar\npies,4,5,\n", {}, 3),
        ("pies\n\n4\n\n\n11\n", {}, 3),
        ('pies\n4\n""\n5\n', {}, 3),
    ],
)
def test_an_empty_cell_is_that_number(text, options, mean):
    assert read(text, "pies", **{"blanks": 0} | options).mean == pytest.approx(mean)


def test_a_workbook_a_frame_and_an_array():
    book = openpyxl.Workbook()
    for row in ["pies"], [4], [None], [5]:
        book.active.append(row)
    book.save("log.xlsx")
    gappy = [4, np.nan, 5]
    for sales in "log.xlsx", pd.DataFrame({"pies": gappy}), pd.Series(gappy), gappy, np.ma.masked_equal([4, 9, 5], 9):
        assert history(sales, blanks=0).mean == pytest.approx(3)


def test_the_text_form(cli):
    demand = read(LOG, "pies", per="day", blanks=0)
    assert str(demand) == "history(log.csv,pies,per=day,blanks=0)"
    assert as_demand(str(demand)).mean == pytest.approx(3)
    run = cli("solve", "newsvendor", f"demand={demand}")
    assert "Empty cells (2) are read as 0." in " ".join(run.out.split())


def test_a_refusal_names_the_option_only_where_it_exists():
    with pytest.raises(eq.InputError, match=r"row 2 has a gap\. Add blanks=0"):
        read(LOG, "pies", per="day")
    with pytest.raises(eq.InputError, match="Add blanks=0"):
        history([4, np.nan])
    with pytest.raises(eq.InputError, match="has a gap") as refusal:
        Scenarios("log.csv")
    assert "blanks" not in str(refusal.value)


def test_an_unknown_figure_is_not_filled():
    with pytest.raises(eq.InputError, match='only empty cells, not "n/a"'):
        read("day,pies\nMon,4\nTue,n/a\n", blanks=0)


def test_a_double_spaced_column_is_read_aloud():
    with pytest.warns(eq.EquilibriaWarning, match="every second row"):
        read("pies\n\n4\n\n5\n\n6\n", blanks=0)


@pytest.mark.parametrize("blanks", [-1, "none", True, np.nan, np.inf, [0], ""])
def test_blanks_must_be_an_amount(blanks):
    with pytest.raises(eq.InputError, match="blanks"):
        read(LOG, "pies", blanks=blanks)


def test_counting_reads_no_cells():
    with pytest.raises(eq.InputError, match="count=true reads none"):
        read(LOG, count=True, per="day", blanks=0)


def test_blanks_below_the_last_figure_of_an_undated_log_get_a_warning(tmp_path):
    rows = "".join(f"item {k},,{5 if k < 8 else ''}\n" for k in range(14))
    (path := tmp_path / "sales.csv").write_text(f"item,,sales\n{rows}")
    with pytest.warns(UserWarning, match="the last 6 rows have no date"):
        assert history(path, "sales", blanks=0).mean == pytest.approx(40 / 14)
