"""The best reply along one interval, for many points at once: scan, bracket the maxima, refine them, note the ties.

A flat stretch is not taken for a peak until its edges have been narrowed, since a thin hill may stand there. A peak
narrower than the scan's spacing, away from such an edge, the present choice and the rivals', can escape: no search
of a black box can rule that out.

Cost: the ticks of the resolution, and some tens of utilities for each peak that is climbed.
"""

import logging
from typing import NamedTuple

import numpy as np

from equilibria.numerics.climb import climb
from equilibria.numerics.edges import PARTS, narrow
from equilibria.numerics.peaks import Peaks
from equilibria.numerics.ranges import NEAR, SAME, ranks
from equilibria.solvers.continuous.batches import with_choice
from equilibria.solvers.continuous.kkt import ROUNDS_FROM_NEARBY, solve_kkt
from equilibria.solvers.continuous.problem import Problem
from equilibria.solvers.continuous.replies.jumps import ends_at_jump, jumps_about_top, jumps_in_scan, with_jumps
from equilibria.solvers.continuous.replies.maxima import Samples, hills
from equilibria.solvers.continuous.replies.scan import (
    LineScan,
    bracket_maxima,
    has_single_peak,
    holds_present,
    resolved_losers,
    scan_line,
)
from equilibria.solvers.continuous.resolution import Resolution

_log = logging.getLogger(__name__)

_NARROWEST_BRACKET = 8  # In difference steps. A shape is fitted badly on a narrower one, as the ladder makes.
_FOOT_OF_HILL = 1 / 16  # How far inside a plateau, in step scales, a hill at its edge is looked for.


class LineTops(NamedTuple):
    row: np.ndarray
    choice: np.ndarray  # [tops, 1]
    height: np.ndarray


class Lines(NamedTuple):
    """For each point [n] and each decision [k] as it moves alone."""

    reply: np.ndarray
    best: np.ndarray
    variation: np.ndarray
    present: np.ndarray


def maximise_on_line(problem: Problem, points: np.ndarray, dim: np.ndarray, resolution: Resolution) -> Samples:
    """Each of the points [n, d] moves along its own `dim` [n]."""
    scan = scan_line(problem, points, dim, resolution)
    found = bracket_maxima(scan, resolution)
    if len(problem.movers) == 1 and not problem.is_staged:
        found = found.only(~resolved_losers(scan, found, SAME))  # Only a rival's move could make them matter.
    is_present = holds_present(scan, found, resolution)
    is_single_peak = has_single_peak(scan, found, is_present, resolution)
    ties_matter = _plateau_matters(scan, found, resolution)
    top = scan.values.argmax(axis=1)
    samples = Samples(
        scan.choices[..., None], scan.values, top, scan.variation, is_single_peak, ties_matter, scan.seen.status
    )
    if not resolution.peaks:
        return samples
    brackets, plateaus = promising_maxima(problem, scan, found, is_present, resolution)
    if len(plateaus.row):
        brackets = brackets.joined(hills_beside(problem, points, dim, plateaus, scan.rounding, resolution.edge_rounds))
    if problem.constraints:
        brackets = brackets.joined(_whole_ranges(scan))
    jumps = jumps_in_scan(problem, points, dim, scan, samples, resolution) if problem.later else None
    if jumps and resolution.is_sparse:
        brackets = brackets.only(~ends_at_jump(brackets, jumps))
    if len(brackets.row):
        tops = refine_maxima(problem, points, dim, brackets, _is_worth_refining(scan, brackets, resolution))
        samples = break_ties(problem, points, dim, samples, tops, plateaus, resolution)
    if jumps:
        samples = with_jumps(problem, points, dim, samples, jumps)
    if jumps and resolution.is_thorough and resolution.places_top:
        samples = with_jumps(problem, points, dim, samples, jumps_about_top(problem, points, dim, samples, resolution))
    return samples


def promising_maxima(
    problem: Problem, scan: LineScan, found: Peaks, is_present: np.ndarray, resolution: Resolution
) -> tuple[Peaks, Peaks]:
    """The brackets to climb in, and the plateaus to look beside."""
    is_quick_subgame = resolution.is_sparse and not resolution.is_thorough
    could_win = found.ceiling >= (scan.values.max(axis=1) - scan.rounding)[found.row]
    wanted = could_win | (not is_quick_subgame)
    if resolution.is_sparse:
        wanted &= ~resolved_losers(scan, found, NEAR)
    needs_no_climb = is_present & (not resolution.places_top)
    if len(found.row) > resolution.peaks and np.bincount(found.row).max() > resolution.peaks:
        wanted &= ranks(found.row, ~wanted, needs_no_climb & ~found.flat, -found.height) < resolution.peaks
    step_scale = scan.step_scale[found.row]
    plateaus = found.only(wanted & found.flat & (found.last - found.first > NEAR * step_scale))
    reach = _NARROWEST_BRACKET * problem.scaling.step * step_scale * is_present
    widened = found._replace(
        left=np.minimum(found.left, found.middle - reach), right=np.maximum(found.right, found.middle + reach)
    )
    return widened.only(wanted & ~needs_no_climb & ~(found.flat & resolution.is_sparse)), plateaus


