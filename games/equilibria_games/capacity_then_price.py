"""The sellers of the price duopoly first build capacity, then see both capacities and set prices.

After Kreps and Scheinkman, "Quantity Precommitment and Bertrand Competition Yield Cournot Outcomes". A seller
earns its profit in the market of `_duopoly`, less capacity_cost for each unit built.
"""

import math
from typing import Annotated, Any

import equilibria as eq
from equilibria.newsvendor import uniform
from equilibria_games._common import Salvage
from equilibria_games._duopoly import Market, Noise, Rationing, Step, UnitCost


@eq.model
def capacity_then_price(
    cost: UnitCost = 0.5,
    salvage: Salvage = 0.3,
    step: Step = 0.01,
    noise: Noise = uniform(0, 1),
    rationing: Rationing = "efficient",
    capacity_cost: Annotated[float, eq.Param("cost per unit of capacity built", ge=0)] = 0.05,
    capacity_step: Annotated[float, eq.Param("gap between allowed capacities", gt=0)] = 0.01,
) -> eq.Game:
    """Two sellers build capacity, and then compete on price.

    Args:
        cost: Cost per unit ordered.
        salvage: Value of an unsold unit; negative for a disposal cost.
        step: Distance between allowed prices, which run from cost to 1.
        noise: Demand is (1 − price) times this.
        rationing: The rule for the demand left to the dearer seller, as in `price-duopoly`.
        capacity_cost: Cost per unit of capacity built.
        capacity_step: Distance between allowed capacities.

    Returns:
        A `Game` of `seller1` and `seller2`, who choose `capacity1` and `capacity2`, and then `price1` and `price2`.

    Raises:
        InputError: A value is outside its range, `salvage` is not below `cost`, or `noise` is `moments` demand.

    Examples:
        >>> from equilibria_games import capacity_then_price
        >>> game = capacity_then_price(noise="normal(1,0)", capacity_cost=0.2, capacity_step=0.05, step=0.05)
        >>> [found.actions["capacity1"] for found in eq.solve(game).equilibria]
        [0.05, 0.1, 0.15]
    """
    market, prices = Market(cost, salvage, rationing, noise), eq.Grid(cost, 1, step)

    def profits(capacity1: Any, price1: Any, capacity2: Any, price2: Any) -> dict[str, Any]:
        one, two = market.profits(price1, capacity1, price2, capacity2)
        return {"seller1": one - capacity_cost * capacity1, "seller2": two - capacity_cost * capacity2}

    def orders(capacity1: float, price1: float, capacity2: float, price2: float) -> dict[str, Any]:
        return market.orders(price1, capacity1, price2, capacity2)

    # Capacity beyond the largest order that any price calls for is never used.
    levels = math.ceil(float(market.largest_order(prices.values)) / capacity_step - 1e-9)
    capacities = eq.Grid(0, levels * capacity_step, capacity_step)
    players = {f"seller{k}": {f"capacity{k}": capacities, f"price{k}": prices} for k in (1, 2)}
    stages = [["capacity1", "capacity2"], ["price1", "price2"]]
    return eq.Game(profits, players, stages=stages, details=orders, notes=market.notes(), thread_safe=True)
