"""Till logs and reports, against the same sums made with pandas."""

import datetime
import re
import warnings
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from pytest import approx

import equilibria as eq
from equilibria.newsvendor import Overflow, Scenarios, history

pytestmark = pytest.mark.filterwarnings("error::equilibria.EquilibriaWarning")

LONG = "date,item,sold\n2025-03-03,Rye,20\n2025-03-03,Tart,2\n2025-03-04,Rye,24\n2025-03-05,Tart,3\n"
RECEIPTS = "date,item,sold\n" + "".join(
    f"2025-03-03,{row}\n"
    for row in ["Rye,2", "Tea,3", "Subtotal,5", "Total,5", "Rye,4", "Tea,3", "Subtotal,7", "Total,7"]
)
RECEIPTS += "2025-03-04,Rye,4\n"


@pytest.fixture
def read(cli):
    def read(text, *column, **options):
        Path("sales.csv").write_text(text)
        return history("sales.csv", *column, **options)

    return read


@pytest.fixture(scope="module")
def till():
    """From Wednesday 15 January to Thursday 10 April, and closed on Sundays and on 3 March."""
    random = np.random.default_rng(0)
    days = [day for day in pd.date_range("2025-01-15", "2025-04-10") if day.weekday() < 6 and f"{day:%m%d}" != "0303"]
    times = [day + pd.Timedelta(minutes=int(m)) for day in days for m in np.sort(random.integers(400, 1100, 5))]
    items = random.choice(["Rye", "Tea", "Total Care 75ml"], len(times))
    tickets = 500 + np.cumsum(random.random(len(times)) < 0.7)
    return pd.DataFrame({"When": times, "Ticket": tickets, "Item": items, "Qty": random.integers(1, 4, len(times))})


def same(demand, sales):
    return (demand.mean, demand.sd) == approx((np.mean(sales), np.std(sales)))


@pytest.mark.parametrize(
    "spelling",
    [
        "%Y-%m-%dT%H:%M:%S+01:00",
        "%d.%m.%Y %H:%M",
        "%m/%d/%y %I:%M %p",
        "%d-%b-%y",
        "%A, %B %d, %Y",
        "%Y%m%d",
        "%y-%m-%d",
        "%Y년 %m월 %d일",
        None,
    ],
)
@pytest.mark.parametrize(("per", "rule"), [("day", "D"), ("week", "W"), ("month", "M")])
def test_a_till_log_by_period(read, till, spelling, per, rule):
    sums = (till["Qty"] * (till["Item"] == "Rye")).groupby(till["When"].dt.to_period(rule)).sum()
    options = {"per": per, "where": {"item": "rye"}, "dates": "year-first" if spelling == "%y-%m-%d" else None}
    if spelling:
        demand = read(till.assign(When=till["When"].dt.strftime(spelling)).to_csv(index=False), "qty", **options)
    else:
        demand = history(till.set_index("When"), "qty", **options)
    assert same(demand, sums if per == "day" else sums[1:-1])


def test_rows_are_counted_and_the_result_says_so(cli, till):
    till.drop(columns="Qty").to_csv("till.csv", index=False)
    counts = till["Item"].isin(["Rye", "Tea"]).groupby(till["When"].dt.date).sum()
    demand = "demand=history(till.csv, per=day, count=true, where=Item:Rye, where=Item:Tea)"
    account = f'where Item is Rye or Tea, over {len(counts)} days by "When", with a mean of {counts.mean():.6g}.'
    for command in (["solve"], ["compare"], ["check", "--at", "order=3"]):
        assert (
            sum(account in note for note in cli(command[0], "newsvendor", demand, *command[1:], "--json").json["notes"])
            == 1
        )
    assert account in cli("sweep", "newsvendor", demand, "cost=30,40").out
    assert account in cli("sensitivity", "newsvendor", demand, "--of", "cost", "--json").err
    assert 'column "Ticket" is named like an identifier' in cli("solve", "newsvendor", "demand=history(till.csv)").err


