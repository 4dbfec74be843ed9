"""The values that a swept parameter takes: `1,5,25`, or `0.1:0.5:0.1`, which is exact as decimals."""

import itertools
import math
import re
from collections.abc import Iterable, Mapping, Sized
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from equilibria.errors import InputError
from equilibria.files.numerals import exact

MAX_SETS = 100_000_000
_MOST_LISTED = 1_000_000


@dataclass(frozen=True)
class Steps:
    """Evenly spaced numbers, made only when asked for."""

    first: Fraction
    step: Fraction
    count: int

    def __len__(self) -> int:
        return self.count

    def __getitem__(self, index: int) -> int | float:
        if index >= self.count:
            raise IndexError(index)
        value = self.first + index * self.step
        return int(value) if self.first.denominator == self.step.denominator == 1 else float(value)


Values = Steps | list[Any]


def too_many(what: str, count: int, limit: int = MAX_SETS) -> InputError:
    size = f"{count:,}" if count < 1e12 else f"about 1e{round(math.log10(count))}"
    return InputError(f"{what} has {size} values, and the limit is {limit:,}. Use a larger step, or split the sweep.")


def values_of(name: str, given: Any) -> Values:
    """From text as the command line writes it, or from any collection."""
    if isinstance(given, range):
        values: Values = _steps(
            name, Fraction(given.start), Fraction(given.step), max(-((given.start - given.stop) // given.step), 0)
        )
    elif isinstance(given, str):
        parts = [_range(name, item) or [item] for item in _items(name, given)]
        if len(parts) > 1 and (count := sum(map(len, parts))) > _MOST_LISTED:
            raise too_many(f"The list for {name}", count, _MOST_LISTED)
        values = parts[0] if len(parts) == 1 else [part[k] for part in parts for k in range(len(part))]
    elif isinstance(given, Iterable) and not isinstance(given, Mapping) and getattr(given, "ndim", 1) > 0:
        values = list(given if isinstance(given, Sized) else itertools.islice(given, _MOST_LISTED + 1))
        if not isinstance(given, Sized) and len(values) > _MOST_LISTED:
            raise InputError(f"The values of {name} do not end within {_MOST_LISTED:,}. Give a list or a range.")
        values = sorted(values, key=repr) if isinstance(given, set | frozenset) else values
    else:
        values = [given]
    if not len(values):
        raise InputError(f"{name} is given no values to sweep.")
    return values


def _items(name: str, text: str) -> list[str]:
    """Split at the commas that are outside any brackets."""
    items, depth, start = [], 0, 0
    for mark in re.finditer(r"[][(),]", text):
        depth += (mark[0] in "([") - (mark[0] in ")]")
        if mark[0] == "," and not depth:
            items.append(text[start : mark.start()].strip())
            start = mark.end()
    items.append(text[start:].strip())
    if "" in items or depth:
        raise InputError(f"{name}={text:.60} has {'an unmatched bracket' if depth else 'an empty value'}.")
    return items


def _range(name: str, text: str) -> Steps | None:
    if ":" not in text or not re.match(r"[-+.:0-9]", text):
        return None
    numbers = [exact(part.strip()) for part in text.split(":")]
    if len(numbers) != 3 or None in numbers:
        raise InputError(f"{name}={text:.60} is not a range. Write low:high:step, as in 0.1:0.5:0.1.")
    low, high, step = (Fraction(number or 0) for number in numbers)
    if not step or (high - low) / step < 0:
        raise InputError(f"{name}={text:.60} never gets from its first value to its last: check the step.")
    return _steps(name, low, step, (high - low) // step + 1)


def _steps(name: str, first: Fraction, step: Fraction, count: int) -> Steps:
    if count > MAX_SETS:
        raise too_many(f"The range of {name}", count)
    return Steps(first, step, count)
