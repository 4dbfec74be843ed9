"""A mover's best choice within one regime of the later movers, by Newton's method.

The regime ends where a later mover would rather deviate: refuse an offer, pick another item, or stay out. The mover's
utility falls off a cliff there, and its best is often on the very edge, where no slope leads. So each known deviation
gives an *incentive constraint*, as in a principal's problem. Those to other finite choices are known from the start.
Any other that later movers make at the top is added, and the problem is solved again: the exchange method of
Blankenship and Falk, "Infinitely Constrained Optimization Problems".

Guarantee: none. Each top must be valued by what later movers really do.
Cost: a few rounds, each of a stencil for the regime and one for every deviation.
"""

from typing import NamedTuple

import numpy as np

from equilibria.numerics.differences import Objectives
from equilibria.numerics.newton import Stationary, stationary
from equilibria.numerics.ranges import NEAR, SAME
from equilibria.solvers.continuous.batches import with_choice
from equilibria.solvers.continuous.kkt import ROUNDS_FROM_AFAR, ROUNDS_FROM_NEARBY, solve_kkt
from equilibria.solvers.continuous.problem import Problem
from equilibria.solvers.verdict import magnitude

_FEW_VALUES = 6  # From a finite decision with more, only the deviations to its two neighbours are known at the start.
_MOST_EXCHANGES = 4
_INWARD = np.append(0, np.geomspace(1e-9, 1e3, 9))  # From the edge of a cliff, in steps to where a margin is kept.
_CLOSE_SCALE = 4  # A top is placed on a scale of so many times its own distance from the origin.
_INACTIVE = -1.0  # The value of an incentive constraint whose deviation is forbidden, or is none.


class Deviations(NamedTuple):
    """For each start, points [n, m, d] that carry other later decisions than it does, and whose they are [n, m]."""

    points: np.ndarray
    player: np.ndarray

    def only(self, index: np.ndarray) -> "Deviations":
        return Deviations(self.points[index], self.player[index])

    def joined(self, other: "Deviations") -> "Deviations":
        return Deviations(np.hstack([self.points, other.points]), np.hstack([self.player, other.player]))


def climb_in_regime(problem: Problem, starts: np.ndarray, dims: np.ndarray) -> Stationary:
    """One player moves its `dims` [k] from each start, in the regime of the later decisions that the start carries."""
    deviations = finite_deviations(problem, starts)
    reached, is_feasible = _best_choice(problem, starts, dims, deviations)
    rows = np.arange(len(starts))
    for _ in range(_MOST_EXCHANGES):
        rows, deviations = rows[is_feasible], deviations.only(is_feasible)
        deviates, made = _deviations_made(problem, reached.x[rows], reached.height[rows], problem.owner[dims[0]])
        if not len(rows := rows[deviates]):
            break
        deviations = deviations.only(deviates).joined(made)
        again, is_feasible = _best_choice(problem, starts[rows], dims, deviations)
        for whole, part in zip(reached, again, strict=True):
            whole[rows] = part
    return reached


def finite_deviations(problem: Problem, points: np.ndarray) -> Deviations:
    """Each change of one of the next finite choices."""
    assert problem.later
    finite = problem.later.next_choices
    moved, players = [points[:, None][:, :0]], []
    for dim, size in zip(finite.tolist(), problem.later.next_sizes, strict=True):
        shifts = np.arange(1, size) if size <= _FEW_VALUES else np.array([-1, 1])
        moved.append(points[:, None].repeat(len(shifts), axis=1))
        moved[-1][..., dim] = (points[:, dim, None] + shifts) % size
        players += [problem.later.owner[dim]] * len(shifts)
    return Deviations(np.hstack(moved), np.tile(np.array(players, dtype=int), (len(points), 1)))


def _deviations_made(
    problem: Problem, tops: np.ndarray, heights: np.ndarray, mover: int
) -> tuple[np.ndarray, Deviations]:
    """The tops at which a later mover would leave the regime, at the mover's expense, and where it would go."""
    later = problem.later
    assert later
    rows, nothing = np.arange(len(tops)), Deviations(tops[:0, None], np.zeros((0, 1), dtype=int))
    if not len(rows):
        return rows, nothing
    real = later.play(tops)
    loss = heights - real.utilities[:, mover]
    rows = rows[(loss > problem.rounding(tops, mover, heights) + SAME * np.abs(heights)) & (loss < np.inf)]
    if not len(rows):
        return rows, nothing
    real, assumed = real.only(rows), later.follow(tops[rows])
    is_changed = _differs(problem, real.points, assumed.points)
    has_moved = (is_changed[..., None] & (later.owner[:, None] == np.arange(problem.players))).any(axis=1)
    gains = (real.utilities - assumed.utilities) / magnitude(real.utilities, assumed.utilities)
    gains = np.where(has_moved, np.nan_to_num(gains), 0)
    player, deviates = gains.argmax(axis=1), gains.max(axis=1) > 0
    points = np.where(later.owner == player[:, None], real.points, assumed.points)
    return rows[deviates], Deviations(points[deviates, None], player[deviates, None])


