"""Between floats and formulas: the exact number that a float stands for, and the floats that a formula gives."""

import functools
import math
from collections.abc import Callable, Mapping
from fractions import Fraction
from typing import Any

import numpy as np
import sympy
from scipy import special
from sympy import Expr, Symbol

_DUST = 1e-15  # What a few steps of arithmetic leave on a number, as a share of it.
_TYPED = 10  # Digits.
_DENOMINATOR = 10_000
ROUNDING = 1e-11  # A sum below this share of its terms has cancelled.
_PRECISE = 30  # Digits.
_MILD = 12  # A power up to this does not overflow at any value that a model would have.
_VAST = 60  # Digits before or after the point, of a power that may overflow in a product.
_MOST_REDONE = 10_000
_MOVED = 1e-3  # Of each value.
_CONSTANTS = (sympy.S.One, sympy.pi, 1 / sympy.pi, sympy.E)

FUNCTIONS: dict[Any, Callable[..., Any]] = {
    sympy.exp: np.exp,
    sympy.log: np.log,
    sympy.sin: np.sin,
    sympy.cos: np.cos,
    sympy.atan: np.arctan,
    sympy.tanh: np.tanh,
    sympy.erf: special.erf,
    sympy.Abs: np.abs,
    sympy.Max: lambda *each: functools.reduce(np.maximum, each),
    sympy.Min: lambda *each: functools.reduce(np.minimum, each),
    sympy.Add: lambda *each: sum(each),
    sympy.Mul: lambda *each: math.prod(each),
    sympy.Pow: np.float_power,
}


@functools.lru_cache(10_000)
def exact(number: float) -> Expr:
    """0.1 is 1/10, and what `1 / 3` or `np.sqrt(2)` gave is read as that."""
    if not math.isfinite(number):
        return sympy.sympify(number)
    if math.isclose(typed := Fraction(f"{number:.{_TYPED}g}"), number, rel_tol=_DUST):
        return sympy.Rational(typed)
    for power in 1, 2:
        for constant in _CONSTANTS:
            share = math.prod([abs(number)] * power) / float(constant)
            if share < _DENOMINATOR**2 and math.isclose(
                simple := Fraction(share).limit_denominator(_DENOMINATOR), share, rel_tol=power * _DUST
            ):
                return sympy.root(sympy.Rational(simple) * constant, power) * (1 if number > 0 else -1)
    return sympy.Rational(repr(number))


def precise(formula: Expr, values: Mapping[Symbol, Any]) -> float:
    """At one point, slowly, but with no overflow or cancellation on the way. What is undefined is NaN."""
    numbers = {s: sympy.Float(x, _PRECISE) if isinstance(x, float) else sympy.S(x) for s, x in values.items()}
    number = sympy.S(formula.xreplace(numbers)).evalf(_PRECISE)
    return float(number) if number.is_real and number.is_number else math.nan


class Values:
    """Evaluates formulas at many points at once, and remembers their parts. What is undefined is NaN."""

    def __init__(self, known: Mapping[Symbol, Any]) -> None:
        self.known: dict[Any, Any] = dict(known)
        self.shape = np.broadcast_shapes(*map(np.shape, known.values()))

    def __call__(self, formula: Expr) -> np.ndarray:
        with np.errstate(all="ignore"):
            return np.broadcast_to(self._of(formula), self.shape)

    def _of(self, formula: Any) -> Any:
        if (value := self.known.get(formula)) is None:
            if formula.args:
                function = FUNCTIONS.get(formula.func) or formula._imp_
                value = function(*map(self._of, formula.args))
            else:
                value = np.float64(formula if formula.is_extended_real else math.nan)
            self.known[formula] = value
        return value

    def without_overflow(self, formula: Expr) -> np.ndarray:
        """The same, but worked out again slowly wherever a part is too large or too small for a float."""
        numbers = self(formula).astype(float)
        powers = [
            power for power in formula.atoms(sympy.Pow, sympy.exp) if not power.exp.is_number or abs(power.exp) > _MILD
        ]
        with np.errstate(all="ignore"):
            extreme = [np.abs(np.log10(np.abs(self(power)))) > _VAST for power in powers]
        columns = {symbol: np.broadcast_to(self.known[symbol], self.shape) for symbol in formula.free_symbols}
        for place in map(tuple, np.argwhere(np.any(extreme, axis=0))[:_MOST_REDONE] if powers else ()):
            numbers[place] = precise(formula, {symbol: column[place] for symbol, column in columns.items()})
        return numbers

    def rounding(self, formula: Expr) -> np.ndarray:
        """The error that cancelling terms can leave."""
        with np.errstate(all="ignore"):
            return ROUNDING * self._size(formula)

    def _size(self, formula: Any) -> Any:
        if formula.is_Add or formula.is_Mul:
            return FUNCTIONS[formula.func](*map(self._size, formula.args))
        return np.abs(self(formula))


class Point(Values):
    """One point that is known only so well. Its first column is the point, and each further one errs in one symbol."""

    def __init__(self, values: Mapping[Symbol, float], errors: Mapping[Symbol, float]) -> None:
        self.places = {symbol: place for place, symbol in enumerate(errors, 1)}
        columns = np.arange(1 + len(errors))
        super().__init__(
            {own: value + errors.get(own, 0) * (columns == self.places.get(own)) for own, value in values.items()}
        )
        self.shape = columns.shape

    def moved(self) -> "Point":
        """A point beside it, at which every symbol has another value."""
        symbols = [symbol for symbol in self.known if symbol.is_Symbol]
        values = {symbol: self.value(symbol) * (1 + _MOVED * np.sin(k)) for k, symbol in enumerate(symbols, 1)}
        return Point({symbol: value or _MOVED**2 for symbol, value in values.items()}, {})

    def with_further(self, further: Mapping[Symbol, tuple[float, float]]) -> "Point":
        """With these values and errors too, which replace its own for the same symbols."""
        both = self._placed() | dict(further)
        values, errors = ({symbol: pair[part] for symbol, pair in both.items()} for part in (0, 1))
        return Point(values, errors)

    def joined(self, other: "Point") -> "Point":
        return self.with_further(other._placed())

    def _placed(self) -> dict[Symbol, tuple[float, float]]:
        return {symbol: (self.value(symbol), self.doubt(symbol)) for symbol in self.places}

    def value(self, formula: Expr) -> float:
        return float(self(formula)[0])

    def changes(self, formula: Expr) -> np.ndarray:
        """What each error does to the formula."""
        columns = self(formula)
        with np.errstate(invalid="ignore"):
            return np.nan_to_num(columns[1:] - columns[0], posinf=0, neginf=0)

    def doubt(self, formula: Expr) -> float:
        return float(np.abs(self.changes(formula)).sum() + np.nan_to_num(self.rounding(formula)[0], posinf=0))

    def is_zero(self, formula: Expr) -> bool:
        return abs(self.value(formula)) <= self.doubt(formula)

    def sign(self, formula: Expr) -> int:
        return 0 if self.is_zero(formula) else 1 if self.value(formula) > 0 else -1
