"""A finite game in normal form: an array of utilities with one axis per player, evaluated a block at a time."""

import itertools
import math
import os
from collections import deque
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, TypeVar

import numpy as np

from equilibria.errors import InputError
from equilibria.game.definition import owned, strategy_counts
from equilibria.game.evaluation import Evaluator
from equilibria.game.spaces import MAX_VALUES

MAX_PROFILES = 2_000_000_000
MAX_SCALAR_PROFILES = 20_000_000
MAX_LINES = 300_000_000
MAX_HELD = 60_000_000
# Large enough that NumPy's work outweighs Python's, and small enough for the processor's cache.
BLOCK = 120_000
_SAMPLED = 2000  # Cells, about.
_MOST_CROSSED = 12  # With more players, even two strategies of each would make the sample too large.
_AXES_SHOWN = 6

T = TypeVar("T")
Cell = tuple[int, ...]
Block = tuple[slice, ...]  # A run of strategies for each player.


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def least_finite(values: np.ndarray) -> float:
    lowest = values.min()
    return float(values.min(where=values > -np.inf, initial=np.inf) if lowest == -np.inf else lowest)


def finite_range(values: np.ndarray) -> tuple[float, float]:
    """The least and greatest finite value; (inf, -inf) if there is none."""
    return least_finite(values), float(values.max())


