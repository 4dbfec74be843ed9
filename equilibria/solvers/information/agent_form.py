"""A game with chance, hidden decisions or equations, as an ordinary game in stages.

Each decision has a copy for each outcome of the chance moves that its mover has seen. The agent who makes that copy
gets the mover's expected payoff, given what it has seen. The players themselves stay, to be paid in expectation.

Two more kinds of agent are paid minus the square of an error, and so make it zero. One sets an equation's variables.
The other states a conjecture of a decision that somebody cannot see. It moves beside the first hidden decision, so no
deviation there changes it: beliefs are passive. A mover also holds a conjecture of each later decision that cannot
respond to it, or the rule for ties could make that one seem to.

Guarantee: where every error is zero, on the path and off it, a subgame-perfect outcome of the ordinary game is that of
a pure perfect Bayesian equilibrium, unless a subgame has several equilibria and `Information.ties_may_tell`.
Cost: one call of the payoff function for each outcome, and each set of conjectures.
"""

import functools
from collections.abc import Callable, Iterator, Mapping, Sequence
from numbers import Real
from typing import Any

import numpy as np

from equilibria.game.constraints import Constraint, taking
from equilibria.game.definition import Game, information_in, require_game
from equilibria.game.information import Information, moves_taken
from equilibria.game.order import Leader
from equilibria.game.outputs import Payoffs
from equilibria.game.periods import first_period
from equilibria.game.players import Group
from equilibria.game.reduction import Copy, Reduction, conjecture_of, labelled
from equilibria.game.spaces import Interval, Space
from equilibria.solvers.information.agents import Agent, agents_of, copies_of
from equilibria.solvers.information.expectation import Draw, Outcomes, draws_of, possible_draws
from equilibria.tracing.standin import is_valued


def ordinary(game: Game, leader: Leader = None) -> Game:
    """The game itself, unless it needs rewriting."""
    if require_game(game).dynamics:
        return first_period(game)
    return AgentForm(game, leader).game() if game._information else game


def has_informed_followers(information: Information) -> bool:
    """Whether anybody who sees the sender's type decides after the signal."""
    assert information.signal
    _, secret, signal = information.signal
    return any(secret in information.seen_chance(name) for name in information.mover_of if name not in signal)


