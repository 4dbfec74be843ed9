"""Parameters and checks that several games share."""

from typing import Annotated

import equilibria as eq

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
