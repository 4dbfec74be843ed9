"""Who decides what: groups of players and vectors of decisions, laid out as single numbers with one owner each."""

import itertools
import math
from collections.abc import Iterable, Mapping
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np

from equilibria.errors import InputError
from equilibria.game.spaces import Interval, Space, as_count

MAX_DECISIONS = 5000
_EXAMPLE = 'as in {"firm1": {"q1": Interval(0, 100)}}'


class Group:
    """Several players of one kind, each deciding for itself.

    Its decisions gain an axis for the members, before a vector's own, and its payoff has the members
    along the last axis.

    Args:
        members: How many there are, or a list of their names.
        decisions: `{decision: space}`, for each member.

    Raises:
        InputError: `members` is neither a positive whole number nor a list of names.

    Examples:
        >>> firms = {"firm": eq.Group(3, {"q": eq.Interval(0, 100)})}
        >>> game = eq.Game(lambda q: {"firm": (100 - q.sum(axis=-1, keepdims=True)) * q}, firms)
        >>> [round(q, 3) for q in eq.solve(game).unique().actions["q"]]
        [25.0, 25.0, 25.0]
    """

    def __init__(self, members: int | Iterable[str], decisions: Mapping[str, Space]) -> None:
        members = as_count(members)
        names = None if isinstance(members, str | Mapping) or not isinstance(members, Iterable) else list(members)
        counted = isinstance(members, Integral) and not isinstance(members, bool) and int(members) > 0
        if not (counted or (names and all(isinstance(name, str) for name in names))):
            raise InputError(f"A Group's members are a whole number above 0, or a list of names, not {members!r:.60}.")
        self.members: int | list[str] = [str(name) for name in names] if names else int(members)
        self.decisions = decisions

    def __repr__(self) -> str:
        return f"Group({self.members!r}, {self.decisions!r})"


class Decision(NamedTuple):
    """One coordinate of a point. An element of an array is named as in `price[2,7]`."""

    name: str
    space: Space
    player: int


class Argument(NamedTuple):
    """A decision as the payoff function takes it."""

    space: Space
    dims: np.ndarray  # The places of its elements in a point, in its own shape.
    members: int  # 0 unless it is a group's.
    fixed: np.ndarray | None = None  # What to add to coordinates, where some of its intervals have no width.


