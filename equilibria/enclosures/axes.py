"""Operations along the axes that a payoff sees: moving elements about, and reducing them."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from equilibria.enclosures import jets
from equilibria.enclosures.jets import Jet, mended
from equilibria.enclosures.spans import Span

Axis = int | tuple[int, ...] | None


def rearranged(move: Callable[[list[np.ndarray]], Any], parts: Sequence[Jet]) -> Jet:
    """What `move` makes of the parts. It is run on the numbers of their elements, so NumPy's own rules apply."""
    sizes = [math.prod(part.shape) for part in parts]
    numbers = np.split(np.arange(sum(sizes)), np.cumsum(sizes)[:-1])
    picked = np.asarray(move([own.reshape(part.shape) for own, part in zip(numbers, parts, strict=True)]))

    def gathered(ends: list[np.ndarray]) -> np.ndarray:
        hidden = np.broadcast_shapes(*(end.shape[-2:] for end in ends))
        flat = [np.broadcast_to(e, p.shape + hidden).reshape(-1, *hidden) for e, p in zip(ends, parts, strict=True)]
        return (np.concatenate(flat) if len(flat) > 1 else flat[0])[picked]

    both = zip(*parts, strict=True)
    return Jet(*(Span(gathered([s.low for s in each]), gathered([s.high for s in each])) for each in both))


def _indexed(x: Jet, index: Any) -> Jet:
    return rearranged(lambda numbers: numbers[0][index], [x])


def _reduced_first(x: Jet, axis: Axis, keepdims: bool) -> Jet:
    """With the axes to reduce joined into the first, and the others as the result will have them."""

    def move(numbers: list[np.ndarray]) -> np.ndarray:
        [own] = numbers
        axes = np.arange(own.ndim) if axis is None else np.atleast_1d(axis)
        return np.moveaxis(own, axes.tolist(), range(len(axes))).reshape(-1, *own.sum(axis, keepdims=keepdims).shape)

    return rearranged(move, [x])


def total(x: Jet, axis: Axis = None, *, keepdims: bool = False) -> Jet:
    value, slope = _reduced_first(x, axis, keepdims)
    return mended(Jet(value.sum(0), slope.sum(0)))


def mean(x: Jet, axis: Axis = None, *, keepdims: bool = False) -> Jet:
    summed = total(x, axis, keepdims=keepdims)
    return jets.divide(summed, jets.constant(math.prod(x.shape) // math.prod(summed.shape)))


def folding(combine: Callable[[Jet, Jet], Jet]) -> Callable[..., Jet]:
    """The reduction by an operation on pairs."""

    def fold(x: Jet, axis: Axis = None, *, keepdims: bool = False) -> Jet:
        x = _reduced_first(x, axis, keepdims)
        while (count := x.shape[0]) > 1:
            half = count // 2
            pairs = mended(combine(_indexed(x, slice(half)), _indexed(x, slice(half, 2 * half))))
            x = rearranged(np.concatenate, [pairs, _indexed(x, slice(2 * half, count))]) if count % 2 else pairs
        return _indexed(x, 0)

    return fold


def matmul(a: Jet, b: Jet) -> Jet:
    if a.shape[-1] != b.shape[-min(len(b.shape), 2)]:
        raise ValueError("the shapes do not match")
    if len(b.shape) == 1:
        return total(mended(jets.multiply(a, b)), -1)
    if len(a.shape) > 1:
        b = _indexed(b, np.s_[..., None, :, :])
    return total(mended(jets.multiply(_indexed(a, np.s_[..., None]), b)), -2)


def dot(a: Jet, b: Jet) -> Jet:
    if len(b.shape) > 2:
        raise ValueError("it differs from @ beyond two axes")
    return matmul(a, b) if a.shape and b.shape else jets.multiply(a, b)


def clip(x: Jet, min: Jet | None = None, max: Jet | None = None) -> Jet:
    x = x if min is None else mended(jets.maximum(x, min))
    return x if max is None else jets.minimum(x, max)


def interp(x: Jet, knots: Jet, heights: Jet) -> Jet:
    """The first height, and the part of each rise that lies below x."""
    if (knots.value.low[1:] <= knots.value.high[:-1]).any() or len(knots.shape) != 1 or knots.shape != heights.shape:
        raise ValueError("its knots must ascend")
    first = Jet(heights.value[0].unknown_where(np.isnan(x.value.low)), _indexed(heights, 0).slope)
    if knots.shape == (1,):
        return jets.add(first, Jet(x.value.map(np.zeros_like)))
    left, right, before, after = (_indexed(y, part) for y in (knots, heights) for part in (np.s_[:-1], np.s_[1:]))
    covered = jets.subtract(mended(clip(_indexed(x, np.s_[..., None]), left, right)), left)
    rates = mended(jets.divide(jets.subtract(after, before), jets.subtract(right, left)))
    return jets.add(first, matmul(mended(covered), rates))
