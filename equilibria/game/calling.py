"""Calling a payoff function on many profiles, in whichever form it was written for.

It is first given arrays that broadcast, then flat arrays of one length, then one profile at a time.
The first form that neither raises nor disagrees with single calls is kept: code such as
`np.max([p1, p2])` runs on arrays without complaint, and gives the wrong numbers.
"""

import math
import time
import tracemalloc
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from equilibria.errors import EquilibriaError, PayoffError, assignments, listing
from equilibria.game.deadline import Deadline, OutOfTime
from equilibria.game.definition import Game, actions_at, decisions

Columns = Sequence[np.ndarray]  # One array of coordinates for each decision. They broadcast.
Shape = tuple[int, ...]

BROADCAST, FLAT, SCALAR = range(3)
_GOLDEN = (math.sqrt(5) - 1) / 2
_FEW = 16  # A batch this small is compared in full, and says too little to trust a form by.
_MEMORY = 6_000_000  # Bytes for one call. An average over draws holds them all for every profile.
_ROOMY = 400_000_000  # The same, for a payoff that needs less for each profile
_LARGER = 16  # in a block this many times as large.
_BRIEF = 0.2  # Seconds. A batch that single calls would finish so soon cannot fill much memory.
_SAMPLE = 64  # Profiles on which memory is measured.


