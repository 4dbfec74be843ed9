"""A stage whose decisions are all finite.

Guarantee: every profile is tried. A subgame without a pure equilibrium plays one mixed equilibrium.
Cost: the later stages, for every profile of every subgame.
"""

import itertools
import math
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from equilibria.game.definition import Game, decisions
from equilibria.game.evaluation import Evaluator
from equilibria.solvers.findings import Findings
from equilibria.solvers.finite.grid import MAX_LISTED
from equilibria.solvers.finite.normal_form import BLOCK
from equilibria.solvers.mixed.multilinear import contract
from equilibria.solvers.mixed.search import MixedSearch
from equilibria.solvers.stages.stage import Outcome, Played, Stage, Standing
from equilibria.solvers.verdict import FINITE_SHARE, Numbers


class OnGrid(Stage):
    """A subgame's *profiles* are numbered in the order of their coordinates."""

    @cached_property
    def shape(self) -> tuple[int, ...]:
        return tuple(int(self.arena.high[dim]) + 1 for dim in self.dims)

    @cached_property
    def _sizes(self) -> list[int]:
        """How many strategies each mover has."""
        owners = self.arena.owner[self.dims]
        return [math.prod(itertools.compress(self.shape, owners == player)) for player in self.movers]

    @cached_property
    def _sorted(self) -> np.ndarray:
        """The profiles in the order that results are sorted by: numbers by value, labels as listed."""
        spaces = [decisions(self.arena.source.game)[dim].space for dim in self.dims]
        orders = [np.argsort(s.values) if s.values.dtype.kind in "iuf" else np.arange(len(s.values)) for s in spaces]
        return np.arange(math.prod(self.shape)).reshape(self.shape)[np.ix_(*orders)].ravel()

    def play(self, points: np.ndarray) -> Played:
        parts = np.array_split(points, min(len(points), 1 + len(points) * math.prod(self.shape) // BLOCK))
        return Played(*map(np.concatenate, zip(*map(self._play, parts), strict=True)))

    def _play(self, points: np.ndarray) -> Played:
        utilities, after = self._profiles(points)
        stable, every = self._stable(utilities), np.arange(len(points))
        kept = self.favoured(utilities[self.previous], stable)
        first = self._sorted[kept[:, self._sorted].argmax(axis=1)]
        chosen = utilities[:, every, first]
        varied = (kept & (utilities != chosen[..., None])).max(axis=(0, 2))
        answers = after.points.reshape(*stable.shape, -1)[every, first] if after else self._at(points, first)
        played = Played(answers, np.where(kept.any(axis=1), chosen, -np.inf).T, varied)
        # One at a time where play mixes, or where it matters which of several tied continuations follows.
        hard = ~stable.any(axis=1) | (self.induction.find == "all" and len(self.movers) > 1)
        if after:
            hard |= (after.varied.reshape(stable.shape) & (stable | (len(self.movers) > 1))).any(axis=1)
        for row in np.flatnonzero(hard & (utilities[self.movers].min(axis=0).max(axis=1) > -np.inf)):
            if outcomes := self.outcomes(points[row]):
                played.utilities[row], played.points[row] = outcomes[0].utilities, np.nan_to_num(outcomes[0].point)
                played.varied[row] = any((each.utilities != outcomes[0].utilities).any() for each in outcomes)
            else:
                self.induction.lost.append((self, points[[row]]))
        return played

    def equilibria(self, point: np.ndarray) -> Iterator[Outcome]:
        utilities, after = self._profiles(point[None])
        find, found = self.induction.find, 0
        candidates = self._stable(utilities)[0] | (after.varied if after and len(self.movers) > 1 else False)
        rivals = self._best_others(utilities[:, 0])
        for profile in self._sorted[candidates[self._sorted]][:MAX_LISTED].tolist():
            chosen = Outcome(self._at(point[None], np.array([profile]))[0], utilities[:, 0, profile], 0.0)
            outcomes = self.continued(chosen, rivals[:, profile]) if self.later else [chosen]
            for outcome in outcomes:
                found += 1
                gains = (rivals[:, profile] - outcome.utilities)[self.movers]
                yield outcome._replace(regret=max(outcome.regret, *gains))
        if len(self.movers) > 1 and (find == "all" or (not found and find != "pure")):
            yield from self._mixed(point, utilities[:, 0])

    def standing(self, point: np.ndarray, utilities: np.ndarray) -> Standing:
        standing = Standing(utilities.copy(), np.ones(len(utilities), dtype=bool), point.copy())
        as_favoured = np.isclose(self.arena.at(point)[self.movers].sum(), utilities[self.movers].sum(), FINITE_SHARE, 0)
        for player in self.movers:
            own = self.arena.own(player, free=False)
            sizes = (self.arena.high[own] + 1).astype(int)
            line = np.tile(point, (math.prod(sizes), 1))
            line[:, own] = np.indices(sizes).reshape(len(own), -1).T
            values = self.arena.at(line)[:, player]
            if as_favoured:  # Then to keep one's choice is no deviation, whichever tied continuation is the first.
                values[(line == point).all(axis=1)] = utilities[player]
            standing.best[player] = values.max()
            standing.content[player] = self._content(player, values.max(), utilities[player])
            if not standing.content[player]:
                standing.replies[own] = line[values.argmax(), own]
        return standing

    def _at(self, points: np.ndarray, profiles: np.ndarray) -> np.ndarray:
        filled = points.copy()
        filled[:, self.dims] = np.transpose(np.unravel_index(profiles, self.shape))
        return filled

    def _profiles(self, points: np.ndarray) -> tuple[np.ndarray, Played | None]:
        """Utilities [players, subgames, profiles], and what the later stages do at each, in one row after another."""
        count, limits = math.prod(self.shape), self.arena.limits
        if self.later:
            filled = self._at(points.repeat(count, axis=0), np.tile(np.arange(count), len(points)))
            after = self.later.play(filled)
            utilities = limits.forbid(after.utilities.T, filled.T) if limits else after.utilities.T
            return utilities.reshape(-1, len(points), count), after
        columns = list(points.T.reshape(points.shape[1], -1, *[1] * len(self.dims)))
        for dim, ticks in zip(self.dims, np.ix_(*map(np.arange, self.shape)), strict=True):
            columns[dim] = ticks[None]
        return np.array(self.arena.utilities(columns)).reshape(-1, len(points), count), None

    def _content(self, player: int, best: Numbers, own: Numbers) -> np.ndarray:
        if self.induction.ties or self.later:
            return self.tied(player, best, own)
        # An earlier mover on an interval would go to the very edge of any allowance, so this one gets only rounding.
        return best - own <= self.arena.rounding(player, best)

    def _stable(self, utilities: np.ndarray) -> np.ndarray:
        stable = np.ones((utilities.shape[1], *self._sizes), dtype=bool)
        for axis, player in enumerate(self.movers, 1):
            own = utilities[player].reshape(stable.shape)
            stable &= self._content(player, own.max(axis=axis, keepdims=True), own)
        return stable.reshape(len(stable), -1)

    def _best_others(self, utilities: np.ndarray) -> np.ndarray:
        """At each profile of one subgame, each mover's best utility from another of its strategies."""
        rivals = np.full(utilities.shape, -np.inf)
        for axis, player in enumerate(self.movers):
            if self._sizes[axis] > 1:
                own = utilities[player].reshape(self._sizes)
                second, best = np.split(np.partition(own, -2, axis=axis).take([-2, -1], axis=axis), 2, axis=axis)
                rivals[player] = np.where(own == best, second, best).ravel()
        return rivals

    def _mixed(self, point: np.ndarray, utilities: np.ndarray) -> Iterator[Outcome]:
        findings, arrays = self.induction.findings, utilities.reshape(-1, *self._sizes)
        if arrays[self.movers].min() == -np.inf:
            return
        game = Game.from_arrays(*arrays[self.movers], name="A stage of the game")
        inner = Findings(Evaluator(game, findings.evaluate.deadline), findings.tolerance)
        if self.induction.find == "all":
            MixedSearch(inner).every(None)
        else:
            MixedSearch(inner).one(None)
        self.induction.mixed |= not inner.complete
        drawn, later = point.copy(), self.later
        drawn[self.dims] = np.nan
        while later:
            drawn[later.dims], later = np.nan, later.later
        for found in inner.found:
            if found.point is not None and self.induction.find == "all":
                continue
            played = np.ix_(*([int(strategy) for (strategy,), _ in mixture] for mixture in found.mixtures))
            chances = [np.array([chance for _, chance in mixture]) for mixture in found.mixtures]
            mixtures = {}
            for player, mixture in zip(self.movers, found.mixtures, strict=True):
                own = self.arena.own(player, free=False)
                sizes = (self.arena.high[own] + 1).astype(int)
                mixtures[player] = own, [(np.array(np.unravel_index(int(s), sizes)).tolist(), p) for (s,), p in mixture]
            expected = np.array([float(contract(array[played], chances, ())) for array in arrays])
            component = None if found.component is None else (found.component,)
            yield Outcome(drawn, expected, found.regret, component, mixtures)
