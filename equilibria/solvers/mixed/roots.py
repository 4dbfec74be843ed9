"""Every point of the unit cube at which some multilinear functions are zero and the others at least zero.

A multilinear function on a box lies between its values at the corners, so a box is kept as those values.
Boxes that cannot hold a root are dropped; the rest are narrowed by interval Newton steps, or halved.

Guarantee: up to a margin for rounding, every root is either isolated and returned, or lies in a box
that is returned as open. Cost: 2^dimensions numbers for each function and box.
"""

from typing import NamedTuple

import numpy as np

from equilibria.game.deadline import Deadline

_MARGIN = 1e-13
_MOST_NUMBERS = 4_000_000
_MOST_BOXES = 1500
_TINY = 1e-6  # A box this narrow is cut no further.
_STUCK = 0.5  # A Newton step that leaves more than this share of a box gains little.


class Roots(NamedTuple):
    isolated: np.ndarray  # Centres of tiny boxes, each with at most one root.
    open: np.ndarray  # Centres of boxes that were not decided, as along a curve of roots.


def roots(corners: np.ndarray, equations: int, deadline: Deadline) -> Roots:
    """`corners[f, …]` has an axis of length 2 for each dimension. The first `equations` functions must be zero."""
    size = corners.ndim - 1
    values, low, width = corners.reshape(1, len(corners), -1), np.zeros((1, size)), np.ones((1, size))
    signs = np.indices([2] * size).reshape(size, -1) * 2.0 - 1
    isolated, undecided = [low[:0]], [low[:0]]
    for _ in range(40 * size):
        deadline.check()
        top, bottom = values.max(axis=2), values[:, :equations].min(axis=2)
        alive = (top >= -_MARGIN).all(axis=1) & (bottom <= _MARGIN).all(axis=1)
        values, low, width = values[alive], low[alive], width[alive]
        if not 0 < len(values) <= min(_MOST_BOXES, _MOST_NUMBERS // corners.size):
            break
        start, end, regular = _newton_bounds(values[:, :equations], signs, width)
        alive = (start <= end).all(axis=1)
        values, low, width, start, end, regular = (a[alive] for a in (values, low, width, start, end, regular))
        # Where Newton's method gains little, halve the widest side.
        stuck = np.flatnonzero((end - start).prod(axis=1) > _STUCK)
        axes = ((end - start) * width)[stuck].argmax(axis=1)
        values, low, width, start, end, regular = (
            np.concatenate([a, a[stuck]]) for a in (values, low, width, start, end, regular)
        )
        twins = np.arange(len(values) - len(stuck), len(values))
        start[twins, axes] = end[stuck, axes] = (start[stuck, axes] + end[stuck, axes]) / 2
        values, low, width = _narrowed(values, start, end), low + start * width, width * (end - start)
        tiny = width.max(axis=1) < _TINY
        isolated.append((low + width / 2)[tiny & regular])
        undecided.append((low + width / 2)[tiny & ~regular])
        values, low, width = values[~tiny], low[~tiny], width[~tiny]
    return Roots(np.vstack(isolated), np.vstack([*undecided, low + width / 2]))


def _newton_bounds(values: np.ndarray, signs: np.ndarray, width: np.ndarray) -> tuple[np.ndarray, ...]:
    """The part of each box, as shares of its sides, that can hold a root; and whether it can hold only one."""
    slopes = values @ signs.T / signs.shape[1]
    left, singular, right = np.linalg.svd(slopes, full_matrices=False)
    # Any combination of the equations is zero at a root. These make each follow one coordinate, from -1 to 1.
    inverse = (right.transpose(0, 2, 1) / np.maximum(singular, 1e-30)[:, None]) @ left.transpose(0, 2, 1)
    rest = signs - inverse @ values
    margin = _MARGIN * np.abs(inverse).sum(axis=2)
    lowest, highest = rest.min(axis=2) - margin, rest.max(axis=2) + margin
    rotated = left.transpose(0, 2, 1) @ values
    hopeless = (np.maximum(rotated.min(axis=2), -rotated.max(axis=2)) > 4 * _MARGIN).any(axis=1)
    start, end = (np.maximum(lowest, -1) + 1) / 2, (np.minimum(highest, 1) + 1) / 2
    # Sides shrink no further than they must, so that the test of regularity keeps its digits.
    spare = np.maximum(2e-7 / width - (end - start), 0) * (start <= end)
    start, end = np.maximum(start - spare, 0), np.where(hopeless[:, None], -1, np.minimum(end + spare, 1))
    return start, end, (highest - lowest).max(axis=1) < 0.5


def _narrowed(values: np.ndarray, start: np.ndarray, end: np.ndarray) -> np.ndarray:
    boxes, functions, count = values.shape
    for axis in range(start.shape[1]):
        halves = values.reshape(boxes, functions << axis, 2, count >> (axis + 1))
        shares = np.stack([start[:, axis], end[:, axis]], axis=1)[:, None, :, None]
        values = halves[:, :, :1] + shares * (halves[:, :, 1:] - halves[:, :, :1])
    return values.reshape(boxes, functions, count)
