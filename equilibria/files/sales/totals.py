"""Rows that sum up others, and would count their sales twice."""

import functools
import itertools
import math
import re
from collections import Counter, defaultdict

import numpy as np

from equilibria.files.dates import days_named, is_date
from equilibria.files.numerals import readings
from equilibria.files.sales.layout import Export
from equilibria.files.sheet import SUMMARY, Row

# Digits become 9 and letters a, so that all labels of one style share a pattern.
_SHAPES = bytes(57 if chr(k).isdigit() and k < 128 else 97 if chr(k).isalpha() or k > 127 else k for k in range(256))
_AVERAGE = re.compile(r"average|avg|mean|평균", re.IGNORECASE)
_ALL = re.compile(r"(all|alle|전체)\b", re.IGNORECASE)
_CLOSE = 1e-6


def find_totals(
    export: Export, rows: list[Row], column: int | None, values: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Which rows are totals, and which others are no period either: headings, or totals that do not show it."""
    odd = _out_of_line(export, rows, column)
    totals = _called_totals(export, rows, values, odd)
    periods = values[~(odd | totals)]
    if len(periods) > 1:
        totals |= odd & np.isclose(values, periods.sum(), rtol=_CLOSE, atol=0)
    return totals, odd & ~totals


def _out_of_line(export: Export, rows: list[Row], column: int | None) -> np.ndarray:
    """Which rows lack the date, or the period's number, that the others have."""
    if export.date_columns:
        return np.array([not is_date(export.date(row)) for row in rows])
    first = int(column == 0)
    labels = [row.cell(first) for row in rows]
    patterns = list(map(_pattern, labels))
    [(usual, count)] = Counter(patterns).most_common(1)
    if 2 * count <= len(rows) or not (usual.count(b"9") > 1 or usual == b"9"):
        return np.zeros(len(rows), bool)
    among_numbers = bool(readings(labels[patterns.index(usual)]))

    def is_odd(label: str, pattern: bytes) -> bool:
        if pattern == usual or (among_numbers and readings(label)):
            return False
        return not pattern.startswith(usual) or bool(SUMMARY.search(label))

    return np.array(list(map(is_odd, labels, patterns)))


def _pattern(label: str) -> bytes:
    return _squeezed(label.encode(errors="replace").translate(_SHAPES))


@functools.lru_cache(1000)
def _squeezed(shape: bytes) -> bytes:
    return re.sub(rb"(.)\1+", rb"\1", shape)


def _called_totals(export: Export, rows: list[Row], values: np.ndarray, odd: np.ndarray) -> np.ndarray:
    """Which rows say that they are totals, and are. A product may be called "Total Care", or even "Total"."""
    places = _places_of_summaries(export, rows)
    totals = np.zeros(len(rows), bool)
    if not places:
        return totals
    # Without dates, all rows are of one day.
    days = [
        None if own or not export.date_columns else days_named([export.date(row)])[0]
        for row, own in zip(rows, odd, strict=True)
    ]
    plain = np.ones(len(rows), bool)
    plain[list(itertools.chain(*places.values()))] = False
    by_day, above, run = defaultdict(list), {}, list[float]()
    for position, day in enumerate(days):
        if position and day != days[position - 1]:
            run = []
        if plain[position]:
            by_day[day].append(values[position])
            run.append(values[position])
        else:
            above[position], run = run, []
    for label, positions in places.items():
        bare = bool(SUMMARY.fullmatch(label.rstrip(": ")))
        if (odd[positions].all() and SUMMARY.search(label)) or (
            bare and len(positions) == 1 and not export.date_columns
        ):
            totals[positions] = True
            continue
        parts = [_parts(values[k], label, [by_day[days[k]], above[k]]) for k in positions]
        # One row may equal one other by chance, and in a till log the sum of two.
        needed = 2 if export.date_columns and not bare else 1
        totals[positions] |= all(parts) and (sum(count > 1 for count in parts) >= needed or (bare and len(parts) > 1))
    return totals & ~totals.all()


def _places_of_summaries(export: Export, rows: list[Row]) -> dict[str, list[int]]:
    """Where each label stands that a total might bear. Beside dates, an empty label is one."""
    cells = {cell for row in rows for cell in row.cells}
    labels = {cell for cell in cells if SUMMARY.search(cell) or _ALL.match(cell) or not cell}
    places = defaultdict(list)
    for position, row in enumerate(rows if labels else []):
        for label in labels.intersection(row.cells):
            places[label].append(position)
    # A column of remarks is mostly empty.
    if not export.date_columns or 2 * len(places.get("", ())) > len(rows):
        places.pop("", None)
    return places


def _parts(value: float, label: str, groups: list[list[float]]) -> int:
    """The size of the first group of rows of which the value is the sum, or the mean if it is called so; else 0."""
    for group in filter(None, groups):
        if abs(value - np.mean(group)) <= 0.5 if _AVERAGE.search(label) else _same(value, sum(group)):
            return len(group)
    return 0


def unnamed_subtotal(rows: list[Row], column: int, values: np.ndarray) -> Row | None:
    """The first of several rows, such as Q1 among months, that look unlike their neighbours and sum them up."""
    patterns = [_pattern(row.cell(int(column == 0))) for row in rows]
    for pattern in {patterns[0], patterns[-1]}:
        marks = [position for position, own in enumerate(patterns) if own == pattern]
        groups = [group for group in np.split(values, marks) if len(group)]
        if 1 < len(marks) <= len(rows) / 3:
            heads = all(_same(group[0], group[1:].sum()) for group in groups)
            feet = all(_same(group[-1], group[:-1].sum()) for group in np.split(values, np.add(marks, 1))[:-1])
            if (heads or feet) and values.any():
                return rows[marks[0]]
    return None


def unnamed_total(rows: list[Row], column: int, values: np.ndarray) -> Row | None:
    """A first or last row that equals the sum of the others, and has no number to say which period it is."""
    for end in (-1, 0):
        numbered = any(re.search("[0-9]", cell) for k, cell in enumerate(rows[end].cells) if k != column)
        if not numbered and np.count_nonzero(values) > 3 and _same(2 * values[end], values.sum()):
            return rows[end]
    return None


def _same(first: float, second: float) -> bool:
    return math.isclose(first, second, rel_tol=_CLOSE)