class Roster:
    """
    Attributes:
        given: The players and groups, as the user gave them.
        players: For each player, and each member of a group, its own spaces by the names of their arguments.
        agents: The same, and then for each bargain. They are the engine's players: each has a utility and a number.
        spaces: Those, by the number of the agent.
        decisions: Every single number, player by player. A *point* holds one coordinate for each, in this order.
        arguments: The decisions as the payoff function takes them, by name.
        groups: The names of each group's members.
        payees: The keys that the payoff function returns, each with its number of members, or 0 for a lone player.
        packed: Whether any argument is an array.
    """

    def __init__(self, players: Any, bargains: Mapping[str, Mapping[str, Space]]) -> None:
        if not isinstance(players, Mapping) or not players:
            raise InputError(f"players must map each player to its decisions, {_EXAMPLE}.")
        self.given = dict(players)
        self.agents: dict[str, dict[str, Space]] = {}
        self.decisions: list[Decision] = []
        self.arguments: dict[str, Argument] = {}
        self.groups: dict[str, list[str]] = {}
        self.payees: dict[str, int] = {}
        self.packed = False
        for player, own in players.items():
            if not isinstance(own, Group):
                self._add(player, None, own)
            else:
                self._add(player, own.members, own.decisions)
        self.players = dict(self.agents)
        for name, own in bargains.items():
            if name in self.players or name in self.groups:
                raise InputError(f'A bargain and a player are both named "{name}". Give each its own name.')
            self._add(name, None, own)
            del self.payees[name]
        if not self.decisions:
            raise InputError(f"Nobody has a decision. Give a player one, {_EXAMPLE}.")
        self.spaces = list(self.agents.values())

    def _add(self, player: str, members: int | list[str] | None, spaces: Any) -> None:
        count = self.payees[player] = len(members) if isinstance(members, list) else members or 0
        self._validate(player, spaces, count)
        names = [f"{player}[{k}]" for k in range(count)] if isinstance(members, int) else members or [player]
        if count:
            self.groups[player] = names
        group_axis = (count,) if count else ()
        shapes = {name: group_axis + own_shape(space) for name, space in spaces.items()}
        elements = {name: _elements(name, space, shapes[name]) for name, space in spaces.items()}
        dims = {name: np.empty(shape, dtype=np.intp) for name, shape in shapes.items()}
        for number, member in enumerate(names):
            if member in self.agents:
                raise InputError(f'Two players are named "{member}". Give each its own name.')
            place = (number,) if count else ()
            for name, space in spaces.items():
                for index in (place + own for own in itertools.product(*map(range, own_shape(space)))):
                    dims[name][index] = len(self.decisions)
                    self.decisions.append(Decision(element_name(name, index), elements[name][index], len(self.agents)))
            self.agents[member] = {name: _joined(elements[name][place]) for name in spaces}
        self.arguments |= {
            name: Argument(space, dims[name], count, _fixed(space, shapes[name])) for name, space in spaces.items()
        }
        self.packed |= bool(count) or any(shapes.values())

    def _validate(self, player: str, spaces: Any, members: int) -> None:
        if not isinstance(player, str):
            raise InputError(f"Players are named by text, not {player!r}.")
        if not isinstance(spaces, Mapping):
            raise InputError(f"Player {player} must have its decisions by name, {_EXAMPLE}, or {{}} for none.")
        for name, space in spaces.items():
            if not isinstance(name, str):
                raise InputError(f"Decisions are named by text, not {name!r}.")
            if not isinstance(space, Space):
                raise InputError(f"Decision {name} must be an Interval, a Grid or Choices, not {space!r}.")
            if name in self.arguments:
                first = next(agent for agent, own in self.agents.items() if name in own)
                raise InputError(
                    f'{first} and {player} both have a decision named "{name}". Give each its own name or, if it is '
                    "bargained over, leave it to the bargain alone."
                )
        each = sum(math.prod(own_shape(space)) for space in spaces.values())
        total = len(self.decisions) + (members * max(each, 1) or each)
        if total > MAX_DECISIONS:
            raise InputError(
                f"With those of {player}, the game has {total:,} decisions, and the limit is {MAX_DECISIONS:,}. "
                "Let one player or product stand for several that are alike."
            )


def element_name(name: str, index: tuple[Any, ...]) -> str:
    return f"{name}[{','.join(map(str, index))}]" if index else name


def own_shape(space: Space) -> tuple[int, ...]:
    """The shape of one player's decision: a vector's, or none."""
    return space._shape if isinstance(space, Interval) else ()


def _elements(name: str, space: Space, shape: tuple[int, ...]) -> np.ndarray:
    """The space of each single number."""
    elements = np.full(shape, space, dtype=object)
    if not isinstance(space, Interval) or not (space._shape or np.ndim(space.low) or np.ndim(space.high)):
        return elements
    try:
        low, high = (np.broadcast_to(end, shape) for end in (space.low, space.high))
    except ValueError:
        given = np.broadcast_shapes(np.shape(space.low), np.shape(space.high))
        hints = [
            "For a vector, give its size=.",
            "Give one value, or one for each.",
            "For one value for each member, add an axis, as in capacity[:, None].",
        ]
        raise InputError(
            f"The ends of {name} have shape {given}, which does not broadcast to its shape {shape}. {hints[len(shape)]}"
        ) from None
    for index in np.ndindex(shape):
        elements[index] = Interval(low[index].item(), high[index].item())
    return elements


def _fixed(space: Space, shape: tuple[int, ...]) -> np.ndarray | None:
    if not (isinstance(space, Interval) and np.any(space.low == space.high)):
        return None
    return np.broadcast_to(np.where(space.low == space.high, space.low, 0), shape)


def _joined(elements: Any) -> Space:
    """One player's part of an argument, from the spaces of its elements."""
    if not isinstance(elements, np.ndarray):
        return elements
    ends = [each.low for each in elements], [each.high for each in elements]
    low, high = (end[0] if len(set(end)) == 1 else end for end in ends)
    return Interval(low, high, len(elements))
