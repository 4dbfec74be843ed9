"""Subgame-perfect outcomes, by backward induction.

Each stage sees all earlier ones. Of a subgame's several equilibria, play takes the one whose sum of payoffs is best
for those who moved just before. One walk through the stages serves `solve` and a batch of parameter sets. It is
repeated at a finer resolution for a stage that proves too coarse, and on another scale where play proves to lie.

Guarantee: finite games are searched exhaustively. On intervals, each choice along the path passes a
global check. Deviations are valued by the later stages' coarse `play`, and the best few by solving those in full.
Cost: the product of the stages' scans, which is about twenty for each lone mover in a long chain.
"""

import logging
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import TypeVar

import numpy as np

from equilibria.errors import listing
from equilibria.game.definition import agents, is_finite, owned
from equilibria.numerics.ranges import SAME
from equilibria.solvers.continuous.first_pass import Settled
from equilibria.solvers.continuous.fixed_point import multipliers_at
from equilibria.solvers.continuous.idle import idle_decisions
from equilibria.solvers.continuous.kkt import feasible_point
from equilibria.solvers.continuous.later import Status, no_status
from equilibria.solvers.continuous.problem import Problem
from equilibria.solvers.continuous.stack import alike
from equilibria.solvers.findings import Findings, Found, Mixture
from equilibria.solvers.finite.grid import MAX_LISTED
from equilibria.solvers.finite.normal_form import NormalForm
from equilibria.solvers.freedom import mark_free, unmarked
from equilibria.solvers.notes import NoteKind, without
from equilibria.solvers.stages import notes
from equilibria.solvers.stages.building import built, misfits, on_scale, refitted, staged
from equilibria.solvers.stages.events import Diagnostic, Events, Met, Mixtures, Outcomes, TooCoarse, gathered
from equilibria.solvers.stages.on_intervals import OnIntervals
from equilibria.solvers.stages.stage import BestDeviations, Stage, StagedGame

_log = logging.getLogger(__name__)

_MOST_SCALES = 3
_MOST_SHARPENINGS = 2  # Of one stage.


T = TypeVar("T")


def induce(findings: Findings, find: str) -> None:
    game = on_scale(staged(findings, find))
    findings.notes += notes.on_leaders(findings)
    for _ in range(_MOST_SCALES):
        stages, events = _until_trusted(game, partial(_list_outcomes, findings))
        if (again := refitted(game, np.array([found.point for found in findings.found if found.point]))) is None:
            break
        _log.debug("Play lies on another scale: %s.", again.whole.scaling.play)
        game = again
    diagnosis = notes.Diagnosis.of(events)
    if not findings.found:
        _require_feasible(findings, game)
    is_exhaustive = is_finite(findings.game) and len(findings.found) < MAX_LISTED and find != "one"
    spoilers = Status.MIXED if find == "pure" else Status.MIXED | Status.UNSOLVED
    findings.complete = is_exhaustive and not diagnosis.status & spoilers
    remarks = notes.remarks(findings, stages, [event for event in events if isinstance(event, Outcomes)], diagnosis)
    findings.notes = without(findings.notes, NoteKind.PROVISIONAL) + remarks
    if doubts := notes.on_telling_ties(findings, diagnosis.status):
        findings.found = [found._replace(checked="partial") for found in findings.found]
        findings.complete, findings.notes = False, findings.notes + doubts
    if places := unmarked(findings):
        mark_free(findings, _idle(stages, np.array([findings.found[place].point for place in places], dtype=float)))


def _until_trusted(game: StagedGame, walk: Callable[[list[Stage]], Iterator[T]]) -> tuple[list[Stage], list[T]]:
    """The events of the first walk that finds no stage too coarse which could still be finer."""
    sharpenings = Counter[int]()
    while True:
        stages, events = built(game, sharpenings), []
        for event in walk(stages):
            if isinstance(event, TooCoarse):
                number = next(stage.number for stage in stages[event.stage :] if isinstance(stage, OnIntervals))
                if sharpenings[number] < _MOST_SHARPENINGS:
                    _log.debug("Stage %d was too coarse after %s.", number + 1, event.histories[0])
                    sharpenings[number] += 1
                    break
            events.append(event)
        else:
            return stages, events


def _list_outcomes(findings: Findings, stages: list[Stage]) -> Events:
    """Each outcome is recorded as it comes, in place of an earlier walk's, so a search that is stopped can show it."""
    first, is_doubted = stages[0], False
    findings.found, findings.notes = [], without(findings.notes, NoteKind.PROVISIONAL)
    most = 1 if first.game.find == "one" and not findings.start else MAX_LISTED
    for event in first.equilibria(first.problem.origin[None]):
        listed = []
        if isinstance(event, Outcomes):
            event = event.only(np.flatnonzero(event.utilities.min(axis=1) > -np.inf)[: most - len(findings.found)])
            listed = [_found(findings, stages, event.only([row])) for row in range(event.size)]
        elif isinstance(event, TooCoarse) and event.is_on_path and not is_doubted:
            is_doubted, listed, findings.found = True, findings.found, []
        findings.found += [found._replace(checked="partial") if is_doubted else found for found in listed]
        is_partial = is_doubted or any(found.checked == "partial" for found in listed)
        if is_partial and notes.SOME_PARTIAL not in findings.notes:
            findings.notes.append(notes.SOME_PARTIAL)
        yield event
        if len(findings.found) >= most:
            return


