"""The expected value of a figure of the good units in an order, where each unit is good by chance."""

from collections.abc import Callable

import numpy as np
from scipy import special

from equilibria.errors import InputError
from equilibria.newsvendor.distributions.continuous import density, normal_loss
from equilibria.newsvendor.distributions.demand import Numbers

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(14)
_REACH = 8  # In sds. The chance beyond is lost in rounding.
_PANELS = np.array([-_REACH, -3.5, 0, 3.5, _REACH])
_MOST_KINKS = 128


def over_binomial(figure: Callable[[Numbers], Numbers], order: Numbers, rate: float) -> Numbers:
    """A sum over every count that is not lost in rounding."""
    if (order != np.rint(order)).any() or (order < 0).any():
        raise InputError("With whole_units, an order must be a whole number, at least 0.")
    reach = int(9 * np.sqrt(order.max(initial=0) * rate * (1 - rate))) + 15
    total, mass = 0.0, 0.0
    for offset in range(-reach, reach + 1):
        good = np.rint(order * rate) + offset
        possible, good = (good >= 0) & (good <= order), np.clip(good, 0, order)
        ways = -np.log1p(order) - special.betaln(good + 1, order - good + 1)
        chance = possible * np.exp(ways + good * np.log(rate) + (order - good) * np.log1p(-rate))
        total, mass = total + chance * figure(good), mass + chance
    return total / mass


def normal_yield(order: Numbers, rate: float) -> tuple[Numbers, Numbers]:
    """The mean and sd of the good units."""
    return order * rate, np.sqrt(np.maximum(order, 0) * rate * (1 - rate))


def is_clear_of(levels: np.ndarray, mean: Numbers, sd: Numbers) -> Numbers:
    """Whether none of these levels, which ascend, lies within reach of a normal yield."""
    return np.searchsorted(levels, mean - _REACH * sd) == np.searchsorted(levels, mean + _REACH * sd, "right")


def over_normal(figure: Callable[[Numbers], Numbers], order: Numbers, rate: float, kinks: np.ndarray) -> Numbers:
    """Gauss's rule, in panels that break at the figure's `kinks`, which ascend."""
    mean, sd = normal_yield(order, rate)

    def leading(values: np.ndarray) -> np.ndarray:
        return values.reshape(-1, *[1] * order.ndim)

    first, last = np.searchsorted(kinks, mean - _REACH * sd), np.searchsorted(kinks, mean + _REACH * sd)
    # So many kinks are each slight, and some of them serve.
    count = int((last - first).max(initial=0))
    near = np.take(kinks, first + leading(np.arange(0, count, 1 + count // _MOST_KINKS)), mode="clip")
    scores = np.clip((near - mean) / np.maximum(sd, 1e-100), -_REACH, _REACH)
    edges = np.sort(np.concatenate([leading(_PANELS) + 0 * mean, scores]), axis=0)
    total = 0.0
    for low, half in zip(edges, np.diff(edges, axis=0) / 2, strict=False):
        z = low + half * leading(1 + _NODES)
        total = total + half * (leading(_WEIGHTS) * density(z) * figure(mean + sd * z)).sum(axis=0)
    return total


def linear_over_normal(figure: Callable[[Numbers], Numbers], order: Numbers, rate: float, kinks: np.ndarray) -> Numbers:
    """Exactly, for a figure that is linear between its `kinks`: each adds its change of slope times a normal loss."""
    knots = np.concatenate([kinks[:1] - 1, kinks, kinks[-1:] + 1])
    bends = np.diff(np.diff(figure(knots)) / np.diff(knots))
    mean, sd = normal_yield(order.ravel(), rate)
    kink, last = np.searchsorted(kinks, mean - _REACH * sd), np.searchsorted(kinks, mean + _REACH * sd)
    total, rows = figure(mean), np.flatnonzero(kink < last)
    while len(rows):
        total[rows] += bends[kink[rows]] * sd[rows] * normal_loss(np.abs(kinks[kink[rows]] - mean[rows]) / sd[rows])
        kink[rows] += 1
        rows = rows[kink[rows] < last[rows]]
    return total.reshape(order.shape)
