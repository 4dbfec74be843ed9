"""Pure equilibria of one game with an interval, unstable and kinked ones included; with constraints, the variational.

The strategy is a list of steps for the `pipeline`. Starts go to Newton's method, and those that this leaves
unexplained to Broyden's method on best replies. After the first steps come ever finer levels, until one of them shows
nothing new. Equilibria then suggest their neighbours, in which a decision or two lie on a bound or another peak.

Guarantee: every point listed passed `verify`. Nothing proves that the list is complete.
Cost: a bounded number of starts at each level.
"""

import logging

import numpy as np

from equilibria.numerics.ranges import EXACT, NEAR
from equilibria.solvers.continuous import local, starts
from equilibria.solvers.continuous.fixed_point import MOST_CALLS, fixed_point, multipliers_at, take_turns
from equilibria.solvers.continuous.kkt import feasible_point, solve_kkt
from equilibria.solvers.continuous.listing import MOST_LISTED, Listing, Listings, ways_out
from equilibria.solvers.continuous.local import as_they_are
from equilibria.solvers.continuous.pipeline import Candidates, Source, Starts, Step, run
from equilibria.solvers.continuous.problem import Problem
from equilibria.solvers.continuous.replies.best import best_replies
from equilibria.solvers.continuous.resolution import QUICK_CHECK, REPLY, Resolution, thorough
from equilibria.solvers.continuous.samples import far_apart, scatter
from equilibria.solvers.continuous.verify import Verdicts, judge, judge_snapped
from equilibria.solvers.verdict import gain_of

_log = logging.getLogger(__name__)

_CHEAP_TRIES = 12  # Starts of one step that get more than Newton's method, where utilities are cheap,
_DEAR_TRIES = 4  # and elsewhere.
_RESTARTS = 11  # Of Newton's method from better replies, where there is no lattice.
_REPLY_ROUNDS = 12  # From each of as many feasible starts, in search of a generalised equilibrium.
_FEASIBLE_SAMPLES = 2000
_SCOUTING = Resolution(5, 9, 0, closes_in=False)


def search(listing: Listing, start: np.ndarray | None = None) -> Listings:
    """From the lattice of the first pass, in a problem whose scaling is measured."""
    problem = listing.problem
    if start is not None:
        given = Starts.at(start[None], Source.THE_GIVEN_START)
        listing = yield from run([Step([lambda _: given], _BOTH), *_restarts(problem)], listing)
    if len(problem.movers) == 1 and (alone := _sole_best_reply(listing)):
        yield alone
        return alone
    listing = yield from run(_first_steps(problem), listing)
    for level in range(starts.level_count(problem)):
        known, lattice = listing.size, starts.next_lattice(problem, level, listing.lattice)
        listing = yield from run(_steps_of_level(problem, level), listing._replace(level=level, lattice=lattice))
        if listing.size == known and (known or level):
            break
    if len(problem.variables) > 2 and len(problem.movers) > 1 and problem.has_lattices and not problem.later:
        listing = yield from _with_neighbours(listing)
    for number in range(len(listing.continua.trails)):
        yield (listing := _with_corners(listing, number))
    if problem.constraints and not listing.equilibria and not listing.ran_away:
        listing = _with_generalised_equilibrium(listing)
    yield listing
    return listing


# Local methods.


def _tries(listing: Listing) -> int:
    return _CHEAP_TRIES if listing.problem.is_cheap else _DEAR_TRIES


def by_newton(listing: Listing, given: Starts) -> Candidates:
    """Many starts may end on one continuum or plateau, so only a spread of such points is kept."""
    candidates = local.by_newton(listing.problem, given)
    is_irregular = candidates.is_worth_checking & ~candidates.is_regular
    rows = np.flatnonzero(is_irregular)
    spread = rows[far_apart(listing.problem, candidates.points[rows], _tries(listing), NEAR)]
    return candidates.only(np.append(np.flatnonzero(~is_irregular), spread))


def by_broyden(listing: Listing, given: Starts) -> Candidates:
    """From a spread of the starts. The first step from each keeps to its cell."""
    problem = listing.problem
    return _all_by_broyden(
        listing, given.only(far_apart(problem, given.points, _tries(listing) if problem.has_lattices else 1))
    )


def _all_by_broyden(listing: Listing, given: Starts) -> Candidates:
    problem = listing.problem
    radius = (given.cells / problem.step_scale(given.points)).max(axis=1)
    reached = fixed_point(problem, given.points, radius, listing.points)
    return local.by_broyden(given, reached, reached.found | (not problem.constraints))


