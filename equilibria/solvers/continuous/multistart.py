"""The search on intervals as a method of `solve`: what it found, and the notes that explain it."""

import numpy as np

from equilibria.errors import assignments
from equilibria.game.definition import Game, actions_at
from equilibria.solvers.continuous.arena import Arena
from equilibria.solvers.continuous.joint import JointSearch
from equilibria.solvers.continuous.ledger import MOST_LISTED, Ledger
from equilibria.solvers.continuous.runaway import explained
from equilibria.solvers.continuous.search import Search
from equilibria.solvers.findings import Findings

_NOISY = 1e-5  # A miss below this share of the stakes may come from the payoff's own error.


def multistart(findings: Findings, find: str) -> None:
    arena = Arena.of(findings.evaluate)
    search = search_for(arena)(arena, findings.tolerance, 1 if find == "one" else MOST_LISTED)
    finished = False
    try:
        search.run(start_of(findings, arena) if findings.start else None)
        finished = True
    finally:
        for answer in search.answers:
            findings.add(answer.point, answer.utilities, answer.regret, answer.component, answer.multipliers)
            findings.notes += answer.notes
        findings.notes += _remarks(findings.game, search, finished)


def search_for(arena: Arena) -> type[Ledger]:
    return JointSearch if arena.limits or arena.is_large else Search


def start_of(findings: Findings, arena: Arena) -> np.ndarray:
    """The user's start, with the middle of the core for what it leaves out."""
    point = arena.scattered(1)[0]
    point[list(findings.start)] = list(findings.start.values())
    return point


def _remarks(game: Game, search: Ledger, finished: bool) -> list[str]:
    notes = explained(game, search.ran_away)
    components = [answer.component for answer in search.answers if answer.component is not None]
    if search.arena.limits and search.answers:
        notes += _on_constraints(game, search)
    if components and finished:
        in_plane = isinstance(search, Search) and len(search.arena.free) <= 2
        two_ends_each = len(components) == 2 * len(set(components))
        some = "" if in_plane and two_ends_each else ", as far as the search could follow it"
        notes.append(f"Equilibria that share a set number mark out a continuum: they are its ends or corners{some}.")
    if search.jump is not None and search.answers:
        at = assignments(actions_at(game, search.jump))
        notes.append(f"The payoff jumps at {at}. The answer lies just beside that value, and is not reached at it.")
    if len(search.answers) >= MOST_LISTED:
        notes.append(f"The search stops at {MOST_LISTED} equilibria.")
    if search.answers or search.ran_away:
        return notes
    if not finished:
        return [f"No equilibrium had been checked yet.{_nearest(game, search, finished)}"]
    if isinstance(search, JointSearch):
        return [
            f"No equilibrium was found.{_nearest(game, search, finished)} With constraints or many decisions, the "
            "search relies on slopes: try start=, narrower ranges, or smooth forms in place of kinks and jumps."
        ]
    return [
        f"No pure equilibrium was found.{_nearest(game, search, finished)} Where payoffs jump, as in a price war, "
        "there may be none: put the decisions on a Grid, where the search is exhaustive and mixed equilibria exist."
    ]


def _on_constraints(game: Game, search: Ledger) -> list[str]:
    if search.answers[0].multipliers is None:
        return [
            "No shadow prices were found that all whom a constraint binds would pay. This is one generalised "
            "equilibrium, perhaps of many. If a constraint has a kink, as max and abs do, write it as a vector of "
            "smooth ones."
        ]
    if len(game.players) == 1:
        return []
    return [
        "All whom a constraint binds pay one shadow price for it: these are the variational equilibria. "
        "Where players share a constraint, other generalised equilibria may exist, and check accepts those too."
    ]


def _nearest(game: Game, search: Ledger, finished: bool) -> str:
    if search.miss is None:
        return ""
    share, point, regret = search.miss
    at = assignments(actions_at(game, np.where(search.arena.is_free, [float(f"{x:.6g}") for x in point], point)))
    if not finished:
        return f" The nearest miss, {at}, has regret {regret:.3g} or more."
    advice = ""
    if search.tolerance.share < share < _NOISY:
        advice = f" If the payoffs are that noisy, raise the tolerance to {10 * share:.0e}."
    return f" The nearest miss, {at}, has regret {regret:.3g}.{advice}"
