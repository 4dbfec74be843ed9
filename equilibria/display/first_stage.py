"""The first stage of a game as a game of its own, for drawing."""

from dataclasses import replace
from typing import Any

import numpy as np

from equilibria.game.bargains import Bargain
from equilibria.game.columns import Columns, Values, packed
from equilibria.game.definition import Game, agents, decisions
from equilibria.game.evaluation import Evaluator
from equilibria.results.names import elements
from equilibria.results.records import Comparison, Equilibrium, Result
from equilibria.solvers.continuous.problem import Problem, Scaling
from equilibria.solvers.options import Options
from equilibria.solvers.stages.building import stages_of


def first_stage(game: Game, result: Result) -> tuple[Game, Result, Problem]:
    """Its movers and their decisions, the result cut down to those, and utilities once later stages have answered."""
    findings = Options(leader=result.leader).begin(game)
    stage, names, everyone = stages_of(findings)[0], list[str](), agents(game)
    players: dict[str, dict[str, Any]] = {}
    for name, space, player in (decisions(game)[dim] for dim in stage.dims):
        players.setdefault(everyone[player], {})[name] = space
        names.append(name)
    bargains = {name: Bargain(players[name], own.power) for name, own in game.bargains.items() if name in players}
    paid = {name: own for name, own in players.items() if name not in bargains}
    paid |= {party: {} for own in bargains.values() for party in own.power if party not in paid}
    small = Game(game.payoffs, paid, bargains=bargains, objective=game.objective, name=f"{game.name}: first stage")
    kept = list(map(everyone.index, agents(small)))

    def utilities(columns: Columns) -> Values:
        flat, shape = packed(columns)
        points = np.tile(stage.problem.origin, (flat.shape[1], 1))
        points[:, stage.dims] = flat.T
        return stage.problem.at(points)[:, kept].T.reshape(-1, *shape)

    def cut(equilibrium: Equilibrium) -> Equilibrium:
        strategies = {
            player: _first_plays(game, player, equilibrium.strategies[player], list(own))
            for player, own in players.items()
        }
        if any(len(plays) > 1 for plays in strategies.values()):
            return replace(equilibrium, strategies=strategies)
        actions = {name: value for plays in strategies.values() for name, value in plays[0]["actions"].items()}
        return replace(equilibrium, kind="pure", actions=actions)

    shown = replace(result, equilibria=list(map(cut, result.equilibria)), stages=None, cycle=None)
    if isinstance(shown, Comparison) and shown.optimum:
        best = elements(shown.optimum.actions)
        shown = replace(shown, optimum=replace(shown.optimum, actions={name: best[name] for name in names}))
    scaling = stage.problem.scaling
    scaling = Scaling(scaling.play[stage.dims], scaling.payoff[kept], scaling.noise[kept], 0, scaling.step, True)
    problem = replace(Problem.of(Evaluator(small)), payoffs=utilities, scaling=scaling, payoff_cost=stage.problem.cost)
    return small, shown, problem


def _first_plays(game: Game, player: str, plays: list[dict[str, Any]], names: list[str]) -> list[dict[str, Any]]:
    """A player's strategy over the named decisions alone."""
    member = next((members.index(player) for members in game._roster.groups.values() if player in members), None)
    chances: dict[tuple[Any, ...], float] = {}
    for play in plays:
        # A member's values take their places in the group's arrays, which names them as the game does.
        values = elements(
            play["actions"] if member is None else {k: [None] * member + [v] for k, v in play["actions"].items()}
        )
        key = tuple(values[name] for name in names)
        chances[key] = chances.get(key, 0) + play["probability"]
    return [{"actions": dict(zip(names, key, strict=True)), "probability": chance} for key, chance in chances.items()]
