"""The planner's game: each decision is made knowing all the chance moves drawn before it, and equations are limits."""

import functools
from collections.abc import Iterator
from typing import Any

from equilibria.game.constraints import Constraint, taking
from equilibria.game.definition import Game
from equilibria.game.order import Leader
from equilibria.game.reduction import labelled
from equilibria.solvers.information.agent_form import AgentForm
from equilibria.solvers.information.agents import Agent, agents_of
from equilibria.solvers.information.expectation import Outcomes


def planners_game(game: Game, leader: Leader) -> Game:
    return _PlannersForm(game, leader).game(is_settled=True)


class _PlannersForm(AgentForm):
    def _keys(self) -> dict[str, list[str]]:
        before, chance = self.information.before, self.information.chance
        return {name: [move for move in before(name) if move in chance] for name in self.information.mover_of}

    def _agents(self) -> list[Agent]:
        return agents_of(self.information, self.keys, conjectures=False)

    def _stages(self) -> None:
        return None

    def _constraints(self) -> Iterator[tuple[str, Constraint]]:
        yield from super()._constraints()
        names = [copy.name for agent in self.agents for copy in agent.copies]
        for agent in (agent for agent in self.agents if agent.mover in self.original.equations):
            function = taking(names, functools.partial(self._errors, agent))
            yield labelled(f"equation {agent.mover}", tuple(agent.known.values())), Constraint(function, 0, 0)

    def _incentives(self) -> Iterator[tuple[str, Constraint]]:
        return iter(())

    def _errors(self, agent: Agent, /, **actions: Any) -> list[Any]:
        return self._residuals(agent, Outcomes(self.information, self.keys, actions), actions)
