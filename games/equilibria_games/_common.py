"""Parameters and checks that several games share."""

from typing import Annotated, Any

import numpy as np

import equilibria as eq
from equilibria.newsvendor import Demand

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


def order_range(demand: Demand, gain: float, loss: float) -> tuple[float, float]:
    """From nothing to well past the order at which a unit's `gain` if sold balances its `loss` if not."""
    tail = min(1e-3, max(0.01 * loss / (max(gain, 0) + loss), 1e-15))
    return 0, max(demand.span(tail)[1], 0)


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
