"""Levhari and Mirman, "The Great Fish War: An Example Using a Dynamic Cournot-Nash Solution".

Each year, two countries each catch a share of one stock of fish. What they leave grows back.
"""

import numpy as np

import equilibria as eq


def fish_war(growth: float = 0.4, discount: float = 0.9):
    def utilities(stock, north, south):
        return {"North": np.log(north * stock), "South": np.log(south * stock)}

    def next_year(stock, north, south):
        return {"stock": ((1 - north - south) * stock) ** growth}

    share = eq.Interval(0.01, 0.49)
    years = eq.Dynamics({"stock": eq.Interval(0.1, 1)}, next_year, initial={"stock": 0.8}, discount=discount)
    return eq.Game(utilities, {"North": {"north": share}, "South": {"south": share}}, dynamics=years)


if __name__ == "__main__":
    found = eq.compare(fish_war())
    print(found)
