"""Meeting constraints: exactly from nearby, at all from afar, and up to rounding when a point is judged."""

from dataclasses import replace

import numpy as np

from equilibria.solvers.continuous.arena import Arena
from equilibria.solvers.continuous.slopes import gradients, spacing
from equilibria.solvers.verdict import EPS

_ROUNDING = 32 * EPS  # Of a row, as a share of its terms.
_STEPS = 8
_STARTS = 12


def terms(arena: Arena, point: np.ndarray, slopes: np.ndarray | None = None) -> np.ndarray:
    """The size of what each row adds up at the point."""
    assert arena.limits
    free = arena.free
    slopes = gradients(arena, point, free, spacing(arena, point, free)) if slopes is None else slopes
    return np.abs(arena.limits.edge) + np.abs(slopes) @ np.maximum(np.abs(point[free]), arena.step * arena.core[free])


def lenient(arena: Arena, point: np.ndarray, share: float) -> Arena:
    """The arena with its edges moved onto a point that misses them by no more than this share of their terms."""
    limits = arena.limits
    assert limits
    rows, size = arena.rows(point), terms(arena, point)
    missed = limits.violation(rows)
    edge = limits.edge + np.where((missed > 0) & (missed <= share * size), limits.sign * rows, 0)
    return replace(arena, limits=replace(limits, edge=edge, slack=_ROUNDING * size))


def restored(arena: Arena, point: np.ndarray, dims: np.ndarray, tight: np.ndarray, among: np.ndarray) -> np.ndarray:
    """The nearest point, by moving `dims`, at which the rows `among` are met, and those that are `tight` exactly."""
    limits = arena.limits
    assert limits
    point, tight, last = point.copy(), (tight | limits.equal) & among, np.inf
    unit, low, high = arena.length(point[dims], dims), arena.low[dims], arena.high[dims]
    slopes = gradients(arena, point, dims, spacing(arena, point, dims)) * unit
    norms = np.linalg.norm(slopes, axis=1)
    for _ in range(_STEPS):
        rows = arena.rows(point)
        tight = (tight | (among & (rows > 0))) & (norms > 0)
        misses = rows[tight] / norms[tight]
        if not EPS / 16 < (worst := np.abs(misses).max(initial=0)) < last:
            break
        loose = (point[dims] > low) & (point[dims] < high)
        loose |= not loose.any()
        move = np.linalg.lstsq(slopes[tight][:, loose] / norms[tight, None], -misses, rcond=1e-8)[0]
        point[dims[loose]] += move * unit[loose]
        point, last = arena.inside(point), worst if worst < _ROUNDING else np.inf
    return point


def feasible_point(arena: Arena, share: float) -> np.ndarray:
    """A point that meets every constraint, or an error that names those which the nearest one misses."""
    from scipy.optimize import minimize

    limits = arena.limits
    assert limits
    dims, every, nearest = arena.free, np.ones(len(limits.edge), dtype=bool), (np.inf, limits.equal)
    samples = arena.scattered(200)
    misses = np.nan_to_num(limits.violation(arena.rows(samples)), nan=np.inf)
    for start in samples[np.argsort(misses.sum(axis=1), kind="stable")[: max(2, min(_STARTS, 400 // len(dims)))]]:
        unit = arena.length(start[dims], dims)
        norms = np.linalg.norm(gradients(arena, start, dims, spacing(arena, start, dims)) * unit, axis=1)
        norms = np.where(norms > 0, norms, 1)

        def distance(
            y: np.ndarray, start: np.ndarray = start, unit: np.ndarray = unit, norms: np.ndarray = norms
        ) -> tuple[float, np.ndarray]:
            start[dims] = np.clip(y * unit, arena.low[dims], arena.high[dims])
            rows = np.nan_to_num(arena.rows(start) / norms, nan=1e6, posinf=1e6, neginf=-1e6)
            rows = np.where(limits.equal, rows, np.maximum(rows, 0))
            return rows @ rows / 2, rows / norms @ gradients(arena, start, dims, spacing(arena, start, dims)) * unit

        bounds = np.column_stack([arena.low[dims], arena.high[dims]]) / unit[:, None]
        options = {"ftol": 1e-15, "gtol": 1e-14, "maxiter": 300}
        left, _ = distance(minimize(distance, start[dims] / unit, jac=True, bounds=bounds, options=options).x)
        missed = ~(limits.violation(arena.rows(start)) <= share * terms(arena, start))
        point = restored(arena, start, dims, ~every, every)
        if (limits.violation(arena.rows(point)) <= share * terms(arena, point)).all():
            return point
        nearest = min(nearest, (left, missed), key=lambda pair: pair[0])
    raise limits.unmet(nearest[1])
