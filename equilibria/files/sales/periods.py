"""Dated rows, summed into days, weeks or months."""

import calendar
import datetime
import itertools
import math
from collections import Counter
from collections.abc import Iterable, Mapping

import numpy as np

from equilibria.errors import InputError, listing, plural, warn
from equilibria.files.column import Column
from equilibria.files.dates import Date, day_named, is_date, read_dates
from equilibria.files.rows import Rows
from equilibria.files.sales.export import Export
from equilibria.files.sales.request import Request
from equilibria.files.sales.stamps import COMPACT

Day = datetime.date
_ONE_DAY = datetime.timedelta(1)


def summed(export: Export, rows: Rows, values: np.ndarray, request: Request) -> tuple[np.ndarray, list[str]]:
    """Each period's sales, and remarks on them."""
    sheet, per = export.sheet, str(request.per)
    dates = _dates(export, request)
    span = next(iter(dates.values())).span
    days = export.dates(rows).map(lambda text: dates[text].day)
    sold = dict.fromkeys((date.day for date in dates.values()), 0.0)
    sold |= zip(days.values, np.bincount(days.codes, values).tolist(), strict=True)
    periods, partial = _by_period(sold, per if span == "day" else "day")
    if not periods:
        raise InputError(f"{sheet.name} runs from {min(sold)} to {max(sold)}, which holds no whole {per}. Use per=day.")
    step = min((later - day).days for day, later in itertools.pairwise(sorted(sold))) if len(sold) > 2 else 0
    if step >= {"day": 7, "week": 28}.get(per, math.inf):
        warn(f"{sheet.name} has dates at least {step} days apart, so a row may hold more than a {per}'s sales.")
    remarks = [f"Left out: {partial} partial {plural(per, partial)}."] if partial else []
    if returns := np.count_nonzero(values < 0):
        remarks.append(f"Negative rows ({returns:,}) are taken off as returns.")
    sums = np.array([float(f"{amount:.14g}") for amount in periods.values()])  # So that 0.1 + 0.2 is 0.3.
    if (sums < 0).any():
        first = list(periods)[int((sums < 0).argmax())]
        warn(
            f"{sheet.name}: returns exceed sales in the {per} of {first}, which counts as 0 "
            f"({np.sum(sums < 0):,} in all)."
        )
    return np.maximum(sums, 0), remarks


def _dates(export: Export, request: Request) -> dict[str, Date]:
    """The date that each text stands for, where it is one."""
    sheet, per = export.sheet, request.per
    dated = export.body.without(np.flatnonzero(~export.dates(export.body).each(is_date)))
    if not dated:
        sheet.require_results(export.body, range(export.width))
        raise InputError(f"{sheet.name} has no column of dates, such as 2025-03-31, which per={per} needs.")
    if others := export.date_candidates[1:]:
        warn(
            f'{sheet.name} is dated by "{export.name(export.date_columns[0])}". '
            f"For {listing(map(export.name, others), 'or')}, add date_column=NAME."
        )
    texts = export.dates(dated)

    def where(code: int) -> str:
        return sheet.line(dated.numbers[texts.firsts[code]])

    dates = read_dates(texts.values, request.reading.dates, where)
    span = dates[0].span
    if unlike := next((code for code, date in enumerate(dates) if date.span != span), None):
        short, long = sorted([span, dates[unlike].span], key=["day", "week", "month"].index)
        raise InputError(f"{where(unlike)} mixes {long}s with {short}s. If the {long}s are subtotals, delete them.")
    if span == "month" and _repeats_a_month(Column(dates, texts.codes)):
        raise InputError(f'{where(0)}: "{texts.values[0]}" is a day with no year, which per= needs.')
    if span not in ("day", per):
        raise InputError(f"{sheet.name} has {span}s for dates, so it cannot be read per {per}. Use per={span}.")
    first = dated[0].cell(column := export.date_columns[0])
    if export.stamps(column).assumed and COMPACT.fullmatch(first):
        warn(
            f'{where(0)}: "{first}" could be a week or a month, and is taken as a {per}. '
            "To settle it, name the column Week or Month."
        )
    return dict(zip(texts.values, dates, strict=True))


def _repeats_a_month(dates: Column[Date]) -> bool:
    """Jan-01, Jan-02 and so on read as the Januaries of one year after another."""
    changes = np.diff(dates.each(lambda date: 12 * date.day.year + date.day.month, int))
    return bool(2 * np.count_nonzero(changes[changes % 12 == 0]) > np.count_nonzero(changes))


def days_of(export: Export, rows: Rows) -> Column[Date | None]:
    """Good enough to tell whether two rows are of one day."""
    return export.dates(rows).map(day_named)


def repeated_date(export: Export, rows: Rows) -> str | None:
    days = days_of(export, rows)
    repeated = (code for code, day in enumerate(days.values) if day and days.counts[code] > 1)
    return next((export.dates(rows).at(days.firsts[code]) for code in repeated), None)


def _by_period(sold: Mapping[Day, float], per: str) -> tuple[dict[Day, float], int]:
    """Each period's sales under its first day, and how many periods at the ends were left out as partial.

    `sold` has every day that was open. A period without such a day was closed, and is skipped.
    """
    sums: dict[Day, float] = {}
    for day in sorted(sold):
        start = _bounds(day, per)[0]
        sums[start] = sums.get(start, 0.0) + sold[day]
    if len(sums) == len(sold) > 2 or (sums.keys() == sold.keys() and len(sums) > 1):  # It is already by period.
        return sums, 0
    first, last, closed = min(sold), max(sold), _closing_days(sold)
    unseen = [*_days(_bounds(first, per)[0], first - _ONE_DAY), *_days(last + _ONE_DAY, _bounds(last, per)[1])]
    partial = {_bounds(day, per)[0] for day in unseen if day.weekday() not in closed}
    return {start: amount for start, amount in sums.items() if start not in partial}, len(partial)


def _bounds(day: Day, per: str) -> tuple[Day, Day]:
    if per == "week":
        return day - day.weekday() * _ONE_DAY, day + (6 - day.weekday()) * _ONE_DAY
    if per == "month":
        return day.replace(day=1), day.replace(day=calendar.monthrange(day.year, day.month)[1])
    return day, day


def _days(first: Day, last: Day) -> Iterable[Day]:
    return (first + k * _ONE_DAY for k in range((last - first).days + 1))


def _closing_days(sold: Mapping[Day, float]) -> set[int]:
    """Weekdays that came round more than once and never had a row. A week that lacks only those is whole."""
    passed = Counter(day.weekday() for day in _days(min(sold), max(sold)))
    return {weekday for weekday, times in passed.items() if times > 1} - {day.weekday() for day in sold}
