"""Where the unknowns may lie, and the step scales that their moves are measured in."""

from typing import NamedTuple

import numpy as np

EPS = float(np.finfo(float).eps)

# The three distances, in step scales.
EXACT = 1e-11  # No search places a point more finely.
SAME = 1e-6  # Points this close are one point.
NEAR = 1e-3  # A plateau or a continuum shorter than this counts as a point.


class Ranges(NamedTuple):
    """Fields are [rows, unknowns]. Moves are measured by the `scale` of play, or by the distance from `origin`."""

    low: np.ndarray
    high: np.ndarray
    origin: np.ndarray
    scale: np.ndarray

    def only(self, index: np.ndarray | slice | tuple[slice, slice]) -> "Ranges":
        return Ranges(*(field[index] for field in self))

    def step_scale(self, x: np.ndarray) -> np.ndarray:
        return np.maximum(np.abs(x - self.origin), self.scale)

    def inside(self, x: np.ndarray) -> np.ndarray:
        return np.minimum(np.maximum(x, self.low), self.high)


def last_digit(x: np.ndarray, step_scale: np.ndarray) -> np.ndarray:
    """The smallest move worth making: a last digit, but near zero one of the scale's."""
    return EPS * np.maximum(np.abs(x), NEAR * step_scale)


def runs(count: int, numbers: int, most: int = 400_000) -> list[slice]:
    """Runs of tasks that each hold so many `numbers`. By default a run is short enough to stay in the cache."""
    step = max(1, most // max(numbers, 1))
    return [slice(start, start + step) for start in range(0, count, step)]


def ranks(groups: np.ndarray, *keys: np.ndarray) -> np.ndarray:
    """Each item's place within its group, by the first key, then the next, then as given."""
    order, every = np.lexsort((*keys[::-1], groups)), np.arange(len(groups))
    places, first = np.empty_like(every), np.diff(groups[order], prepend=-1) != 0
    places[order] = every - np.maximum.accumulate(every * first)
    return places


def pairs(first: np.ndarray, second: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The places of every two items, one from each list of groups, that are in the same group."""
    order = np.argsort(second, kind="stable")
    starts, ends = (np.searchsorted(second[order], first, side) for side in ("left", "right"))
    counts = ends - starts
    places = np.arange(len(first)).repeat(counts)
    return places, order[np.arange(len(places)) + (ends - counts.cumsum())[places]]
