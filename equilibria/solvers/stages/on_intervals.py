"""A stage with at least one interval.

Guarantee: along the path, each choice passes a global check. Off it, a subgame's answer passes a quick
one, and several movers may have another equilibrium there that a few starts miss.
Cost: some tens of profiles a subgame for one mover, and some hundreds for two, each with the later stages.
"""

import itertools
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np

from equilibria.game.calling import Columns, Values
from equilibria.solvers.continuous.arena import NEAR, SAME, Arena
from equilibria.solvers.continuous.complementarity import solve_conditions
from equilibria.solvers.continuous.feasible import restored
from equilibria.solvers.continuous.ledger import Ledger
from equilibria.solvers.continuous.multistart import search_for, start_of
from equilibria.solvers.continuous.newton import stationary
from equilibria.solvers.continuous.peaks import Effort, on_line
from equilibria.solvers.continuous.propose import far_apart
from equilibria.solvers.continuous.replies import SEARCH, best_replies, has_equality
from equilibria.solvers.continuous.runaway import runaways
from equilibria.solvers.continuous.sampling import ON_DIAGONAL
from equilibria.solvers.continuous.settle import project, solve_each
from equilibria.solvers.continuous.verify import FINEST_SLIDES, QUICK, exacting, judge, limit_of
from equilibria.solvers.stages.choice import best_choices
from equilibria.solvers.stages.stage import Hopeless, Outcome, Played, Stage, Standing
from equilibria.solvers.verdict import EPS, SEARCHED_SHARE

_SCAN = Effort(33, 0, 0, close=False)
_BATCH = 4000  # Subgames solved at once.
_BY_VALUES = 100  # The leeway for a later answer that values alone had to place.
_MOST_EDGES = 28  # Of a continuum with eight corners.
_MOST_SCANNED = 28  # Intervals along which another hill is looked for.
_ZOOMS, _SAMPLES = 7, 25  # Along one edge.
_MOST_LEARNED = 3  # Starts that one subgame may add.
_ELSEWHERE = 0.05  # A deviation this many lengths away is on another hill.


