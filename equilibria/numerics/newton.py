"""Newton's method on first-order conditions, with bounds and constraints as complementarity.

Each constraint has one price, which all whom it binds pay. Each round takes one stencil and solves the linearised
conditions exactly, so quadratic objectives under linear constraints take one round, and one more to confirm it.
A start need not be feasible. It finds points that no climb in turns would reach, and proves nothing global.
Cost of a round: `stencil_size` values a row or, above `DENSE` unknowns, some tens for each unknown.
"""

from typing import NamedTuple

import numpy as np

from equilibria.numerics.differences import CLEAR, Local, Objectives, differentiate, rises, stencil_size
from equilibria.numerics.pivoting import Dense, Implicit, Pivoted, pivot
from equilibria.numerics.ranges import EPS, EXACT, NEAR, SAME, Ranges, runs

DENSE = 64  # Unknowns up to which the Jacobian is formed.
_PATIENCE = 3  # Steps that turn back or fail, after which a start is given up.
_NARROWER = 8  # The factor by which the spacing shrinks to get clear of a kink,
_NARROWEST = _NARROWER**-3  # down to this share.
_DAMPING = 1e-4  # As a share of the residual. It keeps steps short where solutions are not unique.


class Stationary(NamedTuple):
    x: np.ndarray
    prices: np.ndarray
    height: np.ndarray  # Of the first objective, before the last step.
    converged: np.ndarray
    strict: np.ndarray  # Whether each objective has a strict local maximum there,
    regular: np.ndarray  # and no other solution lies beside it.


def stationary(
    problem: Objectives, starts: np.ndarray, rounds: int, accuracy: float = SAME, reach: np.ndarray | float = 0.5
) -> Stationary:
    """Move each start [n, k] until no objective gains at the margin.

    A step shorter than `accuracy` is the last, and leaves an error of about its square. `reach` bounds the first,
    and the stencil keeps well within it.
    """
    count, size = starts.shape
    converged, strict, regular = np.zeros((3, count), dtype=bool)
    found = Stationary(
        starts.copy(), np.zeros((count, len(problem.equal))), np.empty(count), converged, strict, regular
    )
    found.converged[:] = not size
    for run in runs(count if size else 0, stencil_size(size) * (size + len(problem.equal) + 4)):
        rows = np.arange(count)[run]
        _solve(problem, found, rows, rounds, accuracy, np.broadcast_to(reach, count)[rows])
    return found


