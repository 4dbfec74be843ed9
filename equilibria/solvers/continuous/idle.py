"""The decisions that change no payoff at a point, such as a price at which nothing is bought. Results call them free.

Cost: a few profiles for each decision, and a scan of those that these do not rule out.
"""

from dataclasses import replace

import numpy as np

from equilibria.numerics.differences import CLEAR
from equilibria.solvers.continuous.arena import Arena
from equilibria.solvers.continuous.samples import scans_of

_MOST_OPTIONS = 10_000  # That are tried of a finite decision.


def idle_decisions(
    arena: Arena, points: np.ndarray, among: np.ndarray | bool = True, *, total: bool = False
) -> np.ndarray:
    """For each point, whether each decision `among` these may take any value alone, and leave every utility as it is.

    With `total`, only their sum counts. A decision that has only one value is not idle.
    """
    # An infinite range is tried to some way beyond the points: far out, all is lost in rounding.
    reach = np.where(arena.infinite, CLEAR * np.abs(points).max(initial=1), np.inf)
    low, high = np.maximum(arena.low, -reach), np.minimum(arena.high, reach)
    arena = replace(arena, low=low, high=high, core=np.where(arena.is_free, np.minimum(arena.core, high - low), 1))
    idle = np.broadcast_to(among & (arena.owner >= 0) & (high > low), points.shape).copy()
    present, players = replace(arena, constraints=None).at(points).T[..., None], np.arange(arena.players)[:, None, None]
    options = min(int(arena.width[~arena.is_free].max(initial=0)) + 1, _MOST_OPTIONS)
    for kind, count, rungs in (
        (True, 2, 0),
        (arena.is_free, 257 if arena.cheap else 33, 3),
        (~arena.is_free, options, 0),
    ):
        rows, dim = np.nonzero(idle & kind)
        for run in arena.batches(len(rows), count):
            about, before = points[rows[run]], present[:, rows[run]]
            choices = scans_of(arena, about, dim[run], count, rungs)[..., None]
            utilities = np.asarray(arena.utilities(arena.columns(about, dim[run, None], choices)))
            changes = utilities - before
            errors = 4 * arena.rounding(
                about, players, np.maximum(np.abs(before), np.abs(utilities)) * np.isfinite(changes)
            )
            paid = slice(len(arena.source.game.players))
            same = (
                np.abs(changes[paid].sum(axis=0)) <= errors[paid].sum(axis=0)
                if total
                else (np.abs(changes) <= errors).all(axis=0)
            )
            idle[rows[run], dim[run]] = same.all(axis=1)
    return idle
