"""Demand written as text, such as `normal(100, 20)`. The text is parsed, never run as code."""

import inspect
import re
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

from equilibria.errors import InputError, listing, suggestion
from equilibria.game.spaces import finite_number
from equilibria.newsvendor import families
from equilibria.newsvendor.distributions.demand import Demand
from equilibria.newsvendor.from_scipy import from_scipy, is_scipy
from equilibria.newsvendor.history import history

FAMILIES: dict[str, Callable[..., Demand]] = {
    family.__name__: family
    for family in (
        families.normal,
        families.uniform,
        families.exponential,
        families.gamma,
        families.lognormal,
        families.poisson,
        families.negative_binomial,
        families.discrete,
        history,
        families.moments,
    )
}
_Made = TypeVar("_Made")
_CALL = re.compile(r"([A-Za-z_-]+)\s*\((.*)\)", re.DOTALL)
_ARGUMENT = re.compile(r"""\s*(?:(\w+)\s*=\s*)?(?:"([^"]*)"\s*|'([^']*)'\s*|([^,]*)),""")


def as_demand(value: Any) -> Demand:
    """Convert a value to a `Demand`.

    Args:
        value: Text as on the command line, a scipy.stats distribution, an array of past sales, or a `Demand`.

    Returns:
        The `Demand`.

    Raises:
        InputError: The value is none of these. A single number is refused.

    Examples:
        >>> print(nv.as_demand("gamma(100, 30)").sd, nv.as_demand([8, 10, 15]).mean)
        30.0 11.0
    """
    if isinstance(value, Demand):
        return value
    if isinstance(value, str):
        return _parse(value.strip())
    if is_scipy(value):
        return from_scipy(value)
    if isinstance(value, list | tuple) or np.ndim(value):
        return history(value)
    raise InputError(f"{value!r:.60} is not a demand. Write one as normal(100,20), or normal(100,0) if it is certain.")


def _parse(text: str) -> Demand:
    if not (call := _CALL.fullmatch(text)):
        raise InputError(
            f'"{text:.60}" is not a demand. Write one as normal(100,20); the kinds are {listing(FAMILIES)}.'
        )
    name = call[1].lower().replace("-", "_")
    if name not in FAMILIES:
        raise InputError(f'There is no demand "{call[1]:.60}". {suggestion(name[:60], FAMILIES)}')
    if name == "discrete":
        return families.discrete(_chances(call[2]))
    return called(FAMILIES[name], name, call[2])


def called(function: Callable[..., _Made], name: str, arguments: str) -> _Made:
    """Call a function with arguments written as text, which it gets as text. Only `where` may be repeated."""
    text = f"{name}({arguments})"
    positional: list[str] = []
    named: dict[str, Any] = {}
    for argument in _ARGUMENT.finditer(arguments + "," if arguments.strip() else ""):
        value = argument[2] or argument[3] or (argument[4] or "").strip()
        if argument[1] is None:
            positional.append(value)
        elif argument[1] == "where":
            named.setdefault("where", []).append(value)
        elif named.setdefault(argument[1], value) is not value:
            raise InputError(f'"{text:.60}" gives {argument[1]} twice.')
    signature = inspect.signature(function)
    try:
        signature.bind(*positional, **named)
    except TypeError:
        shown = (f"{p.name}=" if p.kind is p.KEYWORD_ONLY else p.name for p in signature.parameters.values())
        raise InputError(f'"{text:.60}" does not fit {name}({", ".join(shown)}).') from None
    return function(*positional, **named)


def _chances(text: str) -> dict[float, float]:
    chances = {}
    for pair in filter(str.strip, text.strip().removeprefix("{").removesuffix("}").split(",")):
        level, colon, chance = pair.partition(":")
        if not colon:
            raise InputError(f'"{pair.strip():.60}" is not value:probability, as in discrete(1:0.25, 2:0.75).')
        value = finite_number(level.strip(), "A value of discrete demand")
        if value in chances:
            raise InputError(f"discrete demand lists the value {value:g} twice.")
        top, slash, bottom = chance.partition("/")
        divisor = finite_number(bottom, "A probability's divisor") if slash else 1
        if not divisor:
            raise InputError(f'The probability "{chance.strip()}" divides by zero.')
        chances[value] = finite_number(top.strip(), "A probability of discrete demand") / divisor
    return chances
