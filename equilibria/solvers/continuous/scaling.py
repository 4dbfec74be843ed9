"""Find the scale on which a game is played, however wide its ranges, and how noisy its payoffs are there.

Cost: a few calls of the payoff function, on some hundreds of points for each decision.
"""

import math
from dataclasses import replace

import numpy as np

from equilibria.numerics.differences import DIFFERENCE_STEP
from equilibria.numerics.ranges import EPS, EXACT, NEAR, SAME
from equilibria.numerics.sampling import ON_DIAGONAL
from equilibria.solvers.continuous.kkt import constraint_gradients
from equilibria.solvers.continuous.problem import HORIZON, Problem
from equilibria.solvers.continuous.replies.best import best_replies
from equilibria.solvers.continuous.replies.lines import each_alone
from equilibria.solvers.continuous.resolution import Resolution
from equilibria.solvers.continuous.samples import scatter
from equilibria.solvers.verdict import magnitude

MARGIN = 4  # The scale of play reaches this many times as far as best replies do.
WIDEST_STEP = 1 / 32  # Of finite differences, in step scales.
CONSTRAINT_ROUNDING = 64 * EPS  # As a share of a row's terms.
_TOO_WIDE = 8  # A range is left whole unless it is this many times the scale of play,
_TOO_WIDE_IN_STAGES = 2  # or this many where scans are coarse.
_SCAN = Resolution(65, 100, 0, closes_in=False)
_SCALING_ROUNDS = 5
_SAMPLED_ELEMENTS = 12  # Of each array of decisions, in a large game.
_DISTANCES = np.geomspace(1e-12, 1e15, 28)  # At which constraints are tried.
_NOISE_SAMPLES = 24
_BEST_NOISE_SAMPLES = 6
_FLAT = 0.1  # An error above this share of how much a utility varies leaves no shape to resolve.


def scaled(problem: Problem, games: np.ndarray | None = None, leading: np.ndarray | bool = False) -> Problem:
    """The problem with its scale of play where best replies to modest choices lie, and with its noise measured.

    Of many sets, only those of the `games` are. Decisions that are `leading` are answered later, which may be all
    that keeps them from the end of their range.
    """
    if problem.scaling.is_measured:
        return problem
    if not len(problem.variables):
        return with_noise(problem, np.atleast_2d(problem.origin))
    games = np.atleast_2d(problem.origin) if games is None else games
    too_wide = _TOO_WIDE_IN_STAGES if np.any(leading) else _TOO_WIDE
    unit = np.minimum(problem.width, np.maximum(np.abs(problem.origin), 1))
    modest = problem.rescaled(play=np.where(problem.is_variable, unit, 1))
    reach, points = _reach_of_replies(modest.unconstrained, games, leading, too_wide)
    scale = np.where(reach > 0, MARGIN * reach, problem.by_set(modest.scaling.play, games))
    if problem.constraints:
        cap, floor = _reach_of_constraints(modest)
        is_capped = (cap < np.inf) & ((reach == 0) | (reach > cap))
        scale = np.maximum(np.where(is_capped, cap, scale), floor)
    # A leader's own reply says little, so it borrows from those whose ranges proved too wide.
    width = problem.by_set(problem.width, games)
    is_narrowed = problem.is_variable & (reach > 0) & (too_wide * scale < width)
    borrowed = np.where(is_narrowed, scale, 0).max(axis=1, keepdims=True)
    scale = np.where(leading, np.maximum(scale, np.where(problem.is_infinite | (borrowed > 0), borrowed, width)), scale)
    return with_noise(with_scale(problem, _updated(problem, problem.scaling.play, games, scale), too_wide), points)


