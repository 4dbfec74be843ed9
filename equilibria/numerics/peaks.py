"""The peaks of a scan, along a line, over a lattice or among scattered points."""

from typing import NamedTuple

import numpy as np

_RIPPLE = 1e-7  # Quadrature leaves bumps of up to this share of the drop from the top.


class Peaks(NamedTuple):
    """One item for each peak. It is level from `first` to `last`, and `left` and `right` are the samples beside."""

    row: np.ndarray
    left: np.ndarray
    first: np.ndarray
    middle: np.ndarray
    last: np.ndarray
    right: np.ndarray
    height: np.ndarray
    rise: np.ndarray  # From the sample on the left,
    fall: np.ndarray  # and to the one on the right. At the end of a scan, they are 0.
    flat: np.ndarray  # Whether it is a plateau, and not just two equal samples about a top.

    def only(self, index: np.ndarray) -> "Peaks":
        return Peaks(*(field[index] for field in self))

    def joined(self, other: "Peaks") -> "Peaks":
        return Peaks(*map(np.concatenate, zip(self, other, strict=True)))

    @property
    def vertex(self) -> np.ndarray:
        """The top of the parabola through the peak and its two neighbours, if that lies close by."""
        before, after = self.middle - self.left, self.right - self.middle
        shift = (after**2 * self.rise - before**2 * self.fall) / (after * self.rise + before * self.fall) / 2
        most = np.minimum(before, after) / 2
        return self.middle + np.where(np.isfinite(shift), np.minimum(np.maximum(shift, -most), most), 0)

    @property
    def spacing(self) -> np.ndarray:
        """To the nearer of the samples beside it, which shows how thin the peak may be."""
        before, after = self.middle - self.left, self.right - self.middle
        return np.where((before > 0) & (after > 0), np.minimum(before, after), before + after)

    @property
    def ceiling(self) -> np.ndarray:
        """How high each could be between the samples, if it is concave there. Beside an end, there is no telling."""
        before, after = self.middle - self.left, self.right - self.middle
        ratio = np.where(self.flat, 1, after / before)
        gain = np.maximum(self.rise * ratio, self.fall / ratio)
        return self.height + np.where(gain >= 0, gain, np.inf)


def peaks(x: np.ndarray, y: np.ndarray, rounding: np.ndarray) -> Peaks:
    """Of values `y` [n, m] at ascending `x`. Differences within `rounding` [n, 1] are level."""
    count, size = y.shape
    steps, higher = y[:, 1:] - y[:, :-1], np.maximum(y[:, 1:], y[:, :-1])
    least = rounding + _RIPPLE * (y.max(axis=1, keepdims=True) - higher)
    # Each row rises from nothing first, and falls to nothing last.
    rises, falls = np.zeros((2, count, size + 2), dtype=bool)
    rises[:, 0], rises[:, 1:-2] = y[:, 0] > -np.inf, steps > least
    falls[:, -2], falls[:, 1:-2] = y[:, -1] > -np.inf, steps < -least
    up, down = rises.ravel(), falls.ravel()
    turns = np.flatnonzero((up[:-1] > up[1:]) | np.append(False, down[1:-1] > down[:-2]))
    tops = np.flatnonzero(up[turns[:-1]] & down[turns[1:]])
    row, first = np.divmod(turns[tops], size + 2)
    last = turns[tops + 1] % (size + 2) - 1
    left, middle, right = np.maximum(first - 1, 0), (first + last) // 2, np.minimum(last + 1, size - 1)
    # A scan may be padded by repeating its last sample, which must not move a plateau's middle.
    middle = np.where(last == size - 1, first, middle)
    height = y[row, middle]
    places = (x[row, place] for place in (left, first, middle, last, right))
    inner = np.where(last == size - 1, x[row, last], x[row, np.minimum(first + 1, last)])
    flat = (x[row, first] < inner) & ((inner < x[row, last]) | (last == size - 1)) | (
        x[row, first] < x[row, middle]
    ) & (x[row, middle] < x[row, last])
    return Peaks(row, *places, height, height - y[row, left], height - y[row, right], flat)  # type: ignore[call-arg]


def on_lattice(cube: np.ndarray) -> np.ndarray:
    """For lattices [n, ...] of values: whether no neighbour is higher, nor an earlier one as high."""
    peak = cube > -np.inf
    for axis in range(1, cube.ndim):
        before, after = (slice(None),) * axis + (slice(-1),), (slice(None),) * axis + (slice(1, None),)
        peak[before] &= cube[before] >= cube[after]
        peak[after] &= cube[after] > cube[before]
    return peak


def by_isolation(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """The order of points [m, k] by their distance from any with a higher value, so each hill comes early."""
    order = np.argsort(-y, kind="stable")
    x, squares = x[order], (x[order] ** 2).sum(axis=1)
    distances = np.where(np.tri(len(x), k=-1, dtype=bool), squares[:, None] + squares - 2 * x @ x.T, np.inf).min(axis=1)
    return order[np.argsort(-np.where(y[order] > -np.inf, distances, -1), kind="stable")]
