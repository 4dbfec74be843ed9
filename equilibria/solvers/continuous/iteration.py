"""Best-response iteration on intervals: the loop that users write by hand, with its path and a check.

Players take turns from the middle of their ranges. Where the rounds stop closing in, moves are
damped, down to 1/64 of the way. It finds at most one equilibrium, and never an unstable one that
damping cannot tame. The point where it rests is checked like any other.
"""

import numpy as np

from equilibria.solvers.continuous.landscape import Landscape
from equilibria.solvers.continuous.replies import best_replies
from equilibria.solvers.continuous.search import checked_limits
from equilibria.solvers.continuous.settle import project
from equilibria.solvers.findings import Findings

_ROUNDS = 500
_PATIENCE = 6


def iterate_on_intervals(findings: Findings) -> None:
    land = Landscape(findings.evaluate, findings.tolerance)
    land.survey()
    point = land.scattered(1)
    path = findings.path = [point[0]]
    share, least, stalled, cycle = 1.0, np.inf, 0, None
    for _ in range(_ROUNDS):
        error = 0.0
        for player in range(land.players):
            reply = best_replies(land, player, point)[0]
            error = max(error, gap := land.distance(reply, point)[0])
            point = reply if share == 1 else np.where(land.is_free, point + share * (reply - point), reply)
            if gap > 1e-9:
                path.append(point[0])
        if error < 1e-7:
            break
        least, stalled = (error, 0) if error < 0.999 * least else (least, stalled + 1)
        if stalled == _PATIENCE:
            cycle = cycle or (_cycle(land, path) if share == 1 else None)
            if share <= 1 / 64:
                break
            share, least, stalled = share / 2, np.inf, 0
    if share < 1:
        findings.notes.append(f"Full best responses did not settle, so moves were damped to {share:g} of the way.")
    if error < 1e-3:
        point, verdict = checked_limits(land, project(land, point, np.array([0.05]))[0])
        if verdict.within(land.tight(verdict.utilities))[0]:
            path[-1] = point[0]
            findings.add(point[0], verdict.utilities[0], verdict.gains.max())
            return
    findings.cycle = cycle
    findings.notes.append(
        "Best responses did not reach an equilibrium. The default method also finds unstable ones; "
        "where payoffs jump, as in a price war, put the decisions on a Grid."
    )


def _cycle(land: Landscape, path: list[np.ndarray]) -> list[np.ndarray] | None:
    """The last stretch of the path, if it ends where it began."""
    distances = land.distance(np.array(path[:-1]), path[-1])
    returns = np.flatnonzero(distances[:-1] < 1e-6)
    if len(returns) and distances[returns[-1] :].max() > 1e-4:
        return path[returns[-1] : -1]
    return None
