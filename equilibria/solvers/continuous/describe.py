"""Tell an isolated equilibrium from one of a continuum, and find a continuum's corners.

From a member, walkers push in several directions and are projected back onto the set, until it
lets them go no further. Gaps narrower than about 3% of a length may go unseen.

Cost: up to `_MOST_STRIDES` projections of all the walkers at once.
"""

from dataclasses import replace
from functools import partial

import numpy as np

from equilibria.numerics.ranges import NEAR, SAME
from equilibria.numerics.sampling import ON_DIAGONAL
from equilibria.solvers.continuous.arena import Arena
from equilibria.solvers.continuous.effort import QUICK
from equilibria.solvers.continuous.idle import idle_decisions
from equilibria.solvers.continuous.propose import has_lattices
from equilibria.solvers.continuous.refine import refine
from equilibria.solvers.continuous.runaway import remote
from equilibria.solvers.continuous.samples import scatter
from equilibria.solvers.continuous.verify import judge
from equilibria.solvers.verdict import Tolerance

_STRIDE = 1 / 8  # In lengths. Outside the core it may grow to four times that.
_RAY = np.arange(1, 5) / 4
_FINEST = 1e-7  # The stride at which a corner is placed well enough.
_SLIDES = 1 / 2 ** np.array([5, 5, 9, 13, 17])  # Strides, each taken 16 times.
_MOST_STRIDES = 100
_MOST_DIRECTIONS = 8
_SUM_TO_ONE = 100.0  # The weight with which least squares keeps a mixture's shares summing to one.
_CORNER = 0.01  # A point this far from every mixture of the others, as a share of the set's extent, is a corner.
_AROUND = (0.007, 0.07)  # The stretch of trail, in such shares, that shows how it passes a point.
_OPPOSITE = -0.9  # The cosine below which two courses from a point make nearly a straight line.


