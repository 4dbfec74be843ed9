"""A game: who plays, what each player decides, and what each one gets."""

import copy
import inspect
import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any, Literal

from equilibria.errors import InputError, listing, suggestion
from equilibria.game.arrays import Lookup
from equilibria.game.bargains import Bargain, Deal
from equilibria.game.chance import Chance
from equilibria.game.constraints import Constraint, bound, named, taken
from equilibria.game.dynamics import Dynamics
from equilibria.game.equations import Equation
from equilibria.game.information import Information, moves_taken
from equilibria.game.order import Leader, Order, names_of, order_led_by, order_of
from equilibria.game.players import Decision, Group, Roster
from equilibria.game.reduction import Reduction, conjecture_of
from equilibria.game.signals import MAX_PROFILES_BEFORE, REFINEMENTS, Signal
from equilibria.game.spaces import Space

Objective = Literal["profit", "cost"]


class Game:
    """A game given by its payoff function.

    Args:
        payoffs: Takes every decision by name and returns `{player: payoff}`. It is given arrays that
            broadcast; a function that only works on single numbers is called once per profile
            instead. A profit of −inf (a cost of +inf) forbids a profile.
        players: `{player: {decision: space}}`, with each space an `Interval`, `Grid` or `Choices`.
            A `Group` stands for several players of one kind. A player with `{}` decides nothing, but is paid.
        bargains: `{name: Bargain}`, decisions that players agree on.
        chance: `{name: Chance}`, moves by nature, which `payoffs` takes by name. One that `stages` leaves out is first.
        seen_by: `{move: players}`, who observes a chance move or a decision. By default every later mover does.
        refinement: "intuitive" or "undefeated", which selects the equilibrium of a signalling game.
        equations: `{name: Equation}`, variables that nobody chooses.
        dynamics: A `Dynamics`, for a game that is played over time. `stages` is then the order within a period.
        constraints: `{name: Constraint}`, limits that the decisions must respect.
        objective: "profit" to maximise the payoffs, "cost" to minimise them.
        stages: The decisions of each stage, in the order made, if the players do not all move at once.
        leader: The player or players who commit first: shorthand for two stages.
        details: Takes the decisions of one answer that it names, and returns `{name: figure}` to show beside it.
        notes: Remarks on the model, repeated in every result.
        name: What results call the game.
        thread_safe: Whether `payoffs` may be called from several threads at once, which speeds up large
            grids. It must then keep nothing between calls, such as a work array.

    Raises:
        InputError: The players, decisions, stages, bargains or constraints do not fit together, or both `stages` and
            `leader` are given.

    Examples:
        >>> def profits(q1, q2):
        ...     return {"firm1": (90 - q1 - q2) * q1, "firm2": (90 - q1 - q2) * q2}
        >>> output = eq.Interval(0, 90)
        >>> eq.Game(profits, {"firm1": {"q1": output}, "firm2": {"q2": output}}, name="cournot")
        <Game cournot: firm1 (q1) and firm2 (q2)>
    """

    def __init__(
        self,
        payoffs: Callable[..., Any],
        players: Mapping[str, Mapping[str, Space] | Group],
        *,
        bargains: Mapping[str, Bargain] | None = None,
        chance: Mapping[str, Chance] | None = None,
        seen_by: Mapping[str, Sequence[str]] | None = None,
        refinement: str = "intuitive",
        equations: Mapping[str, Equation] | None = None,
        dynamics: Dynamics | None = None,
        constraints: Mapping[str, Constraint] | None = None,
        objective: Objective = "profit",
        stages: Sequence[Sequence[str]] | None = None,
        leader: Leader = None,
        details: Callable[..., Mapping[str, Any]] | None = None,
        notes: Sequence[str] = (),
        name: str | None = None,
        thread_safe: bool = False,
    ) -> None:
        _require_valid(payoffs, details, objective)
        self.bargains = _named(bargains, Bargain, 'bargains must map names to Bargains, as in {"deal": Bargain(...)}.')
        self.chance = _named(chance, Chance, 'chance must map names to Chances, as in {"a": Chance([12, 8])}.')
        self.equations = _named(equations, Equation, 'equations must map names to Equations, as in {"market": ...}.')
        self.seen_by = {} if seen_by is None else seen_by
        if refinement not in REFINEMENTS:
            raise InputError(f'refinement cannot be "{refinement}". {suggestion(refinement, REFINEMENTS)}')
        self.refinement = refinement
        is_ordinary = not (self.chance or self.equations or self.seen_by)
        if self.bargains and not is_ordinary:
            raise InputError("Bargains are not covered together with chance, hidden decisions or equations.")
        self.dynamics = dynamics
        if dynamics is not None:
            _require_covered_over_time(self)
        takes_only_decisions = is_ordinary and dynamics is None
        unowned = {name: bargain.decisions for name, bargain in self.bargains.items()}
        self._roster = Roster(players, unowned | _variables(self.equations, players))
        self._deals = [_deal(name, own, self._roster, objective) for name, own in self.bargains.items()]
        self.payoffs = payoffs
        self.players = self._roster.players
        example = 'as in {"pipe": Constraint(flow, high=600)}'
        self.constraints = _named(constraints, Constraint, f"constraints must map names to Constraints, {example}.")
        for title, constraint in self.constraints.items():
            if takes_only_decisions:
                taken(title, constraint, self._roster)
            bound(title, constraint, self._roster, self._deals)
        self.objective = objective
        self.leader = leader
        self.details = details
        self._detailed = named("details", details, self._roster) if details and takes_only_decisions else None
        self.notes = [notes] if isinstance(notes, str) else list(notes)
        self.name = name or "game"
        self.thread_safe = bool(thread_safe)
        self.parameters: dict[str, Any] = {}
        self._lookup: Lookup | None = None
        if leader is not None and stages is not None:
            raise InputError("Give stages or a leader, not both: a leader is shorthand for two stages.")
        self.stages = stages
        order_in(self)  # So that a wrong order is refused here, and not only when the game is solved.
        self._information = None if is_ordinary else information_in(self)
        self._reduction: Reduction | None = None  # If it stands for a game that is not ordinary.
        self._over_time: Game | None = None  # If it is the first period of that game.
        self._motions: list[str] = []  # Its players whose payoff is the motion of a state.
        if dynamics is not None:
            dynamics._require_fit(self._roster, self.payoffs, self.constraints, details)

    @classmethod
    def from_arrays(
        cls,
        *arrays: Any,
        players: Sequence[str] | None = None,
        strategies: Sequence[Sequence[Any]] | None = None,
        objective: Objective = "profit",
        name: str | None = None,
    ) -> "Game":
        """A game in normal form, from one payoff array for each player.

        Args:
            *arrays: Arrays or nested lists of integers, floats or Fractions, each with an axis for each player in
                order. One matrix alone is a zero-sum game.
            players: Their names; by default player1, player2, … Each has one decision, of the same name.
            strategies: Each player's labels; by default 0, 1, …
            objective: "profit" to maximise the payoffs, "cost" to minimise them.
            name: What results call the game.

        Returns:
            The `Game`.

        Raises:
            InputError: The arrays' shapes do not fit each other, the players or the labels.

        Examples:
            >>> game = eq.Game.from_arrays([[3, 0], [5, 1]], [[3, 5], [0, 1]], strategies=[["C", "D"], ["C", "D"]])
            >>> eq.solve(game).unique().actions
            {'player1': 'D', 'player2': 'D'}
        """
        lookup = Lookup(arrays, players, strategies, objective)
        game = cls(lookup, {p: {p: space} for p, space in lookup.spaces.items()}, objective=objective, name=name)
        game._lookup = lookup
        return game

    def __repr__(self) -> str:
        players = (f"{player} ({', '.join(decisions)})" for player, decisions in self._roster.agents.items())
        return f"<Game {self.name}: {listing(players)}>"