class OnIntervals(Stage):
    @cached_property
    def starts(self) -> np.ndarray:
        return self.arena.scattered(3)[[1, 2, 0]]

    @property
    def one_by_one(self) -> bool:
        arena = self.arena
        lone_line = len(self.dims) == 1 and not has_equality(arena, self.dims)
        return arena.is_large or (bool(arena.binds(self.dims).any()) and not lone_line)

    def play(self, points: np.ndarray) -> Played:
        parts = map(self._answers, np.array_split(points, 1 + len(points) // _BATCH))
        answers, found = map(np.concatenate, zip(*parts, strict=True))
        unanswered = np.full((len(points), len(self.arena.noise)), -np.inf)
        played = Played(answers, unanswered, np.zeros(len(points), dtype=bool))
        if found.any():
            played.points[found], played.utilities[found] = self._valued(answers[found])
        return played

    def _answers(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The points with this stage's decisions filled in, and whether each subgame has an answer."""
        if self.one_by_one:
            return self._each(points)
        return self._reply(points) if len(self.movers) == 1 else self._together(points)

    def _valued(self, points: np.ndarray, *, exactly: bool = False) -> tuple[np.ndarray, np.ndarray]:
        """The points with later decisions filled in, and utilities that allow for an edge met only nearly."""
        after, limits = self.after(points), self.arena.limits
        if limits is None:
            return after.points, after.utilities
        lenient = limits if exactly else replace(limits, slack=limits.slack * SEARCHED_SHARE / EPS)
        return after.points, lenient.forbid(after.utilities.T, points.T).T

    @cached_property
    def _favouring(self) -> Arena:
        """The arena with one more player, who gets the sum of the last movers' utilities."""
        arena, limits = self.arena, self.arena.limits

        def utilities(columns: Columns) -> Values:
            own = list(arena.unbound(columns))
            return [*own, sum((own[player] for player in self.previous[1:]), own[self.previous[0]])]

        if limits and len(limits.binds) > 1:
            limits = replace(limits, binds=np.vstack([limits.binds, limits.binds[self.previous].any(axis=0)]))
        noise = np.append(arena.noise, arena.noise[self.previous].sum())
        return replace(arena, unbound=utilities, noise=noise, limits=limits)

    @cached_property
    def _roomiest(self) -> Arena:
        """The arena in which the mover seeks room, since what is left feasible may be narrower than a scan can see."""
        limits = self.arena.only(self.arena.binds(self.dims).max(axis=1)).limits

        def room(columns: Columns) -> Values:
            if limits:
                least = -(limits.rows(columns) / limits.slack.clip(1e-300)).max(axis=-1)
            else:
                least = sum(0 * column for column in columns)
            return [np.nan_to_num(least, nan=-np.inf)] * len(self.arena.noise)

        return replace(self.arena, unbound=room, limits=None, noise=0 * self.arena.noise, nested=False)

    def _reply(self, points: np.ndarray, effort: Effort = SEARCH) -> tuple[np.ndarray, np.ndarray]:
        """A lone mover's best reply, and whether it has one. Slopes place a single smooth peak far more exactly."""
        arena, answers, found = self.arena, points.copy(), np.zeros(len(points), dtype=bool)
        answers[:, self.dims] = self.starts[-1, self.dims]
        blind = np.ones(len(points), dtype=bool)
        if len(self.dims) == 1 and effort == SEARCH:
            scan = on_line(arena, answers, self.dims.repeat(len(points)), _SCAN)
            tops, blind = answers.copy(), scan.values.max(axis=1) == -np.inf
            tops[:, self.dims] = scan.choices[np.arange(len(points)), scan.top]
            if len(rows := np.flatnonzero(scan.alone)):
                reached, _, regular = stationary(arena, tops[rows], self.dims, rounds=6)
                # Slopes cannot see a jump at a bound, so the top must also beat all that the scan saw.
                best, player = scan.values[rows].max(axis=1), self.movers[0]
                regular &= arena.at(reached)[:, player] >= best - arena.rounding(player, best)
                answers[rows[regular]], found[rows[regular]] = reached[regular], True
        if len(rest := np.flatnonzero(~found)):
            if arena.limits and (unseen := rest[blind[rest]]).size:
                answers[unseen] = best_replies(self._roomiest, answers[unseen], self.movers).points
            replies = best_replies(self._favouring, answers[rest], self.movers, effort, favour=len(arena.noise))
            answers[rest], found[rest] = replies.points, replies.best[:, self.movers[0]] > -np.inf
            self.induction.chose |= bool(replies.torn.any())
        return answers, found

    def _together(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        trials, found = solve_each(self.arena, points, self.starts, self.induction.findings.tolerance)
        chosen = found.argmax(axis=1)
        if len(rows := np.flatnonzero(found.sum(axis=1) > 1)):
            kept = self.favoured(np.moveaxis(self.arena.at(trials[rows])[..., self.previous], -1, 0), found[rows])
            order = np.lexsort(np.moveaxis(trials[rows][..., self.dims[::-1]], -1, 0))
            chosen[rows] = order[np.arange(len(rows)), np.take_along_axis(kept, order, axis=1).argmax(axis=1)]
        answers, found = trials[np.arange(len(points)), chosen], found.max(axis=1)
        self._lose(answers[~found])
        return answers, found

    def _each(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        arena, answers, found = self.arena, points.copy(), np.zeros(len(points), dtype=bool)
        last: tuple[np.ndarray, np.ndarray | None] = self.starts[-1], None
        tolerance = self.induction.findings.tolerance
        for row, point in enumerate(points):
            for start, prices in (last, (self.starts[0], None)):
                trial = np.where(arena.owner < 0, point, start)
                answers[row], prices, converged = solve_conditions(arena, trial, arena.free, prices)
                if converged and judge(arena, answers[[row]], tolerance, QUICK._replace(peaks=0)).passed[0]:
                    found[row], last = True, (answers[row], prices)
                    break
        self._lose(answers[~found])
        return answers, found

    def _lose(self, points: np.ndarray) -> None:
        """Record subgames without an answer, but for those that leave the movers nothing feasible."""
        arena, limits = self.arena, self.arena.limits
        if limits and len(points):
            binding = arena.binds(self.dims).max(axis=1)
            points = np.array([restored(arena, point, arena.free, limits.equal, binding) for point in points])
            points = points[(limits.violation(arena.rows(points)) <= limits.slack * SAME / EPS)[:, binding].all(axis=1)]
        if len(points):
            tries = np.where(
                arena.owner < 0, points[:, None], np.vstack([self.starts, arena.scattered(16)[ON_DIAGONAL:]])
            )
            allowed = (replace(arena, limits=None).at(tries)[..., self.movers] > -np.inf).min(axis=2).max(axis=1)
            if allowed.any():
                self.induction.lost.append((self, points[allowed]))

    def equilibria(self, point: np.ndarray) -> Iterator[Outcome]:
        if len(self.movers) > 1 or (self.one_by_one and self.previous):
            choices = self._searched(point)
        else:
            choices = self._replies(point) if self.previous else self._commitments(point)
        for chosen in choices:
            if ways := runaways(self.arena, chosen.point):
                self.induction.ran_away.update(ways)
            elif self.later:
                rivals = np.maximum(chosen.utilities, self._runners_up(chosen.point))
                yield from self.continued(chosen, rivals, 1 if self.later.arena.free.size == 0 else _BY_VALUES)
            else:
                yield chosen

    def _runners_up(self, point: np.ndarray) -> np.ndarray:
        """Each mover's utility at its best deviation on another hill, with the subgame there solved in full."""
        assert self.later
        utilities, dims = np.full(len(self.arena.noise), -np.inf), self.arena.free[:_MOST_SCANNED]
        scan = on_line(self.arena, np.tile(point, (len(dims), 1)), dims, _SCAN._replace(line=65))
        for dim, choices, values in zip(dims, scan.choices[..., 0], scan.values, strict=True):
            choices, first = np.unique(choices, return_index=True)
            sides, player = np.pad(values[first], 1, constant_values=-np.inf), self.arena.owner[dim]
            peak = values[first] > np.maximum(sides[:-2], sides[2:]) + self.arena.rounding(player, values[first])
            peak &= np.abs(choices - point[dim]) > _ELSEWHERE * self.arena.length(point)[dim]
            if peak.any():
                deviation = point.copy()
                deviation[dim] = choices[np.where(peak, values[first], -np.inf).argmax()]
                for outcome in self.later.outcomes(deviation)[:1]:
                    utilities[player] = max(utilities[player], outcome.utilities[player])
        return utilities

    def _commitments(self, point: np.ndarray) -> list[Outcome]:
        """A lone mover's best choices, each with the best utility of all."""
        later, player, arena = self.later, self.movers[0], self.arena.given(point)
        assert later
        effort = _effort_before(later)._replace(slides=FINEST_SLIDES)

        def answer(points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            filled, utilities = self._valued(points, exactly=True)
            whole = self.induction.whole
            unit = np.where(whole.is_free, whole.core, whole.width + 1)
            return np.arcsinh((filled - whole.origin) / unit)[:, later.dims], utilities[:, player]

        best, choices = best_choices(arena, answer, lambda best, own: self.tied(player, best, own), effort)
        utilities = np.where(np.arange(len(arena.noise)) == player, best, -np.inf)
        return [Outcome(choice, utilities, 0.0, plateau) for choice, plateau in choices]

    def _replies(self, point: np.ndarray) -> list[Outcome]:
        """A lone mover's best replies that are best for the last movers: their ends, if those too are indifferent."""
        arena, careful = self.arena, exacting(self.arena)
        # At the very edge of a tie, the quick search and the full one can fall on different sides.
        checked = self._checked(np.vstack([self._reply(point[None], each)[0] for each in (SEARCH, careful)]))
        if not checked:
            return []
        liking = [outcome.utilities[self.previous].sum() for outcome in checked]
        leeway = _BY_VALUES * (arena.noise[self.previous].sum() + SEARCHED_SHARE * abs(max(liking)) / _BY_VALUES)
        apart = arena.distance(checked[0].point, checked[-1].point) > NEAR
        best = checked[int(np.argmax(liking))] if apart else checked[0]

        def as_good(points: np.ndarray) -> list[Outcome]:
            least = best.utilities[self.previous].sum() - leeway
            return [each for each in self._checked(points) if each.utilities[self.previous].sum() >= least]

        corners = np.where(arena.owner < 0, point, [arena.low, arena.high])
        ends = best_replies(arena, corners, self.movers, careful).points
        if arena.distance(*ends) > NEAR and len(found := as_good(ends)) == 2:
            between = np.where(arena.is_free, np.linspace(ends[0], ends[1], 7), ends[0])
            joined = (between[-1] == ends[1]).all() and len(as_good(between)) == len(between)
            return [each._replace(component=0) for each in found] if joined else found
        return as_good(limit_of(arena, best.point, ties=False)[None]) or [best]

    def _checked(self, points: np.ndarray) -> list[Outcome]:
        verdict, utilities = judge(self.arena, points, self.induction.findings.tolerance), self._valued(points)[1]
        return [
            Outcome(points[row], utilities[row], verdict.gains[row].max()) for row in np.flatnonzero(verdict.passed)
        ]

    def _searched(self, point: np.ndarray) -> list[Outcome]:
        """The equilibria of several movers, by the search of any game on intervals."""
        findings, arena = self.induction.findings, self.arena.given(point)
        search = search_for(arena)(arena, findings.tolerance)
        if self.previous:
            search.run()
        else:
            self._search_first(search, arena.inside(start_of(findings, arena)) if findings.start else None)
        self.induction.ran_away |= search.ran_away
        found = [Outcome(a.point, self._valued(a.point[None])[1][0], a.regret, a.component) for a in search.answers]
        if not self.previous:
            return found
        quick = self.play(point[None])
        if quick.utilities.max() > -np.inf and not found:
            found = self._checked(np.where(arena.owner < 0, point, quick.points))
        if not self.one_by_one:
            found += self._along_edges(search.arena, found)
        self._learn(arena, found, quick.utilities[0, self.previous].sum())
        return found

    def _learn(self, arena: Arena, found: list[Outcome], played: float) -> None:
        """From now on, start also at answers that the last movers like better than the one `play` gave."""

        def is_new(point: np.ndarray) -> bool:
            return bool(arena.distance(np.where(arena.owner < 0, point, self.starts), point).min() > NEAR)

        floor = played + SAME * abs(max(played, 0))
        better = [each.point for each in found if each.utilities[self.previous].sum() > floor]
        new = np.array(list(filter(is_new, better)))
        if len(new):
            self.starts = np.vstack([self.starts, new[far_apart(arena, new, _MOST_LEARNED)]])
            self.induction.learned = True

    def _search_first(self, search: Ledger, start: np.ndarray | None) -> None:
        induction = self.induction
        search.most = 1 if induction.find == "one" else search.most
        induction.bounded = induction.findings.evaluate.deadline.remaining() == np.inf
        try:
            search.run(start)
        except Hopeless:
            induction.gave_up = True
        finally:
            induction.bounded = False

    def _along_edges(self, arena: Arena, found: list[Outcome]) -> list[Outcome]:
        """A continuum is listed by its corners, but the last movers may like a point between them best."""
        pairs, between = itertools.combinations(found, 2), []
        edges = ((a.point, b.point) for a, b in pairs if a.component is not None and a.component == b.component)
        for first, last in itertools.islice(edges, _MOST_EDGES):
            ends = arena.at(np.array([first, last]))[:, self.previous].sum(axis=1).max()
            for _ in range(_ZOOMS):
                line, tolerance = np.linspace(first, last, _SAMPLES), self.induction.findings.tolerance
                points, landed = project(arena, line, np.ones(_SAMPLES), tolerance)
                liking = np.where(landed, arena.at(points)[:, self.previous].sum(axis=1), -np.inf)
                best = int(liking.argmax())
                first, last = points[max(best - 1, 0)], points[min(best + 1, _SAMPLES - 1)]
            if liking[best] > ends + SEARCHED_SHARE * abs(ends):
                between += self._checked(points[[best]])
        return between

    def standing(self, point: np.ndarray, utilities: np.ndarray) -> Standing:
        standing = Standing(utilities.copy(), np.ones(len(utilities), dtype=bool), point.copy())
        if self.later and len(self.movers) == 1:
            checked = sorted(self.equilibria(point), key=lambda outcome: -outcome.utilities[self.movers[0]])
            pure = [each for each in checked if not np.isnan(each.point[self.dims]).any()]
            choices = pure or self._commitments(point)
            if choices:
                standing.best[self.movers] = choices[0].utilities[self.movers]
                standing.replies[self.dims] = choices[0].point[self.dims]
        else:
            verdict = judge(self.arena, point[None], self.induction.findings.tolerance, exacting(self.arena))
            standing.best[self.movers] = verdict.replies.best[0, self.movers]
            standing.replies[:] = limit_of(self.arena, verdict.replies.points[0], ties=False)
            standing.content[self.movers] = verdict.content[0, self.movers]
        for player in self.movers if self.later else ():
            standing.content[player] = self.tied(player, standing.best[player], utilities[player], _BY_VALUES / 10)
        return standing


def _effort_before(later: Stage) -> Effort:
    """The most that a lone mover can afford. Where a later answer jumps, it has many peaks of nearly one height."""
    if later.later or len(later.movers) > 1 or not later.arena.source.vectorised:
        return Effort(65, 300, 3) if later.later or later.one_by_one else Effort(513, 1000, 6)
    return Effort(1025 if len(later.arena.free) else 4097, 4000, 48)
