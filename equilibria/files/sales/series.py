"""The amount sold in each period, with an account of how it was read."""

import itertools
import math
import re
import warnings
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from equilibria.errors import EquilibriaWarning, InputError, listing, plural
from equilibria.files.dates import days_named, is_date, read_dates, without_time
from equilibria.files.numerals import Numerals, readings
from equilibria.files.reading import Reading, require_one_of
from equilibria.files.sales.columns import guessed_column, kept_rows, named_column, numeric_columns, why_not_sales
from equilibria.files.sales.layout import MISSING, Export, laid_out
from equilibria.files.sales.periods import by_period
from equilibria.files.sales.pivots import filled_down, upright
from equilibria.files.sales.totals import find_totals, unnamed_subtotal, unnamed_total
from equilibria.files.sheet import SUMMARY, Row, Sheet, key

_LARGEST = 1e100
_NO_PERIOD = "looks like a total or a heading, not a period."
_CHOOSING = "add per=day to sum each day's rows, where=COLUMN:VALUE to keep only some, or per=row if each is a period"


@dataclass(frozen=True)
class Request:
    """What to take from an export: the arguments of `history`."""

    column: str | None = None
    per: str | None = None
    count: bool = False
    where: Mapping[str, list[Any]] = field(default_factory=dict)
    date_column: str | None = None
    reading: Reading = field(default_factory=Reading)

    def __post_init__(self) -> None:
        require_one_of("per", self.per, "day", "week", "month", "row")
        if self.count and self.column is not None:
            raise InputError(f'Give the column "{self.column}" to sum it, or count=true to count rows, but not both.')
        if self.count and not self.summed:
            raise InputError("count=true counts the rows of each period, so it needs per=day, per=week or per=month.")

    @property
    def summed(self) -> bool:
        return self.per not in (None, "row")

    @property
    def named(self) -> list[str]:
        return [*([] if self.column is None else [self.column]), *self.where]

    def is_met_by(self, top: Sheet) -> bool:
        """Whether a sheet that starts like this has the named columns, over rows of data."""
        wanted = set(map(key, self.named))
        heads = [k for k, row in enumerate(top.rows) if wanted and wanted <= set(map(key, row.cells))]
        below = top.rows[heads[0] + 1 :] if heads else []
        return any(readings(cell) or is_date(cell) for row in below for cell in row.cells) or len(below) > 1


class Series(NamedTuple):
    values: np.ndarray
    account: str


def read_series(sheet: Sheet, request: Request) -> Series:
    sheet = upright(sheet, request.named)
    export = laid_out(sheet, request.named)
    if request.date_column is not None:
        export = replace(export, dated_by=named_column(export, request.date_column))
    if request.summed or request.where:
        export, repeated = filled_down(export)
        if repeated:
            _warn(f"{sheet.name}: empty cells under {listing(repeated)} are taken to repeat the label above.")
    column = None
    if not request.count:
        column = guessed_column(export) if request.column is None else named_column(export, request.column)
    rows = kept_rows(export, request.where)
    values = np.ones(len(rows)) if column is None else _numbers(export, rows, column, request)
    rows, values = _without_totals(export, rows, column, values, request.per)
    if sheet.hidden and not request.where:
        _warn(
            f"{sheet.name} has rows hidden by a filter ({sheet.hidden:,}), and they are read too. "
            "To choose rows, add where=COLUMN:VALUE, with per=day if a day has several."
        )
    labels = {cell for row in rows for cell in row.cells} if request.count else ()
    if label := next(filter(SUMMARY.fullmatch, labels), None):
        _warn(f'{sheet.name} has rows that say "{label}", and they are counted too. To choose rows, add where=.')
    remarks: list[str] = []
    if request.summed:
        values, remarks = _summed(export, rows, values, request)
    elif request.per is None:
        _warn_of_rows_that_are_no_periods(export, rows)
    if export.width == 1:
        _warn_of_empty_rows(sheet, rows)
    return Series(values, " ".join([_account(export, column, request, values), *remarks]))