class AgentForm:
    def __init__(self, game: Game, leader: Leader = None) -> None:
        self.original, self.leader, self.information = game, leader, information_in(game, leader)
        self.keys = self._keys()
        self.agents = self._agents()
        self._moves = list(self.information.stage_of)
        self._taken = {
            name: self._taken_by(f"The equation {name}", equation.function) for name, equation in game.equations.items()
        }

    def _keys(self) -> dict[str, list[str]]:
        return {decision: self.information.keys(decision) for decision in self.information.mover_of}

    def _agents(self) -> list[Agent]:
        return agents_of(self.information, self.keys, conjectures=True)

    def _taken_by(self, title: str, function: Callable[..., Any]) -> list[str]:
        return moves_taken(title, function, self._moves, self._moves)

    @functools.cached_property
    def conjectures(self) -> dict[str, Copy]:
        """By name, each with the copy that it is of."""
        conjectured = dict.fromkeys(name for agent in self.agents for name in agent.conjectured)
        copies = (copy for name in conjectured for copy in copies_of(self.information, self.keys, name))
        return {labelled(conjecture_of(copy.decision), copy.labels): copy for copy in copies}

    def game(self, *, is_settled: bool = False) -> Game:
        """`is_settled` says that no signal changes anybody's belief."""
        original, function = self.original, self.original.payoffs

        def payoffs(**actions: Any) -> dict[str, Any]:
            return self._payoffs(function, actions)

        game = Game(
            payoffs,
            self._players(),
            constraints=dict([*self._constraints(), *self._incentives()]),
            objective=original.objective,
            stages=self._stages(),
            details=original.details and self._details,
            notes=original.notes,
            name=original.name,
            thread_safe=original.thread_safe,
        )
        game.parameters, game._reduction = original.parameters, self._reduction(is_settled)
        return game

    # Who decides what.

    def _players(self) -> dict[str, Any]:
        players = {payee: self._deciding(payee, {}) for payee in self.original._roster.payees}
        for agent in self.agents:
            players[agent.name] = self._deciding(agent.mover, {copy.name: self._space(copy) for copy in agent.copies})
        return players | {_conjecturer(name): {name: self._space(copy)} for name, copy in self.conjectures.items()}

    def _space(self, copy: Copy) -> Space:
        return self.original._roster.arguments[copy.decision].space

    def _deciding(self, mover: str, spaces: dict[str, Any]) -> Any:
        members = self.original._roster.groups.get(mover)
        if members is None:
            return spaces
        is_its_own = not spaces or all(name in self.information.mover_of for name in spaces)
        return Group(members if is_its_own else len(members), spaces)

    def _stages(self) -> list[list[str]] | None:
        information = self.information
        stages = [
            [copy.name for name in stage if name in self.keys for copy in copies_of(information, self.keys, name)]
            + (list(self.conjectures) if number == information.first_hidden_stage else [])
            for number, stage in enumerate(information.stages)
        ]
        return [stage for stage in stages if stage]

    def _reduction(self, is_settled: bool) -> Reduction:
        equations = {a.name: f"the equation {a.name}" for a in self.agents if a.mover in self.original.equations}
        conjectures = {name: copy.name for name, copy in self.conjectures.items()}
        copies = (copy for name in self.keys for copy in copies_of(self.information, self.keys, name))
        return Reduction(
            original=self.original,
            leader=self.leader,
            stages=self.information.stages,
            copies={copy.name: copy for copy in copies},
            conjectures=conjectures,
            mover_of={agent.name: agent.mover for agent in self.agents},
            residuals=equations | {_conjecturer(name): f"the conjecture of {of}" for name, of in conjectures.items()},
            independent=frozenset(self._independent()),
            ties_may_tell=bool(self.conjectures) and self.information.ties_may_tell,
            is_signalling=self.information.signal is not None and not is_settled,
        )

    def _independent(self) -> Iterator[str]:
        """One player's types, if all who move later can tell them apart."""
        information = self.information
        for stage in (stage for stage in information.stages if stage[0] in self.keys and not self.conjectures):
            movers = {information.mover_of[name] for name in stage}
            later = (name for name in self.keys if information.stage_of[name] > information.stage_of[stage[0]])
            are_told = all(set(self.keys[stage[0]]) <= set(self.keys[name]) for name in later)
            if len(movers) == 1 and movers.isdisjoint(self.original._roster.groups) and are_told:
                yield from (copy.name for name in stage for copy in copies_of(information, self.keys, name))

    # What each gets.

    def _payoffs(self, function: Callable[..., Any], actions: Mapping[str, Any]) -> dict[str, Any]:
        payees, views = self.original._roster.payees, functools.cache(functools.partial(_View, self, function, actions))
        paid = {payee: views(()).payoff(payee, {}) for payee in payees}
        for agent in self.agents:
            view = views(agent.conjectured)
            if agent.mover not in payees:
                paid[agent.name] = self._penalty(self._residuals(agent, view.outcomes, actions))
            elif agent.name not in payees:
                paid[agent.name] = view.payoff(agent.mover, agent.known)
        for name, copy in self.conjectures.items():
            is_interval = isinstance(self._space(copy), Interval)
            error = actions[name] - actions[copy.name] if is_interval else 1.0 * (actions[name] != actions[copy.name])
            paid[_conjecturer(name)] = self._penalty([error])
        return paid

    def _residuals(self, agent: Agent, outcomes: Outcomes, actions: Mapping[str, Any]) -> list[Any]:
        """Of an equation's variables, with its function at its expected value."""
        equation, names = self.original.equations[agent.mover], self._taken[agent.mover]
        beliefs = outcomes.beliefs(agent.known)
        values = [(weight, equation._values(agent.mover, outcomes.moves(draw, names))) for draw, weight in beliefs]
        expected = {name: sum(weight * value[name] for weight, value in values) for name in equation.variables}
        return [equation._residual(c.decision, actions[c.name], expected[c.decision]) for c in agent.copies]

    def _penalty(self, errors: Sequence[Any]) -> Any:
        return (1 if self.original.objective == "cost" else -1) * sum(error**2 for error in errors)

    def _details(self, **actions: Any) -> dict[str, Any]:
        """The expected value of each that is a number. Any other is kept if it is the same in every outcome."""
        details = self.original.details
        assert details
        outcomes, names = Outcomes(self.information, self.keys, actions), self._taken_by("details", details)
        found = [(weight, dict(details(**outcomes.moves(draw, names)))) for draw, weight in outcomes.beliefs({})]
        return {name: _mean([(weight, figures.get(name)) for weight, figures in found]) for name in found[0][1]}

    # What they must respect.

    def _constraints(self) -> Iterator[tuple[str, Constraint]]:
        """Each must hold in every possible outcome. It binds the agents that can be in that outcome."""
        for name, constraint in self.original.constraints.items():
            names = self._taken_by(f"Constraint {name}", constraint.function)
            movers, (low, high) = constraint.players or list(self.original._roster.payees), constraint._traced
            known: dict[str, Draw] = {mover: {} for mover in movers}
            known |= {agent.name: agent.known for agent in self.agents if agent.mover in movers}
            moves = Outcomes(self.information, self.keys, {}).chance_behind(names)
            for labels, players in self._facing(known, moves).items():
                function = self._in_outcome(constraint.function, names, dict(zip(moves, labels, strict=True)))
                yield labelled(name, labels), Constraint(function, low, high, players)

    def _facing(self, known: Mapping[str, Draw], moves: Sequence[str]) -> dict[tuple[Any, ...], list[str]]:
        """For each outcome of these chance moves, the agents who think it possible, given what each knows."""
        facing: dict[tuple[Any, ...], list[str]] = {}
        for agent, seen in known.items():
            draws = possible_draws(self.information, seen)
            for labels in dict.fromkeys(tuple(draw[move] for move in moves) for draw in draws):
                facing.setdefault(labels, []).append(agent)
        return facing

    def _incentives(self) -> Iterator[tuple[str, Constraint]]:
        """Each type's signal must not tempt the other. With these, a local derivation can follow a separation."""
        signal = self.information.signal
        if signal is None or has_informed_followers(self.information):
            return
        names = [copy.name for agent in self.agents for copy in agent.copies]
        for agent in (agent for agent in self.agents if agent.copies[0].decision in signal.decisions):
            [other] = set(self.information.chance[signal.secret].outcomes) - {agent.known[signal.secret]}
            function = taking(names, functools.partial(self._envy, agent, other))
            yield labelled("incentive", tuple(agent.known.values())), Constraint(function, high=0, players=[agent.name])

    def _envy(self, agent: Agent, other: Any, /, **actions: Any) -> Any:
        """What the other type would gain by copying this agent's signal, and being taken for it."""
        assert self.information.signal
        sender, secret, _ = self.information.signal
        copied = dict(actions)
        for name, keys in self.keys.items():
            for draw in draws_of(self.information, keys, agent.known) if secret in keys else ():
                mimic = Copy(name, tuple((draw | {secret: other}).values()))
                copied[mimic.name] = actions[Copy(name, tuple(draw.values())).name]
        known = agent.known | {secret: other}
        after, before = (_View(self, self.original.payoffs, x, ()).payoff(sender, known) for x in (copied, actions))
        return before - after if self.original.objective == "cost" else after - before

    def _in_outcome(self, function: Callable[..., Any], names: Sequence[str], draw: Draw) -> Callable[..., Any]:
        def in_outcome(**actions: Any) -> Any:
            return function(**Outcomes(self.information, self.keys, actions).moves(draw, names))

        decided = (name for name in names if name in self.keys)
        return taking([labelled(name, tuple(draw[key] for key in self.keys[name])) for name in decided], in_outcome)


