"""Dates as exports spell them. A time of day is ignored, and the order of day and month must show or be stated."""

import contextlib
import datetime
import functools
import re
from collections import defaultdict
from collections.abc import Callable
from typing import NamedTuple

from equilibria.errors import InputError, listing
from equilibria.files.numerals import readings
from equilibria.files.reading import DAY_FIRST, MONTH_FIRST, YEAR_FIRST

_LONGEST = 40  # Characters in a date with its weekday and month in words.
_YEARS = range(1800, 2200)
# In English, German, French, Spanish, Portuguese, Italian and Dutch. Any first three letters or more will do.
_MONTHS = (
    "january januar jänner janvier enero janeiro gennaio januari",
    "february februar février febrero fevereiro febbraio februari",
    "march märz mrz mars marzo março maart mrt",
    "april avril abril aprile",
    "may mai mayo maio maggio mei",
    "june juni juin junio junho giugno",
    "july juli juillet julio julho luglio",
    "august août agosto augustus",
    "september septembre septiembre setembro settembre",
    "october oktober octobre octubre outubro ottobre",
    "november novembre noviembre novembro",
    "december dezember décembre diciembre dezembro dicembre",
)
_MONTH_OF = {
    name[:length]: str(number)
    for number, names in enumerate(_MONTHS, 1)
    for name in names.split()
    for length in range(3, len(name) + 1)
    if name[:length] != "jui"  # June or July.
}
_WEEKDAY = r"\b(?:mon|tue|tues|wed|wednes|thu|thur|thurs|fri|sat|satur|sun)(?:day)?\b[.,]?|\(\w{1,3}\)"
_TIME = re.compile(
    r"(?:[T\s_,]+|(?<=\d{4}):)(?:at |오전 |오후 )?\d{1,2}:\d\d[\d:.,]*"
    r"(?: ?[AaPp]\.?[Mm]\.?)?(?: ?[A-Z]{1,4})?(?: ?[+-][\d:]+)?$"
)
_BETWEEN_PARTS = re.compile(r"[\s,./'-]+|(?<=[0-9])(?=[a-z])|(?<=[a-z])(?=[0-9])")
_FILLER = re.compile(rf"{_WEEKDAY}|(?<=\d)(?:st|nd|rd|th|er)\b|\b(?:de|of)\b|(?<=\d{4})m(?=\d)|[년월일年月日]")
WEEK_WORDS = "week|wk|cw|kw|woche|semaine|semana|settimana"
_WEEK = rf"(?:{WEEK_WORDS}|w)[ .-]*(?P<week>[0-9]{{1,2}})"
_ISO_WEEKS = [
    re.compile(rf"(?P<year>[0-9]{{4}})[ ,./_-]*{_WEEK}(?:-?(?P<day>[1-7]))?", re.IGNORECASE),
    re.compile(rf"{_WEEK}[ ,./_-]+(?P<year>[0-9]{{4}})", re.IGNORECASE),
]
_RANGE = re.compile(r"([0-9]{4}-[0-9]{2}-[0-9]{2})(?:/| - | – | to )([0-9]{4}-[0-9]{2}-[0-9]{2})")


class Date(NamedTuple):
    day: datetime.date
    span: str = "day"  # Or the "week" or "month" that starts on it, as with 2025-W09 or 2025-03.


def without_time(text: str) -> str:
    return _TIME.sub("", text) if ":" in text else text


def month_named(word: str) -> int | None:
    return int(_MONTH_OF.get(word.lower(), 0)) or None


def is_date(text: str) -> bool:
    return bool(_by_order(without_time(text)))


@functools.lru_cache(20_000)
def _by_order(text: str) -> dict[str, Date]:
    """The date for each order in which the text is one. The order is "" where the text has only one."""
    if len(text) > _LONGEST:
        return {}
    if compact := re.fullmatch(r"([0-9]{4})([0-9]{2})([0-9]{2})(?:T?[0-2][0-9][0-5][0-9][0-5][0-9]Z?)?", text):
        return _valid({"": compact.groups()})
    if readings(text):  # A number, though 2025.03 could be a month.
        return {}
    if week := _week(text):
        return {"": week}
    parts = list(filter(None, _BETWEEN_PARTS.split(_FILLER.sub(" ", text.lower()))))
    numbers = [part for part in parts if part.isascii() and part.isdigit()]
    months = [_MONTH_OF[part] for part in parts if part in _MONTH_OF]
    if len(months) + len(numbers) < len(parts):
        return {}
    match months, numbers:
        case [month], [year, day] if len(year) == 4:
            return _valid({"": (year, month, day)})
        case [month], [first, last] if len(first) == len(last) == 2 and parts[1] not in numbers:
            return _valid({"": (last, month, first), YEAR_FIRST: (first, month, last)})
        case [month], [day, year]:
            return _valid({"": (year, month, day)})
        case [month], [year] if len(year) == 4 or (parts[0] != year and len(year) == 2 and re.search("[-']", text)):
            return _valid({"": (year, month, "")})
        case [], [year, month, day] if len(year) == 4:
            return _valid({"": (year, month, day)})
        case [], [a, b, c]:
            orders = {DAY_FIRST: (c, b, a), MONTH_FIRST: (c, a, b)}
            return _valid(orders | ({YEAR_FIRST: (a, b, c)} if len(a) == len(c) == 2 else {}))
        case [], [a, b] if 4 in (len(a), len(b)):
            return _valid({"": (a, b, "") if len(a) == 4 else (b, a, "")})
    return {}


