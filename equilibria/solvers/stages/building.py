"""The stages of a game, built on the scale where it is played, each told how exact the later ones' answers are."""

import math
from collections import Counter
from dataclasses import replace

import numpy as np

from equilibria.errors import InputError, listing
from equilibria.game.constraints import taken
from equilibria.game.definition import Game, is_finite
from equilibria.game.order import Order, names_of
from equilibria.numerics.differences import DIFFERENCE_STEP
from equilibria.numerics.ranges import NEAR, SAME
from equilibria.solvers.continuous.problem import PRECISION, SINGLE_CALL_COST, Problem
from equilibria.solvers.continuous.resolution import SUBGAME, Resolution, sharpened, thorough
from equilibria.solvers.continuous.samples import scatter
from equilibria.solvers.continuous.scaling import MARGIN, WIDEST_STEP, scaled, with_noise, with_scale
from equilibria.solvers.findings import Findings
from equilibria.solvers.finite.normal_form import NormalForm
from equilibria.solvers.finite.ties import Ties
from equilibria.solvers.stages.on_grid import OnGrid
from equilibria.solvers.stages.on_intervals import OnIntervals
from equilibria.solvers.stages.stage import Stage, StagedGame

MAX_PROFILES = 10_000_000  # Of one finite stage.
MAX_WORK = 2e9  # Payoff evaluations, as far as they can be foreseen.
_WORK_UNDER_TIME_LIMIT = 10  # So many times more are tried.
# The ticks of a lone interval in a subgame, by how many stages on intervals follow the first: their product is the
# work. The last stage needs fewer than one whose payoff has a kink wherever a later answer changes regime.
_LAST_TICKS = (49, 25, 17, 13)
_MIDDLE_TICKS = (49, 65, 25, 13)
_ROOMY_BOX = 13**2
_ERROR_GROWTH = 1e10  # The most by which all the stages together may magnify an error.
_CROWDED = 1 / 32  # Play this near to the origin, in step scales, is too small for a subgame's scan.


def staged(findings: Findings, find: str, whole: Problem | None = None) -> StagedGame:
    """The game with its scaling not yet measured, or an error if it would take too much work."""
    ties = Ties(NormalForm(findings.evaluate), findings.tolerance) if is_finite(findings.game) else None
    if whole is None:
        whole = Problem.of(findings.evaluate)
        whole.at(scatter(whole, 20))  # Only a call shows whether the payoff takes arrays.
    order = findings.order or []
    game = StagedGame(with_inherited_rows(whole, order), order, findings.tolerance, find, ties, findings.start)
    _require_few_enough(built(game), findings.evaluate.deadline.remaining())
    return game


def on_scale(game: StagedGame) -> StagedGame:
    if game.ties:
        return game
    is_leading = np.isin(np.arange(len(game.whole.owner)), np.concatenate(game.order[:-1]))
    return replace(game, whole=scaled(game.whole, leading=is_leading))


def stages_of(findings: Findings) -> list[Stage]:
    return built(on_scale(staged(findings, "auto")))


def misfits(whole: Problem, points: np.ndarray) -> np.ndarray:
    """Which decisions of these outcomes lie far beyond the scale of play, or are among those played far inside it."""
    distances = np.abs(points - whole.by_set(whole.origin, points))
    reach = whole.is_variable * distances / whole.by_set(whole.scaling.play, points)
    return np.asarray((reach > MARGIN) | ((reach > SAME) & (reach.max(axis=-1, keepdims=True) < _CROWDED)))


def refitted(game: StagedGame, points: np.ndarray) -> StagedGame | None:
    """The game on the scale of the outcome that reaches furthest, if all these outcomes call for another."""
    whole = game.whole
    if not (len(points) and misfits(whole, points).all(axis=0).any()):
        return None
    [furthest] = np.take_along_axis(points, np.abs(points - whole.origin).argmax(axis=0)[None], axis=0)
    scale = np.where(misfits(whole, furthest), MARGIN * np.abs(furthest - whole.origin), whole.scaling.play)
    if ((again := with_scale(whole, scale)).scaling.play == whole.scaling.play).all():
        return None
    return replace(game, whole=with_noise(again, furthest[None]))


def built(game: StagedGame, sharpenings: Counter[int] | None = None) -> list[Stage]:
    """`sharpenings` says, by its number, how many times a stage has been found too coarse."""
    whole, homes, stages = game.whole, _homes(game.whole, game.order), list[Stage]()
    for number, (step, later_error) in reversed(list(enumerate(_accuracies(game)))):
        later, rows = stages[0] if stages else None, homes == number
        problem = _problem_of(game, number, later).under(rows).rescaled(step=step, later_error=later_error)
        if whole.is_variable[game.order[number]].any():
            resolution = sharpened(_resolution(game, problem), sharpenings[number] if sharpenings else 0)
            stages.insert(0, OnIntervals(game, number, problem, rows, later, resolution))
        else:
            stages.insert(0, OnGrid(game, number, problem, rows, later))
    return stages


