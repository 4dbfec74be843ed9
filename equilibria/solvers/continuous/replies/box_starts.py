"""Where a player with several intervals climbs from: a scan of its box, its present choice, and single moves."""

from typing import NamedTuple

import numpy as np

from equilibria.numerics.peaks import by_isolation, on_lattice
from equilibria.numerics.ranges import NEAR, ranks
from equilibria.numerics.sampling import ON_DIAGONAL
from equilibria.solvers.continuous.kkt import lagrangian
from equilibria.solvers.continuous.problem import MOST_ON_LATTICE, Scanned
from equilibria.solvers.continuous.replies.box import Box, BoxStarts, Tops
from equilibria.solvers.continuous.replies.lines import each_alone
from equilibria.solvers.continuous.resolution import QUICK_PEAKS, ROUGH, Resolution, pattern_searches
from equilibria.solvers.continuous.samples import axes_of, scatter

MOST_BY_VALUES = 12  # Intervals that values alone can climb.
NUDGE = 0.02  # In step scales: enough to fall off a saddle.
_SCATTERED_CHOICES = 200
_SCATTERED_IN_STAGES = 1000  # Where each later answer makes a hill of its own.
_CLIMBS_OF_ALL_PLAYERS = 20  # From scattered choices, in a thorough check.
_LEAST_CLIMBS = 3  # Of one player, in a thorough check.
_BUDGET_LINES = ROUGH._replace(line=65)


class BoxScan(NamedTuple):
    """The present choice comes first. From `first_sample` on comes the lattice, if there is one of this `shape`."""

    choices: np.ndarray
    first_sample: int
    shape: tuple[int, ...]
    seen: Scanned
    variation: np.ndarray

    @property
    def has_single_moves(self) -> bool:
        """Whether the second choice is the present one after its best single moves."""
        return self.first_sample > 1


class Moved(NamedTuple):
    choice: np.ndarray
    height: np.ndarray
    variation: np.ndarray


def scan_box(box: Box) -> BoxScan:
    resolution = box.resolution
    samples, shape = _samples(box)
    nearby, variation = [box.present], np.zeros(len(box.points))
    if not (resolution.is_sparse and resolution.places_top):  # Otherwise the present choice is a mere filler.
        moved = single_moves(box, box.rows, box.present, line_resolution(resolution))
        nearby, variation = [box.present, moved.choice], moved.variation
    choices = np.concatenate([np.stack(nearby, axis=1), samples], axis=1)
    return BoxScan(choices, len(nearby), shape, box.scan(box.rows, choices), variation)


def line_resolution(resolution: Resolution) -> Resolution:
    """For the lines through a choice in a box."""
    climbs = resolution.is_thorough or resolution.is_sparse
    places_top = resolution.places_top and not resolution.is_sparse
    return resolution._replace(peaks=QUICK_PEAKS if climbs else 0, places_top=places_top)


def _samples(box: Box) -> tuple[np.ndarray, tuple[int, ...]]:
    """Choices [n, m, k], and their shape if they form a lattice. That is of little use under an equality."""
    problem, dims, resolution = box.problem, box.dims, box.resolution
    fits = len(dims) <= MOST_ON_LATTICE and not (problem.is_large or box.has_equality)
    if fits and (axes := axes_of(problem, box.points, dims, resolution.box)):
        shape = tuple(axis.shape[1] for axis in axes)
        places = np.indices(shape).reshape(len(shape), -1)
        return np.stack([axis[:, place] for axis, place in zip(axes, places, strict=True)], axis=-1), shape
    count = resolution.box // 4 if resolution.is_sparse else resolution.box
    count = min(count, _SCATTERED_IN_STAGES if problem.later else _SCATTERED_CHOICES)
    choices = scatter(problem, count, box.points)[..., dims]
    if box.has_equality and len(dims) <= MOST_BY_VALUES and resolution.is_thorough:
        choices = box.feasible(box.rows, choices)
    return choices, ()


