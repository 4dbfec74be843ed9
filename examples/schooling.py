"""Spence, "Job Market Signaling".

School teaches nothing, but costs an able worker less. Employers see only the schooling, and pay the talent they expect.
"""

import equilibria as eq


def market(able: float = 0.5, refinement: str = "intuitive"):
    def gains(talent, school, wage):
        return {"worker": wage - school / talent, "employers": -((wage - talent) ** 2)}

    players = {"worker": {"school": eq.Interval(0, 5)}, "employers": {"wage": eq.Interval(0, 5)}}
    chance, seen_by = {"talent": eq.Chance({"high": 2, "low": 1}, [able, 1 - able])}, {"talent": ["worker"]}
    return eq.Game(gains, players, leader="worker", chance=chance, seen_by=seen_by, refinement=refinement)


if __name__ == "__main__":
    found = eq.solve(market())
    print(found)