def _solve(
    problem: Objectives, found: Stationary, rows: np.ndarray, rounds: int, accuracy: float, radius: np.ndarray
) -> None:
    x, prices, ranges = found.x[rows], found.prices[rows], problem.ranges.only(rows)
    size, lone = x.shape[1], (problem.owner == problem.owner[0]).all()
    spacing, last = np.ones(x.shape), np.zeros(x.shape)
    # Close to a bound, or on a thin peak, the shape may be as small as that. The first stencil shows whether it is.
    room = np.minimum(x - ranges.low, ranges.high - x) / ranges.length(x)
    room = np.where(room > 0, np.maximum(room, problem.step / _NARROWER), np.inf)
    widest = np.minimum(np.minimum(problem.step, radius[:, None] / 16), room / 8)
    shortest, stalls, boldness = np.full(len(x), np.inf), np.zeros(len(x)), np.ones(len(x))
    height, missed = np.full(len(x), -np.inf), 0 * prices
    for _ in range(rounds):
        length = ranges.length(x)
        h = np.minimum(widest * spacing * length, (ranges.high - ranges.low) / 8)
        local = differentiate(problem, rows, x, h, prices, jacobian=size <= DENSE)
        system = _System(problem, rows, ranges, x, h, prices, local, boldness)
        step = system.solved()
        target = np.where(step.side[:, :size] < 0, ranges.low, x + step.z[:, :size] * length)
        target = ranges.inside(np.where(step.side[:, :size] > 0, ranges.high, target))
        move, change = (target - x) / length, np.maximum(step.z[:, size:] * system.price_unit, system.cheapest)
        stride = np.abs(move).max(axis=1)

        # What a last step leaves of a constraint must be mere rounding.
        short = np.where((step.side[:, size:] == 0).any(axis=1), min(accuracy, SAME / 100), accuracy)
        arrived = (np.abs(move) <= short[:, None] + system.blur).all(axis=1) & step.solved
        damped = system.damped(step)
        idle = (system.level | (damped & (system.residual < system.least_damping))) & ~arrived
        if idle.any():  # Along a continuum, mere rounding would ask for a long step.
            target[idle], move[idle], change[idle], stride[idle] = x[idle], 0, 0, 0
        arrived = (arrived | idle) & ~system.broken
        rough = local.kinked & ~system.pinned & (np.abs(move) * length < 4 * h)
        hopeless = (rough & (spacing <= _NARROWEST)).any(axis=1)
        spacing = np.where(rough, spacing / _NARROWER, spacing)
        shape = h / length * np.sqrt(local.rounding / (16 * EPS * np.abs(local.curvature)))
        cramped = (spacing == 1) & (np.minimum(shape / 16, problem.step) > 4 * widest) & ~system.pinned
        widest = np.where(cramped, np.minimum(shape / 16, problem.step), widest)
        arrived &= ~(rough | (cramped & (step.side[:, :size] == 0))).any(axis=1)

        # A lone objective must not fall, after paying for what its constraints miss.
        misses = np.where(problem.equal, np.abs(local.excess), np.maximum(local.excess, 0))
        failed = system.broken
        if lone:
            gain = local.height[:, 0] - height - 2 * (np.abs(prices) * (misses - missed)).sum(axis=1)
            failed = failed | ((gain < -CLEAR * local.rounding[:, 0]) & (np.abs(last) > h).any(axis=1) & ~arrived)
        height, missed = np.where(failed, height, local.height[:, 0]), np.where(failed[:, None], missed, misses)

        # Steps that keep their course grow bolder, and those that turn back are cut.
        closer, onward = stride < shortest / 2, (move * last).sum(axis=1) > 0
        stalls = np.where(failed | ~(closer | onward), stalls + 1, np.where(closer, 0, stalls))
        before = np.abs(last / length).max(axis=1)
        radius = np.where(onward, np.maximum(radius, 2 * before), np.where(closer & ~failed, radius, before / 2))
        boldness, shortest = np.where(damped, boldness / _DAMPING, boldness), np.minimum(shortest, stride)
        share = np.where(stride > radius, radius / stride, 1)[:, None]
        moved = np.where(share < 1, x + share * (target - x), target)
        if failed.any():  # Go back or, from a start on an edge where nothing is defined, inward.
            inward = np.minimum(np.maximum(x, ranges.low + 3 * h), ranges.high - 3 * h)
            moved = np.where(failed[:, None], np.where(before[:, None] > 0, x - last / 2, inward), moved)
        last = np.where(failed[:, None], last + moved - x, moved - x)
        x, prices = moved, np.where(failed[:, None], prices, prices + change)

        found.x[rows], found.prices[rows], found.height[rows] = x, prices, height
        if (done := arrived & system.met(step)).any():
            found.converged[rows], found.strict[rows] = done, done & (system.least > system.faint)
            found.regular[rows] = system.isolated(step, found.strict[rows])
        if not (going := ~(arrived | hopeless) & (stalls < _PATIENCE)).all():
            if not going.any():
                return
            state = widest, rows, x, prices, spacing, last, shortest, stalls, boldness, height, missed, radius
            widest, rows, x, prices, spacing, last, shortest, stalls, boldness, height, missed, radius = (
                each[going] for each in state
            )
            ranges = ranges.only(going)


