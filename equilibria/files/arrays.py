"""Numbers that come in an array or a list. NumPy alone would make numbers of dates, and of what a mask hides."""

import datetime
from typing import Any

import numpy as np

from equilibria.errors import InputError

_NO_AMOUNTS = {
    "dates": (np.datetime64, datetime.date),
    "durations": (np.timedelta64, datetime.timedelta),
    "complex numbers": (np.complexfloating, complex),
}


def as_array(values: Any, name: str) -> np.ma.MaskedArray:
    """Whatever its entries are, and with its mask. `name` starts a message."""
    # Looking for masks among the items of a long list is slow.
    nested = isinstance(values, list | tuple) and any(map(np.ma.isMaskedArray, values))
    try:
        array = np.ma.stack(values) if nested else np.ma.asarray(np.asanyarray(values))
    except (TypeError, ValueError):
        raise InputError(f"{name} cannot be read as numbers: the rows are not all of one length.") from None
    return np.ma.MaskedArray(np.asarray(array), np.ma.getmask(array))  # A matrix would keep both axes.


def as_numbers(array: np.ma.MaskedArray, name: str) -> np.ndarray:
    """A copy as floats, with NaN for a gap."""
    if array.dtype.names:
        raise InputError(f"{name} cannot be read as numbers: each entry has fields ({', '.join(array.dtype.names)}).")
    shown = ~np.ma.getmaskarray(array)
    entries, numbers = array.data[shown], np.full(array.shape, np.nan)
    types = set(map(type, entries)) if array.dtype == object else {array.dtype.type}
    for words, kinds in _NO_AMOUNTS.items():
        if any(issubclass(own, kinds) for own in types):
            raise InputError(f"{name} cannot be read from {words}. Give the amounts that were sold.")
    try:
        numbers[shown] = entries.astype(float)
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"{name} cannot be read as numbers: {error}.") from None
    return numbers
