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
        return np.searchsorted(np.maximum.accumulate(self.codes), np.arange(len(self.values)))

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
    return numbered(first_alike(keys))


def numbered(firsts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Where each distinct item first appears, and every item's code, given where its first equal is."""
    distinct = np.flatnonzero(firsts == np.arange(len(firsts)))
    codes = np.empty(len(firsts), int)
    codes[distinct] = np.arange(len(distinct))
    return distinct, codes[firsts]


def first_alike(keys: np.ndarray) -> np.ndarray:
    """For each item of integer keys [parts, items], the first one that equals it.

    `numpy.unique` would sort them, which takes several times as long as hashing, and importing pandas longer still.
    An item whose slot went to an unequal one tries again with another hash, so the answer is exact.
    """
    count = keys.shape[1]
    keys, firsts, waiting = keys.astype(np.uint64, copy=False), np.empty(count, int), np.arange(count)
    while count := len(waiting):
        bits, slots = count.bit_length(), np.zeros(count, np.uint64)
        for part in keys:
            slots += part
            slots *= np.uint64(0x9E3779B97F4A7C15 + 2 * count)  # Knuth's multiplier, varied from round to round.
        slots >>= np.uint64(64 - bits)
        owners = np.full(2**bits, count)
        np.minimum.at(owners, slots.view(np.int64), np.arange(count))
        owner = owners[slots.view(np.int64)]
        firsts[waiting] = waiting[owner]
        unequal = np.flatnonzero((keys.take(owner, axis=1) != keys).any(axis=0))
        keys, waiting = keys[:, unequal], waiting[unequal]
    return firsts
