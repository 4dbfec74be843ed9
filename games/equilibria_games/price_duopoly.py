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
    """Two sellers of limited capacity choose prices, and the cheaper one is served first."""
    market, second = Market(cost, salvage, rationing, noise), capacity if capacity2 is None else capacity2

    def profits(price1: Any, price2: Any) -> dict[str, Any]:
        one, two = market.profits(price1, capacity, price2, second)
        return {"seller1": one, "seller2": two}

    def orders(price1: float, price2: float) -> dict[str, Any]:
        return market.orders(price1, capacity, price2, second)

    prices = eq.Grid(cost, 1, step)
    players = {"seller1": {"price1": prices}, "seller2": {"price2": prices}}
    return eq.Game(profits, players, details=orders, notes=market.notes(), thread_safe=True)
