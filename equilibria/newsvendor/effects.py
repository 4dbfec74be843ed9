"""What happens between ordering and selling: balking, random yield, returns and a markdown sale.

Each function takes arrays of stock levels and gives an expected number of units, for use in any payoff.
"""

import functools
from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import ArrayLike

from equilibria.errors import InputError
from equilibria.game.spaces import finite_number, finite_or_symbol
from equilibria.newsvendor.distributions.continuous import Moments, Normal
from equilibria.newsvendor.distributions.demand import Demand, Numbers, floats
from equilibria.newsvendor.notation import as_demand
from equilibria.newsvendor.overflow import Overflow, require_distribution
from equilibria.newsvendor.random_yield import is_clear_of, linear_over_normal, normal_yield, over_binomial, over_normal
from equilibria.tracing.standin import StandIn

Rates = float | Sequence[float]


def balking_sales(demand: Demand, stock: ArrayLike, thresholds: Rates, sale_rates: Rates) -> Numbers:
    """Expected sales where customers are put off by a low stock.

    Once stock is down to a threshold K, only the share L of demand buys. With one threshold and a stock y ≥ K,
    sales = mean − (1 − L)·shortage(y − K) − L·shortage(y − K + K/L), floored at 0.

    Args:
        demand: The demand.
        stock: The stock level y, or an array of them.
        thresholds: One level, or several in descending order.
        sale_rates: For each, the share who buy below it: above 0 and at most 1.

    Returns:
        The expected sales, in the shape of `stock`.

    Raises:
        InputError: The thresholds do not descend, a rate is out of range, or their numbers differ.

    Examples:
        >>> print(f"{nv.balking_sales(nv.uniform(0, 100), 60, thresholds=20, sale_rates=0.5):.2f}")
        40.00
    """
    return yield_sales(demand, stock, 1, thresholds=thresholds, sale_rates=sale_rates)


def yield_sales(
    demand: Demand,
    order: ArrayLike,
    yield_rate: float,
    *,
    thresholds: Rates = (),
    sale_rates: Rates = (),
    whole_units: bool = False,
) -> Numbers:
    """Expected sales where each unit ordered is good with probability `yield_rate`, floored at 0.

    With `moments` demand, the number of good units is taken at its mean, and its variance is added to the demand's.

    Args:
        demand: The demand.
        order: The order quantity, or an array of them.
        yield_rate: The probability that a unit is good.
        thresholds: Stock levels at which customers balk, as in `balking_sales`.
        sale_rates: For each, the share who buy below it.
        whole_units: Whether the number of good units is binomial. Otherwise it is normal, with that mean and variance.

    Returns:
        The expected sales, in the shape of `order`.

    Raises:
        InputError: A rate is out of range, or the thresholds are wrong.

    Examples:
        >>> print(f"{nv.yield_sales(nv.discrete({1: 1}), 2, yield_rate=0.5, whole_units=True):.2f}")
        0.75
    """
    demand, shelf, order = as_demand(demand), _Shelf(thresholds, sale_rates), floats(order)
    rate = _share(yield_rate, "yield_rate")
    _require_followable(order, rate)
    if isinstance(demand, Moments):
        widened = demand if rate == 1 else Moments(demand.mean, np.sqrt(demand.sd**2 + order * rate * (1 - rate)))
        return np.maximum(shelf.sales(widened, order * rate), 0)
    if 0 < rate < 1 and demand.discrete and demand._corners.size and not whole_units:
        return np.maximum(
            linear_over_normal(functools.partial(shelf.sales, demand), order, rate, shelf.kinks(demand)), 0
        )
    if 0 < rate < 1 and isinstance(demand, Normal) and not (whole_units or np.ndim(demand.mean * demand.sd)):
        return np.maximum(_normal_yield_sales(demand, shelf, order, rate), 0)
    return np.maximum(_expected(shelf.sales, demand, shelf, order, rate, whole_units), 0)


