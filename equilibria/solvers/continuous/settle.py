"""From a start to an equilibrium nearby, where kinks or jumps defeat the first-order conditions.

`settle` solves "best reply = present choice", which stays piecewise smooth where payoffs do not.
`descend` lowers regret directly, for games in which a best reply is always one step further.
"""

import numpy as np

from equilibria.solvers.continuous.landscape import Landscape
from equilibria.solvers.continuous.newton import stationary
from equilibria.solvers.continuous.replies import SEARCH, best_replies
from equilibria.solvers.continuous.verify import judge


def take_turns(land: Landscape, points: np.ndarray) -> np.ndarray:
    """Each player in turn moves to its best reply."""
    for player in land.movers:
        points = best_replies(land, player, points)[0]
    return points


def project(land: Landscape, starts: np.ndarray, reach: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """An equilibrium within `reach` of each start, by the cheapest way; and whether there was one."""
    points, converged, _ = stationary(land, starts, land.free, rounds=8)
    found = converged & (land.distance(points, starts) <= reach)
    if found.any():
        verdict = judge(land, points[found], SEARCH)
        found[found] = verdict.within(land.level(np.arange(land.players), verdict.utilities))
    if (rest := ~found).any():
        points[rest], found[rest] = settle(land, starts[rest], reach[rest], rounds=6)
    return points, found


def settle(land: Landscape, starts: np.ndarray, reach: np.ndarray, rounds: int = 20) -> tuple[np.ndarray, np.ndarray]:
    """The point nearest to rest within `reach` of each start, and whether it is at rest."""
    points = starts.copy()
    replies = judge(land, points, SEARCH).replies
    errors = _error(land, points, replies)
    active = np.flatnonzero(errors > 0)
    for _ in range(rounds):
        before = errors.copy()
        for propose in (_by_turns, _by_newton, _by_half_newton, _by_damping):
            # Try the next kind of step only where the last ones did little.
            rows = active[(errors[active] > 1e-11) & (errors[active] > 0.1 * before[active])]
            if not len(rows):
                break
            trial = np.clip(propose(land, points[rows], replies[rows]), land.low, land.high)
            near = (np.abs(trial - starts[rows]) / land.width)[:, land.free].max(axis=1) <= reach[rows]
            if near.any():
                rows, trial = rows[near], trial[near]
                answers = judge(land, trial, SEARCH).replies
                better = (error := _error(land, trial, answers)) < errors[rows]
                rows = rows[better]
                points[rows], replies[rows], errors[rows] = trial[better], answers[better], error[better]
        active = active[(errors[active] > 1e-11) & (errors[active] < 0.95 * before[active])]
        if not len(active):
            break
    found = errors < 1e-7
    if found.any():
        points[found], found[found] = _close_kinks(land, points[found])
    return points, found


def _close_kinks(land: Landscape, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """At a kink, regret is of first order in the error: let whoever still has some move last."""
    for attempt in range(4):
        verdict = judge(land, points, SEARCH)
        bar = land.tight(verdict.utilities)
        unhappy = (verdict.gains > bar) & (land.distance(points, verdict.replies) < 1e-6)[:, None]
        if attempt == 3 or not unhappy.any():
            break
        movers = land.owner == unhappy.argmax(axis=1)[:, None] if land.players <= 3 else unhappy[:, land.owner]
        points = np.where(movers & unhappy.any(axis=1, keepdims=True), verdict.replies, points)
    return points, verdict.within(bar)


def _error(land: Landscape, points: np.ndarray, replies: np.ndarray) -> np.ndarray:
    return np.linalg.norm((replies - points) / land.width, axis=1)


def _by_turns(land: Landscape, points: np.ndarray, replies: np.ndarray) -> np.ndarray:
    return take_turns(land, points)


def _by_newton(land: Landscape, points: np.ndarray, replies: np.ndarray) -> np.ndarray:
    free, width = land.free, land.width[land.free]
    residual = (replies - points)[:, free] / width
    step = np.clip(np.abs(residual).max(axis=1, keepdims=True) / 16, 1e-9, 1e-3)
    step = np.where(points[:, free] + step * width > land.high[free], -step, step)
    probes = np.repeat(points[:, None], len(free), axis=1)
    probes[:, np.arange(len(free)), free] += step * width
    answers = judge(land, probes.reshape(-1, land.dimensions), SEARCH).replies.reshape(probes.shape)
    jacobian = ((answers - probes)[:, :, free] / width - residual[:, None]) / step[:, :, None]
    trial = points.copy()
    trial[:, free] -= width * (residual[:, None] @ np.linalg.pinv(jacobian, rcond=1e-5))[:, 0]
    return trial


def _by_half_newton(land: Landscape, points: np.ndarray, replies: np.ndarray) -> np.ndarray:
    return points + (_by_newton(land, points, replies) - points) / 4


def _by_damping(land: Landscape, points: np.ndarray, replies: np.ndarray) -> np.ndarray:
    return np.where(land.is_free, points + (replies - points) / max(2, land.players), replies)


def descend(land: Landscape, starts: np.ndarray, radius: float, *, tied: bool) -> np.ndarray:
    """A pattern search on total regret. With `tied`, all decisions stay equal, as prices do in a price war."""
    size, width = len(land.free), land.width[land.free]
    points, directions = starts.copy(), np.vstack([np.ones(size), np.eye(size)[:8]]) * width
    if tied:
        points[:, land.free] = starts[:, land.free].mean(axis=1, keepdims=True)
        directions = np.full((1, size), width.min())
    moves = np.zeros((1 + 4 * len(directions), land.dimensions))
    moves[1:, land.free] = np.vstack([directions, -directions, directions / 2, -directions / 2])
    steps, active = np.full(len(points), radius), np.arange(len(points))
    for _ in range(90):
        trials = np.clip(points[active, None] + steps[active, None, None] * moves, land.low, land.high)
        gains = judge(land, trials.reshape(-1, land.dimensions), SEARCH).gains
        regrets = (gains / np.where(land.span > 0, land.span, 1)).sum(axis=1).reshape(len(active), -1)
        choice, least = regrets.argmin(axis=1), regrets.min(axis=1)
        points[active] = trials[np.arange(len(active)), choice]
        steps[active] /= np.where((choice > 0) & (choice <= 2 * len(directions)), 1, 3)
        # Regret that no longer falls with the step belongs to no equilibrium.
        active = active[(least > 1e-15) & (least < 300 * steps[active]) & (steps[active] > 1e-15)]
        if not len(active):
            break
    return points