def test_a_game_of_ones_own_says_what_was_read(read):
    demand = read("day,sold\nMon,4\nTue,8\n")
    shop, space = Overflow(demand.over(2) + 1, demand), {"shop": {"q": eq.Grid(0, 20)}}
    for payoff in (lambda q: 3 * demand.sales(q) - q, lambda q: 3 * shop.sales(q, 5) - q):
        for ask in (eq.solve, eq.optimum):
            assert ask(eq.Game(payoff, space)).notes == [
                'sales.csv: read column "sold", over 2 periods, with a mean of 6.'
            ]


@pytest.mark.parametrize("header", ["Ticket", "Order No.", "InvoiceNo", "transaction_id", "Receipt #", "SKU", "Bon-Nr"])
def test_identifiers_are_not_guessed(read, header):
    text = f"Item,{header}\nRye,507\nTea,913\n"
    for attempt in (lambda: read(text), lambda: history(pd.read_csv("sales.csv"))):
        with pytest.raises(eq.InputError, match=f"identifier.*from Item and {header}"):
            attempt()
    assert read(text, header).mean == 710


@pytest.mark.parametrize("header", ["Orders", "Tickets", "No. of loaves", "Number sold", "Casino", "Paid"])
def test_counts_are_no_identifiers(read, header):
    assert read(f"Day,{header}\nMon,5\nTue,9\n").mean == 7


def test_a_column_that_counts_up(read):
    rising = [1, 2, 2, 3, 4, 5, 5, 6, 7, 8]
    for numbers in (rising, rising[::-1]):
        with pytest.raises(eq.InputError, match="only counts the rows"):
            read("\n".join(["x", *map(str, numbers)]))
    assert read("\n".join(["Loaves sold", *map(str, rising)])).mean == history(rising).mean == approx(4.3)
    assert read("x\n" + "3\n" * 5 + "4\n" * 5).mean == 3.5
    assert read("\n".join(map(str, rising)), 1).mean == approx(4.3)


def test_rows_that_are_no_periods_get_a_warning(read):
    with pytest.warns(eq.EquilibriaWarning, match="several rows for 2025-03-03.*per=day.*where="):
        assert read(LONG).mean == 12.25
    with pytest.warns(eq.EquilibriaWarning, match="where= keeps no row.*per=day"):
        assert read(LONG, where="item:Rye").mean == 22
    assert read(LONG, per="row").mean == 12.25
    assert same(read(LONG, per="day", where="item:Rye"), [20, 24, 0])


@pytest.mark.parametrize(
    ("text", "sales"),
    [
        ("date,sold\n01-12-2024,12\n1/13/2024,52\n14 Jan 2024,35\n2024-01-15 18:00,1\n", [12, 52, 35, 1]),
        ("item,sold\nTotal Care,4\nRye,6\nTea,5\nTotal Greek yoghurt,9\n", [4, 6, 5, 9]),
        ("Month,Sales\n2024-01,10\n2024-02,20\n,\nSource: our own tills,\nExported on,2024-03-05\n", [10, 20]),
        ("day,sold\nMon,4\nTue,8\n\nConfidential\n", [4, 8]),
        ("sold\n4\n8\nPage 1 of 1\n", [4, 8]),
        ("date,sold\n2025-03-03,4\ndate,sold\n2025-03-04,8\n", [4, 8]),
    ],
)
def test_ordinary_rows_and_footers(read, text, sales):
    assert same(read(text), sales)
    assert same(history(pd.read_csv("sales.csv", skip_blank_lines=False)), sales)


def test_a_columns_position_is_not_sought_among_the_data(read):
    assert same(read("a,b\n2,7\n3,2\n", 2), [7, 2])


@pytest.mark.parametrize(
    ("text", "per", "sales"),
    [
        (LONG + "Total,,49\n", "day", [22, 24, 3]),
        (LONG + ",,49\n", "day", [22, 24, 3]),
        (LONG + "2025-03-03,Total,22\n2025-03-04,Total,24\n2025-03-05,Total,3\n", "day", [22, 24, 3]),
        (LONG + "2025-03-05,Grand Total,49\n", "day", [22, 24, 3]),
        (RECEIPTS, "day", [12, 4]),
        ("day,sold\nMon,4\nTue,8\nWeek total,12\nMon,1\nTue,2\nWeek total,3\n", "row", [4, 8, 1, 2]),
    ],
)
def test_totals_are_refused_until_per_says_what_a_period_is(read, text, per, sales):
    with pytest.raises(eq.InputError, match=r"looks like a total.*per=row"):
        read(text)
    with pytest.warns(eq.EquilibriaWarning, match="is a total, and is left out"):
        assert same(read(text, per=per), sales)


