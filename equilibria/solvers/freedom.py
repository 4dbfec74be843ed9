"""Name the decisions of each answer that are free: any value of one gives everybody the same."""

import numpy as np

from equilibria.game.definition import Game, decisions
from equilibria.solvers.continuous.idle import idle_decisions
from equilibria.solvers.continuous.problem import Problem
from equilibria.solvers.findings import Findings


def mark_free(findings: Findings, idle: np.ndarray | None = None) -> None:
    """On each pure equilibrium that does not know them yet. `idle` has a row for each, if they have been found."""
    if not (places := unmarked(findings)):
        return
    if idle is None:
        idle = idle_decisions(
            Problem.of(findings.evaluate), np.array([findings.found[k].point for k in places], dtype=float)
        )
    for place, own in zip(places, idle, strict=True):
        findings.found[place] = findings.found[place]._replace(free=names_of(findings.game, own))


def unmarked(findings: Findings) -> list[int]:
    return [place for place, found in enumerate(findings.found) if found.free is None and found.point is not None]


def names_of(game: Game, idle: np.ndarray) -> list[str]:
    return [decisions(game)[dim].name for dim in np.flatnonzero(idle).tolist()]
