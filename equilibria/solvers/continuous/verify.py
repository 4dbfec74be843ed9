"""The global check that every reported point must pass."""

from typing import NamedTuple

import numpy as np

from equilibria.solvers.continuous.landscape import Landscape, unit_ticks
from equilibria.solvers.continuous.replies import CHECK, Effort, best_replies

_LADDER = np.outer([-1, 1], 0.1 ** np.arange(3, 13)).ravel()
_SCAN = 513


class Verdict(NamedTuple):
    """One row for each point, and one column for each player."""

    utilities: np.ndarray
    gains: np.ndarray
    replies: np.ndarray  # Every player's best reply, put together as one point.

    def within(self, bar: np.ndarray) -> np.ndarray:
        return np.asarray(((self.gains <= bar) & (self.utilities > -np.inf)).all(axis=1))


def judge(land: Landscape, points: np.ndarray, effort: Effort = CHECK) -> Verdict:
    """What each player could gain by its best deviation from each point."""
    utilities = land.at(points)
    gains, replies = np.zeros(utilities.shape), points.copy()
    for player in land.movers if len(points) else ():
        reply, best = best_replies(land, player, points, effort)
        own = land.owner == player
        replies[:, own] = reply[:, own]
        with np.errstate(invalid="ignore"):
            gains[:, player] = np.where(utilities[:, player] > -np.inf, best - utilities[:, player], np.inf)
    return Verdict(utilities, np.maximum(gains, 0), replies)


def single_peaked(land: Landscape, point: np.ndarray) -> Verdict | None:
    """The verdict, in one call, where each player has one interval and the point is its only peak.

    With no other peak on the scan, there is nothing to climb. None means that `judge` must decide.
    """
    dims = land.free[:, None]
    near = np.clip(point[:, None] + land.width[dims] * _LADDER, land.low[dims], land.high[dims])
    scans = land.scaled(unit_ticks(_SCAN, ladders=True), dims)
    lines = np.hstack([scans, near, point[:, None]])
    axes = np.eye(land.players, dtype=bool)[:, :, None]
    utilities = land.evaluate(list(np.where(axes, lines[:, None], point[:, None, None])))
    values = np.array([utility[player] for player, utility in enumerate(utilities)])
    if values.min() == -np.inf:
        return None
    here, scanned = values[:, -1], values[:, : scans.shape[1]]
    gains = values.max(axis=1) - here
    rises = scanned[:, 1:] - scanned[:, :-1]
    away = np.where(scans[:, 1:] <= point[:, None], -rises, np.where(scans[:, :-1] >= point[:, None], rises, 0))
    # Ripples far smaller than any peak come from quadrature.
    ripple = land.noise(dims, scanned[:, 1:]) + 1e-7 * (here[:, None] - scanned[:, 1:])
    if (gains > land.tight(here)).any() or (away > np.maximum(ripple, land.tight(here)[:, None])).any():
        return None
    return Verdict(here[None], gains[None], point[None])
