"""Whether a point is an equilibrium, by bounds on what each player could gain anywhere in its space.

Guarantee: a point is `certain` only if no deviation at all gains more than the verdict takes for a tie.
Cost: branch and bound on each player's own decisions, usually two or three calls of the payoff.
"""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from equilibria.solvers.continuous.resolution import QUICK_CHECK
from equilibria.solvers.continuous.verify import judge
from equilibria.solvers.proof.bounds import Bounds, Enclosed
from equilibria.solvers.proof.boxes import Boxes, boxes_of, halved, joined, openness, ringed, whole
from equilibria.solvers.proof.ties import placement, ties_at
from equilibria.solvers.verdict import Tolerance, caveat, magnitude
from equilibria.tracing.enclosures.spans import ZERO, Span, select

_BATCH = 128
_MOST_BOXES = 100_000
_CLEARLY = 100  # A gain of so many ties overrules the search, which measures rounding in its own way.


class Regret(NamedTuple):
    certain: bool
    refuted: bool
    utilities: np.ndarray
    gain: float  # The largest that was found.
    replies: np.ndarray  # Each player's best deviation, as one point.
    notes: list[str]


def regret(bounds: Bounds, point: np.ndarray, tolerance: Tolerance, hints: Sequence[np.ndarray] = ()) -> Regret:
    """Each player's part of the `hints` is tried as a deviation too: cuts may never land on a lone point."""
    problem = bounds.problem
    scanned = judge(problem, point[None], tolerance, QUICK_CHECK)
    present = bounds(boxes_of(point, point)).utilities[0]
    tie, beside = ties_at(problem, scanned, tolerance, present)
    nudge = placement(problem, point)
    boxes = ringed(problem, joined(*(whole(problem, point, player) for player in problem.movers)), point)
    for hint, player in itertools.product(hints, problem.movers):
        deviation = np.where(problem.owner == player, hint, point)
        boxes = joined(boxes, boxes_of(deviation, deviation, player))
    gains, dust, ceiling = np.zeros((3, len(tie)))
    replies = point.copy()
    stuck = not np.isfinite(present.high - present.low).all()
    while boxes.size and not (stuck or bounds.exhausted or boxes.size > _MOST_BOXES):
        boxes = halved(problem, boxes, _BATCH)
        middle, mover = boxes.middle, boxes.mover
        both = bounds(joined(bounds.past_faces(boxes), Boxes(middle, middle, mover)))
        over = both.only(slice(boxes.size))
        at_middle = both.utilities[boxes.size + np.arange(boxes.size), mover]
        found = np.nan_to_num((at_middle - present[mover]).low, nan=0, posinf=0)
        # What a slope gains over less than a search can place a point is dust. It excuses no other gain.
        is_dust = (np.abs(middle - point) <= nudge).all(axis=1) & (found <= beside[mover])
        np.maximum.at(dust, mover[is_dust], found[is_dust])
        found[is_dust] = 0
        for player in np.unique(mover[found > gains[mover]]):
            row = np.where(mover == player, found, 0).argmax()
            gains[player], replies = found[row], np.where(problem.owner == player, middle[row], replies)
        # Once a gain is real, it only remains to come near the best one.
        enough = np.where(gains > tie, 2 * gains, tie)[mover]
        is_beside = ((boxes.low >= point - nudge) & (boxes.high <= point + nudge)).all(axis=1)
        most = (_highest(boxes, over, at_middle) - present[mover]).high
        settled = most <= np.where(is_beside, np.maximum(enough, beside[mover]), enough)
        np.maximum.at(ceiling, mover[settled], most[settled])
        faces, possible = bounds.uphill(boxes, over.slopes)
        stuck = bool((possible & ~settled & ~openness(problem, boxes).any(axis=1)).any())
        boxes = faces.only(possible & ~settled)
    certain = not (stuck or boxes.size) and bool((gains <= tie).all() and scanned.passed[0])
    refuted = bool((gains > _CLEARLY * np.maximum(tie, dust)).any())
    utilities = scanned.replies.present[0]
    notes = caveat(tolerance, ceiling, magnitude(utilities))
    return Regret(certain, refuted, utilities, float(max(gains.max(), dust.max())), replies, notes)


def _highest(boxes: Boxes, over: Enclosed, at_middle: Span) -> Span:
    """The mover's greatest utility in each box. The mean-value form is the tighter one near a peak."""
    steps = Span(boxes.low, boxes.high) - boxes.middle
    solve_kkt = at_middle + select(steps.is_zero, ZERO, over.slopes * steps).sum(1)
    highest = np.fmin(over.utilities.high[np.arange(boxes.size), boxes.mover], solve_kkt.high)
    return Span(highest, highest)