def _problem_of(game: StagedGame, number: int, later: Stage | None) -> Problem:
    whole, dims, before = game.whole, game.order[number], game.order[number - 1] if number else []
    owner = np.where(np.isin(np.arange(len(whole.owner)), dims), whole.owner, -1)
    is_bid = later and len(before) == len(dims) == 1 and whole.is_variable[before[0]]
    leaders = tuple(sorted(set(whole.owner[before].tolist())))
    return replace(whole, owner=owner, later=later, leaders=leaders, matched=tuple(before) if is_bid else ())


def _has_intervals(game: StagedGame) -> list[bool]:
    return [bool(game.whole.is_variable[dims].any()) for dims in game.order]


def _accuracies(game: StagedGame) -> list[tuple[float, float]]:
    """Each stage's spacing of differences, and the error of the answers after it.

    Differences magnify that error by about the inverse of their spacing.
    """
    has_intervals, measured = _has_intervals(game), game.whole.scaling.step
    least_step = min(max(measured, _ERROR_GROWTH ** (-1 / max(sum(has_intervals), 1))), WIDEST_STEP)
    payoff_error = PRECISION if measured == DIFFERENCE_STEP else measured**4
    later_error, accuracies = 0.0, list[tuple[float, float]]()
    for is_searched in reversed(has_intervals):
        step = min(max(least_step, later_error**0.25 / MARGIN), WIDEST_STEP)
        accuracies.insert(0, (step, later_error))
        if is_searched:
            later_error = min(max(later_error, payoff_error) / (2 * MARGIN * step), NEAR)
    return accuracies


def _resolution(game: StagedGame, problem: Problem) -> Resolution:
    depth = min(max(sum(_has_intervals(game)[1:]), 1), len(_LAST_TICKS)) - 1
    if problem.has_no_rivals and len(problem.owned) == len(problem.movers):
        return SUBGAME._replace(line=(_MIDDLE_TICKS if problem.later else _LAST_TICKS)[depth])
    is_roomy = not depth and (len(problem.movers) == 1 or len(problem.owned) > 2)
    return SUBGAME._replace(line=_LAST_TICKS[max(depth, 1)], box=_ROOMY_BOX if is_roomy else SUBGAME.box)


def _homes(whole: Problem, order: Order) -> np.ndarray:
    """The number of the stage that each row of the constraints belongs to."""
    if whole.constraints is None:
        return np.zeros(0)
    game = whole.evaluator.game
    homes = {name: _home(game, name, order) for name in game.constraints}
    return np.array([homes[name] for name in whole.constraints.owners()])


def _home(game: Game, constraint: str, order: Order) -> int:
    """A constraint belongs to the last stage that moves it. Earlier ones feel it through what it leaves them."""
    names = taken(constraint, game.constraints[constraint], game._roster)
    moved = np.concatenate([game._roster.arguments[name].dims.ravel() for name in names])
    return max(number for number, dims in enumerate(order) if np.isin(moved, dims).any())


def with_inherited_rows(whole: Problem, order: Order) -> Problem:
    """A row that binds a still later mover would leave it nothing feasible, and so binds all."""
    constraints = whole.constraints
    if constraints is None or len(constraints.binds) == 1:
        return whole
    last_move = np.zeros(whole.players, dtype=int)
    for number, dims in enumerate(order):
        last_move[whole.owner[dims]] = number
    is_inherited = (constraints.binds & (last_move[:, None] > _homes(whole, order))).any(axis=0)
    return replace(whole, constraints=replace(constraints, binds=constraints.binds | is_inherited))


def _require_few_enough(stages: list[Stage], seconds: float) -> None:
    evaluator = stages[0].problem.evaluator
    work = math.prod(map(_work_of, stages)) * (1 if evaluator.vectorised else SINGLE_CALL_COST)
    if work <= MAX_WORK * (1 if seconds == math.inf else _WORK_UNDER_TIME_LIMIT):
        return
    ways = ["merge stages", "use a larger step", "put the last stage's closed form into the payoffs"]
    if work <= _WORK_UNDER_TIME_LIMIT * MAX_WORK:
        ways.append("try it with a time limit")
    if not evaluator.vectorised:
        ways.insert(0, "write the payoff function for arrays")
    raise InputError(
        f"{evaluator.game.name} has too many subgames to solve: they would take {work / MAX_WORK:.2g} times the "
        f"most work that is allowed. You could {listing(ways, 'or')}."
    )


def _work_of(stage: Stage) -> float:
    """The choices that it tries in one subgame."""
    problem, profiles = stage.problem, math.prod(stage.problem.sizes(stage.finite).tolist())
    if isinstance(stage, OnIntervals):
        return stage.samples if stage.leaders else profiles * 2 * thorough(problem).line * len(problem.variables)
    if profiles > MAX_PROFILES:
        raise InputError(
            f"The stage of {listing(names_of(problem.evaluator.game._roster, stage.dims.tolist()))} has "
            f"{profiles:.3g} profiles, too many to search in each subgame: the limit is {MAX_PROFILES:,}. "
            "Use a larger step, or intervals."
        )
    return float(profiles)
