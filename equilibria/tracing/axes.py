"""Operations along the axes that a payoff sees, for any kind of content: moving elements about, and reducing them."""

import math
from collections.abc import Callable, Sequence
from typing import Any, Protocol

import numpy as np

Axis = int | tuple[int, ...] | None
Content = Any  # What a stand-in holds in place of an array of numbers. It has a `shape`.


class Algebra(Protocol):
    """How one kind of content is computed with."""

    def constant(self, numbers: Any) -> Content: ...

    def rule(self, ufunc: np.ufunc, *, truths: bool = False) -> Callable[..., Content] | None:
        """For an elementwise operation; with `truths`, on operands that are all true or false."""

    def where(self, condition: Content, a: Content, b: Content) -> Content: ...

    def gathered(self, parts: Sequence[Content], picked: np.ndarray) -> Content:
        """The elements with these numbers, counted through all the parts."""

    def summed(self, x: Content) -> Content:
        """Along the first axis."""

    def surely(self, truths: Content) -> bool: ...


def applied(algebra: Algebra, ufunc: np.ufunc, *operands: Content) -> Content:
    rule = algebra.rule(ufunc)
    assert rule
    return rule(*operands)


def rearranged(algebra: Algebra, move: Callable[[list[np.ndarray]], Any], parts: Sequence[Content]) -> Content:
    """What `move` makes of the parts. It is run on the numbers of their elements, so NumPy's own rules apply."""
    sizes = [math.prod(part.shape) for part in parts]
    numbers = np.split(np.arange(sum(sizes)), np.cumsum(sizes)[:-1])
    picked = np.asarray(move([own.reshape(part.shape) for own, part in zip(numbers, parts, strict=True)]))
    return algebra.gathered(parts, picked)


def _indexed(algebra: Algebra, x: Content, index: Any) -> Content:
    return rearranged(algebra, lambda numbers: numbers[0][index], [x])


def _reduced_first(algebra: Algebra, x: Content, axis: Axis, keepdims: bool) -> Content:
    """With the axes to reduce joined into the first, and the others as the result will have them."""

    def move(numbers: list[np.ndarray]) -> np.ndarray:
        [own] = numbers
        axes = np.arange(own.ndim) if axis is None else np.atleast_1d(axis)
        return np.moveaxis(own, axes.tolist(), range(len(axes))).reshape(-1, *own.sum(axis, keepdims=keepdims).shape)

    return rearranged(algebra, move, [x])


def total(algebra: Algebra, x: Content, axis: Axis = None, *, keepdims: bool = False) -> Content:
    return algebra.summed(_reduced_first(algebra, x, axis, keepdims))


def mean(algebra: Algebra, x: Content, axis: Axis = None, *, keepdims: bool = False) -> Content:
    summed = total(algebra, x, axis, keepdims=keepdims)
    return applied(algebra, np.divide, summed, algebra.constant(math.prod(x.shape) // math.prod(summed.shape)))


def folding(ufunc: np.ufunc) -> Callable[..., Content]:
    """The reduction by an operation on pairs."""

    def fold(algebra: Algebra, x: Content, axis: Axis = None, *, keepdims: bool = False) -> Content:
        x = _reduced_first(algebra, x, axis, keepdims)
        while (count := x.shape[0]) > 1:
            half = count // 2
            pairs = applied(algebra, ufunc, *(_indexed(algebra, x, np.s_[k : k + half]) for k in (0, half)))
            x = rearranged(algebra, np.concatenate, [pairs, _indexed(algebra, x, np.s_[-1:])]) if count % 2 else pairs
        return _indexed(algebra, x, 0)

    return fold


def matmul(algebra: Algebra, a: Content, b: Content) -> Content:
    if a.shape[-1] != b.shape[-min(len(b.shape), 2)]:
        raise ValueError("the shapes do not match")
    if len(b.shape) == 1:
        return total(algebra, applied(algebra, np.multiply, a, b), -1)
    if len(a.shape) > 1:
        b = _indexed(algebra, b, np.s_[..., None, :, :])
    return total(algebra, applied(algebra, np.multiply, _indexed(algebra, a, np.s_[..., None]), b), -2)


def dot(algebra: Algebra, a: Content, b: Content) -> Content:
    if len(b.shape) > 2:
        raise ValueError("it differs from @ beyond two axes")
    return matmul(algebra, a, b) if a.shape and b.shape else applied(algebra, np.multiply, a, b)


def where(algebra: Algebra, condition: Content, a: Content, b: Content) -> Content:
    return algebra.where(condition, a, b)


def clip(algebra: Algebra, x: Content, min: Content = None, max: Content = None) -> Content:
    x = x if min is None else applied(algebra, np.maximum, x, min)
    return x if max is None else applied(algebra, np.minimum, x, max)


def interp(algebra: Algebra, x: Content, knots: Content, heights: Content) -> Content:
    """The first height, and the part of each rise that lies below x."""
    if len(knots.shape) != 1 or knots.shape != heights.shape:
        raise ValueError("it needs one height for each knot")
    left, right, before, after = (
        _indexed(algebra, y, part) for y in (knots, heights) for part in (np.s_[:-1], np.s_[1:])
    )
    if knots.shape == (1,):
        rise = applied(algebra, np.multiply, clip(algebra, x, *[_indexed(algebra, knots, 0)] * 2), algebra.constant(0))
    elif algebra.surely(applied(algebra, np.less, left, right)):
        covered = applied(
            algebra, np.subtract, clip(algebra, _indexed(algebra, x, np.s_[..., None]), left, right), left
        )
        rises, runs = applied(algebra, np.subtract, after, before), applied(algebra, np.subtract, right, left)
        rise = matmul(algebra, covered, applied(algebra, np.divide, rises, runs))
    else:
        raise ValueError("its knots must ascend")
    return applied(algebra, np.add, _indexed(algebra, heights, 0), rise)
