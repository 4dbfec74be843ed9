"""One answer to each of many subgames on intervals, by a coarse but global search.

A lone mover takes its best reply. Several go through the `pipeline`, from the crossings of a small lattice.

Guarantee: each answer is a best reply on a scan of each mover's whole range, and ties go the last movers' way.
Several movers may have an equilibrium that the starts miss, and that the last movers would like better.
Cost: some tens of utilities a subgame for one mover, and one or two hundred for two.
"""

from collections.abc import Generator
from functools import partial
from typing import NamedTuple

import numpy as np

from equilibria.numerics.differences import CLEAR
from equilibria.numerics.ranges import NEAR, SAME, pairs, ranks
from equilibria.solvers.continuous import local
from equilibria.solvers.continuous.fixed_point import fixed_point
from equilibria.solvers.continuous.kkt import ROUNDS_FROM_NEARBY, projected, solve_kkt, tilted
from equilibria.solvers.continuous.later import Played, Status, combined
from equilibria.solvers.continuous.lattice import grid_search
from equilibria.solvers.continuous.pipeline import Candidates, Source, Starts, Step, finished, together
from equilibria.solvers.continuous.problem import Problem
from equilibria.solvers.continuous.replies.best import Replies, best_replies, steadied
from equilibria.solvers.continuous.resolution import Resolution
from equilibria.solvers.continuous.samples import axes_of, scatter
from equilibria.solvers.continuous.starts import on_other_peaks, replied
from equilibria.solvers.continuous.verify import on_edges
from equilibria.solvers.stages.stage import Continuations, Stage, joined
from equilibria.solvers.verdict import gain_of

_NEWTON_STEPS = 5  # Of the pipeline. Each tries one more of a subgame's crossings than the last.
_TILTED_STEPS = 2  # The first so many also look along a continuum.
_ROUNDS_IN_SUBGAME = 2 * ROUNDS_FROM_NEARBY
_CELLS_EXPLAINED = 1.5  # A point that has been tried explains the starts within so many cells of it.
_MOST_WITH_CORNERS = 8  # Decisions, up to which a subgame without a lattice also starts from two corners.


def lone_answers(stage: Stage, games: np.ndarray, resolution: Resolution) -> Replies:
    """The best replies of movers who have no rivals. A utility is −inf where there is none."""
    problem, movers = stage.problem, stage.movers
    replies = best_replies(problem, games, movers, resolution)
    is_open = replies.ties_matter.any(axis=1) & (replies.best[:, movers].min(axis=1) > -np.inf)
    if problem.leaders and len(rows := np.flatnonzero(is_open)):
        swayed = best_replies(tilted(problem), games[rows], movers, resolution).points
        swayed = _untilted(problem, swayed, replies.points[rows])
        before, after = problem.at(np.stack([replies.points[rows], swayed]))
        is_better = np.all([stage.tied(swayed, p, replies.best[rows, p], after[:, p]) for p in movers], axis=0)
        is_better &= problem.leaders_utility(after.T) > problem.leaders_utility(before.T)
        replies.points[rows[is_better]] = swayed[is_better]
        replies.status[rows, movers[0]] |= Status.TIED
    return replies


def _untilted(problem: Problem, points: np.ndarray, exact: np.ndarray) -> np.ndarray:
    """Points of a tilted problem, less the tilt's slight pull on the decisions that were not tied."""
    points = steadied(problem, points, exact)
    reached = solve_kkt(problem, points, problem.variables, ROUNDS_FROM_NEARBY)
    return np.where((reached.converged & (problem.distance(reached.x, points) < NEAR))[:, None], reached.x, points)


def rival_answers(stage: Stage, games: np.ndarray, resolution: Resolution) -> Continuations:
    """Equilibria of several movers, in no order. Starts go first that the last movers would like best."""
    starts = _first_starts(stage.problem, games, resolution)
    starts = starts.only(np.lexsort((-starts.upper_bound, starts.game)))
    steps = [Step([partial(_next_starts, count + 1), _suggested], [_by_newton]) for count in range(_NEWTON_STEPS)]
    steps.append(Step([_at_kinks], [_by_broyden]))
    return finished(steps, _Subgames.empty(stage, games, resolution, starts)).found


