"""The stand-in for a formula. It also knows its value at one point, so `if`, `min` and `max` work on it."""

from __future__ import annotations

import sys
import traceback
from collections.abc import Callable, Iterable
from typing import Any, NoReturn

import numpy as np
from sympy import Expr, Symbol

from equilibria.tracing.standin import FLOAT, TRUTH, StandIn, Trace, Valued, is_valued, method
from equilibria.tracing.symbols.functions import phi
from equilibria.tracing.symbols.numbers import Point
from equilibria.tracing.symbols.terms import Guards, Inequality, Term, Terms, each, joined

Stack = list[tuple[str, int]]  # Files and lines, from the innermost call outward.

_MOST_ELEMENTS = 1000


class Hold(BaseException):
    """The code has a formula only at the present values of these parameters. No `except Exception` may swallow it."""

    def __init__(self, symbols: set[Symbol], stack: Stack) -> None:
        self.symbols, self.stack = symbols, stack


class SymbolTrace(Trace):
    """
    Args:
        direction: Where a comparison of decisions is a tie, it goes as it would a little way along this line.
        script: The `sides` of an earlier run, so as to take its branches at another point.

    Attributes:
        guards: Those of the branches that Python itself took.
        ties: For each tie, what the point's errors do to it.
        dropped: The symbols that went into `float()`, and where.
    """

    algebra: Terms
    heeds_poles = False  # Near one point at which the payoffs are defined, there is no need.

    def __init__(
        self, point: Point, decisions: set[Symbol], direction: Any = 0, script: Iterable[int | None] = ()
    ) -> None:
        self.algebra, self.point, self.decisions = Terms(self), point, decisions
        self._direction, self._script = direction, iter(script)
        self.guards: dict[Inequality, None] = {}
        self.sides: list[int | None] = []
        self.ties: list[np.ndarray] = []
        self.dropped: list[tuple[set[Symbol], Stack]] = []
        self.refused_at: Stack = []

    def symbolic(self, formulas: Any) -> Symbolic:
        return self.made(each(Term, np.array(formulas, dtype=object)))

    def made(self, content: np.ndarray, dtype: np.dtype = FLOAT) -> Symbolic:
        return Symbolic(self, content, dtype)

    def refuse(self, operation: str) -> NoReturn:
        self.refused_at = self.refused_at or stack()
        super().refuse(operation)

    def content(self, operand: Any) -> np.ndarray:
        if self.refused or (size := getattr(operand, "size", 1)) >= _MOST_ELEMENTS:
            self.refuse(self.refused or f"an array of {size:,} numbers")
        if type(operand) is np.ndarray and operand.dtype.hasobject:
            return each(lambda single: self.content(single).item(), operand)
        if isinstance(operand, StandIn) or not is_valued(operand):
            return super().content(operand)
        return np.stack([self.content(part) for part in operand])

    def side(self, difference: Expr, *, tests_equality: bool) -> int | None:
        if difference.is_number:
            return self._sign_at_point(difference)
        self.sides.append(next(self._script, self._sign(difference, tests_equality=tests_equality)))
        return self.sides[-1]

    def _sign_at_point(self, difference: Expr) -> int | None:
        return None if np.isnan(self.point.value(difference)) else self.point.sign(difference)

    def _sign(self, difference: Expr, *, tests_equality: bool) -> int | None:
        side = self._sign_at_point(difference)
        if side == 0 and difference.free_symbols & self.decisions:
            self.ties.append(self.point.changes(difference))
            return int(np.sign(np.sum(self.ties[-1] * self._direction)))
        if side == 0 and tests_equality:
            raise Hold(difference.free_symbols, stack())
        return side

    def commit(self, guards: Guards) -> None:
        self.guards |= dict.fromkeys(guards)


def stack() -> Stack:
    return [(frame.f_code.co_filename, line) for frame, line in traceback.walk_stack(sys._getframe(1))]


def _whole(function: Callable[..., Any]) -> Callable[..., Any]:
    return lambda self, *arguments: function(self._held(), *arguments)


