"""The bivariate normal distribution, to machine precision.

Moderate correlations take Drezner and Wesolowsky's integral over the correlation, with the numbers of
nodes that Genz found to suffice. Strong ones take Owen's T function, which is five times slower.
"""

import functools
import math

import numpy as np
from scipy import special

from equilibria.newsvendor.distributions.demand import Numbers


def both_above(h: Numbers, k: Numbers, correlation: float) -> Numbers:
    """P(U > h, V > k) for standard normal U and V, to about 1e-16."""
    if correlation >= 1:
        return special.ndtr(-np.maximum(h, k))
    if correlation <= -1:
        return np.maximum(special.ndtr(-h) - special.ndtr(k), 0)
    if correlation == 0:
        return special.ndtr(-h) * special.ndtr(-k)
    if abs(correlation) < 0.925:
        exponents, weights = _rule(correlation)
        product = h * k
        terms = np.empty((*np.shape(product), 2))
        terms[..., 0], terms[..., 1] = product, h * h + k * k
        integral = np.exp(terms.reshape(-1, 2) @ exponents) @ weights
        return special.ndtr(-h) * special.ndtr(-k) + integral.reshape(terms.shape[:-1])
    # The formula divides by h and k. Adding a speck moves zero off the axis and changes nothing else.
    h, k = h + 1e-100, k + 1e-100
    root = math.sqrt((1 - correlation) * (1 + correlation))
    ratio = k / h
    owens = special.owens_t(h, (ratio - correlation) / root) + special.owens_t(k, (1 / ratio - correlation) / root)
    return (special.ndtr(-h) + special.ndtr(-k) - (ratio < 0)) / 2 - owens


_legendre = functools.cache(np.polynomial.legendre.leggauss)


@functools.lru_cache(maxsize=2)
def _rule(correlation: float) -> tuple[np.ndarray, np.ndarray]:
    nodes, weights = _legendre(6 if abs(correlation) < 0.3 else 12 if abs(correlation) < 0.75 else 20)
    angle = math.asin(correlation)
    sines = np.sin((nodes + 1) * (angle / 2))
    return np.array([sines, sines * 0 - 0.5]) / (1 - sines * sines), weights * (angle / (4 * math.pi))


def score(above: Numbers) -> Numbers:
    """The standard normal level that is exceeded with this chance, kept finite."""
    return np.clip(-special.ndtri(above), -38, 38)


def excess_beyond(h: Numbers, k: Numbers, correlation: float) -> Numbers:
    """E[(U − h)⁺; V > k] for standard normal U and V."""
    root = math.sqrt(max((1 - correlation) * (1 + correlation), 0)) or 1e-100
    at_h = np.exp(-0.5 * h * h) * special.ndtr((correlation * h - k) / root)
    at_k = np.exp(-0.5 * k * k) * special.ndtr((correlation * k - h) / root)
    return (at_h + correlation * at_k) * (1 / math.sqrt(2 * math.pi)) - h * both_above(h, k, correlation)
