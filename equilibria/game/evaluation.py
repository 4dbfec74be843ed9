"""Calling a game's payoff function on many profiles at once, and refusing what it should not return.

A payoff function is first given arrays that broadcast, then flat arrays of one length, then one
profile at a time. The first form that neither raises nor disagrees with single calls is kept: code
such as `np.max([p1, p2])` runs on arrays without complaint, and gives the wrong numbers.
"""

import math
import time
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from equilibria.errors import EquilibriaError, PayoffError, assignments, listing
from equilibria.game.definition import Game, actions_at, decisions

BROADCAST, FLAT, SCALAR = range(3)
_GOLDEN = (math.sqrt(5) - 1) / 2


class OutOfTime(Exception):
    """The time limit has passed. `solve` turns this into a result with status "timeout"."""


class Deadline:
    def __init__(self, seconds: float | None = None) -> None:
        self._end = math.inf if seconds is None else time.monotonic() + seconds

    def remaining(self) -> float:
        return self._end - time.monotonic()

    def check(self) -> None:
        if self.remaining() < 0:
            raise OutOfTime


class Evaluator:
    """Maps coordinates to *utilities*: profits, or costs negated, so that more is always better."""

    def __init__(self, game: Game, deadline: Deadline | None = None) -> None:
        self.game = game
        self.deadline = deadline or Deadline()
        self.sign = -1.0 if game.objective == "cost" else 1.0
        self._decisions = decisions(game)
        self._form = BROADCAST
        self._trusted = False

    @property
    def vectorised(self) -> bool:
        """Whether the payoff function has taken arrays so far."""
        return self._form != SCALAR

    def __call__(self, columns: Sequence[np.ndarray]) -> list[np.ndarray]:
        """Each player's utility, given one array of coordinates per decision. Do not write to them."""
        self.deadline.check()
        shapes = {column.shape for column in columns}
        shape = shapes.pop() if len(shapes) == 1 else np.broadcast_shapes(*shapes)
        with np.errstate(all="ignore"):
            payoffs = self._payoffs(columns, shape)
        utilities = payoffs if self.sign > 0 else [-payoff for payoff in payoffs]
        for player, utility in zip(self.game.players, utilities, strict=True):
            if utility.size and not unbroadcast(utility).max() < np.inf:
                raise self._not_a_payoff(player, np.broadcast_to(utility, shape), columns)
        return [u if u.shape == shape else np.broadcast_to(u, shape) for u in utilities]

    def details(self, point: Any) -> dict[str, Any]:
        """The game's derived figures at one point, as plain values."""
        if self.game.details is None:
            return {}
        actions = actions_at(self.game, point)
        try:
            with np.errstate(all="ignore"):
                figures = dict(self.game.details(**actions))
            figures = {str(k): v.tolist() if hasattr(v, "tolist") else v for k, v in figures.items()}
        except Exception as error:
            raise PayoffError(f"details failed at {assignments(actions)}: {_cause(error)}") from error
        for name, figure in figures.items():
            if isinstance(figure, float) and math.isnan(figure):
                raise PayoffError(f"The detail {name} is NaN at {assignments(actions)}. Use None for no value.")
        return figures

    def _payoffs(self, columns: Sequence[np.ndarray], shape: tuple[int, ...]) -> list[np.ndarray]:
        if lookup := self.game._lookup:
            cells = tuple(column.astype(np.intp, copy=False) for column in columns)
            return [array[cells] for array in lookup.arrays]
        while (form := self._form) != SCALAR:
            try:
                payoffs = self._on_arrays(columns, shape, form)
                if self._trusted or self._agrees_with_single_calls(payoffs, columns, shape):
                    return payoffs
            except (OutOfTime, MemoryError):
                raise
            except Exception:  # A fault that is not about arrays comes back below, with its profile.
                pass
            self._form, self._trusted = max(self._form, form + 1), False
        return self._one_by_one(columns, shape)

    def _on_arrays(self, columns: Sequence[np.ndarray], shape: tuple[int, ...], form: int) -> list[np.ndarray]:
        arguments = {}
        for (name, space, _), column in zip(self._decisions, columns, strict=True):
            values = space.values[column.astype(np.intp, copy=False)] if space.size else column.view()
            if form == FLAT:
                values = np.broadcast_to(values, shape).flatten()
            else:
                # Integers overflow and booleans do not add; code that needs them gets them when flat.
                values = values.astype(float) if values.dtype.kind in "biu" else values
                values.flags.writeable = False
            arguments[name] = values
        payoffs = [_real(payoff) for payoff in self._by_player(self.game.payoffs(**arguments))]
        if form == FLAT:
            return [np.broadcast_to(payoff, math.prod(shape)).reshape(shape) for payoff in payoffs]
        return [payoff if payoff.shape == shape else np.broadcast_to(payoff, shape) for payoff in payoffs]

    def _agrees_with_single_calls(
        self, payoffs: list[np.ndarray], columns: Sequence[np.ndarray], shape: tuple[int, ...]
    ) -> bool:
        size = math.prod(shape)
        if size <= 16:
            probes = set(range(size))
        else:
            probes = {int(size * (k * _GOLDEN % 1)) for k in range(1, min(2 + size // 2000, 16))}
            probes |= {int(payoff.argmax()) for payoff in payoffs[:2]}
        for probe in probes:
            index = np.unravel_index(probe, shape)
            try:
                single = self._at(_point(columns, index))
            except PayoffError:  # Written for arrays alone, as with `q.clip(0)`.
                continue
            for alone, payoff in zip(single, payoffs, strict=True):
                if not math.isclose(alone, payoff[index], rel_tol=1e-9) and not _within_rounding(
                    alone, payoff[index], payoff
                ):
                    return False
        self._trusted = size > 16
        return True

    def _one_by_one(self, columns: Sequence[np.ndarray], shape: tuple[int, ...]) -> list[np.ndarray]:
        points = zip(*(np.broadcast_to(column, shape).ravel().tolist() for column in columns), strict=True)
        payoffs = np.empty((math.prod(shape), len(self.game.players)))
        for row, point in enumerate(points):
            self.deadline.check()
            payoffs[row] = self._at(point)
        return [payoff.reshape(shape) for payoff in payoffs.T]

    def _at(self, point: Any) -> list[float]:
        actions = actions_at(self.game, point)
        try:
            payoffs = self._by_player(self.game.payoffs(**actions))
            return [payoff if isinstance(payoff, float) else _real(payoff).item() for payoff in payoffs]
        except OutOfTime:
            raise
        except Exception as error:
            raise PayoffError(f"The payoff function failed at {assignments(actions)}: {_cause(error)}") from error

    def _by_player(self, returned: Any) -> list[Any]:
        players = self.game.players
        if not isinstance(returned, dict | Mapping):
            if len(players) == 1 and returned is not None:
                return [returned]
            raise PayoffError(
                f"it returned a {type(returned).__name__}, not a dict with a payoff for {listing(players)}."
            )
        if returned.keys() != players.keys():
            if missing := [player for player in players if player not in returned]:
                raise PayoffError(
                    f"it gave no payoff for {listing(missing)}, only for {listing(returned) or 'nobody'}."
                )
            extra = listing(key for key in returned if key not in players)
            raise PayoffError(f"it gave a payoff for {extra}, but the players are {listing(players)}.")
        return [returned[player] for player in players]

    def _not_a_payoff(self, player: str, utility: np.ndarray, columns: Sequence[np.ndarray]) -> PayoffError:
        index = np.unravel_index(np.argmin(utility < np.inf), utility.shape)
        value = "NaN" if np.isnan(utility[index]) else f"{self.sign * utility[index]:+}"
        return PayoffError(
            f"The {self.game.objective} of {player} is {value} at "
            f"{assignments(actions_at(self.game, _point(columns, index)))}. Return a number there, "
            f"or {-self.sign * np.inf:+} to forbid the profile."
        )


def unbroadcast(array: np.ndarray) -> np.ndarray:
    """The array without the repeats that broadcasting gave it."""
    return array if all(array.strides) else array[tuple(slice(None if stride else 1) for stride in array.strides)]


def _point(columns: Sequence[np.ndarray], index: tuple[Any, ...]) -> list[Any]:
    """The coordinates at one position of the broadcast columns."""
    return [
        column[tuple(i if n > 1 else 0 for i, n in zip(index[-column.ndim :], column.shape, strict=True))]
        for column in columns
    ]


def _real(payoff: Any) -> np.ndarray:
    array = np.asarray(payoff)
    if payoff is None or array.dtype.kind in "cUS":
        raise PayoffError(f"a payoff must be a real number, not {payoff!r}.")
    return array.astype(float, copy=False)


def _within_rounding(first: float, second: float, among: np.ndarray) -> bool:
    scale = np.abs(among[np.isfinite(among)]).max(initial=0)
    return abs(first - second) <= 1e-13 * scale or (math.isnan(first) and math.isnan(second))


def _cause(error: Exception) -> str:
    return str(error) if isinstance(error, EquilibriaError) else f"{type(error).__name__}: {error}"
