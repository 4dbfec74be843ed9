"""Small games with known answers, for any test to use."""

import numpy as np

import equilibria as eq


def cournot(intercept: float = 100, cost: float = 10, firms: int = 2, space=None) -> eq.Game:
    def profits(**quantities):
        margin = intercept - sum(quantities.values()) - cost
        return {f"firm{name[1:]}": margin * q for name, q in quantities.items()}

    space = space or eq.Interval(0, intercept)
    return eq.Game(profits, {f"firm{k}": {f"q{k}": space} for k in range(1, firms + 1)})


def duel(first, second, space=None, other=None, **options) -> eq.Game:
    """Players a and b choose x and y, by default from 0 to 1."""
    space = space or eq.Interval(0, 1)
    players = {"a": {"x": space}, "b": {"y": other or space}}
    return eq.Game(lambda x, y: {"a": first(x, y), "b": second(x, y)}, players, **options)


def twins(payoff, space=None, **options) -> eq.Game:
    """A duel of like players. `payoff` takes one's own choice first."""
    return duel(payoff, lambda x, y: payoff(y, x), space, **options)


def aims(first, second, space=None) -> eq.Game:
    """A duel whose best replies are the two given functions."""
    return duel(lambda x, y: -((x - first(y)) ** 2), lambda x, y: -((y - second(x)) ** 2), space)


def price_war(space, costs=(0.2, 0.2)) -> eq.Game:
    def profit(own, rival, cost):
        return (own - cost) * (1 - own) * np.where(own < rival, 1, np.where(own == rival, 0.5, 0))

    return duel(lambda x, y: profit(x, y, costs[0]), lambda x, y: profit(y, x, costs[1]), space)


def indexed(tables) -> eq.Game:
    """A finite game whose payoff function looks its answers up."""
    names = [f"p{k}" for k in range(len(tables))]

    def payoffs(**index):
        return {name: table[tuple(index.values())] for name, table in zip(names, tables, strict=True)}

    spaces = [eq.Grid(0, count - 1) for count in tables[0].shape]
    return eq.Game(payoffs, {name: {f"s{name}": space} for name, space in zip(names, spaces, strict=True)})


def points(result):
    return [tuple(equilibrium.actions.values()) for equilibrium in result.equilibria]


def mixtures(game, equilibrium):
    """Each player's probabilities over the values of its one decision."""
    played = []
    for player, own in game.players.items():
        [(name, space)] = own.items()
        chances = {play["actions"][name]: play["probability"] for play in equilibrium.strategies[player]}
        played.append(np.array([chances.get(value, 0.0) for value in space.values.tolist()]))
    return played


def flat(equilibrium):
    return np.concatenate([np.ravel(value) for value in equilibrium.actions.values()])
