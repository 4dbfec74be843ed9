"""The stages of a game, built on the scale where it is played, each told how exact the later ones' answers are."""

import math
from dataclasses import replace

import numpy as np

from equilibria.errors import InputError, listing
from equilibria.game.constraints import taken
from equilibria.game.definition import Game, is_finite
from equilibria.game.order import Order, names_of
from equilibria.numerics.ranges import NEAR, SAME
from equilibria.solvers.continuous.arena import SINGLE_CALL, STEP, Arena
from equilibria.solvers.continuous.effort import SUBGAME, thorough
from equilibria.solvers.continuous.samples import scatter
from equilibria.solvers.continuous.scale import MARGIN, WIDEST_STEP, scaled, with_core, with_noise
from equilibria.solvers.findings import Findings
from equilibria.solvers.finite.normal_form import NormalForm
from equilibria.solvers.finite.ties import Ties
from equilibria.solvers.stages.on_grid import OnGrid
from equilibria.solvers.stages.on_intervals import OnIntervals
from equilibria.solvers.stages.stage import Induction, Stage

MAX_PROFILES = 10_000_000  # Of one finite stage.
MAX_WORK = 2e9  # Payoff evaluations, as far as they can be foreseen.
_TIMED = 10  # So many times more are tried under a time limit.
# The ticks of a lone interval in a subgame, by how many stages on intervals follow the first: their product is the
# work. The last stage needs fewer than one whose payoff has a kink wherever a later answer changes regime.
_LAST, _BETWEEN = (49, 25, 17, 13), (49, 65, 25, 13)
_GROWTH = 1e10  # The most by which all the stages together may magnify an error.
_CROWDED = 1 / 32  # Play this near to the origin, in lengths, is too small for a subgame's scan.


def stages_of(findings: Findings, find: str) -> list[Stage]:
    whole, order = Arena.of(findings.evaluate), findings.order or []
    ties = Ties(NormalForm(findings.evaluate), findings.tolerance) if is_finite(findings.game) else None
    whole.at(scatter(whole, 20))  # Only a call shows whether the payoff takes arrays.
    require_few_enough(built(Induction(findings, find, whole, ties)))
    return built(Induction(findings, find, whole if ties else on_scale(whole, order), ties))


def on_scale(whole: Arena, order: Order) -> Arena:
    return scaled(whole, leading=np.isin(np.arange(len(whole.owner)), np.concatenate(order[:-1])))


def misfits(whole: Arena, points: np.ndarray) -> np.ndarray:
    """Which decisions of these outcomes lie far beyond the core, or are among those of a game played far inside it."""
    reach = whole.is_free * np.abs(points - whole.by_set(whole.origin, points)) / whole.by_set(whole.core, points)
    return np.asarray((reach > MARGIN) | ((reach > SAME) & (reach.max(axis=-1, keepdims=True) < _CROWDED)))


def refitted(whole: Arena, points: np.ndarray) -> Arena:
    """The arena on the scale of the outcome that reaches furthest."""
    [furthest] = np.take_along_axis(points, np.abs(points - whole.origin).argmax(axis=0)[None], axis=0)
    core = np.where(misfits(whole, furthest), MARGIN * np.abs(furthest - whole.origin), whole.core)
    return with_noise(with_core(whole, core), furthest[None])


def built(induction: Induction) -> list[Stage]:
    game, whole, order = induction.findings.game, induction.whole, induction.findings.order or []
    last = {name: _home(game, name, order) for name in game.constraints}
    homes = np.array([last[name] for name in whole.constraints.owners()]) if whole.constraints else np.zeros(0)
    if (constraints := whole.constraints) and len(constraints.binds) > 1:
        # A row that binds a still later mover would leave it nothing feasible, and so binds all.
        last_move = np.array(
            [
                max((k for k, dims in enumerate(order) if p in whole.owner[dims]), default=0)
                for p in range(whole.players)
            ]
        )
        inherited = (constraints.binds & (last_move[:, None] > homes)).any(axis=0)
        whole = induction.whole = replace(whole, constraints=replace(constraints, binds=constraints.binds | inherited))
    searched = [bool(whole.is_free[dims].any()) for dims in order]
    depth = min(max(sum(searched[1:]), 1), len(_LAST)) - 1
    # Each stage's differences magnify the error of the answers after it by about the inverse of their spacing.
    step = min(max(whole.step, _GROWTH ** (-1 / max(sum(searched), 1))), WIDEST_STEP)
    error = whole.precision if whole.step == STEP else whole.step**4
    blur, stages = 0.0, list[Stage]()
    for number, dims in reversed(list(enumerate(order))):
        previous = sorted(set(whole.owner[order[number - 1]].tolist())) if number else []
        kind = OnIntervals if searched[number] else OnGrid
        stage = kind(induction, np.array(dims), homes == number, previous, stages[0] if stages else None)
        stage.arena = replace(stage.arena, blur=blur, step=min(max(step, blur**0.25 / MARGIN), WIDEST_STEP))
        if number and stage.later and len(order[number - 1]) == len(dims) == 1 and searched[number - 1]:
            stage.arena = replace(stage.arena, watched=tuple(order[number - 1]))
        if isinstance(stage, OnIntervals):
            line = (_BETWEEN if stage.later else _LAST)[depth] if len(dims) == 1 else _LAST[max(depth, 1)]
            roomy = not depth and (len(stage.movers) == 1 or len(dims) > 2)
            stage.effort = SUBGAME._replace(line=line, box=13**2 if roomy else SUBGAME.box)
            blur = min(max(blur, error) / (2 * MARGIN * stage.arena.step), NEAR)
        stages.insert(0, stage)
    return stages


def _home(game: Game, constraint: str, order: list[list[int]]) -> int:
    """A constraint belongs to the last stage that moves it. Earlier ones feel it through what it leaves them."""
    names = taken(constraint, game.constraints[constraint], game._roster)
    moved = np.concatenate([game._roster.arguments[name].dims.ravel() for name in names])
    return max(number for number, dims in enumerate(order) if np.isin(moved, dims).any())


def require_few_enough(stages: list[Stage]) -> None:
    findings, whole = stages[0].induction.findings, stages[0].induction.whole
    work = 1.0 if findings.evaluate.vectorised else SINGLE_CALL
    for stage in stages:
        finite = math.prod(int(np.atleast_2d(whole.high)[0, dim]) + 1 for dim in stage.dims if not whole.is_free[dim])
        if not len(stage.arena.free) and finite > MAX_PROFILES:
            raise InputError(
                f"The stage of {listing(names_of(findings.game._roster, stage.dims.tolist()))} has {finite:.3g} "
                f"profiles, too many to search in each subgame: the limit is {MAX_PROFILES:,}. "
                "Use a larger step, or intervals."
            )
        if isinstance(stage, OnIntervals):
            work *= stage.samples if stage.previous else finite * 2 * thorough(stage.arena).line * len(stage.arena.free)
        else:
            work *= finite
    if work > MAX_WORK * (1 if findings.evaluate.deadline.remaining() == math.inf else _TIMED):
        ways = ["merge stages", "use a larger step", "put the last stage's closed form into the payoffs"]
        if work <= _TIMED * MAX_WORK:
            ways.append("try it with a time limit")
        if not findings.evaluate.vectorised:
            ways.insert(0, "write the payoff function for arrays")
        raise InputError(
            f"{findings.game.name} has too many subgames to solve: they would take {work / MAX_WORK:.2g} times the "
            f"most work that is allowed. You could {listing(ways, 'or')}."
        )
