"""`derive` for a game over time, whose values are linear or quadratic in the states."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import sympy
from sympy import Expr, Symbol

from equilibria.errors import InputError, assignments
from equilibria.formulas.algebra import Undefined, normal
from equilibria.formulas.checking import Checker
from equilibria.formulas.domain import Domain
from equilibria.formulas.elimination import Coincidence
from equilibria.formulas.local_derivation import LocalDerivation
from equilibria.formulas.local_figures import Part, part_of
from equilibria.formulas.over_time.in_symbols import ModelOverTime
from equilibria.formulas.over_time.plays import DerivedPlay, derived_play
from equilibria.formulas.over_time.values import NotQuadratic
from equilibria.formulas.record import Formulas
from equilibria.formulas.tidying import Tidier
from equilibria.game.definition import paid
from equilibria.results.records import Comparison, Equilibrium, Optimum, Result
from equilibria.solvers.dynamic.period import Unsolved

_SPREAD = 0.5
_WAY_OUT = "Use sensitivity, sweep and regions, which need no formulas."


class DerivationOverTime(LocalDerivation):
    """Its `policies` and `value_functions` are filled in with the figures."""

    policies: dict[str, Expr]
    value_functions: dict[str, Expr]

    def _parts(self, result: Result, equilibrium: Equilibrium) -> list[Part]:
        course, players = self._course(equilibrium), paid(self.findings.game)
        self.induction = course.induction
        self.policies, self.value_functions = course.policies, dict(zip(players, course.values, strict=True))
        by_kind = {
            "decision": {name: course.start[name] for name in course.policies},
            "payoff": {f"payoff_{player}": payoff for player, payoff in zip(players, course.payoffs, strict=True)},
        }
        by_kind |= {f"detail {name}": {name: x} for name, x in course.start.items() if name not in course.policies}
        by_kind["steady"] = {f"steady_{name}": formula for name, formula in course.steady.items()}
        parts = [self._with_interior(iter([part_of(course.induction, course.play, by_kind, course.restrictions)]))]
        self.notes += self._remarks(course, equilibrium)
        if isinstance(result, Comparison) and result.optimum:
            parts.append(self._with_interior(iter([self._of_optimum(result.optimum, course)])))
        return parts

    def _of_optimum(self, optimum: Optimum, equilibrium: DerivedPlay) -> Part:
        course = self._course(optimum)
        total, [best] = sympy.Add(*equilibrium.payoffs), course.payoffs
        point = course.play.point.joined(equilibrium.play.point)
        by_kind = {
            "decision": {name: course.start[name] for name in course.policies},
            "payoff": {"total": total, "optimum_total": best},
        }
        by_kind["steady"] = {f"optimum_steady_{name.removeprefix('optimum_')}": x for name, x in course.steady.items()}
        if side := point.sign(best):
            by_kind["gap"] = {"gap": int(self.findings.evaluate.sign) * side * (best - total) / best}
        return part_of(course.induction, replace(course.play, point=point), by_kind, course.restrictions)

    @property
    def _states(self) -> list[Symbol]:
        game = self.findings.game._over_time
        assert game and game.dynamics
        names = (f"state_{name}" if name in self.parameters.values else name for name in game.dynamics.states)
        return [Symbol(name, real=True) for name in names]

    def _course(self, answer: Equilibrium | Optimum) -> DerivedPlay:
        game, answers = self.findings.game._over_time, answer._policies
        assert game
        if answers.dynamics.periods and not answers.dynamics._is_discrete:
            raise InputError(f"derive does not cover a finite horizon in continuous time. {_WAY_OUT}")
        model = ModelOverTime(
            self.variants, self.parameters, game, self._states, for_planner=isinstance(answer, Optimum)
        )
        try:
            return derived_play(model, answers, answer.free)
        except (NotQuadratic, Unsolved, Coincidence, Undefined):
            whose = "cooperative values" if model.for_planner else "values"
            raise InputError(
                f"derive needs the {whose} of {game.name} to be linear or quadratic in the states, all along the path, "
                f"and finds no such formulas. A bound may bind on a part of the path. {_WAY_OUT}"
            ) from None

    def _remarks(self, course: DerivedPlay, equilibrium: Equilibrium) -> Iterator[str]:
        dynamics = equilibrium._policies.dynamics
        if dynamics.periods is not None:
            yield "The policies and values are those of the first period."
        elif not course.steady:
            yield "The steady state has no formula."
        if implicit := course.play.implicit:
            roots = {symbol.name: float(f"{course.play.point.value(symbol):.6g}") for symbol in implicit}
            yield f"At these parameters, the coefficients are {assignments(roots)}."
        yield "The conditions are local. The policies hold at the states where no other bound or constraint binds."

    def _tidy(self, checker: Checker) -> None:
        super()._tidy(checker)
        tidy = Tidier(checker.domain.point)
        for formula in [*self.policies.values(), *self.value_functions.values()]:
            self.tidied[formula] = _by_states(formula, self._states, tidy)

    def _testing_sets(self, domain: Domain) -> Iterator[np.ndarray]:
        """Coefficients without a closed form are too slow to follow as far as the borders."""
        return iter(domain.near(_SPREAD)) if domain.implicit else super()._testing_sets(domain)

    def record(self, stopped: str | None) -> Formulas:
        found = super().record(stopped)
        if not self.checker:
            return found
        policies, functions = (
            {name: self.shown(formula) for name, formula in formulas.items()}
            for formulas in (self.policies, self.value_functions)
        )
        return replace(found, policies=policies, value_functions=functions)


def _by_states(formula: Expr, states: list[Symbol], tidy: Tidier) -> Any:
    """A polynomial in the states is written term by term, as papers have it."""
    above, below = sympy.fraction(formula := normal(formula))
    if below.has(*states) or not above.is_polynomial(*states):
        return tidy(formula)
    terms = sympy.Poly(above, *states).terms()
    return sympy.Add(*(tidy(normal(c / below)) * sympy.Monomial(powers, states).as_expr() for powers, c in terms))
