"""The followers' equilibrium against each of many commitments. Of several, the one best for the leader."""

import copy
import math

import numpy as np

from equilibria.errors import InputError
from equilibria.solvers.continuous import seeds
from equilibria.solvers.continuous.landscape import Landscape
from equilibria.solvers.continuous.newton import stationary
from equilibria.solvers.continuous.replies import SEARCH, Effort, best_replies
from equilibria.solvers.continuous.settle import settle, take_turns
from equilibria.solvers.continuous.verify import judge
from equilibria.solvers.finite.normal_form import BLOCK

MAX_FINITE_ANSWERS = 10_000_000


class Followers:
    def __init__(self, land: Landscape, leader: int) -> None:
        self.leader, self.whole = leader, land
        self.dims = np.flatnonzero(land.owner != leader)
        # The followers' own game: the leader's decisions are fixed, and its regret is nobody's concern.
        self.land = copy.copy(land)
        self.land.is_free = land.is_free & (land.owner != leader)
        self.land.free = np.flatnonzero(self.land.is_free)
        self.land.movers = [player for player in range(land.players) if player != leader]
        self.finite = not len(self.land.free)
        self.shape = tuple(int(land.high[dim]) + 1 for dim in self.dims) if self.finite else ()
        self.starts = land.scattered(3)
        if math.prod(self.shape) > MAX_FINITE_ANSWERS:
            raise InputError(
                f"The followers have {math.prod(self.shape):,} profiles, too many to search for each of the "
                f"leader's choices: the limit is {MAX_FINITE_ANSWERS:,}. Use a larger step, or intervals."
            )

    def answer(self, points: np.ndarray, effort: Effort = SEARCH) -> tuple[np.ndarray, np.ndarray]:
        """The points with the followers' decisions filled in, and the leader's utility: −inf if none was found."""
        if self.finite:
            parts = np.array_split(points, min(len(points), 1 + len(points) * math.prod(self.shape) // BLOCK))
            answers, values = zip(*map(self._best_of_table, parts), strict=True)
            return np.vstack(answers), np.concatenate(values)
        if len(self.land.movers) > 1:
            return self._best_of_starts(points)
        answers, own = best_replies(self.whole, self.land.movers[0], points, effort, favour=self.leader)
        return answers, np.where(own > -np.inf, self.whole.at(answers)[:, self.leader], -np.inf)

    def table(self, points: np.ndarray) -> tuple[list[np.ndarray], np.ndarray]:
        """Utilities against each point at every profile of finite followers, and which are their equilibria."""
        land = self.whole
        columns = list(points.T.reshape(land.dimensions, -1, *[1] * len(self.dims)))
        for dim, ticks in zip(self.dims, np.ix_(*map(np.arange, self.shape)), strict=True):
            columns[dim] = ticks[None]
        utilities = land.evaluate(columns)
        stable = utilities[self.leader] > -np.inf
        for player in self.land.movers:
            axes = tuple(1 + np.flatnonzero(land.owner[self.dims] == player))
            best = utilities[player].max(axis=axes, keepdims=True)
            # A leader on an interval would go to the very edge of any allowance, so it gets only rounding.
            bar = land.noise(player, best) if len(land.free) else land.slack[player]
            stable &= (utilities[player] >= best - bar) & (best > -np.inf)
        return utilities, stable

    def _best_of_table(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        utilities, stable = self.table(points)
        values = np.where(stable, utilities[self.leader], -np.inf).reshape(len(points), -1)
        answers = points.copy()
        answers[:, self.dims] = np.transpose(np.unravel_index(values.argmax(axis=1), self.shape))
        return answers, values.max(axis=1)

    def _best_of_starts(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        land, every = self.land, np.arange(len(points))
        trials = np.where(land.owner == self.leader, points[:, None], self.starts)
        flat = stationary(land, trials.reshape(-1, land.dimensions), land.free).points
        trials, values = flat.reshape(trials.shape), np.full(trials.shape[:2], -np.inf)
        repeats = np.tril(land.distance(trials[:, :, None], trials[:, None]) < 1e-7, -1).any(axis=2)
        if len(rows := np.flatnonzero(~repeats.ravel())):
            verdict = judge(land, flat[rows], SEARCH)
            values.flat[rows] = np.where(
                verdict.within(land.tight(verdict.utilities)), verdict.utilities[:, self.leader], -np.inf
            )
        answers, best = trials[every, values.argmax(axis=1)], values.max(axis=1)
        if len(rough := np.flatnonzero(best == -np.inf)):
            starts = take_turns(land, np.where(land.owner == self.leader, points[rough], self.starts[-1]))
            answers[rough], found = settle(land, starts, np.full(len(rough), np.inf), rounds=8)
            best[rough] = np.where(found, land.at(answers[rough])[:, self.leader], -np.inf)
        return answers, best

    def learn(self, points: np.ndarray) -> None:
        """Start from these equilibria too."""
        self.starts = np.vstack([self.starts, seeds.far_apart(self.land, points, 3)])
