"""The price game under limited capacity: its example, its closed forms and its three propositions."""

import itertools
import math
from collections.abc import Iterator
from typing import Any

import numpy as np

import equilibria as eq
from equilibria_games import price_duopoly, pricing_newsvendor
from equilibria_games.studies._findings import Finding, always, figure, observation

_MARKETS = [(0.5, 0.3), (0.5, 0.0), (0.2, 0.1), (0.8, 0.4), (0.3, -0.2)]


def study() -> Iterator[Finding]:
    """Nam Ick-Hyun, a newsvendor price game under limited capacity. Its rationing rule is read as "order"."""
    yield from _example()
    yield from _monopoly()
    yield from _propositions()


def _prices(**parameters: Any) -> list[float]:
    return [found.actions["price1"] for found in eq.solve(price_duopoly(**parameters), find="pure").equilibria]


def _example() -> Iterator[Finding]:
    equilibria = eq.solve(price_duopoly(), find="pure").equilibria
    highest = equilibria[-1]
    yield figure("Equilibrium prices at capacity 0.07", "0.76, 0.76", list(highest.actions.values()), "")
    yield figure("Each seller's profit there", "0.0132", highest.payoffs["seller1"], "")
    others = ", ".join(str(tuple(found.actions.values())) for found in equilibria[:-1])
    yield figure("Number of pure equilibria", "1", len(equilibria), f"The paper misses {others}.")
    for step in (0.001, 0.0005):
        yield observation(
            f"Equilibrium prices on a grid of step {step}",
            ", ".join(map(str, _prices(step=step))) or "none",
            "The paper solves only step 0.01, and its answer depends on that step.",
        )
    together, alone = sum(highest.payoffs.values()), eq.optimum(pricing_newsvendor()).total
    yield observation(
        "Profit of the two sellers, and of a monopolist",
        f"{together:.4f}, {alone:.4f}",
        "The rule counts demand twice. Efficient and proportional rationing count it once, and then prices cycle.",
    )


def _monopoly() -> Iterator[Finding]:
    c, s = 0.5, 0.3
    best, root = eq.optimum(pricing_newsvendor(c, s)), math.sqrt(9 * s**2 - 10 * s + 1 - 8 * s * c + 8 * c)
    order = (1 - 9 * s**2 + 8 * s + 10 * s * c - 9 * c + (1 - 3 * s + 2 * c) * root) / (2 * (1 - s + root))
    profit = (3 - 3 * s - root) * (root + 3 * s + 1 - 4 * c) ** 2 / (2 * (1 - s + root))
    slip = "The closed form goes wrong where the price is substituted."
    yield figure("Monopoly price, closed form", f"{(3 * s + 1 + root) / 4:.4f}", best.actions["price"], slip)
    yield figure("Monopoly order, closed form", f"{order:.4f}", best.actions["order"], slip)
    yield figure("Monopoly profit, closed form", f"{profit:.4f}", best.total, slip)


def _propositions() -> Iterator[Finding]:
    yield always("Proposition 1: half the largest order is below 1 - c", itertools.starmap(_largest_order, _MARKETS))
    yield always(
        "Proposition 2: both charge the monopoly price, at capacity = half its order",
        (_monopoly_price_holds(*market, 0.5) for market in _MARKETS),
    )
    yield always(
        "Proposition 2, at lower capacities",
        (_monopoly_price_holds(*market, share) for market in _MARKETS for share in (0.4, 0.25)),
        "A seller that is short of capacity gains by charging more.",
    )
    for rationing in ("none", "order"):
        yield always(
            f'Proposition 3: with ample capacity, price = cost is an equilibrium, rationing "{rationing}"',
            (_cost_holds(*market, rationing) for market in _MARKETS),
            "A rival that sells at cost orders nothing, so its customers are left for a dearer seller.",
        )
    for rationing in ("efficient", "proportional"):
        held = sum(_cost_holds(*market, rationing)[1] for market in _MARKETS)
        yield observation(f'The same, with the textbook rule "{rationing}"', f"in {held} of {len(_MARKETS)} cases")


def _largest_order(cost: float, salvage: float) -> tuple[dict[str, Any], bool]:
    game = price_duopoly(cost, salvage, capacity=1, rationing="none")
    assert game.details
    largest = max(game.details(price, 1.0)["order1"] for price in np.linspace(cost, 0.999, 200))
    return {"cost": cost, "salvage": salvage, "largest order": largest}, largest / 2 < 1 - cost


def _monopoly_price_holds(cost: float, salvage: float, share: float) -> tuple[dict[str, Any], bool]:
    price, order = eq.optimum(pricing_newsvendor(cost, salvage)).actions.values()
    anywhere = eq.Interval(cost, 1)
    game = eq.Game(
        price_duopoly(cost, salvage, share * order).payoffs,
        {"seller1": {"price1": anywhere}, "seller2": {"price2": anywhere}},
    )
    verdict = eq.check(game, {"price1": price, "price2": price})
    case = {"cost": cost, "salvage": salvage, "capacity": share * order, "monopoly price": price}
    return case | {"best response": verdict.best_responses["seller1"]["price1"]}, verdict.is_equilibrium


def _cost_holds(cost: float, salvage: float, rationing: Any) -> tuple[dict[str, Any], bool]:
    verdict = eq.check(price_duopoly(cost, salvage, capacity=1, rationing=rationing), {"price1": cost, "price2": cost})
    case = {
        "cost": cost,
        "salvage": salvage,
        "capacity": 1,
        "best response": verdict.best_responses["seller1"]["price1"],
    }
    return case, verdict.is_equilibrium
