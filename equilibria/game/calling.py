"""Calling a payoff function on many profiles, in whichever form it was written for.

It is first given arrays that broadcast, then flat arrays of one length, then one profile at a time.
The first form that neither raises nor disagrees with single calls is kept: code such as
`np.max([p1, p2])` runs on arrays without complaint, and gives the wrong numbers.
"""

import dis
import math
import threading
import time
import tracemalloc
import types
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from equilibria.errors import EquilibriaError, PayoffError, assignments
from equilibria.game.deadline import Deadline, OutOfTime
from equilibria.game.definition import Game, actions_at, decisions
from equilibria.game.outputs import Outputs, Shape, real
from equilibria.game.players import Argument
from equilibria.game.provenance import named_by
from equilibria.game.spaces import Interval

Columns = Sequence[np.ndarray] | np.ndarray  # An array of coordinates for each decision. They broadcast.
Values = list[np.ndarray] | np.ndarray  # An array for each player, or each number of a constraint.

BROADCAST, FLAT, SCALAR = range(3)
_GOLDEN = (math.sqrt(5) - 1) / 2
_FEW = 16  # A batch this small is compared in full, and says too little to trust a form by.
_MEMORY = 2_000_000  # Bytes for one call. An average over draws holds them all for every profile.
_ROOMY = 400_000_000  # The same, for a payoff that small blocks would only slow: one that needs
_LIGHT = 1000  # under so many bytes for each profile, as a formula does,
_LARGER = 64  # or less for each in a block this many times as large.
_BRIEF = 0.2  # Seconds. A batch that single calls would finish so soon cannot fill much memory.
_PER_PROBE = 2000  # A larger batch gets one more single call for each so many profiles, up to `_FEW`.
_AGREED = 1e-9  # The share by which two calls at one profile may differ through rounding.
_REPEATS = 6  # Calls at one profile that show whether a payoff is random.
_SAMPLE = 64  # Profiles on which memory is measured.


