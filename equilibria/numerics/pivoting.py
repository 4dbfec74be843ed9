"""Linear complementarity: find z within its bounds where `offset + matrix @ z` is zero, or presses z onto a bound.

Principal pivoting of whole blocks, while that makes progress; see Júdice and Pires, "A Block Principal Pivoting
Algorithm for Large-Scale Strictly Monotone Linear Complementarity Problems". Linear objectives can make blocks
cycle. Then single pivots follow a path, as in Katzenelson, "An Algorithm for Solving Nonlinear Resistor Networks".
It is sure to end only for monotone problems, so the pivots are counted.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from equilibria.numerics.ranges import EXACT, NEAR, SAME

_BLOCKS = 3  # Pivots of whole blocks that may fail to help.
_KRYLOV = 60


class Dense(NamedTuple):
    entries: np.ndarray  # [n, size, size]

    def own(self, rows: np.ndarray) -> np.ndarray:
        return self.entries.diagonal(axis1=1, axis2=2)[rows]

    def times(self, rows: np.ndarray, z: np.ndarray) -> np.ndarray:
        return (self.entries[rows] * z[:, None]).sum(axis=2)

    def solve(self, rows: np.ndarray, free: np.ndarray, target: np.ndarray) -> np.ndarray:
        """The z whose product meets the target where `free`, and which is itself the target elsewhere."""
        matrices = np.where(free[..., None], self.entries[rows], np.eye(free.shape[1]))
        if free.shape[1] == 1:
            return target / matrices[:, 0]
        try:
            return np.linalg.solve(matrices, target[..., None])[..., 0]
        except np.linalg.LinAlgError:  # Rounding has swallowed the damping of some.
            matrices[np.linalg.slogdet(matrices).sign == 0] += np.diag(np.geomspace(EXACT, SAME, free.shape[1]) / NEAR)
            return np.linalg.solve(matrices, target[..., None])[..., 0]


class Implicit(NamedTuple):
    """[[A, right], [below, 0]] plus `added` on the diagonal, where A is known only by its `diagonal` and products."""

    product: Callable[[int, np.ndarray], np.ndarray]
    diagonal: np.ndarray
    right: np.ndarray
    below: np.ndarray
    added: np.ndarray

    def own(self, rows: np.ndarray) -> np.ndarray:
        return np.pad(self.diagonal[rows], ((0, 0), (0, self.below.shape[1])))

    def times(self, rows: np.ndarray, z: np.ndarray) -> np.ndarray:
        return np.array([self._times(row, own) for row, own in zip(rows.tolist(), z, strict=True)])

    def solve(self, rows: np.ndarray, free: np.ndarray, target: np.ndarray) -> np.ndarray:
        return np.array([self._solve(*each) for each in zip(rows.tolist(), free, target, strict=True)])

    def _times(self, row: int, z: np.ndarray) -> np.ndarray:
        upper, lower = np.split(z, [self.diagonal.shape[1]])
        inner = self.product(row, upper) if upper.any() else upper
        return np.concatenate([inner + self.right[row] @ lower, self.below[row] @ upper]) + self.added[row] * z

    def _solve(self, row: int, free: np.ndarray, target: np.ndarray) -> np.ndarray:
        """By GMRES. Its preconditioner keeps all of the matrix but the part of A that is off the diagonal."""
        from scipy.linalg import lu_factor, lu_solve
        from scipy.sparse.linalg import LinearOperator, gmres

        size, held = self.diagonal.shape[1], np.where(free, 0, target)
        inverse = free[:size] / (self.diagonal[row] + self.added[row, :size])
        tight = np.flatnonzero(free[size:])
        right, below = self.right[row][:, tight], self.below[row][tight] * inverse
        schur = lu_factor(np.diag(self.added[row, size + tight]) - below @ right) if len(tight) else None

        def guess(wanted: np.ndarray) -> np.ndarray:
            z = np.zeros(len(free))
            if schur:
                z[size + tight] = lu_solve(schur, wanted[size + tight] - below @ wanted[:size], check_finite=False)
            z[:size] = (wanted[:size] - right @ z[size + tight]) * inverse
            return z

        operator = LinearOperator((len(free),) * 2, lambda v: free * self._times(row, guess(v)), dtype=float)
        wanted = free * (target - self._times(row, held))
        return held + guess(gmres(operator, wanted, rtol=NEAR / 10, restart=_KRYLOV, maxiter=1)[0])


class Pivoted(NamedTuple):
    z: np.ndarray
    side: np.ndarray  # −1 or +1 where z is held on its lower or upper bound.
    pressure: np.ndarray  # How hard it is held there.
    solved: np.ndarray


def pivot(
    matrix: Dense | Implicit, rows: np.ndarray, offset: np.ndarray, low: np.ndarray, high: np.ndarray, most: int
) -> Pivoted:
    """For some `rows` of the matrix. The other arrays are [rows, size], and each range holds zero."""
    # An unknown starts out held if its own step would leave its range, which picks the nearest of several solutions.
    own = matrix.own(rows)
    step = -offset / np.where(own > NEAR, own, 1 / EXACT)
    side = np.where((step < low) | (low == high), -1, step > high)
    found = Pivoted(np.empty(offset.shape), side.copy(), np.empty(offset.shape), np.zeros(len(rows), dtype=bool))
    active: np.ndarray = np.arange(len(rows))
    fewest, tries, path = np.inf + active, 0 * active, 0 * offset
    for _ in range(most):
        free = side == 0
        z = matrix.solve(rows[active], free, np.where(free, -offset, np.where(side < 0, low, high)))
        pressure = 0 * z if free.all() else -side * (offset + matrix.times(rows[active], z))
        beyond = (z > high + EXACT).astype(int) - (z < low - EXACT)
        wanted = np.where(free, beyond, side * ((pressure >= -EXACT) | (low == high)))
        wrong = wanted != side
        count = wrong.sum(axis=1)
        found.z[active], found.side[active], found.pressure[active] = z, side, pressure
        found.solved[active] = count == 0
        if not len(going := np.flatnonzero(count)):
            break
        # A path takes a pivot for each unknown, and a large system has no time for that.
        blocks = ((count < fewest) & (tries <= _BLOCKS)) | isinstance(matrix, Implicit)
        fewest, tries = np.minimum(fewest, count), np.where(blocks, 0, tries + 1)
        if (single := (tries > _BLOCKS)[:, None]).any():
            path = np.where((tries == _BLOCKS + 1)[:, None], _within(side, low, high), path)
            goal, edge = z + side * pressure, np.where(side + wanted < 0, low, high)
            share = np.where(wrong, (edge - path) / (goal - path), np.inf)
            wrong &= ~single | (np.arange(wrong.shape[1]) == share.argmin(axis=1)[:, None])
            path = path + np.clip(share.min(axis=1, keepdims=True), 0, 1) * (goal - path)
        side = np.where(wrong, wanted, side)
        active, side, offset, low, high, fewest, tries, path = (
            each[going] for each in (active, side, offset, low, high, fewest, tries, path)
        )
    return found


def _within(side: np.ndarray, low: np.ndarray, high: np.ndarray) -> np.ndarray:
    """Where a path starts. An unknown lies beyond a bound by its pressure, and no two are equally near to a pivot."""
    room = np.geomspace(1 / 4, 1 / 2, side.shape[1]) * np.minimum(high - low, 1)
    return np.where(side == 0, np.clip(0, low + room, high - room), np.where(side < 0, low, high) + side * room)