def test_a_product_called_total(read):
    with pytest.warns(eq.EquilibriaWarning, match='rows that say "Total", and they are added'):
        assert same(read(LONG.replace("Tart", "Total"), per="day"), [22, 24, 3])


def test_returns_are_netted_within_a_period(read):
    assert same(read(LONG + "2025-03-04,Rye,-4\n", per="day"), [22, 20, 3])
    with pytest.warns(eq.EquilibriaWarning, match="returns exceed sales in the day of 2025-03-05"):
        assert same(read(LONG + "2025-03-05,Tart,-4\n", per="day"), [22, 24, 0])


def test_whole_periods(read):
    def table(days):
        return "date,sold\n" + "".join(f"{day:%Y-%m-%d},{day.day}\n" for day in days)

    assert same(read(table(pd.bdate_range("2025-03-03", "2025-03-21")), per="week"), [25, 60, 95])
    assert same(read(table(pd.bdate_range("2025-03-03", "2025-03-20")), per="week"), [25, 60])
    assert same(read(table(pd.date_range("2025-01-01", periods=3, freq="ME")), per="month"), [31, 28, 31])
    assert same(read("Year,Month,Sales\n2024,1,5\n2024,1,6\n2024,Feb,7\n", per="month"), [11, 7])
    assert same(read("Date,Sales\n45719.5,5\n45719.7,6\n45720,7\n", per="day"), [11, 7])


def test_day_and_month_are_never_guessed(read):
    text = "date,sold\n" + "".join(f"{day:02}/{month:02}/2025,{month}\n" for day in (1, 2, 3) for month in (1, 2, 3))
    with pytest.raises(
        eq.InputError, match=r'row 3: "01/02/2025" could be 1 February 2025 or 2 January.*dates=day-first'
    ):
        read(text, per="month")
    assert same(read(text, per="month", dates="day-first"), [3, 6])
    assert same(read(text, per="month", dates="month-first"), [6, 6])


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (LONG, {"where": {"item": "Rey"}}, 'no row whose item is "Rey". (Did you mean|Choose from) Rye'),
        (LONG, {"where": "item:tarts"}, "Did you mean Tart"),
        (LONG, {"where": {"item": "Rye", "sold": 3}}, "at once"),
        (LONG, {"where": "Rye"}, "COLUMN:VALUE"),
        (LONG, {"where": "items:Rye"}, "Did you mean item"),
        (LONG, {"per": "daily"}, "per must be day, week, month or row"),
        (LONG, {"count": True}, "needs per=day"),
        (LONG, {"count": True, "column": "sold", "per": "day"}, "not both"),
        (LONG, {"per": "week"}, "no whole week"),
        (LONG, {"sheet": "Data"}, "has no sheets"),
        (LONG + ",Tart,4\n", {"per": "day"}, "row 6 looks like a total or a heading"),
        ("day,sold\nMon,4\nTue,5\n", {"per": "day"}, "no column of dates"),
        ("day,sold\nMon,4\nTue,5\nWed,\n", {}, "row 4 has a gap"),
        ("date,sold\n2025-03-03,4\n2025-03-04,\n", {}, "row 3 has a gap"),
        ("month,sold\n2025-03,4\n2025-04,5\n", {"per": "day"}, "Use per=month"),
        ("date,sold\n13/01/2025,4\n01/14/2025,5\n", {"per": "day"}, "row 3.*another order"),
        ("date,sold\n13/01/2025,4\n14/01/2025,5\n", {"per": "day", "dates": "month-first"}, "no month-first date"),
        ("date,sold\n24-Jan-13,4\n24-Jan-14,5\n", {"per": "day"}, "dates=day-first or dates=year-first"),
        ("date,sold\n22-01-01,4\n22-02-01,5\n23-01-01,5\n", {"per": "month"}, "dates=year-first"),
        ("date,sold\n24-01-13,4\n24-01-14,5\n", {"per": "day"}, "13 January 2024.*dates=year-first"),
        ("date,sold\n2024-01-13,4\n2024-01-14,5\nJan 2024,9\n", {"per": "month"}, "row 4 mixes months with days"),
        ("date,sold\nJan-01,4\nJan-02,5\n", {"per": "month"}, "a day with no year"),
        ("day;sold\n1;2,5\n2;3\n", {"decimal": "point"}, "no number with decimal=point"),
    ],
)
def test_refusals(read, text, options, message):
    with pytest.raises(eq.InputError, match=message):
        read(text, **options)


