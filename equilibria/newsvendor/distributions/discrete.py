"""Demands that take isolated values: a table of chances, or a counting distribution."""

import math
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from equilibria.errors import InputError
from equilibria.newsvendor.distributions.continuous import CLOSED_FORM, SizeBiased
from equilibria.newsvendor.distributions.demand import Demand, Errors, Numbers, enclosed, floats
from equilibria.tracing.enclosures.spans import EPS, ZERO, Span

MAX_ATOMS = 5_000_000


def sums_from_right(terms: np.ndarray) -> np.ndarray:
    """Along the last axis, the sum of each term and all after it; then a final zero."""
    sums = np.zeros((*terms.shape[:-1], terms.shape[-1] + 1))
    np.cumsum(terms[..., ::-1], axis=-1, out=sums[..., -2::-1])
    return sums


class Atoms(Demand):
    """Each of the ascending `values` with its chance. Sums run inward from each tail, to keep both exact."""

    discrete = True

    def __init__(self, values: np.ndarray, weights: np.ndarray) -> None:
        self.values, weights = floats(values)[weights > 0], weights[weights > 0]
        total = weights.sum()
        self.chances = weights / total
        self.mean = float((self.values * weights).sum() / total)  # Exact for whole numbers, on any processor.
        self.sd = math.sqrt((self.values - self.mean) ** 2 @ self.chances)
        self.whole_units = bool((self.values == np.rint(self.values)).all())
        self._below = np.minimum(np.append(0, np.cumsum(weights) / total), 1)
        self._above = np.minimum(sums_from_right(weights) / total, 1)
        self._below[-1] = self._above[0] = 1
        gaps = np.diff(self.values)
        self._shortages = sums_from_right(gaps * self._above[1:-1])
        self._leftovers = np.append(0, np.cumsum(gaps * self._below[1:-1]))

    @enclosed
    def shortage(self, stock: ArrayLike) -> Numbers:
        stock = floats(stock)
        return np.interp(stock, self.values, self._shortages) + np.maximum(self.values[0] - stock, 0)

    @enclosed
    def leftover(self, stock: ArrayLike) -> Numbers:
        stock = floats(stock)
        return np.interp(stock, self.values, self._leftovers) + np.maximum(stock - self.values[-1], 0)

    @enclosed
    def cdf(self, stock: ArrayLike) -> Numbers:
        return self._below[np.searchsorted(self.values, floats(stock), side="right")]

    @enclosed
    def sf(self, stock: ArrayLike) -> Numbers:
        return self._above[np.searchsorted(self.values, floats(stock), side="right")]

    def _quantile(self, probability: Numbers) -> Numbers:
        # The allowance keeps 0.7 + 0.1 from falling short of 0.8.
        index = np.searchsorted(self._below[1:], probability * (1 - 4e-16))
        return self.values[np.where(probability == 1, -1, index)]

    @property
    def _errors(self) -> Errors:
        """Each running sum may round once for each value."""
        return Errors(CLOSED_FORM + 4 * EPS * len(self.values), 2 * max(-self.values[0], self.values[-1]))

    def _density(self, stock: Span) -> Span:
        passed = stock.map(lambda end: np.searchsorted(self.values, end, side="right"))
        return ZERO.unknown_where(passed.low != passed.high)

    @property
    def _corners(self) -> np.ndarray:
        return self.values


def certain(amount: float) -> Atoms:
    return Atoms(np.array([amount]), np.ones(1))


def empirical(values: np.ndarray, weights: np.ndarray | None = None) -> Atoms:
    """The distribution of values in any order, with repeats."""
    distinct, index = np.unique(values, return_inverse=True)
    return Atoms(distinct, np.bincount(index.ravel(), None if weights is None else weights.ravel()).astype(float))


class Counting(SizeBiased):
    whole_units = discrete = True

    def _density(self, stock: Span) -> Span:
        return ZERO.unknown_where(np.floor(stock.low) != np.floor(stock.high))

    def _quantile(self, probability: Numbers) -> Numbers:
        """By bisection on whole numbers, against the tail that holds more digits."""

        def reached(level: Numbers) -> Numbers:
            return np.where(probability < 0.5, self.cdf(level) >= probability, self.sf(level) <= 1 - probability)

        low, high = (np.full(probability.shape, -1.0), np.full(probability.shape, math.ceil(self.mean + self.sd)))
        while (short := ~reached(high) & (probability < 1)).any():
            high = np.where(short, 2.0 * high, high)
        for _ in range(int(high.max(initial=1)).bit_length() + 1):
            middle = np.ceil((low + high) / 2)
            enough = reached(middle)
            low, high = np.where(enough, low, middle), np.where(enough, middle, high)
        return np.where(probability == 1, np.inf, high)[()]

    @cached_property
    def _corners(self) -> np.ndarray:
        low, high = self._reach
        if high - low > MAX_ATOMS:
            raise InputError(f"{self} spreads over too many whole units to list. Use normal or gamma demand.")
        return np.arange(low, high + 1)


class Poisson(Counting):
    def __init__(self, mean: float) -> None:
        self.mean, self.sd = mean, math.sqrt(mean)

    def _below(self, stock: Numbers, bias: int) -> Numbers:
        count = np.floor(stock) + 1 - bias
        return np.where(count > 0, special.gammaincc(np.maximum(count, 1), self.mean), 0.0)[()]

    def _above(self, stock: Numbers, bias: int) -> Numbers:
        count = np.floor(stock) + 1 - bias
        return np.where(count > 0, special.gammainc(np.clip(count, 1, 1e100), self.mean), 1.0)[()]

    def _over(self, periods: int) -> Demand:
        return Poisson(periods * self.mean)

    def _plus(self, other: Demand) -> Demand | None:
        return Poisson(self.mean + other.mean) if isinstance(other, Poisson) else None


class NegativeBinomial(Counting):
    def __init__(self, successes: float, chance: float) -> None:
        self.successes, self.chance = successes, chance
        self.mean = successes * (1 - chance) / chance
        self.sd = math.sqrt(self.mean / chance)

    def _below(self, stock: Numbers, bias: int) -> Numbers:
        count = np.floor(stock) + 1 - bias
        below = special.betainc(self.successes + bias, np.clip(count, 1, 1e100), self.chance)
        return np.where(count > 0, below, 0.0)[()]

    def _above(self, stock: Numbers, bias: int) -> Numbers:
        count = np.floor(stock) + 1 - bias
        above = special.betainc(np.clip(count, 1, 1e100), self.successes + bias, 1 - self.chance)
        return np.where(count > 0, above, 1.0)[()]

    @property
    def _errors(self) -> Errors | None:
        """Rounding 1 − chance costs a small chance its last digits."""
        errors = super()._errors
        return errors and errors._replace(share=errors.share + 4 * EPS * (1 + self.mean / self.sd) / self.chance)

    def _over(self, periods: int) -> Demand:
        return NegativeBinomial(periods * self.successes, self.chance)

    def _plus(self, other: Demand) -> Demand | None:
        if isinstance(other, NegativeBinomial) and other.chance == self.chance:
            return NegativeBinomial(self.successes + other.successes, self.chance)
        return None


def as_atoms(demand: Demand) -> Atoms:
    """A discrete demand as a table, cut where its tails are lost in rounding."""
    if isinstance(demand, Atoms):
        return demand
    values = demand._corners
    below, above = np.diff(demand.cdf(values), prepend=0), -np.diff(demand.sf(values), prepend=1)
    return Atoms(values, np.where(values <= demand.mean, below, above))
