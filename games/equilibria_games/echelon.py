"""A retailer and its supplier each choose a base-stock level, and share the cost of backorders.

Cachon and Zipkin's game, as given by Kim Nam Young in "Echelon Base Stock Policy with Outside
Competition in a Two-Stage Supply Chain". The equations are in `_chain`.
"""

from typing import Any

import equilibria as eq
from equilibria.newsvendor import WholeUnits, normal, require_distribution, stock_levels
from equilibria_games import _chain
from equilibria_games._chain import Chain, Stocks, Terms


@eq.model
def echelon(
    backorder_cost: _chain.BackorderCost = 5,
    retailer_share: _chain.RetailerShare = 0.5,
    retailer_holding: _chain.RetailerHolding = 1,
    supplier_holding: _chain.SupplierHolding = 0.7,
    retailer_lead_time: _chain.RetailerLeadTime = 5,
    supplier_lead_time: _chain.SupplierLeadTime = 5,
    demand: _chain.PeriodDemand = normal(1, 0.25),
    tracking: _chain.Tracking = "echelon",
    transfer_share: _chain.TransferShare = None,
    whole_units: WholeUnits = None,
) -> eq.Game:
    """A retailer and its supplier choose base-stock levels, and share the cost of backorders.

    Args:
        backorder_cost: Cost per unit backordered at the retailer, per period.
        retailer_share: The retailer's share of the backorder cost.
        retailer_holding: Cost per unit held at the retailer, per period.
        supplier_holding: Cost per unit held at the supplier or in transit.
        retailer_lead_time: Lead time from the supplier to the retailer, in periods.
        supplier_lead_time: Lead time from the outside source to the supplier, in periods.
        demand: Demand per period.
        tracking: Whether `supplier_stock` counts the whole chain's stock (`echelon`) or only the supplier's (`local`).
        transfer_share: Adds a coordinating contract, under which the retailer bears this share of its holding cost and
            of the backorder cost.
        whole_units: Whether stock is in whole units. By default it is if demand is, and there are at most 1,100 levels
            to search.

    Returns:
        A `Game` of `retailer` and `supplier`, who choose `retailer_stock` and `supplier_stock` to minimise their costs.

    Raises:
        InputError: A value is outside its range, `demand` is `moments`, or `transfer_share` is given without local
            tracking or for a supplier that never runs out.

    Examples:
        >>> from equilibria_games import echelon
        >>> round(eq.solve(echelon()).unique().actions["retailer_stock"], 2)
        6.35
    """
    require_distribution(demand, "echelon")
    terms = Terms(
        backorder_cost, retailer_share, retailer_holding, supplier_holding,
        retailer_lead_time, supplier_lead_time, tracking,
    )  # fmt: skip
    y, x = demand.over(retailer_lead_time + 1), demand.over(supplier_lead_time)
    (retailer, supplier), notes = stock_levels(terms.ranges(y, x), [demand], whole_units)
    chain = Chain(y, x, exact=isinstance(retailer, eq.Grid))
    notes += chain.needed.notes
    players = {"retailer": {"retailer_stock": retailer}, "supplier": {"supplier_stock": supplier}}

    def stocks_at(retailer_stock: Any, supplier_stock: Any) -> Stocks:
        return chain.stocks(retailer_stock, terms.own_level(retailer_stock, supplier_stock))

    def costs(retailer_stock: Any, supplier_stock: Any) -> dict[str, Any]:
        retailer_cost, supplier_cost = terms.costs(stocks_at(retailer_stock, supplier_stock), demand.mean)
        return {"retailer": retailer_cost, "supplier": supplier_cost}

    def details(retailer_stock: float, supplier_stock: float) -> dict[str, Any]:
        served = chain.needed.cdf(retailer_stock, terms.own_level(retailer_stock, supplier_stock))
        return stocks_at(retailer_stock, supplier_stock)._asdict() | {"no_stockout_probability": served}

    game = eq.Game(costs, players, objective="cost", details=details, notes=notes + terms.notes(), thread_safe=True)
    if transfer_share is None:
        return game

    if tracking != "local":
        raise eq.InputError("transfer_share is a contract on local stock levels: add tracking=local.")
    in_stock = float(x.cdf(eq.optimum(game).actions["supplier_stock"]))
    if in_stock > 1 - 1e-12:
        raise eq.InputError(
            "transfer_share needs a supplier that sometimes runs out at the optimum, and this one never "
            "does: its fee per backorder would be infinite. Give it a longer supplier_lead_time."
        )
    fee = transfer_share * supplier_holding * in_stock / (1 - in_stock)

    def transfer(stocks: Stocks) -> Any:
        """What the supplier pays the retailer: (1 − γ)·h·I₁ + (α − γ)·p·B₁ + β·B₂."""
        return (
            (1 - transfer_share) * retailer_holding * stocks.retailer_on_hand
            + (retailer_share - transfer_share) * backorder_cost * stocks.retailer_backorders
            + fee * stocks.supplier_backorders
        )

    def contracted(retailer_stock: Any, supplier_stock: Any) -> dict[str, Any]:
        stocks = stocks_at(retailer_stock, supplier_stock)
        retailer_cost, supplier_cost = terms.costs(stocks, demand.mean)
        return {"retailer": retailer_cost - transfer(stocks), "supplier": supplier_cost + transfer(stocks)}

    def contract_details(**levels: float) -> dict[str, Any]:
        return details(**levels) | {"transfer": transfer(stocks_at(**levels)), "supplier_backorder_fee": fee}

    return eq.Game(contracted, players, objective="cost", details=contract_details, notes=notes, thread_safe=True)
