"""Continuous demands with closed forms, and the worst case for two known moments."""

import math
from abc import abstractmethod

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from equilibria.errors import InputError
from equilibria.newsvendor.distributions.demand import Demand, Errors, Numbers, enclosed, floats
from equilibria.newsvendor.distributions.formulas import EXPONENTIAL, NORMAL, UNIFORM, WORST, ByFormula
from equilibria.tracing.enclosures import spans
from equilibria.tracing.enclosures.spans import LIBRARY, Span

CLOSED_FORM = 1e-14  # The error allowed to a few steps of arithmetic, exp and ndtr: some ten times the largest seen.
_INCOMPLETE = 1e-13  # The same for incomplete gamma and beta functions. It grows with the mean, in sds,
_NARROWEST = 300  # and beyond this many SciPy cuts their series short.


def density(z: Numbers) -> Numbers:
    return np.exp(-0.5 * z * z) * (1 / math.sqrt(2 * math.pi))


def normal_loss(z: Numbers) -> Numbers:
    """E(Z − z)⁺ for a standard normal Z."""
    z = np.minimum(z, 40.0)
    return density(z) - z * special.ndtr(-z)


class Normal(Demand):
    def __init__(self, mean: float, sd: float) -> None:
        self.mean, self.sd = mean, sd

    @enclosed
    def shortage(self, stock: ArrayLike) -> Numbers:
        return self.sd * normal_loss((floats(stock) - self.mean) / self.sd)

    @enclosed
    def leftover(self, stock: ArrayLike) -> Numbers:
        return self.sd * normal_loss((self.mean - floats(stock)) / self.sd)

    @enclosed
    def sales(self, stock: ArrayLike) -> Numbers:
        return np.minimum(stock, self.mean) - self.sd * normal_loss(np.abs(floats(stock) - self.mean) / self.sd)

    def cdf(self, stock: ArrayLike) -> Numbers:
        return special.ndtr((floats(stock) - self.mean) / self.sd)

    def sf(self, stock: ArrayLike) -> Numbers:
        return special.ndtr((self.mean - floats(stock)) / self.sd)

    def span(self, tail: float = 1e-9) -> tuple[float, float]:
        reach = -self.sd * float(special.ndtri(tail))
        return self.mean - reach, self.mean + reach

    def _quantile(self, probability: Numbers) -> Numbers:
        return self.mean + self.sd * special.ndtri(probability)

    @property
    def _errors(self) -> Errors:
        return Errors(CLOSED_FORM, self.sd)

    def _formulas(self) -> Demand:
        return ByFormula(self, NORMAL, self.mean, self.sd)

    def _over(self, periods: int) -> Demand:
        return Normal(periods * self.mean, math.sqrt(periods) * self.sd)

    def _plus(self, other: Demand) -> Demand | None:
        if isinstance(other, Normal) or other.sd == 0:
            return Normal(self.mean + other.mean, math.hypot(self.sd, other.sd))
        return None


class Uniform(Demand):
    def __init__(self, low: float, high: float) -> None:
        self.low, self.high, self.width = low, high, high - low
        self.mean, self.sd = (low + high) / 2, self.width / math.sqrt(12)

    def _ramp(self, excess: Numbers) -> Numbers:
        inside = np.clip(excess, 0, self.width)
        return inside * (np.maximum(excess, 0) - inside / 2) / self.width

    @enclosed
    def shortage(self, stock: ArrayLike) -> Numbers:
        return self._ramp(self.high - floats(stock))

    @enclosed
    def leftover(self, stock: ArrayLike) -> Numbers:
        return self._ramp(floats(stock) - self.low)

    @enclosed
    def sales(self, stock: ArrayLike) -> Numbers:
        sure = np.minimum(stock, self.high)
        return sure - np.maximum(sure - self.low, 0) ** 2 * (0.5 / self.width)

    def cdf(self, stock: ArrayLike) -> Numbers:
        return np.clip((floats(stock) - self.low) / self.width, 0, 1)

    def sf(self, stock: ArrayLike) -> Numbers:
        return np.clip((self.high - floats(stock)) / self.width, 0, 1)

    def span(self, tail: float = 1e-9) -> tuple[float, float]:
        return (self.low, self.high) if tail <= 1e-6 else super().span(tail)

    def _quantile(self, probability: Numbers) -> Numbers:
        return self.low + probability * self.width

    @property
    def _errors(self) -> Errors:
        return Errors(CLOSED_FORM, self.width)

    def _formulas(self) -> Demand:
        return ByFormula(self, UNIFORM, self.low, self.width)

    @property
    def _corners(self) -> np.ndarray:
        return np.array([self.low, self.high])


class SizeBiased(Demand):
    """A demand for which E[D; D > q] = mean · P(D* > q), with D* a close relative of D."""

    @abstractmethod
    def _below(self, stock: Numbers, bias: int) -> Numbers:
        """P(D ≤ q), or P(D* ≤ q) if `bias` is 1."""

    @abstractmethod
    def _above(self, stock: Numbers, bias: int) -> Numbers: ...

    @enclosed
    def shortage(self, stock: ArrayLike) -> Numbers:
        stock = np.minimum(floats(stock), 1e300)
        return np.maximum(self.mean * self._above(stock, 1) - stock * self._above(stock, 0), 0)

    @enclosed
    def leftover(self, stock: ArrayLike) -> Numbers:
        stock = np.maximum(floats(stock), 0)
        return np.maximum(stock * self._below(stock, 0) - self.mean * self._below(stock, 1), 0)

    @enclosed
    def cdf(self, stock: ArrayLike) -> Numbers:
        return self._below(floats(stock), 0)

    @enclosed
    def sf(self, stock: ArrayLike) -> Numbers:
        return self._above(floats(stock), 0)

    @property
    def _errors(self) -> Errors | None:
        narrowness = self.mean / self.sd
        return Errors(_INCOMPLETE * (1 + narrowness), self.mean + self.sd) if narrowness <= _NARROWEST else None


