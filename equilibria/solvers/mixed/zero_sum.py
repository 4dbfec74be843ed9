"""One equilibrium of a two-player game of opposed interests, by linear programming (HiGHS).

Guarantee: an answer has passed the regret check. Cost: one dense linear program of the array's size.
"""

import numpy as np

from equilibria.game.deadline import Deadline
from equilibria.solvers.mixed.multilinear import MOST_REGRET, PLAYED, Multilinear


def is_zero_sum(arrays: list[np.ndarray]) -> bool:
    """Whether normalised payoffs sum to a constant. The first row alone rules out most games."""
    if len(arrays) != 2:
        return False
    return all(np.ptp(arrays[0][rows] + arrays[1][rows]) < 1e-12 for rows in (0, slice(None)))


def linear_program(game: Multilinear, deadline: Deadline) -> np.ndarray | None:
    from scipy.optimize import linprog

    array = game.arrays[0] + 1
    options = {"time_limit": min(max(deadline.remaining(), 1e-3), 1e9)}
    solved = linprog(-np.ones(array.shape[1]), array, np.ones(len(array)), method="highs", options=options)
    deadline.check()
    if not solved.success:
        return None
    x = np.concatenate([weights / weights.sum() for weights in (solved.ineqlin.marginals, solved.x)])
    return game.polished(x, x > PLAYED, MOST_REGRET / 100)
