"""Local maxima from values alone, for many starts at once, so that kinks and jumps do no harm.

Both methods keep the best point seen, and stop where values differ by their rounding alone.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from equilibria.solvers.continuous.newton import DERIVATIVES
from equilibria.solvers.verdict import EPS

_REACH = 8  # Samples on each side of a bracket's centre, and so the factor by which it shrinks.
_FAN = np.arange(-_REACH, _REACH + 1) / _REACH
_AROUND = np.arange(-3, 4)
_SMOOTH = np.array([1e-2, 3e-4])  # Third and fourth differences below these shares of the second show a clean peak.
_PATIENCE = 25  # Rounds without progress, after which a cloud is given up.


class Hills(NamedTuple):
    """Functions to climb, one for each start. Callables take the numbers of the starts in question first."""

    height: Callable[[np.ndarray, np.ndarray], np.ndarray]  # From points [n, m, k] to values [n, m].
    rounding: Callable[[np.ndarray, np.ndarray], np.ndarray]  # From values [n] to their errors.
    low: np.ndarray
    high: np.ndarray
    length: np.ndarray


def climb(hills: Hills, starts: np.ndarray, radius: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The best point near each start [n, k], and its value. `radius` [n, k] is where to look first."""
    if starts.shape[1] > 1:
        return _cloud(hills, starts.copy(), radius)
    tops, values = _zoom(hills, starts[:, 0].copy(), radius[:, 0].copy())
    return tops[:, None], values


def resolution(x: np.ndarray, length: np.ndarray) -> np.ndarray:
    """The smallest move worth making: a last digit, but near zero one of the scale's."""
    return EPS * np.maximum(np.abs(x), 1e-3 * length)


def _zoom(hills: Hills, best: np.ndarray, radius: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Sample a bracket, and shrink it about its best sample, or about the top of a shape that the samples fit."""
    centre, values, fitted = best.copy(), np.empty(len(best)), np.zeros(len(best), dtype=bool)
    active = np.arange(len(best))
    while len(active):
        rows, spacing = np.arange(len(active)), radius[active] / _REACH
        wanted = np.column_stack([centre[active, None] + radius[active, None] * _FAN, best[active]])
        points = np.minimum(np.maximum(wanted, hills.low[active]), hills.high[active])
        sampled = hills.height(active, points[..., None])
        top = sampled.max(axis=1)
        rounding = hills.rounding(active, top)
        # Values place a peak no better than their rounding allows, so a tie keeps the centre.
        kept = sampled[:, _REACH] >= top - rounding * fitted[active]
        choice = np.where(kept, _REACH, sampled.argmax(axis=1))
        best[active], values[active] = points[rows, choice], top
        around = np.clip(choice[:, None] + _AROUND, 0, 2 * _REACH)
        even = (np.abs(choice - _REACH) <= _REACH - 3) & (points == wanted)[rows[:, None], around].all(axis=1)
        shift = np.where(even, _top_of_fit(sampled[rows[:, None], around], rounding), np.nan)
        done = (kept & fitted[active]) | ~(top - sampled.min(axis=1) > rounding)
        done |= spacing < resolution(best[active], hills.length[active, 0])
        fitted[active] = fits = np.abs(shift) <= 1
        centre[active] = best[active] + np.where(fits, shift, 0) * spacing
        radius[active] = spacing
        active = active[~done]
    return best, values


def top_of_curve(derivatives: np.ndarray) -> np.ndarray:
    """How far it is to the top of a curve with these first four derivatives."""
    slope, bend, skew, tail = derivatives
    shift = -slope / bend
    return np.asarray(shift - shift**2 * (skew / 2 + shift * tail / 6) / (bend + shift * skew))


def _top_of_fit(samples: np.ndarray, rounding: np.ndarray) -> np.ndarray:
    """From the middle of seven even samples to their top, if they show a clean peak or two straight lines; else NaN."""
    rises = samples - samples[:, 3:4]
    derivatives = rises[:, 1:6] @ DERIVATIVES.T
    bend = derivatives[:, 1]
    clean = (np.abs(derivatives[:, 2:]) <= 8 * rounding[:, None] - _SMOOTH * bend[:, None]).all(axis=1)
    left, right = rises[:, 2] - rises[:, 1], rises[:, 5] - rises[:, 4]
    straight = np.maximum(np.abs(rises[:, 1] - rises[:, 0] - left), np.abs(rises[:, 6] - rises[:, 5] - right))
    kink = (rises[:, 4] - right - rises[:, 2] - left) / (left - right)
    is_kink = (straight <= rounding) & (left - right > 100 * rounding)
    return np.where(clean & (bend < -100 * rounding), top_of_curve(derivatives.T), np.where(is_kink, kink, np.nan))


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
        resolved = (np.abs(shape[active]).max(axis=1) < resolution(best[active], hills.length[active])).all(axis=1)
        active = active[(values[active] - sampled[:, -1] > rounding) & ~resolved & (idle[active] < _PATIENCE)]
        if not len(active):
            break
    return best, values
