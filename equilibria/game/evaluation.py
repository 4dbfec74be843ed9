"""A game's utilities at many profiles at once, and what to do where its payoff is not a number.

NaN is an error, except that the profile is left out, as if the game forbade it, on the edge of an interval
(0/0 in a contest), so far along an infinite one that the arithmetic overflows, and at or beyond the edge
of a constraint.
"""

import math
from typing import Any

import numpy as np

from equilibria.errors import EquilibriaError, InputError, PayoffError, assignments, cause
from equilibria.game.arguments import arguments_at
from equilibria.game.calling import SCALAR, Caller
from equilibria.game.columns import Columns, Values, packed, point_at
from equilibria.game.constraint_rows import constraint_rows
from equilibria.game.deadline import Deadline
from equilibria.game.definition import Game, agents, decisions
from equilibria.game.outputs import Payoffs, Shape
from equilibria.game.points import actions_at
from equilibria.game.spaces import Interval

HUGE = 1e300  # Stands for a utility that overflowed upward.


class Evaluator:
    """Maps coordinates to *utilities*: profits, or costs negated, so that more is always better.

    Attributes:
        constraints: A profile that breaks one is forbidden to those whom it binds.
        count, calls: The profiles evaluated so far, and in how many batches.
        packed: Whether the game takes arrays of decisions, and so is quickest on columns that are one array.
        undefined: The first point on an edge that was left out, if any was.
        overflowed: Whether points far along an infinite range were left out.
    """

    def __init__(self, game: Game, deadline: Deadline | None = None, tolerance: float | None = None) -> None:
        if game._information:
            raise InputError(f"{game.name} has chance, hidden decisions or equations, which this does not cover.")
        if game.dynamics:
            raise InputError(f"{game.name} is played over time, which this does not cover.")
        self.game = game
        self.deadline = deadline or Deadline()
        self.sign = -1.0 if game.objective == "cost" else 1.0
        self.count, self.calls, self.packed = 0, 0, game._roster.packed
        self.undefined: list[Any] | None = None
        self.overflowed = False
        self._agents = agents(game)
        self._call = Caller(game, Payoffs(game), self.deadline, tolerance, self._excused)
        spaces = enumerate(decision.space for decision in decisions(game))
        self._intervals = {dim: space for dim, space in spaces if isinstance(space, Interval) and not space.size}
        self._infinite = [dim for dim, space in self._intervals.items() if math.isinf(space.high - space.low)]
        self.constraints = constraint_rows(game, self.deadline, self._on_edge)

    @property
    def vectorised(self) -> bool:
        """Whether the payoff function has taken arrays so far."""
        return self._call.form != SCALAR

    def __call__(self, columns: Columns) -> Values:
        """Each agent's utility, given one array of coordinates per decision. Do not write to them."""
        utilities = self.unbound(columns)
        return utilities if self.constraints is None else self.constraints.forbid(utilities, columns)

    def unbound(self, columns: Columns) -> Values:
        """The same, with no regard for constraints."""
        self.deadline.check()
        shapes = {columns.shape[1:]} if isinstance(columns, np.ndarray) else {column.shape for column in columns}
        shape = shapes.pop() if len(shapes) == 1 else np.broadcast_shapes(*shapes)
        size = math.prod(shape)
        self.count += size
        self.calls += 1
        if not size:
            return [np.empty(shape) for _ in self._agents]
        if self.packed:
            flat = packed(columns)[0]
            with np.errstate(all="ignore"):
                together = np.asarray(self._call(flat, (size,)))
            together = together if self.sign > 0 else -together
            return (together if together.max() < np.inf else self._mended(None, together, flat)).reshape(-1, *shape)
        if lookup := self.game._lookup:
            cells = tuple(column.astype(np.intp, copy=False) for column in columns)
            return [array[cells] if self.sign > 0 else -array[cells] for array in lookup.arrays]
        with np.errstate(all="ignore"):
            payoffs = self._call(columns, shape)
        utilities = payoffs if self.sign > 0 else [-payoff for payoff in payoffs]
        return [
            utility if unbroadcast(utility).max() < np.inf else self._mended(player, utility, columns)
            for player, utility in zip(self._agents, utilities, strict=True)
        ]

    def unchecked(self, columns: Columns, shape: Shape) -> Values:
        """The payoffs as the game states them, for a caller that looks for NaN itself, and then asks `unbound`."""
        if not self.packed:
            return self._call(columns, shape)
        return np.asarray(self._call(packed(columns)[0], (math.prod(shape),))).reshape(-1, *shape)

    def worths(self, utilities: np.ndarray, point: Any) -> np.ndarray:
        """Each bargain's utility, where the players expect these."""
        arguments = arguments_at(self.game, point)
        return np.array([self.sign * deal.worth(self.sign * utilities, arguments) for deal in self.game._deals])

    def details(self, point: Any) -> dict[str, Any]:
        """The game's derived figures at one point, as plain values."""
        if self.game.details is None:
            return {}
        actions = actions_at(self.game, point)
        try:
            with np.errstate(all="ignore"):
                figures = dict(self.game.details(**arguments_at(self.game, point, self.game._detailed)))
            figures = {str(k): v.tolist() if hasattr(v, "tolist") else v for k, v in figures.items()}
        except Exception as error:
            raise PayoffError(f"details failed at {assignments(actions)}: {cause(error)}") from error
        for name, figure in figures.items():
            if isinstance(figure, float) and math.isnan(figure):
                raise PayoffError(f"The detail {name} is NaN at {assignments(actions)}. Use None for no value.")
        return figures

    def _on_edge(self, columns: Any) -> np.ndarray:
        edge = np.array(False)
        for dim, space in self._intervals.items():
            edge = edge | (columns[dim] == space.low) | (columns[dim] == space.high)
        return edge

    def _excused(self, point: Any, error: Exception) -> bool:
        """Code for single numbers raises where NumPy would give NaN."""
        if isinstance(error, EquilibriaError):
            return False
        if self.constraints and self.constraints.reached(np.array(point, dtype=float)[:, None])[0]:
            return True
        return bool(self._on_edge(point)) or (bool(self._infinite) and isinstance(error, ArithmeticError))

    def _mended(self, player: str | None, utility: np.ndarray, columns: Columns) -> np.ndarray:
        """The utility with its undefined points left out, or an error for the first that has no excuse.

        With no `player`, it holds all the players' along its first axis.
        """
        if self.constraints:
            excused = ~(utility < np.inf) & self.constraints.reached(columns)
            utility = np.where(excused, -np.inf, utility)
            if utility.max() < np.inf:
                return utility
        undefined = np.isnan(utility)
        on_edge = undefined & self._on_edge(columns)
        if (wrong := ~(utility < np.inf) & ~on_edge).any():
            remoteness = sum((np.abs(columns[dim]) for dim in self._infinite), np.zeros(utility.shape))
            index = np.unravel_index(np.where(wrong, remoteness, np.inf).argmin(), utility.shape)
            point = point_at(columns, index)
            if not (self._infinite and self._overflows(point)):
                raise self._not_a_payoff(player or self._agents[index[0]], utility[index], point)
            self.overflowed = True
        elif self.undefined is None:
            point = point_at(columns, np.unravel_index(on_edge.argmax(), utility.shape))
            if self._infinite and self._overflows(point, (OverflowError, FloatingPointError)):
                self.overflowed = True
            else:
                self.undefined = point
        return np.where(undefined, -np.inf, np.minimum(utility, HUGE))

    def _overflows(self, point: Any, signs: Any = ArithmeticError) -> bool:
        try:
            with np.errstate(all="ignore", over="raise", under="raise"):
                self.game.payoffs(**arguments_at(self.game, point))
        except Exception as error:
            return isinstance(error, signs)
        return False

    def _not_a_payoff(self, player: str, utility: float, point: Any) -> PayoffError:
        value = "NaN" if np.isnan(utility) else f"{self.sign * utility:+}"
        reduction, where = self.game._reduction, assignments(actions_at(self.game, point))
        if player in self.game._motions:
            return PayoffError(
                f"There is no value for {player} at {where}. Return a number there, or rule the profile out: by a "
                f"constraint, a narrower range, or a payoff of {-self.sign * np.inf:+}."
            )
        if reduction and player in reduction.residuals:
            return PayoffError(f"There is no value for {reduction.residuals[player]} at {where}. Narrow the ranges.")
        what = "fallback" if player in self.game.bargains else self.game.objective
        has_odds = reduction and any(callable(move.probabilities) for move in reduction.original.chance.values())
        return PayoffError(
            f"The {what} of {player}{', or a probability,' if has_odds else ''} is {value} at {where}. "
            f"Return a number there, or {-self.sign * np.inf:+} to forbid the profile."
        )


def unbroadcast(array: np.ndarray) -> np.ndarray:
    """The array without the repeats that broadcasting gave it."""
    return array if all(array.strides) else array[tuple(slice(None if stride else 1) for stride in array.strides)]
