"""Local maxima from values alone, for many starts at once, so that kinks and jumps do no harm.

Each method keeps the best point seen, and stops where values differ by their rounding alone.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from equilibria.numerics.differences import CLEAR, derivatives, is_kinked, top_of_curve
from equilibria.numerics.ranges import last_digit

_REACH = 8  # Samples on each side of a bracket's centre, and so the factor by which it shrinks.
_FAN = np.arange(-_REACH, _REACH + 1) / _REACH
_MOST_ZOOMS = 60  # Enough to go from the widest bracket to the last digit twice.
_MOST_IDLE_ROUNDS = 25  # Rounds without progress, after which a cloud is given up.


class Hills(NamedTuple):
    """Functions to climb, one for each start. Callables take the numbers of the starts in question first."""

    height: Callable[[np.ndarray, np.ndarray], np.ndarray]  # From points [n, m, k] to values [n, m].
    rounding: Callable[[np.ndarray, np.ndarray], np.ndarray]  # From values [n] to their errors.
    low: np.ndarray
    high: np.ndarray
    step_scale: np.ndarray
    finest: float = 0  # In step scales: how finely a jump need be placed, if not to its last digits.
    onto: Callable[[np.ndarray, np.ndarray], np.ndarray] | None = None  # Moves points onto a surface that they keep to.


def climb(hills: Hills, starts: np.ndarray, radius: np.ndarray, *, exactly: bool = False) -> tuple[np.ndarray, ...]:
    """The best point near each start [n, k], and its value. `radius` [n, k] is where to look first.

    Values place the top of a ridge to only half their digits. In a plane, it can be placed `exactly`.
    """
    if starts.shape[1] == 1 and not hills.onto:
        tops, values = _zoom(hills, starts[:, 0].copy(), radius[:, 0].copy())
        return tops[:, None], values
    return (_ridge if exactly and starts.shape[1] == 2 and not hills.onto else _cloud)(hills, starts.copy(), radius)


def _zoom(hills: Hills, best: np.ndarray, radius: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Sample a bracket, and shrink it about its best sample, or about the top of a shape that the samples fit."""
    centre, values, fitted = best.copy(), np.full(len(best), -np.inf), np.zeros(len(best), dtype=bool)
    active, stayed, safe = np.arange(len(best)), np.zeros(len(best)), radius.copy()
    for _ in range(_MOST_ZOOMS):
        if not len(active):
            break
        rows, spacing = np.arange(len(active)), radius[active] / _REACH
        low, high, step_scale = hills.low[active], hills.high[active], hills.step_scale[active, 0]
        wanted = np.column_stack([centre[active, None] + radius[active, None] * _FAN, best[active]])
        points = np.minimum(np.maximum(wanted, low), high)
        sampled = hills.height(active, points[..., None])
        top = sampled.max(axis=1)
        rounding = hills.rounding(active, top)
        # Values place a peak no better than their rounding allows, so a tie keeps the centre.
        kept = sampled[:, _REACH] >= top - rounding * fitted[active]
        choice = np.where(kept, _REACH, sampled.argmax(axis=1))
        chosen = points[rows, choice]
        # Where the best is the outermost sample, the top lies further on.
        beyond = (choice % (2 * _REACH) == 0) & (chosen > low[:, 0]) & (chosen < high[:, 0])
        beyond &= top > np.maximum(values[active], sampled[:, _REACH]) + rounding
        best[active], values[active] = chosen, top
        around = rows, np.clip(choice + np.arange(-4, 5)[:, None], 0, 2 * _REACH)
        even = (np.abs(choice - _REACH) <= _REACH - 4) & (points == wanted)[around].all(axis=0)
        shift = np.where(even, _top_of_fit(sampled[around] - top, rounding), np.nan)
        # A start on the very edge of a jump stays the best in every round, so rounds are skipped while it seems so.
        drops = np.diff(sampled[:, _REACH - 2 : _REACH + 3], axis=1) * [1, 1, -1, -1]
        on_edge = kept & (
            drops[:, 1:3].max(axis=1) > _REACH * np.abs(np.nan_to_num(drops[:, ::3])).max(axis=1) + rounding
        )
        hasty = (radius[active] < safe[active]) & ~on_edge
        done = (kept & fitted[active]) | ~(top - sampled.min(axis=1) > rounding)
        done = (done | (spacing < last_digit(chosen, step_scale) + hills.finest * step_scale)) & ~hasty
        fitted[active] = fits = (np.abs(shift) <= 1) & ~hasty
        centre[active] = chosen + np.where(fits, shift, 0) * spacing
        stayed[active] = np.where(hasty, -np.inf, np.where(on_edge, stayed[active] + 1, np.minimum(stayed[active], 0)))
        safe[active] = np.where(hasty, safe[active], np.where(beyond, 4 * radius[active], spacing))
        radius[active] = np.where(stayed[active] > 1, spacing / _REACH**5, safe[active])
        active = active[~done]
    return best, values


def _top_of_fit(nine: np.ndarray, rounding: np.ndarray) -> np.ndarray:
    """From the middle of nine even samples to their top, if they show two parabolas or a clean peak; else NaN."""
    _, bend, skew, tail = found = derivatives(nine[2:7])
    top = np.where(~is_kinked(found, rounding) & (bend < -CLEAR * rounding), top_of_curve(found), np.nan)
    # A kink just within the outermost of the five shows more in the fourth difference than in the third.
    if len(rows := np.flatnonzero(np.isnan(top) | (np.abs(tail) > np.abs(skew) + 8 * rounding))):
        exact = _top_of_parabolas(nine[:, rows], rounding[rows])
        top[rows] = np.where(np.isnan(exact), top[rows], exact)
    return top


