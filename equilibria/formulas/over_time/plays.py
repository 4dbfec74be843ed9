"""Play over time in formulas: at the initial state, in the long run, and the restrictions along the way."""

import contextlib
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import sympy
from sympy import Expr, Symbol

from equilibria.formulas.algebra import normal
from equilibria.formulas.elimination import Coincidence, substituted
from equilibria.formulas.local_induction import LocalInduction
from equilibria.formulas.local_plays import LocalPlay, Restriction
from equilibria.formulas.over_time import matching, values
from equilibria.formulas.over_time.in_symbols import ModelOverTime, SolvedPeriod, Timing, solved_period, timing_of
from equilibria.formulas.over_time.values import Coefficient, NotQuadratic
from equilibria.game.definition import paid
from equilibria.game.points import actions_at
from equilibria.numerics.ranges import NEAR, SAME
from equilibria.solvers.dynamic.policies import Policies
from equilibria.tracing.symbols.numbers import Point


class DerivedPlay(NamedTuple):
    """
    Attributes:
        play: Holds the point, and the coefficients that have no closed form.
        policies, values: In the states, at the start. There is a value for each player, or one for a planner.
        start: The decisions and details at the initial state, and `payoffs` the values there.
        steady: The states and decisions in the long run, if they have formulas.
    """

    induction: LocalInduction
    play: LocalPlay
    policies: dict[str, Expr]
    values: list[Expr]
    start: dict[str, Expr]
    payoffs: list[Expr]
    steady: dict[str, Expr]
    restrictions: list[Restriction]


def derived_play(model: ModelOverTime, answers: Policies, free: list[str]) -> DerivedPlay:
    finder = _Finder(model, answers, free, timing_of(model))
    if answers.dynamics.periods is not None:
        return finder.by_induction()
    every = finder.fitted()
    with contextlib.suppress(Coincidence):  # A coefficient may be zero at these values of the parameters alone.
        return finder.by_matching([coefficient for coefficient in every if coefficient.value])
    return finder.by_matching(every)


