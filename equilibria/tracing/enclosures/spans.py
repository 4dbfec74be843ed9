"""Interval arithmetic on arrays, rounded outward.

Guarantee: a result holds the exact value, and the one that floating point gives, for all numbers in its operands.
NaN at an end means that nothing is known, not even that there is a value. It fails every comparison, so it proves
nothing. An end of exactly zero stays zero where it can, so that `sqrt(x * y)` is defined down to a bound of 0.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np

EPS = float(np.finfo(float).eps)
LIBRARY = 16 * EPS  # The relative error allowed to exp, log, pow and their like. NumPy tests them to 4 EPS.
TINY = 1e-300  # Results below this may have lost digits to underflow.

Numbers = Any  # A number, or an array of them.


class Span:
    """Every number from `low` to `high`, element by element."""

    __slots__ = ("high", "low")
    __array_ufunc__ = None  # So that an array on the left leaves the operation to this class.

    def __init__(self, low: Numbers, high: Numbers) -> None:
        self.low, self.high = low, high

    def __getitem__(self, index: Any) -> Span:
        return Span(self.low[index], self.high[index])

    def __neg__(self) -> Span:
        return Span(-self.high, -self.low)

    def __abs__(self) -> Span:
        return Span(np.maximum(np.maximum(self.low, -self.high), 0), np.maximum(-self.low, self.high))

    def __add__(self, other: Span | Numbers) -> Span:
        other = span(other)
        return Span(self.low + other.low, self.high + other.high).widened()

    def __sub__(self, other: Span | Numbers) -> Span:
        other = span(other)
        return Span(self.low - other.high, self.high - other.low).widened()

    def __rsub__(self, other: Numbers) -> Span:
        return span(other) - self

    def __mul__(self, other: Span | Numbers) -> Span:
        return _at_corners(np.multiply, self, span(other))

    def __truediv__(self, other: Span | Numbers) -> Span:
        other = span(other)
        return _at_corners(np.divide, self, other).unknown_where(other.holds_zero)

    def __rtruediv__(self, other: Numbers) -> Span:
        return span(other) / self

    __radd__, __rmul__ = __add__, __mul__

    @property
    def holds_zero(self) -> Numbers:
        return (self.low <= 0) & (self.high >= 0)

    @property
    def is_zero(self) -> Numbers:
        return (self.low == 0) & (self.high == 0)

    def widened(self, share: Numbers = EPS) -> Span:
        """Allowing for a relative error. Scaling, unlike adding, leaves zero and infinity as they are."""
        less, more = 1 - share, 1 + share
        return Span(np.minimum(self.low * less, self.low * more), np.maximum(self.high * less, self.high * more))

    def padded(self, amount: Numbers) -> Span:
        """Allowing for an absolute error."""
        return self + Span(-amount, amount)

    def clipped(self, least: float, most: float = math.inf) -> Span:
        """Narrowed by what is known of the true values."""
        return self.map(lambda end: np.minimum(np.maximum(end, least), most))

    def unknown_where(self, lost: Numbers) -> Span:
        return self.map(lambda end: np.where(lost, np.nan, end)) if np.any(lost) else self

    def map(self, function: Callable[[Numbers], Numbers]) -> Span:
        """A function that is exact and never falls, or that only moves elements about."""
        return Span(function(self.low), function(self.high))

    def sum(self, axis: int) -> Span:
        """Whatever the order of the additions."""
        error = EPS * self.low.shape[axis]
        low, high = (error * np.abs(end).sum(axis) for end in (self.low, self.high))
        return Span(self.low.sum(axis) - low, self.high.sum(axis) + high)


ZERO = Span(np.zeros((1, 1)), np.zeros((1, 1)))


def span(value: Span | Numbers) -> Span:
    return value if type(value) is Span else Span(value, value)


def hull(first: Span, second: Span) -> Span:
    return Span(np.minimum(first.low, second.low), np.maximum(first.high, second.high))


def select(condition: Numbers, first: Span, second: Span) -> Span:
    return Span(np.where(condition, first.low, second.low), np.where(condition, first.high, second.high))


def _at_corners(operation: np.ufunc, first: Span, second: Span) -> Span:
    left, right = ((each.low,) if each.low is each.high else (each.low, each.high) for each in (first, second))
    pairs = [(x, y) for x in left for y in right]
    try:
        with np.errstate(under="raise"):
            lows = highs = [operation(x, y) for x, y in pairs]
    except FloatingPointError:
        lows, highs = [], []
        for x, y in pairs:
            result = operation(x, y)
            lost, negative = (np.abs(result) < TINY) & (x != 0) & (y != 0), np.signbit(result)
            lows.append(np.where(lost, -TINY * negative, result))
            highs.append(np.where(lost, TINY * ~negative, result))
    return Span(functools.reduce(np.minimum, lows), functools.reduce(np.maximum, highs)).widened()


def rising(function: Callable[[Numbers], Numbers], x: Span, error: float = LIBRARY) -> Span:
    """A library function that never falls. Beyond its domain it must give NaN."""
    return (x.map(function) + Span(-TINY * (x.low != 0), TINY * (x.high != 0))).widened(error)


def exp(x: Span) -> Span:
    return rising(np.exp, x).clipped(0)


def log(x: Span) -> Span:
    return x.map(np.log).widened(LIBRARY)


def square(x: Span) -> Span:
    size = abs(x)
    return size * size


def power(x: Span, exponent: Numbers, error: Numbers = LIBRARY) -> Span:
    """To a fixed, finite exponent. On each side of zero it is monotone, so only the ends and zero matter."""
    first, second = np.power(x.low, exponent), np.power(x.high, exponent)
    ends = Span(np.minimum(first, second), np.maximum(first, second))
    ends = select(x.holds_zero & (exponent > 0), hull(ends, span(0.0)), ends)
    negative = (x.low < 0) & (exponent % 2 != 0)
    ends = ends.padded(TINY * ~x.is_zero).widened(error)
    undefined = (x.holds_zero & (exponent < 0)) | ((x.low < 0) & (exponent % 1 != 0))
    return select(negative, ends, ends.clipped(0)).unknown_where(undefined)


def wave(function: np.ufunc, crest: float, x: Span) -> Span:
    """The sine or cosine, which has a crest at `crest`."""

    def reaches(phase: float) -> Numbers:
        turns = ((x - phase) / (2 * math.pi)).widened(LIBRARY).padded(LIBRARY)
        return np.floor(turns.high) >= turns.low

    ends = hull(span(function(x.low)), span(function(x.high))).padded(LIBRARY)
    extremes = Span(np.where(reaches(crest + math.pi), -1.0, 1.0), np.where(reaches(crest), 1.0, -1.0))
    return hull(ends, extremes).clipped(-1, 1)


def bell(x: Span) -> Span:
    """The standard normal density."""
    return (exp(square(x) * -0.5) / math.sqrt(2 * math.pi)).widened(LIBRARY)
