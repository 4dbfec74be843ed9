"""Rows that sum up others, and would count their sales twice."""

import functools
import itertools
import math
import re
from collections import Counter, defaultdict
from dataclasses import dataclass

import numpy as np

from equilibria.files.dates import Date, days_named, is_date
from equilibria.files.numerals import readings
from equilibria.files.sales.layout import Export
from equilibria.files.sheet import SUMMARY, Row

# Digits become 9 and letters a, so that all labels of one style share a pattern.
_SHAPES = bytes(57 if chr(k).isdigit() and k < 128 else 97 if chr(k).isalpha() or k > 127 else k for k in range(256))
AVERAGE = re.compile(r"average|avg|mean|평균", re.IGNORECASE)
_ALL = re.compile(r"(all|alle|전체)\b", re.IGNORECASE)
_CLOSE = 1e-6
_MOST = 0.75  # The share of a label's rows that must add up. A report has its slips.


@dataclass
class _Group:
    count: int = 0
    sum: float = 0.0


def find_totals(
    export: Export, rows: list[Row], column: int | None, values: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Which rows are totals, and which others are no period either: headings, or totals that do not show it."""
    odd = _out_of_line(export, rows, column)
    totals = _called_totals(export, rows, values, odd)
    periods = values[~(odd | totals)]
    for position in np.flatnonzero(odd & np.isclose(values, periods.sum(), rtol=_CLOSE, atol=0)):
        unknown_date = export.sheet.header_first and not export.date(rows[position])  # NaT, in a DataFrame.
        totals[position] |= len(periods) > 1 and not unknown_date
    return totals, odd & ~totals


def _out_of_line(export: Export, rows: list[Row], column: int | None) -> np.ndarray:
    """Which rows lack the date, or the period's number, that the others have."""
    if export.date_columns:
        return np.array([not is_date(export.date(row)) for row in rows])
    first = int(column == 0)
    labels = [row.cell(first) for row in rows]
    patterns = list(map(pattern_of, labels))
    [(usual, count)] = Counter(patterns).most_common(1)
    if 2 * count <= len(rows) or not (usual.count(b"9") > 1 or usual == b"9"):
        return np.zeros(len(rows), bool)
    among_numbers = bool(readings(labels[patterns.index(usual)]))

    def is_odd(label: str, pattern: bytes) -> bool:
        if pattern == usual or (among_numbers and readings(label)):
            return False
        return not pattern.startswith(usual) or bool(SUMMARY.search(label))

    return np.array(list(map(is_odd, labels, patterns)))


def pattern_of(label: str) -> bytes:
    return _squeezed(label.encode(errors="replace").translate(_SHAPES))


@functools.lru_cache(1000)
def _squeezed(shape: bytes) -> bytes:
    return re.sub(rb"(.)\1+", rb"\1", shape)


def _called_totals(export: Export, rows: list[Row], values: np.ndarray, odd: np.ndarray) -> np.ndarray:
    """Which rows bear a total's label, and are one. A product may be called "Total Care", or even "Total"."""
    days: list[Date | None] = [None] * len(rows)  # Without dates, all rows are of one day.
    if export.date_columns:
        named = iter(days_named(map(export.date, itertools.compress(rows, ~odd))))
        days = [None if own else next(named) for own in odd.tolist()]
    places = _places_of_summaries(export, rows) | _places_of_daily_sums(rows, values, days)
    groups = _groups(values, days, set(itertools.chain(*places.values()))) if places else {}
    totals, open_days = np.zeros(len(rows), bool), len(set(days) - {None})
    for label, positions in places.items():
        bare = bool(SUMMARY.fullmatch(label.rstrip(": ")))
        undated = odd[positions].all() and bool(SUMMARY.search(label))
        closing = bare and len(positions) == 1 and not export.date_columns
        parts = [_parts(values[position], label, groups[position]) for position in positions]
        # Among dated rows, only a label that comes nearly every day can be told from a product's name.
        daily = len({days[position] for position in positions}) >= _MOST * open_days
        summing = (bare or daily) and _add_up(parts, bare=bare, dated=bool(export.date_columns))
        totals[positions] |= undated or closing or summing
    return totals & ~totals.all()


def _places(rows: list[Row], labels: set[str]) -> dict[str, list[int]]:
    places = defaultdict(list)
    for position, row in enumerate(rows if labels else []):
        for label in labels.intersection(row.cells):
            places[label].append(position)
    return places


def _places_of_summaries(export: Export, rows: list[Row]) -> dict[str, list[int]]:
    """Where each label stands that has a word such as "total". Beside dates, an empty label is one too."""
    cells = export.words
    places = _places(rows, {cell for cell in cells if SUMMARY.search(cell) or _ALL.match(cell) or not cell})
    # A column of remarks is mostly empty.
    if not export.date_columns or 2 * len(places.get("", ())) > len(rows):
        places.pop("", None)
    return places


def _places_of_daily_sums(rows: list[Row], values: np.ndarray, days: list[Date | None]) -> dict[str, list[int]]:
    """The same for any other label, in any language, whose rows mostly make half of their day."""
    sums, counts = defaultdict[Date | None, float](float), Counter(days)
    for day, value in zip(days, values.tolist(), strict=True):
        sums[day] += value

    def is_half(day: Date | None, value: float) -> bool:
        return day is not None and counts[day] > 2 and value > 0 and _same(2 * value, sums[day])

    halves = np.array(list(map(is_half, days, values.tolist())))
    labels = {cell for row in itertools.compress(rows, halves) for cell in row.cells if not readings(cell)}
    return {label: own for label, own in _places(rows, labels).items() if len(own) > 1 and halves[own].mean() >= _MOST}


def _groups(values: np.ndarray, days: list[Date | None], marked: set[int]) -> dict[int, list[_Group]]:
    """For each marked row, the groups of other rows that it might sum up: its day, the run above or below, and all."""
    by_day, runs = defaultdict[Date | None, _Group](_Group), [_Group()]
    whole, groups = _Group(), {}
    for position, day in enumerate(days):
        if position and day != days[position - 1] and day:
            runs += [_Group(), _Group()]
        if position not in marked:
            for group in (by_day[day], runs[-1], whole):
                group.count, group.sum = group.count + 1, group.sum + values[position]
            continue
        if runs[-1].count or len(runs) == 1:  # A total may follow its subtotal.
            runs.append(_Group())
        groups[position] = [by_day[day], *runs[-2:], whole]
    return groups


def _parts(value: float, label: str, groups: list[_Group]) -> int:
    """The size of the first group of which the value is the sum, or the mean if it is called so; else 0."""
    for group in (group for group in groups if group.count):
        if abs(value - group.sum / group.count) <= 0.5 if AVERAGE.search(label) else _same(value, group.sum):
            return group.count
    return 0


def _add_up(parts: list[int], *, bare: bool, dated: bool) -> bool:
    """Whether a label's rows are sums by more than chance. One row may equal another, and in a till log two others."""
    if np.count_nonzero(parts) < _MOST * len(parts):
        return False
    of_several = sum(count > 1 for count in parts)
    if bare:
        return of_several > 0 or len(parts) > 1
    return of_several >= (2 if dated else 1)


def unnamed_subtotal(rows: list[Row], column: int, values: np.ndarray) -> Row | None:
    """The first of several rows, such as Q1 among months, that look unlike their neighbours and sum them up."""
    patterns = [pattern_of(row.cell(int(column == 0))) for row in rows]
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
