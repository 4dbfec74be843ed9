"""The problem that a search solves: who chooses what, the utilities, and the scales on which moves are measured."""

import functools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from equilibria.errors import InputError
from equilibria.game.columns import Columns, Values, packed
from equilibria.game.constraint_rows import ConstraintRows
from equilibria.game.definition import Game, agents, decisions, strategy_counts
from equilibria.game.evaluation import Evaluator
from equilibria.game.spaces import Choices, Interval, Space
from equilibria.numerics.differences import DIFFERENCE_STEP
from equilibria.numerics.ranges import EPS, Ranges, runs
from equilibria.solvers.continuous.batches import picked, with_choices
from equilibria.solvers.continuous.later import LaterStages, combined, no_status
from equilibria.solvers.verdict import within_stakes

Utilities = Callable[[Columns], Values]
Adjustment = Callable[[Values, Columns], Values]

MAX_COMBINATIONS = 20_000  # Of one player's finite decisions, in a game with an interval.
HORIZON = 1e18  # Where the search of an infinite range ends.
PRECISION = 16 * EPS  # The rounding of a utility, as a share of its size.
SINGLE_CALL_COST = 20  # Of a call on single numbers, in evaluations on arrays.
MOST_ON_LATTICE = 6  # Intervals of one player that a lattice can span.
MOST_IN_SMALL_GAME = 32  # Intervals of a game that is not large.


@dataclass(frozen=True, eq=False)
class Scaling:
    """The sizes that a problem's numbers are judged by. With many parameter sets, each array has a row for each.

    Attributes:
        play: The scale of play: how far from its origin each decision's game is played.
        payoff: The payoff scale: how much each player's utility varies there.
        noise: The error of each player's utility, beyond its last digits.
        later_error: The error that computed later answers add, as a share of the payoff scale.
        step: The spacing of finite differences, in step scales.
        is_measured: If not, the scale of play is the whole range, and the payoff scale and the noise are zero.
    """

    play: np.ndarray
    payoff: np.ndarray
    noise: np.ndarray
    later_error: float = 0
    step: float = DIFFERENCE_STEP
    is_measured: bool = False


class Scanned(NamedTuple):
    """What a mover sees at choices [n, m]."""

    values: np.ndarray
    leaders_values: np.ndarray | None
    answers: np.ndarray | None  # The points once later stages have answered [n, m, d], if there are any.
    status: np.ndarray  # Of all the subgames of a row together [n].