# Freeing one large array teaches glibc to keep freed memory. Otherwise each batch faults its pages in anew.
np.empty(3_000_000)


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
        self._inverts = _inverts(game.payoffs)
        self._trusted = False
        self._single_seconds = math.inf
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
            payoffs = self._outputs(_as_numpy(arguments) if self._inverts else arguments, None)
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
            if kind not in self._most and size > _SAMPLE and size * self._single_seconds > _BRIEF:
                self._most[kind] = self._affordable(columns, shape)
            most = self._most.get(kind, size)
        if size <= most:
            return self._on_arrays(columns, shape)
        axis = int(np.argmax(shape))
        stride = max(1, most * shape[axis] // size)
        payoffs = np.empty((len(self._outputs.labels), *shape))
        for start in range(0, shape[axis], stride):
            self.deadline.check()
            part = (*[slice(None)] * axis, slice(start, start + stride))
            payoffs[:, *part] = self._in_parts(*_part(columns, shape, part), most)
        return payoffs

    def _affordable(self, columns: Columns, shape: Shape) -> int:
        """How many profiles one call may take."""
        if threading.current_thread() is not threading.main_thread():
            return self._brief(columns, shape)  # To stop tracing memory while another thread allocates can crash.
        each = self._bytes_each(columns, shape, _SAMPLE)
        most = (_ROOMY if each < _LIGHT else _MEMORY) / each
        # On a grid, a payoff may share its work among a block's profiles, which small blocks would spoil.
        if all(decision.space.size for decision in self._decisions) and math.prod(shape) > _LARGER * most:
            shared = self._bytes_each(columns, shape, int(_LARGER * most))
            most = _ROOMY / shared if shared < each / 2 else most
        return 2 ** max(math.ceil(math.log2(most)), 1)  # A power of two, so that stray bytes do not change it.

    def _brief(self, columns: Columns, shape: Shape) -> int:
        """The same by time alone: a block grows for as long as a call on the larger one is sure to be brief."""
        count = 1
        while count < math.prod(shape):
            start = time.perf_counter()
            self._on_arrays(*_corner(columns, shape, count))
            if (growth := int(_BRIEF / 4 / (time.perf_counter() - start))) < 2:
                break
            count *= growth
        return max(count, 2)

    def _bytes_each(self, columns: Columns, shape: Shape, count: int) -> float:
        """The memory that a block of about `count` profiles takes, for each of them."""
        sample = _corner(columns, shape, count)
        tracing = tracemalloc.is_tracing()
        if not tracing:
            tracemalloc.start()
        try:
            tracemalloc.reset_peak()
            before = tracemalloc.get_traced_memory()[0]
            self._on_arrays(*sample)
            return max(tracemalloc.get_traced_memory()[1] - before, 1) / math.prod(sample[1])
        finally:
            if not tracing:
                tracemalloc.stop()

    def _on_arrays(self, columns: Columns, shape: Shape) -> Values:
        arguments, flat = {}, self.form != BROADCAST
        if self._outputs.packed:
            points = np.asarray(columns).T
            for name in self._outputs.names:
                values = _unpacked(self.game._roster.arguments[name], points)
                arguments[name] = values.copy() if flat else _protected(values)
            return self._outputs(arguments, shape[0])
        for (name, space, _), column in zip(self._decisions, columns, strict=True):
            values = space.values[column.astype(np.intp, copy=False)] if space.size else column.view()
            arguments[name] = np.broadcast_to(values, shape).flatten() if flat else _protected(values)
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
            self._single_seconds = min(self._single_seconds, time.perf_counter() - start)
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


def _inverts(function: Any) -> bool:
    """Whether a payoff, or a helper that it names, uses `~`. On Python's own numbers, `~(x > 0)` is always true."""
    functions = [each for each in (function, *named_by(function)) if isinstance(each, types.FunctionType)]
    return any(_has_inversion(each.__code__) for each in functions)


def _has_inversion(code: types.CodeType) -> bool:
    inner = (constant for constant in code.co_consts if isinstance(constant, types.CodeType))
    return dis.opmap["UNARY_INVERT"] in code.co_code[::2] or any(map(_has_inversion, inner))


def _as_numpy(arguments: dict[str, Any]) -> dict[str, Any]:
    return {name: np.array(x)[()] if isinstance(x, int | float) else x for name, x in arguments.items()}


def packed(columns: Columns) -> tuple[np.ndarray, Shape]:
    """The columns as one array [decisions, profiles], and the shape that they had."""
    if not isinstance(columns, np.ndarray):
        columns = np.moveaxis(np.stack(np.broadcast_arrays(*columns), axis=-1, dtype=float), -1, 0)
    return columns.reshape(len(columns), -1), columns.shape[1:]


def arguments_at(game: Game, point: Any, names: list[str] | None = None) -> dict[str, Any]:
    """The decisions at one point, as a user's function takes them: in a game of arrays, as NumPy's own types."""
    arguments = game._roster.arguments
    if not game._roster.packed:
        actions = actions_at(game, point)
        return actions if names is None or len(actions) == len(names) else {name: actions[name] for name in names}
    point = np.array(point, dtype=float)
    return {
        name: _values(arguments[name], point[arguments[name].dims]) for name in (arguments if names is None else names)
    }


def _unpacked(argument: Argument, points: np.ndarray) -> np.ndarray:
    """An argument's values at the points [n, d], in shape [n, ...]."""
    dims = argument.dims
    first = dims.flat[0]
    if dims.flat[-1] - first + 1 == dims.size:
        return _values(argument, points[:, first : first + dims.size].reshape(len(points), *dims.shape))
    return _values(argument, points.take(dims, axis=1))


def _values(argument: Argument, coordinates: np.ndarray) -> np.ndarray:
    space, _, _, fixed = argument
    if not isinstance(space, Interval):
        return space.values[coordinates.astype(np.intp)]
    return coordinates if fixed is None else coordinates + fixed


def _protected(values: np.ndarray) -> np.ndarray:
    """Integers overflow and booleans do not add; code that needs them gets them in the flat form."""
    values = values.astype(float) if values.dtype.kind in "biu" else values
    values.flags.writeable = False
    return values


def point_at(columns: Columns, index: tuple[Any, ...]) -> list[Any]:
    """The coordinates at one position of the broadcast columns."""
    return [
        column[tuple(i if n > 1 else 0 for i, n in zip(index[-column.ndim :], column.shape, strict=True))]
        for column in columns
    ]


def _part(columns: Columns, shape: Shape, part: tuple[slice, ...]) -> tuple[Columns, Shape]:
    """A block of a batch, whose columns broadcast as before."""
    if isinstance(columns, np.ndarray):
        block = columns[:, *part]
        return block, block.shape[1:]
    padded = [column.reshape((1,) * (len(shape) - column.ndim) + column.shape) for column in columns]
    cut = [
        column[tuple(run if count > 1 else slice(None) for run, count in zip(part, column.shape, strict=False))]
        for column in padded
    ]
    return cut, np.broadcast_shapes(*{column.shape for column in cut})


def _corner(columns: Columns, shape: Shape, count: int) -> tuple[Columns, Shape]:
    """The first block of a batch, of at most `count` profiles and over half as many."""
    lengths = list(shape)
    while math.prod(lengths) > max(count, 1):
        lengths[lengths.index(max(lengths))] = (max(lengths) + 1) // 2
    return _part(columns, shape, tuple(map(slice, lengths)))


def _single(payoff: Any) -> float:
    if (array := real(payoff)).size != 1:
        raise PayoffError(f"a payoff has shape {array.shape}, but should be one number.")
    return array.item()


def cause(error: Exception) -> str:
    return str(error) if isinstance(error, EquilibriaError) else f"{type(error).__name__}: {error}"
