"""What a user may state about a file that does not show it."""

from dataclasses import dataclass
from typing import Any

from equilibria.errors import InputError, listing
from equilibria.files.numerals import MARKS

DAY_FIRST, MONTH_FIRST, YEAR_FIRST = "day-first", "month-first", "year-first"


@dataclass(frozen=True)
class Reading:
    decimal: str | None = None
    dates: str | None = None
    sheet: str | int | None = None

    def __post_init__(self) -> None:
        require_one_of("decimal", self.decimal, *MARKS)
        require_one_of("dates", self.dates, DAY_FIRST, MONTH_FIRST, YEAR_FIRST)


def require_one_of(name: str, value: Any, *allowed: str) -> None:
    if value is not None and not (isinstance(value, str) and value in allowed):
        raise InputError(f'{name} must be {listing(allowed, "or")}, not "{value!s:.60}".')


def as_switch(name: str, value: Any) -> bool:
    """True or False, which the command line gives as text."""
    text = str(value).lower()
    text = {"yes": "true", "1": "true", "no": "false", "0": "false"}.get(text, text)
    require_one_of(name, text, "true", "false")
    return text == "true"
