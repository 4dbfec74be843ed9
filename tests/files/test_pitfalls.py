"""Input that could be misread in silence, or refused for the wrong reason."""

import datetime
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

import equilibria as eq
from equilibria.newsvendor import Scenarios, history

pytestmark = pytest.mark.filterwarnings("error::equilibria.EquilibriaWarning")

TABLE = [[5, 50, 500], [6, 60, 600]]
DAYS = pd.Series(pd.date_range("2025-03-03", periods=4))


@pytest.fixture
def mean(cli):
    def mean(text, *column, **options):
        Path("sales.csv").write_text(text, "utf-8")
        return history("sales.csv", *column, **options).mean

    return mean


@pytest.mark.parametrize(
    ("sales", "column"),
    [
        (np.array(TABLE), 2),
        (TABLE, np.int64(2)),
        ([(datetime.date(2025, 3, 3), 50), (datetime.date(2025, 3, 4), 60)], 2),
        (np.ma.masked_equal(TABLE, 5), 2),
        (np.array([("a", 50), ("b", 60)], [("day", "U1"), ("sold", int)]), 2),
        (np.array([("a", 50), ("b", 60)], [("day", "U1"), ("sold", int)]), "sold"),
        ({"day": "ab", "sold": [50, 60]}, "sold"),
        ([50, 60], 1),
    ],
)
def test_a_column_of_an_array(sales, column):
    assert history(sales, column).values.tolist() == [50, 60]


@pytest.mark.parametrize(
    ("sales", "column", "message"),
    [
        (TABLE, 0, "count from 1 to 3"),
        (TABLE, -1, "count from 1 to 3"),
        (TABLE, 4, "count from 1 to 3"),
        (TABLE, "sold", 'no column "sold"'),
        (TABLE, 1.0, "a name or a position"),
        (TABLE, None, "position from 1"),
        ([[1, 2], [3]], 1, "not all of one length"),
        (np.ma.masked_equal([10, 12, 9999], 9999), None, "Entry 3 .* gap"),
        (np.ma.masked_equal(TABLE, 60), 2, "Entry 2 .* gap"),
        (list(np.ma.masked_equal(TABLE, 60)), 2, "Entry 2 .* gap"),
        ([1, np.ma.masked], None, "Entry 2 .* gap"),
        ([1, 10**400], None, "cannot be read as numbers"),
        (pd.Series([np.timedelta64(1, "D")] * 2, ["a", "b"], object), None, "not a number"),
    ],
)
def test_an_array_that_is_unclear(sales, column, message):
    with pytest.raises(eq.InputError, match=message):
        history(sales, column)


@pytest.mark.parametrize(
    ("values", "what"),
    [
        (DAYS, "dates"),
        (DAYS.dt.tz_localize("UTC"), "dates"),
        (DAYS.astype("category"), "dates"),
        (DAYS.to_numpy("datetime64[D]"), "dates"),
        (DAYS.diff().dropna(), "durations"),
        ([1.5, np.timedelta64(3, "ns")], "durations"),
        (np.array([1 + 2j, 3]), "complex"),
    ],
)
def test_what_is_no_amount(values, what):
    with pytest.raises(eq.InputError, match=what):
        history(values)
    with pytest.raises(eq.InputError, match=what):
        Scenarios([[value, value] for value in values])


def test_a_masked_scenario():
    with pytest.raises(eq.InputError, match=r"Row 2, column 2 .* masked"):
        Scenarios(np.ma.masked_equal(TABLE, 60))


def log(label):
    return f"Date,Item,Qty\n2025-03-03,Rye loaf,1\n2025-03-04,{label},5\n2025-03-05,Rye loaf,6\n"


@pytest.mark.parametrize("label", ["Rye loaf_x000D_", "Rye_x000d__x000A_loaf", "Rye_x0020_loaf", "_x0009_Rye loaf"])
def test_excels_escapes(mean, label):
    options = {"per": "day", "where": "Item:Rye loaf"}
    assert mean(log(label), **options) == 4
    pd.read_csv("sales.csv").to_excel("sales.xlsx", index=False)
    assert history("sales.xlsx", **options).mean == history(pd.read_excel("sales.xlsx"), **options).mean == 4


def test_a_name_that_only_looks_like_an_escape(mean):
    assert mean(log("A_x1234_B").replace("Rye loaf", "A\u1234B"), per="row", where="Item:A_x1234_B") == 5


