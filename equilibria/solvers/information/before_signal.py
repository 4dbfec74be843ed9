"""A whole signalling game. It is solved after each profile of any earlier decisions, which then choose among those."""

import itertools
from collections.abc import Mapping
from typing import Any

import numpy as np

from equilibria.errors import assignments
from equilibria.game.definition import Game, agents, decisions
from equilibria.game.spaces import Choices
from equilibria.solvers.findings import Findings, Found
from equilibria.solvers.information.beliefs import Types
from equilibria.solvers.information.signalling import NONE_FOUND, Solve, selected_equilibrium

Profile = tuple[int, ...]


def solve_signalling(findings: Findings, solve: Solve) -> None:
    game, reduction = findings.game, findings.game._reduction
    assert reduction
    dims = earlier_dims(game)
    earlier = [decisions(game)[dim] for dim in dims]
    outcomes: dict[Profile, Found] = {}
    notes: dict[Profile, list[str]] = {}
    for profile in itertools.product(*(range(decision.space.size or 1) for decision in earlier)):
        made = {decision.name: decision.space.value(x) for decision, x in zip(earlier, profile, strict=True)}
        found, notes[profile] = selected_equilibrium(findings, Types(reduction, made), solve)
        if found is None:
            findings.notes += [*notes[profile], f"After {assignments(made)}: {NONE_FOUND}" if made else NONE_FOUND]
            return
        outcomes[profile] = found
    for profile, regret in _chosen(findings, dims, outcomes, solve) if dims else [((), 0.0)]:
        checked = next((found.checked for found in outcomes.values() if found.checked), None)
        findings.found.append(outcomes[profile]._replace(regret=max(regret, outcomes[profile].regret), checked=checked))
        findings.notes += notes[profile]


def earlier_dims(game: Game) -> list[int]:
    """Their places in a point."""
    assert game._reduction
    types = Types(game._reduction)
    names = [name for name, copy in game._reduction.copies.items() if types.is_earlier(copy.decision)]
    return sorted(int(game._roster.arguments[name].dims) for name in names)


def _chosen(
    findings: Findings, dims: list[int], outcomes: Mapping[Profile, Found], solve: Solve
) -> list[tuple[Profile, float]]:
    """The pure equilibria of the earlier stages, with their regrets."""
    game, every = findings.game, decisions(findings.game)
    shape = [every[dim].space.size or 1 for dim in dims]
    table = np.reshape([found.utilities for found in outcomes.values()], (*shape, -1))
    players: dict[str, dict[str, Any]] = {}
    for dim, size in zip(dims, shape, strict=True):
        players.setdefault(agents(game)[every[dim].player], {})[every[dim].name] = Choices(range(size))

    def payoffs(**positions: Any) -> dict[str, Any]:
        cell = tuple(np.asarray(positions[every[dim].name]).astype(int) for dim in dims)
        return {name: table[..., agents(game).index(name)][cell] for name in players}

    stages = [[every[dim].name for dim in stage] for stage in findings.order or () if stage[0] in dims]
    part = solve(Game(payoffs, players, stages=stages))
    pure = [(tuple(map(int, found.point)), found.regret) for found in part.found if found.point is not None]
    if not pure:
        findings.notes.append("The decisions before the signal have no pure equilibrium.")
    return pure
