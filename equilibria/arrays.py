"""Payoffs given as tables: as floats for speed, and as the numbers that were written for exact work."""

import itertools
import math
from collections.abc import Mapping, Sequence
from decimal import Decimal
from fractions import Fraction
from numbers import Rational, Real
from typing import Any

import numpy as np

from equilibria.errors import InputError
from equilibria.spaces import Choices
from equilibria.tables.numerals import exact

MAX_PLAYERS = 30


class Lookup:
    """The payoff function of a table game. Each player has one decision, named after the player."""

    def __init__(
        self, tables: Sequence[Any], players: Sequence[str] | None, strategies: Sequence[Sequence[Any]] | None, objective: str
    ) -> None:
        self.given = [_array(table, number) for number, table in enumerate(tables, 1)]
        if len(self.given) == 1 and self.given[0].ndim == 2:
            self.given.append(-self.given[0])
        count, shapes = len(self.given), [table.shape for table in self.given]
        if not 0 < count <= MAX_PLAYERS or len(set(shapes)) > 1 or len(shapes[0]) != count or 0 in shapes[0]:
            raise InputError(
                f"Give one table for each player (at most {MAX_PLAYERS}), all of one shape, with an axis for each "
                f"player and no empty axis. These have the shapes {shapes!r:.200}."
            )
        names = [f"player{number + 1}" for number in range(count)] if players is None else list(players)
        if isinstance(players, str) or len(set(map(str, names))) != count or len(names) != count:
            raise InputError(f"players must be {count} different names, not {players!r}.")
        labels = [range(size) for size in shapes[0]] if strategies is None else list(strategies)
        self.spaces = dict(zip(names, map(Choices, labels), strict=False))
        if len(labels) != count or tuple(space.size for space in self.spaces.values()) != shapes[0]:
            raise InputError(f"strategies must hold a list of labels for each player, of the lengths {shapes[0]}.")
        self.tables = [_floats(table, name, objective) for table, name in zip(self.given, names, strict=True)]

    def __call__(self, /, *labels: Any, **named: Any) -> Mapping[str, Any]:
        named |= dict(zip(self.spaces, labels, strict=False))
        cell = tuple(np.vectorize(space.options.index)(named[name]) for name, space in self.spaces.items())
        return {name: table[cell] for name, table in zip(self.spaces, self.tables, strict=True)}


def _array(table: Any, number: int) -> np.ndarray:
    try:
        array = np.array(table)
        # NumPy would round a huge integer among floats, and turn numbers among text into text.
        if not isinstance(table, np.ndarray) and not (array.dtype.kind in "biuf" and not (abs(array) > 2**53).any()):
            array = np.array(table, dtype=object)
    except ValueError:
        raise InputError(f"The rows of table {number} differ in length.") from None
    if array.dtype.kind in "bu":
        return array.astype(object if array.dtype == np.uint64 else np.int64)
    if array.dtype.kind == "f":
        return array.astype(float, copy=False) if array.dtype.itemsize >= 8 else array.astype(str).astype(float)
    if array.dtype.kind == "i":
        return array.astype(np.int64, copy=False)
    return np.array([_number(value, number) for value in array.flat], dtype=object).reshape(array.shape)


def _number(value: Any, table: int) -> Any:
    value = value.item() if isinstance(value, np.generic) else value
    if isinstance(value, Real):
        return value
    if isinstance(value, str | Decimal) and (number := exact(str(value).strip())) is not None:
        return number
    raise InputError(f"Table {table} holds {value!r:.60}, which is not a number.")


def _floats(table: np.ndarray, player: str, objective: str) -> np.ndarray:
    try:
        floats = table.astype(float, copy=False)
    except OverflowError:
        raise InputError(f"A payoff of {player} is too large for floating point. Scale the table down.") from None
    best = np.unravel_index(floats.argmin() if objective == "cost" else floats.argmax(), floats.shape)
    if np.isnan(floats[best]) or floats[best] == (-np.inf if objective == "cost" else np.inf):
        raise InputError(f"The {objective} of {player} at {list(map(int, best))} is {floats[best]}. It must be a number.")
    floats.flags.writeable = False
    return floats


def as_written(table: np.ndarray, error: float = 0) -> np.ndarray:
    """The table as exact numbers. A float becomes the short decimal or ratio that it stands for, if there is one.

    `error` is the rounding that the floats may carry beyond their own last digit.
    """
    values = table.ravel().tolist()
    known: dict[float, Rational] = {}
    for low, value in itertools.pairwise([-math.inf, *sorted({v for v in values if isinstance(v, float)})]):
        known[value] = known[low] if value - low <= error else _simplest(value, error + 2 * math.ulp(value))
    return np.array([known[v] if isinstance(v, float) else v for v in values], dtype=object).reshape(table.shape)


def _simplest(value: float, error: float) -> Fraction:
    if abs(value) <= error:
        return Fraction(0)
    if abs(float(short := f"{value:.12g}") - value) <= error:
        return Fraction(short)
    ratio = Fraction(value).limit_denominator(100_000)
    plausible = ratio.denominator**2 * error < 1e-4
    return ratio if plausible and abs(ratio - value) <= error else Fraction(repr(value))
