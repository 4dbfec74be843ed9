"""A stage with at least one interval.

Guarantee: along the path, each choice passes a thorough check, and each mover's best deviation on another hill is
answered in full. Off it, a subgame's answer passes the coarser one of `subgames`.
"""

import math
from collections.abc import Generator, Hashable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from equilibria.numerics.differences import stencil_size
from equilibria.numerics.ranges import NEAR, SAME, ranks
from equilibria.numerics.sampling import ON_DIAGONAL
from equilibria.solvers.continuous.first_pass import first_pass
from equilibria.solvers.continuous.kkt import ROUNDS_FROM_NEARBY, projected, solve_kkt, unmet
from equilibria.solvers.continuous.later import Played, Status, combined, flagged
from equilibria.solvers.continuous.resolution import SUBGAME, Resolution, exacting, finer, thorough
from equilibria.solvers.continuous.runaway import may_run_away, runaways
from equilibria.solvers.continuous.samples import scatter
from equilibria.solvers.continuous.starts import on_other_peaks
from equilibria.solvers.continuous.verify import judge, snapped
from equilibria.solvers.stages.cache import SubgameCache
from equilibria.solvers.stages.choice import choose, tied_choices
from equilibria.solvers.stages.events import (
    Diagnostic,
    Events,
    LeftAlone,
    Met,
    Outcomes,
    RanAway,
    TooCoarse,
    collected,
    gathered,
)
from equilibria.solvers.stages.rivals import PATH_ERROR, passes_on_path, searched
from equilibria.solvers.stages.stage import BestDeviations, Stage
from equilibria.solvers.stages.subgames import lone_answers, rival_answers

_MOST_RUNNERS_UP = 4
_SPOT_CHECK_OFFSETS = np.array([[-NEAR / 10], [NEAR / 10], [-10 * NEAR], [10 * NEAR]])  # In step scales.
_MOST_SPOT_CHECKS = 8  # At scattered choices.

_Batches = Generator[Diagnostic, None, list[tuple[Outcomes, np.ndarray]]]  # Each with whether it is the only peak.


