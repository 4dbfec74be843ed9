"""The first step of a search, for a batch of games. For most, it is the only one.

Guarantee: a game is *settled* only if the best replies on a lattice cross in one place, Newton's method leads from
around it to just one strict and isolated point, and that passes a check in which each utility has one peak.
Cost: the lattice, a few stencils, and one scan for each player.
"""

from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from equilibria.numerics.ranges import NEAR, SAME, ranks
from equilibria.solvers.continuous.kkt import ROUNDS_FROM_NEARBY
from equilibria.solvers.continuous.later import combined, no_status
from equilibria.solvers.continuous.lattice import Lattice
from equilibria.solvers.continuous.local import by_newton
from equilibria.solvers.continuous.pipeline import Candidates, Starts, Step, finished
from equilibria.solvers.continuous.problem import Problem
from equilibria.solvers.continuous.resolution import first_check
from equilibria.solvers.continuous.starts import first_lattice
from equilibria.solvers.continuous.verify import judge_snapped
from equilibria.solvers.verdict import Tolerance

_LEAST_TICKS = 9
_CLUSTER_REACH = 6  # Cells from an equilibrium, within which all the crossings must lie.


class Settled(NamedTuple):
    """One row for each game that is."""

    game: np.ndarray
    points: np.ndarray
    utilities: np.ndarray
    regret: np.ndarray
    status: np.ndarray

    @classmethod
    def none(cls, problem: Problem) -> "Settled":
        points, utilities = np.zeros((0, len(problem.owner))), np.zeros((0, problem.players))
        return cls(np.zeros(0, dtype=int), points, utilities, np.zeros(0), no_status(0))


def first_pass(problem: Problem, games: np.ndarray, tolerance: Tolerance) -> tuple[Settled, Lattice | None]:
    """The games that are settled, and the lattice, for a search to go on from."""
    lattice = first_lattice(problem, games)
    if lattice is None or not _can_show_peaks(problem, lattice):
        return Settled.none(problem), lattice
    step = Step([_across_each_cluster], [_by_newton])
    return finished([step], _FirstPass(problem, tolerance, games, lattice, Settled.none(problem))).settled, lattice


def _can_show_peaks(problem: Problem, lattice: Lattice) -> bool:
    """A finite choice has none."""
    counts = [axis.shape[1] for axis in lattice.ticks if axis.shape[1] > 1]
    return len(counts) <= len(problem.variables) and min(counts) >= _LEAST_TICKS


class _FirstPass(NamedTuple):
    problem: Problem
    tolerance: Tolerance
    games: np.ndarray
    lattice: Lattice
    settled: Settled

    def unexplained(self, starts: Starts) -> Starts:
        return starts.only(~np.isin(starts.game, self.settled.game))

    def verify(self, candidates: Candidates) -> Generator["_FirstPass", None, "_FirstPass"]:
        problem = self.problem
        rows = _sole_solutions(problem, candidates, len(self.games))
        rows = rows[_explains_lattice(problem, self.lattice, candidates.points[rows], candidates.starts.game[rows])]
        if not len(rows):
            return self
        resolution = first_check(problem)
        verdict = judge_snapped(problem, candidates.points[rows], self.tolerance, resolution)
        replies = verdict.replies
        is_sure = verdict.passed & (replies.is_single_peak & ~replies.is_tied & ~verdict.doubtful).all(axis=1)
        candidates.log(rows[is_sure])
        figures = verdict.points, replies.present, verdict.gains.max(axis=1), combined(replies.status)
        settled = Settled(candidates.starts.game[rows[is_sure]], *(field[is_sure] for field in figures))
        yield (record := self._replace(settled=settled))
        return record


def _across_each_cluster(record: _FirstPass) -> Starts:
    """A straight crossing needs one start. Any other cluster gets several, from one outer corner to the other."""
    starts, size = record.lattice.starts(record.lattice.is_straight), len(record.problem.variables)
    if (np.diff(starts.game) > 0).all() and record.lattice.is_straight[starts.game].all():
        return starts
    count, rank = np.bincount(starts.game)[starts.game], ranks(starts.game)
    part = rank * 2 ** (size - 1) // np.maximum(count - 1, 1)  # They come in the lattice's order.
    is_first_of_part = (rank == 0) | (np.diff(part, prepend=-1) > 0)
    outward = ((rank == count - 1).astype(int) - (rank == 0))[:, None] * starts.cells / 2
    starts = starts._replace(points=record.problem.inside(starts.points + outward))
    return starts.only(is_first_of_part & (count <= 4 ** max(size, 2)))


def _by_newton(record: _FirstPass, starts: Starts) -> Candidates:
    return by_newton(record.problem, starts, ROUNDS_FROM_NEARBY)


def _sole_solutions(problem: Problem, candidates: Candidates, games: int) -> np.ndarray:
    """One candidate of each game in which most starts have converged, and all to the same regular point."""
    game, arrived = candidates.starts.game, np.flatnonzero(candidates.is_worth_checking)
    is_sole = 2 * np.bincount(game[arrived], minlength=games) > np.bincount(game, minlength=games)
    chosen = np.zeros(games, dtype=int)
    chosen[game[arrived]] = arrived
    differs = problem.distance(candidates.points[arrived], candidates.points[chosen[game[arrived]]]) > SAME
    is_sole[game[arrived[differs | ~candidates.is_regular[arrived]]]] = False
    return chosen[is_sole]


def _explains_lattice(problem: Problem, lattice: Lattice, points: np.ndarray, game: np.ndarray) -> np.ndarray:
    """Whether all of each game's crossings lie by its point, and that lies where the lattice could resolve it."""
    crossings, variables = lattice.crossings, problem.variables
    by_game = np.full(lattice.sole.shape, np.nan)
    by_game[game] = points
    is_far = np.abs(crossings.points - by_game[crossings.game]) > _CLUSTER_REACH * crossings.cells
    explains = np.bincount(crossings.game, is_far[:, variables].any(axis=1), len(by_game))[game] == 0
    step_scale = problem.step_scale(points)
    explains &= (step_scale <= problem.by_set(problem.scaling.play, points) / NEAR).all(axis=1)  # It may run away.
    if problem.scaling.is_measured:
        return np.asarray(explains)
    # A speck at the origin may hide a whole game whose ranges were set too wide.
    shares = (np.abs(points - problem.by_set(problem.origin, points)) / step_scale)[:, variables]
    is_beyond_first_cell = shares.max(axis=1, initial=0) > 1 / max(axis.shape[1] for axis in lattice.ticks)
    return np.asarray(explains & is_beyond_first_cell & ((shares == 0) | (shares > NEAR)).all(axis=1))
