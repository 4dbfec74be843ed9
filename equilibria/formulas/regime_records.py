"""From one of the exact solver's regimes to its `Formulas`: tidied, named, and compared with the payoff function."""

import functools
import operator
from collections.abc import Iterator
from dataclasses import dataclass, replace
from fractions import Fraction
from numbers import Real
from typing import Any

import numpy as np
from sympy import Expr, Symbol

from equilibria.analysis.figures import needs_optimum
from equilibria.errors import assignments, listing
from equilibria.formulas.algebra import split
from equilibria.formulas.borders import Factored, factored, printed
from equilibria.formulas.checking import ExactChecker
from equilibria.formulas.domain import Domain
from equilibria.formulas.exact_derivation import ExactDerivation, doubt_note
from equilibria.formulas.notation import Label
from equilibria.formulas.record import Formulas
from equilibria.formulas.regime_names import distinct, name_of
from equilibria.formulas.tidying import Tidier
from equilibria.game.definition import decisions
from equilibria.game.provenance import standing_notes
from equilibria.semialgebraic.cases import always
from equilibria.semialgebraic.logic import inequalities, some_point
from equilibria.semialgebraic.polynomials import Factor, Quotient, Unsupported
from equilibria.semialgebraic.regions import NONNEGATIVE, NONPOSITIVE, ZERO, Region
from equilibria.semialgebraic.samples import RationalPoint
from equilibria.semialgebraic.sets import simplified
from equilibria.solvers.exact.profiles import ExactProfile
from equilibria.solvers.exact.regimes import Option, Regime
from equilibria.tracing.symbols.numbers import Point, exact

_COMPARED = 3  # Sets in each regime, beside its centre, at which the payoff function is called.
_INWARD = 0.1  # The share of a regime's samples that are passed over for its centre, since they lie beside its border.
_PLACES = {"decision": 0, "payoff": 1, "optimum": 2, "price": 3}  # Among a sweep's columns. Details come last.


def records_of(solution: ExactDerivation, regimes: list[Regime]) -> list[Formulas]:
    """Each with a name of its own."""
    records = [RegimeRecord(solution, regime).formulas() for regime in regimes]
    decided = [prefix + decision.name for prefix in ("", "optimum_") for decision in decisions(solution.problem.game)]
    names = distinct([record.name for record in records], [record.figures for record in records], decided)
    return [replace(record, name=name) for record, name in zip(records, names, strict=True)]


