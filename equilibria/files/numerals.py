"""Numbers as people write them: with a decimal point or comma, and with or without thousands separators."""

import re
from collections.abc import Callable, Iterable
from decimal import Decimal
from fractions import Fraction

from equilibria.errors import InputError
from equilibria.files.cells import Typed

MAX_DIGITS = 400
MARKS = {"point": ".", "comma": ","}

_PLAIN = re.compile(r"[+-]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][+-]?[0-9]{1,3})?")
_RATIO = re.compile(r"([+-]?[0-9]+)\s*/\s*([0-9]+)")
# Full-width forms, the minus sign, and the spaces that group thousands.
_VARIANTS = {0xFF00 + k: 0x20 + k for k in range(1, 95)} | {0x2212: 0x2D} | dict.fromkeys([0xA0, 0x2009, 0x202F], 0x20)
_CURRENCY = re.compile(r"^([+-]?)[$€£¥₩] ?| ?[$€£¥₩원]$")

_ACCOUNTING = re.compile(r"[$€£¥₩]? ?\((.+)\)|(.+)[-−]")


def _pattern(mark: str, separator: str) -> re.Pattern[str]:
    grouped = rf"[1-9][0-9]{{0,2}}(?P<gap>[{separator} '’])[0-9]{{3}}(?:(?P=gap)[0-9]{{3}})*"
    return re.compile(
        rf"(?P<sign>[+-]?)(?=[{mark}]?[0-9])(?P<whole>{grouped}|[0-9]*)(?:[{mark}](?P<part>[0-9]*))?"
        r"(?P<power>[eE][+-]?[0-9]{1,3})?(?P<percent> ?%)?"
    )


_STYLES = {".": _pattern(".", ","), ",": _pattern(",", ".")}


def exact(text: str) -> int | Fraction | None:
    """A plain decimal or ratio, exactly: "0.1" is one tenth. None if it is neither, or beyond floating point."""
    if len(text) > MAX_DIGITS:
        return None
    if _PLAIN.fullmatch(text):
        value: int | Fraction = int(text) if text.lstrip("+-").isdigit() else Fraction(text)
    elif (ratio := _RATIO.fullmatch(text)) and int(ratio[2]):
        value = Fraction(int(ratio[1]), int(ratio[2]))
    else:
        return None
    return value if -1e300 < value < 1e300 else None


def readings(text: str) -> dict[str, str]:
    """For each decimal mark with which `text` is a number, that number in plain form."""
    if len(text) > MAX_DIGITS:
        return {}
    if text.isascii() and text.isdigit():
        return dict.fromkeys(_STYLES, text)
    text = _CURRENCY.sub(r"\1", text.translate(_VARIANTS).strip())
    found = {}
    for mark, pattern in _STYLES.items():
        if match := pattern.fullmatch(text):
            whole = match["whole"].replace(match["gap"], "") if match["gap"] else match["whole"] or "0"
            plain = f"{match['sign']}{whole}{'.' + match['part'] if match['part'] else ''}{match['power'] or ''}"
            found[mark] = f"{Decimal(plain).scaleb(-2):f}" if match["percent"] else plain
    return found


def with_minus_sign(text: str) -> str:
    """Accounts write -5.5 as (5.5), $(5.5) or 5.5-. Any other text stays as it is."""
    negative = _ACCOUNTING.fullmatch(text)
    signed = f"-{(negative[1] or negative[2]).strip()}" if negative else ""
    return signed if signed and readings(signed) else text


def marks_shown(numbers: Iterable[dict[str, str]]) -> set[str]:
    """The decimal marks of those `readings` that allow only one."""
    return {next(iter(found)) for found in numbers if len(found) == 1}


class Numerals:
    """The way in which one file writes numbers, as far as its cells give it away or `decimal` states it."""

    def __init__(
        self, cells: Iterable[str], delimiter: str, decimal: str | None = None, nearby: Callable[[], set[str]] = set
    ) -> None:
        """`nearby` gives the marks that other columns show. It is asked only if these cells leave a doubt."""
        every, self._decimal = list(cells), decimal
        distinct = {cell for cell in every if not isinstance(cell, Typed)}
        self._readings = {text: found for text in distinct if (found := readings(text))}
        self._marks = marks_shown(self._readings.values())
        unsettled = not (self._marks or decimal)
        # Points may group thousands where they sit among large whole numbers, as in 980, 1.250, 1.100.
        large = any(len(text) >= 3 and text.isdigit() for text in every)
        padded = any("." in text and text.endswith("0") for text in self._readings)
        # Otherwise "1.250" is how a clean file writes a decimal, while "1,250" stays open either way.
        clean = delimiter != ";" and not (large and (padded or not delimiter))
        doubtful = [text for text, found in self._readings.items() if len(set(found.values())) > 1]
        if unsettled and doubtful:
            self._marks = nearby()
        if unsettled and clean and self._marks != {","}:
            self._readings = {text: {".": both["."]} if "." in text else both for text, both in self._readings.items()}
        overruled = unsettled and clean and self._marks == {","}
        # A number that would pass for a decimal, were it not for the other columns.
        self.surprise = min((text for text in doubtful if "." in text), default=None) if overruled else None

    def plain(self, text: str, where: str) -> str | None:
        """The number with a decimal point and no separators, or None if `text` is not a number."""
        if isinstance(text, Typed):
            return text
        found = self._readings.get(text)
        if found is None:
            return None
        if self._decimal:
            if MARKS[self._decimal] not in found:
                raise InputError(f'{where}: "{text}" is no number with decimal={self._decimal}.')
            return found[MARKS[self._decimal]]
        if len(values := set(found.values())) == 1:
            return values.pop()
        if len(self._marks) == 1:
            return found[next(iter(self._marks))]
        point, comma = (f"{Decimal(found[mark]).normalize():f}" for mark in MARKS.values())
        small, large = sorted((point, comma), key=lambda value: abs(float(value)))
        raise InputError(
            f'{where}: "{text}" could be {large} or {small}, and the other numbers do not settle which. '
            f"Add decimal=point for {point}, or decimal=comma for {comma}."
        )
