"""Besanko and Winston, "Optimal Price Skimming by a Monopolist Facing Rational Consumers", with two periods.

Buyers foresee the later price. Those who value the good above v buy at once, and the rest wait.
"""

from typing import Annotated

import equilibria as eq


def market(patience: Annotated[float, eq.Param("the discount factor", gt=0, lt=1)] = 0.6):
    def profit(p1, v, p2):
        return {"firm": p1 * (1 - v) + patience * p2 * (v - p2)}

    unit = eq.Interval(0, 1)
    buyers = eq.Equation({"v": unit}, lambda v, p1, p2: patience * (v - p2) - (v - p1))
    firm = {"firm": {"p1": unit, "p2": unit}}
    return eq.Game(profit, firm, stages=[["p1"], ["v"], ["p2"]], equations={"buyers": buyers})


if __name__ == "__main__":
    found = eq.derive(market)
    print(found)
