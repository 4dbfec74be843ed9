"""Spengler, "Vertical Integration and Antitrust Policy": a maker and a retailer each add a margin."""

import equilibria as eq


def chain(a: float = 100, cost: float = 20):
    def profits(wholesale, price):
        sales = a - price
        return {"maker": (wholesale - cost) * sales, "retailer": (price - wholesale) * sales}

    prices = eq.Interval(0, a)
    return eq.Game(profits, {"maker": {"wholesale": prices}, "retailer": {"price": prices}}, leader="maker")


if __name__ == "__main__":
    found = eq.derive(chain, compare=True)
    print(found)