def test_the_decimal_mark_can_be_stated_for_every_kind_of_file(cli, read):
    text = "day;cost\nMon;1.250\nTue;2.750\n"
    with pytest.raises(eq.InputError, match=r"decimal=point for 1\.25, or decimal=comma for 1250"):
        read(text)
    assert (read(text, decimal="point").mean, read(text, decimal="comma").mean) == (2, 2000)
    sweep = ["sweep", "newsvendor", "--params", "sales.csv", "price=9000", "salvage=0", "--json"]
    assert "decimal=" in cli(*sweep).err
    assert [row["cost"] for row in cli(*sweep, "decimal=comma").json] == [1250, 2750]
    assert cli("solve", "store-network", "sales=scenarios(sales.csv, decimal=comma)").code == 0


@pytest.mark.parametrize(
    ("cells", "stated", "value"),
    [
        ("3,1;2,5\nD;1,5;0,5", "decimal=comma", 2.5),
        ("3,1;2,5\nD;1,5;0,5", "zero_sum=false", 2),
        ("3.100;2.500\nD;1.500;1.200", "decimal=comma", 2500),
        ("4;(1,500)\nD;(3);(2,000.5)", "zero_sum=true", -1500),
    ],
)
def test_a_payoff_table_can_be_explained(cli, cells, stated, value):
    Path("game.csv").write_text(f";L;R\nU;{cells}\n")
    assert stated in cli("solve", "game.csv").err
    answer = cli("solve", "game.csv", stated, "--json").json
    assert (answer["parameters"], answer["equilibria"][0]["payoffs"]["row"]) == ({}, value)


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    return book


def test_the_sheet_is_found_or_named(cli):
    workbook(
        Cover=[["Sales"], ["A report"]],
        North=[["day", "sales", "rye"], ["Mon", 4, 1], ["Tue", 8, 3]],
        South=[["day", "sales"], ["Mon", 1], ["Tue", 2]],
        Sets=[["cost"], [30], [40]],
        Game=[[None, "L", "R"], ["U", 3, 2], ["D", 1, 0]],
    ).save("book.xlsx")
    assert (history("book.xlsx", "rye").mean, history("book.xlsx", sheet="south").mean) == (2, 1.5)
    with pytest.warns(eq.EquilibriaWarning, match='"North" is read: add sheet=NAME for South'):
        assert history("book.xlsx", "sales").mean == 6
    with pytest.raises(eq.InputError, match="sheet=NAME for North, South"):
        history("book.xlsx")
    with pytest.raises(eq.InputError, match="Did you mean South"):
        history("book.xlsx", sheet="Suth")
    assert [row["cost"] for row in cli("sweep", "newsvendor", "--params", "book.xlsx", "--json").json] == [30, 40]
    assert "sheet=" in cli("solve", "book.xlsx").err
    assert eq.solve(eq.load("book.xlsx", sheet="Game")).unique().payoffs["row"] == 2


def test_rows_hidden_by_a_filter(cli):
    book = workbook(Data=[["item", "sold"], ["Rye", 4], ["Tea", 8]])
    book.active.row_dimensions[3].hidden = True
    book.save("book.xlsx")
    with pytest.warns(eq.EquilibriaWarning, match="hidden by a filter.*where=.*per="):
        assert history("book.xlsx").mean == 6
    assert history("book.xlsx", where="item:Rye").mean == 4


