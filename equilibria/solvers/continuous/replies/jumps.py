"""A mover's best choice at the jumps in later movers' answers, along one interval.

Where their answer jumps they are indifferent, which can make that one choice the best by far, though no sample
beside it shows a peak. So each cell of a scan across which the answer jumps is narrowed to its last digits, unless
an upper bound shows that no choice in it can beat the best.
"""

import logging
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from equilibria.numerics.differences import CLEAR
from equilibria.numerics.edges import TO_LAST_DIGITS, narrow
from equilibria.numerics.peaks import Peaks
from equilibria.numerics.ranges import NEAR, SAME, pairs, ranks
from equilibria.solvers.continuous.batches import with_choice
from equilibria.solvers.continuous.later import Status, flagged
from equilibria.solvers.continuous.problem import Problem
from equilibria.solvers.continuous.replies.maxima import Samples
from equilibria.solvers.continuous.replies.scan import LineScan
from equilibria.solvers.continuous.resolution import Resolution

_log = logging.getLogger(__name__)

_MOST_JUMPS = 32  # That are narrowed on one line.
_QUICK_ROUNDS = 13  # Of narrowing, where subgames are too many or too dear for the last digits.
_STEEPER = 2  # A jump is at least so many times as steep as the answer on one side of it.
_JUMP_SHARE = 1 / 3  # Of the answer's change across a bracket, a jump keeps this much in one part.
_MIXTURES = np.linspace(0, 1, 9)[:, None, None]  # Of the answers at the two ends of a cell.
_RESCANNED_CELLS = 4  # To each side of the best choice,
_RESCAN_TICKS = 257  # at most so finely.


class Cells(NamedTuple):
    row: np.ndarray
    ends: np.ndarray  # The points at both ends, once later stages have answered [2, cells, d].

    def only(self, index: np.ndarray) -> "Cells":
        return Cells(self.row[index], self.ends[:, index])


class Jumps(NamedTuple):
    """The best choice that was met in narrowing a row's jumps, for the rows in which it beats what was known."""

    row: np.ndarray
    choice: np.ndarray
    height: np.ndarray
    is_edge: np.ndarray  # Whether it lies on the jump itself.
    untried: np.ndarray  # For every row, the upper bound of the jumps that were too many to narrow.

    def only(self, index: np.ndarray) -> "Jumps":
        return Jumps(self.row[index], self.choice[index], self.height[index], self.is_edge[index], self.untried)


def jumps_in_scan(
    problem: Problem, points: np.ndarray, dim: np.ndarray, scan: LineScan, samples: Samples, resolution: Resolution
) -> Jumps:
    assert scan.seen.answers is not None
    cells = steep_cells(problem, points, dim, scan.seen.answers[:, scan.first_tick :], resolution)
    if not resolution.is_thorough:  # A present choice that beats the scan has placed its own cell's jump well enough.
        ends, top = cells.ends[:, np.arange(len(cells.row)), dim[cells.row]], samples.best_choice[cells.row, 0]
        cells = cells.only((top <= ends[0]) | (ends[1] <= top))
    rounds = TO_LAST_DIGITS if resolution.is_thorough and not resolution.is_sparse else _QUICK_ROUNDS
    return _best_jumps(problem, points, dim, cells, samples.best_value, NEAR, rounds)


def jumps_about_top(
    problem: Problem, points: np.ndarray, dim: np.ndarray, samples: Samples, resolution: Resolution
) -> Jumps:
    cells = _cells_about_top(problem, with_choice(points, dim[:, None], samples.best_choice), dim, resolution)
    return _best_jumps(problem, points, dim, cells, samples.best_value, SAME, TO_LAST_DIGITS)


def ends_at_jump(brackets: Peaks, jumps: Jumps) -> np.ndarray:
    """Which peaks rise all the way to a jump, which is then their top."""
    bracket, jump = pairs(brackets.row, jumps.row)
    is_within = (brackets.left[bracket] <= jumps.choice[jump]) & (jumps.choice[jump] <= brackets.right[bracket])
    return np.bincount(bracket, is_within & jumps.is_edge[jump], len(brackets.row)) > 0


