"""A stage with at least one interval.

Guarantee: along the path, each choice passes a thorough check, and each mover's best deviation on another hill is
answered in full. Off it, a subgame's answer passes the coarser one of `subgames`.
"""

import contextlib
import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from equilibria.numerics.differences import stencil_size
from equilibria.numerics.ranges import SAME, ranks
from equilibria.numerics.sampling import ON_DIAGONAL
from equilibria.solvers.continuous.arena import Played
from equilibria.solvers.continuous.conditions import NEARBY, by_slopes, projected, unmet
from equilibria.solvers.continuous.effort import SUBGAME, Effort, exacting, thorough
from equilibria.solvers.continuous.multistart import start_of
from equilibria.solvers.continuous.propose import next_door
from equilibria.solvers.continuous.runaway import runaways
from equilibria.solvers.continuous.samples import scatter
from equilibria.solvers.continuous.search import MOST_LISTED, Search
from equilibria.solvers.continuous.survey import Settled, survey
from equilibria.solvers.continuous.verify import Judged, judge, snapped
from equilibria.solvers.stages.choice import all_choices, choose
from equilibria.solvers.stages.stage import Doubted, Hopeless, Induction, Outcome, Stage, Standing
from equilibria.solvers.stages.subgames import lone_answers, rival_answers

_PATIENCE = 30_000_000  # Evaluations, after which a search among subgames without an equilibrium is given up.
_CALL = 1000  # What a call costs, in evaluations.
_ON_PATH = SAME / 30  # The share of the stakes that the later decisions' own errors can be worth.
_MOST_RUNNERS_UP = 4
_SHARPEST = SUBGAME.peaks + 1  # So a stage is sharpened twice at most.


