"""The parts of an export: a title, the header, the rows of data, their dates, and a footer."""

import datetime
import itertools
import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from equilibria.errors import InputError
from equilibria.files.cells import Uncalculated
from equilibria.files.column import Column, side_by_side
from equilibria.files.dates import day_named, is_date, without_time
from equilibria.files.numerals import readings
from equilibria.files.rows import Row, Rows
from equilibria.files.sheet import SUMMARY, Sheet, key
from equilibria.files.spans import DIGITS, Spans

CALENDAR = re.compile(
    r"(date|day|week|month|quarter|year|period|time|datum|tag|날짜|일자|월|년|연도)(_?(no\.?|number))?"
)
SALES = re.compile(r"sales|demand|units(_sold)?|quantity|qty|sold|orders|판매량?|수요량?|수량")
MISSING = re.compile(r"n/?a|nan|null|none|-+|\?+|#[A-Z/0]+[!?]?", re.IGNORECASE)
SAMPLED = 2000

_OTHER_DATE = re.compile(
    "month|customer|first|last|ship|deliver|due|expir|birth|since|start|report|export|update|modif|print"
)
_SALE_DATE = re.compile("((sales?|order|invoice|transaction)_?)?(date|datum|day|날짜|일자)|created_at")
_SERIAL = re.compile(r"[2-6][0-9]{4}(\.[0-9]+)?")  # A spreadsheet's count of days, from 1954 to 2091.
_DAY_ZERO = datetime.date(1899, 12, 30)


@dataclass(frozen=True)
class Export:
    sheet: Sheet
    header: Row | None
    body: Rows
    dated_by: int | None = None  # The column of dates, if the user has named it.

    @cached_property
    def width(self) -> int:
        return max(len(self.header.cells) if self.header else 0, int(self._top.widths.max()))

    @cached_property
    def _top(self) -> Rows:
        return self.body[:SAMPLED]

    @cached_property
    def _words(self) -> Spans:
        """The cells of the body, but for the many that start and end with a digit."""
        return self.body.cells_among(np.flatnonzero(~self.body.store.bounded_by(DIGITS)))[0]

    def labels(self, test: Callable[[str], object]) -> set[str]:
        """The words in the body that pass a test, which must treat all digits alike."""
        return set(self._words[self._words.shapes.each(lambda shape: bool(test(shape)))].texts.values)

    def heading(self, column: int) -> str:
        return self.header.cell(column) if self.header else ""

    def name(self, column: int) -> str:
        return self.heading(column) or str(column + 1)

    def sample(self, column: int) -> Column[str]:
        """The first cells of a column that hold anything."""
        cells = self._top.column(column)
        return cells[cells.filled].texts

    def holds_dates(self, column: int) -> bool:
        dated = self._as_dates(self._top, column).each(is_date).sum()
        # A total may follow every single date.
        return not SALES.fullmatch(key(self.heading(column))) and 0 < dated >= self._top.column(column).filled.sum() / 2

    @cached_property
    def date_candidates(self) -> list[int]:
        """The columns of dates that are most likely to give the day of the sale."""
        if self.dated_by is not None:
            return [self.dated_by]

        def merit(column: int) -> tuple[bool, ...]:
            name, cells = key(self.heading(column)), self._as_dates(self._top, column)
            has_days = not next(filter(None, map(day_named, cells.values))).whole_month
            full = self._top.column(column).filled.mean() > 0.9
            return not _OTHER_DATE.search(name), has_days, bool(_SALE_DATE.fullmatch(name)), full

        merits = {column: merit(column) for column in range(self.width) if self.holds_dates(column)}
        return [column for column, own in merits.items() if own == max(merits.values())]

    @cached_property
    def date_columns(self) -> list[int]:
        """The one that dates the sales; or the year, the month and any day; or none."""
        if self.date_candidates:
            return self.date_candidates[:1]
        names = [key(self.heading(column)) for column in range(self.width)]
        parts = [names.index(part) for part in ("year", "month", "day") if part in names]
        for columns in (parts, parts[:2]):
            if {"year", "month"} <= set(names) and is_date("-".join(map(self.body[0].cell, columns))):
                return columns
        return []

    def dates(self, rows: Rows) -> Column[str]:
        """The text that should be the date of each of these rows of the body, without any time of day."""
        if len(rows) == len(self.body):
            return self._dates
        return self._dates.take(np.searchsorted(self.body.numbers, rows.numbers))

    @cached_property
    def _dates(self) -> Column[str]:
        parts = [self._as_dates(self.body, column) for column in self.date_columns]
        if len(parts) > 1:
            return side_by_side(parts).map("-".join)
        return parts[0] if parts else Column([""], np.zeros(len(self.body), int))

    def _as_dates(self, rows: Rows, column: int) -> Column[str]:
        return rows.column(column).shortened(without_time).texts.map(lambda cell: self._dated(cell, column))

    def _dated(self, cell: str, column: int) -> str:
        if _SERIAL.fullmatch(cell) and re.search("(^|_)dat(e|um)($|_)", key(self.heading(column))):
            return str(_DAY_ZERO + datetime.timedelta(float(cell)))
        return cell


