"""One period of a game over time, as an ordinary game."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from equilibria.errors import PayoffError, listing
from equilibria.game.constraints import Constraint, taking
from equilibria.game.definition import Game
from equilibria.game.dynamics import Dynamics
from equilibria.game.information import moves_taken
from equilibria.game.outputs import Payoffs
from equilibria.game.provenance import accounts
from equilibria.tracing.standin import StandIn

Continuation = Callable[[dict[str, Any]], Mapping[str, Any]]  # From each state's motion, what each payee gets later.


def dynamics_of(game: Game) -> Dynamics:
    assert game.dynamics
    return game.dynamics


class _Functions:
    """The payoffs and the motion, each given just the states and decisions that it names."""

    def __init__(self, game: Game) -> None:
        self._game, self._dynamics = game, dynamics_of(game)
        self._names = [*game._roster.arguments, *self._dynamics.states]
        self._by_payee = Payoffs(game).by_payee
        self._paid_by, self._moved_by = self.taken(game.payoffs), self.taken(self._dynamics.motion)

    def taken(self, function: Callable[..., Any]) -> list[str]:
        return moves_taken("A function", function, self._names, self._names)

    def payoffs(self, function: Callable[..., Any], arguments: Mapping[str, Any]) -> dict[str, Any]:
        paid = self._by_payee(function(**{name: arguments[name] for name in self._paid_by}))
        return dict(zip(self._game._roster.payees, paid, strict=True))

    def motion(self, function: Callable[..., Any], arguments: Mapping[str, Any]) -> dict[str, Any]:
        states = self._dynamics.states
        moved = function(**{name: arguments[name] for name in self._moved_by})
        if len(states) == 1 and (isinstance(moved, StandIn) or not isinstance(moved, Mapping | None)):
            return dict.fromkeys(states, moved)
        if not isinstance(moved, Mapping) or moved.keys() != states.keys():
            raise PayoffError(f"the motion must return a dict with a value for {listing(states)}, and no other.")
        return {name: moved[name] for name in states}

    def at(self, states: Mapping[str, Any], function: Callable[..., Any]) -> Callable[..., Any]:
        """A function of the decisions alone."""
        names = self.taken(function)
        held = {name: value for name, value in states.items() if name in names}
        return taking([name for name in names if name not in states], lambda **actions: function(**held, **actions))


def period_at(game: Game, states: Mapping[str, Any], continuation: Continuation | None = None) -> Game:
    """The period that starts at these states. Its payoffs include the continuation, if there is one."""
    functions, paying, moving = _Functions(game), game.payoffs, dynamics_of(game).motion

    def payoffs(**actions: Any) -> dict[str, Any]:
        paid = functions.payoffs(paying, actions | dict(states))
        if continuation is None:
            return paid
        later = continuation(functions.motion(moving, actions | dict(states)))
        return {payee: payoff + later[payee] for payee, payoff in paid.items()}

    def at_states(constraint: Constraint) -> Constraint:
        low, high = constraint._traced
        return Constraint(functions.at(states, constraint.function), low, high, constraint.players)

    constraints = {name: at_states(constraint) for name, constraint in game.constraints.items()}
    details = game.details and functions.at(states, game.details)
    return _like(game, payoffs, {}, constraints=constraints, stages=game.stages, leader=game.leader, details=details)


def motion_at(game: Game, arguments: Mapping[str, Any]) -> dict[str, Any]:
    return _Functions(game).motion(dynamics_of(game).motion, arguments)


def first_period(game: Game) -> Game:
    """The game that holds an answer. Its own payoffs leave out the future, so no search may take them for the whole."""
    period = period_at(game, dynamics_of(game).initial)
    period._over_time, period.notes = game, [*accounts(game), *game.notes]
    return period


def period_with_states(game: Game) -> Game:
    """Any period, in no order of play. Each state is the decision of a further player, whose payoff is its motion."""
    functions, paying, moving = _Functions(game), game.payoffs, dynamics_of(game).motion
    titles = {name: f"the motion of {name}" for name in dynamics_of(game).states}
    forbidden = np.inf if game.objective == "cost" else -np.inf

    def payoffs(**arguments: Any) -> dict[str, Any]:
        paid, moved = functions.payoffs(paying, arguments), functions.motion(moving, arguments)
        if any(np.isnan(value).any() for value in moved.values()):  # It need not be defined where play is forbidden.
            is_forbidden = _is_any(game, paid, forbidden)
            moved = {name: np.where(is_forbidden, forbidden, value) for name, value in moved.items()}
        return paid | {titles[name]: value for name, value in moved.items()}

    movers = {titles[name]: {name: space} for name, space in dynamics_of(game).states.items()}
    period = _like(game, payoffs, movers, constraints=game.constraints)
    period._motions = list(movers)
    return period


def _is_any(game: Game, paid: Mapping[str, Any], value: float) -> Any:
    """Whether some player's payoff has this value, at each profile."""
    found = np.False_
    for payee, members in game._roster.payees.items():
        is_equal = np.equal(paid[payee], value)
        found = found | (is_equal.any(axis=-1) if members else is_equal)
    return found


def _like(game: Game, payoffs: Callable[..., Any], more_players: dict[str, Any], **rules: Any) -> Game:
    players = game._roster.given | more_players
    period = Game(payoffs, players, objective=game.objective, notes=game.notes, name=game.name, **rules)
    period.parameters = game.parameters
    return period
