"""Judging points against each player's whole space.

Guarantee: a point passes only if no gain that the scan and its climbs reveal is real.
Cost: for each player and point, a scan of `thorough` effort, and the climbing of any other peaks.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from equilibria.numerics.ranges import EXACT, NEAR, SAME
from equilibria.solvers.continuous.arena import STEP, Arena
from equilibria.solvers.continuous.conditions import projected, unmet
from equilibria.solvers.continuous.effort import Effort, thorough
from equilibria.solvers.continuous.replies import Replies, best_replies
from equilibria.solvers.continuous.samples import extremes_of
from equilibria.solvers.verdict import EPS, SEARCHED_SHARE, Stakes, Tolerance, allowance, caveat, gain_of, magnitude

_RAY = 16  # Nudges each way, by which rounding is measured.
_QUADRATURE = 1e-7  # The share of its range by which a payoff from adaptive quadrature may jitter.


class Judged(NamedTuple):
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
        """For each point, the largest gain as a share of its stakes."""
        stakes = np.fmax(magnitude(self.replies.present, self.replies.best), self.replies.variation)
        return np.where(self.content, 0, self.gains / np.where(stakes < np.inf, stakes, 1)).max(axis=1)

    def notes(self, tolerance: Tolerance, row: int) -> list[str]:
        sizes = magnitude(self.replies.present[row], self.replies.best[row])
        return caveat(tolerance, self.gains[row] * self.content[row], sizes, self.doubtful[row])


def judge(arena: Arena, points: np.ndarray, tolerance: Tolerance, effort: Effort | None = None) -> Judged:
    """What each player could gain by its best deviation from each point, and whether that is real."""
    given, points = points, on_edges(arena, points, tolerance)
    replies = best_replies(arena, points, arena.movers, effort or thorough(arena))
    dust = NEAR * SAME if arena.constraints else EXACT  # One player can take up the rounding of a shared constraint.
    arena = (
        replace(arena, constraints=None) if arena.constraints else arena
    )  # Rounding is measured on both sides of an edge.
    gains, variation = gain_of(replies.best, replies.present), np.fmax(replies.variation, 0)

    def extremes(needed: np.ndarray) -> np.ndarray:
        found = np.stack([replies.best, replies.best])
        if len(rows := np.flatnonzero(needed.any(axis=1))):
            lowest, highest = extremes_of(arena, points[rows])
            found[0, rows] = np.minimum(lowest, np.where(found[0, rows] > -np.inf, found[0, rows], np.inf))
            found[1, rows] = np.maximum(highest, found[1, rows])
        return found

    if (unmeasured := (variation == np.inf) & (gains > 0)).any():  # A finite decision has no nearby choices.
        variation = np.where(unmeasured, np.diff(extremes(unmeasured), axis=0)[0], variation)
    # Where later stages answer, their error is known. Any other is measured below.
    error = arena.rounding(points[:, None], np.arange(arena.players), replies.best) if arena.later else 0
    stakes = Stakes(magnitude(replies.present, replies.best), variation, error)
    if tolerance.given:
        stakes = stakes._replace(extremes=lambda: tuple(extremes(gains > 0)))
    content = gains <= allowance(tolerance, stakes)
    if not content.all():
        # Rounding can explain a gain only up to a share of the whole range, so only those are worth measuring.
        most = Tolerance(SEARCHED_SHARE if arena.cheap else _QUADRATURE, given=True)
        small = gains <= allowance(most, stakes._replace(extremes=lambda: tuple(extremes(~content))))
        unsure = np.argwhere(small & ~content)
        for rows, players in (unsure[part].T for part in arena.batches(len(unsure), 4 * _RAY)):
            own = arena.owner == players[:, None]
            compared = np.stack([points[rows], np.where(own, replies.tops[rows], points[rows])])
            rounded = gains[rows, players] <= _rounding(arena, compared, players)
            content[rows, players] = rounded | _is_dust(arena, compared, players, dust)
    if (doubtful := content & (gains > SAME * stakes.variation) & (gains > error)).any():
        doubtful &= gains > SEARCHED_SHARE * np.diff(extremes(doubtful), axis=0)[0]
    return Judged(given, replies, gains, content, doubtful)


def on_edges(arena: Arena, points: np.ndarray, tolerance: Tolerance) -> np.ndarray:
    """The points, with those that miss a constraint by no more than the tolerance moved onto its edge."""
    if arena.constraints is None or not len(arena.free):
        return points
    leeway = max(tolerance.share, SEARCHED_SHARE) / (64 * EPS)
    if len(rows := np.flatnonzero(unmet(arena, points).any(axis=1) & ~unmet(arena, points, leeway).any(axis=1))):
        points = points.copy()
        points[rows] = projected(arena, points[rows])
    return points


def _is_dust(arena: Arena, compared: np.ndarray, players: np.ndarray, within: float) -> np.ndarray:
    """Whether a gain builds up gradually, over less than a search can place a point. A jump comes all at once."""
    before, halfway, after = arena.at(np.linspace(compared[0], compared[1], 3))[:, np.arange(len(players)), players]
    return (arena.distance(*compared) < within) & (np.abs((halfway - before) / (after - before) - 0.5) < 0.4)


def _rounding(arena: Arena, compared: np.ndarray, players: np.ndarray) -> np.ndarray:
    """How much a gain changes as the two profiles compared are nudged by less than a search can place them.

    The two largest changes along a ray are left out, since they may be jumps,
    and the lesser of two opposite rays leaves out a cliff.
    """
    own = arena.owner == players[:, None]
    heading = arena.continuous * (1.5 + np.sin(1.0 + np.arange(len(arena.owner))) / 2) * arena.length(compared)
    ray = np.outer([-1, 1], np.arange(1, 1 + _RAY))[:, :, None, None, None]

    def gains(nudges: np.ndarray) -> np.ndarray:
        utilities = arena.at(arena.inside(compared + ray * nudges))[..., np.arange(len(players)), players]
        return utilities[:, :, 1] - utilities[:, :, 0]

    # The reply is exact, so it moves only enough to stir its rounding.
    nudges = EXACT * heading * np.stack([np.ones(own.shape), np.where(own, 1e-3, 1)])
    rays = 4 * np.sort(np.abs(np.diff(gains(nudges), axis=1)), axis=1)[:, -3]
    if not arena.cheap:  # Adaptive quadrature errs in steps, which only a longer ray meets.
        rays += np.abs(np.diff(gains(STEP * heading)[:, :8], 6, axis=1)).min(axis=1) / 2
    # A ray that runs into a bound or a forbidden profile says nothing.
    return np.nan_to_num(np.fmin(*np.where((rays > 0) & (rays < np.inf), rays, np.nan)))


def judge_snapped(arena: Arena, points: np.ndarray, tolerance: Tolerance, effort: Effort | None = None) -> Judged:
    """Judges the points as `snapped`, or as they are where that is forbidden or slightly worse.

    If it is much worse, it lies across a jump, and condemns the point. Undercutting a rival by 1e-15
    has no regret that floating point can show, but the tie that it snaps to has.
    """
    exact = snapped(arena, points, ties=not (arena.constraints or arena.is_large))
    verdict = judge(arena, exact, tolerance, effort)
    if verdict.content.all():
        return verdict
    excused = (verdict.misses <= SAME) | (verdict.gains == np.inf).any(axis=1)
    if (again := ~verdict.passed & excused & (verdict.points != points).any(axis=1)).any():
        second = judge(arena, points[again], tolerance, effort)
        for whole, part in zip(_arrays(verdict), _arrays(second), strict=True):
            whole[again] = part
    return verdict


def _arrays(verdict: Judged) -> tuple[np.ndarray, ...]:
    return verdict.points, *verdict.replies, verdict.gains, verdict.content, verdict.doubtful


def snapped(arena: Arena, points: np.ndarray, *, ties: bool = False) -> np.ndarray:
    """The exact value that each coordinate has converged to, if any: a bound, zero, a short decimal, or another's.

    A point stays as it is where snapping would break a constraint.
    """
    flat, free = points.reshape(-1, len(arena.owner)), arena.free
    x, ranges = flat[:, free], arena.ranges(flat, free)
    close = SEARCHED_SHARE * np.minimum(np.abs(x), ranges.length(x)) + EXACT * ranges.length(x)
    places = 5 - np.floor(np.log10(np.abs(x) + 1e-300))
    up, down = 10 ** np.clip([places, -places], 0, 300)
    snap = x
    for exact in np.rint(x * up / down) * down / up, 0 * x, ranges.high, ranges.low:
        snap = np.where((np.abs(exact - x) <= close) & (ranges.inside(exact) == exact), exact, snap)
    for place in range(1, len(free)) if ties else ():
        # Two coordinates have twice the error, and a price war ends some way short of the tie.
        own, others = np.s_[:, place, None], snap[:, :place]
        equal = (
            (np.abs(others - x[own]) <= 30 * close[own]) & (ranges.low[own] <= others) & (others <= ranges.high[own])
        )
        snap[:, place] = np.where(equal.any(axis=1), others[np.arange(len(x)), equal.argmax(axis=1)], snap[:, place])
    moved = flat.copy()
    moved[:, free] = snap + 0.0
    if arena.constraints:
        moved = np.where((unmet(arena, moved) & ~unmet(arena, flat)).any(axis=1, keepdims=True), flat, moved)
    return moved.reshape(points.shape)
