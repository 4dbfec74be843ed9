"""Pure equilibria of one game with an interval, unstable and kinked ones included; with constraints, the variational.

Guarantee: every point listed passed `verify`. Nothing proves that the list is complete.
Cost: bounded waves of seeds, which end as soon as one of them shows nothing new.

Each wave's seeds go to Newton's method, and those that this leaves unexplained go to `settle`. A point that fails
its check hands on the better replies as a start. Equilibria then seed their neighbours, in which a decision or two
lie on other peaks. Each point is verified as it comes, so a search that is stopped loses nothing.
"""

import contextlib
from collections.abc import Hashable
from typing import NamedTuple

import numpy as np

from equilibria.numerics.ranges import EXACT, NEAR, SAME
from equilibria.solvers.continuous import propose
from equilibria.solvers.continuous.arena import Arena
from equilibria.solvers.continuous.conditions import NEARBY, by_slopes, feasible_point
from equilibria.solvers.continuous.describe import Continua
from equilibria.solvers.continuous.effort import GLANCE, QUICK, SEARCH, Effort, thorough
from equilibria.solvers.continuous.propose import Lattice, Seeds, far_apart, has_lattices
from equilibria.solvers.continuous.refine import MOST_CALLS, settle, take_turns
from equilibria.solvers.continuous.replies import best_replies
from equilibria.solvers.continuous.runaway import Way, remote, runaways
from equilibria.solvers.continuous.samples import scatter
from equilibria.solvers.continuous.verify import Judged, judge, judge_snapped
from equilibria.solvers.verdict import Tolerance, gain_of

MOST_LISTED = 200
_BESIDE = 2.5  # An equilibrium explains the seeds within so many cells of it.
_TRIES = 12  # Seeds of one wave that go to `settle` where utilities are cheap, and restarts from better replies.


class Answer(NamedTuple):
    point: np.ndarray
    utilities: np.ndarray
    regret: float
    notes: list[str]
    component: Hashable = None
    prices: np.ndarray | None = None


class Miss(NamedTuple):
    share: float  # Of the stakes. It is zero where the check was not finished.
    point: np.ndarray
    regret: float


class _Enough(Exception):
    """As many equilibria have been found as were asked for."""


