"""Larger games whose answers follow from that of a game in stages. Each takes a case, and gives one."""

import inspect
from typing import NamedTuple

import numpy as np

import equilibria as eq
from equilibria.game.definition import order_in
from equilibria.game.order import names_of

_MARGIN = 1e-3  # The share of the first mover's payoff by which going on is the better choice.


class Case(NamedTuple):
    """Every outcome of the game gives these players these payoffs. If there are `points`, they are the whole list."""

    game: eq.Game
    payoffs: dict[str, float]
    points: list[tuple[float, ...]] | None = None


def players_of(game):
    """With groups as the game was given them."""
    groups = game._roster.groups
    return {
        name: eq.Group(len(groups[name]), game.players[groups[name][0]]) if name in groups else game.players[name]
        for name in game._roster.payees
    }


def stages_of(game):
    return [names_of(game._roster, dims) for dims in order_in(game)]


def behind_a_move(case):
    """A backer gets the first mover's payoff if it lets the game be played, which costs it nearly as much."""
    [(player, payoff), *_] = case.payoffs.items()
    gain = _MARGIN * abs(payoff)
    game = _backed(case.game, player, lambda _: payoff - gain, {}, [])
    return Case(game, case.payoffs | {"backer": gain})


def behind_a_fee(case):
    """An owner first sets the backer's fee, and so takes the first mover's whole payoff."""
    [(player, payoff), *_] = case.payoffs.items()
    owner = {"owner": {"licence": eq.Interval(0, 3 * payoff)}}
    return Case(_backed(case.game, player, lambda licence: licence, owner, [["licence"]]), {"owner": payoff})


def _backed(game, player, cost, earlier_players, earlier_stages):
    def payoffs(go, licence=None, **decisions):
        played = game.payoffs(**decisions)
        paid = {name: _times(go, own, name in game._roster.groups) for name, own in played.items()}
        paid["backer"] = go * (played[player] - cost(licence))
        return paid | ({"owner": go * licence} if earlier_players else {})

    players = earlier_players | {"backer": {"go": eq.Choices(0, 1)}} | players_of(game)
    stages = [*earlier_stages, ["go"], *stages_of(game)]
    return eq.Game(payoffs, players, stages=stages, constraints=game.constraints)


def _times(go, payoff, is_group):
    return (np.asarray(go)[..., None] if is_group else go) * payoff


def beside_a_twin(case):
    """Two copies that have nothing to do with each other are played in the same stages."""
    game = case.game

    def payoffs(**decisions):
        names = [name for name in decisions if not name.startswith("twin_")]
        first = game.payoffs(**{name: decisions[name] for name in names})
        return first | _twins(game.payoffs(**{name: decisions[f"twin_{name}"] for name in names}))

    players = players_of(game)
    twins = {
        name: eq.Group(own.members, _twins(own.decisions)) if isinstance(own, eq.Group) else _twins(own)
        for name, own in players.items()
    }
    constraints = {name: _renamed(own, "", list(players)) for name, own in game.constraints.items()}
    constraints |= _twins({name: _renamed(own, "twin_", list(players)) for name, own in game.constraints.items()})
    stages = [[*stage, *(f"twin_{name}" for name in stage)] for stage in stages_of(game)]
    doubled = eq.Game(payoffs, players | _twins(twins), stages=stages, constraints=constraints)
    return Case(doubled, case.payoffs | _twins(case.payoffs))


def _twins(named):
    return {f"twin_{name}": value for name, value in named.items()}


def _renamed(constraint, prefix, players):
    """The constraint on the decisions and players whose names have this prefix."""

    def function(**decisions):
        return constraint.function(**{name.removeprefix(prefix): value for name, value in decisions.items()})

    names = inspect.signature(constraint.function).parameters
    function.__signature__ = inspect.Signature(
        [inspect.Parameter(prefix + name, inspect.Parameter.KEYWORD_ONLY) for name in names]
    )
    bound = [prefix + name for name in constraint.players or players]
    return eq.Constraint(function, constraint.low, constraint.high, bound)


WRAPPERS = {"behind a move": behind_a_move, "behind a fee": behind_a_fee, "beside a twin": beside_a_twin}
