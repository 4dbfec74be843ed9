"""One equilibrium of a finite game, by following the log-barrier path.

On the path, each strategy's probability times its slack (what it earns less than its owner's level) is
μ. A large μ gives uniform play, and μ → 0 an equilibrium. The path is followed by predictor and
corrector in the logarithms of the probabilities and of μ, by arc length, since μ may turn back. Once
the support shows, one linear solve on it gives the answer.

Guarantee: an answer has passed the regret check, unless a rough one is asked for.
The path can be lost, and then there is no answer.
Cost: one LU factorisation a step, of about the size of one player's strategies if there are two players.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from equilibria.game.deadline import Deadline
from equilibria.solvers.mixed.multilinear import MOST_REGRET, Multilinear, product

_Solve = Callable[[np.ndarray], np.ndarray]
_CLOSE = 1e-10  # On the path, regret is μ.
_DUST = 10  # Probabilities level out or fall with μ. One this far below its square root is falling.
_MOST_STEPS = 3000
_MOST_CLOSE = 40  # Steps beyond `_CLOSE`, after which no support is going to show.
_LOG_MU = (-35, 10)  # Outside these the path is lost: in rounding, or running back past its start.
_SHORTEST = 1e-7  # A step that has been halved down to this has failed.
_NO_JUMP = 1e-3  # A step this short cannot reach another path.
_AIMED_MISS = 0.3  # Steps are sized so that the predictor misses the log probabilities by about this.
_ON_PATH = 0.01  # A correction that ends the work,
_NEAR_PATH = 0.1  # and one that is accepted when the iterations run out.


class _Station(NamedTuple):
    """A point on the path: the log probabilities, each player's level, and last log μ."""

    point: np.ndarray
    tangent: np.ndarray
    orientation: float
    miss: float


def follow_barrier(game: Multilinear, deadline: Deadline, seed: int = 0, enough: float = 0) -> np.ndarray | None:
    """A `seed` above 0 weights the strategies at random, which gives another path.

    The path is left once its regret is `enough`. That spares its last turns, where fine grids are apt to lose it.
    """
    size = len(game.owner)
    weights = np.exp(np.random.default_rng(seed).uniform(-1, 1, size)) if seed else np.ones(size)
    weights /= game.sums(weights)[game.owner]
    support, tried, close = weights > 0, weights < 0, []
    with np.errstate(all="ignore"):
        for point, tangent, *_ in _path(game, weights):
            deadline.check()
            # Off the support a probability falls in step with μ; on it, it levels out.
            x, rates = np.exp(point[:size]), tangent[:size] / tangent[-1]
            support, before = rates < 0.5, support
            settled = (support == before).all() or np.abs(rates - 0.5).min() > 0.3
            if settled and tangent[-1] < -0.3 and (support != tried).any():
                tried = support
                if (answer := game.polished(x * (1 - rates), support)) is not None:
                    return answer
            if np.exp(point[-1]) < enough:
                x = np.where(x > np.sqrt(enough) / _DUST * weights, x, 0)
                return np.asarray(x / game.sums(x)[game.owner])
            if point[-1] < np.log(_CLOSE):
                close.append((x, weights * np.exp(point[-1]) / x))
            if len(close) > _MOST_CLOSE:
                break
        return _without_dust(game, *close[0]) if close else None


def _path(game: Multilinear, weights: np.ndarray) -> Iterator[_Station]:
    start = np.concatenate([np.log(weights), game.sums(weights * game.values(weights)) + 2, [np.log(2)]])
    here, length = _corrected(game, weights, start, np.append(np.zeros(len(start) - 1), -1)), 1.0
    for _ in range(_MOST_STEPS):
        if here is None or length < _SHORTEST or not _LOG_MU[0] < here.point[-1] < _LOG_MU[1]:
            return
        there = _corrected(game, weights, here.point + length * here.tangent, here.tangent)
        # A change of orientation means a jump to another path, unless it survives the shortest steps.
        if there is None or (there.orientation != here.orientation and length > _NO_JUMP):
            length /= 2
        else:
            growth = (_AIMED_MISS / (there.miss + 1e-9)) ** 0.5
            length = min(length * min(max(growth, 0.6), 2), 3)
            here = there
            yield here


