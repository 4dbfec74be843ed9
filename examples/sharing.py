"""After Li, "Information Sharing in a Supply Chain with Horizontal Competition", with one retailer.

The retailer knows whether demand is high or low. If it tells the maker, the wholesale price follows demand.
"""

import equilibria as eq


def chain(spread: float = 2, shared: bool = False):
    def profits(a, w, q):
        return {"maker": w * q, "retailer": (a - q - w) * q}

    some = eq.Interval(0, 30)
    demand = eq.Chance({"high": 10 + spread, "low": 10 - spread})
    players, seen_by = {"maker": {"w": some}, "retailer": {"q": some}}, {} if shared else {"a": ["retailer"]}
    return eq.Game(profits, players, stages=[["w"], ["q"]], chance={"a": demand}, seen_by=seen_by)


if __name__ == "__main__":
    found = eq.characterize(chain, given=["spread < 4"], cases={"kept": {"shared": False}, "told": {"shared": True}})
    print(found)
