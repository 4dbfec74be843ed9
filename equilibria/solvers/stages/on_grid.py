"""A stage whose decisions are all finite.

Guarantee: every profile is tried. A subgame without a pure equilibrium plays one mixed equilibrium.
Cost: the later stages, for every profile of every subgame.
"""

import itertools
import math
from collections.abc import Iterable, Iterator
from functools import cached_property

import numpy as np

from equilibria.game.definition import Game, decisions
from equilibria.game.evaluation import Evaluator
from equilibria.numerics.ranges import ranks, runs
from equilibria.solvers.continuous.arena import SINGLE_CALL, Played
from equilibria.solvers.findings import Findings
from equilibria.solvers.finite.grid import MAX_LISTED
from equilibria.solvers.mixed.multilinear import contract
from equilibria.solvers.mixed.search import MixedSearch
from equilibria.solvers.stages.stage import Options, Outcome, Stage, Standing
from equilibria.solvers.verdict import FINITE_SHARE, Numbers

_IN_BULK = 32  # Profiles of a table that cost as much as one evaluation of a search.
_FEW = 32  # With no more profiles on the path, each is answered in full by a last stage on intervals.


class OnGrid(Stage):
    """A subgame's *profiles* are numbered in the order of their coordinates."""

    @cached_property
    def shape(self) -> tuple[int, ...]:
        return tuple(int(np.atleast_2d(self.arena.high)[0, dim]) + 1 for dim in self.dims)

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

    @cached_property
    def _earlier_deals(self) -> list[int]:
        whole = self.induction.whole
        return np.setdiff1d(range(len(whole.source.game.players), whole.players), whole.owner[self.onward]).tolist()

    @property
    def cost(self) -> float:
        each = self.later.cost if self.later else 1 / _IN_BULK if self.arena.source.vectorised else SINGLE_CALL
        return max(math.prod(self.shape) * each, 2)

    def play(self, points: np.ndarray) -> Played:
        subgame, answers, utilities = self.options(points)
        first = np.diff(subgame, prepend=-1) > 0
        return Played(answers[first], utilities[first])

    def options(self, points: np.ndarray) -> Options:
        parts = []
        for run in runs(len(points), math.prod(self.shape) * (points.shape[1] if self.later else 1)):
            part = self._options(points[run])
            parts.append(part._replace(subgame=part.subgame + run.start))
        return Options(*map(np.concatenate, zip(*parts, strict=True))) if len(parts) > 1 else parts[0]

    def _options(self, points: np.ndarray) -> Options:
        count, (table, after) = len(points), self._profiles(points)
        stable = self._stable(points, table)
        subgame, place = np.nonzero(stable[self._sorted].T)
        rows = cells = self._sorted[place] * count + subgame  # In the table, and in what follows it.
        if after and len(after.subgame) > stable.size:  # Each profile may go on in several ways.
            (profile, subgame), kept = np.divmod(after.subgame, count), np.ones(len(after.subgame), dtype=bool)
            for player, others in zip(self.movers, self._best_others(table)[self.movers], strict=True):
                own = after.utilities[:, player]
                kept &= self._content(points[subgame], player, np.maximum(others[profile, subgame], own), own)
            rows = np.flatnonzero(kept)
            rows = rows[np.argsort((subgame * len(stable) + np.argsort(self._sorted)[profile])[rows], kind="stable")]
            subgame, cells = subgame[rows], after.subgame[rows]
        utilities = self.agreed(after.utilities[rows] if after else table.reshape(len(table), -1)[:, cells].T)
        kept = np.flatnonzero(self.favoured(subgame, points, utilities))
        kept = kept[_distinct(subgame[kept], utilities[kept])]
        answers = after.points[rows[kept]] if after else self._at(points[subgame[kept]], cells[kept] // count)
        parts = [Options(subgame[kept], answers, utilities[kept])]
        # One at a time where play mixes.
        is_pure = np.bincount(subgame, minlength=count) > 0
        if self.induction.find == "all" and len(self.movers) > 1:
            parts, is_pure = [], is_pure & False
        for row in np.flatnonzero(~is_pure).tolist():
            allowed = table[self.movers, :, row].min(axis=0).max() > -np.inf
            outcomes = list(self.outcomes(points[row])) if allowed else []
            if allowed and not outcomes:
                self.induction.lost.append((self, points[[row]]))
            for each in outcomes or [Outcome(points[row], np.full(len(table), -np.inf), 0)]:
                parts.append(Options(np.array([row]), np.nan_to_num(each.point)[None], each.utilities[None]))
        if is_pure.all():
            return parts[0]
        whole = Options(*map(np.concatenate, zip(*parts, strict=True)))
        return Options(*(field[np.argsort(whole.subgame, kind="stable")] for field in whole))

    def outcomes(self, point: np.ndarray) -> Iterable[Outcome]:
        if not (self.induction.ties and self.later and len(self.movers) == 1):
            return super().outcomes(point)
        # Ties can be very many, and may not all be wanted, so they are held against the best one by one.
        best, pair = self.play(point[None]).utilities[0], np.zeros(2, dtype=int)
        each = (own._replace(utilities=self.agreed(own.utilities)) for own in self.equilibria(point))
        return (own for own in each if self.favoured(pair, point[None], np.stack([best, own.utilities]))[1])

    def equilibria(self, point: np.ndarray) -> Iterator[Outcome]:
        (table, after), find, found = self._profiles(point[None]), self.induction.find, 0
        if (later := self.later) and len(later.arena.free) and not later.later and len(self._sorted) <= _FEW:
            for profile, own in enumerate(
                self._at(np.tile(point, (len(self._sorted), 1)), np.arange(len(self._sorted)))
            ):
                for outcome in list(later.outcomes(own))[:1] if table[:, profile].max() > -np.inf else ():
                    # An earlier mover may have gone to the very edge of a tie, which mere error must not tip.
                    if not (self.previous and self.agrees(own, outcome.utilities[None], table[:, profile].T).all()):
                        table[:, profile, 0] = np.where(self._allowed(own), outcome.utilities, -np.inf)
        candidates = self._stable(point[None], table)[:, 0]
        if after and len(self.movers) > 1:
            candidates |= np.bincount(after.subgame) > 1
        rivals = self._best_others(table)[..., 0]
        for profile in self._sorted[candidates[self._sorted]][:MAX_LISTED].tolist():
            chosen = Outcome(self._at(point[None], np.array([profile]))[0], table[:, profile, 0], 0.0)
            for outcome in self.continued(chosen, rivals[:, profile]) if self.later else [chosen]:
                found += 1
                gains = (rivals[:, profile] - outcome.utilities)[self.movers]
                yield outcome._replace(regret=max(outcome.regret, *gains))
        if len(self.movers) > 1 and (find == "all" or (not found and find != "pure")):
            yield from self._mixed(point, table[..., 0])

    def _allowed(self, point: np.ndarray) -> np.ndarray | bool:
        return self.arena.constraints is None or ~self.arena.constraints.broken(point[:, None])[:, 0]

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
            standing.content[player] = self._content(point, player, values.max(), utilities[player])
            if not standing.content[player]:
                standing.replies[own] = line[values.argmax(), own]
        return standing

    def _at(self, points: np.ndarray, profiles: np.ndarray) -> np.ndarray:
        filled = points.copy()
        filled[:, self.dims] = np.transpose(np.unravel_index(profiles, self.shape))
        return filled

    def _profiles(self, points: np.ndarray) -> tuple[np.ndarray, Options | None]:
        """Utilities [players, profiles, subgames] if play goes on in its first way, and all its ways, cell by cell."""
        count, constraints = math.prod(self.shape), self.arena.constraints
        if self.later:
            after = self.later.options(self._at(np.tile(points, (count, 1)), np.arange(count).repeat(len(points))))
            after = (
                after._replace(utilities=constraints.forbid(after.utilities.T, after.points.T).T)
                if constraints
                else after
            )
            first = np.diff(after.subgame, prepend=-1) > 0
            return np.ascontiguousarray(after.utilities[first].T).reshape(-1, count, len(points)), after
        columns = list(np.ascontiguousarray(points.T).reshape(points.shape[1], *[1] * len(self.dims), -1))
        for dim, ticks in zip(self.dims, np.ix_(*map(np.arange, self.shape)), strict=True):
            columns[dim] = ticks[..., None]
        return np.array(self.arena.utilities(columns)).reshape(-1, count, len(points)), None

    def _content(self, points: np.ndarray, player: int, best: Numbers, own: Numbers) -> np.ndarray:
        if self.induction.ties or self.later:
            return self.tied(points, player, best, own)
        # An earlier mover on an interval would go to the very edge of any allowance, so this one gets only rounding.
        return best - own <= self.arena.rounding(points, player, best)

    def _stable(self, points: np.ndarray, table: np.ndarray) -> np.ndarray:
        stable = np.ones((*self._sizes, len(points)), dtype=bool)
        for axis, player in enumerate(self.movers):
            own = table[player].reshape(stable.shape)
            stable &= self._content(points, player, own.max(axis=axis, keepdims=True), own)
        return stable.reshape(-1, len(points))

    def _best_others(self, table: np.ndarray) -> np.ndarray:
        """In each cell, each mover's best utility from another of its strategies."""
        rivals = np.full(table.shape, -np.inf)
        for axis, player in enumerate(self.movers):
            if self._sizes[axis] > 1:
                own = table[player].reshape(*self._sizes, -1)
                second, best = np.split(np.partition(own, -2, axis=axis).take([-2, -1], axis=axis), 2, axis=axis)
                rivals[player] = np.where(own == best, second, best).reshape(table.shape[1:])
        return rivals

    def _mixed(self, point: np.ndarray, utilities: np.ndarray) -> Iterator[Outcome]:
        findings, arrays = self.induction.findings, utilities.reshape(-1, *self._sizes)
        if self.deals or arrays[self.movers].min() == -np.inf:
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
            for deal in self._earlier_deals:  # They weigh what the parties expect, and not each draw.
                expected[deal] = findings.evaluate.worths(expected, point)[deal - len(findings.game.players)]
            component = None if found.component is None else (found.component,)
            yield Outcome(drawn, expected, found.regret, component, mixtures)


def _distinct(subgame: np.ndarray, utilities: np.ndarray) -> np.ndarray:
    """Which answers give utilities that no earlier answer to the same subgame does."""
    new = np.diff(subgame, prepend=-1) > 0
    if not new.all():  # Most repeat the one before, and only the others are sorted.
        rows = np.flatnonzero(~new[1:] & np.logical_or.reduce([own[1:] != own[:-1] for own in utilities.T])) + 1
        rows = np.union1d(rows, np.searchsorted(subgame, subgame[rows]))
        kinds = np.unique(np.column_stack([subgame[rows], utilities[rows]]), axis=0, return_inverse=True)[1]
        new[rows] = ranks(kinds.ravel()) == 0
    return new
