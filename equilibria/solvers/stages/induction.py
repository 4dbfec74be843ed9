"""Subgame-perfect outcomes, by backward induction.

Each stage sees all earlier ones. Of a subgame's several equilibria, play takes the one whose sum of
payoffs is best for those who moved just before.

Guarantee: finite games are searched exhaustively. On intervals, each choice along the path passes a
global check, in which every deviation is valued by a checked equilibrium of the stages after it.
Cost: the product of the stages' costs, so it grows very fast with their number.
"""

import itertools
import math
from dataclasses import replace

import numpy as np

from equilibria.errors import InputError, assignments, listing
from equilibria.game.constraints import taken
from equilibria.game.definition import Game, decisions, is_finite, owned
from equilibria.game.order import names_of
from equilibria.solvers.continuous.arena import SAME, Arena
from equilibria.solvers.continuous.complementarity import solve_conditions
from equilibria.solvers.continuous.feasible import feasible_point
from equilibria.solvers.continuous.runaway import explained
from equilibria.solvers.continuous.scale import scaled, with_noise
from equilibria.solvers.findings import Findings, Found, Mixture
from equilibria.solvers.finite.grid import MAX_LISTED
from equilibria.solvers.finite.normal_form import NormalForm
from equilibria.solvers.finite.ties import Ties
from equilibria.solvers.stages.on_grid import OnGrid
from equilibria.solvers.stages.on_intervals import OnIntervals
from equilibria.solvers.stages.stage import Induction, Outcome, Stage, Standing
from equilibria.solvers.verdict import SEARCHED_SHARE

MAX_PROFILES = 10_000_000  # Of one finite stage.
MAX_WORK = 2e9  # Payoff evaluations, as far as they can be foreseen.
_TIMED = 10  # So many times more are tried under a time limit.
_SEARCHED = 5  # What an evaluation costs in a search on intervals, with the work around it.
_SINGLE_CALL = 20  # What a call on single numbers costs, in evaluations on arrays,
_ONE_BY_ONE = 100_000  # and a subgame that is solved on its own.
_IN_FULL = 1000  # Profiles that a full search tries for each interval,
_IN_BULK = 70  # and that one subgame of a batch tries for each pair of them.
# A later answer on an interval is itself computed, and its error reaches the earlier movers in full: by this
# share of how much their utilities vary, and by so many times more with each further stage.
_BLUR, _BLUR_GROWTH = 1e-10, 100
_RETRIES = 4  # Solutions, after each of which a better answer in some subgame may have come to light.


def stages_of(findings: Findings, find: str) -> list[Stage]:
    order, finite = findings.order or [], is_finite(findings.game)
    ties = Ties(NormalForm(findings.evaluate), findings.tolerance) if finite else None
    whole = Arena.of(findings.evaluate)
    _require_few_enough(findings, whole, _built(Induction(findings, find, whole, ties), order))
    stages = _built(Induction(findings, find, whole if finite else scaled(whole), ties), order)
    if finite:
        return stages
    blur = 0.0
    for stage, later in reversed(list(itertools.pairwise(stages))):
        if len(later.arena.free):
            blur = blur * _BLUR_GROWTH if blur else _BLUR
        if stage.previous:
            stage.arena = with_noise(stage.arena, blur)
        else:
            stage.arena = scaled(replace(stage.arena.given(whole.origin), is_scaled=False), blur)
    return stages


def _built(induction: Induction, order: list[list[int]]) -> list[Stage]:
    game, whole = induction.findings.game, induction.whole
    last = {name: _home(game, name, order) for name in game.constraints}
    homes = np.array([last[name] for name in whole.limits.owners()]) if whole.limits else np.zeros(0)
    stages: list[Stage] = []
    for number, dims in reversed(list(enumerate(order))):
        previous = sorted(set(whole.owner[order[number - 1]].tolist())) if number else []
        kind = OnIntervals if whole.is_free[dims].any() else OnGrid
        stages.insert(0, kind(induction, np.array(dims), homes == number, previous, stages[0] if stages else None))
    return stages


