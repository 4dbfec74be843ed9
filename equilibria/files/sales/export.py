"""An export whose header and rows of data are known, and the dates of those rows."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from equilibria.files.column import Column, side_by_side
from equilibria.files.dates import day_named, is_date, without_time
from equilibria.files.rows import Row, Rows
from equilibria.files.sales.stamps import Stamps
from equilibria.files.sheet import Sheet, key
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


def is_usual_header(cell: str) -> bool:
    return bool(SALES.fullmatch(key(cell)) or CALENDAR.fullmatch(key(cell)))


@dataclass(frozen=True)
class Export:
    sheet: Sheet
    header: Row | None
    body: Rows
    per: str | None
    units: Row | None  # It lay between the header and the body.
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
        return self.heading(column) or str(self.position(column))

    def position(self, column: int) -> int:
        """As a user counts it: from 1, across the whole sheet."""
        return self.sheet.columns_before + column + 1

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
            name, span = key(self.heading(column)), self._span(column)
            other = span == "week" or _OTHER_DATE.search(name)
            full = self._top.column(column).filled.mean() > 0.9
            return not other, span == "day", span == self.per, bool(_SALE_DATE.fullmatch(name)), full

        merits = {column: merit(column) for column in range(self.width) if self.holds_dates(column)}
        return [column for column, own in merits.items() if own == max(merits.values())]

    @cached_property
    def date_columns(self) -> list[int]:
        """The one that dates the sales; or the year, with the month and any day, or with the week; or none."""
        best = self.date_candidates[:1]
        if best and (self.dated_by is not None or self._span(best[0]) in ("day", self.per)):
            return best
        names = [key(self.heading(column)) for column in range(self.width)]
        for parts in [("year", "month", "day"), *[("year", "week")] * (self.per == "week"), ("year", "month")]:
            columns = [names.index(part) for part in parts if part in names]
            if len(columns) == len(parts) and is_date(self._joined(self._top[:1], columns).at(0)):
                return columns
        return best

    def _span(self, column: int) -> str:
        return next(filter(None, map(day_named, self._as_dates(self._top, column).values))).span

    def dates(self, rows: Rows) -> Column[str]:
        """The text that should be the date of each of these rows of the body, without any time of day."""
        if len(rows) == len(self.body):
            return self._dates
        return self._dates.take(np.searchsorted(self.body.numbers, rows.numbers))

    @cached_property
    def _dates(self) -> Column[str]:
        if len(self.date_columns) > 1:
            return self._joined(self.body, self.date_columns)
        if self.date_columns:
            return self._as_dates(self.body, self.date_columns[0])
        return Column([""], np.zeros(len(self.body), int))

    def _joined(self, rows: Rows, columns: list[int]) -> Column[str]:
        parts = side_by_side([_without_times(rows, column) for column in columns])
        if key(self.heading(columns[1])) == "week":
            return parts.map(lambda own: f"{own[0]}-{'W' * own[1].isdigit()}{own[1]}")
        return parts.map("-".join)

    def _as_dates(self, rows: Rows, column: int) -> Column[str]:
        return _without_times(rows, column).map(self.stamps(column).spelt_out)

    def stamps(self, column: int) -> Stamps:
        return Stamps(self.heading(column), self.per, chosen=column == self.dated_by)


def _without_times(rows: Rows, column: int) -> Column[str]:
    cells = rows.column(column)
    return (cells.shortened(without_time) if b":" in cells.data else cells).texts
