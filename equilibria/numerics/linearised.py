"""One step of Newton's method: the first-order conditions about each point, linearised and solved."""

from functools import cached_property

import numpy as np

from equilibria.numerics.differences import CLEAR, Local, Objectives, rises
from equilibria.numerics.pivoting import Dense, Implicit, Pivoted, pivot
from equilibria.numerics.ranges import EPS, EXACT, NEAR, SAME, Ranges

DAMPING = 1e-5  # As a share of the residual. It keeps steps short where solutions are not unique.
_MOST_PIVOTS = 200  # Under constraints, which may be all that holds a step.
_FEW_PIVOTS = 5  # Bounds alone need few, and a step can simply be cut at them.


class Linearised:
    """The unknowns are moves, in step scales, and then changes of multiplier. Each condition is scaled to about one.

    Attributes:
        step: The solution.
        broken: The rows whose stencil met a value that is not finite.
        pinned: The unknowns that a jump holds on a bound, as a fixed cost does.
        error, uncertainty: The error of each condition, and the move that it alone can ask for.
        is_damped: Whether only the damping has held the step back, as on a ridge that slopes ever so slightly.
        is_level: Whether the conditions hold already, as far as can be told.
        least: The least curvature of any objective, over the moves that the step leaves free. `faint` is none.
    """

    def __init__(
        self,
        objectives: Objectives,
        rows: np.ndarray,
        ranges: Ranges,
        x: np.ndarray,
        h: np.ndarray,
        multipliers: np.ndarray,
        local: Local,
        undamping: np.ndarray,
    ) -> None:
        self.objectives, self.rows, self.ranges, self.x, self.h, self.multipliers = (
            objectives,
            rows,
            ranges,
            x,
            h,
            multipliers,
        )
        self.size, step_scale = x.shape[1], ranges.step_scale(x)
        self.per = per = step_scale / h  # Spacings in a step scale.
        self.pinned = local.kinked & (x == np.where(local.slope < 0, ranges.low, ranges.high))
        self.broken = ~np.isfinite((local.slope + local.rounding).sum(axis=1) + local.excess.sum(axis=1))
        if self.broken.any():
            for figure in local:  # Such rows take no step.
                if figure is not None:
                    figure[self.broken] = 0
        error, self.bend = local.rounding * per, local.curvature * per**2
        if local.jacobian is None:
            self.jacobian, change = None, np.abs(self.bend) * (np.abs(local.curvature) > local.rounding)
        else:
            sizes = np.abs(local.jacobian)
            telling = (sizes > local.rounding[..., None]) & (sizes < np.inf) & ~self.pinned[:, None]
            self.jacobian = np.where(telling, local.jacobian * (per[..., None] * per[:, None]), 0)
            change = np.abs(self.jacobian).max(axis=2)
        slope = local.slope * per * ((change > 0) | (np.abs(local.slope) > local.rounding))
        self.uncertainty = np.where(change > 0, np.minimum(error / change, NEAR), 0)
        normals = np.where(np.isfinite(local.normals), local.normals * per[..., None], 0)
        self.scale = scale = self._scale(np.maximum(np.abs(slope), change), normals)
        self.error = error / scale
        self.faint = np.maximum(CLEAR * (self.error * per * ~self.pinned).max(axis=1), SAME)
        self.offset, loose = slope / -scale, ~self.pinned / step_scale
        self.low, self.high = (ranges.low - x) * loose, (ranges.high - x) * loose
        if multipliers.size:
            self._constrain(normals, local.excess)
        residuals = np.abs(np.minimum(np.maximum(-self.offset, self.low), self.high))
        residual = residuals.max(axis=1)
        # Less damping than the Jacobian's own error would turn a step along a ridge either way.
        least = np.minimum(np.maximum((self.error * per * change / scale).max(axis=1) / 8, EXACT), SAME / CLEAR)
        self.added = np.full(self.offset.shape, EXACT)
        self.added[:, : self.size] = np.maximum((DAMPING * np.minimum(residual, 1) + SAME) / undamping, least)[:, None]
        self.step = step = self._implicitly() if self.jacobian is None else self._densely(self.jacobian)
        held_back = np.abs(step.z * self.added * (step.side == 0))[:, : self.size].max(axis=1)
        self.is_damped = held_back > np.maximum(residual / 2, self.error.max(axis=1))
        self.is_level = (residuals[:, : self.size] <= self.error).all(axis=1) | (self.is_damped & (residual < least))
        if multipliers.size:
            self.is_level &= residuals[:, self.size :].max(axis=1) <= 4 * EPS

    def _scale(self, scale: np.ndarray, normals: np.ndarray) -> np.ndarray:
        if self.multipliers.size:  # Unknowns that share constraints and an objective must share a scale.
            owner, paid = self.objectives.owner, normals * self.objectives.binds.T
            scale = np.maximum(scale, np.abs((paid * self.multipliers[:, None]).sum(axis=2)))
            widest = np.zeros((owner.max() + 1, len(scale)))
            np.maximum.at(widest, owner, (scale * ~self.pinned).T)
            scale = np.where(paid.any(axis=2), np.maximum(scale, widest[owner].T), scale)
        if scale.all():
            return scale
        return np.where(scale > 0, scale, np.where(scale.any(axis=1), scale.max(axis=1), 1)[:, None])

    def _constrain(self, normals: np.ndarray, excess: np.ndarray) -> None:
        """Add a condition and a multiplier for each constraint that some unknown pays for."""
        paid = normals * self.objectives.binds.T / self.scale[..., None]
        weight = np.abs(paid).max(axis=1)
        self.multiplier_unit = np.where(weight > 0, 1 / weight, 0)
        extent = np.where(weight > 0, np.abs(normals).max(axis=1), np.inf)
        self.right, self.below = paid * self.multiplier_unit[:, None], (normals / -extent[:, None]).transpose(0, 2, 1)
        self.least_change = np.where(self.objectives.equal, -np.inf, -self.multipliers)
        self.offset = np.concatenate([self.offset, excess / -extent], axis=1)
        self.low = np.concatenate([self.low, np.where(weight > 0, self.least_change * weight, 0)], axis=1)
        self.high = np.concatenate([self.high, np.where(weight > 0, np.inf, 0)], axis=1)

    @property
    def multipliers_after(self) -> np.ndarray:
        change = np.maximum(self.step.z[:, self.size :] * self.multiplier_unit, self.least_change)
        return np.where(self.step.side[:, self.size :] < 0, 0, self.multipliers + change)

    @property
    def is_tight(self) -> np.ndarray:
        return np.asarray((self.step.side[:, self.size :] == 0).any(axis=1))

    @property
    def is_met(self) -> np.ndarray | bool:
        """Whether the step meets the constraints, and has not merely bid up their multipliers."""
        return not self.multipliers.size or (np.abs(self.step.z[:, self.size :]) * EXACT < NEAR * SAME).all(axis=1)

    def _densely(self, jacobian: np.ndarray) -> Pivoted:
        """Where the step would lead to a saddle or a minimum, curvature is added until it climbs."""
        every, size = np.arange(len(self.x)), self.offset.shape[1]
        self.matrix, most = (
            jacobian / -self.scale[..., None],
            min(8 + 3 * size, _MOST_PIVOTS) if self.multipliers.size else _FEW_PIVOTS,
        )
        if self.multipliers.size:
            corner = np.zeros((len(every), size - self.size, size - self.size))
            self.matrix = np.block([[self.matrix, self.right], [self.below, corner]])
        step = pivot(
            Dense(self.matrix + np.eye(size) * self.added[:, None]), every, self.offset, self.low, self.high, most
        )
        self.least = self._least(jacobian, slice(None), self._held(step))
        if len(rows := every[(self.least < -self.faint) | (~step.solved & bool(self.multipliers.size))]):
            loose = np.concatenate([self.pinned[rows], np.ones(self.multipliers[rows].shape, dtype=bool)], axis=1)
            self.added[rows, : self.size] += 2 * np.maximum(-self._least(jacobian, rows, loose), 0)[:, None]
            matrix = Dense(self.matrix + np.eye(size) * self.added[:, None])
            again = pivot(matrix, rows, self.offset[rows], self.low[rows], self.high[rows], most)
            for whole, part in zip(step, again, strict=True):
                whole[rows] = part
        return step

    def _implicitly(self) -> Pivoted:
        own, self._rises = -self.bend / self.scale, dict[int, np.ndarray]()
        self.added[:, : self.size] += 2 * np.maximum(-own, 0)
        nothing = np.zeros((*own.shape, 0))
        right, below = (self.right, self.below) if self.multipliers.size else (nothing, nothing.transpose(0, 2, 1))
        matrix = Implicit(self._product, own, right, below, self.added)
        step = pivot(matrix, np.arange(len(own)), self.offset, self.low, self.high, _MOST_PIVOTS // 10)
        self.least = np.where(self._held(step)[:, : self.size], 1, own).min(axis=1)
        return step

    def isolated(self, among: np.ndarray) -> np.ndarray:
        """Whether the conditions that bind leave no direction free. A lone objective's curvature has shown it."""
        if self.jacobian is None or self._together.all() or not among.any():
            return among
        held, isolated = self._held(self.step)[among], among.copy()
        matrices = np.where(held[..., None] | held[:, None], np.eye(held.shape[1]), self.matrix[among])
        if held.shape[1] == 2:  # Then the determinant shows it sooner.
            isolated[among] = (
                np.abs(matrices[:, 0, 0] * matrices[:, 1, 1] - matrices[:, 0, 1] * matrices[:, 1, 0]) > 2 * NEAR
            )
        else:
            isolated[among] = np.linalg.svd(matrices, compute_uv=False)[:, -1] > NEAR
        return isolated

    @cached_property
    def _together(self) -> np.ndarray:
        return np.asarray(self.objectives.owner[:, None] == self.objectives.owner)

    def _held(self, step: Pivoted) -> np.ndarray:
        """The unknowns that are firmly on a bound, and the constraints that have no multiplier."""
        held = (step.pressure[:, : self.size] > CLEAR * self.error + EXACT) | self.pinned
        if not self.multipliers.size:
            return held
        is_active = (
            np.abs(
                step.z[:, self.size :] + np.where(self.multiplier_unit > 0, self.multipliers / self.multiplier_unit, 0)
            )
            > SAME
        )
        return np.concatenate([held, (step.side[:, self.size :] != 0) | ~(is_active | self.objectives.equal)], axis=1)

    def _least(self, jacobian: np.ndarray, rows: np.ndarray | slice, held: np.ndarray) -> np.ndarray:
        root, fixed = np.sqrt(self.scale[rows]), held[:, : self.size]
        bends = jacobian[rows] / -(root[..., None] * root[:, None])
        if self.multipliers.size:  # A move off a constraint that binds counts as steeply curved.
            normals = self.right[rows] * root[..., None] * ~held[:, None, self.size :]
            normals /= np.maximum(np.abs(normals).max(axis=1, keepdims=True), 1e-300)
            bends += normals @ normals.transpose(0, 2, 1) / NEAR
        if self._together.sum() == self.size:
            return np.asarray(np.where(fixed, 1, bends.diagonal(axis1=1, axis2=2)).min(axis=1))
        bends = np.where(self._together & ~(fixed[..., None] | fixed[:, None]), bends, np.eye(self.size))
        if self.size == 2:
            first, second = bends[:, 0, 0], bends[:, 1, 1]
            return np.asarray((first + second - np.hypot(first - second, 2 * bends[:, 1, 0])) / 2)
        return np.asarray(np.linalg.eigvalsh(bends)[:, 0])

    def _product(self, row: int, move: np.ndarray) -> np.ndarray:
        """How the conditions change along a move, from rough slopes a short way along it."""
        h, low, high = self.h[row], self.ranges.low[row], self.ranges.high[row]
        centre, spacings = np.clip(self.x[row], low + 2 * h, high - 3 * h), move * self.per[row]
        if row not in self._rises:
            self._rises[row] = rises(self.objectives, self.rows[row], centre, h, self.multipliers[row])
        shrink = np.linalg.norm(spacings)
        change = rises(self.objectives, self.rows[row], centre + h * spacings / shrink, h, self.multipliers[row])
        change = np.nan_to_num(change - self._rises[row], posinf=0, neginf=0)
        return np.asarray(change * (self.bend[row] != 0) * shrink * self.per[row] / -self.scale[row])