class Search:
    """After `run`, or wherever it was stopped: `answers`, the nearest `miss`, and the decisions that `ran_away`."""

    def __init__(self, arena: Arena, tolerance: Tolerance, most: int = MOST_LISTED) -> None:
        self.arena, self.tolerance, self.most = arena, tolerance, most
        self.answers: list[Answer] = []
        self.miss: Miss | None = None
        self.jump: np.ndarray | None = None  # Where a lone player's best is approached, but not reached.
        self.ran_away: set[Way] = set()
        self._refuted = np.empty((0, len(arena.owner)))
        self._better: list[np.ndarray] = []  # Starts that failed checks have handed on.

    def scout(self, start: np.ndarray | None) -> None:
        """Under a time limit, have something to show however slow the payoff is."""
        arena = self.arena
        points = scatter(arena, 1) if start is None else start[None]
        for rounds in (0, 4) if has_lattices(arena) else ():
            points = by_slopes(arena, points, arena.free, rounds).x
            replies = best_replies(arena, points, arena.movers, Effort(5, 9, 0, close=False))
            gains = gain_of(replies.best, replies.present)
            self._note_misses(Judged(points, replies, gains, gains <= 0, gains < 0))

    def run(self, arena: Arena, lattice: Lattice | None, start: np.ndarray | None = None) -> None:
        """In the scaled arena, from the `lattice` of its survey."""
        self.arena, self.continua = arena, Continua(arena, self.tolerance)
        with contextlib.suppress(_Enough):
            if start is not None:
                self._pursue(propose.loose(start[None]))
            if len(arena.movers) > 1 or not self._sole_top():
                self._waves(lattice)

    def _waves(self, lattice: Lattice | None) -> None:
        arena, middle = self.arena, scatter(self.arena, 1)
        if not has_lattices(arena):
            self._pursue(propose.loose(propose.replied(arena, middle)), settles=False)
        elif lattice and len(lattice.seeds.game) and (len(arena.free) <= 2 or arena.later):
            self._pursue(lattice.seeds)
        else:
            self._pursue(propose.loose(start := take_turns(arena, middle)), settles=False)
            if not self.answers:  # Slopes often serve after one more round, and are far quicker than settling.
                self._by_slopes(later := take_turns(arena, start))
                self._settle_unexplained(propose.loose(np.vstack([start, later])))
        if arena.constraints and not self.answers:
            middle = feasible_point(arena)[None]
            self._pursue(propose.loose(middle))
        if has_lattices(arena) and not self.answers:
            self._admit(propose.round_points(arena))
        for number, wave in enumerate(propose.later_waves(arena, lattice)):
            known = len(self.answers) + len(self.continua.trails)
            if self._pursue(wave, settles=has_lattices(arena) or not number) and not number and has_lattices(arena):
                self._admit(propose.on_the_diagonal(arena))
            if len(self.answers) + len(self.continua.trails) == known and (known or number):
                break
        if len(arena.free) > 2 and len(arena.movers) > 1 and has_lattices(arena) and not arena.later:
            self._visit_neighbours()
        self._describe_continua()
        if arena.constraints and not self.answers and not self.ran_away:
            self._without_prices(middle)

    def _sole_top(self) -> bool:
        """A lone player's best reply is the whole answer, unless another is as good."""
        arena = self.arena
        replies = best_replies(arena, scatter(arena, 1), arena.movers, thorough(arena)._replace(polish=True))
        if (several := (replies.torn | replies.loose).any() or replies.best.min() == -np.inf) or self.answers:
            return not several
        if self._runs_away(replies.points[0], regular=True):
            return True
        verdict = self._note_misses(judge_snapped(arena, replies.points, self.tolerance, QUICK))
        if not verdict.passed[0]:
            edge, verdict = verdict.points[0], judge(arena, replies.points, self.tolerance, QUICK)
            self.jump = edge if verdict.passed[0] else None
        if verdict.passed[0]:
            self._record(verdict, prices=prices_at(arena, verdict.points[0]))
        return bool(verdict.passed[0])

    def _pursue(self, seeds: Seeds, *, settles: bool = True) -> bool:
        """Follow the seeds to equilibria. Gives whether any of them is still unexplained."""
        if not len(seeds.points):
            return True
        self._by_slopes(seeds.points)
        return self._settle_unexplained(seeds, settles=settles)

    def _settle_unexplained(self, seeds: Seeds, *, settles: bool = True) -> bool:
        arena, most, tried = self.arena, self._tries, np.zeros(len(seeds.points), dtype=bool)
        # Until there is an answer, a few seeds go first, since their equilibria usually explain the rest.
        for count in (
            [] if not settles else [1] if not has_lattices(arena) else [2 + most] if self.answers else [2, most]
        ):
            rows = np.flatnonzero(~tried & ~self._explained(seeds))
            if not len(rows := rows[far_apart(arena, seeds.points[rows], count)]):
                break
            self._settle(seeds.points[rows], (seeds.cells[rows] / arena.length(seeds.points[rows])).max(axis=1))
            tried[rows] = True
        if self._better and has_lattices(arena):
            starts, self._better = np.array(self._better[:most]), []
            self._settle(starts)
        return not self._explained(seeds).all()

    @property
    def _tries(self) -> int:
        return _TRIES if self.arena.cheap else _TRIES // 3

    def _by_slopes(self, starts: np.ndarray) -> None:
        for _ in range(1 if has_lattices(self.arena) else _TRIES):
            points, prices, _, converged, _, regular = by_slopes(self.arena, starts, self.arena.free)
            self._admit(points[regular], prices[regular], regular=True)
            rows = np.flatnonzero(converged & ~regular)
            rows = rows[far_apart(self.arena, points[rows], self._tries, NEAR)]
            self._admit(points[rows], prices[rows])
            for point in points[~converged][: int(not has_lattices(self.arena))]:
                self._runs_away(point, regular=False)
            if has_lattices(self.arena) or not self._better:
                return
            starts, self._better = np.array(self._better), []

    def _settle(self, starts: np.ndarray, radius: np.ndarray | float = np.inf) -> None:
        points, prices, rests = settle(self.arena, starts, radius, self._points())
        rows = rests | (not self.arena.constraints)
        self._admit(points[rows], prices[rows])

    def _visit_neighbours(self) -> None:
        """Look next door to each isolated equilibrium, and so on from those that this finds."""
        arena, visited = self.arena, 0
        while len(fresh := self._points()[visited:][[each.component is None for each in self.answers[visited:]]]):
            visited = len(self.answers)
            starts, source = propose.next_door(arena, fresh, SEARCH)
            if not (apart := far_apart(arena, starts, MOST_LISTED if arena.cheap else MOST_LISTED // 4, NEAR)):
                return
            starts, changed = starts[apart], (starts != fresh[source])[apart]
            reached = by_slopes(arena, starts, arena.free)
            self._admit(reached.x[reached.regular], regular=True)
            if len(rows := np.flatnonzero(~reached.regular)[: None if arena.cheap else _TRIES // 3]):
                # The others answer first, or a round of replies would only undo the change.
                self._settle(take_turns(arena, take_turns(arena, starts[rows], changed[rows]), changed[rows]))

    def _without_prices(self, feasible: np.ndarray) -> None:
        """Where no prices were found, one equilibrium all the same: where best replies within the constraints rest."""
        arena, last_call = self.arena, self.arena.source.calls + MOST_CALLS
        samples = scatter(arena, 2000 if arena.cheap and not arena.is_large else 20)
        for first, point in enumerate(
            np.vstack([feasible, samples[arena.at(samples).min(axis=1) > -np.inf]])[:_TRIES, None]
        ):
            for _ in range(_TRIES):
                before = point
                for player in np.roll(arena.movers, -first).tolist():
                    point = best_replies(arena, point, [player]).points
                    if arena.source.calls > last_call:
                        return
                if arena.distance(before, point)[0] < EXACT:
                    break
            if (verdict := self._note_misses(judge(arena, point, self.tolerance))).passed[0]:
                self._record(verdict)
                return

    def _explained(self, seeds: Seeds) -> np.ndarray:
        """Which seeds have an equilibrium beside them. Any at all explains a scattered start."""
        gaps = np.abs(seeds.points[:, None] - np.vstack([self._points(), *self.continua.trails]))
        return np.asarray(((gaps <= _BESIDE * seeds.cells[:, None]) | (self.arena.owner < 0)).all(axis=2).any(axis=1))

    def _admit(self, points: np.ndarray, prices: np.ndarray | None = None, *, regular: bool = False) -> None:
        """Verify candidates, and record those that are new. A `regular` one is known to stand alone."""
        arena, apart = self.arena, SAME if regular else NEAR
        # With no Jacobian to show it, a second equilibrium may lie on a continuum with the first.
        regular &= not (arena.is_large and self.answers and not self._known(points, apart).all())
        refuted = (arena.distance(points[:, None], self._refuted) < SAME).any(axis=1) & regular
        rows = np.flatnonzero(~self._known(points, apart) & ~refuted)
        if regular:
            rows = rows[far_apart(arena, points[rows], MOST_LISTED, SAME)]
        elif len(rows):
            # A glance refutes most. The best is kept in any case while there is nothing else to show.
            misses = judge_snapped(arena, points[rows], self.tolerance, GLANCE).misses
            rows = rows[(misses < NEAR) | ((misses == misses.min()) & (not self.answers))]
        if len(rows) > regular:
            rows = rows[self._checked(points[rows], QUICK).passed]
        priced = np.zeros(len(points), dtype=bool) if prices is None else np.asarray(prices.any(axis=1))
        rows = rows[[not self._runs_away(points[row], regular or priced[row]) for row in rows]]
        while len(rows := rows[~self._known(points[rows], apart)]):
            if not regular and not len(rows := rows[~self.continua.cover(points[rows])]):
                break
            (verdict, row), rows = (self._checked(points[rows[:1]], None), rows[0]), rows[1:]
            if not verdict.passed[0]:
                continue
            self._record(verdict, prices=prices[row] if arena.constraints and prices is not None else None)
            if not regular and not self.continua.is_isolated(verdict.points[0]):
                self.answers[-1] = self.answers[-1]._replace(component=-1)
                alone = [each.component is None and not arena.is_large for each in self.answers]
                self.continua.trace(verdict.points[0], self._points()[alone])

    def _checked(self, points: np.ndarray, effort: Effort | None) -> Judged:
        """The verdict. Of those who gain at a point, half move to give a new start, since all tend to overshoot."""
        arena, verdict = self.arena, self._note_misses(judge_snapped(self.arena, points, self.tolerance, effort))
        self._refuted = np.vstack([self._refuted, points[~verdict.passed]])
        for row in np.flatnonzero(~verdict.passed) if effort is None or not has_lattices(arena) else ():
            movers = np.flatnonzero(~verdict.content[row])
            movers = movers[np.argsort(-verdict.gains[row, movers], kind="stable")[: (len(movers) + 1) // 2]]
            self._better.append(np.where(np.isin(arena.owner, movers), verdict.replies.points[row], points[row]))
        return verdict

    def _describe_continua(self) -> None:
        """Put each continuum's corners in place of the members that were found."""
        arena = self.arena
        for number, trail in enumerate(self.continua.trails):
            members = [a for a in self.answers if arena.distance(trail, a.point).min() < NEAR]
            if arena.is_large:
                members += [a for a in self.answers if self.continua.joined(a.point[None], trail)[0]]
            before = len(self.answers)
            for corner in self.continua.corners(trail):
                if self._runs_away(corner, regular=False):
                    continue
                tries = (corner, *self.continua.behind(trail, corner))
                verdicts = (judge_snapped(arena, point[None], self.tolerance) for point in tries)
                if verdict := next((each for each in verdicts if each.passed[0]), None):
                    self._record(verdict, number, prices_at(arena, verdict.points[0]))
            if len(self.answers) > before:
                self.answers = [a for a in self.answers if not any(a is member for member in members)]

    def _points(self) -> np.ndarray:
        return np.array([answer.point for answer in self.answers]).reshape(-1, len(self.arena.owner))

    def _known(self, points: np.ndarray, within: float) -> np.ndarray:
        return self.arena.distance(points[:, None], self._points()).min(axis=1, initial=np.inf) <= within

    def _runs_away(self, point: np.ndarray, regular: bool) -> bool:
        ways = runaways(self.arena, point) + ([] if regular else remote(self.arena, point))
        self.ran_away.update(ways)
        return bool(ways)

    def _record(self, verdict: Judged, component: Hashable = None, prices: np.ndarray | None = None) -> None:
        figures = verdict.replies.present[0], verdict.gains[0].max(), verdict.notes(self.tolerance, 0)
        self.answers.append(Answer(verdict.points[0], *figures, component, prices))
        if len(self.answers) >= self.most:
            raise _Enough

    def _note_misses(self, verdict: Judged) -> Judged:
        shares = verdict.misses
        row = int(np.nan_to_num(shares, nan=np.inf).argmin())
        # A point that has failed its full check is no longer the best seen.
        refuted = self.miss is not None and (self.miss.point == verdict.points[row]).all()
        if shares[row] < np.inf and (self.miss is None or refuted or shares[row] < self.miss.share):
            self.miss = Miss(shares[row], verdict.points[row], verdict.gains[row].max())
        return verdict


def prices_at(arena: Arena, point: np.ndarray) -> np.ndarray | None:
    """The prices of the constraints at an equilibrium, if there are any that all whom they bind would pay."""
    if not (arena.constraints and len(arena.free)):
        return None
    points, prices, _, converged, *_ = by_slopes(arena, point[None], arena.free, NEARBY)
    if not (converged[0] or arena.staged):
        points, prices, converged = settle(arena, point[None])
    return prices[0] if converged[0] and arena.distance(points[0], point) < NEAR else None
