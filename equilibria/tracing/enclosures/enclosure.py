"""The stand-in for whole boxes of decisions. The axis of boxes is hidden, so no code can mix them up."""

from __future__ import annotations

import functools
import sys
from collections.abc import Callable, Sequence
from types import FrameType
from typing import Any

import numpy as np

from equilibria.tracing.enclosures import jets
from equilibria.tracing.enclosures.jets import Jet, mended
from equilibria.tracing.enclosures.spans import Span
from equilibria.tracing.standin import FLOAT, StandIn, Trace, refusal

_OVERHEAD = 2000  # An operation costs as much as so many numbers, however few it works on.


class _Jets:
    constant = staticmethod(jets.constant)

    def rule(self, ufunc: np.ufunc, *, truths: bool = False) -> Callable[..., Jet] | None:
        rule = jets.TESTS.get(ufunc) or (jets.ON_TRUTHS if truths else jets.on_numbers()).get(ufunc)
        return None if rule is None else lambda *operands: mended(rule(*operands))

    def where(self, condition: Jet, a: Jet, b: Jet) -> Jet:
        return mended(jets.where(condition, a, b))

    def gathered(self, parts: Sequence[Jet], picked: np.ndarray) -> Jet:
        def of(ends: list[np.ndarray]) -> np.ndarray:
            hidden = np.broadcast_shapes(*(end.shape[-2:] for end in ends))
            flat = [np.broadcast_to(e, p.shape + hidden).reshape(-1, *hidden) for e, p in zip(ends, parts, strict=True)]
            return (np.concatenate(flat) if len(flat) > 1 else flat[0])[picked]

        both = zip(*parts, strict=True)
        return Jet(*(Span(of([s.low for s in each]), of([s.high for s in each])) for each in both))

    def summed(self, x: Jet) -> Jet:
        return mended(Jet(x.value.sum(0), x.slope.sum(0)))

    def surely(self, truths: Jet) -> bool:
        return bool((truths.value.low > 0).all())


class BoxTrace(Trace):
    """One call of a payoff on enclosures: the numbers that it has `worked` on, and the `largest` array of them."""

    algebra = _Jets()

    def __init__(self) -> None:
        self.worked = self.largest = 0
        self.type_tests: set[tuple[Any, int]] = set()

    def finish(self) -> None:
        """Raise what the payoff may have caught."""
        if self.refused or self.type_tests:
            self.refuse("a test of a decision's type, such as isinstance")

    def made(self, content: Jet, dtype: np.dtype = FLOAT) -> Enclosure:
        if dtype.kind in "iu" and _may_wrap(content.value, dtype):
            self.refuse(f"whole numbers that may not fit in {dtype}")
        size = content.value.low.size * (1 + content.slope.low.shape[-2])
        self.worked, self.largest = self.worked + size + _OVERHEAD, max(self.largest, size)
        return Enclosure(self, content, dtype)


def _may_wrap(value: Span, dtype: np.dtype) -> bool:
    """The ends are rounded outward, so only a whole unit beyond a limit counts."""
    limits = np.iinfo(dtype)
    return not ((value.low > limits.min - 1.0) & (value.high < limits.max + 1.0)).all()


def _place(frame: FrameType) -> tuple[Any, int]:
    return frame.f_code, frame.f_lasti


class Enclosure(StandIn):
    __slots__ = ()

    def __array_function__(self, function: Any, types: Any, arguments: Any, options: dict[str, Any]) -> Any:
        self.trace.type_tests.discard(_place(sys._getframe(1)))  # NumPy's own, made on its way here.
        return super().__array_function__(function, types, arguments, options)

    @property  # type: ignore[misc]
    def __class__(self) -> type:
        """`isinstance` asks for this when it is about to say no, and so send the payoff down another branch."""
        self.trace.type_tests.add(_place(sys._getframe(1)))
        return Enclosure

    __bool__ = refusal("if, and, or, min() or max() on a decision")
    __float__ = __complex__ = refusal("float() or a function of math")
    __int__ = __index__ = __round__ = __trunc__ = __floor__ = __ceil__ = refusal("int(), round() or an index")
    __array__ = refusal("np.asarray, np.array or a list of decisions")
    __setitem__ = refusal("assignment to an element")
    __repr__ = __str__ = __format__ = refusal("a decision turned into text")


def by_rule(name: str, rule: Callable[..., tuple[Span, list[Span]]], *arguments: Any) -> Enclosure:
    """A function that encloses itself: `rule` takes its arguments' spans, and bounds its value and its slopes."""
    trace = next(x.trace for x in arguments if type(x) is Enclosure)

    def work() -> Jet:
        given = [trace.content(x) for x in arguments]
        value, derivatives = rule(*(x.value for x in given))
        finite = functools.reduce(np.logical_and, (np.isfinite(x.value.high - x.value.low) for x in given))
        return mended(jets.composed(value.unknown_where(~finite), derivatives, given))

    return trace.follow(name, work)
