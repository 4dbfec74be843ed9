"""Files as people save them give the clean file's result, or a message that names the place."""

import datetime
import itertools

import openpyxl
import pytest

import equilibria as eq
from equilibria.files.sales import series
from equilibria.files.sales.request import Request
from equilibria.files.sheet import opened

pytestmark = pytest.mark.filterwarnings("ignore:.*(is a guess|several rows for)")

SALES = [12.5, 980, 1250, 7]
CLEAN = "date,sales\n2024-01-01,12.5\n2024-01-02,980\n2024-01-03,1250\n2024-01-04,7\n"
GERMAN = "Umsätze, Köln\n\nDatum;Stück\n01.01.2024;12,5\n02.01.2024;980\n;\n03.01.2024;1.250\n04.01.2024;7\n"


def read_series(path, column=None):
    with opened(path) as sheet:
        return series.read_series(sheet, Request(column)).values


@pytest.fixture
def read(tmp_path):
    def read(content, column=None):
        (tmp_path / "sales.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_series(tmp_path / "sales.csv", column).tolist()

    return read


@pytest.mark.parametrize(
    "content",
    [
        *(CLEAN.encode(encoding) for encoding in ("utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32")),
        *(CLEAN.replace("\n", end) for end in ("\r\n", "\r", "\n\n", ",,\n")),
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", " ; "),
        "sep=;\n" + CLEAN.replace(",", ";"),
        "Shop 12, all year\n" + CLEAN,
        CLEAN.replace("date,sales\n", ""),
        CLEAN.replace("-", ""),
        CLEAN.replace("1250", '"1,250"'),
        CLEAN.replace("1250", "1\u202f250"),
        CLEAN.replace("date,sales", "날짜,판매량").encode("cp949"),
        GERMAN.encode("cp1252"),
        "Year,2024\n\n" + CLEAN,
        "date,2024\nJan,12.5\nFeb,980\nMar,1250\nApr,7\n",
        CLEAN.replace("sales", "sales,note").replace("980", "980,above average"),
        '# Exported: 2024-05-15\n""\nsales\n12.5\n980\n1250\n7',
        "kind,amount\nsales,12.5\nsales,980\nsales,1250\nsales,7\n",
        "12.5\n980\n1250\n7",
        "Sales\n12,5\n980\n1.250\n7\n",
        "12,5\n980\n1250\n7\n",
        "Week,Units\n1,12.5\n2,980\n3,1250\n4,7\n",
    ],
    ids=itertools.count(),
)
def test_the_same_sales(read, content):
    assert read(content) == SALES


@pytest.mark.parametrize(("name", "encoding"), [("판매량", "cp949"), ("Stück", "cp1252"), ("Größe", "cp1252")])
def test_a_named_column_in_a_code_page(read, name, encoding):
    assert read(f"price, {name.upper().replace('SS', 'ß')} \n3,4\n3,5\n".encode(encoding), name) == [4, 5]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ('sales\n980\n"1,250"\n', 'row 3: "1,250" could be 1250 or 1.25'),
        ("sales\n980\n1,250\n", 'row 3: "1,250" could be'),
        ("day;sales\n1;980\n2;1.250\n", 'row 3: "1.250" could be'),
        ("price,sales\n3,4\n3,5\n", "row 1: the columns price and sales could each be"),
        (CLEAN.replace("980", ""), "row 3 has a gap"),
        ("sales\nn/a\n3\n4\n", "row 2 has a gap"),
        ('sales\n3\n""\n4\n', "row 3 has a gap"),
        (CLEAN + "Total,2249.5\n", "row 6 looks like a total"),
        *((CLEAN + f"{label},24\n", "row 6 looks like a total") for label in ("", "2024 Total", "2024-01 Total", "Q1")),
        ("sales\n5\n7\n9\n3\n24\n", "row 6: 24 is the sum"),
        ("Store,42\n" + CLEAN.partition("\n")[2], "row 1 looks like a total or a heading"),
        ("store,sales\n101,n/a\n101,n/a\n101,5\n", "the columns store and sales"),
        ("id,sales\n1,12 pcs\n2,15 pcs\n", "the columns id and sales"),
        ("sales\nabout 980\n1250\n1100\n", 'row 2: "about 980"'),
        ("day,sales\nMon,\nTue,5\nWed,7\n", "row 2 has a gap"),
        ("date,sales\n2024-01-01,980\n2024-01-02,1.250\n", "could be 1250 or 1.25"),
        ("1 120\n2 135\n3 140\n", "a space seems"),
        ("sales\n5²\n4\n", "not a number"),
        ('shop,sales\n"A,60\n"B,70\nC,5\n', "row 2 cannot be read"),
        (CLEAN.replace("1250", "1,250"), "row 4 has more cells"),
        (CLEAN.replace("980", "-980"), "row 3: -980 is negative"),
        (CLEAN.replace("980", "98O"), 'row 3: "98O" is not a number'),
        (CLEAN.replace("980", '"980'), "row 3 cannot be read"),
        ("sales\n", "no numbers"),
        ("\n \n", "is empty"),
        (b"\x89PNG\r\n\x1a\n\x01\x02", "not a text file"),
        (b"PK\x03\x04 broken", "not a readable .xlsx"),
    ],
)
def test_what_is_unclear_is_refused(read, content, message):
    with pytest.raises(eq.InputError, match=f"sales.csv.*{message}"):
        read(content)


def test_an_empty_row_in_a_single_column_is_skipped_aloud(read):
    with pytest.warns(eq.EquilibriaWarning, match="row 3 is empty"):
        assert read("sales\n3\n\n4\n5\n") == [3, 4, 5]


def test_workbooks(tmp_path):
    book = openpyxl.Workbook()
    for row in [["Shop"], [], [None, "Date", "Sales"], *([None, datetime.date(2024, 1, 1), x] for x in (980, 1.125))]:
        book.active.append(row)
    book.save(tmp_path / "sales.xlsx")
    assert read_series(tmp_path / "sales.xlsx").tolist() == [980, 1.125]
    book.active.append([None, None, "=SUM(C4:C5)"])
    book.save(tmp_path / "sales.xlsx")
    with pytest.raises(eq.InputError, match="C6 has no saved result"):
        read_series(tmp_path / "sales.xlsx")


def test_an_oversized_file_is_not_opened(tmp_path):
    with (tmp_path / "sales.csv").open("wb") as file:
        file.truncate(10**9)
    with pytest.raises(eq.InputError, match="the limit is 200 MB"):
        read_series(tmp_path / "sales.csv")
