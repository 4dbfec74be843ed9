"""Pure equilibria of a game with at least one interval, unstable and kinked ones included.

Guarantee: every point listed passed `verify`. Nothing proves that the list is complete.
Cost: bounded waves of seeds, which end as soon as one of them shows nothing new.

Each wave's seeds go to Newton's method, and those that this leaves unexplained go to `settle`.
Equilibria then seed their neighbours, in which a decision or two lie on other peaks.
Each point that comes of it is verified at once, so a search that is stopped loses nothing.
"""

import numpy as np

from equilibria.solvers.continuous import propose
from equilibria.solvers.continuous.arena import NEAR, SAME
from equilibria.solvers.continuous.describe import Continua
from equilibria.solvers.continuous.ledger import MOST_LISTED, Ledger
from equilibria.solvers.continuous.newton import stationary
from equilibria.solvers.continuous.peaks import Effort
from equilibria.solvers.continuous.propose import Seeds, far_apart
from equilibria.solvers.continuous.replies import GLANCE, best_replies
from equilibria.solvers.continuous.scale import scaled
from equilibria.solvers.continuous.settle import settle, take_turns
from equilibria.solvers.continuous.verify import PLAIN, QUICK, Verdict, at_limits, judge, thorough
from equilibria.solvers.verdict import gain_of

_BESIDE = 2.5  # An equilibrium explains the seeds within so many cells of it.
_SETTLED = {True: 12, False: 4}  # Seeds of one wave that go to `settle`, by `cheap`.
_EASY_SEEDS = 16


