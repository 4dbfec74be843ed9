"""Walk over a connected set of equilibria: push in a direction, project back onto the set, and go on until it ends.

Cost: up to `_MOST_STRIDES` projections of all the walkers at once.
"""

import numpy as np

from equilibria.numerics.ranges import NEAR, SAME
from equilibria.solvers.continuous.fixed_point import FixedPoints
from equilibria.solvers.continuous.local import refine
from equilibria.solvers.continuous.problem import Problem
from equilibria.solvers.continuous.resolution import QUICK_CHECK
from equilibria.solvers.continuous.runaway import remote
from equilibria.solvers.continuous.verify import judge
from equilibria.solvers.verdict import Tolerance

STRIDE = 1 / 8  # In step scales. Beyond the scale of play it may grow to four times that.
MOST_DIRECTIONS = 8
_PARTS_OF_STRIDE = np.arange(1, 5) / 4
_FINEST_STRIDE = 1e-7  # At which a corner is placed well enough.
_MOST_STRIDES = 100
_SLIDES = 1 / 2 ** np.array([5, 5, 9, 13, 17])  # Strides, each taken
_STEPS_OF_SLIDE = 16  # so many times.
_TURN = 0.11  # Of the directions in a plane, in half turns.


def directions_in(problem: Problem, tilt: float = _TURN) -> np.ndarray:
    """Unit vectors, tilted so that none is square to an edge that follows an axis or a diagonal."""
    size = len(problem.variables)
    if size == 2:
        angles = np.pi * (np.arange(4) / 4 + tilt)
        half = np.column_stack([np.cos(angles), np.sin(angles)]).round(12)
    else:
        tilts = 0.4 * np.cos(np.arange(size)[:, None] + 2.4 * np.arange(size)) / size**0.5
        half = np.vstack([np.ones((int(size > 3), size)), np.eye(size) + tilts])[:MOST_DIRECTIONS]
    directions = np.zeros((2 * len(half), len(problem.owner)))
    directions[:, problem.variables] = np.vstack([half, -half])
    return directions / np.linalg.norm(directions, axis=1, keepdims=True)


def onto_set(
    problem: Problem, tolerance: Tolerance, points: np.ndarray, reach: np.ndarray, known: np.ndarray | None = None
) -> FixedPoints:
    """With constraints or many decisions, walkers cannot afford best replies."""
    return refine(problem, points, reach, tolerance, known, by_newton_only=not problem.has_lattices)


def walk(
    problem: Problem, tolerance: Tolerance, starts: np.ndarray, directions: np.ndarray, isolated: np.ndarray
) -> np.ndarray:
    """The equilibria passed on the way from each start in its direction. The `isolated` ones are no part of the set."""
    here, headings, strides = starts.copy(), directions.copy(), np.full(len(starts), STRIDE)
    trail, active = [starts], np.arange(len(starts))
    for _ in range(_MOST_STRIDES):
        landed, is_unbroken = _stride(problem, tolerance, here[active], headings[active], strides[active], isolated)
        trail.append(landed[is_unbroken])
        unit = problem.step_scale(here[active])
        steps = (landed - here[active, None]) / unit[:, None]
        progress = np.where(is_unbroken, (steps * directions[active, None]).sum(axis=2), -np.inf)
        furthest = np.arange(len(active)), progress.argmax(axis=1)
        advanced, fell = progress[furthest] > np.maximum(_FINEST_STRIDE, NEAR * strides[active]), ~is_unbroken[:, -1]
        here[active[advanced]] = landed[furthest][advanced]
        # Follow the set once its course is known; after a stop, try the walker's own direction again.
        turns = ~advanced & (headings[active] != directions[active]).any(axis=1)
        course = steps[furthest] / np.linalg.norm(steps[furthest], axis=1, keepdims=True)
        headings[active] = np.where(advanced[:, None], course, directions[active])
        # One that fell off closes in on the edge. One thrown back to where it stood, twice, is at an end.
        is_thrown = ~(fell | advanced | turns)
        longest = np.where((unit > problem.scaling.play).any(axis=1), 4 * STRIDE, STRIDE)
        factor = np.select([fell, is_thrown, advanced], [1 / len(_PARTS_OF_STRIDE), 1 / 16, 1.5], 1)
        strides[active] = np.minimum(strides[active] * factor, longest)
        is_in_sight = np.array([not remote(problem, point) for point in here[active]])
        active = active[is_in_sight & (strides[active] > np.where(is_thrown, NEAR, _FINEST_STRIDE))]
        if not len(active):
            break
    return np.vstack(trail)


def _stride(
    problem: Problem,
    tolerance: Tolerance,
    here: np.ndarray,
    headings: np.ndarray,
    strides: np.ndarray,
    isolated: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """Where each part of each walker's stride lands, and whether the set has no gap up to there."""
    base, lengths = here[:, None], strides[:, None] * _PARTS_OF_STRIDE
    pushed = problem.inside(base + lengths[..., None] * headings[:, None] * problem.step_scale(base))
    landed, _, found = onto_set(problem, tolerance, pushed.reshape(-1, here.shape[1]), 2 * lengths.ravel())
    found &= (problem.distance(landed[:, None], isolated) > SAME).all(axis=1)
    landed, found = landed.reshape(pushed.shape), found.reshape(lengths.shape)
    gaps = problem.distance(landed, np.concatenate([base, landed[:, :-1]], axis=1))
    return landed, np.logical_and.accumulate(found & (gaps <= 3 * lengths[:, :1]), axis=1)


def slide(problem: Problem, tolerance: Tolerance, stops: np.ndarray) -> np.ndarray:
    """Beyond a cliff nothing projects back, so walkers stop at it. Go on along the axes and diagonals."""

    def passes(points: np.ndarray) -> np.ndarray:
        flat = points.reshape(-1, points.shape[-1])
        return judge(problem, flat, tolerance, QUICK_CHECK).passed.reshape(points.shape[:-1])

    straight = directions_in(problem, tilt=0)
    walker, way = np.nonzero(directions_in(problem) @ straight.T > 0)
    here, steps, trail = stops[walker], straight[way] * problem.step_scale(stops[walker]), [stops]
    first = problem.inside(here + NEAR * steps)
    can_move = (problem.distance(first, here) > NEAR / 2) & passes(first)
    here, steps = here[can_move], steps[can_move]
    for stride in _SLIDES if len(here) else ():
        ray = problem.inside(here[:, None] + stride * np.arange(_STEPS_OF_SLIDE + 1)[:, None] * steps[:, None])
        stays = np.logical_and.accumulate(passes(ray[:, 1:]), axis=1)
        here = ray[np.arange(len(here)), stays.sum(axis=1)]
        trail.append(ray[:, 1:][stays])
    return np.vstack(trail)
