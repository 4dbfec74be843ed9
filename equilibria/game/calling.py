"""Calling a payoff function on many profiles, in whichever form it was written for.

It is first given arrays that broadcast, then flat arrays of one length, then one profile at a time.
The first form that neither raises nor disagrees with single calls is kept: code such as
`np.max([p1, p2])` runs on arrays without complaint, and gives the wrong numbers.
"""

import math
import time
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from equilibria.errors import PayoffError, assignments, cause
from equilibria.game.arguments import arguments_at, as_numpy, inverts, protected, unpacked
from equilibria.game.columns import Columns, Values, block_of, packed, point_at
from equilibria.game.deadline import Deadline, OutOfTime
from equilibria.game.definition import Game, decisions
from equilibria.game.memory import affordable, could_fill_memory
from equilibria.game.outputs import Outputs, Shape, real
from equilibria.game.points import actions_at

BROADCAST, FLAT, SCALAR = range(3)
_GOLDEN = (math.sqrt(5) - 1) / 2
_FEW = 16  # A batch this small is compared in full, and says too little to trust a form by.
_PER_PROBE = 2000  # A larger batch gets one more single call for each so many profiles, up to `_FEW`.
_AGREED = 1e-9  # The share by which two calls at one profile may differ through rounding.
_AMPLE = 64  # A batch fits in memory, whatever its shape, if one of another shape may be this many times as large.
_REPEATS = 6  # Calls at one profile that show whether a payoff is random.


