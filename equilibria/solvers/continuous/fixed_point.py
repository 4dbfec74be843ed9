"""Fixed points of best replies, for where kinks or jumps defeat Newton's method.

Broyden's method solves "a round of best replies changes nothing". That equation stays piecewise smooth where payoffs
do not, and its unstable roots are found like the rest. Under constraints it is repeated while the players pay a
multiplier and a growing penalty, which is corrected by what is still missed; see Kanzow and Steck, "Augmented
Lagrangian Methods for the Solution of Generalized Nash Equilibrium Problems".

Cost: a best reply for each player in each of at most `_MOST_ROUNDS` rounds.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from equilibria.numerics.differences import CLEAR
from equilibria.numerics.ranges import EXACT, NEAR, SAME
from equilibria.solvers.continuous.kkt import ROUNDS_FROM_NEARBY, constraint_gradients, lagrangian, projected, solve_kkt
from equilibria.solvers.continuous.problem import Problem
from equilibria.solvers.continuous.replies.best import best_replies
from equilibria.solvers.continuous.resolution import REPLY, Resolution

MOST_CALLS = 16_000  # Of the payoff function, in one attempt by best replies under constraints.
_TURNS = 2  # In a round, more players than this move in so many groups.
_MOST_ROUNDS = 40
_HELPS = 0.9  # A step helps if it leaves less than this share of the error.
_MOST_STALLS = 4  # Steps in a row that hardly help, after which a start is given up.
_FAR_BEYOND = 8  # Replies so many times the radius away show that no equilibrium is nearby.
_FIRST_CELL = 1 / 32  # Of the first lattice, in step scales. Equilibria closer than this may be taken for one.
_MOST_IN_JACOBIAN = 1000
_PENALTY_GROWTH = 3  # Of a penalty, whenever its row is not missed by this many times less.
_MET = 10 * EXACT  # In step scales: a row that is missed by no more is met.
_UNPAID = 0.01  # The share of a change in utility that multipliers may leave unexplained.
_MOST_RAYS = 40  # Along constraints' gradients, on which multipliers are tested.


class FixedPoints(NamedTuple):
    points: np.ndarray
    multipliers: np.ndarray
    found: np.ndarray


def take_turns(
    problem: Problem, points: np.ndarray, held: np.ndarray | bool = False, resolution: Resolution = REPLY
) -> np.ndarray:
    """Each player in turn moves to its best reply, except in the coordinates that are `held`."""
    for turn in range(min(_TURNS, len(problem.movers))):
        replies = best_replies(problem, points, problem.movers[turn::_TURNS], resolution)
        points = np.where(held, points, replies.points)
    return points


def fixed_point(
    problem: Problem,
    starts: np.ndarray,
    radius: np.ndarray | float = np.inf,
    known: np.ndarray | None = None,
    *,
    nearby: bool = False,
    resolution: Resolution = REPLY,
) -> FixedPoints:
    """The point nearest to rest from each start, and whether it is all but at rest.

    `radius` bounds the first step. A start that comes near one of the `known` equilibria goes no further.
    With `nearby`, nor does one whose replies lie far beyond the radius.
    """
    if problem.constraints:
        each = (_augmented_lagrangian(problem, start) for start in starts)
        return FixedPoints(*map(np.array, zip(*each, strict=True)))
    iteration = _Broyden(problem, starts, radius, resolution)
    going = ~(nearby & (iteration.errors > _FAR_BEYOND * iteration.radius))
    for _ in range(ROUNDS_FROM_NEARBY if nearby else _MOST_ROUNDS):
        if known is not None:
            # What is left of its way there is less than half of its last move.
            left = NEAR if nearby else np.clip(iteration.errors[:, None] / 2, NEAR, _FIRST_CELL)
            going &= ~(problem.distance(iteration.replies[:, None], known) < left).any(axis=1)
        going &= (iteration.errors > EXACT / CLEAR) & (iteration.stalls < _MOST_STALLS)
        if not going.any():
            break
        iteration.advance(np.flatnonzero(going))
    return FixedPoints(iteration.replies, starts[:, :0], iteration.errors < NEAR)


class _Broyden:
    """The best point so far from each start, the replies to it, and how far apart the two are."""

    def __init__(self, problem: Problem, starts: np.ndarray, radius: np.ndarray | float, resolution: Resolution):
        self.problem, self.resolution = problem, resolution
        self.points, self.replies = starts.copy(), take_turns(problem, starts, resolution=resolution)
        self.errors, self.unit = problem.distance(starts, self.replies), problem.step_scale(starts)
        self.radius, self.stalls = radius + np.zeros(len(starts)), np.zeros(len(starts))
        # The inverse Jacobian starts as that of replies which ignore each other. Many decisions have no room for it.
        size = len(problem.variables) if len(problem.variables) <= _MOST_IN_JACOBIAN else 0
        self.inverse = np.tile(-np.eye(size), (len(starts), 1, 1))

    def advance(self, rows: np.ndarray) -> None:
        problem, variables, points = self.problem, self.problem.variables, self.points[rows]
        unit = self.unit[rows][:, variables]
        residual = (self.replies[rows] - points)[:, variables] / unit
        step = -(self.inverse[rows] @ residual[..., None])[..., 0] if self.inverse.size else residual
        step = step * np.minimum(1, self.radius[rows] / np.abs(step).max(axis=1, initial=1e-300))[:, None]
        trials = self.replies[rows]  # Finite decisions simply follow their replies.
        trials[:, variables] = points[:, variables] + step * unit
        trials = problem.inside(trials)
        replies = take_turns(problem, trials, resolution=self.resolution)
        step = (trials - points)[:, variables] / unit
        if self.inverse.size:
            self.inverse[rows] = updated(self.inverse[rows], step, (replies - trials)[:, variables] / unit - residual)
        self._keep_better(rows, trials, replies, np.abs(step).max(axis=1, initial=0))

    def _keep_better(self, rows: np.ndarray, trials: np.ndarray, replies: np.ndarray, stride: np.ndarray) -> None:
        errors = self.problem.distance(trials, replies)
        is_better, helps = errors <= self.errors[rows], errors < _HELPS * self.errors[rows]
        # Once a point is all but at rest, a step that fails has met the replies' own error.
        self.stalls[rows] = np.where(helps, 0, self.stalls[rows] + np.where(errors < SAME, _MOST_STALLS, 1))
        narrowed = np.where(self.stalls[rows] > 1, stride / 2, stride)
        self.radius[rows] = np.where(is_better, np.maximum(self.radius[rows], 3 * stride), narrowed)
        rows = rows[is_better]
        self.points[rows] = trials[is_better]
        self.replies[rows] = replies[is_better]
        self.errors[rows] = errors[is_better]


def updated(inverse: np.ndarray, step: np.ndarray, change: np.ndarray) -> np.ndarray:
    """Broyden's least change to the inverse Jacobians that makes them fit the last step."""
    predicted = (inverse @ change[..., None])[..., 0]
    fit = (step * predicted).sum(axis=1)
    # Along a continuum the residual does not change, which says nothing about how to cancel it.
    is_telling = np.abs(fit) > SAME * (step * step).sum(axis=1)
    divisor = np.where(is_telling, fit, np.inf)[:, None, None]
    return inverse + (step - predicted)[..., None] * (step[:, None] @ inverse) / divisor


