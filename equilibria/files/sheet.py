"""A .csv or .xlsx file as rows of text, and the header among them."""

import contextlib
import csv
import io
import re
import unicodedata
import warnings
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from equilibria.errors import EquilibriaWarning, InputError, listing, suggestion
from equilibria.files.cells import MAX_CELLS, Typed, Uncalculated
from equilibria.files.numerals import readings
from equilibria.files.text import decoded, read_bytes
from equilibria.files.workbook import Workbook

# A spreadsheet runs a cell that starts with one of these, so text is written with an apostrophe first.
FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")

SUMMARY = re.compile(
    r"\b((grand |sub-?)?totals?|sum|(zwischen|gesamt)?summe|gesamt|average|avg|mean|ytd"
    r"|합계|총계|소계|일계|월계|계|총합|평균)\b",
    re.IGNORECASE,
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

    name: str
    rows: list[Row]
    delimiter: str
    argument: str = "table"  # How a user would pass it.
    hidden: int = 0  # Rows that a spreadsheet does not show. They are among `rows`.
    header_first: bool = False
    labels_from: int | None = None  # Columns from here on are a DataFrame's index.
    lines: str = "row"  # What its rows are in the file.

    def where(self, row: Row) -> str:
        return f"{self.name}, {self.lines} {row.number}" if row.number else self.name

    def require_results(self, rows: list[Row], columns: Iterable[int]) -> None:
        """Refuse formulas that were never calculated, where they matter."""
        for column in columns:
            for row in rows:
                if isinstance(cell := row.cell(column), Uncalculated):
                    raise InputError(
                        f"{self.where(row)}: the formula in {cell} has no saved result. "
                        "Open the file in a spreadsheet program and save it again."
                    )

    def header_naming(self, known: Callable[[str], bool]) -> int | None:
        """Which of the first rows has the most `known` cells. Those above it are a title."""
        wide = self.first_full_row()
        scores = [(sum(map(known, row.cells)) * (k >= wide), row.filled) for k, row in enumerate(self.rows[:_TITLES])]
        best = max(reversed(range(len(scores))), key=scores.__getitem__)
        if not scores[best][0]:
            return None
        cells = self.rows[best].cells
        if any(map(readings, cells)):
            return best
        return next(k for k, row in enumerate(self.rows) if row.cells == cells)  # Each page may repeat it.

    def first_full_row(self) -> int:
        """The first row that is about as wide as the table. Those above it are a title."""
        widths = sorted(row.filled for row in self.rows[:_SAMPLED])
        return next(index for index, row in enumerate(self.rows) if row.filled >= min(2, widths[len(widths) // 2]))


def key(header: str) -> str:
    """A header as a name: "Backorder Cost" is backorder_cost."""
    return re.sub(r"[\s_-]+", "_", unicodedata.normalize("NFKC", header).strip().casefold())


@contextlib.contextmanager
def opened(path: Path, title: str | int | None = None, suits: Callable[[Sheet], bool] | None = None) -> Iterator[Sheet]:
    """The file's sheet. In a workbook, it is the one with this title, or else the first whose top `suits`.

    If that sheet was a guess and the block refuses it, the error offers the others.
    """
    data = read_bytes(path)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path} is an old or password-protected Excel file. Save it as .xlsx or .csv.")
    if not data.startswith(b"PK\x03\x04"):
        if title is not None:
            raise InputError(f"{path} is a text file, and has no sheets. Leave out sheet=.")
        yield _sheet(path, *_text_rows(decoded(data, path), path))
        return
    book = Workbook(data, path)
    first, *others = _candidates(book, title, suits)
    offer = f'Only the sheet "{first}" is read: add sheet=NAME for {listing(others, "or")}.'
    try:
        yield replace(_sheet(path, book.rows(first), ","), hidden=book.inspect(first))
    except InputError as error:
        if others:
            raise InputError(f"{error} {offer}") from None
        raise
    if others:
        warnings.warn(f"{path} has several sheets. {offer}", EquilibriaWarning, 3)


def _candidates(book: Workbook, title: str | int | None, suits: Callable[[Sheet], bool] | None) -> list[str]:
    """The sheets that could be meant."""
    if title is not None:
        named = [own for own in book.titles if own == str(title)]
        named = named or [own for own in book.titles if key(own) == key(str(title))]
        if not named:
            raise InputError(f'{book.path} has no sheet "{title}". {suggestion(title, book.titles)}')
        return named
    if not book.filled:
        raise InputError(f"{book.path} is empty.")

    def suited(own: str) -> bool:
        try:
            return suits is not None and suits(_sheet(book.path, book.rows(own, 2 * _TITLES), ","))
        except InputError:  # Its top is empty.
            return False

    if len(book.filled) == 1:
        return book.filled
    return list(filter(suited, book.filled)) or book.filled


def _sheet(path: Path, raw: Iterable[tuple[int, list[str]]], delimiter: str) -> Sheet:
    rows = []
    for number, cells in raw:
        gap = cells == [""] and delimiter == ""  # Written as "", unlike an empty line.
        cells = list(map(cleaned, cells))
        while cells and not cells[-1]:
            cells.pop()
        if cells or gap:
            rows.append(Row(number, cells))
    if not any(row.cells for row in rows):
        raise InputError(f"{path} is empty.")
    if margin := min(next(k for k, cell in enumerate(row.cells) if cell) for row in rows if row.cells):
        rows = [Row(row.number, row.cells[margin:]) for row in rows]
    return Sheet(str(path), rows, delimiter, path.name)


def cleaned(cell: str) -> str:
    if isinstance(cell, Typed | Uncalculated):
        return cell
    cell = (cell if cell.isascii() else unicodedata.normalize("NFC", cell.translate(_INVISIBLE))).strip()
    return cell[1:] if cell.startswith("'") and cell[1:].startswith(FORMULA_STARTS) else cell


def _text_rows(text: str, path: Path) -> tuple[Iterator[tuple[int, list[str]]], str]:
    if hint := re.match(r'"?sep=(.)"?\n', text, re.IGNORECASE):
        delimiter, text = hint[1], text[hint.end() - 1 :]
    else:
        delimiter = _delimiter(text, path)
    if text.count("\n") + (text.count(delimiter) if delimiter else 0) > MAX_CELLS:
        raise InputError(f"{path} has more than {MAX_CELLS:,} cells, which is the limit. Split it.")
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
