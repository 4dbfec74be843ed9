"""McGuire and Staelin, "An Industry Equilibrium Analysis of Downstream Vertical Integration".

Two makers sell through their own stores, or each through a dealer. The products are the more alike, the higher theta.
"""

import math

import equilibria as eq


def market(theta: float = 0.5, dealers: bool = True):
    def sales(price):
        return 1 - price + theta * price[..., ::-1]

    def through_dealers(wholesale, price):
        return {"maker": wholesale * sales(price), "dealer": (price - wholesale) * sales(price)}

    prices = eq.Interval(0, math.inf)
    if not dealers:
        return eq.Game(lambda price: {"maker": price * sales(price)}, {"maker": eq.Group(2, {"price": prices})})
    players = {"maker": eq.Group(2, {"wholesale": prices}), "dealer": eq.Group(2, {"price": prices})}
    return eq.Game(through_dealers, players, stages=[["wholesale"], ["price"]])


if __name__ == "__main__":
    cases = {"dealers": {"dealers": True}, "own stores": {"dealers": False}}
    found = eq.regions(market, {"theta": (0, 0.95)}, cases=cases, best="payoff_maker[0]")
    print(found)
