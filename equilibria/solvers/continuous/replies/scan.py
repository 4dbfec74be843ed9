"""One player's utility along one of its intervals, for many points at once, and the peaks that this shows."""

from typing import NamedTuple

import numpy as np

from equilibria.numerics.peaks import Peaks, peaks
from equilibria.numerics.ranges import EXACT, SAME, Ranges, last_digit
from equilibria.solvers.continuous.problem import Problem, Scanned
from equilibria.solvers.continuous.resolution import Resolution
from equilibria.solvers.continuous.samples import lines_of

# Moves from the present choice, in step scales. The first pair also measures how much its utility varies.
_LADDER = np.outer(0.1 ** np.arange(1, 13), [-1, 1]).ravel()
_MATCHED_RIVALS = [0, 1, -2, -1]  # Of many rivals' values, the two lowest and the two highest.
_ROUNDINGS_OF_A_PEAK = 4  # A peak no higher than this above the present choice is that choice's own.


class LineScan(NamedTuple):
    """The present choice comes first, then others near it, and from `first_tick` on the whole range, ascending."""

    choices: np.ndarray
    first_tick: int
    seen: Scanned
    ranges: Ranges
    step_scale: np.ndarray
    rounding: np.ndarray  # Of the best value.

    @property
    def values(self) -> np.ndarray:
        return self.seen.values

    @property
    def present(self) -> np.ndarray:
        return self.choices[:, 0]

    @property
    def variation(self) -> np.ndarray:
        """On the lesser side, so that a cliff beside the point does not count. A bound leaves only one side."""
        if self.first_tick == 1:
            return np.zeros(len(self.choices))
        moves = (self.choices[:, 1:3] - self.choices[:, :1]) / self.step_scale[:, None]
        changes = np.abs(self.values[:, 1:3] - self.values[:, :1]) / moves**2
        return np.asarray(np.fmin(changes[:, 0], changes[:, 1]))


def scan_line(problem: Problem, points: np.ndarray, dim: np.ndarray, resolution: Resolution) -> LineScan:
    """Each of the points [n, d] moves along its own `dim` [n]."""
    dims, present = dim[:, None], points[np.arange(len(points)), dim][:, None]
    ranges = problem.ranges(points, dims)
    step_scale = ranges.step_scale(present)
    nearby = [present, present + step_scale * _ladder(resolution)]
    ticks = lines_of(problem, points, dim, resolution.line, resolution.rungs)
    if resolution.closes_in:
        nearby.append(_beside_rivals(problem, points, step_scale))
    elif problem.matched:
        ticks = np.sort(np.hstack([ticks, ranges.inside(points[:, problem.matched])]), axis=1)
    choices = np.hstack([ranges.inside(np.hstack(nearby)), ticks])
    seen = problem.scan(points, dims, choices[..., None])
    rounding = problem.rounding(points, problem.owner[dim], seen.values.max(axis=1))
    return LineScan(choices, choices.shape[1] - ticks.shape[1], seen, ranges, step_scale[:, 0], rounding)


def _ladder(resolution: Resolution) -> np.ndarray:
    if resolution.closes_in:
        return _LADDER
    is_judged = resolution.is_thorough and not resolution.places_top  # A verdict needs the variation.
    return _LADDER[: 2 if is_judged or not resolution.is_sparse else 0]


def _beside_rivals(problem: Problem, points: np.ndarray, step_scale: np.ndarray) -> np.ndarray:
    """Payoffs jump where a rival's value is matched or just passed."""
    values = points[:, problem.is_interval]
    if values.shape[1] > len(_MATCHED_RIVALS):
        values = np.partition(values, _MATCHED_RIVALS, axis=1)[:, _MATCHED_RIVALS]
    hair = last_digit(values, step_scale)
    return np.concatenate([values, values - hair, values + hair], axis=1)


def bracket_maxima(scan: LineScan, resolution: Resolution) -> Peaks:
    """The scan's peaks and plateaus, each between the samples beside it."""
    ticks, rounding = np.s_[:, scan.first_tick :], scan.rounding[:, None]
    found = peaks(scan.choices[ticks], scan.values[ticks], rounding)
    if not resolution.closes_in:
        return found
    # Sorting is dear, so the samples about the present choice join the scan only where they may tell something.
    gains_nearby = scan.values[:, : scan.first_tick].max(axis=1) > scan.values[:, 0] + scan.rounding
    rows = np.flatnonzero(gains_nearby | resolution.places_top)
    if not len(rows):
        return found
    order = rows[:, None], scan.choices[rows].argsort(axis=1, kind="stable")
    again = peaks(scan.choices[order], scan.values[order], rounding[rows])
    return found.only(~np.isin(found.row, rows)).joined(again._replace(row=rows[again.row]))


def resolved_losers(scan: LineScan, found: Peaks, width: float) -> np.ndarray:
    """The peaks that a ladder has placed within this many step scales, as on a bound, and that are too low to win."""
    is_resolved = found.right - found.left < width * scan.step_scale[found.row]
    loses = found.height + found.rise + found.fall < (scan.values.max(axis=1) - scan.rounding)[found.row]
    return np.asarray(is_resolved & loses)


def holds_present(scan: LineScan, found: Peaks, resolution: Resolution) -> np.ndarray:
    """Which peaks the present choice stands on top of. In a subgame that is being answered, it is a mere filler."""
    if resolution.places_top and resolution.is_sparse:
        return np.zeros(len(found.row), dtype=bool)
    present = scan.present[found.row]
    is_within = (found.left <= present) & (present <= found.right)
    is_as_high = found.height <= (scan.values[:, 0] + _ROUNDINGS_OF_A_PEAK * scan.rounding)[found.row]
    return (is_within & is_as_high) | (np.abs(found.middle - present) < EXACT * scan.step_scale[found.row])


def has_single_peak(scan: LineScan, found: Peaks, is_present: np.ndarray, resolution: Resolution) -> np.ndarray:
    """Whether there is just one or, in a check, none but the present choice's."""
    count = len(scan.choices)
    if resolution.places_top:
        return np.bincount(found.row, minlength=count) <= 1
    is_apart = np.abs(found.middle - scan.present[found.row]) > SAME * scan.step_scale[found.row]
    return np.bincount(found.row[is_apart & ~is_present], minlength=count) == 0
