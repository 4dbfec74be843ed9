"""Periods and units as reports write them."""

from pathlib import Path

import pandas as pd
import pytest

import equilibria as eq
from equilibria.newsvendor import Scenarios, history

pytestmark = pytest.mark.filterwarnings("error::equilibria.EquilibriaWarning")


@pytest.fixture
def read(cli):
    def read(text, *column, **options):
        Path("sales.csv").write_text(text, "utf-8")
        return history("sales.csv", *column, **options).values.tolist()

    return read


def wide(header):
    return f"Product,{header},Max\nRye,4,6,11,11\nTea,1,2,3,3\n"


@pytest.mark.parametrize(
    "header",
    [
        "Week 1,Week 2,Week 3",
        "KW51,KW52,KW01",
        "Nov,Dec,Jan",
        "March,February,January",
        "Jan 25,Feb 25,Mar 25",
        "Jan-25,Feb-25,Mar-25",
        "1월,2월,3월",
        "Mon,Tue,Wed",
        "Q4 2024,Q1 2025,Q2 2025",
        "2025Q1,2025Q2,2025Q3",
        "FY23,FY24,FY25",
        "2025-W01,2025-W02,2025-W03",
    ],
)
def test_periods_across_the_top(read, header):
    assert read(wide(header), "Rye") == [4, 6, 11]
    for table in (pd.read_csv("sales.csv"), pd.read_csv("sales.csv", index_col=0)):
        assert history(table, "rye").mean == 7
    assert Scenarios("sales.csv").table.tolist() == [[4, 1], [6, 2], [11, 3]]
    assert read(wide(header), header.split(",")[1]) == [2, 6]


@pytest.mark.parametrize("header", ["W0,W1,W2", "Q1,Q2,Q3", "2022,2023,2024", "202501,202502,202503"])
def test_headers_that_may_be_places_are_periods_only_aloud(read, header):
    with pytest.warns(eq.EquilibriaWarning, match="are taken as periods"):
        assert read(wide(header), "Rye") == [4, 6, 11]
    assert read(wide(header), "Rye", per="row") == [4, 6, 11]


def test_warehouses_stay_sellers(read):
    with pytest.raises(eq.InputError, match='"Mon" labels a row'):
        read("Day,W1,W2\nMon,4,6\nTue,1,2\n", "Mon")
    assert Scenarios("sales.csv").names == ["W1", "W2"]
    assert read("Shift,Jan,Marc\nearly,4,6\nlate,1,2\n", "Marc") == [2, 6]
    assert Scenarios("sales.csv").names == ["Jan", "Marc"]


def test_other_columns_of_a_pivot(read):
    assert read("Code,Item,Jan,Feb,Mar,Q1,Apr,Total\nP1,Rye,1,2,3,6,4,10\n", "Rye", per="month") == [1, 2, 3, 4]
    assert read("Code,W0,W1,MIN,MAX,Scaled 0,Scaled 1\nP1,4,6,4,6,0,1\n", "P1", per="week") == [4, 6]
    assert read("SKU,Jan,Feb\n101,4,6\n102,1,2\n", "102") == [1, 2]
    assert read(wide("Jan,Feb,Mar"), 3) == [2, 6]
    with pytest.warns(eq.EquilibriaWarning, match='without "Fbe"'):
        assert read("Item,Jan,Fbe,Mar,Apr\nRye,1,2,3,4\n", "Rye") == [1, 3, 4]
    with pytest.warns(eq.EquilibriaWarning, match='without "Dec 2024"'):
        assert read("Item,Dec 2024,Jan,Feb,Mar\nRye,1,2,3,4\n", "Rye") == [2, 3, 4]
    with pytest.raises(eq.InputError, match="Name a row as you would a column: Rye or Tea"):
        read(wide("Jan,Feb,Mar"), where="Product:Rye")


@pytest.mark.parametrize("header", ["Jan,Jan,Feb,Feb", "Jan,Feb,Jan.1,Feb.1", "Jan,,Feb,", "W1,W7,W4,W9"])
def test_a_pivot_that_is_unclear_is_refused(read, header):
    for label in ("Rye", "1001"):
        with pytest.raises(eq.InputError, match=f'row 2: "{label}" labels a row'):
            read(f"Item,{header},Note\n{label},1,2,3,4,x\n1002,1,2,3,4,x\n", label)


def test_a_pivot_made_by_pandas():
    table = pd.DataFrame([[4, 6, 11], [1, 2, 3]], ["Rye", "Tea"], pd.period_range("2025-03-03", periods=3, freq="W"))
    assert history(table, "Rye", per="week").mean == 7
    assert Scenarios(table).names == ["Rye", "Tea"]