@dataclass(frozen=True, eq=False)
class OnIntervals(Stage):
    """`resolution` is that of `play`."""

    resolution: Resolution = SUBGAME

    @property
    def samples(self) -> float:
        """The utilities that `play` tries in one subgame."""
        size = len(self.problem.variables)
        scans = size * (self.resolution.line + 5) + (self.resolution.box if size > 1 else 0)
        return math.prod(self.problem.sizes(self.finite).tolist()) * (scans + stencil_size(size))

    @property
    def cost(self) -> float:
        return self.samples * self.problem.cost

    def opened(self, points: np.ndarray) -> np.ndarray:
        """The subgames with nothing left of any answer to them, so that it depends on their history alone."""
        games = points.copy()
        games[:, self.onward] = self.problem.by_set(self.problem.origin, points)[..., self.onward]
        return games

    # Off the path of play.

    @cached_property
    def _cache(self) -> SubgameCache:
        return SubgameCache(np.flatnonzero(self.owner < 0), has_many_sets=self.problem.has_many_sets)

    def play(self, points: np.ndarray) -> Played:
        return self._cache.played(points, self.problem.players, lambda new: self.play_at(new, self.resolution))

    def play_at(self, points: np.ndarray, resolution: Resolution) -> Played:
        """A coarse search leaves regimes unsearched by design, so that is no news."""
        games = self.opened(points)
        played = (
            self._played_alone(games, resolution)
            if self.problem.has_no_rivals
            else self._played_by_rivals(games, resolution)
        )
        return played._replace(status=played.status & ~int(Status.UNSEARCHED))

    def _played_alone(self, games: np.ndarray, resolution: Resolution) -> Played:
        played = Played.unanswered(games, self.problem.players)
        replies = lone_answers(self, games, resolution)
        rows = np.flatnonzero(replies.best[:, self.movers].min(axis=1) > -np.inf)
        played.put(rows, self.after(replies.points[rows]))
        return played._replace(status=played.status | combined(replies.status))

    def _played_by_rivals(self, games: np.ndarray, resolution: Resolution) -> Played:
        found, played = rival_answers(self, games, resolution), Played.unanswered(games, self.problem.players)
        found = found.only(np.lexsort((*found.played.points[:, self.dims[::-1]].T, found.subgame)))
        is_kept = self.favoured(found.subgame, games, found.played.utilities)
        played.put(np.unique(found.subgame[is_kept]), found.only(is_kept).first())
        played.status[found.subgame[~is_kept]] |= Status.TIED
        if len(rows := np.delete(np.arange(len(games)), found.subgame)):
            played.status[rows] = flagged(self._allows_anything(games[rows]), Status.UNSOLVED)
        return played

    def _allows_anything(self, games: np.ndarray) -> np.ndarray:
        """A subgame that leaves its movers nothing that is allowed needs no equilibrium."""
        problem, allows = self.problem, np.ones(len(games), dtype=bool)
        if problem.constraints:
            missed = unmet(problem, projected(problem, games), 1 / SAME)
            allows = ~(missed & problem.binds(self.dims).any(axis=1)).any(axis=1)
        if allows.any():
            utilities = problem.unconstrained.at(scatter(problem, ON_DIAGONAL + 4, games[allows]))
            allows[allows] = utilities[..., self.movers].min(axis=2).max(axis=1) > -np.inf
        return allows

    @cached_property
    def _intervals_alone(self) -> "OnIntervals":
        """The same stage once its finite decisions are made."""
        if not len(self.finite):
            return self
        return replace(self, problem=self.problem.owned_by(np.where(self.problem.is_variable, self.problem.owner, -1)))

    def follow(self, points: np.ndarray) -> Played:
        """Newton's method cannot see the cliffs that later finite choices make, nor leave a kink or a plateau."""
        if self.later and not self.problem.is_interval[self.later.onward].all():
            return self._intervals_alone.play(points)
        reached = solve_kkt(self.problem.local, points, self.problem.variables, ROUNDS_FROM_NEARBY)
        if reached.strict.all():
            return self.after(reached.x, follows=True)
        played, is_placed = Played.unanswered(points, self.problem.players), reached.strict
        played.put(is_placed, self.after(reached.x[is_placed], follows=True))
        played.put(~is_placed, self._intervals_alone.play(points[~is_placed]))
        return played

    # On the path of play.

    def equilibria(self, histories: np.ndarray) -> Events:
        games = self.opened(histories)
        batches = yield from (self._commitments(games) if len(self.movers) == 1 else self._rivals_choices(games))
        for chosen, is_single_peak in batches:
            is_at_rest = yield from self._at_rest(chosen.points)
            chosen, is_single_peak = chosen.only(is_at_rest), is_single_peak[is_at_rest]
            if not (self.later and chosen.size):
                yield chosen
                continue
            rivals = chosen.utilities.copy()
            if len(rows := np.flatnonzero(~is_single_peak)):
                rivals[rows] = np.maximum(rivals[rows], (yield from self._runners_up(chosen.points[rows])))
            yield from self.continued(chosen, rivals, self.solved_after(chosen.points))

    def _commitments(self, games: np.ndarray) -> _Batches:
        """A lone mover's best choices: in one batch where each subgame has just one, and then subgame by subgame."""
        [player], chosen = self.movers, choose(self, games)
        yield from self._spot_checks(chosen.points)
        yield Met(games, chosen.status)
        is_allowed = chosen.best > -np.inf
        rows = np.flatnonzero(is_allowed & ~chosen.is_tied)
        batches = [(rows, chosen.points[rows], list[Hashable]())]
        for row in (yield from self._one_by_one(games, np.flatnonzero(is_allowed & chosen.is_tied))):
            points, components = tied_choices(self, chosen.points[row], chosen.best[row])
            batches.append((np.full(len(points), row), points, components))
        found = []
        for rows, points, components in batches:
            _, utilities, status = self.after(points)
            yield Met(points, status)
            regret = np.maximum(chosen.best[rows] - utilities[:, player], 0)
            outcomes = Outcomes.of(rows, points, utilities, regret, chosen.status[rows], components)
            found.append((outcomes, chosen.is_single_peak[rows]))
        return found

    def _rivals_choices(self, games: np.ndarray) -> _Batches:
        """By the first pass where that settles a subgame, and otherwise by a search of it alone."""
        problem = self.problem if len(games) > 1 or self.problem.has_many_sets else self.problem.given(games[0])
        settled, lattice = first_pass(problem, games, self.game.tolerance)
        yield Met(games[settled.game], settled.status)
        utilities = self.after(settled.points).utilities
        outcomes = Outcomes.of(settled.game, settled.points, utilities, settled.regret, settled.status)
        found = [(outcomes, np.ones(outcomes.size, dtype=bool))]
        for row in (yield from self._one_by_one(games, np.delete(np.arange(len(games)), settled.game))):
            for event in searched(self, games[row], lattice if len(games) == 1 else None):
                if isinstance(event, Outcomes):
                    found.append((event._replace(subgame=event.subgame + row), np.zeros(event.size, dtype=bool)))
                else:
                    yield event
        return found

    def _one_by_one(self, games: np.ndarray, rows: np.ndarray) -> Generator[Diagnostic, None, list[int]]:
        """The subgames that get a search of their own. A batch of parameter sets leaves them."""
        if self.problem.has_many_sets and len(rows):
            yield LeftAlone(games[rows])
            return []
        return list(rows.tolist())

    def _at_rest(self, points: np.ndarray) -> Generator[Diagnostic, None, np.ndarray]:
        """Which choices do not run away."""
        is_at_rest = ~may_run_away(self.problem, points)
        for row in (yield from self._one_by_one(points, np.flatnonzero(~is_at_rest))):
            if ways := runaways(self.problem, points[row]):
                yield RanAway(points[[row]], frozenset(ways))
            is_at_rest[row] = not ways
        return is_at_rest

    def _spot_checks(self, points: np.ndarray) -> Generator[Diagnostic, None, None]:
        """Have some subgames played more finely: at and beside each choice, whose jump may be false, and a spread."""
        problem, later = self.problem, self.later
        if not isinstance(later, OnIntervals):
            return
        beside = points[:, None] + _SPOT_CHECK_OFFSETS * (problem.is_variable * problem.step_scale(points))[:, None]
        count = min(thorough(problem).line // 32, _MOST_SPOT_CHECKS)
        scattered = scatter(problem, ON_DIAGONAL + count, points)[:, ON_DIAGONAL:]
        trials = np.concatenate([points[:, None], problem.inside(beside), scattered], axis=1)
        flat, shape = trials.reshape(-1, points.shape[1]), trials.shape[:2]
        coarse, fine = later.play(flat).utilities, later.play_at(flat, finer(later.resolution)).utilities
        agrees = self.agrees(flat, coarse, fine).reshape(shape)
        # At the choice itself the two may fall on either side of a tie. Only a lone follower's gain shows an error.
        follower, *others = later.movers
        best, played = (utilities[:, follower].reshape(shape)[:, 0] for utilities in (fine, coarse))
        agrees[:, 0] |= bool(others) | later.tied(points, follower, best, played)
        if not agrees.all():
            yield TooCoarse(points[~agrees.all(axis=1)], later.number, is_on_path=False)

    def _runners_up(self, points: np.ndarray) -> Generator[Diagnostic, None, np.ndarray]:
        """Each mover's utility at its best deviation on another hill, with the subgame there solved in full."""
        problem, utilities = self.problem, np.full((len(points), self.problem.players), -np.inf)
        others, source = on_other_peaks(problem, points, thorough(problem)._replace(peaks=1))
        rows = np.flatnonzero((others != points[source]).sum(axis=1) == 1)
        rows = rows[ranks(source[rows]) < _MOST_RUNNERS_UP]
        others, source = others[rows], source[rows]
        players = problem.owner[(others != points[source]).argmax(axis=1)]
        is_valued = np.zeros(len(others), dtype=bool)
        for event in self.solved_after(others) if len(others) else ():
            if isinstance(event, Outcomes):
                first = event.only((ranks(event.subgame) == 0) & ~is_valued[event.subgame])
                rows, is_valued[first.subgame] = first.subgame, True
                np.maximum.at(
                    utilities, (source[rows], players[rows]), first.utilities[np.arange(len(rows)), players[rows]]
                )
            elif not isinstance(event, RanAway):  # That is no part of the path.
                yield event
        return utilities

    def deviations(self, point: np.ndarray, utilities: np.ndarray) -> Generator[Diagnostic, None, BestDeviations]:
        if self.later and len(self.movers) == 1:
            found = yield from self._best_commitment(point, utilities)
        else:
            verdict = judge(
                self.problem, point[None], self.game.tolerance, exacting(self.problem)._replace(is_sparse=False)
            )
            best = np.where(np.isin(np.arange(len(utilities)), self.movers), verdict.replies.best[0], utilities)
            replies, status = snapped(self.problem, verdict.replies.points[0]), combined(verdict.replies.status[0])
            found = BestDeviations(best, passes_on_path(self, verdict), replies, int(status))
        content = np.ones(len(utilities), dtype=bool)
        for player in self.movers:
            # The point's own later decisions are no more exact than a search leaves them.
            is_tied = self.tied(point, player, found.best[player], utilities[player], PATH_ERROR)
            content[player] = is_tied.all() if self.later else found.content[player]
        return found._replace(content=content)

    def _best_commitment(self, point: np.ndarray, utilities: np.ndarray) -> Generator[Diagnostic, None, BestDeviations]:
        """By the search that `solve` makes or, where that ends in no outcome, by the mover's own."""
        [player], parts = self.movers, (yield from collected(self.equilibria(point[None])))
        parts = [part.only(~np.isnan(part.points[:, self.dims]).any(axis=1)) for part in parts]
        if not any(part.size for part in parts):
            parts = [part for part, _ in (yield from self._commitments(self.opened(point[None])))]
        best, replies, found = utilities.copy(), point.copy(), gathered(parts)
        if found.size:
            row = found.utilities[:, player].argmax()
            best[player], replies[self.dims] = found.utilities[row, player], found.points[row, self.dims]
        return BestDeviations(best, best <= utilities, replies, int(combined(found.status)))
