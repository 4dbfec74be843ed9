"""Where a search for equilibria sets out: lattices of growing size, scattered points, and points where jumps lie."""

from typing import NamedTuple

import numpy as np

from equilibria.numerics.climb import Hills, climb
from equilibria.numerics.differences import stencil_size
from equilibria.numerics.peaks import peaks
from equilibria.numerics.ranges import NEAR, pairs, ranks
from equilibria.numerics.sampling import ON_DIAGONAL
from equilibria.solvers.continuous.fixed_point import take_turns
from equilibria.solvers.continuous.kkt import ROUNDS_FROM_NEARBY, solve_kkt
from equilibria.solvers.continuous.lattice import FINE_ENOUGH, Lattice, grid_search, least_regret
from equilibria.solvers.continuous.pipeline import Source, Starts, together
from equilibria.solvers.continuous.problem import PRECISION, SINGLE_CALL_COST, Problem
from equilibria.solvers.continuous.replies.best import best_replies
from equilibria.solvers.continuous.replies.lines import each_alone
from equilibria.solvers.continuous.resolution import GLANCE, ROUGH, Resolution
from equilibria.solvers.continuous.samples import axes_of, far_apart, lines_of, scatter, ticks_of


class Level(NamedTuple):
    lattice: int  # Its points.
    starts: int


_CHEAP_LEVELS = Level(17_000, 48), Level(70_000, 96), Level(70_000, 192)
_DEAR_LEVELS = Level(4300, 12), Level(4300, 24), Level(17_000, 48)
_LEVELS_WITHOUT_LATTICE = 4
_FIRST_TICKS = 33  # On each axis, with one or two intervals.
_MOST_ON_FIRST_LATTICE = 4  # Intervals.
_FIRST_WORK_IN_STAGES = 10_000  # Evaluations behind the first lattice, where later stages answer,
_NEXT_WORK_IN_STAGES = 200_000  # and behind the next, which doubles with each level.
_LEAST_FIRST_IN_STAGES = 11**2
_LEAST_NEXT_IN_STAGES = 13**2
_NEWTON_WORK = 40_000  # Utilities in one of Newton's steps from all the starts of a level.
_STARTS_WITHOUT_LATTICE = 6  # In one level, but no more than have
_VARIABLES_WITHOUT_LATTICE = 100  # so many variables together.
_TURNED_STARTS = 6
_SMALL_LATTICES = (5, 7, 9, 13)
_DIAGONAL_TOPS = 3
_STEEP = 1.25  # Regret that falls to zero between two ticks is at least so many times as large at the next.


def level_count(problem: Problem) -> int:
    return len(_CHEAP_LEVELS) if problem.has_lattices else _LEVELS_WITHOUT_LATTICE


def _levels(problem: Problem) -> tuple[Level, ...]:
    return _CHEAP_LEVELS if problem.is_cheap else _DEAR_LEVELS


def first_lattice(problem: Problem, games: np.ndarray) -> Lattice | None:
    """A coarse one. With over two intervals it is also that of the next level."""
    if not problem.has_lattices or len(problem.variables) > _MOST_ON_FIRST_LATTICE:
        return None
    size = _FIRST_TICKS ** min(len(problem.owned), 2) if len(problem.variables) <= 2 else _levels(problem)[0].lattice
    if problem.later:
        size = min(size, max(int(_FIRST_WORK_IN_STAGES / problem.cost), _LEAST_FIRST_IN_STAGES))
    ticks = axes_of(problem, games, problem.owned, size)
    return grid_search(problem, games, ticks) if ticks else None


def next_lattice(problem: Problem, level: int, last: Lattice | None) -> Lattice | None:
    if not problem.has_lattices:
        return None
    size = _levels(problem)[level].lattice
    if problem.later:
        size = min(size, max(int(_NEXT_WORK_IN_STAGES * 2**level / problem.cost), _LEAST_NEXT_IN_STAGES))
    if not (ticks := axes_of(problem, problem.origin[None], problem.owned, size)):
        return None
    if last and all(map(np.array_equal, ticks, last.ticks)):
        return last
    return grid_search(problem, problem.origin[None], ticks)