def _named(given: Any, kind: type, otherwise: str) -> dict[str, Any]:
    given = {} if given is None else given
    if not isinstance(given, Mapping) or not all(isinstance(k, str) and isinstance(v, kind) for k, v in given.items()):
        raise InputError(otherwise)
    return dict(given)


def _require_valid(payoffs: Any, details: Any, objective: Any) -> None:
    if not callable(payoffs):
        raise InputError(f"payoffs must be a function of the decisions, not a {type(payoffs).__name__}.")
    if details is not None and not callable(details):
        raise InputError(f"details must be a function of the decisions, not a {type(details).__name__}.")
    if objective not in ("profit", "cost"):
        raise InputError(f'objective must be "profit" or "cost", not {objective!r}.')


def _require_covered_over_time(game: Game) -> None:
    if not isinstance(game.dynamics, Dynamics):
        raise InputError(f"dynamics must be a Dynamics, not a {type(game.dynamics).__name__}.")
    features = {"chance": game.chance, "seen_by": game.seen_by, "equations": game.equations, "bargains": game.bargains}
    if used := [name for name, feature in features.items() if feature]:
        raise InputError(f"Games over time do not cover {listing(used, 'or')}. Write a few periods as stages instead.")


def _variables(equations: Mapping[str, Equation], players: Any) -> dict[str, Any]:
    for title, equation in equations.items() if isinstance(players, Mapping) else ():
        if title in players:
            raise InputError(f'An equation and a player are both named "{title}". Give each its own name.')
        for player, spaces in players.items():
            owned = spaces.decisions if isinstance(spaces, Group) else spaces
            if isinstance(owned, Mapping) and (both := [name for name in equation.variables if name in owned]):
                raise InputError(
                    f"The equation {title} sets {both[0]}, which {player} decides. Leave it to one of them."
                )
    return {title: equation.variables for title, equation in equations.items()}


