"""Formulas as numbers, at many parameter sets at once."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, Protocol

import numpy as np
from sympy import Symbol

from equilibria.errors import InputError, assignments, listing, suggestion
from equilibria.formulas.checking import Checker
from equilibria.tracing.symbols.numbers import Values

Columns = dict[Symbol, np.ndarray]


class Named(Protocol):
    """A regime."""

    @property
    def name(self) -> str: ...

    @property
    def figures(self) -> Mapping[str, Any]: ...

    @property
    def _confirmed(self) -> Checker: ...


def columns_of(
    given: Mapping[str, Any], symbols: Mapping[str, Symbol], defaults: Mapping[str, Any], command: str
) -> tuple[Columns, tuple[int, ...]]:
    """A flat column for each symbol, and the shape that the given values broadcast to."""
    for name in given.keys() - symbols.keys():
        hint = f"{command.capitalize()} again with it among the parameters."
        raise InputError(
            f'"{name}" is not a symbol in these formulas. {hint if name in defaults else suggestion(name, symbols)}'
        )
    try:
        arrays = [np.asarray(given.get(name, defaults[name]), dtype=float) for name in symbols]
        zeros, *aligned = np.broadcast_arrays(0.0, *arrays)
    except (TypeError, ValueError):
        raise InputError(f"Give {listing(given)} as numbers, or as arrays whose shapes broadcast.") from None
    columns = {symbol: array.ravel() for symbol, array in zip(symbols.values(), aligned, strict=True)}
    return columns | {Symbol("_"): zeros.ravel()}, zeros.shape


def first_of(rows: np.ndarray, columns: Columns, given: Mapping[str, Any]) -> str:
    """For a message: the first of some sets, by the values that were given, and how many more there are."""
    shown = {
        s.name: float(column[rows[0]]) for s, column in columns.items() if s.name in given or (s.is_real and not given)
    }
    return assignments(shown) + (f" and {len(rows) - 1:,} more" if len(rows) > 1 else "")


class RegimeValues:
    """
    Attributes:
        holding: Whether each regime holds at each set [regimes, sets].
        first: The number of the first that does, or -1.
    """

    def __init__(self, regimes: Sequence[Named], columns: Columns) -> None:
        self.regimes, self._columns, self.values = regimes, columns, Values(columns)
        self.holding = np.array([regime._confirmed.domain.meets(self.values) for regime in regimes], dtype=bool)
        self.holding = self.holding.reshape(len(regimes), math.prod(self.values.shape))
        self.first = np.where(self.holding.any(axis=0), self.holding.argmax(axis=0) if regimes else 0, -1)

    def figures(self) -> dict[str, np.ndarray]:
        """Those of the first regime that holds. A number without a formula is NaN, and a label None."""
        found: dict[str, np.ndarray] = {}
        labels = {name for regime in self.regimes for name in regime._confirmed.labels}
        for number, regime in enumerate(self.regimes):
            rows = np.flatnonzero(self.first == number)
            values = Values({symbol: column[rows] for symbol, column in self._columns.items()})
            for name, value in figures_at(regime, values).items():
                blank = None if name in labels else np.nan
                found.setdefault(name, np.full(self.first.shape, blank))[rows] = value
        names = np.array([*(regime.name for regime in self.regimes), None], dtype=object)
        return found | {"regime": names[self.first]}


def figures_at(regime: Named, values: Values) -> dict[str, np.ndarray]:
    checker, found = regime._confirmed, {}
    for name in regime.figures:
        if name in checker.labels:
            found[name] = np.empty(values.shape, dtype=object)
            found[name].fill(checker.labels[name])
        else:
            found[name] = values.without_overflow(checker.figures[name])
    return found
