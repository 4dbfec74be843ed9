"""Follow one equilibrium to a nearby parameter set, from its own point, so that two are never confused."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from equilibria.analysis.comparison import compared
from equilibria.analysis.figures import numbers
from equilibria.analysis.optimum import NOT_UNIQUE, Unbounded, best_total, optimum_at, planner_of
from equilibria.analysis.variants import Variants
from equilibria.game.definition import decisions, point_of
from equilibria.results.records import Comparison, Equilibrium, Optimum, Result
from equilibria.solvers.continuous.arena import SAME, Arena
from equilibria.solvers.continuous.complementarity import Solution, solve_conditions
from equilibria.solvers.continuous.multipliers import by_replies
from equilibria.solvers.continuous.newton import stationary
from equilibria.solvers.continuous.propose import pinned
from equilibria.solvers.continuous.scale import scaled
from equilibria.solvers.continuous.settle import settle
from equilibria.solvers.continuous.verify import PLAIN, QUICK, judge
from equilibria.solvers.dispatch import run
from equilibria.solvers.findings import Findings

_REACH = 0.05  # In lengths. A point that has moved further is another equilibrium.


class Follower:
    def __init__(self, variants: Variants, base: Findings, result: Result, equilibrium: Equilibrium) -> None:
        self.variants, self.base, self.result = variants, base, result
        self.point = np.array(point_of(base.game, equilibrium.actions), dtype=float)

    @cached_property
    def arena(self) -> Arena:
        return scaled(Arena.of(self.base.evaluate))

    @cached_property
    def _planner(self) -> Arena:
        return scaled(planner_of(self.base.evaluate))

    def figures(self, findings: Findings) -> dict[str, float | None] | None:
        """Those of the equilibrium in the changed game, or None if it is no longer there."""
        kinds = [[each.space.size for each in decisions(own.game)] for own in (self.base, findings)]
        if kinds[0] != kinds[1]:
            return None
        arena = _on_scale(Arena.of(findings.evaluate), self.arena)
        (self._in_stages if findings.order else self._at_once)(findings, arena)
        if not findings.found:
            return None
        result = findings.result()
        if isinstance(self.result, Comparison) and self.result.optimum:
            result = compared(result, self._optimum(findings, self.result.optimum))
        return numbers(result, result.equilibria[0])

    def _at_once(self, findings: Findings, arena: Arena) -> None:
        point, multipliers, converged = _nearby(arena, self.point)
        if converged and arena.distance(point, self.point) < _REACH:
            verdict = judge(arena, point[None], findings.tolerance, QUICK if arena.is_large else PLAIN)
            if verdict.passed[0]:
                findings.add(point, verdict.replies.present[0], verdict.gains.max(), None, multipliers)

    def _in_stages(self, findings: Findings, arena: Arena) -> None:
        options = replace(self.variants.options, find="auto")
        if run(findings, options).status == "timeout":
            findings.evaluate.deadline.check()
            raise KeyboardInterrupt
        near = [
            (arena.distance(np.array(found.point), self.point), k)
            for k, found in enumerate(findings.found)
            if found.point
        ]
        findings.found = [findings.found[min(near)[1]]] if near and min(near)[0] < _REACH else []

    def _optimum(self, findings: Findings, before: Optimum) -> Optimum | None:
        """One that is unique and smooth moves only a little. Any other is searched for afresh."""
        planner = _on_scale(planner_of(findings.evaluate), self._planner)
        if NOT_UNIQUE not in before.notes:
            start = planner.inside(np.array(point_of(self.base.game, before.actions), dtype=float))
            if (point := _smoothly(planner, start)).converged and planner.distance(point.point, start) < _REACH:
                return optimum_at(findings.evaluate, point.point.tolist())
        try:
            return best_total(findings.evaluate, [found.point for found in findings.found if found.point])
        except Unbounded:
            return None


def _on_scale(arena: Arena, scale: Arena) -> Arena:
    return replace(
        arena,
        core=np.minimum(scale.core, np.maximum(arena.width, ~arena.is_free)),
        noise=scale.noise,
        step=scale.step,
        is_scaled=True,
    )


def _smoothly(arena: Arena, start: np.ndarray) -> Solution:
    moving = np.flatnonzero(arena.is_free & ~pinned(replace(arena, limits=None), start[None])[0])
    if not len(moving):
        return Solution(start, 0 * arena.rows(start), True)
    if arena.limits or arena.is_large:
        return solve_conditions(arena, start, moving)
    # Twice, since the first pass stops once what is left is of second order.
    points, converged, _ = stationary(arena, stationary(arena, start[None], moving).points, moving)
    return Solution(points[0], np.zeros(0), bool(converged[0]))


def _nearby(arena: Arena, point: np.ndarray) -> Solution:
    if (solution := _smoothly(arena, start := arena.inside(point))).converged:
        return solution
    if arena.limits:
        return by_replies(arena, Solution(start, 0 * solution.multipliers, False))
    points, errors = settle(arena, start[None], np.array([_REACH]))
    return Solution(points[0], solution.multipliers, bool(errors[0] < SAME))
