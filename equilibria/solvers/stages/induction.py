"""Subgame-perfect outcomes, by backward induction.

Each stage sees all earlier ones. Of a subgame's several equilibria, play takes the one whose sum of
payoffs is best for those who moved just before.

Guarantee: finite games are searched exhaustively. On intervals, each choice along the path passes a
global check, in which every deviation is valued by a checked equilibrium of the stages after it.
Cost: the product of the stages' scans, which is about twenty for each lone mover in a long chain.
"""

import itertools
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import TypeVar

import numpy as np

from equilibria.errors import assignments, listing, plural
from equilibria.game.definition import agents, decisions, is_finite, owned
from equilibria.numerics.ranges import SAME
from equilibria.solvers.continuous.arena import Arena
from equilibria.solvers.continuous.conditions import feasible_point, unmet
from equilibria.solvers.continuous.idle import idle_decisions
from equilibria.solvers.continuous.remarks import nearest_miss
from equilibria.solvers.continuous.runaway import explained
from equilibria.solvers.continuous.samples import scatter
from equilibria.solvers.continuous.search import prices_at
from equilibria.solvers.continuous.stack import alike
from equilibria.solvers.continuous.survey import Settled
from equilibria.solvers.deals import no_room
from equilibria.solvers.findings import Findings, Found, Mixture
from equilibria.solvers.finite.grid import MAX_LISTED
from equilibria.solvers.finite.normal_form import NormalForm
from equilibria.solvers.freedom import mark_free, unmarked
from equilibria.solvers.notes import Kind, Note
from equilibria.solvers.stages.building import built, misfits, on_scale, refitted, require_few_enough, stages_of
from equilibria.solvers.stages.on_intervals import OnIntervals
from equilibria.solvers.stages.stage import Doubted, Induction, Outcome, Stage, Standing

T = TypeVar("T")
_REFITS = 3


def induce(findings: Findings, find: str) -> None:
    stages = stages_of(findings, find)
    findings.notes += on_leaders(findings)

    def listed() -> None:
        findings.found, induction = [], stages[0].induction
        outcomes = stages[0].equilibria(induction.whole.origin)
        for outcome in itertools.islice((each for each in outcomes if each.utilities.min() > -np.inf), MAX_LISTED):
            findings.found.append(_found(findings, stages, outcome))
            if find == "one" and not findings.start:
                break

    for _ in range(_REFITS):
        _until_trusted(stages, listed)
        whole, points = stages[0].induction.whole, np.array([each.point for each in findings.found if each.point])
        if not (len(points) and misfits(whole, points).all(axis=0).any()):
            break
        if ((again := refitted(whole, points)).core == whole.core).all():
            break
        stages = built(Induction(findings, find, again))
    induction = stages[0].induction
    if not findings.found and induction.whole.constraints:
        if induction.ties:
            NormalForm(findings.evaluate).require_feasible()
        elif induction.whole.is_free.all():
            feasible_point(induction.whole)
    exhaustive = is_finite(findings.game) and len(findings.found) < MAX_LISTED and find != "one"
    findings.complete = exhaustive and not induction.mixed and (find == "pure" or not induction.lost)
    findings.notes += _remarks(findings, stages)
    if places := unmarked(findings):
        mark_free(findings, _idle(stages, np.array([findings.found[place].point for place in places], dtype=float)))


def _idle(stages: list[Stage], points: np.ndarray) -> np.ndarray:
    """A decision is free only if it changes nothing whether or not later stages answer: a refused offer is not."""
    idle = idle_decisions(stages[0].induction.whole, points)
    for stage in stages[:-1]:
        for dim in stage.dims[idle[:, stage.dims].any(axis=0)]:
            rows, undone = np.flatnonzero(idle[:, dim]), np.append(dim, stage.onward[len(stage.dims) :])
            games = np.where(np.isin(np.arange(points.shape[1]), undone), stage.arena.origin, points[rows])
            games, which = np.unique(games, axis=0, return_inverse=True)
            idle[rows, dim] = idle_decisions(stage.arena, games, np.arange(points.shape[1]) == dim)[which.ravel(), dim]
    return idle


