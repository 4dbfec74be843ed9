"""Derivatives from values: five points along each axis, and two more in each plane.

A stencil always holds the point itself, and turns one-sided beside a bound, so it sees a jump there.
"""

import functools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from equilibria.numerics.ranges import EPS, Ranges, runs

CLEAR = 100  # How many times its rounding a difference must be, to be relied on.
DIFFERENCE_STEP = 5e-4  # In step scales, on values that are exact to rounding.
_SMOOTH = 2e-2, 5e-4  # At that step, third and fourth differences above these shares of the second show a kink.
_MOST_LEEWAY = 3  # A smooth curve's shares grow with the step, so these limits do too, up to so many times.
_OFFSETS = np.array([[1, 1, -1], [-1, 2, -2], [2, 3, -3], [-2, 4, -4]])  # Central, forward and backward.


class Objectives(NamedTuple):
    """Each unknown maximises one objective, under constraints that must be at most 0, or equal to 0.

    Attributes:
        values: From the numbers of some rows [n] and points [m, n, k], the objectives and then the
            constraints [objectives + constraints, m, n].
        owner: The objective of each unknown.
        binds: Whether each constraint binds each unknown [constraints, k].
        rounding: From the numbers of some rows and of some unknowns, and their objectives' sizes, those ones' errors.
        step: The spacing of differences, in step scales.
    """

    values: Callable[[np.ndarray, np.ndarray], np.ndarray]
    ranges: Ranges
    owner: np.ndarray
    binds: np.ndarray
    equal: np.ndarray
    rounding: Callable[[np.ndarray, np.ndarray, np.ndarray], np.ndarray]
    step: float


class Local(NamedTuple):
    """About each point, in units of the spacing: each unknown's objective, less what it pays for constraints."""

    height: np.ndarray  # [n, k], with nothing paid.
    slope: np.ndarray
    curvature: np.ndarray
    kinked: np.ndarray
    rounding: np.ndarray
    normals: np.ndarray  # The constraints' slopes [n, k, constraints],
    excess: np.ndarray  # and their values [n, constraints].
    jacobian: np.ndarray | None  # Of the slopes [n, k, k].


def derivatives(five: np.ndarray | list[np.ndarray]) -> tuple[np.ndarray, ...]:
    """The first four derivatives at the middle of five equally spaced values, in units of the spacing."""
    far_left, left, middle, right, far_right = five
    odd, far_odd = right - left, far_right - far_left
    even, far_even = (right - middle) + (left - middle), (far_right - middle) + (far_left - middle)
    return (8 * odd - far_odd) / 12, (16 * even - far_even) / 12, far_odd / 2 - odd, far_even - 4 * even


def is_kinked(found: tuple[np.ndarray, ...], rounding: np.ndarray, step: float = DIFFERENCE_STEP) -> np.ndarray:
    """Whether these `derivatives` span a kink or a jump, or the spacing is too wide for the shape."""
    _, bend, skew, tail = map(np.abs, found)
    leeway, noise = min(step / DIFFERENCE_STEP, _MOST_LEEWAY), 8 * rounding
    return ~((skew <= leeway * _SMOOTH[0] * bend + noise) & (tail <= leeway**2 * _SMOOTH[1] * bend + noise))


def top_of_curve(found: tuple[np.ndarray, ...]) -> np.ndarray:
    """How far it is to the top of a curve with these `derivatives`."""
    slope, bend, skew, tail = found
    shift = -slope / bend
    return np.asarray(shift - shift**2 * (skew / 2 + shift * tail / 6) / (bend + shift * skew))


def stencil_size(size: int) -> int:
    return 1 + size * (size + 3)