class OnIntervals(Stage):
    effort = SUBGAME

    @property
    def samples(self) -> float:
        """The utilities that `play` tries in one subgame."""
        arena, size = self.arena, len(self.arena.free)
        finite = math.prod(np.atleast_2d(arena.width)[0, self.dims[~arena.is_free[self.dims]]] + 1)
        return finite * (size * (self.effort.line + 5) + stencil_size(size) + (self.effort.box if size > 1 else 0))

    @property
    def cost(self) -> float:
        return self.samples * self.arena.cost

    def on_intervals_alone(self, induction: Induction) -> Stage:
        stage = OnIntervals(induction, self.arena.free, self.rows, self.previous, super().on_intervals_alone(induction))
        stage.arena, stage.effort = replace(stage.arena, blur=self.arena.blur, step=self.arena.step), self.effort
        return stage

    def sharpened(self) -> bool:
        if self.effort.peaks > _SHARPEST:
            return False
        self.effort = self._finer._replace(peaks=self.effort.peaks + 1, edges=12, close=True)
        return True

    @property
    def _finer(self) -> Effort:
        return self.effort._replace(line=3 * self.effort.line, box=4 * self.effort.box, edges=self.effort.edges + 1)

    def play_finely(self, points: np.ndarray) -> Played:
        return self._play(points, self._finer)

    def play(self, points: np.ndarray) -> Played:
        induction, evaluate = self.induction, self.arena.source
        if induction.bounded and induction.lost and evaluate.count + _CALL * evaluate.calls > _PATIENCE:
            raise Hopeless
        return self.memo.played(points, self.arena.players, self._play)

    def _play(self, points: np.ndarray, effort: Effort | None = None) -> Played:
        games, effort = self.opened(points), effort or self.effort
        played = Played(games, np.full((len(games), self.arena.players), -np.inf))
        if len(self.movers) == 1:
            replies = lone_answers(self, games, effort)
            rows = np.flatnonzero(replies.best[:, self.movers[0]] > -np.inf)
            played.points[rows], played.utilities[rows] = self.after(replies.points[rows])
            return played
        found = rival_answers(self, games, effort)
        order = np.lexsort((*found.points[:, self.dims[::-1]].T, found.subgame))
        order = order[self.favoured(found.subgame[order], games, found.utilities[order])]
        order = order[ranks(found.subgame[order]) == 0]
        self._lose(np.delete(games, found.subgame, axis=0))
        played.points[found.subgame[order]], played.utilities[found.subgame[order]] = (
            each[order] for each in found[1:]
        )
        return played

    def opened(self, points: np.ndarray) -> np.ndarray:
        """The subgames with nothing left of any answer to them, so that it depends on their history alone."""
        games = points.copy()
        games[:, self.onward] = self.arena.by_set(self.arena.origin, points)[..., self.onward]
        return games

    def polish(self, points: np.ndarray) -> Played:
        reached = by_slopes(self.arena.near, points, self.arena.free, NEARBY)
        if reached.strict.all():
            return self.after(reached.x, seeded=True)
        played, good = Played(reached.x, np.empty((len(points), self.arena.players))), reached.strict
        played.points[good], played.utilities[good] = self.after(reached.x[good], seeded=True)
        played.points[~good], played.utilities[~good] = self.play(points[~good])
        return played

    def _lose(self, games: np.ndarray) -> None:
        """Record subgames without an answer, but for those that leave the movers nothing that is allowed."""
        arena = self.arena
        if arena.constraints and len(games):
            missed = unmet(arena, projected(arena, games), 1 / SAME)
            games = games[~(missed & arena.binds(self.dims).any(axis=1)).any(axis=1)]
        if len(games):
            utilities = replace(arena, constraints=None).at(scatter(arena, ON_DIAGONAL + 4, games))
            if (allowed := utilities[..., self.movers].min(axis=2).max(axis=1) > -np.inf).any():
                self.induction.lost.append((self, games[allowed]))

    def settled(self, points: np.ndarray) -> Settled:
        """The subgames that have one plain answer, as `equilibria` would find it."""
        arena, games = self.arena, self.opened(points)
        if len(self.movers) > 1:
            found = survey(arena, games, self.tolerance)[0]
            return found._replace(utilities=self.after(found.points).utilities)
        chosen = choose(self, games)
        plain = ~(chosen.several | chosen.misled) & (chosen.alone | (not self.later)) & (chosen.best > -np.inf)
        utilities = self.after(chosen.points[plain]).utilities
        regret = np.maximum(chosen.best[plain] - utilities[:, self.movers[0]], 0.0)
        return Settled(np.flatnonzero(plain), chosen.points[plain], utilities, regret)

    def equilibria(self, point: np.ndarray) -> Iterator[Outcome]:
        [game] = self.opened(point[None])
        choices, alone = self._commitments(game) if len(self.movers) == 1 else self._searched(game)
        for chosen in choices:
            if ways := runaways(self.arena, chosen.point):
                self.induction.ran_away.update(ways)
                continue
            rivals = (
                chosen.utilities
                if alone or not self.later
                else np.maximum(chosen.utilities, self._runners_up(chosen.point))
            )
            yield from self.continued(chosen, rivals)

    def _runners_up(self, point: np.ndarray) -> np.ndarray:
        """Each mover's utility at its best deviation on another hill, with the subgame there solved in full."""
        utilities = np.full(self.arena.players, -np.inf)
        hops = next_door(self.arena, point[None], thorough(self.arena)._replace(peaks=1))[0]
        for hop in hops[(hops != point).sum(axis=1) == 1][:_MOST_RUNNERS_UP]:
            player, known = self.arena.owner[(hop != point).argmax()], set(self.induction.ran_away)
            for outcome in list(self.solved(hop))[:1]:
                utilities[player] = max(utilities[player], outcome.utilities[player])
            self.induction.ran_away = known  # That is no part of the path.
        return utilities

    def _commitments(self, game: np.ndarray) -> tuple[list[Outcome], bool]:
        """A lone mover's best choices, and whether its utility has one peak only."""
        chosen = choose(self, game[None])
        found = []
        if chosen.misled[0] and self.later and self.later.sharpened():
            raise Doubted
        for choice, plateau in all_choices(self, chosen) if chosen.best[0] > -np.inf else ():
            [utilities] = self.after(choice[None]).utilities
            found.append(Outcome(choice, utilities, max(chosen.best[0] - utilities[self.movers[0]], 0.0), plateau))
        return found, bool(chosen.alone[0])

    def _searched(self, game: np.ndarray) -> tuple[list[Outcome], bool]:
        """The equilibria of several movers, by the search of any game on intervals, and whether it is a plain one."""
        induction, findings, arena = self.induction, self.induction.findings, self.arena.given(game)
        settled, lattice = survey(arena, game[None], self.tolerance)
        if len(settled.game):
            return [Outcome(settled.points[0], self.after(settled.points).utilities[0], settled.regret[0])], True
        search, start = Search(arena, self.tolerance, MOST_LISTED), None
        if not self.previous:
            search.most = 1 if induction.find == "one" else search.most
            start = arena.inside(start_of(findings, arena)) if findings.start else None
            induction.bounded = findings.evaluate.deadline.remaining() == np.inf
        with contextlib.ExitStack() as stack:
            if not self.previous:
                stack.callback(setattr, induction, "bounded", False)
            try:
                search.run(arena, lattice, start)
            except Hopeless:
                induction.gave_up = True
        induction.ran_away |= search.ran_away
        found = [
            Outcome(a.point, self.after(a.point[None]).utilities[0], a.regret, a.component) for a in search.answers
        ]
        # A continuum is listed by its corners, but the last movers may like a point between them best.
        if self.previous and (quick := self.play(game[None])).utilities.max() > -np.inf:
            point = snapped(arena, np.where(arena.owner < 0, game, quick.points))
            liked = (self._is_as_liked(game, quick.utilities[0], each.utilities) for each in found)
            if not any(liked) and self._passes(verdict := judge(arena, point, self.tolerance)).all():
                found.append(Outcome(point[0], self.after(point).utilities[0], verdict.gains.max()))
        if not found:
            induction.miss = search.miss
        return found, False

    def _passes(self, verdict: Judged) -> np.ndarray:
        """An earlier mover goes to the very edge of what `play` takes for a tie, so on the path a little more is."""
        content = self.content(verdict.points, verdict.replies, _ON_PATH) if self.previous else False
        return np.asarray(verdict.content | content)[0]

    def _is_as_liked(self, game: np.ndarray, first: np.ndarray, second: np.ndarray) -> bool:
        """Whether the second utilities are as good for the last movers as the first, as far as a search can tell."""
        return bool(self.tied(game, self.previous[0], self.arena.liking(first), self.arena.liking(second), SAME))

    def standing(self, point: np.ndarray, utilities: np.ndarray) -> Standing:
        standing = Standing(utilities.copy(), np.ones(len(utilities), dtype=bool), point.copy())
        if self.later and len(self.movers) == 1:
            checked = sorted(self.equilibria(point), key=lambda outcome: -outcome.utilities[self.movers[0]])
            pure = [each for each in checked if not np.isnan(each.point[self.dims]).any()]
            for choice in (pure or self._commitments(self.opened(point[None])[0])[0])[:1]:
                standing.best[self.movers] = choice.utilities[self.movers]
                standing.replies[self.dims] = choice.point[self.dims]
        else:
            verdict = judge(self.arena, point[None], self.tolerance, exacting(self.arena)._replace(lean=False))
            standing.best[self.movers] = verdict.replies.best[0, self.movers]
            standing.replies[:] = snapped(self.arena, verdict.replies.points[0])
            standing.content[self.movers] = self._passes(verdict)[self.movers]
        for player in self.movers if self.later else ():
            # The point's own later decisions are no more exact than a search leaves them.
            standing.content[player] = self.tied(point, player, standing.best[player], utilities[player], _ON_PATH)
        return standing
