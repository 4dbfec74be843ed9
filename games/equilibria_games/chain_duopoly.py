"""Two supply chains compete, and all four firms choose their base-stock levels at once.

Each chain is that of `outside_competition`, with the other retailer's level as the rival's stock.
"""

from typing import Annotated, Any

import numpy as np

import equilibria as eq
from equilibria.newsvendor import Demand, normal, stock_levels
from equilibria_games import _chain
from equilibria_games._chain import Chain, Stocks, Terms
from equilibria_games._common import Correlation, SwitchRate
from equilibria_games.outside_competition import STANDARD, Spillover, faced, require_normal


@eq.model
def chain_duopoly(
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
    spillover: Spillover = "overflow",
) -> eq.Game:
    """Two retailer-supplier chains choose stock at once, and unserved customers switch between them.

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

    Returns:
        A `Game` of `retailer1`, `supplier1`, `retailer2` and `supplier2`, who choose `retailer1_stock` and so on.

    Raises:
        InputError: A value is outside its range, `demand` is not normal.

    Examples:
        >>> from equilibria_games import chain_duopoly
        >>> round(eq.solve(chain_duopoly()).unique().actions["retailer1_stock"], 2)
        6.43
    """
    require_normal(demand, "chain-duopoly")
    terms = Terms(
        backorder_cost, retailer_share, retailer_holding, supplier_holding,
        retailer_lead_time, supplier_lead_time, tracking,
    )  # fmt: skip
    periods = retailer_lead_time + 1
    # Demand moves with the rival's level, so stocks are found for a standard normal and scaled back.
    standard = Chain(STANDARD.over(periods), STANDARD.over(supplier_lead_time))

    def one_chain(retailer_stock: Any, supplier_stock: Any, rival_stock: Any) -> tuple[Stocks, Any, tuple[Any, Any]]:
        mean, sd = faced(demand, periods, rival_stock, switch_rate, correlation, spillover)
        sd = np.maximum(sd, 1e-30 * (demand.mean or 1))
        own_level = terms.own_level(retailer_stock, supplier_stock)
        scores = (retailer_stock - periods * mean) / sd, (own_level - supplier_lead_time * mean) / sd
        return Stocks(*(sd * stock for stock in standard.stocks(*scores))), mean, scores

    def costs(retailer1_stock: Any, supplier1_stock: Any, retailer2_stock: Any, supplier2_stock: Any) -> dict[str, Any]:
        first = terms.costs(*one_chain(retailer1_stock, supplier1_stock, retailer2_stock)[:2])
        second = terms.costs(*one_chain(retailer2_stock, supplier2_stock, retailer1_stock)[:2])
        return {"retailer1": first[0], "supplier1": first[1], "retailer2": second[0], "supplier2": second[1]}

    def details(**level: float) -> dict[str, Any]:
        figures: dict[str, Any] = {}
        for own, rival in ("12", "21"):
            stocks, mean, scores = one_chain(
                level[f"retailer{own}_stock"], level[f"supplier{own}_stock"], level[f"retailer{rival}_stock"]
            )
            if mean < 0:
                raise eq.InputError(
                    "linear spillover leaves a negative mean demand. Lower switch_rate, or use spillover=overflow."
                )
            figures |= {name.replace("_", f"{own}_", 1): stock for name, stock in stocks._asdict().items()}
            figures |= {f"no_stockout_probability{own}": standard.needed.cdf(*scores), f"mean_demand{own}": mean}
        return figures

    # Those who come over widen demand by a factor of at most 1 + b, and shift its mean with the rival's level.
    y, x = (STANDARD.over(n) for n in (periods, supplier_lead_time))
    (low1, high1), (low2, high2) = terms.ranges(y, x)
    covered = supplier_lead_time + periods * (tracking == "echelon")
    scale, shift = demand.sd * (1 + switch_rate), switch_rate * max(high1, -low1) / periods
    ranges = [
        (n * demand.mean + scale * (low - n * shift), n * demand.mean + scale * (high + n * shift))
        for n, low, high in ((periods, low1, high1), (covered, low2, high2))
    ]
    if not covered:
        ranges[1] = 0, ranges[1][1]
    (retailer, supplier), _ = stock_levels(ranges, [demand], whole_units=False)
    spaces = {"retailer1": retailer, "supplier1": supplier, "retailer2": retailer, "supplier2": supplier}
    players = {firm: {f"{firm}_stock": space} for firm, space in spaces.items()}
    return eq.Game(costs, players, objective="cost", details=details, notes=terms.notes(), thread_safe=True)
