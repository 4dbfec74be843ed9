"""The best reply of a player with several intervals, or under an equality, for many points at once.

The box is scanned, and Newton's method climbs from several starts: in each regime of the later movers, if there are
any. The best top then suggests further starts. A top on a kink or a jump is finished by values alone.

Guarantee: none. A higher peak that no start leads to can escape, and the status says if a regime had no start.
"""

import logging

import numpy as np

from equilibria.numerics.climb import climb
from equilibria.numerics.ranges import NEAR, SAME, pairs, ranks
from equilibria.solvers.continuous.kkt import solve_kkt
from equilibria.solvers.continuous.later import Status, flagged
from equilibria.solvers.continuous.problem import MOST_ON_LATTICE, Problem
from equilibria.solvers.continuous.replies import box_starts, regimes
from equilibria.solvers.continuous.replies.box import Box, BoxStarts, Tops
from equilibria.solvers.continuous.replies.box_starts import MOST_BY_VALUES, NUDGE, BoxScan
from equilibria.solvers.continuous.replies.incentives import climb_in_regime
from equilibria.solvers.continuous.replies.maxima import Samples, hills
from equilibria.solvers.continuous.resolution import Resolution, crosses_edges, pattern_searches, places_ridges

_log = logging.getLogger(__name__)

_SINGLE_MOVE_RESTARTS = 3  # Times that a search goes on from single moves off its best top.
_MOST_FINISHES = 4  # Tops of a mover in stages that a pattern search goes on from.
_CROSSINGS = 8  # Times that it goes on across the edges of the best regime.


def maximise_on_box(problem: Problem, points: np.ndarray, dims: np.ndarray, resolution: Resolution) -> Samples:
    """Each of the points [n, d] moves over the same `dims` [k]."""
    box = Box(problem, points, dims, resolution)
    scan = box_starts.scan_box(box)
    values, nowhere = scan.seen.values, np.zeros(len(points), dtype=bool)
    samples = Samples(scan.choices, values, values.argmax(axis=1), scan.variation, nowhere, nowhere, scan.seen.status)
    if not resolution.peaks:
        return samples
    starts, is_single_peak = first_starts(box, scan)
    if problem.later:
        tops, is_unsearched = climb_in_every_regime(box, scan, starts)
        samples = samples._replace(status=samples.status | flagged(is_unsearched, Status.UNSEARCHED))
    else:
        tops = climb_from(box, starts)
    if problem.constraints and resolution.is_thorough:
        tops = _with_climbs(box, tops, box_starts.budget_shifts(box, tops.best(box)))
    if resolution.places_top and not box.has_equality:
        tops = restart_from_single_moves(box, tops, np.where(scan.has_single_moves, values[:, 0], -np.inf))
    return _with_tops(box, samples._replace(is_single_peak=is_single_peak), finish_by_values(box, tops))


def first_starts(box: Box, scan: BoxScan) -> tuple[BoxStarts, np.ndarray]:
    """And whether the scan shows a single peak."""
    is_single_peak = np.zeros(len(box.points), dtype=bool)
    if scan.shape:
        starts, peaks = box_starts.lattice_peaks(box, scan)
        is_single_peak = peaks <= 1
    elif box.resolution.is_thorough or not scan.has_single_moves:
        starts = box_starts.scattered_choices(box, scan)
    else:
        return box_starts.about_present(box, scan), is_single_peak
    return box_starts.about_present(box, scan).joined(starts) if scan.has_single_moves else starts, is_single_peak


def climb_in_every_regime(box: Box, scan: BoxScan, starts: BoxStarts) -> tuple[Tops, np.ndarray]:
    """From these starts too. Also gives whether each row has a regime in which nobody climbed."""
    sampled, is_unsearched = regimes.best_of_each_regime(box, scan)
    climbed = _distinct(starts.joined(sampled).joined(regimes.every_finite_answer(box)))
    tops, crossed_at = climb_from(box, climbed), np.full(len(box.points), -np.inf)
    for _ in range(_CROSSINGS if crosses_edges(box.problem, box.resolution) else 0):
        best = tops.best(box)
        is_new = best.height > crossed_at + box.rounding(box.rows, best.height)
        if not is_new.any():
            break
        starts, crossed_at = regimes.across_edges(box, best.only(is_new), climbed), best.height
        tops, climbed = _with_climbs(box, tops, starts), climbed.joined(starts)
    return tops, is_unsearched


def _distinct(starts: BoxStarts) -> BoxStarts:
    first = np.unique(np.column_stack([starts.row, starts.points]), axis=0, return_index=True)[1]
    return starts.only(np.sort(first))


def _with_climbs(box: Box, tops: Tops, starts: BoxStarts) -> Tops:
    return tops.joined(climb_from(box, starts)) if len(starts.row) else tops


