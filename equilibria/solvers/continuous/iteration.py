"""Best-response iteration on intervals: the loop that users write by hand, with its path and a check.

Players take turns from the start, by default the middle of their ranges. Where the rounds stop closing
in, moves are damped. It finds at most one equilibrium, and never an unstable one that damping cannot
tame. The point where it rests is checked like any other.

Cost: one best reply for each player in each of at most `_ROUNDS` rounds.
"""

import numpy as np

from equilibria.numerics.ranges import EXACT, NEAR, SAME
from equilibria.solvers.continuous.arena import Arena
from equilibria.solvers.continuous.multistart import start_of
from equilibria.solvers.continuous.refine import refine
from equilibria.solvers.continuous.replies import best_replies
from equilibria.solvers.continuous.runaway import runaways
from equilibria.solvers.continuous.scale import scaled
from equilibria.solvers.continuous.verify import judge_snapped
from equilibria.solvers.findings import Findings

_ROUNDS = 500
_REACH = 0.05  # In lengths. Slow rounds can stall this far from the equilibrium that they close in on.
_PATIENCE = 6  # Rounds that come no closer, after which moves are halved,
_MOST_DAMPED = 1 / 64  # down to this share of the way.


def iterate_on_intervals(findings: Findings) -> None:
    arena = scaled(Arena.of(findings.evaluate))
    point = start_of(findings, arena)[None]
    path = findings.path = [point[0]]
    share, least, stalled, cycle = 1.0, np.inf, 0, None
    for _ in range(_ROUNDS):
        error = 0.0
        for player in arena.movers:
            reply = best_replies(arena, point, [player]).points
            gap = arena.distance(reply, point)[0]
            error = max(error, gap)
            point = reply if share == 1 else np.where(arena.is_free, point + share * (reply - point), reply)
            if gap > EXACT:
                path.append(point[0])
        if error < SAME:
            break
        least, stalled = (error, 0) if error < (1 - NEAR) * least else (least, stalled + 1)
        if stalled == _PATIENCE:
            cycle = cycle or (_cycle(arena, path) if share == 1 else None)
            if share <= _MOST_DAMPED:
                break
            share, least, stalled = share / 2, np.inf, 0
    if share < 1:
        findings.notes.append(f"Full best responses did not settle, so moves were damped to {share:g} of the way.")
    if error < NEAR:
        nearest = refine(arena, point, np.array([_REACH]), findings.tolerance).points
        verdict = judge_snapped(arena, nearest, findings.tolerance)
        if verdict.passed[0] and not runaways(arena, verdict.points[0]):
            path[-1] = verdict.points[0]
            findings.add(path[-1], verdict.replies.present[0], verdict.gains.max())
            findings.notes += verdict.notes(findings.tolerance, 0)
            return
    findings.cycle = cycle
    findings.notes.append(
        "Best responses did not reach an equilibrium. The default method also finds unstable ones; "
        "where payoffs jump, as in a price war, put the decisions on a Grid."
    )


def _cycle(arena: Arena, path: list[np.ndarray]) -> list[np.ndarray] | None:
    """The last stretch of the path, if it ends where it began."""
    distances = arena.distance(np.array(path[:-1]), path[-1])
    returns = np.flatnonzero(distances[:-1] < SAME)
    if len(returns) and distances[returns[-1] :].max() > NEAR:
        return path[returns[-1] : -1]
    return None