class Symbolic(Valued):
    __slots__ = ()
    trace: SymbolTrace

    def _terms(self) -> list[Term]:
        return list(self.trace.content(self).ravel())

    def _symbols(self) -> set[Symbol]:
        return set().union(*(term.formula.free_symbols for term in self._terms()))

    def _numbers(self) -> Any:
        values = np.reshape([self.trace.point.value(term.formula) for term in self._terms()], self.shape)
        return values.astype(self._dtype) if self.shape else values.astype(self._dtype).item()

    def _held(self) -> Any:
        if self._symbols() & self.trace.decisions:
            self.trace.refuse("a decision where only a plain number will do, as in int(), round() or an index")
        if symbols := self._symbols():
            raise Hold(symbols, stack())
        return self._constants()

    def _constants(self) -> Any:
        self.trace.commit(joined(0, *self._terms()).guards)
        return self._numbers()

    def _density(self) -> Symbolic:
        return self.trace.made(each(lambda term: joined(phi(term.formula), term), self.trace.content(self)))

    def __bool__(self) -> bool:
        return bool((self if self._dtype == TRUTH else self != 0)._constants())

    def __float__(self) -> float:
        """The formula is lost here. That does no harm in a message, so it is only noted."""
        if not (symbols := self._symbols()):
            return float(self._constants())
        self.trace.dropped.append((symbols, stack()))
        return float(self._numbers())

    def __array__(self, dtype: Any = None, copy: Any = None) -> np.ndarray:
        """An array of single stand-ins, which NumPy treats as it does any objects."""
        if self._dtype != FLOAT:
            return np.asarray(self._constants(), dtype)
        singles = each(lambda term: self.trace.made(np.array(term, dtype=object)), self.trace.content(self))
        return singles if dtype is None or np.dtype(dtype) == object else each(float, singles).astype(dtype)

    def __setitem__(self, index: Any, value: Any) -> None:
        content = self.trace.content(self).copy()
        content[index] = self.trace.content(value)[()]
        self._overwritten.append(True)
        self._content, self._overwritten = content, []

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *operands: Any, **options: Any) -> Any:
        if ufunc in (np.floor, np.ceil, np.rint, np.remainder, np.floor_divide) and not options:
            return ufunc(*(x._held() if type(x) is Symbolic else x for x in operands))
        if method != "__call__":
            return self._otherwise(ufunc.__name__, getattr(ufunc, method), operands, options)
        return super().__array_ufunc__(ufunc, method, *operands, **options)

    def _in_place(self, name: str, out: Any, result: StandIn) -> None:
        if type(out) is Symbolic and out.shape:
            super()._in_place(name, out, result)

    def _otherwise(self, name: str, function: Any, arguments: Any, options: dict[str, Any]) -> Any:
        """Most of NumPy works on arrays of objects, one element at a time."""

        def opened(x: Any) -> Any:
            return type(x)(map(opened, x)) if type(x) in (list, tuple) else x.__array__() if type(x) is Symbolic else x

        if function is np.nan_to_num and self.trace.heeds_poles and not np.all(np.isfinite(self)):
            self.trace.refuse(name)  # On objects it would change nothing.
        try:
            result = function(*opened(arguments), **{key: opened(x) for key, x in options.items()})
        except Exception:
            self.trace.refuse(name)
        return (
            self.trace.made(self.trace.content(result)) if type(result) is np.ndarray and is_valued(result) else result
        )

    def __getattr__(self, name: str) -> Any:
        """On an array of objects, `np.exp` asks each for a method of that name."""
        if isinstance(ufunc := getattr(np, name, None), np.ufunc):
            return lambda *others: ufunc(self, *others)
        return super().__getattr__(name)

    @property  # type: ignore[misc]
    def __class__(self) -> type:
        """Code that checks its input with `isinstance` then goes the way that it does for numbers."""
        return np.ndarray if self.shape else float

    def __format__(self, style: str) -> str:
        return format(self._numbers(), style)

    def __repr__(self) -> str:
        return repr(self._numbers())

    def __hash__(self) -> int:
        return id(self)  # So a cache never gives back what another trace put in.

    def __copy__(self, *memo: Any) -> Any:
        return self.copy()

    def astype(self, *arguments: Any, **options: Any) -> Any:
        """NumPy's own functions, such as `linspace`, end by casting to the objects that they were given."""
        return self.copy() if arguments == (np.dtype(object),) else super().astype(*arguments, **options)

    def tolist(self) -> Any:
        return self.__array__().tolist()

    def item(self) -> Any:
        return self.reshape(())

    __deepcopy__ = __copy__
    all, any, cumsum, flatten = map(method, (np.all, np.any, np.cumsum, np.ravel))
    __int__ = __index__ = __trunc__ = _whole(int)
    __round__ = _whole(round)
    __floor__, __ceil__ = _whole(lambda x: int(np.floor(x))), _whole(lambda x: int(np.ceil(x)))