@dataclass(frozen=True, eq=False)
class Problem:
    """A *point* has one coordinate for each decision. Rows of points are independent, so a batch may span many games.

    A coordinate without an owner is carried along: an earlier stage's decision, or a later one's. A problem may hold
    many parameter sets. Then `low` and `high` have a row for each, and a point's last coordinate says which is its.

    Attributes:
        payoffs: Gives each player's utility, from one array of coordinates for each decision.
        evaluator: The game's own, from which that is derived.
        owner: The player who makes each decision, or −1.
        constraints: Beyond them, a player's utility is −inf.
        later: The stages that answer before utilities are reckoned. With `follows_later`, they do so locally.
        leaders: The players who moved just before. Ties go their way.
        matched: Their decisions that even a coarse scan tries to match, as a second bidder would.
        adjustment: Changes the utilities, after `later` has answered.
        payoff_cost: Of `payoffs`, in evaluations, if they are more than the evaluator's own.
    """

    payoffs: Utilities
    evaluator: Evaluator
    owner: np.ndarray
    low: np.ndarray
    high: np.ndarray
    scaling: Scaling
    constraints: ConstraintRows | None = None
    later: LaterStages | None = None
    follows_later: bool = False
    leaders: tuple[int, ...] = ()
    matched: tuple[int, ...] = ()
    adjustment: Adjustment | None = None
    payoff_cost: float = 0

    @classmethod
    def of(cls, evaluator: Evaluator) -> "Problem":
        game = evaluator.game
        low, high = ends_of(game)
        owner = np.array([decision.player for decision in decisions(game)])
        is_interval = np.array([decision.space.size is None for decision in decisions(game)])
        if is_interval.any():
            _require_few_combinations(game)
        unknown = np.zeros(len(agents(game)))
        scaling = Scaling(np.where(is_interval, high - low, 1), unknown, unknown)
        return cls(evaluator.unbound, evaluator, owner, low, high, scaling, evaluator.constraints)

    # Who chooses what.

    @property
    def players(self) -> int:
        return self.scaling.noise.shape[-1]

    @functools.cached_property
    def movers(self) -> list[int]:
        return sorted(set(self.owner.tolist()) - {-1})

    @functools.cached_property
    def has_no_rivals(self) -> bool:
        """Whether no mover's choice matters to another: there is just one, or each is a type in outcomes of its own."""
        game = self.evaluator.game
        if len(self.movers) == 1 or game._reduction is None:
            return len(self.movers) == 1
        independent = (game._roster.arguments[name].dims.ravel() for name in game._reduction.independent)
        return set(self.owned.tolist()) <= {dim for dims in independent for dim in dims.tolist()}

    @functools.cached_property
    def owned(self) -> np.ndarray:
        return np.flatnonzero(self.owner >= 0)

    @functools.cached_property
    def is_interval(self) -> np.ndarray:
        """For each coordinate, with an owner or not."""
        return self._for_each_space(lambda space: space.size is None)

    @functools.cached_property
    def is_variable(self) -> np.ndarray:
        """The variables are the intervals that have an owner."""
        return self.is_interval & (self.owner >= 0)

    @functools.cached_property
    def variables(self) -> np.ndarray:
        return np.flatnonzero(self.is_variable)

    @functools.cached_property
    def is_infinite(self) -> np.ndarray:
        """Which variables have an end that is only the search's horizon."""
        endless = self._for_each_space(lambda space: isinstance(space, Interval) and math.isinf(space.high - space.low))
        return self.is_variable & endless

    def _for_each_space(self, holds: Callable[[Space], bool]) -> np.ndarray:
        answers = [holds(decision.space) for decision in decisions(self.evaluator.game)]
        return np.array([*answers, False] if self.has_many_sets else answers)

    def finite_decisions(self, player: int) -> np.ndarray:
        return np.flatnonzero((self.owner == player) & ~self.is_interval)

    def sizes(self, finite: np.ndarray) -> np.ndarray:
        """How many values each of these finite decisions has."""
        return np.atleast_2d(self.width)[0, finite].astype(int) + 1

    @functools.cached_property
    def is_large(self) -> bool:
        """Whether there are too many intervals for a search on lattices, in all or for one player."""
        most_of_one = np.bincount(self.owner[self.variables]).max(initial=0)
        return len(self.variables) > MOST_IN_SMALL_GAME or most_of_one > MOST_ON_LATTICE

    @property
    def has_lattices(self) -> bool:
        """Under constraints, best replies cross at every generalised equilibrium, so a lattice tells little."""
        return not (self.constraints or self.is_large)

    @property
    def is_staged(self) -> bool:
        return bool(self.later or self.leaders)

    @property
    def cost(self) -> float:
        """What one utility costs, in evaluations on arrays."""
        if self.later:
            return self.later.cost
        return self.payoff_cost or (1 if self.evaluator.vectorised else SINGLE_CALL_COST)

    @property
    def is_cheap(self) -> bool:
        """Whether utilities come in bulk and exact to rounding, so that a search can afford very many."""
        return self.cost == 1

    @functools.cached_property
    def utility_ranges(self) -> dict[int, np.ndarray]:
        """The cache of `samples.utility_range`, by set."""
        return {}

    # Related problems.

    @functools.cached_property
    def local(self) -> "Problem":
        """The same about points that carry the later stages' answers, which are then only followed."""
        return replace(self, follows_later=True) if self.later else self

    @functools.cached_property
    def unconstrained(self) -> "Problem":
        return replace(self, constraints=None) if self.constraints else self

    def owned_by(self, owner: np.ndarray) -> "Problem":
        return replace(self, owner=owner)

    def for_planner(self, utility: Utilities) -> "Problem":
        """One player makes every decision, has this utility, and is bound by every constraint."""
        constraints = self.constraints
        if constraints:
            constraints = replace(constraints, binds=constraints.binds.max(axis=0, keepdims=True))
        planner = replace(self, owner=0 * self.owner, payoffs=utility, constraints=constraints)
        return planner.rescaled(noise=np.zeros(1), payoff=np.zeros(1))

    def under(self, rows: np.ndarray) -> "Problem":
        """With only these rows of the constraints."""
        return replace(self, constraints=self.constraints.only(rows) if self.constraints and rows.any() else None)

    def given(self, point: np.ndarray) -> "Problem":
        """One game of a batch: the decisions without an owner are held as in `point`."""
        is_held = self.owner < 0
        return replace(self, low=np.where(is_held, point, self.low), high=np.where(is_held, point, self.high))

    def within(self, low: np.ndarray, high: np.ndarray) -> "Problem":
        """With these ends for the variables, which are then their scale of play."""
        low = np.where(self.is_variable, low, self.low)
        high = np.where(self.is_variable, high, self.high)
        return replace(self, low=low, high=high).rescaled(play=np.where(self.is_variable, high - low, 1))

    def rescaled(self, **changes: Any) -> "Problem":
        return replace(self, scaling=replace(self.scaling, **changes))

    def adjusted(self, change: Adjustment) -> "Problem":
        if (before := self.adjustment) is None:
            return replace(self, adjustment=change)
        return replace(self, adjustment=lambda utilities, columns: change(before(utilities, columns), columns))

    # Parameter sets.

    @property
    def has_many_sets(self) -> bool:
        return self.low.ndim > 1

    def set_of(self, points: np.ndarray) -> np.ndarray:
        return points[..., -1].astype(np.intp) if self.has_many_sets else np.zeros(points.shape[:-1], dtype=np.intp)

    def by_set(self, table: np.ndarray, points: np.ndarray) -> np.ndarray:
        """Of something that each set has, that of each point's."""
        return table[self.set_of(points)] if self.has_many_sets else table

    # Distances.

    @functools.cached_property
    def origin(self) -> np.ndarray:
        """The point nearest to zero."""
        return np.minimum(np.maximum(0, self.low), self.high)

    @functools.cached_property
    def width(self) -> np.ndarray:
        return self.high - self.low

    @functools.cached_property
    def range_table(self) -> np.ndarray:
        """The fields of `Ranges`, along a first axis."""
        return np.stack([self.low, self.high, self.origin, self.scaling.play])

    def ranges(self, points: np.ndarray, dims: np.ndarray) -> Ranges:
        """Those of each point's `dims`, which are [k] or [n, k]."""
        if self.has_many_sets:
            return Ranges(*self.range_table[:, self.set_of(points)[:, None], dims])
        table = self.range_table[:, dims]
        return Ranges(*(table if dims.ndim > 1 else table[:, None].repeat(len(points), axis=1)))

    def step_scale(self, points: np.ndarray) -> np.ndarray:
        """The unit of a move from each point: the scale of play or, beyond it, the distance from the origin."""
        return np.maximum(np.abs(points - self.by_set(self.origin, points)), self.by_set(self.scaling.play, points))

    def distance(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        """The largest difference in any decision that has an owner, in step scales; 1 across a finite choice."""
        gaps = np.abs(first - second)
        unit = np.minimum(self.step_scale(first), self.step_scale(second))
        gaps = np.where(self.is_variable, gaps / unit, gaps > 0)
        return np.asarray((gaps * (self.owner >= 0)).max(axis=-1))

    def inside(self, points: np.ndarray) -> np.ndarray:
        return np.minimum(np.maximum(points, self.by_set(self.low, points)), self.by_set(self.high, points))

    # Utilities.

    def unbound(self, columns: Columns) -> Values:
        """The utilities, with no regard for this problem's constraints."""
        if self.later:
            flat, shape = packed(columns)
            played = self.later.follow(flat.T) if self.follows_later else self.later.play(flat.T)
            utilities: Values = played.utilities.T.reshape(-1, *shape)
        else:
            utilities = self.payoffs(columns)
        return self.adjustment(utilities, columns) if self.adjustment else utilities

    def utilities(self, columns: Columns) -> Values:
        utilities = self.unbound(columns)
        return self.constraints.forbid(utilities, columns) if self.constraints else utilities

    def at(self, points: np.ndarray) -> np.ndarray:
        """Utilities, with the players along a new last axis in place of the coordinates."""
        flat = points.reshape(-1, len(self.owner))
        utilities = np.empty((len(flat), self.players))
        for rows in self.batches(len(flat), 1):
            utilities.T[:, rows] = self.utilities(flat[rows].T)
        return utilities.reshape(*points.shape[:-1], self.players)

    def along(self, points: np.ndarray, dims: np.ndarray, choices: np.ndarray) -> np.ndarray:
        """The utility [n, m] of whoever owns each point's `dims` [n, k], as those take each of `choices` [n, m, k]."""
        values = np.empty(choices.shape[:2])
        for rows in self.batches(len(points), choices.shape[1]):
            utilities = self.utilities(self.columns(points[rows], dims[rows], choices[rows]))
            values[rows] = picked(utilities, self.owner[dims[rows, 0]])
        return values

    def scan(self, points: np.ndarray, dims: np.ndarray, choices: np.ndarray) -> Scanned:
        """As `along`, with what the leaders get there and how later stages answer."""
        shape = choices.shape[:2]
        values, status = np.empty(shape), no_status(len(points))
        leaders_values = np.empty(shape) if self.leaders else None
        answers = np.empty((*shape, len(self.owner))) if self.later else None
        for rows in self.batches(*shape):
            columns = self.columns(points[rows], dims[rows], choices[rows])
            if answers is None:
                utilities = self.utilities(columns)
            else:
                utilities, answers[rows], status[rows] = self._answered(columns)
            values[rows] = picked(utilities, self.owner[dims[rows, 0]])
            if leaders_values is not None:
                leaders_values[rows] = self.leaders_utility(utilities)
        return Scanned(values, leaders_values, answers, status)

    def _answered(self, columns: Columns) -> tuple[Values, np.ndarray, np.ndarray]:
        assert self.later
        flat, shape = packed(columns)
        played = self.later.play(flat.T)
        utilities = self.felt(played.utilities.T.reshape(-1, *shape), columns)
        return utilities, played.points.reshape(*shape, -1), combined(played.status.reshape(shape))

    def felt(self, utilities: Values, columns: Columns) -> Values:
        """The utilities that later stages leave, with this problem's adjustment and constraints."""
        if self.adjustment:
            utilities = self.adjustment(utilities, columns)
        return self.constraints.forbid(utilities, columns) if self.constraints else utilities

    def columns(self, points: np.ndarray, dims: np.ndarray, choices: np.ndarray) -> Columns:
        """Each of the points [n, d], with its `dims`, [k] or [n, k], set to each of its `choices` [n, m, k]."""
        if dims.ndim > 1 and (dims == dims[0]).all():
            dims = dims[0]
        if self._takes_whole_points:
            return with_choices(points, dims, choices).transpose(2, 0, 1)
        # A decision that stays is one number for each point, which spares the payoff work.
        columns = list(np.ascontiguousarray(points.T)[:, :, None])
        if dims.ndim == 1:
            for place, dim in enumerate(dims.tolist()):
                columns[dim] = choices[..., place]
            return columns
        for dim in set(dims.ravel().tolist()):
            rows, places = np.nonzero(dims == dim)
            columns[dim] = columns[dim].repeat(choices.shape[1], axis=1)
            columns[dim][rows] = choices[rows, :, places]
        return columns

    @property
    def _takes_whole_points(self) -> bool:
        return bool(self.evaluator.packed or self.later)

    def batches(self, tasks: int, profiles_each: int) -> list[slice]:
        """Runs of tasks that are evaluated in one call."""
        numbers = len(self.owner) + self.players
        if not self._takes_whole_points:  # Most columns are then single numbers, and a call costs more for being split.
            numbers = 2 + numbers // 6
        return runs(tasks, profiles_each * numbers)

    def leaders_utility(self, utilities: Values) -> np.ndarray:
        """The sum of theirs, from utilities that have the players along a first axis."""
        return np.asarray(sum(utilities[player] for player in self.leaders))

    def payoff_scale(self, points: np.ndarray, players: np.ndarray | int) -> np.ndarray:
        return np.asarray(self.scaling.payoff[(self.set_of(points), players) if self.has_many_sets else players])

    def rounding(self, points: np.ndarray, players: np.ndarray | int, utilities: np.ndarray) -> np.ndarray:
        """The difference between two utilities [n] of this size that their errors alone can explain."""
        scaling = self.scaling
        index = (self.set_of(points), players) if self.has_many_sets else players
        size = np.where(utilities > -np.inf, np.abs(utilities), 0)
        error = PRECISION * size + scaling.noise[index]
        if scaling.later_error:
            return error + scaling.later_error * within_stakes(size, scaling.payoff[index])
        return error

    # Constraints.

    def excess(self, points: np.ndarray) -> np.ndarray:
        """The constraints' rows, which must be at most 0, along the last axis in place of the coordinates."""
        if self.constraints is None or not points.size:
            return np.zeros((*points.shape[:-1], len(self.constraints.edge) if self.constraints else 0))
        return self.constraints.rows(points.reshape(-1, len(self.owner)).T).reshape(*points.shape[:-1], -1)

    def binds(self, dims: np.ndarray) -> np.ndarray:
        """Whether each row binds the owner of each decision [rows, dims]."""
        if self.constraints is None:
            return np.zeros((0, len(dims)), dtype=bool)
        binds = self.constraints.binds
        return binds[np.minimum(self.owner[dims], len(binds) - 1)].T

    def has_equality(self, dims: np.ndarray) -> bool:
        """Whether one binds the player who owns these decisions."""
        return self.constraints is not None and bool((self.binds(dims[:1])[:, 0] & self.constraints.equal).any())


def ends_of(game: Game) -> Sequence[np.ndarray]:
    """The least and the greatest coordinate of each decision."""

    def ends(space: Space) -> tuple[float, float]:
        if isinstance(space, Choices) or space.size:
            return 0, len(space.values) - 1
        largest_end = max(abs(end) for end in (space.low, space.high, 0) if math.isfinite(end))
        horizon = HORIZON + 1000 * largest_end
        return max(space.low, -horizon), min(space.high, horizon)

    return tuple(np.array([ends(decision.space) for decision in decisions(game)], dtype=float).T)


def _require_few_combinations(game: Game) -> None:
    for player, count in zip(agents(game), strategy_counts(game), strict=True):
        if count > MAX_COMBINATIONS:
            raise InputError(
                f"{player} has {count:,} combinations of finite decisions, too many to search: the limit "
                f"in this game is {MAX_COMBINATIONS:,}. Use a larger step, or an interval."
            )
