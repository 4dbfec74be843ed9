"""Two newsvendors of limited capacity compete on price.

After Nam Ick-Hyun's newsvendor price game under limited capacity. Demand at price p is
D = (1 − p)·noise. With cost c and salvage s, a seller alone wants q*(p) = (1 − p)·F⁻¹((p − c)/(p − s)),
and an order q with expected sales S earns (p − s)·S − (c − s)·q.
"""

from typing import Annotated, Any, Literal, NamedTuple

import numpy as np

import equilibria as eq
from equilibria.newsvendor import Demand, require_distribution, uniform
from equilibria_games._common import Salvage, require_loss_on_leftovers

Rationing = Literal["order", "efficient", "proportional", "none"]


class Seller(NamedTuple):
    """Orders are kept as multiples of `scale`, 1 − p: the unit in which demand is `noise` itself."""

    price: Any
    scale: Any
    wanted: Any
    limit: float

    @property
    def first_order(self) -> Any:
        return np.minimum(self.wanted, self.limit / self.scale)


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
    limits = capacity, capacity if capacity2 is None else capacity2
    may_be_negative = bool(noise.cdf(-1e-300) > 0)

    def seller(price: Any, limit: float) -> Seller:
        wanted = np.maximum(noise.quantile(np.maximum(price - cost, 0) / (price - salvage)), 0)
        return Seller(price, np.maximum(1 - price, 1e-100), wanted, limit)

    def sold(order: Any) -> Any:
        return np.maximum(noise.sales(order), 0) if may_be_negative else noise.sales(order)

    def served_first(own: Seller) -> tuple[Any, Any]:
        return own.first_order, sold(own.first_order)

    def served_second(own: Seller, rival: Seller) -> tuple[Any, Any]:
        if rationing == "none":
            return 0.0, 0.0
        taken = rival.first_order
        if rationing != "proportional":
            taken = (taken * rival.scale) * (1 / own.scale)
        order = np.minimum(np.maximum(own.wanted - taken, 0), own.limit / own.scale)
        return order, sold(order) if rationing == "order" else noise.sales(taken + order) - noise.sales(taken)

    def expected(figure: Any, own: Seller, rival: Seller) -> Any:
        """A figure of the order and its sales. At equal prices, each is served first half of the time."""
        if np.min(own.price) > np.max(rival.price):
            return figure(own, *served_second(own, rival))
        first = figure(own, *served_first(own))
        if np.max(own.price) < np.min(rival.price):
            return first
        second = figure(own, *served_second(own, rival))
        tied = (first + figure(own, *served_second(own, own._replace(limit=rival.limit)))) / 2
        return np.where(own.price > rival.price, second, np.where(own.price < rival.price, first, tied))

    def profit(own: Seller, order: Any, sales: Any) -> Any:
        return (1 - own.price) * (own.price - salvage) * sales - (1 - own.price) * (cost - salvage) * order

    def units(own: Seller, order: Any, sales: Any) -> Any:
        return (1 - own.price) * order

    def profits(price1: Any, price2: Any) -> dict[str, Any]:
        one, two = map(seller, (price1, price2), limits)
        return {"seller1": expected(profit, one, two), "seller2": expected(profit, two, one)}

    def orders(price1: float, price2: float) -> dict[str, Any]:
        one, two = map(seller, (price1, price2), limits)
        return {"order1": expected(units, one, two), "order2": expected(units, two, one)}

    notes = ["Pure equilibria of this game depend on the price grid: try another step."]
    if rationing == "order":
        notes.append(
            'Under "order" rationing both sellers sell from all of demand, so it is counted twice. '
            '"efficient" and "proportional" count it once.'
        )
    prices = eq.Grid(cost, 1, step)
    players = {"seller1": {"price1": prices}, "seller2": {"price2": prices}}
    return eq.Game(profits, players, details=orders, notes=notes, thread_safe=True)
