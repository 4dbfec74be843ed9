"""The errors and warnings that Equilibria raises, and help in wording them."""

import contextlib
import contextvars
import difflib
import warnings
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

_SHOWN = 6  # Values of a long list that a message gives.
_MOST_NAMES = 20  # In one sentence.
_MOST_ASSIGNMENTS = 30  # A longer profile is cut like a long list.
_ALIKE = 0.7  # The likeness of spelling from which a name is offered for a wrong one.


class EquilibriaError(Exception):
    """The base of every error that Equilibria raises on purpose.

    Examples:
        >>> try:
        ...     eq.Grid(0, 1, step=0)
        ... except eq.EquilibriaError as error:
        ...     print(error)
        Grid's step (0) must be above 0.
    """


class InputError(EquilibriaError, ValueError):
    """A game, parameter, option or file cannot be used. The message names the cause.

    It is also a `ValueError`. Raise it in your own model for a combination of parameters that makes no sense.

    Examples:
        >>> eq.load("newsvendor", salvage=40)
        Traceback (most recent call last):
        equilibria.errors.InputError: salvage (40) must be below cost (35), or unsold stock would make a profit.
    """


class PayoffError(InputError):
    """A payoff function raised, returned NaN or left out a player. The message names the profile.

    Examples:
        >>> game = eq.Game(lambda x, y: {"a": x * y}, {"a": {"x": eq.Grid(0, 1)}, "b": {"y": eq.Grid(0, 1)}})
        >>> eq.solve(game)
        Traceback (most recent call last):
        equilibria.errors.PayoffError: ...
    """


class NotUniqueError(EquilibriaError, ValueError):
    """`Result.unique()` was asked of a result that does not hold exactly one equilibrium.

    Examples:
        >>> eq.solve(eq.load("price-duopoly")).unique()
        Traceback (most recent call last):
        equilibria.errors.NotUniqueError: Expected one equilibrium of price-duopoly, but found 2.
    """


class _OutOfMemory(EquilibriaError, MemoryError):
    pass


@contextlib.contextmanager
def enough_memory() -> Iterator[None]:
    """Turn running out of memory into an error that says what to do."""
    try:
        yield
    except MemoryError:
        raise _OutOfMemory(
            "There is not enough memory. Use a coarser grid or a smaller game, or fewer draws in the payoff function."
        ) from None


class EquilibriaWarning(UserWarning):
    """The input is valid, but may not mean what was intended.

    Examples:
        >>> import warnings
        >>> with warnings.catch_warnings(action="error", category=eq.EquilibriaWarning):
        ...     nv.normal(10, 10)
        Traceback (most recent call last):
        equilibria.errors.EquilibriaWarning: normal(10,10) is below zero 15.9% of the time, and is not truncated...
    """


_is_quiet = contextvars.ContextVar("is_quiet", default=False)


def warn(message: str) -> None:
    if not _is_quiet.get():
        warnings.warn(message, EquilibriaWarning, stacklevel=3)


@contextlib.contextmanager
def quietly() -> Iterator[None]:
    """Without our own warnings, for values that the user never gave. Unlike a filter, it leaves other threads alone."""
    token = _is_quiet.set(True)
    try:
        yield
    finally:
        _is_quiet.reset(token)


def listing(names: Iterable[Any], last: str = "and") -> str:
    """Join names as prose ("a, b and c"), cutting a long list short."""
    words = [str(name) for name in names]
    if len(words) > _MOST_NAMES:
        kept = words[: _MOST_NAMES - 1]
        words = [*kept, f"{len(words) - len(kept):,} more"]
    return f"{', '.join(words[:-1])} {last} {words[-1]}" if len(words) > 1 else "".join(words)


def plural(noun: str, count: int) -> str:
    return noun if count == 1 else f"{noun}s"


def suggestion(name: object, known: Iterable[Any]) -> str:
    """A sentence that offers the known names nearest to a wrong one, or else all of them."""
    options = [str(option) for option in known]
    if not options:
        return "There are none."

    def bare(text: object) -> str:
        return "".join(letter for letter in str(text).lower() if letter.isalnum())

    wanted = bare(name)
    near = [option for option in options if len(wanted) > 2 and wanted in bare(option)]
    if not near:
        lowered = {option.lower(): option for option in options}
        near = [lowered[each] for each in difflib.get_close_matches(str(name).lower(), lowered, n=2, cutoff=_ALIKE)]
    return f"Did you mean {listing(near, 'or')}?" if near else f"Choose from {listing(options, 'or')}."


def assignments(values: Mapping[str, Any]) -> str:
    """Write a profile or a parameter set as "q1=30, q2=25"."""
    shown = [f"{name}={_written(value)}" for name, value in values.items()]
    return ", ".join(shown if len(shown) <= _MOST_ASSIGNMENTS else [*shown[:_SHOWN], "..."])


def _written(value: Any) -> str:
    if isinstance(value, list):
        most = 1 if value and isinstance(value[0], list) and len(value) * len(value[0]) > _SHOWN else _SHOWN
        rest = ", ..." if len(value) > most else ""
        return f"[{', '.join(map(_written, value[:most]))}{rest}]"
    return f"{value:.12g}" if isinstance(value, float) else f"{value}"


def cause(error: BaseException) -> str:
    """An error in words, with its type unless it is one of ours."""
    return str(error) if isinstance(error, EquilibriaError) else f"{type(error).__name__}: {error}"
