"""Two newsvendors of limited capacity compete on price.

After Nam Ick-Hyun's newsvendor price game under limited capacity. Demand at price p is
D = (1 − p)·noise. With cost c and salvage s, a seller alone wants q*(p) = (1 − p)·F⁻¹((p − c)/(p − s)),
and an order q with expected sales S earns (p − s)·S − (c − s)·q.
"""

from typing import Annotated, Any, Literal

import numpy as np

import equilibria as eq
from equilibria.newsvendor import Demand, require_distribution, uniform
from equilibria_games._common import Salvage, require_loss_on_leftovers

Rationing = Literal["order", "efficient", "proportional", "none"]


@eq.model
def price_duopoly(
    cost: Annotated[float, eq.Param("cost per unit ordered", ge=0, lt=1)] = 0.5,
    salvage: Salvage = 0.3,
    capacity: Annotated[float, eq.Param("the most that a seller can order", ge=0)] = 0.07,
    capacity2: Annotated[float | None, eq.Param("seller 2's capacity, if it differs", ge=0)] = None,
    step: Annotated[float, eq.Param("gap between allowed prices, which run from cost to 1", gt=0)] = 0.01,
    rationing: Annotated[Rationing, eq.Param("what is left for the dearer seller")] = "order",
    noise: Annotated[Demand, eq.Param("demand is (1 - price) times this")] = uniform(0, 1),
) -> eq.Game:
    """Two sellers of limited capacity choose prices, and the cheaper one is served first."""
    require_loss_on_leftovers(salvage, cost)
    require_distribution(noise, "price-duopoly")
    limit1, limit2 = capacity, capacity if capacity2 is None else capacity2

    # Quantities are kept as multiples of 1 − p, the unit in which demand at price p is `noise` itself.
    def per_unit(price: Any) -> Any:
        return 1 / np.maximum(1 - price, 1e-100)

    def wanted(price: Any) -> Any:
        return np.maximum(noise.quantile(np.maximum(price - cost, 0) / (price - salvage)), 0)

    def served_first(price: Any, limit: float) -> tuple[Any, Any]:
        order = np.minimum(wanted(price), limit * per_unit(price))
        return order, np.maximum(noise.sales(order), 0)

    def served_second(price: Any, limit: float, rival_price: Any, rival_limit: float) -> tuple[Any, Any]:
        if rationing == "none":
            return 0.0, 0.0
        taken = served_first(rival_price, rival_limit)[0]
        if rationing != "proportional":
            taken = taken * (1 - rival_price) * per_unit(price)
        order = np.minimum(np.maximum(wanted(price) - taken, 0), limit * per_unit(price))
        if rationing == "order":
            return order, np.maximum(noise.sales(order), 0)
        return order, noise.sales(taken + order) - noise.sales(taken)

    def expected(figure: Any, price: Any, limit: float, rival_price: Any, rival_limit: float) -> Any:
        """A figure of the order and its sales. At equal prices, each is served first half of the time."""
        first = figure(price, *served_first(price, limit))
        second = figure(price, *served_second(price, limit, rival_price, rival_limit))
        tied = (first + figure(price, *served_second(price, limit, price, rival_limit))) / 2
        return np.where(price > rival_price, second, np.where(price < rival_price, first, tied))

    def profit(price: Any, order: Any, sales: Any) -> Any:
        return (1 - price) * (price - salvage) * sales - (1 - price) * (cost - salvage) * order

    def units(price: Any, order: Any, sales: Any) -> Any:
        return (1 - price) * order

    def profits(price1: Any, price2: Any) -> dict[str, Any]:
        return {
            "seller1": expected(profit, price1, limit1, price2, limit2),
            "seller2": expected(profit, price2, limit2, price1, limit1),
        }

    def orders(price1: float, price2: float) -> dict[str, Any]:
        return {
            "order1": expected(units, price1, limit1, price2, limit2),
            "order2": expected(units, price2, limit2, price1, limit1),
        }

    notes = ["Pure equilibria of this game depend on the price grid: try another step."]
    if rationing == "order":
        notes.append(
            'Under "order" rationing both sellers sell from all of demand, so it is counted twice. '
            '"efficient" and "proportional" count it once.'
        )
    prices = eq.Grid(cost, 1, step)
    players = {"seller1": {"price1": prices}, "seller2": {"price2": prices}}
    return eq.Game(profits, players, details=orders, notes=notes)
