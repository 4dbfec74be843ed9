"""The object that a user's function gets in place of a number or a vector, and how NumPy's calls reach it.

It looks like one profile's value. Whatever it cannot follow it refuses, and the refusal is kept in its `Trace`,
where no `except` in the user's code can swallow it.
"""

from __future__ import annotations

import functools
import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, NoReturn

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from equilibria.tracing import axes
from equilibria.tracing.axes import Algebra, Content

FLOAT, TRUTH = np.dtype(float), np.dtype(bool)
TESTS = {
    *(np.less, np.less_equal, np.greater, np.greater_equal, np.equal, np.not_equal),
    *(np.logical_not, np.logical_and, np.logical_or, np.isfinite, np.isinf, np.isnan),
}
_REDUCTIONS: dict[Any, Callable[..., Content]] = {
    np.sum: axes.total,
    np.mean: axes.mean,
    np.prod: axes.folding(np.multiply),
    **dict.fromkeys([np.max, np.amax], axes.folding(np.maximum)),
    **dict.fromkeys([np.min, np.amin], axes.folding(np.minimum)),
}
_ON_OPERANDS: dict[Any, Callable[..., Content]] = {
    np.where: axes.where,
    np.clip: axes.clip,
    np.dot: axes.dot,
    np.interp: axes.interp,
}
_MOVES = {
    *(np.reshape, np.ravel, np.squeeze, np.expand_dims, np.broadcast_to, np.copy, np.diagonal),
    *(np.transpose, np.swapaxes, np.moveaxis, np.flip, np.roll, np.repeat, np.tile, np.take, np.delete),
}
_JOINS = {np.stack, np.concatenate, np.hstack, np.vstack}
_OF_SHAPE = {np.shape, np.ndim, np.size}


class Unfollowable(Exception):
    """The user's code did something with a stand-in that cannot be followed. The message names it."""


class Trace(ABC):
    """One run of a user's function on stand-ins."""

    algebra: Algebra
    refused: str | None = None

    def refuse(self, operation: str) -> NoReturn:
        self.refused = self.refused or operation
        raise Unfollowable(self.refused)

    def content(self, operand: Any) -> Content:
        """That of a stand-in, or of plain numbers."""
        if isinstance(operand, StandIn):
            if operand.trace is not self:
                self.refuse("a value kept from an earlier call")
            if operand._overwritten:
                self.refuse("a value that was changed in place under another name")
            return operand._content
        # Subclasses of arrays, and tables, have arithmetic of their own.
        plain = type(operand) in (np.ndarray, list, tuple, int, float, bool) or isinstance(operand, np.generic)
        if not plain or np.asarray(operand).dtype.kind not in "biuf":
            self.refuse(f"arithmetic with a {type(operand).__name__}")
        return self.algebra.constant(operand)

    def follow(self, name: str, work: Callable[[], Content], dtype: np.dtype = FLOAT) -> Any:
        try:
            with np.errstate(all="ignore"):
                content = work()
        except MemoryError:
            raise
        except Exception:  # Ordinary numbers might have raised nothing, so the user's code must not catch this unseen.
            self.refuse(f"{name}, as it is used here")
        return self.made(content, dtype)

    @abstractmethod
    def made(self, content: Content, dtype: np.dtype = FLOAT) -> StandIn:
        """The stand-in for the result of an operation."""

    def dtype(self, name: str, function: Callable[..., Any], operands: Sequence[Any]) -> np.dtype:
        """What NumPy would hold the result in. Truths and whole numbers have arithmetic of their own."""
        if any(x._dtype == FLOAT if isinstance(x, StandIn) else is_valued(x) for x in operands):
            return FLOAT
        try:
            with np.errstate(all="ignore"):
                result = function(*(np.ones(x.shape, x._dtype) if isinstance(x, StandIn) else x for x in operands))
            dtype = np.asarray(result).dtype
        except Exception:
            self.refuse(f"{name}, as it is used here")
        return dtype if dtype.kind in "biu" else FLOAT


def refusal(operation: str) -> Callable[..., Any]:
    return lambda self, *arguments, **options: self.trace.refuse(operation)