@pytest.mark.parametrize(
    ("header", "first", "second", "per"),
    [
        ("Month", "202412", "202501", "month"),
        ("YearMonth", "202501", "202502", "month"),
        ("Month", "01.2025", "02.2025", "month"),
        ("Date", "01.2025", "02.2025", "month"),
        ("Monat", "2025.09", "2025.10", "month"),
        ("Month", "Jan-25", "Feb-25", "month"),
        ("Month", "Jan 25", "Feb 25", "month"),
        ("When", "2020-W53", "2021-W01", "week"),
        ("When", "2025W9", "2025W10", "week"),
        ("When", "KW 09/2025", "KW 10/2025", "week"),
        ("When", "2025-W09-1", "2025-W09-2", "day"),
        ("Week", "202512", "202513", "week"),
        ("Week", "2025-01", "2025-02", "week"),
        ("Year,Week", "2024,1", "2025,1", "week"),
        ("Month,Week", "202501,202502", "202501,202503", "week"),
        ("Week,Ship Date", "202502,2025-01-07", "202502,2025-01-08", "day"),
        ("Year,Month,Week", "2025,1,2025-W05", "2025,2,2025-W05", "month"),
    ],
)
def test_months_and_weeks(read, header, first, second, per):
    assert read(f"{header},Qty\n{first},4\n{first},6\n{second},20\n", per=per) == [10, 20]


@pytest.mark.parametrize("per", ["week", "month"])
def test_six_digits_may_be_a_week_or_a_month(read, per):
    with pytest.warns(eq.EquilibriaWarning, match=f'"202501" could be a week or a month, and is taken as a {per}'):
        assert read("Period,Qty\n202501,4\n202501,6\n202502,20\n", per=per) == [10, 20]


@pytest.mark.parametrize(
    ("text", "per", "message"),
    [
        ("Week,Qty\n202501,4\n202502,6\n", "month", "has weeks for dates.*Use per=week"),
        ("Week,Qty\n2025-01,4\n2025-02,6\n", "month", "has weeks for dates"),
        ("Month,Qty\n202501,4\n202502,6\n", "week", "has months for dates"),
        ("Ticket,Qty\n202501,4\n202502,6\n", "month", "no column of dates"),
        ("Month,Qty\nJan 24,4\nJan 25,6\n", "month", "a day with no year"),
        ("Date,Qty\n2025-03-03,4\n2025-W10,4\n", "week", "row 3 mixes weeks with days"),
    ],
)
def test_periods_that_do_not_fit(read, text, per, message):
    with pytest.raises(eq.InputError, match=message):
        read(text, "Qty", per=per)


@pytest.mark.parametrize("weeks", ["W", "W-SAT"])
def test_a_weekly_index(weeks):
    sales = pd.Series([4, 6, 11], pd.period_range("2025-03-03", periods=3, freq=weeks))
    assert history(sales, per="week").mean == history(sales).mean == 7
    assert history(pd.concat([sales, sales]), per="week").mean == 14


@pytest.mark.parametrize("units", [",pcs,$", "yyyy-mm-dd,[kg],EUR/kg", "-,(units),in €", ",loaves,", "Unit,crates,-"])
def test_a_row_of_units(read, units):
    page = f"Date,Qty,Price\n{units}\n"
    for per in (None, "day"):
        assert read(f"{page}2025-03-03,4,2\n{page}2025-03-04,6,2\n", "Qty", per=per) == [4, 6]
    assert "Row 2 is taken as units." in history("sales.csv", "Qty")._accounts[0]


@pytest.mark.parametrize("first", ["Mon,closed", "Mon,-", ",n/a", "Mon,kg", ",3 pcs"])
def test_a_first_period_without_a_number_is_no_row_of_units(read, first):
    with pytest.raises(eq.InputError, match="row 2"):
        read(f"Day,Qty\n{first}\nTue,4\nWed,6\n", "Qty")


@pytest.mark.parametrize("periods", ["2022,2023", "202501,202502"])
def test_a_header_of_numbered_periods_is_no_row_of_sales(tmp_path, periods):
    (file := tmp_path / "wide.csv").write_text(f"Product,{periods}\nRye,4,6\nTea,5,7\nBun,6,8\n")
    assert history(file, 2).mean == 5
    file.write_text("Rye,2022,2023\nTea,2000,1950\n")
    assert history(file, 2).mean == 2011
