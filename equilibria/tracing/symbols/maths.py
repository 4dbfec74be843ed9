"""Lets the `math` module's functions take stand-ins while a model is traced. On numbers they stay as they are."""

import contextlib
import math
import threading
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from scipy import special

from equilibria.tracing.standin import is_valued

_COUNTERPARTS: dict[Any, Callable[..., Any]] = {
    math.sqrt: np.sqrt,
    math.exp: np.exp,
    math.expm1: np.expm1,
    math.log: lambda x, *base: np.log(x) / np.log(*base) if base else np.log(x),
    math.log1p: np.log1p,
    math.log2: np.log2,
    math.log10: np.log10,
    math.pow: np.power,
    math.hypot: np.hypot,
    math.fabs: np.fabs,
    math.erf: special.erf,
    math.erfc: special.erfc,
    math.sin: np.sin,
    math.cos: np.cos,
    math.atan: np.arctan,
    math.tanh: np.tanh,
}
_lock = threading.RLock()


def _either(function: Callable[..., Any]) -> Callable[..., Any]:
    return lambda *arguments: (_COUNTERPARTS[function] if is_valued(arguments) else function)(*arguments)


@contextlib.contextmanager
def following_math(*functions: Any) -> Iterator[None]:
    """In the module itself, and where the modules of these functions have imported its names."""
    with _lock:
        scopes = [vars(math), *(getattr(function, "__globals__", {}) for function in functions)]
        found = [
            (scope, name, value)
            for scope in scopes
            for name, value in scope.items()
            if type(value) is type(math.exp) and value in _COUNTERPARTS
        ]
        try:
            for scope, name, value in found:
                scope[name] = _either(value)
            yield
        finally:
            for scope, name, value in found:
                scope[name] = value
