"""Payoffs given as arrays: as floats for speed, and as the numbers that were written for exact work."""

import itertools
import math
from collections.abc import Iterable, Mapping, Sequence
from decimal import Decimal
from fractions import Fraction
from numbers import Real
from typing import Any

import numpy as np

from equilibria.errors import InputError
from equilibria.files.numerals import exact
from equilibria.game.spaces import Choices

MAX_PLAYERS = 30
_WHOLE_FLOATS = 2**53  # Beyond this, floats skip whole numbers.
_MOST_DENOMINATOR = 100_000
_BY_CHANCE = 1e-5  # About how likely a ratio may be to lie within the error of a float that it does not stand for.


class Lookup:
    """The payoff function of a game given as arrays. Each player has one decision, named after the player."""

    def __init__(
        self,
        arrays: Sequence[Any],
        players: Sequence[str] | None,
        strategies: Sequence[Sequence[Any]] | None,
        objective: str,
    ) -> None:
        self.given = [_array(payoffs, number) for number, payoffs in enumerate(arrays, 1)]
        if len(self.given) == 1 and self.given[0].ndim == 2:
            self.given.append(-self.given[0])
        count, shapes = len(self.given), [payoffs.shape for payoffs in self.given]
        if not 0 < count <= MAX_PLAYERS or len(set(shapes)) > 1 or len(shapes[0]) != count or 0 in shapes[0]:
            raise InputError(
                f"Give one table for each player (at most {MAX_PLAYERS}), all of one shape, with an axis for each "
                f"player and no empty axis. These have the shapes {shapes!r:.200}."
            )
        names = [f"player{number + 1}" for number in range(count)] if players is None else _listed(players)
        if isinstance(players, str) or len(set(map(str, names))) != count or len(names) != count:
            raise InputError(f"players must be {count} different names, not {players!r}.")
        labels = [range(size) for size in shapes[0]] if strategies is None else _listed(strategies)
        self.spaces = dict(zip(names, map(Choices, labels), strict=False))
        if len(labels) != count or tuple(space.size for space in self.spaces.values()) != shapes[0]:
            raise InputError(f"strategies must hold a list of labels for each player, of the lengths {shapes[0]}.")
        self.arrays = [_floats(payoffs, name, objective) for payoffs, name in zip(self.given, names, strict=True)]

    def __call__(self, /, *labels: Any, **named: Any) -> Mapping[str, Any]:
        named |= dict(zip(self.spaces, labels, strict=False))
        cell = tuple(np.vectorize(space.options.index)(named[name]) for name, space in self.spaces.items())
        return {name: payoffs[cell] for name, payoffs in zip(self.spaces, self.arrays, strict=True)}


def _listed(given: Any) -> list[Any]:
    return list(given) if isinstance(given, Iterable) else []


def _array(payoffs: Any, number: int) -> np.ndarray:
    try:
        array = np.array(payoffs)
        # NumPy would round a huge integer among floats, and turn numbers among text into text.
        if not isinstance(payoffs, np.ndarray) and (
            array.dtype.kind not in "biuf" or (abs(array) > _WHOLE_FLOATS).any()
        ):
            array = np.array(payoffs, dtype=object)
    except ValueError:
        raise InputError(f"The rows of table {number} differ in length.") from None
    if array.dtype.kind in "bu":
        return array.astype(object if array.dtype == np.uint64 else np.int64)
    if array.dtype.kind == "f":
        return array.astype(float, copy=False) if array.dtype.itemsize >= 8 else array.astype(str).astype(float)
    if array.dtype.kind == "i":
        return array.astype(np.int64, copy=False)
    return np.array([_number(value, number) for value in array.flat], dtype=object).reshape(array.shape)


def _number(value: Any, position: int) -> Any:
    value = value.item() if isinstance(value, np.generic) else value
    if isinstance(value, Real):
        return value
    if isinstance(value, str | Decimal) and (number := exact(str(value).strip())) is not None:
        return number
    raise InputError(f"Table {position} holds {value!r:.60}, which is not a number.")


def _floats(payoffs: np.ndarray, player: str, objective: str) -> np.ndarray:
    try:
        floats = payoffs.astype(float, copy=False)
    except OverflowError:
        raise InputError(f"A payoff of {player} is too large for floating point. Scale the table down.") from None
    best = np.unravel_index(floats.argmin() if objective == "cost" else floats.argmax(), floats.shape)
    if np.isnan(floats[best]) or floats[best] == (-np.inf if objective == "cost" else np.inf):
        raise InputError(
            f"The {objective} of {player} at {list(map(int, best))} is {floats[best]}. It must be a number."
        )
    if max(floats.max(where=floats < np.inf, initial=0), -floats.min(where=floats > -np.inf, initial=0)) > 1e300:
        raise InputError(
            f"A payoff of {player} is beyond 1e300. Scale the table down, or forbid a profile with infinity."
        )
    floats.flags.writeable = False
    return floats


def as_written(payoffs: np.ndarray, error: float = 0) -> np.ndarray:
    """The array as exact numbers. A float becomes the short decimal or ratio that it stands for, if there is one.

    `error` is the rounding that the floats may carry beyond their own last digit.
    """
    return _exact(payoffs, error)[0]


def in_proportion(payoffs: np.ndarray, error: float = 0) -> np.ndarray:
    """Exact numbers with the array's preferences. Ties survive a scale such as √2, where no float is short."""
    written, short = _exact(payoffs, error)
    floats = payoffs.astype(float)
    if short or not (span := np.ptp(floats)):
        return written
    scaled, short = _exact((floats - floats.min()) / span, 2 * (error + 2 * math.ulp(np.abs(floats).max())) / span)
    # Beside a huge penalty, scaling would blur ordinary payoffs into one.
    faithful = np.abs(scaled.astype(float) * span + floats.min() - floats) <= 1e-12 * np.abs(floats) + 8 * error
    return scaled if short and faithful.all() else written


def _exact(payoffs: np.ndarray, error: float) -> tuple[np.ndarray, bool]:
    """The numbers, and whether each float had a short form."""
    values, short = payoffs.ravel().tolist(), True
    known: dict[float, Fraction] = {}
    for low, value in itertools.pairwise([-math.inf, *sorted({v for v in values if isinstance(v, float)})]):
        simple = known[low] if value - low <= error else _short_form(value, error + 2 * math.ulp(value))
        known[value] = Fraction(repr(value)) if simple is None else simple
        short &= simple is not None
    numbers = np.array([known[v] if isinstance(v, float) else v for v in values], dtype=object)
    return numbers.reshape(payoffs.shape), short


def _short_form(value: float, error: float) -> Fraction | None:
    """The simplest candidate within the error, where one so simple is unlikely to be there by chance."""
    if abs(value) <= error:
        return Fraction(0)
    ratio = Fraction(value).limit_denominator(_MOST_DENOMINATOR)
    if ratio.denominator**2 * error < _BY_CHANCE and abs(ratio - value) <= error:
        return ratio
    decimal = f"{value:.11g}"
    return Fraction(decimal) if abs(float(decimal) - value) <= error else None
