"""Sales by day, summed into days, weeks or months."""

import calendar
import datetime
from collections import Counter
from collections.abc import Iterable, Mapping

Day = datetime.date
_ONE_DAY = datetime.timedelta(1)


def by_period(sold: Mapping[Day, float], per: str) -> tuple[dict[Day, float], int]:
    """Each period's sales under its first day, and how many periods at the ends were left out as partial.

    `sold` has every day that was open. A period without such a day was closed, and is skipped.
    """
    sums: dict[Day, float] = {}
    for day in sorted(sold):
        start = _bounds(day, per)[0]
        sums[start] = sums.get(start, 0.0) + sold[day]
    if len(sums) == len(sold) > 2:  # With one date in each period, the file is already by period.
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
