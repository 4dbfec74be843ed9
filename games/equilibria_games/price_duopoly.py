"""Two newsvendors of limited capacity compete on price.

After Nam Ick-Hyun's newsvendor price game under limited capacity. The equations are in `_duopoly`.
"""

from typing import Annotated, Any

import equilibria as eq
from equilibria.newsvendor import uniform
from equilibria_games._common import Salvage
from equilibria_games._duopoly import Market, Noise, Rationing, Step, UnitCost


@eq.model
def price_duopoly(
    cost: UnitCost = 0.5,
    salvage: Salvage = 0.3,
    capacity: Annotated[float, eq.Param("the most that a seller can order", ge=0)] = 0.07,
    capacity2: Annotated[float | None, eq.Param("seller 2's capacity, if it differs", ge=0)] = None,
    step: Step = 0.01,
    rationing: Rationing = "order",
    noise: Noise = uniform(0, 1),
) -> eq.Game:
    """Two sellers of limited capacity choose prices, and the cheaper one is served first.

    Args:
        cost: Cost per unit ordered.
        salvage: Value of an unsold unit; negative for a disposal cost.
        capacity: The most that a seller can order.
        capacity2: Seller 2's capacity, if it differs.
        step: Distance between allowed prices, which run from cost to 1.
        rationing: The rule for the demand left to the dearer seller.
        noise: Demand is (1 - price) times this.

    Returns:
        A `Game` of `seller1` and `seller2`, who choose `price1` and `price2` on a grid.

    Raises:
        InputError: A value is outside its range, `salvage` is not below `cost`, or `noise` is `moments` demand.

    Examples:
        >>> from equilibria_games import price_duopoly
        >>> [found.actions["price1"] for found in eq.solve(price_duopoly()).equilibria]
        [0.75, 0.76]
    """
    market, second = Market(cost, salvage, rationing, noise), capacity if capacity2 is None else capacity2

    def profits(price1: Any, price2: Any) -> dict[str, Any]:
        one, two = market.profits(price1, capacity, price2, second)
        return {"seller1": one, "seller2": two}

    def orders(price1: float, price2: float) -> dict[str, Any]:
        return market.orders(price1, capacity, price2, second)

    prices = eq.Grid(cost, 1, step)
    players = {"seller1": {"price1": prices}, "seller2": {"price2": prices}}
    return eq.Game(profits, players, details=orders, notes=market.notes(), thread_safe=True)