class Continua:
    """The connected sets found so far, each as a *trail*: the equilibria that walkers passed on it."""

    def __init__(self, arena: Arena, tolerance: Tolerance) -> None:
        self.arena, self.tolerance = arena, tolerance
        self.trails: list[np.ndarray] = []
        # With constraints or many decisions, walkers cannot afford best replies.
        self._refine = partial(refine, tolerance=tolerance, smooth=not has_lattices(arena))
        self._directions, self._isolated = _directions(arena), np.empty((0, len(arena.low)))

    def is_isolated(self, point: np.ndarray) -> bool:
        """Whether starts pushed off the equilibrium in every direction come back, or fail."""
        arena = self.arena
        pushed = arena.inside(point + 4 * NEAR * self._directions * arena.length(point))
        return not self._refine(arena, pushed, np.full(len(pushed), 20 * NEAR), known=point[None]).found.any()

    def cover(self, points: np.ndarray) -> np.ndarray:
        """Which equilibria lie in a known set. One that lies beyond its trail extends it."""
        covered = np.zeros(len(points), dtype=bool)
        for number, trail in enumerate(self.trails):
            members = np.flatnonzero(~covered)
            members = members[self.joined(points[members], trail)]
            covered[members] = True
            further = self._heights(points[members])
            stalled = further.max(axis=0, initial=-np.inf) > self._heights(trail).max(axis=0) + NEAR
            if stalled.any():
                restarts = points[members][further.argmax(axis=0)[stalled]]
                self.trails[number] = np.vstack([trail, self._walk(restarts, self._directions[stalled])])
        return covered

    def trace(self, point: np.ndarray, isolated: np.ndarray) -> None:
        """Add the set that an equilibrium lies in, merged with any that it meets. The `isolated` ones are no part."""
        self._isolated = isolated
        if (trail := self._box(point)) is None:
            trail = self._walk(np.tile(point, (len(self._directions), 1)), self._directions)
            in_plane = len(self.arena.free) == 2 and not self.arena.constraints
            if in_plane and _is_region(trail[:, self.arena.free] / self.arena.core[self.arena.free]):
                trail = np.vstack([trail, self._slide(trail[self._heights(trail).argmax(axis=0)])])
        meets = [self.arena.distance(trail[:, None], other).min() < NEAR for other in self.trails]
        met = [other for other, meeting in zip(self.trails, meets, strict=True) if meeting]
        self.trails = [other for other, meeting in zip(self.trails, meets, strict=True) if not meeting]
        self.trails.append(np.vstack([trail, *met]))

    def corners(self, trail: np.ndarray) -> np.ndarray:
        """The farthest points of a trail that are no mixture of the others, nor the bulge of a curve."""
        from scipy.optimize import nnls

        extremes, free = trail[self._heights(trail).argmax(axis=0)], self.arena.free
        if self.arena.distance(extremes, extremes[0]).max() < NEAR:
            return trail[:1]
        extent = np.maximum(np.ptp(trail[:, free], axis=0), NEAR * self.arena.core[free])
        unit, path = ((own[:, free] - trail[0, free]) / extent for own in (extremes, trail))
        lifted, kept = np.column_stack([unit, np.full(len(unit), _SUM_TO_ONE)]), list(range(len(unit)))
        while len(kept) > 2:
            misses = [nnls(lifted[[k for k in kept if k != row]].T, lifted[row], maxiter=1000)[1] for row in kept]
            if min(misses) > _CORNER:
                break
            kept.pop(int(np.argmin(misses)))
        sharp = [row for row in kept if not _runs_through(path - unit[row])]
        return np.array([self._onto_bounds(corner) for corner in extremes[sharp if len(sharp) > 1 else kept]])

    def behind(self, trail: np.ndarray, corner: np.ndarray) -> np.ndarray:
        """Points of the trail ever further from a corner, for when the full check ends the set a little sooner."""
        gaps = self.arena.distance(trail, corner)
        return trail[[np.where(gaps > gap, gaps, np.inf).argmin() for gap in (SAME, NEAR, 10 * NEAR, _STRIDE / 2)]]

    def _box(self, point: np.ndarray) -> np.ndarray | None:
        """Points all over the set, if it is spanned by the whole ranges of decisions that change no payoff."""
        arena, [idle] = self.arena, idle_decisions(self.arena, point[None])
        if not (idle := idle & arena.is_free).any():
            return None
        rest = arena.among(np.where(idle, -1, arena.owner))
        if len(rest.free) and not Continua(rest, self.tolerance).is_isolated(point):
            return None
        whole = replace(arena, core=np.where(arena.infinite, arena.core, arena.width))
        samples = scatter(whole, ON_DIAGONAL + 4 * min(idle.sum(), _MOST_DIRECTIONS))
        corners = np.where(self._directions > 0, samples[2], samples[1])
        trail = np.where(idle, np.vstack([point, corners, samples]), point)
        return trail if judge(arena, trail, self.tolerance, QUICK).passed.all() else None

    def _onto_bounds(self, corner: np.ndarray) -> np.ndarray:
        """Walkers only close in on a corner that a bound makes. Hold it there, and solve for the rest."""
        arena = self.arena
        bound = np.where(corner - arena.low < arena.high - corner, arena.low, arena.high)
        held = arena.is_free & (np.abs(corner - bound) < NEAR * arena.length(corner))
        if (corner == bound)[held].all():
            return corner
        exact, rest = np.where(held, bound, corner)[None], arena.among(np.where(held, -1, arena.owner))
        if len(rest.free):
            exact = self._refine(rest, exact, np.array([2 * NEAR]))[0]
        return exact[0] if judge(arena, exact, self.tolerance, QUICK).passed[0] else corner

    def _heights(self, points: np.ndarray) -> np.ndarray:
        return (points - self.arena.origin) / self.arena.core @ self._directions.T

    def _walk(self, starts: np.ndarray, directions: np.ndarray) -> np.ndarray:
        arena = self.arena
        here, headings, strides = starts.copy(), directions.copy(), np.full(len(starts), _STRIDE)
        trail, active = [starts], np.arange(len(starts))
        for _ in range(_MOST_STRIDES):
            base, lengths = here[active, None], strides[active, None] * _RAY
            unit = arena.length(base)
            pushed = arena.inside(base + lengths[..., None] * headings[active, None] * unit)
            landed, _, found = self._refine(arena, pushed.reshape(-1, len(arena.low)), 2 * lengths.ravel())
            found &= (arena.distance(landed[:, None], self._isolated) > SAME).all(axis=1)
            landed, found = landed.reshape(pushed.shape), found.reshape(lengths.shape)
            hops = arena.distance(landed, np.concatenate([base, landed[:, :-1]], axis=1))
            unbroken = np.logical_and.accumulate(found & (hops <= 3 * lengths[:, :1]), axis=1)
            trail.append(landed[unbroken])
            steps = (landed - base) / unit
            progress = np.where(unbroken, (steps * directions[active, None]).sum(axis=2), -np.inf)
            rows, best = np.arange(len(active)), progress.argmax(axis=1)
            advanced, fell = progress[rows, best] > np.maximum(_FINEST, NEAR * strides[active]), ~unbroken[:, -1]
            here[active[advanced]] = landed[rows, best][advanced]
            # Follow the set once its course is known; after a stop, try the walker's own direction again.
            turning = ~advanced & (headings[active] != directions[active]).any(axis=1)
            course = steps[rows, best] / np.linalg.norm(steps[rows, best], axis=1, keepdims=True)
            headings[active] = np.where(advanced[:, None], course, directions[active])
            # One that fell off closes in on the edge. One thrown back to where it stood, twice, is at an end.
            thrown = ~(fell | advanced | turning)
            longest = np.where((unit[:, 0] > arena.core).any(axis=1), 4 * _STRIDE, _STRIDE)
            factor = np.select([fell, thrown, advanced], [1 / len(_RAY), 1 / 16, 1.5], 1)
            strides[active] = np.minimum(strides[active] * factor, longest)
            in_sight = np.array([not remote(arena, point) for point in here[active]])
            active = active[in_sight & (strides[active] > np.where(thrown, NEAR, _FINEST))]
            if not len(active):
                break
        return np.vstack(trail)

    def _slide(self, stops: np.ndarray) -> np.ndarray:
        """Beyond a cliff nothing projects back, so walkers stop at it. Go on along the axes and diagonals."""
        arena, straight = self.arena, _directions(self.arena, tilt=0)
        walker, way = np.nonzero(self._directions @ straight.T > 0)
        here, steps, passed = stops[walker], straight[way] * arena.length(stops[walker]), [stops]
        first = arena.inside(here + NEAR * steps)
        free = (arena.distance(first, here) > NEAR / 2) & judge(arena, first, self.tolerance, QUICK).passed
        if not free.any():
            return stops
        here, steps = here[free], steps[free]
        for stride in _SLIDES:
            ray = arena.inside(here[:, None] + stride * np.arange(17)[:, None] * steps[:, None])
            stays = judge(arena, ray[:, 1:].reshape(-1, len(arena.low)), self.tolerance, QUICK).passed
            stays = np.logical_and.accumulate(stays.reshape(len(here), -1), axis=1)
            here = ray[np.arange(len(here)), stays.sum(axis=1)]
            passed.append(ray[:, 1:][stays])
        return np.vstack(passed)

    def joined(self, points: np.ndarray, trail: np.ndarray) -> np.ndarray:
        """Which points are tied to the trail by a line of equilibria."""
        arena = self.arena
        distances = arena.distance(points[:, None], trail)
        nearest, gaps = trail[distances.argmin(axis=1)], distances.min(axis=1)
        joined = gaps < NEAR
        if len(rows := np.flatnonzero(~joined & (points == nearest)[:, ~arena.is_free].all(axis=1))):
            shares = np.arange(1, 8)[:, None] / 8
            between = (points[rows, None] + shares * (nearest - points)[rows, None]).reshape(-1, len(arena.low))
            found = self._refine(arena, between, np.repeat(gaps[rows] / 4, len(shares))).found
            joined[rows] = found.reshape(len(rows), -1).all(axis=1)
        return joined


