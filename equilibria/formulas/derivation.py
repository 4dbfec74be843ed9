"""The steps of `derive`: solve in numbers, and find the regime of that answer by the exact solver.

Where that fails, derive locally along the answer, compare with fresh solves, and tidy.
"""

import contextlib
import itertools
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import sympy
from sympy import Expr, Symbol

from equilibria.analysis.figures import numbers
from equilibria.analysis.variants import Variants
from equilibria.errors import InputError, assignments, enough_memory, listing, plural
from equilibria.formulas.algebra import Undefined
from equilibria.formulas.checking import Checker, differing
from equilibria.formulas.clock import stopped_after
from equilibria.formulas.conditions import factored, length, prune
from equilibria.formulas.domain import Domain
from equilibria.formulas.elimination import Coincidence
from equilibria.formulas.local_induction import LocalInduction
from equilibria.formulas.own_regime import nearest_equilibrium, on_choice, regime_at_own_values
from equilibria.formulas.parts import Part, is_free, of_equilibrium, of_optimum
from equilibria.formulas.pieces import Restriction
from equilibria.formulas.prover import Prover
from equilibria.formulas.record import Formulas
from equilibria.formulas.symbols import Parameters
from equilibria.formulas.tidying import Tidier
from equilibria.game.deadline import Deadline, OutOfTime
from equilibria.game.definition import decisions, point_of
from equilibria.game.provenance import standing_notes
from equilibria.game.symbolic import place_of
from equilibria.results.records import Comparison, Equilibrium, Result
from equilibria.semialgebraic.polynomials import Unsupported
from equilibria.solvers.exact.problem import Problem
from equilibria.solvers.progress import ticking
from equilibria.tracing.symbols.symbolic import Hold

_EXACT_WORK = 3_000_000  # About two seconds, after which the exact solver gives way to a local derivation,
_EXACT_SHARE = 1 / 3  # as it does after this share of the time limit.
_NEARBY = (0.3, 0.05, 0.01, 0.002)  # The spreads at which a confirming set is sought.
_FEWEST, _MOST = 2, 16  # Far sets that are solved. Between these, it goes on
_WORK = 6_000_000  # until they have taken so many evaluations.


