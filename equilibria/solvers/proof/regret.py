"""Whether a point is an equilibrium, by bounds on what each player could gain anywhere in its space.

Guarantee: a point is `certain` only if no deviation at all gains more than the verdict takes for a tie.
Cost: branch and bound on each player's own decisions, usually two or three calls of the payoff.
"""

from typing import NamedTuple

import numpy as np

from equilibria.enclosures.spans import ZERO, Span, select
from equilibria.solvers.continuous.arena import Arena
from equilibria.solvers.continuous.verify import QUICK, Verdict, judge
from equilibria.solvers.proof.bounds import Bounds, Enclosed
from equilibria.solvers.proof.boxes import Boxes, boxes_of, halved, joined, openness, ringed, whole
from equilibria.solvers.verdict import SEARCHED_SHARE, Stakes, Tolerance, allowance, magnitude

_BATCH = 128
_MOST_BOXES = 100_000
_PLACED = 4e-11  # The payoff's change over so many lengths counts as rounding, since no search places a point finer.
_COARSE = 1e-6  # A tie above this share of the payoff's variation could hide a real gain.
_CLEARLY = 100  # A gain of so many ties overrules the search, which measures rounding in its own way.
_TYPICAL = 64  # Profiles that show how much a payoff varies in the game's core.


class Regret(NamedTuple):
    certain: bool
    refuted: bool
    utilities: np.ndarray
    gain: float  # The largest that was found.
    replies: np.ndarray  # Each player's best deviation, as one point.


def regret(bounds: Bounds, point: np.ndarray, tolerance: Tolerance) -> Regret:
    arena = bounds.arena
    nudges = np.outer([0, _PLACED], np.minimum(arena.length(point), arena.width) * arena.is_free)
    here = bounds(boxes_of(arena.inside(point - nudges), arena.inside(point + nudges))).utilities
    present, rounding = here[0], here.high[1] - here.low[1]
    scanned = judge(arena, point[None], tolerance, QUICK)
    tie = _tie(arena, scanned, tolerance, rounding)
    boxes = ringed(arena, joined(*(whole(arena, point, player) for player in arena.movers)), point)
    gains, replies = np.zeros(len(tie)), point.copy()
    stuck = not np.isfinite(present.high - present.low).all()
    while boxes.size and not (stuck or bounds.exhausted or boxes.size > _MOST_BOXES):
        boxes = halved(arena, boxes, _BATCH)
        middle, mover = boxes.middle, boxes.mover
        both = bounds(joined(bounds.past_faces(boxes), Boxes(middle, middle, mover)))
        over = both.only(slice(boxes.size))
        at_middle = both.utilities[boxes.size + np.arange(boxes.size), mover]
        found = np.nan_to_num((at_middle - present[mover]).low, nan=0, posinf=0)
        for player in np.unique(mover[found > gains[mover]]):
            row = np.where(mover == player, found, 0).argmax()
            gains[player], replies = found[row], np.where(arena.owner == player, middle[row], replies)
        # Once a gain is real, it only remains to come near the best one.
        enough = np.where(gains > tie, 2 * gains, tie)
        settled = (_highest(boxes, over, at_middle) - present[mover]).high <= enough[mover]
        faces, possible = bounds.uphill(boxes, over.slopes)
        stuck = bool((possible & ~settled & ~openness(arena, boxes).any(axis=1)).any())
        boxes = faces.only(possible & ~settled)
    certain = not (stuck or boxes.size) and bool((gains <= tie).all() and scanned.passed[0])
    refuted = bool((gains > _CLEARLY * np.maximum(tie, rounding)).any())
    return Regret(certain, refuted, scanned.replies.present[0], float(gains.max()), replies)


def _highest(boxes: Boxes, over: Enclosed, at_middle: Span) -> Span:
    """The mover's greatest utility in each box. The mean-value form is the tighter one near a peak."""
    steps = Span(boxes.low, boxes.high) - boxes.middle
    by_slopes = at_middle + select(steps.is_zero, ZERO, over.slopes * steps).sum(1)
    highest = np.fmin(over.utilities.high[np.arange(boxes.size), boxes.mover], by_slopes.high)
    return Span(highest, highest)


def _tie(arena: Arena, scanned: Verdict, tolerance: Tolerance, rounding: np.ndarray) -> np.ndarray:
    """For each player, the largest gain that the verdict takes for a tie at the point."""
    present, variation = scanned.replies.present[0], np.fmax(scanned.replies.variation[0], 0)
    stakes = Stakes(magnitude(present), variation)
    if tolerance.given:
        return allowance(tolerance, stakes._replace(extremes=lambda: tuple(arena.extremes)))
    # The measured rounding may span a jump, so it is capped. The lower quartile leaves out penalties.
    changes = np.abs(arena.at(arena.scattered(_TYPICAL)) - present)
    telling = (own[(own > 0) & (own < np.inf)] for own in changes.T)
    most = SEARCHED_SHARE * np.array([np.sort(own)[len(own) // 4] if len(own) else 0 for own in telling])
    tie = allowance(tolerance, stakes._replace(rounding=np.fmin(rounding, most)))
    return np.minimum(tie, np.maximum(_COARSE * variation, most))
