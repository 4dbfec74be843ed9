"""Tell an isolated equilibrium from one of a continuum, and find a continuum's ends or corners.

From a member, walkers push in several directions and are projected back onto the set, until it
lets them go no further. Gaps narrower than about 3% of a range may go unseen.
"""

from collections.abc import Iterator

import numpy as np

from equilibria.solvers.continuous.landscape import Landscape
from equilibria.solvers.continuous.replies import SHORTEST
from equilibria.solvers.continuous.settle import project, settle

_STRIDE = 1 / 8
_RAY = np.arange(1, 5) / 4


def components(land: Landscape, points: np.ndarray) -> Iterator[np.ndarray]:
    """For each connected set that the equilibria lie in, its one point or its corners."""
    directions = _directions(land)
    pushed = np.clip(points[:, None] + SHORTEST * directions * land.width, land.low, land.high)
    flat = pushed.reshape(-1, land.dimensions)
    landed, found = project(land, flat, np.full(len(flat), 10 * SHORTEST))
    moved = land.distance(landed.reshape(pushed.shape), points[:, None]) > 1e-6
    isolated = ~(moved & found.reshape(moved.shape)).any(axis=1)
    yield from points[isolated, None]
    points, trails = points[~isolated], list[np.ndarray]()
    while len(points):
        trail = _walk(land, np.repeat(points[:1], len(directions), axis=0), directions)
        members = _joined(land, points, trail)
        members[0] = True
        heights = _heights(land, trail, directions).max(axis=0)
        further = _heights(land, points[members], directions)
        if (stalled := further.max(axis=0) > heights + SHORTEST).any():
            restarts = points[members][further.argmax(axis=0)[stalled]]
            trail = np.vstack([trail, _walk(land, restarts, directions[stalled])])
            members |= _joined(land, points, trail)
        met = [land.distance(trail[:, None], other).min() < SHORTEST for other in trails]
        trail = np.vstack([trail, *(other for other, meets in zip(trails, met, strict=True) if meets)])
        trails = [*(other for other, meets in zip(trails, met, strict=True) if not meets), trail]
        points = points[~members]
    for trail in trails:
        yield _corners(land, trail[_heights(land, trail, directions).argmax(axis=0)], trail)


def _directions(land: Landscape) -> np.ndarray:
    """Unit vectors, tilted so that none is square to an edge that follows an axis or a diagonal."""
    size = len(land.free)
    if size == 2:
        angles = np.pi * (np.arange(4) / 4 + 0.11)
        half = np.column_stack([np.cos(angles), np.sin(angles)])
    else:
        half = (np.eye(size) + 0.4 * np.cos(np.arange(size)[:, None] + 2.4 * np.arange(size)) / size**0.5)[:8]
    directions = np.zeros((2 * len(half), land.dimensions))
    directions[:, land.free] = np.vstack([half, -half])
    return directions / np.linalg.norm(directions, axis=1, keepdims=True)


def _heights(land: Landscape, points: np.ndarray, directions: np.ndarray) -> np.ndarray:
    return (points - land.low) / land.width @ directions.T


def _walk(land: Landscape, starts: np.ndarray, directions: np.ndarray) -> np.ndarray:
    """Every equilibrium that the walkers pass on their way."""
    here, headings, strides = starts.copy(), directions.copy(), np.full(len(starts), _STRIDE)
    trail, active = [starts], np.arange(len(starts))
    for _ in range(60):
        lengths = strides[active, None] * _RAY
        pushed = here[active, None] + lengths[..., None] * headings[active, None] * land.width
        pushed = np.clip(pushed, land.low, land.high)
        landed, found = project(land, pushed.reshape(-1, land.dimensions), 2 * lengths.ravel())
        landed, found = landed.reshape(pushed.shape), found.reshape(lengths.shape)
        hops = land.distance(landed, np.concatenate([here[active, None], landed[:, :-1]], axis=1))
        unbroken = np.logical_and.accumulate(found & (hops <= 3 * lengths[:, :1]), axis=1)
        trail.append(landed[unbroken])
        steps = (landed - here[active, None]) / land.width
        progress = np.where(unbroken, (steps * directions[active, None]).sum(axis=2), -np.inf)
        rows, best = np.arange(len(active)), progress.argmax(axis=1)
        advanced = progress[rows, best] > 1e-9
        here[active[advanced]] = landed[rows, best][advanced]
        # Follow the set once its course is known; after a stop, try the walker's own direction again.
        step = steps[rows, best]
        course = step / (np.linalg.norm(step, axis=1, keepdims=True) + 1e-300)
        straight = (headings[active] == directions[active]).all(axis=1)
        headings[active] = np.where(advanced[:, None], course, directions[active])
        # A walker thrown back to where it stood is at an end. One that fell off must find the edge.
        fell = ~unbroken[:, -1]
        strides[active] /= np.where(fell, 4, np.where(advanced | ~straight, 1, 16))
        active = active[strides[active] > np.where(fell | advanced | ~straight, 1e-9, 1e-3)]
        if not len(active):
            break
    return np.vstack(trail)


def _joined(land: Landscape, points: np.ndarray, trail: np.ndarray) -> np.ndarray:
    """Which points are tied to the trail by a line of equilibria."""
    distances = land.distance(points[:, None], trail)
    nearest, gaps = trail[distances.argmin(axis=1)], distances.min(axis=1)
    joined = gaps < SHORTEST
    comparable = (points == nearest)[:, ~land.is_free].all(axis=1)
    if len(rows := np.flatnonzero(~joined & comparable)):
        shares = np.arange(1, 8)[:, None] / 8
        between = points[rows, None] + shares * (nearest - points)[rows, None]
        _, found = project(land, between.reshape(-1, land.dimensions), np.repeat(gaps[rows] / 4, len(shares)))
        joined[rows] = found.reshape(len(rows), -1).all(axis=1)
    return joined


def _corners(land: Landscape, extremes: np.ndarray, trail: np.ndarray) -> np.ndarray:
    """The extremes that are no mixture of the others."""
    from scipy.optimize import nnls

    if land.distance(extremes, extremes[0]).max() < SHORTEST:
        # A peak so flat that rounding hides its slopes is no continuum: exact best replies agree on it.
        settled, found = settle(land, extremes, np.full(len(extremes), 2 * SHORTEST))
        extremes = np.where(found[:, None], settled, extremes)
    unit = ((extremes - land.low) / land.width)[:, land.free]
    extent = np.ptp(unit, axis=0).max()
    if extent < 1e-6:
        return extremes[:1]
    lifted = np.column_stack([unit, np.full(len(unit), 100.0)])
    kept = list(range(len(unit)))
    while len(kept) > 2:
        misses = [nnls(lifted[[k for k in kept if k != row]].T, lifted[row], maxiter=1000)[1] for row in kept]
        if min(misses) > 0.01 * extent:
            break
        kept.pop(int(np.argmin(misses)))
    sharp = [row for row in kept if not _passed_through(land, extremes[row], trail, 0.07 * extent)]
    return extremes[sharp if len(sharp) > 1 else kept]


def _passed_through(land: Landscape, point: np.ndarray, trail: np.ndarray, radius: float) -> bool:
    """Whether the trail runs on to both sides of the point, as it does at the bulge of a curve."""
    steps = (trail - point) / land.width
    lengths = np.linalg.norm(steps, axis=1)
    near = (lengths > radius / 10) & (lengths < radius)
    courses = steps[near] / lengths[near, None]
    return bool((courses @ courses.T).min(initial=0) < -0.9)
