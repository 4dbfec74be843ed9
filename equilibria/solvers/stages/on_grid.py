"""A stage whose decisions are all finite.

Guarantee: every profile is tried. A subgame without a pure equilibrium plays one mixed equilibrium.
Cost: the later stages, for every profile of every subgame.
"""

import itertools
import math
from collections.abc import Generator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from equilibria.game.definition import decisions
from equilibria.numerics.ranges import ranks, runs
from equilibria.solvers.continuous.later import Played, Status, combined, no_status
from equilibria.solvers.continuous.problem import SINGLE_CALL_COST
from equilibria.solvers.finite.grid import MAX_LISTED
from equilibria.solvers.stages.events import Diagnostic, Events, Met, Outcomes, collected, gathered
from equilibria.solvers.stages.mixing import mixed_outcomes
from equilibria.solvers.stages.stage import BestDeviations, Continuations, Stage, joined
from equilibria.solvers.verdict import FINITE_SHARE, Numbers

_IN_BULK = 32  # Profiles of a table that cost as much as one evaluation of a search.
_FEW_BEFORE_LAST = 32  # With no more profiles on the path, each is solved in full if one stage follows,
_FEW_BEFORE_SEVERAL = 8  # or if more do.
_CONTENDERS = 4  # Of more profiles, each mover's best few are.


class _Table(NamedTuple):
    """A *cell* is one profile in one subgame, and cells are numbered profile by profile.

    Attributes:
        utilities: If play goes on in its first way [players, profiles, subgames].
        status: What that meets [profiles, subgames], if there are later stages.
        after: All the ways in which it goes on from each cell.
    """

    utilities: np.ndarray
    status: np.ndarray | None = None
    after: Continuations | None = None


