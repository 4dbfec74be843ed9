"""A signalling game once the receivers' belief is settled: an ordinary game, in which one type chooses the signal."""

import functools
import math
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from equilibria.game.chance import Chance
from equilibria.game.constraints import Constraint, taking
from equilibria.game.definition import Game, information_in, with_chance
from equilibria.game.reduction import Copy, Reduction
from equilibria.game.signals import Signal
from equilibria.game.spaces import Choices, Interval, Space
from equilibria.solvers.information.agent_form import AgentForm
from equilibria.solvers.information.agents import Agent, agents_of
from equilibria.solvers.information.expectation import Outcomes, draws_of

Belief = Mapping[Any, float]  # The probability of each type, by its label.


class Incentive(NamedTuple):
    """Bounds on the utility of the type that does not choose, and a finite signal that the chooser must not send."""

    low: float = -math.inf
    high: float = math.inf
    unlike: Mapping[str, Any] | None = None


class Types:
    """Those of the sender in the game that a reduction stands for. Any public chance before them is certain by now.

    `made` has the value of each copy of a decision that is settled, such as one before the signal.
    """

    def __init__(self, reduction: Reduction, made: Mapping[str, Any] | None = None) -> None:
        self.made = dict(made or {})
        self.reduction, self._information = reduction, information_in(reduction.original, reduction.leader)
        assert self._information.signal
        self.signal: Signal = self._information.signal
        self.labels = list(self._information.chance[self.signal.secret].outcomes)

    def other(self, label: Any) -> Any:
        return self.labels[1 - self.labels.index(label)]

    def certain(self, label: Any) -> Belief:
        return {label: 1.0, self.other(label): 0.0}

    @property
    def prior(self) -> Belief:
        information, secret = self._information, self.signal.secret
        draws = draws_of(information, information.seen_chance(self.signal.decisions[0]))
        return {draw[secret]: Outcomes(information, {}, {}).probability(secret, draw) for draw in draws}

    def is_earlier(self, decision: str) -> bool:
        return decision in self._information.before(self.signal.decisions[0])

    def of(self, copy: Copy) -> Any:
        """The type in whose outcome a decision of the whole game is made. An earlier one is the same for both."""
        if self.is_earlier(copy.decision):
            return self.labels[0]
        return copy.labels[self._information.keys(copy.decision).index(self.signal.secret)]

    def named(self, label: Any) -> str:
        return f"{self.signal.secret}={label}"


class UnderBelief(AgentForm):
    """Whatever the signal, the receivers hold this belief. The type `chooser` picks it, within a limit."""

    def __init__(self, types: Types, belief: Belief, chooser: Any, limit: Incentive | None = None) -> None:
        self._types, self._chooser, self._limit = types, chooser, limit
        original, secret = types.reduction.original, types.signal.secret
        believed = with_chance(original, {secret: Chance(original.chance[secret].outcomes, belief)})
        super().__init__(believed, types.reduction.leader)

    def _keys(self) -> dict[str, list[str]]:
        seen, (_, secret, signal) = self.information.seen_chance, self._types.signal
        return {
            name: [key for key in seen(name) if key != secret or name not in signal]
            for name in self.information.mover_of
        }

    def _agents(self) -> list[Agent]:
        sender, secret, signal = self._types.signal
        later = {name: keys for name, keys in self.keys.items() if name not in signal}
        agents = agents_of(self.information, later, conjectures=False)
        for known in draws_of(self.information, self.information.seen_chance(signal[0])):
            public = tuple(label for name, label in known.items() if name != secret)
            copies = [Copy(name, public) for name in signal] if known[secret] == self._chooser else []
            agents.append(Agent(sender, known, (), copies, role=" as a sender"))
        return agents

    def _space(self, copy: Copy) -> Space:
        if copy.name not in self._types.made:
            return super()._space(copy)
        made = self._types.made[copy.name]
        return Interval(made, made) if isinstance(made, np.ndarray) and made.ndim else Choices([made])

    def _incentives(self) -> Iterator[tuple[str, Constraint]]:
        if self._limit is None:
            return
        (low, high, unlike), chooser = self._limit, [self.sender(self._chooser)]
        names = [copy.name for agent in self.agents for copy in agent.copies]
        function = taking(names, functools.partial(self._utility, self._types.other(self._chooser)))
        yield "the other type's incentive", Constraint(function, low, high, chooser)
        if unlike:
            function = taking(list(unlike), functools.partial(_differences, unlike))
            yield "a signal of its own", Constraint(function, low=1, players=chooser)

    def _utility(self, label: Any, /, **actions: Any) -> Any:
        payoff = self._payoffs(self.original.payoffs, actions)[self.sender(label)]
        return -payoff if self.original.objective == "cost" else payoff

    def sender(self, label: Any) -> str:
        """The name of this type's agent."""
        secret = self._types.signal.secret
        return next(agent.name for agent in self.agents if agent.role and agent.known[secret] == label)

    def name_of(self, copy: Copy) -> str:
        """Here, of a decision of the whole game."""
        labels = dict(zip(self.information.keys(copy.decision), copy.labels, strict=True))
        return Copy(copy.decision, tuple(labels[key] for key in self.keys[copy.decision])).name

    @functools.cached_property
    def ordinary(self) -> Game:
        return self.game(is_settled=True)


def _differences(signal: Mapping[str, Any], /, **actions: Any) -> Any:
    return sum(1.0 * (actions[name] != value) for name, value in signal.items())