def climb_from(box: Box, starts: BoxStarts) -> Tops:
    """By Newton's method. Where that does worse than the start, the start stands."""
    problem, rows, first = box.problem, starts.row, starts.points[:, box.dims]
    if problem.later:
        reached = climb_in_regime(problem, starts.points, box.dims)
    else:
        reached = solve_kkt(problem, starts.points, box.dims_of(rows))
    last = reached.x[:, box.dims]
    before, after = box.values(rows, np.stack([first, last], axis=1)).T
    if problem.constraints and (is_outside := reached.converged & (after == -np.inf)).any():
        # Where nothing is to be gained, Newton's method stops a hair short of the constraints.
        last[is_outside] = box.feasible(rows[is_outside], last[is_outside, None])[:, 0]
        after[is_outside] = box.values(rows[is_outside], last[is_outside, None])[:, 0]
    rounding = box.rounding(rows, after)
    is_kept = after >= before - rounding
    has_stayed = (np.abs(last - first) < SAME * box.step_scale[rows]).all(axis=1)
    is_trusted = (is_kept | has_stayed) & (after > -np.inf)
    if problem.later:  # They must answer the top as Newton's method assumed. Its last step counts under constraints.
        assumed = problem.local.at(reached.x)[:, box.player]
        is_trusted &= np.abs(after - assumed) <= rounding + SAME * np.abs(after)
    choices, heights = np.where(is_kept[:, None], last, first), np.maximum(before, after)
    converged, strict = reached.converged & is_trusted, reached.strict & is_trusted
    tops = Tops(rows, choices, heights, reached.multipliers, converged, strict, starts.source)
    if problem.later and box.resolution.is_thorough:  # Where they do not, it may have left the start's hill.
        has_left = is_kept & ~is_trusted & (before > -np.inf)
        return tops.joined(tops._replace(choice=first, height=before).only(has_left))
    return tops


def restart_from_single_moves(box: Box, tops: Tops, scanned: np.ndarray) -> Tops:
    """Go on from each best top, unless it is no higher than where the lines were last `scanned`."""
    resolution = box_starts.line_resolution(box.resolution)._replace(places_top=False)
    for _ in range(_SINGLE_MOVE_RESTARTS):
        best = tops.best(box)
        risen = best.only(best.height > scanned + box.rounding(box.rows, best.height))
        if not len(risen.row):
            break
        moved, scanned = box_starts.single_moves(box, risen.row, risen.choice, resolution), best.height
        gains = moved.height > risen.height + box.rounding(risen.row, moved.height)
        tops = _with_climbs(box, tops, box.starts(risen.row[gains], moved.choice[gains], "a single move"))
    return tops


def finish_by_values(box: Box, tops: Tops) -> Tops:
    """A pattern search from the highest tops that Newton's method did not place."""
    places, size = np.flatnonzero(_needs_finish(box, tops)), len(box.dims)
    if not len(places) or size > MOST_BY_VALUES:
        return tops
    rough = tops.only(places)
    hill = hills(box.problem, box.at(rough.row, rough.choice), box.dims_of(rough.row))
    if box.has_equality:
        hill = hill._replace(onto=lambda which, choices: box.feasible(rough.row[which], choices))
    half_cell = box.resolution.box ** (-1 / size) / 2
    radius = np.where(rough.converged | (size > MOST_ON_LATTICE), NEAR, half_cell)[:, None] * hill.step_scale
    choices, heights = climb(hill, rough.choice, radius, exactly=places_ridges(box.problem))
    # On a level ridge, Newton's method gave the point nearest the start, and gave it exactly.
    is_higher = heights > rough.height + box.rounding(rough.row, heights)
    source = rough.source + ", and then by pattern search"
    finished = rough._replace(choice=choices, height=heights, converged=~is_higher, source=source).only(is_higher)
    tops = tops.only(np.arange(len(tops.row)))
    for whole, part in zip(tops, finished, strict=True):
        whole[places[is_higher]] = part
    return tops


def _needs_finish(box: Box, tops: Tops) -> np.ndarray:
    resolution, rank = box.resolution, tops.ranked(box)
    is_rough = ~(tops.converged if resolution.is_sparse else tops.strict) & (tops.height > -np.inf)
    if not resolution.is_thorough or len(box.dims) > MOST_ON_LATTICE:
        return np.asarray(is_rough & (rank == 0))
    one, other = pairs(tops.row, tops.row)  # Climbs that have met need only one finish.
    have_met = (np.abs(tops.choice[one] - tops.choice[other]) < NUDGE * box.step_scale[tops.row[one]]).all(axis=1)
    is_repeat = np.bincount(one, have_met & (rank[other] < rank[one]), len(rank)) > 0
    is_rough &= ~is_repeat
    if box.problem.later:
        is_rough &= ranks(tops.row, is_repeat, rank) < min(pattern_searches(box.problem), _MOST_FINISHES)
    return np.asarray(is_rough)


def _with_tops(box: Box, samples: Samples, tops: Tops) -> Samples:
    best = tops.best(box)
    if box.resolution.is_thorough and box.resolution.places_top and len(box.points) == 1:
        _log.debug("Top at %s, by Newton's method from %s.", best.choice[0], best.source[0])
    rounding = box.rounding(box.rows, np.maximum(best.height, samples.best_value))
    is_tied = tops.height >= (best.height - rounding)[tops.row]
    is_apart = (np.abs(tops.choice - best.choice[tops.row]) > NEAR * box.step_scale[tops.row]).any(axis=1)
    ties_matter = (best.converged & ~best.strict) | np.isin(box.rows, tops.row[is_tied & is_apart])
    tops = tops.only(np.argsort(~tops.strict, kind="stable"))  # Of tops that tie, a strict one is placed best.
    return samples._replace(ties_matter=ties_matter).with_tops(tops.row, tops.choice, tops.height, rounding)
