"""The blocks into which empty columns divide a sheet, and whether two of them belong to one table."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from equilibria.files.cells import Uncalculated
from equilibria.files.dates import day_named, is_date
from equilibria.files.numerals import readings, with_minus_sign
from equilibria.files.rows import Row, Rows
from equilibria.files.sales.columns import numeric_columns
from equilibria.files.sales.export import CALENDAR, SAMPLED, Export, is_usual_header
from equilibria.files.sales.request import Request
from equilibria.files.sheet import SUMMARY, Sheet, key


@dataclass(frozen=True, eq=False)
class Block:
    """Adjacent columns, with the rows that hold anything in them. Rows are compared by their numbers in the file."""

    sheet: Sheet
    columns: range
    request: Request

    @property
    def numbers(self) -> np.ndarray:
        return self.sheet.rows.numbers

    @cached_property
    def header(self) -> Row:
        """The row most like a header. Where there is none, it is the first row of data."""
        start = self.sheet.header_naming(self._is_expected_header)
        return self.sheet.rows[self.sheet.first_full_row() if start is None else start]

    @property
    def has_expected_header(self) -> bool:
        return any(map(self._is_expected_header, self.header.cells))

    def _is_expected_header(self, cell: str) -> bool:
        return is_usual_header(cell) or key(cell) in self.request.expected_headers

    @cached_property
    def headers(self) -> set[str]:
        return {key(cell) for cell in self.header.cells if cell}

    @cached_property
    def _export(self) -> Export:
        rows = self.sheet.rows
        body = rows[rows.numbers > self.header.number]
        return Export(self.sheet, self.header, body or rows, self.request.per, units=None)

    @property
    def has_dates(self) -> bool:
        return bool(self._export.date_columns)

    @cached_property
    def has_days(self) -> bool:
        dates = map(day_named, self._export.dates(self._export.body).values)
        return any(date and date.span == "day" for date in dates)

    @property
    def has_periods(self) -> bool:
        return self.has_dates or any(map(CALENDAR.fullmatch, self.headers))

    @cached_property
    def repeats_dates(self) -> bool:
        dates = self._export.dates(self._export.body)
        return any(count > 1 and is_date(text) for text, count in zip(dates.values, dates.counts, strict=True))

    @cached_property
    def has_amounts(self) -> bool:
        return bool(numeric_columns(self._export))

    @cached_property
    def records(self) -> np.ndarray:
        """The numbers of the rows of data: those with a date or, without dates, with a number and no "Total"."""
        body = self._export.body
        if self.has_dates:
            return np.asarray(body.numbers[self._export.dates(body).each(is_date)])
        is_record = _have_numbers(body, len(self.columns)) if self.has_amounts else np.ones(len(body), bool)
        for positions in body.places(self._export.labels(SUMMARY.match)).values():
            is_record[positions] = False
        return np.asarray(body.numbers[is_record])

    @cached_property
    def has_gaps(self) -> bool:
        """Whether it skips rows, as a column of remarks does."""
        return bool((np.diff(self.numbers[self.numbers >= self.header.number]) > 1).any())

    def has_header_in(self, number: int) -> bool:
        """Whether that row could be its header."""
        if number == self.header.number:
            return True
        return any(not any(map(_is_data, row.cells)) for row in self.sheet.rows[self.numbers == number])

    def outlasts(self, other: "Block") -> bool:
        """Whether its data go on below the other's last row."""
        is_words = not (self.has_dates or self.has_amounts)
        records = self.records[:-1] if is_words else self.records  # The last words may be a footer.
        return bool(len(records) and records[-1] > other.numbers[-1])


def blocks_of(sheet: Sheet, request: Request) -> list[Block]:
    """From left to right. There are none unless an empty column divides the sheet."""
    if len(_used_columns(sheet.rows[:SAMPLED])) == sheet.rows.widths.max():
        return []
    used = _used_columns(sheet.rows)
    runs = np.split(used, np.flatnonzero(np.diff(used) > 1) + 1)
    if len(runs) == 1:
        return []
    spans = [range(run[0], run[-1] + 1) for run in runs]
    return [Block(cropped(sheet, columns), columns, request) for columns in spans]


def cropped(sheet: Sheet, columns: range) -> Sheet:
    return replace(sheet, rows=sheet.rows.within(columns), columns_before=columns.start)


def start_together(first: Block, second: Block) -> bool:
    """Without a header to go by, there is no telling that they do not."""
    if not (first.has_expected_header or second.has_expected_header):
        return True
    return first.has_header_in(second.header.number) or second.has_header_in(first.header.number)


def are_one_table(first: Block, second: Block) -> bool:
    """Whether the empty columns between them are only a spacer."""
    end_together = not (first.outlasts(second) or second.outlasts(first))
    return end_together and start_together(first, second)


def annotates(column: Block, table: Block) -> bool:
    """Whether it is a column that only some of the table's rows fill, with a remark, a discount or a total's label."""
    if len(column.columns) > 1 or column.outlasts(table) or not column.headers.isdisjoint(table.headers):
        return False
    if column.header.number == table.header.number:
        return column.has_gaps
    return _labels_totals(column, table)


def _labels_totals(column: Block, table: Block) -> bool:
    """Its words stand beside rows that are no data, or say "Total" down to the table's end."""
    beside = column.sheet.rows[np.isin(column.numbers, table.numbers[table.numbers > table.header.number])]
    if not beside or not all(map(SUMMARY.search, beside.column(0).texts.values)):
        return False
    return not np.isin(beside.numbers, table.records).any() or not table.outlasts(column)


def _used_columns(rows: Rows) -> np.ndarray:
    """A cell that is alone in its row does not count, since a title or a footer may stand in any column."""
    positions, columns = rows.filled_cells()
    has_company = np.bincount(positions)[positions] > 1
    return np.flatnonzero(np.bincount(columns[has_company]))


def _have_numbers(rows: Rows, width: int) -> np.ndarray:
    found = np.zeros(len(rows), bool)
    for cells in map(rows.column, range(width)):
        found |= cells.are(Uncalculated) | cells.shapes.each(lambda shape: bool(readings(with_minus_sign(shape))))
    return found


def _is_data(cell: str) -> bool:
    return bool(readings(cell)) or is_date(cell)
