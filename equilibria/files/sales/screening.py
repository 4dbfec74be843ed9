"""What becomes of totals and headings. Once `per` says what a period is, totals are left out; until then, refused."""

import numpy as np

from equilibria.errors import InputError, warn
from equilibria.files.rows import Rows
from equilibria.files.sales.export import Export
from equilibria.files.sales.request import Request
from equilibria.files.sales.totals import AVERAGE, find_totals, patterns_of, unnamed_subtotal, unnamed_total
from equilibria.files.sheet import SUMMARY

NO_PERIOD = "looks like a total or a heading, not a period."


def without_totals(
    export: Export, rows: Rows, column: int | None, values: np.ndarray, request: Request
) -> tuple[Rows, np.ndarray]:
    where, per = export.sheet.where, request.per
    totals, strays = find_totals(export, rows, column, values)
    if not request.summed:
        strays &= _could_be_headings(export, rows, column, strays)
    if strays.any():
        stray = f"{where(rows[int(strays.argmax())])} {NO_PERIOD}"
        if per != "row":
            raise InputError(f"{stray} Delete it, or {'give it a date' if per else 'add per=row if it is one'}.")
        warn(f"{stray} With per=row it counts as one ({strays.sum():,} in all).")
    if totals.any() and per is None:
        raise InputError(f"{where(rows[int(totals.argmax())])} {NO_PERIOD} Add per=row to leave totals out.")
    periods, sales = rows.without(np.flatnonzero(totals)), values[~totals]
    if column is not None and not request.summed:
        _refuse_unnamed_totals(export, periods, column, sales, per)
    if totals.any():
        warn(f"{where(rows[int(totals.argmax())])} is a total, and is left out ({totals.sum():,} in all).")
    if request.summed:
        _warn_of_possible_totals(export, periods, request)
    return periods, sales


def _could_be_headings(export: Export, rows: Rows, column: int | None, strays: np.ndarray) -> np.ndarray | bool:
    """A DataFrame has none. Dates that are mostly missing, or not in the first column, may date something else."""
    first = int(column == 0)
    if (
        export.sheet.header_first
        or export.date_columns[:1] not in ([], [first])
        or not 0 < 2 * strays.sum() < len(rows)
    ):
        return False
    patterns = patterns_of(rows, first).codes
    return np.asarray(patterns != patterns[strays.argmin()])  # 30/02/2025 is only mistyped.


def _refuse_unnamed_totals(export: Export, rows: Rows, column: int, values: np.ndarray, per: str | None) -> None:
    where = export.sheet.where
    if row := unnamed_subtotal(rows, column, values):
        raise InputError(f"{where(row)} is the sum of the rows beside it, as are others like it. Delete the subtotals.")
    if per is None and (row := unnamed_total(rows, column, values)):
        doubt = (
            f"{where(row)}: {row.cell(column)} is the sum of the other rows, so it looks like a total. "
            "Delete the row, or add per=row if it is a real period."
        )
        if not export.sheet.header_first:
            raise InputError(doubt)
        warn(doubt)


def _warn_of_possible_totals(export: Export, rows: Rows, request: Request) -> None:
    chosen = {str(value).casefold() for values in request.where.values() for value in values}
    for label in sorted(rows.places(export.labels(SUMMARY.fullmatch))):
        if label.casefold() not in chosen and not AVERAGE.search(label):
            warn(
                f'{export.sheet.name} has rows that say "{label}", and they are added to the others. '
                "If they are totals, choose rows with where=COLUMN:VALUE."
            )
