"""Meeting constraints: exactly from nearby, at all from afar, and up to rounding when a point is judged."""

from dataclasses import replace

import numpy as np

from equilibria.solvers.continuous.arena import Arena
from equilibria.solvers.continuous.slopes import gradients, norms_of, spacing
from equilibria.solvers.verdict import EPS

_ROUNDING = 32 * EPS  # Of a row, as a share of its terms.
_STEPS = 8
_SAMPLED = 200  # Points, of which those that miss least are the starts.
_STARTS = 12  # At most,
_MOST_DECISIONS = 400  # and fewer where they would have more decisions than this in all.
_UNDEFINED = 1e6  # Stands for a row without a finite value, in lengths.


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
    limits = arena.limits
    assert limits
    dims, every = arena.free, np.ones(len(limits.edge), dtype=bool)
    nearest = np.inf, limits.equal
    samples = arena.scattered(_SAMPLED)
    misses = np.nan_to_num(limits.violation(arena.rows(samples)), nan=np.inf)
    count = max(2, min(_STARTS, _MOST_DECISIONS // len(dims)))
    for start in samples[np.argsort(misses.sum(axis=1), kind="stable")[:count]]:
        reached, left = _least_missing(arena, start, limits.equal)
        missed = ~(limits.violation(arena.rows(reached)) <= share * terms(arena, reached))
        point = restored(arena, reached, dims, ~every, every)
        if (limits.violation(arena.rows(point)) <= share * terms(arena, point)).all():
            return point
        nearest = min(nearest, (left, missed), key=lambda pair: pair[0])
    raise limits.unmet(nearest[1])


def _least_missing(arena: Arena, start: np.ndarray, equal: np.ndarray) -> tuple[np.ndarray, float]:
    """Where a descent on the squares of the rows' misses ends, and half their sum there."""
    from scipy.optimize import minimize

    dims, point = arena.free, start.copy()
    unit = arena.length(start[dims], dims)
    norms = norms_of(gradients(arena, start, dims, spacing(arena, start, dims)) * unit)

    def distance(y: np.ndarray) -> tuple[float, np.ndarray]:
        point[dims] = np.clip(y * unit, arena.low[dims], arena.high[dims])
        rows = np.nan_to_num(arena.rows(point) / norms, nan=_UNDEFINED, posinf=_UNDEFINED, neginf=-_UNDEFINED)
        rows = np.where(equal, rows, np.maximum(rows, 0))
        return rows @ rows / 2, rows / norms @ gradients(arena, point, dims, spacing(arena, point, dims)) * unit

    bounds = np.column_stack([arena.low[dims], arena.high[dims]]) / unit[:, None]
    options = {"ftol": 1e-15, "gtol": 1e-14, "maxiter": 300}
    left, _ = distance(minimize(distance, start[dims] / unit, jac=True, bounds=bounds, options=options).x)
    return point, left
