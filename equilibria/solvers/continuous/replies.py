"""Players' best replies over their whole spaces, against many profiles at once.

Finite decisions are tried exhaustively, and intervals are searched by `peaks` or `ascent` for each combination of them.
Among equally good replies, a player takes the one nearest its present choice.
"""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from equilibria.solvers.continuous.arena import MOST_BOXED, NEAR, Arena
from equilibria.solvers.continuous.ascent import by_ascent
from equilibria.solvers.continuous.climb import climb
from equilibria.solvers.continuous.peaks import Effort, Samples, hills, on_box, on_line

GLANCE = Effort(33, 100, 0)
SEARCH = Effort(33, 300, 2)
_MOST_SAMPLES = 1_000_000  # Held at once.
_MANY_OPTIONS = 64  # With more combinations of finite decisions, each gets only a quick search.
_SLIDE = np.linspace(0, 1, 17)[:, None]


class Replies(NamedTuple):
    """One row for each point. All but the first two have a column for each player, filled for those who reply."""

    points: np.ndarray  # The replies, put together.
    tops: np.ndarray  # The same, with no regard for ties.
    present: np.ndarray  # Utility at the point itself,
    best: np.ndarray  # and after replying alone.
    variation: np.ndarray
    torn: np.ndarray  # Whether another reply, some way off, is as good.
    alone: np.ndarray  # Whether the utility has one peak only.


