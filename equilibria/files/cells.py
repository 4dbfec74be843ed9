"""A cell is text. These kinds of text remember what a workbook or a DataFrame knew of it."""

import datetime
from decimal import Decimal
from numbers import Integral, Real
from typing import Any

import numpy as np

MAX_CELLS = 20_000_000


class Typed(str):
    """A number that is stored as one, in plain form. It is never ambiguous."""


class Uncalculated(str):
    """A formula with no saved result. The text says which cell it is in."""


def as_text(value: Any, digits: int = 15) -> str:
    """`digits` is 15 for a workbook, which shows no more."""
    if isinstance(value, bool) or value is None:
        return "" if value is None else str(value)
    if isinstance(value, np.timedelta64):  # NumPy counts it among the integers.
        return str(value)
    if isinstance(value, np.float16 | np.float32) and not float(value).is_integer():
        value = float(str(value))  # Widened as it is, 0.1 would be 0.10000000149.
    if isinstance(value, Integral):
        return Typed(value)
    if isinstance(value, Real | Decimal):
        return Typed(repr(float(f"{float(value):.{digits}g}")).removesuffix(".0"))
    if isinstance(value, datetime.datetime):
        return value.isoformat(" ").removesuffix(" 00:00:00")
    return str(value)