class Gamma(SizeBiased):
    def __init__(self, shape: float, scale: float) -> None:
        self.shape, self.scale = shape, scale
        self.mean, self.sd = shape * scale, math.sqrt(shape) * scale

    def _below(self, stock: Numbers, bias: int) -> Numbers:
        return special.gammainc(self.shape + bias, np.maximum(stock, 0) / self.scale)

    def _above(self, stock: Numbers, bias: int) -> Numbers:
        scaled = np.maximum(stock, 0) / self.scale
        if (shape := self.shape + bias) == 1:
            return np.exp(-scaled)
        if not 0.01 < shape < 1:
            return special.gammaincc(shape, scaled)
        # Up to 1, SciPy takes fifty times as long over this tail as over the other, and it is large enough to subtract.
        above, near = np.empty(np.shape(scaled)), scaled <= 1
        above[near], above[~near] = 1 - special.gammainc(shape, scaled[near]), special.gammaincc(shape, scaled[~near])
        return above[()]

    def _quantile(self, probability: Numbers) -> Numbers:
        return self.scale * special.gammaincinv(self.shape, probability)

    def _density(self, stock: Span) -> Span:
        x = stock / self.scale
        constant = spans.span(special.gammaln(self.shape)).widened(LIBRARY).padded(LIBRARY)
        inside = spans.exp(spans.log(x) * (spans.span(self.shape) - 1) - x - constant) / self.scale
        return spans.select(stock.high <= 0, spans.ZERO, inside)

    def _formulas(self) -> Demand | None:
        return ByFormula(self, EXPONENTIAL, 0, self.scale) if self.shape == 1 else None

    def _over(self, periods: int) -> Demand:
        return Gamma(periods * self.shape, self.scale)

    def _plus(self, other: Demand) -> Demand | None:
        if isinstance(other, Gamma) and other.scale == self.scale:
            return Gamma(self.shape + other.shape, self.scale)
        return None


class Lognormal(SizeBiased):
    def __init__(self, mean: float, sd: float) -> None:
        self.mean, self.sd = mean, sd
        self.sigma = math.sqrt(math.log1p((sd / mean) ** 2))

    def _score(self, stock: Numbers, bias: int) -> Numbers:
        with np.errstate(divide="ignore"):
            return np.log(np.maximum(stock, 0) / self.mean) / self.sigma + (0.5 - bias) * self.sigma

    def _below(self, stock: Numbers, bias: int) -> Numbers:
        return special.ndtr(self._score(stock, bias))

    def _above(self, stock: Numbers, bias: int) -> Numbers:
        return special.ndtr(-self._score(stock, bias))

    def _quantile(self, probability: Numbers) -> Numbers:
        return self.mean * np.exp(self.sigma * (special.ndtri(probability) - self.sigma / 2))

    def _density(self, stock: Span) -> Span:
        score = spans.log(stock / self.mean) / self.sigma + self.sigma / 2
        return spans.select(stock.high <= 0, spans.ZERO, spans.bell(score) / (stock * self.sigma))


def worst_shortage(excess: Numbers, variance: Numbers) -> Numbers:
    """Scarf's bound on E(D − q)⁺, where `excess` is q less the mean."""
    root = np.sqrt(variance + excess * excess)
    return np.where(excess > 0, variance / (2 * (root + np.abs(excess)) + 1e-300), (root - excess) / 2)[()]


class Moments(Demand):
    """At each stock level, the worst of all distributions with this mean and sd."""

    def __init__(self, mean: float, sd: float) -> None:
        self.mean, self.sd = mean, sd

    @enclosed
    def shortage(self, stock: ArrayLike) -> Numbers:
        return worst_shortage(floats(stock) - self.mean, self.sd**2)

    @enclosed
    def leftover(self, stock: ArrayLike) -> Numbers:
        return worst_shortage(self.mean - floats(stock), self.sd**2)

    def span(self, tail: float = 1e-9) -> tuple[float, float]:
        """The levels at which the bound's slope is within `tail` of its limits."""
        reach = self.sd * (0.5 - tail) / math.sqrt(tail * (1 - tail))
        return self.mean - reach, self.mean + reach

    @property
    def _errors(self) -> Errors | None:
        return Errors(CLOSED_FORM, abs(self.mean) + self.sd)

    def _formulas(self) -> Demand:
        return ByFormula(self, WORST, self.mean, self.sd)

    def _saved(self, stock: Numbers) -> Numbers:
        excess = stock - self.mean
        return (1 - excess / np.hypot(self.sd, excess)) / 2

    def _no_distribution(self, *arguments: object, **keywords: object) -> Numbers:
        raise InputError(
            f"{self} is a worst-case bound, not one distribution, so it has no cdf, quantiles or samples. "
            "Use a distribution, such as normal or gamma."
        )

    cdf = sf = _quantile = _no_distribution

    def _over(self, periods: int) -> Demand:
        return Moments(periods * self.mean, math.sqrt(periods) * self.sd)

    def _plus(self, other: Demand) -> Demand:
        return Moments(self.mean + other.mean, math.hypot(self.sd, other.sd))
