"""A problem's Karush-Kuhn-Tucker conditions, and its constraints alone, as work for Newton's method."""

from dataclasses import replace

import numpy as np

from equilibria.game.columns import Columns, Values
from equilibria.numerics.differences import Objectives, differentiate
from equilibria.numerics.newton import Stationary, stationary
from equilibria.numerics.ranges import SAME
from equilibria.solvers.continuous.batches import picked
from equilibria.solvers.continuous.problem import Problem
from equilibria.solvers.continuous.samples import scatter

ROUNDS_FROM_AFAR = 30
ROUNDS_FROM_NEARBY = 8
_TILT = 1e-5  # The weight of the leaders' utility, by which a tie is broken.
_FEASIBILITY_SAMPLES = 200
_FEASIBILITY_STARTS = 12


def solve_kkt(
    problem: Problem,
    starts: np.ndarray,
    dims: np.ndarray,
    rounds: int = ROUNDS_FROM_AFAR,
    reach: np.ndarray | None = None,
) -> Stationary:
    """The points where no owner of the `dims`, which are [k] or one player's [n, k], gains at the margin.

    Later stages are followed from the answers that they give at each start.
    """
    if problem.later and not problem.follows_later and len(starts):
        starts, problem = problem.later.play(starts).points, problem.local
    index = np.arange(len(starts))[:, None], dims
    # An earlier mover takes differences of this answer, and so magnifies its error.
    accuracy = SAME if problem.leaders else 5 * SAME
    found = stationary(_objectives(problem, starts, dims), starts[index], rounds, accuracy, reach)
    points = starts.copy()
    points[index] = found.x
    return found._replace(x=points)


def _objectives(problem: Problem, points: np.ndarray, dims: np.ndarray) -> Objectives:
    return (_each_alone if dims.ndim > 1 else _all_together)(problem, points, dims)


def _all_together(problem: Problem, points: np.ndarray, dims: np.ndarray) -> Objectives:
    """Each of the `dims` [k] maximises its owner's utility."""
    owners = problem.owner[dims]
    movers, objective_of = np.unique(owners, return_inverse=True)
    is_equality = _equalities(problem)

    def values(rows: np.ndarray, probes: np.ndarray) -> np.ndarray:
        found = np.empty((len(movers) + len(is_equality), *probes.shape[:2]))
        for run in problem.batches(len(probes), len(rows)):
            columns = problem.columns(points[rows], dims, probes[run].transpose(1, 0, 2))
            utilities, part = problem.unbound(columns), found[:, run].transpose(0, 2, 1)
            if isinstance(utilities, np.ndarray):
                part[: len(movers)] = utilities[movers]
            else:
                for place, player in enumerate(movers.tolist()):
                    part[place] = utilities[player]
            if problem.constraints:
                part[len(movers) :] = np.moveaxis(problem.constraints.rows(columns), -1, 0)
        return found

    def rounding(rows: np.ndarray, axes: np.ndarray, sizes: np.ndarray) -> np.ndarray:
        return problem.rounding(points[rows, None, -1:], owners[axes], sizes)

    ranges, binds = problem.ranges(points, dims), problem.binds(dims)
    return Objectives(values, ranges, objective_of, binds, is_equality, rounding, problem.scaling.step)


def _each_alone(problem: Problem, points: np.ndarray, dims: np.ndarray) -> Objectives:
    """In each row, one player moves its `dims` [n, k]. A constraint that does not bind it counts as met."""
    players, is_bound, is_equality = problem.owner[dims[:, 0]], problem.binds(dims[:, 0]), _equalities(problem)

    def values(rows: np.ndarray, probes: np.ndarray) -> np.ndarray:
        found = np.empty((1 + len(is_equality), *probes.shape[:2]))
        for run in problem.batches(len(probes), len(rows)):
            columns = problem.columns(points[rows], dims[rows], probes[run].transpose(1, 0, 2))
            part = found[:, run].transpose(0, 2, 1)
            part[0] = picked(problem.unbound(columns), players[rows])
            if problem.constraints:
                excess = np.moveaxis(problem.constraints.rows(columns), -1, 0)
                part[1:] = np.where(is_bound[:, rows, None], excess, 0)
        return found

    def rounding(rows: np.ndarray, axes: np.ndarray, sizes: np.ndarray) -> np.ndarray:
        return problem.rounding(points[rows, None, -1:], players[rows, None], sizes)

    size = dims.shape[1]
    objective_of, binds = np.zeros(size, dtype=int), np.ones((len(is_equality), size), dtype=bool)
    ranges = problem.ranges(points, dims)
    return Objectives(values, ranges, objective_of, binds, is_equality, rounding, problem.scaling.step)


