"""One case of a model, through the exact solver: from its parameters to a `Formulas` for each regime."""

import functools
import math
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
from sympy import Expr

from equilibria.analysis.figures import needs_optimum
from equilibria.analysis.variants import Variants
from equilibria.errors import InputError, assignments, listing
from equilibria.formulas.algebra import split
from equilibria.formulas.borders import Factored, factored, printed
from equilibria.formulas.checking import ExactChecker
from equilibria.formulas.domain import Domain
from equilibria.formulas.notation import Label
from equilibria.formulas.record import Formulas
from equilibria.formulas.regime_names import distinct, name_of
from equilibria.formulas.symbols import Parameters
from equilibria.formulas.tidying import Tidier
from equilibria.game.definition import decisions
from equilibria.game.provenance import standing_notes
from equilibria.semialgebraic.cases import always
from equilibria.semialgebraic.logic import inequalities, some_point
from equilibria.semialgebraic.polynomials import Quotient, Unsupported
from equilibria.semialgebraic.regions import EVERYWHERE, NONNEGATIVE, NONPOSITIVE, ZERO, Region
from equilibria.semialgebraic.samples import RationalPoint
from equilibria.semialgebraic.sets import difference, simplified, union
from equilibria.solvers.exact.induction import backward_induction, optimum, reasons_to_doubt
from equilibria.solvers.exact.plays import Play
from equilibria.solvers.exact.problem import Problem
from equilibria.solvers.exact.profiles import ExactProfile
from equilibria.solvers.exact.regimes import Option, Regime, beside_optima, listed, regimes_of, with_details
from equilibria.solvers.findings import Findings
from equilibria.tracing.symbols.numbers import Point, exact

_COMPARED = 3  # Sets in each regime, beside its centre, at which the payoff function is called.


class Coverage(NamedTuple):
    """Which parameters the regimes are for, and which of those they leave out."""

    assumptions: list[Any]
    gaps: list[list[Any]]
    borders: list[list[Any]]  # Without interior, and with equilibria beside those of the regimes.
    doubts: list[str]


