"""How each figure moves with each parameter: by its slope within a regime, and by its jumps between regimes."""

import contextlib
import functools
import itertools
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import sympy
from sympy import Expr, Symbol

from equilibria.formulas.algebra import Undefined, factors
from equilibria.formulas.checking import Checker, ExactChecker
from equilibria.formulas.claims import CLEAR
from equilibria.formulas.clock import stopped_after
from equilibria.formulas.domain import as_relation
from equilibria.formulas.elimination import Coincidence
from equilibria.formulas.prover import PATIENT, Prover
from equilibria.formulas.scopes import Scope
from equilibria.game.deadline import Deadline, OutOfTime
from equilibria.tracing.symbols.numbers import Values
from equilibria.tracing.symbols.terms import Inequality

Moves = frozenset[int | None]  # 1 if a figure can rise, -1 if it can fall, and None if it may do more than is shown.
_BOTH, _UNDECIDED = frozenset({1, -1}), frozenset({None})
_WRITTEN: dict[Moves, str] = {frozenset(): "0", frozenset({1}): "+", frozenset({-1}): "-"}


def signs_of(checkers: Sequence[Checker], deadline: Deadline, *, has_gaps: bool = False) -> dict[tuple[str, str], str]:
    """Over all these regimes, by figure and parameter. Those that time did not reach are missing."""
    found, prover = {}, Prover(deadline)
    with contextlib.suppress(OutOfTime), stopped_after(deadline.remaining()):
        slopes = [_Slopes(checker, prover) for checker in checkers]
        for figure in dict.fromkeys(name for checker in checkers for name in checker.figures):
            if any(figure not in checker.figures for checker in checkers):
                continue
            jumps = _Jumps(checkers, figure, prover, has_gaps=has_gaps)
            for name, symbol in checkers[0].domain.parameters.symbols.items():
                moves = _joined(regime.moves(figure, symbol) for regime in slopes)
                moves |= jumps.moves(symbol, moves)
                found[figure, name] = "±" if moves >= _BOTH else _WRITTEN.get(moves, "?")
    return found


def table(found: dict[tuple[str, str], str], figures: Iterable[str], symbols: Iterable[str], title: str) -> Any:
    import pandas as pd

    figures, columns = list(figures), pd.Index(list(symbols), name=title)
    rows = [[found.get((figure, name), "?") for name in columns] for figure in figures]
    return pd.DataFrame(rows, index=figures, columns=columns, dtype=object)


def _joined(parts: Iterable[Moves]) -> Moves:
    moves: Moves = frozenset()
    for part in parts:
        if (moves := moves | part) >= _BOTH:
            break
    return moves


class _Slopes:
    def __init__(self, checker: Checker, prover: Prover) -> None:
        self.checker, self.scope, self.prover = checker, Scope({"": checker}), prover
        self.values = self.scope.values(self.scope.samples)
        self._keeps_its_sign = functools.cache(self._never_beyond_zero)

    def moves(self, figure: str, symbol: Symbol) -> Moves:
        try:
            return self._moves(self.checker.domain.play.slope(self.checker.figures[figure], symbol))
        except (Coincidence, Undefined):
            return _UNDECIDED

    def _moves(self, slope: Expr) -> Moves:
        if (seen := _signs_seen(slope, self.values)) == _BOTH:
            return seen
        number, powers = factors(slope)
        if not number:
            return frozenset()
        sides = [(factor, _signs_seen(factor, self.values)) for factor, power in powers if power % 2]
        if all(len(signs) == 1 and self._keeps_its_sign(factor, *signs) for factor, signs in sides):
            return frozenset({int(sympy.sign(number)) * (-1) ** sum(-1 in signs for _, signs in sides)})
        return seen.union(*(self._sought(slope, side) for side in (1, -1) if side not in seen))

    def _sought(self, slope: Expr, side: int) -> Moves:
        example = self.prover.search([*self.scope.premises(), Inequality(side * slope, True)], PATIENT)
        if example == "none":
            return frozenset()
        example = self.prover.search([*self.scope.premises(interior=True), Inequality(side * slope, True)], PATIENT)
        if isinstance(example, dict):
            there = self.scope.values({symbol: x for symbol, x in example.items() if symbol in self.scope.centre})
            if self.scope.meets(there).all() and side in _signs_seen(slope, there):
                return frozenset({side})
        return _UNDECIDED

    def _never_beyond_zero(self, factor: Expr, side: int) -> bool:
        return self.prover.search([*self.scope.premises(), Inequality(-side * factor, True)], PATIENT) == "none"