def _whole_ranges(scan: LineScan) -> Peaks:
    """Where every tick is forbidden, what is feasible may lie between them."""
    rows = np.flatnonzero(scan.values.max(axis=1) == -np.inf)
    low, high, start = scan.ranges.low[rows, 0], scan.ranges.high[rows, 0], scan.present[rows]
    level, is_flat = np.zeros(len(rows)), np.zeros(len(rows), dtype=bool)
    return Peaks(rows, low, start, start, start, high, level - np.inf, level, level, is_flat)


def hills_beside(
    problem: Problem, points: np.ndarray, dim: np.ndarray, plateaus: Peaks, rounding: np.ndarray, rounds: int
) -> Peaks:
    """The hills that stand at the edges of plateaus, as between a price too low to pay and one too high to sell."""
    inside, outside = np.append(plateaus.first, plateaus.last), np.append(plateaus.left, plateaus.right)
    has_edge = inside != outside
    edges, inside, outside = plateaus.joined(plateaus).only(has_edge), inside[has_edge], outside[has_edge]
    level, has_hill = edges.height.copy(), np.zeros(len(inside), dtype=bool)

    def is_level(which: np.ndarray, trials: np.ndarray) -> np.ndarray:
        """Notes any hill that it meets, and then gives NaN."""
        rows = edges.row[which]
        heights = problem.along(points[rows], dim[rows, None], trials)
        is_higher = heights.max(axis=1) > level[which] + rounding[rows]
        new, best = which[is_higher], heights[is_higher].argmax(axis=1)
        middle = trials[is_higher, best, 0]
        spacing = np.abs(trials[is_higher, np.where(best > 0, best - 1, 1), 0] - middle)
        edges.left[new], edges.middle[new], edges.right[new] = middle - spacing, middle, middle + spacing
        edges.height[new], has_hill[new] = heights[is_higher, best], True
        return np.where(is_higher[:, None], np.nan, heights >= (level[which] - rounding[rows])[:, None])

    ends = narrow(is_level, inside[:, None], outside[:, None], rounds)[0]
    # A level sample may be the far foot of such a hill, so each end is then approached from within.
    step_scale = problem.step_scale(points)[edges.row, dim[edges.row]]
    inward = np.minimum(edges.last - edges.first, _FOOT_OF_HILL * step_scale) * np.sign(inside - outside)
    ladders = ends + inward[:, None] / PARTS ** np.arange(rounds + 1.0)
    if len(rest := np.flatnonzero(~has_hill)):
        is_level(rest, ladders[rest, :, None])
    return edges._replace(rise=edges.height - level, fall=edges.height - level).only(has_hill)


def _is_worth_refining(scan: LineScan, brackets: Peaks, resolution: Resolution) -> np.ndarray:
    """The quick check of a subgame's answer need not measure a gain that is clear already."""
    if not resolution.is_sparse or resolution.places_top or resolution.is_thorough:
        return np.ones(len(brackets.row), dtype=bool)
    best = scan.values.max(axis=1)
    np.maximum.at(best, brackets.row, brackets.height)
    is_clear = best - scan.values[:, 0] > scan.rounding + SAME * np.fmax(scan.variation, np.abs(best))
    return ~is_clear[brackets.row]


def refine_maxima(
    problem: Problem, points: np.ndarray, dim: np.ndarray, brackets: Peaks, wanted: np.ndarray
) -> LineTops:
    """The top of each bracket that is `wanted`. Newton's method goes first where values are dear or cut off."""
    tops, heights = brackets.middle.copy(), brackets.height.copy()
    points, dims = points[brackets.row], dim[brackets.row, None]
    by_values = wanted & (heights > -np.inf)
    if (problem.is_staged or problem.constraints) and len(rows := np.flatnonzero(wanted)):
        is_placed, placed, values = _by_newton(problem, points[rows], dims[rows], brackets.only(rows))
        rows = rows[is_placed]
        tops[rows], heights[rows], by_values[rows] = placed, values, False
    if len(rows := np.flatnonzero(by_values)):
        tops[rows], heights[rows] = _by_values(problem, points[rows], dims[rows], brackets.only(rows))
    if len(tops) and brackets.row.max() == 0 and problem.later and not problem.leaders:
        best = heights.argmax()
        method = "pattern search" if by_values[best] else "Newton's method"
        _log.debug("Top at %.9g, by %s from the scan's peak at %.6g.", tops[best], method, brackets.middle[best])
    return LineTops(brackets.row, tops[:, None], heights)


