"""Games whose players move at once, with all their equilibria in closed form."""

import math

import numpy as np
from textbook import aims, cournot, duel, price_war, twins

import equilibria as eq

KNOWN = {
    "cournot": (cournot(), [(30, 30)]),
    "range far too wide": (cournot(space=eq.Interval(0, 1e6)), [(30, 30)]),
    "ten firms": (cournot(firms=10), [(90 / 11,) * 10]),
    "unstable between two corners": (
        aims(lambda y: 3 * y - 0.8, lambda x: 3 * x - 0.8),
        [(0, 0), (0.4, 0.4), (1, 1)],
    ),
    "unstable spiral": (aims(lambda y: 3 * y - 0.7, lambda x: 1.3 - 2 * x), [(3.2 / 7, 2.7 / 7)]),
    "five crossings": (
        aims(lambda y: y + 0.05 * np.sin(4 * np.pi * y), lambda x: x),
        [(k / 4, k / 4) for k in range(5)],
    ),
    "kinks": (
        duel(lambda x, y: -abs(x - 0.2 - y / 2), lambda x, y: -abs(y - 0.7 + x / 3)),
        [(33 / 70, 19 / 35)],
    ),
    "on a bound": (duel(lambda x, y: x * (1 + y), lambda x, y: -((y - x / 4) ** 2)), [(1, 0.25)]),
    "stationary minimum": (duel(lambda x, y: (x - 0.4) ** 2, lambda x, y: -((y - x / 2) ** 2)), [(1, 0.5)]),
    "local maximum under a narrow peak": (
        duel(
            lambda x, y: np.maximum(-((x - 0.3) ** 2), 0.1 - 9000 * (x - 0.83) ** 2),
            lambda x, y: -((y - x) ** 2),
        ),
        [(0.83, 0.83)],
    ),
    "bilinear": (duel(lambda x, y: (x - 0.3) * (y - 0.6), lambda x, y: (0.3 - x) * (y - 0.6)), [(0.3, 0.6)]),
    "written for scalars": (
        duel(lambda x, y: math.log(1 + x) - (x / 1.5 if y > 0 else x), lambda x, y: -((y - x - 0.1) ** 2)),
        [(0.5, 0.6)],
    ),
    "price war at equal costs": (price_war(eq.Interval(0.2, 1)), [(0.2, 0.2)]),
}


# Each game's equilibria, as the corners of each connected set.
SETS = {
    "all indifferent": (twins(lambda x, y: 0 * x * y), [[(0, 0), (0, 1), (1, 0), (1, 1)]]),
    "plateau": (
        twins(lambda x, y: -(np.maximum(abs(x - 0.5) - 0.2, 0) ** 2)),
        [[(0.3, 0.3), (0.3, 0.7), (0.7, 0.3), (0.7, 0.7)]],
    ),
    "war of attrition": (
        twins(lambda x, y: np.where(x > y, 0.5 - y, np.where(x == y, 0.25 - y, -x))),
        [[(0, 0.5), (0, 1)], [(0.5, 0), (1, 0)]],
    ),
    "demands on one cake": (twins(lambda x, y: x * (x + y <= 1)), [[(0, 1), (1, 0)], [(1, 1)]]),
    "public good": (twins(lambda x, y: np.log1p(x + y) - x / 3, eq.Interval(0, 5)), [[(0, 2), (2, 0)]]),
    "weakest link": (twins(lambda x, y: 2 * np.minimum(x, y) - x), [[(0, 0), (1, 1)]]),
    "arc": (twins(lambda x, y: -((x * x + y * y - 0.64) ** 2)), [[(0, 0.8), (0.8, 0)]]),
    "forbidden beyond a limit": (
        twins(lambda x, y: np.where(x + y > 40, -np.inf, (90 - x - y) * x), eq.Interval(0, 100)),
        [[(0, 40), (40, 0)]],
    ),
    "flooded market": (
        twins(lambda x, y: np.maximum(90 - x - y, 0) * x, eq.Interval(0, 1000)),
        [[(30, 30)], [(90, 90), (90, 1000), (1000, 90), (1000, 1000)]],
    ),
    "price war from below cost": (price_war(eq.Interval(0, 1), (0.37, 0.37)), [[(0.37, 0.37)]]),
    "shops on a crowded beach": (
        twins(lambda x, y: np.where(x == y, 0.5, abs((x > y) - (x + y) ** 2 / 4))),
        [[(0.707, 0.707)]],
    ),
}


def coordination(strength, highest):
    """Each effort pays only if the other is large. Beside no effort at all, there is an unstable and a stable level."""
    game = twins(lambda x, y: strength * x * y**2 / (1 + y**2) - x**2 / 2, eq.Interval(0, highest))
    levels = [0, *((strength + sign * math.sqrt(strength**2 - 4)) / 2 for sign in (-1, 1))]
    return game, [(level, level) for level in levels]


def shared_pool(first, second):
    """Kelly, "Charging and Rate Control for Elastic Traffic". Each gets its load times a power of what is left.

    The overloaded profiles are equilibria too, so only the one inside is given.
    """
    game = duel(lambda x, y: x * np.maximum(1 - x - y, 0) ** first, lambda x, y: y * np.maximum(1 - x - y, 0) ** second)
    left = 1 / (1 + 1 / first + 1 / second)
    return game, (left / first, left / second)


COORDINATION = {
    f"coordination {strength} up to {highest}": coordination(strength, highest)
    for strength in (2.02, 2.1, 2.5)
    for highest in (3, 8, 13, 21, 50, 400)
}
POOLS = {
    f"shared pool {first} and {second}": shared_pool(first, second)
    for first, second in [(1, 1), (0.5, 10), (0.5, 30), (0.2, 20), (2, 50), (30, 30)]
}