def _differs(problem: Problem, first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """For each coordinate."""
    return np.asarray(np.abs(first - second) > NEAR * SAME * problem.is_interval * problem.step_scale(first))


def _best_choice(
    problem: Problem, starts: np.ndarray, dims: np.ndarray, deviations: Deviations
) -> tuple[Stationary, np.ndarray]:
    """The best that keeps later movers from the deviations, and whether it does."""
    if not deviations.player.size:
        reached = solve_kkt(problem.local, starts, np.broadcast_to(dims, (len(starts), len(dims))))
        return reached, np.ones(len(starts), dtype=bool)
    principal = _PrincipalsProblem(problem, starts, dims, deviations)
    rough = principal.solved(starts[:, dims], ROUNDS_FROM_AFAR)
    edge = principal.solved(rough.x, ROUNDS_FROM_AFAR, closely=True)
    # On the very edge, rounding decides the later movers' answer. So choices just inside it are tried too.
    margin = SAME * magnitude(principal.utilities(np.arange(len(starts)), edge.x[None])[0][0]).max(axis=(1, 2))
    inside = principal.solved(edge.x, ROUNDS_FROM_NEARBY, closely=True, margin=margin)
    ranges = problem.ranges(starts, dims)
    trials = ranges.inside(edge.x + _INWARD[:, None, None] * (inside.x - edge.x)).transpose(1, 0, 2)
    values = problem.along(starts, np.broadcast_to(dims, edge.x.shape), trials)
    tops = trials[np.arange(len(starts)), values.argmax(axis=1)]
    is_feasible = (principal.incentives(np.arange(len(starts)), inside.x[None])[1][0] <= 0).all(axis=1)
    multipliers = edge.multipliers[:, deviations.player.shape[1] :]
    return edge._replace(x=with_choice(starts, dims, tops), multipliers=multipliers), is_feasible


class _PrincipalsProblem:
    """The mover's utility in each start's regime, under an incentive constraint for each deviation."""

    def __init__(self, problem: Problem, starts: np.ndarray, dims: np.ndarray, deviations: Deviations) -> None:
        self.problem, self.starts, self.dims = problem, starts, dims
        self.mover, self.deviators = problem.owner[dims[0]], deviations.player
        self.compared = np.hstack([starts[:, None], deviations.points])

    def utilities(self, rows: np.ndarray, choices: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """At choices [m, n, k], in the regime and then after each deviation; and the points played there."""
        problem = self.problem
        assert problem.later
        trials = self.compared[None, rows].repeat(len(choices), axis=0)
        trials[..., self.dims] = choices[:, :, None]
        flat = trials.reshape(-1, trials.shape[-1])
        followed = problem.later.follow(flat)
        utilities = np.asarray(problem.unconstrained.felt(followed.utilities.T, flat.T)).T
        return utilities.reshape(*trials.shape[:3], -1), followed.points.reshape(trials.shape)

    def incentives(self, rows: np.ndarray, choices: np.ndarray, margin: float | np.ndarray = 0) -> list[np.ndarray]:
        """The mover's utility [m, n], and what each deviation gains, with a margin [m, n, deviations]."""
        utilities, points = self.utilities(rows, choices)
        starts, places, players = (
            np.arange(len(rows))[:, None],
            np.arange(self.deviators.shape[1]),
            self.deviators[rows],
        )
        gains = utilities[:, starts, 1 + places, players] - utilities[:, starts, 0, players]
        is_deviation = _differs(self.problem, points[:, :, :1], points[:, :, 1:]).any(axis=-1)
        return [utilities[:, :, 0, self.mover], np.where(is_deviation & (gains > -np.inf), gains + margin, _INACTIVE)]

    def solved(
        self, choices: np.ndarray, rounds: int, *, closely: bool = False, margin: np.ndarray | None = None
    ) -> Stationary:
        """With `closely`, moves are measured by the choices' own size, as a speck in a wide range needs."""
        problem, starts, dims = self.problem, self.starts, self.dims

        def values(rows: np.ndarray, probes: np.ndarray) -> np.ndarray:
            utility, gains = self.incentives(rows, probes, 0 if margin is None else margin[rows, None])
            points = starts[None, rows].repeat(len(probes), axis=0)
            points[..., dims] = probes
            return np.moveaxis(np.concatenate([utility[..., None], gains, problem.excess(points)], axis=2), 2, 0)

        def rounding(rows: np.ndarray, axes: np.ndarray, sizes: np.ndarray) -> np.ndarray:
            return problem.rounding(starts[rows, None, -1:], self.mover, sizes)

        ranges, count = problem.ranges(starts, dims), self.deviators.shape[1]
        if closely:
            size = np.abs(choices - ranges.origin)
            ranges = ranges._replace(scale=np.where(size > SAME * ranges.scale, _CLOSE_SCALE * size, ranges.scale))
        is_equality = np.append(np.zeros(count, dtype=bool), problem.constraints.equal if problem.constraints else [])
        binds = np.vstack([np.ones((count, len(dims)), dtype=bool), problem.binds(dims)])
        objectives = Objectives(values, ranges, 0 * dims, binds, is_equality > 0, rounding, problem.scaling.step)
        found = stationary(objectives, choices, rounds)
        return found._replace(x=np.where(np.isfinite(found.x), found.x, choices))