def with_jumps(problem: Problem, points: np.ndarray, dim: np.ndarray, samples: Samples, jumps: Jumps) -> Samples:
    """With those that beat the best of the samples."""
    rounding = problem.rounding(points, problem.owner[dim], samples.best_value)
    jumps = jumps.only(jumps.height > (samples.best_value + rounding)[jumps.row])
    if len(jumps.row) and len(points) == 1 and not problem.leaders:
        _log.debug("Top at %.9g, by narrowing a jump in the later answers.", jumps.choice[0])
    stands = ~np.isin(np.arange(len(points)), jumps.row)
    samples = samples._replace(ties_matter=samples.ties_matter & stands, is_single_peak=samples.is_single_peak & stands)
    samples = samples.with_tops(jumps.row, jumps.choice[:, None], jumps.height, rounding)
    is_unsearched = jumps.untried > samples.best_value + rounding
    return samples._replace(status=samples.status | flagged(is_unsearched, Status.UNSEARCHED))


def steep_cells(
    problem: Problem, points: np.ndarray, dim: np.ndarray, answers: np.ndarray, resolution: Resolution
) -> Cells:
    """Between ascending ticks [n, m, d], where the answer changes much faster than in the cell to one side.

    That is also so beside every kink, so a quick search asks for both sides.
    """
    ticks = answers[np.arange(len(points)), :, dim]
    slopes = _changes(problem, points, answers) / np.diff(ticks, axis=1)  # NaN where a short line has been padded.
    padded, either = (
        np.pad(slopes, ((0, 0), (1, 1)), constant_values=np.nan),
        np.fmin if resolution.is_thorough else np.fmax,
    )
    rows, cells = np.nonzero(slopes > _STEEPER * either(padded[:, :-2], padded[:, 2:]))
    return Cells(rows, np.stack([answers[rows, cells], answers[rows, cells + 1]]))


def _changes(problem: Problem, points: np.ndarray, answers: np.ndarray) -> np.ndarray:
    """The largest change of a later decision from each answer [n, m, d] to the next, in step scales."""
    assert problem.later
    later = np.flatnonzero(problem.later.owner >= 0)
    units = np.where(problem.is_interval, problem.step_scale(points), 1)[:, None, later]
    return np.asarray(np.abs(np.diff(answers[..., later], axis=1) / units).max(axis=2))


def _cells_about_top(problem: Problem, tops: np.ndarray, dim: np.ndarray, resolution: Resolution) -> Cells:
    """An answer in whole units can jump more often than the scan has ticks, so it is scanned again about the top."""
    assert problem.later
    if not problem.is_interval[problem.later.owner >= 0].all():
        rows = np.arange(len(tops))
    else:
        rows = np.zeros(0, dtype=int) if resolution.is_sparse else np.flatnonzero(_is_on_jump(problem, tops, dim))
    if not len(rows):
        return Cells(rows, np.zeros((2, 0, tops.shape[1])))
    offsets = _RESCANNED_CELLS / resolution.line * np.linspace(-1, 1, min(resolution.line, _RESCAN_TICKS))
    cells = steep_cells(
        problem, tops[rows], dim[rows], _answers_about(problem, tops[rows], dim[rows], offsets), resolution
    )
    return cells._replace(row=rows[cells.row])


def _is_on_jump(problem: Problem, points: np.ndarray, dim: np.ndarray) -> np.ndarray:
    sides = _answers_about(problem, points, dim, SAME / CLEAR * np.array([-1, 1]))
    return _changes(problem, points, sides)[:, 0] > SAME


def _answers_about(problem: Problem, points: np.ndarray, dim: np.ndarray, offsets: np.ndarray) -> np.ndarray:
    """At these offsets from each point, in step scales."""
    ranges, choice = problem.ranges(points, dim[:, None]), points[np.arange(len(points)), dim, None]
    ticks = ranges.inside(choice + offsets * ranges.step_scale(choice))
    answers = problem.scan(points, dim[:, None], ticks[..., None]).answers
    assert answers is not None
    return answers


