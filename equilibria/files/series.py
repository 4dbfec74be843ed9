"""Columns of numbers, a row for each period, from a sheet that may hold dates and titles too."""

import math
import re
import warnings
from collections import Counter
from pathlib import Path

import numpy as np

from equilibria.errors import EquilibriaWarning, InputError, listing, suggestion
from equilibria.files.numerals import Numerals, readings
from equilibria.files.sheet import SUMMARY, Row, Sheet, key, read_sheet

_CALENDAR = re.compile(
    r"(date|day|week|month|quarter|year|period|time|datum|tag|날짜|일자|월|년|연도)(_?(no\.?|number))?"
)
_SALES = re.compile(r"sales|demand|units(_sold)?|quantity|qty|sold|orders|판매량?|수요량?|수량")
_MISSING = re.compile(r"n/?a|nan|null|none|-+|\?+|#[A-Z/0]+[!?]?", re.IGNORECASE)
_SAMPLED = 2000
# Digits become 9 and letters a, so that all dates of one style share a pattern.
_SHAPES = bytes(57 if chr(k).isdigit() and k < 128 else 97 if chr(k).isalpha() or k > 127 else k for k in range(256))


def read_series(path: Path, column: str | None = None) -> np.ndarray:
    """The numbers of the named column, or of the only one that could be meant. None may be negative."""
    sheet = read_sheet(path)
    header, body = _table(sheet, column)
    return _column(
        sheet, body, _only_column(sheet, header, body) if column is None else _named_column(sheet, header, column)
    )


def read_columns(path: Path) -> tuple[list[str] | None, np.ndarray]:
    """Every column of numbers, dates aside, with their headers if they all have one."""
    sheet = read_sheet(path)
    header, body = _table(sheet, None)
    numeric = _numeric_columns(sheet, header, body)
    names = [str(header.cell(index)) if header else "" for index in numeric]
    if twice := [name for name in names if name and names.count(name) > 1]:
        raise InputError(f'{path} has two columns named "{twice[0]}". Rename one.')
    columns = [_column(sheet, body, index) for index in numeric]
    # An index or a week's number would pass for one more seller.
    kept = [k for k, own in enumerate(columns) if len(own) < 4 or (np.diff(own) != 1).any()]
    if not kept:
        raise InputError(f"{path} has no column of sales: its numbers only count the rows.")
    names = [names[k] for k in kept]
    return names if all(names) else None, np.column_stack(columns)[:, kept]


def _table(sheet: Sheet, column: str | None) -> tuple[Row | None, list[Row]]:
    header, body = _header_and_body(sheet, column)
    if not body:
        raise InputError(f"{sheet.path} has no numbers below its header.")
    for row in body:
        if header and len(row.cells) > len(header.cells) and readings(row.cells[-1]):
            raise InputError(
                f"{sheet.where(row)} has more cells than the header. If a number holds a comma, put it in quotes."
            )
    return header, body


def _column(sheet: Sheet, body: list[Row], index: int) -> np.ndarray:
    if len(body) > 2 and all(row.cell(index).startswith(f"{k} ") for k, row in enumerate(body, 1)):
        raise InputError(f"{sheet.where(body[0])}: a space seems to divide two columns. Use commas or tabs.")
    numerals = Numerals((row.cell(index) for row in body), sheet.delimiter)
    known: dict[str, float] = {}
    for row in body:
        if (text := row.cell(index)) not in known:
            known[text] = _value(text, numerals, sheet.where(row))
    values = np.array([known[row.cell(index)] for row in body])
    _refuse_totals(sheet, body, index, values)
    if not sheet.delimiter or max(len(row.cells) for row in body) == 1:
        _warn_of_empty_rows(sheet, body)
    return values


def _header_and_body(sheet: Sheet, column: str | None) -> tuple[Row | None, list[Row]]:
    rows = sheet.rows
    start = sheet.header_naming(lambda cell: key(cell) == key(column)) if column else None
    if start is None:
        start = sheet.header_naming(lambda cell: bool(_SALES.fullmatch(key(cell)) or _CALENDAR.fullmatch(key(cell))))
        # A word that the row above has too is a label, such as the kind of record.
        if (
            start
            and rows[start].filled > 1
            and set(filter(None, rows[start].cells)) & set(rows[start - 1].cells)
            and len(rows[start - 1].cells) > 1
        ):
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


def _is_label(row: Row) -> bool:
    """Whether the row holds words alone: no number, no date and no mark of a missing value."""
    return row.filled > 0 and not any(
        readings(cell) or _MISSING.fullmatch(cell) or re.fullmatch(r"[0-9][0-9 :T/.-]+|[0-9]\S*", cell)
        for cell in row.cells
    )