class Derivation:
    """What it has so far is in its attributes, so that a time limit loses none of it."""

    def __init__(self, variants: Variants, names: Sequence[str] | str | None, start: Mapping[str, Any] | None) -> None:
        self.variants, self.parameters, self.start = variants, Parameters(variants, names), start
        self.findings = variants.begin({})
        self.notes = standing_notes(self.findings.game)
        self.result: Result | None = None
        self.induction: LocalInduction | None = None
        self.checker: Checker | None = None  # Once it has confirmed the figures.
        self.tidied: dict[Expr, Expr] = {}
        self.exceptions: list[dict[str, float]] = []
        self.compared = 0
        self.proven: Formulas | None = None
        self._finite = [name for name, space, _ in decisions(self.findings.game) if (space.size or 1) > 1]

    def run(self) -> Formulas:
        deadline, stopped = self.variants.deadline, None
        with (
            enough_memory(),
            np.errstate(all="ignore"),
            ticking(deadline, "Deriving", lambda: f"{self.variants.count:,} sets"),
        ):
            try:
                with stopped_after(deadline.remaining()):
                    self._work()
            except (OutOfTime, KeyboardInterrupt) as stop:
                stopped = "its time limit" if isinstance(stop, OutOfTime) else "Ctrl-C"
        return self._record(stopped)

    def _work(self) -> None:
        if self._finite:  # Only the exact solver takes these, so there is no point in solving a game that it refuses.
            self._exactly(lambda: Problem.of_numbers(self.findings).require_covered())
        self.result = result = self.variants.answer(self.findings)
        while True:
            try:
                reason = self._exactly(lambda: self._prove(result))
                checker = None if self.proven else self._derived(result, self._chosen(result))
                break
            except Hold as hold:
                self.notes.append(self.parameters.hold(hold))
        if checker:
            self.notes.append(
                f"The conditions are local. The exact solver could not prove global ones, since {reason}."
            )
            self._finish_locally(checker)

    def _exactly(self, work: Callable[[], None]) -> str | None:
        """Why the exact solver failed, if it did and a local derivation can take its place."""
        try:
            work()
        except Hold as hold:
            if self._finite:
                raise
            return f"{place_of(hold.stack)} needs a plain number"
        except Unsupported as reason:
            if self._finite:
                raise InputError(
                    f"derive cannot solve {self.findings.game.name}. Only the exact solver takes decisions on a Grid or "
                    f"among Choices, such as {self._finite[0]}, and it fails here, since {reason}. Use an Interval; or "
                    "make it a parameter, derive each case, and compare them with test."
                ) from None
            return str(reason)
        return None

    def _prove(self, result: Result) -> None:
        """With an effort that leaves time for a local derivation, unless there can be none."""
        deadline = self.variants.deadline
        seconds = deadline.remaining() * (1 if self._finite else _EXACT_SHARE)
        try:
            with stopped_after(seconds):
                self.proven = regime_at_own_values(
                    self.variants,
                    self.parameters,
                    self.findings,
                    result,
                    self.start,
                    Deadline(seconds),
                    math.inf if self._finite else _EXACT_WORK,
                )
        except OutOfTime:
            deadline.check()
            raise Unsupported("it would take too much of the time limit") from None

    def _finish_locally(self, checker: Checker) -> None:
        domain = checker.domain
        self._confirm(checker)
        tidy = Tidier(domain.point)
        assert self.induction
        for formula in [*checker.figures.values(), *self.induction.responses.values(), *domain.equations]:
            self.tidied[formula] = tidy(formula)
        equations = [sympy.Eq(equation, 0, evaluate=False) for equation in domain.equations]
        domain.conditions[:] = prune(domain.conditions, equations, Prover(self.variants.deadline))
        self.tidied |= {condition: tidy.condition(condition) for condition in domain.conditions}
        kinds = itertools.zip_longest(domain.beside_borders(), domain.across_zero(), domain.far_apart(_MOST))
        for number, row in enumerate(
            itertools.islice((row for rows in kinds for row in rows if row is not None), _MOST), 1
        ):
            if number < _FEWEST or checker.work < _WORK:
                self._compare(checker, row)

    def _chosen(self, result: Result) -> Equilibrium:
        game = self.findings.game
        if (chosen := nearest_equilibrium(game, result, self.start)) is None:
            notes = " ".join(note for note in result.notes if note not in self.notes)
            raise InputError(
                f"derive needs a pure equilibrium to set out from, and {game.name} shows none here. {notes}"
            )
        if (count := len(result.equilibria)) > 1:
            listed = {name: np.round(x, 6).tolist() for name, x in chosen.actions.items() if name not in chosen.free}
            self.notes.append(on_choice(count, self.start, assignments(listed)))
        return chosen

    def _derived(self, result: Result, equilibrium: Equilibrium) -> Checker:
        isolated = (
            not equilibrium.free and [each.component for each in result.equilibria].count(equilibrium.component) == 1
        )
        self.induction = induction = LocalInduction(self.findings, self.parameters, isolated=isolated)
        paths = induction.paths(np.array(point_of(self.findings.game, equilibrium.actions), dtype=float))
        parts = [self._roomiest(of_equilibrium(induction, path, equilibrium) for path in paths)]
        induction.responses = {
            own: response
            for own, response in parts[0].piece.responses.items()
            if induction.symbols.index(own) not in induction.order[0] and not is_free(induction, own, equilibrium.free)
        }
        if isinstance(result, Comparison) and (best := result.optimum):
            planner = LocalInduction(self.findings, self.parameters, isolated=best._unique, planner=True)
            paths = planner.paths(np.array(point_of(self.findings.game, best.actions), dtype=float))
            parts.append(self._roomiest(of_optimum(planner, path, parts[0], best.free) for path in paths))
        elif isinstance(result, Comparison):
            self.notes += [note for note in result.notes if "optimum" in note]
        domain = self._domain(parts)
        figures = {name: formula for part in parts for name, formula in part.figures.items()}
        kinds = {name: kind for part in parts for name, kind in part.kinds.items()}
        solved = numbers(result, equilibrium)
        figures = {name: figures[name] for name in solved if name in figures and solved[name] is not None}
        own = domain.values(domain.centre[None])
        if wrong := differing(
            {name: float(own.without_overflow(each)[0]) for name, each in figures.items()}, solved, kinds
        ):
            raise _unconfirmed(wrong, "the parameters' own values")
        self.notes += [note for part in parts for note in part.notes]
        return Checker(self.variants, domain, figures, kinds)

    def _domain(self, parts: list[Part]) -> Domain:
        pieces, point = [part.piece for part in parts], parts[-1].piece.point
        limits = [
            *(Restriction(*each) for each in self.parameters.ranges()),
            *(each for part in parts for each in part.limits),
        ]
        implicit, equations = (
            [own for each in pieces for own in each.implicit],
            [e for each in pieces for e in each.equations],
        )
        return Domain(self.parameters, point, factored(limits, point), implicit, equations)

    def _roomiest(self, parts: Iterator[Part]) -> Part:
        """On the border of two regimes, the first that has some slack. If none has, the border's parameters are held."""
        border = set[Symbol]()
        for part in parts:
            with contextlib.suppress(Coincidence, Undefined):
                domain = self._domain([part])
                reached = [each.slack for each in domain.conditions if domain.point.is_zero(each.slack)]
                if not reached or len(domain.samples):
                    return part
                border = border or {min(reached[0].free_symbols & set(domain.symbols), key=str)}
        if border:
            raise Hold(border, [])
        raise InputError(
            f"derive finds no formulas whose conditions hold at the answer of {self.findings.game.name}. It may be "
            "degenerate here: try other parameter values."
        )

    def _compare(self, checker: Checker, row: np.ndarray) -> list[str] | None:
        if (wrong := checker.differences(row)) is not None:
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

    def _record(self, stopped: str | None) -> Formulas:
        if self.proven:
            return replace(
                self.proven, notes=list(dict.fromkeys([*self.notes, *self.proven.notes])), result=self.result
            )
        checker, induction, notes = self.checker, self.induction, list(self.notes)

        def shown(formula: Any) -> Any:
            return _renamed(self.tidied.get(formula, formula), checker.domain.unknowns if checker else {})

        conditions = sorted(checker.domain.conditions, key=length) if checker else []
        equations = checker.domain.equations if checker else []
        responses = induction.responses if induction else {}
        if stopped:
            missing = "all comparisons were made" if checker else "its formulas were confirmed, so none is given"
            notes.append(f"It was stopped by {stopped} before {missing}. Fewer symbols are quicker.")
            notes += ["The responses fit the solved equilibrium, and were not compared further."] * bool(
                responses and not checker
            )
        if checker:
            notes.append(self._on_comparisons())
        return Formulas(
            game=self.findings.game.name,
            status="timeout" if stopped else "implicit" if equations else "ok",
            parameters=self.parameters.arguments | self.parameters.values,
            symbols=dict(self.parameters.symbols),
            figures={name: shown(formula) for name, formula in checker.figures.items()} if checker else {},
            responses={own.name: shown(responses[own]) for own in induction.in_order if own in responses}
            if induction
            else {},
            equations=[sympy.Eq(shown(equation), 0, evaluate=False) for equation in equations],
            conditions=[
                shown(self.tidied.get(each, (sympy.Gt if each.strict else sympy.Ge)(each.slack, 0, evaluate=False)))
                for each in conditions
            ],
            exceptions=self.exceptions,
            notes=list(dict.fromkeys(notes)),
            result=self.result,
            _checker=checker,
            _objective=self.findings.game.objective,
        )

    def _on_comparisons(self) -> str:
        sets = f"{self.compared} other {plural('set', self.compared)} of parameters"
        if not self.compared:
            return "No parameter is a symbol, so the formulas were compared with one solve."
        if not self.exceptions:
            return (
                f"The solver agrees at {sets} within the conditions. That does not prove that no far deviation pays "
                "elsewhere."
            )
        return (
            f"The conditions are not enough: the solver finds otherwise at {len(self.exceptions)} of {sets} within "
            f"them, as at {assignments(self.exceptions[0])}. A far deviation may pay there: see exceptions."
        )


def _renamed(formula: Any, symbols: dict[Symbol, Symbol]) -> Any:
    """Without multiplying out what was tidied."""
    if formula.free_symbols.isdisjoint(symbols):
        return formula
    return symbols.get(formula) or formula.func(*(_renamed(each, symbols) for each in formula.args), evaluate=False)


def _unconfirmed(wrong: list[str], where: str) -> InputError:
    found = (
        f"the solver gives other values for {listing(wrong)} at {where}" if wrong else "no other set could be solved"
    )
    return InputError(
        f"The formulas that derive found are not shown, since {found}. The model may depend on a parameter in a way "
        "that cannot be followed, such as a global variable or a random draw, or lie on a knife edge. Try fewer "
        "symbols, or other values."
    )
