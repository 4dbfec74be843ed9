"""The followers' equilibrium against each of many commitments. Of several, the one best for the leader."""

import math

import numpy as np

from equilibria.errors import InputError
from equilibria.solvers.continuous.arena import Arena
from equilibria.solvers.continuous.peaks import Effort
from equilibria.solvers.continuous.propose import far_apart
from equilibria.solvers.continuous.replies import SEARCH, best_replies
from equilibria.solvers.continuous.settle import solve_each
from equilibria.solvers.finite.normal_form import BLOCK
from equilibria.solvers.finite.ties import Ties
from equilibria.solvers.verdict import Tolerance

MAX_FINITE_ANSWERS = 10_000_000


class Followers:
    """`ties` gives the verdict where the whole game is finite."""

    def __init__(self, whole: Arena, leader: int, tolerance: Tolerance, ties: Ties | None) -> None:
        self.leader, self.tolerance, self.ties = leader, tolerance, ties
        self.arena = arena = whole.among(np.where(whole.owner == leader, -1, whole.owner))
        self.dims, self.finite = np.flatnonzero(arena.owner >= 0), not len(arena.free)
        self.shape = tuple(int(arena.high[dim]) + 1 for dim in self.dims) if self.finite else ()
        self.starts = whole.scattered(3)[[1, 2, 0]]
        if math.prod(self.shape) > MAX_FINITE_ANSWERS:
            raise InputError(
                f"The followers have {math.prod(self.shape):,} profiles, too many to search for each of the "
                f"leader's choices: the limit is {MAX_FINITE_ANSWERS:,}. Use a larger step, or intervals."
            )

    def answer(self, points: np.ndarray, effort: Effort = SEARCH) -> tuple[np.ndarray, np.ndarray]:
        """The points with the followers' decisions filled in, and the leader's utility: −inf if none was found."""
        arena = self.arena
        if self.finite:
            parts = np.array_split(points, min(len(points), 1 + len(points) * math.prod(self.shape) // BLOCK))
            answers, values = zip(*map(self._best_of_all, parts), strict=True)
            return np.vstack(answers), np.concatenate(values)
        if len(arena.movers) > 1:
            trials, found = solve_each(arena, points, self.starts, self.tolerance)
            liking = np.where(found, arena.at(trials)[..., self.leader], -np.inf)
            return trials[np.arange(len(points)), liking.argmax(axis=1)], liking.max(axis=1)
        replies = best_replies(arena, points, arena.movers, effort, favour=self.leader)
        allowed = replies.best[:, arena.movers[0]] > -np.inf
        return replies.points, np.where(allowed, arena.at(replies.points)[:, self.leader], -np.inf)

    def every_profile(self, points: np.ndarray) -> tuple[list[np.ndarray], np.ndarray, np.ndarray]:
        """Against each point, at every profile of finite followers: utilities, regret, and whether it is stable."""
        arena = self.arena
        columns = list(points.T.reshape(len(arena.low), -1, *[1] * len(self.dims)))
        for dim, ticks in zip(self.dims, np.ix_(*map(np.arange, self.shape)), strict=True):
            columns[dim] = ticks[None]
        utilities = list(arena.utilities(columns))
        stable, regret = utilities[self.leader] > -np.inf, np.zeros(())
        for player in arena.movers:
            own = utilities[player]
            best = own.max(axis=tuple(1 + np.flatnonzero(arena.owner[self.dims] == player)), keepdims=True)
            # A leader on an interval would go to the very edge of any allowance, so it gets only rounding.
            stable &= self.ties.tied(player, best, own) if self.ties else best - own <= arena.rounding(player, best)
            regret = np.maximum(regret, best - own)
        return utilities, regret, stable

    def _best_of_all(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        utilities, _, stable = self.every_profile(points)
        values = np.where(stable, utilities[self.leader], -np.inf).reshape(len(points), -1)
        answers = points.copy()
        answers[:, self.dims] = np.transpose(np.unravel_index(values.argmax(axis=1), self.shape))
        return answers, values.max(axis=1)

    def learn(self, points: np.ndarray) -> None:
        """Start from these equilibria too."""
        self.starts = np.vstack([self.starts, points[far_apart(self.arena, points, 3)]])