def _without_dust(game: Multilinear, x: np.ndarray, slacks: np.ndarray) -> np.ndarray | None:
    """On fine grids a whole family of mixtures can be equilibria up to rounding, and no support is ever sharp.

    So drop the least probabilities, and make up for them with the least relative change to the others
    and to the slacks.
    """
    from scipy.linalg import lstsq

    members = np.eye(len(game.sizes))[game.owner]
    rows = slacks < 1e-3
    for floor in (1e-6, 1e-7, 1e-8, 1e-9, 1e-10, 1e-11):
        answer = np.where(x > floor, x, 0)
        kept = np.flatnonzero(answer)
        values = game.values(answer) + slacks
        misses = values - (game.sums(answer * values) / game.sums(answer))[game.owner]
        slopes = np.hstack([game.jacobian(answer)[np.ix_(rows, kept)] * x[kept], -members[rows]])
        sums = np.hstack([members[kept].T * x[kept], 0 * members[game.starts]])
        scales = np.append(slacks[rows], 0 * game.sizes) + _CLOSE
        system = np.vstack([np.vstack([slopes, sums]) / scales[:, None], np.eye(len(kept), slopes.shape[1])])
        residual = np.append(np.append(misses[rows], game.sums(answer) - 1) / scales, 0 * kept)
        answer[kept] *= 1 - lstsq(system, residual, 1e-15, lapack_driver="gelsy")[0][: len(kept)]
        answer[answer < floor / 10] = 0
        answer /= game.sums(answer)[game.owner]
        if game.regrets(answer).max() <= MOST_REGRET / 2:
            return answer
    return None


def _corrected(game: Multilinear, weights: np.ndarray, guess: np.ndarray, heading: np.ndarray) -> _Station | None:
    """The path's point near a guess, by Newton's method with one factorisation. None if the guess is too far off."""
    size, point = len(weights), guess
    for iteration in range(5):
        x, slacks = np.exp(point[:size]), weights * np.exp(point[-1] - point[:size])
        if not iteration:
            solve, sign = (_two_players if len(game.sizes) == 2 else _any_players)(game, x, slacks)
            tangent = np.append(-solve(np.append(slacks, np.zeros(len(game.sizes)))), 1)
            direction = np.sign(tangent @ heading)
            tangent *= direction / max(np.abs(tangent[:size]).max(), 1)
        residual = np.append(slacks + game.values(x) - point[size:-1][game.owner], game.sums(x) - 1)
        move = np.append(-solve(residual), 0)
        move -= tangent * (move @ tangent / (tangent @ tangent))
        error = np.abs(move[:size]).max()
        if not iteration:
            miss = last = error
        if not error <= min(last, 1.0):
            return None
        point, last = point + move, error
        if error < _ON_PATH:
            break
    return _Station(point, tangent, sign * direction, miss) if last < _NEAR_PATH else None


def _factorised(matrix: np.ndarray) -> tuple[_Solve, float]:
    """A solver for the matrix, which is overwritten, and the sign of its determinant."""
    from scipy.linalg import lapack

    factors, pivots, _ = lapack.dgetrf(matrix.T, overwrite_a=True)
    flips = np.count_nonzero(factors.diagonal() < 0) + np.count_nonzero(pivots != np.arange(len(pivots)))
    return lambda rhs: lapack.dgetrs(factors, pivots, rhs, trans=1)[0], -1.0 if flips % 2 else 1.0


def _any_players(game: Multilinear, x: np.ndarray, slacks: np.ndarray) -> tuple[_Solve, float]:
    size, index = len(x), np.arange(len(x))
    matrix = np.zeros((size + len(game.sizes),) * 2)
    np.multiply(game.jacobian(x), x, out=matrix[:size, :size])
    matrix[index, index] -= slacks
    matrix[index, size + game.owner], matrix[size + game.owner, index] = -1, x
    return _factorised(matrix)


def _two_players(game: Multilinear, both: np.ndarray, slacks: np.ndarray) -> tuple[_Solve, float]:
    """The same system, with the first player's probabilities eliminated (a Schur complement)."""
    (x, y), (first, second), (rows, columns) = game.split(both), game.split(slacks), game.sizes
    # The first player's log probabilities move by (ahead @ [db, du] - residual) / slack.
    ahead = np.hstack([game.arrays[0] * y, np.full((rows, 1), -1.0)])
    behind = np.vstack([game.arrays[1].T, np.ones(rows)]) * (x / first)
    matrix = np.zeros((columns + 2, columns + 2))
    matrix[:-1, :-1] = product(behind, ahead)
    matrix[np.arange(columns), np.arange(columns)] -= second
    matrix[:columns, -1], matrix[-1, :columns] = -1, y
    reduced, sign = _factorised(matrix)

    def solve(rhs: np.ndarray) -> np.ndarray:
        rest = reduced(rhs[rows:] + np.append(product(behind, rhs[:rows]), 0))
        return np.append((product(ahead, rest[:-1]) - rhs[:rows]) / first, rest)

    return solve, sign
