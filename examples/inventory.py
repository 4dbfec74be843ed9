"""Anand, Anupindi and Bassok, "Strategic Inventories in Vertical Contracts".

In each of two periods a supplier names a price, and a buyer orders and sells. Stock that is held over costs h.
"""

import equilibria as eq


def chain(a: float = 1, h: float = 0.1):
    def profits(w1, sold1, stock, w2, order2):
        sold2 = stock + order2
        bills = w1 * (sold1 + stock) + w2 * order2
        return {"supplier": bills, "buyer": (a - sold1) * sold1 + (a - sold2) * sold2 - bills - h * stock}

    some = eq.Interval(0, a)
    players = {"supplier": {"w1": some, "w2": some}, "buyer": {"sold1": some, "stock": some, "order2": some}}
    return eq.Game(profits, players, stages=[["w1"], ["sold1", "stock"], ["w2"], ["order2"]])


if __name__ == "__main__":
    found = eq.derive(chain)
    print(found)
