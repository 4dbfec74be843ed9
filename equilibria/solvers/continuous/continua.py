"""Tell an isolated equilibrium from one of a continuum, and find a continuum's corners.

A connected set is known by its *trail*: the equilibria that walkers passed on it. Gaps narrower than about 3% of a
step scale may go unseen.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from equilibria.numerics.ranges import NEAR
from equilibria.numerics.sampling import ON_DIAGONAL
from equilibria.solvers.continuous.idle import idle_decisions
from equilibria.solvers.continuous.problem import Problem
from equilibria.solvers.continuous.resolution import QUICK_CHECK
from equilibria.solvers.continuous.samples import scatter
from equilibria.solvers.continuous.verify import judge
from equilibria.solvers.continuous.walkers import MOST_DIRECTIONS, directions_in, onto_set, slide, walk
from equilibria.solvers.verdict import Tolerance

_PUSH = 4 * NEAR  # In step scales: how far a start is pushed off an equilibrium, to see if it comes back.
_LINKS = np.arange(1, 8)[:, None] / 8  # Of the way from a point to a trail, where equilibria must join them.
_SUM_TO_ONE = 100.0  # The weight with which least squares keeps a mixture's shares summing to one.
_CORNER = 0.01  # A point this far from every mixture of the others, as a share of the set's extent, is a corner.
_PASSING = (0.007, 0.07)  # The stretch of trail, in such shares, that shows how it passes a point.
_OPPOSITE = -0.9  # The cosine below which two courses from a point make nearly a straight line.


@dataclass(frozen=True, eq=False)
class Continua:
    """The connected sets found so far. The `isolated` equilibria that methods take are no part of any."""

    problem: Problem
    tolerance: Tolerance
    trails: tuple[np.ndarray, ...] = ()

    @cached_property
    def _directions(self) -> np.ndarray:
        return directions_in(self.problem)

    def is_isolated(self, point: np.ndarray) -> bool:
        """Whether starts pushed off the equilibrium in every direction come back, or fail."""
        problem = self.problem
        pushed = problem.inside(point + _PUSH * self._directions * problem.step_scale(point))
        return not onto_set(problem, self.tolerance, pushed, np.full(len(pushed), 5 * _PUSH), point[None]).found.any()

    def covering(self, points: np.ndarray, isolated: np.ndarray) -> tuple["Continua", np.ndarray]:
        """The sets, extended by any of these equilibria that lie beyond their trails; and which lie in one."""
        is_covered, trails = np.zeros(len(points), dtype=bool), []
        for trail in self.trails:
            members = np.flatnonzero(~is_covered)
            members = members[self.is_joined(points[members], trail)]
            is_covered[members] = True
            reach = self._reach(points[members])
            if (has_stalled := reach.max(axis=0, initial=-np.inf) > self._reach(trail).max(axis=0) + NEAR).any():
                restarts, directions = points[members][reach.argmax(axis=0)[has_stalled]], self._directions[has_stalled]
                trail = np.vstack([trail, walk(self.problem, self.tolerance, restarts, directions, isolated)])
            trails.append(trail)
        return replace(self, trails=tuple(trails)), is_covered

    def with_set_of(self, point: np.ndarray, isolated: np.ndarray) -> "Continua":
        """With the set that an equilibrium lies in, merged with any that it meets."""
        if (trail := self._box(point)) is None:
            trail = self._walked(point, isolated)
        met, apart = list[np.ndarray](), list[np.ndarray]()
        for other in self.trails:
            (met if self.problem.distance(trail[:, None], other).min() < NEAR else apart).append(other)
        return replace(self, trails=(*apart, np.vstack([trail, *met])))

    def _walked(self, point: np.ndarray, isolated: np.ndarray) -> np.ndarray:
        problem, starts = self.problem, np.tile(point, (len(self._directions), 1))
        trail = walk(problem, self.tolerance, starts, self._directions, isolated)
        is_in_plane = len(problem.variables) == 2 and not problem.constraints
        if is_in_plane and _is_region((trail / problem.scaling.play)[:, problem.variables]):
            return np.vstack([trail, slide(problem, self.tolerance, self._extremes(trail))])
        return trail

    def _box(self, point: np.ndarray) -> np.ndarray | None:
        """Points all over the set, if it is spanned by the whole ranges of decisions that change no payoff."""
        problem = self.problem
        is_idle = idle_decisions(problem, point[None])[0] & problem.is_variable
        if not is_idle.any():
            return None
        rest = problem.owned_by(np.where(is_idle, -1, problem.owner))
        if len(rest.variables) and not Continua(rest, self.tolerance).is_isolated(point):
            return None
        whole = problem.rescaled(play=np.where(problem.is_infinite, problem.scaling.play, problem.width))
        samples = scatter(whole, ON_DIAGONAL + 4 * min(is_idle.sum(), MOST_DIRECTIONS))
        corners = np.where(self._directions > 0, samples[2], samples[1])
        trail = np.where(is_idle, np.vstack([point, corners, samples]), point)
        return trail if judge(problem, trail, self.tolerance, QUICK_CHECK).passed.all() else None

    def corners(self, trail: np.ndarray) -> np.ndarray:
        """The farthest points of a trail that are no mixture of the others, nor the bulge of a curve."""
        extremes, variables = self._extremes(trail), self.problem.variables
        if self.problem.distance(extremes, extremes[0]).max() < NEAR:
            return trail[:1]
        extent = np.maximum(np.ptp(trail, axis=0), NEAR * self.problem.scaling.play)[variables]
        ends, path = ((points - trail[0])[:, variables] / extent for points in (extremes, trail))
        vertices = _vertices(ends)
        sharp = [row for row in vertices if not _runs_through(path - ends[row])]
        return np.array([self._onto_bounds(corner) for corner in extremes[sharp if len(sharp) > 1 else vertices]])

    def _onto_bounds(self, corner: np.ndarray) -> np.ndarray:
        """Walkers only close in on a corner that a bound makes. Hold it there, and solve for the rest."""
        problem = self.problem
        bound = np.where(corner - problem.low < problem.high - corner, problem.low, problem.high)
        is_held = problem.is_variable & (np.abs(corner - bound) < NEAR * problem.step_scale(corner))
        if (corner == bound)[is_held].all():
            return corner
        exact, rest = np.where(is_held, bound, corner)[None], problem.owned_by(np.where(is_held, -1, problem.owner))
        if len(rest.variables):
            exact = onto_set(rest, self.tolerance, exact, np.array([2 * NEAR])).points
        return exact[0] if judge(problem, exact, self.tolerance, QUICK_CHECK).passed[0] else corner

    def _reach(self, points: np.ndarray) -> np.ndarray:
        """How far each point lies in each direction."""
        return (points - self.problem.origin) / self.problem.scaling.play @ self._directions.T

    def _extremes(self, trail: np.ndarray) -> np.ndarray:
        return trail[self._reach(trail).argmax(axis=0)]

    def is_joined(self, points: np.ndarray, trail: np.ndarray) -> np.ndarray:
        """Which points are tied to the trail by a line of equilibria."""
        problem = self.problem
        distances = problem.distance(points[:, None], trail)
        nearest, gaps = trail[distances.argmin(axis=1)], distances.min(axis=1)
        is_joined = gaps < NEAR
        if len(rows := np.flatnonzero(~is_joined & (points == nearest)[:, ~problem.is_variable].all(axis=1))):
            links = (points[rows, None] + _LINKS * (nearest - points)[rows, None]).reshape(-1, len(problem.owner))
            found = onto_set(problem, self.tolerance, links, np.repeat(gaps[rows] / 4, len(_LINKS))).found
            is_joined[rows] = found.reshape(len(rows), -1).all(axis=1)
        return is_joined


def _is_region(trail: np.ndarray) -> bool:
    """Whether points in a plane stray from every straight line."""
    longer, shorter = np.linalg.svd(trail - trail.mean(axis=0), compute_uv=False)
    return bool(shorter > NEAR * longer)


def _vertices(points: np.ndarray) -> list[int]:
    """The rows that are no mixture of the others, or at least two."""
    from scipy.optimize import nnls

    lifted, kept = np.column_stack([points, np.full(len(points), _SUM_TO_ONE)]), list(range(len(points)))
    while len(kept) > 2:
        misses = [nnls(lifted[[k for k in kept if k != row]].T, lifted[row], maxiter=1000)[1] for row in kept]
        if min(misses) > _CORNER:
            break
        kept.pop(int(np.argmin(misses)))
    return kept


def _runs_through(path: np.ndarray) -> bool:
    """Whether a trail runs on to both sides of zero, nearly straight."""
    lengths = np.linalg.norm(path, axis=1)
    is_near = (lengths > _PASSING[0]) & (lengths < _PASSING[1])
    courses = path[is_near] / lengths[is_near, None]
    return bool((courses @ courses.T).min(initial=0) < _OPPOSITE)
