"""The local methods of the pipeline. Each leads from starts to candidates, and none proves anything."""

import numpy as np

from equilibria.numerics.ranges import NEAR
from equilibria.solvers.continuous.fixed_point import FixedPoints, fixed_point
from equilibria.solvers.continuous.kkt import ROUNDS_FROM_AFAR, ROUNDS_FROM_NEARBY, solve_kkt
from equilibria.solvers.continuous.pipeline import Candidates, Starts
from equilibria.solvers.continuous.problem import Problem
from equilibria.solvers.continuous.resolution import QUICK_CHECK, Resolution
from equilibria.solvers.continuous.verify import judge
from equilibria.solvers.verdict import Tolerance

NEWTON = "Newton's method"
BROYDEN = "Broyden's method on best replies"
AS_IT_IS = "a check alone"


def by_newton(problem: Problem, starts: Starts, rounds: int = ROUNDS_FROM_AFAR) -> Candidates:
    """On the players' first-order conditions. It is quick and exact, but kinks and jumps defeat it."""
    reached = solve_kkt(problem, starts.points, problem.variables, rounds)
    return Candidates(starts, reached.x, reached.multipliers, reached.converged, reached.regular, NEWTON)


def by_broyden(starts: Starts, reached: FixedPoints, is_worth_checking: np.ndarray) -> Candidates:
    is_regular = np.zeros(starts.size, dtype=bool)
    return Candidates(starts, reached.points, reached.multipliers, is_worth_checking, is_regular, BROYDEN)


def as_they_are(_: object, starts: Starts) -> Candidates:
    """Among jumps no method closes in on an equilibrium, so a start must hit it."""
    every = np.ones(starts.size, dtype=bool)
    return Candidates(starts, starts.points, starts.points[:, :0], every, ~every, AS_IT_IS)


def refine(
    problem: Problem,
    starts: np.ndarray,
    reach: np.ndarray,
    tolerance: Tolerance,
    known: np.ndarray | None = None,
    resolution: Resolution = QUICK_CHECK,
    *,
    by_newton_only: bool = False,
) -> FixedPoints:
    """An equilibrium within `reach` of each start, and whether one passes its check and is not `known`."""
    known = starts[:0] if known is None else known

    def is_new(points: np.ndarray) -> np.ndarray:
        return problem.distance(points[:, None], known).min(axis=1, initial=1) >= NEAR

    points, multipliers, _, converged, *_ = solve_kkt(problem, starts, problem.variables, ROUNDS_FROM_NEARBY)
    is_close = converged & (problem.distance(points, starts) <= reach)
    if (found := is_close & is_new(points)).any():
        found[found] = judge(problem, points[found], tolerance, resolution).passed
    # Where Newton's method has led somewhere, the slow way to multipliers would only find the same.
    rows = np.flatnonzero(~converged if problem.constraints else ~found & (~is_close | is_new(points)))
    if len(rows) and not by_newton_only:
        points[rows], multipliers[rows], rests = fixed_point(problem, starts[rows], reach[rows], known, nearby=True)
        rows = rows[rests & (problem.distance(points[rows], starts[rows]) <= reach[rows]) & is_new(points[rows])]
        found[rows] = judge(problem, points[rows], tolerance, resolution).passed
    return FixedPoints(points, multipliers, found)
