"""Local maxima without derivatives, for many starts at once, so that kinks and jumps do no harm.

Both methods keep the best point seen, and stop where the values differ by rounding alone.
"""

from collections.abc import Callable

import numpy as np

from equilibria.solvers.findings import EPS

# Takes the numbers of some starts [n] and points near each [n, m, k]; gives their values [n, m].
Objective = Callable[[np.ndarray, np.ndarray], np.ndarray]
Noise = Callable[[np.ndarray], np.ndarray]


def climb(
    objective: Objective, starts: np.ndarray, radius: np.ndarray, low: np.ndarray, high: np.ndarray, noise: Noise
) -> tuple[np.ndarray, np.ndarray]:
    """The best point near each start [n, k], and its value. `radius` [n, k] is where to look first."""
    method = _zoom if starts.shape[1] == 1 else _cloud
    with np.errstate(invalid="ignore"):
        return method(objective, starts.copy(), radius.copy(), low, high, noise)


def _zoom(
    objective: Objective, best: np.ndarray, radius: np.ndarray, low: np.ndarray, high: np.ndarray, noise: Noise
) -> tuple[np.ndarray, np.ndarray]:
    """Sample a bracket, and shrink it about the best sample."""
    # Few starts cost little more than the call itself, so they take larger strides.
    reach = 16 if len(best) <= 4 else 8 if len(best) <= 32 else 4
    # Nearest first, so that a tie keeps the centre.
    fan = np.array(sorted(range(-reach, reach + 1), key=abs))[:, None] / reach
    values = np.empty(len(best))
    active = np.arange(len(best))
    while len(active):
        points = np.minimum(np.maximum(best[active, None] + radius[active, None] * fan, low), high)
        sampled = objective(active, points)
        rows, choice = np.arange(len(active)), sampled.argmax(axis=1)
        best[active], values[active] = points[rows, choice], sampled[rows, choice]
        radius /= reach
        top = values[active]
        resolved = radius[active, 0] < EPS * np.maximum(np.abs(best[active, 0]), 1e-3 * (high - low))
        active = active[(top - sampled.min(axis=1) > noise(top)) & ~resolved]
    return best, values


def _cloud(
    objective: Objective, best: np.ndarray, radius: np.ndarray, low: np.ndarray, high: np.ndarray, noise: Noise
) -> tuple[np.ndarray, np.ndarray]:
    """Sample an ellipsoid, and refit it to the best samples, so that it stretches along a ridge.

    This is the rank-mu update of Hansen's evolution strategy, with a fixed seed.
    """
    size = best.shape[1]
    half = 8 * size + 16
    elite = half // 2
    weights = np.log(elite + 0.5) - np.log(np.arange(1, elite + 1))
    weights /= weights.sum()
    rate = min(0.8, 3 / size)
    random = np.random.default_rng(0)
    active = np.arange(len(best))
    values = objective(active, best[:, None])[:, 0]
    mean, shape = best.copy(), radius[:, None, :] * np.eye(size)
    idle = np.zeros(len(best))
    for _ in range(150 + 50 * min(size, 8)):
        draws = random.standard_normal((half, size))
        points = np.clip(mean[active, None] + np.vstack([draws, -draws]) @ shape[active], low, high)
        sampled = objective(active, points)
        order = np.argsort(-sampled, axis=1, kind="stable")[:, :elite]
        rows = np.arange(len(active))[:, None]
        points, sampled = points[rows, order], sampled[rows, order]
        better = sampled[:, 0] > values[active]
        idle[active] = np.where(sampled[:, 0] > values[active] + noise(values[active]), 0, idle[active] + 1)
        best[active[better]], values[active[better]] = points[better, 0], sampled[better, 0]
        steps = np.sqrt(rate * weights)[:, None] * (points - mean[active, None])
        shape[active] = np.linalg.qr(np.concatenate([np.sqrt(1 - rate) * shape[active], steps], axis=1), "r")
        # Where the samples are all worse than the best point, as on a narrow peak, close in on it.
        lost = values[active] - sampled[:, 0] > 2 * (sampled[:, 0] - sampled[:, -1])
        lost |= sampled[:, -1] == -np.inf
        mean[active] = np.where(lost[:, None], best[active], weights @ points)
        shape[active[lost]] /= 3
        resolved = (np.abs(shape[active]).max(axis=1) < EPS * (np.abs(best[active]) + 1e-3 * (high - low))).all(axis=1)
        active = active[(values[active] - sampled[:, -1] > noise(values[active])) & ~resolved & (idle[active] < 25)]
        if not len(active):
            break
    return best, values
