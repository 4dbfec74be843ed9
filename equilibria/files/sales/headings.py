"""Which cells of a header name periods: dates, or a run such as Jan, Feb or Week 1, Week 2."""

import itertools
import re
from collections import Counter
from typing import NamedTuple

from equilibria.files.dates import WEEK_WORDS, day_named, month_named
from equilibria.files.sheet import SUMMARY


class Kind(NamedTuple):
    unit: str
    dated: bool = False
    certain: bool = True  # W1 and W2 may be warehouses, and 2023 and 2024 stores.


class Periods(NamedTuple):
    kind: Kind
    columns: list[int]
    doubtful: list[int]  # Other columns that may be periods too, spelt in another way.


_LENGTHS = {"day": 1, "week": 7, "period": 30, "month": 30, "quarter": 91, "year": 365}
_WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_YEAR = "(?:fy ?)?(?:19|20)[0-9]{2}"
_N = "[ _.#-]*([0-9]{1,3})"
_NUMBERED = {
    Kind("day"): f"(?:day|tag){_N}",
    Kind("week"): f"(?:{WEEK_WORDS}){_N}|{_N}주차?",
    Kind("month"): f"(?:month|monat){_N}|{_N}월",
    Kind("period"): f"periode?{_N}",
    Kind("quarter"): (
        f"(?:quarter|qtr|quartal){_N}(?:[ ,/-]+{_YEAR})?|(?:q([1-4])|([1-4])q)[ _/'-]*{_YEAR}"
        f"|q([1-4])[ /'-]+(?:fy ?)?[0-9]{{2}}|(?:{_YEAR}|fy ?[0-9]{{2}})[ _/-]*q([1-4])"
    ),
    Kind("year"): "(?:year|fy)[ _.#-]*([0-9]{1,4})",
    Kind("day", certain=False): f"d{_N}",
    Kind("week", certain=False): f"w{_N}",
    Kind("month", certain=False): f"m{_N}",
    Kind("period", certain=False): rf"[pt]{_N}|{_YEAR}\.?([0-5][0-9])|([0-5][0-9])\.{_YEAR}",
    Kind("quarter", certain=False): f"q{_N}",
    Kind("year", certain=False): "((?:19|20)[0-9]{2})",
}


def periods_among(cells: list[str]) -> Periods | None:
    """Those of the kind that most cells name. Longer ones beside them, such as quarters among months, are subtotals."""
    found = {column: period for column, cell in enumerate(cells) if (period := _period(cell))}
    if len(found) < 2:
        return None
    [(kind, count)] = Counter(kind for kind, _ in found.values()).most_common(1)
    numbers = {column: number for column, (own, number) in found.items() if own == kind or own.dated & kind.dated}
    # A new year starts again from 1, and the newest may come first.
    steps = sum(abs(earlier - later) == 1 or later == 1 for earlier, later in itertools.pairwise(numbers.values()))
    if not 0 < 2 * steps >= count - 1:
        return None
    first, last = min(numbers), max(numbers)

    def is_doubtful(column: int) -> bool:
        if column in found:
            return _LENGTHS[found[column][0].unit] <= _LENGTHS[kind.unit]
        return first < column < last and not SUMMARY.search(cells[column])

    return Periods(kind, list(numbers), [k for k in range(len(cells)) if k not in numbers and is_doubtful(k)])


def _period(cell: str) -> tuple[Kind, int] | None:
    """Its kind and its number in a run. That is 1 for what is a period wherever it stands."""
    if date := day_named(cell):
        return Kind(date.span, dated=True), 1
    text = cell.casefold().rstrip(".")
    if month := month_named(text):
        return Kind("month"), month
    # Jan 25 is a month or a day.
    if re.fullmatch(r"[0-9]{1,2}[ ./-]+\w+|\w+[ ./-]+[0-9]{1,2}", text) and month_named(text.strip("0123456789 ./-")):
        return Kind("period"), 1
    for number, name in enumerate(_WEEKDAYS, 1):
        if len(text) > 2 and name.startswith(text):
            return Kind("day"), number
    for kind, pattern in _NUMBERED.items():
        if match := re.fullmatch(pattern, text):
            return kind, int(next(filter(None, match.groups())))
    return None