def _top_of_parabolas(nine: np.ndarray, rounding: np.ndarray) -> np.ndarray:
    # Each side by its value, its slope away from the middle and its curvature, at the middle.
    first, second, third, fourth = np.stack([nine[3::-1], nine[5:]], axis=1)
    curve = first - 2 * second + third
    exact = np.abs(second - 2 * third + fourth - curve) <= 4 * rounding
    if not exact.any():
        return np.nan * rounding
    level, outward = 3 * (first - second) + third, second - first - 1.5 * curve
    gap, turn, twist = level[0] - level[1], -outward[0] - outward[1], curve[0] - curve[1]
    kink = -2 * gap / (turn + np.sqrt(turn**2 - 2 * twist * gap))
    kink = np.where(exact.all(axis=0) & (turn > CLEAR * rounding), kink, np.nan)
    # A top may lie just short of a kink, where no even stencil fits. Then its own side's parabola places it.
    vertex = -outward / curve
    on_own_side = (vertex > [-kink, kink]) | ((np.abs(level - nine[4]) <= 8 * rounding) & (vertex >= 0))
    on_own_side |= (np.abs(level - outward + curve / 2 - first[::-1]) <= 16 * rounding) & (vertex >= -1)
    vertex = np.where(exact & on_own_side & (curve < -CLEAR * rounding), vertex * [[-1], [1]], np.nan)
    top = np.where((outward + curve * [-kink, kink] <= rounding).all(axis=0), kink, np.nan)
    return np.where(np.abs(vertex[0]) <= 1, vertex[0], np.where(np.abs(vertex[1]) <= 1, vertex[1], top))


def _ridge(hills: Hills, best: np.ndarray, radius: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Climb the first coordinate, with the second at its best for each: along a ridge, that is a smooth hill."""
    values = np.full(len(best), -np.inf)

    def along(axis: int, rows: np.ndarray, height: Callable[[np.ndarray, np.ndarray], np.ndarray]) -> Hills:
        low, high, step_scale = (field[rows, axis, None] for field in hills[2:5])
        return Hills(height, lambda which, tops: hills.rounding(rows[which], tops), low, high, step_scale, hills.finest)

    def across(rows: np.ndarray, first: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        def height(which: np.ndarray, second: np.ndarray) -> np.ndarray:
            return hills.height(rows[which], np.dstack(np.broadcast_arrays(first[which, None, None], second)))

        return _zoom(along(1, rows, height), best[rows, 1], radius[rows, 1])

    def crest(rows: np.ndarray, first: np.ndarray) -> np.ndarray:
        seconds, heights = (
            each.reshape(first.shape[:2]) for each in across(rows.repeat(first.shape[1]), first.ravel())
        )
        top = np.arange(len(rows)), heights.argmax(axis=1)
        best[rows, 1] = np.where(heights[top] > values[rows], seconds[top], best[rows, 1])
        values[rows] = np.maximum(values[rows], heights[top])
        return heights

    every = np.arange(len(best))
    best[:, 0] = _zoom(along(0, every, crest), best[:, 0].copy(), radius[:, 0].copy())[0]
    best[:, 1], values = across(every, best[:, 0])
    return best, values


def _cloud(hills: Hills, best: np.ndarray, radius: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Sample an ellipsoid, and refit it to the best samples, so that it stretches along a ridge.

    This is the rank-mu update of Hansen's evolution strategy, with a fixed seed.
    """
    size = best.shape[1]
    pairs = 4 * size + 8
    elite = pairs // 2
    weights = np.log(elite + 0.5) - np.log(np.arange(1, elite + 1))
    weights /= weights.sum()
    rate = min(0.5, 2 / size)
    random, active = np.random.default_rng(0), np.arange(len(best))
    values = hills.height(active, best[:, None])[:, 0]
    mean, shape, idle = best.copy(), radius[:, None, :] * np.eye(size), np.zeros(len(best))
    for _ in range(200 + 50 * min(size, 8)):
        draws = random.standard_normal((pairs, size))
        points = mean[active, None] + np.vstack([draws, -draws]) @ shape[active]
        points = np.clip(points, hills.low[active, None], hills.high[active, None])
        points = hills.onto(active, points) if hills.onto else points
        sampled = hills.height(active, points)
        order = np.arange(len(active))[:, None], np.argsort(-sampled, axis=1, kind="stable")[:, :elite]
        points, sampled = points[order], sampled[order]
        better, rounding = sampled[:, 0] > values[active], hills.rounding(active, values[active])
        idle[active] = np.where(sampled[:, 0] > values[active] + rounding, 0, idle[active] + 1)
        best[active[better]], values[active[better]] = points[better, 0], sampled[better, 0]
        steps = np.sqrt(rate * weights)[:, None] * (points - mean[active, None])
        shape[active] = np.linalg.qr(np.concatenate([np.sqrt(1 - rate) * shape[active], steps], axis=1), "r")
        # Where the samples are all worse than the best point, as on a narrow peak, close in on it.
        lost = (values[active] - sampled[:, 0] > 2 * (sampled[:, 0] - sampled[:, -1])) | (sampled[:, -1] == -np.inf)
        mean[active] = np.where(lost[:, None], best[active], weights @ points)
        shape[active[lost]] /= 3
        resolved = (np.abs(shape[active]).max(axis=1) < last_digit(best[active], hills.step_scale[active])).all(axis=1)
        active = active[(values[active] - sampled[:, -1] > rounding) & ~resolved & (idle[active] < _MOST_IDLE_ROUNDS)]
        if not len(active):
            break
    return best, values
