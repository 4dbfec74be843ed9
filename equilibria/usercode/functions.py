"""The parts of a Python function."""

import contextlib
import types
from collections.abc import Iterator
from typing import Any


def codes_in(code: types.CodeType) -> Iterator[types.CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from codes_in(constant)


def enclosed_values(function: types.FunctionType) -> dict[int, Any]:
    """By their position in its closure."""
    values = {}
    for position, cell in enumerate(function.__closure__ or ()):
        with contextlib.suppress(ValueError):  # It is not yet set.
            values[position] = cell.cell_contents
    return values


def named_by(function: Any) -> Iterator[Any]:
    """The globals, defaults and enclosed values that a function uses."""
    if isinstance(function, types.FunctionType):
        yield from (function.__globals__.get(name) for name in function.__code__.co_names)
        yield from (*(function.__defaults__ or ()), *enclosed_values(function).values())
