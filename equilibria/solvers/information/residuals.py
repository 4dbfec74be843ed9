"""Answers in which an equation or a conjecture does not hold. A search may end on one, but none is listed."""

import math
from typing import Any

import numpy as np

from equilibria.errors import listing
from equilibria.game.definition import Game, agents, decisions
from equilibria.game.spaces import Interval
from equilibria.numerics.ranges import NEAR
from equilibria.solvers.findings import Findings
from equilibria.solvers.notes import Note, NoteKind, without


def unsolved(game: Game, point: Any, utilities: Any) -> list[str]:
    """What misses by more than a search in stages can be off."""
    residuals = game._reduction.residuals if game._reduction and not game._reduction.is_signalling else {}
    sizes = np.zeros(len(agents(game)))
    for (_, space, agent), x in zip(decisions(game), point, strict=True):
        if isinstance(space, Interval):
            sizes[agent] = max(sizes[agent], abs(x), NEAR * min(space.high - space.low, 1))
    errors = zip(agents(game), utilities, sizes.tolist(), strict=True)
    return [residuals[name] for name, u, size in errors if name in residuals and math.sqrt(abs(u)) > NEAR / 10 * size]


def rule_out_unsolved(findings: Findings) -> None:
    if not (findings.game._reduction and findings.found):
        return
    failed = [unsolved(findings.game, found.point, found.utilities) for found in findings.found]
    findings.found = [found for found, names in zip(findings.found, failed, strict=True) if not names]
    if any(failed):
        findings.complete = False
    if not findings.found:
        names = listing(dict.fromkeys(name for names in failed for name in names))
        note = f"The search ended where {names} does not hold. It may have no solution there, as where it jumps."
        findings.notes = [*without(findings.notes, NoteKind.LISTING), Note(note, NoteKind.EMPTY)]
