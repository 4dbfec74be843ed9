"""Where a property ends, between a point that has it and one that does not."""

from collections.abc import Callable

import numpy as np

PARTS = 8  # Into which each round cuts a bracket.
TO_LAST_DIGITS = 17  # Rounds.


def narrow(
    holds: Callable[[np.ndarray, np.ndarray], np.ndarray], inside: np.ndarray, outside: np.ndarray, rounds: int
) -> tuple[np.ndarray, np.ndarray]:
    """The two ends [n, k] of each bracket, closed in on the first place where the property fails.

    `holds` takes the numbers of some rows, and points [n, m, k] from the inside outward. A row for which it gives
    NaN is left as it is.
    """
    inside, outside, rows = inside.copy(), outside.copy(), np.arange(len(inside))
    shares = np.arange(PARTS + 1)[:, None] / PARTS
    for _ in range(rounds):
        if not len(rows):
            break
        points = inside[rows, None] + shares * (outside - inside)[rows, None]
        points[:, -1] = outside[rows]
        held = holds(rows, points[:, 1:-1])
        going = np.flatnonzero(~np.isnan(held).any(axis=1))
        rows, last = rows[going], np.logical_and.accumulate(held[going] > 0, axis=1).sum(axis=1)
        inside[rows], outside[rows] = points[going, last], points[going, last + 1]
    return inside, outside