class Caller:
    """Maps coordinates to a function's numbers: each player's payoff as the game states it, or a constraint's.

    Args:
        tolerance: The share of its range by which a payoff may differ between calls at one profile.
        excused: Whether an arithmetic error at a point is to give NaN, where it would otherwise be raised.
    """

    def __init__(
        self,
        game: Game,
        outputs: Outputs,
        deadline: Deadline,
        tolerance: float | None,
        excused: Callable[[Any, Exception], bool],
    ) -> None:
        self.game, self.deadline, self._tolerance, self._excused = game, deadline, tolerance, excused
        self.form, self._outputs = BROADCAST, outputs
        self._decisions = decisions(game)
        self._inverts = inverts(game.payoffs)
        self._trusted = False
        self._seconds_each = math.inf  # The most that one more profile can take, by the calls so far.
        self._most: dict[tuple[int, int], int] = {}  # Profiles in one call, by a batch's axes and rough size.

    def __call__(self, columns: Columns, shape: Shape) -> Values:
        if self._trusted:
            return self._in_form(columns, shape)
        size = math.prod(shape)
        singles = self._singles(columns, shape, _probes(size))
        while True:
            form, payoffs = self.form, self._in_form(columns, shape)
            if size > _FEW:
                singles |= self._singles(columns, shape, [int(payoffs[0].argmax())])
            if self._agrees(payoffs, singles, columns) or form == SCALAR:
                self._trusted = size > _FEW
                return payoffs
            self.form = max(self.form, form + 1)

    def at(self, point: Any) -> list[float]:
        try:
            arguments = arguments_at(self.game, point, self._outputs.names)
            payoffs = self._outputs(as_numpy(arguments) if self._inverts else arguments, None)
            return [payoff if isinstance(payoff, float) else _single(payoff) for payoff in payoffs]
        except (OutOfTime, MemoryError):
            raise
        except Exception as error:
            if isinstance(error, ArithmeticError | ValueError) and self._excused(point, error):
                return [math.nan] * len(self._outputs.labels)
            at = assignments(actions_at(self.game, point))
            raise PayoffError(f"The {self._outputs.title} failed at {at}: {cause(error)}") from error

    def _in_form(self, columns: Columns, shape: Shape) -> Values:
        if (form := self.form) == SCALAR:
            return self._one_by_one(columns, shape)
        try:
            return self._in_parts(columns, shape)
        except (OutOfTime, MemoryError):
            raise
        except Exception:  # A fault that is not about arrays comes back in the last form, with its profile.
            self.form, self._trusted = max(self.form, form + 1), False
        return self(columns, shape)

    def _in_parts(self, columns: Columns, shape: Shape, most: int | None = None) -> Values:
        """On arrays, cut along their longest axis as often as memory asks."""
        size = math.prod(shape)
        if most is None:
            kind = len(shape), size.bit_length() // 4
            if kind not in self._most and could_fill_memory(size, self._seconds_each):
                self._most[kind] = self._affordable(columns, shape)
            most = self._most.get(kind, size)
        if size <= most:
            return self._timed(columns, shape)
        axis = int(np.argmax(shape))
        stride = max(1, most * shape[axis] // size)
        payoffs = np.empty((len(self._outputs.labels), *shape))
        for start in range(0, shape[axis], stride):
            self.deadline.check()
            part = (*[slice(None)] * axis, slice(start, start + stride))
            payoffs[:, *part] = self._in_parts(*block_of(columns, shape, part), most)
        return payoffs

    def _timed(self, columns: Columns, shape: Shape) -> Values:
        """A payoff may do its heavy work once for each value of a decision, so only the longest axis counts."""
        start, payoffs = time.perf_counter(), self._on_arrays(columns, shape)
        self._seconds_each = min(self._seconds_each, (time.perf_counter() - start) / max(shape, default=1))
        return payoffs

    def _affordable(self, columns: Columns, shape: Shape) -> int:
        """A payoff that has proved very light is not measured again for a small batch of another shape."""
        known = min(self._most.values(), default=0)
        if known > _AMPLE * math.prod(shape):
            return known
        finite = all(decision.space.size for decision in self._decisions)
        return affordable(self._on_arrays, columns, shape, finite=finite)

    def _on_arrays(self, columns: Columns, shape: Shape) -> Values:
        arguments, flat = {}, self.form != BROADCAST
        if self._outputs.packed:
            points = np.asarray(columns).T
            for name in self._outputs.names:
                values = unpacked(self.game._roster.arguments[name], points)
                arguments[name] = values.copy() if flat else protected(values)
            return self._outputs(arguments, shape[0])
        for (name, space, _), column in zip(self._decisions, columns, strict=True):
            values = space.values[column.astype(np.intp, copy=False)] if space.size else column.view()
            arguments[name] = np.broadcast_to(values, shape).flatten() if flat else protected(values)
        payoffs = [real(payoff) for payoff in self._outputs(arguments, None)]
        if not self.game.thread_safe:  # It may have returned a work array, which its next call overwrites.
            payoffs = [payoff.copy() for payoff in payoffs]
        if flat:
            return [np.broadcast_to(payoff, math.prod(shape)).reshape(shape) for payoff in payoffs]
        return [payoff if payoff.shape == shape else np.broadcast_to(payoff, shape) for payoff in payoffs]

    def _one_by_one(self, columns: Columns, shape: Shape) -> Values:
        points = packed(columns)[0].T
        payoffs = np.empty((len(points), len(self._outputs.labels)))
        for row, point in enumerate(points if self.game._roster.packed else points.tolist()):
            self.deadline.check()
            payoffs[row] = self.at(point)
        return payoffs.T.reshape(-1, *shape)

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
            self._seconds_each = min(self._seconds_each, time.perf_counter() - start)
        return singles

    def _agrees(self, payoffs: Values, singles: dict[Shape, list[float]], columns: Columns) -> bool:
        """Whether a batch gave what single calls give, allowing for as much as those differ from each other."""
        for index, alone in singles.items():
            together = [payoff[index] for payoff in payoffs]
            if all(math.isclose(*pair, rel_tol=_AGREED) for pair in zip(alone, together, strict=True)):
                continue
            scatter = self._scatter(point_at(columns, index), payoffs)
            # A payoff near zero carries the rounding of its neighbours' terms.
            rounding = [1e-13 * np.median(np.abs(np.nan_to_num(payoff, posinf=0, neginf=0))) for payoff in payoffs]
            if not np.allclose(alone, together, rtol=_AGREED, atol=4 * scatter + rounding, equal_nan=True):
                return False
        return True

    def _scatter(self, point: Any, payoffs: Values) -> np.ndarray:
        """How far each payoff strays between calls at one point. More than the tolerance is refused."""
        repeats = np.array([self.at(point) for _ in range(_REPEATS)])
        scatter = np.nan_to_num(np.ptp(repeats, axis=0))
        for label, noise, values, batch in zip(self._outputs.labels, scatter, repeats.T, payoffs, strict=True):
            finite = np.append(batch[np.isfinite(batch)], values)
            allowed = _AGREED * np.abs(values).max() if self._tolerance is None else self._tolerance * np.ptp(finite)
            if noise > allowed:
                raise PayoffError(
                    f"The {label} is random: at {assignments(actions_at(self.game, point))} "
                    f"it was {values.min():.12g} in one call and {values.max():.12g} in another. Make the draws once, "
                    "outside the payoff function, and average over those same draws in every call."
                )
        return scatter


def _probes(size: int) -> Sequence[int]:
    """The positions in a batch that are compared with single calls. The golden ratio keeps them off any one line."""
    if size <= _FEW:
        return range(size)
    count = min(1 + size // _PER_PROBE, _FEW)
    return [int(size * (k * _GOLDEN % 1)) for k in range(1, count + 1)]


def _single(payoff: Any) -> float:
    if (array := real(payoff)).size != 1:
        raise PayoffError(f"a payoff has shape {array.shape}, but should be one number.")
    return array.item()
