"""Two newsvendors of limited capacity who compete on price: the market that two games share.

After Nam Ick-Hyun's newsvendor price game under limited capacity. Demand at price p is
D = (1 − p)·noise. With cost c and salvage s, a seller alone wants q*(p) = (1 − p)·F⁻¹((p − c)/(p − s)),
and an order q with expected sales S earns (p − s)·S − (c − s)·q. The cheaper seller is served first.
"""

from collections.abc import Callable
from typing import Annotated, Any, Literal, NamedTuple

import numpy as np

import equilibria as eq
from equilibria.newsvendor import Demand, require_distribution
from equilibria_games._common import require_loss_on_leftovers

UnitCost = Annotated[float, eq.Param("cost per unit ordered", ge=0, lt=1)]
Step = Annotated[float, eq.Param("gap between allowed prices, which run from cost to 1", gt=0)]
Rationing = Annotated[
    Literal["order", "efficient", "proportional", "none"], eq.Param("what is left for the dearer seller")
]
Noise = Annotated[Demand, eq.Param("demand is (1 - price) times this")]


class Seller(NamedTuple):
    """Orders are kept as multiples of `scale`, 1 − p: the unit in which demand is `noise` itself."""

    price: Any
    scale: Any
    wanted: Any
    limit: Any

    @property
    def first_order(self) -> Any:
        return np.minimum(self.wanted, self.limit / self.scale)


class Market:
    def __init__(self, cost: float, salvage: float, rationing: str, noise: Demand) -> None:
        require_loss_on_leftovers(salvage, cost)
        require_distribution(noise, "the price duopoly")
        self.cost, self.salvage, self.rationing, self.noise = cost, salvage, rationing, noise
        self._may_be_negative = bool(noise.cdf(-1e-300) > 0)

    def profits(self, price1: Any, capacity1: Any, price2: Any, capacity2: Any) -> tuple[Any, Any]:
        def profit(own: Seller, order: Any, sales: Any) -> Any:
            margin, loss = own.price - self.salvage, self.cost - self.salvage
            return (1 - own.price) * margin * sales - (1 - own.price) * loss * order

        one, two = self._seller(price1, capacity1), self._seller(price2, capacity2)
        return self._expected(profit, one, two), self._expected(profit, two, one)

    def orders(self, price1: float, capacity1: float, price2: float, capacity2: float) -> dict[str, Any]:
        def units(own: Seller, order: Any, sales: Any) -> Any:
            return (1 - own.price) * order

        one, two = self._seller(price1, capacity1), self._seller(price2, capacity2)
        return {"order1": self._expected(units, one, two), "order2": self._expected(units, two, one)}

    def largest_order(self, prices: np.ndarray) -> Any:
        alone = self._seller(prices, np.inf)
        return ((1 - prices) * alone.wanted).max()

    def notes(self) -> list[str]:
        notes = ["Pure equilibria of this game depend on the price grid: try another step."]
        if self.rationing == "order":
            notes.append(
                'Under "order" rationing both sellers sell from all of demand, so it is counted twice. '
                '"efficient" and "proportional" count it once.'
            )
        return notes

    def _seller(self, price: Any, limit: Any) -> Seller:
        wanted = np.maximum(self.noise.quantile(np.maximum(price - self.cost, 0) / (price - self.salvage)), 0)
        return Seller(price, np.maximum(1 - price, 1e-100), wanted, limit)

    def _sold(self, order: Any) -> Any:
        return np.maximum(self.noise.sales(order), 0) if self._may_be_negative else self.noise.sales(order)

    def _served_second(self, own: Seller, rival: Seller) -> tuple[Any, Any]:
        if self.rationing == "none":
            return 0.0, 0.0
        taken = rival.first_order
        if self.rationing != "proportional":
            taken = (taken * rival.scale) * (1 / own.scale)
        order = np.minimum(np.maximum(own.wanted - taken, 0), own.limit / own.scale)
        if self.rationing == "order":
            return order, self._sold(order)
        return order, self.noise.sales(taken + order) - self.noise.sales(taken)

    def _expected(self, figure: Callable[[Seller, Any, Any], Any], own: Seller, rival: Seller) -> Any:
        """A figure of the order and its sales. At equal prices, each is served first half of the time."""
        if np.min(own.price) > np.max(rival.price):
            return figure(own, *self._served_second(own, rival))
        first = figure(own, own.first_order, self._sold(own.first_order))
        if np.max(own.price) < np.min(rival.price):
            return first
        second = figure(own, *self._served_second(own, rival))
        tied = (first + figure(own, *self._served_second(own, own._replace(limit=rival.limit)))) / 2
        return np.where(own.price > rival.price, second, np.where(own.price < rival.price, first, tied))
