"""`check`: is one given profile an equilibrium?"""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from equilibria.errors import enough_memory, listing, plural
from equilibria.game.definition import (
    Game,
    actions_at,
    agents,
    decisions,
    is_finite,
    own_actions,
    owned,
    point_of,
)
from equilibria.game.provenance import accounts
from equilibria.numerics.ranges import NEAR
from equilibria.results.records import Check
from equilibria.solvers.continuous.problem import Problem
from equilibria.solvers.continuous.resolution import exacting
from equilibria.solvers.continuous.runaway import explained, runaways
from equilibria.solvers.continuous.scaling import scaled
from equilibria.solvers.continuous.verify import judge, snapped
from equilibria.solvers.deals import without_deal
from equilibria.solvers.findings import Findings, groups_of, how_checked, left_out, payoffs_of, plain_parameters
from equilibria.solvers.finite.normal_form import NormalForm
from equilibria.solvers.finite.ties import Ties
from equilibria.solvers.options import Options
from equilibria.solvers.progress import progress
from equilibria.solvers.stages.induction import deviations_in_stages
from equilibria.solvers.verdict import gain_of

_PRINTED = 1e-5  # Results print six digits.


class _Standing(NamedTuple):
    """How each player stands at the profile."""

    utilities: np.ndarray
    gains: np.ndarray
    content: np.ndarray
    replies: np.ndarray  # Every player's best response, put together as one point.
    partial: bool = False


def check(
    game: Game, actions: Mapping[str, Any], *, leader: str | list[str] | None = None, tolerance: float | None = None
) -> Check:
    """Whether any player gains by deviating alone from `actions`, and each player's best response.

    Args:
        game: The `Game`.
        actions: A value for every decision; a list for a vector or a group.
        leader: A player who commits first, or a list of them, as in `solve`.
        tolerance: The largest gain from deviating that is ignored, as in `solve`.

    Returns:
        A `Check`.

    Raises:
        InputError: A decision is missing or unknown, or its value is outside its space.
        PayoffError: The payoff function raised, returned NaN or left out a player.

    Examples:
        >>> eq.check(eq.load("price-duopoly"), {"price1": 0.76, "price2": 0.76}).is_equilibrium
        True
    """
    findings = Options(leader=leader, tolerance=tolerance).begin(game)
    point = np.array(point_of(game, actions), dtype=float)
    with enough_memory(), np.errstate(all="ignore"), progress(findings.evaluate, "Checking"):
        standing = _standing(findings, point)
    notes = findings.notes + left_out(findings.evaluate)
    whose = np.array([decision.player for decision in decisions(game)])
    if standing.utilities.min() == -np.inf:
        notes.insert(0, _why_forbidden(findings, point))
    elif failed := without_deal(game, standing.utilities):
        notes.insert(
            0, f"These terms leave a party to the bargain {listing(failed)} below its fallback, so they are ruled out."
        )
        standing.content[list(map(agents(game).index, failed))] = False
        standing.gains[list(map(agents(game).index, failed))] = np.inf
    return Check(
        game=game.name,
        parameters=plain_parameters(game),
        objective=game.objective,
        leader=findings.leader,
        stages=findings.stages,
        tolerance=findings.tolerance.share,
        actions=actions_at(game, point),
        is_equilibrium=bool(standing.content.all()),
        regret=float(standing.gains.max()),
        checked="partial" if standing.partial else how_checked(game),
        payoffs=payoffs_of(findings.evaluate, standing.utilities),
        best_responses={
            name: own_actions(game, own, standing.replies[whose == number])
            for number, (name, own) in enumerate(zip(agents(game), owned(game), strict=True))
        },
        gains=dict(zip(agents(game), standing.gains.tolist(), strict=True)),
        notes=list(dict.fromkeys(accounts(game) + notes)),
        _groups=groups_of(game),
    )


def _why_forbidden(findings: Findings, point: np.ndarray) -> str:
    if constraints := findings.evaluate.constraints:
        missed = constraints.violation(constraints.rows(point[:, None])[0])
        if (broken := ~(missed <= constraints.slack)).any():
            each = [f"{name} by {missed[constraints.owners() == name].max():.3g}" for name in constraints.names(broken)]
            return f"This profile breaks the {plural('constraint', len(each))} {listing(each)}."
    return "The game forbids this profile."


def _standing(findings: Findings, point: np.ndarray) -> _Standing:
    if findings.order:
        return _in_stages(findings, point)
    return _on_grid(findings, point) if is_finite(findings.game) else _on_intervals(findings, point)


def _on_grid(findings: Findings, point: np.ndarray) -> _Standing:
    form = NormalForm(findings.evaluate, exhaustive=False)
    ties, cell = Ties(form, findings.tolerance), form.cell(dict(enumerate(point)))
    bests, utilities, tops = form.deviations(cell)
    content = np.array([ties.tied(player, bests[player], utilities[player]) for player in range(form.players)])
    if content.all():
        findings.notes += ties.caveat(bests[:, None], utilities[:, None])[0]
    replies = np.where(content, cell, tops).tolist()
    return _Standing(utilities, gain_of(bests, utilities), content, np.array(form.point(replies), dtype=float))


def _on_intervals(findings: Findings, point: np.ndarray) -> _Standing:
    problem = scaled(Problem.of(findings.evaluate))
    verdict = judge(problem, point[None], findings.tolerance, exacting(problem))
    replies, content = verdict.replies.points[0], verdict.content[0]
    if content.all():
        findings.notes += verdict.notes(findings.tolerance, 0)
    elif verdict.misses[0] < NEAR and np.allclose(replies, point, _PRINTED, 0):
        findings.notes.append(
            "The best responses differ from this profile only in their last digits. It may have been rounded."
        )
    ways = {way for p in problem.movers for way in runaways(problem, np.where(problem.owner == p, replies, point), p)}
    findings.notes += explained(findings.game, ways)
    content[[problem.owner[dim] for dim, _ in ways]] = False
    utilities = problem.at(point) if len(problem.movers) < problem.players else verdict.replies.present[0]
    return _Standing(utilities, verdict.gains[0], content, snapped(problem, replies))


def _in_stages(findings: Findings, point: np.ndarray) -> _Standing:
    utilities, found, is_partial = deviations_in_stages(findings, point)
    return _Standing(utilities, gain_of(found.best, utilities), found.content, found.replies, is_partial)
