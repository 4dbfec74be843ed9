"""A public chance move with many outcomes, drawn first or after a decision."""

import numpy as np
from measure import Contestant

import equilibria as eq


def public_draw(is_first: bool, outcomes: int) -> Contestant:
    """A maker sets a wholesale price, before or after demand is known, and then a retailer orders."""
    levels, some = np.linspace(8, 12, outcomes), eq.Interval(0, 20)
    stages = [["a"], ["w"], ["q"]] if is_first else [["w"], ["a"], ["q"]]
    wanted = np.mean(levels**2) / 8 if is_first else np.mean(levels) ** 2 / 8

    def solve() -> float:
        game = eq.Game(
            lambda a, w, q: {"maker": w * q, "retailer": (a - q - w) * q},
            {"maker": {"w": some}, "retailer": {"q": some}},
            stages=stages,
            chance={"a": eq.Chance(levels)},
        )
        return eq.solve(game).unique().payoffs["maker"]

    return Contestant(solve, lambda profit: None if np.isclose(profit, wanted, rtol=1e-6) else "wrong", solve)
