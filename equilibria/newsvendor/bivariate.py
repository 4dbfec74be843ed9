"""The bivariate normal distribution, in closed form through Owen's T function."""

import math

import numpy as np
from scipy import special

from equilibria.newsvendor.demand import Numbers


def both_above(h: Numbers, k: Numbers, correlation: float) -> Numbers:
    """P(U > h, V > k) for standard normal U and V, to about 1e-16."""
    if correlation >= 1:
        return special.ndtr(-np.maximum(h, k))
    if correlation <= -1:
        return np.maximum(special.ndtr(-h) - special.ndtr(k), 0)
    if correlation == 0:
        return special.ndtr(-h) * special.ndtr(-k)
    # The formula divides by h and k. Adding a speck moves zero off the axis and changes nothing else.
    h, k = h + 1e-100, k + 1e-100
    root = math.sqrt((1 - correlation) * (1 + correlation))
    ratio = k / h
    owens = special.owens_t(h, (ratio - correlation) / root) + special.owens_t(k, (1 / ratio - correlation) / root)
    return (special.ndtr(-h) + special.ndtr(-k) - (ratio < 0)) / 2 - owens


def score(above: Numbers) -> Numbers:
    """The standard normal level that is exceeded with this chance, kept finite."""
    return np.clip(-special.ndtri(above), -38, 38)


def excess_beyond(h: Numbers, k: Numbers, correlation: float) -> Numbers:
    """E[(U − h)⁺; V > k] for standard normal U and V."""
    root = math.sqrt(max((1 - correlation) * (1 + correlation), 0)) or 1e-100
    at_h = np.exp(-0.5 * h * h) * special.ndtr((correlation * h - k) / root)
    at_k = np.exp(-0.5 * k * k) * special.ndtr((correlation * k - h) / root)
    return (at_h + correlation * at_k) * (1 / math.sqrt(2 * math.pi)) - h * both_above(h, k, correlation)
