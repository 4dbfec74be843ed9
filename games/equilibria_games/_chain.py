"""A retailer and its supplier under base-stock policies: what the three chain games share.

With echelon levels s₁ and s₂, X the demand over L₂ periods and Y that over L₁ + 1:

    position = min(s₁, s₂ − X)
    I₁ = E(position − Y)⁺    B₁ = E(Y − position)⁺
    I₂ = E(s₂ − s₁ − X)⁺     B₂ = E(X − (s₂ − s₁))⁺
    retailer's cost = h·I₁ + α·p·B₁
    supplier's cost = h₂·(I₂ + mean·L₁) + (1 − α)·p·B₁
"""

from dataclasses import dataclass
from typing import Annotated, Any, Literal, NamedTuple

import numpy as np

import equilibria as eq
from equilibria.newsvendor import Demand, Overflow, tail_for

BackorderCost = Annotated[float, eq.Param("cost per unit backordered at the retailer, per period", gt=0)]
RetailerShare = Annotated[float, eq.Param("the retailer's share of the backorder cost", ge=0, le=1)]
RetailerHolding = Annotated[float, eq.Param("cost per unit held at the retailer, per period", gt=0)]
SupplierHolding = Annotated[float, eq.Param("cost per unit held at the supplier or in transit", ge=0)]
RetailerLeadTime = Annotated[int, eq.Param("periods from the supplier to the retailer", ge=0, le=10_000)]
SupplierLeadTime = Annotated[int, eq.Param("periods from the source to the supplier", ge=0, le=10_000)]
PeriodDemand = Annotated[Demand, eq.Param("demand per period")]
Tracking = Annotated[
    Literal["echelon", "local"], eq.Param("whether supplier_stock counts the whole chain's stock or its own")
]
TransferShare = Annotated[
    float | None, eq.Param("adds the transfers that make the optimum an equilibrium; the retailer's share", gt=0, lt=1)
]


class Stocks(NamedTuple):
    retailer_on_hand: Any
    retailer_backorders: Any
    supplier_on_hand: Any
    supplier_backorders: Any


@dataclass(frozen=True)
class Terms:
    """The costs and lead times: p, α, h, h₂, L₁ and L₂."""

    backorder_cost: float
    retailer_share: float
    retailer_holding: float
    supplier_holding: float
    retailer_lead_time: int
    supplier_lead_time: int
    tracking: str

    def own_level(self, retailer_stock: Any, supplier_stock: Any) -> Any:
        """The supplier's own base-stock level, s₂ − s₁."""
        return supplier_stock if self.tracking == "local" else supplier_stock - retailer_stock

    def costs(self, stocks: Stocks, mean: Any) -> tuple[Any, Any]:
        """The retailer's and the supplier's cost per period."""
        backorders = self.backorder_cost * stocks.retailer_backorders
        held = stocks.supplier_on_hand + mean * self.retailer_lead_time
        return (
            self.retailer_holding * stocks.retailer_on_hand + self.retailer_share * backorders,
            self.supplier_holding * held + (1 - self.retailer_share) * backorders,
        )

    def ranges(self, y: Demand, x: Demand) -> list[tuple[float, float]]:
        """Where to search for the two levels, given the demands Y and X over the lead times."""
        p, share, h, h2 = (self.backorder_cost, self.retailer_share, self.retailer_holding, self.supplier_holding)
        # A firm that does not pay for backorders, or for stock, is drawn to the very end of a tail.
        unchecked = share in (0, 1) or h2 == 0
        tail = 1e-15 if unchecked else tail_for(share * p, (1 - share) * p, h, h2, h - h2)
        (y_low, y_high), (x_low, x_high) = y.span(tail), x.span(tail)
        if unchecked and not y.discrete and y.cdf(y_low - y.sd) > 0:
            y_low, x_low = y_low - 3 * y.sd, x_low - 3 * x.sd
        # The retailer may also have to cover all that its supplier could owe it.
        covering = self.tracking == "local" or h2 >= h
        retailer = y_low, y_high + (x_high - x_low) * covering
        if self.tracking == "local":
            return [retailer, (x_low, x_high if x.sd else x_high + y_high - y_low)]
        return [retailer, (y_low + x_low, y_high + x_high)]

    def notes(self) -> list[str]:
        notes = []
        if self.retailer_share in (0, 1):
            firm = "supplier" if self.retailer_share else "retailer"
            notes.append(
                f"The {firm} pays nothing for backorders, so any level too low to leave it stock suits it. "
                "Such equilibria run on to the end of the search range."
            )
        elif self.supplier_lead_time == 0 and self.tracking == "echelon":
            notes.append(
                "With no supplier lead time, equal levels are an equilibrium all the way up to the "
                "retailer's usual one. That upper end costs both firms least, so it is the one to expect."
            )
        return notes


class Chain:
    """Expected stocks, from the retailer's level s₁ and the supplier's own level s₂ − s₁."""

    def __init__(self, y: Demand, x: Demand, *, exact: bool = False) -> None:
        # The retailer's level must cover Y and whatever the supplier owes it.
        self.needed = Overflow(y, x, exact=exact)
        self.y, self.x = self.needed.own, self.needed.other

    def stocks(self, level: Any, own_level: Any) -> Stocks:
        backorders, owed = self.needed.shortage(level, own_level), self.x.shortage(own_level)
        on_hand = np.maximum(level - self.y.mean - owed + backorders, 0)
        return Stocks(on_hand, backorders, self.x.leftover(own_level), owed)