class Search(Ledger):
    def _waves(self, start: np.ndarray | None) -> None:
        whole = self.arena
        if whole.source.deadline.remaining() < np.inf and not whole.is_scaled:
            self._scout(start)
        small = len(whole.free) <= propose.SMALL and not whole.infinite.any()
        seeds = propose.first_wave(whole) if small and start is None else None
        if seeds is not None and self._is_easy(seeds):
            return
        self.arena = arena = scaled(whole)
        self.continua = Continua(arena, self.tolerance)
        self._overlooked: list[np.ndarray] = []  # Best replies that only the full check saw.
        if start is not None:
            self._pursue(propose.loose(start[None]))
        if len(arena.movers) == 1 and self._sole_top():
            return
        if seeds is None or (arena.core != whole.core).any():
            seeds = propose.first_wave(arena)
        self._pursue(seeds)
        for number, wave in enumerate(propose.later_waves(arena, seeds)):
            known = len(self.answers) + len(self.continua.trails)
            if self._pursue(wave) and number == 0:
                self._admit(propose.on_the_diagonal(arena))
            if self._overlooked:
                starts, self._overlooked = np.array(self._overlooked), []
                self._admit(settle(arena, starts, np.full(len(starts), np.inf))[0])
            if len(self.answers) + len(self.continua.trails) == known and (known or number):
                break
        if len(arena.free) > propose.SMALL and len(arena.movers) > 1 and not arena.nested:
            self._visit_neighbours()
        self._describe_continua()

    def _visit_neighbours(self) -> None:
        """Look next door to each isolated equilibrium, and so on from those that this finds."""
        arena, visited = self.arena, 0
        while fresh := [answer.point for answer in self.answers[visited:] if answer.component is None]:
            visited = len(self.answers)
            starts, changed = propose.next_door(arena, fresh)
            if not len(starts):
                return
            pinned = propose.pinned(arena, starts)
            points, _, regular = stationary(arena, starts, arena.free, pinned=pinned)
            self._admit(points[regular], regular=True)
            if not regular.all():
                # The others answer first, or a round of replies would only undo the change.
                held = (changed | pinned)[~regular]
                starts = take_turns(arena, take_turns(arena, starts[~regular], held), held)
                self._admit(settle(arena, starts, np.full(len(starts), np.inf), self._points())[0])

    def _scout(self, start: np.ndarray | None) -> None:
        """Under a time limit, have something to show however slow the payoff is."""
        points = self.arena.scattered(1) if start is None else start[None]
        for rounds in (0, 4):
            points = stationary(self.arena, points, self.arena.free, rounds).points
            replies = best_replies(self.arena, points, self.arena.movers, Effort(5, 9, 0, close=False))
            gains = gain_of(replies.best, replies.present)
            self._note_misses(Verdict(points, replies, gains, gains <= 0, gains < 0))

    def _is_easy(self, seeds: Seeds) -> bool:
        """Whether the first wave shows one clean crossing, away from the origin, where each player has one peak."""
        arena = self.arena
        if seeds.sole is None or len(seeds.points) > _EASY_SEEDS:
            return False
        # One cell at the origin may hide a whole game whose range was set too wide.
        if (np.abs(seeds.points - arena.origin) < seeds.cells).any():
            return False
        points, _, regular = stationary(arena, np.vstack([seeds.sole, seeds.points]), arena.free, rounds=8, one=True)
        point = points[[regular.argmax()]]
        if not (regular.any() and _beside(seeds, point, 2.5 * _BESIDE).all()):
            return False
        verdict = at_limits(arena, point, self.tolerance, PLAIN)
        if easy := bool(verdict.passed[0] and verdict.replies.alone.all() and not verdict.replies.torn.any()):
            self._record(verdict, 0)
        return easy

    def _sole_top(self) -> bool:
        """A lone player's best reply is the whole answer, unless another is as good."""
        arena = self.arena
        replies = best_replies(arena, arena.scattered(1), arena.movers, thorough(arena)._replace(polish=True))
        if replies.torn.any() or self.answers:
            return not replies.torn.any()
        if self._runs_away(replies.points[0], regular=True):
            return True
        verdict = self._note_misses(at_limits(arena, replies.points, self.tolerance, QUICK))
        if not verdict.passed[0]:
            limit, verdict = verdict.points[0], judge(arena, replies.points, self.tolerance, QUICK)
            self.jump = limit if verdict.passed[0] else None
        if verdict.passed[0]:
            self._record(verdict, 0)
        return bool(verdict.passed[0])

    def _pursue(self, seeds: Seeds) -> bool:
        """Follow the seeds to equilibria. Gives whether any of them is still unexplained."""
        arena, most = self.arena, _SETTLED[self.arena.cheap]
        if not len(seeds.points):
            return True
        points, converged, regular = stationary(arena, seeds.points, arena.free)
        self._admit(points[regular], regular=True)
        self._admit(points[converged & ~regular][far_apart(arena, points[converged & ~regular], most, NEAR)])
        tried = np.zeros(len(points), dtype=bool)
        # Until there is an answer, a few seeds go first, since their equilibria usually explain the rest.
        for count in [2 + most] if self.answers else [2, most]:
            rows = np.flatnonzero(~tried & ~self._explained(seeds))
            if not len(rows := rows[far_apart(arena, seeds.points[rows], count)]):
                return False
            cells = (seeds.cells[rows] / arena.length(seeds.points[rows])).max(axis=1)
            self._admit(settle(arena, seeds.points[rows], cells, self._points())[0])
            tried[rows] = True
        return not self._explained(seeds).all()

    def _explained(self, seeds: Seeds) -> np.ndarray:
        return _beside(seeds, np.vstack([self._points(), *self.continua.trails]), _BESIDE)

    def _admit(self, points: np.ndarray, *, regular: bool = False) -> None:
        """Verify candidates, and record those that are new. A `regular` one is known to stand alone."""
        arena, apart = self.arena, SAME if regular else NEAR
        points = points[~self._known(points, apart)]
        if regular:
            points = points[far_apart(arena, points, MOST_LISTED, SAME)]
        elif len(points):
            # A glance refutes most. The best is kept in any case while there is nothing else to show.
            misses = at_limits(arena, points, self.tolerance, GLANCE).misses
            points = points[(misses < NEAR) | ((misses == misses.min()) & (not self.answers))]
        if not len(points):
            return
        points = points[self._note_misses(at_limits(arena, points, self.tolerance, QUICK)).passed]
        points = points[[not self._runs_away(point, regular) for point in points]]
        while len(points := points[~self._known(points, apart)]):
            if not regular and not len(points := points[~self.continua.cover(points)]):
                break
            verdict, points = self._note_misses(at_limits(arena, points[:1], self.tolerance)), points[1:]
            if not verdict.passed[0]:
                self._overlooked.append(verdict.replies.points[0])
                continue
            self._record(verdict, 0)
            if not regular and not self.continua.is_isolated(verdict.points[0]):
                self.answers[-1] = self.answers[-1]._replace(component=-1)
                self.continua.trace(verdict.points[0], self._points()[[a.component is None for a in self.answers]])

    def _describe_continua(self) -> None:
        """Put each continuum's corners in place of the member that it was found by."""
        for number, trail in enumerate(self.continua.trails):
            members = [a for a in self.answers if self.arena.distance(trail, a.point).min() < NEAR]
            before = len(self.answers)
            for corner in self.continua.corners(trail):
                if self._runs_away(corner, regular=False):
                    continue
                tries = (corner, *self.continua.behind(trail, corner))
                verdicts = (at_limits(self.arena, point[None], self.tolerance) for point in tries)
                if verdict := next((each for each in verdicts if each.passed[0]), None):
                    self._record(verdict, 0, number)
            if len(self.answers) > before:
                self.answers = [a for a in self.answers if not any(a is member for member in members)]


def _beside(seeds: Seeds, points: np.ndarray, cells: float) -> np.ndarray:
    """Which seeds have one of the points within so many cells. Any point at all explains a scattered start."""
    return (np.abs(seeds.points[:, None] - points) <= cells * seeds.cells[:, None]).all(axis=2).any(axis=1)