class Caller:
    """Maps coordinates to each player's payoff, as the game states it.

    Args:
        tolerance: The share of its range by which a payoff may differ between calls at one profile.
        excused: Whether an arithmetic error at a point is to give NaN, where it would otherwise be raised.
    """

    def __init__(
        self, game: Game, deadline: Deadline, tolerance: float | None, excused: Callable[[Any, Exception], bool]
    ) -> None:
        self.game, self.deadline, self._tolerance, self._excused = game, deadline, tolerance, excused
        self.form = BROADCAST
        self._decisions = decisions(game)
        self._trusted = False
        self._single_seconds = math.inf
        self._most: dict[tuple[int, int], int] = {}  # Profiles in one call, by a batch's axes and rough size.

    def __call__(self, columns: Columns, shape: Shape) -> list[np.ndarray]:
        if self._trusted:
            return self._in_form(columns, shape)
        size = math.prod(shape)
        probes = range(size) if size <= _FEW else [int(size * (k * _GOLDEN % 1)) for k in range(1, 2 + size // 2000)]
        singles = self._singles(columns, shape, probes[:_FEW])
        while True:
            form, payoffs = self.form, self._in_form(columns, shape)
            if size > _FEW:
                singles |= self._singles(columns, shape, [int(payoffs[0].argmax())])
            if self._agrees(payoffs, singles, columns) or form == SCALAR:
                self._trusted = size > _FEW
                return payoffs
            self.form = max(self.form, form + 1)

    def at(self, point: Any) -> list[float]:
        actions = actions_at(self.game, point)
        try:
            payoffs = self._by_player(self.game.payoffs(**actions))
            return [payoff if isinstance(payoff, float) else _real(payoff).item() for payoff in payoffs]
        except (OutOfTime, MemoryError):
            raise
        except Exception as error:
            if isinstance(error, ArithmeticError | ValueError) and self._excused(point, error):
                return [math.nan] * len(self.game.players)
            raise PayoffError(f"The payoff function failed at {assignments(actions)}: {cause(error)}") from error

    def _in_form(self, columns: Columns, shape: Shape) -> list[np.ndarray]:
        if (form := self.form) == SCALAR:
            return self._one_by_one(columns, shape)
        try:
            return self._in_parts(columns, shape)
        except (OutOfTime, MemoryError):
            raise
        except Exception:  # A fault that is not about arrays comes back in the last form, with its profile.
            self.form, self._trusted = max(self.form, form + 1), False
        return self(columns, shape)

    def _in_parts(self, columns: Columns, shape: Shape, most: int | None = None) -> list[np.ndarray]:
        """On arrays, cut along their longest axis as often as memory asks."""
        size = math.prod(shape)
        if most is None:
            kind = len(shape), size.bit_length() // 4
            if kind not in self._most and size > _SAMPLE and size * self._single_seconds > _BRIEF:
                self._most[kind] = self._affordable(columns, shape)
            most = self._most.get(kind, size)
        if size <= most:
            return self._on_arrays(columns, shape)
        axis = int(np.argmax(shape))
        stride = max(1, most * shape[axis] // size)
        payoffs = [np.empty(shape) for _ in self.game.players]
        for start in range(0, shape[axis], stride):
            self.deadline.check()
            part = (*[slice(None)] * axis, slice(start, start + stride))
            for whole, piece in zip(payoffs, self._in_parts(*_part(columns, shape, part), most), strict=True):
                whole[part] = piece
        return payoffs

    def _affordable(self, columns: Columns, shape: Shape) -> int:
        """How many profiles one call may take. A power of two, so that stray bytes do not change it."""
        each = self._bytes_each(columns, shape, _SAMPLE)
        most = _MEMORY / each
        # On a grid, a payoff may share its work among a block's profiles, which small blocks would spoil.
        if all(decision.space.size for decision in self._decisions) and math.prod(shape) > _LARGER * most:
            shared = self._bytes_each(columns, shape, int(_LARGER * most))
            most = _ROOMY / shared if shared < each / 2 else most
        return 2 ** max(math.ceil(math.log2(most)), 1)

    def _bytes_each(self, columns: Columns, shape: Shape, count: int) -> float:
        """The memory that a block of about `count` profiles takes, for each of them."""
        lengths = list(shape)
        while math.prod(lengths) > max(count, 1):
            lengths[lengths.index(max(lengths))] = (max(lengths) + 1) // 2
        sample = _part(columns, shape, tuple(map(slice, lengths)))
        tracing = tracemalloc.is_tracing()
        if not tracing:
            tracemalloc.start()
        try:
            tracemalloc.reset_peak()
            before = tracemalloc.get_traced_memory()[0]
            self._on_arrays(*sample)
            return max(tracemalloc.get_traced_memory()[1] - before, 1) / math.prod(lengths)
        finally:
            if not tracing:
                tracemalloc.stop()

    def _on_arrays(self, columns: Columns, shape: Shape) -> list[np.ndarray]:
        arguments, flat = {}, self.form != BROADCAST
        for (name, space, _), column in zip(self._decisions, columns, strict=True):
            values = space.values[column.astype(np.intp, copy=False)] if space.size else column.view()
            if flat:
                values = np.broadcast_to(values, shape).flatten()
            else:
                # Integers overflow and booleans do not add; code that needs them gets them when flat.
                values = values.astype(float) if values.dtype.kind in "biu" else values
                values.flags.writeable = False
            arguments[name] = values
        payoffs = [_real(payoff) for payoff in self._by_player(self.game.payoffs(**arguments))]
        if not self.game.thread_safe:  # It may have returned a work array, which its next call overwrites.
            payoffs = [payoff.copy() for payoff in payoffs]
        if flat:
            return [np.broadcast_to(payoff, math.prod(shape)).reshape(shape) for payoff in payoffs]
        return [payoff if payoff.shape == shape else np.broadcast_to(payoff, shape) for payoff in payoffs]

    def _one_by_one(self, columns: Columns, shape: Shape) -> list[np.ndarray]:
        points = zip(*(np.broadcast_to(column, shape).ravel().tolist() for column in columns), strict=True)
        payoffs = np.empty((math.prod(shape), len(self.game.players)))
        for row, point in enumerate(points):
            self.deadline.check()
            payoffs[row] = self.at(point)
        return [payoff.reshape(shape) for payoff in payoffs.T]

    def _singles(self, columns: Columns, shape: Shape, probes: Sequence[int]) -> dict[Shape, list[float]]:
        """The payoffs at some positions of a batch, each from a call of its own."""
        singles: dict[Any, list[float]] = {}
        for probe in probes:
            self.deadline.check()
            index, start = np.unravel_index(probe, shape), time.perf_counter()
            try:
                alone = self.at(point_at(columns, index))
            except PayoffError:  # Written for arrays alone, as with `q.clip(0)`.
                continue
            if not any(map(math.isnan, alone)):
                singles[index] = alone
            self._single_seconds = min(self._single_seconds, time.perf_counter() - start)
        return singles

    def _agrees(self, payoffs: list[np.ndarray], singles: dict[Shape, list[float]], columns: Columns) -> bool:
        """Whether a batch gave what single calls give, allowing for as much as those differ from each other."""
        for index, alone in singles.items():
            together = [payoff[index] for payoff in payoffs]
            if all(math.isclose(*pair, rel_tol=1e-9) for pair in zip(alone, together, strict=True)):
                continue
            scatter = self._scatter(point_at(columns, index), payoffs)
            # A payoff near zero carries the rounding of its neighbours' terms.
            rounding = [1e-13 * np.median(np.abs(np.nan_to_num(payoff, posinf=0, neginf=0))) for payoff in payoffs]
            if not np.allclose(alone, together, rtol=1e-9, atol=4 * scatter + rounding, equal_nan=True):
                return False
        return True

    def _scatter(self, point: Any, payoffs: list[np.ndarray]) -> np.ndarray:
        """How far each payoff strays between calls at one point. More than the tolerance is refused."""
        repeats = np.array([self.at(point) for _ in range(6)])
        scatter = np.nan_to_num(np.ptp(repeats, axis=0))
        for player, noise, values, batch in zip(self.game.players, scatter, repeats.T, payoffs, strict=True):
            finite = np.append(batch[np.isfinite(batch)], values)
            allowed = 1e-9 * np.abs(values).max() if self._tolerance is None else self._tolerance * np.ptp(finite)
            if noise > allowed:
                raise PayoffError(
                    f"The {self.game.objective} of {player} is random: at {assignments(actions_at(self.game, point))} "
                    f"it was {values.min():.12g} in one call and {values.max():.12g} in another. Make the draws once, "
                    "outside the payoff function, and average over those same draws in every call."
                )
        return scatter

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


def point_at(columns: Columns, index: tuple[Any, ...]) -> list[Any]:
    """The coordinates at one position of the broadcast columns."""
    return [
        column[tuple(i if n > 1 else 0 for i, n in zip(index[-column.ndim :], column.shape, strict=True))]
        for column in columns
    ]


def _part(columns: Columns, shape: Shape, part: tuple[slice, ...]) -> tuple[Columns, Shape]:
    """A block of a batch, whose columns broadcast as before."""
    padded = [column.reshape((1,) * (len(shape) - column.ndim) + column.shape) for column in columns]
    cut = [
        column[tuple(run if count > 1 else slice(None) for run, count in zip(part, column.shape, strict=False))]
        for column in padded
    ]
    return cut, np.broadcast_shapes(*{column.shape for column in cut})


def _real(payoff: Any) -> np.ndarray:
    array = np.asarray(payoff)
    if payoff is None or array.dtype.kind in "cUS":
        raise PayoffError(f"a payoff must be a real number, not {payoff!r}.")
    return array.astype(float, copy=False)


def cause(error: Exception) -> str:
    return str(error) if isinstance(error, EquilibriaError) else f"{type(error).__name__}: {error}"
