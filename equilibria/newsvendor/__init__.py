"""Newsvendor primitives: demand distributions, and the expected sales and leftovers that payoffs are built from."""

from equilibria.newsvendor.distributions.demand import Demand, Operations
from equilibria.newsvendor.distributions.sums import repeated, total
from equilibria.newsvendor.effects import (
    balking_sales,
    expected_returns,
    markdown_sales,
    stockout_probability,
    yield_sales,
)
from equilibria.newsvendor.families import (
    discrete,
    exponential,
    gamma,
    lognormal,
    moments,
    negative_binomial,
    normal,
    poisson,
    uniform,
)
from equilibria.newsvendor.history import history
from equilibria.newsvendor.levels import WholeUnits, stock_levels, tail_for
from equilibria.newsvendor.notation import as_demand
from equilibria.newsvendor.overflow import Overflow, require_distribution
from equilibria.newsvendor.scenarios import Scenarios

Operations.repeated, Operations.total, Operations.read = repeated, total, as_demand

__all__ = [
    "Demand",
    "Overflow",
    "Scenarios",
    "WholeUnits",
    "as_demand",
    "balking_sales",
    "discrete",
    "expected_returns",
    "exponential",
    "gamma",
    "history",
    "lognormal",
    "markdown_sales",
    "moments",
    "negative_binomial",
    "normal",
    "poisson",
    "require_distribution",
    "stock_levels",
    "stockout_probability",
    "tail_for",
    "uniform",
    "yield_sales",
]