def _week(text: str) -> Date | None:
    """An ISO week or a day in one, or seven days from first to last, which is how pandas writes a week."""
    with contextlib.suppress(ValueError):
        if ends := _RANGE.fullmatch(text):
            first, last = map(datetime.date.fromisoformat, ends.groups())
            return Date(first, "week") if (last - first).days == 6 and first.year in _YEARS else None
        if (parts := _ISO_WEEKS[0].fullmatch(text) or _ISO_WEEKS[1].fullmatch(text)) and int(parts["year"]) in _YEARS:
            weekday = parts.groupdict().get("day")
            day = datetime.date.fromisocalendar(int(parts["year"]), int(parts["week"]), int(weekday or 1))
            return Date(day, "day" if weekday else "week")
    return None


def _valid(candidates: dict[str, tuple[str, ...]]) -> dict[str, Date]:
    found = {}
    for order, (year, month, day) in candidates.items():
        number = int(year) if len(year) != 2 else int(year) + (2000 if int(year) < 69 else 1900)
        try:
            if number in _YEARS and len(month) <= 2 and len(day) <= 2:
                found[order] = Date(datetime.date(number, int(month), int(day or 1)), "day" if day else "month")
        except (ValueError, OverflowError):
            continue
    return found


def day_named(text: str) -> Date | None:
    """Good enough to tell whether two cells name one day, without knowing the order of day and month."""
    return next(iter(_by_order(without_time(text)).values()), None)


def read_dates(texts: list[str], stated: str | None, where: Callable[[int], str]) -> list[Date]:
    """The dates of cells that all pass `is_date`. Each spelling in a column may have its own order."""
    texts = [without_time(text) for text in texts]
    spellings: dict[str, list[str]] = defaultdict(list)
    for text in dict.fromkeys(texts):
        spellings["" if "" in _by_order(text) else re.sub(r"[\w\s]", "", text)].append(text)

    def refusal(text: str, problem: str) -> InputError:
        return InputError(f'{where(texts.index(text))}: "{text}" {problem}')

    possible = {spelling: _possible(own, stated, refusal) for spelling, own in spellings.items()}
    chosen = {spelling: orders[0] for spelling, orders in possible.items() if len(orders) == 1}
    settled = [_by_order(text)[order] for spelling, order in chosen.items() for text in spellings[spelling]]
    shown = set(chosen.values()) - {""}
    if stated and shown and stated not in shown and len(chosen) == len(possible):
        wrong = next((text for text in texts if not _by_order(text).keys() & {stated, ""}), texts[0])
        raise refusal(wrong, f"is no {stated} date. Leave out dates=.")
    for spelling in possible.keys() - chosen.keys():
        own = spellings[spelling]
        either = {order: [_by_order(text)[order] for text in own] for order in possible[spelling]}
        order = next((order for order in either if (order or DAY_FIRST) == stated), _borrowed(shown, either, settled))
        if order is None:
            text = next(text for text in own if len({_by_order(text)[order] for order in either}) > 1)
            days = listing(dict.fromkeys(_in_words(_by_order(text)[order].day) for order in either), "or")
            options = listing((f"dates={order or DAY_FIRST}" for order in either), "or")
            raise refusal(text, f"could be {days}, and the other dates do not settle which. Add {options}.")
        chosen[spelling] = order
    dates = {text: _by_order(text)[order] for spelling, order in chosen.items() for text in spellings[spelling]}
    return [dates[text] for text in texts]


def _possible(texts: list[str], stated: str | None, refusal: Callable[[str, str], InputError]) -> list[str]:
    """The orders in which all these are dates."""
    orders = list(_by_order(texts[0]))
    for text in texts:
        if not (orders := [order for order in orders if order in _by_order(text)]):
            raise refusal(text, "has day and month in another order than the dates above it. Write them all alike.")
    if YEAR_FIRST not in orders or stated == YEAR_FIRST:
        return orders
    # Nearly any date with a short year could be year-first. It is in question if its dates lie closer, or in order.
    dates = {order: [_by_order(text)[order] for text in texts] for order in orders}
    closest = min(orders, key=lambda order: _span(dates[order]))
    ordered = [order for order, own in dates.items() if sorted(own) in (own, own[::-1])]
    return orders if closest == YEAR_FIRST or ordered == [YEAR_FIRST] else orders[:-1]


def _borrowed(shown: set[str], either: dict[str, list[Date]], settled: list[Date]) -> str | None:
    """The order that the file's other spellings show, unless another would fit among their dates better."""
    if len({tuple(dates) for dates in either.values()}) == 1:
        return next(iter(either))
    spans = {order: _span(dates + settled) for order, dates in either.items()}
    return next((order for order in spans if shown == {order} and spans[order] == min(spans.values())), None)


def _in_words(day: datetime.date) -> str:
    return f"{day.day} {day:%B} {day.year}"


def _span(dates: list[Date]) -> int:
    return (max(dates).day - min(dates).day).days
