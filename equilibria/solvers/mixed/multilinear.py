"""Expected payoffs of a finite game, as a function of all the players' probabilities in one vector."""

import itertools
from collections.abc import Sequence

import numpy as np

# The regret at which a solver stops, on payoffs from 0 to 1.
MOST_REGRET = 1e-9
PLAYED = 1e-12  # In a solver's raw answer, a probability above this is taken to be in the support.
_DUST = 1e-13
_NEGATIVE = -1e-9  # A probability below this is no rounding of zero, so the support was wrong.
_DOUBLE_ROOT = 1e-6  # Well above the square root of rounding.
_LARGE = 5000  # Entries of a matrix, from which BLAS may use threads.


def product(matrix: np.ndarray, other: np.ndarray) -> np.ndarray:
    """`matrix @ other`. Large ones go to SciPy's BLAS: NumPy's has threads of its own, which would fight LAPACK's."""
    if matrix.size < _LARGE or matrix.ndim != 2:
        return matrix @ other
    from scipy.linalg import blas

    stored, flipped = (matrix, 0) if matrix.flags.f_contiguous else (matrix.T, 1)
    if other.ndim == 1:
        return blas.dgemv(1, stored, other, trans=flipped)
    return blas.dgemm(1, stored, other.T, trans_a=flipped, trans_b=1)


def contract(array: np.ndarray, mixtures: Sequence[np.ndarray], keep: tuple[int, ...]) -> np.ndarray:
    """The expectation over every axis but those in `keep`."""
    for axis in reversed(range(array.ndim)):
        if axis not in keep:
            array = product(array.transpose(*range(axis), *range(axis + 1, array.ndim), axis), mixtures[axis])
    return array


class Multilinear:
    """Given one square array alone, this is a symmetric game in which both play the same mixture."""

    def __init__(self, arrays: Sequence[np.ndarray]) -> None:
        self.arrays = arrays
        self.shared = len(arrays) < arrays[0].ndim
        self.sizes = np.array(arrays[0].shape[: len(arrays)])
        self.starts = np.cumsum(self.sizes) - self.sizes
        self.parts = [slice(start, start + size) for start, size in zip(self.starts, self.sizes, strict=True)]
        self.owner = np.repeat(np.arange(len(arrays)), self.sizes)

    def split(self, x: np.ndarray) -> list[np.ndarray]:
        """One array for each axis of the arrays."""
        return [x, x] if self.shared else [x[part] for part in self.parts]

    def sums(self, x: np.ndarray) -> np.ndarray:
        return np.add.reduceat(x, self.starts)

    def values(self, x: np.ndarray) -> np.ndarray:
        """What each strategy earns its owner."""
        if self.shared:
            return product(self.arrays[0], x)
        mixtures = self.split(x)
        return np.concatenate([contract(array, mixtures, (p,)) for p, array in enumerate(self.arrays)])

    def jacobian(self, x: np.ndarray) -> np.ndarray:
        if self.shared:
            return self.arrays[0]
        jacobian, mixtures = np.zeros((len(x), len(x))), self.split(x)
        for p, q in itertools.permutations(range(len(self.arrays)), 2):
            block = contract(self.arrays[p], mixtures, (p, q))
            jacobian[self.parts[p], self.parts[q]] = block if p < q else block.T
        return jacobian

    def regrets(self, x: np.ndarray) -> np.ndarray:
        values = self.values(x)
        return np.maximum(np.maximum.reduceat(values, self.starts) - self.sums(x * values), 0)

    def restricted(self, support: np.ndarray) -> "Multilinear":
        index = np.ix_(*self.split(support))
        return Multilinear([array[index] for array in self.arrays])

    def polished(self, x: np.ndarray, support: np.ndarray, bar: float = 1e-13) -> np.ndarray | None:
        """The equilibrium near `x` on a guessed support, less any dust. None if regret stays above `bar`."""
        for _ in range(3):
            if not self.sums(support.astype(int)).all():
                return None
            solved = np.zeros(len(x))
            solved[support] = self.restricted(support)._levelled(x[support])
            if not solved.min() > _NEGATIVE:
                return None
            if solved[support].min() > _DUST:
                return solved if self.regrets(solved).max() <= bar else None
            x, support = solved, solved > _DUST
        return None

    def _levelled(self, x: np.ndarray) -> np.ndarray:
        """The point near `x` at which all of each player's strategies earn the same."""
        if self.arrays[0].ndim <= 2:
            against = self.arrays if len(self.arrays) == 1 else [self.arrays[1].T, self.arrays[0]]
            return np.concatenate([_equalising(t, x[part]) for t, part in zip(against, self.parts, strict=True)])
        x, _ = self._by_newton(x, np.zeros(len(x), dtype=bool))
        # At a double root, Newton's method leaves the square root of rounding where there should be nothing.
        if (dust := np.abs(x) < _DOUBLE_ROOT).any():
            cleaner, miss = self._by_newton(x, dust)
            return np.where(dust, 0, cleaner) if miss < 1e-14 else x
        return x

    def _by_newton(self, x: np.ndarray, unplayed: np.ndarray) -> tuple[np.ndarray, float]:
        """The levelled point, with the `unplayed` strategies held at zero, and what it misses by."""
        from scipy.linalg import lstsq

        first = self.starts[self.owner]
        fixed = np.vstack([np.eye(len(self.sizes))[self.owner].T, np.eye(len(x))[unplayed]])
        for _ in range(40):
            values, jacobian = self.values(x), self.jacobian(x)
            residual = np.concatenate([values - values[first], self.sums(x) - 1, x[unplayed]])
            move = lstsq(np.vstack([jacobian - jacobian[first], fixed]), residual, 1e-12, lapack_driver="gelsy")[0]
            x = x - move
            if not 1e-15 < np.abs(move).max() < 10:
                break
        return x, float(np.abs(residual).max())


def _equalising(array: np.ndarray, x: np.ndarray) -> np.ndarray:
    """The mixture over the columns nearest to `x` that makes all rows equal."""
    from scipy.linalg import lapack, lstsq

    if len(x) == 1 or array.ndim == 1:
        return x / x.sum()
    system = array - array[0]
    system[0] = 1
    residual = product(system, x)
    residual[0] -= 1
    if len(system) == len(x):
        factors, _, move, failed = lapack.dgesv(system, residual)
        if not failed and np.abs(factors.diagonal()).min() > 1e-11:
            return x - move
    return x - lstsq(system, residual, 1e-12, lapack_driver="gelsy", check_finite=False)[0]
