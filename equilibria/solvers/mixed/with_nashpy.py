"""Nashpy's support enumeration, for comparison with the engine's own methods.

Guarantee: only answers that pass the regret check are passed on. Nashpy misses equilibria where there
are ties, so the list is never called complete. Cost: four times more with each strategy added to both.
"""

import warnings
from collections.abc import Iterator

import numpy as np

from equilibria.errors import InputError
from equilibria.game.deadline import Deadline
from equilibria.solvers.mixed.multilinear import PLAYED, Multilinear

MAX_STRATEGIES = 20


def nashpy_equilibria(game: Multilinear, deadline: Deadline) -> Iterator[np.ndarray]:
    if len(game.sizes) != 2 or game.sizes.sum() > MAX_STRATEGIES:
        raise InputError(
            f'method "nashpy" takes two players with at most {MAX_STRATEGIES} strategies between them. '
            "Leave the choice to the engine."
        )
    from nashpy.algorithms import support_enumeration as steps

    seen: list[np.ndarray] = []
    # Its steps are called one by one, since its own loop offers no place to look at the clock.
    with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
        candidates = steps.indifference_strategies(*game.arrays)
        for first, second, *supports in candidates:
            deadline.check()
            x = np.append(first, second)
            if steps.is_ne((first, second), supports, game.arrays) and np.isfinite(x).all():
                answer = game.polished(x, x > PLAYED)
                if answer is not None and all(np.abs(answer - other).max() > 1e-9 for other in seen):
                    seen.append(answer)
                    yield answer
