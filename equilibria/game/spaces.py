"""Decision spaces: the values that one decision may take.

Solvers address a decision by its *coordinate*: the value itself on an interval, and the position
in the list on a finite space.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from functools import cached_property
from numbers import Integral, Real
from typing import Any, ClassVar

import numpy as np

from equilibria.errors import InputError, suggestion
from equilibria.tracing.standin import held, is_valued, plain

MAX_VALUES = 10_000_000
_ON_GRID = 1e-6  # In steps. A value this near to one of a grid's is taken for it.
_SHOWN = 8  # Options that the text of a list gives.


def finite_number(value: Any, name: str) -> float:
    """`value` as a float, or an error that calls it `name`."""
    value = held(value)
    try:
        number = float(value) if isinstance(value, float | int | Real | Decimal | str) else math.nan
    except (ValueError, OverflowError):
        number = math.nan
    if not math.isfinite(number):
        raise InputError(f"{name} must be a finite number, not {value!r}.")
    return number


def finite_or_symbol(value: Any, name: str) -> Any:
    """The same, for a use that has a formula: where a model is traced, the stand-in is kept."""
    number = finite_number(plain(value), name)
    return value if is_valued(value) else number


def _set_bounds(space: "Interval | Grid", low: Any, high: Any) -> None:
    kind = type(space).__name__
    if (crossed := low > high) is not False and np.any(crossed):
        low, high = (np.broadcast_to(end, np.shape(crossed))[crossed].flat[0] for end in (low, high))
        raise InputError(f"{kind}'s low ({low:g}) must not be above its high ({high:g}).")
    if isinstance(crossed, bool) and math.isfinite(low) and math.isfinite(high):
        finite_number(high - low, f"{kind}'s width")
    object.__setattr__(space, "low", low)
    object.__setattr__(space, "high", high)


def as_count(value: Any) -> Any:
    """A parameter that is used as a count does not stay a symbol."""
    return int(held(value)) if is_valued(value) and not isinstance(value, list | tuple) else value


def _end(value: Any, name: str, infinite: float) -> Any:
    """One end of an interval, as a float or an array of them."""
    if isinstance(value, float | int | np.generic) or not (
        isinstance(value, list | tuple) or hasattr(value, "__array__")
    ):
        return infinite if isinstance(value, Real) and value == infinite else finite_number(value, f"Interval's {name}")
    if np.ndim(given := np.array(value, dtype=object)) == 0 and isinstance(value, np.ndarray):
        return _end(value.item(), name, infinite)
    ends = np.array([_end(each, name, infinite) if np.ndim(each) == 0 else math.nan for each in given.ravel().tolist()])
    if not ends.size or np.isnan(ends).any():
        raise InputError(f"Interval's {name} must be a number or an array of them, not {value!r:.60}.")
    ends.flags.writeable = False
    return ends.reshape(given.shape) if given.ndim else ends.item()


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Interval:
    """A continuous decision: any real number from `low` to `high`, both included.

    Args:
        low: The lower bound, which may be `-math.inf`. Either bound may be an array, which broadcasts to the
            decision's shape: (members,), (size,) or (members, size).
        high: The upper bound, which may be `math.inf`.
        size: Makes the decision a vector of this length, which the payoff function gets along the last axis.

    Raises:
        InputError: `low` is above `high`, their shapes differ, or `size` is not a positive whole number.

    Examples:
        >>> print(eq.Interval(0, 100))
        any number from 0 to 100
        >>> print(eq.Interval(0, 1, size=3))
        3 numbers, each from 0 to 1
    """

    low: Any
    high: Any
    _shape: ClassVar[tuple[int, ...]] = ()
    _traced: ClassVar[tuple[Any, Any] | None] = None  # The ends as they were given, where a model is traced.
    _is_ample: ClassVar[bool] = False  # Whether its ends, other than zero, only say how far to search.

    def __init__(self, low: Any, high: Any, size: int | None = None) -> None:
        if is_valued((low, high)):
            object.__setattr__(self, "_traced", (low, high))
            low, high = plain(low), plain(high)
        if (size := as_count(size)) is not None:
            if not isinstance(size, Integral) or isinstance(size, bool) or size < 1:
                raise InputError(f"Interval's size must be a whole number above 0, not {size!r}.")
            object.__setattr__(self, "_shape", (int(size),))
        low, high = _end(low, "low", -math.inf), _end(high, "high", math.inf)
        try:
            _set_bounds(self, low, high)
        except InputError:
            raise
        except ValueError:
            raise InputError(
                f"Interval's ends have shapes {np.shape(low)} and {np.shape(high)}, which differ."
            ) from None

    def _key(self) -> tuple[Any, ...]:
        return self._shape, *((np.shape(end), *np.ravel(end).tolist()) for end in (self.low, self.high))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Interval) and self._key() == other._key()

    def __hash__(self) -> int:
        return hash(self._key())

    def __repr__(self) -> str:
        return f"Interval(low={self.low!r}, high={self.high!r}{f', size={self.size}' if self._shape else ''})"

    def __str__(self) -> str:
        low, high = (
            f"{np.min(end):.6g}" if np.min(end) == np.max(end) else f"({np.min(end):.6g} to {np.max(end):.6g})"
            for end in (self.low, self.high)
        )
        subject = f"{self.size:,} numbers, each" if self._shape else "any number"
        if low == "-inf":
            return subject.removesuffix(", each") if high == "inf" else f"{subject} up to {high}"
        return f"{subject} from {low} up" if high == "inf" else f"{subject} from {low} to {high}"

    @cached_property
    def size(self) -> int | None:
        """The length of a vector. For a single number, how many values it has, or None where they form a continuum."""
        if self._shape:
            return self._shape[0]
        return 1 if (self.low == self.high) is True else None

    @property
    def values(self) -> np.ndarray:
        """The one value of an interval without width."""
        return np.array([self.low])

    def value(self, coordinate: float) -> float:
        return self.low if self.size else float(coordinate) + 0.0

    def coordinate(self, value: Any, name: str) -> float:
        number = finite_number(value, name)
        if not self.low <= number <= self.high:
            raise InputError(f"{name} ({number:.12g}) is outside its range, {self}.")
        return 0 if self.size else number

    def at_bound(self, coordinate: float) -> bool:
        return coordinate in (self.low, self.high) and not self.size


@dataclass(frozen=True)
class Grid:
    """A decision that takes evenly spaced values. They are exact as decimals: 0.76, never 0.7600000000000001.

    Args:
        low: The first value.
        high: The upper limit, which is included if a whole number of steps reaches it.
        step: The distance between values.

    Raises:
        InputError: A number is not finite, `low` is above `high`, `step` is not positive, or there are over
            10 million values.

    Examples:
        >>> prices = eq.Grid(0, 1, 0.05)
        >>> eq.solve(eq.Game(lambda p: {"seller": (p - 0.3) * (1 - p)}, {"seller": {"p": prices}})).unique().actions
        {'p': 0.65}
    """

    low: float
    high: float
    step: float = 1

    def __post_init__(self) -> None:
        _set_bounds(self, finite_number(self.low, "Grid's low"), finite_number(self.high, "Grid's high"))
        object.__setattr__(self, "step", finite_number(self.step, "Grid's step"))
        if self.step <= 0:
            raise InputError(f"Grid's step ({self.step:g}) must be above 0.")
        if (self.high - self.low) / self.step >= MAX_VALUES:
            raise InputError(
                f"A grid from {self.low:g} to {self.high:g} in steps of {self.step:g} has "
                f"{(self.high - self.low) / self.step + 1:.3g} values, too many to search: the limit is "
                f"{MAX_VALUES:,}. Use a larger step."
            )

    def __str__(self) -> str:
        return f"{self.low:.12g} to {self.values[-1]:.12g} in steps of {self.step:.12g}"

    @cached_property
    def _decimals(self) -> list[Fraction]:
        # Fifteen digits drop the dust from a computed bound such as 0.1 * 3.
        return [Fraction(x if x.is_integer() else f"{x:.15g}") for x in (self.low, self.high, float(self.step))]

    @cached_property
    def size(self) -> int:
        low, high, step = self._decimals
        return math.floor((high - low) / step + Fraction(1, 10**8)) + 1

    @cached_property
    def values(self) -> np.ndarray:
        """Every value: integers where `low` and `step` are whole, otherwise floats."""
        low, _, step = self._decimals
        unit = math.lcm(low.denominator, step.denominator)
        first, stride = int(low * unit), int(step * unit)
        if max(abs(first) + stride * self.size, unit) < 2**53:
            whole = first + stride * np.arange(self.size)
            return whole if unit == 1 else whole / unit
        values = np.minimum(self.low + self.step * np.arange(self.size), self.high)
        return np.array([float(f"{value:.15g}") for value in values]) if self.size < 1e5 else values

    def value(self, coordinate: float) -> Any:
        return self.values[int(coordinate)].item()

    def coordinate(self, value: Any, name: str) -> float:
        number = finite_number(value, name)
        index = int(np.clip(np.rint((number - self.low) / self.step), 0, self.size - 1))
        if abs(self.values[index] - number) > _ON_GRID * self.step:
            raise InputError(
                f"{name} ({number:.12g}) is not on its grid, {self}. The nearest value is {self.value(index)}."
            )
        return index

    def at_bound(self, coordinate: float) -> bool:
        return self.size > 1 and coordinate in (0, self.size - 1)


@dataclass(frozen=True, init=False)
class Choices:
    """A decision that takes one of a list of numbers or labels.

    Args:
        *options: Numbers, text or tuples, given one by one or as one list, as in `Choices([1, 2, 5])`.

    Raises:
        InputError: There is no option, or one is repeated, infinite or of another type.

    Examples:
        >>> entry = eq.Choices("enter", "stay out")
        >>> game = eq.Game(lambda move: {"firm": 5 * (move == "enter")}, {"firm": {"move": entry}})
        >>> eq.solve(game).unique().actions
        {'move': 'enter'}
    """

    options: tuple[Any, ...]

    def __init__(self, *options: Any) -> None:
        if len(options) == 1 and isinstance(options[0], Iterable) and not isinstance(options[0], str):
            given = options[0]
            options = tuple(sorted(given, key=repr) if isinstance(given, set | frozenset) else given)
        options = tuple(option.item() if isinstance(option, np.generic) else held(option) for option in options)
        if not options:
            raise InputError("Choices needs at least one option.")
        seen = set()
        for option in options:
            if isinstance(option, float):
                finite_number(option, "Each number in Choices")
            try:
                if option in seen:
                    raise InputError(f"Choices lists {option!r} twice.")
            except TypeError:
                raise InputError(f"Choices takes numbers, text and tuples, not {option!r}.") from None
            seen.add(option)
        object.__setattr__(self, "options", options)

    def __str__(self) -> str:
        return "one of " + ", ".join(map(str, self.options[:_SHOWN])) + (", …" if self.size > _SHOWN else "")

    @property
    def size(self) -> int:
        return len(self.options)

    @cached_property
    def values(self) -> np.ndarray:
        kinds = {type(option) for option in self.options}
        if kinds <= {int, float, bool} or kinds == {str}:
            return np.array(self.options)
        return np.fromiter(self.options, dtype=object)

    def value(self, coordinate: float) -> Any:
        return self.options[int(coordinate)]

    def coordinate(self, value: Any, name: str) -> float:
        if value in self.options:
            return self.options.index(value)
        for index, option in enumerate(self.options):
            if str(value) in (str(option), f"{option:g}" if isinstance(option, float) else None):
                return index
        raise InputError(f'{name} cannot be "{value}". {suggestion(value, self.options)}')

    def at_bound(self, coordinate: float) -> bool:
        return False


Space = Interval | Grid | Choices
