"""A local derivation: formulas along one numeric answer, compared with fresh solves, and tidied."""

import contextlib
import itertools
import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import sympy
from sympy import Expr, Symbol

from equilibria.analysis.figures import numbers
from equilibria.analysis.variants import Variants
from equilibria.errors import InputError, assignments, listing, plural
from equilibria.formulas.algebra import Undefined
from equilibria.formulas.checking import Checker, differing
from equilibria.formulas.conditions import by_factors, length, prune
from equilibria.formulas.domain import Domain, as_relation
from equilibria.formulas.elimination import Coincidence
from equilibria.formulas.local_figures import Part, is_free, of_equilibrium, of_optimum
from equilibria.formulas.local_induction import LocalInduction
from equilibria.formulas.local_plays import Restriction
from equilibria.formulas.own_regime import nearest_equilibrium, on_choice
from equilibria.formulas.prover import Prover
from equilibria.formulas.record import Formulas
from equilibria.formulas.symbols import Parameters
from equilibria.formulas.tidying import Tidier
from equilibria.game.definition import Game, information_in, is_signalling
from equilibria.game.points import point_of
from equilibria.game.provenance import standing_notes
from equilibria.results.records import Comparison, Equilibrium, Result
from equilibria.solvers.findings import Findings
from equilibria.solvers.information.agent_form import has_informed_followers
from equilibria.tracing.symbols.symbolic import Hold

_NEARBY = (0.3, 0.05, 0.01, 0.002)  # The spreads at which a confirming set is sought.
_MOST = 16  # Further sets that are solved. After the first, it goes on
_WORK = 6_000_000  # only until they have taken so many evaluations.
_WORK_FOR_ONE = 4_000_000  # Far from the usual values, a search can take many times as long, and is then given up.


