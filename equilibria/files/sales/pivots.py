"""Reports laid out for the eye: dates across the top, and labels written once for many rows."""

import itertools
from dataclasses import replace

from equilibria.files.dates import is_date
from equilibria.files.numerals import readings
from equilibria.files.sales.layout import Export
from equilibria.files.sheet import SUMMARY, Row, Sheet, key


def upright(sheet: Sheet, named: list[str]) -> Sheet:
    """With dates across the top, each row becomes a column, under its label. Naming a date keeps it as it is."""
    start = sheet.first_full_row()
    top, *below = sheet.rows[start:]
    dated = [column for column, cell in enumerate(top.cells) if is_date(cell)]
    if len(dated) < 2 or not below or 0 in dated or not set(map(key, named)).isdisjoint(map(key, top.cells[1:])):
        return sheet
    repeated = len({top.cell(column) for column in dated}) < len(dated)  # As over quantities and their amounts.
    if repeated or 2 * len(dated) < len(top.cells) or any(is_date(cell) for row in below[:3] for cell in row.cells):
        return sheet
    below = [row for row in below if any(readings(row.cell(column)) for column in dated)]
    labels = [[row.cell(column) for row in below] for column in range(dated[0])]
    distinct = (own for own in labels if len(set(own)) == len(own) and not all(map(readings, own)))
    header = Row(0, ["date", *next(distinct, map(" ".join, zip(*labels, strict=True)))])
    rows = [Row(column + 1, [row.cell(column) for row in [top, *below]]) for column in dated]
    return replace(sheet, rows=[header, *rows], header_first=True, labels_from=None, lines="column")


def filled_down(export: Export) -> tuple[Export, list[str]]:
    """Repeat the labels of the leading columns that give each only once. Also gives those columns' names."""
    body, names = export.body, []
    for column in range(export.width - 2):
        labels = [row.cell(column) for row in body]
        written = list(filter(None, labels))
        if not labels[0] or any(above == label for above, label in itertools.pairwise(written)):
            break
        beside = [row.cell(column + 1) for row in body if row.cell(column + 1)]
        if len(set(beside)) == len(beside):  # Each group of a pivot has the same members.
            break
        rows, label = [], ""
        for row in body:
            label = row.cell(column) or label
            # A total has no label beside it, or says what it is.
            lacks = not row.cell(column) and row.cell(column + 1) and not SUMMARY.fullmatch(row.cell(column + 1))
            rows.append(Row(row.number, [*row.cells[:column], label, *row.cells[column + 1 :]]) if lacks else row)
        if rows == body:
            break
        body = rows
        names.append(export.name(column))
    return replace(export, body=body) if names else export, names