def read_columns(sheet: Sheet, reading: Reading) -> tuple[list[str] | None, np.ndarray]:
    """Every column of sales, side by side, with their headers if they all have one."""
    export, request = laid_out(upright(sheet, []), []), Request(reading=reading)
    found = {}
    for column in numeric_columns(export):
        if not (why_not_sales(export, column) or SUMMARY.fullmatch(export.heading(column))):
            values = _numbers(export, export.body, column, request)
            strays = itertools.compress(export.body, np.logical_or(*find_totals(export, export.body, column, values)))
            if stray := next(strays, None) or unnamed_total(export.body, column, values):
                raise InputError(f"{sheet.where(stray)} {_NO_PERIOD} Delete it, or give it a date.")
            # An index without a header would pass for one more seller.
            if export.heading(column) or len(values) < 4 or (np.diff(values) != 1).any():
                found[column] = values
    if not found:
        raise InputError(f"{sheet.name} has no column of sales: any numbers in it only count or name the rows.")
    names = [str(export.heading(column)) for column in found]
    if twice := [name for name in names if name and names.count(name) > 1]:
        raise InputError(f'{sheet.name} has two columns named "{twice[0]}". Rename one.')
    if day := _repeated_date(export, export.body):
        _warn(f"{sheet.name} has several rows for {day}. Each row is taken as a period, and each column as a seller.")
    return names if all(names) else None, np.column_stack(list(found.values()))


def _numbers(export: Export, rows: list[Row], column: int, request: Request) -> np.ndarray:
    sheet = export.sheet
    sheet.require_results(rows, [column])
    if len(rows) > 2 and all(row.cell(column).startswith(f"{k} ") for k, row in enumerate(rows, 1)):
        raise InputError(f"{sheet.where(rows[0])}: a space seems to divide two columns. Use commas or tabs.")
    numerals = Numerals(
        map(_signed, {row.cell(column) for row in export.body}), sheet.delimiter, request.reading.decimal
    )
    known: dict[str, float] = {}
    for row in rows:
        if (text := row.cell(column)) not in known:
            known[text] = _value(text, numerals, sheet.where(row))
            if known[text] < 0 and not request.summed:
                netting = ", or add per=day if it is a return" if export.date_columns else ""
                raise InputError(f"{sheet.where(row)}: {text} is negative. Correct it or delete the row{netting}.")
    return np.array([known[row.cell(column)] for row in rows])


def _signed(text: str) -> str:
    """Accounts write a return as (2) or as 2-."""
    negative = re.fullmatch(r"\((.+)\)|(.+)-", text)
    return f"-{negative[1] or negative[2]}" if negative else text


def _value(text: str, numerals: Numerals, where: str) -> float:
    if not text or MISSING.fullmatch(text):
        raise InputError(f"{where} has a gap. Write 0 if nothing was sold, or delete the row if the figure is unknown.")
    plain = numerals.plain(_signed(text), where)
    if plain is None or not abs(float(plain)) <= _LARGEST:
        raise InputError(f'{where}: "{text:.60}" is not a number that can be used.')
    return float(plain)


def _without_totals(
    export: Export, rows: list[Row], column: int | None, values: np.ndarray, per: str | None
) -> tuple[list[Row], np.ndarray]:
    """Once `per` says what a period is, totals are left out. Until then they are refused."""
    where = export.sheet.where
    totals, strays = find_totals(export, rows, column, values)
    # A table in memory has no headings, and a column that is mostly empty, or not the first, may date something else.
    leads = export.date_columns[:1] in ([], [int(column == 0)]) and 2 * strays.sum() < len(rows)
    if strays.any() and per != "row" and (per or (leads and not export.sheet.header_first)):
        remedy = "give it a date" if per else "add per=row if it is one"
        raise InputError(f"{where(rows[int(strays.argmax())])} {_NO_PERIOD} Delete it, or {remedy}.")
    if totals.any() and per is None:
        raise InputError(f"{where(rows[int(totals.argmax())])} {_NO_PERIOD} Add per=row to leave totals out.")
    if per is None and column is not None and (row := unnamed_total(rows, column, values)):
        doubt = (
            f"{where(row)}: {row.cell(column)} is the sum of the other rows, so it looks like a total. "
            "Delete the row, or add per=row if it is a real period."
        )
        if not export.sheet.header_first:
            raise InputError(doubt)
        _warn(doubt)
    periods, sales = list(itertools.compress(rows, ~totals)), values[~totals]
    if column is not None and (per is None or totals.any()) and (row := unnamed_subtotal(periods, column, sales)):
        raise InputError(f"{where(row)} is the sum of the rows beside it, as are others like it. Delete the subtotals.")
    if totals.any():
        _warn(f"{where(rows[int(totals.argmax())])} is a total, and is left out ({totals.sum():,} in all).")
    return periods, sales


