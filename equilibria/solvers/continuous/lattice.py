"""Where best replies cross on a lattice, in each of a batch of games.

A cell is a *crossing* if, for every decision, some corner's best reply lies at or above it and some corner's at or
below. That holds at stable and unstable equilibria alike, however steep the replies are.

Cost: one utility for each point of the lattice.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from equilibria.game.columns import Values
from equilibria.numerics.differences import derivatives, top_of_curve
from equilibria.numerics.ranges import runs
from equilibria.solvers.continuous.pipeline import Source, Starts, together
from equilibria.solvers.continuous.problem import Problem
from equilibria.solvers.continuous.samples import far_apart

FINE_ENOUGH = 17  # Ticks on each axis, from which a lattice needs no scattered starts beside it.
_SOLE_REACH = 3  # Cells about a sole crossing, within which all the crossing cells lie.
_STRAIGHT = 3  # There, the gap between two reply curves may grow so many times as fast in one cell as in another.
_SMALL_REGRET = 0.1  # The quantile of a player's regrets that is its unit.
_SAMPLED_REGRETS = 1000


class Lattice(NamedTuple):
    """
    Attributes:
        ticks: Each game's values [games, m] of each decision that has an owner.
        utilities: With an axis for each such decision. Of many games, only those of the last few are kept.
        crossings: The centres of the cells that may hold an equilibrium, game by game.
        sole: Where one or two movers' replies seem to cross just once, a close estimate of that point; else NaN.
        is_straight: Whether they are also nearly straight there, so that no cell hides further crossings.
    """

    ticks: Sequence[np.ndarray]
    utilities: Values
    crossings: Starts
    sole: np.ndarray
    is_straight: np.ndarray

    def starts(self, is_trusted: np.ndarray | bool = True) -> Starts:
        """The crossings, with a `sole` one that is trusted in place of all of its game's."""
        crossings, game = self.crossings, self.crossings.game
        if not crossings.size:
            return crossings
        is_first, is_sole = np.diff(game, prepend=-1) > 0, (~np.isnan(self.sole[:, 0]) & is_trusted)[game]
        highest = np.maximum.reduceat(crossings.upper_bound, np.flatnonzero(is_first))[is_first.cumsum() - 1]
        points = np.where(is_sole[:, None], self.sole[game], crossings.points)
        upper_bound = np.where(is_sole, highest, crossings.upper_bound)
        return crossings._replace(points=points, upper_bound=upper_bound).only(is_first | ~is_sole)


