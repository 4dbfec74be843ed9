"""d'Aspremont and Jacquemin, "Cooperative and Noncooperative R&D in Duopoly with Spillovers".

Two firms cut their unit costs by research, of which a share beta spills over to the rival. Then they choose outputs.
"""

import math

import equilibria as eq


def duopoly(a: float = 10, cost: float = 6, beta: float = 0.3, gamma: float = 3):
    def profits(x1, x2, q1, q2):
        def profit(output, own, rivals):
            return (a - q1 - q2 - cost + own + beta * rivals) * output - gamma * own**2 / 2

        return {"firm1": profit(q1, x1, x2), "firm2": profit(q2, x2, x1)}

    research, output = eq.Interval(0, cost), eq.Interval(0, math.inf)
    players = {"firm1": {"x1": research, "q1": output}, "firm2": {"x2": research, "q2": output}}
    return eq.Game(profits, players, stages=[["x1", "x2"], ["q1", "q2"]])


if __name__ == "__main__":
    found = eq.derive(duopoly)
    print(found)
