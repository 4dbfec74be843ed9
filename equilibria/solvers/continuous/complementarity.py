"""Newton's method on the first-order conditions, with many decisions or with constraints.

Each constraint has one multiplier, which all whom it binds pay. Bounds and multipliers are complementary
to their slopes and slacks, in Fischer and Burmeister's form, smoothed while the residual is large. The
start need not be feasible. Like `newton`, it proves nothing about the point that it finds.
Cost of a step: some profiles for each decision, times the number of decisions in a small game, or times
the iterations of GMRES in a large one, where no Jacobian is formed.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from equilibria.solvers.continuous.arena import Arena
from equilibria.solvers.continuous.feasible import restored
from equilibria.solvers.continuous.slopes import Slopes, central, gradients, inward, norms_of, slopes, spacing

_DENSE = 40  # Decisions up to which the Jacobian is formed,
_MOST_DENSE = 400  # and up to which it is once GMRES has got nowhere.
_CANCELLED = 1e-4  # The weight of prices that cancel, so that huge ones cannot drown a slope.
_ROUNDS = 50
_SOLVED = 1e-12  # A residual, in lengths, that ends the work,
_CLOSE = 1e-7  # and one that is accepted when steps no longer help.
_SMOOTHING = 0.1  # As a share of the residual. So is the next,
_DAMPING = 0.01  # which keeps steps short where multipliers or equilibria are not unique.
_INSIDE = 0.005  # The share of its distance from a bound that a step leaves, since payoffs may be undefined there.
_HALVINGS = 6
_PATIENCE = 3  # Steps that fail, after which a start is given up.
_ROUGH = 0.02  # Above this, the spacing is too wide for the payoff's shape, and is narrowed,
_NARROWEST = 1 / 512  # down to this share.
_KRYLOV = 60


class Solution(NamedTuple):
    point: np.ndarray
    multipliers: np.ndarray
    converged: bool


def solve_conditions(arena: Arena, start: np.ndarray, dims: np.ndarray, prices: np.ndarray | None = None) -> Solution:
    """Move `dims` until no owner gains at the margin, after paying for the constraints."""
    point, narrowed, failures = start.copy(), np.ones(len(dims)), 0
    point[dims] = inward(arena, start, dims, spacing(arena, start, dims) / 4)
    prices = 0 * arena.rows(point) if prices is None else prices
    system = _System(arena, point, dims, prices, narrowed, len(dims) <= _DENSE)
    for _ in range(_ROUNDS):
        if not _SOLVED < system.error < np.inf or failures >= _PATIENCE:
            break
        moved, helped = system.advanced()
        narrowed = np.maximum(narrowed / np.where(system.own.rough > _ROUGH, 4, 1), _NARROWEST)
        last, system = system, _System(arena, moved[0], dims, moved[1], narrowed, system.dense)
        failures += not helped
        if last.error < _CLOSE and not system.error < last.error / 4:
            system = system if system.error < last.error else last
            break
    return system.solution()


class _System:
    """The conditions about one point. The unknowns are the decisions and then the multipliers.

    Each unknown is measured in its own `unit`, and each condition against its own `scale`, so that all are
    of a size. A condition's *pressure* is positive where its unknown would rather be lower.
    """

    def __init__(
        self,
        arena: Arena,
        point: np.ndarray,
        dims: np.ndarray,
        multipliers: np.ndarray,
        narrowed: np.ndarray,
        dense: bool,
    ) -> None:
        self.dense = dense
        self.arena, self.point, self.dims, self.multipliers = arena, point, dims, multipliers
        self.h, length = spacing(arena, point, dims) * narrowed, arena.length(point[dims], dims)
        self.priced = arena.priced(multipliers)
        self.own = own = slopes(self.priced, point, dims, self.h)
        normals = gradients(arena, point, dims, self.h)
        paid = normals * arena.binds(dims)
        self._centre = point.copy()
        self._centre[dims] = inward(arena, point, dims, self.h)
        self._hessian = None
        # The size of a slope's terms, and of its change over a length.
        prices = np.abs(multipliers @ paid) + _CANCELLED * np.abs(multipliers) @ np.abs(paid)
        scale = np.abs(own.slope) + prices + np.abs(own.curvature) * length
        if dense:
            self._hessian = self._changes(np.diag(length)).T
            scale += np.abs(self._hessian).max(axis=1)
        scale = np.maximum(scale, own.error / _CLOSE) + 1e-300
        weight, size = norms_of(paid / scale), norms_of(normals * length)
        self.unit, self.scale = np.concatenate([length, 1 / weight]), np.concatenate([scale, size])
        self._columns, self._rows = (paid / scale).T / weight, -normals * length / size[:, None]
        equal = arena.limits.equal if arena.limits else np.zeros(0, dtype=bool)
        self.low = np.concatenate([arena.low[dims], np.where(equal, -np.inf, 0)])
        self.high = np.concatenate([arena.high[dims], np.full(len(equal), np.inf)])
        self.unknowns, self.pressure = np.concatenate([point[dims], multipliers]), self._pressure(point, own)
        below, above = self._room(self.unknowns)
        self.error = float(np.abs(np.clip(self.pressure, -above, below)).max())

    def _pressure(self, point: np.ndarray, own: Slopes) -> np.ndarray:
        return -np.concatenate([own.slope, self.arena.rows(point)]) / self.scale

    def _room(self, unknowns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return np.minimum((unknowns - self.low) / self.unit, 1e30), np.minimum((self.high - unknowns) / self.unit, 1e30)

    def _residual(self, unknowns: np.ndarray, pressure: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """A smooth stand-in for the pressure clipped to the room, and its slopes by the unknown and by the pressure."""
        (below, above), blur = self._room(unknowns), _SMOOTHING * min(self.error, 1)
        inner, by_above, by_pressure = _fischer_burmeister(above, -pressure, blur)
        outer, by_below, by_inner = _fischer_burmeister(below, -inner, blur)
        return outer, by_below + by_inner * by_above, by_inner * by_pressure

    def _changes(self, moves: np.ndarray) -> np.ndarray:
        """How the slopes change along each of the moves [n, dims]."""
        shares = (np.abs(moves) / self.h).max(axis=1, keepdims=True) * 4 + 1e-300
        points = np.tile(self._centre, (len(moves), 1))
        points[:, self.dims] += moves / shares
        before = self._central_slopes
        after = central(self.priced, points, self.dims, self.h)
        return np.nan_to_num((after - before) * shares, posinf=0, neginf=0)

    @cached_property
    def _central_slopes(self) -> np.ndarray:
        return central(self.priced, self._centre[None], self.dims, self.h)

    def _step(self) -> np.ndarray:
        residual, direct, through = self._residual(self.unknowns, self.pressure)
        size, direct = len(self.dims), direct + through * _DAMPING * min(self.error, 1)
        columns, rows = through[:size, None] * self._columns, through[size:, None] * self._rows
        weights = -through[:size] / self.scale[:size]
        if self._hessian is not None:
            corner = np.zeros((len(rows), len(rows)))
            matrix = np.block([[weights[:, None] * self._hessian, columns], [rows, corner]]) + np.diag(direct)
            return np.asarray(np.linalg.lstsq(matrix, -residual, rcond=1e-12)[0])
        from scipy.linalg import lu_factor, lu_solve
        from scipy.sparse.linalg import LinearOperator, gmres

        # The preconditioner keeps the constraints, and each decision's effect on its own slope.
        diagonal = direct[:size] + np.abs(weights * self.own.curvature * self.unit[:size]) + _CLOSE
        schur = lu_factor(np.diag(direct[size:] + _SOLVED) - (rows / diagonal) @ columns) if len(rows) else None

        def guess(target: np.ndarray) -> np.ndarray:
            last = lu_solve(schur, target[size:] - rows @ (target[:size] / diagonal)) if schur else target[size:]
            return np.concatenate([(target[:size] - columns @ last) / diagonal, last])

        def effect(target: np.ndarray) -> np.ndarray:
            step = guess(target)
            own = weights * self._changes(step[None, :size] * self.unit[:size])[0] + columns @ step[size:]
            return direct * step + np.concatenate([own, rows @ step[:size]])

        operator = LinearOperator((len(direct),) * 2, effect, dtype=float)
        target, unfinished = gmres(operator, -residual, rtol=1e-3, restart=_KRYLOV, maxiter=1)
        left = np.linalg.norm(effect(target) + residual) / np.linalg.norm(residual) if unfinished else 0
        self.dense = bool(left > _SMOOTHING) and size <= _MOST_DENSE
        return guess(target)

    def advanced(self) -> tuple[tuple[np.ndarray, np.ndarray], bool]:
        """The point and multipliers after a step, halved until it helps, and whether it does."""
        size, step = len(self.dims), self._step()
        before = np.linalg.norm(self._residual(self.unknowns, self.pressure)[0])
        step *= self.unit / max(1, np.abs(step[:size]).max())
        keep = np.where(np.arange(len(step)) < size, _INSIDE, 0)
        low, high = (np.where(keep > 0, end + keep * (self.unknowns - end), end) for end in (self.low, self.high))
        for halving in range(_HALVINGS):
            unknowns, point = np.clip(self.unknowns + step / 2**halving, low, high), self.point.copy()
            point[self.dims] = unknowns[:size]
            own = slopes(self.arena.priced(unknowns[size:]), point, self.dims, self.h)
            after = np.linalg.norm(self._residual(unknowns, self._pressure(point, own))[0])
            if after < (1 - _DAMPING / 2**halving) * before:
                return (point, unknowns[size:]), True
        return ((point, unknowns[size:]) if after < np.inf else (self.point, self.multipliers)), False

    def solution(self) -> Solution:
        """With each unknown that presses on a bound exactly on it, and each constraint with a price exactly met."""
        size, point, (below, above) = len(self.dims), self.point.copy(), self._room(self.unknowns)
        if not self.error < _CLOSE:
            return Solution(point, self.multipliers, False)
        reach = np.clip(np.abs(self.pressure), _SOLVED, _CLOSE)
        unknowns = np.select([below <= reach, above <= reach], [self.low, self.high], self.unknowns)
        point[self.dims], multipliers = unknowns[:size], unknowns[size:]
        if self.arena.limits:
            point = restored(self.arena, point, self.dims, multipliers != 0, self.arena.binds(self.dims).max(axis=1))
        return Solution(point, multipliers, True)


def _fischer_burmeister(a: np.ndarray, b: np.ndarray, blur: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Like the lesser of a and b: zero where both are positive and their product is blur². With its two slopes."""
    root = np.sqrt(a * a + b * b + 2 * blur * blur)
    value = np.where(a + b > 0, 2 * (a * b - blur * blur) / (a + b + root), a + b - root)
    return value, 1 - a / root, 1 - b / root