def with_scale(problem: Problem, scale: np.ndarray, too_wide: float = _TOO_WIDE_IN_STAGES) -> Problem:
    """With that scale of play where it is worth narrowing to, and with the rounding that constraints have on it."""
    scale = np.where(too_wide * scale < problem.width, scale, problem.width)
    problem = problem.rescaled(play=np.where(problem.is_variable, scale, problem.scaling.play))
    if (constraints := problem.constraints) is None:
        return problem
    terms = np.abs(constraints.edge) + np.abs(constraint_gradients(problem, scatter(problem, 4)[-1])).sum(axis=0)
    slack = np.where(terms > 0, CONSTRAINT_ROUNDING * terms, constraints.slack)
    return replace(problem, constraints=replace(constraints, slack=slack))


def _updated(problem: Problem, table: np.ndarray, games: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """The table, with new rows for the sets of these games."""
    if not problem.has_many_sets:
        return np.asarray(rows[0])
    table = table.copy()
    table[problem.set_of(games)] = rows
    return table


def _reach_of_replies(
    problem: Problem, games: np.ndarray, leading: np.ndarray | bool, too_wide: float
) -> tuple[np.ndarray, np.ndarray]:
    """The median distance of best replies from the origin, or 0 if none tells; and where some rounds of them lead."""
    origin, width, unit = (
        np.atleast_2d(problem.by_set(table, games))[:, None]
        for table in (problem.origin, problem.width, problem.scaling.play)
    )
    too_far = np.where(problem.is_infinite, HORIZON / 2, np.where(leading, width / 2, np.inf))
    may_narrow = problem.is_variable & ~(leading & ~problem.is_infinite)
    points, rows = scatter(problem, 3, games)[:, [0, 2]], np.arange(len(games))
    seen = np.full((len(games), _SCALING_ROUNDS, *points.shape[1:]), np.nan)
    for number in range(_SCALING_ROUNDS):
        replies = _rough_replies(problem, points[rows])
        distances = np.abs(replies - origin[rows])
        is_in_sight = distances < too_far[rows]
        is_telling = is_in_sight & (distances > NEAR * SAME * unit[rows]) & (replies != points[rows])
        seen[rows, number] = np.where(is_telling, distances, np.nan)
        # Halfway, so that many players who all overreact still come near; but not toward the horizon.
        halfway = np.where(is_in_sight, (points[rows] + replies) / 2, points[rows])
        points[rows] = np.where(problem.is_variable, halfway, replies)
        is_roomy = problem.is_infinite | (too_wide * MARGIN * _median(seen[rows]) < width[rows, 0])
        if number and not len(rows := rows[(is_roomy & may_narrow).any(axis=1)]):
            break
    return _median(seen), points[:, 0]


def _median(seen: np.ndarray) -> np.ndarray:
    """For each game and decision, of the numbers that are there; 0 if there is none."""
    seen = seen.reshape(len(seen), -1, seen.shape[-1])
    ordered, count = np.sort(seen, axis=1), (seen > 0).sum(axis=1, keepdims=True)
    lower, upper = (np.take_along_axis(ordered, place, axis=1)[:, 0] for place in ((count - 1) // 2, count // 2))
    return np.nan_to_num((lower + upper) / 2)


def _rough_replies(problem: Problem, points: np.ndarray) -> np.ndarray:
    """In a large game they are along one interval at a time, and a few elements of each array stand for the rest."""
    flat = points.reshape(-1, len(problem.owner))
    if not problem.is_large:
        return best_replies(problem, flat, problem.movers, _SCAN).points.reshape(points.shape)
    proxy = np.arange(len(problem.owner))
    for argument in problem.evaluator.game._roster.arguments.values():
        elements = argument.dims.ravel()[problem.is_variable[argument.dims.ravel()]]
        if len(elements):
            stride = math.ceil(len(elements) / _SAMPLED_ELEMENTS)
            proxy[elements] = elements[np.arange(len(elements)) // stride * stride]
    dims, replies = np.unique(proxy[problem.variables]), flat.copy()
    replies[:, dims] = each_alone(problem, flat, dims, _SCAN).reply
    return problem.inside((replies - problem.origin)[:, proxy] + problem.origin).reshape(points.shape)


def _reach_of_constraints(problem: Problem) -> tuple[np.ndarray, np.ndarray]:
    """How far each decision can go alone from the origin before it breaks a row, and must go to mend one."""
    cap, floor = np.full(len(problem.owner), np.inf), np.zeros(len(problem.owner))
    at_origin, moves = problem.excess(problem.origin), np.concatenate([_DISTANCES, -_DISTANCES])
    for run in problem.batches(len(problem.variables), len(moves)):
        dims = problem.variables[run]
        probes = np.tile(problem.origin, (len(dims), len(moves), 1))
        probes[np.arange(len(dims)), :, dims] += moves
        has_crossed = problem.excess(problem.inside(probes)) * at_origin < 0
        has_crossed = has_crossed.reshape(len(dims), 2, len(_DISTANCES), -1).max(axis=1)
        first = np.where(has_crossed.max(axis=1), _DISTANCES[has_crossed.argmax(axis=1)], np.inf)
        cap[dims] = first.min(axis=1, where=at_origin < 0, initial=np.inf)
        floor[dims] = first.max(axis=1, where=(at_origin > 0) & (first < np.inf), initial=0)
    return cap, floor


def with_noise(problem: Problem, typical: np.ndarray) -> Problem:
    """The problem with each utility's error measured, and differences spaced widely enough to rise above it.

    Only a player's best few samples count, since a penalty's rounding says nothing about choices that anyone makes.
    Many parameter sets get a `step` each, by which `stack.alike` then sorts them.
    """
    heights, errors = _sampled_errors(problem, typical)
    is_relative = _shrinks_with_utility(heights, errors)
    best = np.argsort(-heights, axis=0, kind="stable")[:_BEST_NOISE_SAMPLES]
    heights, errors = np.take_along_axis(heights, best, axis=0), np.take_along_axis(errors, best, axis=0)
    payoff_scale, sizes = np.where(heights > -np.inf, heights[0] - heights, 0).max(axis=0), magnitude(heights)
    # An error in the last digits of a utility says nothing about much smaller ones, as beside a penalty.
    noise = np.where(errors < EXACT * sizes, errors * np.fmin(sizes[0] / sizes, 1), errors).max(axis=0)
    shares = np.where(payoff_scale > 0, (noise + EPS * sizes[0]) / payoff_scale, 0)[:, problem.movers]
    # A utility that varies by no more than its error is flat, and asks for no particular spacing.
    steps = np.clip(np.where(shares < _FLAT, shares, 0).max(axis=1) ** 0.25, DIFFERENCE_STEP, WIDEST_STEP)
    return problem.rescaled(
        is_measured=True,
        noise=_updated(problem, problem.scaling.noise, typical, np.where(is_relative, 0, noise)),
        payoff=_updated(problem, problem.scaling.payoff, typical, payoff_scale),
        step=_updated(problem, np.full(len(problem.low), DIFFERENCE_STEP), typical, steps)[()],
    )


def _shrinks_with_utility(heights: np.ndarray, errors: np.ndarray) -> np.ndarray:
    """Whether errors stay in the last digits over many orders of magnitude. Then even a tiny utility is exact."""
    sizes = magnitude(heights)
    spans_many = np.where(sizes > 0, sizes, np.inf).min(axis=0) < EXACT * sizes.max(axis=0)
    return np.asarray(spans_many & (errors <= EXACT * sizes).all(axis=0))


def _sampled_errors(problem: Problem, typical: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Utilities [samples, games, players], and their errors: third differences on a very short ray cancel the rest."""
    centres = scatter(problem, _NOISE_SAMPLES, typical)[:, ON_DIAGONAL:].transpose(1, 0, 2)
    nearby = np.where(problem.is_variable, typical + (centres[:4] - typical) / 100, typical)
    centres = np.vstack([centres, nearby])
    ray = NEAR * SAME * np.arange(8)[:, None, None, None] * problem.is_variable * problem.step_scale(centres)
    utilities = problem.unconstrained.at(problem.inside(centres + ray))
    median = np.sort(np.abs(np.diff(utilities, 3, axis=0)), axis=0)[2]
    return utilities[0], 2 * np.where(median < np.inf, median, 0)