def method(function: Any) -> Callable[..., Any]:
    return lambda self, *arguments, **options: self.__array_function__(function, (), (self, *arguments), options)


def _is_truth(operand: Any) -> bool:
    if isinstance(operand, StandIn):
        return bool(operand._dtype == TRUTH)
    return not is_valued(operand) and np.asarray(operand).dtype == TRUTH


def _common(*operands: Any) -> np.ndarray:
    """An array of the type that NumPy brings the operands to."""
    return np.empty(0, np.result_type(*(np.asarray(x) if type(x) in (list, tuple) else x for x in operands)))


class StandIn(NDArrayOperatorsMixin):
    __slots__ = ("_content", "_dtype", "_overwritten", "trace")

    def __init__(self, trace: Any, content: Content, dtype: np.dtype = FLOAT) -> None:
        self.trace, self._content, self._dtype = trace, content, dtype
        self._overwritten: list[bool] = []  # Shared with all that NumPy might have made views of this one.

    @property
    def shape(self) -> tuple[int, ...]:
        return self._content.shape

    @property
    def ndim(self) -> int:
        return len(self.shape)

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def T(self) -> Any:
        return self._moved(".T", np.transpose)

    def __len__(self) -> int:
        return self.shape[0] if self.shape else self.trace.refuse("len() of a single number")

    def __iter__(self) -> Iterator[Any]:
        return (self[index] for index in range(len(self)))

    def __getitem__(self, index: Any) -> Any:
        return self._moved("indexing", lambda numbers: numbers[index])

    # These take any arguments, since a TypeError that arrays do not raise could be caught unseen.
    def reshape(self, *shape: Any, **options: Any) -> Any:
        self._require_fixed_order("reshape", options.values())
        return self._moved("reshape", lambda numbers: numbers.reshape(*shape, **options))

    def astype(self, *arguments: Any, **options: Any) -> Any:
        if options or arguments not in ((float,), (np.float64,)):
            self.trace.refuse("astype, other than astype(float)")
        return type(self)(self.trace, self.trace.content(self))

    def copy(self, *arguments: Any, **options: Any) -> Any:
        return type(self)(self.trace, self.trace.content(self), self._dtype)

    sum, mean, prod, max, min = map(method, (np.sum, np.mean, np.prod, np.max, np.min))
    clip, dot, ravel, squeeze = map(method, (np.clip, np.dot, np.ravel, np.squeeze))

    def _moved(self, name: str, move: Callable[[np.ndarray], Any]) -> Any:
        trace = self.trace
        view = trace.follow(name, lambda: axes.rearranged(trace.algebra, lambda own: move(*own), [trace.content(self)]))
        view._dtype, view._overwritten = self._dtype, self._overwritten
        return view

    def _require_fixed_order(self, name: str, arguments: Iterable[Any]) -> None:
        """The orders "A" and "K" follow an array's layout in memory, which a stand-in does not know."""
        if any(type(x) is str and x.upper() in ("A", "K") for x in arguments):
            self.trace.refuse(f"{name} in the order of memory")

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *operands: Any, **options: Any) -> Any:
        trace, name = self.trace, ufunc.__name__
        [out, *_] = options.pop("out", [None])
        if method != "__call__":
            trace.refuse(f"{name}.{method}")
        if options:
            trace.refuse(f"{name} with {next(iter(options))}=")
        # Two truths add as "or" in arrays, but to 2 as single numbers, so only what means one thing is followed.
        truths = all(map(_is_truth, operands))
        rule = trace.algebra.rule(ufunc, truths=truths)
        if ufunc is np.matmul and not truths:
            rule = functools.partial(axes.matmul, trace.algebra)
        if rule is None:
            trace.refuse(f"{name} of true and false" if truths else name)
        given = [trace.content(x) for x in operands]
        dtype = TRUTH if ufunc in TESTS else trace.dtype(name, ufunc, operands)
        if ufunc is np.reciprocal and dtype != FLOAT:
            trace.refuse("reciprocal of whole numbers")
        result = trace.follow(name, lambda: rule(*given), dtype)
        if out is not None:
            self._in_place(name, out, result)
        return result

    def _in_place(self, name: str, out: Any, result: StandIn) -> None:
        """An array's other names would see the change, and a number's would not. So none may be read again."""
        if not isinstance(out, StandIn):
            self.trace.refuse(f"{name} with out=")
        if result.shape != out.shape or result._dtype not in (out._dtype, FLOAT):
            self.trace.refuse(f"{name} in place")
        out._overwritten.append(True)

    def __array_function__(self, function: Any, types: Any, arguments: Any, options: dict[str, Any]) -> Any:
        trace, algebra, name = self.trace, self.trace.algebra, f"np.{function.__name__}"
        if not arguments or "out" in options:
            trace.refuse(f"{name}, as it is used here")
        first, *rest = arguments
        if function in _OF_SHAPE:
            return function(np.empty(self.shape), *rest, **options)
        if function in (np.zeros_like, np.ones_like) and not (rest or options):
            return trace.follow(name, lambda: algebra.constant(function(np.empty(self.shape))), self._dtype)
        if function in _MOVES and first is self:
            self._require_fixed_order(name, [*rest, *options.values()])
            return self._moved(name, lambda numbers: function(numbers, *rest, **options))
        if function in _JOINS and len(rest) < 2 and options.keys() <= {"axis"}:
            parts = [trace.content(part) for part in first]
            dtype = trace.dtype(name, lambda *own: function(own, *rest, **options), list(first))
            return trace.follow(
                name, lambda: axes.rearranged(algebra, lambda own: function(own, *rest, **options), parts), dtype
            )
        if function in _REDUCTIONS:
            reduce, dtype = _REDUCTIONS[function], trace.dtype(name, function, [first])
            return trace.follow(name, lambda: reduce(algebra, trace.content(first), *rest, **options), dtype)
        if function not in _ON_OPERANDS:
            return self._otherwise(name, function, arguments, options)
        operands = [x for x in (*(rest if function is np.where else arguments), *options.values()) if x is not None]
        dtype = FLOAT if function is np.interp else trace.dtype(name, _common, operands)
        if dtype == TRUTH and function is not np.where:
            trace.refuse(f"{name} of true and false")

        def work() -> Content:
            named = {key.removeprefix("a_"): trace.content(x) for key, x in options.items() if x is not None}
            given = (None if x is None else trace.content(x) for x in arguments)
            return _ON_OPERANDS[function](algebra, *given, **named)

        return trace.follow(name, work, dtype)

    def _otherwise(self, name: str, function: Any, arguments: Any, options: dict[str, Any]) -> Any:
        """For a function of NumPy that has no rule here."""
        self.trace.refuse(name)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("__"):  # Python and NumPy look for optional protocols.
            raise AttributeError(name)
        self.trace.refuse(f".{name}")

    __hash__ = refusal("a cache or dict keyed by a decision")
    __reduce_ex__ = refusal("the copy or pickle module")


class Valued(StandIn):
    """A stand-in that knows the numbers it stands for. The library can tell one without importing SymPy."""

    __slots__ = ()

    @abstractmethod
    def _numbers(self) -> Any: ...

    @abstractmethod
    def _density(self) -> Any:
        """The standard normal one, for which NumPy has no function."""

    @abstractmethod
    def _held(self) -> Any:
        """The numbers, on the understanding that the parameters behind them do not stay symbols."""


def is_valued(value: Any) -> bool:
    """Whether it is `Valued`, or is a list or array that holds something that is."""
    if (kind := type(value)) is np.ndarray:
        return value.dtype.hasobject and any(map(is_valued, value.ravel()))
    return any(map(is_valued, value)) if kind in (list, tuple) else issubclass(kind, Valued)


def plain(value: Any) -> Any:
    """The numbers behind a value, for uses that no formula depends on, such as a label or the range of a search."""
    if not is_valued(value):
        return value
    if isinstance(value, Valued):
        return value._numbers()
    return [plain(each) for each in value] if type(value) is not np.ndarray else np.array(plain(value.tolist()))


def held(value: Any) -> Any:
    """The number behind a value, for uses that have no formula in it, such as a count."""
    return value._held() if issubclass(type(value), Valued) else value
