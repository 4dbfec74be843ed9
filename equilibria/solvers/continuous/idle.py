"""The decisions that change no payoff at a point, such as a price at which nothing is bought. Results call them free.

Cost: a few profiles for each decision, and a scan of those that these do not rule out.
"""

from dataclasses import replace

import numpy as np

from equilibria.game.definition import paid as paid_players
from equilibria.numerics.differences import CLEAR
from equilibria.solvers.continuous.problem import Problem
from equilibria.solvers.continuous.samples import lines_of

_MOST_OPTIONS = 10_000  # That are tried of a finite decision.
_CHEAP_TICKS = 257
_DEAR_TICKS = 33


def idle_decisions(
    problem: Problem, points: np.ndarray, among: np.ndarray | bool = True, *, total: bool = False
) -> np.ndarray:
    """For each point, whether each decision `among` these may take any value alone, and leave every utility as it is.

    With `total`, only their sum counts. A decision that has only one value is not idle.
    """
    problem = _within_sight(problem, points)
    is_idle = np.broadcast_to(among & (problem.owner >= 0) & (problem.width > 0), points.shape).copy()
    present = problem.unconstrained.at(points).T[..., None]
    options = min(int(problem.width[~problem.is_variable].max(initial=0)) + 1, _MOST_OPTIONS)
    the_ends = True, 2, 0
    intervals = problem.is_variable, _CHEAP_TICKS if problem.is_cheap else _DEAR_TICKS, 3
    finite = ~problem.is_variable, options, 0
    for is_scanned, count, rungs in the_ends, intervals, finite:
        rows, dim = np.nonzero(is_idle & is_scanned)
        for run in problem.batches(len(rows), count):
            about = points[rows[run]]
            choices = lines_of(problem, about, dim[run], count, rungs)[..., None]
            utilities = np.asarray(problem.utilities(problem.columns(about, dim[run, None], choices)))
            is_idle[rows[run], dim[run]] = _are_same(problem, about, present[:, rows[run]], utilities, total)
    return is_idle


def _within_sight(problem: Problem, points: np.ndarray) -> Problem:
    """An infinite range is tried to some way beyond the points: far out, all is lost in rounding."""
    reach = np.where(problem.is_infinite, CLEAR * np.abs(points).max(initial=1), np.inf)
    low, high = np.maximum(problem.low, -reach), np.minimum(problem.high, reach)
    play = np.where(problem.is_variable, np.minimum(problem.scaling.play, high - low), 1)
    return replace(problem, low=low, high=high).rescaled(play=play)


def _are_same(problem: Problem, points: np.ndarray, before: np.ndarray, after: np.ndarray, total: bool) -> np.ndarray:
    """For each point, from utilities [players, n, m]."""
    changes, players = after - before, np.arange(problem.players)[:, None, None]
    errors = 4 * problem.rounding(points, players, np.maximum(np.abs(before), np.abs(after)) * np.isfinite(changes))
    if total:
        paid = slice(len(paid_players(problem.evaluator.game)))
        return np.asarray((np.abs(changes[paid].sum(axis=0)) <= errors[paid].sum(axis=0)).all(axis=1))
    return np.asarray((np.abs(changes) <= errors).all(axis=(0, 2)))
