"""An arena's first-order conditions, and its constraints alone, as problems for Newton's method."""

from dataclasses import replace

import numpy as np

from equilibria.game.columns import Columns, Values
from equilibria.numerics.differences import Objectives, differentiate
from equilibria.numerics.newton import Stationary, stationary
from equilibria.numerics.ranges import SAME
from equilibria.solvers.continuous.arena import Arena, picked
from equilibria.solvers.continuous.samples import scatter

ROUNDS = 30  # Of Newton's method from afar,
NEARBY = 8  # and from close by.
_TILT = 1e-5  # The weight of the favoured players' utility, by which a tie is broken.
_STARTS = 12  # From which a feasible point is sought.


def by_slopes(
    arena: Arena, starts: np.ndarray, dims: np.ndarray, rounds: int = ROUNDS, reach: np.ndarray | None = None
) -> Stationary:
    """The points where no owner of the `dims`, which are [k] or one player's [n, k], gains at the margin.

    Later stages are polished from the answers that they give at each start.
    """
    if arena.later and not arena.seeded and len(starts):
        starts, arena = arena.later.play(starts).points, arena.near
    index = np.arange(len(starts))[:, None], dims
    # An earlier mover takes differences of this answer, and so magnifies its error.
    accuracy = SAME if arena.favoured else 5 * SAME
    found, points = stationary(_objectives(arena, starts, dims), starts[index], rounds, accuracy, reach), starts.copy()
    points[index] = found.x
    return found._replace(x=points)


def _objectives(arena: Arena, points: np.ndarray, dims: np.ndarray) -> Objectives:
    constraints, owners, lone = arena.constraints, arena.owner[dims], dims.ndim > 1
    movers, owner = (owners, 0 * dims[:1].ravel()) if lone else np.unique(owners, return_inverse=True)
    binds, equal = (
        arena.binds(dims[:, 0] if lone else dims),
        constraints.equal if constraints else np.zeros(0, dtype=bool),
    )

    def values(rows: np.ndarray, probes: np.ndarray) -> np.ndarray:
        found = np.empty((1 + owner.max() + len(equal), *probes.shape[:2]))
        for run in arena.batches(len(probes), len(rows)):
            columns = arena.columns(points[rows], dims[rows] if lone else dims, probes[run].transpose(1, 0, 2))
            utilities, part = arena.unbound(columns), found[:, run].transpose(0, 2, 1)
            if lone:
                part[0] = picked(utilities, owners[rows, 0])
            elif isinstance(utilities, np.ndarray):
                part[: len(movers)] = utilities[movers]
            else:
                for place, player in enumerate(movers.tolist()):
                    part[place] = utilities[player]
            if constraints:
                excess = np.moveaxis(constraints.rows(columns), -1, 0)
                part[-len(equal) :] = np.where(binds[:, rows, None], excess, 0) if lone else excess
        return found

    def rounding(rows: np.ndarray, axes: np.ndarray, sizes: np.ndarray) -> np.ndarray:
        return arena.rounding(points[rows, None, -1:], owners[rows, :1] if lone else owners[axes], sizes)

    binding = np.ones((len(equal), dims.shape[1]), dtype=bool) if lone else binds
    return Objectives(values, arena.ranges(points, dims), owner, binding, equal, rounding, arena.step)


def normals(arena: Arena, point: np.ndarray) -> np.ndarray:
    """The slopes of the constraints' rows at one point, per length [intervals, rows]."""
    free, rows = arena.free, arena.rows(point[None])
    plain = replace(arena, payoffs=lambda columns: _nothing(arena, columns), later=None, adjusted=None)
    length = arena.length(point)[None, free]
    h = np.minimum(arena.step * length, arena.width[free] / 8)
    problem = _objectives(plain, point[None], free)
    local = differentiate(problem, np.arange(1), point[None, free], h, 0 * rows, jacobian=False)
    return np.nan_to_num(local.normals[0] * (length / h).T, posinf=0, neginf=0)


def _nothing(arena: Arena, columns: Columns) -> Values:
    return np.zeros((arena.players, *np.broadcast_shapes(*{column.shape for column in columns})))


def priced(arena: Arena, prices: np.ndarray, penalties: np.ndarray | None = None) -> Arena:
    """The arena in which the players pay for the constraints that bind them, and need not meet them.

    With `penalties`, a row's price rises by so much for each unit by which it is missed.
    """
    if (constraints := arena.constraints) is None:
        return arena

    def net(utilities: Values, columns: Columns) -> Values:
        rows = constraints.rows(columns)
        if penalties is None:
            bills = np.where(prices != 0, rows * prices, 0)
        else:
            rows = np.maximum(rows, np.where(constraints.equal, -np.inf, -prices / penalties))
            bills = rows * (prices + penalties * rows / 2)
        left = np.asarray(utilities) - np.moveaxis(bills @ constraints.binds.T, -1, 0)
        return left if left.max() < np.inf else np.where(left < np.inf, left, -np.inf)

    return replace(arena.altered(net), constraints=None)


def tilted(arena: Arena) -> Arena:
    """The arena in which each mover cares just enough about the `favoured` players to break a tie their way."""
    stakes = np.where(arena.stakes > 0, arena.stakes, 1)
    weights = _TILT * stakes / stakes[..., list(arena.favoured)].sum(axis=-1, keepdims=True)

    def tilt(utilities: Values, columns: Columns) -> Values:
        liking, own = arena.liking(utilities), arena.by_set(weights, columns[-1][..., None])
        return [utilities[player] + own[..., player] * liking for player in range(arena.players)]

    constraints = arena.constraints  # What the favoured are forbidden is the least to their liking.
    if constraints and len(constraints.binds) > 1:
        constraints = replace(
            constraints, binds=constraints.binds | constraints.binds[list(arena.favoured)].any(axis=0)
        )
    return replace(arena.altered(tilt), constraints=constraints)


def projected(arena: Arena, points: np.ndarray) -> np.ndarray:
    """The nearest points that meet the constraints which bind the movers, or else miss them least."""
    free = arena.free
    plain = replace(arena, payoffs=lambda columns: _nothing(arena, columns), later=None, adjusted=None)
    points = points.copy()
    # With nothing to gain, each of Newton's steps is the shortest that mends the constraints.
    for rounds in (2 * ROUNDS, 1):  # A last one without prices leaves only rounding.
        points[:, free] = stationary(_objectives(plain, points, free), points[:, free], rounds).x
    return points


def unmet(arena: Arena, points: np.ndarray, leeway: float = 1) -> np.ndarray:
    """Which rows each point misses, by more than so many times their rounding."""
    assert arena.constraints
    return ~(arena.constraints.violation(arena.rows(points)) <= leeway * arena.constraints.slack)


def feasible_point(arena: Arena) -> np.ndarray:
    """A point that meets every constraint, or an error that names those which the nearest one misses."""
    assert arena.constraints
    planner = arena.among(0 * arena.owner, arena.payoffs)
    samples = scatter(arena, 200)
    misses = np.nan_to_num(arena.constraints.violation(arena.rows(samples)), nan=np.inf).sum(axis=1)
    points = projected(planner, samples[np.argsort(misses, kind="stable")[: 2 if arena.is_large else _STARTS]])
    missed = unmet(arena, points, 1 / SAME)
    if (met := ~missed.any(axis=1)).any():
        return np.asarray(points[met.argmax()])
    left = np.nan_to_num(arena.constraints.violation(arena.rows(points)), nan=np.inf).sum(axis=1)
    raise arena.constraints.unmet(missed[left.argmin()])
