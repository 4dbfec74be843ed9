"""Parameters and checks that several games share."""

import math
from typing import Annotated, Any

import numpy as np

import equilibria as eq
from equilibria.newsvendor import Demand, stock_levels

SeasonDemand = Annotated[Demand, eq.Param("demand in the season")]
Price = Annotated[float, eq.Param("selling price per unit", gt=0)]
Cost = Annotated[float, eq.Param("cost per unit ordered", ge=0)]
Salvage = Annotated[float, eq.Param("value of an unsold unit; negative for a disposal cost")]
SwitchRate = Annotated[float, eq.Param("share of a rival's unserved customers who come over", ge=0, le=1)]
Correlation = Annotated[float, eq.Param("correlation between the two demands", ge=-1, le=1)]


def require_loss_on_leftovers(salvage: float, cost: float, cost_name: str = "cost") -> None:
    if salvage >= cost:
        raise eq.InputError(
            f"salvage ({salvage:g}) must be below {cost_name} ({cost:g}), or unsold stock would "
            + ("make a profit." if salvage > cost else "cost nothing.")
        )


def ample_order(demand: Demand, gain: float, loss: float) -> float:
    """Well past the order at which a unit's `gain` if sold balances its `loss` if not."""
    gain, loss = float(gain), float(loss)  # The range of a search is no part of a formula.
    tail = min(1e-3, max(0.01 * loss / (max(gain, 0) + loss), 1e-15))
    return max(demand.span(tail)[1], 0)


def seller_orders(
    enough: float, demands: list[Demand], whole_units: bool | None, *, income: float, cost: float
) -> tuple[eq.Grid | eq.Interval, list[str]]:
    """A lone seller's orders, from 0 to `enough`, where a unit brings in at most `income`."""
    if math.isclose(income, cost, rel_tol=1e-12):
        return eq.Interval(0, 0), ["A sale only breaks even, so no order beats 0, though small ones may tie with it."]
    [orders], notes = stock_levels([(0, enough)], demands, whole_units)
    return orders, notes


def sold(demand: Demand, stock: Any) -> Any:
    """Expected sales, floored at 0, so that ordering nothing sells nothing where demand can be negative."""
    return np.maximum(demand.sales(stock), 0)


def service(stock: float, sales: float, mean: float, stockout: float | None, suffix: str = "") -> dict[str, Any]:
    """The details of one seller, from its expected good stock, sales and demand."""
    return {
        f"expected_sales{suffix}": sales,
        f"expected_leftover{suffix}": max(stock - sales, 0.0),
        f"fill_rate{suffix}": sales / mean if mean > 0 else None,
        f"stockout_probability{suffix}": stockout,
    }


def chance_above(demand: Demand, stock: float) -> float | None:
    return None if demand.family == "moments" else demand.sf(stock)
