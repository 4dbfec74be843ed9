"""How each player stands at one profile: what it could gain, and by which reply."""

from typing import NamedTuple

import numpy as np

from equilibria.game.definition import (
    is_finite,
)
from equilibria.numerics.ranges import NEAR
from equilibria.solvers.continuous.problem import Problem
from equilibria.solvers.continuous.resolution import exacting
from equilibria.solvers.continuous.runaway import explained, runaways
from equilibria.solvers.continuous.scaling import scaled
from equilibria.solvers.continuous.verify import judge, snapped
from equilibria.solvers.findings import (
    Findings,
)
from equilibria.solvers.finite.normal_form import NormalForm
from equilibria.solvers.finite.ties import Ties
from equilibria.solvers.stages.induction import deviations_in_stages
from equilibria.solvers.verdict import gain_of

_PRINTED = 1e-5  # Results print six digits.


class Standing(NamedTuple):
    """How each player stands at the profile."""

    utilities: np.ndarray
    gains: np.ndarray
    content: np.ndarray
    replies: np.ndarray  # Every player's best response, put together as one point.
    partial: bool = False


def standing_at(findings: Findings, point: np.ndarray) -> Standing:
    if findings.order:
        return _in_stages(findings, point)
    return _on_grid(findings, point) if is_finite(findings.game) else _on_intervals(findings, point)


def _on_grid(findings: Findings, point: np.ndarray) -> Standing:
    form = NormalForm(findings.evaluate, exhaustive=False)
    ties, cell = Ties(form, findings.tolerance), form.cell(dict(enumerate(point)))
    bests, utilities, tops = form.deviations(cell)
    content = np.array([ties.tied(player, bests[player], utilities[player]) for player in range(form.players)])
    if content.all():
        findings.notes += ties.caveat(bests[:, None], utilities[:, None])[0]
    replies = np.where(content, cell, tops).tolist()
    return Standing(utilities, gain_of(bests, utilities), content, np.array(form.point(replies), dtype=float))


def _on_intervals(findings: Findings, point: np.ndarray) -> Standing:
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
    return Standing(utilities, verdict.gains[0], content, snapped(problem, replies))


def _in_stages(findings: Findings, point: np.ndarray) -> Standing:
    utilities, found, is_partial = deviations_in_stages(findings, point)
    return Standing(utilities, gain_of(found.best, utilities), found.content, found.replies, is_partial)
