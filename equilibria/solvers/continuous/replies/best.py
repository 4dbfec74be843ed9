"""Players' best replies over their whole spaces, against many profiles at once.

Finite decisions are tried exhaustively. For each combination of them, intervals are searched by `lines` or `boxes`.
Among equally good replies, a player takes the one nearest its present choice.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from equilibria.numerics.edges import narrow
from equilibria.numerics.ranges import NEAR, runs
from equilibria.solvers.continuous.batches import with_choice
from equilibria.solvers.continuous.later import combined, no_status
from equilibria.solvers.continuous.problem import Problem
from equilibria.solvers.continuous.replies.boxes import maximise_on_box
from equilibria.solvers.continuous.replies.lines import maximise_on_line
from equilibria.solvers.continuous.replies.maxima import Samples
from equilibria.solvers.continuous.resolution import REPLY, Resolution, affordable

_MANY_COMBINATIONS = 64  # With more of one player's finite decisions, each gets only a quick search.
_PLATEAU_REACH = 20 * NEAR  # A tie this close to a top, in step scales, shows that it lies on a plateau.


class Replies(NamedTuple):
    """One row for each point. All but the first two have a column for each player, filled for those who reply.

    Attributes:
        points: The replies, put together.
        tops: The same, with no regard for ties.
        present: Utility at the point itself.
        best: Utility after replying alone.
        variation: How much utility varies nearby.
        is_tied: Whether another reply, some way off, is as good.
        ties_matter: Whether one may be that the leaders like better.
        is_single_peak: Whether the utility has one peak only.
        status: What the search has met.
    """

    points: np.ndarray
    tops: np.ndarray
    present: np.ndarray
    best: np.ndarray
    variation: np.ndarray
    is_tied: np.ndarray
    ties_matter: np.ndarray
    is_single_peak: np.ndarray
    status: np.ndarray


def best_replies(
    problem: Problem, points: np.ndarray, players: Sequence[int], resolution: Resolution = REPLY
) -> Replies:
    shape, resolution = (len(points), problem.players), affordable(problem, resolution)
    numbers, flags = np.zeros((3, *shape)), np.zeros((2, *shape), dtype=bool)
    replies = Replies(points.copy(), points.copy(), *numbers, *flags, np.ones(shape, dtype=bool), no_status(shape))  # type: ignore[call-arg]
    for group in _groups(problem, players):
        for rows, dims in _tasks(problem, len(points), group, resolution):
            samples = _samples(problem, points[rows], dims, resolution)
            highest = np.arange(len(rows)), samples.values.argmax(axis=1)
            moved, figures = (rows[:, None], dims), (rows, problem.owner[dims[:, 0]])
            replies.points[moved], replies.is_tied[figures] = _nearest_best(
                problem, points[rows], dims, samples, resolution
            )
            replies.tops[moved] = samples.choices[highest]
            replies.present[figures] = samples.values[:, 0]
            replies.best[figures] = samples.values[highest]
            replies.variation[figures] = samples.variation
            replies.ties_matter[figures] = samples.ties_matter
            replies.is_single_peak[figures] = samples.is_single_peak
            replies.status[figures] = samples.status
    return replies


def _groups(problem: Problem, players: Sequence[int]) -> list[np.ndarray]:
    """The decisions [players, k] that are searched together, which saves calls: all players' who have one interval."""
    on_lines, others = [], []
    for player in players:
        dims = np.flatnonzero(problem.owner == player)
        if _is_line(problem, dims):
            on_lines.append(dims)
        else:
            others.append(dims[None])
    return [np.array(on_lines), *others] if on_lines else others


def _is_line(problem: Problem, dims: np.ndarray) -> bool:
    return len(dims) == 1 and problem.is_variable[dims[0]] and not problem.has_equality(dims)


