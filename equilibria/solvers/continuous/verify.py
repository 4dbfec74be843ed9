"""Judging points against each player's whole space.

Guarantee: a point passes only if no gain that the scan and its climbs reveal is real.
Cost: for each player and point, a `thorough` scan, and the climbing of any other peaks.
"""

from typing import NamedTuple

import numpy as np

from equilibria.numerics.differences import DIFFERENCE_STEP
from equilibria.numerics.ranges import EXACT, NEAR, SAME, Ranges
from equilibria.solvers.continuous.kkt import projected, unmet
from equilibria.solvers.continuous.problem import Problem
from equilibria.solvers.continuous.replies.best import Replies, best_replies
from equilibria.solvers.continuous.resolution import Resolution, thorough
from equilibria.solvers.continuous.samples import utility_range
from equilibria.solvers.continuous.scaling import CONSTRAINT_ROUNDING
from equilibria.solvers.verdict import SEARCHED_SHARE, Stakes, Tolerance, allowance, caveat, gain_of, magnitude

_NUDGES = 16  # Each way, by which rounding is measured.
_QUADRATURE = 1e-7  # The share of its range by which a payoff from adaptive quadrature may jitter.
_GRADUAL = 0.4  # Halfway along a move, a gain that builds up gradually is within this of half its size.
_SHORT_DIGITS = 6  # Of a decimal that a point is snapped to.
_TIE_REACH = 30  # Times a coordinate's own error: a price war ends some way short of the tie.


class Verdicts(NamedTuple):
    """One row for each point, and one column for each player."""

    points: np.ndarray
    replies: Replies
    gains: np.ndarray
    content: np.ndarray  # Whether the gain is a tie,
    doubtful: np.ndarray  # and if so, only because the payoffs are too coarse to tell.

    @property
    def passed(self) -> np.ndarray:
        return np.asarray(self.content.all(axis=1))

    @property
    def misses(self) -> np.ndarray:
        """For each point, the largest gain as a share of its payoff scale."""
        scale = np.fmax(magnitude(self.replies.present, self.replies.best), self.replies.variation)
        return np.where(self.content, 0, self.gains / np.where(scale < np.inf, scale, 1)).max(axis=1)

    def notes(self, tolerance: Tolerance, row: int) -> list[str]:
        sizes = magnitude(self.replies.present[row], self.replies.best[row])
        return caveat(tolerance, self.gains[row] * self.content[row], sizes, self.doubtful[row])


