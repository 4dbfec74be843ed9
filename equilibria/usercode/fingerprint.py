"""What a game's function leads to, and a digest of it, by which a resumed sweep can be told from a different one.

The insides of some libraries' objects stay hidden, such as a spline's knots and a random generator's state.
"""

import functools
import hashlib
import inspect
import sys
import types
from collections.abc import Iterator, Mapping
from importlib import import_module, metadata
from pathlib import Path
from typing import Any

import numpy as np

from equilibria.usercode.functions import codes_in, enclosed_values
from equilibria.usercode.sources import Sources, is_users


def stamps(function: Any) -> dict[str, str]:
    """Of Equilibria, and of the package that a game is installed from."""
    home = str(getattr(function, "__module__", "")).partition(".")[0]
    return {name: stamp(name) for name in ("equilibria", home) if not _holds_users(sys.modules.get(name))}


@functools.cache
def stamp(package: str) -> str:
    """A digest of an installed package's code, after the version if it is ours."""
    module, digest = import_module(package), hashlib.sha256()
    if file := getattr(module, "__file__", None):
        for each in sorted(Path(file).parent.rglob("*.py")) if hasattr(module, "__path__") else [Path(file)]:
            digest.update(each.read_bytes().replace(b"\r\n", b"\n"))
    version = f"{metadata.version(package)}, " if package == "equilibria" else ""
    return f"{version}code {digest.hexdigest()[:12]}"


class Closure:
    """All that a game's function and some data lead to, down to the edge of the installed libraries.

    Attributes:
        modules, functions, classes: The user's own among them.
        names: The globals and attributes that those functions name.
    """

    def __init__(self, function: Any, *data: Any) -> None:
        self.modules: dict[str, types.ModuleType] = {}
        self.functions: list[types.FunctionType] = []
        self.classes: list[type] = []
        self.names = set[str]()
        self._hash, self._seen = hashlib.sha256(), dict[int, Any]()
        self._add([stamps(function), function, *data])
        self.sources = Sources(self.functions, list(self.modules.values()))
        self._add(sorted(self.sources.files.values()))

    @property
    def fingerprint(self) -> str:
        return self._hash.hexdigest()

    def _add(self, root: Any) -> None:
        pending = [root]
        while pending:
            value = pending.pop()
            if value is None or isinstance(value, str | bytes | int | float | complex | np.generic | range | Path):
                self._hash.update(value if isinstance(value, bytes) else ascii(value).encode() + b";")
            elif isinstance(value, list | tuple) and all(isinstance(item, str | int | float | None) for item in value):
                self._hash.update(ascii(list(value)).encode())
            elif id(value) in self._seen:
                self._hash.update(b"@%d;" % self._seen[id(value)][0])
            else:
                self._seen[id(value)] = len(self._seen), value  # Holding it keeps its id from being used again.
                pending += [*(parts := list(self._parts(value))), len(parts), type(value).__qualname__]

    def _parts(self, value: Any) -> Iterator[Any]:
        if isinstance(value, np.ndarray):
            yield from (value.shape, value.tolist() if value.dtype == object else value.tobytes())
        elif isinstance(value, Mapping):
            yield from (part for item in value.items() for part in item)
        elif isinstance(value, list | tuple | set | frozenset):
            yield from value if isinstance(value, list | tuple) else sorted(value, key=repr)
        elif hasattr(type(value), "_identity"):
            yield from value._identity()
        elif isinstance(value, types.ModuleType):
            yield from self._module(value)
        elif isinstance(value, type):
            yield from self._class(value)
        elif isinstance(value, types.FunctionType):
            yield from self._function(value)
        elif isinstance(value, types.MethodType | types.BuiltinMethodType | types.MethodWrapperType):
            yield from (getattr(value, "__func__", None) or value.__name__, value.__self__)
        elif isinstance(value, staticmethod | classmethod | property):
            yield value.fget if isinstance(value, property) else value.__func__
        elif isinstance(value, functools.partial):
            yield from (value.func, value.args, value.keywords)
        elif hasattr(value, "to_numpy"):
            yield from (value.to_numpy(), [axis.to_numpy() for axis in getattr(value, "axes", ())])
        elif "__wrapped__" in getattr(value, "__dict__", ()):
            yield value.__wrapped__
        elif hasattr(value, "__dict__"):
            kind = type(value)
            cached = {name for name in vars(value) if isinstance(getattr(kind, name, None), functools.cached_property)}
            yield from (kind, {name: part for name, part in vars(value).items() if name not in cached})
        elif hasattr(value, "__slots__") and is_users(sys.modules.get(type(value).__module__)):
            yield from (type(value), object.__getstate__(value))
        elif " at 0x" not in (text := repr(value)):
            yield text

    def _module(self, module: types.ModuleType) -> Iterator[Any]:
        # The main script holds the call to `sweep` too, and adding resume=True there must not count as a change.
        if is_users(module) and module.__name__ != "__main__":
            self.modules[module.__name__] = module
        elif not _holds_users(module):
            yield module.__name__

    def _class(self, kind: type) -> Iterator[Any]:
        yield kind.__qualname__
        if is_users(module := sys.modules.get(kind.__module__)):
            self.classes.append(kind)
            yield from (module, kind.__bases__)
            yield [part for name, part in vars(kind).items() if name[:2] != "__" or inspect.isfunction(part)]

    def _function(self, function: types.FunctionType) -> Iterator[Any]:
        yield function.__qualname__
        yield list(enclosed_values(function).values())
        if not is_users(module := sys.modules.get(function.__globals__.get("__name__", ""))):
            return
        self.functions.append(function)
        codes = list(codes_in(function.__code__))
        yield from (module, function.__defaults__, function.__kwdefaults__, vars(function))
        yield [(code.co_code, code.co_names, [c for c in code.co_consts if c not in codes]) for code in codes]
        names = [name for name in dict.fromkeys(n for code in codes for n in code.co_names) if name[:2] != "__"]
        self.names.update(names)
        spaces = [function.__globals__]
        for space in spaces:  # It grows, to follow settings.market.SIZE.
            for value in (space[name] for name in names if name in space):
                if inspect.ismodule(value) and _holds_users(value) and not any(vars(value) is own for own in spaces):
                    spaces.append(vars(value))
                yield value


def _holds_users(module: types.ModuleType | None) -> bool:
    """A plain folder of modules has no file of its own."""
    return is_users(module) or (hasattr(module, "__path__") and not getattr(module, "__file__", None))
