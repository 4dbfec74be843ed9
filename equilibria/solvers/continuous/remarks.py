"""The notes that explain what a search on intervals found, or why it found nothing."""

from collections.abc import Collection

import numpy as np

from equilibria.errors import assignments
from equilibria.game.definition import Game, actions_at, decisions
from equilibria.solvers.continuous.arena import Arena
from equilibria.solvers.continuous.propose import has_lattices
from equilibria.solvers.continuous.runaway import explained
from equilibria.solvers.continuous.search import MOST_LISTED, Miss, Search
from equilibria.solvers.notes import Kind, Note
from equilibria.solvers.verdict import Tolerance

_NOISY = 1e-5  # A miss below this share of the stakes may come from the payoff's own error.


def remarks(game: Game, search: Search, finished: bool) -> list[str]:
    notes = explained(game, search.ran_away)
    components = [answer.component for answer in search.answers if answer.component is not None]
    if search.arena.constraints and search.answers:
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
