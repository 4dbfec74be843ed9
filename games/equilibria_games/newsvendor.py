"""One seller orders once, with random yield and customers who balk at a low stock.

After Jung and Lee, "Robust Newsvendor Model With Random Yield and Customer Balking". Of Q units made,
y are good. Once stock is down to K, a customer buys with probability L:

    sales = min(D, (y − K)⁺) + min(min(y, K), L·(D − (y − K)⁺)⁺)
    profit = price·sales + salvage·(y − sales) − cost·Q − shortage_cost·(D − sales)
"""

from typing import Annotated, Any

import numpy as np

import equilibria as eq
from equilibria.newsvendor import WholeUnits, balking_sales, normal, stockout_probability, yield_sales
from equilibria_games._common import (
    Cost,
    Price,
    Salvage,
    SeasonDemand,
    ample_order,
    require_loss_on_leftovers,
    seller_orders,
    service,
)


@eq.model
def newsvendor(
    price: Price = 60,
    cost: Cost = 35,
    salvage: Salvage = 15,
    demand: SeasonDemand = normal(800, 150),
    shortage_cost: Annotated[float, eq.Param("cost per unit of demand not served", ge=0)] = 0,
    yield_rate: Annotated[float, eq.Param("chance that a unit ordered is good", gt=0, le=1)] = 1,
    balk_threshold: Annotated[
        float | list[float], eq.Param("stock level at which customers start to balk; several must descend")
    ] = 0,
    balk_sale_rate: Annotated[
        float | list[float], eq.Param("share who still buy below each threshold, above 0 and at most 1")
    ] = 1,
    whole_units: WholeUnits = None,
) -> eq.Game:
    """One seller orders once for an uncertain demand, with optional random yield and balking.

    Args:
        price: Selling price per unit.
        cost: Cost per unit ordered.
        salvage: Value of an unsold unit; negative for a disposal cost.
        demand: Demand in the season.
        shortage_cost: Cost per unit of demand not served.
        yield_rate: Chance that a unit ordered is good.
        balk_threshold: Stock level at which customers start to balk, or a descending list of them.
        balk_sale_rate: Share who still buy below each threshold, above 0 and at most 1.
        whole_units: Whether stock is in whole units. By default it is if demand is, and there are at most 1,100 levels
            to search.

    Returns:
        A `Game` of one player, `seller`, who chooses an `order`.

    Raises:
        InputError: A value is outside its range, `salvage` is not below `cost / yield_rate`, or the balking thresholds
            and rates do not fit.

    Examples:
        >>> from equilibria_games import newsvendor
        >>> game = newsvendor(yield_rate=0.7, balk_threshold=200, balk_sale_rate=0.8)
        >>> round(eq.solve(game).unique().actions["order"], 1)
        942.4
    """
    require_loss_on_leftovers(salvage, cost / yield_rate, "cost" if yield_rate == 1 else "cost / yield_rate")
    try:
        balking_sales(demand, 0, balk_threshold, balk_sale_rate)
    except eq.InputError as error:
        raise eq.InputError(f"balk_threshold and balk_sale_rate: {error}") from None

    enough = ample_order(demand, price + shortage_cost - cost / yield_rate, cost / yield_rate - salvage)
    enough += np.max(balk_threshold, initial=0)
    spare = 6 * np.sqrt((1 - yield_rate) * enough) + 20 * (1 - yield_rate) * (enough > 0)
    income = yield_rate * (price + shortage_cost)
    orders, notes = seller_orders((enough + spare) / yield_rate, [demand], whole_units, income=income, cost=cost)
    effects: dict[str, Any] = {
        "yield_rate": yield_rate,
        "thresholds": balk_threshold,
        "sale_rates": balk_sale_rate,
        "whole_units": isinstance(orders, eq.Grid),
    }

    def profit(order: Any) -> dict[str, Any]:
        sales = yield_sales(demand, order, **effects)
        income = price * sales + salvage * (yield_rate * order - sales)
        return {"seller": income - cost * order - shortage_cost * (demand.mean - sales)}

    def details(order: float) -> dict[str, Any]:
        stockout = None if demand.family == "moments" else stockout_probability(demand, order, **effects)
        return service(yield_rate * order, yield_sales(demand, order, **effects), demand.mean, stockout)

    return eq.Game(profit, {"seller": {"order": orders}}, details=details, notes=notes, thread_safe=True)