def stockout_probability(
    demand: Demand,
    order: ArrayLike,
    yield_rate: float = 1,
    *,
    thresholds: Rates = (),
    sale_rates: Rates = (),
    whole_units: bool = False,
) -> Numbers:
    """The probability that a customer finds the shelf empty, with random yield and balking if given.

    Args:
        demand: The demand.
        order: The order quantity, or an array of them.
        yield_rate: The probability that a unit is good.
        thresholds: Stock levels at which customers balk, as in `balking_sales`.
        sale_rates: For each, the share who buy below it.
        whole_units: Whether the number of good units is binomial, as in `yield_sales`.

    Returns:
        The probability, in the shape of `order`.

    Raises:
        InputError: A rate is out of range, the thresholds are wrong, or the demand is `moments`.

    Examples:
        >>> print(f"{nv.stockout_probability(nv.uniform(0, 100), 80):.2f}")
        0.20
    """
    demand, shelf = as_demand(demand), _Shelf(thresholds, sale_rates)
    order, rate = floats(order), _share(yield_rate, "yield_rate")
    _require_followable(order, rate)
    return _expected(shelf.runs_out, demand, shelf, order, rate, whole_units)


def expected_returns(
    demand: Demand, stock: ArrayLike, return_rate: float, stockout_return_rate: float | None = None
) -> Numbers:
    """Expected units returned: b·E[D; D < q] + b₂·q·P(D ≥ q).

    Args:
        demand: The demand D.
        stock: The stock level q, or an array of them.
        return_rate: b, the share of sales that comes back.
        stockout_return_rate: b₂, that share when the stock sells out. By default b.

    Returns:
        The expected returns, in the shape of `stock`.

    Raises:
        InputError: A rate is outside 0 to 1, or the two rates differ and the demand is `moments`.

    Examples:
        >>> print(f"{nv.expected_returns(nv.uniform(0, 100), 60, return_rate=0.1):.2f}")
        4.20
    """
    demand, stock, rate = as_demand(demand), np.minimum(floats(stock), 1e150), _share(return_rate, "return_rate")
    returned = rate * np.maximum(demand.sales(stock), 0)
    if stockout_return_rate is None or stockout_return_rate == rate:
        return returned
    require_distribution(demand, "a separate stockout_return_rate")
    more = _share(stockout_return_rate, "stockout_return_rate") - rate
    return np.maximum(returned + more * stock * demand._at_least(stock), 0)


def markdown_sales(demand: Demand, markdown_demand: Demand, stock: ArrayLike, correlation: float = 0) -> Numbers:
    """Expected sales in a second sale of what the first left: E min(q, D₁ + D₂) − E min(q, D₁).

    Args:
        demand: D₁, the demand at the full price.
        markdown_demand: D₂, the demand in the second sale.
        stock: The stock q at the start of the first sale, or an array of them.
        correlation: That of the Gaussian copula which joins the two demands.

    Returns:
        The expected sales in the second sale, in the shape of `stock`.

    Raises:
        InputError: `correlation` is outside −1 to 1, or a demand is `moments`.

    Examples:
        >>> print(f"{nv.markdown_sales(nv.exponential(100), nv.exponential(100), 100):.1f}")
        26.4
    """
    first, second, stock = as_demand(demand), as_demand(markdown_demand), np.minimum(floats(stock), 1e150)
    return np.maximum(_both_sales(first, second, correlation)(floats(stock)), 0) - np.maximum(first.sales(stock), 0)


@functools.lru_cache(maxsize=4)
def _both_sales(first: Demand, second: Demand, correlation: float) -> Callable[[Numbers], Numbers]:
    """E min(q, D₁ + D₂). Preparing it can cost more than many calls, so the last few are kept."""
    if (first.discrete or second.discrete) and not correlation:
        return (first + second).sales
    few = len(first._corners) * len(second._corners) <= 2_000_000
    both = Overflow(first, second, 1, correlation, exact=first.discrete and second.discrete and few)
    lowest = second._reach[0]

    def sales(stock: Numbers) -> Numbers:
        return both.sales(stock - lowest, lowest) + lowest

    if first.discrete == second.discrete or not (first.sd and second.sd):
        return sales
    # One discrete term makes each value dear, and the continuous one makes their sum smooth enough for a spline.
    from scipy.interpolate import CubicSpline

    total = first + second
    knots = np.linspace(*total.span(1e-7), 1500)
    spline = CubicSpline(knots, sales(knots))

    def interpolated(stock: Numbers) -> Numbers:
        values, outside = spline(stock), (stock < knots[0]) | (stock > knots[-1])
        values[outside] = sales(stock[outside])
        return values

    return interpolated


def _require_followable(order: Numbers, rate: float) -> None:
    if isinstance(order, StandIn) and rate < 1:
        order.trace.refuse("random yield")