_BOTH = (by_newton, by_broyden)


# Generators of starts.


def _nowhere(listing: Listing) -> Starts:
    return listing.tried.only([])


def _has_telling_lattice(listing: Listing) -> bool:
    """Over two intervals, the first lattice is too coarse to be worth more than a round of replies."""
    problem, lattice = listing.problem, listing.lattice
    return bool(lattice and lattice.crossings.size and (len(problem.variables) <= 2 or problem.later))


def first_crossings(listing: Listing) -> Starts:
    return listing.lattice.crossings if listing.lattice and _has_telling_lattice(listing) else _nowhere(listing)


def replies_to_middle(listing: Listing) -> Starts:
    problem, middle = listing.problem, scatter(listing.problem, 1)
    if not problem.has_lattices:
        return Starts.at(starts.replied(problem, middle), Source.REPLIES_TO_THE_MIDDLE)
    if _has_telling_lattice(listing):
        return _nowhere(listing)
    return Starts.at(take_turns(problem, middle), Source.REPLIES_TO_THE_MIDDLE)


def replies_in_turn(listing: Listing) -> Starts:
    """Players who move one at a time do not overshoot together, as when all enter a market that has room for one."""
    if listing.equilibria or _has_telling_lattice(listing):
        return _nowhere(listing)
    problem, point = listing.problem, listing.tried.points[-1:]
    for player in problem.movers:
        point = best_replies(problem, point, [player]).points
    return Starts.at(point, Source.REPLIES_IN_TURN)


def feasible_start(listing: Listing) -> Starts:
    if listing.equilibria or not listing.problem.constraints:
        return _nowhere(listing)
    return Starts.at(feasible_point(listing.problem)[None], Source.A_FEASIBLE_POINT)


def round_points(listing: Listing) -> Starts:
    return _nowhere(listing) if listing.equilibria else starts.round_points(listing.problem)


def lattice_starts(listing: Listing) -> Starts:
    return starts.on_lattice(listing.problem, listing.level, listing.lattice) if listing.lattice else _nowhere(listing)


def scattered_starts(listing: Listing) -> Starts:
    if listing.lattice and starts.is_fine(listing.problem, listing.lattice):
        return _nowhere(listing)
    return starts.scattered(listing.problem, listing.level)


def diagonal_points(listing: Listing) -> Starts:
    if listing.tried.size and not listing.unexplained(listing.tried).size:
        return _nowhere(listing)
    return Starts.at(starts.on_the_diagonal(listing.problem), Source.THE_DIAGONAL)


def better_replies(listing: Listing) -> Starts:
    return Starts.at(listing.better_replies[: _tries(listing)], Source.AN_EARLIER_CHECK)


# Steps.


def _first_steps(problem: Problem) -> list[Step[Listing]]:
    if problem.has_lattices:
        return [
            Step([first_crossings], _BOTH),
            Step([replies_to_middle], [by_newton]),
            Step([replies_in_turn], _BOTH),
            *_restarts(problem),
            Step([round_points], [as_they_are]),
        ]
    return [
        Step([replies_to_middle], [by_newton]),
        *_restarts(problem),
        Step([feasible_start], _BOTH),
        *_restarts(problem),
    ]


def _steps_of_level(problem: Problem, level: int) -> list[Step[Listing]]:
    if problem.has_lattices:
        steps = [Step([lattice_starts, scattered_starts], _BOTH), *_restarts(problem)]
        return steps if level else [*steps, Step([diagonal_points], [as_they_are])]
    return [Step([scattered_starts], [by_newton]), *_restarts(problem)]


def _restarts(problem: Problem) -> list[Step[Listing]]:
    """From the better replies that failed checks have shown. Without a lattice, Broyden's method is too dear."""
    if problem.has_lattices:
        return [Step([better_replies], [_all_by_broyden])]
    return [Step([better_replies], [by_newton])] * _RESTARTS


