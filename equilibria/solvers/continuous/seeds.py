"""Where to look: the cells of a lattice in which the players' best replies may cross.

A cell is kept if, for every decision, some corner's best reply lies at or above it and some corner's
at or below. That holds at stable and unstable equilibria alike, however steep the replies are.
"""

from collections.abc import Sequence

import numpy as np

from equilibria.solvers.continuous.landscape import Landscape


def lattice_ticks(land: Landscape, budget: int) -> list[np.ndarray] | None:
    """The finest lattice of about `budget` points, or None if the game has too many decisions for one."""
    if land.dimensions > 16:
        return None
    sizes = np.where(land.is_free, np.inf, land.high + 1)
    for count in (2049, 1025, 513, 257, 129, 65, 41, 33, 25, 17, 13, 9, 7, 5):
        if np.minimum(sizes, count).prod() <= budget:
            return [land.ticks(dim, count, ladders=count >= 25) for dim in range(land.dimensions)]
    return None


def crossings(land: Landscape, ticks: Sequence[np.ndarray], utilities: list[np.ndarray]) -> np.ndarray:
    """The centres of the cells that may hold an equilibrium."""
    possible = np.array(True)
    for dim, player in enumerate(land.owner):
        others = tuple(k for k, owner in enumerate(land.owner) if owner == player and k != dim)
        utility = utilities[player].max(axis=others, keepdims=True) if others else utilities[player]
        best = utility.max(axis=dim, keepdims=True)
        tied = (utility >= best - land.noise(player, best)) & (best > -np.inf)
        sides = [tied]
        if land.is_free[dim]:
            below = np.logical_or.accumulate(tied, axis=dim)
            sides = [below, np.flip(np.logical_or.accumulate(np.flip(tied, dim), axis=dim), dim)]
        for side in sides:
            possible = possible & _any_corner(side, land.free)
    centres = [(t[1:] + t[:-1]) / 2 if free else t for t, free in zip(ticks, land.is_free, strict=True)]
    return np.array([centre[index] for centre, index in zip(centres, np.nonzero(possible), strict=True)]).T


def sole_crossing(land: Landscape, utilities: list[np.ndarray], cells: np.ndarray) -> np.ndarray | None:
    """Where the best replies of one or two players, drawn through an even lattice, cross among the cells.

    None unless they close in on each other all the way there and draw apart all the way after.
    """
    last = len(utilities[0]) - 1
    first = _peak_positions(utilities[0].reshape(last + 1, -1))
    if land.players == 1:
        return land.low + land.width * first / last
    second, steps = _peak_positions(utilities[1].T), np.arange(last + 1)
    columns = (cells[:, 0] - land.low[0]) * (last / land.width[0])
    near = steps[max(int(columns.min()) - 1, 0) : int(columns.max()) + 3]
    misses = near - np.interp(second[near], steps, first)
    misses = misses if misses[-1] > 0 else -misses
    if not (misses[0] < 0 and (misses[1:] > misses[:-1]).all()):
        return None
    column = np.interp(0, misses, near)
    return land.low + land.width * np.array([column, np.interp(column, steps, second)]) / last


def _peak_positions(values: np.ndarray) -> np.ndarray:
    """For each column, the top of the parabola through its highest row and the two beside it."""
    rows = np.minimum(np.maximum(values.argmax(axis=0), 1), len(values) - 2)
    before, at, after = values[rows + np.array([[-1], [0], [1]]), np.arange(values.shape[1])]
    with np.errstate(all="ignore"):
        shift = (after - before) / (4 * at - 2 * (before + after))
    return rows + np.where(np.abs(shift) <= 1, shift, 0)


def _any_corner(mask: np.ndarray, axes: np.ndarray) -> np.ndarray:
    for axis in axes:
        if mask.shape[axis] > 1:
            whole = (slice(None),) * axis
            mask = mask[(*whole, slice(1, None))] | mask[(*whole, slice(-1))]
    return mask


def least_regret(land: Landscape, ticks: Sequence[np.ndarray], utilities: list[np.ndarray], most: int) -> np.ndarray:
    """The lattice points whose total regret is no larger than any neighbour's, best first."""
    total = np.zeros(utilities[0].shape)
    with np.errstate(invalid="ignore"):
        for player, utility in enumerate(utilities):
            best = utility.max(axis=tuple(np.flatnonzero(land.owner == player)), keepdims=True)
            total += np.where(utility > -np.inf, (best - utility) / (land.span[player] or 1), np.inf)
    nearby = total
    for axis in land.free:
        index = np.arange(total.shape[axis])
        shifted = (np.take(nearby, index + step, axis=axis, mode="clip") for step in (-1, 1))
        nearby = np.minimum(nearby, np.minimum(*shifted))
    index_of = np.nonzero((total <= nearby) & (total < np.inf))
    points = np.array([tick[index] for tick, index in zip(ticks, index_of, strict=True)]).T
    regrets = total[index_of]
    order = np.argsort(regrets, kind="stable")
    # Ties for the lowest regret may be a whole region; sample it, and leave room for the rest.
    lowest = int((regrets <= regrets.min(initial=np.inf)).sum())
    return np.vstack([far_apart(land, points[order[:lowest]], most), points[order[lowest:][: most // 2]]])


def far_apart(land: Landscape, points: np.ndarray, most: int, gap: float = 0) -> np.ndarray:
    """Up to `most` of the points, each as far as possible from those before it, and more than `gap`."""
    return points[far_apart_rows(land, points, most, gap)]


def far_apart_rows(land: Landscape, points: np.ndarray, most: int, gap: float = 0) -> list[int]:
    chosen: list[int] = []
    nearest = np.full(len(points), np.inf)
    while len(chosen) < most and nearest.max(initial=0) > gap:
        chosen.append(int(nearest.argmax()))
        nearest = np.minimum(nearest, land.distance(points, points[chosen[-1]]))
    return chosen
