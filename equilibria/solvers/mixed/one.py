"""One equilibrium of a finite game of any size: each algorithm in turn, the likeliest to be quick first.

Guarantee: an answer has passed the regret check. There is none if every attempt fails.
Cost: that of the attempts up to the first that succeeds.
"""

from collections.abc import Iterator

import numpy as np

from equilibria.errors import InputError
from equilibria.game.deadline import Deadline
from equilibria.solvers.mixed.barrier import follow_barrier
from equilibria.solvers.mixed.dominance import undominated
from equilibria.solvers.mixed.lemke_howson import short_paths
from equilibria.solvers.mixed.multilinear import Multilinear
from equilibria.solvers.mixed.zero_sum import is_zero_sum, linear_program

MAX_PROFILES = 10_000_000
MAX_STRATEGIES = 6500
METHODS = ("barrier", "lemke-howson", "linear-program")

# Beyond this many profiles, the barrier path, which is then that program's own central path, is quicker.
_SIMPLEX_PROFILES = 100_000
_PATHS = 6  # Barrier paths that are tried,
_SYMMETRIC_PATHS = 2  # of which the first keep a symmetric game's players to one mixture.


def within_limits(shape: tuple[int, ...]) -> bool:
    return np.prod(shape, dtype=float) <= MAX_PROFILES and sum(shape) <= MAX_STRATEGIES


def one_equilibrium(
    game: Multilinear, deadline: Deadline, method: str | None = None, enough: float = 0
) -> tuple[str, np.ndarray] | None:
    """The algorithm that succeeded, and its probabilities. A symmetric game gets a symmetric answer first.

    The barrier method stops at a regret that is `enough`.
    """
    if method == "linear-program" and not is_zero_sum(list(game.arrays)):
        raise InputError('method "linear-program" needs a zero-sum game of two players. Try "barrier".')
    if method == "lemke-howson" and len(game.arrays) != 2:
        raise InputError('method "lemke-howson" needs a game of two players. Try "barrier".')
    return next(((name, x) for name, x in _attempts(game, deadline, method, enough) if x is not None), None)


def _attempts(
    game: Multilinear, deadline: Deadline, method: str | None, enough: float
) -> Iterator[tuple[str, np.ndarray | None]]:
    arrays = list(game.arrays)
    two, symmetric = len(arrays) == 2, _is_symmetric(arrays)
    if method == "linear-program" or (not method and is_zero_sum(arrays) and arrays[0].size <= _SIMPLEX_PROFILES):
        yield "linear-program", linear_program(game, deadline)
    elif two and (method == "lemke-howson" or not (method or symmetric)):
        yield "lemke-howson", short_paths(game, deadline, pivots=7, labels=min(game.sizes.min(), 500))
    if method in (None, "barrier"):
        kept = undominated(arrays)
        alive = np.zeros(len(game.owner), dtype=bool)
        for part, own in zip(game.parts, [np.union1d(*kept)] * 2 if symmetric else kept, strict=True):
            alive[part][own] = True
        reduced = game.restricted(alive)
        for seed in range(_PATHS):
            shared = symmetric and seed < _SYMMETRIC_PATHS
            x = follow_barrier(Multilinear(reduced.arrays[:1]) if shared else reduced, deadline, seed, enough)
            if x is not None:
                answer = np.zeros(len(alive))
                answer[alive] = np.tile(x, 2) if shared else x
                yield "barrier", answer
    if two and method in (None, "lemke-howson"):
        for pivots in (30, 200):
            yield "lemke-howson", short_paths(game, deadline, pivots, labels=20_000 // pivots)


def _is_symmetric(arrays: list[np.ndarray]) -> bool:
    if len(arrays) != 2 or arrays[0].shape != arrays[1].T.shape:
        return False
    return all(np.abs(arrays[0][rows] - arrays[1].T[rows]).max() < 1e-14 for rows in (-1, slice(None)))
