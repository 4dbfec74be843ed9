"""Players' best replies over their whole spaces, against many profiles at once.

Finite decisions are tried exhaustively, and intervals are searched by `lines` or `boxes` for each combination of them.
Among equally good replies, a player takes the one nearest its present choice.
"""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from equilibria.numerics.edges import narrow
from equilibria.numerics.ranges import NEAR, runs
from equilibria.solvers.continuous.arena import Arena
from equilibria.solvers.continuous.boxes import has_equality, on_box
from equilibria.solvers.continuous.effort import GLANCE, QUICK, SEARCH, Effort, quick
from equilibria.solvers.continuous.lines import Samples, on_line

_MANY_OPTIONS = 64  # With more combinations of finite decisions, each gets only a quick search.


class Replies(NamedTuple):
    """One row for each point. All but the first two have a column for each player, filled for those who reply."""

    points: np.ndarray  # The replies, put together.
    tops: np.ndarray  # The same, with no regard for ties.
    present: np.ndarray  # Utility at the point itself,
    best: np.ndarray  # and after replying alone.
    variation: np.ndarray
    torn: np.ndarray  # Whether another reply, some way off, is as good,
    loose: np.ndarray  # and whether one may be that the favoured players like better.
    alone: np.ndarray  # Whether the utility has one peak only.


