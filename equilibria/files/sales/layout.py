"""The parts of an export: a title, the header, the rows of data, their dates, and a footer."""

import datetime
import itertools
import re
from dataclasses import dataclass
from functools import cached_property

from equilibria.errors import InputError
from equilibria.files.cells import Uncalculated
from equilibria.files.dates import days_named, is_date, without_time
from equilibria.files.numerals import readings
from equilibria.files.sheet import SUMMARY, Row, Sheet, key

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
    body: list[Row]
    dated_by: int | None = None  # The column of dates, if the user has named it.

    @cached_property
    def width(self) -> int:
        return max(len(row.cells) for row in [self.header or self.body[0], *self.body[:SAMPLED]])

    @cached_property
    def words(self) -> set[str]:
        """The cells of the body, but for the many that start and end with a digit."""
        return {cell for row in self.body for cell in row.cells if not (cell[:1].isdigit() and cell[-1].isdigit())}

    def heading(self, column: int) -> str:
        return self.header.cell(column) if self.header else ""

    def name(self, column: int) -> str:
        return self.heading(column) or str(column + 1)

    def sample(self, column: int) -> list[str]:
        return [row.cell(column) for row in self.body[:SAMPLED] if row.cell(column)]

    def holds_dates(self, column: int) -> bool:
        cells = [self._dated(cell, column) for cell in self.sample(column)]
        # A total may follow every single date.
        dated = sum(map(is_date, cells))
        return not SALES.fullmatch(key(self.heading(column))) and 0 < dated >= len(cells) / 2

    @cached_property
    def date_candidates(self) -> list[int]:
        """The columns of dates that are most likely to give the day of the sale."""
        if self.dated_by is not None:
            return [self.dated_by]

        def merit(column: int) -> tuple[bool, ...]:
            name, cells = key(self.heading(column)), [self._dated(cell, column) for cell in self.sample(column)]
            has_days = not days_named(filter(is_date, cells))[0].whole_month
            full = len(cells) > 0.9 * min(len(self.body), SAMPLED)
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

    def date(self, row: Row) -> str:
        """The text that should be the row's date, without any time of day."""
        if row.number not in self._dates:
            text = "-".join([self._dated(row.cell(column), column) for column in self.date_columns])
            self._dates[row.number] = without_time(text)
        return self._dates[row.number]

    @cached_property
    def _dates(self) -> dict[int, str]:
        return {}

    def _dated(self, cell: str, column: int) -> str:
        if _SERIAL.fullmatch(cell) and re.search("(^|_)dat(e|um)($|_)", key(self.heading(column))):
            return str(_DAY_ZERO + datetime.timedelta(float(cell)))
        return cell


def laid_out(sheet: Sheet, named: list[str]) -> Export:
    """`named` are headers that the user expects."""
    header, body = _header_and_body(sheet, named)
    if header:
        # Each page may repeat it, and a report may underline it.
        body = [row for row in body if row.cells != header.cells and not row.cell(0).startswith("---")]
    if not body:
        raise InputError(f"{sheet.name} has no numbers below its header.")
    body = body[: _footer_start(Export(sheet, header, body))]
    for row in body:
        if header and len(row.cells) > len(header.cells) and readings(row.cells[-1]):
            raise InputError(
                f"{sheet.where(row)} has more cells than the header. If a number holds a comma, put it in quotes."
            )
    return Export(sheet, header, body)


def _header_and_body(sheet: Sheet, named: list[str]) -> tuple[Row | None, list[Row]]:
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
    while start > 1 and not (any(map(_is_figure, body[start - 1].cells)) or is_date(export.date(body[start - 1]))):
        start -= 1
    longest = max(len(row.cell(0).split()) for row in body[:start][-SAMPLED:])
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
