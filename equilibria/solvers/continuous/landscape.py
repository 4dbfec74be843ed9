"""A game's utilities as a function of points, with the scales by which gains are judged."""

import functools
import math
from collections.abc import Sequence

import numpy as np

from equilibria.errors import InputError
from equilibria.game.definition import decisions, strategy_counts
from equilibria.game.evaluation import Evaluator
from equilibria.game.spaces import MAX_VALUES
from equilibria.solvers.findings import EPS, slack
from equilibria.solvers.finite.normal_form import finite_range

MAX_COMBINATIONS = 20_000
_CHUNK = 200_000


@functools.cache
def unit_ticks(count: int, *, ladders: bool = False) -> np.ndarray:
    """Even ticks on [0, 1]. Ladders add ever closer ones at both ends, for ranges set far too wide."""
    ticks = np.linspace(0, 1, count)
    if ladders:
        rungs = ticks[1] * 0.5 ** np.array([1, 2, 3, 4, 5, 6, 8, 10, 12, 15, 18])
        ticks = np.concatenate([[0], rungs[::-1], ticks[1:-1], 1 - rungs[::3], [1]])
    ticks.flags.writeable = False
    return ticks


def spread(count: int, dimensions: int) -> np.ndarray:
    """Points that fill the unit cube evenly: an additive recurrence on square roots of non-squares."""
    bases = np.arange(2, 2 * dimensions + 6)
    primes = [b for b in range(2, 20 + 10 * dimensions) if (b % bases[bases < b]).all()][:dimensions]
    return (0.5 + np.arange(count)[:, None] * np.sqrt(primes)) % 1