class _System:
    """The linearised conditions. Unknowns are moves in lengths and then changes of price; all rows are of a size.

    Attributes:
        broken: The rows whose stencil met a value that is not finite.
        pinned: The unknowns that a jump holds on a bound, as a fixed cost does.
        level: The rows in which the conditions hold already, within rounding.
        blur: The move that rounding alone can ask for.
        least: After `solved`, the least curvature of any objective over the moves left free. `faint` is none.
    """

    def __init__(
        self,
        problem: Objectives,
        rows: np.ndarray,
        ranges: Ranges,
        x: np.ndarray,
        h: np.ndarray,
        prices: np.ndarray,
        local: Local,
        boldness: np.ndarray,
    ) -> None:
        self.problem, self.rows, self.ranges, self.x, self.h, self.prices = problem, rows, ranges, x, h, prices
        length = ranges.length(x)
        self.per = per = length / h
        self.size, self.together = (
            x.shape[1],
            problem.owner[:, None] == problem.owner if local.jacobian is not None else None,
        )
        self.pinned = local.kinked & np.where(local.slope < 0, x == ranges.low, x == ranges.high)
        sound = np.isfinite(local.slope + local.rounding)
        self.broken = ~(sound.all(axis=1) & np.isfinite(local.excess).all(axis=1))
        sound &= ~self.broken[:, None]
        self.rounding = rounding = np.where(sound, local.rounding, 1)
        slope, bend = np.where(sound, local.slope, 0) * per, np.where(sound, local.curvature, 0)
        if local.jacobian is None:
            self.jacobian, change = None, np.where(np.abs(bend) > rounding, np.abs(bend), 0) * per**2
        else:
            telling = (np.abs(local.jacobian) > rounding[..., None]) & np.isfinite(local.jacobian)
            telling &= (sound & ~self.pinned)[:, None]
            self.jacobian = np.where(telling, local.jacobian, 0) * (per[..., None] * per[:, None])
            change = np.abs(self.jacobian).max(axis=2)
        self.bend, error = bend * per**2, rounding * per
        slope = np.where((change > 0) | (np.abs(slope) > error), slope, 0)
        scale = np.maximum(np.abs(slope), change)
        self.blur = np.where(change > 0, np.minimum(error / change, NEAR), 0)

        normals = np.nan_to_num(local.normals, posinf=0, neginf=0) * per[..., None] if prices.size else local.normals
        paid = normals * problem.binds.T
        if prices.size:  # Unknowns that share constraints and an objective must share a scale.
            scale = np.maximum(scale, np.abs((paid * prices[:, None]).sum(axis=2)))
            widest = np.zeros((len(x), problem.owner.max() + 1))
            np.maximum.at(widest.T, problem.owner, (scale * ~self.pinned).T)
            scale = np.where(paid.any(axis=2), np.maximum(scale, widest[:, problem.owner]), scale)
        self.scale = scale = np.where(scale > 0, scale, np.where(scale.any(axis=1), scale.max(axis=1), 1)[:, None])
        self.faint = np.maximum((CLEAR * error * per / scale * ~self.pinned).max(axis=1), SAME)
        weight, extent = np.abs(paid / scale[..., None]).max(axis=1), np.abs(normals).max(axis=1)
        self.price_unit, extent = np.where(weight > 0, 1 / weight, 0), np.where(weight > 0, extent, np.inf)
        self.right = paid / scale[..., None] * self.price_unit[:, None]
        self.below = (normals / -extent[:, None]).transpose(0, 2, 1)
        self.cheapest = np.where(problem.equal, -np.inf, -prices)
        self.offset = np.hstack([slope / -scale, np.where(self.broken[:, None], 0, local.excess) / -extent])
        self.low = np.hstack(
            [(ranges.low - x) / length * ~self.pinned, np.where(weight > 0, self.cheapest * weight, 0)]
        )
        self.high = np.hstack([(ranges.high - x) / length * ~self.pinned, np.where(weight > 0, np.inf, 0)])
        residuals = np.abs(np.minimum(np.maximum(-self.offset, self.low), self.high))
        self.residual, self.dust = residual, _ = residuals.max(axis=1), error / scale
        self.level = (residuals <= np.hstack([self.dust, 0 * prices + 4 * EPS])).all(axis=1)
        # Less than the Jacobian's own error would turn a step along a ridge either way.
        self.least_damping = np.clip((self.dust * per * change / scale).max(axis=1) / 8, EXACT, SAME / 100)
        self.added = np.full(self.offset.shape, EXACT)
        self.added[:, : self.size] = np.maximum(
            (_DAMPING * np.minimum(residual, 1) + SAME) / boldness, self.least_damping
        )[:, None]

    def solved(self) -> Pivoted:
        """The step. Where it would lead to a saddle or a minimum, curvature is added until it climbs."""
        every, most = np.arange(len(self.x)), 8 + 3 * min(self.offset.shape[1], DENSE)
        if self.jacobian is None:
            self.added[:, : self.size] += 2 * np.maximum(self.bend, 0) / self.scale
            parts = -self.bend / self.scale, self.right, self.below, self.added
            self._before: dict[int, np.ndarray] = {}
            step = pivot(Implicit(self._product, *parts), every, self.offset, self.low, self.high, most // 10)
            self.least = np.where(self._held(step)[:, : self.size], 1, parts[0]).min(axis=1)
            return step
        self.matrix = np.zeros((*self.offset.shape, self.offset.shape[1]))
        self.matrix[:, : self.size, : self.size] = self.jacobian / -self.scale[..., None]
        self.matrix[:, : self.size, self.size :], self.matrix[:, self.size :, : self.size] = self.right, self.below
        identity = np.eye(self.offset.shape[1])
        step = pivot(Dense(self.matrix + identity * self.added[:, None]), every, self.offset, self.low, self.high, most)
        self.least = self._least(every, self._held(step))
        if len(rows := np.flatnonzero((self.least < -self.faint) | ~step.solved)):
            loose = np.hstack([self.pinned[rows], np.ones(self.prices[rows].shape, dtype=bool)])
            self.added[rows, : self.size] += 2 * np.maximum(-self._least(rows, loose), 0)[:, None]
            matrix = Dense(self.matrix + identity * self.added[:, None])
            again = pivot(matrix, rows, self.offset[rows], self.low[rows], self.high[rows], most)
            for whole, part in zip(step, again, strict=True):
                whole[rows] = part
        return step

    def damped(self, step: Pivoted) -> np.ndarray:
        """Whether only the damping has held back a step, as along a ridge that slopes ever so slightly."""
        held_back = np.abs(step.z * self.added * (step.side == 0))[:, : self.size].max(axis=1)
        return np.asarray(held_back > np.maximum(self.residual / 2, self.dust.max(axis=1)))

    def met(self, step: Pivoted) -> np.ndarray:
        """Whether the conditions hold after a short step, and not only by its damping."""
        return np.asarray((np.abs(step.z * self.added) < NEAR * SAME)[:, self.size :].all(axis=1))

    def isolated(self, step: Pivoted, among: np.ndarray) -> np.ndarray:
        """Whether the conditions that bind leave no direction free."""
        if self.jacobian is None or self.together.all() or not among.any():  # type: ignore[union-attr]
            return among
        held, isolated = self._held(step)[among], among.copy()
        matrices = np.where(held[..., None] | held[:, None], np.eye(held.shape[1]), self.matrix[among])
        small = held.shape[1] == 2  # Then the determinant shows it sooner.
        least = np.abs(np.linalg.det(matrices)) / 2 if small else np.linalg.svd(matrices, compute_uv=False)[:, -1]
        isolated[among] = least > NEAR
        return isolated

    def _held(self, step: Pivoted) -> np.ndarray:
        """The unknowns that are firmly on a bound, and the constraints that have no price."""
        priced = np.abs(step.z[:, self.size :] + np.where(self.price_unit > 0, self.prices / self.price_unit, 0)) > SAME
        slack = (step.side[:, self.size :] != 0) | ~(priced | self.problem.equal)
        return np.hstack([(step.pressure[:, : self.size] > CLEAR * self.dust + EXACT) | self.pinned, slack])

    def _least(self, rows: np.ndarray, held: np.ndarray) -> np.ndarray:
        assert self.jacobian is not None and self.together is not None
        root, fixed = np.sqrt(self.scale[rows]), held[:, : self.size]
        bends = self.jacobian[rows] / -(root[..., None] * root[:, None])
        if self.prices.size:  # A move off a constraint that binds counts as steeply curved.
            normals = self.right[rows] * root[..., None] * ~held[:, None, self.size :]
            normals /= np.maximum(np.abs(normals).max(axis=1, keepdims=True), 1e-300)
            bends += normals @ normals.transpose(0, 2, 1) / NEAR
        if self.together.sum() == self.size:
            return np.asarray(np.where(fixed, 1, bends.diagonal(axis1=1, axis2=2)).min(axis=1))
        kept = self.together & ~(fixed[..., None] | fixed[:, None])
        return np.asarray(np.linalg.eigvalsh(np.where(kept, bends, np.eye(self.size)))[:, 0])

    def _product(self, row: int, move: np.ndarray) -> np.ndarray:
        """How the conditions change along a move, from rough slopes a short way along it."""
        h, low, high = self.h[row], self.ranges.low[row], self.ranges.high[row]
        centre, spacings = np.clip(self.x[row], low + 2 * h, high - 3 * h), move * self.per[row]
        if row not in self._before:
            self._before[row] = rises(self.problem, self.rows[row], centre, h, self.prices[row])
        shrink = np.linalg.norm(spacings)
        change = rises(self.problem, self.rows[row], centre + h * spacings / shrink, h, self.prices[row])
        change = np.nan_to_num(change - self._before[row], posinf=0, neginf=0)
        return np.asarray(change * (self.bend[row] != 0) * shrink * self.per[row] / -self.scale[row])
