"""Pure equilibria of a game that is too large for lattices, or has constraints: then, the variational ones.

Guarantee: every point listed passed `verify`, and with constraints, all whom one binds pay one price for
it. Nothing proves that the list is complete.
Cost: waves of starts, which end as soon as one of them shows nothing new. Each start goes to Newton's
method. If the point that it reaches fails its check, the better reply that was found is the next start.
"""

from dataclasses import replace

import numpy as np

from equilibria.solvers.continuous.arena import NEAR, SAME
from equilibria.solvers.continuous.complementarity import Solution, solve_conditions
from equilibria.solvers.continuous.feasible import feasible_point, lenient, terms
from equilibria.solvers.continuous.ledger import Ledger
from equilibria.solvers.continuous.multipliers import MOST_CALLS, are_prices, by_replies
from equilibria.solvers.continuous.peaks import ROUGH_SCAN, each_alone
from equilibria.solvers.continuous.propose import far_apart, pinned
from equilibria.solvers.continuous.replies import best_replies
from equilibria.solvers.continuous.sampling import ON_DIAGONAL
from equilibria.solvers.continuous.scale import scaled
from equilibria.solvers.continuous.verify import QUICK, judge, limit_of
from equilibria.solvers.verdict import EPS, SEARCHED_SHARE

_WAVES = 4
_WAVE = 100  # Decisions in all of a wave's starts together,
_MOST_STARTS = 6  # which are never more than this.
_RETRIES = 12  # From one start.
_BY_REPLIES = 2  # Starts that go to best replies where Newton's method fails, which is far slower.
_BETWEEN = 0.382  # A share of the way from one equilibrium to another, at which no third is likely to lie.


