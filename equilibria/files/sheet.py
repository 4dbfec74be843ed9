"""A .csv or .xlsx file as rows of text, and the header among them."""

import contextlib
import re
import unicodedata
import warnings
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from equilibria.errors import EquilibriaWarning, InputError, listing, suggestion
from equilibria.files.cells import Uncalculated
from equilibria.files.delimited import text_rows
from equilibria.files.numerals import readings
from equilibria.files.rows import Row, Rows
from equilibria.files.spans import Spans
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
_ESCAPE = re.compile("_x([0-9A-Fa-f]{4})_")
_NON_ASCII = bytes(range(0x80, 0x100))
_VISIBLE = bytes(range(0x21, 0x7F)).replace(b"'", b"")


@dataclass(frozen=True)
class Sheet:
    """The rows that hold anything, each without its trailing empty cells."""

    name: str
    rows: Rows
    delimiter: str
    argument: str = "table"  # How a user would pass it.
    hidden: int = 0  # Rows that a spreadsheet does not show. They are among `rows`.
    header_first: bool = False
    labels_from: int | None = None  # Columns from here on are a DataFrame's index.
    lines: str = "row"  # What its rows are in the file.
    columns_before: int = 0  # Those cut off on the left, which a column's position still counts.

    def where(self, row: Row) -> str:
        return self.line(row.number)

    def line(self, number: int) -> str:
        return f"{self.name}, {self.lines} {number}" if number else self.name

    def require_results(self, rows: Iterable[Row], columns: Iterable[int]) -> None:
        """Refuse formulas that were never calculated, where they matter."""
        for column in columns if self.rows.store.are(Uncalculated).any() else ():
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
        yield _sheet(path, *text_rows(decoded(data, path), path))
        return
    book = Workbook(data, path)
    first, *others = _candidates(book, title, suits)
    offer = f'Only the sheet "{first}" is read: add sheet=NAME for {listing(others, "or")}.'
    try:
        yield replace(_sheet(path, Rows.of(book.rows(first)), ","), hidden=book.inspect(first))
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
        if book.hidden:
            raise InputError(f"{book.path} shows no data. For a hidden sheet, add sheet={listing(book.hidden, 'or')}.")
        raise InputError(f"{book.path} is empty.")

    def suited(own: str) -> bool:
        try:
            return suits is not None and suits(_sheet(book.path, Rows.of(book.rows(own, 2 * _TITLES)), ","))
        except InputError:  # Its top is empty.
            return False

    if len(book.filled) == 1:
        return book.filled
    return list(filter(suited, book.filled)) or book.filled


def _sheet(path: Path, raw: Rows, delimiter: str) -> Sheet:
    rows = replace(raw, store=_all_cleaned(raw.store)).trimmed()
    if not rows.widths.any():
        raise InputError(f"{path} is empty.")
    empty = rows.widths == 0
    if not delimiter:  # A gap is written as "", unlike an empty line.
        empty &= (raw.widths != 1) | raw.column(0).filled
    return Sheet(str(path), rows.without(np.flatnonzero(empty)), delimiter, path.name)


def _all_cleaned(cells: Spans) -> Spans:
    """Only those are looked at that `cleaned` could change."""
    suspect = cells.filled & ~cells.bounded_by(_VISIBLE)
    if not cells.data.isascii():
        suspect |= cells.holding(_NON_ASCII)
    if b"_" in cells.data and b"_x" in cells.data:
        suspect |= cells.holding(b"_") & cells.holding(b"x")
    return cells.rewritten(np.flatnonzero(suspect), cleaned)


def cleaned(cell: str) -> str:
    if type(cell) is not str:  # A workbook has said what it is.
        return cell
    cell = _ESCAPE.sub(_unescaped, cell).replace("\r\n", "\n") if "_x" in cell else cell
    cell = (cell if cell.isascii() else unicodedata.normalize("NFC", cell.translate(_INVISIBLE))).strip()
    return cell[1:] if cell.startswith("'") and cell[1:].startswith(FORMULA_STARTS) else cell


def _unescaped(escape: re.Match[str]) -> str:
    """Excel writes a line break as _x000D_, and pandas passes that on. A letter needs no escape, so that is a name."""
    letter = chr(int(escape[1], 16))
    return letter if letter in " _" or unicodedata.category(letter) in ("Cc", "Cf", "Zs") else escape[0]
