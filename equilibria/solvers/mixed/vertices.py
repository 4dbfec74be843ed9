"""The vertices of a best-response polytope {z ≥ 0: matrix·z ≤ 1}, by pivoting from the origin, many at once.

In floating point, any near-tie raises `TooClose`, so a walk that ends has met no doubtful case. In
integers, pivoting is exact, and ties are broken by a second right-hand side: a slight perturbation.

Cost: about one array's worth of arithmetic for each vertex.
"""

import math
from collections import deque
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

_CLEAR = 1e-9
_BATCH_CELLS = 150_000
_FITS = 2**31  # Products of two integers below this, and their differences, fit in 64 bits.


class TooClose(Exception):
    """Floating point cannot tell whether there is a tie."""


class Vertices(NamedTuple):
    mixtures: np.ndarray  # z, scaled to sum to one.
    tight: np.ndarray  # Which entries of z are zero, and then which rows of the matrix reach 1.


class _Bases(NamedTuple):
    """Variables are numbered z first, then the rows' slacks. The last columns of a tableau are right-hand sides."""

    tableaus: np.ndarray
    basic: np.ndarray
    free: np.ndarray
    divisors: np.ndarray
    keys: np.ndarray


def most_vertices(rows: int, size: int) -> int:
    """McMullen's upper bound."""
    facets = rows + size
    return math.comb(facets - (size + 1) // 2, rows) + math.comb(facets - (size + 2) // 2, rows)


def label_keys(count: int) -> np.ndarray:
    """Numbers whose exclusive-or stands for a set of labels: exactly up to 64 labels, and as a hash beyond."""
    if count <= 64:
        return np.uint64(1) << np.arange(count, dtype=np.uint64)
    return np.random.default_rng(0).integers(2**64, size=count, dtype=np.uint64)


def walk(matrix: np.ndarray) -> Iterator[Vertices]:
    """Every vertex but the origin, nearest first, in batches. One where ties meet may come more than once.

    `matrix` is positive, and holds either floats or Python integers.
    """
    rows, size = matrix.shape
    exact = matrix.dtype == object
    nudges = np.random.default_rng(0).permutation(rows * 7)[:rows, None] + 1
    ones = np.ones((rows, 1), dtype=int)
    sides = [ones, nudges] if exact else [ones]
    tableau = np.hstack([matrix, *(side.astype(matrix.dtype) for side in sides)])
    if exact and tableau.max() < _FITS:
        tableau = tableau.astype(np.int64)
    keys = label_keys(rows + size)
    origin = tableau[None], size + np.arange(rows)[None], np.arange(size)[None], np.ones(1, dtype=tableau.dtype)
    queue, seen = deque([_Bases(*origin, np.zeros(1, dtype=np.uint64))]), {0}
    batch = max(1, _BATCH_CELLS // tableau.size)
    while queue:
        parts = [queue.popleft()]
        while queue and sum(len(part.keys) for part in parts) < batch // 2:
            parts.append(queue.popleft())
        bases = _Bases(*map(np.concatenate, zip(*parts, strict=True))) if len(parts) > 1 else parts[0]
        if bases.tableaus.dtype == np.int64 and np.abs(bases.tableaus).max() >= _FITS:
            bases = bases._replace(tableaus=bases.tableaus.astype(object), divisors=bases.divisors.astype(object))
        which, row, column = (_exact_exits if exact else _clear_exits)(bases.tableaus, size)
        reached = bases.keys[which] ^ keys[bases.basic[which, row]] ^ keys[bases.free[which, column]]
        distinct, first = np.unique(reached, return_index=True)
        fresh = first[[key not in seen for key in distinct.tolist()]]
        seen.update(reached[fresh].tolist())
        for start in range(0, len(fresh), batch):
            moves = fresh[start : start + batch]
            queue.append(_pivoted(bases, which[moves], row[moves], column[moves], reached[moves], exact))
            yield _vertices(queue[-1], size, exact)


def _clear_exits(tableaus: np.ndarray, size: int) -> tuple[np.ndarray, ...]:
    """For each tableau and entering column, the row that leaves."""
    speeds = tableaus[:, :, :size] / tableaus[:, :, size:]
    leaving = speeds >= speeds.max(axis=1, keepdims=True) * (1 - _CLEAR)
    if np.count_nonzero(leaving) != len(tableaus) * size:
        raise TooClose
    return np.unravel_index(np.flatnonzero(leaving), leaving.shape)


def _exact_exits(tableaus: np.ndarray, size: int) -> tuple[np.ndarray, ...]:
    """The same, by cross-multiplication. Rows that tie even when perturbed each give a move."""
    entries = tableaus[:, :, :size]
    leaving = entries > 0
    for side in (size, size + 1):
        which, row, column = np.nonzero(leaving)
        tops, bottoms = tableaus[which, row, side], entries[which, row, column]
        best = np.zeros((2, len(tableaus), size), dtype=tableaus.dtype)
        best[0] = 1
        for each in range(tableaus.shape[1]):
            own = np.flatnonzero(row == each)
            top, bottom = best[:, which[own], column[own]]
            own = own[tops[own] * bottom < top * bottoms[own]]
            best[:, which[own], column[own]] = tops[own], bottoms[own]
        leaving[which, row, column] = tops * best[1, which, column] == best[0, which, column] * bottoms
        if np.count_nonzero(leaving) == len(tableaus) * size:
            break
    return np.nonzero(leaving)


def _pivoted(
    bases: _Bases, which: np.ndarray, row: np.ndarray, column: np.ndarray, keys: np.ndarray, exact: bool
) -> _Bases:
    tableaus, basic, free, divisors = (part[which] for part in bases[:4])
    every = np.arange(len(which))
    line, entering, pivot = tableaus[every, row], tableaus[every, :, column], tableaus[every, row, column]
    if exact:  # Every entry is kept multiplied by the last pivot, and stays whole (Edmonds).
        tableaus = (tableaus * pivot[:, None, None] - entering[:, :, None] * line[:, None]) // divisors[:, None, None]
        tableaus[every, row], tableaus[every, :, column] = line, -entering
        tableaus[every, row, column], divisors = divisors, pivot
    else:
        line /= pivot[:, None]
        tableaus -= entering[:, :, None] * line[:, None]
        tableaus[every, row], tableaus[every, :, column] = line, entering / -pivot[:, None]
        tableaus[every, row, column] = 1 / pivot
        if not (tableaus[:, :, -1].min() > _CLEAR / 100 and pivot.min() > _CLEAR * 100):
            raise TooClose
    basic[every, row], free[every, column] = free[every, column], basic[every, row]
    return _Bases(tableaus, basic, free, divisors, keys)


def _vertices(bases: _Bases, size: int, exact: bool) -> Vertices:
    values = np.zeros((len(bases.keys), size + bases.basic.shape[1]), dtype=bases.tableaus.dtype)
    np.put_along_axis(values, bases.basic, bases.tableaus[:, :, size], axis=1)
    weights = values[:, :size].astype(object) if exact else values[:, :size]
    return Vertices((weights / weights.sum(axis=1, keepdims=True)).astype(float, copy=False), values == 0)