def rewritten(book, pattern, replacement):
    book.save("plain.xlsx")
    with zipfile.ZipFile("plain.xlsx") as source, zipfile.ZipFile("book.xlsx", "w") as copy:
        for name in source.namelist():
            copy.writestr(name, re.sub(pattern, replacement, source.read(name)))
    return "book.xlsx"


def test_formulas_stored_as_zero(cli):
    book = workbook(Data=[["sold", "revenue"], [4, "=A2*3"], [8, "=A3*3"]])
    as_pandas_writes = rewritten(book, rb"<v ?/>|<v></v>", b"<v>0</v>")
    with pytest.raises(eq.InputError, match="formula in B2 has no saved result"):
        history(as_pandas_writes, "revenue")
    assert history(as_pandas_writes, "sold").mean == 6
    book.calculation.fullCalcOnLoad = False
    assert history(rewritten(book, rb"<v ?/>|<v></v>", b"<v>0</v>"), "revenue").mean == 0


def test_openpyxl_keeps_its_warnings_to_itself(cli):
    book = workbook(Data=[["day", "sold"], [datetime.date(2025, 3, 3), 4]])
    extension = b'<extLst><ext uri="{CCE6A557-97BC-4B89-ADB6-D9C93CAAB3DF}"/></extLst></worksheet>'
    with warnings.catch_warnings(action="error"):
        assert history(rewritten(book, b"</worksheet>", extension)).mean == 4


@pytest.mark.parametrize(
    ("label", "encoding"), [("RAÇÃO", "cp1252"), ("AÇÕES", "cp1252"), ("호밀빵", "cp949"), ("A형 호밀빵", "cp949")]
)
def test_a_code_page_is_guessed_aloud_and_written_for_excel(cli, label, encoding):
    Path("sets.csv").write_text(f"label,price\n{label},70\n", encoding)
    with warnings.catch_warnings(action="always"):
        run = cli("sweep", "newsvendor", "--params", "sets.csv", "--out", "t.csv")
    assert f"{encoding} is a guess" in run.err
    assert Path("t.csv").read_bytes().startswith(b"\xef\xbb\xbflabel,")
    assert pd.read_csv("t.csv")["label"][0] == label


def test_pandas_objects():
    sales = pd.Series([0.1 + 0.2, 2, 3, 7], pd.to_datetime(["2025-03-03"] * 2 + ["2025-03-04"] * 2))
    assert same(history(sales, per="day"), [2.3, 10])
    assert history(pd.DataFrame({0: sales.to_numpy(), 1: 1}), 0).values.tolist() == sales.tolist()
    with pytest.raises(eq.InputError, match="row 2 has a gap"):
        history(pd.DataFrame({"sold": [1, np.nan, 3]}))
    with pytest.raises(eq.InputError, match="row 3 has a gap"):
        history(pd.DataFrame({"sold": [1, 3, np.nan]}))
    with pytest.raises(eq.InputError, match="An array has no dates"):
        history([1, 2], per="day")


@pytest.mark.parametrize(
    "others",
    [
        {"price": [1.5, 2.5, 3, -0.5, 1.25]},
        {"weather": ["Good", "Average", "Bad", "Average", "Good"]},
        {"day": list("MTWTF"), "restocked": ["2025-03-03", None, None, "2025-03-06", "2025-03-07"]},
    ],
)
def test_other_columns_do_not_make_a_period_look_like_a_total(read, others):
    table = pd.DataFrame(others | {"sold": [4, 9, 6, 1, 7]})
    assert read(table.to_csv(index=False, float_format="%g"), "sold").mean == history(table, "sold").mean == approx(5.4)


@pytest.mark.parametrize("label", ["Day total", "All stores", "Zwischensumme", "Company", ""])
def test_dated_subtotals(read, label):
    days = [("2024-01-01", 10, 5), ("2024-01-02", 12, 6)]
    text = "Date,Item,Qty\n" + "".join(f"{d},Rye,{a}\n{d},Tea,{b}\n{d},{label},{a + b}\n" for d, a, b in days)
    with pytest.warns(eq.EquilibriaWarning, match="is a total"):
        assert read(text, per="day").mean == 16.5


