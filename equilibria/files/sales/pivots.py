"""Reports laid out for the eye: dates across the top, and labels written once for many rows."""

from dataclasses import replace

import numpy as np

from equilibria.files.dates import is_date
from equilibria.files.numerals import readings
from equilibria.files.rows import Row, Rows
from equilibria.files.sales.layout import Export
from equilibria.files.sheet import SUMMARY, Sheet, key


def upright(sheet: Sheet, named: list[str]) -> Sheet:
    """With dates across the top, each row becomes a column, under its label. Naming a date keeps it as it is."""
    start = sheet.first_full_row()
    top, rest = sheet.rows[start], sheet.rows[start + 1 :]
    dated = [column for column, cell in enumerate(top.cells) if is_date(cell)]
    if len(dated) < 2 or not rest or 0 in dated or not set(map(key, named)).isdisjoint(map(key, top.cells[1:])):
        return sheet
    repeated = len({top.cell(column) for column in dated}) < len(dated)  # As over quantities and their amounts.
    if repeated or 2 * len(dated) < len(top.cells) or any(is_date(cell) for row in rest[:3] for cell in row.cells):
        return sheet
    below = [row for row in rest if any(readings(row.cell(column)) for column in dated)]
    labels = [[row.cell(column) for row in below] for column in range(dated[0])]
    distinct = (own for own in labels if len(set(own)) == len(own) and not all(map(readings, own)))
    header = Row(0, ["date", *next(distinct, map(" ".join, zip(*labels, strict=True)))])
    rows = [Row(column + 1, [row.cell(column) for row in [top, *below]]) for column in dated]
    return replace(sheet, rows=Rows.of([header, *rows]), header_first=True, labels_from=None, lines="column")


def filled_down(export: Export) -> tuple[Export, list[str]]:
    """Repeat the labels of the leading columns that give each only once. Also gives those columns' names."""
    body, names = export.body, []
    for column in range(export.width - 2):
        labels, beside = body.column(column), body.column(column + 1)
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
