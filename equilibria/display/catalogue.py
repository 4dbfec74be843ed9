"""What `list` and `describe` say about games, as JSON data and as a printout."""

from typing import Any

from equilibria.errors import InputError, listing
from equilibria.game.chance import Chance
from equilibria.game.definition import Game, information_in
from equilibria.game.dynamics import Dynamics
from equilibria.game.information import Information
from equilibria.game.models import Model
from equilibria.game.order import Leader
from equilibria.game.parameters import REQUIRED
from equilibria.game.registry import game_names, installed_game
from equilibria.results.layout import Printout, Table
from equilibria.results.printouts import order_of_play
from equilibria.results.records import jsonable


def game_list() -> tuple[dict[str, Any], Printout]:
    summaries = {}
    for name in game_names():
        try:
            summaries[name] = installed_game(name).description.partition("\n")[0]
        except InputError as error:  # One broken plug-in must not hide the other games.
            summaries[name] = str(error)
    table = Table(["game", "what it is"], [list(row) for row in summaries.items()], labels=2)
    data = {"games": [{"name": name, "summary": summary} for name, summary in summaries.items()]}
    return data, Printout(f"{len(summaries)} games", [table, "For its parameters: equilibria describe GAME"])


def description(model: Model, game: Game | None) -> tuple[dict[str, Any], Printout]:
    """`game` is the model at its present parameters, or None where some have no value yet."""
    parameters = [
        {
            "name": p.name,
            "default": None if p.default is REQUIRED else jsonable(p.default),
            "required": p.default is REQUIRED,
            "allowed": p.allowed,
            "meaning": p.meaning,
        }
        for p in model.parameters.values()
    ]
    players = {
        player: {name: str(space) for name, space in own.items()}
        for player, own in (game.players if game else {}).items()
    }
    data = {
        "game": model.name,
        "description": model.description,
        "objective": game and game.objective,
        "leader": game and game.leader,
        "stages": game and game.stages,
        "players": players,
        "bargains": {
            name: {"decisions": {key: str(space) for key, space in own.decisions.items()}, "power": own._shares}
            for name, own in (game.bargains if game else {}).items()
        },
        "chance": {
            name: {"outcomes": jsonable(move.outcomes), "probabilities": _probabilities(move)}
            for name, move in (game.chance if game else {}).items()
        },
        "seen_by": game and game._information and game._information.observers,
        "equations": {
            name: {key: str(space) for key, space in equation.variables.items()}
            for name, equation in (game.equations if game else {}).items()
        },
        "dynamics": _dynamics_data(game.dynamics) if game and game.dynamics else None,
        "constraints": {
            name: {"values": str(own), "players": own.players}
            for name, own in (game.constraints if game else {}).items()
        },
        "parameters": parameters,
    }
    summary, *paragraphs = paragraphs_of(model)
    parts: list[str | Table] = [*paragraphs]
    if parameters:
        rows = [[p.name, _default_shown(p.default), p.allowed, p.meaning] for p in model.parameters.values()]
        parts.append(Table(["parameter", "default", "allowed", "meaning"], rows, labels=4))
    if game:
        parts += rules_of(game)
    return data, Printout(f"{model.name}: {summary}" if summary else model.name, parts)


def paragraphs_of(model: Model) -> list[str]:
    return [" ".join(paragraph.split()) for paragraph in model.description.split("\n\n")]


def rules_of(game: Game, leader: Leader = None) -> list[str | Table]:
    """Who decides what, and when. `leader` takes the place of the game's own order of play."""
    aim = "minimises its cost" if game.objective == "cost" else "maximises its profit"
    first = leader or game.leader or []
    leaders = [first] if isinstance(first, str) else first
    leading = f" {listing(leaders)} {'commits' if len(leaders) == 1 else 'commit'} first." if leaders else ""
    parts: list[str | Table] = [*_decisions_and_constraints(game), f"Each player {aim}.{leading}"]
    for title, bargain in game.bargains.items():
        parties = (f"{party} (power {share:.3g})" for party, share in bargain._shares.items())
        parts.append(f"The parties to {title} are {listing(parties)}.")
    if game.dynamics:
        parts += _over_time(game.dynamics)
    if game._information:
        return [*parts, *_information(game, information_in(game, leader))]
    return [*parts, *order_of_play(None if leader else game.stages)]


def _dynamics_data(dynamics: Dynamics) -> dict[str, Any]:
    states = {name: str(space) for name, space in dynamics.states.items()}
    timing = {"discount": dynamics.discount, "rate": dynamics.rate, "periods": dynamics.periods}
    return {"states": states, "initial": dynamics.initial} | timing


def _over_time(dynamics: Dynamics) -> list[str | Table]:
    rows = [[name, str(space), dynamics.initial[name]] for name, space in dynamics.states.items()]
    if dynamics._is_discrete:
        horizon = f"{dynamics.periods:,} periods" if dynamics.periods else "periods without end"
        timing = f"It is played in {horizon}, with a discount factor of {dynamics.discount:.6g}."
    else:
        horizon = f"until time {dynamics.periods:.6g}" if dynamics.periods else "without end"
        timing = f"It is played in continuous time {horizon}, with a discount rate of {dynamics.rate:.6g}."
    return [Table(["state", "values", "initially"], rows, labels=2), timing]


def _probabilities(move: Chance) -> Any:
    return None if callable(move.probabilities) else move.probabilities


def _information(game: Game, information: Information) -> list[str | Table]:
    """Chance, and who has seen what at each decision."""
    chance = [
        [name, str(game.chance[name]), listing(information.parents[name]) or "nothing"] for name in information.drawn
    ]
    knowledge = [
        [mover, name, listing(seen) or "nothing", listing(m for m in information.before(name) if m not in seen) or "-"]
        for name in information.stage_of
        if (mover := information.mover_of.get(name))
        for seen in [information.known(name)]
    ]
    tables = [
        Table(["chance move", "outcomes", "probabilities depend on"], chance, labels=3),
        Table(["who", "sets", "having seen", "but not"], knowledge, labels=4),
    ]
    parts: list[str | Table] = [table for table in tables if table.rows]
    parts += order_of_play(information.stages if len(information.stages) > 1 else None)
    if signal := information.signal:
        parts.append(
            f"{signal.sender} signals {signal.secret} by {listing(signal.decisions)}, under the {game.refinement} "
            "refinement."
        )
    return parts


def _default_shown(default: Any) -> Any:
    if default is REQUIRED:
        return "required"
    if default is None:
        return "none"
    plain = jsonable(default)
    return default if plain is None else plain  # JSON has no infinity, but a table does.


def _decisions_and_constraints(game: Game) -> list[Table]:
    """Who decides what, with a group in one row, and the constraints."""
    roster, rows = game._roster, []
    for payee, count in roster.payees.items():
        own = game.players[roster.groups[payee][0] if count else payee]
        who = f"{payee} ({count:,} of them)" if count else payee
        rows += [[who, name, str(roster.arguments[name].space)] for name in own] or [[who, "none", ""]]
    for title, bargain in game.bargains.items():
        rows += [[f"{title} (bargain)", name, str(space)] for name, space in bargain.decisions.items()]
    for title, equation in game.equations.items():
        rows += [[f"{title} (equation)", name, str(space)] for name, space in equation.variables.items()]
    limits = [[name, str(own), listing(own.players or ["all"])] for name, own in game.constraints.items()]
    tables = [
        Table(["player", "decision", "values"], rows, labels=3),
        Table(["constraint", "must be", "binds"], limits, labels=3),
    ]
    return [table for table in tables if table.rows]