class NormalForm:
    """A *strategy* numbers one combination of a player's decisions; a *cell* is a strategy for each."""

    def __init__(self, evaluate: Evaluator, *, exhaustive: bool = True) -> None:
        self.evaluate = evaluate
        self.shape = tuple(strategy_counts(evaluate.game))
        self.players = len(self.shape)
        self.size = math.prod(self.shape)
        self._sizes = [[decision.space.size or 1 for decision in own] for own in owned(evaluate.game)]
        if exhaustive and self.size > MAX_PROFILES:
            raise self.too_large(f"the limit is {MAX_PROFILES:,}")
        if max(self.shape) > MAX_VALUES:
            raise self.too_large(f"the limit is {MAX_VALUES:,} strategies for one player")

    def too_large(self, limit: str) -> InputError:
        shape = " x ".join(f"{count:,}" for count in self.shape[:_AXES_SHOWN])
        if self.players > _AXES_SHOWN:
            shape += " x ..."
        return InputError(
            f"{self.evaluate.game.name} has {shape} profiles, too many to search: {limit}. "
            "Use a coarser grid (a larger step), or intervals."
        )

    def coordinates(self, player: int, strategies: Any) -> tuple[Any, ...]:
        sizes = self._sizes[player]
        return (strategies,)[: len(sizes)] if len(sizes) < 2 else np.unravel_index(strategies, sizes)

    def point(self, cell: Sequence[Any]) -> list[int]:
        return [int(x) for player, strategy in enumerate(cell) for x in self.coordinates(player, strategy)]

    def at(self, strategies: Sequence[np.ndarray]) -> list[np.ndarray]:
        """Utilities, given one array of strategies for each player. The arrays broadcast."""
        return list(self.evaluate([x for player, own in enumerate(strategies) for x in self.coordinates(player, own)]))

    def cell(self, coordinates: Mapping[int, float]) -> Cell:
        """The cell with these coordinates, by their places in a point, and the middle of the other decisions."""
        dims = itertools.count()
        own = ([int(coordinates.get(next(dims), (size - 1) // 2)) for size in sizes] for sizes in self._sizes)
        return tuple(int(np.ravel_multi_index(*pair)) for pair in zip(own, self._sizes, strict=True))

    def line(self, cell: Cell, player: int) -> np.ndarray:
        """The player's utility at each of its strategies, while the others keep theirs."""
        strategies = [np.array([strategy]) for strategy in cell]
        strategies[player] = np.arange(self.shape[player])
        return self.at(strategies)[player]

    def deviations(self, cell: Cell) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Each player's best utility by moving alone, its utility at the cell, and the strategy that gives the best."""
        lines = [self.line(cell, player) for player in range(self.players)]
        bests, utilities = np.array([(line.max(), line[own]) for line, own in zip(lines, cell, strict=True)]).T
        return bests, utilities, np.array([line.argmax() for line in lines])

    def block(self, strategies: Sequence[Any]) -> list[np.ndarray]:
        """Utilities at every combination of the given strategies."""
        return self.at(np.ix_(*strategies))

    def held(self) -> list[np.ndarray]:
        """The utilities of a game that was given as arrays, which need no evaluating. Otherwise nothing."""
        lookup = self.evaluate.game._lookup
        return [own if self.evaluate.sign > 0 else -own for own in lookup.arrays] if lookup else []

    def sample(self) -> list[np.ndarray]:
        """Utilities on an even selection of cells: all of them in a small game."""
        if self.players > _MOST_CROSSED:
            return self.at(list(np.random.default_rng(0).integers(self.shape, size=(_SAMPLED, self.players)).T))
        each = max(2, int(_SAMPLED ** (1 / self.players)))
        return self.block([np.linspace(0, count - 1, min(count, each)).astype(int) for count in self.shape])

    def blocks(self, work: Callable[[Block, list[np.ndarray]], T]) -> Iterator[T]:
        """`work(block, utilities)` on blocks that tile the normal form, in order; on all cores if thread-safe.

        Blocks are as near to cubes as can be, which leaves a payoff the least work to do on each edge.
        """
        if held := self.held():
            yield work(tuple(slice(0, count) for count in self.shape), held)
            return
        if sum(self.size // count for count in self.shape) > MAX_LINES:
            raise self.too_large("the best responses alone would not fit in memory")
        if self.size > MAX_SCALAR_PROFILES:
            self.sample()
            if not self.evaluate.vectorised:
                raise self.too_large(
                    f"its payoff function does not take arrays, and the limit is then {MAX_SCALAR_PROFILES:,}"
                )
        cuts = [1] * self.players
        while self.size > BLOCK * math.prod(cuts):
            cuts[int(np.argmax(np.divide(self.shape, cuts)))] += 1
        edges = [[count * k // parts for k in range(parts + 1)] for count, parts in zip(self.shape, cuts, strict=True)]
        tiles = itertools.product(*([slice(*ends) for ends in itertools.pairwise(own)] for own in edges))

        def run(block: Block) -> T:
            return work(block, self.block([np.arange(part.start, part.stop) for part in block]))

        yield run(next(tiles))
        shared = self.evaluate.game.thread_safe and self.evaluate.vectorised
        workers = cores() if shared and math.prod(cuts) > 2 else 1
        if workers == 1:
            yield from map(run, tiles)
            return
        with ThreadPoolExecutor(workers) as pool:
            pending: deque[Future[T]] = deque()
            for block in tiles:
                pending.append(pool.submit(run, block))
                if len(pending) > 2 * workers:
                    yield pending.popleft().result()
            while pending:
                yield pending.popleft().result()

    def require_feasible(self) -> None:
        """Refuse constraints that no profile meets, naming each that none meets alone, or else all."""
        if (constraints := self.evaluate.constraints) is None:
            return
        ever = np.zeros(len(constraints.edge), dtype=bool)
        for start in range(0, self.size, BLOCK):
            cells = np.unravel_index(np.arange(start, min(start + BLOCK, self.size)), self.shape)
            columns = [x for player, own in enumerate(cells) for x in self.coordinates(player, own)]
            met = constraints.violation(constraints.rows(columns)) <= constraints.slack
            if met.all(axis=1).any():
                return
            ever |= met.any(axis=0)
        raise constraints.unmet(ever if ever.all() else ~ever)

    def whole(self) -> list[np.ndarray]:
        """Each player's whole array of utilities. Do not write to them."""
        if held := self.held():
            return held
        if self.size * self.players > MAX_HELD:
            raise self.too_large(f"this needs all the payoffs at once, and the limit is {MAX_HELD:,} of them")
        arrays = [np.empty(self.shape) for _ in self.shape]
        for block, utilities in self.blocks(lambda *both: both):
            for array, utility in zip(arrays, utilities, strict=True):
                array[block] = utility
        return arrays
