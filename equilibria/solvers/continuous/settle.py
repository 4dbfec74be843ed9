"""From starts to equilibria nearby, where kinks or jumps defeat the first-order conditions.

`settle` solves "a round of best replies changes nothing" by Broyden's method. That equation stays
piecewise smooth where payoffs do not, and its unstable roots are found like the rest.
Cost: one round of best replies a step, for all the starts at once.
"""

import numpy as np

from equilibria.solvers.continuous.arena import NEAR, SAME, Arena
from equilibria.solvers.continuous.newton import stationary
from equilibria.solvers.continuous.replies import best_replies
from equilibria.solvers.continuous.verify import QUICK, judge
from equilibria.solvers.verdict import Tolerance

_TURNS = 2  # In a round, more players than this move in so many groups.
_AT_REST = 1e-13  # In lengths.
_HELPS = 0.9  # A step helps if it leaves less than this share of the error.
_PATIENCE = 4  # Steps in a row that hardly help, after which a start is given up.
_ROUNDS = 40
_NEARBY = 6  # Rounds that suffice from close by.


def take_turns(arena: Arena, points: np.ndarray, held: np.ndarray | bool = False) -> np.ndarray:
    """Each player in turn moves to its best reply, except in the coordinates that are `held`."""
    for turn in range(min(_TURNS, len(arena.movers))):
        points = np.where(held, points, best_replies(arena, points, arena.movers[turn::_TURNS]).points)
    return points


def settle(
    arena: Arena, starts: np.ndarray, radius: np.ndarray, known: np.ndarray | None = None, *, nearby: bool = False
) -> tuple[np.ndarray, np.ndarray]:
    """The point nearest to rest from each start, and how far a round moves it.

    `radius` bounds the first step. A start that comes near one of the `known` equilibria goes no further.
    With `nearby`, nor does one whose replies lie far beyond the radius.
    """
    free, count = arena.free, len(starts)
    points, answers, radius = starts.copy(), take_turns(arena, starts), radius.copy()
    unit, errors = arena.length(starts)[:, free], arena.distance(starts, answers)
    # The inverse Jacobian starts as that of replies which ignore each other.
    inverse, stalls = np.tile(-np.eye(len(free)), (count, 1, 1)), np.zeros(count)
    if nearby:
        stalls[errors > _NEARBY * radius] = _PATIENCE
    for _ in range(_NEARBY if nearby else _ROUNDS):
        if known is not None:
            stalls[(arena.distance(answers[:, None], known) < NEAR).any(axis=1)] = _PATIENCE
        if not len(rows := np.flatnonzero((errors > _AT_REST) & (stalls < _PATIENCE))):
            break
        residual = (answers - points)[rows][:, free] / unit[rows]
        step = -(inverse[rows] @ residual[..., None])[..., 0]
        step *= np.minimum(1, radius[rows] / np.abs(step).max(axis=1, initial=1e-300))[:, None]
        trials = answers[rows]  # Finite decisions simply follow their replies.
        trials[:, free] = points[rows][:, free] + step * unit[rows]
        trials = arena.inside(trials)
        replies = take_turns(arena, trials)
        step = (trials - points[rows])[:, free] / unit[rows]
        inverse[rows] = _updated(inverse[rows], step, (replies - trials)[:, free] / unit[rows] - residual)
        error, length = arena.distance(trials, replies), np.abs(step).max(axis=1, initial=0)
        better = error <= errors[rows]
        # Once a point is all but at rest, a step that fails has met the replies' own error.
        stalls[rows] = np.where(error < _HELPS * errors[rows], 0, stalls[rows] + np.where(error < SAME, _PATIENCE, 1))
        widened, narrowed = np.maximum(radius[rows], 3 * length), np.where(stalls[rows] > 1, 0.5, 1) * length
        radius[rows] = np.where(better, widened, narrowed)
        rows = rows[better]
        points[rows], answers[rows], errors[rows] = trials[better], replies[better], error[better]
    return answers, errors


def _updated(inverse: np.ndarray, step: np.ndarray, change: np.ndarray) -> np.ndarray:
    """Broyden's least change to the inverse Jacobians that makes them fit the last step."""
    predicted = (inverse @ change[..., None])[..., 0]
    fit = (step * predicted).sum(axis=1)
    # Along a continuum the residual does not change, which says nothing about how to cancel it.
    telling = np.abs(fit) > SAME * (step * step).sum(axis=1)
    divisor = np.where(telling, fit, np.inf)[:, None, None]
    return inverse + (step - predicted)[..., None] * (step[:, None] @ inverse) / divisor


def project(
    arena: Arena, starts: np.ndarray, reach: np.ndarray, tolerance: Tolerance, known: np.ndarray | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """An equilibrium within `reach` of each start, after a quick check, and whether there is one not yet `known`."""

    def is_new(points: np.ndarray) -> np.ndarray:
        return arena.distance(points[:, None], points[:0] if known is None else known).min(axis=1, initial=1) >= NEAR

    points, converged, _ = stationary(arena, starts, arena.free, _NEARBY)
    converged &= arena.distance(points, starts) <= reach
    if (found := converged & is_new(points)).any():
        found[found] = judge(arena, points[found], tolerance, QUICK).passed
    if len(rough := np.flatnonzero(~found & (~converged | is_new(points)))):
        points[rough], errors = settle(arena, starts[rough], reach[rough], known, nearby=True)
        within_reach = arena.distance(points[rough], starts[rough]) <= reach[rough]
        rough = rough[(errors < NEAR) & within_reach & is_new(points[rough])]
        found[rough] = judge(arena, points[rough], tolerance, QUICK).passed
    return points, found


def solve_each(
    arena: Arena, games: np.ndarray, starts: np.ndarray, tolerance: Tolerance
) -> tuple[np.ndarray, np.ndarray]:
    """Points [games, starts, d] for a batch of like games, and which of them are equilibria by a quick check.

    Each of the `games` is a point, of which the decisions without an owner count.
    """
    trials = np.where(arena.owner < 0, games[:, None], starts)
    points = stationary(arena, trials.reshape(-1, len(arena.low)), arena.free).points.reshape(trials.shape)
    found = np.tril(arena.distance(points[:, :, None], points[:, None]) < SAME, -1).sum(axis=2) == 0
    found[found] = judge(arena, points[found], tolerance, QUICK).passed
    for start in (-1, 0):
        if len(rough := np.flatnonzero(~found.any(axis=1))):
            points[rough, -1] = settle(arena, trials[rough, start], np.full(len(rough), np.inf))[0]
            found[rough, -1] = judge(arena, points[rough, -1], tolerance, QUICK).passed
    return points, found
