"""The echelon game, where customers whom a rival cannot serve come over.

Model 3 of Kim Nam Young, "Echelon Base Stock Policy with Outside Competition in a Two-Stage Supply
Chain". Over n = L₁ + 1 periods, own demand D and the rival's D′ are bivariate normal, each with mean
m and sd σ. The chain faces D + b·Z, taken as normal and spread evenly over the n periods. With S the
rival's stock, Z is D′ − S in the paper's formula, and (D′ − S)⁺ in its text.
"""

import warnings
from typing import Annotated, Any, Literal

import numpy as np

import equilibria as eq
from equilibria.newsvendor import Demand, normal
from equilibria_games import _chain
from equilibria_games._common import Correlation, SwitchRate
from equilibria_games.echelon import echelon

Spillover = Annotated[
    Literal["linear", "overflow"],
    eq.Param("what comes over: the rival's demand less its stock, or only a positive excess"),
]
STANDARD = normal(0, 1)
_SELDOM = 0.01  # A chance of negative demand that is not worth a remark.


def require_normal(demand: Demand, game: str) -> None:
    if demand.family != "normal":
        raise eq.InputError(
            f"{game} combines two demands by the normal formulas, so it cannot take {demand}. "
            f"Use normal({demand.mean:g},{demand.sd:g})."
        )


def faced(
    demand: Demand, periods: int, rival_stock: Any, switch_rate: float, correlation: float, spillover: str
) -> tuple[Any, Any]:
    """The mean and sd, per period, of own demand together with the customers who come over."""
    mean, sd = periods * demand.mean, periods**0.5 * demand.sd
    if spillover == "linear":
        extra, variance, exposed = mean - rival_stock, 1.0, 1.0
    elif sd == 0:
        extra, variance, exposed = np.maximum(mean - rival_stock, 0), 0.0, 0.0
    else:
        z = (rival_stock - mean) / sd
        loss, exposed = STANDARD.shortage(z), STANDARD.sf(z)
        extra, variance = sd * loss, exposed - loss * STANDARD.leftover(z)
    spread = np.maximum(1 + switch_rate**2 * variance + 2 * switch_rate * correlation * exposed, 0)
    return (mean + switch_rate * extra) / periods, demand.sd * np.sqrt(spread)


@eq.model
def outside_competition(
    backorder_cost: _chain.BackorderCost = 5,
    retailer_share: _chain.RetailerShare = 0.5,
    retailer_holding: _chain.RetailerHolding = 1,
    supplier_holding: _chain.SupplierHolding = 0.7,
    retailer_lead_time: _chain.RetailerLeadTime = 5,
    supplier_lead_time: _chain.SupplierLeadTime = 5,
    demand: Annotated[Demand, eq.Param("each chain's own demand per period; normal")] = normal(1, 0.25),
    tracking: _chain.Tracking = "echelon",
    switch_rate: SwitchRate = 0.5,
    correlation: Correlation = 1,
    spillover: Spillover = "linear",
    rival_stock: Annotated[
        float | None, eq.Param("the rival's level; by default its mean demand over retailer_lead_time + 1", ge=0)
    ] = None,
    transfer_share: _chain.TransferShare = None,
) -> eq.Game:
    """The echelon game, where customers whom a rival cannot serve come over.

    Args:
        backorder_cost: Cost per unit backordered at the retailer, per period.
        retailer_share: The retailer's share of the backorder cost.
        retailer_holding: Cost per unit held at the retailer, per period.
        supplier_holding: Cost per unit held at the supplier or in transit.
        retailer_lead_time: Lead time from the supplier to the retailer, in periods.
        supplier_lead_time: Lead time from the outside source to the supplier, in periods.
        demand: Each chain's own demand per period, which must be normal.
        tracking: Whether `supplier_stock` counts the whole chain's stock (`echelon`) or only the supplier's (`local`).
        switch_rate: Share of the rival's unserved customers who switch.
        correlation: Correlation between the two demands.
        spillover: The demand that can switch: the rival's demand less its stock (`linear`), or only the positive part
            of that (`overflow`).
        rival_stock: The rival's stock level; by default its mean demand over `retailer_lead_time` + 1 periods.
        transfer_share: Adds a coordinating contract, under which the retailer bears this share of its holding cost and
            of the backorder cost.

    Returns:
        A `Game` of `retailer` and `supplier`, as in `echelon`.

    Raises:
        InputError: A value is outside its range, `demand` is not normal, linear spillover leaves a negative mean
            demand, or `echelon` refuses `transfer_share`.

    Examples:
        >>> from equilibria_games import outside_competition
        >>> round(eq.solve(outside_competition(spillover="overflow")).unique().actions["retailer_stock"], 2)
        6.56
    """
    require_normal(demand, "outside-competition")
    periods = retailer_lead_time + 1
    level = periods * demand.mean if rival_stock is None else rival_stock
    mean, sd = faced(demand, periods, level, switch_rate, correlation, spillover)
    if mean < 0:
        raise eq.InputError(
            f"rival_stock ({level:g}) is so high that linear spillover leaves a negative mean demand "
            f"({mean:g}). Lower it, or use spillover=overflow."
        )
    with warnings.catch_warnings(action="ignore"):  # The user wrote no such demand; a note explains it.
        combined = normal(mean, sd)
    game = echelon(
        backorder_cost, retailer_share, retailer_holding, supplier_holding,
        retailer_lead_time, supplier_lead_time, combined, tracking, transfer_share,
    )  # fmt: skip
    below_zero = combined.cdf(0)
    negative = f", which is below zero {below_zero:.1%} of the time" if below_zero > _SELDOM else ""
    game.notes.append(f"With those who come over, demand per period is normal({mean:.6g},{sd:.6g}){negative}.")
    return game