def best_replies(arena: Arena, points: np.ndarray, players: Sequence[int], effort: Effort = SEARCH) -> Replies:
    shape = len(points), arena.players
    effort = quick(arena, effort) if effort in (GLANCE, SEARCH, QUICK) else effort
    (present, best, variation), (torn, loose) = np.zeros((3, *shape)), np.zeros((2, *shape), dtype=bool)
    replies = Replies(points.copy(), points.copy(), present, best, variation, torn, loose, ~torn)
    # Players of one interval each are searched together, which saves calls.
    owned = [np.flatnonzero(arena.owner == player) for player in players]
    simple = [len(own) == 1 and arena.is_free[own[0]] and not has_equality(arena, own) for own in owned]
    groups = [np.array(list(itertools.compress(owned, simple)))] if any(simple) else []
    groups += [own[None] for own, alone in zip(owned, simple, strict=True) if not alone]
    for group in groups:
        tasks, finite = np.arange(len(group) * len(points)), group[0][~arena.is_free[group[0]]]
        options = (np.atleast_2d(arena.width)[0, finite] + 1).prod()
        samples_each = effort.line if group.shape[1] == 1 else effort.box * group.shape[1]
        numbers = int(options * samples_each) * (len(arena.owner) // 2 if arena.later else 1) + len(arena.owner)
        for run in runs(len(tasks), numbers):
            # Each parameter set is a call of its own, so its tasks are kept together.
            rows, whose = (
                divmod(tasks[run], len(group)) if arena.low.ndim > 1 else divmod(tasks[run], len(points))[::-1]
            )
            dims, own = group[whose], points[rows]
            samples = _samples(arena, own, dims, effort)
            highest = np.arange(len(rows)), samples.values.argmax(axis=1)
            replies.tops[rows[:, None], dims], best = samples.choices[highest], samples.values[highest]
            replies.points[rows[:, None], dims], torn = _chosen(arena, own, dims, samples, best, effort)
            figures = samples.values[:, 0], best, samples.variation, torn, samples.loose, samples.alone
            for whole, figure in zip(replies[2:], figures, strict=True):
                whole[rows, arena.owner[dims[:, 0]]] = figure
    return replies


def _samples(arena: Arena, points: np.ndarray, dims: np.ndarray, effort: Effort) -> Samples:
    own, count, player = dims[0], len(points), arena.owner[dims[0, 0]]
    if arena.is_free[own].all():
        if len(own) == 1 and not has_equality(arena, own):
            return on_line(arena, points, dims[:, 0], effort)
        return on_box(arena, points, own, effort)
    finite = own[~arena.is_free[own]]
    options = np.indices(np.atleast_2d(arena.width)[0, finite].astype(int) + 1).reshape(len(finite), -1).T
    trials = points[:, None].repeat(1 + len(options), axis=1)
    trials[:, 1:, finite] = options + arena.ranges(points, finite).low[:, None]
    values, variation = arena.along(points, dims, trials[:, :, own]), np.full(count, np.inf)
    loose = np.zeros((count, len(options)), dtype=bool)
    if len(finite) < len(own):
        flat = trials[:, 1:].reshape(-1, points.shape[1])
        quick = effort if len(options) <= _MANY_OPTIONS else min(effort, SEARCH)
        # A lean check stops at any clear gain, but here each option's top must be known, to be held against the others.
        quick = quick._replace(polish=quick.polish or (quick.lean and quick.peaks > 0))
        inner = best_replies(arena.among(np.where(arena.is_free, arena.owner, -1)), flat, [player], quick)
        values[:, 1:], loose = inner.best[:, player].reshape(count, -1), inner.loose[:, player].reshape(count, -1)
        kept = (trials[:, 1:, finite] == points[:, None, finite]).all(axis=2)
        variation = inner.variation[:, player].reshape(count, -1)[kept]
        trials[:, 1:] = inner.points.reshape(count, len(options), -1)
    best = values[:, 1:].max(axis=1)
    tied = values[:, 1:] >= (best - arena.rounding(points, player, best))[:, None]
    loose = (loose & tied).any(axis=1) | (tied.sum(axis=1) > 1)
    return Samples(trials[:, :, own], values, 1 + values[:, 1:].argmax(axis=1), variation, loose & False, loose)


def _chosen(
    arena: Arena, points: np.ndarray, dims: np.ndarray, samples: Samples, best: np.ndarray, effort: Effort
) -> tuple[np.ndarray, np.ndarray]:
    """Each task's reply, and whether it had to be chosen from several."""
    choices, replies = samples.choices, samples.choices[np.arange(len(points)), samples.top]
    floor = best - arena.rounding(points, arena.owner[dims[:, 0]], best)
    tied, length = samples.values >= floor[:, None], arena.ranges(points, dims).length(replies)
    rows, slots = np.nonzero(tied)
    torn = np.zeros(len(points), dtype=bool)
    torn[rows[(np.abs(choices[rows, slots] - replies[rows]) > NEAR * length[rows]).any(axis=1)]] = True
    if not len(rows := np.flatnonzero(torn)) or (effort.lean and effort.peaks <= SEARCH.peaks):
        return replies, torn
    points, dims, choices, tied, length = points[rows], dims[rows], choices[rows], tied[rows], length[rows, None]
    distances = np.linalg.norm((choices - choices[:, :1]) / length, axis=2)
    replies[rows] = choices[np.arange(len(rows)), np.where(tied, distances, np.inf).argmin(axis=1)]
    if effort.peaks and arena.is_free[dims].all() and len(away := np.flatnonzero(~tied[:, 0])):

        def is_level(which: np.ndarray, trials: np.ndarray) -> np.ndarray:
            return arena.along(points[away[which]], dims[away[which]], trials) >= floor[rows[away[which]], None]

        before, after, own = points[away], points[away], (np.arange(len(away))[:, None], dims[away])
        before[own] = replies[rows[away]]
        after[own] = narrow(is_level, before[own], choices[away, 0], effort.edges + 1)[0]
        replies[rows[away]] = (steadied(arena, after, before) if dims.shape[1] > 1 else after)[own]
    # Each of several equal peaks is flat within rounding, but its top is known more exactly than that.
    for top in choices[:, choices.shape[1] - samples.climbed :].transpose(1, 0, 2)[::-1]:
        spans = (np.abs(choices - top[:, None]) / length).max(axis=2)
        plateau = (tied & (spans > NEAR / 2) & (spans < 20 * NEAR)).any(axis=1)
        on_top = (tied & (spans == 0)).any(axis=1) & ~plateau
        on_top &= (np.abs(top - replies[rows]) < NEAR / 2 * length[:, 0]).all(axis=1)
        replies[rows[on_top]] = top[on_top]
    return replies, torn


def steadied(arena: Arena, points: np.ndarray, exact: np.ndarray) -> np.ndarray:
    """A move along a tie drags other decisions a little off their tops. Put those back as in the `exact` points."""
    dragged = (np.abs(points - exact) < NEAR / 10 * arena.length(points)) & (
        len(arena.free) > 1 and not arena.constraints
    )
    return np.where(dragged, exact, points)
