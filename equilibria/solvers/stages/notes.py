"""The notes that say how far the outcomes of a game in stages were checked, or why there are none."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from equilibria.errors import assignments, listing, plural
from equilibria.game.definition import decisions
from equilibria.solvers.continuous.kkt import unmet
from equilibria.solvers.continuous.later import Status, combined
from equilibria.solvers.continuous.listing import Miss
from equilibria.solvers.continuous.remarks import nearest_miss
from equilibria.solvers.continuous.resolution import thorough
from equilibria.solvers.continuous.runaway import Way, explained
from equilibria.solvers.continuous.samples import scatter, ticks_of
from equilibria.solvers.deals import no_room
from equilibria.solvers.findings import Findings
from equilibria.solvers.notes import Note, NoteKind
from equilibria.solvers.stages.events import CutShort, Met, NoneFound, Outcomes, RanAway, TooCoarse
from equilibria.solvers.stages.stage import Stage

PARTIAL = Status.UNSOLVED | Status.UNSEARCHED  # Either makes the check of an outcome partial.
SOME_PARTIAL = Note("The check is partial: some deviations could not be valued in full.", NoteKind.PROVISIONAL)
_SAMPLED_CHOICES = 33

Subgame = tuple[Stage, np.ndarray]  # The stage at which it starts, and its history.


class Diagnosis(NamedTuple):
    """The diagnostics of one walk, put together.

    Attributes:
        disagreement: The first subgame on the path that `play` answered wrongly, however fine it was.
        miss: The nearest miss of the last search that found nothing.
    """

    status: int = 0
    ran_away: frozenset[Way] = frozenset()
    disagreement: TooCoarse | None = None
    miss: Miss | None = None
    was_cut_short: bool = False

    @classmethod
    def of(cls, events: Iterable[object]) -> "Diagnosis":
        found = cls()
        for event in events:
            match event:
                case Met(status=status) | Outcomes(status=status):
                    found = found._replace(status=found.status | int(combined(status)))
                case RanAway(ways=ways):
                    found = found._replace(ran_away=found.ran_away | ways)
                case TooCoarse(is_on_path=True):
                    found = found._replace(disagreement=found.disagreement or event)
                case NoneFound(miss=miss):
                    found = found._replace(miss=miss)
                case CutShort():
                    found = found._replace(was_cut_short=True)
        return found


def on_leaders(findings: Findings) -> list[str]:
    if not (findings.leader and findings.order):
        return []
    leaders = listing([findings.leader] if isinstance(findings.leader, str) else findings.leader)
    verb = "commits" if len({decisions(findings.game)[dim].player for dim in findings.order[0]}) == 1 else "commit"
    return [
        f"{leaders} {verb} first. Where the others have several best answers, "
        f"they pick the one best for {leaders}. Regret is measured for this order of play."
    ]


def on_ties(findings: Findings, status: int) -> list[str]:
    text = "Some subgames have several equilibria. Each plays the one best for those who moved just before."
    return [text] if status & Status.TIED and not findings.leader else []


def on_telling_ties(findings: Findings, status: int) -> list[str]:
    reduction = findings.game._reduction
    text = (
        "A mover who cannot see an earlier decision has several best answers after some choices. The one played was "
        "picked in view of that decision, so a deviation there may be misjudged."
    )
    return [text] if status & Status.TIED and reduction and reduction.ties_may_tell else []


def remarks(findings: Findings, stages: list[Stage], outcomes: list[Outcomes], diagnosis: Diagnosis) -> list[str]:
    notes, status = explained(findings.game, diagnosis.ran_away), diagnosis.status
    listed = [(x, int(met & PARTIAL)) for part in outcomes for x, met in zip(part.points, part.status, strict=True)]
    for met, point in {met: point for point, met in reversed(listed)}.items():
        notes += on_partial_check(stages, np.nan_to_num(point), met, diagnosis)
    notes += on_ties(findings, status)
    if diagnosis.was_cut_short:
        notes.append(
            "The search was cut short, since subgames whose equilibrium is not found make it very slow. With a time "
            "limit it goes on. Narrower ranges may avoid them; if they have no equilibrium, a Grid lets them mix."
        )
    if status & Status.MIXED:
        notes.append("Some stages have no pure equilibrium after some choices; one of their mixed equilibria was used.")
    if any(np.isnan(x) for found in findings.found for mixture in found.mixtures for x in mixture[0][0]):
        notes.append("Decisions after the stage that mixes depend on its draw, and are not listed.")
    if status & Status.UNSOLVED and not any(met & Status.UNSOLVED for _, met in listed):
        example = _any_unsolved(stages[0], stages[0].problem.origin)
        where = f", as after {_history(*example)}" if example else ""
        notes.append(f"No equilibrium was found in some subgames{where}. They are left out.")
    return notes if findings.found else notes + _on_no_outcome(findings, stages, diagnosis)


def on_partial_check(stages: list[Stage], point: np.ndarray, status: int, diagnosis: Diagnosis) -> list[str]:
    """Why the deviations from a point may not all have been valued rightly, if there is a reason."""
    notes = []
    if coarse := diagnosis.disagreement:
        notes.append(
            f"The check is partial: after {_history(stages[coarse.stage], coarse.histories[0])}, the quick search of "
            "a subgame gave another answer than the full one, so some deviations may be valued wrongly."
        )
    elif status & Status.UNSOLVED:
        examples = (_first_unsolved(stage, _single_moves(stage, point)) for stage in stages[:-1])
        example = next(filter(None, examples), None) or _any_unsolved(stages[0], point)
        where = f"the subgame after {_history(*example)}" if example else "the subgame after some deviation"
        notes.append(
            f"The check is partial: no equilibrium was found in {where}, so deviations like that could not be valued."
        )
    if status & Status.UNSEARCHED:
        notes.append(
            "The check is partial: later movers can answer in more ways than the search tries, so an earlier mover "
            "may have a better choice. If the payoffs are formulas, prove=True, or --prove, tries them all."
        )
    return notes


def _single_moves(stage: Stage, point: np.ndarray) -> np.ndarray:
    lines = []
    for dim in stage.dims.tolist():
        ticks = ticks_of(stage.problem, dim, thorough(stage.problem).line)
        lines.append(np.where(np.arange(len(point)) == dim, ticks[:, None], point))
    return np.vstack(lines)


def _any_unsolved(stage: Stage, history: np.ndarray) -> Subgame | None:
    """A subgame after this stage in which no equilibrium is found, if a sample of its choices shows one."""
    scattered = scatter(stage.problem, _SAMPLED_CHOICES, history[None])[0]
    return _first_unsolved(stage, scattered) or _first_unsolved(stage, _single_moves(stage, scattered[0]))


def _first_unsolved(stage: Stage, choices: np.ndarray) -> Subgame | None:
    if stage.later is None:
        return None
    for row in np.flatnonzero(stage.later.play(choices).status & Status.UNSOLVED)[:1]:
        return _any_unsolved(stage.later, choices[row]) or (stage.later, choices[row])
    return None


def _history(stage: Stage, point: np.ndarray) -> str:
    made = [
        (decision, x)
        for decision, x, owner in zip(decisions(stage.problem.evaluator.game), point, stage.owner, strict=True)
        if owner < 0
    ]
    values = {decision.name: decision.space.value(x) for decision, x in made}
    return assignments({name: float(f"{x:.6g}") if isinstance(x, float) else x for name, x in values.items()})


def _on_no_outcome(findings: Findings, stages: list[Stage], diagnosis: Diagnosis) -> list[str]:
    failed = [name for bit, name in enumerate(findings.game.bargains) if diagnosis.status & Status.NO_DEAL << bit]
    if failed:
        return [no_room(findings.game, failed)]
    if findings.complete or diagnosis.ran_away or diagnosis.was_cut_short:
        return []
    obstacle = _broken_constraints(stages[0]) or _nearest_miss(stages, diagnosis)
    return [Note(f"No subgame-perfect outcome was found.{obstacle}", NoteKind.EMPTY)]


def _broken_constraints(first: Stage) -> str:
    whole = first.game.whole
    if whole.constraints is None:
        return ""
    points, utilities, _ = first.after(scatter(first.problem, _SAMPLED_CHOICES, whole.origin[None])[0])
    if (utilities.min(axis=1) > -np.inf).any():
        return ""
    is_answered = utilities.max(axis=1) > -np.inf
    missed = unmet(whole, points[is_answered] if is_answered.any() else points)
    if not (names := whole.constraints.names(missed.min(axis=0)) or whole.constraints.names(missed.max(axis=0))):
        return ""
    return (
        f" After every choice that was tried, play breaks the {plural('constraint', len(names))} "
        f"{listing(names, 'or')}. A later mover heeds only those that bind it."
    )


def _nearest_miss(stages: list[Stage], diagnosis: Diagnosis) -> str:
    if coarse := diagnosis.disagreement:
        return (
            f" The nearest miss, {_history(stages[coarse.stage], coarse.histories[0])}, seemed best until the later "
            "stages were solved in full there. Narrower ranges for them may help."
        )
    first = stages[0]
    nearest = nearest_miss(first.game.whole, diagnosis.miss, first.game.tolerance, first.onward[len(first.dims) :])
    return f"{nearest} On a Grid the search is exhaustive, and stages may mix."
