"""The search on intervals as a method of `solve`."""

from collections.abc import Iterator

import numpy as np

from equilibria.solvers.continuous.first_pass import Settled, first_pass
from equilibria.solvers.continuous.lattice import Lattice
from equilibria.solvers.continuous.listing import MOST_LISTED, Listing
from equilibria.solvers.continuous.problem import Problem
from equilibria.solvers.continuous.remarks import remarks
from equilibria.solvers.continuous.samples import scatter
from equilibria.solvers.continuous.scaling import scaled
from equilibria.solvers.continuous.search import scout, search
from equilibria.solvers.continuous.stack import alike
from equilibria.solvers.findings import Findings
from equilibria.solvers.verdict import Tolerance


def multistart(findings: Findings, find: str) -> None:
    problem, most = Problem.of(findings.evaluate), 1 if find == "one" else MOST_LISTED
    start = start_of(problem, findings.start) if findings.start else None
    listing, is_finished = Listing.empty(problem, findings.tolerance), False
    try:
        if findings.evaluate.deadline.remaining() < np.inf:
            for listing in scout(listing, start):  # noqa: B007, B020
                pass
        lattice = None
        for problem, settled, lattice in first_passes(problem, findings.tolerance):  # noqa: B007, B020
            if len(settled.game) and start is None:
                findings.add(settled.points[0], settled.utilities[0], settled.regret[0], free=[])
                return
        listing = Listing.empty(scaled(problem), findings.tolerance, lattice)._replace(miss=listing.miss)
        for listing in search(listing, start):  # noqa: B020
            if len(listing.equilibria) >= most:
                break
        is_finished = True
    finally:
        for found in listing.equilibria:
            findings.add(found.point, found.utilities, found.regret, found.component, found.multipliers)
            findings.notes += found.notes
        if listing.equilibria or not findings.found:
            findings.notes += remarks(listing, is_finished)


def first_passes(problem: Problem, tolerance: Tolerance) -> Iterator[tuple[Problem, Settled, Lattice | None]]:
    """Of each set over its whole ranges, if they are finite; where that fails, over any narrower scale of play."""
    games, lattice = np.atleast_2d(problem.origin), None
    if not problem.has_lattices:
        return
    if not problem.is_infinite.any():
        settled, lattice = first_pass(problem, games, tolerance)
        yield problem, settled, lattice
        games = np.delete(games, settled.game, axis=0)
    for measured, rest in alike(scaled(problem, games), games) if len(games) else ():
        if measured.by_set(measured.scaling.play < measured.width, rest[0]).any():
            yield measured, *first_pass(measured, rest, tolerance)
        else:
            yield measured, Settled.none(measured), lattice


def start_of(problem: Problem, given: dict[int, float]) -> np.ndarray:
    """The user's start, with the middle of the scale of play for what it leaves out."""
    point = scatter(scaled(problem) if len(given) < len(problem.owner) else problem, 1)[0]
    point[list(given)] = list(given.values())
    return point