@pytest.mark.parametrize(
    "rows",
    ["Jan,10 Feb,12 Mar,14 Q1,36 Apr,11 May,13 Q2,24", "Jan,22 1-Jan,10 2-Jan,12 Feb,5 1-Feb,2 2-Feb,3 Total,27"],
)
def test_subtotals_that_do_not_say_so(read, rows):
    with pytest.raises(eq.InputError, match="subtotals"):
        read("Month,Qty\n" + rows.replace(" ", "\n"), per="row" if "Total" in rows else None)


def test_the_column_of_dates(read):
    days = [("2024-01-01", "2024-01-01", 10), ("2024-01-01", "2024-01-02", 12), ("2024-01-08", "2024-01-08", 14)]
    rows = "".join(f"{a},{b},{sold}\n" for a, b, sold in days)
    assert read("Week Start,Date,Qty\n" + rows, per="day").mean == 12
    assert read("Booked,Paid,Qty\n" + rows, per="day", date_column="paid").mean == 12
    with pytest.warns(eq.EquilibriaWarning, match="For Paid, add date_column="):
        assert read("Booked,Paid,Qty\n" + rows, per="day").mean == 18
    assert read("Date,Qty\n02/01/2024,5\n01/02/2024,7\n13/02/2024,9\n").mean == 7


def test_pivot_tables(read):
    once = "Item,Date,Qty\nRye,2024-01-01,10\n,2024-01-02,12\nTea,2024-01-01,1\n,2024-01-02,2\n"
    with pytest.warns(eq.EquilibriaWarning, match="under Item are taken to repeat"):
        assert read(once, per="day", where="Item:Rye").mean == 11
    wide = "Item,2024-01-01,2024-01-02,Total\nRye,10,12,22\nTea,100,120,220\n"
    assert read(wide, "Rye").mean == history(pd.read_csv("sales.csv"), "Rye").mean == 11
    with pytest.raises(eq.InputError, match="Rye and Tea could each be"):
        read(wide)
    with pytest.raises(eq.InputError, match="looks like a total"):
        history(pd.Series([10, 12, 22], ["Jan", "Feb", "Total"]))
    with pytest.warns(eq.EquilibriaWarning, match='"Total" is a total, so it is no seller'):
        assert Scenarios(pd.DataFrame({"North": [1, 5], "South": [2, 2], "Total": [3, 7]})).names == ["North", "South"]


def test_returns_as_accounts_write_them(read):
    assert same(read(LONG + "2025-03-04,Rye,(4)\n2025-03-05,Tart,1-\n", per="day"), [22, 20, 2])


@pytest.mark.parametrize(
    ("text", "options", "mean"),
    [
        ("Period,2024-01-01,2024-01-02\nDate,Qty,Price\n2024-01-01,5,2\n2024-01-02,7,2\n", {"column": "Qty"}, 6),
        ("SKU,Item,Jan 2024,Feb 2024\n101,Rye,10,20\n102,Tea,3,4\n", {"column": "Rye"}, 15),
        (
            "Fair,Date,Qty\nA,2024-01-01,2\n,2024-01-02,30\nB,2024-01-03,9\n,2024-01-04,7\n",
            {"where": "Fair:B", "per": "row"},
            9,
        ),
        ("Last Sale Date,Posted,Qty\n2023-05-01,2024-01-01,5\n2023-05-02,2024-01-01,7\n", {"per": "day"}, 12),
        ("date,sold\n28/02/2023,4\n29/02/2023,5\n01/03/2023,6\n", {}, 5),
        ("date,sold\n2024-01-01,300\n2024-02-01,310\n", {"per": "month"}, 305),
    ],
)
def test_files_that_only_look_unusual(read, text, options, mean):
    assert read(text, **options).mean == approx(mean)


def test_the_margin_of_a_pandas_pivot(till):
    days = till.assign(day=till["When"].dt.date)
    pivot = days.pivot_table("Qty", "day", "Item", "sum", fill_value=0, margins=True)
    with pytest.raises(eq.InputError, match="looks like a total"):
        history(pivot["Rye"])
