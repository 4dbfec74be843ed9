"""The space that a search moves in: utilities at points, and the lengths that moves are measured by."""

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from equilibria.errors import InputError
from equilibria.game.calling import Columns, Values
from equilibria.game.definition import decisions, strategy_counts
from equilibria.game.evaluation import Evaluator
from equilibria.game.limits import Limits
from equilibria.game.spaces import Choices, Interval, Space
from equilibria.solvers.continuous.sampling import spread, ticks
from equilibria.solvers.finite.normal_form import finite_range
from equilibria.solvers.verdict import EPS

Utilities = Callable[[Columns], Values]

MAX_COMBINATIONS = 20_000
HORIZON = 1e18  # Where the search of an infinite range ends.
SAME = 1e-6  # Points this close, in lengths, are one point.
NEAR = 1e-3  # A plateau or a continuum shorter than this counts as a point.
STEP = 5e-4  # The spacing of differences, in lengths, on payoffs that are exact to rounding.
_COUNTS = (4097, 1025, 257, 129, 65, 49, 33, 25, 17, 13, 11, 9, 7, 5)  # Ticks on one axis of a lattice.
_MOST_AXES = 16
_MANY = 32
MOST_BOXED = 6  # Intervals of one player that a lattice can span.
_HELD = 2_000_000  # Coordinates and utilities in one batch,
_CACHED = 300_000  # and where a call costs little more for being split, in one that stays in the cache.
_LONG = 1000  # A scan this long gets a call of its own, in which the other decisions are single numbers.