@dataclass(frozen=True, eq=False)
class OnGrid(Stage):
    """A subgame's *profiles* are numbered in the order of their coordinates."""

    @cached_property
    def shape(self) -> tuple[int, ...]:
        return tuple(self.problem.sizes(self.dims).tolist())

    @cached_property
    def _strategies(self) -> list[int]:
        """How many each mover has."""
        owners = self.problem.owner[self.dims]
        return [math.prod(itertools.compress(self.shape, owners == player)) for player in self.movers]

    @cached_property
    def _sorted(self) -> np.ndarray:
        """The profiles in the order that results are sorted by: numbers by value, labels as listed."""
        spaces = [decisions(self.problem.evaluator.game)[dim].space for dim in self.dims]
        orders = [np.argsort(s.values) if s.values.dtype.kind in "iuf" else np.arange(len(s.values)) for s in spaces]
        return np.arange(math.prod(self.shape)).reshape(self.shape)[np.ix_(*orders)].ravel()

    @property
    def cost(self) -> float:
        if self.later:
            return math.prod(self.shape) * self.later.cost
        return max(math.prod(self.shape) * (1 / _IN_BULK if self.problem.evaluator.vectorised else SINGLE_CALL_COST), 2)

    def at(self, points: np.ndarray, profiles: np.ndarray) -> np.ndarray:
        filled = points.copy()
        filled[:, self.dims] = np.transpose(np.unravel_index(profiles, self.shape))
        return filled

    def _profiles_of(self, points: np.ndarray) -> np.ndarray:
        return np.asarray(np.ravel_multi_index(tuple(points[:, self.dims].astype(int).T), self.shape))

    def cells(self, points: np.ndarray) -> np.ndarray:
        count = math.prod(self.shape)
        return self.at(np.tile(points, (count, 1)), np.arange(count).repeat(len(points)))

    def _table(self, points: np.ndarray) -> _Table:
        shape = math.prod(self.shape), len(points)
        if self.later:
            after = self.later.continuations(self.cells(points))
            after = after._replace(played=self.constrained(after.played))
            _, utilities, status = after.first()
            return _Table(np.ascontiguousarray(utilities.T).reshape(-1, *shape), status.reshape(shape), after)
        columns = list(np.ascontiguousarray(points.T).reshape(points.shape[1], *[1] * len(self.dims), -1))
        for dim, ticks in zip(self.dims, np.ix_(*map(np.arange, self.shape)), strict=True):
            columns[dim] = ticks[..., None]
        return _Table(np.array(self.problem.utilities(columns)).reshape(-1, *shape))

    # Off the path of play.

    def play(self, points: np.ndarray) -> Played:
        return self.continuations(points).first()

    def follow(self, points: np.ndarray) -> Played:
        return self.after(points, follows=True)

    def continuations(self, points: np.ndarray) -> Continuations:
        parts = []
        for run in runs(len(points), math.prod(self.shape) * (points.shape[1] if self.later else 1)):
            part = self._continuations(points[run])
            parts.append(part._replace(subgame=part.subgame + run.start))
        return joined(parts)

    def _continuations(self, points: np.ndarray) -> Continuations:
        table = self._table(points)
        if self.game.find == "all" and len(self.movers) > 1:  # Then a mixed equilibrium may be the favourite.
            pure = Continuations(np.zeros(0, dtype=int), Played.unanswered(points[:0], self.problem.players))
        else:
            pure = self._pure(points, table)
        rest = np.flatnonzero(np.bincount(pure.subgame, minlength=len(points)) == 0)
        if not len(rest):
            return pure
        is_allowed = table.utilities[self.movers][..., rest].min(axis=0).max(axis=0) > -np.inf
        forbidden = Played.unanswered(points[rest[~is_allowed]], self.problem.players)
        if table.status is not None:
            forbidden = forbidden._replace(status=combined(table.status[:, rest[~is_allowed]], axis=0))
        mixing = [self._solved_alone(points, row) for row in rest[is_allowed].tolist()]
        whole = joined([pure, Continuations(rest[~is_allowed], forbidden), *mixing])
        return whole.only(np.argsort(whole.subgame, kind="stable"))

    def _pure(self, points: np.ndarray, table: _Table) -> Continuations:
        """The pure equilibria that the tie rule keeps, but only one of those that give everybody the same."""
        count, after = len(points), table.after
        if after and len(after.subgame) > table.utilities[0].size:
            rows = self._stable_ways(points, table.utilities, after)
            profile, subgame = np.divmod(after.subgame[rows], count)
        else:
            subgame, place = np.nonzero(self._stable(points, table.utilities)[self._sorted].T)
            profile = self._sorted[place]
            rows = profile * count + subgame
        utilities = after.played.utilities[rows] if after else table.utilities[:, profile, subgame].T
        _, utilities, status = self.agreed(Played(points, utilities, no_status(len(rows))))
        is_favoured = self.favoured(subgame, points, utilities)
        met = no_status(count) if table.status is None else combined(table.status, axis=0)
        met[subgame[~is_favoured]] |= Status.TIED
        np.bitwise_or.at(met, subgame[status > 0], status[status > 0])
        kept = np.flatnonzero(is_favoured)
        kept = kept[_distinct(subgame[kept], utilities[kept])]
        answers = after.played.points[rows[kept]] if after else self.at(points[subgame[kept]], profile[kept])
        return Continuations(subgame[kept], Played(answers, utilities[kept], met[subgame[kept]]))

    def _stable_ways(self, points: np.ndarray, utilities: np.ndarray, after: Continuations) -> np.ndarray:
        """Where a profile may go on in several ways, those that leave its movers content, subgame by subgame."""
        profile, subgame = np.divmod(after.subgame, len(points))
        is_stable, rivals = np.ones(len(subgame), dtype=bool), self._best_others(utilities)
        for player in self.movers:
            utility = after.played.utilities[:, player]
            best = np.maximum(rivals[player, profile, subgame], utility)
            is_stable &= self._content(points[subgame], player, best, utility)
        rows = np.flatnonzero(is_stable)
        return rows[np.argsort((subgame * len(self._sorted) + np.argsort(self._sorted)[profile])[rows], kind="stable")]

    def _solved_alone(self, points: np.ndarray, row: int) -> Continuations:
        """A subgame in which play mixes."""
        events, status = list(self.outcomes(points[[row]])), 0
        for event in events:
            status |= int(combined(event.status)) if isinstance(event, Met) else 0
        parts = [event for event in events if isinstance(event, Outcomes) and event.size]
        if not parts:
            unsolved = Played.unanswered(points[[row]], self.problem.players)
            return Continuations(np.array([row]), unsolved._replace(status=np.array([status | Status.UNSOLVED])))
        found = gathered(parts)
        played = Played(np.nan_to_num(found.points), found.utilities, np.full(found.size, status))
        return Continuations(found.subgame + row, played)

    # On the path of play.

    def outcomes(self, histories: np.ndarray) -> Events:
        if not (self.game.ties and self.later and len(self.movers) == 1):
            yield from super().outcomes(histories)
            return
        # Ties can be very many, and may not all be wanted, so they are held against the best one by one.
        best = self.play(histories)
        yield Met(histories, best.status)
        for event in self.equilibria(histories):
            if isinstance(event, Outcomes):
                utilities = self.agreed(Played(event.points, event.utilities, event.status)).utilities
                both = np.stack([best.utilities[event.subgame], utilities], axis=1).reshape(-1, utilities.shape[1])
                is_kept = self.favoured(np.arange(event.size).repeat(2), histories[event.subgame], both)[1::2]
                event = event._replace(utilities=utilities).only(is_kept)
            yield event

    def equilibria(self, histories: np.ndarray) -> Events:
        for row, history in enumerate(histories):
            for event in self._equilibria(history):
                yield event._replace(subgame=event.subgame + row) if isinstance(event, Outcomes) else event

    def _equilibria(self, history: np.ndarray) -> Events:
        table, solved = yield from self._table_on_path(history)
        is_candidate = self._stable(history[None], table.utilities)[:, 0]
        if table.after and len(self.movers) > 1:
            is_candidate |= np.bincount(table.after.subgame) > 1
        profiles, has_pure = self._sorted[is_candidate[self._sorted]][:MAX_LISTED], False
        for event in self._continued_from(history, table, profiles, solved):
            has_pure |= isinstance(event, Outcomes) and event.size > 0
            yield event
        if len(self.movers) > 1 and (self.game.find == "all" or not (has_pure or self.game.find == "pure")):
            status = 0 if table.status is None else int(combined(table.status[:, 0]))
            yield from mixed_outcomes(self, history, table.utilities.reshape(-1, *self._strategies), status)

    def _continued_from(
        self, history: np.ndarray, table: _Table, profiles: np.ndarray, solved: Outcomes | None
    ) -> Events:
        points, utilities = self.at(np.tile(history, (len(profiles), 1)), profiles), table.utilities[:, profiles, 0].T
        rivals = self._best_others(table.utilities)[:, profiles, 0].T
        chosen = Outcomes.of(0, points, utilities, status=self._status_of_deviations(table)[profiles])
        if not self.later:
            yield chosen._replace(regret=np.maximum((rivals - utilities)[:, self.movers].max(axis=1), 0))
            return
        for row, profile in enumerate(profiles.tolist()):  # One by one, since the first may be all that is wanted.
            if solved is None or profile not in solved.subgame:
                later = self.solved_after(points[[row]])
            else:
                ways = solved.only(solved.subgame == profile)
                later = iter([ways._replace(subgame=0 * ways.subgame)])
            yield from self.continued(chosen.only([row]), rivals[[row]], later)

    @cached_property
    def _has_few_profiles(self) -> bool:
        """Together with those of the finite stages that follow."""
        assert self.later
        profiles, stage = math.prod(self.shape), self.later
        while isinstance(stage, OnGrid) and stage.later:
            profiles, stage = profiles * math.prod(stage.shape), stage.later
        return profiles <= (_FEW_BEFORE_SEVERAL if self.later.later else _FEW_BEFORE_LAST)

    @property
    def _is_searched_after(self) -> bool:
        """Whether later answers come from a search, whose coarse `play` may be wrong."""
        return self.later is not None and self.later.has_intervals_onward

    def _table_on_path(
        self, history: np.ndarray, about: int | None = None
    ) -> Generator[Diagnostic, None, tuple[_Table, Outcomes | None]]:
        """With the profiles that matter most valued by the same search as the path. Also gives their outcomes."""
        table, solved = self._table(history[None]), None
        if self._is_searched_after:
            solved = yield from self._each_solved(history, table, self._contenders(history, table, about))
            table = self._corrected(history, table, solved.only(ranks(solved.subgame) == 0))
        if table.status is not None:
            yield Met(history[None], combined(table.status, axis=0))
        return table, solved

    def _contenders(self, history: np.ndarray, table: _Table, about: int | None) -> np.ndarray:
        """All profiles, if they are few. Otherwise each mover's best, about this one or the first that is stable."""
        numbers = np.arange(len(self._sorted))
        if self._has_few_profiles:
            return numbers
        if about is None:
            about = self._sorted[self._stable(history[None], table.utilities)[self._sorted, 0].argmax()]
        contenders, cell = [], np.unravel_index(about, self._strategies)
        for axis, player in enumerate(self.movers):
            line = numbers.reshape(self._strategies)[*cell[:axis], :, *cell[axis + 1 :]]
            contenders.append(line[np.argsort(-table.utilities[player, line, 0], kind="stable")[:_CONTENDERS]])
        return np.unique(np.concatenate(contenders))

    def _each_solved(
        self, history: np.ndarray, table: _Table, profiles: np.ndarray
    ) -> Generator[Diagnostic, None, Outcomes]:
        """Where other profiles are left to `play`, these test it."""
        assert self.later and table.status is not None
        is_open = (table.utilities[..., 0].max(axis=0) > -np.inf) | (table.status[:, 0] & Status.UNSOLVED > 0)
        profiles = profiles[is_open[profiles]]
        solve = self.later.outcomes if self._has_few_profiles else self.solved_after
        parts = yield from collected(solve(self.cells(history[None])[profiles]) if len(profiles) else ())
        none = Outcomes.of(0, history[None][:0], table.utilities[:, :0, 0].T)
        return gathered([none, *(part._replace(subgame=profiles[part.subgame]) for part in parts)])

    def _corrected(self, history: np.ndarray, table: _Table, solved: Outcomes) -> _Table:
        assert table.status is not None
        profiles, cells = solved.subgame, self.cells(history[None])[solved.subgame]
        utilities, status, played = table.utilities.copy(), table.status.copy(), table.utilities[:, profiles, 0].T
        in_full = self.constrained(Played(cells, solved.utilities, solved.status)).utilities
        # An earlier mover may have gone to the very edge of a tie, which mere error must not tip.
        is_kept = self.agrees(cells, in_full, played) & bool(self.leaders)
        utilities[:, profiles, 0] = np.where(is_kept[:, None], played, in_full).T
        status[profiles, 0] = solved.status | (status[profiles, 0] & ~int(Status.UNSOLVED))
        return table._replace(utilities=utilities, status=status)

    def _status_of_deviations(self, table: _Table) -> np.ndarray:
        """For each profile of one subgame, that of all the profiles to which one mover can go."""
        if table.status is None:
            return no_status(len(self._sorted))
        status, met = table.status.reshape(self._strategies), no_status(tuple(self._strategies))
        for axis in range(len(self.movers)):
            met |= np.expand_dims(combined(status, axis), axis)
        return met.ravel()

    def deviations(self, point: np.ndarray, utilities: np.ndarray) -> Generator[Diagnostic, None, BestDeviations]:
        best, content, replies, status = utilities.copy(), np.ones(len(utilities), dtype=bool), point.copy(), 0
        table = None
        if self._is_searched_after:
            table, _ = yield from self._table_on_path(point, self._profiles_of(point[None])[0])
        own_total = self._valued(point[None], table).utilities[0, self.movers].sum()
        is_as_favoured = np.isclose(own_total, utilities[self.movers].sum(), FINITE_SHARE, 0)
        for player in self.movers:
            dims = self.problem.finite_decisions(player)
            line = np.tile(point, (math.prod(sizes := self.problem.sizes(dims).tolist()), 1))
            line[:, dims] = np.indices(sizes).reshape(len(dims), -1).T
            valued = self._valued(line, table)
            values, status = valued.utilities[:, player], status | int(combined(valued.status))
            if is_as_favoured:  # Then to keep one's choice is no deviation, whichever tied continuation is the first.
                values[(line == point).all(axis=1)] = utilities[player]
            best[player], content[player] = values.max(), self._content(point, player, values.max(), utilities[player])
            if not content[player]:
                replies[dims] = line[values.argmax(), dims]
        return BestDeviations(best, content, replies, status)

    def _valued(self, points: np.ndarray, table: _Table | None) -> Played:
        """Profiles of one subgame, by its table if there is one. A bargain keeps its worth, however low."""
        if table and table.status is not None:
            profiles = self._profiles_of(points)
            return Played(points, table.utilities[:, profiles, 0].T, table.status[profiles, 0])
        if self.later:
            return self.constrained(self.later.play(points))
        return Played(points, self.problem.at(points), no_status(len(points)))

    # Best replies in a table.

    def _content(self, points: np.ndarray, player: int, best: Numbers, utility: Numbers) -> np.ndarray:
        if self.game.ties or self.later:
            return self.tied(points, player, best, utility)
        # An earlier mover on an interval would go to the very edge of any allowance, so this one gets only rounding.
        return best - utility <= self.problem.rounding(points, player, best)

    def _stable(self, points: np.ndarray, utilities: np.ndarray) -> np.ndarray:
        is_stable = np.ones((*self._strategies, len(points)), dtype=bool)
        for axis, player in enumerate(self.movers):
            utility = utilities[player].reshape(is_stable.shape)
            is_stable &= self._content(points, player, utility.max(axis=axis, keepdims=True), utility)
        return is_stable.reshape(-1, len(points))

    def _best_others(self, utilities: np.ndarray) -> np.ndarray:
        """In each cell, each mover's best utility from another of its strategies."""
        rivals = np.full(utilities.shape, -np.inf)
        for axis, player in enumerate(self.movers):
            if self._strategies[axis] > 1:
                utility = utilities[player].reshape(*self._strategies, -1)
                second, best = np.split(np.partition(utility, -2, axis=axis).take([-2, -1], axis=axis), 2, axis=axis)
                rivals[player] = np.where(utility == best, second, best).reshape(utilities.shape[1:])
        return rivals


def _distinct(subgame: np.ndarray, utilities: np.ndarray) -> np.ndarray:
    """Which answers give utilities that no earlier answer to the same subgame does."""
    is_new = np.diff(subgame, prepend=-1) > 0
    if not is_new.all():  # Most repeat the one before, and only the others are sorted.
        differs = np.logical_or.reduce([column[1:] != column[:-1] for column in utilities.T])
        rows = np.flatnonzero(~is_new[1:] & differs) + 1
        rows = np.union1d(rows, np.searchsorted(subgame, subgame[rows]))
        kinds = np.unique(np.column_stack([subgame[rows], utilities[rows]]), axis=0, return_inverse=True)[1]
        is_new[rows] = ranks(kinds.ravel()) == 0
    return is_new
