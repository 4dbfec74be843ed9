"""A monopolist chooses both its price and its order.

The monopoly of Nam Ick-Hyun's newsvendor price game under limited capacity. With intercept a, slope b
and noise ε, demand at price p is (a − b·p)·ε, a − b·p + ε or a·p^(−b)·ε. An order q with expected sales
S earns (p − salvage)·S − (cost − salvage)·q.
"""

from collections.abc import Callable
from typing import Annotated, Any, Literal

import numpy as np

import equilibria as eq
from equilibria.newsvendor import Demand, uniform
from equilibria_games._common import Cost, Salvage, ample_order, chance_above, require_loss_on_leftovers, service

Curve = Annotated[
    Literal["linear", "additive", "isoelastic"],
    eq.Param("demand is (a - b*price)*noise, a - b*price + noise, or a*price^(-b)*noise"),
]


@eq.model
def pricing_newsvendor(
    cost: Cost = 0.5,
    salvage: Salvage = 0.3,
    curve: Curve = "linear",
    intercept: Annotated[float, eq.Param("a, the size of the market", gt=0)] = 1,
    slope: Annotated[float, eq.Param("b, how fast demand falls with price; above 1 if isoelastic", gt=0)] = 1,
    noise: Annotated[Demand, eq.Param("the random part of demand")] = uniform(0, 1),
    capacity: Annotated[float | None, eq.Param("the most that can be ordered", gt=0)] = None,
) -> eq.Game:
    """One seller chooses a price and an order, and demand falls with the price.

    Args:
        cost: Cost per unit ordered.
        salvage: Value of an unsold unit; negative for a disposal cost.
        curve: Demand is (a - b·price)·noise, a - b·price + noise, or a·price^(-b)·noise.
        intercept: a, the size of the market.
        slope: b, how fast demand falls with price; above 1 if isoelastic.
        noise: The random part of demand.
        capacity: The most that can be ordered.

    Returns:
        A `Game` of one player, `seller`, who chooses a `price` and an `order`.

    Raises:
        InputError: A value is outside its range, `salvage` is not below `cost`, or the curve is isoelastic with a
            `slope` of at most 1 or a `cost` of 0.

    Examples:
        >>> from equilibria_games import pricing_newsvendor
        >>> round(eq.solve(pricing_newsvendor()).unique().actions["price"], 3)
        0.792
    """
    require_loss_on_leftovers(salvage, cost)
    if curve == "isoelastic" and slope <= 1:
        raise eq.InputError(f"slope ({slope:g}) must be above 1 for isoelastic demand, or a higher price always pays.")
    if curve == "isoelastic" and cost == 0:
        raise eq.InputError("cost must be above 0 for isoelastic demand, which is unbounded as the price falls to 0.")

    def shift_and_scale(price: Any) -> tuple[Any, Any]:
        """Demand is shift + scale·noise."""
        if curve == "additive":
            return intercept - slope * price, 1.0
        return 0.0, np.maximum(intercept - slope * price if curve == "linear" else intercept * price**-slope, 1e-200)

    def sales(price: Any, order: Any) -> Any:
        shift, scale = shift_and_scale(price)
        return np.maximum(shift + scale * noise.sales(np.minimum((order - shift) / scale, 1e150)), 0)

    def profit(price: Any, order: Any) -> Any:
        return (price - salvage) * sales(price, order) - (cost - salvage) * order

    def largest_order(price: Any, highest_price: float) -> Any:
        shift, scale = shift_and_scale(price)
        enough = np.maximum(shift + scale * ample_order(noise, highest_price - cost, cost - salvage), 0)
        return np.minimum(1.05 * enough, capacity or np.inf)

    def details(price: float, order: float) -> dict[str, Any]:
        shift, scale = shift_and_scale(price)
        stockout = chance_above(noise, (order - shift) / scale)
        return service(order, sales(price, order), shift + scale * noise.mean, stockout)

    if curve == "isoelastic":
        low, high = _price_window(cost, slope, profit, largest_order)
    else:
        low, high = cost, max((intercept + max(noise.mean, 0) * (curve == "additive")) / slope, cost)
    spaces = {"price": eq.Interval(low, high), "order": eq.Interval(0, float(largest_order(low, high)))}
    return eq.Game(
        lambda price, order: {"seller": profit(price, order)}, {"seller": spaces}, details=details, thread_safe=True
    )


def _price_window(
    cost: float, slope: float, profit: Callable[..., Any], largest_order: Callable[..., Any]
) -> tuple[float, float]:
    """Isoelastic demand never runs out, so take prices at which it halves, and keep a few about the best."""
    ladder = cost * 2 ** (np.arange(200) / slope)
    orders = largest_order(ladder, 100 * cost) * np.geomspace(1e-4, 1, 80)[:, None]
    best = int(profit(ladder, orders).max(axis=0).argmax())
    return ladder[max(best - 3, 0)], ladder[best] * 2 ** (3 / slope)
