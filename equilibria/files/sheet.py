"""A .csv or .xlsx file as rows of text, and the header among them."""

import contextlib
import csv
import io
import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from equilibria.errors import InputError
from equilibria.files.numerals import Typed, readings
from equilibria.files.text import decoded, read_bytes
from equilibria.files.workbook import workbook_rows

MAX_CELLS = 20_000_000
# A spreadsheet runs a cell that starts with one of these, so text is written with an apostrophe first.
FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")

SUMMARY = re.compile(
    r"\b((grand |sub-?)?totals?|sum|summe|gesamt|average|avg|mean|ytd|합계|총계|소계|계|총합|평균)\b", re.IGNORECASE
)

_SAMPLED = 200
_TITLES = 20
_INVISIBLE = dict.fromkeys([0x200B, 0x200E, 0x200F, 0xFEFF])


class Row(NamedTuple):
    number: int  # As a spreadsheet or an editor shows it.
    cells: list[str]

    def cell(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""

    @property
    def filled(self) -> int:
        return len(self.cells) - self.cells.count("")


@dataclass(frozen=True)
class Sheet:
    """The rows that hold anything, each without its trailing empty cells."""

    path: Path
    rows: list[Row]
    delimiter: str

    def where(self, row: Row) -> str:
        return f"{self.path}, row {row.number}"

    def header_naming(self, known: Callable[[str], bool]) -> int | None:
        """Which of the first rows has the most `known` cells. Those above it are a title."""
        wide = self.first_full_row()
        scores = [(sum(map(known, row.cells)) * (k >= wide), row.filled) for k, row in enumerate(self.rows[:_TITLES])]
        best = max(reversed(range(len(scores))), key=scores.__getitem__)
        return best if scores[best][0] else None

    def first_full_row(self) -> int:
        """The first row that is about as wide as the table. Those above it are a title."""
        widths = sorted(row.filled for row in self.rows[:_SAMPLED])
        return next(index for index, row in enumerate(self.rows) if row.filled >= min(2, widths[len(widths) // 2]))


def key(header: str) -> str:
    """A header as a name: "Backorder Cost" is backorder_cost."""
    return re.sub(r"[\s_-]+", "_", unicodedata.normalize("NFKC", header).strip().casefold())


def read_sheet(path: Path) -> Sheet:
    data = read_bytes(path)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path} is an old or password-protected Excel file. Save it as .xlsx or .csv.")
    if data.startswith(b"PK\x03\x04"):
        raw, delimiter = workbook_rows(data, path), ","
    else:
        raw, delimiter = _text_rows(decoded(data, path), path)
    rows, count = [], 0
    for number, cells in raw:
        if (count := count + len(cells)) > MAX_CELLS:
            raise _too_many_cells(path)
        gap = cells == [""] and delimiter == ""  # Written as "", unlike an empty line.
        cells = [cell if isinstance(cell, Typed) else _clean(cell) for cell in cells]
        while cells and not cells[-1]:
            cells.pop()
        if cells or gap:
            rows.append(Row(number, cells))
    if not any(row.cells for row in rows):
        raise InputError(f"{path} is empty.")
    if margin := min(next(k for k, cell in enumerate(row.cells) if cell) for row in rows if row.cells):
        rows = [Row(row.number, row.cells[margin:]) for row in rows]
    return Sheet(path, rows, delimiter)


def _too_many_cells(path: Path) -> InputError:
    return InputError(f"{path} has more than {MAX_CELLS:,} cells, which is the limit. Split it.")


def _clean(cell: str) -> str:
    cell = (cell if cell.isascii() else unicodedata.normalize("NFC", cell.translate(_INVISIBLE))).strip()
    return cell[1:] if cell.startswith("'") and cell[1:].startswith(FORMULA_STARTS) else cell


def _text_rows(text: str, path: Path) -> tuple[Iterator[tuple[int, list[str]]], str]:
    if hint := re.match(r'"?sep=(.)"?\n', text, re.IGNORECASE):
        delimiter, text = hint[1], text[hint.end() - 1 :]
    else:
        delimiter = _delimiter(text, path)
    if text.count("\n") + (text.count(delimiter) if delimiter else 0) > MAX_CELLS:
        raise _too_many_cells(path)
    return _split(text, delimiter, path), delimiter


def _split(text: str, delimiter: str, path: Path) -> Iterator[tuple[int, list[str]]]:
    start, lines = 1, list[str]()
    try:
        reader = csv.reader(io.StringIO(text), delimiter=delimiter or "\x1f", skipinitialspace=True)
        for cells in reader:
            # A quote left open swallows every later row in silence.
            if reader.line_num > start:
                lines = lines or text.split("\n")
                own = [line.rstrip(" ") + "\n" for line in lines[start - 1 : reader.line_num]]
                try:
                    list(csv.reader(own, reader.dialect, strict=True))
                except csv.Error:
                    raise csv.Error("a quotation mark is not closed") from None
            yield start, _rejoined(cells, delimiter)
            start = reader.line_num + 1
    except (csv.Error, ValueError) as error:
        raise InputError(f"{path}, row {start} cannot be read: {error}.") from None


def _rejoined(cells: list[str], delimiter: str) -> list[str]:
    """Mend cells such as normal(100,20) that were typed without quotes, and so cut at the delimiter."""
    if delimiter == "\t" or not re.search(r"[(\[]", "".join(cells)):
        return cells
    joined: list[str] = []
    pending: list[str] = []
    depth = 0
    for cell in cells:
        pending.append(cell)
        if depth or re.match(r"\w*[(\[]", cell):
            depth += cell.count("(") + cell.count("[") - cell.count(")") - cell.count("]")
        if depth <= 0:
            joined.append(delimiter.join(pending))
            pending, depth = [], 0
    return joined + pending


def _delimiter(text: str, path: Path) -> str:
    """The one that gives the most rows of one width. Empty for a single column."""
    start = text[:1_000_000]

    def sample(delimiter: str) -> list[list[str]]:
        rows: list[list[str]] = []
        with contextlib.suppress(InputError):
            rows += islice((cells for _, cells in _split(start, delimiter, path) if "".join(cells).strip()), _SAMPLED)
        return rows

    scores = {}
    for delimiter in "\t;|,":
        widths = Counter(map(len, sample(delimiter)))
        scores[delimiter] = max((count for width, count in widths.items() if width > 1), default=0)
    best = max(scores, key=scores.__getitem__)
    lines = [",".join(cells).strip() for cells in sample(best)]
    if not scores[best]:
        return "," if len(lines) == 0 else ""
    if best == ",":
        # In one column of numbers such as 12,5 the commas divide no header, or only some rows.
        first = next((index for index, line in enumerate(lines) if readings(line)), None)
        if first is not None and 2 * sum(bool(readings(line)) for line in lines[first:]) > len(lines) - first:
            table = lines[max(first - 1, 0) :]
            if "," not in table[0] or (first == 0 and not all("," in line for line in table)):
                return ""
    return best
