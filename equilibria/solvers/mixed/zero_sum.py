"""One equilibrium of a two-player game of opposed interests, by linear programming (HiGHS).

Guarantee: an answer has passed the regret check. Cost: one dense linear program of the table's size.
"""

import numpy as np

from equilibria.game.evaluation import Deadline
from equilibria.solvers.mixed.multilinear import MOST_REGRET, Multilinear


def is_zero_sum(tables: list[np.ndarray]) -> bool:
    """Whether normalised payoffs sum to a constant. The first row alone rules out most games."""
    if len(tables) != 2:
        return False
    return all(np.ptp(tables[0][rows] + tables[1][rows]) < 1e-12 for rows in (0, slice(None)))


def linear_program(game: Multilinear, deadline: Deadline) -> np.ndarray | None:
    from scipy.optimize import linprog

    table = game.tables[0] + 1
    options = {"time_limit": min(max(deadline.remaining(), 1e-3), 1e9)}
    solved = linprog(-np.ones(table.shape[1]), table, np.ones(len(table)), method="highs", options=options)
    deadline.check()
    if not solved.success:
        return None
    x = np.concatenate([weights / weights.sum() for weights in (solved.ineqlin.marginals, solved.x)])
    return game.polished(x, x > 1e-12, MOST_REGRET / 100)
