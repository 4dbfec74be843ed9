"""Reports laid out for the eye: periods across the top, and labels written once for many rows."""

from dataclasses import replace

import numpy as np

from equilibria.errors import InputError, listing, warn
from equilibria.files.dates import is_date
from equilibria.files.numerals import readings
from equilibria.files.rows import Row, Rows
from equilibria.files.sales.export import CALENDAR, SAMPLED, Export
from equilibria.files.sales.headings import Periods, periods_among
from equilibria.files.sales.request import Request
from equilibria.files.sheet import SUMMARY, Sheet, key


def upright(sheet: Sheet, request: Request) -> tuple[Sheet, Request]:
    """With periods across the top, each row becomes a column, under its label. Naming a period keeps it as it is.

    Headers that may be something else, such as W1 and W2, are periods only to a user who names a row.
    """
    start = sheet.first_full_row()
    top, rest = sheet.rows[start], sheet.rows[start + 1 :]
    periods = periods_among(top.cells[: sheet.labels_from])
    if not periods or not _heads_a_pivot(top, rest, periods, request):
        return sheet, request
    kind, columns, _ = periods
    # A DataFrame's labels are in its index.
    margin = [*range(columns[0]), *range(sheet.labels_from or len(top.cells), len(top.cells))]
    below = [row for row in rest if any(readings(row.cell(column)) for column in columns)]
    wanted = "" if _is_position(request, top) else key(request.column or "")
    labels = _labels([[row.cell(column) for row in below] for column in margin], wanted)
    left_out = [k for k in periods.doubtful if any(readings(row.cell(k)) for row in below)]
    names_a_row = bool(wanted) and wanted in map(key, labels) and not left_out
    if kind.certain:
        turned = bool(margin) and (names_a_row or 2 * len(columns) >= len(top.cells))
    else:
        turned = names_a_row and not CALENDAR.fullmatch(key(top.cell(margin[0])))
    if not turned:
        return sheet, request
    span = f'"{top.cell(columns[0])}" to "{top.cell(columns[-1])}"'
    if not set(map(key, request.where)) <= {"date", *map(key, labels)}:
        raise InputError(
            f"{sheet.name} has periods across the top ({span}), so where= has no rows to choose from. "
            f"Name a row as you would a column: {listing(labels, 'or')}."
        )
    if not kind.certain and request.per is None:
        warn(f"{sheet.name}: the columns {span} are taken as periods. If they are, per=row ends this warning.")
    if left_out:
        names = listing(f'"{top.cell(k)}"' if top.cell(k) else f"column {k + 1}" for k in left_out)
        warn(f"{sheet.name}: the periods are {span}, without {names}. If any is missing, name them all alike.")
    rows = [Row(column + 1, [row.cell(column) for row in [top, *below]]) for column in columns]
    rows.insert(0, Row(0, ["date", *labels]))
    if request.per == kind.unit and not (kind.dated or request.count):
        request = replace(request, per="row")
    return replace(sheet, rows=Rows.of(rows), header_first=True, labels_from=None, lines="column"), request


def has_periods_across(sheet: Sheet, request: Request) -> bool:
    """Whether periods head the sheet, and no log starts further down beside them."""
    start = sheet.first_full_row()
    top, rest = sheet.rows[start], sheet.rows[start + 1 :]
    periods = periods_among(top.cells)
    if not periods or not _heads_a_pivot(top, rest, periods, request):
        return False
    return sum(any(map(is_date, row.cells)) for row in rest[:SAMPLED]) < 2  # A footer may have one.


def _heads_a_pivot(top: Row, rest: Rows, periods: Periods, request: Request) -> bool:
    """Whether nothing says that the rows are the periods, or that a period has several columns."""
    if not rest or not set(map(key, request.named)).isdisjoint(map(key, top.cells[min(periods.columns[0], 1) :])):
        return False
    if _is_position(request, top) and not (periods.kind.dated and periods.columns[0]):
        return False
    names = {top.cell(column) for column in periods.columns}
    # As over quantities and their amounts. Pandas adds .1 to the second.
    repeated = len(names) < len(periods.columns) or not names.isdisjoint(
        cell[:-2] for cell in top.cells if cell.endswith(".1")
    )
    return not repeated and not any(is_date(cell) for row in rest[:3] for cell in row.cells)


def _is_position(request: Request, top: Row) -> bool:
    return request.column in [str(column + 1) for column in range(len(top.cells))]


def _labels(columns: list[list[str]], wanted: str) -> list[str]:
    """The column that tells the rows apart, with the `wanted` label or else with words; or all of them, joined."""
    distinct = [own for own in columns if len(set(own)) == len(own)]
    fitting = [own for own in distinct if wanted and wanted in map(key, own)]
    fitting += [own for own in distinct if not all(map(readings, own))]
    return fitting[0] if fitting else list(map(" ".join, zip(*columns, strict=True)))


def filled_down(export: Export, sales: int | None) -> tuple[Export, list[str]]:
    """Repeat the labels of the leading columns that give each only once. Also gives those columns' names."""
    body, names = export.body, []
    for column in range(export.width - 2):
        labels, beside = body.column(column), body.column(column + 1)
        if column == sales:  # Its empty cells are gaps.
            break
        if labels.filled.all() or not labels.filled[0] or not np.diff(labels[labels.filled].texts.codes).all():
            break
        if beside[beside.filled].texts.counts.max(initial=0) < 2:  # Each group of a pivot has the same members.
            break
        # A total has no label beside it, or says what it is.
        lacks = ~labels.filled & beside.texts.each(lambda cell: bool(cell) and not SUMMARY.fullmatch(cell))
        if not lacks.any():
            break
        above = np.maximum.accumulate(np.arange(len(body)) * labels.filled)
        body = replace(body, store=body.store.assigned(body.heads[lacks] + column, labels[above[lacks]]))
        names.append(export.name(column))
    return replace(export, body=body) if names else export, names
