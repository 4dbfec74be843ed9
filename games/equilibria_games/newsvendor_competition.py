"""Two stores choose stock, and a share of the customers whom one turns away try the other.

Store 1 faces W = D₁ + switch_rate·(D₂ − order2)⁺, and store 2 likewise. An order q with expected sales
S = E min(W, q) earns (price − salvage)·S − (cost − salvage)·q. The optimum is one owner running both.
"""

from typing import Annotated, Any

import equilibria as eq
from equilibria.newsvendor import Demand, Overflow, WholeUnits, normal, require_distribution, stock_levels
from equilibria_games._common import (
    Correlation,
    Cost,
    Price,
    Salvage,
    SwitchRate,
    ample_order,
    require_loss_on_leftovers,
    service,
    sold,
)


@eq.model
def newsvendor_competition(
    price: Price = 10,
    cost: Cost = 6,
    salvage: Salvage = 2,
    demand: Annotated[Demand, eq.Param("each store's own demand")] = normal(100, 30),
    switch_rate: SwitchRate = 0.8,
    correlation: Correlation = 0,
    price2: Annotated[float | None, eq.Param("store 2's price, if it differs", gt=0)] = None,
    cost2: Annotated[float | None, eq.Param("store 2's cost, if it differs", ge=0)] = None,
    demand2: Annotated[Demand | None, eq.Param("store 2's own demand, if it differs")] = None,
    whole_units: WholeUnits = None,
) -> eq.Game:
    """Two stores choose stock, and some of the customers whom one turns away try the other.

    Args:
        price: Selling price per unit.
        cost: Cost per unit ordered.
        salvage: Value of an unsold unit; negative for a disposal cost.
        demand: Each store's own demand.
        switch_rate: Share of the rival's unserved customers who switch.
        correlation: Correlation between the two demands.
        price2: Store 2's price, if it differs.
        cost2: Store 2's cost, if it differs.
        demand2: Store 2's own demand, if it differs.
        whole_units: Whether stock is in whole units. By default it is if demand is, and there are at most 1,100 levels
            to search.

    Returns:
        A `Game` of `store1` and `store2`, who choose `order1` and `order2`.

    Raises:
        InputError: A value is outside its range, `salvage` is not below both costs, or a demand is `moments`.

    Examples:
        >>> from equilibria_games import newsvendor_competition
        >>> round(eq.solve(newsvendor_competition()).unique().actions["order1"], 1)
        106.6
    """
    prices = price, price if price2 is None else price2
    costs = cost, cost if cost2 is None else cost2
    demands = [demand, demand2 or demand]
    for each, own_cost, name in zip(demands, costs, ("cost", "cost2"), strict=True):
        require_distribution(each, "newsvendor-competition")
        require_loss_on_leftovers(salvage, own_cost, name)
    highs = [ample_order(each, max(prices) - min(costs), min(costs) - salvage) for each in demands]
    # A store whose rival stocks nothing gets a share of all the rival's customers.
    ranges = [(0.0, highs[store] + switch_rate * highs[1 - store]) for store in (0, 1)]
    orders, notes = stock_levels(ranges, demands, whole_units)
    exact = isinstance(orders[0], eq.Grid)
    faced = [Overflow(demands[store], demands[1 - store], switch_rate, correlation, exact=exact) for store in (0, 1)]

    def profit(store: int, order: Any, rival_order: Any) -> Any:
        sales = sold(faced[store].given(rival_order), order)
        return (prices[store] - salvage) * sales - (costs[store] - salvage) * order

    def profits(order1: Any, order2: Any) -> dict[str, Any]:
        return {"store1": profit(0, order1, order2), "store2": profit(1, order2, order1)}

    def figures(store: int, order: float, rival_order: float) -> dict[str, Any]:
        own = faced[store].given(rival_order)
        return service(order, sold(own, order), own.mean, own.sf(order), suffix=str(store + 1))

    def details(order1: float, order2: float) -> dict[str, Any]:
        return figures(0, order1, order2) | figures(1, order2, order1)

    players = {"store1": {"order1": orders[0]}, "store2": {"order2": orders[1]}}
    return eq.Game(profits, players, details=details, notes=notes + faced[0].notes + faced[1].notes, thread_safe=True)
