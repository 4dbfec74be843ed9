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
    """Two sellers build capacity, and then compete on price."""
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