def _augmented_lagrangian(problem: Problem, point: np.ndarray) -> tuple[np.ndarray, np.ndarray, bool]:
    constraints = problem.constraints
    assert constraints
    last_call, least = problem.evaluator.calls + MOST_CALLS, np.where(constraints.equal, -np.inf, 0)
    gradients = constraint_gradients(problem, point)
    sizes = np.linalg.norm(gradients, axis=0)
    sizes = np.where(sizes > 0, sizes, 1)
    payoff_scale = np.median(problem.scaling.payoff[problem.movers])
    penalties = (payoff_scale if 0 < payoff_scale < np.inf else 1) / sizes**2
    multipliers, misses, failures = 0 * sizes, np.inf * sizes, 0
    for _ in range(_MOST_ROUNDS):
        [point], _, [rests] = fixed_point(lagrangian(problem, multipliers, penalties), point[None])
        failures = 0 if rests else failures + 1
        before, multipliers = multipliers, np.maximum(multipliers + penalties * problem.excess(point), least)
        last_misses, misses = misses, np.abs(multipliers - before) / penalties / sizes
        if not misses.max() > _MET or failures >= _MOST_STALLS - 1 or problem.evaluator.calls > last_call:
            break
        is_slow = (misses > _MET) & (misses * _PENALTY_GROWTH > last_misses)
        penalties = penalties * np.where(is_slow, _PENALTY_GROWTH, 1)
    if failures or not misses.max() < SAME:
        return point, multipliers, False
    active = replace(constraints, equal=constraints.equal | (multipliers != 0))
    [point] = projected(replace(problem, constraints=active), point[None])
    return point, multipliers, all(_is_paid_for(problem, point, multipliers, gradients, p) for p in problem.movers)


def _is_paid_for(
    problem: Problem, point: np.ndarray, multipliers: np.ndarray, gradients: np.ndarray, player: int
) -> bool:
    """Whether, at these multipliers, the player gains nothing at the margin by moving all its intervals together.

    At a kink, as where goods are only of use in sets, no single one shows what more slack is worth.
    """
    is_own = problem.owner[problem.variables] == player
    if len(dims := problem.variables[is_own]) < 2:
        return True
    unit = problem.step_scale(point)[dims]
    rays = np.vstack([point[dims] / unit, gradients[is_own].T[:_MOST_RAYS], np.ones(len(dims))])
    rays = 10 * SAME * unit * rays / np.maximum(np.abs(rays).max(axis=1, keepdims=True), 1e-300)
    choices = np.clip(point[dims] + np.vstack([0 * unit, rays, -rays]), problem.low[dims], problem.high[dims])
    [net] = lagrangian(problem, multipliers).along(point[None], dims[None], choices[None])
    [gross] = problem.unconstrained.along(point[None], dims[None], choices[None])
    changes = np.abs(gross - gross[0])
    unpaid = _UNPAID * changes[changes < np.inf].max()
    error = CLEAR * problem.rounding(point, player, net[0]) + SAME**2 * abs(net[0])
    return not (net - net[0]).max() > unpaid + error


def multipliers_at(problem: Problem, point: np.ndarray) -> np.ndarray | None:
    """The constraints' multipliers at an equilibrium, if there are any that all whom they bind would pay."""
    if not (problem.constraints and len(problem.variables)):
        return None
    points, multipliers, _, found, *_ = solve_kkt(problem, point[None], problem.variables, ROUNDS_FROM_NEARBY)
    if not (found[0] or problem.is_staged):
        points, multipliers, found = fixed_point(problem, point[None])
    return multipliers[0] if found[0] and problem.distance(points[0], point) < NEAR else None
