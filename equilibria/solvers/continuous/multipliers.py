"""Shadow prices where kinks defeat the first-order conditions: the method of multipliers.

The players pay a price and a growing penalty for each constraint, best replies are settled in that game,
and the price is corrected by what is still missed. See Kanzow and Steck, "Augmented Lagrangian Methods
for the Solution of Generalized Nash Equilibrium Problems". Cost: one `settle` for each correction.
"""

import numpy as np

from equilibria.solvers.continuous.arena import SAME, Arena
from equilibria.solvers.continuous.complementarity import Solution
from equilibria.solvers.continuous.feasible import restored
from equilibria.solvers.continuous.settle import settle
from equilibria.solvers.continuous.slopes import gradients, slopes, spacing

_ROUNDS = 40
_MET = 1e-10  # In lengths.
_GROWTH = 3  # Of a penalty, whenever its row is not missed by this many times less.
_PATIENCE = 3  # Rounds in a row in which the replies do not settle.


def by_replies(arena: Arena, start: Solution) -> Solution:
    point, multipliers, anywhere = start.point, start.multipliers, np.array([np.inf])
    if (limits := arena.limits) is None:
        points, errors = settle(arena, point[None], anywhere)
        return Solution(points[0], multipliers, bool(errors[0] < SAME))
    free, length = arena.free, arena.length(point)[arena.free]
    h = np.minimum(length / 16, arena.width[free] / 8)  # Wide enough to see through the kinks.
    own = slopes(arena.priced(0 * multipliers), point, free, h)
    stakes = np.nanmedian(np.abs(own.slope) * length + np.abs(own.curvature) * length**2)
    sizes = np.linalg.norm(gradients(arena, point, free, spacing(arena, point, free)) * length, axis=1)
    sizes = np.where(sizes > 0, sizes, 1)
    penalties, last, unsettled = (stakes if 0 < stakes < np.inf else 1) / sizes**2, np.inf * sizes, 0
    for _ in range(_ROUNDS):
        points, errors = settle(arena.priced(multipliers, penalties), point[None], anywhere)
        point, before = points[0], multipliers
        multipliers = np.maximum(multipliers + penalties * arena.rows(point), np.where(limits.equal, -np.inf, 0))
        misses, unsettled = np.abs(multipliers - before) / penalties / sizes, (unsettled + 1) * (not errors[0] < SAME)
        if not misses.max() > _MET or unsettled >= _PATIENCE:
            break
        penalties, last = penalties * np.where((misses > _MET) & (misses * _GROWTH > last), _GROWTH, 1), misses
    if unsettled or not misses.max() < SAME:
        return Solution(point, multipliers, False)
    return Solution(restored(arena, point, free, multipliers != 0, np.ones(len(sizes), dtype=bool)), multipliers, True)