def _affordable_starts(problem: Problem) -> int:
    return max(2, _NEWTON_WORK // stencil_size(len(problem.variables)))


def on_lattice(problem: Problem, level: int, lattice: Lattice) -> Starts:
    """Its points of least regret, and a spread of its crossings."""
    count, crossings = _levels(problem)[level].starts, lattice.crossings
    spread = far_apart(problem, crossings.points, min(2 * count, _affordable_starts(problem)))
    return together(least_regret(problem, lattice, count // 4), crossings.only(spread))


def is_fine(problem: Problem, lattice: Lattice) -> bool:
    is_variable = problem.is_variable[problem.owned]
    return all(
        axis.shape[1] >= FINE_ENOUGH for axis, is_axis in zip(lattice.ticks, is_variable, strict=True) if is_axis
    )


def scattered(problem: Problem, level: int) -> Starts:
    """New ones at each level. Some first take best replies, which lead off a plateau, where slopes say nothing."""
    if not problem.has_lattices:
        return _scattered_for_newton(problem, level)
    counts = [min(each.starts, _affordable_starts(problem)) for each in _levels(problem)[: level + 1]]
    points = scatter(problem, sum(counts))[-counts[-1] :]
    turned = take_turns(problem, take_turns(problem, points[:: 1 + len(points) // _TURNED_STARTS]))
    return together(Starts.at(turned, Source.REPLIES_TO_A_SCATTERED_POINT), Starts.at(points, Source.A_SCATTERED_POINT))


def _scattered_for_newton(problem: Problem, level: int) -> Starts:
    count = min(max(_VARIABLES_WITHOUT_LATTICE // len(problem.variables), 1), _STARTS_WITHOUT_LATTICE)
    if len(problem.owned) > len(problem.variables):
        count *= 2
    # The diagonal comes first among scattered points, and symmetric starts soon tell nothing new.
    points = scatter(problem, _LEVELS_WITHOUT_LATTICE * count + ON_DIAGONAL)
    points = np.delete(points, np.s_[1 + min(count // 3, 2) : ON_DIAGONAL], axis=0)
    points = points[1 + level * count :][:count]
    return Starts.at(np.vstack([replied(problem, points[::2]), points[1::2]]), Source.A_SCATTERED_POINT)


def round_points(problem: Problem) -> Starts:
    """The points of least regret on some small lattices. Among jumps, an equilibrium is often at such fractions."""
    game, found = problem.origin[None], [problem.origin[None][:0]]
    for count in _SMALL_LATTICES:
        if count ** len(problem.owned) * max(problem.cost / SINGLE_CALL_COST, 1) <= _levels(problem)[-1].lattice:
            ticks = [lines_of(problem, game, dim, count) for dim in problem.owned.tolist()]
            found.append(least_regret(problem, grid_search(problem, game, ticks), count).points)
    return Starts.at(np.vstack(found), Source.A_ROUND_FRACTION)


def replied(problem: Problem, points: np.ndarray, resolution: Resolution = ROUGH) -> np.ndarray:
    """Each interval at its best alone, if that is within a step scale of the origin."""
    moved = points.copy()
    moved[:, problem.variables] = each_alone(problem.unconstrained, points, problem.variables, resolution).reply
    return np.where(np.abs(moved - problem.by_set(problem.origin, points)) <= problem.step_scale(points), moved, points)


def on_other_peaks(problem: Problem, points: np.ndarray, resolution: Resolution) -> tuple[np.ndarray, np.ndarray]:
    """Starts where one or two decisions of these equilibria have changed peaks, and which equilibrium each is from.

    So a firm enters or leaves a market, or takes another's place, in a cell too small for a lattice to show.
    """
    source, dim = np.arange(len(points)).repeat(len(problem.variables)), np.tile(problem.variables, len(points))
    choices = lines_of(problem, points[source], dim, resolution.line, resolution.rungs)
    values = problem.along(points[source], dim[:, None], choices[..., None])
    found = peaks(choices, values, problem.rounding(points[source], problem.owner[dim], values.max(axis=1))[:, None])
    present = points[source, dim][found.row]
    found = found.only((present < found.left) | (found.right < present))
    found = found.only(ranks(found.row, -found.height) < resolution.peaks)
    changes = np.array(pairs(source[found.row], source[found.row]))
    changes = changes[:, changes[0] <= changes[1]]
    source, dim = source[found.row][changes[0]], dim[found.row]
    starts = points[source]
    starts[np.arange(len(source)), dim[changes]] = found.middle[changes]
    return starts, source


def dropping_out(problem: Problem, points: np.ndarray) -> Starts:
    """Each of these equilibria with one interval held as near to zero as it can be, once the others have adjusted."""
    parts = [points[:0]]
    for dim in problem.variables.tolist():
        held = points[points[:, dim] != problem.origin[dim]]
        held[:, dim] = problem.origin[dim]
        reached = solve_kkt(problem, held, problem.variables[problem.variables != dim], ROUNDS_FROM_NEARBY)
        parts.append(reached.x[reached.converged])
    moved = np.vstack(parts)
    return Starts.at(moved[far_apart(problem, moved, _levels(problem)[-1].starts, NEAR)], Source.ONE_DROPPING_OUT)


def on_the_diagonal(problem: Problem) -> np.ndarray:
    """The points of least regret among those where all intervals take one value, as prices do in a price war.

    A best reply there is always one step further, so regret is lowered directly.
    """
    variables, middle = problem.variables, scatter(problem, 1)
    low, high, scale = problem.low[variables].max(), problem.high[variables].min(), problem.scaling.play[variables[0]]
    if low >= high or not 1 < len(variables) == len(set(problem.owner[variables])):
        return middle[:0]

    def all_at(values: np.ndarray) -> np.ndarray:
        return np.where(problem.is_variable, values.reshape(-1, 1), middle)

    def negated_regret(_: np.ndarray, values: np.ndarray) -> np.ndarray:
        replies = best_replies(problem, all_at(values), problem.movers, GLANCE._replace(line=9))
        return np.nan_to_num((replies.present - replies.best).sum(axis=1), nan=-np.inf).reshape(values.shape[:2])

    count = 129 if scale < problem.width[variables[0]] else FINE_ENOUGH
    values = np.unique(np.clip(ticks_of(problem, variables[0], count), low, high))
    if not len(tops := _steep_tops(negated_regret(values, values[None, :, None])[0])):
        return middle[:0]
    ones = np.ones((len(tops), 1))
    hills = Hills(negated_regret, lambda _, top: -PRECISION * top, low * ones, high * ones, scale * ones)
    return all_at(climb(hills, values[tops, None], 2 * np.gradient(values)[tops, None])[0])


def _steep_tops(heights: np.ndarray) -> np.ndarray:
    sides = np.pad(heights, 1, constant_values=-np.inf)
    tops = np.flatnonzero((heights >= sides[:-2]) & (heights > sides[2:]))[:_DIAGONAL_TOPS]
    sides = np.where(sides > -np.inf, sides, 0)
    return tops[_STEEP * heights[tops] >= np.minimum(sides[tops], sides[tops + 2])]