class ExactDerivation:
    """
    Args:
        findings: Of the game at the parameters' own values.
        at_own_values: Whether to find only the regimes that hold at those.
        most_work: The effort at which to give up.

    Raises:
        Unsupported: The exact solver does not cover the model.
    """

    def __init__(
        self,
        variants: Variants,
        parameters: Parameters,
        findings: Findings,
        assumptions: Sequence[Any],
        *,
        at_own_values: bool = False,
        most_work: float = math.inf,
    ) -> None:
        self.variants, self.parameters, self.findings = variants, parameters, findings
        self.problem = Problem(
            findings.game,
            findings.order,
            functools.partial(parameters.build, findings.game.name),
            [parameters.model.function],
            parameters.point,
            assumptions,
        )
        self.problem.require_covered()
        self.space, self.domain = self.problem.space(variants.deadline, most_work)
        if not self.domain:
            raise InputError(
                "No values meet both the parameters' ranges and what is given. A parameter without a declared range "
                "keeps the sign of its default: declare one with Param to let it change sign."
            )
        self._bare = self.space.assuming(EVERYWHERE)
        self._at_own_values = at_own_values

    def regimes(self) -> list[Regime]:
        problem, space = self.problem, self.space
        self._solved = backward_induction(problem, space, self.domain, self._near if self._at_own_values else list)
        every = regimes_of(problem, space, self._solved.plays)
        found = listed(space, every)
        self._on_borders = [region for regime in every if regime not in found for region in regime.regions]
        found = [part for regime in filter(self._is_wanted, found) for part in with_details(problem, space, regime)]
        if self.variants.compare:
            optima = listed(space, regimes_of(problem, space, optimum(problem, space, self.domain), "optimum_"))
            found = [part for regime in found for part in beside_optima(problem, space, regime, optima)]
        return list(filter(self._is_wanted, listed(space, found)))

    @functools.cached_property
    def _own_values(self) -> RationalPoint:
        numbers = (exact(value) for value in self.parameters.point.values())
        return RationalPoint([Fraction(x.p, x.q) if x.is_Rational else Fraction(float(x)) for x in numbers])

    def _is_wanted(self, regime: Regime) -> bool:
        return not self._at_own_values or any(map(self._own_values.is_in, regime.regions))

    def _near(self, profiles: list[Play]) -> list[Play]:
        """Those that may be part of a regime at the parameters' own values. A continuum may shrink to any formulas."""
        here = [profile for profile in profiles if self._own_values.is_in(profile.region)]
        if any(profile.is_continuum for profile in here):
            return profiles
        wanted = {profile.utilities for profile in here}
        return [profile for profile in profiles if profile.utilities in wanted or profile.is_continuum]

    def doubts(self, regions: list[Region]) -> list[str]:
        return reasons_to_doubt(self.space, self._solved, regions)

    @functools.cached_property
    def _valid(self) -> list[Region]:
        """The parameters that meet the assumptions, and for which the model makes a game."""
        parts = (part for region in self.domain for part in difference(self.space, region, self._solved.invalid))
        return union(self.space, parts)

    @functools.cached_property
    def _assumed(self) -> Factored:
        return factored(self._bare, [self.space.assumptions & region for region in self._valid])

    def coverage(self, regimes: list[Regime]) -> Coverage:
        if not self._valid:
            raise InputError(f"{self.findings.game.name} makes no game at any values that meet what is given.")
        covered = [region for regime in regimes for region in regime.regions]
        gaps = union(self.space, (gap for region in self._valid for gap in difference(self.space, region, covered)))
        borders = union(self.space, self._on_borders)
        assumptions = printed(self._bare, self._assumed)
        return Coverage(assumptions, self._printed(gaps), self._printed(borders), self.doubts(self.domain))

    def _printed(self, regions: list[Region]) -> list[list[Any]]:
        context = self._assumed.common
        return [printed(self._bare, factored(self._bare, [region], context), context) for region in regions]

    def formulas(self, regimes: list[Regime]) -> list[Formulas]:
        """Each has been compared with the payoff function."""
        records = [self._record(regime) for regime in regimes]
        decided = [decision.name for decision in decisions(self.findings.game)]
        decided += [f"optimum_{name}" for name in decided]
        names = distinct([record.name for record in records], [record.figures for record in records], decided)
        return [replace(record, name=name) for record, name in zip(records, names, strict=True)]

    def checker(self, regime: Regime) -> ExactChecker:
        within = factored(self._bare, regime.regions, self._assumed.common)
        ring, plays = self.space.ring, [*regime.plays, *regime.optima]
        domain = Domain(
            self.parameters,
            self._centre(regime.regions),
            inequalities(ring, self._needed(within) & within.common),
            alternatives=[inequalities(ring, region) for region in within.alternatives],
            has_open_border=any(
                not signs & ZERO for region in (within.common, *within.alternatives) for _, signs in region
            ),
        )
        numbers = {name: _as_number(figure) for name, figure in regime.figures.items()}
        return ExactChecker(
            self.variants,
            domain,
            figures={name: number for name, number in numbers.items() if number is not None},
            kinds={name: self._kind(name) for name, number in numbers.items() if number is not None},
            labels={
                name: figure.value
                for name, figure in regime.figures.items()
                if isinstance(figure, Option) and numbers[name] is None
            },
            options=[space.value(k) for space in self.problem.finite.values() for k in range(space.size)],
            profiles=[ExactProfile.of(self.problem, self.space, play) for play in plays],
        )

    def _kind(self, figure: str) -> str:
        if figure.removeprefix("optimum_") in (decision.name for decision in decisions(self.findings.game)):
            return "decision"
        if figure.startswith("payoff_") or figure in ("total", "optimum_total"):
            return "payoff"
        return "price" if figure.startswith("shadow_price_") else figure

    def _place(self, figure: str) -> int:
        """In the order of a sweep's columns."""
        return 2 if needs_optimum(figure) else {"decision": 0, "payoff": 1, "price": 3}.get(self._kind(figure), 4)

    def _roots_come_apart(self, regime: Regime) -> bool:
        """Whether each factor under a root keeps its sign, so that √(a·b) may be written by √a and √b."""
        ring, quotients = (
            self.space.ring,
            (figure for figure in regime.figures.values() if isinstance(figure, Quotient)),
        )
        radicands = [ring.radicands[root] for figure in quotients for root in figure.roots]
        if any(radicand.roots for radicand in radicands) or not radicands:
            return False
        return all(
            any(
                all(always(self.space, region, ring.polynomial(factor.raw), signs) for region in regime.regions)
                for signs in (NONNEGATIVE, NONPOSITIVE)
            )
            for radicand in radicands
            for factor, _ in ring.factored(radicand.numerator)[1]
        )

    def _needed(self, within: Factored) -> Region:
        """The assumptions that do not follow from a regime's own conditions."""
        return simplified(self._bare, self._assumed.common, within.common)

    def _centre(self, regions: list[Region]) -> Point:
        """The parameters' own values if the regime holds them, or else a round set within it, near to those."""
        defaults, count = self.parameters.point, len(self.parameters.symbols)
        regions = [self.space.assumptions & region for region in regions]
        if self._at_own_values or any(self._own_values.is_in(region.interior) for region in regions):
            return Point(defaults, {})
        sampled = self.space.samples.listed(functools.reduce(int.__or__, map(self.space.sampled, regions)))[:, :count]
        values = np.array(list(defaults.values()))
        distances = (np.abs(sampled - values) / (np.abs(sampled) + np.abs(values))).sum(axis=1)
        for row in sampled[np.argsort(distances)[len(sampled) // 10 :][:1]]:  # The very nearest lies on its border.
            for digits in range(2, 18):
                rounded = [Fraction(f"{value:.{digits}g}") for value in row]
                if any(RationalPoint(rounded).is_in(region.interior) for region in regions):
                    return Point(dict(zip(defaults, map(float, rounded), strict=True)), {})
        found = some_point(self.space, regions)
        return Point(defaults if found is None else dict(zip(defaults, map(float, found), strict=False)), {})

    def _record(self, regime: Regime) -> Formulas:
        checker, context = self.checker(regime), self._assumed.common
        self._confirm(checker)
        within, tidy = factored(self._bare, regime.regions, context), Tidier(self._on_path(checker))
        point, apart = tidy.point, self._roots_come_apart(regime)
        figures = {
            name: Label(str(checker.labels[name]))
            if name in checker.labels
            else tidy(
                split(checker.figures[name], point)
                if apart and isinstance(regime.figures[name], Quotient)
                else checker.figures[name]
            )
            for name in sorted(regime.figures, key=self._place)
        }
        doubts = self.doubts(regime.regions)
        own_conditions = printed(self._bare, within, context)
        return Formulas(
            game=self.findings.game.name,
            status="ok",
            parameters=self.parameters.arguments | self.parameters.values | checker.named(checker.domain.centre),
            symbols=dict(self.parameters.symbols),
            figures=figures,
            responses={name: tidy(response) for name, response in self._responses(regime).items()},
            equations=[],
            conditions=[*printed(self._bare, Factored(self._needed(within), []), within.common), *own_conditions],
            exceptions=[],
            notes=[
                *standing_notes(self.findings.game),
                *regime.notes,
                *_on_open_figures(regime),
                *map(doubt_note, doubts),
            ],
            result=None,
            name=name_of(self.problem, regime, self._solved.ends, figures),
            checked="local" if doubts else "proven",
            _checker=checker,
            _own_conditions=own_conditions,
            _objective=self.findings.game.objective,
        )

    def _confirm(self, checker: ExactChecker) -> None:
        for row in (
            [checker.domain.centre, *checker.domain.far_apart(_COMPARED)]
            if checker.domain.symbols
            else [checker.domain.centre]
        ):
            if checker.differences(row):
                where = assignments(checker.named(row)) or "the model's values"
                raise Unsupported(
                    f"the payoff function contradicts the formulas at {where}. "
                    "It may depend on a parameter in a way that cannot be followed, such as a global variable"
                )

    def _on_path(self, checker: ExactChecker) -> Point:
        """The regime's centre, with the decisions that are made there."""
        centre = checker.domain.centre_by_symbol
        placed = (profile.at(centre, self.space.deadline) for profile in checker.profiles)
        values = next((found.decisions for found in placed if found), np.ones(len(self.problem.symbols)))
        return Point(centre | dict(zip(self.problem.symbols, values, strict=True)), {})

    def _responses(self, regime: Regime) -> dict[str, Expr]:
        """Those that depend on earlier decisions alone."""
        every, responses, found = decisions(self.findings.game), regime.plays[0].responses, {}
        for number, dims in enumerate(self.problem.stages[1:], 1):
            later = {self.problem.variable(dim) for stage in self.problem.stages[number:] for dim in stage}
            for dim in dims:
                response = responses.get(self.problem.variable(dim))
                is_settled = every[dim].name in regime.figures and not every[dim].space.size
                if response and is_settled and response.variables.isdisjoint(later):
                    found[self.problem.symbols[dim].name] = response.to_sympy()
        return found


def _as_number(figure: Quotient | Option | Expr) -> Expr | None:
    if isinstance(figure, Option):
        return (
            exact(float(figure.value))
            if isinstance(figure.value, Real) and not isinstance(figure.value, bool)
            else None
        )
    return figure.to_sympy() if isinstance(figure, Quotient) else figure


def _on_open_figures(regime: Regime) -> list[str]:
    notes = []
    for whose, is_optimum in ("equilibrium", False), ("optimum", True):
        if names := [name for name in regime.left_open if name.startswith("optimum_") == is_optimum]:
            notes.append(f"The {whose} leaves {listing(names)} open, so there is no formula for that.")
    return notes


def doubt_note(reason: str) -> str:
    return f"This is not proven, since {reason}."