class JointSearch(Ledger):
    def _waves(self, start: np.ndarray | None) -> None:
        self.arena = arena = scaled(self.arena)
        self._refuted = np.empty((0, len(arena.low)))
        self._unpriced: list[np.ndarray] = []  # Points that passed a check, but with no prices to show.
        count = min(max(_WAVE // len(arena.free), 1), _MOST_STARTS) * (1 if arena.is_free.all() else 2)
        starts = arena.scattered(_WAVES * count + ON_DIAGONAL)
        if start is not None:
            self._pursue(start)
        first = self._replied(starts[0])
        self._pursue(first)
        if arena.limits and not self.answers:
            first = feasible_point(arena, SEARCHED_SHARE)
            self._pursue(first)
        # The diagonal comes first among scattered points, and symmetric starts soon tell nothing new.
        waves = np.vstack([starts[[1, 2]][: count // 3], starts[ON_DIAGONAL:]])[: _WAVES * count].reshape(
            _WAVES, count, -1
        )
        for number, wave in enumerate(waves):
            known = self._sets()
            for place, point in enumerate(wave):
                self._pursue(point if place % 2 else self._replied(point))
            if not self.answers and number < _BY_REPLIES:
                self._pursue(wave[0] if number else first, kinked=True)
            if self._sets() == known and (known or self._unpriced or number + 1 == _BY_REPLIES):
                break
        self._keep_ends()
        if not self.answers and not self.ran_away:
            self._without_prices(first)

    def _without_prices(self, feasible: np.ndarray) -> None:
        """Where no prices were found, one equilibrium all the same: where best replies within the constraints rest."""
        arena, last_call = self.arena, self.arena.source.calls + MOST_CALLS
        samples = arena.scattered(2000)
        starts = [*self._unpriced, feasible, *samples[arena.at(samples).min(axis=1) > -np.inf]] if arena.limits else []
        for first, point in enumerate(start[None] for start in starts[: 2 * _MOST_STARTS]):
            for _ in range(_RETRIES):
                before = point
                for player in np.roll(arena.movers, -first).tolist():
                    point = best_replies(lenient(arena, point[0], SEARCHED_SHARE), point, [player]).points
                    if arena.source.calls > last_call:
                        return
                if arena.distance(before, point)[0] < SAME**2:
                    break
            if (verdict := self._note_misses(judge(arena, point, self.tolerance))).passed[0]:
                self._record(verdict, 0)
                return

    def _replied(self, point: np.ndarray) -> np.ndarray:
        """Each interval at its best alone, within the core."""
        arena, free = replace(self.arena, limits=None), self.arena.free
        replied = point.copy()
        replied[free] = each_alone(arena, point, free, ROUGH_SCAN)[0]
        return np.where(np.abs(replied - arena.origin) <= arena.length(point), replied, point)

    def _pursue(self, start: np.ndarray, *, kinked: bool = False) -> None:
        arena = self.arena
        for attempt in range(_RETRIES):
            moving = np.flatnonzero(arena.is_free & ~pinned(replace(arena, limits=None), start[None])[0])
            solution = solve_conditions(arena, start, moving if len(moving) else arena.free)
            if kinked and not solution.converged and not attempt:
                solution = by_replies(arena, solution._replace(multipliers=0 * solution.multipliers))
            point = self._tidied(solution)[None]
            if self._known(point, NEAR / 10)[0] or (arena.distance(self._refuted, point) < SAME).any():
                return
            if self._runs_away(point[0], regular=bool(solution.multipliers.any()) and solution.converged):
                return
            if not solution.converged and (self.answers or attempt):
                return
            verdict = self._note_misses(judge(arena, point, self.tolerance, None if solution.converged else QUICK))
            if verdict.passed[0]:
                if solution.converged and (not arena.limits or are_prices(arena, point[0], solution.multipliers)):
                    self._record(verdict, 0, self._set_of(point[0]), solution.multipliers)
                elif arena.limits:
                    self._unpriced.append(point[0])
                elif judge(arena, point, self.tolerance).passed[0]:
                    self._record(verdict, 0, self._sets())
                return
            self._refuted = np.vstack([self._refuted, point])
            # Of those who gain, half move, since all at once tend to overshoot.
            movers = np.flatnonzero(~verdict.content[0])
            half = (len(movers) + 1) // 2
            movers = movers[np.argsort(-verdict.gains[0, movers], kind="stable")[:half]]
            start = np.where(np.isin(arena.owner, movers), verdict.replies.points[0], point[0])

    def _tidied(self, solution: Solution) -> np.ndarray:
        """The point's limit, unless that would leave a constraint's edge."""
        arena, point = self.arena, solution.point
        limit = limit_of(arena, point, ties=False)
        if arena.limits is None or (limit == point).all():
            return limit
        rows, tight = arena.rows(limit), solution.multipliers != 0
        misses = np.where(tight, np.abs(rows), arena.limits.violation(rows))
        return limit if (misses <= 4 * EPS * terms(arena, point)).all() else point

    def _sets(self) -> int:
        return len({answer.component for answer in self.answers})

    def _set_of(self, point: np.ndarray) -> int:
        """The number of the known set that a new equilibrium is tied to by others, or else a new number."""
        arena = self.arena
        if self.answers:
            gaps = arena.distance(self._points(), point)
            nearest = self.answers[int(gaps.argmin())]
            between = np.where(arena.is_free, point + _BETWEEN * (nearest.point - point), point)
            landed, _, converged = solve_conditions(arena, between, arena.free, nearest.multipliers)
            stays = converged and (nearest.point == point)[~arena.is_free].all()
            stays = stays and arena.distance(landed, between) < gaps.min() * _BETWEEN / 2
            if stays and judge(arena, landed[None], self.tolerance, QUICK).passed[0]:
                return int(nearest.component)  # type: ignore[call-overload]
        return self._sets()

    def _keep_ends(self) -> None:
        """Of each set, the two points found farthest apart. One alone is no set."""
        kept = []
        for number in range(self._sets()):
            members = [answer for answer in self.answers if answer.component == number]
            points = np.array([answer.point for answer in members])
            order = np.argsort(-self.arena.distance(points, points[0]), kind="stable")
            ends = [members[order[row]] for row in far_apart(self.arena, points[order], 2)]
            kept += ends if len(ends) > 1 else [ends[0]._replace(component=None)]
        self.answers = kept
