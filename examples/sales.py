"""Varian, "A Model of Sales".

Each of two stores has loyal buyers, and the rest go to the cheaper one. Nobody pays more than 1.
"""

import equilibria as eq


def stores(loyal: float = 0.2):
    def profit(own, rivals):
        return own * (loyal + (1 - 2 * loyal) * ((own < rivals) + (own == rivals) / 2))

    prices = eq.Interval(0, 1)
    players = {"store1": {"p1": prices}, "store2": {"p2": prices}}
    return eq.Game(lambda p1, p2: {"store1": profit(p1, p2), "store2": profit(p2, p1)}, players)


if __name__ == "__main__":
    found = eq.solve(stores(), find="mixed")
    print(found)