def grid_search(problem: Problem, games: np.ndarray, ticks: Sequence[np.ndarray]) -> Lattice:
    sole, is_straight, parts = np.full(games.shape, np.nan), np.zeros(len(games), dtype=bool), []
    has_curves = len(ticks) == len(problem.variables) == len(problem.movers) <= 2
    for run in runs(len(games), math.prod(axis.shape[1] for axis in ticks) * (1 + len(problem.owner) // 2)):
        axes = [axis[run] for axis in ticks]
        utilities = _utilities(problem, games[run], axes)
        crossings = _crossings(problem, games[run], axes, utilities)
        if has_curves:
            sole[run], is_straight[run] = _sole_crossing(problem, games[run], axes, utilities, crossings)
        parts.append(crossings._replace(game=crossings.game + run.start))
    return Lattice(ticks, utilities, together(*parts), sole, is_straight)


def _utilities(problem: Problem, games: np.ndarray, ticks: Sequence[np.ndarray]) -> Values:
    """With an axis for each decision that has an owner, and the games along the last."""
    columns = list(np.ascontiguousarray(games.T).reshape(games.shape[1], *[1] * len(ticks), -1))
    for axis, dim in enumerate(problem.owned.tolist()):
        shape = (1,) * axis + (-1,) + (1,) * (len(ticks) - axis - 1) + (len(games),)
        columns[dim] = np.ascontiguousarray(ticks[axis].T).reshape(shape)
    return problem.utilities(columns)


def _crossings(problem: Problem, games: np.ndarray, ticks: Sequence[np.ndarray], utilities: Values) -> Starts:
    is_possible, is_spanned = np.array(True), problem.is_variable[problem.owned]
    for axis in range(len(ticks)):
        for side in _sides_of_replies(problem, games, utilities, axis):
            is_possible = is_possible & _at_corners(side, is_spanned)
    game, *places = np.nonzero(np.moveaxis(is_possible, -1, 0))
    points, cells = games[game], np.zeros((len(game), games.shape[1]))
    for dim, values, place, span in zip(problem.owned, ticks, places, is_spanned.tolist(), strict=True):
        cells[:, dim] = values[game, place + span] - values[game, place]
        points[:, dim] = values[game, place] + cells[:, dim] / 2
    starts = Starts.at(points, Source.A_CROSSING_OF_BEST_REPLIES, cells, game)
    if problem.leaders:
        starts = starts._replace(upper_bound=_at_corners(problem.leaders_utility(utilities), is_spanned)[*places, game])
    return starts.only(cells[:, problem.variables].min(axis=1, initial=1) > 0)


def _sides_of_replies(problem: Problem, games: np.ndarray, utilities: Values, axis: int) -> list[np.ndarray]:
    """Whether a best reply lies at or above each point on this axis, and at or below; if it is finite, at it."""
    owners = problem.owner[problem.owned].tolist()
    player = owners[axis]
    others = tuple(other for other, owner in enumerate(owners) if owner == player and other != axis)
    utility = utilities[player].max(axis=others, keepdims=True) if others else utilities[player]
    best = utility.max(axis=axis, keepdims=True)
    is_best = utility >= np.where(best > -np.inf, best - problem.rounding(games, player, best), np.inf)
    if not problem.is_variable[problem.owned[axis]]:
        return [is_best]
    upward = np.arange(1, utility.shape[axis] + 1, dtype=np.int16).reshape(-1, *[1] * (len(owners) - axis))
    return [order <= (is_best * order).max(axis=axis, keepdims=True) for order in (upward, upward[::-1])]


def _at_corners(values: np.ndarray, is_spanned: np.ndarray) -> np.ndarray:
    """The greatest value at the corners of each cell."""
    for axis in np.flatnonzero(is_spanned).tolist():
        if values.shape[axis] > 1:
            before = (slice(None),) * axis
            values = np.maximum(values[(*before, slice(1, None))], values[(*before, slice(-1))])
    return values


def _sole_crossing(
    problem: Problem, games: np.ndarray, ticks: list[np.ndarray], utilities: Values, crossings: Starts
) -> tuple[np.ndarray, np.ndarray]:
    """Where the curves of best replies cross, if all the crossing cells lie by it; and whether they are straight."""
    first, *second = (utilities[player] for player in problem.owner[problem.variables])
    places, slopes = [_tops(first)], np.ones((2, len(games)))
    if second:
        places, slopes = _meeting(places[0], _tops(second[0].swapaxes(0, 1)))
    points = games.copy()
    points[:, problem.variables] = np.transpose(
        [_between(*pair) for pair in zip((t.T for t in ticks), places, strict=True)]
    )
    is_far = np.abs(crossings.points - points[crossings.game]) > _SOLE_REACH * crossings.cells
    far_cells = np.bincount(crossings.game, is_far[:, problem.variables].any(axis=1), len(games))
    is_sole = (slopes[0] > 0) & (np.bincount(crossings.game, minlength=len(games)) > 0) & (far_cells == 0)
    return np.where(is_sole[:, None], points, np.nan), is_sole & (_STRAIGHT * slopes[0] > slopes[1])


def _meeting(first: np.ndarray, second: np.ndarray) -> tuple[list[np.ndarray], np.ndarray]:
    """Where two reply curves meet, in places on the lattice, and the least and greatest slope of the gap nearby."""
    every, steps = np.arange(first.shape[1]), np.arange(len(second))[:, None]
    gaps = steps - _between(first, second)
    cell = np.maximum((gaps >= 0).argmax(axis=0) - 1, 0)
    before, after = gaps[cell, every], gaps[cell + 1, every]
    place = cell + np.where(before < 0, before / (before - after), 0)
    slopes, is_near = np.diff(gaps, axis=0), np.abs(steps[1:] - cell) <= _SOLE_REACH
    extremes = slopes.min(axis=0, where=is_near, initial=np.inf), slopes.max(axis=0, where=is_near, initial=0)
    return [place, _between(second, place)], np.array(extremes)


def _between(table: np.ndarray, place: np.ndarray) -> np.ndarray:
    """Linear interpolation in each column."""
    lower, every = np.minimum(place.astype(int), len(table) - 2), np.arange(table.shape[1])
    return np.asarray(table[lower, every] + (place - lower) * (table[lower + 1, every] - table[lower, every]))


def _tops(values: np.ndarray) -> np.ndarray:
    """Along the first axis, the place of the top of the curve through the highest value and those about it."""
    highest = values.argmax(axis=0)
    middle = np.minimum(np.maximum(highest, 2), len(values) - 3)
    top = middle + top_of_curve(derivatives(np.take_along_axis(values, np.add.outer(np.arange(-2, 3), middle), axis=0)))
    return np.where(np.abs(top - highest) <= 1, np.minimum(np.maximum(top, 0), len(values) - 1), highest)


def least_regret(problem: Problem, lattice: Lattice, most: int) -> Starts:
    """One game's points whose regret is no larger than any neighbour's: they show jumps, and peaks that nearly tie."""
    regret = nearby = _total_regret(problem, lattice.utilities)
    for axis in np.flatnonzero(problem.is_variable[problem.owned]):
        index = np.arange(regret.shape[axis])
        nearby = np.minimum.reduce([np.take(nearby, index + step, axis=axis, mode="clip") for step in (-1, 0, 1)])
    places = np.nonzero((regret <= nearby) & (regret < np.inf))
    order = np.argsort(regret[places], kind="stable")
    points = np.tile(problem.origin, (len(order), 1))
    cells = 0 * points
    for dim, [values], place in zip(problem.owned, lattice.ticks, places, strict=False):
        points[:, dim] = values[place[order]]
        cells[:, dim] = np.gradient(values)[place[order]] if problem.is_variable[dim] else 0
    # Points without regret may fill a whole region; sample it, and leave room for the rest.
    without = int((regret[places] == 0).sum())
    kept = [*far_apart(problem, points[:without], most), *range(without, min(without + most, len(points)))]
    return Starts.at(points, Source.A_POINT_OF_LEAST_REGRET, cells).only(kept)


def _total_regret(problem: Problem, utilities: Values) -> np.ndarray:
    total = np.zeros(utilities[0].shape)
    for player in problem.movers:
        axes = tuple(np.flatnonzero(problem.owner[problem.owned] == player))
        regret = utilities[player].max(axis=axes, keepdims=True) - utilities[player]
        real = regret[(regret > 0) & (regret < np.inf)]
        unit = np.quantile(real[:: 1 + len(real) // _SAMPLED_REGRETS], _SMALL_REGRET) if len(real) else 1
        total += np.where(regret < np.inf, regret / unit, np.inf)
    return total