class _Finder(NamedTuple):
    model: ModelOverTime
    answers: Policies
    free: list[str]
    timing: Timing

    @property
    def _owners(self) -> dict[int, str]:
        """By the columns of the values."""
        players = paid(self.model.game)
        return {len(players): "total"} if self.model.for_planner else dict(enumerate(players))

    def fitted(self) -> list[Coefficient]:
        solution = self.answers.solution
        if not (fit := solution.about_path()).passes:
            raise NotQuadratic
        return values.fitted(fit.values.at(0), self._owners, self.model.states, solution.period.evaluator.sign)

    def _period(self, coefficients: Sequence[Coefficient], time: int, state: np.ndarray) -> SolvedPeriod:
        """A little off the state, at which something may be zero or equal by chance."""
        low, high = self.answers.dynamics._ends
        size = np.clip(self.answers.solution.course.extent(), NEAR * (high - low), high - low)
        state = state + np.where(state < (low + high) / 2, 1, -1) * NEAR * size * np.sqrt([2, 3, 5][: len(state)])
        near = actions_at(self.answers.game, self.answers.points(time, state[None])[0])
        return solved_period(self.model, coefficients, state, near, self.free)

    def by_matching(self, coefficients: list[Coefficient]) -> DerivedPlay:
        model, timing, course = self.model, self.timing, self.answers.solution.course
        is_discrete, states = self.answers.dynamics._is_discrete, self.model.states
        period = self._period(coefficients, 0, course.states.mean(axis=0))
        resting = [Symbol(f"steady_{state.name}", real=True) for state in states]
        further = {c.symbol: (c.value, c.error) for c in coefficients} | self._at_rest(resting)
        point = period.play.point.with_further(further)
        functions = [values.value_of(player, coefficients, states) for player in range(len(period.worths))]
        differences = (
            w - (1 if is_discrete else timing.weight) * v for w, v in zip(period.worths, functions, strict=True)
        )
        equations = [equation for difference in differences for equation in values.matched(difference, states)]
        roots = matching.roots_of(equations, coefficients, point, model.variants.deadline)
        start = dict(zip(states, timing.initial, strict=True))
        visited = [start, _at(start, dict(zip(states, period.motion, strict=True)), point)] if is_discrete else [start]
        restrictions = [Restriction(timing.weight, strict=True)] + [Restriction(1 - timing.weight, True)] * is_discrete
        steady: dict[str, Expr] = {}
        if rest := self._steady_state(period, resting, point):
            visited.append(rest)
            steady = dict(zip(self.answers.dynamics.states, rest.values(), strict=True))
            steady |= _at(rest, period.policies, point)
            jacobian = sympy.Matrix(period.motion).jacobian(states).xreplace(rest)
            restrictions += matching.stability(jacobian, is_discrete=is_discrete)
        restrictions += [r for there in visited for r in _restrictions_at(there, period.restrictions, point)]
        restrictions += [r for there in visited for r in self._within(there.values())]
        play = LocalPlay(point, [], [], implicit=roots.implicit, equations=roots.equations, free=period.play.free)
        return self._course(period, functions, steady, restrictions, play, roots.values)

    def _at_rest(self, resting: list[Symbol]) -> dict[Symbol, tuple[float, float]]:
        """The steady state in numbers, with its errors."""
        course = self.answers.solution.course
        if course.steady is None:
            return {}
        errors = 10 * SAME * course.extent()
        return dict(zip(resting, zip(course.steady, errors, strict=True), strict=True))

    def _steady_state(self, period: SolvedPeriod, resting: list[Symbol], point: Point) -> dict[Symbol, Expr] | None:
        if self.answers.solution.course.steady is None:
            return None
        states, is_discrete = self.model.states, self.answers.dynamics._is_discrete
        drifts = [motion - int(is_discrete) * state for motion, state in zip(period.motion, states, strict=True)]
        equations = [drift.xreplace(dict(zip(states, resting, strict=True))) for drift in drifts]
        found = matching.solved(equations, resting, point, self.model.variants.deadline)
        return found and {state: found[symbol] for state, symbol in zip(states, resting, strict=True)}

    def _within(self, states: Iterable[Expr]) -> list[Restriction]:
        pairs = zip(states, self.timing.ends, strict=True)
        return [Restriction(slack) for state, (low, high) in pairs for slack in (state - low, high - state)]

    def by_induction(self) -> DerivedPlay:
        states, course = self.model.states, self.answers.solution.course
        periods, coefficients, known = list[SolvedPeriod](), list[Coefficient](), dict[Symbol, Expr]()
        for time in reversed(range(len(course.times) - 1)):
            if periods:
                coefficients, known = self._of_values(periods[0])
            periods.insert(0, _with_known(self._period(coefficients, time, course.states[time]), known))
        point, there, restrictions = periods[0].play.point, dict(zip(states, self.timing.initial, strict=True)), []
        for period in periods:
            restrictions += [*_restrictions_at(there, period.restrictions, point), *self._within(there.values())]
            there = _at(there, dict(zip(states, period.motion, strict=True)), point)
        play = LocalPlay(point, [], [], free=periods[0].play.free)
        return self._course(periods[0], periods[0].worths, {}, restrictions, play, known)

    def _of_values(self, period: SolvedPeriod) -> tuple[list[Coefficient], dict[Symbol, Expr]]:
        """The coefficients of the values from this period on, and their formulas."""
        states, coefficients, known = self.model.states, [], {}
        for player, (owner, worth) in enumerate(zip(self._owners.values(), period.worths, strict=True)):
            for monomial, formula in values.by_monomials(worth, states).items():
                known[symbol := values.named(owner, monomial, states)] = formula
                coefficients.append(Coefficient(symbol, player, monomial, period.play.point.value(formula), 0))
        return coefficients, known

    def _course(
        self,
        period: SolvedPeriod,
        functions: list[Expr],
        steady: dict[str, Expr],
        restrictions: list[Restriction],
        play: LocalPlay,
        known: dict[Symbol, Expr],
    ) -> DerivedPlay:
        """With the coefficients that are `known` put in."""
        point, induction = play.point, period.induction
        start = dict(zip(self.model.states, self.timing.initial, strict=True))
        first = [induction.symbols[dim] for dim in induction.order[0]]
        later = {decision: response for decision, response in period.play.responses.items() if decision not in first}
        induction.responses = _at(known, later, point)
        policies, functions = _at(known, period.policies, point), [substituted(f, known, point) for f in functions]
        return DerivedPlay(
            induction=induction,
            play=play,
            policies=policies,
            values=functions,
            start=_at(start, policies | _at(known, period.details, point), point),
            payoffs=[normal(substituted(function, start, point)) for function in functions],
            steady=_at(known, steady, point),
            restrictions=_restrictions_at(known, restrictions, point),
        )


def _at(given: dict[Symbol, Expr], formulas: Mapping[Any, Expr], point: Point) -> dict[Any, Expr]:
    return {name: normal(substituted(formula, given, point)) for name, formula in formulas.items()}


def _restrictions_at(given: dict[Symbol, Expr], restrictions: Iterable[Restriction], point: Point) -> list[Restriction]:
    return [restriction._replace(slack=substituted(restriction.slack, given, point)) for restriction in restrictions]


def _with_known(period: SolvedPeriod, known: dict[Symbol, Expr]) -> SolvedPeriod:
    point = period.play.point
    return period._replace(
        worths=[normal(substituted(worth, known, point)) for worth in period.worths],
        motion=[substituted(motion, known, point) for motion in period.motion],
        restrictions=_restrictions_at(known, period.restrictions, point),
    )
