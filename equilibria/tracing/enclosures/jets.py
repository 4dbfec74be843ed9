"""Bounds on a value and on its slopes over boxes, and how each elementwise operation carries them.

Guarantee: the value at any point of a box lies in `value`, and the difference quotient between any two of its
points that differ in one decision lies in that decision's `slope`. So a kink takes the hull of its slopes, and
a box that may hold a jump, a pole or an infinite value has none.
"""

import functools
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from equilibria.tracing.enclosures import spans
from equilibria.tracing.enclosures.spans import EPS, LIBRARY, ZERO, Numbers, Span, hull, rising, select

_TAILS = 1e-12  # The relative error of ndtr and erfc. It grows with the argument's square, to about 3e-13.
_LOGARITHM = 750  # No float has a larger one, so rounding an exponent is magnified by no more.


class Jet(NamedTuple):
    """`value` has shape [..., 1, boxes], and `slope` broadcasts to [..., decisions, boxes]."""

    value: Span
    slope: Span = ZERO

    @property
    def shape(self) -> tuple[int, ...]:
        return self.value.low.shape[:-2]


def constant(numbers: Numbers) -> Jet:
    array = np.array(numbers, dtype=float)[..., None, None]
    return mended(Jet(Span(array, array)))


def mended(jet: Jet) -> Jet:
    """With all that is not finite accounted for. Every result passes through here."""
    value, slope = jet
    if not math.isfinite((value.high - value.low).sum()):
        # A span of all numbers may come of ∞ − ∞ or 0·∞.
        value = value.unknown_where(~(value.low <= value.high) | ((value.low == -np.inf) & (value.high == np.inf)))
        slope = slope.unknown_where(~(np.isfinite(value.low) & np.isfinite(value.high)))
    if slope is not ZERO and not math.isfinite((slope.high - slope.low).sum()):
        slope = slope.unknown_where(~(np.isfinite(slope.low) & np.isfinite(slope.high)))
    return Jet(value, slope)


def chained(derivative: Span, inner: Span) -> Span:
    """The chain rule. What a decision does not move has no slope in it, however rough the outer function."""
    if inner is ZERO:
        return ZERO
    product = derivative * inner
    return select(inner.is_zero, ZERO, product) if np.isnan(product.low).any() else product


def _plus(first: Span, second: Span) -> Span:
    return second if first is ZERO else first if second is ZERO else first + second


def composed(value: Span, derivatives: list[Span], arguments: list[Jet]) -> Jet:
    """A function of the arguments, from bounds on it and on its slope in each."""
    slopes = (chained(derivative, x.slope) for derivative, x in zip(derivatives, arguments, strict=True))
    return Jet(value, functools.reduce(_plus, slopes))


def add(a: Jet, b: Jet) -> Jet:
    return Jet(a.value + b.value, _plus(a.slope, b.slope))


def negative(x: Jet) -> Jet:
    return Jet(-x.value, ZERO if x.slope is ZERO else -x.slope)


def subtract(a: Jet, b: Jet) -> Jet:
    return add(a, negative(b))


def multiply(a: Jet, b: Jet) -> Jet:
    return composed(a.value * b.value, [b.value, a.value], [a, b])


def divide(a: Jet, b: Jet) -> Jet:
    quotient = a.value / b.value
    return Jet(quotient, _plus(a.slope, chained(-quotient, b.slope)) / b.value)


def power(x: Jet, exponent: Jet) -> Jet:
    fixed = exponent.value.low
    if exponent.slope is not ZERO or fixed is not exponent.value.high:
        return exp(mended(multiply(exponent, mended(log(x)))))
    if fixed.shape == (1, 1) and fixed == 2:
        return square(x)
    error = LIBRARY + EPS * _LOGARITHM * np.abs(fixed - 1) * (fixed % 1 != 0)
    derivative = spans.power(x.value, fixed - 1, error) * fixed
    # Beyond 2⁵³ one less than an even exponent is even too.
    return composed(spans.power(x.value, fixed), [derivative.unknown_where(np.abs(fixed) > 1 / EPS)], [x])


def maximum(a: Jet, b: Jet) -> Jet:
    value = Span(np.maximum(a.value.low, b.value.low), np.maximum(a.value.high, b.value.high))
    otherwise = select(b.value.low >= a.value.high, b.slope, hull(a.slope, b.slope))
    return Jet(value, select(a.value.low >= b.value.high, a.slope, otherwise))


def minimum(a: Jet, b: Jet) -> Jet:
    return negative(maximum(negative(a), negative(b)))


def absolute(x: Jet) -> Jet:
    return Jet(abs(x.value), maximum(x, negative(x)).slope)


def _stepped(value: Span, *arguments: Jet) -> Jet:
    """A function that is level between its jumps, and takes each level on one stretch only."""
    moved = functools.reduce(np.logical_or, (~x.slope.is_zero for x in arguments))
    return Jet(value, ZERO.unknown_where((value.low != value.high) & moved))


def _truth(surely: Numbers, surely_not: Numbers, *arguments: Jet) -> Jet:
    return _stepped(Span(1.0 * surely, 1.0 - surely_not), *arguments)


def less(a: Jet, b: Jet) -> Jet:
    return _truth(a.value.high < b.value.low, a.value.low >= b.value.high, a, b)


def less_equal(a: Jet, b: Jet) -> Jet:
    return _truth(a.value.high <= b.value.low, a.value.low > b.value.high, a, b)