def best_replies(
    arena: Arena, points: np.ndarray, players: Sequence[int], effort: Effort = SEARCH, favour: int | None = None
) -> Replies:
    """With `favour`, ties go to the reply that is best for that player."""
    shape = len(points), len(arena.noise)
    replies = Replies(
        points.copy(),
        points.copy(),
        np.zeros(shape),
        np.zeros(shape),
        np.zeros(shape),
        np.zeros(shape, dtype=bool),
        np.ones(shape, dtype=bool),
    )
    # Players of one interval each are searched together, which saves calls.
    owned = [np.flatnonzero(arena.owner == player) for player in players]
    simple = [len(own) == 1 and arena.is_free[own[0]] and not has_equality(arena, own) for own in owned]
    groups = [np.array(list(itertools.compress(owned, simple)))] if any(simple) else []
    groups += [own[None] for own, alone in zip(owned, simple, strict=True) if not alone]
    for group in groups:
        tasks = np.arange(len(group) * len(points))
        step = _tasks_at_once(arena, group[0], effort)
        for part in (tasks[start : start + step] for start in range(0, len(tasks), step)):
            rows, dims = part % len(points), group[part // len(points)]
            samples = _samples(arena, points[rows], dims, effort)
            replies.points[rows[:, None], dims], torn = _chosen(arena, points[rows], dims, samples, effort, favour)
            replies.tops[rows[:, None], dims] = samples.choices[np.arange(len(rows)), samples.values.argmax(axis=1)]
            figures = samples.values[:, 0], samples.values.max(axis=1), samples.variation, torn, samples.alone
            for whole, figure in zip(replies[2:], figures, strict=True):
                whole[rows, arena.owner[dims[:, 0]]] = figure
    return replies


def _tasks_at_once(arena: Arena, own: np.ndarray, effort: Effort) -> int:
    if _by_ascent(arena, own):
        return 1
    options = (arena.width[own][~arena.is_free[own]] + 1).prod()
    scanned = effort.line if len(own) == 1 else effort.box
    return max(1, int(_MOST_SAMPLES / options / scanned))


def has_equality(arena: Arena, own: np.ndarray) -> bool:
    return arena.limits is not None and bool((arena.binds(own[:1])[:, 0] & arena.limits.equal).any())


def _by_ascent(arena: Arena, own: np.ndarray) -> bool:
    """Whether a scan would be of little use: on too many intervals, or among choices that nearly all are forbidden."""
    if not arena.is_free[own].all():
        return False
    if len(own) == 1:
        return has_equality(arena, own)
    return len(own) > MOST_BOXED or arena.is_large or bool(arena.binds(own[:1]).any())


def _samples(arena: Arena, points: np.ndarray, dims: np.ndarray, effort: Effort) -> Samples:
    if _by_ascent(arena, dims[0]):
        return by_ascent(arena, points[0], dims[0], effort)
    if arena.is_free[dims[0]].all():
        if dims.shape[1] == 1:
            return on_line(arena, points, dims[:, 0], effort)
        return on_box(arena, points, dims[0], effort)
    own, count = dims[0], len(points)
    finite, free = own[~arena.is_free[own]], own[arena.is_free[own]]
    options = arena.low[finite] + np.indices(arena.width[finite].astype(int) + 1).reshape(len(finite), -1).T
    trials = points[:, None].repeat(1 + len(options), axis=1)
    trials[:, 1:, finite] = options
    values, variation = arena.along(points, dims, trials[:, :, own], arena.owner[dims[:, 0]]), np.full(count, np.inf)
    if len(free):
        flat = trials[:, 1:].reshape(-1, points.shape[1])
        quick = effort if len(options) <= _MANY_OPTIONS else min(effort, SEARCH)
        inner = best_replies(arena.among(np.where(arena.is_free, arena.owner, -1)), flat, [arena.owner[own[0]]], quick)
        trials[:, 1:] = inner.points.reshape(count, len(options), -1)
        values[:, 1:] = inner.best[:, arena.owner[own[0]]].reshape(count, -1)
        kept = (options == points[:, None, finite]).all(axis=2)
        variation = inner.variation[:, arena.owner[own[0]]].reshape(count, -1)[kept]
    return Samples(trials[:, :, own], values, 1 + values[:, 1:].argmax(axis=1), variation, np.zeros(count, dtype=bool))


def _chosen(
    arena: Arena, points: np.ndarray, dims: np.ndarray, samples: Samples, effort: Effort, favour: int | None
) -> tuple[np.ndarray, np.ndarray]:
    """Each task's reply, and whether it had to be chosen from several."""
    choices, values = samples.choices, samples.values
    replies, best = choices[np.arange(len(points)), samples.top], values.max(axis=1)
    floor = best - arena.rounding(arena.owner[dims[:, 0]], best)
    tied, length = values >= floor[:, None], arena.length(replies, dims)[:, None]
    length = np.where(arena.is_free[dims][:, None], length, 1)
    torn = (tied & (np.abs(choices - replies[:, None]) > NEAR * length).any(axis=2)).any(axis=1)
    if not len(rows := np.flatnonzero(torn)):
        return replies, torn
    points, dims, choices, floor = points[rows], dims[rows], choices[rows], floor[rows, None]
    wanted, distances = tied[rows], np.linalg.norm((choices - choices[:, :1]) / length[rows], axis=2)
    if favour is not None:
        liking = np.where(wanted, arena.along(points, dims, choices, np.full(len(rows), favour)), -np.inf)
        best_liked = liking.max(axis=1, keepdims=True)
        wanted = wanted & (liking >= best_liked - arena.rounding(favour, best_liked))
    replies[rows] = choices[np.arange(len(rows)), np.where(wanted, distances, np.inf).argmin(axis=1)]
    if effort.peaks and arena.is_free[dims].all():
        if favour is not None:
            replies[rows] = _best_for(arena, points, dims, replies[rows], floor, favour, 2 / effort.line)
        elif len(away := np.flatnonzero(~tied[rows, 0])):
            replies[rows[away]] = _nearest(
                arena, points[away], dims[away], replies[rows[away]], floor[away], effort.slides
            )
    # Each of several equal peaks is flat within rounding, but its top is known more exactly than that.
    for top in choices[:, choices.shape[1] - samples.climbed :].transpose(1, 0, 2):
        spans = (np.abs(choices - top[:, None]) / length[rows]).max(axis=2)
        plateau = (tied[rows] & (spans > NEAR / 2) & (spans < 20 * NEAR)).any(axis=1)
        on_top = (tied[rows] & (spans == 0)).any(axis=1) & ~plateau
        on_top &= (np.abs(top - replies[rows]) < NEAR / 2 * length[rows, 0]).all(axis=1)
        replies[rows[on_top]] = top[on_top]
    return replies, torn


def _nearest(
    arena: Arena, points: np.ndarray, dims: np.ndarray, replies: np.ndarray, floor: np.ndarray, rounds: int
) -> np.ndarray:
    """Slide each reply along its plateau toward the present choice."""
    every, outside = np.arange(len(points)), np.take_along_axis(points, dims, axis=1)
    for _ in range(rounds):
        trials = replies[:, None] + _SLIDE * (outside - replies)[:, None]
        good = arena.along(points, dims, trials, arena.owner[dims[:, 0]]) >= floor
        last = np.logical_and.accumulate(good[:, 1:-1], axis=1).sum(axis=1)
        replies, outside = trials[every, last], trials[every, last + 1]
    return replies


def _best_for(
    arena: Arena, points: np.ndarray, dims: np.ndarray, replies: np.ndarray, floor: np.ndarray, favour: int, gap: float
) -> np.ndarray:
    """Climb the favoured player's utility for as long as the reply stays as good."""
    own, favoured = hills(arena, points, dims), np.full(len(points), favour)

    def height(which: np.ndarray, near: np.ndarray) -> np.ndarray:
        liking = arena.along(points[which], dims[which], near, favoured[which])
        return np.where(own.height(which, near) >= floor[which], liking, -np.inf)

    liked = own._replace(height=height, rounding=lambda _, values: arena.rounding(favour, values))
    tops, heights = climb(liked, replies, gap * own.length)
    before = arena.along(points, dims, replies[:, None], favoured)[:, 0]
    return np.where((heights > before + arena.rounding(favour, before))[:, None], tops, replies)