def _first_starts(problem: Problem, games: np.ndarray, resolution: Resolution) -> Starts:
    """The crossings of a lattice. Without any, the middle after a round of replies and, for a few, two corners."""
    parts, rest = [], np.arange(len(games))
    if problem.has_lattices and (ticks := axes_of(problem, games, problem.owned, resolution.box)):
        parts.append(grid_search(problem, games, ticks).starts())
        rest = np.setdiff1d(rest, parts[0].game)
    if len(rest):
        points = scatter(problem, 3 if len(problem.owned) <= _MOST_WITH_CORNERS else 1, games[rest])
        points[:, 0] = replied(problem, points[:, 0], resolution._replace(peaks=0))
        points = _defined(problem, points)
        parts.append(
            Starts.at(points.reshape(-1, games.shape[1]), Source.A_SCATTERED_POINT, game=rest.repeat(points.shape[1]))
        )
    return together(*parts)


def _defined(problem: Problem, points: np.ndarray) -> np.ndarray:
    """Newton's method can start beyond a constraint, unless the payoffs are undefined there."""
    if not problem.constraints or problem.later:
        return points
    flat = points.reshape(-1, points.shape[-1]).copy()
    if len(rows := np.flatnonzero(problem.unconstrained.at(flat)[:, problem.movers].min(axis=1) == -np.inf)):
        flat[rows] = projected(problem, flat[rows])
    return flat.reshape(points.shape)


class _Subgames(NamedTuple):
    """The record of the search.

    Attributes:
        first: The best start of each subgame.
        waiting: Those that have not been tried, and may still lead to something better.
        failed: Those from which Newton's method got nowhere.
        suggested: The starts that the last checks have given.
        checked: The points that have been, of which some were `found` to be equilibria.
        best: What the last movers get from their favourite among those, in each subgame.
    """

    stage: Stage
    games: np.ndarray
    resolution: Resolution
    first: Starts
    waiting: Starts
    failed: Starts
    suggested: Starts
    checked: Starts
    found: Continuations
    best: np.ndarray
    steps: int = 0

    @classmethod
    def empty(cls, stage: Stage, games: np.ndarray, resolution: Resolution, starts: Starts) -> "_Subgames":
        none, first = starts.only([]), starts.only(ranks(starts.game) == 0)
        found = Continuations(none.game, Played.unanswered(games[:0], stage.problem.players))
        return cls(stage, games, resolution, first, starts, none, none, none, found, np.full(len(games), -np.inf))

    def unexplained(self, starts: Starts) -> Starts:
        """Those that may lead to something better than an equilibrium beside them."""
        starts = starts.only(starts.upper_bound > self.best[starts.game])
        return _apart(self.stage.problem, starts, self.found.played.points, self.found.subgame)

    def verify(self, candidates: Candidates) -> Generator["_Subgames", None, "_Subgames"]:
        problem, tried = self.stage.problem, candidates.starts
        is_failure = ~candidates.is_worth_checking & (tried.source != Source.AN_EARLIER_CHECK)
        record = self._replace(failed=together(self.failed, tried.only(is_failure)), suggested=tried.only([]))
        candidates = candidates.only(candidates.is_worth_checking)
        if len((candidates := candidates.only(self._is_new(candidates))).points):
            record = record._with_checked(candidates)
        waiting = self.waiting.only(self.waiting.upper_bound > record.best[self.waiting.game])
        waiting = _apart(problem, waiting, record.checked.points, record.checked.game)
        yield (
            record := record._replace(waiting=_apart(problem, waiting, tried.points, tried.game), steps=self.steps + 1)
        )
        return record

    def _is_new(self, candidates: Candidates) -> np.ndarray:
        points, game, known = candidates.points, candidates.starts.game, self.checked.size
        new, other = pairs(game, np.append(self.checked.game, game))
        new, other = new[other < new + known], other[other < new + known]
        problem, first, second = self.stage.problem, points[new], np.vstack([self.checked.points, points])[other]
        low, high = problem.by_set(problem.low, first), problem.by_set(problem.high, first)
        # A payoff may jump at a bound, as by a fixed cost, so a point on it is not the same as one beside it.
        is_as_bound = ((first == low) == (second == low)) & ((first == high) == (second == high))
        is_same = (problem.distance(first, second) < SAME) & is_as_bound[:, problem.variables].all(axis=1)
        return np.bincount(new[is_same], minlength=len(game)) == 0

    def _with_checked(self, candidates: Candidates) -> "_Subgames":
        """Only a point at a jump or a kink gets more than rounding, or earlier movers would go to the edge of that."""
        stage, problem, game = self.stage, self.stage.problem, candidates.starts.game
        is_rough = candidates.method != local.NEWTON
        resolution = self.resolution._replace(places_top=False, closes_in=is_rough or self.resolution.closes_in)
        points = on_edges(problem, candidates.points, stage.game.tolerance)
        replies = best_replies(problem, points, problem.movers, resolution)
        passed = np.asarray(stage.content(points, replies, SAME / CLEAR * is_rough).all(axis=1))
        played = stage.after(points[passed])
        played = played._replace(status=played.status | combined(replies.status[passed]))
        best = self.best.copy()
        np.maximum.at(best, game[passed], np.nan_to_num(problem.leaders_utility(played.utilities.T)))
        may_slide = passed & ~candidates.is_regular & (self.steps < _TILTED_STEPS)
        return self._replace(
            checked=together(self.checked, candidates.starts._replace(points=candidates.points)),
            found=joined([self.found, Continuations(game[passed], played)]),
            suggested=self.suggested if is_rough else self._suggestions(points, game, replies, passed, may_slide),
            best=best,
        )

    def _suggestions(
        self, points: np.ndarray, game: np.ndarray, replies: Replies, passed: np.ndarray, may_slide: np.ndarray
    ) -> Starts:
        problem = self.stage.problem
        # Where the check failed, the mover who gains most moves.
        moves = problem.owner == np.nan_to_num(gain_of(replies.best, replies.present)).argmax(axis=1)[:, None]
        parts = [
            Starts.at(np.where(moves, replies.points, points)[~passed], Source.AN_EARLIER_CHECK, game=game[~passed])
        ]
        if len(rows := np.flatnonzero(passed & ~replies.is_single_peak.all(axis=1))) and not problem.is_large:
            others, source = on_other_peaks(problem, points[rows], self.resolution._replace(peaks=1))
            parts.append(Starts.at(others, Source.AN_EARLIER_CHECK, game=game[rows[source]]))
        if len(rows := np.flatnonzero(may_slide)):  # Of a continuum, the last movers may like another point.
            slid = solve_kkt(tilted(problem), points[rows], problem.variables, _ROUNDS_IN_SUBGAME).x
            parts.append(Starts.at(slid, Source.AN_EARLIER_CHECK, game=game[rows]))
        return together(*parts)


