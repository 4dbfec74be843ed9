"""The space that a search moves in: utilities at points, and the lengths that moves are measured by."""

import functools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple, Protocol

import numpy as np

from equilibria.errors import InputError
from equilibria.game.columns import Columns, Values, packed
from equilibria.game.constraint_rows import ConstraintRows
from equilibria.game.definition import Game, agents, decisions, strategy_counts
from equilibria.game.evaluation import Evaluator
from equilibria.game.spaces import Choices, Interval, Space
from equilibria.numerics.ranges import EPS, Ranges, runs
from equilibria.solvers.verdict import within_stakes

Utilities = Callable[[Columns], Values]

MAX_COMBINATIONS = 20_000
HORIZON = 1e18  # Where the search of an infinite range ends.
STEP = 5e-4  # The spacing of differences, in lengths, on payoffs that are exact to rounding.
SINGLE_CALL = 20  # What a call on single numbers costs, in evaluations on arrays.
MOST_BOXED = 6  # Intervals of one player that a lattice can span,
MANY = 32  # and of a game that is not large.


class Played(NamedTuple):
    """Points with the later decisions filled in, and their utilities: all −inf where a subgame has no answer."""

    points: np.ndarray
    utilities: np.ndarray


class Later(Protocol):
    """The stages that answer this one."""

    @property
    def cost(self) -> float:
        """How many evaluations one subgame takes."""

    def play(self, points: np.ndarray) -> Played:
        """By a global search of each subgame."""

    def polish(self, points: np.ndarray) -> Played:
        """From the later decisions that the points carry, which answer a subgame close by."""


