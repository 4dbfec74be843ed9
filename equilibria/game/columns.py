"""A batch of profiles as one column of coordinates for each decision, and the parts of such a batch."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from equilibria.game.outputs import Shape

Columns = Sequence[np.ndarray] | np.ndarray  # An array of coordinates for each decision. They broadcast.
Values = list[np.ndarray] | np.ndarray  # An array for each player, or each number of a constraint.


def packed(columns: Columns) -> tuple[np.ndarray, Shape]:
    """The columns as one array [decisions, profiles], and the shape that they had."""
    if not isinstance(columns, np.ndarray):
        columns = np.moveaxis(np.stack(np.broadcast_arrays(*columns), axis=-1, dtype=float), -1, 0)
    return columns.reshape(len(columns), -1), columns.shape[1:]


def point_at(columns: Columns, index: tuple[Any, ...]) -> list[Any]:
    """The coordinates at one position of the broadcast columns."""
    return [
        column[tuple(i if n > 1 else 0 for i, n in zip(index[-column.ndim :], column.shape, strict=True))]
        for column in columns
    ]


def block_of(columns: Columns, shape: Shape, part: tuple[slice, ...]) -> tuple[Columns, Shape]:
    """A block of a batch, whose columns broadcast as before."""
    if isinstance(columns, np.ndarray):
        block = columns[:, *part]
        return block, block.shape[1:]
    padded = [column.reshape((1,) * (len(shape) - column.ndim) + column.shape) for column in columns]
    cut = [
        column[tuple(run if count > 1 else slice(None) for run, count in zip(part, column.shape, strict=False))]
        for column in padded
    ]
    return cut, np.broadcast_shapes(*{column.shape for column in cut})


def first_block(columns: Columns, shape: Shape, count: int) -> tuple[Columns, Shape]:
    """The first block of a batch, of at most `count` profiles and over half as many."""
    lengths = list(shape)
    while math.prod(lengths) > max(count, 1):
        lengths[lengths.index(max(lengths))] = (max(lengths) + 1) // 2
    return block_of(columns, shape, tuple(map(slice, lengths)))