def _until_trusted(stages: list[Stage], work: Callable[[], T]) -> T:
    """Each stage is doubted only a few times, so this ends."""
    while True:
        try:
            return work()
        except Doubted:
            stages[0].induction.lost, stages[0].induction.unsure = [], []
            for stage in stages:
                stage.forget()


def plain_paths(findings: Findings, find: str, whole: Arena) -> Iterator[tuple[Settled, list[str]]]:
    """The sets of an arena in which every stage has one plain answer, as `induce` would find it, and their notes.

    `findings` are those of any one of them.
    """
    require_few_enough(stages := built(Induction(findings, find, whole)))
    if not all(isinstance(stage, OnIntervals) for stage in stages):
        return
    for arena, games in alike(on_scale(whole, findings.order or []), whole.origin):
        induction = Induction(findings, find, arena)
        path, last = Settled(np.arange(len(games)), games, np.zeros((len(games), 0)), np.zeros(len(games))), None
        for stage in built(induction):
            if not (isinstance(stage, OnIntervals) and len(path.game)):
                path = Settled.none(arena)
                break
            found = stage.settled(path.points)
            found = found._replace(regret=np.maximum(found.regret, path.regret[found.game]))
            if last:
                promised = path.utilities[found.game]
                found = found._replace(
                    regret=np.maximum(found.regret, (promised - found.utilities)[:, last.movers].max(axis=1, initial=0))
                )
                found = Settled(*(field[last.agrees(found.points, promised, found.utilities)] for field in found))
            path, last = found._replace(game=path.game[found.game]), stage
        sets, lost = arena.sets(path.points), [each for _, points in induction.lost for each in arena.sets(points)]
        plain = ~np.isin(sets, lost) & ~misfits(arena, path.points).any(axis=1) & (path.utilities > -np.inf).all(axis=1)
        for chose in (False, True):
            rows = plain & (np.isin(sets, list(induction.chose)) == chose)
            yield Settled(*(field[rows] for field in path)), on_leaders(findings) + _on_ties(findings, chose)


def _on_ties(findings: Findings, chose: bool) -> list[str]:
    text = "Some subgames have several equilibria. Each plays the one best for those who moved just before."
    return [text] if chose and not findings.leader else []


def on_leaders(findings: Findings) -> list[str]:
    if not (findings.leader and findings.order):
        return []
    leaders = listing([findings.leader] if isinstance(findings.leader, str) else findings.leader)
    verb = "commits" if len({decisions(findings.game)[dim].player for dim in findings.order[0]}) == 1 else "commit"
    return [
        f"{leaders} {verb} first. Where the others have several best answers, "
        f"they pick the one best for {leaders}. Regret is measured for this order of play."
    ]


def _remarks(findings: Findings, stages: list[Stage]) -> list[str]:
    induction = stages[0].induction
    notes = explained(findings.game, induction.ran_away)
    for found in findings.found:
        notes += unvalued(stages, np.array(found.point)) if found.checked and found.point else []
    notes += _on_ties(findings, bool(induction.chose))
    if induction.gave_up:
        notes.append(
            "The search was cut short, since subgames whose equilibrium is not found make it very slow. With a time "
            "limit it goes on. Narrower ranges may avoid them; if they have no equilibrium, a Grid lets them mix."
        )
    if induction.mixed:
        notes.append("Some stages have no pure equilibrium after some choices; one of their mixed equilibria was used.")
    if any(np.isnan(x) for found in findings.found for mixture in found.mixtures for x in mixture[0][0]):
        notes.append("Decisions after the stage that mixes depend on its draw, and are not listed.")
    if induction.lost and not any(found.checked and found.point for found in findings.found):
        stage, points = induction.lost[0]
        notes.append(
            f"No equilibrium was found in some subgames, as after {_history(stage, points[0])}. They are left out."
        )
    if induction.no_deal and not findings.found:
        notes.append(no_room(findings.game, induction.no_deal))
    elif not (findings.found or findings.complete or induction.ran_away or induction.gave_up):
        notes.append(Note(f"No subgame-perfect outcome was found.{_obstacle(stages)}", Kind.EMPTY))
    return notes


