"""A lone mover's best choices on the path of play, where later movers' answers can make its payoff jump.

Guarantee: none beyond that of `replies`, but on the lines through the best choice, each jump in the later answers
that could hold a better one is narrowed to its last digits.
Cost: a thorough search for a best reply; several, where choices tie.
"""

import itertools
from collections.abc import Hashable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from equilibria.numerics.differences import CLEAR
from equilibria.numerics.edges import TO_LAST_DIGITS, narrow
from equilibria.numerics.ranges import NEAR, SAME, ranks
from equilibria.numerics.sampling import ON_DIAGONAL
from equilibria.solvers.continuous.effort import Effort, exacting
from equilibria.solvers.continuous.propose import far_apart
from equilibria.solvers.continuous.replies import Replies, best_replies, steadied
from equilibria.solvers.continuous.samples import scans_of, scatter
from equilibria.solvers.continuous.verify import snapped
from equilibria.solvers.stages.offers import at_all_scales, inducing
from equilibria.solvers.stages.stage import Stage
from equilibria.solvers.stages.subgames import lone_answers

_MOST_JUMPS = 32  # On one line.
_CLOSER = 65  # Ticks on each line, for a mover with several.
_BESIDE = np.array([[-NEAR / 10], [NEAR / 10], [-10 * NEAR], [10 * NEAR]])
_STEEPER = 2  # A jump is at least so many times as steep as the answer on one side of it.
_BETWEEN = np.linspace(0, 1, 9)[:, None, None]


class Chosen(NamedTuple):
    """One row for each subgame."""

    points: np.ndarray
    best: np.ndarray
    several: np.ndarray  # Whether other choices may be as good.
    alone: np.ndarray  # Whether the mover's utility has one peak only.
    misled: np.ndarray  # Whether a finer search of some subgames has shown `play` to be wrong.


