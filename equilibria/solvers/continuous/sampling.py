"""Where to put samples: along one range, however wide, and over a cube."""

import functools
import math

import numpy as np
from numpy.typing import ArrayLike

_DIAGONAL = (0.5, 0, 1, 0.25, 0.75, 0.1, 0.9, 0.01)
ON_DIAGONAL = len(_DIAGONAL)  # So many of the first scattered points lie on it.
_FINEST = 1e-12  # A ladder's last rung, as a share of its first.


def ticks(low: float, high: float, core: float, count: int, rungs: int = 0) -> np.ndarray:
    """`count` even values on the core. Beyond it, half as many are evenly spaced, and half in even ratios."""
    if core >= high - low and not low < 0 < high:
        values = np.minimum(low + (high - low) * _unit_ticks(count, rungs), high)
        values[-1] = high
        return values
    return _around_origin(low, high, core, count, rungs)


@functools.cache
def _unit_ticks(count: int, rungs: int) -> np.ndarray:
    ladder = np.geomspace(_FINEST, 1, rungs, endpoint=False) / max(count - 1, 1)
    return np.sort(np.concatenate([np.linspace(0, 1, count), ladder, 1 - ladder[1::2]]))


@functools.lru_cache(maxsize=256)
def _around_origin(low: float, high: float, core: float, count: int, rungs: int) -> np.ndarray:
    origin = min(max(low, 0), high)
    first, last = max(origin - core, low), min(origin + core, high)
    ladder = np.geomspace(_FINEST, 1, rungs, endpoint=False) * (last - first) / count
    parts: list[ArrayLike] = [
        np.linspace(first, last, count),
        [low, origin, high],
        low + ladder[1::2],
        high - ladder[1::2],
    ]
    for side, reach in ((-1, origin - low), (1, high - origin)):
        parts.append(origin + side * ladder)
        if reach > core:
            shares = np.linspace(0, 1, count // 2 + 1)[1:-1]
            parts += [origin + side * core * (reach / core) ** shares, origin + side * reach * shares]
    return np.unique(np.clip(np.concatenate(parts), low, high))


@functools.lru_cache(maxsize=32)
def spread(count: int, dimensions: int) -> np.ndarray:
    """Points in the unit cube: a few on its diagonal, then an additive recurrence on square roots of primes."""
    numbers = range(2, 20 + 12 * dimensions)
    primes = [n for n in numbers if all(n % k for k in range(2, math.isqrt(n) + 1))][:dimensions]
    filling = (0.5 + np.arange(1, count)[:, None] * np.sqrt(primes)) % 1
    return np.vstack([np.outer(_DIAGONAL, np.ones(dimensions)), filling])[:count]
