"""The notes that explain what a search on intervals found, or why it found nothing."""

from collections.abc import Collection

import numpy as np

from equilibria.errors import assignments
from equilibria.game.definition import decisions
from equilibria.game.points import actions_at
from equilibria.solvers.continuous.listing import MOST_LISTED, Listing, Miss
from equilibria.solvers.continuous.problem import Problem
from equilibria.solvers.continuous.runaway import explained
from equilibria.solvers.notes import Note, NoteKind
from equilibria.solvers.verdict import Tolerance

_NOISY = 1e-5  # A miss below this share of the payoff scale may come from the payoff's own error.


def remarks(listing: Listing, is_finished: bool) -> list[str]:
    game = listing.problem.evaluator.game
    notes = explained(game, listing.ran_away)
    if not listing.equilibria:
        return notes or [_on_nothing_found(listing, is_finished)]
    if listing.problem.constraints:
        notes += _on_constraints(listing)
    components = [found.component for found in listing.equilibria if found.component is not None]
    if components and is_finished:
        has_two_ends_each = len(components) == 2 * len(set(components))
        is_whole = len(listing.problem.variables) <= 2 and has_two_ends_each
        some = "" if is_whole else ", as far as the search could follow it"
        text = f"Equilibria that share a set number mark out a continuum: they are its ends or corners{some}."
        notes.append(Note(text, NoteKind.LISTING))
    if listing.jump is not None:
        at = assignments(actions_at(game, listing.jump))
        notes.append(f"The payoff jumps at {at}. The answer lies just beside that value, and is not reached at it.")
    if len(listing.equilibria) >= MOST_LISTED:
        notes.append(Note(f"The search stops at {MOST_LISTED} equilibria.", NoteKind.LISTING))
    return notes


def _on_nothing_found(listing: Listing, is_finished: bool) -> str:
    nearest = nearest_miss(listing.problem, listing.miss, listing.tolerance if is_finished else None)
    if not is_finished:
        return f"No equilibrium had been checked yet.{nearest}"
    if listing.problem.has_lattices:
        text = (
            f"No pure equilibrium was found.{nearest} Where payoffs jump, as in a price war, there may be none. "
            "On a Grid the search is exhaustive, and mixed equilibria exist."
        )
    else:
        text = (
            f"No equilibrium was found.{nearest} With constraints or many decisions, the search relies on slopes: "
            "try start=, narrower ranges, or smooth forms in place of kinks and jumps."
        )
    return Note(text, NoteKind.EMPTY)


def _on_constraints(listing: Listing) -> list[str]:
    if listing.equilibria[0].multipliers is None:
        return [
            "No shadow prices were found that all whom a constraint binds would pay. This is one generalised "
            "equilibrium, perhaps of many. If a constraint has a kink, as max and abs do, write it as a vector of "
            "smooth ones."
        ]
    if len(listing.problem.movers) == 1:
        return []
    return [
        "All whom a constraint binds pay one shadow price for it: these are the variational equilibria. "
        "Where players share a constraint, other generalised equilibria may exist, and check accepts those too."
    ]


def nearest_miss(problem: Problem, miss: Miss | None, tolerance: Tolerance | None, unmade: Collection[int] = ()) -> str:
    """A sentence on it, without the decisions that are `unmade`. There is no `tolerance` if its check was cut short."""
    if miss is None:
        return ""
    point = np.where(problem.is_interval, [float(f"{x:.6g}") for x in miss.point], miss.point)
    every = enumerate(zip(decisions(problem.evaluator.game), point, strict=True))
    made = {each.name: each.space.value(x) for dim, (each, x) in every if dim not in unmade}
    at = assignments(made if len(unmade) else actions_at(problem.evaluator.game, point))
    if tolerance is None:
        return f" The nearest miss, {at}, has regret {miss.regret:.3g} or more."
    advice = ""
    if tolerance.share < miss.share < _NOISY:
        advice = f" If the payoffs are that noisy, raise the tolerance to {10 * miss.share:.0e}."
    return f" The nearest miss, {at}, has regret {miss.regret:.3g}.{advice}"