def laid_out(sheet: Sheet, named: list[str]) -> Export:
    """`named` are headers that the user expects."""
    header, body = _header_and_body(sheet, named)
    if header:
        # Each page may repeat it, and a report may underline it.
        alike = body.column(len(header.cells) - 1).starting_with(header.cells[-1]).tolist() if header.cells else []
        repeats = [position for position in alike if body[position].cells == header.cells]
        body = body.without([*repeats, *body.column(0).starting_with("---")])
    if not body:
        raise InputError(f"{sheet.name} has no numbers below its header.")
    export = Export(sheet, header, body)
    if (end := _footer_start(export)) < len(body):
        export = replace(export, body=(body := body[:end]))
    for row in body[body.widths > len(header.cells)] if header else ():
        if readings(row.cells[-1]):
            raise InputError(
                f"{sheet.where(row)} has more cells than the header. If a number holds a comma, put it in quotes."
            )
    return export


def _header_and_body(sheet: Sheet, named: list[str]) -> tuple[Row | None, Rows]:
    # A small number is a column's position, which a row of data may well hold.
    rows, wanted = sheet.rows, {key(name) for name in named if not re.fullmatch("[0-9]{1,3}", name)}
    start = 0 if sheet.header_first else sheet.header_naming(lambda cell: key(cell) in wanted)
    if start is None:
        start = sheet.header_naming(lambda cell: bool(SALES.fullmatch(key(cell)) or CALENDAR.fullmatch(key(cell))))
        if start and _repeats_a_label(rows[start], rows[start - 1]):
            start = None
    if start is None:
        start = sheet.first_full_row()
        if not _is_label(rows[start]):
            return None, rows[start:]
        # Over a single column, a title is as wide as the header.
        while (
            start + 2 < len(rows)
            and len(rows[start + 1].cells) == 1
            and not re.search("[0-9]", rows[start + 1].cell(0))
            and _is_label(rows[start + 1])
        ):
            start += 1
    return rows[start], rows[start + 1 :]


def _repeats_a_label(row: Row, above: Row) -> bool:
    """A word that the row above has too is data, such as the kind of record."""
    return row.filled > 1 and len(above.cells) > 1 and not set(filter(None, row.cells)).isdisjoint(above.cells)


def _is_label(row: Row) -> bool:
    """Whether the row holds words alone: no number, no date and no mark of a missing value."""
    return row.filled > 0 and not any(
        _is_figure(cell) or is_date(cell) or re.fullmatch(r"[0-9][0-9 :T/.-]+|[0-9]\S*", cell) for cell in row.cells
    )


def _is_figure(cell: str) -> bool:
    return bool(readings(cell) or MISSING.fullmatch(cell) or isinstance(cell, Uncalculated))


def _footer_start(export: Export) -> int:
    """Where the closing remarks begin. A last period whose figure is missing is no remark, but a gap."""
    body = export.body
    start = len(body)
    if any(map(_is_figure, body[-1].cells)):
        return start
    last_dated = np.flatnonzero(export.dates(body).each(is_date)).max(initial=0)
    while start > last_dated + 1 and not any(map(_is_figure, body[start - 1].cells)):
        start -= 1
    longest = max(len(cell.split()) for cell in body[:start][-SAMPLED:].column(0))
    spaced = start > 1 and body[1].number - body[0].number > 1
    filled = [position for position in range(start - 1, len(body)) if body[position].filled]
    for above, position in itertools.pairwise(filled):
        row = body[position]
        text = " ".join(row.cells).strip()
        apart = row.number - body[above].number > 1 and not spaced
        prose = len(row.cell(0).split()) > max(longest, 2) or re.match(r"[#*©(]|\D+:", text) or SUMMARY.match(text)
        if apart or prose or export.date_columns:
            return above + 1
    return len(body)
