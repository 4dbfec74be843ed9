"""The first wave of a search, for a batch of games. For most, it is the only one.

Guarantee: a game is *settled* only if the best replies on a lattice cross in one place, Newton's method leads from
around it to just one strict and isolated point, and that passes a check in which each utility has one peak.
Cost: the lattice, a few stencils, and one scan for each player.
"""

from typing import NamedTuple

import numpy as np

from equilibria.numerics.ranges import NEAR, SAME, ranks
from equilibria.solvers.continuous.arena import Arena
from equilibria.solvers.continuous.conditions import NEARBY, by_slopes
from equilibria.solvers.continuous.effort import PLAIN, thorough
from equilibria.solvers.continuous.propose import Lattice, first_lattice
from equilibria.solvers.continuous.verify import judge_snapped
from equilibria.solvers.verdict import Tolerance

_LEAST_TICKS = 9
_AROUND = 6  # Cells from an equilibrium, within which all the seeds must lie.


class Settled(NamedTuple):
    """One row for each game that is."""

    game: np.ndarray
    points: np.ndarray
    utilities: np.ndarray
    regret: np.ndarray

    @classmethod
    def none(cls, arena: Arena) -> "Settled":
        return cls(np.zeros(0, dtype=int), np.zeros((0, len(arena.owner))), np.zeros((0, arena.players)), np.zeros(0))


def survey(arena: Arena, games: np.ndarray, tolerance: Tolerance) -> tuple[Settled, Lattice | None]:
    """The games that are settled, and the lattice, for a search to go on from."""
    nothing, size = Settled.none(arena), len(arena.free)
    if not (lattice := first_lattice(arena, games)):
        return nothing, None
    seeds, counts = lattice.seeds, [own.shape[1] for own in lattice.ticks if own.shape[1] > 1]
    if len(counts) > size or min(counts) < _LEAST_TICKS:  # A finite choice has no peaks.
        return nothing, lattice
    tried = lattice.starts()
    if (
        np.diff(tried.game) == 0
    ).any():  # They come in the lattice's order, so these spread from end to end of a cluster.
        count = np.bincount(tried.game)[tried.game]
        share = ranks(tried.game) * 2 ** (size - 1) // np.maximum(count - 1, 1)
        new = (np.diff(tried.game, prepend=-1) > 0) | (np.diff(share, prepend=-1) > 0)
        tried = tried.only(new & (count <= 4 ** max(size, 2)))
    reached = by_slopes(arena, tried.points, arena.free, NEARBY)
    game, ends, regular = (
        tried.game[reached.converged],
        reached.x[reached.converged],
        reached.regular[reached.converged],
    )
    points, sure = (
        games.copy(),
        2 * np.bincount(game, minlength=len(games)) > np.bincount(tried.game, minlength=len(games)),
    )
    points[game] = ends
    sure[game[~regular | (arena.distance(ends, points[game]) > SAME)]] = False
    far = np.abs(seeds.points - points[seeds.game]) > _AROUND * seeds.cells
    sure[seeds.game[far[:, arena.free].any(axis=1)]] = False
    sure &= (arena.length(points) <= arena.by_set(arena.core, points) / NEAR).all(axis=1)  # It may be running away.
    if not arena.is_scaled:  # A speck at the origin may hide a whole game whose ranges were set too wide.
        shares = (np.abs(points - arena.by_set(arena.origin, points)) / arena.length(points))[:, arena.free]
        sure &= (shares.max(axis=1) > 1 / counts[0]) & ((shares == 0) | (shares > NEAR)).all(axis=1)
    if not len(rows := np.flatnonzero(sure)):
        return nothing, lattice
    verdict = judge_snapped(arena, points[rows], tolerance, thorough(arena) if arena.later else PLAIN)
    sure = verdict.passed & (verdict.replies.alone & ~verdict.replies.torn & ~verdict.doubtful).all(axis=1)
    return Settled(
        rows[sure], verdict.points[sure], verdict.replies.present[sure], verdict.gains[sure].max(axis=1)
    ), lattice
