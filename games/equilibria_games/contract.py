"""A supplier sets a wholesale price, and a newsvendor retailer then orders.

With wholesale price w, order q, expected sales S and the supplier's revenue share φ:

    retailer's profit = (1 − φ)·price·S + (salvage + buyback)·(q − S) − w·q
    supplier's profit = φ·price·S − buyback·(q − S) + (w − cost)·q

A fixed w with buyback = (price − salvage)(w − cost)/(price − cost) makes the optimum an equilibrium.
With a bargaining power, the two agree on w by Nash's solution, and get nothing if they fail to.
"""

from typing import Annotated, Any

import numpy as np

import equilibria as eq
from equilibria.newsvendor import WholeUnits, stock_levels, uniform
from equilibria_games._common import (
    Price,
    Salvage,
    SeasonDemand,
    ample_order,
    chance_above,
    require_loss_on_leftovers,
    service,
    sold,
)


@eq.model
def contract(
    price: Price = 10,
    cost: Annotated[float, eq.Param("the supplier's cost per unit", ge=0)] = 2,
    salvage: Salvage = 0,
    demand: SeasonDemand = uniform(0, 100),
    buyback: Annotated[float, eq.Param("paid by the supplier per unsold unit, on top of salvage", ge=0)] = 0,
    revenue_share: Annotated[float, eq.Param("the supplier's share of sales revenue", ge=0, lt=1)] = 0,
    fixed_wholesale_price: Annotated[
        float | None, eq.Param("assess this wholesale price, rather than let the supplier choose")
    ] = None,
    whole_units: WholeUnits = None,
    bargaining_power: Annotated[
        float | None, eq.Param("the supplier's, if the wholesale price is negotiated; at 1 it leads", ge=0, le=1)
    ] = None,
) -> eq.Game:
    """A supplier leads with a wholesale price, and a newsvendor retailer follows with an order.

    Args:
        price: Selling price per unit.
        cost: The supplier's cost per unit.
        salvage: Value of an unsold unit; negative for a disposal cost.
        demand: Demand in the season.
        buyback: Paid by the supplier per unsold unit, on top of salvage.
        revenue_share: The supplier's share of sales revenue.
        fixed_wholesale_price: A wholesale price to evaluate, in place of the supplier's choice.
        whole_units: Whether stock is in whole units. By default it is if demand is, and there are at most 1,100 levels
            to search.
        bargaining_power: The supplier's bargaining power, if the wholesale price is negotiated. At 1 it sets the price
            as a leader.

    Returns:
        A `Game` of `supplier` and `retailer`, with the decisions `wholesale_price` and then `order`.

    Raises:
        InputError: A value is outside its range, `salvage` is not below `cost`, or the terms would make the retailer
            order without limit or gain nothing by selling.

    Examples:
        >>> from equilibria_games import contract
        >>> round(eq.solve(contract(fixed_wholesale_price=6, buyback=5)).unique().actions["order"], 1)
        80.0
    """
    require_loss_on_leftovers(salvage, cost)
    if_sold, if_unsold = (1 - revenue_share) * price, salvage + buyback
    if if_unsold >= if_sold:
        raise eq.InputError(
            f"salvage + buyback ({if_unsold:g}) must be below the retailer's part of the price ({if_sold:g}), "
            "or it would gain nothing by selling."
        )
    prices, gain, loss = eq.Interval(if_unsold, if_sold), price - cost, cost - salvage
    if fixed_wholesale_price is not None:
        if fixed_wholesale_price <= if_unsold:
            raise eq.InputError(
                f"fixed_wholesale_price ({fixed_wholesale_price:g}) must be above salvage + buyback "
                f"({if_unsold:g}), or the retailer would order without limit."
            )
        prices = eq.Interval(fixed_wholesale_price, fixed_wholesale_price)
        gain = np.maximum(gain, if_sold - fixed_wholesale_price)
        loss = np.minimum(loss, fixed_wholesale_price - if_unsold)
    [orders], notes = stock_levels([(0, ample_order(demand, gain, loss))], [demand], whole_units)

    def profits(wholesale_price: Any, order: Any) -> dict[str, Any]:
        sales = sold(demand, order)
        return {
            "supplier": revenue_share * price * sales - buyback * (order - sales) + (wholesale_price - cost) * order,
            "retailer": if_sold * sales + if_unsold * (order - sales) - wholesale_price * order,
        }

    def details(wholesale_price: float, order: float) -> dict[str, Any]:
        return service(order, sold(demand, order), demand.mean, chance_above(demand, order))

    players: dict[str, Any] = {"supplier": {"wholesale_price": prices}, "retailer": {"order": orders}}
    if bargaining_power is None or fixed_wholesale_price is not None:
        return eq.Game(profits, players, leader="supplier", details=details, notes=notes, thread_safe=True)
    terms = eq.Bargain(players["supplier"], {"supplier": bargaining_power, "retailer": 1 - bargaining_power})
    return eq.Game(
        profits,
        players | {"supplier": {}},
        bargains={"terms": terms},
        stages=[["wholesale_price"], ["order"]],
        details=details,
        notes=notes,
        thread_safe=True,
    )
