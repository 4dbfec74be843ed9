"""The object that a payoff function gets in place of a number or a vector.

It looks like one profile's value: the axis of boxes is hidden, so no code can mix them up. Whatever it cannot
follow it refuses, and the refusal is kept in its `Trace`, where no `except` in the payoff can swallow it.
"""

from __future__ import annotations

import functools
import math
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from types import FrameType
from typing import Any, NoReturn

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from equilibria.enclosures import axes, jets
from equilibria.enclosures.jets import Jet
from equilibria.enclosures.spans import Span

_OVERHEAD = 2000  # An operation costs as much as so many numbers, however few it works on.
_FLOAT, _TRUTH = np.dtype(float), np.dtype(bool)


class Unfollowable(Exception):
    """The payoff did something with an enclosure for which there are no bounds. The message names it."""


class Trace:
    """One call of a payoff on enclosures: the numbers that it has `worked` on, and the `largest` array of them."""

    def __init__(self) -> None:
        self.worked = self.largest = 0
        self.refused: str | None = None
        self.type_tests: set[tuple[Any, int]] = set()

    def refuse(self, operation: str) -> NoReturn:
        self.refused = self.refused or operation
        raise Unfollowable(self.refused)

    def finish(self) -> None:
        """Raise what the payoff may have caught."""
        if self.refused or self.type_tests:
            self.refuse("a test of a decision's type, such as isinstance")

    def jet(self, operand: Any) -> Jet:
        """The bounds on an enclosure, or on plain numbers."""
        if type(operand) is Enclosure:
            if operand.trace is not self:
                self.refuse("a value kept from an earlier call")
            if operand._overwritten:
                self.refuse("a value that was changed in place under another name")
            return operand._jet
        # Subclasses of arrays, and tables, have arithmetic of their own.
        plain = type(operand) in (np.ndarray, list, tuple, int, float, bool) or isinstance(operand, np.generic)
        if not plain or np.asarray(operand).dtype.kind not in "biuf":
            self.refuse(f"arithmetic with a {type(operand).__name__}")
        return jets.constant(operand)

    def follow(self, name: str, work: Callable[[], Jet], dtype: np.dtype = _FLOAT) -> Enclosure:
        try:
            with np.errstate(all="ignore"):
                jet = jets.mended(work())
        except MemoryError:
            raise
        except Exception:  # Ordinary numbers might have raised nothing, so the payoff must not catch this unseen.
            self.refuse(f"{name}, as it is used here")
        if dtype.kind in "iu" and _may_wrap(jet.value, dtype):
            self.refuse(f"whole numbers that may not fit in {dtype}")
        size = jet.value.low.size * (1 + jet.slope.low.shape[-2])
        self.worked, self.largest = self.worked + size + _OVERHEAD, max(self.largest, size)
        return Enclosure(self, jet, dtype)

    def dtype(self, name: str, function: Callable[..., Any], operands: Sequence[Any]) -> np.dtype:
        """What NumPy would hold the result in. Truths and whole numbers have arithmetic of their own."""
        if any(type(x) is Enclosure and x._dtype == _FLOAT for x in operands):
            return _FLOAT
        try:
            with np.errstate(all="ignore"):
                result = function(*(np.ones(x.shape, x._dtype) if type(x) is Enclosure else x for x in operands))
            dtype = np.asarray(result).dtype
        except Exception:
            self.refuse(f"{name}, as it is used here")
        return dtype if dtype.kind in "biu" else _FLOAT


def _may_wrap(value: Span, dtype: np.dtype) -> bool:
    """The ends are rounded outward, so only a whole unit beyond a limit counts."""
    limits = np.iinfo(dtype)
    return not ((value.low > limits.min - 1.0) & (value.high < limits.max + 1.0)).all()


def _refusal(operation: str) -> Callable[..., Any]:
    return lambda self, *arguments, **options: self.trace.refuse(operation)


def _method(function: Any) -> Callable[..., Any]:
    return lambda self, *arguments, **options: self.__array_function__(function, (), (self, *arguments), options)


def _is_truth(operand: Any) -> bool:
    return bool((operand._dtype if type(operand) is Enclosure else np.asarray(operand).dtype) == _TRUTH)