def _tasks(problem: Problem, count: int, group: np.ndarray, resolution: Resolution) -> list[tuple[np.ndarray, ...]]:
    """Runs of a point's row and a player's decisions, short enough for the memory."""
    combinations = problem.sizes(group[0][~problem.is_interval[group[0]]]).prod()
    samples = combinations * (resolution.line if group.shape[1] == 1 else resolution.box * group.shape[1])
    numbers = int(samples) * (len(problem.owner) // 2 if problem.later else 1) + len(problem.owner)
    tasks = np.arange(len(group) * count)
    if problem.has_many_sets:  # Each parameter set is a call of its own, so its tasks are kept together.
        rows, members = np.divmod(tasks, len(group))
    else:
        members, rows = np.divmod(tasks, count)
    return [(rows[run], group[members[run]]) for run in runs(len(tasks), numbers)]


def _samples(problem: Problem, points: np.ndarray, dims: np.ndarray, resolution: Resolution) -> Samples:
    if _is_line(problem, dims[0]):
        return maximise_on_line(problem, points, dims[:, 0], resolution)
    if problem.is_variable[dims[0]].all():
        return maximise_on_box(problem, points, dims[0], resolution)
    return _each_combination(problem, points, dims, resolution)


def _each_combination(problem: Problem, points: np.ndarray, dims: np.ndarray, resolution: Resolution) -> Samples:
    """The present choice, and then each combination of the player's finite decisions with its best intervals."""
    count, player = len(points), problem.owner[dims[0, 0]]
    finite = problem.finite_decisions(player)
    combinations = np.indices(problem.sizes(finite).tolist()).reshape(len(finite), -1).T
    trials = points[:, None].repeat(1 + len(combinations), axis=1)
    trials[:, 1:, finite] = combinations + problem.ranges(points, finite).low[:, None]
    values, _, _, status = problem.scan(points, dims, trials[:, :, dims[0]])
    variation, ties_matter = np.full(count, np.inf), np.zeros((count, len(combinations)), dtype=bool)
    if len(finite) < dims.shape[1]:
        is_present = (trials[:, 1:, finite] == points[:, None, finite]).all(axis=2)
        inner = _best_intervals(problem, trials[:, 1:], player, resolution)
        trials[:, 1:] = inner.points.reshape(count, len(combinations), -1)
        values[:, 1:] = inner.best[:, player].reshape(count, -1)
        ties_matter = inner.ties_matter[:, player].reshape(count, -1)
        variation = inner.variation[:, player].reshape(count, -1)[is_present]
        status = status | combined(inner.status[:, player].reshape(count, -1))
    best = values[:, 1:].max(axis=1)
    is_tied = values[:, 1:] >= (best - problem.rounding(points, player, best))[:, None]
    ties_matter = (ties_matter & is_tied).any(axis=1) | (is_tied.sum(axis=1) > 1)
    top, is_single_peak = 1 + values[:, 1:].argmax(axis=1), np.zeros(count, dtype=bool)
    return Samples(trials[:, :, dims[0]], values, top, variation, is_single_peak, ties_matter, status)


def _best_intervals(problem: Problem, trials: np.ndarray, player: int, resolution: Resolution) -> Replies:
    if trials.shape[1] > _MANY_COMBINATIONS:
        resolution = min(resolution, REPLY)
    if resolution.is_sparse and resolution.peaks:  # Each top must be known, to be held against the others.
        resolution = resolution._replace(places_top=True)
    intervals_only = problem.owned_by(np.where(problem.is_interval, problem.owner, -1))
    return best_replies(intervals_only, trials.reshape(-1, trials.shape[2]), [player], resolution)


def _nearest_best(
    problem: Problem, points: np.ndarray, dims: np.ndarray, samples: Samples, resolution: Resolution
) -> tuple[np.ndarray, np.ndarray]:
    """Each task's reply, and whether it had to be chosen from several."""
    replies, best = samples.best_choice, samples.best_value
    floor = best - problem.rounding(points, problem.owner[dims[:, 0]], best)
    is_best, step_scale = samples.values >= floor[:, None], problem.ranges(points, dims).step_scale(replies)
    rows, slots = np.nonzero(is_best)
    is_apart = (np.abs(samples.choices[rows, slots] - replies[rows]) > NEAR * step_scale[rows]).any(axis=1)
    is_tied = np.zeros(len(points), dtype=bool)
    is_tied[rows[is_apart]] = True
    if not is_tied.any() or (resolution.is_sparse and not resolution.is_thorough):
        return replies, is_tied
    choices, is_best, unit = samples.choices[is_tied], is_best[is_tied], step_scale[is_tied, None]
    distances = np.linalg.norm((choices - choices[:, :1]) / unit, axis=2)
    nearest = choices[np.arange(len(choices)), np.where(is_best, distances, np.inf).argmin(axis=1)]
    if resolution.peaks and problem.is_variable[dims].all() and (moves := ~is_best[:, 0]).any():
        rows = np.flatnonzero(is_tied)[moves]
        nearest[moves] = _plateau_edges(problem, points[rows], dims[rows], nearest[moves], floor[rows], resolution)
    replies[is_tied] = _onto_tops(nearest, choices, is_best, unit, samples.climbed)
    return replies, is_tied


def _plateau_edges(
    problem: Problem,
    points: np.ndarray,
    dims: np.ndarray,
    replies: np.ndarray,
    floor: np.ndarray,
    resolution: Resolution,
) -> np.ndarray:
    """As near to the present choice as each reply can move without falling below the `floor`."""

    def is_level(which: np.ndarray, trials: np.ndarray) -> np.ndarray:
        return problem.along(points[which], dims[which], trials) >= floor[which, None]

    edges = narrow(is_level, replies, np.take_along_axis(points, dims, axis=1), resolution.edge_rounds + 1)[0]
    if dims.shape[1] == 1:
        return edges
    moved = steadied(problem, with_choice(points, dims, edges), with_choice(points, dims, replies))
    return np.take_along_axis(moved, dims, axis=1)


def _onto_tops(
    replies: np.ndarray, choices: np.ndarray, is_best: np.ndarray, unit: np.ndarray, climbed: int
) -> np.ndarray:
    """Each of several equal peaks is flat within rounding, but its top is known more exactly than that."""
    for place in reversed(range(choices.shape[1] - climbed, choices.shape[1])):
        top = choices[:, place]
        distances = (np.abs(choices - top[:, None]) / unit).max(axis=2)
        is_on_plateau = (is_best & (distances > NEAR / 2) & (distances < _PLATEAU_REACH)).any(axis=1)
        is_beside = (np.abs(top - replies) < NEAR / 2 * unit[:, 0]).all(axis=1)
        is_taken = (is_best & (distances == 0)).any(axis=1) & ~is_on_plateau & is_beside
        replies = np.where(is_taken[:, None], top, replies)
    return replies


def steadied(problem: Problem, points: np.ndarray, exact: np.ndarray) -> np.ndarray:
    """A move along a tie drags other decisions a little off their tops. Put those back as in the `exact` points."""
    if len(problem.variables) <= 1 or problem.constraints:
        return points
    return np.where(np.abs(points - exact) < NEAR / 10 * problem.step_scale(points), exact, points)
