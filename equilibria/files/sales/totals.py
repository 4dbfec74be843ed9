"""Rows that sum up others, and would count their sales twice."""

import re
from typing import NamedTuple

import numpy as np

from equilibria.files.column import Column
from equilibria.files.dates import Date, is_date
from equilibria.files.numerals import readings
from equilibria.files.rows import Row, Rows
from equilibria.files.sales.export import Export
from equilibria.files.sales.periods import days_of
from equilibria.files.sheet import SUMMARY

# Digits become 9 and letters a, so that all labels of one style share a pattern.
_SHAPES = bytes(57 if chr(k).isdigit() and k < 128 else 97 if chr(k).isalpha() or k > 127 else k for k in range(256))
AVERAGE = re.compile(r"average|avg|mean|평균", re.IGNORECASE)
_ALL = re.compile(r"(all|alle|전체)\b", re.IGNORECASE)
_CLOSE = 1e-6
_MOST = 0.75  # The share of a label's rows that must add up. A report has its slips.


class _Groups(NamedTuple):
    """For each row, the groups that it might sum up [4, rows]: its day, the run above or below, and all."""

    counts: np.ndarray
    sums: np.ndarray


def find_totals(export: Export, rows: Rows, column: int | None, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Which rows are totals, and which others are no period either: headings, or totals that do not show it."""
    odd = _out_of_line(export, rows, column)
    totals = _called_totals(export, rows, values, odd)
    periods = values[~(odd | totals)]
    if odd.any() and len(periods) > 1:
        unknown_date = export.sheet.header_first & ~export.dates(rows).each(bool)  # NaT, in a DataFrame.
        totals |= odd & ~unknown_date & np.isclose(values, periods.sum(), rtol=_CLOSE, atol=0)
    return totals, odd & ~totals


def _out_of_line(export: Export, rows: Rows, column: int | None) -> np.ndarray:
    """Which rows lack the date, or the period's number, that the others have."""
    if export.date_columns:
        return ~export.dates(rows).each(is_date)
    first = int(column == 0)
    labels, patterns = rows.column(first).shapes, patterns_of(rows, first)
    most = int(patterns.counts.argmax())
    usual = patterns.values[most]
    if 2 * patterns.counts[most] <= len(rows) or not (usual.count(b"9") > 1 or usual == b"9"):
        return np.zeros(len(rows), bool)
    among_numbers = bool(readings(labels.at(patterns.firsts[most])))

    def is_odd(label: str) -> bool:
        if (pattern := _pattern(label)) == usual or (among_numbers and readings(label)):
            return False
        return not pattern.startswith(usual) or bool(SUMMARY.search(label))

    return labels.each(is_odd)


def patterns_of(rows: Rows, column: int) -> Column[bytes]:
    return rows.column(column).shapes.map(_pattern)


def _pattern(label: str) -> bytes:
    return re.sub(rb"(.)\1+", rb"\1", label.encode(errors="replace").translate(_SHAPES))


def _called_totals(export: Export, rows: Rows, values: np.ndarray, odd: np.ndarray) -> np.ndarray:
    """Which rows bear a total's label, and are one. A product may be called "Total Care", or even "Total"."""
    days, totals = days_of(export, rows), np.zeros(len(rows), bool)  # Without dates, all rows are of one day.
    places = _places_of_summaries(export, rows) | _places_of_daily_sums(rows, values, days)
    if not places:
        return totals
    groups, open_days = _groups(values, days, np.concatenate(list(places.values()))), len(set(days.values) - {None})
    for label, positions in places.items():
        bare = bool(SUMMARY.fullmatch(label.rstrip(": ")))
        undated = odd[positions].all() and bool(SUMMARY.search(label))
        closing = bare and len(positions) == 1 and not export.date_columns
        parts = _parts(values[positions], label, _Groups(groups.counts[:, positions], groups.sums[:, positions]))
        # Among dated rows, only a label that comes nearly every day can be told from a product's name.
        daily = len(np.unique(days.codes[positions])) >= _MOST * open_days
        summing = (bare or daily) and _add_up(parts, bare=bare, dated=bool(export.date_columns))
        totals[positions] |= undated or closing or summing
    return totals & ~totals.all()


def _places_of_summaries(export: Export, rows: Rows) -> dict[str, np.ndarray]:
    """Where each label stands that has a word such as "total". Beside dates, an empty label is one too."""
    places = rows.places(export.labels(lambda cell: SUMMARY.search(cell) or _ALL.match(cell) or not cell))
    # A column of remarks is mostly empty.
    if not export.date_columns or 2 * len(places.get("", ())) > len(rows):
        places.pop("", None)
    return places


def _places_of_daily_sums(rows: Rows, values: np.ndarray, days: Column[Date | None]) -> dict[str, np.ndarray]:
    """The same for any other label, in any language, whose rows mostly make half of their day."""
    sums, counts = np.bincount(days.codes, values)[days.codes], days.counts[days.codes]
    halves = days.each(bool) & (counts > 2) & (values > 0) & _same(2 * values, sums)
    labels = {cell for row in rows[halves] for cell in row.cells if not readings(cell)}
    return {label: own for label, own in rows.places(labels).items() if len(own) > 1 and halves[own].mean() >= _MOST}


def _groups(values: np.ndarray, days: Column[Date | None], marked: np.ndarray) -> _Groups:
    """Marked rows belong to no group, and end the run above them."""
    counted = np.ones(len(values), bool)
    counted[marked] = False
    new_day = (np.diff(days.codes, prepend=days.codes[0]) != 0) & days.each(bool)
    # A total may follow its subtotal, and shares its runs. An empty run lies between two days.
    runs = 1 + np.cumsum(np.where(new_day, 2, ~counted & np.append(True, counted[:-1])))

    def totalled(weights: np.ndarray) -> np.ndarray:
        by_day, by_run = np.bincount(days.codes, weights), np.bincount(runs, weights)
        return np.stack([by_day[days.codes], by_run[runs - 1], by_run[runs], np.full(len(runs), weights.sum())])

    return _Groups(totalled(counted), totalled(values * counted))


def _parts(values: np.ndarray, label: str, groups: _Groups) -> np.ndarray:
    """The size of the first group of which each value is the sum, or the mean if it is called so; else 0."""
    counts, sums = groups
    fits = abs(values - sums / np.maximum(counts, 1)) <= 0.5 if AVERAGE.search(label) else _same(values, sums)
    sizes = counts * fits
    return np.asarray(sizes[(sizes > 0).argmax(axis=0), np.arange(len(values))])


def _add_up(parts: np.ndarray, *, bare: bool, dated: bool) -> bool:
    """Whether a label's rows are sums by more than chance. One row may equal another, and in a till log two others."""
    if np.count_nonzero(parts) < _MOST * len(parts):
        return False
    of_several = int(np.count_nonzero(parts > 1))
    if bare:
        return of_several > 0 or len(parts) > 1
    return of_several >= (2 if dated else 1)


def unnamed_subtotal(rows: Rows, column: int, values: np.ndarray) -> Row | None:
    """The first of several rows, such as Q1 among months, that look unlike their neighbours and sum them up."""
    patterns = patterns_of(rows, int(column == 0)).codes
    for pattern in (patterns[0], patterns[-1]):
        marks = np.flatnonzero(patterns == pattern)
        if 1 < len(marks) <= len(rows) / 3:
            heads = all(_same(group[0], group[1:].sum()) for group in np.split(values, marks) if len(group))
            feet = all(_same(group[-1], group[:-1].sum()) for group in np.split(values, marks + 1)[:-1])
            if (heads or feet) and values.any():
                return rows[int(marks[0])]
    return None


def unnamed_total(rows: Rows, column: int, values: np.ndarray) -> Row | None:
    """A first or last row that equals the sum of the others, and has no number to say which period it is."""
    for end in (-1, 0):
        numbered = any(re.search("[0-9]", cell) for k, cell in enumerate(rows[end].cells) if k != column)
        if not numbered and np.count_nonzero(values) > 3 and _same(2 * values[end], values.sum()):
            return rows[end]
    return None


def _same(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    return np.asarray(abs(first - second) <= _CLOSE * np.maximum(abs(first), abs(second)))
