"""Slopes of the owners' utilities, and of the constraints, by differences about one point.

Everything is per unit of a decision. Beside a bound the stencil stands inside the range, and its slope is carried
back to the point.

Cost: five profiles for each decision, or two for `central`.
"""

from typing import NamedTuple

import numpy as np

from equilibria.solvers.continuous.arena import Arena
from equilibria.solvers.continuous.newton import DERIVATIVES, ROOM, carried

_FIVE = np.arange(-2, 3)


class Slopes(NamedTuple):
    slope: np.ndarray
    curvature: np.ndarray
    rough: np.ndarray  # Higher differences as a share of the second, which a kink or too wide a spacing makes large.
    error: np.ndarray  # Of the slope, from rounding.


def spacing(arena: Arena, point: np.ndarray, dims: np.ndarray) -> np.ndarray:
    return np.minimum(arena.step * arena.length(point[dims], dims), arena.width[dims] / 8)


def inward(arena: Arena, point: np.ndarray, dims: np.ndarray, h: np.ndarray) -> np.ndarray:
    """The nearest values of `dims` that have room for a stencil."""
    return np.clip(point[dims], arena.low[dims] + ROOM * h, arena.high[dims] - ROOM * h)


def slopes(arena: Arena, point: np.ndarray, dims: np.ndarray, h: np.ndarray) -> Slopes:
    centre, owners = inward(arena, point, dims, h), arena.owner[dims]
    lines = _own_lines(arena, point[None], dims, centre[:, None] + h[:, None] * _FIVE)
    _, curvature, skew, tail = derivatives = DERIVATIVES @ (lines - lines[:, 2:3]).T
    slope = carried(derivatives, (point[dims] - centre) / h)
    rounding = arena.rounding(owners, np.abs(lines).max(axis=1)) + arena.precision * np.abs(slope * centre / h)
    rough = np.maximum(np.abs(skew), np.abs(tail)) / (np.abs(curvature) + 1000 * rounding + 1e-300)
    return Slopes(slope / h, curvature / h**2, rough, rounding / h)


def central(arena: Arena, points: np.ndarray, dims: np.ndarray, h: np.ndarray) -> np.ndarray:
    """Rougher slopes [n, dims] at points that have room for them."""
    lines = _own_lines(arena, points, dims, (points[:, dims, None] + h[:, None] * [-1, 1]).reshape(-1, 2))
    return (lines[:, 1] - lines[:, 0]).reshape(len(points), -1) / (2 * h)


def gradients(arena: Arena, point: np.ndarray, dims: np.ndarray, h: np.ndarray) -> np.ndarray:
    """The slopes of the constraints' rows [rows, dims]."""
    if arena.limits is None:
        return np.zeros((0, len(dims)))
    centre, found = inward(arena, point, dims, h), np.empty((len(dims), len(arena.limits.edge)))
    for part in arena.batches(len(dims), len(_FIVE)):
        probes = np.tile(point, (len(dims[part]), len(_FIVE), 1))
        probes[np.arange(len(probes)), :, dims[part]] = centre[part, None] + h[part, None] * _FIVE
        rows = arena.rows(probes)
        derivatives = np.moveaxis(DERIVATIVES @ (rows - rows[:, 2:3]), 1, 0)
        found[part] = carried(derivatives, ((point[dims] - centre) / h)[part, None])
    return np.nan_to_num(found.T / h, posinf=0, neginf=0)


def _own_lines(arena: Arena, points: np.ndarray, dims: np.ndarray, values: np.ndarray) -> np.ndarray:
    each = np.tile(dims, len(points))
    about = np.broadcast_to(points[:, None], (len(points), len(dims), points.shape[1])).reshape(len(each), -1)
    return arena.along(about, each[:, None], values[..., None], arena.owner[each])


def norms_of(rows: np.ndarray) -> np.ndarray:
    """Their lengths, to divide by: 1 for a row of zeros."""
    norms = np.linalg.norm(rows, axis=1)
    return np.where(norms > 0, norms, 1)