def equal(a: Jet, b: Jet) -> Jet:
    x, y = a.value, b.value
    return _truth((x.high <= y.low) & (y.high <= x.low), (x.high < y.low) | (y.high < x.low), a, b)


def logical_not(x: Jet) -> Jet:
    return equal(x, Jet(ZERO))


def truth(x: Jet) -> Jet:
    return logical_not(logical_not(x))


def where(condition: Jet, a: Jet, b: Jet) -> Jet:
    surely, surely_not = ~condition.value.holds_zero & ~np.isnan(condition.value.low), condition.value.is_zero

    def chosen(first: Span, second: Span, either: Span) -> Span:
        return select(surely, first, select(surely_not, second, either))

    slope = hull(a.slope, b.slope).unknown_where(~condition.slope.is_zero)
    return Jet(chosen(a.value, b.value, hull(a.value, b.value)), chosen(a.slope, b.slope, slope))


def _smooth(function: Callable[[Span], Span], derivative: Callable[[Span], Span]) -> Callable[[Jet], Jet]:
    return lambda x: composed(function(x.value), [derivative(x.value)], [x])


def _steps(function: np.ufunc) -> Callable[[Jet], Jet]:
    return lambda x: _stepped(x.value.map(function), x)


def _root(x: Span) -> Span:
    return x.map(np.sqrt).widened()


def _sine(x: Span) -> Span:
    return spans.wave(np.sin, math.pi / 2, x)


def _cosine(x: Span) -> Span:
    return spans.wave(np.cos, 0, x)


def _logistic_slope(x: Span) -> Span:
    """It is t / (1 + t)² with t = exp(−|x|), and rises with t."""
    return rising(lambda t: t / (1 + t) ** 2, spans.exp(-abs(x)).clipped(0, 1)).clipped(0)


def _erf_slope(x: Span) -> Span:
    return (spans.exp(-spans.square(x)) * (2 / math.sqrt(math.pi))).widened(LIBRARY)


def _logarithm(base: float) -> Callable[[Jet], Jet]:
    return lambda x: divide(mended(log(x)), Jet(constant(math.log(base)).value.widened(LIBRARY)))


def normal_chance(x: Span) -> Span:
    from scipy import special

    return rising(special.ndtr, x, _TAILS).clipped(0, 1)


exp = _smooth(spans.exp, spans.exp)
log = _smooth(spans.log, lambda x: 1 / x)
square = _smooth(spans.square, lambda x: x * 2)

# Operations that give true or false. Those of the second table do so only on operands that are.
TESTS: dict[np.ufunc, Callable[..., Jet]] = {
    np.less: less,
    np.less_equal: less_equal,
    np.greater: lambda a, b: less(b, a),
    np.greater_equal: lambda a, b: less_equal(b, a),
    np.equal: equal,
    np.not_equal: lambda a, b: logical_not(equal(a, b)),
    np.logical_not: logical_not,
    np.logical_and: lambda a, b: minimum(truth(a), truth(b)),
    np.logical_or: lambda a, b: maximum(truth(a), truth(b)),
}
ON_TRUTHS: dict[np.ufunc, Callable[..., Jet]] = {
    np.invert: logical_not,
    np.bitwise_and: minimum,
    np.multiply: minimum,
    np.minimum: minimum,
    np.bitwise_or: maximum,
    np.maximum: maximum,
}


@functools.cache
def on_numbers() -> dict[np.ufunc, Callable[..., Jet]]:
    """The other operations. Built on first use, since SciPy would add to the start of every command."""
    from scipy import special

    return {
        np.add: add,
        np.subtract: subtract,
        np.multiply: multiply,
        np.divide: divide,
        np.negative: negative,
        np.positive: lambda x: x,
        np.reciprocal: lambda x: divide(constant(1), x),
        np.power: power,
        np.float_power: power,
        np.square: square,
        np.sqrt: _smooth(_root, lambda x: 0.5 / _root(x)),
        np.absolute: absolute,
        np.fabs: absolute,
        np.minimum: minimum,
        np.maximum: maximum,
        **{function: _steps(function) for function in (np.sign, np.floor, np.ceil, np.rint)},
        np.exp: exp,
        np.expm1: _smooth(lambda x: rising(np.expm1, x), spans.exp),
        np.log: log,
        np.log2: _logarithm(2),
        np.log10: _logarithm(10),
        np.log1p: _smooth(lambda x: rising(np.log1p, x), lambda x: 1 / (x + 1)),
        np.sin: _smooth(_sine, _cosine),
        np.cos: _smooth(_cosine, lambda x: -_sine(x)),
        np.arctan: _smooth(lambda x: rising(np.arctan, x), lambda x: 1 / (spans.square(x) + 1)),
        np.tanh: _smooth(lambda x: rising(np.tanh, x).clipped(-1, 1), lambda x: _logistic_slope(x * 2) * 4),
        special.expit: _smooth(lambda x: rising(special.expit, x).clipped(0, 1), _logistic_slope),
        special.ndtr: _smooth(normal_chance, spans.bell),
        special.erf: _smooth(lambda x: rising(special.erf, x).clipped(-1, 1), _erf_slope),
        special.erfc: _smooth(
            lambda x: rising(lambda t: special.erfc(-t), -x, _TAILS).clipped(0, 2), lambda x: -_erf_slope(x)
        ),
    }
