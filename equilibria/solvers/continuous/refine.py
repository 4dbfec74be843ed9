"""From starts to equilibria nearby: by Newton's method, or where kinks or jumps defeat that, by best replies.

`settle` solves "a round of best replies changes nothing" by Broyden's method. That equation stays piecewise smooth
where payoffs do not, and its unstable roots are found like the rest. Under constraints it is repeated while the
players pay a price and a growing penalty, which is corrected by what is still missed; see Kanzow and Steck,
"Augmented Lagrangian Methods for the Solution of Generalized Nash Equilibrium Problems".
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from equilibria.numerics.differences import CLEAR
from equilibria.numerics.ranges import EXACT, NEAR, SAME
from equilibria.solvers.continuous.arena import Arena
from equilibria.solvers.continuous.conditions import NEARBY, by_slopes, normals, priced, projected
from equilibria.solvers.continuous.effort import QUICK, SEARCH, Effort
from equilibria.solvers.continuous.replies import best_replies
from equilibria.solvers.continuous.verify import judge
from equilibria.solvers.verdict import Tolerance

_TURNS = 2  # In a round, more players than this move in so many groups.
_HELPS = 0.9  # A step helps if it leaves less than this share of the error.
_PATIENCE = 4  # Steps in a row that hardly help, after which a start is given up.
_ROUNDS = 40
_CELL = 1 / 32  # Of the first lattice, in lengths. Equilibria closer than this may be taken for one.
_GROWTH = 3  # Of a penalty, whenever its row is not missed by this many times less.
_UNPAID = 0.01  # The share of a change in utility that prices may leave unexplained.
MOST_CALLS = 16_000  # Of the payoff function, in one attempt by best replies under constraints.


class Refined(NamedTuple):
    points: np.ndarray
    prices: np.ndarray
    found: np.ndarray


def refine(
    arena: Arena,
    starts: np.ndarray,
    reach: np.ndarray,
    tolerance: Tolerance,
    known: np.ndarray | None = None,
    effort: Effort = QUICK,
    *,
    smooth: bool = False,
) -> Refined:
    """An equilibrium within `reach` of each start, and whether there is one that is not `known`.

    With `smooth`, only slopes are tried.
    """

    def is_new(points: np.ndarray) -> np.ndarray:
        return arena.distance(points[:, None], points[:0] if known is None else known).min(axis=1, initial=1) >= NEAR

    points, prices, _, converged, *_ = by_slopes(arena, starts, arena.free, NEARBY)
    close = converged & (arena.distance(points, starts) <= reach)
    if (found := close & is_new(points)).any():
        found[found] = judge(arena, points[found], tolerance, effort).passed
    # Where slopes have led somewhere, the slow way to prices would only find the same.
    rough = np.flatnonzero(~converged if arena.constraints else ~found & (~close | is_new(points)))
    if len(rough) and not smooth:
        points[rough], prices[rough], rests = settle(arena, starts[rough], reach[rough], known, nearby=True)
        rough = rough[rests & (arena.distance(points[rough], starts[rough]) <= reach[rough]) & is_new(points[rough])]
        found[rough] = judge(arena, points[rough], tolerance, effort).passed
    return Refined(points, prices, found)


def take_turns(
    arena: Arena, points: np.ndarray, held: np.ndarray | bool = False, effort: Effort = SEARCH
) -> np.ndarray:
    """Each player in turn moves to its best reply, except in the coordinates that are `held`."""
    for turn in range(min(_TURNS, len(arena.movers))):
        points = np.where(held, points, best_replies(arena, points, arena.movers[turn::_TURNS], effort).points)
    return points


def settle(
    arena: Arena,
    starts: np.ndarray,
    radius: np.ndarray | float = np.inf,
    known: np.ndarray | None = None,
    *,
    nearby: bool = False,
    effort: Effort = SEARCH,
) -> Refined:
    """The point nearest to rest from each start, and whether it is all but at rest.

    `radius` bounds the first step. A start that comes near one of the `known` equilibria goes no further.
    With `nearby`, nor does one whose replies lie far beyond the radius.
    """
    if arena.constraints:
        return Refined(*map(np.array, zip(*(_with_prices(arena, start) for start in starts), strict=True)))
    free, count = arena.free, len(starts)
    points, answers, radius = starts.copy(), take_turns(arena, starts, effort=effort), radius + np.zeros(count)
    unit, errors = arena.length(starts)[:, free], arena.distance(starts, answers)
    # The inverse Jacobian starts as that of replies which ignore each other. Many decisions have no room for it.
    inverse, stalls = np.tile(-np.eye(0 if len(free) > 1 / NEAR else len(free)), (count, 1, 1)), np.zeros(count)
    if nearby:
        stalls[errors > NEARBY * radius] = _PATIENCE
    for _ in range(NEARBY if nearby else _ROUNDS):
        if known is not None:
            # What is left of its way there is less than half of its last move.
            left = NEAR if nearby else np.clip(errors[:, None] / 2, NEAR, _CELL)
            stalls[(arena.distance(answers[:, None], known) < left).any(axis=1)] = _PATIENCE
        if not len(rows := np.flatnonzero((errors > EXACT / CLEAR) & (stalls < _PATIENCE))):
            break
        step = residual = (answers - points)[rows][:, free] / unit[rows]
        if inverse.size:
            step = -(inverse[rows] @ residual[..., None])[..., 0]
        step = step * np.minimum(1, radius[rows] / np.abs(step).max(axis=1, initial=1e-300))[:, None]
        trials = answers[rows]  # Finite decisions simply follow their replies.
        trials[:, free] = points[rows][:, free] + step * unit[rows]
        trials = arena.inside(trials)
        replies = take_turns(arena, trials, effort=effort)
        step = (trials - points[rows])[:, free] / unit[rows]
        if inverse.size:
            inverse[rows] = _updated(inverse[rows], step, (replies - trials)[:, free] / unit[rows] - residual)
        error, length = arena.distance(trials, replies), np.abs(step).max(axis=1, initial=0)
        better = error <= errors[rows]
        # Once a point is all but at rest, a step that fails has met the replies' own error.
        stalls[rows] = np.where(error < _HELPS * errors[rows], 0, stalls[rows] + np.where(error < SAME, _PATIENCE, 1))
        widened, narrowed = np.maximum(radius[rows], 3 * length), np.where(stalls[rows] > 1, 0.5, 1) * length
        radius[rows] = np.where(better, widened, narrowed)
        rows = rows[better]
        points[rows], answers[rows], errors[rows] = trials[better], replies[better], error[better]
    return Refined(answers, answers[:, :0], errors < NEAR)


def _updated(inverse: np.ndarray, step: np.ndarray, change: np.ndarray) -> np.ndarray:
    """Broyden's least change to the inverse Jacobians that makes them fit the last step."""
    predicted = (inverse @ change[..., None])[..., 0]
    fit = (step * predicted).sum(axis=1)
    # Along a continuum the residual does not change, which says nothing about how to cancel it.
    telling = np.abs(fit) > SAME * (step * step).sum(axis=1)
    divisor = np.where(telling, fit, np.inf)[:, None, None]
    return inverse + (step - predicted)[..., None] * (step[:, None] @ inverse) / divisor