@dataclass(frozen=True, eq=False)
class Arena:
    """A *point* has one coordinate for each decision. Rows of points are independent, so a batch may span many games.

    An arena may hold many parameter sets. Then each point's last coordinate is its set's number, and `low`, `high`,
    `core`, `noise` and `stakes` have a row for each set.

    Attributes:
        payoffs: Gives each player's utility, from one array of coordinates for each decision.
        source: The game's own evaluator, from which that is derived.
        constraints: Beyond them, a player's utility is −inf.
        owner: The player who makes each decision, or −1 where a point only carries it along.
        is_free: Whether a decision lies on an interval, and has an owner.
        core: How far from its `origin` each decision's game is played. Beyond that, lengths grow with distance.
        precision, noise: The error of a utility: a share of its size, and for each player an amount.
        stakes: How much each utility varies there, once the arena `is_scaled`.
        blur: The error that computed later answers add, as a share of those.
        later: What answers before utilities are reckoned. With `seeded`, it only polishes.
        favoured: The players who moved just before. Ties go their way.
        watched: Their decisions that even a lean scan tries to match, as a second bidder would.
    """

    payoffs: Utilities
    source: Evaluator
    owner: np.ndarray
    is_free: np.ndarray
    low: np.ndarray
    high: np.ndarray
    core: np.ndarray
    noise: np.ndarray
    stakes: np.ndarray
    precision: float = 16 * EPS
    blur: float = 0
    step: float = STEP
    constraints: ConstraintRows | None = None
    later: Later | None = None
    seeded: bool = False
    favoured: tuple[int, ...] = ()
    watched: tuple[int, ...] = ()
    is_scaled: bool = False
    each_cost: float = 0  # Of `payoffs`, if they are more than the source's own.
    adjusted: Callable[[Values, Columns], Values] | None = None  # Changes the utilities, after `later` has answered.
    known_extremes: dict[int, np.ndarray] = field(default_factory=dict)  # By set.

    @classmethod
    def of(cls, evaluate: Evaluator) -> "Arena":
        game, (low, high) = evaluate.game, ends_of(evaluate.game)
        owner = np.array([decision.player for decision in decisions(game)])
        is_free = np.array([decision.space.size is None for decision in decisions(game)])
        for player, count in zip(agents(game), strategy_counts(game), strict=True) if is_free.any() else ():
            if count > MAX_COMBINATIONS:
                raise InputError(
                    f"{player} has {count:,} combinations of finite decisions, too many to search: the limit "
                    f"in this game is {MAX_COMBINATIONS:,}. Use a larger step, or an interval."
                )
        core, nothing = np.where(is_free, high - low, 1), np.zeros(len(agents(game)))
        return cls(
            evaluate.unbound,
            evaluate,
            owner,
            is_free,
            low,
            high,
            core,
            nothing,
            nothing,
            constraints=evaluate.constraints,
        )

    @property
    def cost(self) -> float:
        """What one utility costs, in evaluations on arrays."""
        return self.later.cost if self.later else self.each_cost or (1 if self.source.vectorised else SINGLE_CALL)

    @property
    def cheap(self) -> bool:
        """Whether utilities come in bulk and exact to rounding, so that a search can afford very many."""
        return self.cost == 1

    @property
    def staged(self) -> bool:
        return bool(self.later or self.favoured)

    @functools.cached_property
    def near(self) -> "Arena":
        """The same about points that carry the later stages' answers, which are then only polished."""
        return replace(self, seeded=True) if self.later else self

    @property
    def players(self) -> int:
        return self.noise.shape[-1]

    @functools.cached_property
    def free(self) -> np.ndarray:
        return np.flatnonzero(self.is_free)

    @functools.cached_property
    def movers(self) -> list[int]:
        return sorted(set(self.owner.tolist()) - {-1})

    @functools.cached_property
    def origin(self) -> np.ndarray:
        """The point nearest to zero."""
        return np.minimum(np.maximum(0, self.low), self.high)

    @functools.cached_property
    def width(self) -> np.ndarray:
        return self.high - self.low

    @functools.cached_property
    def continuous(self) -> np.ndarray:
        """Which decisions lie on an interval, with an owner or not."""
        return self._each(lambda space: space.size is None)

    @functools.cached_property
    def infinite(self) -> np.ndarray:
        """Which decisions have an end that is only the search's horizon."""
        return self.is_free & self._each(
            lambda space: isinstance(space, Interval) and math.isinf(space.high - space.low)
        )

    def _each(self, holds: Callable[[Space], bool]) -> np.ndarray:
        return np.array([holds(each.space) for each in decisions(self.source.game)] + [False] * (self.low.ndim - 1))

    @functools.cached_property
    def is_large(self) -> bool:
        """Whether there are too many intervals for a search on lattices, in all or for one player."""
        return len(self.free) > MANY or np.bincount(self.owner[self.free]).max(initial=0) > MOST_BOXED

    def own(self, player: int, *, free: bool) -> np.ndarray:
        return np.flatnonzero((self.owner == player) & (self.is_free == free))

    def among(self, owner: np.ndarray, utilities: Utilities | None = None) -> "Arena":
        """The same space with other owners. With `utilities`, there is one player, whom all constraints bind."""
        arena = replace(self, owner=owner, is_free=self.is_free & (owner >= 0))
        if utilities is None:
            return arena
        constraints = self.constraints and replace(
            self.constraints, binds=self.constraints.binds.max(axis=0, keepdims=True)
        )
        return replace(
            arena, payoffs=utilities, noise=np.zeros(1), stakes=np.zeros(1), constraints=constraints, known_extremes={}
        )

    def only(self, rows: np.ndarray) -> "Arena":
        """The same, under some rows of the constraints."""
        return replace(self, constraints=self.constraints.only(rows) if self.constraints and rows.any() else None)

    def given(self, point: np.ndarray) -> "Arena":
        """One game of a batch: the decisions without an owner are held as in `point`."""
        low, high = (np.where(self.owner < 0, point, end) for end in (self.low, self.high))
        return replace(self, low=low, high=high)

    def altered(self, change: Callable[[Values, Columns], Values]) -> "Arena":
        before = self.adjusted
        return replace(self, adjusted=(lambda each, at: change(before(each, at), at)) if before else change)

    def by_set(self, table: np.ndarray, points: np.ndarray) -> np.ndarray:
        """Of something that each set has, that of each point's."""
        return table if self.low.ndim == 1 else table[points[..., -1].astype(np.intp)]

    def sets(self, points: np.ndarray) -> list[int]:
        """The number of each point's set."""
        return points[:, -1].astype(int).tolist() if self.low.ndim > 1 else [0] * len(points)

    @functools.cached_property
    def frame(self) -> np.ndarray:
        """The fields of `Ranges`, along a first axis."""
        return np.stack([self.low, self.high, self.origin, self.core])

    def ranges(self, points: np.ndarray, dims: np.ndarray) -> Ranges:
        """Those of each point's `dims`, which are [k] or [n, k]."""
        if self.low.ndim > 1:
            return Ranges(*self.frame[:, points[:, -1:].astype(np.intp), dims])
        frame = self.frame[:, dims]
        return Ranges(*(frame if dims.ndim > 1 else frame[:, None].repeat(len(points), axis=1)))

    def length(self, points: np.ndarray) -> np.ndarray:
        """The unit in which moves are measured at each point."""
        return np.maximum(np.abs(points - self.by_set(self.origin, points)), self.by_set(self.core, points))

    def distance(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        """The largest difference in any decision that has an owner, in lengths; 1 across a finite choice."""
        gaps = np.abs(first - second)
        gaps = np.where(self.is_free, gaps / np.minimum(self.length(first), self.length(second)), gaps > 0)
        return np.asarray((gaps * (self.owner >= 0)).max(axis=-1))

    def inside(self, points: np.ndarray) -> np.ndarray:
        return np.minimum(np.maximum(points, self.by_set(self.low, points)), self.by_set(self.high, points))

    def unbound(self, columns: Columns) -> Values:
        """The utilities, with no regard for this arena's constraints."""
        if self.later:
            flat, shape = packed(columns)
            answered = self.later.polish(flat.T) if self.seeded else self.later.play(flat.T)
            utilities: Values = answered.utilities.T.reshape(-1, *shape)
        else:
            utilities = self.payoffs(columns)
        return self.adjusted(utilities, columns) if self.adjusted else utilities

    def utilities(self, columns: Columns) -> Values:
        utilities = self.unbound(columns)
        return utilities if self.constraints is None else self.constraints.forbid(utilities, columns)

    def rows(self, points: np.ndarray) -> np.ndarray:
        """The constraints' rows, along the last axis in place of the coordinates."""
        if self.constraints is None or not points.size:
            return np.zeros((*points.shape[:-1], len(self.constraints.edge) if self.constraints else 0))
        return self.constraints.rows(points.reshape(-1, len(self.owner)).T).reshape(*points.shape[:-1], -1)

    def binds(self, dims: np.ndarray) -> np.ndarray:
        """Whether each row binds the owner of each decision [rows, dims]."""
        if self.constraints is None:
            return np.zeros((0, len(dims)), dtype=bool)
        return self.constraints.binds[np.minimum(self.owner[dims], len(self.constraints.binds) - 1)].T

    def at(self, points: np.ndarray) -> np.ndarray:
        """Utilities, with the players along a new last axis in place of the coordinates."""
        flat = points.reshape(-1, len(self.owner))
        utilities = np.empty((len(flat), self.players))
        for rows in self.batches(len(flat), 1):
            utilities.T[:, rows] = self.utilities(flat[rows].T)
        return utilities.reshape(*points.shape[:-1], self.players)

    def columns(self, points: np.ndarray, dims: np.ndarray, values: np.ndarray) -> Columns:
        """Each of the points [n, d], with its `dims`, [k] or [n, k], set to each of its `values` [n, m, k]."""
        dims = dims[0] if dims.ndim > 1 and (dims == dims[0]).all() else dims
        if self.source.packed or self.later:
            trials = points[:, None].repeat(values.shape[1], axis=1)
            if dims.ndim == 1:
                trials[..., dims] = values
            else:
                trials[np.arange(len(dims))[:, None], :, dims] = values.transpose(0, 2, 1)
            return trials.transpose(2, 0, 1)
        columns = list(np.ascontiguousarray(points.T)[:, :, None])
        for place, dim in enumerate(dims.tolist()) if dims.ndim == 1 else ():
            columns[dim] = values[..., place]
        for dim in set(dims.ravel().tolist()) if dims.ndim > 1 else ():
            row, places = np.nonzero(dims == dim)
            columns[dim] = columns[dim].repeat(values.shape[1], axis=1)
            columns[dim][row] = values[row, :, places]
        return columns

    def along(self, points: np.ndarray, dims: np.ndarray, values: np.ndarray, *, liking: bool = False) -> np.ndarray:
        """The utility [n, m] of whoever owns the `dims` [n, k], at those `columns`; with `liking`, both [2, n, m]."""
        found = np.empty((1 + liking, *values.shape[:2]))
        for rows in self.batches(len(points), values.shape[1]):
            everyone = self.utilities(self.columns(points[rows], dims[rows], values[rows]))
            found[0, rows] = picked(everyone, self.owner[dims[rows, 0]])
            if liking:
                found[1, rows] = self.liking(everyone)
        return found if liking else found[0]

    def liking(self, utilities: Values) -> np.ndarray:
        """The sum of the `favoured` players' utilities, which lie along a first axis."""
        return np.asarray(sum(utilities[player] for player in self.favoured))

    def rounding(self, points: np.ndarray, players: np.ndarray | int, utilities: np.ndarray) -> np.ndarray:
        """The difference between two utilities [n] of this size that their errors alone can explain."""
        index = players if self.low.ndim == 1 else (points[..., -1].astype(np.intp), players)
        size = np.where(utilities > -np.inf, np.abs(utilities), 0)
        error = self.precision * size + self.noise[index]
        return error + self.blur * within_stakes(size, self.stakes[index]) if self.blur else error

    def batches(self, count: int, each: int) -> list[slice]:
        """Runs of tasks, each of so many profiles, that are evaluated in one call."""
        # Where decisions come one by one, most are single numbers, and a call costs more for being split.
        numbers = len(self.owner) + self.players
        return runs(count, each * (numbers if self.source.packed or self.later else 2 + numbers // 6))


def picked(utilities: Values, players: np.ndarray) -> np.ndarray:
    """From each player's utilities [n, m], those of each row's own player."""
    if isinstance(utilities, np.ndarray):
        return np.asarray(utilities[players, np.arange(len(players))])
    own = utilities[players[0]]
    if (players != players[0]).any():
        own = own.copy()
        for player in np.unique(players).tolist():
            own[players == player] = utilities[player][players == player]
    return own


def ends_of(game: Game) -> Sequence[np.ndarray]:
    """The least and the greatest coordinate of each decision."""

    def ends(space: Space) -> tuple[float, float]:
        if isinstance(space, Choices) or space.size:
            return 0, len(space.values) - 1
        horizon = HORIZON + 1e3 * max(abs(end) for end in (space.low, space.high, 0) if math.isfinite(end))
        return max(space.low, -horizon), min(space.high, horizon)

    return tuple(np.array([ends(decision.space) for decision in decisions(game)], dtype=float).T)
