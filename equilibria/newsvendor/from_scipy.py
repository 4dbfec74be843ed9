"""scipy.stats distributions as demands: the frozen ones, such as `norm(100, 20)`, and the newer, such as `Normal`."""

import math
from typing import Any

import numpy as np

from equilibria.errors import InputError
from equilibria.newsvendor.distributions.demand import Demand, labelled
from equilibria.newsvendor.distributions.discrete import MAX_ATOMS, Atoms, empirical
from equilibria.newsvendor.distributions.tabulated import Frozen
from equilibria.newsvendor.families import normal

_TAIL = 1e-15


def is_scipy(value: Any) -> bool:
    return hasattr(value, "icdf") or (hasattr(value, "ppf") and hasattr(getattr(value, "dist", value), "name"))


def from_scipy(distribution: Any) -> Demand:
    newer = hasattr(distribution, "icdf")
    family = distribution if newer else getattr(distribution, "dist", distribution)
    kinds = {kind.__name__ for kind in type(family).__mro__}
    frozen = newer or family is not distribution or bool(kinds & {"rv_sample", "rv_histogram"})
    if isinstance(distribution, type) or not frozen:
        name = getattr(family, "__name__", None) or family.name
        raise InputError(f"scipy.stats.{name} must be frozen: call it with its parameters.")
    label = f"scipy.stats.{''.join(str(distribution).split())}" if newer else _frozen_label(distribution, family, kinds)
    distribution = _InOlderTerms(distribution) if newer else distribution
    mean, sd = distribution.mean(), distribution.std()
    if np.ndim(mean) or not (np.isfinite(mean) and np.isfinite(sd)):
        raise InputError(f"{label} needs one finite mean and standard deviation, not {mean} and {sd}.")
    if kinds & {"norm_gen", "Normal"}:
        return labelled(normal(float(mean), float(sd)), label)
    if "rv_sample" in kinds:
        return labelled(empirical(family.xk + (mean - family.xk @ family.pk).round(9), family.pk), label)
    if kinds & {"rv_discrete", "DiscreteDistribution"}:
        return labelled(_counted(distribution, label), label)
    return labelled(Frozen(distribution, label, float(mean), float(sd)), label)


def _frozen_label(distribution: Any, family: Any, kinds: set[str]) -> str:
    given = [*map(str, getattr(distribution, "args", ()))]
    given += [f"{name}={value}" for name, value in getattr(distribution, "kwds", {}).items()]
    return f"scipy.stats.{'rv_histogram' if 'rv_histogram' in kinds else family.name}({','.join(given)})"


def _counted(distribution: Any, label: str) -> Atoms:
    """A distribution whose values are one apart."""
    low, high = distribution.ppf(_TAIL), distribution.median() + math.ceil(8 * distribution.std())
    while distribution.sf(high) > _TAIL and high - low <= MAX_ATOMS:
        high += high - low + 1
    if not high - low <= MAX_ATOMS:
        raise InputError(f"{label} spreads over too many whole units to list. Use a continuous distribution.")
    values = low + np.arange(round(high - low) + 1)
    if float(low).is_integer():
        return Atoms(values, distribution.pmf(values))
    # Once shifted by a fraction, values miss their own chances by rounding.
    edges = np.append(values, values[-1] + 1) - 0.5
    below, above = np.diff(distribution.cdf(edges)), -np.diff(distribution.sf(edges))
    return Atoms(values, np.where(values <= distribution.mean(), below, above))


class _InOlderTerms:
    """A newer distribution, with the methods' names that frozen ones have."""

    def __init__(self, newer: Any) -> None:
        self.mean, self.std, self.median = newer.mean, newer.standard_deviation, newer.median
        self.cdf, self.sf, self.ppf, self.isf = newer.cdf, newer.ccdf, newer.icdf, newer.iccdf
        self.support, self.pmf = newer.support, getattr(newer, "pmf", None)