def _with_prices(arena: Arena, point: np.ndarray) -> tuple[np.ndarray, np.ndarray, bool]:
    assert arena.constraints
    last_call, cheapest = arena.source.calls + MOST_CALLS, np.where(arena.constraints.equal, -np.inf, 0)
    slopes, stakes = normals(arena, point), np.median(arena.stakes[arena.movers])
    sizes = np.linalg.norm(slopes, axis=0)
    sizes = np.where(sizes > 0, sizes, 1)
    prices, penalties, misses = 0 * sizes, (stakes if 0 < stakes < np.inf else 1) / sizes**2, np.inf * sizes
    unsettled = 0
    for _ in range(_ROUNDS):
        [point], _, [rests] = settle(priced(arena, prices, penalties), point[None])
        before, prices, last = prices, np.maximum(prices + penalties * arena.rows(point), cheapest), misses
        misses, unsettled = np.abs(prices - before) / penalties / sizes, 0 if rests else unsettled + 1
        if not misses.max() > 10 * EXACT or unsettled >= _PATIENCE - 1 or arena.source.calls > last_call:
            break
        penalties = penalties * np.where((misses > 10 * EXACT) & (misses * _GROWTH > last), _GROWTH, 1)
    if unsettled or not misses.max() < SAME:
        return point, prices, False
    tight = replace(arena.constraints, equal=arena.constraints.equal | (prices != 0))
    [point] = projected(replace(arena, constraints=tight), point[None])
    return point, prices, _are_prices(arena, point, prices, slopes)


def _are_prices(arena: Arena, point: np.ndarray, prices: np.ndarray, slopes: np.ndarray) -> bool:
    """Whether, at these prices, no player gains at the margin by moving all its intervals together.

    At a kink, as where goods are only of use in sets, no single one shows what more room is worth.
    """
    for player in arena.movers:
        own = arena.owner[arena.free] == player
        if len(dims := arena.free[own]) < 2:
            continue
        length = arena.length(point)[dims]
        rays = np.vstack([point[dims] / length, slopes[own].T[:_ROUNDS], np.ones(len(dims))])
        rays = 10 * SAME * length * rays / np.maximum(np.abs(rays).max(axis=1, keepdims=True), 1e-300)
        choices = np.clip(point[dims] + np.vstack([0 * length, rays, -rays]), arena.low[dims], arena.high[dims])
        net, gross = (
            priced(arena, paid).along(point[None], dims[None], choices[None])[0] for paid in (prices, 0 * prices)
        )
        changes = np.abs(gross - gross[0])
        unpaid = _UNPAID * changes[changes < np.inf].max()
        if (net - net[0]).max() > unpaid + CLEAR * arena.rounding(point, player, net[0]) + SAME**2 * abs(net[0]):
            return False
    return True
