"""The bivariate normal distribution to machine precision, and the overflow of one normal demand into another.

Moderate correlations take Drezner and Wesolowsky's integral over the correlation, with the numbers of
nodes that Genz found to suffice. Strong ones take Owen's T function, which is five times slower.
"""

import functools
import math

import numpy as np
from scipy import special

from equilibria.newsvendor.distributions.continuous import CLOSED_FORM, Normal, normal_loss
from equilibria.newsvendor.distributions.demand import Numbers
from equilibria.tracing.enclosures.jets import normal_chance
from equilibria.tracing.enclosures.spans import EPS, Span, bell

_MOST_CANCELLED = 100  # Two demands whose sum varies this many times less than they do have lost too many digits.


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
        powers = terms.reshape(-1, 2) @ exponents
        integral = np.exp(powers, out=powers) @ weights
        return special.ndtr(-h) * special.ndtr(-k) + integral.reshape(terms.shape[:-1])
    # The formula divides by h and k. Adding a speck moves zero off the axis and changes nothing else.
    h, k = h + 1e-100, k + 1e-100
    root = math.sqrt((1 - correlation) * (1 + correlation))
    ratio = k / h
    owens = special.owens_t(h, (ratio - correlation) / root) + special.owens_t(k, (1 / ratio - correlation) / root)
    return (special.ndtr(-h) + special.ndtr(-k) - (ratio < 0)) / 2 - owens


_legendre = functools.cache(np.polynomial.legendre.leggauss)


@functools.lru_cache(maxsize=256)  # A batch of parameter sets takes turns.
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


class NormalOverflow:
    """W = A + rate·(X − level)⁺ for normal A and X, in closed form. Where X runs out, W is the normal S.

    The shortage and both its slopes are monotone in the stock and in the level, so two corners bound them in a box.
    """

    def __init__(self, own: Normal, other: Normal, rate: float, correlation: float) -> None:
        self.own, self.other, self.rate, self.rho = own, other, rate, correlation
        spill = rate * other.sd
        self.sd = math.sqrt(max(own.sd**2 + spill**2 + 2 * correlation * own.sd * spill, 0)) or 1e-12 * own.sd
        link = min(max((spill + correlation * own.sd) / self.sd, -1), 1)
        self.link = round(link) if abs(correlation) == 1 else link  # The correlation of S and X.
        self._size = own.sd + spill
        self.is_accurate = self._size < _MOST_CANCELLED * self.sd

    def _scores(self, stock: Numbers, level: Numbers) -> tuple[Numbers, Numbers, Numbers]:
        """Of the stock as a value of A, of the level, and of the stock as a value of S. Spans serve as well."""
        excess, room = stock - self.own.mean, level - self.other.mean
        return excess / self.own.sd, room / self.other.sd, (excess + self.rate * room) / self.sd

    def __call__(self, stock: Numbers, level: Numbers) -> Numbers:
        """E(W − stock)⁺."""
        h, k, gap = self._scores(stock, level)
        k = np.maximum(k, -40)
        served = self.own.sd * (excess_beyond(h, -k, -self.rho) if self.rho else normal_loss(h) * special.ndtr(k))
        return served + self.sd * excess_beyond(gap, k, self.link)

    def chances(self, stock: Numbers, level: Numbers) -> tuple[Numbers, Numbers]:
        """P(W > stock), and P(W > stock, X > level)."""
        h, k, gap = np.broadcast_arrays(*(np.clip(score, -40, 40) for score in self._scores(stock, level)))
        both = both_above(gap, k, self.link)
        return both_above(h, -k, -self.rho) + both, both

    def _at_corners(self, stock: Span, level: Span) -> tuple[Span, Span, Span]:
        """Bounds on the shortage, and on the two `chances`."""
        ends = np.broadcast_arrays(stock.high, stock.low, level.high, level.low)
        stocks, levels = np.array(ends[:2]), np.array(ends[2:])
        far = np.abs(stocks - self.own.mean) + self.rate * np.abs(levels - self.other.mean)
        error = CLOSED_FORM * (self._size / self.sd) ** 2 * (1 + far / self._size)
        if abs(self.rho) < 1:  # Close to a correlation of ±1, the formulas divide their rounding by this root.
            error = error / math.sqrt(max(1 - max(self.rho**2, self.link**2), EPS))
        short, both = (_between(chance, error).clipped(0, 1) for chance in self.chances(stocks, levels))
        return _between(self(stocks, levels), error * self._size).clipped(0), short, both

    def bound_shortage(self, stock: Span, level: Span) -> tuple[Span, list[Span]]:
        shortage, short, both = self._at_corners(stock, level)
        return shortage, [-short, both * -self.rate]

    def bound_cdf(self, stock: Span, level: Span) -> tuple[Span, list[Span]]:
        h, k, _ = self._scores(stock, level)
        own_sd, spill = (Span(sd, sd).widened() for sd in (self.own.sd, self.rate * self.other.sd))
        sd = (own_sd * own_sd + spill * spill + own_sd * spill * (2 * self.rho)).map(np.sqrt).widened()
        gap = (h * own_sd + k * spill) / sd
        served = bell(h) / own_sd * _below_given(k, h, Span(self.rho, self.rho))
        spilled = bell(gap) / sd * _below_given(-k, -gap, (spill + own_sd * self.rho) / sd)
        return (1 - self._at_corners(stock, level)[1]).clipped(0, 1), [served + spilled, spilled * self.rate]


def _between(corners: np.ndarray, errors: np.ndarray) -> Span:
    return Span(corners[0] - errors[0], corners[1] + errors[1])


def _below_given(k: Span, h: Span, correlation: Span) -> Span:
    """P(V < k | U = h) for standard normal U and V."""
    variance = (1 - correlation) * (1 + correlation)
    if variance.low <= 0:
        return Span(0.0, 1.0)
    return normal_chance((k - h * correlation) / variance.map(np.sqrt).widened())