@dataclass(frozen=True, eq=False)
class RegimeRecord:
    solution: ExactDerivation
    regime: Regime

    def formulas(self) -> Formulas:
        solution, checker, game = self.solution, self.checker, self.solution.problem.game
        self._confirm()
        tidy, doubts = Tidier(self._on_path()), solution.doubts(self.regime.regions)
        figures = {name: self._shown(name, tidy) for name in sorted(self.regime.figures, key=self._place)}
        assumptions = printed(solution.bare, Factored(self._needed, []), self._within.common)
        own_conditions = printed(solution.bare, self._within, solution.assumed.common)
        return Formulas(
            game=game.name,
            status="ok",
            parameters=solution.parameters.arguments
            | solution.parameters.values
            | checker.named(checker.domain.centre),
            symbols=dict(solution.parameters.symbols),
            figures=figures,
            responses={symbol.name: tidy(response.to_sympy()) for symbol, response in self._responses()},
            equations=[],
            conditions=[*assumptions, *own_conditions],
            exceptions=[],
            notes=[*standing_notes(game), *self.regime.notes, *self._on_open_figures(), *map(doubt_note, doubts)],
            result=None,
            name=name_of(solution.problem, self.regime, solution.ends, figures),
            checked="local" if doubts else "proven",
            _checker=checker,
            _own_conditions=own_conditions,
            _objective=game.objective,
        )

    @functools.cached_property
    def checker(self) -> ExactChecker:
        problem, space = self.solution.problem, self.solution.space
        options = {name: figure.value for name, figure in self.regime.figures.items() if isinstance(figure, Option)}
        labels = {
            name: value for name, value in options.items() if isinstance(value, bool) or not isinstance(value, Real)
        }
        numbers = {name: _as_sympy(figure) for name, figure in self.regime.figures.items() if name not in labels}
        return ExactChecker(
            self.solution.variants,
            self._domain(),
            figures=numbers,
            kinds={name: self._kind(name) for name in numbers},
            labels=labels,
            options=[finite.value(k) for finite in problem.finite.values() for k in range(finite.size)],
            profiles=[ExactProfile.of(problem, space, play) for play in (*self.regime.plays, *self.regime.optima)],
        )

    @functools.cached_property
    def _within(self) -> Factored:
        """Its conditions, beyond the assumptions."""
        return factored(self.solution.bare, self.regime.regions, self.solution.assumed.common)

    @functools.cached_property
    def _needed(self) -> Region:
        """The assumptions that do not follow from those."""
        return simplified(self.solution.bare, self.solution.assumed.common, self._within.common)

    def _domain(self) -> Domain:
        ring, (common, alternatives) = self.solution.space.ring, self._within
        return Domain(
            self.solution.parameters,
            Point(self._centre(), {}),
            inequalities(ring, self._needed & common),
            alternatives=[inequalities(ring, region) for region in alternatives],
            has_open_border=any(not signs & ZERO for region in (common, *alternatives) for _, signs in region),
        )

    def _centre(self) -> dict[Symbol, float]:
        """The parameters' own values if the regime holds them, or else a set within it."""
        solution, defaults = self.solution, self.solution.parameters.point
        regions = [solution.space.assumptions & region for region in self.regime.regions]
        if solution.at_own_values or any(solution.own_values.is_in(region.interior) for region in regions):
            return defaults
        found = self._round_set(regions) or some_point(solution.space, regions)
        return defaults if found is None else dict(zip(defaults, map(float, found), strict=False))

    def _round_set(self, regions: list[Region]) -> list[Fraction] | None:
        """One of the samples in the regions, near to the parameters' own values, with few digits."""
        space, defaults = self.solution.space, np.array(list(self.solution.parameters.point.values()))
        samples = space.samples.listed(functools.reduce(operator.or_, map(space.sampled, regions)))[:, : len(defaults)]
        if not len(samples):
            return None
        distances = (np.abs(samples - defaults) / (np.abs(samples) + np.abs(defaults))).sum(axis=1)
        sample = samples[np.argsort(distances)[int(_INWARD * len(samples))]]
        roundings = ([Fraction(f"{value:.{digits}g}") for value in sample] for digits in range(2, 18))
        within = (x for x in roundings if any(RationalPoint(x).is_in(region.interior) for region in regions))
        return next(within, None)

    def _confirm(self) -> None:
        domain = self.checker.domain
        for row in [domain.centre, *(domain.far_apart(_COMPARED) if domain.symbols else ())]:
            if self.checker.differences(row):
                where = assignments(self.checker.named(row)) or "the model's values"
                raise Unsupported(
                    f"the payoff function contradicts the formulas at {where}. "
                    "It may depend on a parameter in a way that cannot be followed, such as a global variable"
                )

    def _on_path(self) -> Point:
        """The centre, with the decisions that are made there."""
        centre, symbols = self.checker.domain.centre_by_symbol, self.solution.problem.symbols
        placed = (profile.at(centre, self.solution.space.deadline) for profile in self.checker.profiles)
        values = next((found.decisions for found in placed if found), np.ones(len(symbols)))
        return Point(centre | dict(zip(symbols, values, strict=True)), {})

    def _kind(self, figure: str) -> str:
        if figure.removeprefix("optimum_") in (decision.name for decision in decisions(self.solution.problem.game)):
            return "decision"
        if figure.startswith("payoff_") or figure in ("total", "optimum_total"):
            return "payoff"
        return "price" if figure.startswith("shadow_price_") else f"other {figure}"

    def _place(self, figure: str) -> int:
        return _PLACES.get("optimum" if needs_optimum(figure) else self._kind(figure), len(_PLACES))

    def _shown(self, name: str, tidy: Tidier) -> Expr:
        if name in self.checker.labels:
            return Label(str(self.checker.labels[name]))
        formula = self.checker.figures[name]
        return tidy(split(formula, tidy.point) if self._comes_apart(self.regime.figures[name]) else formula)

    def _comes_apart(self, figure: Any) -> bool:
        """Whether it has roots whose factors all keep their signs, so that √(a·b) may be written by √a and √b."""
        ring = self.solution.space.ring
        radicands = [ring.radicands[root] for root in figure.roots] if isinstance(figure, Quotient) else []
        if not radicands or any(radicand.roots for radicand in radicands):
            return False
        return all(self._keeps_its_sign(f) for radicand in radicands for f, _ in ring.factored(radicand.numerator)[1])

    def _keeps_its_sign(self, factor: Factor) -> bool:
        space, formula = self.solution.space, self.solution.space.ring.polynomial(factor.raw)
        return any(
            all(always(space, region, formula, signs) for region in self.regime.regions)
            for signs in (NONNEGATIVE, NONPOSITIVE)
        )

    def _responses(self) -> Iterator[tuple[Symbol, Quotient]]:
        """Those that depend on earlier decisions alone."""
        problem, every = self.solution.problem, decisions(self.solution.problem.game)
        for number, dims in enumerate(problem.stages[1:], 1):
            later = {problem.variable(dim) for stage in problem.stages[number:] for dim in stage}
            for dim in dims:
                response = self.regime.plays[0].responses.get(problem.variable(dim))
                is_settled = every[dim].name in self.regime.figures and not every[dim].space.size
                if response and is_settled and response.variables.isdisjoint(later):
                    yield problem.symbols[dim], response

    def _on_open_figures(self) -> Iterator[str]:
        for whose, is_optimum in ("equilibrium", False), ("optimum", True):
            if names := [name for name in self.regime.left_open if name.startswith("optimum_") == is_optimum]:
                yield f"The {whose} leaves {listing(names)} open, so there is no formula for that."


def _as_sympy(figure: Quotient | Option | Expr) -> Expr:
    if isinstance(figure, Option):
        return exact(float(figure.value))
    return figure.to_sympy() if isinstance(figure, Quotient) else figure
