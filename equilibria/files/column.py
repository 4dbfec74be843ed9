"""A column as its distinct values and a code for each row, so that work is done once for each value."""

from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Generic, TypeVar

import numpy as np

T = TypeVar("T")
H = TypeVar("H", bound=Hashable)


@dataclass(frozen=True, eq=False)
class Column(Generic[T]):
    values: list[T]  # In the order in which they first appear, so the first that is wrong is in the first wrong row.
    codes: np.ndarray

    def __len__(self) -> int:
        return len(self.codes)

    def __iter__(self) -> Iterator[T]:
        return map(self.values.__getitem__, self.codes.tolist())

    def at(self, position: int) -> T:
        return self.values[int(self.codes[position])]

    @cached_property
    def counts(self) -> np.ndarray:
        return np.bincount(self.codes, minlength=len(self.values))

    @cached_property
    def firsts(self) -> np.ndarray:
        """Where each value first appears."""
        return _first_places(self.codes)

    def each(self, function: Callable[[T], Any], dtype: type = bool) -> np.ndarray:
        """The function's result for every row."""
        return np.array([function(value) for value in self.values], dtype)[self.codes]

    def map(self, function: Callable[[T], H]) -> "Column[H]":
        """The column of the function's results. Those that are equal share a code."""
        found: dict[H, int] = {}
        codes = self.each(lambda value: found.setdefault(function(value), len(found)), int)
        return Column(list(found), codes)

    def take(self, which: np.ndarray) -> "Column[T]":
        codes = self.codes[which]
        distinct, renumbered = factorised(codes[None])
        return Column([self.values[code] for code in codes[distinct].tolist()], renumbered)


def side_by_side(columns: list[Column[T]]) -> Column[list[T]]:
    distinct, codes = factorised(np.stack([column.codes for column in columns]))
    return Column([[column.at(position) for column in columns] for position in distinct.tolist()], codes)


def factorised(keys: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For integer keys [parts, items]: where each distinct item first appears, and every item's code."""
    import pandas as pd  # It is slow to import, and most commands read no file.

    codes = pd.factorize(keys[0])[0]
    for part in keys[1:]:
        if (part != part[:1]).any():
            part_codes, distinct = pd.factorize(part)
            codes = pd.factorize(codes * len(distinct) + part_codes)[0]
    return _first_places(codes), codes


def _first_places(codes: np.ndarray) -> np.ndarray:
    """Codes count up in order of appearance, so each first appears where it is the highest so far."""
    return np.searchsorted(np.maximum.accumulate(codes), np.arange(codes.max(initial=-1) + 1))