def judge(problem: Problem, points: np.ndarray, tolerance: Tolerance, resolution: Resolution | None = None) -> Verdicts:
    """What each player could gain by its best deviation from each point, and whether that is real."""
    given, points = points, on_edges(problem, points, tolerance)
    replies = best_replies(problem, points, problem.movers, resolution or thorough(problem))
    gains, variation = gain_of(replies.best, replies.present), np.fmax(replies.variation, 0)

    def extremes(is_needed: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return _extremes(problem.unconstrained, points, replies.best, is_needed)

    if (is_unmeasured := (variation == np.inf) & (gains > 0)).any():  # A finite decision has no nearby choices.
        variation = np.where(is_unmeasured, np.ptp(extremes(is_unmeasured), axis=0), variation)
    # Where later stages answer, their error is known. Any other is measured below.
    error = problem.rounding(points[:, None], np.arange(problem.players), replies.best) if problem.later else 0
    stakes = Stakes(magnitude(replies.present, replies.best), variation, error)
    if tolerance.given:
        stakes = stakes._replace(extremes=lambda: extremes(gains > 0))
    content = gains <= allowance(tolerance, stakes)
    if not content.all():
        # Rounding can explain a gain only up to a share of the whole range, so only those are worth measuring.
        most = Tolerance(SEARCHED_SHARE if problem.is_cheap else _QUADRATURE, given=True)
        is_small = gains <= allowance(most, stakes._replace(extremes=lambda: extremes(~content)))
        content |= _is_mere_error(problem, points, replies, is_small & ~content)
    if (doubtful := content & (gains > SAME * stakes.variation) & (gains > error)).any():
        doubtful &= gains > SEARCHED_SHARE * np.ptp(extremes(doubtful), axis=0)
    return Verdicts(given, replies, gains, content, doubtful)


def _extremes(
    problem: Problem, points: np.ndarray, best: np.ndarray, is_needed: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Each player's least and greatest utility in the game, in the rows that need them."""
    lowest, highest = best.copy(), best.copy()
    if len(rows := np.flatnonzero(is_needed.any(axis=1))):
        least, most = utility_range(problem, points[rows])
        lowest[rows] = np.minimum(least, np.where(best[rows] > -np.inf, best[rows], np.inf))
        highest[rows] = np.maximum(most, best[rows])
    return lowest, highest


def on_edges(problem: Problem, points: np.ndarray, tolerance: Tolerance) -> np.ndarray:
    """The points, with those that miss a constraint by no more than the tolerance moved onto its edge."""
    if problem.constraints is None or not len(problem.variables):
        return points
    leeway = max(tolerance.share, SEARCHED_SHARE) / CONSTRAINT_ROUNDING
    if len(rows := np.flatnonzero(unmet(problem, points).any(axis=1) & ~unmet(problem, points, leeway).any(axis=1))):
        points = points.copy()
        points[rows] = projected(problem, points[rows])
    return points


def _is_mere_error(problem: Problem, points: np.ndarray, replies: Replies, is_wanted: np.ndarray) -> np.ndarray:
    """Whether a gain comes from the payoff's rounding, or from how finely a search can place a point."""
    placement = NEAR * SAME if problem.constraints else EXACT  # One player can take up a shared constraint's rounding.
    problem = problem.unconstrained  # Rounding is measured on both sides of an edge.
    is_error, tasks = np.zeros(is_wanted.shape, dtype=bool), np.argwhere(is_wanted)
    for run in problem.batches(len(tasks), 4 * _NUDGES):
        rows, players = tasks[run].T
        deviations = np.where(problem.owner == players[:, None], replies.tops[rows], points[rows])
        compared, gains = np.stack([points[rows], deviations]), (replies.best - replies.present)[rows, players]
        is_misplaced = (problem.distance(*compared) < placement) & _is_gradual(problem, compared, players)
        is_error[rows, players] = is_misplaced | (gains <= _measured_rounding(problem, compared, players))
    return is_error


def _is_gradual(problem: Problem, compared: np.ndarray, players: np.ndarray) -> np.ndarray:
    """A jump comes all at once."""
    before, halfway, after = problem.at(np.linspace(compared[0], compared[1], 3))[:, np.arange(len(players)), players]
    return np.asarray(np.abs((halfway - before) / (after - before) - 0.5) < _GRADUAL)


def _measured_rounding(problem: Problem, compared: np.ndarray, players: np.ndarray) -> np.ndarray:
    """How much a gain changes as the two profiles compared are nudged by less than a search can place them.

    The two largest changes along a ray are left out, since they may be jumps,
    and the lesser of two opposite rays leaves out a cliff.
    """
    is_own = problem.owner == players[:, None]
    uneven = 1.5 + np.sin(1.0 + np.arange(len(problem.owner))) / 2
    heading = problem.is_interval * uneven * problem.step_scale(compared)
    ray = np.outer([-1, 1], np.arange(1, 1 + _NUDGES))[:, :, None, None, None]

    def gains(nudges: np.ndarray) -> np.ndarray:
        utilities = problem.at(problem.inside(compared + ray * nudges))[..., np.arange(len(players)), players]
        return utilities[:, :, 1] - utilities[:, :, 0]

    # The reply is exact, so it moves only enough to stir its rounding.
    nudges = EXACT * heading * np.stack([np.ones(is_own.shape), np.where(is_own, NEAR, 1)])
    rays = 4 * np.sort(np.abs(np.diff(gains(nudges), axis=1)), axis=1)[:, -3]
    if not problem.is_cheap:  # Adaptive quadrature errs in steps, which only a longer ray meets.
        rays += np.abs(np.diff(gains(DIFFERENCE_STEP * heading)[:, :8], 6, axis=1)).min(axis=1) / 2
    # A ray that runs into a bound or a forbidden profile says nothing.
    return np.nan_to_num(np.fmin(*np.where((rays > 0) & (rays < np.inf), rays, np.nan)))


def judge_snapped(
    problem: Problem, points: np.ndarray, tolerance: Tolerance, resolution: Resolution | None = None
) -> Verdicts:
    """Judges the points as `snapped`, or as they are where that is forbidden or slightly worse.

    If it is much worse, it lies across a jump, and condemns the point. Undercutting a rival by 1e-15
    has no regret that floating point can show, but the tie that it snaps to has.
    """
    verdict = judge(problem, snapped(problem, points, ties=problem.has_lattices), tolerance, resolution)
    if verdict.content.all():
        return verdict
    is_excused = (verdict.misses <= SAME) | (verdict.gains == np.inf).any(axis=1)
    if problem.later:  # An offer lies on the very edge of what is accepted, and snapping may tip it over.
        is_excused |= (_equal_pairs(problem, points) == _equal_pairs(problem, verdict.points)).all(axis=(1, 2))
    if (again := ~verdict.passed & is_excused & (verdict.points != points).any(axis=1)).any():
        second = judge(problem, points[again], tolerance, resolution)
        for whole, part in zip(_arrays(verdict), _arrays(second), strict=True):
            whole[again] = part
    return verdict


def _equal_pairs(problem: Problem, points: np.ndarray) -> np.ndarray:
    x = points[:, problem.variables]
    return np.asarray(x[:, :, None] == x[:, None])


def _arrays(verdict: Verdicts) -> tuple[np.ndarray, ...]:
    return verdict.points, *verdict.replies, verdict.gains, verdict.content, verdict.doubtful


def snapped(problem: Problem, points: np.ndarray, *, ties: bool = False) -> np.ndarray:
    """The exact value that each coordinate has converged to, if any: a bound, zero, a short decimal, or another's.

    A point stays as it is where snapping would break a constraint.
    """
    flat = points.reshape(-1, len(problem.owner))
    x, ranges = flat[:, problem.variables], problem.ranges(flat, problem.variables)
    step_scale = ranges.step_scale(x)
    error = SEARCHED_SHARE * np.minimum(np.abs(x), step_scale) + EXACT * step_scale
    places = _SHORT_DIGITS - 1 - np.floor(np.log10(np.abs(x) + 1e-300))
    up, down = 10 ** np.clip([places, -places], 0, 300)
    exact = x
    for value in np.rint(x * up / down) * down / up, 0 * x, ranges.high, ranges.low:
        exact = np.where((np.abs(value - x) <= error) & (ranges.inside(value) == value), value, exact)
    moved = flat.copy()
    moved[:, problem.variables] = (_onto_ties(exact, x, _TIE_REACH * error, ranges) if ties else exact) + 0.0
    if problem.constraints:
        breaks = (unmet(problem, moved) & ~unmet(problem, flat)).any(axis=1, keepdims=True)
        moved = np.where(breaks, flat, moved)
    return moved.reshape(points.shape)


def _onto_ties(exact: np.ndarray, x: np.ndarray, reach: np.ndarray, ranges: Ranges) -> np.ndarray:
    """Each coordinate takes the first earlier one's value that is within its reach."""
    exact = exact.copy()
    for place in range(1, x.shape[1]):
        column, earlier = np.s_[:, place, None], exact[:, :place]
        is_allowed = (ranges.low[column] <= earlier) & (earlier <= ranges.high[column])
        is_equal = is_allowed & (np.abs(earlier - x[column]) <= reach[column])
        first = earlier[np.arange(len(x)), is_equal.argmax(axis=1)]
        exact[:, place] = np.where(is_equal.any(axis=1), first, exact[:, place])
    return exact