def _is_region(trail: np.ndarray) -> bool:
    """Whether points in a plane stray from every straight line."""
    longer, shorter = np.linalg.svd(trail - trail.mean(axis=0), compute_uv=False)
    return bool(shorter > NEAR * longer)


def _directions(arena: Arena, tilt: float = 0.11) -> np.ndarray:
    """Unit vectors, tilted so that none is square to an edge that follows an axis or a diagonal."""
    size = len(arena.free)
    if size == 2:
        angles = np.pi * (np.arange(4) / 4 + tilt)
        half = np.column_stack([np.cos(angles), np.sin(angles)]).round(12)
    else:
        tilts = 0.4 * np.cos(np.arange(size)[:, None] + 2.4 * np.arange(size)) / size**0.5
        half = np.vstack([np.ones((int(size > 3), size)), np.eye(size) + tilts])[:_MOST_DIRECTIONS]
    directions = np.zeros((2 * len(half), len(arena.low)))
    directions[:, arena.free] = np.vstack([half, -half])
    return directions / np.linalg.norm(directions, axis=1, keepdims=True)


def _runs_through(path: np.ndarray) -> bool:
    """Whether a trail runs on to both sides of zero, nearly straight."""
    lengths = np.linalg.norm(path, axis=1)
    near = (lengths > _AROUND[0]) & (lengths < _AROUND[1])
    courses = path[near] / lengths[near, None]
    return bool((courses @ courses.T).min(initial=0) < _OPPOSITE)