def single_moves(box: Box, rows: np.ndarray, choices: np.ndarray, resolution: Resolution) -> Moved:
    """After the best move of one interval over its whole range, or of all that gain at once.

    That shows a product priced out of the market, where no slope does.
    """
    lines = each_alone(box.problem, box.at(rows, choices), box.dims, resolution)
    best = lines.best.max(axis=1)
    moved = np.where(np.arange(len(box.dims)) == lines.best.argmax(axis=1)[:, None], lines.reply, choices)
    gains = lines.best > lines.present + box.rounding(rows, best)[:, None]
    if len(several := np.flatnonzero(gains.sum(axis=1) > 1)):
        together = np.where(gains, lines.reply, choices)[several]
        values = box.values(rows[several], together[:, None])[:, 0]
        is_better = values > best[several]
        moved[several[is_better]] = together[is_better]
        best[several[is_better]] = values[is_better]
    return Moved(moved, best, np.fmax.reduce(lines.variation, axis=1))


def about_present(box: Box, scan: BoxScan) -> BoxStarts:
    """Without a lattice to show a saddle, the present choice is nudged off it."""
    uneven = np.sin(1 + 2.4 * np.arange(len(box.dims)))  # Equal moves would keep to a symmetric saddle.
    present = box.present if scan.shape else box.ranges.inside(box.present + NUDGE * box.step_scale * uneven)
    gains = scan.seen.values[:, 1] > scan.seen.values[:, 0]
    return box.starts(box.rows, np.where(gains[:, None], scan.choices[:, 1], present), "the present choice")


def lattice_peaks(box: Box, scan: BoxScan) -> tuple[BoxStarts, np.ndarray]:
    """The highest, or the present choice where all is forbidden; and how many there are."""
    count, lattice = len(box.points), np.s_[:, scan.first_sample : scan.first_sample + np.prod(scan.shape)]
    heights, choices = scan.seen.values[lattice], scan.choices[lattice]
    rows, slots = np.nonzero(on_lattice(heights.reshape(count, *scan.shape)).reshape(count, -1))
    peaks, is_high = np.bincount(rows, minlength=count), ranks(rows, -heights[rows, slots]) < box.resolution.peaks
    starts = np.vstack([choices[rows, slots][is_high], box.present[peaks == 0]])
    return box.starts(np.append(rows[is_high], box.rows[peaks == 0]), starts, "a peak of the lattice"), peaks


def scattered_choices(box: Box, scan: BoxScan) -> BoxStarts:
    heights, choices = scan.seen.values[:, scan.first_sample :], scan.choices[:, scan.first_sample :]
    slots = _spread_over_hills(box, choices, heights)
    rows = box.rows.repeat(slots.shape[1])
    return box.starts(rows, choices[rows, slots.ravel()], "a scattered choice")


def _spread_over_hills(box: Box, choices: np.ndarray, heights: np.ndarray) -> np.ndarray:
    problem, resolution = box.problem, box.resolution
    if not resolution.is_thorough:
        return heights.argmax(axis=1)[:, None]
    most = max(_CLIMBS_OF_ALL_PLAYERS // len(problem.movers), _LEAST_CLIMBS) if problem.is_cheap else _LEAST_CLIMBS
    most = min(most, 5 * resolution.peaks // 2) - 1  # One more climb is from the present choice.
    if problem.later:
        most = min(max(most, pattern_searches(problem)), choices.shape[1])
        scaled = choices / box.step_scale[:, None]
        return np.array([by_isolation(*row)[:most] for row in zip(scaled, heights, strict=True)])
    # The best choices lie on one hill, so every other start is simply the next in sequence.
    slots = np.argsort(-heights, axis=1, kind="stable")[:, :most]
    slots[:, 1::2] = ON_DIAGONAL + np.arange(most // 2)
    return slots


def budget_shifts(box: Box, best: Tops) -> BoxStarts:
    """The single moves that would pay most at the constraints' multipliers, though they pay only if others follow."""
    rows, starts = [], []
    for row, top, multipliers in zip(best.row.tolist(), best.choice, best.multipliers, strict=True):
        point = box.at(np.array([row]), top[None])
        lines = each_alone(lagrangian(box.problem, multipliers), point, box.dims, _BUDGET_LINES)
        [reply], [gains] = lines.reply, lines.best - lines.present
        distances = np.abs(reply - top) / box.step_scale[row]
        is_wanted = (gains > 0) & (distances > NUDGE) & (distances < 1 / NEAR)
        moves = np.argsort(-gains, kind="stable")
        moves = moves[is_wanted[moves]][: box.resolution.peaks // 2]
        rows.append(np.full(len(moves), row))
        starts.append(np.where(np.arange(len(top)) == moves[:, None], reply, top))
    return box.starts(np.concatenate(rows), np.vstack(starts), "a shift of the budget")