@dataclass(frozen=True, eq=False)
class Arena:
    """A *point* has one coordinate for each decision. Rows of points are independent, so a batch may span many games.

    Attributes:
        unbound: Gives each player's utility, from one array of coordinates for each decision.
        source: The game's own evaluator, from which that is derived.
        limits: The constraints, beyond which a player's utility is −inf.
        owner: The player who makes each decision, or −1 where a point only carries it along.
        is_free: Whether a decision lies on an interval, and has an owner.
        core: How far from its `origin` each decision's game is played. Beyond that, lengths grow with distance.
        precision, noise: The error of a utility: a share of its size, and for each player an amount.
    """

    unbound: Utilities
    source: Evaluator
    owner: np.ndarray
    is_free: np.ndarray
    low: np.ndarray
    high: np.ndarray
    core: np.ndarray
    noise: np.ndarray
    precision: float = 16 * EPS
    step: float = STEP
    limits: Limits | None = None
    nested: bool = False  # Whether each utility takes the solution of a subgame.
    is_scaled: bool = False

    @property
    def cheap(self) -> bool:
        """Whether utilities come in bulk and exact to rounding, so that a search can afford very many."""
        return self.source.vectorised and not self.nested

    @functools.cached_property
    def free(self) -> np.ndarray:
        return np.flatnonzero(self.is_free)

    @functools.cached_property
    def movers(self) -> list[int]:
        return sorted(set(self.owner.tolist()) - {-1})

    @functools.cached_property
    def origin(self) -> np.ndarray:
        """The point nearest to zero."""
        return self.inside(np.zeros(len(self.low)))

    @functools.cached_property
    def width(self) -> np.ndarray:
        return self.high - self.low

    @functools.cached_property
    def infinite(self) -> np.ndarray:
        """Which decisions have an end that is only the search's horizon."""
        spaces = (decision.space for decision in decisions(self.source.game))
        return self.is_free & [isinstance(space, Interval) and math.isinf(space.high - space.low) for space in spaces]

    @functools.cached_property
    def continuous(self) -> np.ndarray:
        """Which decisions lie on an interval, with an owner or not."""
        return np.array([decision.space.size is None for decision in decisions(self.source.game)])

    @classmethod
    def of(cls, evaluate: Evaluator) -> "Arena":
        game = evaluate.game
        spaces = [decision.space for decision in decisions(game)]
        low, high = np.array([_ends(space) for space in spaces], dtype=float).T
        owner, is_free = np.array([d.player for d in decisions(game)]), np.array([s.size is None for s in spaces])
        if is_free.any():
            for player, count in zip(game.players, strategy_counts(game), strict=True):
                if count > MAX_COMBINATIONS:
                    raise InputError(
                        f"{player} has {count:,} combinations of finite decisions, too many to search: the limit "
                        f"in this game is {MAX_COMBINATIONS:,}. Use a larger step, or an interval."
                    )
        core = np.where(is_free, high - low, 1)
        return cls(
            evaluate.unbound,
            evaluate,
            owner,
            is_free,
            low,
            high,
            core,
            np.zeros(len(game.players)),
            limits=evaluate.limits,
        )

    def among(self, owner: np.ndarray, utilities: Utilities | None = None) -> "Arena":
        """The same space with other owners. With `utilities`, there is one player, whom all constraints bind."""
        arena = replace(self, owner=owner, is_free=self.is_free & (owner >= 0))
        if utilities is None:
            return arena
        limits = self.limits and replace(self.limits, binds=self.limits.binds.max(axis=0, keepdims=True))
        return replace(arena, unbound=utilities, noise=np.zeros(1), limits=limits)

    def only(self, rows: np.ndarray) -> "Arena":
        """The same, under some rows of the constraints."""
        return replace(self, limits=self.limits.only(rows) if self.limits and rows.any() else None)

    def priced(self, multipliers: np.ndarray, penalties: np.ndarray | None = None) -> "Arena":
        """The same, where the players pay for the constraints that bind them, and need not meet them.

        With `penalties`, a row's price rises by so much for each unit by which it is missed.
        """
        if (limits := self.limits) is None or (penalties is None and not multipliers.any()):
            return replace(self, limits=None) if limits else self

        def utilities(columns: Columns) -> Values:
            rows = limits.rows(columns)
            if penalties is None:
                bills = np.where(multipliers != 0, rows * multipliers, 0)
            else:
                rows = np.maximum(rows, np.where(limits.equal, -np.inf, -multipliers / penalties))
                bills = rows * (multipliers + penalties * rows / 2)
            net = np.asarray(self.unbound(columns)) - np.moveaxis(bills @ limits.binds.T, -1, 0)
            return net if net.max() < np.inf else np.where(net < np.inf, net, -np.inf)

        return replace(self, unbound=utilities, limits=None)

    def utilities(self, columns: Columns) -> Values:
        utilities = self.unbound(columns)
        return utilities if self.limits is None else self.limits.forbid(utilities, columns)

    def rows(self, points: np.ndarray) -> np.ndarray:
        """The constraints' rows, along the last axis in place of the coordinates."""
        if self.limits is None:
            return points[..., :0]
        return self.limits.rows(points.reshape(-1, len(self.low)).T).reshape(*points.shape[:-1], -1)

    def binds(self, dims: np.ndarray) -> np.ndarray:
        """Whether each row binds the owner of each decision [rows, dims]."""
        if self.limits is None:
            return np.zeros((0, len(dims)), dtype=bool)
        return self.limits.binds[np.minimum(self.owner[dims], len(self.limits.binds) - 1)].T

    @functools.cached_property
    def is_large(self) -> bool:
        """Whether there are too many intervals for a search on lattices, in all or for one player."""
        return len(self.free) > _MANY or np.bincount(self.owner[self.free]).max(initial=0) > MOST_BOXED

    def given(self, point: np.ndarray) -> "Arena":
        """One game of a batch: the decisions without an owner are held as in `point`."""
        low, high = (np.where(self.owner < 0, point, end) for end in (self.low, self.high))
        return replace(self, low=low, high=high)

    def own(self, player: int, *, free: bool) -> np.ndarray:
        return np.flatnonzero((self.owner == player) & (self.is_free == free))

    def length(self, x: np.ndarray, dims: np.ndarray | slice = slice(None)) -> np.ndarray:
        """The unit in which moves are measured at the coordinates `x`."""
        return np.maximum(np.abs(x - self.origin[dims]), self.core[dims])

    def distance(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        """The largest difference in any coordinate, in lengths; 1 across a finite choice."""
        gaps = np.abs(first - second)
        return np.where(self.is_free, gaps / np.minimum(self.length(first), self.length(second)), gaps > 0).max(axis=-1)

    def inside(self, points: np.ndarray) -> np.ndarray:
        return np.minimum(np.maximum(points, self.low), self.high)

    def ticks(self, dim: int, count: int, rungs: int = 0) -> np.ndarray:
        """About `count` values of one decision, ascending. Ladders of `rungs` close in on its ends and origin."""
        low, high = self.low[dim].item(), self.high[dim].item()
        if self.is_free[dim]:
            return ticks(low, high, self.core[dim].item(), count, rungs)
        return low + np.rint(np.linspace(0, high - low, min(count, int(high - low) + 1)))

    def lattice(self, dims: np.ndarray, budget: int) -> list[np.ndarray] | None:
        """Ticks for each of `dims` whose combinations number about `budget`, or None if that is too few to use."""
        sizes = np.where(self.is_free, np.inf, self.width + 1)[dims].tolist()
        count = next((n for n in _COUNTS if math.prod(min(size, n) for size in sizes) <= budget), 0)
        if count == 0 or len(dims) > _MOST_AXES:
            return None
        # Where the core is only a part of the range, half the ticks lie outside it.
        narrow = self.is_free & (self.core < self.width)
        return [self.ticks(dim, count // 2 + 1 if narrow[dim] else count) for dim in dims.tolist()]

    def scattered(self, count: int) -> np.ndarray:
        """Points all over the core, starting with its middle and its diagonal, where symmetric equilibria lie."""
        unit = spread(count, len(self.low))
        low, high = self.inside(self.origin - self.core), self.inside(self.origin + self.core)
        finite = self.low + np.minimum(np.floor(unit * (self.width + 1)), self.width)
        return np.where(self.is_free, np.where(unit < 1, low + unit * (high - low), high), finite)

    def at(self, points: np.ndarray) -> np.ndarray:
        """Utilities, with the players along a new last axis in place of the coordinates."""
        flat = points.reshape(-1, len(self.low))
        utilities = np.empty((len(flat), len(self.noise)))
        for rows in self.batches(len(flat), 1):
            utilities.T[:, rows] = self.utilities(flat[rows].T)
        return utilities.reshape(*points.shape[:-1], len(self.noise))

    def along(self, points: np.ndarray, dims: np.ndarray, values: np.ndarray, players: np.ndarray) -> np.ndarray:
        """For each of the points [n, d], one player's utility with its `dims` [n, k] set to `values` [n, m, k]."""
        utilities = np.empty(values.shape[:2])
        for rows in self.batches(len(points), values.shape[1]):
            moved, whose, block = dims[rows], players[rows], utilities[rows]
            if self.source.packed:
                every, trials = np.arange(len(moved)), points[rows, None].repeat(block.shape[1], axis=1)
                trials[every[:, None], :, moved] = values[rows].transpose(0, 2, 1)
                block[:] = np.asarray(self.utilities(np.moveaxis(trials, -1, 0)))[whose, every]
                continue
            columns = list(points[rows].T[:, :, None])
            for dim in set(moved.ravel().tolist()):
                row, place = np.nonzero(moved == dim)
                columns[dim] = columns[dim].repeat(block.shape[1], axis=1)
                columns[dim][row] = values[rows][row, :, place]
            everyone = self.utilities(columns)
            for player in set(whose.tolist()):
                np.copyto(block, everyone[player], where=(whose == player)[:, None])
        return utilities

    def rounding(self, players: np.ndarray | int, utilities: np.ndarray) -> np.ndarray:
        """The difference between two utilities of this size that their errors alone can explain."""
        return self.precision * np.where(utilities > -np.inf, np.abs(utilities), 0) + self.noise[players]

    @functools.cached_property
    def extremes(self) -> np.ndarray:
        """Each player's least and greatest finite utility [2, players], over finite ranges and infinite ones' cores."""
        whole = replace(self, core=np.where(self.is_free & ~self.infinite, self.width, self.core))
        return np.array([finite_range(utility) for utility in whole.at(whole.scattered(500)).T]).T

    def batches(self, count: int, each: int) -> list[slice]:
        """Runs of tasks, each of so many profiles, that are evaluated in one call."""
        held = _CACHED if self.source.packed else _HELD
        step = 1 if each > _LONG and not self.nested else max(1, held // (each * (len(self.low) + len(self.noise))))
        return [slice(start, start + step) for start in range(0, count, step)]


def _ends(space: Space) -> tuple[float, float]:
    if isinstance(space, Choices) or space.size:
        return 0, len(space.values) - 1
    horizon = HORIZON + 1e3 * max(abs(end) for end in (space.low, space.high, 0) if math.isfinite(end))
    return max(space.low, -horizon), min(space.high, horizon)
