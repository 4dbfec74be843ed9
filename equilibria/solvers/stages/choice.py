"""A lone mover's best choices on the path of play.

Guarantee: none beyond that of `replies`.
Cost: a thorough search for a best reply; several, where choices tie.
"""

import itertools
from collections.abc import Hashable
from typing import NamedTuple

import numpy as np

from equilibria.numerics.differences import CLEAR
from equilibria.numerics.ranges import NEAR, SAME
from equilibria.solvers.continuous.replies.best import best_replies, steadied
from equilibria.solvers.continuous.resolution import exacting
from equilibria.solvers.continuous.samples import far_apart, scatter
from equilibria.solvers.continuous.verify import snapped
from equilibria.solvers.stages.stage import Stage
from equilibria.solvers.stages.subgames import lone_answers

_STARTS_ON_LINE = 8  # From which choices that tie are looked for,
_STARTS_IN_BOX = 3
_PLATEAU_SAMPLES = 12  # and between two of them, to see if a plateau joins them.


class Chosen(NamedTuple):
    """One row for each subgame."""

    points: np.ndarray
    best: np.ndarray
    is_tied: np.ndarray  # Whether other choices may be as good.
    is_single_peak: np.ndarray
    status: np.ndarray


def choose(stage: Stage, games: np.ndarray) -> Chosen:
    [player] = stage.movers
    replies = lone_answers(stage, games, exacting(stage.problem))
    figures = replies.best, replies.is_tied | replies.ties_matter, replies.is_single_peak, replies.status
    chosen = Chosen(replies.points, *(field[:, player] for field in figures))
    if stage.leaders:
        chosen = _or_as_played(stage, games, chosen)
    return _snapped_if_tied(stage, chosen)


def _or_as_played(stage: Stage, games: np.ndarray, chosen: Chosen) -> Chosen:
    """At the very edge of a tie, `play` and the thorough search can fall on different sides. The leaders decide."""
    problem, [player] = stage.problem, stage.movers
    played = np.where(problem.owner < 0, games, stage.play(games).points)
    if not len(rows := np.flatnonzero((played != chosen.points).any(axis=1) & (chosen.best > -np.inf))):
        return chosen
    games, played, best = games[rows], played[rows], chosen.best[rows]
    before, after = problem.at(np.stack([chosen.points[rows], played]))
    leaders_before, leaders_after = problem.leaders_utility(before.T), problem.leaders_utility(after.T)
    is_taken = stage.tied(games, player, best, after[:, player], SAME) & (leaders_after > leaders_before)
    # Close by, it may be the same top placed less well. A tie there must be exact, and must matter.
    is_exact = best - after[:, player] <= CLEAR * problem.rounding(games, player, best)
    matters = ~stage.tied(games, stage.leaders[0], leaders_after, leaders_before, SAME)
    is_taken &= (problem.distance(chosen.points[rows], played) > NEAR) | (is_exact & matters) | chosen.is_tied[rows]
    points = chosen.points.copy()
    points[rows[is_taken]] = played[is_taken]
    return chosen._replace(points=points)


def _snapped_if_tied(stage: Stage, chosen: Chosen) -> Chosen:
    [player], exact = stage.movers, snapped(stage.problem, chosen.points)
    is_taken = (exact != chosen.points).any(axis=1) & (chosen.best > -np.inf)
    if is_taken.any():
        values = stage.problem.at(exact[is_taken])[:, player]
        is_taken[is_taken] = stage.tied(exact[is_taken], player, chosen.best[is_taken], values)
    return chosen._replace(points=np.where(is_taken[:, None], exact, chosen.points))


def tied_choices(stage: Stage, point: np.ndarray, best: float) -> tuple[np.ndarray, list[Hashable]]:
    """In one subgame: the choices that tie and suit the last movers, and the plateau that each ends, if any."""
    problem, [player] = stage.problem, stage.movers
    # Ties go to the choice nearest the start, so several starts find several best choices.
    starts = scatter(problem, _STARTS_ON_LINE if len(stage.dims) == 1 else _STARTS_IN_BOX, point[None])[0]
    replies = best_replies(problem, starts, [player], exacting(problem)._replace(is_sparse=False))
    choices = np.vstack([point, replies.points])
    values = problem.at(choices)[:, player]
    if not stage.tied(point, player, values.max(), best, SAME):  # One of these searches has done better still.
        point, best = choices[values.argmax()], values.max()
    choices = steadied(problem, choices, point)
    exact = snapped(problem, choices)
    choices = np.where(_are_kept(stage, point, best, exact)[:, None], exact, choices)
    plateaus = _plateaus(stage, point, best, _distinct(stage, choices[_are_kept(stage, point, best, choices)]))
    components: list[Hashable] = [
        number if len(ends) > 1 else None for number, ends in enumerate(plateaus) for _ in ends
    ]
    return np.array([end for ends in plateaus for end in ends]).reshape(-1, len(point)), components


def _are_kept(stage: Stage, point: np.ndarray, best: float, choices: np.ndarray) -> np.ndarray:
    [player], utilities = stage.movers, stage.problem.at(np.vstack([point, choices]))
    rows = np.flatnonzero(stage.tied(point, player, min(best, utilities[0, player]), utilities[:, player]))
    if stage.leaders:
        rows = rows[stage.favoured(0 * rows, point[None], utilities[rows])]
    return np.isin(np.arange(len(choices)) + 1, rows)


def _distinct(stage: Stage, choices: np.ndarray) -> np.ndarray:
    """In ascending order. The ends are picked first, since of two choices that are all but one, the first stands."""
    choices = np.roll(choices[np.lexsort(choices.T[::-1])], 1, axis=0)
    choices = choices[far_apart(stage.problem, choices, len(choices), NEAR)]
    return choices[np.lexsort(choices.T[::-1])]


def _plateaus(stage: Stage, point: np.ndarray, best: float, choices: np.ndarray) -> list[list[np.ndarray]]:
    """Each choice alone, or the two ends of a run of them with nothing worse between."""
    plateaus = [[choice] for choice in choices[:1]]
    for first, second in itertools.pairwise(choices):
        is_same_finite = (first == second)[~stage.problem.is_variable].all()
        if is_same_finite and _are_kept(stage, point, best, np.linspace(first, second, _PLATEAU_SAMPLES)).all():
            plateaus[-1][1:] = [second]
        else:
            plateaus.append([second])
    return plateaus
