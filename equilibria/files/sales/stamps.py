"""Dates that only their header shows to be dates: 45719, 202501, 01.2025, or 2025-09 for a week."""

import datetime
import re

from equilibria.files.dates import WEEK_WORDS, month_named
from equilibria.files.sheet import key

_KIND = "((iso|fiscal|calendar|cal|sales?|order|year|yr|jahr)_?/?_?)?({})(_?(no|nr|num|number|id|key|code)\\.?)?"
_UNITS = {
    "week": re.compile(_KIND.format(f"{WEEK_WORDS}|kalenderwoche|yyyy_?ww|주|주차")),
    "month": re.compile(_KIND.format("month|monat|mois|mes|mês|mese|maand|yyyy_?mm|ym|월|년월|연월")),
}
_DATE = re.compile("(^|_)dat(e|um)($|_)")
_PERIOD = re.compile(_KIND.format("period|periode|période|periodo|time|기간"))

_SERIAL = re.compile(r"[2-6][0-9]{4}(\.[0-9]+)?")  # A spreadsheet's count of days, from 1954 to 2091.
_DAY_ZERO = datetime.date(1899, 12, 30)
_YEAR = "(?P<year>(?:19|20)[0-9]{2})"
COMPACT = re.compile(_YEAR + "(?P<part>[0-9]{2})")
_DIVIDED = [re.compile(_YEAR + "[-./](?P<part>[0-9]{2})"), re.compile("(?P<part>[0-9]{1,2})[-./]" + _YEAR)]


class Stamps:
    """How the cells under one header spell dates."""

    def __init__(self, header: str, per: str | None, *, chosen: bool) -> None:
        """`chosen` is whether the user has named this column as the dates."""
        name = key(header)
        self._serial = bool(_DATE.search(name))
        self._unit = next((unit for unit, pattern in _UNITS.items() if pattern.fullmatch(name)), None)
        self._dated = bool(self._unit or self._serial or chosen or _PERIOD.fullmatch(name))
        # 202501 may be a week or a month. Where the header does not say which, `per` is all there is to go by.
        self.assumed = per if self._dated and not self._unit and per in _UNITS else None

    def spelt_out(self, cell: str) -> str:
        """As `is_date` would know it."""
        if not self._dated:
            return cell
        if self._serial and _SERIAL.fullmatch(cell):
            return str(_DAY_ZERO + datetime.timedelta(float(cell)))
        if (unit := self._unit or self.assumed) and (parts := COMPACT.fullmatch(cell)):
            return _written(parts, unit)
        if parts := _DIVIDED[0].fullmatch(cell) or _DIVIDED[1].fullmatch(cell):
            return _written(parts, self._unit or "month")
        if self._unit == "month" and (parts := re.fullmatch(r"([^\W\d]+)[ ./]*([0-9]{2})", cell)):
            return f"{parts[1]}-{parts[2]}" if month_named(parts[1]) else cell
        return cell


def _written(parts: re.Match[str], unit: str) -> str:
    return f"{parts['year']}-{'W' * (unit == 'week')}{parts['part']:0>2}"
