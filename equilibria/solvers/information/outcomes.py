"""Chance moves that are drawn first and seen by all. Each outcome starts a game of its own, and the answers are joined.

Cost: in proportion to the number of outcomes.
"""

import itertools
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from equilibria.game.chance import Chance
from equilibria.game.definition import Game, decisions, information_in, with_chance
from equilibria.solvers.findings import Findings, Found, utilities_at
from equilibria.solvers.information.expectation import Draw, draws_of

MOST_JOINED = 100  # Equilibria, which multiply if several outcomes have more than one.


def first_games(game: Game) -> list[Game]:
    """The user's game with each such outcome made certain, which keeps its names. Empty unless there are several."""
    if (reduction := game._reduction) is None:
        return []
    original, information = reduction.original, information_in(reduction.original, reduction.leader)
    public = [name for name in information.drawn if all(name in information.known(d) for d in information.mover_of)]
    # What an outcome tells of a hidden cause would be lost by making it certain.
    public = [name for name in public if _all_within(information.parents, name, public)]
    games = [_made_certain(original, draw) for draw in draws_of(information, public)]
    return games if len(games) > 1 else []


def _made_certain(game: Game, draw: Draw) -> Game:
    return with_chance(game, {name: Chance({label: game.chance[name].outcomes[label]}) for name, label in draw.items()})


def _all_within(parents: dict[str, list[str]], name: str, moves: Sequence[str]) -> bool:
    return all(parent in moves and _all_within(parents, parent, moves) for parent in parents[name])


def joined_point(game: Game, parts: Sequence[tuple[Game, Any]]) -> list[float]:
    """From a point of each outcome's ordinary game."""
    named = {decision.name: x for part, point in parts for decision, x in zip(decisions(part), point, strict=True)}
    return [named[decision.name] for decision in decisions(game)]


def join(findings: Findings, parts: Sequence[Findings]) -> None:
    """Every way to pick an equilibrium for each outcome."""
    count = math.prod(len(part.found) for part in parts)
    findings.complete = all(part.complete for part in parts) and count <= MOST_JOINED
    findings.notes += [note for part in parts for note in part.notes]
    if count > MOST_JOINED:
        findings.notes.append(
            f"The outcomes' equilibria combine in many ways, of which the first {MOST_JOINED} are listed."
        )
    for picked in itertools.islice(itertools.product(*(part.found for part in parts)), MOST_JOINED):
        findings.found.append(_joined(findings, parts, picked))


def _joined(findings: Findings, parts: Sequence[Findings], picked: Sequence[Found]) -> Found:
    pairs = list(zip(parts, picked, strict=True))
    point = joined_point(findings.game, [(part.game, found.point) for part, found in pairs])
    is_in_a_set = any(found.component is not None for found in picked)
    component = tuple(id(found) if found.component is None else found.component for found in picked)
    found = findings.pure(point, utilities_at(findings.evaluate, point), max(found.regret for found in picked))
    return found._replace(
        component=component if is_in_a_set else None,
        multipliers=_multipliers(findings, pairs),
        checked=next((found.checked for found in picked if found.checked), None),
        signalling=picked[0].signalling if len({found.signalling for found in picked}) == 1 else None,
        free=[name for found in picked for name in found.free or ()],
    )


def _multipliers(findings: Findings, pairs: Sequence[tuple[Findings, Found]]) -> np.ndarray | None:
    """The rows of a constraint are in the same order in every game."""
    whole = findings.evaluate.constraints
    if whole is None or any(found.multipliers is None for _, found in pairs):
        return None
    multipliers, owners = np.zeros(len(whole.number)), whole.owners()
    for part, found in pairs:
        assert part.evaluate.constraints
        for name in part.game.constraints:
            multipliers[owners == name] = found.multipliers[part.evaluate.constraints.owners() == name]
    return multipliers
