"""A seller who takes returns draws more customers, and pays for what comes back.

After Nam Ick-Hyun, "The Analysis on Customer Returns in Newsvendor Problem". With price p, cost c,
salvage s, extra demand d, return cost c′, return rates b and b₂, and S = E min(D + d, q):

    profit = (p − s)·S − (c − s)·q − (c′ + p − s)·(b·E[D + d; D + d < q] + b₂·q·P(D + d ≥ q))
"""

import functools
from typing import Annotated, Any

import equilibria as eq
from equilibria.newsvendor import Demand, WholeUnits, expected_returns, exponential, require_distribution, stock_levels
from equilibria_games._common import (
    Cost,
    Price,
    Salvage,
    SeasonDemand,
    ample_order,
    chance_above,
    require_loss_on_leftovers,
    seller_orders,
    service,
    sold,
)

_MOST_UNITS = 1e5  # A larger mean demand has too many whole orders to try.


@eq.model
def returns(
    price: Price = 10,
    cost: Cost = 5,
    salvage: Salvage = 2,
    demand: SeasonDemand = exponential(100),
    return_rate: Annotated[float, eq.Param("share of sales that comes back for a refund", ge=0, le=1)] = 0.1,
    return_cost: Annotated[float, eq.Param("cost of handling one return", ge=0)] = 1,
    extra_demand: Annotated[float, eq.Param("demand added by offering returns", ge=0)] = 20,
    stockout_return_rate: Annotated[
        float | None, eq.Param("the return rate when the stock sells out; by default return_rate", ge=0, le=1)
    ] = None,
    whole_units: WholeUnits = None,
) -> eq.Game:
    """One seller orders once, and a returns policy brings it both extra demand and refunds.

    Args:
        price: Selling price per unit.
        cost: Cost per unit ordered.
        salvage: Value of an unsold unit; negative for a disposal cost.
        demand: Demand in the season.
        return_rate: Share of sales that comes back for a refund.
        return_cost: Cost of handling one return.
        extra_demand: Demand added by offering returns.
        stockout_return_rate: The return rate when the stock sells out; by default return_rate.
        whole_units: Whether stock is in whole units. By default it is if demand is, and there are at most 1,100 levels
            to search.

    Returns:
        A `Game` of one player, `seller`, who chooses an `order`.

    Raises:
        InputError: A value is outside its range, `salvage` is not below `cost`, or the two return rates differ and
            `demand` is `moments`.

    Examples:
        >>> from equilibria_games import returns
        >>> round(eq.solve(returns()).unique().actions["order"], 1)
        106.1
    """
    require_loss_on_leftovers(salvage, cost)
    if stockout_return_rate not in (None, return_rate):
        require_distribution(demand, "a separate stockout_return_rate")
        # Profit then jumps at each whole unit, and a continuous order would sit just past one.
        if whole_units is None and demand.whole_units and demand.mean < _MOST_UNITS:
            whole_units = True
    faced, loss_per_return = demand + extra_demand, return_cost + price - salvage
    # Where selling out changes the return rate, a larger stock can pay by making that rarer.
    enough = ample_order(faced, 100 * (price + return_cost), cost - salvage)
    [possible], _ = stock_levels([(0, enough)], [demand], whole_units)
    least_rate = return_rate if stockout_return_rate is None else min(return_rate, stockout_return_rate)
    income = price - loss_per_return * least_rate
    orders, notes = seller_orders(enough, [demand], whole_units, income=income, cost=cost)

    def profit(order: Any, faced: Demand, rate: float, stockout_rate: float | None) -> Any:
        returned = expected_returns(faced, order, rate, stockout_rate)
        return (price - salvage) * sold(faced, order) - (cost - salvage) * order - loss_per_return * returned

    def seller(orders: Any, *policy: Any, **more: Any) -> eq.Game:
        return eq.Game(
            lambda order: {"seller": profit(order, *policy)}, {"seller": {"order": orders}}, thread_safe=True, **more
        )

    @functools.cache
    def is_it_worth_it() -> dict[str, Any]:
        without = eq.optimum(seller(possible, demand, 0, None)).total
        unknowable = demand.family == "moments" and stockout_return_rate is not None
        return {
            "profit_without_returns": without,
            "break_even_return_rate": None if unknowable else break_even(without),
        }

    def break_even(without: float) -> float | None:
        """Profit is linear in the rate for each order, so step to where the best order's line meets `without`."""
        rate, negligible = 0.0, 1e-12 * price * enough
        while rate <= 1:
            best = eq.optimum(seller(possible, faced, rate, stockout_return_rate))
            if best.total <= without + negligible:
                return rate if rate or best.total >= without - negligible else None
            ends = [profit(best.actions["order"], faced, end, stockout_return_rate) for end in (0, 1)]
            if ends[0] - ends[1] <= negligible:
                return None
            rate = float((ends[0] - without) / (ends[0] - ends[1]))
        return None

    def details(order: float) -> dict[str, Any]:
        stockout = chance_above(demand, order - extra_demand)
        returned = {"expected_returns": expected_returns(faced, order, return_rate, stockout_return_rate)}
        return service(order, sold(faced, order), faced.mean, stockout) | returned | is_it_worth_it()

    return seller(orders, faced, return_rate, stockout_return_rate, details=details, notes=notes)