def _with_neighbours(listing: Listing) -> Listings:
    """Look on the bounds and other peaks about each isolated equilibrium, and so on from those that this finds."""
    problem, visited = listing.problem, 0
    while fresh := [found.point for found in listing.equilibria[visited:] if found.component is None]:
        visited = len(listing.equilibria)
        if visited > 1:  # A game with several equilibria often has one for each set of players who stay out.
            listing = yield from run(
                [Step([lambda _: starts.dropping_out(problem, np.array(fresh))], [by_newton])], listing
            )
        points, source = starts.on_other_peaks(problem, np.array(fresh), REPLY)
        spread = far_apart(problem, points, MOST_LISTED if problem.is_cheap else MOST_LISTED // 4, NEAR)
        if not spread:
            continue
        neighbours = Starts.at(points[spread], Source.ANOTHER_PEAK)
        reached = local.by_newton(problem, neighbours)
        listing = yield from listing.verify(reached.only(reached.is_regular))
        if len(rows := np.flatnonzero(~reached.is_regular)[: None if problem.is_cheap else _DEAR_TRIES]):
            # The others answer first, or a round of replies would only undo the change.
            held, rest = (points != np.array(fresh)[source])[spread][rows], neighbours.only(rows)
            rest = rest._replace(points=take_turns(problem, take_turns(problem, rest.points, held), held))
            listing = yield from listing.verify(_all_by_broyden(listing, rest))
    return listing


def _sole_best_reply(listing: Listing) -> Listing | None:
    """A lone player's best reply is the whole answer, unless another is as good."""
    problem, tolerance = listing.problem, listing.tolerance
    replies = best_replies(problem, scatter(problem, 1), problem.movers, thorough(problem)._replace(places_top=True))
    if (replies.is_tied | replies.ties_matter).any() or replies.best.min() == -np.inf:
        return None
    if listing.equilibria:
        return listing
    if ways := ways_out(problem, replies.points[0], is_regular=True):
        return listing.noting(ways)
    verdict = judge_snapped(problem, replies.points, tolerance, QUICK_CHECK)
    if not verdict.passed[0]:
        listing, verdict = (
            listing._replace(jump=verdict.points[0]),
            judge(problem, replies.points, tolerance, QUICK_CHECK),
        )
    if not verdict.passed[0]:
        return None
    _log.debug("Equilibrium at %s, as the only player's best reply.", verdict.points[0])
    return listing.adding(verdict, multipliers=multipliers_at(problem, verdict.points[0]))


def _with_corners(listing: Listing, number: int) -> Listing:
    """With a continuum's corners in place of the members that were found."""
    problem, continua, trail = listing.problem, listing.continua, listing.continua.trails[number]
    is_member = problem.distance(listing.points[:, None], trail).min(axis=1) < NEAR
    if problem.is_large:
        is_member |= continua.is_joined(listing.points, trail)
    others = tuple(found for found, member in zip(listing.equilibria, is_member, strict=True) if not member)
    cornered = listing._replace(equilibria=others)
    for corner in continua.corners(trail):
        cornered = cornered.noting(ways := ways_out(problem, corner, is_regular=False))
        if not ways and (verdict := judge_snapped(problem, corner[None], listing.tolerance)).passed[0]:
            _log.debug("Equilibrium at %s, as a corner of a continuum.", verdict.points[0])
            cornered = cornered.adding(verdict, number, multipliers_at(problem, verdict.points[0]))
    return cornered if len(cornered.equilibria) > len(others) else cornered._replace(equilibria=listing.equilibria)


def _with_generalised_equilibrium(listing: Listing) -> Listing:
    """Where no multipliers were found, one all the same: where best replies within the constraints come to rest."""
    problem, last_call = listing.problem, listing.problem.evaluator.calls + MOST_CALLS
    samples = scatter(
        problem, _FEASIBLE_SAMPLES if problem.is_cheap and not problem.is_large else _FEASIBLE_SAMPLES // 100
    )
    points = np.vstack([feasible_point(problem), samples[problem.at(samples).min(axis=1) > -np.inf]])
    for first, point in enumerate(points[:_REPLY_ROUNDS, None]):
        for _ in range(_REPLY_ROUNDS):
            before = point
            for player in np.roll(problem.movers, -first).tolist():
                point = best_replies(problem, point, [player]).points
                if problem.evaluator.calls > last_call:
                    return listing
            if problem.distance(before, point)[0] < EXACT:
                break
        listing = listing.having_seen(verdict := judge(problem, point, listing.tolerance))
        if verdict.passed[0]:
            _log.debug("Equilibrium at %s, by best replies within the constraints.", verdict.points[0])
            return listing.adding(verdict)
    return listing


def scout(listing: Listing, start: np.ndarray | None) -> Listings:
    """Under a time limit, have a nearest miss to show however slow the payoff is."""
    problem = listing.problem
    points = scatter(problem, 1) if start is None else start[None]
    for rounds in (0, 4) if problem.has_lattices else ():
        points = solve_kkt(problem, points, problem.variables, rounds).x
        replies = best_replies(problem, points, problem.movers, _SCOUTING)
        gains = gain_of(replies.best, replies.present)
        yield (listing := listing.having_seen(Verdicts(points, replies, gains, gains <= 0, gains < 0)))
    return listing