def _apart(problem: Problem, starts: Starts, points: np.ndarray, game: np.ndarray) -> Starts:
    """The starts that have none of their game's points beside them. Any at all explains one that has no cell."""
    if not starts.size:
        return starts
    start, point = pairs(starts.game, game)
    for dim in problem.owned.tolist():
        is_beside = (
            np.abs(starts.points[start, dim] - points[point, dim]) <= _CELLS_EXPLAINED * starts.cells[start, dim]
        )
        start, point = start[is_beside], point[is_beside]
    return starts.only(np.bincount(start, minlength=starts.size) == 0)


def _next_starts(count: int, record: _Subgames) -> Starts:
    waiting = record.waiting
    return waiting.only((ranks(waiting.game) < count) | (waiting.upper_bound == np.inf)) if waiting.size else waiting


def _suggested(record: _Subgames) -> Starts:
    return record.suggested


def _at_kinks(record: _Subgames) -> Starts:
    """One start for each subgame in which a kink may hide the only answer, or a better one."""
    starts = together(record.unexplained(record.failed), record.first.only(record.best[record.first.game] == -np.inf))
    return starts.only(ranks(starts.game) == 0) if starts.size else starts


def _by_newton(record: _Subgames, starts: Starts) -> Candidates:
    return local.by_newton(record.stage.problem, starts, _ROUNDS_IN_SUBGAME)


def _by_broyden(record: _Subgames, starts: Starts) -> Candidates:
    resolution = record.resolution._replace(is_sparse=False)
    reached = fixed_point(record.stage.problem, starts.points, nearby=True, resolution=resolution)
    return local.by_broyden(starts, reached, reached.found)
