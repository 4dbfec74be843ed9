"""Step 3, verify: the verdict on points, against each player's whole space.

Guarantee: a point passes only if no gain that the scan and its climbs reveal is real.
Cost: for each player and point, a scan of `thorough` effort, and the climbing of any other peaks.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from equilibria.solvers.continuous.arena import STEP, Arena
from equilibria.solvers.continuous.feasible import lenient
from equilibria.solvers.continuous.peaks import Effort
from equilibria.solvers.continuous.replies import Replies, best_replies
from equilibria.solvers.verdict import SEARCHED_SHARE, Stakes, Tolerance, allowance, caveat, gain_of, magnitude

QUICK = Effort(33, 300, 2, polish=False)
PLAIN = Effort(513, 4000, 4, polish=False)  # Enough where it shows a single peak.
FINEST_SLIDES = 12  # Enough to place the edge of a plateau to its last digits.
_SCANNED = 60_000  # Points on all of a game's lines together, beyond which each gets fewer.
_READ = 20_000_000  # The same for the coordinates of those points, in a very large game.
_LEAST_LINE = 65
_RAY = 16  # Nudges each way, by which rounding is measured.
_PLACED = 1e-11  # How finely a search places a point, in lengths.
_QUADRATURE = 1e-7  # The share of its range by which a payoff from adaptive quadrature may jitter.
_JUMP = 1e-6  # A gain above this share of the stakes cannot come from moving a point by its last digits.


class Verdict(NamedTuple):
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


def thorough(arena: Arena) -> Effort:
    line, box = (4097, 20_000) if arena.cheap else (1025, 4000)
    size = max(len(arena.free), 1)
    line = min(line, max(_SCANNED // size, PLAIN.line), max(_READ // size**2, _LEAST_LINE))
    return Effort(line | 1, box, 8, polish=False)


def exacting(arena: Arena) -> Effort:
    """Thorough, and placing each reply exactly, for where the reply is itself an answer."""
    return thorough(arena)._replace(polish=True, slides=FINEST_SLIDES)


def judge(arena: Arena, points: np.ndarray, tolerance: Tolerance, effort: Effort | None = None) -> Verdict:
    """What each player could gain by its best deviation from each point, and whether that is real."""
    if arena.limits and len(points) > 1:
        return _stacked([judge(arena, point[None], tolerance, effort) for point in points], points)
    if arena.limits:
        arena = lenient(arena, points[0], max(tolerance.share, SEARCHED_SHARE))
    replies = best_replies(arena, points, arena.movers, effort or thorough(arena))
    arena = replace(arena, limits=None) if arena.limits else arena  # Rounding is measured on both sides of an edge.
    gains = gain_of(replies.best, replies.present)
    variation = np.fmax(replies.variation, 0)
    if (unmeasured := (variation == np.inf) & (gains > 0)).any():  # A finite decision has no nearby choices.
        variation = np.where(unmeasured, _range(arena, replies), variation)
    stakes = Stakes(magnitude(replies.present, replies.best), variation)
    if tolerance.given:
        stakes = stakes._replace(extremes=lambda: _extremes(arena, replies))
    content = gains <= allowance(tolerance, stakes)
    if not content.all():
        # Rounding can explain a gain only up to a share of the whole range, so only those are worth measuring.
        most = Tolerance(SEARCHED_SHARE if arena.cheap else _QUADRATURE, given=True)
        small = gains <= allowance(most, stakes._replace(extremes=lambda: _extremes(arena, replies)))
        unsure = np.argwhere(small & ~content)
        for rows, players in (unsure[part].T for part in arena.batches(len(unsure), 4 * _RAY)):
            own = arena.owner == players[:, None]
            compared = np.stack([points[rows], np.where(own, replies.tops[rows], points[rows])])
            rounded = gains[rows, players] <= _rounding(arena, compared, players)
            content[rows, players] = rounded | _is_dust(arena, compared, players)
    if (doubtful := content & (gains > _JUMP * stakes.variation)).any():
        doubtful &= gains > SEARCHED_SHARE * _range(arena, replies)
    return Verdict(points, replies, gains, content, doubtful)


def _stacked(verdicts: list[Verdict], points: np.ndarray) -> Verdict:
    replies = Replies(*map(np.concatenate, zip(*(verdict.replies for verdict in verdicts), strict=True)))
    return Verdict(points, replies, *map(np.concatenate, zip(*(verdict[2:] for verdict in verdicts), strict=True)))


def _extremes(arena: Arena, replies: Replies) -> tuple[np.ndarray, np.ndarray]:
    lowest, highest = arena.extremes
    return np.minimum(lowest, np.where(replies.best > -np.inf, replies.best, np.inf)), np.maximum(highest, replies.best)


def _range(arena: Arena, replies: Replies) -> np.ndarray:
    lowest, highest = _extremes(arena, replies)
    return highest - lowest


def _is_dust(arena: Arena, compared: np.ndarray, players: np.ndarray) -> np.ndarray:
    """Whether a gain builds up gradually, over less than a search can place a point. A jump comes all at once."""
    before, halfway, after = arena.at(np.linspace(compared[0], compared[1], 3))[:, np.arange(len(players)), players]
    return (arena.distance(*compared) < _PLACED) & (np.abs((halfway - before) / (after - before) - 0.5) < 0.4)


def _rounding(arena: Arena, compared: np.ndarray, players: np.ndarray) -> np.ndarray:
    """How much a gain changes as the two profiles compared are nudged by less than a search can place them.

    The two largest changes along a ray are left out, since they may be jumps,
    and the lesser of two opposite rays leaves out a cliff.
    """
    own = arena.owner == players[:, None]
    heading = arena.continuous * (1.5 + np.sin(1.0 + np.arange(len(arena.low))) / 2) * arena.length(compared)
    ray = np.outer([-1, 1], np.arange(1, 1 + _RAY))[:, :, None, None, None]

    def gains(nudges: np.ndarray) -> np.ndarray:
        utilities = arena.at(arena.inside(compared + ray * nudges))[..., np.arange(len(players)), players]
        return utilities[:, :, 1] - utilities[:, :, 0]

    # The reply is exact, so it moves only enough to stir its rounding.
    nudges = _PLACED * heading * np.stack([np.ones(own.shape), np.where(own, 1e-3, 1)])
    rays = 4 * np.sort(np.abs(np.diff(gains(nudges), axis=1)), axis=1)[:, -3]
    if not arena.cheap:  # Adaptive quadrature errs in steps, which only a longer ray meets.
        rays += np.abs(np.diff(gains(STEP * heading)[:, :8], 6, axis=1)).min(axis=1) / 2
    # A ray that runs into a bound or a forbidden profile says nothing.
    return np.nan_to_num(np.fmin(*np.where((rays > 0) & (rays < np.inf), rays, np.nan)))


def at_limits(arena: Arena, points: np.ndarray, tolerance: Tolerance, effort: Effort | None = None) -> Verdict:
    """The verdict on the points' limits, or on a point itself where its limit is forbidden or slightly worse.

    A limit that is much worse lies across a jump, and condemns the point. Undercutting a rival by 1e-15
    has no regret that floating point can show, but its limit, the tie, has.
    """
    exact = np.array([limit_of(arena, point) for point in points]).reshape(points.shape)
    verdict = judge(arena, exact, tolerance, effort)
    if verdict.content.all():
        return verdict
    excused = (verdict.misses <= _JUMP) | (verdict.gains == np.inf).any(axis=1)
    if (again := ~verdict.passed & excused & (verdict.points != points).any(axis=1)).any():
        second = judge(arena, points[again], tolerance, effort)
        for whole, part in zip(_arrays(verdict), _arrays(second), strict=True):
            whole[again] = part
    return verdict


def _arrays(verdict: Verdict) -> tuple[np.ndarray, ...]:
    return verdict.points, *verdict.replies, verdict.gains, verdict.content, verdict.doubtful


def limit_of(arena: Arena, point: np.ndarray, *, ties: bool = True) -> np.ndarray:
    """The exact value that each coordinate has converged to, if any: another's, a bound, zero, a short decimal."""
    limit, lengths, settled = point.copy(), arena.length(point).tolist(), list[float]()
    for dim in arena.free.tolist():
        x, low, high = float(point[dim]), float(arena.low[dim]), float(arena.high[dim])
        close = SEARCHED_SHARE * min(abs(x), lengths[dim]) + _PLACED * lengths[dim]
        # Two coordinates have twice the error, and a price war ends some way short of the tie.
        targets = [(other, 30 * close) for other in settled] if ties else []
        targets += [(exact, close) for exact in (low, high, 0.0, float(f"{x:.6g}"))]
        limit[dim] = value = next((t for t, within in targets if abs(t - x) <= within and low <= t <= high), x)
        settled.append(value)
    return limit