def upper_bounds(problem: Problem, dim: np.ndarray, cells: Cells) -> np.ndarray:
    """The mover's best utility from either answer, or any between them, at either end of each cell."""
    first, second = cells.ends
    every, dim = np.arange(len(cells.row)), dim[cells.row]
    mixtures = first + _MIXTURES * (second - first)
    trials = np.stack([np.where(problem.is_interval, mixtures, np.rint(mixtures))] * 2)
    trials[:, :, every, dim] = cells.ends[:, None, every, dim]
    utilities = replace(problem, later=None, constraints=None).at(trials)
    return np.asarray(utilities[:, :, every, problem.owner[dim]].max(axis=(0, 1)))


def _best_jumps(
    problem: Problem,
    points: np.ndarray,
    dim: np.ndarray,
    cells: Cells,
    best: np.ndarray,
    least_jump: float,
    rounds: int,
) -> Jumps:
    to_beat = best + problem.rounding(points, problem.owner[dim], best)
    cells = cells.only(_changes(problem, points[cells.row], cells.ends.swapaxes(0, 1))[:, 0] > least_jump)
    untried = np.full(len(points), -np.inf)
    if len(cells.row):
        bounds = upper_bounds(problem, dim, cells)
        is_among_best = ranks(cells.row, -bounds) < _MOST_JUMPS
        np.maximum.at(untried, cells.row[~is_among_best], bounds[~is_among_best])
        cells = cells.only(is_among_best & (bounds > to_beat[cells.row]))
    rows = cells.row
    tops, heights, is_edge = narrowed(problem, points[rows], dim[rows], cells.ends, to_beat[rows], least_jump, rounds)
    jumps = Jumps(rows, tops, heights, is_edge, untried)
    return jumps.only((heights > to_beat[rows]) & (ranks(rows, -heights) == 0))


def narrowed(
    problem: Problem,
    points: np.ndarray,
    dim: np.ndarray,
    ends: np.ndarray,
    to_beat: np.ndarray,
    least_jump: float,
    rounds: int,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The best choice met while closing in on the largest change in each cell, its utility, and if it is on a jump.

    A cell is given up as soon as its upper bound is no more than the utility `to_beat`.
    """
    ends, every = ends.copy(), np.arange(len(points))
    tops, heights = points[every, dim], np.full(len(points), -np.inf)

    def is_before_jump(which: np.ndarray, trials: np.ndarray) -> np.ndarray:
        seen, rows = problem.scan(points[which], dim[which, None], trials), np.arange(len(which))
        best = seen.values.argmax(axis=1)
        is_higher = seen.values[rows, best] > heights[which]
        tops[which[is_higher]] = trials[rows, best, 0][is_higher]
        heights[which[is_higher]] = seen.values[rows, best][is_higher]
        answers = np.concatenate([ends[0, which, None], seen.answers, ends[1, which, None]], axis=1)
        changes = _changes(problem, points[which], answers)
        largest = changes.argmax(axis=1)
        ends[:, which] = answers[rows, largest], answers[rows, largest + 1]
        # What shrinks with its bracket was steep, but no jump.
        is_jump = changes.max(axis=1) > np.maximum(_JUMP_SHARE * changes.sum(axis=1), least_jump)
        could_win = upper_bounds(problem, dim, Cells(which, ends[:, which])) > to_beat[which]
        return np.where((is_jump & could_win)[:, None], np.arange(trials.shape[1]) < largest[:, None], np.nan)

    sides = narrow(is_before_jump, ends[0, every, dim, None], ends[1, every, dim, None], rounds)
    reach = np.abs(np.hstack(sides) - tops[:, None]).max(axis=1, initial=0)
    return tops, heights, reach < SAME * problem.step_scale(points)[every, dim]
