"""Choi and Shin, "A Comment on a Model of Vertical Product Differentiation".

Two firms choose qualities, and then prices. A buyer's taste for quality is uniform from 0 to 1, and some buy nothing.
"""

import numpy as np

import equilibria as eq


def duopoly():
    def profits(low, high, low_price, high_price):
        buys = low_price / low
        trades_up = np.clip(np.maximum((high_price - low_price) / (high - low), high_price / high), 0, 1)
        return {"cheap": low_price * np.maximum(trades_up - buys, 0), "fine": high_price * (1 - trades_up)}

    prices = eq.Interval(0, 1)
    players = {
        "cheap": {"low": eq.Interval(0.1, 0.85), "low_price": prices},
        "fine": {"high": eq.Interval(0.9, 1), "high_price": prices},
    }
    return eq.Game(profits, players, stages=[["low", "high"], ["low_price", "high_price"]])


if __name__ == "__main__":
    found = eq.solve(duopoly())
    print(found)
