"""A table beside the log is no part of it, while a spacer inside the log divides nothing."""

import csv
import itertools
import warnings
from pathlib import Path

import openpyxl
import pytest

import equilibria as eq
from equilibria.newsvendor import Scenarios, history

pytestmark = [pytest.mark.filterwarnings("error::equilibria.EquilibriaWarning"), pytest.mark.usefixtures("cli")]

# Each day's third sale is the sum of the two above it, so a "Total" beside it would be believed.
SALES = [("Rye", 1), ("Tea", 2), ("Rye", 3)]
LOG = [["Date", "Item", "Qty"], *([f"2025-03-{day}", *sale] for day in (13, 14, 15, 16) for sale in SALES)]
SUMMARY = [["Item", "Qty", "Sales", "Share"], ["Rye", 16, 40, 0.6], ["Tea", 8, 20, 0.4], ["Total", 24, 60, 1]]
BESIDE = {
    "summary": SUMMARY,
    "longer": [["Item", "Qty"], *([f"Product {k}", k] for k in range(30))],
    "statistics": [["Mean", 2], ["Spread", 0.8], ["Total", 24]],
    "stacked": [*SUMMARY, [], ["Mean", 2], ["Total", 24]],
    "spaced": [["Mean", None, 2], ["Spread", None, 0.8], ["Total", None, 24]],
    "pivot": [["Product", "Jan", "Feb", "Mar"], ["Rye", 1, 2, 3], ["Tea", 4, 5, 6], ["Bun", 7, 8, 9]],
    "list": [["Item"], ["Rye"], ["Tea"]],
}


def saved(name, *placed):
    """Each table comes with the row and column of its corner."""
    cells = {
        (top + r, left + c): cell
        for table, top, left in placed
        for r, row in enumerate(table)
        for c, cell in enumerate(row)
    }
    height, width = (max(sizes) + 1 for sizes in zip(*cells, strict=True))
    rows = [[cells.get((r, c)) for c in range(width)] for r in range(height)]
    if name.endswith(".csv"):
        with Path(name).open("w", newline="") as file:
            csv.writer(file).writerows(rows)
    else:
        book = openpyxl.Workbook()
        for row in rows:
            book.active.append(row)
        book.save(name)
    return name


def read(text, *column, **options):
    Path("till.csv").write_text(text)
    return history("till.csv", *column, **options)


@pytest.mark.parametrize("name", ["till.csv", "till.xlsx"])
@pytest.mark.parametrize("kind", BESIDE)
def test_a_table_beside_the_log_changes_nothing(name, kind):
    for (log_left, left), top in itertools.product([(0, 4), (5, 0)], [0, 4, 5, 6, 8, 16]):
        saved(name, (LOG, 5, log_left), (BESIDE[kind], top, left))
        assert history(name, "Qty", per="day").mean == 6, (left, top)
        assert history(name, log_left + 3, per="day").mean == 6, (left, top)
        for item in "Item", log_left + 2:
            assert history(name, "Qty", per="day", where={item: "Rye"}).mean == 4, (left, top)
            assert history(name, count=True, per="day", where={item: "Rye"}).mean == 2, (left, top)


def test_the_notes_say_where_the_log_is():
    demand = history(saved("till.csv", (SUMMARY, 0, 0), (LOG, 0, 5)), "Qty", per="row")
    assert demand.mean == 2
    assert "The log is taken to be columns 6 to 8" in demand._accounts[0]


def test_a_title_over_the_empty_column():
    assert history(saved("till.csv", ([["March"]], 0, 3), (LOG, 1, 0), (SUMMARY, 1, 4)), "Qty", per="day").mean == 6


def test_a_log_with_a_spacer_and_a_table_beside_it():
    spaced = [[date, None, item, None, quantity] for date, item, quantity in LOG]
    saved("till.csv", (spaced, 0, 0), (SUMMARY, 0, 6))
    assert history("till.csv", "Qty", per="day", where={"Item": "Rye"}).mean == 4


def test_a_column_of_the_other_table_is_not_the_logs():
    with pytest.raises(eq.InputError, match=r"no column of dates.*taken to be columns 5 to 8"):
        history(saved("till.csv", (LOG, 0, 0), (SUMMARY, 0, 4)), "Qty", per="day", where={"Share": 0.6})


def test_a_summary_by_day_is_passed_over_aloud():
    days = [["Date", "Qty"], *([f"2025-03-{day:02}", 9] for day in range(1, 31))]
    with pytest.warns(eq.EquilibriaWarning, match="taken to be columns 1 to 3, not columns 5 to 6"):
        assert history(saved("till.csv", (LOG, 0, 0), (days, 0, 4)), "Qty", per="day").mean == 6


