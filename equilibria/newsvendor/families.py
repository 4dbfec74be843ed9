"""The demands that users can name, in Python and on the command line."""

import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from equilibria.errors import InputError, warn
from equilibria.game.spaces import finite_number
from equilibria.newsvendor.distributions.continuous import Gamma, Lognormal, Moments, Normal, Uniform
from equilibria.newsvendor.distributions.demand import Demand, labelled, number_text
from equilibria.newsvendor.distributions.discrete import NegativeBinomial, Poisson, certain, empirical
from equilibria.newsvendor.distributions.formulas import EXPONENTIAL, NORMAL, UNIFORM, WORST, ByFormula, Standard
from equilibria.tracing.standin import held, is_valued, plain

_CERTAIN = 1e-13  # An sd below this share of the mean is lost in the mean's rounding.
_RARELY_NEGATIVE = 2.326348  # With its mean this many sds up, a normal demand is below zero 1% of the time.
_SUMS_TO_ONE = 1e-6  # Allows for probabilities typed to six or seven places.


def _checked(family: str, name: str, value: Any, *, least: float | None = 0, strictly: bool = False) -> float:
    number = finite_number(value, f"The {name} of {family} demand")
    if least is not None and (number <= least if strictly else number < least):
        raise InputError(
            f"The {name} of {family} demand ({number:g}) must be {'above' if strictly else 'at least'} {least:g}."
        )
    if number and not 1e-100 <= abs(number) <= 1e100:
        raise InputError(f"The {name} of {family} demand ({number:g}) is beyond the sizes 1e-100 to 1e100.")
    return number


def _named(demand: Demand, maker: Callable[..., Demand], **parts: float) -> Demand:
    demand.family, demand._maker, demand._parts = maker.__name__, maker, parts
    return labelled(demand, f"{maker.__name__}({','.join(map(number_text, parts.values()))})")


def _traced(maker: Callable[..., Demand], standard: Standard, location: Any, scale: Any, **parts: Any) -> Demand:
    """The demand whose parts are symbols."""
    numbers = maker(**{name: plain(part) for name, part in parts.items()})
    if not scale > 0:
        return maker(**{name: held(part) for name, part in parts.items()})
    demand = ByFormula(numbers, standard, location, scale)
    demand._maker, demand._parts = maker, parts
    return demand


def _spread_out(mean: float, sd: float) -> bool:
    """Whether floating point can tell this demand from a certain one."""
    return sd > _CERTAIN * abs(mean)


def normal(mean: float, sd: float) -> Demand:
    """Normal demand, not truncated at zero.

    It warns if it is negative over 1% of the time, unless its mean is 0, as for noise around a demand curve.

    Args:
        mean: The mean, at least 0.
        sd: The standard deviation. With 0, demand is certain.

    Returns:
        A `Demand`.

    Raises:
        InputError: An argument is not a finite number in its range.

    Examples:
        >>> print(f"{nv.normal(100, 30).quantile(0.9):.2f}")
        138.45
    """
    if is_valued((mean, sd)):
        return _traced(normal, NORMAL, mean, sd, mean=mean, sd=sd)
    mean, sd = _checked("normal", "mean", mean), _checked("normal", "sd", sd)
    demand = _named(Normal(mean, sd) if _spread_out(mean, sd) else certain(mean), normal, mean=mean, sd=sd)
    demand.whole_units = False
    # A mean of zero is noise around a demand curve, which is meant to be negative half the time.
    if mean and mean < _RARELY_NEGATIVE * sd:
        warn(
            f"{demand} is below zero {demand.cdf(0):.1%} of the time, and is not truncated. "
            "Gamma or lognormal demand is never negative."
        )
    return demand


def uniform(low: float, high: float) -> Demand:
    """Demand equally likely anywhere from `low` to `high`.

    Args:
        low: The least demand.
        high: The greatest demand, at least `low`.

    Returns:
        A `Demand`.

    Raises:
        InputError: An argument is not a finite number in its range.

    Examples:
        >>> print(f"{nv.uniform(0, 100).sales(80):.2f}")
        48.00
    """
    if is_valued((low, high)):
        return _traced(uniform, UNIFORM, low, high - low, low=low, high=high)
    low = _checked("uniform", "low", low, least=None)
    high = _checked("uniform", "high", high, least=low)
    demand = Uniform(low, high) if _spread_out(high, high - low) else certain(low)
    demand.whole_units = False
    return _named(demand, uniform, low=low, high=high)


def exponential(mean: float) -> Demand:
    """Exponential demand.

    Args:
        mean: The mean, above 0.

    Returns:
        A `Demand`.

    Raises:
        InputError: An argument is not a finite number in its range.

    Examples:
        >>> print(f"{nv.exponential(100).quantile(0.5):.2f}")
        69.31
    """
    if is_valued(mean):
        return _traced(exponential, EXPONENTIAL, 0, mean, mean=mean)
    mean = _checked("exponential", "mean", mean, strictly=True)
    return _named(Gamma(1, mean), exponential, mean=mean)


