"""Every extreme equilibrium of a two-player game: the pairs of vertices that leave no strategy unaccounted for.

At such a pair, each strategy is either unplayed or a best response.

Guarantee: the list is complete. Floating point is used only where it meets no near-tie; otherwise the
payoffs are read as the decimals or ratios that were written, and the arithmetic is exact.
Cost: that of `vertices`, whose number grows about 2.5 times with each strategy added to both players.
"""

import itertools
import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from equilibria.game.deadline import Deadline, OutOfTime
from equilibria.solvers.finite.grid import MAX_LISTED, component_numbers
from equilibria.solvers.mixed.multilinear import Multilinear
from equilibria.solvers.mixed.vertices import TooClose, Vertices, label_keys, most_vertices, walk

MAX_WORK = 2_500_000_000  # Vertices times the cells of a tableau: an 18 x 18 game is just within it.
_MOST_HELD = 500_000_000  # The same measure, for a game beyond that, which runs under a time limit.
_MOST_STRATEGIES = 3000  # However few vertices a long, thin game has.
_HURRIED = 3000  # Tied vertices of each player that are paired, where the list is incomplete in any case.
_PAIRS_AT_ONCE = 4_000_000


class Enumeration(NamedTuple):
    equilibria: list[np.ndarray]
    components: list[int]
    complete: bool
    stopped: bool = False


def can_enumerate(rows: int, columns: int) -> bool:
    return rows + columns <= _MOST_STRATEGIES and all(
        most_vertices(*shape) * rows * columns <= MAX_WORK for shape in ((rows, columns), (columns, rows))
    )


def extreme_equilibria(
    game: Multilinear, written: Callable[[], list[np.ndarray]], deadline: Deadline, *, floats_first: bool = True
) -> Enumeration:
    """`written` gives the arrays as exact numbers. If stopped, this returns the pairs among the vertices seen."""
    seen: list[list[Vertices]] = [[], []]
    complete = stopped = False
    try:
        try:
            if not floats_first:
                raise TooClose
            complete = _explore([array + 1 for array in game.arrays], seen, deadline)
        except TooClose:
            seen = [[], []]
            complete = _explore([_whole_numbers(array) for array in written()], seen, deadline)
    except (OutOfTime, KeyboardInterrupt):
        stopped = True
    if not all(seen):
        return Enumeration([], [], False, stopped)
    first, second = (Vertices(*map(np.concatenate, zip(*batches, strict=True))) for batches in seen)
    # Both number their labels from their own strategies; put the first player's first in each.
    matches = _pairs(first.tight, np.roll(second.tight, game.sizes[0], axis=1), hurry=not complete)
    pairs = list(itertools.islice(matches, MAX_LISTED + 1))
    sharing: dict[tuple[int, int], int] = {}
    links = [(k, sharing.setdefault(end, k)) for k, pair in enumerate(pairs) for end in enumerate(pair)]
    return Enumeration(
        [np.append(first.mixtures[i], second.mixtures[j]) for i, j in pairs[:MAX_LISTED]],
        component_numbers(len(pairs), [link for link in links if link[0] != link[1]]),
        complete and len(pairs) <= MAX_LISTED,
        stopped,
    )


def _explore(arrays: list[np.ndarray], seen: list[list[Vertices]], deadline: Deadline) -> bool:
    """Walk both polytopes in step, so that a stop leaves small supports of both. False if memory calls a halt."""
    held = 0
    for batches in itertools.zip_longest(walk(arrays[1].T), walk(arrays[0])):
        for own, batch in zip(seen, batches, strict=True):
            if batch is not None:
                own.append(batch)
                held += len(batch.tight) * arrays[0].size
        deadline.check()
        if held > _MOST_HELD and not can_enumerate(*arrays[0].shape):
            return False
    return True


def _whole_numbers(array: np.ndarray) -> np.ndarray:
    """The smallest positive integers that leave the player's preferences as they are."""
    unit = math.lcm(*(value.denominator for value in array.flat))
    whole = np.array([int(value * unit) for value in array.flat], dtype=object).reshape(array.shape)
    whole -= whole.min()
    return whole // (math.gcd(*whole.flat) or 1) + 1


def _pairs(first: np.ndarray, second: np.ndarray, *, hurry: bool) -> Iterator[tuple[int, int]]:
    """Which vertices have every label between them."""
    keys = label_keys(first.shape[1])
    sides = []
    for tight, labels in ((first, ~first), (second, second)):
        codes, rows = np.unique(np.bitwise_xor.reduce(labels * keys, axis=1), return_index=True)
        sides.append((codes, rows, tight[rows].sum(axis=1)))
    (lacks, rows, counts), (has, columns, other_counts) = sides
    _, i, j = np.intersect1d(lacks, has, assume_unique=True, return_indices=True)
    yield from zip(rows[i].tolist(), columns[j].tolist(), strict=True)
    # Where ties give a vertex spare labels, its partner need not be its exact complement.
    for count in np.unique(counts)[::-1]:
        own, partners = rows[counts == count], columns[other_counts > first.shape[1] - count]
        if hurry:
            own, partners = np.sort(own)[:_HURRIED], np.sort(partners)[:_HURRIED]
        if not len(partners):
            continue
        missing = (~second[partners]).T.astype(np.float32)
        for chunk in np.array_split(own, 1 + len(own) * len(partners) // _PAIRS_AT_ONCE):
            i, j = np.nonzero((~first[chunk]).astype(np.float32) @ missing == 0)
            yield from zip(chunk[i].tolist(), partners[j].tolist(), strict=True)
