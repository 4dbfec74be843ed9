"""Best-response iteration on intervals: the loop that users write by hand, with its path and a check.

Players take turns from the start, by default the middle of their ranges. Where the rounds stop closing
in, moves are damped. It finds at most one equilibrium, and never an unstable one that damping cannot
tame. The point where it rests is checked like any other.

Cost: one best reply for each player in each of at most `_MOST_TURNS` rounds.
"""

import numpy as np

from equilibria.numerics.ranges import EXACT, NEAR, SAME
from equilibria.solvers.continuous.local import refine
from equilibria.solvers.continuous.multistart import start_of
from equilibria.solvers.continuous.problem import Problem
from equilibria.solvers.continuous.replies.best import best_replies
from equilibria.solvers.continuous.runaway import runaways
from equilibria.solvers.continuous.scaling import scaled
from equilibria.solvers.continuous.verify import Verdicts, judge_snapped
from equilibria.solvers.findings import Findings
from equilibria.solvers.verdict import Tolerance

_MOST_TURNS = 500
_STALLING_DISTANCE = 0.05  # In step scales. Slow rounds can stall this far from the equilibrium that they close in on.
_ROUNDS_BEFORE_DAMPING = 6  # That come no closer, after which moves are halved,
_MOST_DAMPED = 1 / 64  # down to this share of the way.


def iterate_on_intervals(findings: Findings) -> None:
    problem = scaled(Problem.of(findings.evaluate))
    path = findings.path = [start_of(problem, findings.start)]
    point, share, least, stalled, cycle = path[0], 1.0, np.inf, 0, None
    for _ in range(_MOST_TURNS):
        error = 0.0
        for player in problem.movers:
            point, gap = _moved(problem, point, player, share)
            error = max(error, gap)
            if gap > EXACT:
                path.append(point)
        if error < SAME:
            break
        least, stalled = (error, 0) if error < (1 - NEAR) * least else (least, stalled + 1)
        if stalled == _ROUNDS_BEFORE_DAMPING:
            cycle = _cycle(problem, path) if share == 1 else cycle
            if share <= _MOST_DAMPED:
                break
            share, least, stalled = share / 2, np.inf, 0
    if share < 1:
        findings.notes.append(f"Full best responses did not settle, so moves were damped to {share:g} of the way.")
    if error < NEAR and (verdict := _equilibrium_beside(problem, point, findings.tolerance)):
        path[-1] = verdict.points[0]
        findings.add(path[-1], verdict.replies.present[0], verdict.gains.max())
        findings.notes += verdict.notes(findings.tolerance, 0)
        return
    findings.cycle = cycle
    findings.notes.append(
        "Best responses did not reach an equilibrium. The default method also finds unstable ones; "
        "where payoffs jump, as in a price war, put the decisions on a Grid."
    )


def _moved(problem: Problem, point: np.ndarray, player: int, share: float) -> tuple[np.ndarray, float]:
    """The point after this share of the player's way to its best reply, and the length of the whole way."""
    [reply] = best_replies(problem, point[None], [player]).points
    moved = reply if share == 1 else np.where(problem.is_variable, point + share * (reply - point), reply)
    return moved, float(problem.distance(reply, point))


def _equilibrium_beside(problem: Problem, point: np.ndarray, tolerance: Tolerance) -> Verdicts | None:
    nearest = refine(problem, point[None], np.array([_STALLING_DISTANCE]), tolerance).points
    verdict = judge_snapped(problem, nearest, tolerance)
    return verdict if verdict.passed[0] and not runaways(problem, verdict.points[0]) else None


def _cycle(problem: Problem, path: list[np.ndarray]) -> list[np.ndarray] | None:
    """The last stretch of the path, if it ends where it began."""
    distances = problem.distance(np.array(path[:-1]), path[-1])
    returns = np.flatnonzero(distances[:-1] < SAME)
    if len(returns) and distances[returns[-1] :].max() > NEAR:
        return path[returns[-1] : -1]
    return None