def _obstacle(stages: list[Stage]) -> str:
    """What stood in the way of any outcome."""
    induction, first = stages[0].induction, stages[0]
    if constraints := induction.whole.constraints:
        points, utilities = first.after(scatter(first.arena, 33, induction.whole.origin[None])[0])
        if (utilities.min(axis=1) == -np.inf).all():
            answered = utilities.max(axis=1) > -np.inf
            missed = unmet(induction.whole, points[answered if answered.any() else ~answered])
            if names := constraints.names(missed.min(axis=0)) or constraints.names(missed.max(axis=0)):
                return (
                    f" After every choice that was tried, play breaks the {plural('constraint', len(names))} "
                    f"{listing(names, 'or')}. A later mover heeds only those that bind it."
                )
    if induction.unsure:
        stage, point = induction.unsure[0]
        return (
            f" The nearest miss, {_history(stage, point)}, seemed best until the later stages were solved in full "
            "there. Narrower ranges for them may help."
        )
    nearest = nearest_miss(
        induction.whole, induction.miss, induction.findings.tolerance, first.onward[len(first.dims) :]
    )
    return f"{nearest} On a Grid the search is exhaustive, and stages may mix."


def _history(stage: Stage, point: np.ndarray) -> str:
    every, later = decisions(stage.arena.source.game), set(stage.onward.tolist())
    values = {d.name: d.space.value(x) for dim, (d, x) in enumerate(zip(every, point, strict=True)) if dim not in later}
    return assignments({name: float(f"{x:.6g}") if isinstance(x, float) else x for name, x in values.items()})


def unvalued(stages: list[Stage], point: np.ndarray) -> list[str]:
    """A note on a deviation from the path that leads to a subgame without a known equilibrium, if there is one."""
    for stage, history in stages[0].induction.unsure[:1]:
        return [
            f"The check is partial: after {_history(stage, history)}, the quick search of a subgame gave another "
            "answer than the full one, so some deviations may be valued wrongly."
        ]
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
    prices = None if outcome.mixtures else _multipliers(stages, point)
    return Found(mixtures, outcome.utilities, outcome.regret, outcome.component, prices, "partial" if doubts else None)


def _multipliers(stages: list[Stage], point: np.ndarray) -> np.ndarray | None:
    """Each constraint's price to the movers of its own stage, if their first-order conditions give them all."""
    multipliers = np.zeros(len(stages[0].rows))
    for stage in (stage for stage in stages if stage.rows.any()):
        if (prices := prices_at(stage.arena, point)) is None:
            return None
        multipliers[stage.rows] = prices
    return multipliers if len(multipliers) else None


def standing_in_stages(findings: Findings, point: np.ndarray) -> tuple[np.ndarray, Standing, bool]:
    """The utilities at a profile, how each player stands over all the stages, and whether that is only partly known."""
    stages = stages_of(findings, "auto")
    whole = stages[0].induction.whole
    if whole.constraints and len(whole.free):
        whole = replace(whole, constraints=replace(whole.constraints, slack=whole.constraints.slack / SAME))
    utilities = whole.at(point)
    best, content, replies = utilities.copy(), utilities > -np.inf, point.copy()
    each = _until_trusted(stages, lambda: [stage.standing(point, utilities) for stage in stages])
    for stage, own in zip(stages, each, strict=True):
        best, content, replies[stage.dims] = np.maximum(best, own.best), content & own.content, own.replies[stage.dims]
        gaining = [name for name, stays in zip(agents(findings.game), own.content, strict=True) if not stays]
        if stage.later and gaining:
            findings.notes.append(f"The gain of {listing(gaining)} includes the answer that later movers would give.")
    doubts = unvalued(stages, point)
    findings.notes += doubts
    return utilities, Standing(best, content, replies), bool(doubts)
