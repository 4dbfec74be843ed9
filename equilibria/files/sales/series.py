"""The amount sold in each period, with an account of how it was read."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from equilibria.errors import InputError, listing, plural, warn
from equilibria.files.dates import is_date
from equilibria.files.rows import Rows
from equilibria.files.sales.amounts import Amounts
from equilibria.files.sales.columns import guessed_column, named_column
from equilibria.files.sales.conditions import kept_rows
from equilibria.files.sales.export import Export
from equilibria.files.sales.layout import laid_out
from equilibria.files.sales.periods import days_of, repeated_date, summed
from equilibria.files.sales.pivots import filled_down, upright
from equilibria.files.sales.request import Request
from equilibria.files.sales.screening import without_totals
from equilibria.files.sales.tables import log_alone
from equilibria.files.sheet import Sheet

_CHOOSING = "add per=day to sum each day's rows, where=COLUMN:VALUE to keep only some, or per=row if each is a period"


class Series(NamedTuple):
    values: np.ndarray
    account: str


def read_series(sheet: Sheet, request: Request) -> Series:
    log, remarks = log_alone(sheet, request)
    try:
        values, account = _series(*upright(log, request))
    except InputError as error:
        raise InputError(" ".join([str(error), *remarks])) from None
    return Series(values, " ".join([account, *remarks]))


def _series(sheet: Sheet, request: Request) -> Series:
    export = laid_out(sheet, request)
    if request.date_column is not None:
        export = replace(export, dated_by=named_column(export, request.date_column))
    column = None
    if not request.count:
        column = guessed_column(export) if request.column is None else named_column(export, request.column)
    if request.summed or request.where:
        export, repeated = filled_down(export, column)
        if repeated:
            warn(f"{sheet.name}: empty cells under {listing(repeated)} are taken to repeat the label above.")
    rows = kept_rows(export, request.where)
    if request.summed and column is not None and export.date_columns:
        # A group's heading has neither a date nor an amount.
        rows = rows.without(np.flatnonzero(~rows.column(column).filled & ~export.dates(rows).each(is_date))) or rows
        _warn_of_unlabelled_rows(export, request)
    values = np.ones(len(rows)) if column is None else Amounts(export, request).of(rows, column)
    rows, values = without_totals(export, rows, column, values, request)
    if sheet.hidden and not request.where:
        warn(
            f"{sheet.name} has rows hidden by a filter ({sheet.hidden:,}), and they are read too. "
            "To choose rows, add where=COLUMN:VALUE, with per=day if a day has several."
        )
    remarks: list[str] = []
    if request.summed:
        values, remarks = summed(export, rows, values, request)
    elif request.per is None:
        _warn_of_rows_that_are_no_periods(export, rows)
    if sheet.lines == "column" and not export.date_columns:
        remarks.append(f'The periods run from "{rows[0].cell(0)}" to "{rows[-1].cell(0)}".')
    if export.units:
        remarks.append(f"Row {export.units.number} is taken as units.")
    if column is not None and request.blanks is not None:
        values, on_blanks = _with_blanks(export, rows, column, values, request.blanks)
        remarks += on_blanks
    elif export.width == 1:
        _warn_of_empty_rows(sheet, rows)
    return Series(values, " ".join([_account(export, column, request, values), *remarks]))


def _account(export: Export, column: int | None, request: Request, values: np.ndarray) -> str:
    what = "counted rows"
    if column is not None:
        heading = export.heading(column)
        what = f'read column "{heading}"' if heading else f"read column {export.position(column)}"
    if request.where:
        conditions = (f"{name} is {listing(wanted, 'or')}" for name, wanted in request.where.items())
        what += f" where {listing(conditions)}"
    unit = request.per if request.summed else "period"
    dates = f' by "{listing(map(export.name, export.date_columns))}"' if request.summed else ""
    periods = f"{len(values):,} {plural(str(unit), len(values))}{dates}"
    return f"{export.sheet.name}: {what}, over {periods}, with a mean of {values.mean():.6g}."


def _warn_of_rows_that_are_no_periods(export: Export, rows: Rows) -> None:
    if not export.date_columns:
        return
    name, days = export.sheet.name, set(days_of(export, export.body).values) - {None}
    if day := repeated_date(export, rows):
        warn(f"{name} has several rows for {day}, and each is taken as a period of its own: {_CHOOSING}.")
    elif len(days) > len(rows):
        warn(
            f"{name} has dates on which where= keeps no row ({len(days) - len(rows):,}). "
            "Add per=day to count them as 0, or per=row to skip them."
        )


def _warn_of_unlabelled_rows(export: Export, request: Request) -> None:
    """Some exports give an order's status on its first line only."""
    for name in request.where:
        column = named_column(export, name)
        if count := np.count_nonzero(~export.body.column(column).filled & export.dates(export.body).each(is_date)):
            warn(f"{export.sheet.name} has rows with no {export.name(column)} ({count:,}), which where= leaves out.")


def _with_blanks(
    export: Export, rows: Rows, column: int, values: np.ndarray, blanks: float
) -> tuple[np.ndarray, list[str]]:
    """With a period for each empty row of a single column, and a remark on all the empty cells."""
    _warn_of_blank_end(export, rows, column, blanks)
    added = _empty_rows(export, rows) if export.width == 1 else 0
    count = added + np.count_nonzero(~rows.column(column).filled)
    remarks = [f"Empty cells ({count:,}) are read as {blanks:g}."] if count else []
    return np.append(values, np.full(added, blanks)), remarks


def _warn_of_blank_end(export: Export, rows: Rows, column: int, blanks: float) -> None:
    """Without dates, rows below the last figure may belong to a longer list beside the log."""
    count = int(rows.column(column).filled[::-1].argmax())
    if count > 1 and not export.date_columns:
        warn(
            f"{export.sheet.name}: the last {count:,} rows have no date and no figure, and each counts as {blanks:g}. "
            "If they belong to another table, delete them."
        )


def _empty_rows(export: Export, rows: Rows) -> int:
    """How many lie between the header and the last row of data."""
    top = export.header or rows[0]
    numbers = export.sheet.rows.numbers
    steps = np.diff(numbers[(numbers >= top.number) & (numbers <= rows[-1].number)])
    if len(steps) > 2 and (steps == 2).all():
        warn(f"{export.sheet.name}: every second row is empty, and counts as a period. If not, leave out blanks=.")
    return int((steps - 1).sum())


def _warn_of_empty_rows(sheet: Sheet, rows: Rows) -> None:
    """In a single column, an empty row and a gap look the same."""
    if 0 < (skipped := rows[-1].number - rows[0].number + 1 - len(rows)) < len(rows) - 1:
        first = rows.numbers[np.argmax(np.diff(rows.numbers) > 1)] + 1
        warn(
            f"{sheet.name}, row {first} is empty and was skipped ({skipped:,} in all). "
            "Write 0 there, or add blanks=0, if it is a period without sales."
        )