def _by_newton(problem: Problem, points: np.ndarray, dims: np.ndarray, brackets: Peaks) -> tuple[np.ndarray, ...]:
    """The brackets in which it finds a top, and those tops and their heights."""
    hill = hills(problem, points, dims)
    starts = with_choice(points, dims, brackets.middle[:, None])
    if problem.later:
        starts = problem.later.play(starts).points
    starts = with_choice(starts, dims, np.clip(brackets.vertex[:, None], hill.low, hill.high))
    reached = solve_kkt(problem.local, starts, dims, ROUNDS_FROM_NEARBY, 2 * brackets.spacing / hill.step_scale[:, 0])
    tops = reached.x[np.arange(len(points)), dims[:, 0]]
    is_within = (brackets.left <= tops) & (tops <= brackets.right)
    rows = np.flatnonzero((reached.strict | (brackets.height == -np.inf)) & is_within)
    heights = hill.height(rows, tops[rows, None, None])[:, 0]
    rounding = hill.rounding(rows, heights)
    is_good = heights >= brackets.height[rows] - rounding
    if problem.later and not problem.constraints:  # Later movers must answer the top as Newton's method assumed.
        size = np.fmin(np.abs(heights), problem.payoff_scale(points[rows], problem.owner[dims[rows, 0]]))
        allowed = rounding + SAME * np.fmax((brackets.rise + brackets.fall)[rows], size)
        is_good &= np.abs(heights - reached.height[rows]) <= allowed
    return rows[is_good], tops[rows[is_good]], heights[is_good]


def _by_values(problem: Problem, points: np.ndarray, dims: np.ndarray, brackets: Peaks) -> tuple[np.ndarray, ...]:
    """A climb keeps to its bracket, or a higher peak next door would draw it away."""
    left, middle, right = brackets.left[:, None], brackets.middle[:, None], brackets.right[:, None]
    hill = hills(problem, points, dims)
    hill = hill._replace(low=np.maximum(hill.low, left), high=np.minimum(hill.high, right))
    tops, heights = climb(hill, middle, np.maximum(right - middle, middle - left))
    return tops[:, 0], heights


def _plateau_matters(scan: LineScan, found: Peaks, resolution: Resolution) -> np.ndarray:
    """Whether the leaders get different utilities from the samples that tie with the best."""
    matters, leaders_values = np.zeros(len(scan.choices), dtype=bool), scan.seen.leaders_values
    if leaders_values is None or not resolution.places_top:
        return matters
    rows = np.unique(found.row[found.first < found.last])
    values, leaders_values = scan.values[rows], leaders_values[rows]
    tied = values >= (values.max(axis=1) - scan.rounding[rows])[:, None]
    most, least = np.where(tied, leaders_values, -np.inf), np.where(tied, leaders_values, np.inf)
    matters[rows] = most.max(axis=1) > least.min(axis=1)
    return matters


def break_ties(
    problem: Problem,
    points: np.ndarray,
    dim: np.ndarray,
    samples: Samples,
    tops: LineTops,
    plateaus: Peaks,
    resolution: Resolution,
) -> Samples:
    """The samples with the tops among them, and marked where a tie is left for the leaders to break."""
    scanned, count = samples.best_value, len(points)
    best = scanned.copy()
    np.maximum.at(best, tops.row, tops.height)
    rounding = problem.rounding(points, problem.owner[dim], best)
    floor = best - rounding
    ties_matter = samples.ties_matter & (scanned >= floor)
    if problem.leaders and resolution.places_top:
        tied_tops = np.bincount(tops.row, tops.height >= floor[tops.row], count)
        tied_plateaus = np.bincount(plateaus.row, plateaus.height >= floor[plateaus.row], count)
        ties_matter |= (tied_tops + tied_plateaus > 1) & ~samples.is_single_peak
    return samples._replace(ties_matter=ties_matter).with_tops(*tops, rounding)


def each_alone(problem: Problem, points: np.ndarray, dims: np.ndarray, resolution: Resolution) -> Lines:
    """The best of each of `dims`, as it moves alone from each point."""
    tasks = len(points) * len(dims)
    found = Lines(*np.empty((4, tasks)))
    for run in problem.batches(tasks, resolution.line // 8):
        rows, places = np.divmod(np.arange(tasks)[run], len(dims))
        samples = maximise_on_line(problem, points[rows], dims[places], resolution)
        found.reply[run] = samples.best_choice[:, 0]
        found.best[run] = samples.values[np.arange(len(rows)), samples.top]
        found.variation[run] = samples.variation
        found.present[run] = samples.values[:, 0]
    return Lines(*(field.reshape(len(points), len(dims)) for field in found))