def _home(game: Game, constraint: str, order: list[list[int]]) -> int:
    """A constraint belongs to the last stage that moves it. Earlier ones feel it through what it leaves them."""
    names = taken(constraint, game.constraints[constraint], game._roster)
    moved = np.concatenate([game._roster.arguments[name].dims.ravel() for name in names])
    return max(number for number, dims in enumerate(order) if np.isin(moved, dims).any())


def _require_few_enough(findings: Findings, whole: Arena, stages: list[Stage]) -> None:
    counts = []
    for stage in stages:
        finite = math.prod(int(whole.high[dim]) + 1 for dim in stage.dims if not whole.is_free[dim])
        size = len(stage.arena.free)
        if not size and finite > MAX_PROFILES:
            raise InputError(
                f"The stage of {listing(names_of(findings.game._roster, stage.dims.tolist()))} has {finite:.3g} "
                f"profiles, too many to search in each subgame: the limit is {MAX_PROFILES:,}. "
                "Use a larger step, or intervals."
            )
        if stage.one_by_one and stage.previous:
            counts.append(_IN_FULL * size if stage.later else _ONE_BY_ONE)
        else:
            searched = _IN_BULK * size**2 if stage.previous else _IN_FULL * size
            counts.append(finite * max(searched, 1))
    whole.at(whole.scattered(20))  # Only a call shows whether the payoff takes arrays.
    work = (
        math.prod(counts)
        * (1 if findings.evaluate.vectorised else _SINGLE_CALL)
        * (_SEARCHED if len(whole.free) else 1)
    )
    if work > MAX_WORK * (1 if findings.evaluate.deadline.remaining() == math.inf else _TIMED):
        ways = ["merge stages", "use a larger step", "put the last stage's closed form into the payoffs"]
        if work <= _TIMED * MAX_WORK:
            ways.append("try it with a time limit")
        if not findings.evaluate.vectorised:
            ways.insert(0, "write the payoff function for arrays")
        raise InputError(
            f"{findings.game.name} has too many subgames to solve: about {math.prod(counts[:-1]):.0e}, which "
            f"would take {work / MAX_WORK:.2g} times the most work that is allowed. You could {listing(ways, 'or')}."
        )


def induce(findings: Findings, find: str) -> None:
    stages = stages_of(findings, find)
    induction, notes = stages[0].induction, findings.notes
    if findings.leader:
        leaders = listing([findings.leader] if isinstance(findings.leader, str) else findings.leader)
        verb = "commits" if len(stages[0].movers) == 1 else "commit"
        notes.append(
            f"{leaders} {verb} first. Where the others have several best answers, "
            f"they pick the one best for {leaders}. Regret is measured for this order of play."
        )
    for _ in range(_RETRIES):
        findings.found, induction.learned, induction.lost = [], False, []
        for outcome in itertools.islice(stages[0].equilibria(induction.whole.origin), MAX_LISTED):
            if outcome.utilities.min() > -np.inf:
                findings.found.append(_found(findings, stages, outcome))
        if not induction.learned:
            break
    if not findings.found and induction.whole.limits:
        if induction.ties:
            NormalForm(findings.evaluate).require_feasible()
        elif len(induction.whole.free) == len(induction.whole.low):
            feasible_point(induction.whole, SEARCHED_SHARE)
    exhaustive = is_finite(findings.game) and len(findings.found) < MAX_LISTED
    findings.complete = exhaustive and not induction.mixed and (find == "pure" or not induction.lost)
    notes += _remarks(findings, induction)


def _remarks(findings: Findings, induction: Induction) -> list[str]:
    notes = explained(findings.game, induction.ran_away)
    if induction.chose and not findings.leader:
        notes.append("Some subgames have several equilibria. Each plays the one best for those who moved just before.")
    if induction.gave_up:
        notes.append(
            "The search was cut short, since subgames whose equilibrium is not found make it very slow. With a time "
            "limit it goes on. Narrower ranges may avoid them; if they have no equilibrium, a Grid lets them mix."
        )
    if induction.mixed:
        notes.append("Some stages have no pure equilibrium after some choices; one of their mixed equilibria was used.")
    if any(np.isnan(x) for found in findings.found for mixture in found.mixtures for x in mixture[0][0]):
        notes.append("Decisions after the stage that mixes depend on its draw, and are not listed.")
    if induction.lost and not any(found.checked for found in findings.found):
        stage, points = induction.lost[0]
        notes.append(
            f"No equilibrium was found in some subgames, as after {_history(stage, points[0])}. They are left out."
        )
    if not (findings.found or findings.complete or induction.ran_away or induction.gave_up):
        notes.append("No subgame-perfect outcome was found. On a Grid the search is exhaustive, and stages may mix.")
    return notes