def _equalities(problem: Problem) -> np.ndarray:
    return problem.constraints.equal if problem.constraints else np.zeros(0, dtype=bool)


def _constraints_alone(problem: Problem) -> Problem:
    def nothing(columns: Columns) -> Values:
        return np.zeros((problem.players, *np.broadcast_shapes(*{column.shape for column in columns})))

    return replace(problem, payoffs=nothing, later=None, adjustment=None)


def constraint_gradients(problem: Problem, point: np.ndarray) -> np.ndarray:
    """The slopes of the constraints' rows at one point, per step scale [variables, rows]."""
    variables, points = problem.variables, point[None]
    unit = problem.step_scale(points)[:, variables]
    spacing = np.minimum(problem.scaling.step * unit, problem.width[variables] / 8)
    objectives = _objectives(_constraints_alone(problem), points, variables)
    no_multipliers = 0 * problem.excess(points)
    local = differentiate(objectives, np.arange(1), points[:, variables], spacing, no_multipliers, jacobian=False)
    return np.nan_to_num(local.normals[0] * (unit / spacing).T, posinf=0, neginf=0)


def lagrangian(problem: Problem, multipliers: np.ndarray, penalties: np.ndarray | None = None) -> Problem:
    """The problem in which the players pay for the constraints that bind them, and need not meet them.

    With `penalties` it is the augmented Lagrangian: a row's multiplier rises by so much for each unit that it misses.
    """
    if (constraints := problem.constraints) is None:
        return problem

    def net(utilities: Values, columns: Columns) -> Values:
        excess = constraints.rows(columns)
        if penalties is None:
            bills = np.where(multipliers != 0, excess * multipliers, 0)
        else:
            excess = np.maximum(excess, np.where(constraints.equal, -np.inf, -multipliers / penalties))
            bills = excess * (multipliers + penalties * excess / 2)
        left = np.asarray(utilities) - np.moveaxis(bills @ constraints.binds.T, -1, 0)
        return left if left.max() < np.inf else np.where(left < np.inf, left, -np.inf)

    return replace(problem.adjusted(net), constraints=None)


def tilted(problem: Problem) -> Problem:
    """The problem in which each mover cares just enough about the leaders to break a tie their way."""
    leaders = list(problem.leaders)
    scales = np.where(problem.scaling.payoff > 0, problem.scaling.payoff, 1)
    weights = _TILT * scales / scales[..., leaders].sum(axis=-1, keepdims=True)

    def tilt(utilities: Values, columns: Columns) -> Values:
        leaders_utility, weight = problem.leaders_utility(utilities), problem.by_set(weights, columns[-1][..., None])
        return [utilities[player] + weight[..., player] * leaders_utility for player in range(problem.players)]

    constraints = problem.constraints
    if constraints and len(constraints.binds) > 1:  # What is forbidden to the leaders is the worst for them.
        constraints = replace(constraints, binds=constraints.binds | constraints.binds[leaders].any(axis=0))
    return replace(problem.adjusted(tilt), constraints=constraints)


def projected(problem: Problem, points: np.ndarray) -> np.ndarray:
    """The nearest points that meet the constraints which bind the movers, or else miss them least."""
    variables, feasibility = problem.variables, _constraints_alone(problem)
    points = points.copy()
    # With nothing to gain, each of Newton's steps is the shortest that mends the constraints.
    for rounds in (2 * ROUNDS_FROM_AFAR, 1):  # A last one without multipliers leaves only rounding.
        points[:, variables] = stationary(_objectives(feasibility, points, variables), points[:, variables], rounds).x
    return points


def unmet(problem: Problem, points: np.ndarray, leeway: float = 1) -> np.ndarray:
    """Which rows each point misses, by more than so many times their rounding."""
    assert problem.constraints
    return ~(problem.constraints.violation(problem.excess(points)) <= leeway * problem.constraints.slack)


def feasible_point(problem: Problem) -> np.ndarray:
    """A point that meets every constraint, or an error that names those which the nearest one misses."""
    constraints = problem.constraints
    assert constraints

    def violation(points: np.ndarray) -> np.ndarray:
        return np.nan_to_num(constraints.violation(problem.excess(points)), nan=np.inf).sum(axis=1)

    samples = scatter(problem, _FEASIBILITY_SAMPLES)
    nearest = np.argsort(violation(samples), kind="stable")[: 2 if problem.is_large else _FEASIBILITY_STARTS]
    points = projected(problem.for_planner(problem.payoffs), samples[nearest])
    missed = unmet(problem, points, 1 / SAME)
    is_feasible = ~missed.any(axis=1)
    if not is_feasible.any():
        raise constraints.unmet(missed[violation(points).argmin()])
    return np.asarray(points[is_feasible.argmax()])