@pytest.mark.parametrize(
    "label", ["Rye lo\xadaf", "Rye\u2060loaf", "Rye loaf\ufe0f", "Rye loaf_x0007_", "\x1b[31mrye loaf\x1b[0m"]
)
def test_a_label_that_prints_like_the_one_wanted(mean, label):
    with pytest.warns(eq.EquilibriaWarning, match=r"row 3: where= leaves out the Item .*\\.*do not print"):
        assert mean(log(label), per="row", where="Item:Rye loaf") == 3.5
    with pytest.raises(eq.InputError, match="differs by characters that do not print"):
        mean(log(label).replace("Rye loaf,", "Tea,"), where="Item:Rye loaf")


@pytest.mark.parametrize("dtype", ["float32", "Float32", "float64"])
def test_where_on_floats(dtype):
    table = pd.DataFrame({"size": pd.array([0.1, 0.7 + 0.1, 0.1], dtype), "sold": [4, 9, 6]})
    for frame in (table, table.astype({"size": "category"}), table.set_index("size")):
        for size, sold in ((0.1, 5), (table["size"][0], 5), (table["size"][:1], 5), (table["size"].tolist()[1], 9)):
            assert history(frame, "sold", where={"size": size}).mean == sold


@pytest.mark.parametrize(
    "rows",
    [
        '2025-03-03,"Rye,2\n2025-03-04,Tea,3\n2025-03-05,Pizza 12",4\n2025-03-06,Rye,6\n',
        '2025-03-03,Rye,6\n2025-03-04,",3\n2025-03-05,",4',
    ],
)
def test_a_quoted_cell_that_swallows_rows(mean, rows):
    with pytest.warns(eq.EquilibriaWarning, match="a quoted cell runs on to row 4"):
        assert mean("Date,Item,Qty\n" + rows) == 5


def test_a_cell_of_several_lines_is_no_row(mean):
    assert mean('Date,Address,Qty\n2025-03-03,"12 Main St, Apt 3\nSpringfield, IL",4\n2025-03-04,"a\n\nb",6\n') == 5


def two_days(header, first, second, delimiter=";"):
    return f"Date;Qty;{header}\n2025-03-03;{first}\n2025-03-04;{second}\n".replace(";", delimiter)


def test_another_column_settles_the_decimal_mark(mean):
    assert mean(two_days("Price", '"1,250";0.95', '"1,350";2', ","), "Qty") == 1300
    assert mean(two_days("Price", "1.250;0,95 €", "1.350;"), "Qty") == 1300
    assert mean(two_days("Price", "1,250;0,95", "1,750;2"), "Qty") == 1.5
    assert mean(two_days("Price", "1.250;0,95", "1.750;2"), "Qty", decimal="point") == 1.5
    assert Scenarios(pd.DataFrame({"North": ["1,250"], "South": ["2.5"]})).table.tolist() == [[1250, 2.5]]
    with pytest.warns(eq.EquilibriaWarning, match='the point in "1.250" is taken to group thousands'):
        assert mean(two_days("Price", "1.250;0,95", "1.350;2", "\t"), "Qty") == 1300


@pytest.mark.parametrize(
    ("header", "first", "second"),
    [("Time", "8.30", "9.15"), ("Item No", "1.2", "1.3"), ("Note", "1.5", "late"), ("Price;Cost", "0.95;0,5", "1;1")],
)
def test_columns_that_settle_nothing(mean, header, first, second):
    with pytest.raises(eq.InputError, match="could be 1250 or 1"):
        mean(two_days(header, f"1.250;{first}", f"1.350;{second}"), "Qty")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("sold\n4\n5\0\n6\n", "row 3 has a NUL byte"),
        ("sold\r\n4\r\n5\0\r\n60\r\n", "row 3 has a NUL byte"),
        ("sold\n4\n6\n" + "\0" * 101, "row 4 has a NUL byte"),
        ("sold\n4\x02\n", "row 2 has the control character 0x02"),
    ],
)
def test_a_byte_that_is_no_text(mean, text, message):
    with pytest.raises(eq.InputError, match=message):
        mean(text)


def test_workbooks_that_are_not_empty(cli):
    book = openpyxl.Workbook()
    book.create_sheet("Data").append([4])
    book["Data"].sheet_state = "hidden"
    book.save("plain.xlsx")
    with pytest.raises(eq.InputError, match="For a hidden sheet, add sheet=Data"):
        history("plain.xlsx")
    assert history("plain.xlsx", sheet="Data").mean == 4
    usual, strict = b"schemas.openxmlformats.org/spreadsheetml/2006/main", b"purl.oclc.org/ooxml/spreadsheetml/main"
    with zipfile.ZipFile("plain.xlsx") as source, zipfile.ZipFile("strict.xlsx", "w") as copy:
        for name in source.namelist():
            copy.writestr(name, source.read(name).replace(usual, strict))
    with pytest.raises(eq.InputError, match=r"Strict Open XML.*Save it as"):
        history("strict.xlsx")