def _history(stage: Stage, point: np.ndarray) -> str:
    every, later = decisions(stage.arena.source.game), set[int]()
    onward: Stage | None = stage
    while onward:
        later, onward = later | set(onward.dims.tolist()), onward.later
    values = {d.name: d.space.value(x) for dim, (d, x) in enumerate(zip(every, point, strict=True)) if dim not in later}
    return assignments({name: float(f"{x:.6g}") if isinstance(x, float) else x for name, x in values.items()})


def unvalued(stages: list[Stage], point: np.ndarray) -> list[str]:
    """A note on a deviation from the path that leads to a subgame without a known equilibrium, if there is one."""
    for lost, points in stages[0].induction.lost:
        on_path = np.ones(len(points), dtype=bool)
        for stage in stages[: stages.index(lost)]:
            differs = np.abs(points - point) > SAME * stage.induction.whole.length(point)
            deviators = sum(differs[:, stage.arena.owner == player].any(axis=1) for player in stage.movers)
            if (alone := on_path & (deviators == 1)).any():
                return [
                    f"The check is partial: no equilibrium was found in the subgame after "
                    f"{_history(lost, points[alone.argmax()])}, so deviations like that could not be valued."
                ]
            on_path &= deviators == 0
    return []


def _found(findings: Findings, stages: list[Stage], outcome: Outcome) -> Found:
    point, mixtures, start = outcome.point, list[Mixture](), 0
    for player, own in enumerate(owned(findings.game)):
        dims, mixture = (outcome.mixtures or {}).get(player, (np.zeros(0, dtype=int), [([], 1.0)]))
        plays = np.tile(point, (len(mixture), 1))
        plays[:, dims] = [drawn for drawn, _ in mixture]
        mixtures.append(
            [(play[start : start + len(own)].tolist(), p) for play, (_, p) in zip(plays, mixture, strict=True)]
        )
        start += len(own)
    doubts = unvalued(stages, point)
    findings.notes += doubts
    prices = None if outcome.mixtures else _multipliers(stages, point)
    return Found(mixtures, outcome.utilities, outcome.regret, outcome.component, prices, "partial" if doubts else None)


def _multipliers(stages: list[Stage], point: np.ndarray) -> np.ndarray | None:
    """Each constraint's price to the movers of its own stage, if their first-order conditions give them all."""
    multipliers = np.zeros(len(stages[0].rows))
    for stage in (stage for stage in stages if stage.rows.any()):
        if not len(stage.arena.free):
            return None
        reached, multipliers[stage.rows], converged = solve_conditions(stage.arena, point, stage.arena.free)
        if not converged or stage.arena.distance(reached, point) > 100 * SAME:
            return None
    return multipliers if len(multipliers) else None


def standing_in_stages(findings: Findings, point: np.ndarray) -> tuple[np.ndarray, Standing, bool]:
    """The utilities at a profile, how each player stands over all the stages, and whether that is only partly known."""
    stages = stages_of(findings, "auto")
    whole = stages[0].induction.whole
    if whole.limits and len(whole.free):
        whole = replace(whole, limits=replace(whole.limits, slack=whole.limits.slack / SAME))
    utilities = whole.at(point)
    best, content, replies = utilities.copy(), utilities > -np.inf, point.copy()
    for stage in stages:
        own = stage.standing(point, utilities)
        best, content, replies[stage.dims] = np.maximum(best, own.best), content & own.content, own.replies[stage.dims]
        gaining = [name for name, stays in zip(findings.game.players, own.content, strict=True) if not stays]
        if stage.later and gaining:
            findings.notes.append(f"The gain of {listing(gaining)} includes the answer that later movers would give.")
    doubts = unvalued(stages, point)
    findings.notes += doubts
    return utilities, Standing(best, content, replies), bool(doubts)
