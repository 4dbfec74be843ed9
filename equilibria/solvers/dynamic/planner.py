"""The cooperative solution: one planner makes the decisions, for the best total.

A transfer, which changes neither the total nor the motion, is held, or it would split the total at random. Which
decisions are transfers is judged at samples, and then tested: a planner who may move them must do no better.
"""

import numpy as np

from equilibria.numerics.ranges import SAME
from equilibria.numerics.splines import Spline
from equilibria.solvers.continuous.idle import idle_decisions
from equilibria.solvers.continuous.samples import scatter
from equilibria.solvers.dynamic.period import Period
from equilibria.solvers.dynamic.refinement import tested_times
from equilibria.solvers.dynamic.solution import MarkovSolution, solved

_SAMPLES = 16


def cooperative(period: Period) -> MarkovSolution:
    is_held = _are_transfers(period, _samples(period))
    while True:
        solution = solved(period.for_planner(is_held))
        if not (is_held.any() and len(better := _better_play(period, solution))):
            return solution
        still_held = is_held & _are_transfers(period, better)
        is_held = still_held & (still_held != is_held).any()  # If none matters alone, they do together.


def _samples(period: Period) -> np.ndarray:
    """Along an infinite range, they stay near its origin."""
    bare = period.bare
    reach = np.where(bare.is_infinite, 1, np.inf)
    modest = bare.within(np.maximum(bare.low, bare.origin - reach), np.minimum(bare.high, bare.origin + reach))
    return scatter(modest, 2 * _SAMPLES)[_SAMPLES:]


def _are_transfers(period: Period, points: np.ndarray) -> np.ndarray:
    mesh = period.coarse_mesh()
    # Values with no pattern, so that whatever moves a state changes the total.
    uneven = np.sin(np.arange(mesh.size * (period.players + 1))).reshape(mesh.size, -1)
    problem = period.with_future(Spline(mesh, uneven))
    points = points[problem.at(points).min(axis=1) > -np.inf]
    if not len(points):
        return np.zeros(period.size, dtype=bool)
    totals = problem.for_planner(lambda columns: problem.payoffs(columns)[-1:])
    return np.asarray(idle_decisions(totals, points)[:, : period.size].all(axis=0))


def _better_play(period: Period, solution: MarkovSolution) -> np.ndarray:
    """The points at which a planner who holds nothing gains, at the first and the last time."""
    free, values = period.for_planner(np.zeros(period.size, dtype=bool)), solution.whole.values
    states, times, found = np.vstack([period.dynamics._start, values.mesh.probes(_SAMPLES)]), tested_times(period), []
    for time in {times[0], times[-1]}:
        games = values.games(time)
        held, freed = games.play(states), free.facing(games.future).play(states, finely=True)
        before, after = games.worth(held)[:, -1], games.worth(freed)[:, -1]
        found.append(freed.points[after - before > SAME * (np.abs(before) + np.abs(held.payoffs).sum(axis=1))])
    return np.vstack(found)
