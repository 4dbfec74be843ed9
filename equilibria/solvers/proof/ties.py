"""The largest gains that a proof takes for ties at a point.

A tie is measured on the payoffs being compared. A penalty beside the point, or a term that only a rival moves,
makes the payoff change a lot as the point is nudged, but says nothing about a gain elsewhere.
"""

from typing import NamedTuple

import numpy as np

from equilibria.solvers.continuous.problem import Problem
from equilibria.solvers.continuous.samples import scatter, utility_range
from equilibria.solvers.continuous.verify import Verdicts
from equilibria.solvers.verdict import FINITE_SHARE, SEARCHED_SHARE, Stakes, Tolerance, allowance, magnitude
from equilibria.tracing.enclosures.spans import Span

_PLACED = 4e-11  # No search places a point finer than so many step scales.
_COARSE = 1e-6  # A tie above this share of the payoff's variation could hide a real gain.
_TYPICAL = 64  # Profiles that show how much a payoff varies on the scale of play.
_ROUNDINGS = 8  # A gain errs on both sides of both payoffs, and the deviation's may err a few times more.
# Nudges [way, step]. The change from one step to two leaves out a jump, and the lesser of two ways leaves out a cliff.
_NUDGES = np.array([[1, 2], [-1, -2]])


class Allowances(NamedTuple):
    """For each player."""

    anywhere: np.ndarray
    beside: np.ndarray  # For a deviation within the point's `placement`.


def placement(problem: Problem, point: np.ndarray) -> np.ndarray:
    """How far each coordinate may be from where it belongs."""
    return np.asarray(_PLACED * np.minimum(problem.step_scale(point), problem.width) * problem.is_variable)


def ties_at(problem: Problem, scanned: Verdicts, tolerance: Tolerance, enclosed: Span) -> Allowances:
    """At the one point that was `scanned`, where the utilities are `enclosed`."""
    present, variation = scanned.replies.present[0], np.fmax(scanned.replies.variation[0], 0)
    if tolerance.given:
        tie = allowance(
            tolerance,
            Stakes(magnitude(present), variation, extremes=lambda: tuple(utility_range(problem, scanned.points)[:, 0])),
        )
        return Allowances(tie, tie)
    point, scattered = scanned.points[0], scatter(problem, _TYPICAL)
    changes = np.abs(problem.at(scattered) - present)
    telling = (own[(own > 0) & (own < np.inf)] for own in changes.T)
    typical = np.array([np.sort(own)[len(own) // 4] if len(own) else 0 for own in telling])
    most = SEARCHED_SHARE * typical
    # The nearer end leaves out a cliff that the point's own rounding reaches over.
    rounding = _ROUNDINGS * np.minimum(enclosed.high - present, present - enclosed.low)
    rounding += _misplaced(problem, point, np.vstack([scanned.replies.tops, scattered]))
    # A player without an interval has no variation nearby. Its ties are no wider than in a finite game.
    of_choices = np.minimum(typical, magnitude(present) * (FINITE_SHARE / SEARCHED_SHARE))
    stakes = Stakes(magnitude(present), np.where(variation < np.inf, variation, of_choices), np.fmin(rounding, most))
    tie = np.minimum(allowance(tolerance, stakes), np.maximum(_COARSE * variation, most))
    return Allowances(tie, np.maximum(tie, np.minimum(_dust(problem, point), most)))


def _dust(problem: Problem, point: np.ndarray) -> np.ndarray:
    """For each player, the gain that its own placement can explain."""
    owners, nudges = problem.owner[problem.variables], np.diag(placement(problem, point))[problem.variables]
    utilities = problem.at(problem.inside(point + np.multiply.outer(_NUDGES, nudges)))[
        ..., np.arange(len(owners)), owners
    ]
    changes = np.abs(utilities[:, 1] - utilities[:, 0])
    # A way that runs into a bound or a forbidden profile says nothing.
    lesser = np.nan_to_num(np.fmin(*np.where((changes > 0) & (changes < np.inf), changes, np.nan)))
    return np.bincount(owners, lesser, len(problem.scaling.noise))


def _misplaced(problem: Problem, point: np.ndarray, deviations: np.ndarray) -> np.ndarray:
    """For each player, the gain that its rivals' placement can explain, as where it is indifferent.

    That is how much nudging them changes a deviation's gain, among the deviations that it can make or unmake.
    """
    explained, nudges = np.zeros(len(problem.scaling.noise)), np.diag(placement(problem, point))
    for player in problem.movers:
        own = problem.owner == player
        if (rivals := problem.is_variable & ~own).any():
            profiles = np.vstack([point, np.where(own, deviations, point)])
            utilities = problem.at(problem.inside(profiles + np.multiply.outer(_NUDGES, nudges[rivals, None])))[
                ..., player
            ]
            gains = utilities[..., 1:] - utilities[..., :1]  # [way, step, rival's decision, deviation]
            change = np.nan_to_num(np.abs(gains[:, 1] - gains[:, 0]), nan=0, posinf=0).min(axis=0).sum(axis=0)
            explained[player] = change[np.abs(gains[:, 0]).min(axis=(0, 1)) <= change].max(initial=0)
    return explained
