"""The search on intervals as a method of `solve`: what it found, and the notes that explain it."""

from collections.abc import Collection, Iterator

import numpy as np

from equilibria.errors import assignments
from equilibria.game.definition import Game, actions_at, decisions
from equilibria.solvers.continuous.arena import Arena
from equilibria.solvers.continuous.propose import Lattice, has_lattices
from equilibria.solvers.continuous.runaway import explained
from equilibria.solvers.continuous.samples import scatter
from equilibria.solvers.continuous.scale import scaled
from equilibria.solvers.continuous.search import MOST_LISTED, Miss, Search
from equilibria.solvers.continuous.stack import alike
from equilibria.solvers.continuous.survey import Settled, survey
from equilibria.solvers.findings import Findings
from equilibria.solvers.notes import Kind, Note
from equilibria.solvers.verdict import Tolerance

_NOISY = 1e-5  # A miss below this share of the stakes may come from the payoff's own error.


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
            findings.notes += _remarks(findings.game, search, finished)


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


def _remarks(game: Game, search: Search, finished: bool) -> list[str]:
    notes = explained(game, search.ran_away)
    components = [answer.component for answer in search.answers if answer.component is not None]
    if search.arena.limits and search.answers:
        notes += _on_constraints(game, search)
    if components and finished:
        two_ends_each = len(components) == 2 * len(set(components))
        some = "" if len(search.arena.free) <= 2 and two_ends_each else ", as far as the search could follow it"
        text = f"Equilibria that share a set number mark out a continuum: they are its ends or corners{some}."
        notes.append(Note(text, Kind.LISTING))
    if search.jump is not None and search.answers:
        at = assignments(actions_at(game, search.jump))
        notes.append(f"The payoff jumps at {at}. The answer lies just beside that value, and is not reached at it.")
    if len(search.answers) >= MOST_LISTED:
        notes.append(Note(f"The search stops at {MOST_LISTED} equilibria.", Kind.LISTING))
    if search.answers or search.ran_away:
        return notes
    nearest = nearest_miss(search.arena, search.miss, search.tolerance if finished else None)
    if not finished:
        return [f"No equilibrium had been checked yet.{nearest}"]
    if has_lattices(search.arena):
        text = (
            f"No pure equilibrium was found.{nearest} Where payoffs jump, as in a price war, there may be none. "
            "On a Grid the search is exhaustive, and mixed equilibria exist."
        )
    else:
        text = (
            f"No equilibrium was found.{nearest} With constraints or many decisions, the search relies on slopes: "
            "try start=, narrower ranges, or smooth forms in place of kinks and jumps."
        )
    return [Note(text, Kind.EMPTY)]


def _on_constraints(game: Game, search: Search) -> list[str]:
    if search.answers[0].prices is None:
        return [
            "No shadow prices were found that all whom a constraint binds would pay. This is one generalised "
            "equilibrium, perhaps of many. If a constraint has a kink, as max and abs do, write it as a vector of "
            "smooth ones."
        ]
    if len(search.arena.movers) == 1:
        return []
    return [
        "All whom a constraint binds pay one shadow price for it: these are the variational equilibria. "
        "Where players share a constraint, other generalised equilibria may exist, and check accepts those too."
    ]


def nearest_miss(arena: Arena, miss: Miss | None, tolerance: Tolerance | None, unmade: Collection[int] = ()) -> str:
    """A sentence on it, without the decisions that are `unmade`. There is no `tolerance` if its check was cut short."""
    if miss is None:
        return ""
    point = np.where(arena.continuous, [float(f"{x:.6g}") for x in miss.point], miss.point)
    every = enumerate(zip(decisions(arena.source.game), point, strict=True))
    made = {each.name: each.space.value(x) for dim, (each, x) in every if dim not in unmade}
    at = assignments(made if len(unmade) else actions_at(arena.source.game, point))
    if tolerance is None:
        return f" The nearest miss, {at}, has regret {miss.regret:.3g} or more."
    advice = ""
    if tolerance.share < miss.share < _NOISY:
        advice = f" If the payoffs are that noisy, raise the tolerance to {10 * miss.share:.0e}."
    return f" The nearest miss, {at}, has regret {miss.regret:.3g}.{advice}"
