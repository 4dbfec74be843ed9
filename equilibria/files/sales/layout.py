"""Finding the parts of an export: a title, the header, a row of units, the rows of data, and a footer."""

import itertools
import re
from dataclasses import replace

import numpy as np

from equilibria.errors import InputError
from equilibria.files.cells import Uncalculated
from equilibria.files.dates import is_date
from equilibria.files.numerals import readings
from equilibria.files.rows import Row, Rows
from equilibria.files.sales.export import MISSING, SAMPLED, Export, is_usual_header
from equilibria.files.sales.headings import periods_among
from equilibria.files.sales.request import Request
from equilibria.files.sheet import SUMMARY, Sheet, key
from equilibria.files.units import gives_units


def laid_out(sheet: Sheet, request: Request) -> Export:
    header, body = _header_and_body(sheet, request.expected_headers)
    units = None
    if header and request.column is not None:
        _refuse_a_row_for_a_column(sheet, header, body, request.column)
    if header:
        # Each page may repeat it, and a report may underline it.
        body = body.without([*_copies(header, body), *body.column(0).starting_with("---")])
        if len(body) > 1 and (gives_units(body[0], body[1]) or _annotates(body[0], body[1])):
            units = body[0]
            body = body.without(_copies(units, body))
    if not body:
        raise InputError(f"{sheet.name} has no numbers below its header.")
    export = Export(sheet, header, body, request.per, units)
    if (end := _footer_start(export)) < len(body):
        export = replace(export, body=(body := body[:end]))
    for row in body[body.widths > len(header.cells)] if header else ():
        if readings(row.cells[-1]):
            raise InputError(
                f"{sheet.where(row)} has more cells than the header. If a number holds a comma, put it in quotes."
            )
    return export


def _refuse_a_row_for_a_column(sheet: Sheet, header: Row, body: Rows, name: str) -> None:
    """The header is sought by the name, so a row of data with that label would pass for it."""
    top, names = sheet.rows[sheet.first_full_row()], list(map(key, header.cells))
    if top.number >= header.number or len(top.cells) < len(header.cells) or key(name) not in names:
        return
    column = names.index(key(name))
    over_numbers = bool(body) and bool(readings(body[0].cell(column)))
    figures = sum(bool(readings(cell)) for cell in header.cells[column + 1 :])
    # Labels may be numbers too, but then they come first.
    if figures and (not over_numbers or (not column and figures > 1 and not periods_among(header.cells))):
        raise InputError(
            f'{sheet.where(header)}: "{name}" labels a row, not a column. A row is read only where the header names '
            "periods, each once and all alike, such as Week 1, Week 2 or Jan 2025, Feb 2025."
        )


def _copies(row: Row, body: Rows) -> list[int]:
    if not row.cells:
        return []
    last = body.column(len(row.cells) - 1)
    alike = last.starting_with(row.cells[-1])
    alike = alike[last[alike].sized_like({row.cells[-1]})].tolist()
    return [position for position in alike if body[position].cells == row.cells]


def _annotates(row: Row, below: Row) -> bool:
    """Whether it has words over numbers, and no date or label to be a period by. Units may be loaves or crates."""
    unlabelled = bool(below.cell(0)) and (not row.cell(0) or key(row.cell(0)) in ("unit", "units", "uom", "einheit"))
    words = {column: cell for column, cell in enumerate(row.cells) if cell.strip("-")}
    figures = any(re.search("[0-9]", cell) or MISSING.fullmatch(cell) for cell in words.values())
    return unlabelled and not figures and any(readings(below.cell(column)) for column in words)


def _header_and_body(sheet: Sheet, wanted: set[str]) -> tuple[Row | None, Rows]:
    """`wanted` are headers that the user expects."""
    rows = sheet.rows
    start = 0 if sheet.header_first else sheet.header_naming(lambda cell: key(cell) in wanted)
    if start is None:
        start = sheet.header_naming(is_usual_header)
        if start and _repeats_a_label(rows[start], rows[start - 1]):
            start = None
    if start is None:
        start = sheet.first_full_row()
        if not (_is_label(rows[start]) or _numbers_periods(rows[start], rows[start + 1 :][:SAMPLED])):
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


def _numbers_periods(row: Row, below: Rows) -> bool:
    """Whether it has a run such as 2022, 2023 and otherwise words, over figures that are not all of that length."""
    if not (periods := periods_among(row.cells)) or periods.kind.dated:
        return False
    others = (cell for column, cell in enumerate(row.cells) if column not in periods.columns)
    unlike = (len(cell) != len(row.cell(column)) for column in periods.columns for cell in below.column(column))
    return not any(map(readings, others)) and any(unlike)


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
