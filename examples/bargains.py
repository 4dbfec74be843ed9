"""Horn and Wolinsky, "Bilateral Monopolies and Incentives for Merger".

Each of two firms bargains with a supplier of its own over the price of an input. Then they choose outputs, which are
the closer substitutes, the higher c.
"""

import equilibria as eq


def market(a: float = 1, c: float = 0.5):
    def profits(w1, w2, q1, q2):
        firms = {"firm1": (a - q1 - c * q2 - w1) * q1, "firm2": (a - q2 - c * q1 - w2) * q2}
        return firms | {"supplier1": w1 * q1, "supplier2": w2 * q2}

    some = eq.Interval(0, a)
    players = {"firm1": {"q1": some}, "firm2": {"q2": some}, "supplier1": {}, "supplier2": {}}
    bargains = {f"deal{k}": eq.Bargain({f"w{k}": some}, {f"firm{k}": 0.5, f"supplier{k}": 0.5}) for k in (1, 2)}
    return eq.Game(profits, players, bargains=bargains, stages=[["w1", "w2"], ["q1", "q2"]])


if __name__ == "__main__":
    found = eq.derive(market)
    print(found)
