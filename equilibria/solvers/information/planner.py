"""The planner's game: each decision is made knowing all the chance moves drawn before it, and equations are limits."""

import functools
from collections.abc import Iterator
from typing import Any

from equilibria.game.constraints import Constraint, taking
from equilibria.game.definition import Game, with_all_seen
from equilibria.game.order import Leader
from equilibria.game.reduction import labelled
from equilibria.solvers.information.agent_form import AgentForm
from equilibria.solvers.information.agents import Agent
from equilibria.solvers.information.expectation import Outcomes


def planners_game(game: Game, leader: Leader) -> Game:
    return _PlannersForm(with_all_seen(game), leader).game()


class _PlannersForm(AgentForm):
    def _stages(self) -> None:
        return None

    def _constraints(self) -> Iterator[tuple[str, Constraint]]:
        yield from super()._constraints()
        names = [copy.name for agent in self.agents for copy in agent.copies]
        for agent in (agent for agent in self.agents if agent.mover in self.original.equations):
            function = taking(names, functools.partial(self._errors, agent))
            yield labelled(f"equation {agent.mover}", tuple(agent.known.values())), Constraint(function, 0, 0)

    def _errors(self, agent: Agent, /, **actions: Any) -> list[Any]:
        return self._residuals(agent, Outcomes(self.information, self.keys, actions), actions)
