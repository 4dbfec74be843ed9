"""Continuous demands without a closed form: a tabulated cdf, a shifted demand, a scipy.stats distribution."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from equilibria.errors import InputError
from equilibria.newsvendor.distributions.demand import Demand, Numbers, floats
from equilibria.newsvendor.distributions.discrete import sums_from_right


class Tabulated(Demand):
    """A cdf given at ascending `knots`, with monotone cubics between them: straight lines would ripple payoffs."""

    def __init__(self, knots: np.ndarray, below: np.ndarray, mean: float, sd: float, corners: np.ndarray) -> None:
        from scipy.interpolate import PchipInterpolator

        self.knots, self.below, self.mean, self.sd, self._known_corners = knots, below, mean, sd, corners
        with np.errstate(all="ignore"):
            self._cdf = PchipInterpolator(knots, below)
            self._shortage = PchipInterpolator(-knots[::-1], 1 - below[::-1]).antiderivative()
        self._leftover = self._cdf.antiderivative()

    def _inside(self, stock: ArrayLike) -> Numbers:
        return np.minimum(np.maximum(stock, self.knots[0]), self.knots[-1])

    def shortage(self, stock: ArrayLike) -> Numbers:
        return self._shortage(-self._inside(stock)) + np.maximum(self.knots[0] - floats(stock), 0)

    def leftover(self, stock: ArrayLike) -> Numbers:
        return self._leftover(self._inside(stock)) + np.maximum(floats(stock) - self.knots[-1], 0)

    def cdf(self, stock: ArrayLike) -> Numbers:
        return np.clip(self._cdf(self._inside(stock)), 0, 1)

    def sf(self, stock: ArrayLike) -> Numbers:
        return 1 - self.cdf(stock)

    def _quantile(self, probability: Numbers) -> Numbers:
        return np.interp(probability, self.below, self.knots)

    @property
    def _corners(self) -> np.ndarray:
        return self._known_corners


class Shifted(Demand):
    """A demand plus a fixed amount."""

    def __init__(self, base: Demand, amount: float) -> None:
        self.base, self.amount = base, amount
        self.mean, self.sd = base.mean + amount, base.sd
        self.discrete, self.whole_units = base.discrete, base.whole_units and amount.is_integer()

    def shortage(self, stock: ArrayLike) -> Numbers:
        return self.base.shortage(floats(stock) - self.amount)

    def leftover(self, stock: ArrayLike) -> Numbers:
        return self.base.leftover(floats(stock) - self.amount)

    def cdf(self, stock: ArrayLike) -> Numbers:
        return self.base.cdf(floats(stock) - self.amount)

    def sf(self, stock: ArrayLike) -> Numbers:
        return self.base.sf(floats(stock) - self.amount)

    def span(self, tail: float = 1e-9) -> tuple[float, float]:
        low, high = self.base.span(tail)
        return low + self.amount, high + self.amount

    def _quantile(self, probability: Numbers) -> Numbers:
        return self.base._quantile(probability) + self.amount

    def _over(self, periods: int) -> Demand:
        return self.base.over(periods) + periods * self.amount

    @property
    def _corners(self) -> np.ndarray:
        return self.base._corners + self.amount

    def _formulas(self) -> Demand | None:
        formulas = self.base._formulas()
        return formulas and formulas + self.amount


class Frozen(Demand):
    """A continuous scipy.stats distribution. Its cdf is integrated by Gauss's rule between 1,300 quantiles or more."""

    def __init__(self, distribution: Any, label: str, mean: float, sd: float) -> None:
        self.distribution, self.mean, self.sd = distribution, mean, sd
        tails = special.ndtr(np.linspace(-8, 0, 650))
        ends = np.array(distribution.support(), dtype=float)
        with np.errstate(all="ignore"):
            knots = np.concatenate([ends, distribution.ppf(tails), distribution.isf(tails)])
        self._ends = ends[np.isfinite(ends)]
        self._knots = knots = _refined(self.cdf, np.unique(knots[np.isfinite(knots)]), sd)
        self._leftovers = np.append(0, np.cumsum(_integral(self.cdf, knots[:-1], knots[1:])))
        self._shortages = sums_from_right(_integral(self.sf, knots[:-1], knots[1:]))
        integrated_mean = knots[0] + self._shortages[0] - self._leftovers[0]
        if not math.isclose(integrated_mean, mean, abs_tol=1e-5 * sd + 1e-12 * abs(knots[0])):
            raise InputError(f"{label} has tails too heavy to integrate.")

    def shortage(self, stock: ArrayLike) -> Numbers:
        stock = np.minimum(floats(stock), self._knots[-1])
        inside = np.maximum(stock, self._knots[0])
        right = np.minimum(np.searchsorted(self._knots, inside), len(self._knots) - 1)
        return self._shortages[right] + _integral(self.sf, inside, self._knots[right]) + (inside - stock)

    def leftover(self, stock: ArrayLike) -> Numbers:
        stock = np.maximum(floats(stock), self._knots[0])
        inside = np.minimum(stock, self._knots[-1])
        left = np.searchsorted(self._knots, inside, side="right") - 1
        return self._leftovers[left] + _integral(self.cdf, self._knots[left], inside) + (stock - inside)

    def cdf(self, stock: ArrayLike) -> Numbers:
        return self.distribution.cdf(stock)

    def sf(self, stock: ArrayLike) -> Numbers:
        return self.distribution.sf(stock)

    def _quantile(self, probability: Numbers) -> Numbers:
        return self.distribution.ppf(probability)

    @property
    def _corners(self) -> np.ndarray:
        return self._ends


_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(5)
_PIECE_ERROR = 1e-10  # As a share of the standard deviation.
_MOST_KNOTS = 50_000


def _integral(function: Any, low: Numbers, high: Numbers) -> Numbers:
    half = (high - low) / 2
    return half * (function((low + half)[..., None] + half[..., None] * _NODES) @ _WEIGHTS)


def _refined(cdf: Any, knots: np.ndarray, sd: float) -> np.ndarray:
    """Halve each piece on which Simpson's rule and Gauss's differ, as at a histogram's edges or between two modes."""
    low, high = knots[:-1], knots[1:]
    while len(low) > 0 and len(knots) < _MOST_KNOTS:
        middle = (low + high) / 2
        simpson = (high - low) * (cdf(low) + 4 * cdf(middle) + cdf(high)) / 6
        rough = (np.abs(simpson - _integral(cdf, low, high)) > _PIECE_ERROR * sd) & (low < middle) & (middle < high)
        knots = np.append(knots, middle[rough])
        low, high = np.append(low[rough], middle[rough]), np.append(middle[rough], high[rough])
    return np.sort(knots)
