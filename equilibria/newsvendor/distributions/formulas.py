"""Demands as a paper writes them, for symbols to follow: D = location + scale·Z, with Z in a standard form.

The numeric classes take other routes to the same values, to keep their tails accurate.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from equilibria.newsvendor.distributions.demand import Demand
from equilibria.tracing.standin import held, is_valued, plain


class Standard(NamedTuple):
    mean: float
    sd: float
    shortage: Callable[[Any], Any]
    sf: Callable[[Any], Any] | None = None
    quantile: Callable[[Any], Any] | None = None
    is_stable: bool = False  # Whether a sum of them has the same form.


def _normal_shortage(z: Any) -> Any:
    density = z._density() if is_valued(z) else np.exp(-z * z / 2) / np.sqrt(2 * np.pi)
    return density - z * (1 - special.ndtr(z))


NORMAL = Standard(0, 1, _normal_shortage, lambda z: 1 - special.ndtr(z), special.ndtri, is_stable=True)
UNIFORM = Standard(
    1 / 2,
    12**-0.5,
    lambda z: (1 - np.clip(z, 0, 1)) ** 2 / 2 - np.minimum(z, 0),
    lambda z: 1 - np.clip(z, 0, 1),
    lambda p: p,
)
EXPONENTIAL = Standard(
    1,
    1,
    lambda z: np.exp(-np.maximum(z, 0)) - np.minimum(z, 0),
    lambda z: np.exp(-np.maximum(z, 0)),
    lambda p: -np.log(1 - p),
)
WORST = Standard(0, 1, lambda z: (np.sqrt(1 + z * z) - z) / 2, is_stable=True)


class ByFormula(Demand):
    """`numbers` is the same demand at the present values of its symbols."""

    def __init__(self, numbers: Demand, standard: Standard, location: Any, scale: Any) -> None:
        self.numbers, self.standard, self.location, self.scale = numbers, standard, location, scale
        self.mean, self.sd = location + scale * standard.mean, scale * standard.sd
        self.family, self._label = numbers.family, numbers._label

    def shortage(self, stock: Any) -> Any:
        return self.scale * self.standard.shortage((stock - self.location) / self.scale)

    def leftover(self, stock: Any) -> Any:
        return stock - self.sales(stock)

    def sales(self, stock: Any) -> Any:
        return self.mean - self.shortage(stock)

    def sf(self, stock: Any) -> Any:
        return self.standard.sf((stock - self.location) / self.scale) if self.standard.sf else self.numbers.sf(stock)

    def cdf(self, stock: Any) -> Any:
        return 1 - self.sf(stock)

    def span(self, tail: float = 1e-9) -> tuple[float, float]:
        if is_valued((self.location, self.scale)):
            float(self.location + self.scale)  # So that the trace knows that the ends have lost their formulas.
        return self.numbers.span(plain(tail))

    def shifted(self, amount: Any) -> Demand:
        return ByFormula(self.numbers + plain(amount), self.standard, self.location + amount, self.scale)

    def _quantile(self, probability: Any) -> Any:
        if self.standard.quantile is None:
            return self.numbers._quantile(probability)
        return self.location + self.scale * self.standard.quantile(probability)

    def _formulas(self) -> Demand:
        return self

    def _held(self) -> Demand:
        held(self.location), held(self.scale)
        return self.numbers

    def _over(self, periods: int) -> Demand:
        if not self.standard.is_stable:
            return self._held().over(periods)
        return ByFormula(self.numbers.over(periods), self.standard, periods * self.location, periods**0.5 * self.scale)

    def _plus(self, other: Demand) -> Demand:
        own = other._formulas()
        if not (isinstance(own, ByFormula) and own.standard is self.standard and own.standard.is_stable):
            return self._held() + other._held()
        location, scale = self.location + own.location, np.hypot(self.scale, own.scale)
        return ByFormula(self.numbers + own.numbers, self.standard, location, scale)