class LocalDerivation:
    """What it has so far is in its attributes, so that a time limit loses none of it."""

    def __init__(
        self, variants: Variants, parameters: Parameters, findings: Findings, start: Mapping[str, Any] | None
    ) -> None:
        self.variants, self.parameters, self.findings, self.start = variants, parameters, findings, start
        self.notes: list[str] = []
        self.induction: LocalInduction | None = None
        self.checker: Checker | None = None  # Once it has confirmed the figures.
        self.tidied: dict[Any, Any] = {}
        self.exceptions: list[dict[str, float]] = []
        self.compared = 0

    def derived(self, result: Result) -> Checker:
        """The formulas, which give the result at the parameters' own values."""
        equilibrium = self._chosen(result)
        _require_separating(self.findings.game, equilibrium)
        parts = self._parts(result, equilibrium)
        if isinstance(result, Comparison) and not result.optimum:
            self.notes += [note for note in result.notes if "optimum" in note or "cooperative" in note]
        domain, solved = self._domain(parts), numbers(result, equilibrium)
        figures = {name: formula for part in parts for name, formula in part.figures.items()}
        figures = {name: figures[name] for name in solved if name in figures and solved[name] is not None}
        kinds = {name: kind for part in parts for name, kind in part.kinds.items()}
        at_centre = domain.values(domain.centre[None])
        wanted = {name: float(at_centre.without_overflow(formula)[0]) for name, formula in figures.items()}
        if wrong := differing(wanted, solved, kinds):
            raise _unconfirmed(wrong, "the parameters' own values")
        self.notes += [note for part in parts for note in part.notes]
        return Checker(self.variants, domain, figures, kinds)

    def _parts(self, result: Result, equilibrium: Equilibrium) -> list[Part]:
        parts = [self._of_equilibrium(result, equilibrium)]
        if isinstance(result, Comparison) and (best := result.optimum):
            planner = LocalInduction(self.findings, self.parameters, isolated=best._unique, planner=True)
            paths = planner.paths(np.array(point_of(self.findings.game, best.actions), dtype=float))
            parts.append(self._with_interior(of_optimum(planner, path, parts[0], best.free) for path in paths))
        return parts

    def finish(self, checker: Checker) -> None:
        """Confirm the formulas, shorten them, and look for exceptions."""
        self._confirm(checker)
        self._tidy(checker)
        domain, tidy = checker.domain, Tidier(checker.domain.point)
        equations = [sympy.Eq(equation, 0, evaluate=False) for equation in domain.equations]
        checker.domain = domain = replace(
            domain, conditions=prune(domain.conditions, equations, Prover(self.variants.deadline))
        )
        self.tidied |= {condition: tidy.condition(condition) for condition in domain.conditions}
        most_work = max(_WORK_FOR_ONE, 2 * checker.work)
        for row in itertools.islice(self._testing_sets(domain), _MOST):
            self._compare(checker, row, most_work)
            if checker.work > _WORK:
                break

    def _tidy(self, checker: Checker) -> None:
        assert self.induction
        tidy = Tidier(checker.domain.point)
        for formula in [*checker.figures.values(), *self.induction.responses.values(), *checker.domain.equations]:
            self.tidied[formula] = tidy(formula)

    def _testing_sets(self, domain: Domain) -> Iterator[np.ndarray]:
        """Those where local conditions are likeliest to fail come first."""
        return itertools.chain(domain.beside_borders(), domain.across_zero(), domain.far_apart(_MOST))

    def _chosen(self, result: Result) -> Equilibrium:
        game = self.findings.game
        if (chosen := nearest_equilibrium(game, result, self.start)) is None:
            notes = " ".join(note for note in result.notes if note not in standing_notes(game))
            raise InputError(
                f"derive needs a pure equilibrium to set out from, and {game.name} shows none here. {notes}"
            )
        if (count := len(result.equilibria)) > 1:
            listed = {name: np.round(x, 6).tolist() for name, x in chosen.actions.items() if name not in chosen.free}
            self.notes.append(on_choice(count, self.start, assignments(listed)))
        return chosen

    def _of_equilibrium(self, result: Result, equilibrium: Equilibrium) -> Part:
        ends = [found.component for found in result.equilibria].count(equilibrium.component)
        isolated = not equilibrium.free and ends == 1
        self.induction = induction = LocalInduction(self.findings, self.parameters, isolated=isolated)
        paths = induction.paths(np.array(point_of(self.findings.game, equilibrium.actions), dtype=float))
        part = self._with_interior(of_equilibrium(induction, path, equilibrium) for path in paths)
        first = [induction.symbols[dim] for dim in induction.order[0]]
        induction.responses = {
            decision: response
            for decision, response in part.play.responses.items()
            if decision not in first and not is_free(induction, decision, equilibrium.free)
        }
        return part

    def _domain(self, parts: list[Part]) -> Domain:
        restrictions = [Restriction(*declared) for declared in self.parameters.ranges()]
        restrictions += [restriction for part in parts for restriction in part.restrictions]
        implicit = [decision for part in parts for decision in part.play.implicit]
        equations = [equation for part in parts for equation in part.play.equations]
        point = parts[-1].play.point
        return Domain(self.parameters, point, by_factors(restrictions, point), implicit, equations)

    def _with_interior(self, parts: Iterator[Part]) -> Part:
        """On the border of two regimes, the first that has one. If none has, the border's parameters are held."""
        border = set[Symbol]()
        for part in parts:
            with contextlib.suppress(Coincidence, Undefined):
                domain = self._domain([part])
                active = [slack for slack, _ in domain.conditions if domain.point.is_zero(slack)]
                if not active or len(domain.samples):
                    return part
                border = border or {min(active[0].free_symbols & set(domain.symbols), key=str)}
        if border:
            raise Hold(border, [])
        raise InputError(
            f"derive finds no formulas whose conditions hold at the answer of {self.findings.game.name}. It may be "
            "degenerate here: try other parameter values."
        )

    def _compare(self, checker: Checker, row: np.ndarray, most_work: float = math.inf) -> list[str] | None:
        if (wrong := checker.differences(row, most_work)) is not None:
            self.compared += 1
            self.exceptions += [checker.named(row)] if wrong else []
        return wrong

    def _confirm(self, checker: Checker) -> None:
        """Some other set must agree in every figure. If one does not, ever closer ones are tried."""
        wrong = None
        closer = (row for spread in _NEARBY for row in checker.domain.near(spread)[:1])
        for row in closer if self.parameters.symbols else ():
            if (wrong := self._compare(checker, row)) == []:
                break
        if self.parameters.symbols and wrong != []:
            raise _unconfirmed(wrong or [], assignments(self.exceptions[-1]) if self.exceptions else "")
        self.checker = checker

    def shown(self, formula: Any) -> Any:
        return _renamed(self.tidied.get(formula, formula), self.checker.domain.unknowns if self.checker else {})

    def record(self, stopped: str | None) -> Formulas:
        """`stopped` says what ended the work early, if anything did."""
        checker, induction, shown = self.checker, self.induction, self.shown
        conditions = sorted(checker.domain.conditions, key=length) if checker else []
        equations = checker.domain.equations if checker else []
        responses = (
            {x: induction.responses[x] for x in induction.in_order if x in induction.responses} if induction else {}
        )
        return Formulas(
            game=self.findings.game.name,
            status="timeout" if stopped else "implicit" if equations else "ok",
            parameters=self.parameters.arguments | self.parameters.values,
            symbols=dict(self.parameters.symbols),
            figures={name: shown(formula) for name, formula in checker.figures.items()} if checker else {},
            responses={decision.name: shown(response) for decision, response in responses.items()},
            equations=[sympy.Eq(shown(equation), 0, evaluate=False) for equation in equations],
            conditions=[shown(self.tidied.get(condition, as_relation(condition))) for condition in conditions],
            exceptions=self.exceptions,
            notes=[*self.notes, *self._on_stop(stopped, responses), *self._on_comparisons()],
            result=None,
            _checker=checker,
            _objective=self.findings.game.objective,
        )

    def _on_stop(self, stopped: str | None, responses: Mapping[Symbol, Expr]) -> Iterator[str]:
        if stopped:
            missing = "all comparisons were made" if self.checker else "its formulas were confirmed, so none is given"
            yield f"It was stopped by {stopped} before {missing}. Fewer symbols are quicker."
        if stopped and responses and not self.checker:
            yield "The responses fit the solved equilibrium, and were not compared further."

    def _on_comparisons(self) -> Iterator[str]:
        sets = f"{self.compared} other {plural('set', self.compared)} of parameters"
        if not self.checker:
            return
        if not self.compared:
            yield "No parameter is a symbol, so the formulas were compared with one solve."
        elif not self.exceptions:
            yield f"The solver agrees at {sets} within the conditions. A far deviation may still pay elsewhere."
        else:
            yield (
                f"The conditions are not enough: the solver finds otherwise at {len(self.exceptions)} of {sets} within "
                f"them, as at {assignments(self.exceptions[0])}. A far deviation may pay there: see exceptions."
            )


def _renamed(formula: Any, symbols: dict[Symbol, Symbol]) -> Any:
    """Without multiplying out what was tidied."""
    if formula.free_symbols.isdisjoint(symbols):
        return formula
    return symbols.get(formula) or formula.func(*(_renamed(part, symbols) for part in formula.args), evaluate=False)


def _require_separating(game: Game, equilibrium: Equilibrium) -> None:
    """The ordinary game describes a signalling game only where its types separate, and nobody informed follows."""
    if not ((reduction := game._reduction) and is_signalling(game)):
        return
    if equilibrium.signalling != "separating" or has_informed_followers(
        information_in(reduction.original, reduction.leader)
    ):
        raise InputError(
            "derive covers a signalling game only where the types separate, and no informed player moves after the "
            "signal. Use sensitivity, sweep and regions, which need no formulas."
        )


def _unconfirmed(wrong: list[str], where: str) -> InputError:
    found = (
        f"the solver gives other values for {listing(wrong)} at {where}" if wrong else "no other set could be solved"
    )
    return InputError(
        f"The formulas that derive found are not shown, since {found}. The model may depend on a parameter in a way "
        "that cannot be followed, such as a global variable or a random draw, or lie on a knife edge. Try fewer "
        "symbols, or other values."
    )