def gamma(mean: float, sd: float) -> Demand:
    """Gamma demand, by its mean and standard deviation.

    Args:
        mean: The mean, above 0.
        sd: The standard deviation. With 0, demand is certain.

    Returns:
        A `Demand`.

    Raises:
        InputError: An argument is not a finite number in its range.

    Examples:
        >>> print(f"{nv.gamma(100, 100).quantile(0.5):.2f}")
        69.31
    """
    mean, sd = _checked("gamma", "mean", mean, strictly=True), _checked("gamma", "sd", sd)
    demand = Gamma((mean / sd) ** 2, sd**2 / mean) if _spread_out(mean, sd) else certain(mean)
    demand.whole_units = False
    return _named(demand, gamma, mean=mean, sd=sd)


def lognormal(mean: float, sd: float) -> Demand:
    """Lognormal demand, by its own mean and standard deviation, not those of its logarithm.

    Args:
        mean: The mean, above 0.
        sd: The standard deviation. With 0, demand is certain.

    Returns:
        A `Demand`.

    Raises:
        InputError: An argument is not a finite number in its range.

    Examples:
        >>> print(f"{nv.lognormal(100, 75).quantile(0.5):.2f}")
        80.00
    """
    mean, sd = _checked("lognormal", "mean", mean, strictly=True), _checked("lognormal", "sd", sd)
    demand = Lognormal(mean, sd) if _spread_out(mean, sd) else certain(mean)
    demand.whole_units = False
    return _named(demand, lognormal, mean=mean, sd=sd)


def poisson(mean: float) -> Demand:
    """Poisson demand, in whole units.

    Args:
        mean: The mean, from 0 to 1e12.

    Returns:
        A `Demand`.

    Raises:
        InputError: An argument is not a finite number in its range.

    Examples:
        >>> print(f"{nv.poisson(1).cdf(0):.2f}")
        0.37
    """
    mean = _checked("poisson", "mean", mean)
    if mean > 1e12:
        raise InputError(f"The mean of poisson demand ({mean:g}) must be at most 1e12. Use normal demand.")
    return _named(Poisson(mean) if mean else certain(0), poisson, mean=mean)


def negative_binomial(mean: float, sd: float) -> Demand:
    """Demand in whole units that varies more than Poisson demand.

    Args:
        mean: The mean, above 0.
        sd: The standard deviation, above the square root of the mean.

    Returns:
        A `Demand`.

    Raises:
        InputError: An argument is not a finite number in its range, or is above 1e12.

    Examples:
        >>> print(f"{nv.negative_binomial(2, 2).cdf(0):.2f}")
        0.25
    """
    mean, sd = (_checked("negative_binomial", "mean", mean, strictly=True), _checked("negative_binomial", "sd", sd))
    if sd**2 <= mean * (1 + 1e-9):
        raise InputError(
            f"The sd of negative_binomial demand ({sd:g}) must be above the square root of its mean "
            f"({math.sqrt(mean):g}). For less variation, use poisson or discrete."
        )
    if max(mean, sd) > 1e12:
        raise InputError("The mean and sd of negative_binomial demand must be at most 1e12. Use gamma demand.")
    return _named(NegativeBinomial(mean**2 / (sd**2 - mean), mean / sd**2), negative_binomial, mean=mean, sd=sd)


def discrete(chances: Mapping[float, float]) -> Demand:
    """Demand that takes each of some values with a given probability.

    Args:
        chances: `{value: probability}`.

    Returns:
        A `Demand`.

    Raises:
        InputError: There are no values, or the probabilities are negative or do not sum to 1.

    Examples:
        >>> print(f"{nv.discrete({1: 0.25, 2: 0.75}).mean:.2f}")
        1.75
    """
    if not isinstance(chances, Mapping) or not chances:
        raise InputError("discrete demand needs values and their probabilities, as in discrete(1:0.25, 2:0.75).")
    values = [_checked("discrete", "value", value, least=None) for value in chances]
    weights = [_checked("discrete", "probability", chance) for chance in chances.values()]
    if abs(sum(weights) - 1) > _SUMS_TO_ONE:
        raise InputError(f"The probabilities of discrete demand sum to {sum(weights):.9g}, not 1.")
    pairs = ",".join(f"{number_text(v)}:{number_text(w)}" for v, w in zip(values, weights, strict=True))
    return labelled(empirical(np.array(values), np.array(weights)), f"discrete({pairs})")


def moments(mean: float, sd: float) -> Demand:
    """Demand of which only the mean and sd are known: the worst case at each stock level (Scarf's bound).

    It gives expected shortage, sales and leftover, but no probabilities.

    Args:
        mean: The mean, at least 0.
        sd: The standard deviation. With 0, demand is certain.

    Returns:
        A `Demand`.

    Raises:
        InputError: An argument is not a finite number in its range.

    Examples:
        >>> print(f"{nv.moments(100, 30).shortage(100):.2f}")
        15.00
    """
    if is_valued((mean, sd)):
        return _traced(moments, WORST, mean, sd, mean=mean, sd=sd)
    mean, sd = _checked("moments", "mean", mean), _checked("moments", "sd", sd)
    return _named(Moments(mean, sd), moments, mean=mean, sd=sd)
