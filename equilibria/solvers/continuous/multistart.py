"""The search on intervals as a method of `solve`."""

from collections.abc import Iterator

import numpy as np

from equilibria.solvers.continuous.arena import Arena
from equilibria.solvers.continuous.propose import Lattice, has_lattices
from equilibria.solvers.continuous.remarks import remarks
from equilibria.solvers.continuous.samples import scatter
from equilibria.solvers.continuous.scale import scaled
from equilibria.solvers.continuous.search import MOST_LISTED, Search
from equilibria.solvers.continuous.stack import alike
from equilibria.solvers.continuous.survey import Settled, survey
from equilibria.solvers.findings import Findings
from equilibria.solvers.verdict import Tolerance


def multistart(findings: Findings, find: str) -> None:
    arena, finished = Arena.of(findings.evaluate), False
    search = Search(arena, findings.tolerance, 1 if find == "one" else MOST_LISTED)
    start, lattice = start_of(findings, arena) if findings.start else None, None
    try:
        if findings.evaluate.deadline.remaining() < np.inf:
            search.scout(start)
        for arena, settled, lattice in surveys(arena, findings.tolerance):  # noqa: B007, B020
            if len(settled.game) and start is None:
                findings.add(settled.points[0], settled.utilities[0], settled.regret[0], free=[])
                return
        search.run(scaled(arena), lattice, start)
        finished = True
    finally:
        for answer in search.answers:
            findings.add(answer.point, answer.utilities, answer.regret, answer.component, answer.prices)
            findings.notes += answer.notes
        if search.answers or not findings.found:
            findings.notes += remarks(findings.game, search, finished)


def surveys(arena: Arena, tolerance: Tolerance) -> Iterator[tuple[Arena, Settled, Lattice | None]]:
    """Of each set over its whole ranges, if they are finite; where that fails, over any narrower core."""
    games, lattice = np.atleast_2d(arena.origin), None
    if not has_lattices(arena):
        return
    if not arena.infinite.any():
        settled, lattice = survey(arena, games, tolerance)
        yield arena, settled, lattice
        games = np.delete(games, settled.game, axis=0)
    for own, rest in alike(scaled(arena, games), games) if len(games) else ():
        narrowed = (own.by_set(own.core < own.width, rest[0])).any()
        yield own, *(survey(own, rest, tolerance) if narrowed else (Settled.none(own), lattice))


def start_of(findings: Findings, arena: Arena) -> np.ndarray:
    """The user's start, with the middle of the core for what it leaves out."""
    point = scatter(scaled(arena) if len(findings.start) < len(arena.owner) else arena, 1)[0]
    point[list(findings.start)] = list(findings.start.values())
    return point