def test_an_undated_log_beside_a_longer_table():
    weeks = [["Week", "Qty"], [1, 4], [2, 6], [3, 5]]
    with pytest.warns(eq.EquilibriaWarning, match="taken to be columns 1 to 2"):
        assert history(saved("till.csv", (weeks, 0, 0), (BESIDE["longer"], 0, 3)), "Qty").mean == 5
    products = [["Products"], *([letter] for letter in "ABCDEF")]
    assert history(saved("till.csv", ([["Qty"], [4], [6], [5]], 0, 0), (products, 0, 2)), "Qty", blanks=0).mean == 5


def test_two_logs_need_a_position():
    saved("till.csv", (LOG, 0, 0), ([LOG[0], *LOG[2:-3]], 0, 4))
    with pytest.raises(eq.InputError, match=r"could be columns 1 to 3 or columns 5 to 7.*position"):
        history("till.csv", "Qty", per="day")
    assert history("till.csv", 3, per="day").mean == 6
    assert history("till.csv", 7, per="day").mean == pytest.approx(17 / 3)


def test_columns_that_may_be_two_tables_are_joined_aloud():
    saved("till.csv", (LOG, 0, 0), ([["Product", "Group"], ["Rye", "Bread"], ["Tea", "Drink"]], 0, 4))
    with pytest.warns(eq.EquilibriaWarning) as caught:
        history("till.csv", "Qty", per="day", where={"Group": "Bread"})
    assert "read as one table" in str(caught[0].message)


def test_sellers_beside_a_summary():
    stores = [["Date", "North", None, "South"], *([f"2025-03-{day}", 3, None, 5] for day in range(13, 20))]
    with pytest.warns(eq.EquilibriaWarning, match="taken to be columns 1 to 4"):
        assert Scenarios(saved("stores.csv", (stores, 0, 0), (SUMMARY, 0, 5))).table.tolist() == [[3, 5]] * 7


A, B, C = "2025-03-13", "2025-03-14", "2025-03-15"


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (f"Date,,Qty\n{A},,4\n{B},,6\n", {}),
        (f"{A},,4\n{B},,6\n", {}),
        (f"Date,Unused,Qty\n{A},,4\n{B},,6\n", {}),
        (f"Shop 12\nDate,,Item,Qty\n{A},,Rye,4\n{B},,Rye,6\nPrinted by Ann\n", {}),
        (f"Date,,Qty\n{A},,4\n{B},,6\n,,10\n", {"per": "day"}),
        (f"Date,,Qty\n{A},,4\n{B},,6\n,,10\n", {"per": "row"}),
        (f",,Date,Qty\n,,{A},1\n,,{A},3\nTotal,,,4\n,,{B},6\n", {"per": "day"}),
        (f"Date,Qty,,Note\n{A},1\n{A},3\n{A},4,,Total\n{B},2\n{B},4\n{B},6,,Total\n{C},5\n", {"per": "day"}),
        (f"Date,Qty,,Paid\n{A},10,,yes\n{B},3,,\n", {"per": "day", "where": {"Paid": "yes"}}),
        (f"Date,,Item,Qty\n{A},,Rye,4\n,,Tea,7\n{B},,Rye,2\n,,Tea,7\n", {"column": "Qty", "per": "row"}),
        (f"Date,Qty,Unit,,Back,Unit\n{A},9,kg,,4,kg\n{B},9,kg,,6,kg\n", {"column": "Back", "per": "day"}),
        (f"Date;Qty;;Price\n{A};4,000;;0,95\n{B};6,000;;0,95\n", {"column": "Qty"}),
        ("Product,,Jan,Feb,,Total\nTea,,1,2,,3\nRye,,4,6,,10\nBun\n", {"column": "Rye"}),
    ],
    ids=itertools.count(),
)
def test_a_spacer_divides_nothing(text, options):
    with warnings.catch_warnings(action="ignore"):
        assert read(text, **options).mean == 5


def test_dates_written_once_a_day_still_show_the_totals():
    days = "".join(f"{day},,1\n,,2\n,,3\n,,4\nTotal,,10\n" for day in (A, B, C))
    with pytest.raises(eq.InputError, match="looks like a total"):
        read(f"Date,,Qty\n{days},,30\n", "Qty")


def test_a_gap_in_the_last_row_is_no_shorter_table():
    for periods in ("Date", A, B, C), ("Week", 1, 2, 3):
        with pytest.raises(eq.InputError, match="row 4 has a gap"):
            read("{},,Qty\n{},,4\n{},,6\n{},,\n".format(*periods), "Qty")