class Landscape:
    """A point has one coordinate per decision; `free` lists those that lie on an interval."""

    def __init__(self, evaluate: Evaluator, tolerance: float, precision: float = 16 * EPS) -> None:
        """`precision` is the relative error of one computed utility."""
        self.evaluate, self.tolerance, self.precision = evaluate, tolerance, precision
        game = evaluate.game
        spaces = [decision.space for decision in decisions(game)]
        self.players, self.dimensions = len(game.players), len(spaces)
        self.movers = list(range(self.players))
        self.owner = np.array([decision.player for decision in decisions(game)])
        self.is_free = np.array([space.size is None for space in spaces])
        self.free = np.flatnonzero(self.is_free)
        bounds = [(0, s.size - 1) if s.size else (s.low, s.high) for s in spaces]  # type: ignore[union-attr]
        self.low, self.high = np.array(bounds, dtype=float).T
        self.width = np.where(self.high > self.low, self.high - self.low, 1)
        self.step = max(2e-4, precision**0.25 / 2)  # For differences, as a share of each range.
        self.span = self.slack = self.jitter = np.zeros(self.players)
        self._lowest, self._highest = np.full(self.players, np.inf), np.full(self.players, -np.inf)
        limit = MAX_COMBINATIONS if len(self.free) else MAX_VALUES
        for player, count in zip(game.players, strategy_counts(game), strict=True):
            if count > limit:
                raise InputError(
                    f"{player} has {count:,} combinations of finite decisions, too many to search: the limit "
                    f"in this game is {limit:,}. Use a larger step, or an interval."
                )

    def own(self, player: int, *, free: bool) -> np.ndarray:
        return np.flatnonzero((self.owner == player) & (self.is_free == free))

    def scaled(self, unit: np.ndarray, dims: np.ndarray | int) -> np.ndarray:
        """Coordinates at the given fractions of each range. 0 and 1 give the bounds exactly."""
        return np.where(unit >= 1, self.high[dims], self.low[dims] + unit * (self.high[dims] - self.low[dims]))

    def ticks(self, dim: int, count: int, *, ladders: bool = False) -> np.ndarray:
        if self.is_free[dim]:
            return self.scaled(unit_ticks(count, ladders=ladders), dim)
        return np.rint(np.linspace(0, self.high[dim], min(count, int(self.high[dim]) + 1)))

    def scattered(self, count: int) -> np.ndarray:
        """Points all over the space, starting with its diagonal, where symmetric equilibria lie."""
        diagonal = np.repeat(np.array([0.5, 0, 1, 0.25, 0.75, 0.1, 0.9, 0.01])[:, None], self.dimensions, axis=1)
        unit = np.vstack([diagonal, spread(count, self.dimensions)[1:]])[:count]
        finite = np.minimum(np.floor(unit * (self.high + 1)), self.high)
        return np.where(self.is_free, self.scaled(unit, np.arange(self.dimensions)), finite)

    def distance(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        """The largest difference in any coordinate, as a share of its range; 1 across a finite choice."""
        gaps = np.abs(first - second)
        return np.where(self.is_free, gaps / self.width, gaps > 0).max(axis=-1)

    def at(self, points: np.ndarray) -> np.ndarray:
        """Utilities, with the players along a new last axis in place of the coordinates."""
        flat = points.reshape(-1, self.dimensions)
        utilities = np.empty((len(flat), self.players))
        step = max(1, 10 * _CHUNK // (10 + self.dimensions))
        for start in range(0, len(flat), step):
            for player, utility in enumerate(self.evaluate(list(flat[start : start + step].T))):
                utilities[start : start + step, player] = utility
        return utilities.reshape(*points.shape[:-1], self.players)

    def along(self, player: int, points: np.ndarray, dims: np.ndarray, values: np.ndarray) -> np.ndarray:
        """One player's utility at each of the points [n, d], with `dims` set to `values` [n or 1, m, k]."""
        utilities = np.empty((len(points), values.shape[1]))
        step = max(1, 10 * _CHUNK // (10 + self.players) // values.shape[1])
        for start in range(0, len(points), step):
            rows = slice(start, start + step)
            columns = list(points[rows].T[:, :, None])
            for k, dim in enumerate(dims):
                columns[dim] = (values if len(values) == 1 else values[rows])[:, :, k]
            utilities[rows] = self.evaluate(columns)[player]
        return utilities

    def lattice(self, ticks: Sequence[np.ndarray]) -> list[np.ndarray]:
        """Utilities at every combination of the ticks."""
        return self._measure(self.evaluate(np.ix_(*ticks)))

    def survey(self) -> None:
        """Estimate each player's range of payoffs, where no lattice has done so."""
        if self.dimensions <= 6:
            count = math.ceil(1000 ** (1 / self.dimensions)) | 1
            self.lattice([self.ticks(dim, count) for dim in range(self.dimensions)])
        else:
            self._measure(list(self.at(self.scattered(1000)).T))
        if len(self.free):
            self._allow_for_jitter()

    def _allow_for_jitter(self) -> None:
        """Measure the error of payoffs that come from adaptive quadrature, and take it as rounding.

        It shows in sixth differences, which smooth payoffs cancel and a few kinks leave mostly alone.
        Array code is taken to be exact unless the tolerance says otherwise: it may have real fine detail.
        """
        limit = max(self.tolerance, 0 if self.evaluate.vectorised else 1e-7)
        if limit <= 1e-9:
            return
        centres = self.scattered(24)[8:]
        inward = np.where(centres < self.low + self.width / 2, 2e-4, -2e-4) * self.width * self.is_free
        lines = self.at(centres[:, None] + np.arange(7)[:, None] * inward[:, None])
        with np.errstate(invalid="ignore"):
            sixth = np.nan_to_num(np.abs(np.diff(lines, 6, axis=1))[:, 0], nan=0, posinf=0)
        jitter = np.quantile(sixth, 0.75, axis=0)
        jitter = np.where((jitter > 1e-12 * self.span) & (jitter < limit * self.span), jitter, 0)
        if jitter.any():
            self.jitter, self.slack = jitter, np.maximum(self.slack, 4 * jitter)
            self.step = min(0.02, float(np.max(jitter[jitter > 0] / self.span[jitter > 0])) ** 0.25)

    def _measure(self, utilities: list[np.ndarray]) -> list[np.ndarray]:
        lowest, highest = np.array([finite_range(utility) for utility in utilities]).T
        self._lowest, self._highest = np.minimum(self._lowest, lowest), np.maximum(self._highest, highest)
        seen = self._lowest <= self._highest
        lowest, highest = np.where(seen, self._lowest, 0), np.where(seen, self._highest, 0)
        self.span, self.slack = (highest - lowest, np.maximum(slack(self.tolerance, lowest, highest), 4 * self.jitter))
        return utilities

    def rounding(self, player: int | np.ndarray, utilities: np.ndarray) -> np.ndarray:
        """The difference between two utilities of this size that rounding alone can explain."""
        size = np.abs(utilities)
        return self.precision * np.where(size < np.inf, size, 0) + self.jitter[player]

    def noise(self, player: int | np.ndarray, utilities: np.ndarray) -> np.ndarray:
        """`rounding`, allowing also that a small utility may be the difference of large terms."""
        return self.rounding(player, utilities) + self.precision / 16 * self.span[player]

    def level(self, player: int | np.ndarray, utilities: np.ndarray) -> np.ndarray:
        """The most that utilities on a plateau may differ by. Well above `noise`, so that its edge is sharp."""
        return self.rounding(player, utilities) + 8 * self.precision * self.span[player]

    def tight(self, utilities: np.ndarray) -> np.ndarray:
        """A bar for regret that also looks at the size of the payoffs [..., players] at hand.

        A range set far too wide inflates `slack` until nearly any point would pass it.
        """
        local = np.maximum(self.tolerance * np.abs(utilities), 1e-4 * self.tolerance * self.span)
        return np.maximum(np.minimum(self.slack, local), 2 * self.level(np.arange(self.players), utilities))