def differentiate(
    objectives: Objectives, rows: np.ndarray, x: np.ndarray, h: np.ndarray, multipliers: np.ndarray, *, jacobian: bool
) -> Local:
    """Without the `jacobian`, the axes are taken in runs, so that memory grows only with their number."""
    low, high = objectives.ranges.low[rows], objectives.ranges.high[rows]
    side = (x - 2 * h < low).astype(np.intp) - (x + 2 * h > high)
    size, offsets = x.shape[1], _OFFSETS[:, side]
    moved = x + h * offsets
    parts = []
    for run in [slice(None)] if jacobian else runs(size, 4 * x.size):
        axes = np.arange(size)[run]
        places, along, first, second, line, square = _layout(len(axes), planes=jacobian)
        probes = np.repeat(x[None], 1 + 4 * len(axes) + 2 * len(first), axis=0)
        probes[places[0], :, axes[along]] = moved[places[1], :, axes[along]]
        values = objectives.values(rows, probes)
        own = _net(objectives, values, multipliers, axes, line).transpose(0, 2, 1)
        found = _at_point(own, side[:, run])
        # Rounding the stencil's own coordinates moves a value along its slope.
        terms = np.abs(own).max(axis=0) + np.abs(found[0] * x[:, run] / h[:, run])
        rounding = objectives.rounding(rows, axes, terms) + 1e-300
        excess = values[len(values) - len(objectives.equal) :]
        normals = np.zeros((*found[0].shape, 0))
        if len(excess):
            limits = excess[:, line].transpose(1, 3, 2, 0)
            paid = multipliers[:, None] * objectives.binds.T[run]
            normals = _at_point(limits, side[:, run, None])[0]
            sizes = np.abs(limits).max(axis=0) + np.abs(normals * (x / h)[:, run, None]).sum(axis=1, keepdims=True)
            rounding += 16 * EPS * np.abs(np.where(paid != 0, paid * sizes, 0)).sum(axis=2)
        parts.append(
            (
                values[objectives.owner[run], 0].T,
                *found[:2],
                is_kinked(found, rounding, objectives.step),
                rounding,
                normals,
            )
        )
    fields = parts[0] if len(parts) == 1 else [np.concatenate(field, axis=1) for field in zip(*parts, strict=True)]
    matrix = None
    if jacobian:
        matrix = np.empty((len(x), size, size))
        matrix[:, axes, axes] = fields[2]
        if len(first):
            one, other = np.concatenate([first, second]), np.concatenate([second, first])
            areas = (offsets[:2, :, one] * offsets[:2, :, other]).transpose(0, 2, 1)
            both, along_one, along_other, centre = _net(objectives, values, multipliers, one, square)
            matrix[:, one, other] = (((both - along_one) - (along_other - centre)) / areas).sum(axis=0).T / 2
    return Local(*fields, excess[:, 0].T, matrix)  # type: ignore[call-arg]


def rises(objectives: Objectives, row: int, x: np.ndarray, h: np.ndarray, multipliers: np.ndarray) -> np.ndarray:
    """Rough slopes at one point [k] that has room above it, from one value for each axis."""
    found = np.empty(len(x))
    for run in runs(len(x), len(x)):
        axes = np.arange(len(x))[run]
        probes, places = np.tile(x, (1 + len(axes), 1, 1)), 1 + np.arange(len(axes))
        probes[places, 0, axes] += h[run]
        values = objectives.values(np.array([row]), probes)
        after, before = _net(objectives, values, multipliers[None], axes, np.stack([places, 0 * places]))[..., 0]
        found[run] = after - before
    return found


@functools.lru_cache(maxsize=64)
def _layout(size: int, *, planes: bool) -> tuple[np.ndarray, ...]:
    """For each move of one coordinate, its probe and offset, and its axis; and the two axes of each plane.

    Then the probes of each axis, the centre first [5, size], and of each plane, both ways round [4, 2, 2 * planes].
    """
    first, second = np.triu_indices(size if planes else 0, 1)
    line = np.vstack([np.zeros(size, dtype=int), 1 + np.arange(4 * size).reshape(4, -1)])
    corners, signs = 1 + 4 * size + np.arange(2 * len(first)), np.arange(2).repeat(len(first))
    moves = np.r_[line[1:].ravel(), corners, corners], np.r_[np.arange(4).repeat(size), signs, signs]
    along, both = np.r_[np.tile(np.arange(size), 4), first, first, second, second], corners.reshape(2, -1)
    square = np.stack([both, line[1:3, first], line[1:3, second], 0 * both])
    return np.stack(moves), along, first, second, line, np.tile(square, 2)


def _net(
    objectives: Objectives, values: np.ndarray, multipliers: np.ndarray, axes: np.ndarray, at: np.ndarray
) -> np.ndarray:
    """The objective of each of the `axes`, less its bill, at that axis's probes: from [..., axes] to [..., axes, n]."""
    net = values[objectives.owner[axes], at]
    for number in np.flatnonzero(multipliers.any(axis=0)).tolist():
        multiplier = objectives.binds[number, axes, None] * multipliers[:, number]
        net = net - np.where(multiplier != 0, multiplier * values[number - len(objectives.equal)][at], 0)
    return net


def _at_point(five: np.ndarray, side: np.ndarray) -> tuple[np.ndarray, ...]:
    """The derivatives at the first of five values, of which the rest lie at the `_OFFSETS` of each side."""
    central = [five[4], five[2], five[0], five[1], five[3]]
    if not side.any():
        return derivatives(central)
    sided = side != 0
    slope, bend, skew, tail = derivatives([np.where(sided, *pair) for pair in zip(five, central, strict=True)])
    return np.where(sided, side * (slope - 2 * bend + 2 * skew - 4 / 3 * tail), slope), bend, skew, tail
