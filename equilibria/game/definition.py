"""A game: who plays, what each player decides, and what each one gets."""

import inspect
import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any, Literal, NamedTuple

from equilibria.errors import InputError, listing, suggestion
from equilibria.game.arrays import Lookup
from equilibria.game.spaces import Space

Objective = Literal["profit", "cost"]


class Decision(NamedTuple):
    name: str
    space: Space
    player: int


class Game:
    """A game given by its payoff function.

    Args:
        payoffs: Takes every decision by name and returns `{player: payoff}`. It is given arrays that
            broadcast; a function that only works on single numbers is called once per profile
            instead. A profit of −inf (a cost of +inf) forbids a profile.
        players: `{player: {decision: space}}`, with each space an `Interval`, `Grid` or `Choices`.
        objective: "profit" to maximise the payoffs, "cost" to minimise them.
        leader: The player who commits first, if the players do not all move at once.
        details: Takes the decisions of one answer and returns `{name: figure}` to show beside it.
        notes: Remarks on the model, repeated in every result.
        name: What results call the game.
        thread_safe: Whether `payoffs` may be called from several threads at once, which speeds up large
            grids. It must then keep nothing between calls, such as a work array.
    """

    def __init__(
        self,
        payoffs: Callable[..., Any],
        players: Mapping[str, Mapping[str, Space]],
        *,
        objective: Objective = "profit",
        leader: str | None = None,
        details: Callable[..., Mapping[str, Any]] | None = None,
        notes: Sequence[str] = (),
        name: str | None = None,
        thread_safe: bool = False,
    ) -> None:
        if not callable(payoffs):
            raise InputError(f"payoffs must be a function of the decisions, not a {type(payoffs).__name__}.")
        if details is not None and not callable(details):
            raise InputError(f"details must be a function of the decisions, not a {type(details).__name__}.")
        if objective not in ("profit", "cost"):
            raise InputError(f'objective must be "profit" or "cost", not {objective!r}.')
        self._decisions = _decisions_of(players)
        self.payoffs = payoffs
        self.players = {player: dict(decisions) for player, decisions in players.items()}
        self.objective = objective
        self.leader = leader
        self.details = details
        self.notes = [notes] if isinstance(notes, str) else list(notes)
        self.name = name or "game"
        self.thread_safe = bool(thread_safe)
        self.parameters: dict[str, Any] = {}
        self._lookup: Lookup | None = None
        if leader is not None:
            player_index(self, leader)

    @classmethod
    def from_arrays(
        cls,
        *arrays: Any,
        players: Sequence[str] | None = None,
        strategies: Sequence[Sequence[Any]] | None = None,
        objective: Objective = "profit",
        name: str | None = None,
    ) -> "Game":
        """A game from one payoff array for each player, with an axis for each player in order.

        Tables are arrays or nested lists of integers, floats or Fractions. One matrix alone is a zero-sum game.

        Args:
            players: Their names; by default player1, player2, … Each has one decision, of the same name.
            strategies: Each player's labels; by default 0, 1, …
        """
        lookup = Lookup(arrays, players, strategies, objective)
        game = cls(lookup, {p: {p: space} for p, space in lookup.spaces.items()}, objective=objective, name=name)
        game._lookup = lookup
        return game

    def __repr__(self) -> str:
        players = (f"{player} ({', '.join(decisions)})" for player, decisions in self.players.items())
        return f"<Game {self.name}: {listing(players)}>"


def _decisions_of(players: Any) -> list[Decision]:
    example = 'as in {"firm1": {"q1": Interval(0, 100)}}'
    if not isinstance(players, Mapping) or not players:
        raise InputError(f"players must map each player to its decisions, {example}.")
    found: dict[str, Decision] = {}
    for index, (player, decisions) in enumerate(players.items()):
        if not isinstance(decisions, Mapping) or not decisions:
            raise InputError(f"Player {player} must have at least one named decision, {example}.")
        for name, space in decisions.items():
            if not isinstance(player, str) or not isinstance(name, str):
                raise InputError(f"Players and decisions are named by text, not {player!r} and {name!r}.")
            if not isinstance(space, Space):
                raise InputError(f"Decision {name} must be an Interval, a Grid or Choices, not {space!r}.")
            if name in found:
                raise InputError(f'Two players have a decision named "{name}". Give each its own name.')
            found[name] = Decision(name, space, index)
    return list(found.values())


def require_game(game: Any) -> Game:
    if isinstance(game, Game):
        return game
    hint = ""
    if inspect.isfunction(game):
        hint = f" Call it first: {game.__name__}()."
    elif hasattr(game, "payoff_matrices"):
        hint = " Convert it with from_nashpy."
    raise InputError(f"Expected a Game, not a {type(game).__name__}.{hint}")


def decisions(game: Game) -> list[Decision]:
    """Every decision, player by player. A *point* holds one coordinate for each, in this order."""
    return game._decisions


def player_index(game: Game, player: str) -> int:
    if not isinstance(player, str) or player not in game.players:
        raise InputError(f'{game.name} has no player "{player}". {suggestion(player, game.players)}')
    return list(game.players).index(player)


def is_finite(game: Game) -> bool:
    return all(decision.space.size for decision in game._decisions)


def require_finite(game: Game, purpose: str, otherwise: str = "") -> None:
    if intervals := [decision.name for decision in game._decisions if decision.space.size is None]:
        raise InputError(
            f"{purpose} needs a finite game, but {listing(intervals)} can be any number in an interval. "
            f"Use a Grid for each{otherwise}."
        )


def strategy_counts(game: Game) -> list[int]:
    """How many combinations of its finite decisions each player has."""
    return [math.prod(space.size or 1 for space in own.values()) for own in game.players.values()]


def actions_at(game: Game, point: Any) -> dict[str, Any]:
    """The value of each decision at a point."""
    return {d.name: d.space.value(x) for d, x in zip(game._decisions, point, strict=True)}


def coordinates_of(game: Game, actions: Mapping[str, Any]) -> dict[int, float]:
    """The coordinates of the decisions that are given, by their places in a point."""
    names = [decision.name for decision in game._decisions]
    if not isinstance(actions, Mapping):
        raise InputError(f"Give a value for {listing(names)} by name, not as a {type(actions).__name__}.")
    for name in actions:
        if name not in names:
            raise InputError(f'{game.name} has no decision "{name}". {suggestion(name, names)}')
    given = ((dim, d) for dim, d in enumerate(game._decisions) if d.name in actions)
    return {dim: d.space.coordinate(actions[d.name], d.name) for dim, d in given}


def point_of(game: Game, actions: Mapping[str, Any]) -> list[float]:
    """The point at which the decisions take the given values."""
    coordinates = coordinates_of(game, actions)
    if missing := [d.name for dim, d in enumerate(game._decisions) if dim not in coordinates]:
        raise InputError(f"No value was given for {listing(missing)}. Every decision needs one.")
    return list(coordinates.values())
