"""`Constraint`: a condition that the players' decisions must meet."""

import inspect
import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from equilibria.errors import InputError, suggestion
from equilibria.game.bargains import Deal
from equilibria.game.players import Roster
from equilibria.tracing.standin import plain

_SHOWN = 6  # Ends of a vector of limits that its text gives.


class Constraint:
    """The requirement `low <= function(decisions) <= high`.

    In a game with stages, it is enforced in the last stage that sets one of the function's decisions.

    Args:
        function: Takes the decisions that it names, or all of them with `**`, as the payoff function does.
            Returns a number, or a vector of them along the last axis.
        low: The lower limit: a number, or one for each element of the function's vector.
        high: The upper limit, likewise. Where it equals `low`, the constraint is an equality.
        players: The players, groups or bargains that must respect it. By default, all. A follower who is left out
            ignores it, so a leader who is named must choose such that the follower's response satisfies it.

    Raises:
        InputError: `function` is not callable, neither limit is finite, or `low` is above `high`.

    Examples:
        >>> capacity = {"capacity": eq.Constraint(lambda q: q, high=30)}
        >>> firm = {"firm": {"q": eq.Interval(0, 100)}}
        >>> found = eq.solve(eq.Game(lambda q: {"firm": (100 - q) * q}, firm, constraints=capacity)).unique()
        >>> round(found.actions["q"], 3), round(found.shadow_prices["capacity"], 3)
        (30.0, 40.0)
    """

    def __init__(
        self,
        function: Callable[..., Any],
        low: Any = -math.inf,
        high: Any = math.inf,
        players: Iterable[str] | str | None = None,
    ) -> None:
        if not callable(function):
            raise InputError(f"A Constraint needs a function of the decisions, not a {type(function).__name__}.")
        self._traced, low, high = (low, high), plain(low), plain(high)
        try:
            self.low, self.high = np.broadcast_arrays(np.array(low, dtype=float), np.array(high, dtype=float))
        except (TypeError, ValueError):
            raise InputError(
                f"A Constraint's low ({low!r:.40}) and high ({high!r:.40}) must be numbers, or lists of one length."
            ) from None
        if not (self.low <= self.high).all() or (self.low == math.inf).any() or (self.high == -math.inf).any():
            raise InputError(f"No number lies between a Constraint's low ({low!r:.40}) and high ({high!r:.40}).")
        if np.isinf(self.low).all() and np.isinf(self.high).all():
            raise InputError("A Constraint needs a low, a high, or both, and not infinite ones.")
        if players is not None and not isinstance(players, Iterable):
            raise InputError(f"A Constraint's players are a list of names, not {players!r}.")
        self.function = function
        self.players = None if players is None else [players] if isinstance(players, str) else list(players)

    def __str__(self) -> str:
        low, high = (_written(end) for end in (self.low, self.high))
        if (self.low == self.high).all():
            return f"equal to {low}"
        if np.isinf(self.low).all():
            return f"at most {high}"
        return f"at least {low}" if np.isinf(self.high).all() else f"from {low} to {high}"


def _written(end: np.ndarray) -> str:
    values = [f"{value:.6g}" for value in end.ravel()]
    if len(set(values)) == 1:
        return values[0]
    rest = ",..." if len(values) > _SHOWN else ""
    return f"[{','.join(values[:_SHOWN])}{rest}]"


@dataclass(frozen=True)
class _Taking:
    names: list[str]
    function: Callable[..., Any]

    def __call__(self, **decisions: Any) -> Any:
        return self.function(**decisions)


def taking(names: list[str], function: Callable[..., Any]) -> Callable[..., Any]:
    """The function, as one that takes just these decisions. A signature could not name one such as q[high]."""
    return _Taking(names, function)


def named(title: str, function: Callable[..., Any], roster: Roster) -> list[str] | None:
    """The decisions that a function takes, or None if its signature cannot be read."""
    if isinstance(function, _Taking):
        return function.names
    try:
        parameters = inspect.signature(function).parameters.values()
    except ValueError:
        return None
    takes_all = any(each.kind == each.VAR_KEYWORD for each in parameters)
    for each in parameters:
        required = each.default is each.empty and each.kind != each.VAR_KEYWORD
        required &= not (takes_all and each.kind == each.VAR_POSITIONAL)
        if required and (each.name not in roster.arguments or each.kind in (each.POSITIONAL_ONLY, each.VAR_POSITIONAL)):
            raise InputError(
                f'{title} takes "{each.name}", but must take decisions by name. '
                + suggestion(each.name, roster.arguments)
            )
    return list(roster.arguments) if takes_all else [each.name for each in parameters if each.name in roster.arguments]


def taken(name: str, constraint: Constraint, roster: Roster) -> list[str]:
    """The decisions that a constraint's function takes."""
    if (names := named(f"Constraint {name}", constraint.function, roster)) is None:
        raise InputError(f"The function of constraint {name} must name the decisions that it takes.")
    if not names:
        raise InputError(f"Constraint {name} takes no decision.")
    return names


def bound(name: str, constraint: Constraint, roster: Roster, deals: list[Deal]) -> np.ndarray:
    """Whether the constraint binds each agent. What binds a party binds its bargain."""
    if constraint.players == []:
        raise InputError(f"Constraint {name} binds nobody. Leave players out to bind all.")
    members = set[str]()
    for player in constraint.players or roster.payees:
        if not isinstance(player, str) or (player not in roster.agents and player not in roster.groups):
            raise InputError(
                f'Constraint {name} binds "{player}", who is no player. {suggestion(player, roster.payees)}'
            )
        members.update(roster.groups.get(player, [player]))
    members.update(deal.name for deal in deals if not members.isdisjoint(deal.bargain.power))
    return np.array([agent in members for agent in roster.agents])