class _Jumps:
    """Of one figure. Where regimes agree on their borders and leave no gap, the slopes tell all."""

    def __init__(self, checkers: Sequence[Checker], figure: str, prover: Prover, *, has_gaps: bool) -> None:
        self.checkers, self.figure, self.prover, self.has_gaps = checkers, figure, prover, has_gaps

    def moves(self, symbol: Symbol, known: Moves) -> Moves:
        """From a value in one regime to a higher value of the parameter in another, or across a gap in the same."""
        if known >= _BOTH or not isinstance(self.checkers[0], ExactChecker):  # Local conditions hold one branch.
            return frozenset()
        if self.has_gaps or self._has_pole or (len(self.checkers) == 1 and self._is_broken(symbol)):
            pairs = list(itertools.product(self.checkers, self.checkers))
        else:
            pairs = [] if self._is_continuous else [(a, b) for a in self.checkers for b in self.checkers if a is not b]
        return _joined(self._between(a, b, symbol, side) for side in (1, -1) if side not in known for a, b in pairs)

    def _can_hold(self, *statements: Any) -> bool:
        return self.prover.search(statements, PATIENT) != "none"

    @functools.cached_property
    def _is_continuous(self) -> bool:
        if len(self.checkers) > 1 and any(checker.domain.has_open_border for checker in self.checkers):
            return False
        for first, second in itertools.combinations(self.checkers, 2):
            differ = sympy.Ne(first.figures[self.figure] - second.figures[self.figure], 0, evaluate=False)
            if self._can_hold(*first.domain.premises(), *second.domain.premises(), differ):
                return False
        return True

    @functools.cached_property
    def _has_pole(self) -> bool:
        """Only a detail can, since the other figures are defined throughout their regimes."""
        details = (checker for checker in self.checkers if checker.kinds[self.figure] not in ("decision", "payoff"))
        return any(
            self._can_hold(*checker.domain.premises(), sympy.Eq(factor, 0, evaluate=False))
            for checker in details
            for factor, power in factors(checker.figures[self.figure]).powers
            if power < 0
        )

    def _is_broken(self, symbol: Symbol) -> bool:
        """Whether a line along the symbol may leave the one regime and come back."""
        domain = self.checkers[0].domain
        if not domain.alternatives and all(is_linear_in(slack, symbol) for slack, _ in domain.conditions):
            return False
        before, after = (Symbol(f"{word} {symbol.name}", real=True) for word in ("before", "after"))
        within = sympy.And(*(as_relation(p) if isinstance(p, Inequality) else p for p in domain.premises()))
        ends = (within.xreplace({symbol: end}) for end in (before, after))
        return self._can_hold(before < symbol, symbol < after, sympy.Not(within), *ends)

    def _between(self, first: Checker, second: Checker, symbol: Symbol, side: int) -> Moves:
        later = Symbol(f"later {symbol.name}", real=True)
        rise = second.figures[self.figure].xreplace({symbol: later}) - first.figures[self.figure]
        there = [_with_symbol(premise, symbol, later) for premise in second.domain.premises(interior=True)]
        found = self.prover.search(
            [*first.domain.premises(interior=True), *there, later > symbol, Inequality(side * rise, True)], PATIENT
        )
        return frozenset() if found == "none" else _UNDECIDED if found == "unknown" else frozenset({side})


def is_linear_in(formula: Expr, symbol: Symbol) -> bool:
    return not formula.diff(symbol).has(symbol)


def _with_symbol(premise: Any, old: Symbol, new: Symbol) -> Any:
    if isinstance(premise, Inequality):
        return premise._replace(slack=premise.slack.xreplace({old: new}))
    return premise.xreplace({old: new})


def _signs_seen(formula: Expr, values: Values) -> Moves:
    numbers = values(formula)
    return frozenset(np.sign(numbers[np.abs(numbers) > CLEAR * values.rounding(formula)]).astype(int).tolist())
