"""Any number of stores choose stock, and some of the customers whom one turns away try the others.

After Netessine and Rudi, "Centralized and Competitive Inventory Models with Demand Substitution". Of n stores,
store i faces W = Dᵢ + switch_rate/(n − 1) · Σⱼ (Dⱼ − orderⱼ)⁺ over the others, and earns

    (price − salvage)·E min(W, order) − (cost − salvage)·order

Expectations are averages over equally likely scenarios.
"""

from typing import Annotated, Any

import numpy as np

import equilibria as eq
from equilibria.newsvendor import Demand, Scenarios, normal
from equilibria_games._common import SwitchRate, require_loss_on_leftovers


@eq.model
def store_network(
    stores: Annotated[int, eq.Param("how many stores there are", ge=1, le=30)] = 3,
    price: Annotated[float | list[float], eq.Param("selling price per unit, or one for each store")] = 10,
    cost: Annotated[float | list[float], eq.Param("cost per unit ordered, or one for each store")] = 6,
    salvage: Annotated[float | list[float], eq.Param("value of an unsold unit, or one for each store")] = 2,
    demand: Annotated[Demand, eq.Param("each store's own demand")] = normal(100, 30),
    correlation: Annotated[float, eq.Param("correlation between every two stores' demands", ge=-1, le=1)] = 0,
    switch_rate: SwitchRate = 0.8,
    draws: Annotated[
        int | None, eq.Param("scenarios of joint demand; by default a few thousand", ge=1, le=100_000)
    ] = None,
    sales: Annotated[Scenarios | None, eq.Param("a file of past sales, with a column for each store")] = None,
) -> eq.Game:
    """Several stores choose stock, and some of the customers whom one turns away try the others.

    Args:
        stores: How many stores there are, up to 30.
        price: Selling price per unit, or a list with one for each store.
        cost: Cost per unit ordered, or a list.
        salvage: Value of an unsold unit, or a list.
        demand: Each store's own demand.
        correlation: Correlation between any two stores' demands, in a Gaussian copula.
        switch_rate: Share of a store's unserved customers who try the others.
        draws: The number of demand scenarios; by default 2,000 to 8,000.
        sales: A file of past sales, with a row for each period and a column for each store.

    Returns:
        A `Game` of the group `store`, whose members each choose an `order`.

    Raises:
        InputError: A value is outside its range, `salvage` is not below `cost`, a list does not have one value for each
            store, or `sales` cannot be read.

    Examples:
        >>> from equilibria_games import store_network
        >>> game = store_network(sales=[[10, 20], [30, 40], [50, 60]], switch_rate=0)
        >>> [round(order) for order in eq.solve(game).unique().actions["order"]]
        [30, 40]
    """
    scenarios = sales or Scenarios.drawn(demand, stores, draws, correlation)
    periods, count = scenarios.table.shape
    prices, costs, salvages = (
        _for_each(name, value, count) for name, value in (("price", price), ("cost", cost), ("salvage", salvage))
    )
    if prices.min() <= 0 or costs.min() < 0:
        raise eq.InputError("Each price must be above 0, and each cost at least 0.")
    for own_salvage, own_cost in zip(salvages, costs, strict=True):
        require_loss_on_leftovers(own_salvage, own_cost)

    def sold(order: Any) -> Any:
        return np.maximum(scenarios.sales(order, switch_rate), 0)

    def profits(order: Any) -> dict[str, Any]:
        return {"store": (prices - salvages) * sold(order) - (costs - salvages) * order}

    def details(order: Any) -> dict[str, Any]:
        short = scenarios.faced(order, switch_rate) > order[:, None] * (1 + 1e-9)
        return {
            "expected_sales": sold(order),
            "expected_leftover": np.maximum(order - sold(order), 0),
            "stockout_probability": short.mean(axis=1),
        }

    # No store can sell more than it faces when the others stock nothing.
    most = 1.05 * np.maximum(scenarios.faced(np.zeros(count), switch_rate).max(axis=1), 0)
    players = {"store": eq.Group(scenarios.names or count, {"order": eq.Interval(0, most)})}
    if sales:
        note = f"Demand is {periods:,} periods of sales at {count} stores; stores, demand and correlation are not used."
    else:
        accuracy = ", which place an order within about 1% of demand's sd" if draws is None else ""
        note = f"Demand is {periods:,} fixed quasi-random draws{accuracy}."
    return eq.Game(profits, players, details=details, notes=[note], thread_safe=True)


def _for_each(name: str, value: float | list[float], stores: int) -> np.ndarray:
    if isinstance(value, list) and len(value) != stores:
        raise eq.InputError(
            f"{name} has {len(value)} values, but there are {stores} stores. Give one, or one for each."
        )
    return np.broadcast_to(np.array(value, dtype=float), stores)
