"""Follow one equilibrium to a nearby parameter set, from its own point, so that two are never confused."""

from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from equilibria.analysis.comparison import compared
from equilibria.analysis.figures import numbers
from equilibria.analysis.optimum import Unbounded, best_total, optimum_at, planner_of
from equilibria.analysis.variants import Variants
from equilibria.game.definition import Game, decisions
from equilibria.game.points import point_of
from equilibria.numerics.ranges import SAME
from equilibria.results.records import Comparison, Equilibrium, Optimum, Result
from equilibria.solvers.continuous.kkt import ROUNDS_FROM_NEARBY, feasible_point, solve_kkt
from equilibria.solvers.continuous.local import refine
from equilibria.solvers.continuous.problem import Problem
from equilibria.solvers.continuous.resolution import QUICK_CHECK, SINGLE_PEAK_CHECK
from equilibria.solvers.continuous.scaling import scaled
from equilibria.solvers.dispatch import run
from equilibria.solvers.findings import Findings

_REACH = 0.05  # In step scales. A point that has moved further is another equilibrium.
_NUDGE = 0.01  # In step scales: how far off a search starts, to see whether it comes back.


class _Checked(NamedTuple):
    point: np.ndarray
    utilities: np.ndarray
    multipliers: np.ndarray


def is_searched_in_full(findings: Findings) -> bool:
    """Whether its equilibrium is more than a point that a local method could follow. Such answers are less exact."""
    return bool(findings.order or findings.game._over_time)


class Follower:
    def __init__(self, variants: Variants, base: Findings, result: Result, equilibrium: Equilibrium) -> None:
        self.variants, self.base, self.result = variants, base, result
        self.point = np.array(point_of(base.game, equilibrium.actions), dtype=float)

    @cached_property
    def problem(self) -> Problem:
        return scaled(Problem.of(self.base.evaluate))

    @cached_property
    def _planner(self) -> Problem:
        return scaled(planner_of(self.base.evaluate))

    def figures(self, findings: Findings) -> dict[str, float | None] | None:
        """Those of the equilibrium in the changed game, or None if it is no longer there."""
        if _choices(self.base.game) != _choices(findings.game):
            return None
        problem = _on_scale(Problem.of(findings.evaluate), self.problem)
        if is_searched_in_full(findings) or findings.game._reduction:
            self._in_stages(findings, problem)
        else:
            self._at_once(findings, problem)
        if not findings.found:
            return None
        result = findings.result()
        if isinstance(self.result, Comparison) and self.result.optimum:
            result = compared(result, self._optimum(findings, self.result.optimum))
        return numbers(result, result.equilibria[0])

    def slides(self) -> bool:
        """Whether searches that start further off end further off, as on a continuum or a very flat peak.

        A solver that stops at its first equilibrium does not say so. Stages are always searched in full.
        """
        if is_searched_in_full(self.base):
            return False
        problem = self.problem
        # Unequal, so that the nudge has a part along a continuum of any direction.
        nudge = _NUDGE * problem.is_variable * problem.step_scale(self.point) * np.cos(np.arange(len(self.point)) * 2.0)
        for side in (-1, 1):
            near, far = (self._checked(problem, self.point + side * count * nudge, self.base) for count in (1, 2))
            if near and far and min(problem.distance(near.point, each) for each in (self.point, far.point)) > SAME:
                return True
        return False

    def _checked(self, problem: Problem, start: np.ndarray, findings: Findings) -> _Checked | None:
        """The equilibrium within reach of `start`, if there is one."""
        resolution, reach = QUICK_CHECK if problem.is_large else SINGLE_PEAK_CHECK, np.array([np.inf])
        [point], [prices], [found] = refine(
            problem, problem.inside(start)[None], reach, findings.tolerance, None, resolution
        )
        if not (found and _within_reach(self.problem, point, start)):
            return None
        return _Checked(point, problem.unconstrained.at(point), prices)

    def _at_once(self, findings: Findings, problem: Problem) -> None:
        if found := self._checked(problem, _carried(self.base.game, self.point, findings.game), findings):
            findings.add(found.point, found.utilities, 0, None, found.multipliers, free=[])
        elif problem.constraints:  # Constraints that nothing meets make the set invalid, which this raises.
            feasible_point(problem)

    def _in_stages(self, findings: Findings, problem: Problem) -> None:
        options = replace(self.variants.options, find="auto")
        if run(findings, options).status == "timeout":
            findings.evaluate.deadline.check()
            raise KeyboardInterrupt
        start = _carried(self.base.game, self.point, findings.game)
        near = [
            each for each in findings.found if each.point and _within_reach(self.problem, np.array(each.point), start)
        ]
        findings.found = sorted(near, key=lambda each: problem.distance(np.array(each.point), start))[:1]

    def _optimum(self, findings: Findings, before: Optimum) -> Optimum | None:
        """One that is unique and smooth moves only a little. Any other is searched for afresh."""
        if before._unique and not (findings.game._reduction or findings.game._over_time):
            planner = _on_scale(planner_of(findings.evaluate), self._planner)
            start = np.array(point_of(self.base.game, before.actions), dtype=float)
            start = planner.inside(_carried(self.base.game, start, findings.game))
            [point], _, _, [converged], *_ = solve_kkt(planner, start[None], planner.variables, ROUNDS_FROM_NEARBY)
            if converged and _within_reach(self._planner, point, start):
                return optimum_at(findings.evaluate, point.tolist())
        try:
            return best_total(findings.evaluate, [found.point for found in findings.found if found.point])
        except Unbounded:
            return None


def _choices(game: Game) -> list[int]:
    """How many finite options each decision has. An interval, even of one point, counts as one."""
    return [decision.space.size or 1 for decision in decisions(game)]


def _carried(game: Game, point: np.ndarray, changed: Game) -> np.ndarray:
    """The point in the changed game, where an interval of one point, such as a capacity of 0, may have opened."""
    carried = point.copy()
    for dim, (before, after) in enumerate(zip(decisions(game), decisions(changed), strict=True)):
        if before.space.size and not after.space.size:
            carried[dim] = before.space.values[0]
    return carried


def _within_reach(base: Problem, point: np.ndarray, start: np.ndarray) -> bool:
    """By the step scales of the unchanged game, since a range may have only just opened."""
    return bool((np.abs(point - start) < _REACH * base.step_scale(start)).all())


def _on_scale(problem: Problem, base: Problem) -> Problem:
    """The changed game, with the scaling of the unchanged one."""
    play = np.minimum(base.scaling.play, np.maximum(problem.width, ~problem.is_variable))
    problem = replace(problem, scaling=replace(base.scaling, play=play))
    if problem.constraints and base.constraints:
        return replace(problem, constraints=replace(problem.constraints, slack=base.constraints.slack))
    return problem