def information_in(game: Game, leader: Leader = None) -> Information:
    """Who knows what, with `leader` in place of the game's own order of play."""
    roster = game._roster
    first_members = {members[0]: group for group, members in roster.groups.items()}
    mover_of = {name: agent for agent, spaces in reversed(roster.agents.items()) for name in spaces}
    mover_of = {name: first_members.get(mover_of[name], mover_of[name]) for name in roster.arguments}
    movers, arrays = [*roster.payees, *game.equations], [n for n, given in roster.arguments.items() if given.dims.ndim]
    information = Information(mover_of, _named_stages(game, leader), game.chance, game.seen_by, movers, arrays)
    _require_sound(game, information)
    _require_plain_secrets(game, information)
    return information


def _named_stages(game: Game, leader: Leader) -> list[list[str]]:
    """A leader changes the order of the decisions. A chance move stays before them all, or after them all."""
    if leader is None and game.stages is not None:
        return [list(stage) for stage in game.stages]
    roster, given = game._roster, game.stages or []
    stages = [names_of(roster, dims) for dims in order_in(game, leader) or [list(range(len(roster.decisions)))]]
    deciding = [number for number, stage in enumerate(given) if not set(stage) <= game.chance.keys()] or [0]
    if between := [name for stage in given[deciding[0] : deciding[-1]] for name in stage if name in game.chance]:
        raise InputError(
            f"A leader would reorder the decisions, and {between[0]} is drawn between two of them. "
            "Give the new order in stages instead."
        )
    return [*map(list, given[: deciding[0]]), *stages, *map(list, given[deciding[-1] + 1 :])]


def _require_sound(game: Game, information: Information) -> None:
    moves = list(information.stage_of)
    functions = {f"Constraint {name}": constraint.function for name, constraint in game.constraints.items()}
    functions |= {f"The equation {name}": equation.function for name, equation in game.equations.items()}
    for title, function in (functions | ({"details": game.details} if game.details else {})).items():
        moves_taken(title, function, moves, moves)
    for name, equation in game.equations.items():
        if len({information.stage_of[variable] for variable in equation.variables}) > 1:
            raise InputError(f"The variables of the equation {name} must all be in one stage.")
    for name, constraint in game.constraints.items():
        if parts := [player for player in constraint.players or () if player not in game._roster.payees]:
            raise InputError(
                f"With chance or equations, constraint {name} binds whole players or groups, not {parts[0]}."
            )
    if information.signal:
        _require_plain_sender(game, information.signal, information)


def _require_plain_secrets(game: Game, information: Information) -> None:
    moves, decided = list(information.stage_of), information.mover_of
    unseen = [name for decision in decided for name in information.unseen(decision)]
    # A group's members are one mover to `Information`, but they may be hidden from each other too.
    groups = {name: mover for name, mover in decided.items() if mover in game._roster.groups}
    for earlier in (
        name for later in groups for name in information.before(later) if groups.get(name) == groups[later]
    ):
        if groups[earlier] not in information.observers.get(earlier, [groups[earlier]]):
            unseen.append(earlier)
    if arrays := [name for name in unseen if name in information.arrays]:
        raise InputError(
            f"A mover cannot see {arrays[0]}. That is covered for single decisions, not groups or vectors."
        )
    for name, constraint in game.constraints.items():
        if hidden := [move for move in moves_taken(name, constraint.function, moves, moves) if move in unseen]:
            raise InputError(
                f"Constraint {name} takes {listing(hidden)}, which a mover cannot see. That is not covered."
            )
    conjectured = (name for decision in decided for name in information.conjectured(decision))
    if taken := [name for name in conjectured if conjecture_of(name) in moves]:
        raise InputError(f"{conjecture_of(taken[0])} names the conjecture of {taken[0]}. Give that move another name.")


