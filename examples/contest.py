"""Tullock, "Efficient Rent Seeking": each rival's chance of a prize is its share of all that is spent."""

import equilibria as eq


def contest(prize: float = 100, rivals: int = 2):
    def profits(effort):
        return {"rival": prize * effort / effort.sum(axis=-1, keepdims=True) - effort}

    return eq.Game(profits, {"rival": eq.Group(rivals, {"effort": eq.Interval(0, prize)})})


if __name__ == "__main__":
    found = eq.sweep(contest, {"rivals": [2, 3, 5, 10]})
    print(found[["rivals", "effort[0]", "payoff_rival[0]"]])
