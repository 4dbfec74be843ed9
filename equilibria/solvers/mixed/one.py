"""One equilibrium of a finite game of any size: each algorithm in turn, the likeliest to be quick first."""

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


def within_limits(shape: tuple[int, ...]) -> bool:
    return np.prod(shape, dtype=float) <= MAX_PROFILES and sum(shape) <= MAX_STRATEGIES


def one_equilibrium(game: Multilinear, deadline: Deadline, method: str | None = None) -> tuple[str, np.ndarray] | None:
    """The algorithm that succeeded, and its probabilities. A symmetric game gets a symmetric answer first."""
    if method == "linear-program" and not is_zero_sum(list(game.arrays)):
        raise InputError('method "linear-program" needs a zero-sum game of two players. Try "barrier".')
    if method == "lemke-howson" and len(game.arrays) != 2:
        raise InputError('method "lemke-howson" needs a game of two players. Try "barrier".')
    return next(((name, x) for name, x in _attempts(game, deadline, method) if x is not None), None)


def _attempts(game: Multilinear, deadline: Deadline, method: str | None) -> Iterator[tuple[str, np.ndarray | None]]:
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
        for seed in range(6):
            shared = symmetric and seed < 2
            x = follow_barrier(Multilinear(reduced.arrays[:1]) if shared else reduced, deadline, seed)
            if x is not None:
                answer = np.zeros(len(alive))
                answer[alive] = np.tile(x, 1 + shared)
                yield "barrier", answer
    if two and method in (None, "lemke-howson"):
        for pivots in (30, 200):
            yield "lemke-howson", short_paths(game, deadline, pivots, labels=20_000 // pivots)


def _is_symmetric(arrays: list[np.ndarray]) -> bool:
    if len(arrays) != 2 or arrays[0].shape != arrays[1].T.shape:
        return False
    return all(np.abs(arrays[0][rows] - arrays[1].T[rows]).max() < 1e-14 for rows in (-1, slice(None)))
