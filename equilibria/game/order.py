"""The order of play: which decisions are made in which stage."""

from collections import Counter
from collections.abc import Collection
from typing import Any

from equilibria.errors import InputError, listing, suggestion
from equilibria.game.players import Roster

Order = list[list[int]]  # For each stage, the places of its decisions in a point.
Leader = str | list[str] | None
_EXAMPLE = 'as in [["w1", "w2"], ["p1", "p2"]]'


def order_of(roster: Roster, stages: Any, chance: Collection[str] = ()) -> Order:
    """Without the `chance` moves."""
    if not isinstance(stages, list | tuple) or not all(isinstance(stage, list | tuple) and stage for stage in stages):
        raise InputError(f"stages must list the decisions of each stage, in the order made, {_EXAMPLE}.")
    stages = [[name for name in stage if not (isinstance(name, str) and name in chance)] for stage in stages]
    places = {decision.name: [dim] for dim, decision in enumerate(roster.decisions)}
    places |= {name: argument.dims.ravel().tolist() for name, argument in roster.arguments.items()}
    for name in (name for stage in stages for name in stage):
        if not isinstance(name, str) or name not in places:
            hint = "Name decisions, not players. " if name in list(roster.payees) else ""
            raise InputError(
                f'stages names "{name}", which is no decision. {hint}{suggestion(name, [*roster.arguments, *chance])}'
            )
    order = [sorted(dim for name in stage for dim in places[name]) for stage in stages if stage]
    counts = Counter(dim for stage in order for dim in stage)
    if twice := names_of(roster, [dim for dim, count in counts.items() if count > 1]):
        raise InputError(f"stages names {listing(twice)} more than once. Put each decision in exactly one stage.")
    if missing := names_of(roster, [dim for dim in range(len(roster.decisions)) if dim not in counts]):
        raise InputError(f"stages leaves out {listing(missing)}. Put each decision in exactly one stage.")
    return order


def order_led_by(roster: Roster, leader: Any, game: str) -> Order:
    """The leaders' decisions, and then all the others', if there are any."""
    names = leader if isinstance(leader, list | tuple) and leader else [leader]
    leading = set[str]()
    for name in names:
        if not isinstance(name, str) or not (name in roster.agents or name in roster.groups):
            raise InputError(f'{game} has no player "{name}". {suggestion(name, roster.payees)}')
        if not roster.agents[roster.groups.get(name, [name])[0]]:
            raise InputError(f"{name} has no decision, so it cannot lead. A bargain leads by its own name.")
        leading.update(roster.groups.get(name, [name]))
    leads = [player in leading for player in roster.agents]
    order = [[dim for dim, d in enumerate(roster.decisions) if leads[d.player] == first] for first in (True, False)]
    return [stage for stage in order if stage]


def names_of(roster: Roster, dims: list[int]) -> list[str]:
    """An array is called by its own name where all of it is meant."""
    wanted, names = set(dims), []
    for name, argument in roster.arguments.items():
        own = argument.dims.ravel().tolist()
        names += [name] if wanted.issuperset(own) else [roster.decisions[dim].name for dim in own if dim in wanted]
    return names
