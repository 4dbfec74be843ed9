"""Where to put samples: along one range, however wide, and over a cube."""

import functools
import math

import numpy as np
from numpy.typing import ArrayLike

from equilibria.numerics.ranges import EPS, NEAR

_DIAGONAL = (0.5, 0, 1, 0.25, 0.75, 0.1, 0.9, 0.01)
ON_DIAGONAL = len(_DIAGONAL)  # So many of the first scattered points lie on it.
_DECADES = 12  # That the longest ladder spans.


@functools.lru_cache(maxsize=256)
def ticks(low: float, high: float, scale: float, count: int, rungs: int = 0) -> np.ndarray:
    """Ascending values: `count` even ones on the scale of play, and about as many beyond it. Do not write to them.

    Ladders of `rungs` close in on the value nearest zero, and of half as many on the ends.
    """
    ladder, unit = _ladder(rungs) / max(count - 1, 1), _unit_ticks(count, rungs)
    if scale >= high - low and not low < 0 < high:
        values = np.minimum(low + (high - low) * unit, high)
        values[-1] = high
        return values
    origin = min(max(low, 0), high)
    first, last = max(origin - scale, low), min(origin + scale, high)
    ladder = ladder * (last - first)
    parts: list[ArrayLike] = [np.linspace(first, last, count), [low, origin, high]]
    parts += [low + ladder[1::2], high - ladder[1::2]]
    for side, reach in ((-1, origin - low), (1, high - origin)):
        parts.append(origin + side * ladder)
        if reach > scale:
            # In ratios that start small, since most of what lies beyond the scale is close to it.
            shares, span = (
                np.linspace(0, 1, count // (2 if rungs >= _DECADES or not rungs else 4) + 1)[1:-1],
                math.log(reach / scale),
            )
            parts.append(origin + side * scale * np.exp(np.expm1(shares * math.log1p(span))))
            if scale > EPS / NEAR**3 * reach or rungs >= _DECADES:
                parts.append(origin + side * reach * shares)
    return np.unique(np.clip(np.concatenate(parts), low, high))


@functools.cache
def _ladder(rungs: int) -> np.ndarray:
    return 0.1 ** (np.arange(1, rungs + 1) * min(1, _DECADES / max(rungs, 1)))


@functools.cache
def _unit_ticks(count: int, rungs: int) -> np.ndarray:
    ladder = _ladder(rungs) / max(count - 1, 1)
    return np.sort(np.concatenate([np.linspace(0, 1, count), ladder, 1 - ladder[1::2]]))


@functools.lru_cache(maxsize=32)
def spread(count: int, dimensions: int) -> np.ndarray:
    """Points in the unit cube: a few on its diagonal, then an additive recurrence on square roots of primes."""
    numbers = range(2, 20 + 12 * dimensions)
    primes = [n for n in numbers if all(n % k for k in range(2, math.isqrt(n) + 1))][:dimensions]
    filling = (0.5 + np.arange(1, count)[:, None] * np.sqrt(primes)) % 1
    return np.vstack([np.outer(_DIAGONAL, np.ones(dimensions)), filling])[:count]
