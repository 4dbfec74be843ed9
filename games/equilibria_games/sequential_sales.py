"""One order serves a full-price sale, and then a markdown sale of what is left.

After Nam Ick-Hyun, "The Analysis on Newsvendor Problem with Sequential Sales". With S₁ = E min(q, D₁)
and S₁₂ = E min(q, D₁ + D₂):

    profit = price·S₁ + markdown_price·(S₁₂ − S₁) + salvage·(q − S₁₂) − cost·q
"""

from typing import Annotated, Any

import equilibria as eq
from equilibria.newsvendor import Demand, WholeUnits, exponential, markdown_sales, require_distribution
from equilibria_games._common import (
    Correlation,
    Cost,
    Price,
    Salvage,
    ample_order,
    require_loss_on_leftovers,
    seller_orders,
    service,
    sold,
)


@eq.model
def sequential_sales(
    price: Price = 10,
    markdown_price: Annotated[float, eq.Param("selling price in the second sale", ge=0)] = 6,
    cost: Cost = 5,
    salvage: Salvage = 0,
    demand: Annotated[Demand, eq.Param("demand at the full price")] = exponential(100),
    markdown_demand: Annotated[Demand, eq.Param("demand in the second sale")] = exponential(50),
    correlation: Correlation = 0,
    whole_units: WholeUnits = None,
) -> eq.Game:
    """One seller orders once for a full-price sale and a markdown sale of what is left.

    Args:
        price: Selling price per unit.
        markdown_price: Selling price in the second sale.
        cost: Cost per unit ordered.
        salvage: Value of an unsold unit; negative for a disposal cost.
        demand: Demand at the full price.
        markdown_demand: Demand in the second sale.
        correlation: Correlation between the two demands.
        whole_units: Whether stock is in whole units. By default it is if demand is, and there are at most 1,100 levels
            to search.

    Returns:
        A `Game` of one player, `seller`, who chooses an `order`.

    Raises:
        InputError: A value is outside its range, `salvage` is not below `cost`, or a demand is `moments`.

    Examples:
        >>> from equilibria_games import sequential_sales
        >>> round(eq.solve(sequential_sales()).unique().actions["order"], 1)
        101.7
    """
    require_loss_on_leftovers(salvage, cost)
    demands = [demand, markdown_demand]
    for each in demands:
        require_distribution(each, "sequential-sales")
    enough = sum(ample_order(each, max(price, markdown_price) - cost, cost - salvage) for each in demands)
    orders, notes = seller_orders(enough, demands, whole_units, income=max(price, markdown_price), cost=cost)

    def sales(order: Any) -> tuple[Any, Any]:
        return sold(demand, order), markdown_sales(demand, markdown_demand, order, correlation)

    def profit(order: Any) -> dict[str, Any]:
        first, second = sales(order)
        return {"seller": price * first + markdown_price * second + salvage * (order - first - second) - cost * order}

    def details(order: float) -> dict[str, Any]:
        """The fill rate and the stock-out are those of the full-price sale."""
        first, second = sales(order)
        return service(order - second, first, demand.mean, demand.sf(order)) | {"expected_markdown_sales": second}

    return eq.Game(profit, {"seller": {"order": orders}}, details=details, notes=notes, thread_safe=True)
