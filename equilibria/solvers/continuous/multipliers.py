"""Shadow prices where kinks defeat the first-order conditions: the method of multipliers.

The players pay a price and a growing penalty for each constraint, best replies are settled in that game,
and the price is corrected by what is still missed. See Kanzow and Steck, "Augmented Lagrangian Methods
for the Solution of Generalized Nash Equilibrium Problems". Cost: one `settle` for each correction.
"""

from dataclasses import replace

import numpy as np

from equilibria.game.calling import Columns, Values
from equilibria.solvers.continuous.arena import SAME, Arena
from equilibria.solvers.continuous.complementarity import Solution
from equilibria.solvers.continuous.feasible import restored
from equilibria.solvers.continuous.settle import settle
from equilibria.solvers.continuous.slopes import gradients, norms_of, slopes, spacing

_ROUNDS = 40
MOST_CALLS = 16_000  # Of the payoff function, in one attempt by best replies.
_MOST_RAYS = 40
_SHORT = 1e-5  # In lengths.
_UNPAID = 0.01  # The share of a change in utility that prices may leave unexplained.
_CLEAR = 100  # How many times its rounding a gain must be, to count against the prices.
_MET = 1e-10  # In lengths.
_GROWTH = 3  # Of a penalty, whenever its row is not missed by this many times less.
_PATIENCE = 3  # Rounds in a row in which the replies do not settle.


class _Spent(Exception):
    pass


def by_replies(arena: Arena, start: Solution) -> Solution:
    last_call = arena.source.calls + MOST_CALLS

    def rationed(columns: Columns) -> Values:
        if arena.source.calls > last_call and not arena.nested:
            raise _Spent
        return arena.unbound(columns)

    try:
        return _settled(replace(arena, unbound=rationed), start)
    except _Spent:
        return start


def _settled(arena: Arena, start: Solution) -> Solution:
    point, multipliers, anywhere = start.point, start.multipliers, np.array([np.inf])
    if (limits := arena.limits) is None:
        points, errors = settle(arena, point[None], anywhere)
        return Solution(points[0], multipliers, bool(errors[0] < SAME))
    free, length = arena.free, arena.length(point)[arena.free]
    h = np.minimum(length / 16, arena.width[free] / 8)  # Wide enough to see through the kinks.
    own = slopes(arena.priced(0 * multipliers), point, free, h)
    stakes = np.median(np.nan_to_num(np.abs(own.slope) * length + np.abs(own.curvature) * length**2))
    sizes = norms_of(gradients(arena, point, free, spacing(arena, point, free)) * length)
    penalties = (stakes if 0 < stakes < np.inf else 1) / sizes**2
    last, unsettled = np.inf * sizes, 0
    for _ in range(_ROUNDS):
        points, errors = settle(arena.priced(multipliers, penalties), point[None], anywhere)
        point, before = points[0], multipliers
        multipliers = np.maximum(multipliers + penalties * arena.rows(point), np.where(limits.equal, -np.inf, 0))
        misses = np.abs(multipliers - before) / penalties / sizes
        unsettled = 0 if errors[0] < SAME else unsettled + 1
        if not misses.max() > _MET or unsettled >= _PATIENCE:
            break
        penalties, last = penalties * np.where((misses > _MET) & (misses * _GROWTH > last), _GROWTH, 1), misses
    if unsettled or not misses.max() < SAME:
        return Solution(point, multipliers, False)
    return Solution(restored(arena, point, free, multipliers != 0, np.ones(len(sizes), dtype=bool)), multipliers, True)


def are_prices(arena: Arena, point: np.ndarray, multipliers: np.ndarray) -> bool:
    """Whether, at these prices, no player gains at the margin by moving all its intervals together.

    At a kink, as where goods are only of use in sets, no single one shows what more room is worth.
    """
    priced, free = arena.priced(multipliers), arena.free
    normals = gradients(arena, point, free, spacing(arena, point, free))[:_MOST_RAYS]
    for player in arena.movers:
        own = arena.owner[free] == player
        dims = free[own]
        if own.sum() < 2:
            continue
        length = arena.length(point)[dims]
        rays = np.vstack([point[dims] / length, normals[:, own] * length, np.ones(own.sum())])
        rays = _SHORT * length * rays / np.maximum(np.abs(rays).max(axis=1, keepdims=True), 1e-300)
        choices = np.clip(point[dims] + np.vstack([0 * length, rays, -rays]), arena.low[dims], arena.high[dims])
        net, gross = (
            each.along(point[None], dims[None], choices[None], np.array([player]))[0]
            for each in (priced, arena.priced(0 * multipliers))
        )
        changes = np.abs(gross - gross[0])
        unpaid = _UNPAID * changes[changes < np.inf].max()
        if (net - net[0]).max() > unpaid + _CLEAR * arena.rounding(player, net[0]) + SAME**2 * abs(net[0]):
            return False
    return True