def _summed(export: Export, rows: list[Row], values: np.ndarray, request: Request) -> tuple[np.ndarray, list[str]]:
    sheet, per = export.sheet, str(request.per)
    if not export.date_columns:
        sheet.require_results(rows, range(export.width))
        raise InputError(f"{sheet.name} has no column of dates, such as 2025-03-31, which per={per} needs.")
    if others := export.date_candidates[1:]:
        _warn(
            f'{sheet.name} is dated by "{export.name(export.date_columns[0])}". '
            f"For {listing(map(export.name, others), 'or')}, add date_column=NAME."
        )
    dated = [row for row in export.body if is_date(export.date(row))]
    dates = read_dates([export.date(row) for row in dated], request.reading.dates, lambda k: sheet.where(dated[k]))
    monthly = dates[0].whole_month
    if unlike := next((row for row, date in zip(dated, dates, strict=True) if date.whole_month != monthly), None):
        raise InputError(f"{sheet.where(unlike)} mixes months with days. If the months are subtotals, delete them.")
    # Jan-01, Jan-02 and so on read as the Januaries of one year after another.
    changes = [(date.day, later.day) for date, later in itertools.pairwise(dates) if date != later]
    if monthly and 2 * sum(day.month == later.month for day, later in changes) > len(changes):
        raise InputError(f'{sheet.where(dated[0])}: "{export.date(dated[0])}" is a day with no year, which per= needs.')
    if monthly and per != "month":
        raise InputError(f"{sheet.name} has months for dates, so it cannot be read per {per}. Use per=month.")
    day_of = {row.number: date.day for row, date in zip(dated, dates, strict=True)}
    sold = dict.fromkeys(day_of.values(), 0.0)
    for row, value in zip(rows, values.tolist(), strict=True):
        sold[day_of[row.number]] += value
    periods, partial = by_period(sold, "day" if monthly else per)
    if not periods:
        raise InputError(f"{sheet.name} runs from {min(sold)} to {max(sold)}, which holds no whole {per}. Use per=day.")
    step = min((later - day).days for day, later in itertools.pairwise(sorted(sold))) if len(sold) > 2 else 0
    if step >= {"day": 7, "week": 28}.get(per, math.inf):
        _warn(f"{sheet.name} has dates at least {step} days apart, so a row may hold more than a {per}'s sales.")
    remarks = [f"Left out: {partial} partial {plural(per, partial)}."] if partial else []
    if returns := np.count_nonzero(values < 0):
        remarks.append(f"Negative rows ({returns:,}) are taken off as returns.")
    sums = np.array([float(f"{amount:.14g}") for amount in periods.values()])  # So that 0.1 + 0.2 is 0.3.
    if (sums < 0).any():
        first = list(periods)[int((sums < 0).argmax())]
        _warn(
            f"{sheet.name}: returns exceed sales in the {per} of {first}, which counts as 0 "
            f"({np.sum(sums < 0):,} in all)."
        )
    return np.maximum(sums, 0), remarks


def _account(export: Export, column: int | None, request: Request, values: np.ndarray) -> str:
    what = "counted rows"
    if column is not None:
        what = f'read column "{export.heading(column)}"' if export.heading(column) else f"read column {column + 1}"
    if request.where:
        conditions = (f"{name} is {listing(wanted, 'or')}" for name, wanted in request.where.items())
        what += f" where {listing(conditions)}"
    unit = request.per if request.summed else "period"
    dates = f' by "{listing(map(export.name, export.date_columns))}"' if request.summed else ""
    periods = f"{len(values):,} {plural(str(unit), len(values))}{dates}"
    return f"{export.sheet.name}: {what}, over {periods}, with a mean of {values.mean():.6g}."


def _repeated_date(export: Export, rows: list[Row]) -> str | None:
    dates = list(filter(is_date, map(export.date, rows)))
    days = days_named(dates)
    repeated = (day for day, count in Counter(days).items() if count > 1)
    return next((without_time(dates[days.index(day)]) for day in repeated), None)


def _warn_of_rows_that_are_no_periods(export: Export, rows: list[Row]) -> None:
    if not export.date_columns:
        return
    name, days = export.sheet.name, set(days_named(filter(is_date, map(export.date, export.body))))
    if day := _repeated_date(export, rows):
        _warn(f"{name} has several rows for {day}, and each is taken as a period of its own: {_CHOOSING}.")
    elif len(days) > len(rows):
        _warn(
            f"{name} has dates on which where= keeps no row ({len(days) - len(rows):,}). "
            "Add per=day to count them as 0, or per=row to skip them."
        )


def _warn_of_empty_rows(sheet: Sheet, rows: list[Row]) -> None:
    """In a single column, an empty row and a gap look the same."""
    if 0 < (skipped := rows[-1].number - rows[0].number + 1 - len(rows)) < len(rows) - 1:
        first = next(rows[0].number + k for k, row in enumerate(rows) if row.number != rows[0].number + k)
        _warn(
            f"{sheet.name}, row {first} is empty and was skipped ({skipped:,} in all). "
            "Write 0 there if it is a period without sales."
        )


def _warn(message: str) -> None:
    warnings.warn(message, EquilibriaWarning, stacklevel=2)