def _named_column(sheet: Sheet, header: Row | None, column: str) -> int:
    names = [key(cell) for cell in header.cells] if header else []
    if names.count(key(column)) > 1:
        raise InputError(f'{sheet.path} has two columns named "{column}". Rename one.')
    if key(column) in names:
        return names.index(key(column))
    if re.fullmatch("[1-9][0-9]{0,4}", column) and any(len(row.cells) >= int(column) for row in sheet.rows):
        return int(column) - 1
    hint = suggestion(column, filter(None, header.cells)) if header else "It has no header: count its columns from 1."
    raise InputError(f'{sheet.path} has no column "{column}". {hint}')


def _numeric_columns(sheet: Sheet, header: Row | None, body: list[Row]) -> list[int]:
    sample = body[:_SAMPLED]
    numeric = []
    for index in range(max(len(row.cells) for row in [header or body[0], *sample])):
        cells, name = [row.cell(index) for row in sample if row.cell(index)], key(header.cell(index) if header else "")
        dates = all(re.fullmatch(r"(19|20)[0-9]{2}[01][0-9][0-3][0-9]", cell) for cell in cells)
        if _SALES.fullmatch(name) or (any(map(readings, cells)) and not (dates or _CALENDAR.fullmatch(name))):
            numeric.append(index)
    if not numeric:
        raise InputError(f"{sheet.where(body[0])}: no column holds numbers, from this row on.")
    return numeric


def _only_column(sheet: Sheet, header: Row | None, body: list[Row]) -> int:
    if len(numeric := _numeric_columns(sheet, header, body)) == 1:
        return numeric[0]
    names = [(header and header.cell(index)) or str(index + 1) for index in numeric]
    raise InputError(
        f"{sheet.where(header or body[0])}: the columns {listing(names)} could each be the sales. "
        f"Name the one to use, as in history({sheet.path.name}, {names[-1]})."
    )


def _value(text: str, numerals: Numerals, where: str) -> float:
    if not text or _MISSING.fullmatch(text):
        raise InputError(f"{where} has a gap. Write 0 if nothing was sold, or delete the row if the figure is unknown.")
    plain = numerals.plain(text, where)
    if plain is None or not abs(float(plain)) <= 1e100:
        raise InputError(f'{where}: "{text:.60}" is not a number that can be used.')
    if float(plain) < 0:
        raise InputError(f"{where}: {text} is negative. Correct it, or delete the row.")
    return float(plain)


def _undated(body: list[Row], index: int) -> list[Row] | None:
    """The rows that break the pattern of a column of dates or period numbers. None if there is no such column."""
    column = int(index == 0)
    shapes = [row.cell(column).encode().translate(_SHAPES) for row in body]
    patterns = {shape: re.sub(rb"(.)\1+", rb"\1", shape) for shape in set(shapes)}
    [(usual, count)] = Counter(map(patterns.get, shapes)).most_common(1)
    if 2 * count <= len(body) or not usual or not (usual.count(b"9") > 1 or usual == b"9"):
        return None
    return [
        row
        for row, shape in zip(body, shapes, strict=True)
        if not patterns[shape].startswith(usual) or (patterns[shape] != usual and SUMMARY.search(row.cell(column)))
    ]


def _refuse_totals(sheet: Sheet, body: list[Row], index: int, values: np.ndarray) -> None:
    odd = _undated(body, index)
    if odd is None:
        summaries = {label for label in {cell for row in body for cell in row.cells} if SUMMARY.search(label)}
        odd = [row for row in body if summaries.intersection(row.cells)] if summaries else []
    if 0 < len(odd) < len(body):
        raise InputError(
            f"{sheet.where(odd[0])} looks like a total or a heading, not a period. Delete it, or give it a date."
        )
    for end in (-1, 0):
        dated = any(re.search("[0-9]", cell) for k, cell in enumerate(body[end].cells) if k != index)
        adds_up = np.count_nonzero(values) > 3 and math.isclose(2 * values[end], values.sum(), rel_tol=1e-6)
        if adds_up and not dated:
            raise InputError(
                f"{sheet.where(body[end])}: {body[end].cell(index)} is the sum of the other rows, so it looks like "
                "a total. Delete the row, or move it among the others if it is a real period."
            )


def _warn_of_empty_rows(sheet: Sheet, body: list[Row]) -> None:
    """In a single column, an empty row and a gap look the same."""
    if 0 < (skipped := body[-1].number - body[0].number + 1 - len(body)) < len(body) - 1:
        first = next(body[0].number + k for k, row in enumerate(body) if row.number != body[0].number + k)
        warnings.warn(
            f"{sheet.path}, row {first} is empty and was skipped ({skipped:,} in all). "
            "Write 0 there if it is a period without sales.",
            EquilibriaWarning,
            stacklevel=5,
        )