def _common(*operands: Any) -> np.ndarray:
    """An array of the type that NumPy brings the operands to."""
    return np.empty(0, np.result_type(*(np.asarray(x) if type(x) in (list, tuple) else x for x in operands)))


def _place(frame: FrameType) -> tuple[Any, int]:
    return frame.f_code, frame.f_lasti


_REDUCTIONS: dict[Any, Callable[..., Jet]] = {
    np.sum: axes.total,
    np.mean: axes.mean,
    np.prod: axes.folding(jets.multiply),
    **dict.fromkeys([np.max, np.amax], axes.folding(jets.maximum)),
    **dict.fromkeys([np.min, np.amin], axes.folding(jets.minimum)),
}
_ON_OPERANDS: dict[Any, Callable[..., Jet]] = {
    np.where: jets.where,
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


class Enclosure(NDArrayOperatorsMixin):
    __slots__ = ("_dtype", "_jet", "_overwritten", "trace")

    def __init__(self, trace: Trace, jet: Jet, dtype: np.dtype = _FLOAT) -> None:
        self.trace, self._jet, self._dtype = trace, jet, dtype
        self._overwritten: list[bool] = []  # Shared with all that NumPy might have made views of this one.

    @property
    def shape(self) -> tuple[int, ...]:
        return self._jet.shape

    @property
    def ndim(self) -> int:
        return len(self.shape)

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def T(self) -> Enclosure:
        return self._moved(".T", np.transpose)

    def __len__(self) -> int:
        return self.shape[0] if self.shape else self.trace.refuse("len() of a single number")

    def __iter__(self) -> Iterator[Enclosure]:
        return (self[index] for index in range(len(self)))

    def __getitem__(self, index: Any) -> Enclosure:
        return self._moved("indexing", lambda numbers: numbers[index])

    # These take any arguments, since a TypeError that arrays do not raise could be caught unseen.
    def reshape(self, *shape: Any, **options: Any) -> Enclosure:
        self._require_fixed_order("reshape", options.values())
        return self._moved("reshape", lambda numbers: numbers.reshape(*shape, **options))

    def astype(self, *arguments: Any, **options: Any) -> Enclosure:
        if options or arguments not in ((float,), (np.float64,)):
            self.trace.refuse("astype, other than astype(float)")
        return Enclosure(self.trace, self.trace.jet(self))

    def copy(self, *arguments: Any, **options: Any) -> Enclosure:
        return Enclosure(self.trace, self.trace.jet(self), self._dtype)

    sum, mean, prod, max, min = map(_method, (np.sum, np.mean, np.prod, np.max, np.min))
    clip, dot, ravel, squeeze = map(_method, (np.clip, np.dot, np.ravel, np.squeeze))

    def _moved(self, name: str, move: Callable[[np.ndarray], Any]) -> Enclosure:
        trace = self.trace
        view = trace.follow(name, lambda: axes.rearranged(lambda own: move(*own), [trace.jet(self)]))
        view._dtype, view._overwritten = self._dtype, self._overwritten
        return view

    def _require_fixed_order(self, name: str, arguments: Iterable[Any]) -> None:
        """The orders "A" and "K" follow an array's layout in memory, which an enclosure does not know."""
        if any(type(x) is str and x.upper() in ("A", "K") for x in arguments):
            self.trace.refuse(f"{name} in the order of memory")

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *operands: Any, **options: Any) -> Enclosure:
        trace, name = self.trace, ufunc.__name__
        [out, *_] = options.pop("out", [None])
        if method != "__call__":
            trace.refuse(f"{name}.{method}")
        if options or not (out is None or type(out) is Enclosure):
            trace.refuse(f"{name} with {next(iter(options), 'out')}=")
        # Two truths add as "or" in arrays, but to 2 as single numbers, so only what means one thing is followed.
        truths = all(map(_is_truth, operands))
        rule = jets.TESTS.get(ufunc) or (jets.ON_TRUTHS if truths else jets.on_numbers()).get(ufunc)
        if ufunc is np.matmul and not truths:
            rule = axes.matmul
        if rule is None:
            trace.refuse(f"{name} of true and false" if truths else name)
        given = [trace.jet(x) for x in operands]
        dtype = _TRUTH if ufunc in jets.TESTS else trace.dtype(name, ufunc, operands)
        if ufunc is np.reciprocal and dtype != _FLOAT:
            trace.refuse("reciprocal of whole numbers")
        result = trace.follow(name, lambda: rule(*given), dtype)
        if out is not None:
            if result.shape != out.shape or dtype not in (out._dtype, _FLOAT):
                trace.refuse(f"{name} in place")
            # An array's other names would see the change, and a number's would not. So none may be read again.
            out._overwritten.append(True)
        return result

    def __array_function__(self, function: Any, types: Any, arguments: Any, options: dict[str, Any]) -> Any:
        trace, name = self.trace, f"np.{function.__name__}"
        trace.type_tests.discard(_place(sys._getframe(1)))  # NumPy's own, made on its way here.
        if not arguments or "out" in options:
            trace.refuse(f"{name}, as it is used here")
        first, *rest = arguments
        if function in _OF_SHAPE:
            return function(np.empty(self.shape), *rest, **options)
        if function in (np.zeros_like, np.ones_like) and not (rest or options):
            return trace.follow(name, lambda: jets.constant(function(np.empty(self.shape))), self._dtype)
        if function in _MOVES and first is self:
            self._require_fixed_order(name, [*rest, *options.values()])
            return self._moved(name, lambda numbers: function(numbers, *rest, **options))
        if function in _JOINS and len(rest) < 2 and options.keys() <= {"axis"}:
            parts = [trace.jet(part) for part in first]
            dtype = trace.dtype(name, lambda *own: function(own, *rest, **options), list(first))
            return trace.follow(
                name, lambda: axes.rearranged(lambda own: function(own, *rest, **options), parts), dtype
            )
        if function in _REDUCTIONS:
            reduce, dtype = _REDUCTIONS[function], trace.dtype(name, function, [first])
            return trace.follow(name, lambda: reduce(trace.jet(first), *rest, **options), dtype)
        if function not in _ON_OPERANDS:
            trace.refuse(name)
        operands = [x for x in (*(rest if function is np.where else arguments), *options.values()) if x is not None]
        dtype = _FLOAT if function is np.interp else trace.dtype(name, _common, operands)
        if dtype == _TRUTH and function is not np.where:
            trace.refuse(f"{name} of true and false")

        def work() -> Jet:
            named = {key.removeprefix("a_"): trace.jet(x) for key, x in options.items() if x is not None}
            return _ON_OPERANDS[function](*(None if x is None else trace.jet(x) for x in arguments), **named)

        return trace.follow(name, work, dtype)

    @property  # type: ignore[misc]
    def __class__(self) -> type:
        """`isinstance` asks for this when it is about to say no, and so send the payoff down another branch."""
        self.trace.type_tests.add(_place(sys._getframe(1)))
        return Enclosure

    def __getattr__(self, name: str) -> Any:
        if name.startswith("__"):  # Python and NumPy look for optional protocols.
            raise AttributeError(name)
        self.trace.refuse(f".{name}")

    __bool__ = _refusal("if, and, or, min() or max() on a decision")
    __float__ = __complex__ = _refusal("float() or a function of math")
    __int__ = __index__ = __round__ = __trunc__ = __floor__ = __ceil__ = _refusal("int(), round() or an index")
    __array__ = _refusal("np.asarray, np.array or a list of decisions")
    __setitem__ = _refusal("assignment to an element")
    __hash__ = _refusal("a cache or dict keyed by a decision")
    __repr__ = __str__ = __format__ = _refusal("a decision turned into text")
    __reduce_ex__ = _refusal("the copy or pickle module")


def by_rule(name: str, rule: Callable[..., tuple[Span, list[Span]]], *arguments: Any) -> Enclosure:
    """A function that encloses itself: `rule` takes its arguments' spans, and bounds its value and its slopes."""
    trace = next(x.trace for x in arguments if type(x) is Enclosure)

    def work() -> Jet:
        given = [trace.jet(x) for x in arguments]
        value, derivatives = rule(*(x.value for x in given))
        finite = functools.reduce(np.logical_and, (np.isfinite(x.value.high - x.value.low) for x in given))
        return jets.composed(value.unknown_where(~finite), derivatives, given)

    return trace.follow(name, work)