def _found(findings: Findings, stages: list[Stage], outcome: Outcomes) -> Found:
    _, [point], [utilities], [regret], [status], [component], [drawn] = outcome
    multipliers = None if drawn else multipliers_in_stages(stages, point)
    checked = "partial" if status & notes.PARTIAL else None
    return Found(_mixtures(findings, point, drawn or {}), utilities, regret, component, multipliers, checked)


def _mixtures(findings: Findings, point: np.ndarray, drawn: Mixtures) -> list[Mixture]:
    """Each agent's, over all its decisions."""
    mixtures, start = list[Mixture](), 0
    for player, decisions in enumerate(owned(findings.game)):
        dims, mixture = drawn.get(player, (np.zeros(0, dtype=int), [([], 1.0)]))
        plays = np.tile(point, (len(mixture), 1))
        plays[:, dims] = [choice for choice, _ in mixture]
        choices = plays[:, start : start + len(decisions)].tolist()
        mixtures.append([(choice, chance) for choice, (_, chance) in zip(choices, mixture, strict=True)])
        start += len(decisions)
    return mixtures


def multipliers_in_stages(stages: list[Stage], point: np.ndarray) -> np.ndarray | None:
    """Each constraint's, to the movers of its own stage, if their first-order conditions give them all."""
    multipliers = np.zeros(len(stages[0].rows))
    for stage in stages:
        if stage.rows.any():
            if (found := multipliers_at(stage.problem, point)) is None:
                return None
            multipliers[stage.rows] = found
    return multipliers if len(multipliers) else None


def _require_feasible(findings: Findings, game: StagedGame) -> None:
    if game.whole.constraints and game.ties:
        NormalForm(findings.evaluate).require_feasible()
    elif game.whole.constraints and game.whole.is_variable.all():
        feasible_point(game.whole)


def _idle(stages: list[Stage], points: np.ndarray) -> np.ndarray:
    """A decision is free only if it changes nothing whether or not later stages answer: a refused offer is not."""
    is_idle, coordinates = idle_decisions(stages[0].game.whole, points), np.arange(points.shape[1])
    for stage in stages[:-1]:
        for dim in stage.dims[is_idle[:, stage.dims].any(axis=0)]:
            rows, undone = np.flatnonzero(is_idle[:, dim]), np.append(dim, stage.onward[len(stage.dims) :])
            games = np.where(np.isin(coordinates, undone), stage.problem.origin, points[rows])
            games, game_of_row = np.unique(games, axis=0, return_inverse=True)
            is_idle[rows, dim] = idle_decisions(stage.problem, games, coordinates == dim)[game_of_row.ravel(), dim]
    return is_idle


def settled_sets(findings: Findings, find: str, whole: Problem) -> Iterator[tuple[Settled, list[str]]]:
    """The sets of a problem whose walk ends in one outcome, with nothing to redo or to warn of, and their notes.

    `findings` are those of any one of them.
    """
    game = staged(findings, find, whole)
    if not all(isinstance(stage, OnIntervals) for stage in built(game)):
        return
    for problem, histories in alike(on_scale(game).whole, whole.origin):
        parts, status, is_left = [], no_status(len(whole.low)), np.zeros(len(whole.low), dtype=bool)
        for event in built(replace(game, whole=problem))[0].equilibria(histories):
            if isinstance(event, Outcomes):
                parts.append(event)
            elif isinstance(event, Met):
                np.bitwise_or.at(status, problem.set_of(event.histories), event.status)
            else:
                is_left[problem.set_of(event.histories)] = True
        if not parts:
            continue
        found = gathered(parts)
        sets = problem.set_of(found.points)
        is_plain = ~is_left[sets] & (np.bincount(sets)[sets] == 1) & (found.utilities > -np.inf).all(axis=1)
        is_plain &= ~misfits(problem, found.points).any(axis=1)
        for met in (met for met in (0, Status.TIED) if not notes.on_telling_ties(findings, met)):
            part = found.only(is_plain & (status[sets] == met))
            settled = Settled(part.subgame, part.points, part.utilities, part.regret, part.status)
            yield settled, notes.on_leaders(findings) + notes.on_ties(findings, met)


def deviations_in_stages(findings: Findings, point: np.ndarray) -> tuple[np.ndarray, BestDeviations, bool]:
    """The utilities at a profile, how each player stands over all the stages, and whether that is only partly known."""
    game = on_scale(staged(findings, "auto"))
    whole = game.whole
    if whole.constraints and len(whole.variables):
        whole = replace(whole, constraints=replace(whole.constraints, slack=whole.constraints.slack / SAME))
    utilities = whole.at(point)

    def walk(stages: list[Stage]) -> Iterator[Diagnostic | BestDeviations]:
        for stage in stages:
            yield (yield from stage.deviations(point, utilities))

    stages, events = _until_trusted(game, walk)
    best, content, replies, status = utilities.copy(), utilities > -np.inf, point.copy(), 0
    for stage, found in zip(stages, (event for event in events if isinstance(event, BestDeviations)), strict=True):
        best, content, status = np.maximum(best, found.best), content & found.content, status | found.status
        replies[stage.dims] = found.replies[stage.dims]
        gaining = [name for name, stays in zip(agents(findings.game), found.content, strict=True) if not stays]
        if stage.later and gaining and not (findings.game._reduction and findings.game._reduction.conjectures):
            findings.notes.append(f"The gain of {listing(gaining)} includes the answer that later movers would give.")
    diagnosis = notes.Diagnosis.of(events)
    doubts = notes.on_partial_check(stages, point, status, diagnosis)
    doubts += notes.on_telling_ties(findings, status | diagnosis.status)
    findings.notes += doubts
    return utilities, BestDeviations(best, content, replies, status), bool(doubts)