def choose(stage: Stage, games: np.ndarray) -> Chosen:
    arena, [player], effort = stage.arena, stage.movers, exacting(stage.arena)
    replies = lone_answers(stage, games, effort)
    if stage.later and len(arena.free) > 1 and not arena.is_large:
        _take_offers(stage, replies, at_all_scales(arena, replies.points, effort), effort)
        _take_offers(stage, replies, inducing(stage, replies.points), effort)
    points, best = replies.points, replies.best[:, player]
    several = replies.torn[:, player] | replies.loose[:, player]
    finite_later = stage.later is not None and not stage.induction.whole.is_free[stage.later.onward].all()
    for dim in arena.free.tolist() if stage.later and not arena.is_large else ():
        line = effort.line if len(stage.dims) == 1 else min(effort.line, _CLOSER)
        _cross(stage, points, best, np.arange(len(points)), dim, scans_of(arena, points, dim, line, effort.rungs), NEAR)
        # An answer in whole units can jump more often than the scan has ticks.
        on_jump = np.full(len(points), finite_later) if finite_later or effort.lean else _is_on_jump(stage, points, dim)
        if len(rows := np.flatnonzero(on_jump)):
            reach = 4 / line * arena.length(points)[rows, dim, None] * np.linspace(-1, 1, min(line, 4 * _CLOSER))
            ticks = arena.ranges(points[rows], np.array([dim])).inside(points[rows, dim, None] + reach)
            _cross(stage, points, best, rows, dim, ticks, SAME)
    # At the very edge of a tie, `play` and this search can fall on different sides.
    others = [np.where(arena.owner < 0, games, stage.play(games).points)] if stage.previous else []
    for number, other in enumerate([*others, points]):
        other = snapped(arena, other) if number == len(others) else other
        if len(rows := np.flatnonzero((other != points).any(axis=1) & (best > -np.inf))):
            before, after = arena.at(np.stack([points[rows], other[rows]]))
            is_snapped = number == len(others)
            taken = stage.tied(games[rows], player, best[rows], after[:, player], 0 if is_snapped else SAME)
            if stage.previous:
                liked, liked_before = arena.liking(after.T), arena.liking(before.T)
                # Close by, it may be the same top placed less well. A tie there must be exact, and must matter.
                exact = best[rows] - after[:, player] <= CLEAR * arena.rounding(games[rows], player, best[rows])
                matters = ~stage.tied(games[rows], stage.previous[0], liked, liked_before, SAME)
                apart = (arena.distance(points[rows], other[rows]) > NEAR) | (exact & matters)
                taken &= is_snapped | ((liked > liked_before) & (apart | several[rows]))
            points[rows[taken]] = other[rows[taken]]
    return Chosen(points, best, several, replies.alone[:, player], _is_misled(stage, points, effort.line // 32))


def _take_offers(stage: Stage, replies: Replies, offers: np.ndarray, effort: Effort) -> None:
    """Where the best of the offers [n, m, d] beats a reply, search again from there."""
    [player], every = stage.movers, np.arange(len(offers))
    values = stage.arena.at(offers)[..., player]
    offers, values = offers[every, values.argmax(axis=1)], values.max(axis=1)
    better = (values > -np.inf) & ~stage.tied(offers, player, values, replies.best[:, player])
    if better.any():
        again = lone_answers(stage, offers[better], effort._replace(lean=False))  # A lean search ignores its start.
        for whole, part in zip(replies, again, strict=True):
            whole[better] = part
        replies.alone[better] = False


def _is_on_jump(stage: Stage, points: np.ndarray, dim: int) -> np.ndarray:
    """Whether the later answers differ on the two sides of each choice."""
    whole = stage.induction.whole
    hair = SAME / CLEAR * whole.length(points) * (np.arange(points.shape[1]) == dim)
    sides = stage.after(np.vstack([whole.inside(points - hair), whole.inside(points + hair)])).points
    return whole.distance(*np.split(sides, 2)) > SAME


def _cross(
    stage: Stage, points: np.ndarray, best: np.ndarray, among: np.ndarray, dim: int, ticks: np.ndarray, least: float
) -> None:
    """Move some of the choices to the best jump between their ticks, where that is better."""
    rows, edges, heights = _jumps(stage, points[among], best[among], dim, ticks, least)
    rows, [player] = among[rows], stage.movers
    better = ~stage.tied(edges, player, heights, best[rows]) & (ranks(rows, -heights) == 0)
    points[rows[better]], best[rows[better]] = edges[better], heights[better]


def _is_misled(stage: Stage, points: np.ndarray, spread: int) -> np.ndarray:
    """Have some subgames played again more finely: at and beside each choice, whose jump may be false, and a spread."""
    arena, later = stage.arena, stage.later
    if not (later and len(later.arena.free)):
        return np.zeros(len(points), dtype=bool)
    beside = points[:, None] + _BESIDE * (arena.is_free * arena.length(points))[:, None]
    scattered = scatter(arena, ON_DIAGONAL + min(spread, 8), points)[:, ON_DIAGONAL:]
    trials = np.concatenate([points[:, None], arena.inside(beside), scattered], axis=1)
    flat, shape = trials.reshape(-1, points.shape[1]), (*trials.shape[:2], -1)
    coarse, fine = later.play(flat).utilities, later.play_finely(flat).utilities
    agreed = stage.agrees(flat, coarse, fine).reshape(shape[:2])
    # At the choice itself, the two may fall on either side of a true tie. Only a lone follower's gain shows an error.
    first, *others = later.movers
    best, own = (each.reshape(shape)[:, 0, first] for each in (fine, coarse))
    agreed[:, 0] |= bool(others) | later.tied(points, first, best, own)
    return np.asarray(~agreed.all(axis=1))


def _jumps(
    stage: Stage, through: np.ndarray, best: np.ndarray, dim: int, ticks: np.ndarray, least: float
) -> tuple[np.ndarray, ...]:
    """The best choice at each jump, of at `least` so many lengths, that may beat `best`: its row, point and utility.

    Where the next movers' answer jumps they are indifferent, which can make that one choice the best by far.
    """
    whole, [player] = stage.induction.whole, stage.movers
    assert stage.later
    later = stage.later.onward
    line = through[:, None].repeat(ticks.shape[1], axis=1)
    line[..., dim] = ticks
    paths = stage.after(line.reshape(-1, line.shape[2])).points.reshape(line.shape)
    units = np.where(whole.continuous, whole.length(through), 1)[:, None, later]
    steep = np.nan_to_num(np.abs(np.diff(paths[..., later], axis=1) / units).max(axis=2) / np.diff(ticks, axis=1))
    sides = np.pad(steep, ((0, 0), (1, 1)), constant_values=np.inf)
    rows, cells = np.nonzero(steep > _STEEPER * np.minimum(sides[:, :-2], sides[:, 2:]))
    # Neither answer, nor any between them, at either choice: then no choice between can do better.
    ends = np.stack([paths[rows, cells], paths[rows, cells + 1]])
    mixed = ends[0] + _BETWEEN * (ends[1] - ends[0])
    mixed = np.stack([np.where(whole.continuous, mixed, np.rint(mixed))] * 2)
    mixed[..., dim] = ends[:, None, :, dim]
    hope = replace(whole, constraints=None).at(mixed)[..., player].max(axis=(0, 1))
    wanted = (hope > best[rows]) & (ranks(rows, -hope) < _MOST_JUMPS)
    rows, ends = rows[wanted], ends[:, wanted]
    edges, heights = through[rows], np.full(len(rows), -np.inf)

    def answers_as_first(which: np.ndarray, trials: np.ndarray) -> np.ndarray:
        played, utilities = (
            each.reshape(*trials.shape[:2], -1) for each in stage.after(trials.reshape(-1, trials.shape[2]))
        )
        top = np.arange(len(which)), utilities[..., player].argmax(axis=1)
        higher = utilities[..., player][top] > heights[which]
        edges[which[higher]], heights[which[higher]] = trials[top][higher], utilities[..., player][top][higher]
        answers = np.concatenate([ends[0, which, None], played, ends[1, which, None]], axis=1)
        steps = np.abs(np.diff(answers[..., later], axis=1) / units[rows[which]]).max(axis=2)
        largest = steps.argmax(axis=1)
        ends[:, which] = answers[top[0], largest], answers[top[0], largest + 1]
        # What shrinks with its bracket was steep, but no jump.
        is_jump = steps.max(axis=1) > np.maximum(steps.sum(axis=1) / 3, least)
        return np.where(is_jump[:, None], np.arange(played.shape[1]) < largest[:, None], np.nan)

    narrow(answers_as_first, line[rows, cells[wanted]], line[rows, cells[wanted] + 1], TO_LAST_DIGITS)
    return rows, edges, heights


def all_choices(stage: Stage, chosen: Chosen) -> list[tuple[np.ndarray, Hashable]]:
    """In one subgame: the choices that tie and suit the last movers, each with the plateau that it ends, if any."""
    arena, [player], [point], [best] = stage.arena, stage.movers, chosen.points, chosen.best
    if not chosen.several[0]:
        return [(point, None)]

    def are_kept(choices: np.ndarray) -> np.ndarray:
        utilities = arena.at(np.vstack([point, choices]))
        tied = np.flatnonzero(stage.tied(point, player, min(best, utilities[0, player]), utilities[:, player]))
        tied = tied[stage.favoured(0 * tied, point[None], utilities[tied])] if stage.previous else tied
        return np.isin(np.arange(len(choices)) + 1, tied)

    # Ties go to the choice nearest the start, so several starts find several best choices.
    starts = scatter(arena, 8 if len(stage.dims) == 1 else 3, point[None])[0]
    choices = np.vstack([point, best_replies(arena, starts, [player], exacting(arena)._replace(lean=False)).points])
    values = arena.at(choices)[:, player]
    if not stage.tied(point, player, values.max(), best, SAME):  # One of these searches has done better still.
        point, best = choices[values.argmax()], values.max()
    choices = steadied(arena, choices, point)
    exact = snapped(arena, choices)
    choices = np.where(are_kept(exact)[:, None], exact, choices)
    choices = choices[are_kept(choices)]
    choices = choices[np.lexsort(choices.T[::-1])]
    # The ends go first, since of two choices that are all but one, the first stands.
    choices = np.roll(choices, 1, axis=0)
    choices = choices[far_apart(arena, choices, len(choices), NEAR)]
    choices = choices[np.lexsort(choices.T[::-1])]
    runs = [[choice] for choice in choices[:1]]
    for first, second in itertools.pairwise(choices):
        if (first == second)[~arena.is_free].all() and are_kept(np.linspace(first, second, 12)).all():
            runs[-1][1:] = [second]
        else:
            runs.append([second])
    return [(choice, number if len(run) > 1 else None) for number, run in enumerate(runs) for choice in run]