def _share(value: float, name: str) -> float:
    if not 0 <= (share := finite_or_symbol(value, name)) <= 1:
        raise InputError(f"{name} ({share:g}) must be from 0 to 1.")
    return share


class _Shelf:
    """Stock in bands, each selling at its own rate. A band of u units at rate L takes u/L of demand to clear."""

    def __init__(self, thresholds: Rates, sale_rates: Rates) -> None:
        levels = [finite_number(level, "A balking threshold") for level in np.atleast_1d(thresholds).tolist()]
        rates = [finite_number(rate, "A balking sale rate") for rate in np.atleast_1d(sale_rates).tolist()]
        if len(levels) != len(rates):
            raise InputError(f"Each balking threshold needs its own sale rate, not {levels} and {rates}.")
        if min(levels, default=0) < 0 or sorted(set(levels), reverse=True) != levels:
            raise InputError(f"Balking thresholds must descend and be at least 0, not {levels}.")
        if not all(0 < rate <= 1 for rate in rates):
            raise InputError(f"Balking sale rates must be above 0 and at most 1, not {rates}.")
        bands = [(level, rate) for level, rate in zip(levels, rates, strict=True) if level > 0][::-1]
        self.levels = np.array([0, *(level for level, _ in bands)], dtype=float)
        rising = np.array([*(rate for _, rate in bands), 1])
        self.cleared = np.append(0, np.cumsum(np.diff(self.levels) / rising[:-1]))
        self.weights = np.diff(rising, prepend=0)

    def demand_to_clear(self, stock: Numbers) -> Numbers:
        return np.interp(stock, self.levels, self.cleared) + np.maximum(stock - self.levels[-1], 0)

    def sales(self, demand: Demand, stock: Numbers) -> Numbers:
        needed = self.demand_to_clear(stock)
        terms = (w * demand.sales(np.maximum(needed - c, 0)) for w, c in zip(self.weights, self.cleared, strict=True))
        # A normal yield can be negative. Counting that against sales keeps a tiny order from looking profitable.
        return sum(terms) + np.minimum(stock, 0)

    def pace(self, stock: Numbers) -> Numbers:
        """The demand that one more unit of stock takes to clear."""
        return 1 / np.cumsum(self.weights)[np.maximum(np.searchsorted(self.levels, stock) - 1, 0)]

    def runs_out(self, demand: Demand, stock: Numbers) -> Numbers:
        return demand.sf(self.demand_to_clear(stock))

    def kinks(self, demand: Demand) -> np.ndarray:
        """The stock levels at which sales bend sharply."""
        needed = np.add.outer(demand._bends, self.cleared).ravel()
        stocks = np.interp(needed, self.cleared, self.levels) + np.maximum(needed - self.cleared[-1], 0)
        stocks = np.sort(np.append(stocks, self.levels))
        return stocks[np.diff(stocks, prepend=-np.inf) > 1e-9 * stocks[-1]]


def _normal_yield_sales(demand: Normal, shelf: _Shelf, order: Numbers, rate: float) -> Numbers:
    """Between two levels, the demand that clears a normal yield is normal too, so its variance adds to the demand's."""
    orders = order.ravel()
    mean, sd = normal_yield(orders, rate)
    needed, widened = shelf.demand_to_clear(mean), Normal(demand.mean, np.hypot(demand.sd, sd * shelf.pace(mean)))
    sales = np.zeros(orders.shape)
    for weight, cleared in zip(shelf.weights, shelf.cleared, strict=True):
        sales += weight * np.where(needed > cleared, widened.sales(needed - cleared), demand.sales(0))
    if (is_near := ~is_clear_of(shelf.levels, mean, sd) | (mean <= 0)).any():
        sales[is_near] = _expected(shelf.sales, demand, shelf, orders[is_near], rate, False)
    return sales.reshape(order.shape)


def _expected(
    figure: Callable[[Demand, Numbers], Numbers],
    demand: Demand,
    shelf: _Shelf,
    order: Numbers,
    rate: float,
    whole: bool,
) -> Numbers:
    of_stock = functools.partial(figure, demand)
    if rate in (0, 1):
        return of_stock(order * rate)
    order = order + np.zeros_like(demand.mean)  # A demand that depends on a rival's stock is an array itself.
    return over_binomial(of_stock, order, rate) if whole else over_normal(of_stock, order, rate, shelf.kinks(demand))