class _View:
    """The players' payoffs, as those see them who have one set of conjectures."""

    def __init__(
        self, form: AgentForm, function: Callable[..., Any], actions: Mapping[str, Any], conjectured: tuple[str, ...]
    ) -> None:
        self.outcomes = Outcomes(form.information, form.keys, actions, conjectured)
        self._function, self._moves, self._payees = (
            function,
            list(form.information.stage_of),
            form.original._roster.payees,
        )
        self._by_payee = Payoffs(form.original).by_payee
        self._paid: dict[tuple[Any, ...], dict[str, Any]] = {}

    def payoff(self, payee: str, known: Draw) -> Any:
        return self.outcomes.expected(known, lambda draw: self._in(draw)[payee], by_member=bool(self._payees[payee]))

    def _in(self, draw: Draw) -> dict[str, Any]:
        if (key := tuple(draw.values())) not in self._paid:
            payoffs = self._by_payee(self._function(**self.outcomes.moves(draw, self._moves)))
            # A new array, since the function may return one that its next call overwrites.
            self._paid[key] = {payee: np.add(payoff, 0.0) for payee, payoff in zip(self._payees, payoffs, strict=True)}
        return self._paid[key]


def _conjecturer(name: str) -> str:
    return f"whoever forms {name}"


def _mean(weighted: list[tuple[Any, Any]]) -> Any:
    values = [value for _, value in weighted]
    if all(is_valued(x) or isinstance(x, Real) or np.asarray(x).dtype.kind in "biuf" for x in values):
        return sum(weight * (np.asarray(x) if isinstance(x, list | tuple) else x) for weight, x in weighted)
    return values[0] if all(str(value) == str(values[0]) for value in values) else None