def _require_plain_sender(game: Game, signal: Signal, information: Information) -> None:
    moves, arguments = list(information.stage_of), game._roster.arguments
    earlier = {name: arguments[name] for name in information.before(signal.decisions[0]) if name in arguments}
    sizes = [math.inf if dims.ndim else space.size or math.inf for space, dims, *_ in earlier.values()]
    if math.prod(sizes) > MAX_PROFILES_BEFORE:
        raise InputError(
            f"This signalling game is not covered: {listing(earlier)} is decided before the signal. Such decisions "
            f"must each be one player's Choices or Grid, with at most {MAX_PROFILES_BEFORE} combinations in all."
        )
    if signal.sender in (*game._roster.groups, *game.equations):
        raise InputError(f"This signalling game is not covered: the sender {signal.sender} must be a single player.")
    for name, constraint in game.constraints.items():
        if signal.secret in moves_taken(name, constraint.function, moves, moves):
            raise InputError(f"This signalling game is not covered: constraint {name} depends on {signal.secret}.")


def with_all_seen(game: Game) -> Game:
    changed = copy.copy(game)
    changed.seen_by = {}
    changed._information = information_in(changed)
    return changed


def with_chance(game: Game, chance: Mapping[str, Chance]) -> Game:
    """The same game, with these chance moves in place of those of the same names."""
    changed = copy.copy(game)
    changed.chance = game.chance | dict(chance)
    changed._information = information_in(changed)
    return changed


def _deal(name: str, bargain: Bargain, roster: Roster, objective: Objective) -> Deal:
    for party in bargain.power:
        if party not in roster.players:
            known = roster.groups.get(party, roster.players)
            raise InputError(f'The bargain {name} has a party "{party}", who is no player. {suggestion(party, known)}')
    names = named(f"The fallback of {name}", bargain.fallback, roster) if callable(bargain.fallback) else []
    if names is None or set(names) & set(bargain.decisions):
        raise InputError(
            f"The fallback of {name} must name the decisions that it takes. It cannot take "
            f"{listing(bargain.decisions, 'or')}, which is not agreed without a deal."
        )
    parties = [list(roster.players).index(party) for party in bargain.power]
    return Deal(name, bargain, parties, names, -1 if objective == "cost" else 1)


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
    return game._roster.decisions


def agents(game: Game) -> list[str]:
    """The players, and then the bargains: all whose utilities the engine handles."""
    return list(game._roster.agents)


def paid(game: Game) -> list[str]:
    """The players whose payoffs an answer shows, and whose sum is the total. They come first among the agents."""
    return list((game._reduction.original if game._reduction else game).players)


def owned(game: Game) -> list[list[Decision]]:
    """Each agent's decisions."""
    lists: list[list[Decision]] = [[] for _ in agents(game)]
    for decision in decisions(game):
        lists[decision.player].append(decision)
    return lists


def order_in(game: Game, leader: Leader = None) -> Order | None:
    """The order of play, with `leader` in place of the game's own. None if all move at once."""
    leader = game.leader if leader is None else leader
    if leader is not None:
        order = order_led_by(game._roster, leader, game.name)
    else:
        order = [] if game.stages is None else order_of(game._roster, game.stages, game.chance)
    for deal in game._deals if order else ():
        _require_known(deal, game._roster, order)
    return order if len(order) > 1 else None


def _require_known(deal: Deal, roster: Roster, order: Order) -> None:
    stage = {dim: number for number, dims in enumerate(order) for dim in dims}
    struck = min(stage[dim] for name in deal.bargain.decisions for dim in roster.arguments[name].dims.flat)
    if later := [name for name in deal.names if any(stage[dim] > struck for dim in roster.arguments[name].dims.flat)]:
        raise InputError(
            f"The fallback of {deal.name} takes {listing(later)}, which is decided after that bargain. "
            "It may take earlier decisions, and those of the same stage."
        )


def is_finite(game: Game) -> bool:
    return all(decision.space.size for decision in decisions(game))


def require_finite(game: Game, purpose: str, otherwise: str = "") -> None:
    if intervals := [decision.name for decision in decisions(game) if decision.space.size is None]:
        raise InputError(
            f"{purpose} needs a finite game, but {listing(intervals)} can be any number in an interval. "
            f"Use a Grid for each{otherwise}."
        )


def strategy_counts(game: Game) -> list[int]:
    """How many combinations of its finite decisions each player has."""
    return [math.prod(decision.space.size or 1 for decision in own) for own in owned(game)]


def is_signalling(game: Game) -> bool:
    return game._reduction is not None and game._reduction.is_signalling


def is_conjecture(game: Game, decision: str) -> bool:
    return game._reduction is not None and decision in game._reduction.conjectures
