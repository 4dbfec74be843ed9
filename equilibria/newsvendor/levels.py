"""The range of stock levels worth searching, in whole units where demand is."""

import math
from typing import Annotated

from equilibria.game.parameters import Param
from equilibria.game.spaces import Grid, Interval
from equilibria.newsvendor.distributions.demand import Demand
from equilibria.tracing.standin import plain

MOST_LEVELS = 1100

WholeUnits = Annotated[bool | None, Param("stock in whole units; by default where demand is, up to 1,100 levels")]
"""The type of a model's `whole_units` parameter, to pass on to `stock_levels`: True, False or None.

Examples:
    >>> @eq.model
    ... def shop(whole_units: nv.WholeUnits = None):
    ...     demand = nv.poisson(8)
    ...     [orders], notes = nv.stock_levels([(0, 30)], [demand], whole_units)
    ...     return eq.Game(lambda q: {"shop": 5 * demand.sales(q) - q}, {"shop": {"q": orders}}, notes=notes)
    >>> eq.solve(shop()).unique().actions
    {'q': 10}
"""


def stock_levels(
    ranges: list[tuple[float, float]], demands: list[Demand], whole_units: bool | None = None
) -> tuple[list[Grid | Interval], list[str]]:
    """Decision spaces for stock levels: whole units where demand is in whole units, and otherwise intervals.

    Each range is widened by a margin, though never past zero, so that an answer at its end is not reported as cut off
    by a bound.

    Args:
        ranges: `(low, high)` for each decision.
        demands: The demands that the stocks serve.
        whole_units: True for grids of whole numbers, and False for intervals. By default they are grids if all the
            demands are in whole units and no range has more than 1,100 levels.

    Returns:
        A `Grid` or `Interval` for each range, and notes for the `Game` that say which was used.

    Examples:
        >>> [orders], notes = nv.stock_levels([(0, 20)], [nv.poisson(8)])
        >>> isinstance(orders, eq.Grid), notes
        (True, ['Stock is in whole units.'])
    """
    ranges = [(plain(low), plain(high)) for low, high in ranges]
    counted = all(demand.whole_units for demand in demands)
    few = all(high - low <= MOST_LEVELS for low, high in ranges)
    if whole_units or (whole_units is None and counted and few):
        widened = [_widened(low, high, 1) for low, high in ranges]
        return [Grid(math.floor(low), math.ceil(high)) for low, high in widened], ["Stock is in whole units."]
    notes = []
    if counted:
        reason = "" if whole_units is False else ": there are too many whole levels (whole_units=true insists)"
        notes = [f"Stock is continuous, though demand is in whole units{reason}."]
    return [_Ample(*_widened(low, high, 0)) for low, high in ranges], notes


class _Ample(Interval):
    _is_ample = True


def _widened(low: float, high: float, least: float) -> tuple[float, float]:
    margin = max(0.05 * (high - low) or 0.5 * abs(high) or 1, least)
    return max(low - margin, 0) if low >= 0 else low - margin, high + margin


def tail_for(*costs: float) -> float:
    """A tail probability so small that no critical ratio made of these costs lies further out.

    Pass it to `Demand.span` to get a range that holds the best stock level.

    Args:
        *costs: The overage and underage costs. Those that are not positive are ignored.

    Returns:
        A probability from 1e-15 to 1e-6.

    Examples:
        >>> nv.tail_for(1, 9)
        1e-06
    """
    positive = [cost for cost in plain(costs) if cost > 0] or [1.0]
    return max(1e-15, min(1e-6, 1e-3 * min(positive) / sum(positive)))
