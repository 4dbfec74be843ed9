"""Rows that sum up others, and would count their sales twice."""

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
    shapes = [row.cell(first).encode().translate(_SHAPES) for row in rows]
    patterns = {shape: re.sub(rb"(.)\1+", rb"\1", shape) for shape in set(shapes)}
    [(usual, count)] = Counter(patterns[shape] for shape in shapes).most_common(1)
    if 2 * count <= len(rows) or not (usual.count(b"9") > 1 or usual == b"9"):
        return np.zeros(len(rows), bool)

    among_numbers = bool(readings(rows[[patterns[shape] for shape in shapes].index(usual)].cell(first)))

    def is_odd(label: str, pattern: bytes) -> bool:
        if pattern == usual or (among_numbers and readings(label)):
            return False
        return not pattern.startswith(usual) or bool(SUMMARY.search(label))

    return np.array([is_odd(row.cell(first), patterns[shape]) for row, shape in zip(rows, shapes, strict=True)])


def _called_totals(export: Export, rows: list[Row], values: np.ndarray, odd: np.ndarray) -> np.ndarray:
    """Which rows say that they are totals, and are. A product may be called "Total Care", or even "Total"."""
    labels = {cell for cell in {cell for row in rows for cell in row.cells} if SUMMARY.search(cell)}
    places = defaultdict(list)
    for position, row in enumerate(rows if labels else []):
        for label in labels.intersection(row.cells):
            places[label].append(position)
    totals = np.zeros(len(rows), bool)
    for label, positions in places.items():
        bare = bool(SUMMARY.fullmatch(label.rstrip(": ")))
        if odd[positions].all() or (bare and len(positions) == 1 and not export.date_columns):
            totals[positions] = True
        elif not export.date_columns:
            totals[positions] |= _sum_up_those_above(values, positions, label)
        elif bare:
            totals[positions] |= _sum_up_their_days(export, rows, np.where(odd, np.nan, values), positions)
    return totals & ~totals.all()


def _sum_up_those_above(values: np.ndarray, positions: list[int], label: str) -> bool:
    """Whether each is the sum or the mean of the rows since the last, or of all others."""
    others, average = np.delete(values, positions), _AVERAGE.search(label)
    least = 1 if len(positions) > 1 else 2  # Rows that it sums up. One alone could be equal by chance.
    for previous, position in zip([-1, *positions], positions, strict=False):
        runs = [run for run in (values[previous + 1 : position], others) if len(run) >= least]
        if not any(
            abs(values[position] - run.mean()) <= 0.5 if average else _same(values[position], run.sum()) for run in runs
        ):
            return False
    return True


def _sum_up_their_days(export: Export, rows: list[Row], values: np.ndarray, positions: list[int]) -> bool:
    dated = np.flatnonzero(~np.isnan(values)).tolist()
    days = dict(zip(dated, days_named(export.date(rows[position]) for position in dated), strict=True))
    sums: dict[object, float] = defaultdict(float)
    for position, day in days.items():
        sums[day] += values[position]
    twice = {position: 2 * values[position] for position in positions if position in days}
    return all(_same(value, sums[days[k]]) or _same(value, np.nansum(values)) for k, value in twice.items())


def unnamed_total(rows: list[Row], column: int, values: np.ndarray) -> Row | None:
    """A first or last row that equals the sum of the others, and has no number to say which period it is."""
    for end in (-1, 0):
        numbered = any(re.search("[0-9]", cell) for k, cell in enumerate(rows[end].cells) if k != column)
        if not numbered and np.count_nonzero(values) > 3 and _same(2 * values[end], values.sum()):
            return rows[end]
    return None


def _same(first: float, second: float) -> bool:
    return math.isclose(first, second, rel_tol=_CLOSE)
