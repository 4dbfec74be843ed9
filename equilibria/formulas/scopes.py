"""What a claim is decided over: one regime, or one regime of each case, where they hold together."""

import functools
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import sympy
from sympy import Expr, Symbol

from equilibria.formulas.checking import Checker
from equilibria.formulas.notation import Label
from equilibria.formulas.statements import Vocabulary
from equilibria.tracing.symbols.numbers import Values, exact

Sets = dict[Symbol, np.ndarray]  # Parameter sets, with a column for each symbol.


@dataclass(frozen=True)
class Scope:
    """
    Attributes:
        checkers: By what the names of their figures start with. Only a lone one may have implicit decisions.
        figures: The names that some regime has a formula for, if not these.
        name: That of the regimes, where there are others.
    """

    checkers: Mapping[str, Checker]
    figures: Collection[str] = ()
    name: str = ""

    @functools.cached_property
    def centre(self) -> dict[Symbol, float]:
        points = (checker.domain.centre_by_symbol for checker in reversed(list(self.checkers.values())))
        return {symbol: value for point in points for symbol, value in point.items()}

    @property
    def _first(self) -> Checker:
        return next(iter(self.checkers.values()))

    @property
    def implicit(self) -> list[Symbol]:
        return self._first.domain.implicit

    @functools.cached_property
    def vocabulary(self) -> Vocabulary:
        names: dict[str, Expr | None] = dict.fromkeys(self.figures)
        for prefix, checker in self.checkers.items():
            parameters = checker.domain.parameters
            held = {name: exact(float(value)) for name, value in parameters.held.items()}
            names |= {prefix + name: value for name, value in (held | parameters.symbols).items()}
            names |= {name: value for name, value in held.items() if name in self.held}
            names |= {prefix + name: formula for name, formula in checker.figures.items()}
            names |= {
                prefix + name: exact(float(option)) if isinstance(option, bool) else Label(str(option))
                for name, option in checker.labels.items()
            }
        names |= {symbol.name: symbol for symbol in (*self.centre, *self.implicit)}
        domain, options = self._first.domain, [o for checker in self.checkers.values() for o in checker.options]
        return Vocabulary(names, list(self.centre), domain.play.derivative, domain.unknowns.values(), options)

    @functools.cached_property
    def held(self) -> dict[str, Any]:
        """The parameters that have one and the same value in all the cases."""
        first, *others = (checker.domain.parameters.fixed for checker in self.checkers.values())
        return {name: value for name, value in first.items() if all(str(o.get(name)) == str(value) for o in others)}

    def premises(self, *, interior: bool = False) -> list[Any]:
        return [premise for checker in self.checkers.values() for premise in checker.domain.premises(interior=interior)]

    @functools.cached_property
    def samples(self) -> Sets:
        """Round sets within it, those close to the parameters' own values first."""
        domain = self._first.domain
        rows = np.vstack([domain.centre, domain.samples])
        sets = {symbol: np.full(len(rows), value) for symbol, value in self.centre.items()}
        sets |= dict(zip(domain.symbols, rows.T, strict=True))
        within = self.meets(self.values(sets))
        return {symbol: column[within] for symbol, column in sets.items()}

    def values(self, sets: Mapping[Symbol, Any]) -> Values:
        """Symbols that the sets leave out keep their own values."""
        columns = {
            symbol: np.atleast_1d(np.asarray(x, dtype=float)) for symbol, x in (self.centre | dict(sets)).items()
        }
        zeros, *aligned = np.broadcast_arrays(np.zeros(1), *columns.values())
        columns, domain = dict(zip(columns, aligned, strict=True)), self._first.domain
        return domain.values(np.column_stack([zeros, *(columns[symbol] for symbol in domain.symbols)])[:, 1:], columns)

    def meets(self, values: Values) -> np.ndarray:
        return np.all([checker.domain.meets(values) for checker in self.checkers.values()], axis=0)

    def differences(self, point: Mapping[Symbol, Any]) -> list[str] | None:
        """As a checker gives them."""
        found = [
            checker.differences(np.array([float(point.get(s, self.centre[s])) for s in checker.domain.symbols]))
            for checker in self.checkers.values()
        ]
        return None if None in found else [name for names in found for name in names or ()]


def held_values(scopes: Iterable[Scope]) -> tuple[list[Any], dict[str, Any]]:
    """What a proof took as fixed: an equation for each number, and the other arguments by name."""
    scope = next(iter(scopes))
    numbers = {name for checker in scope.checkers.values() for name in checker.domain.parameters.held}
    equations = [
        sympy.Eq(Symbol(name, real=True), exact(float(value)), evaluate=False)
        for name, value in scope.held.items()
        if name in numbers
    ]
    return equations, {name: value for name, value in scope.held.items() if name not in numbers}
