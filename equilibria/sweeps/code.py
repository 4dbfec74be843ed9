"""The user's own code and data behind a game: a fingerprint of it, and a pickle that takes it along."""

import hashlib
import inspect
import pickle
import sys
import types
from collections.abc import Iterator, Mapping
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import numpy as np

from equilibria.sweeps.watch import is_users_file


def _is_users(module: types.ModuleType | None) -> bool:
    if module is None or module.__name__ == "__main__":
        return True
    file = getattr(module, "__file__", None) or ""
    return file.endswith(".py") and is_users_file(file) and module.__name__.partition(".")[0] != "equilibria_games"


class Closure:
    """Everything that some objects lead to, down to the edge of the installed libraries."""

    def __init__(self, function: Any, *data: Any) -> None:
        self.modules: dict[str, types.ModuleType] = {}
        self._hash, self._seen = hashlib.sha256(), dict[int, Any]()
        home = sys.modules.get(str(getattr(function, "__module__", "")).partition(".")[0])
        if not _is_users(home) and (file := getattr(home, "__file__", None)):
            files = sorted(Path(file).parent.rglob("*.py")) if hasattr(home, "__path__") else [Path(file)]
            self._add([each.read_bytes() for each in files])
        self._add([function, *data])

    @property
    def fingerprint(self) -> str:
        return self._hash.hexdigest()

    def pickled(self, value: Any) -> bytes:
        import cloudpickle

        mine = self.modules.keys() - cloudpickle.list_registry_pickle_by_value()
        for name in mine:
            cloudpickle.register_pickle_by_value(self.modules[name])
        try:
            return bytes(cloudpickle.dumps(value, pickle.HIGHEST_PROTOCOL))
        finally:
            for name in mine:
                cloudpickle.unregister_pickle_by_value(self.modules[name])

    def _add(self, root: Any) -> None:
        pending = [root]
        while pending:
            value = pending.pop()
            if value is None or isinstance(value, str | bytes | int | float | complex | np.generic | range | Path):
                self._hash.update(value if isinstance(value, bytes) else ascii(value).encode() + b";")
            elif isinstance(value, list | tuple) and all(isinstance(item, str | int | float | None) for item in value):
                self._hash.update(ascii(list(value)).encode())
            elif id(value) not in self._seen:
                self._seen[id(value)] = value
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
        elif isinstance(value, types.FunctionType | type):
            yield from self._definition(value)
        elif isinstance(value, types.MethodType):
            yield from (value.__func__, value.__self__)
        elif isinstance(value, staticmethod | classmethod | property):
            yield value.fget if isinstance(value, property) else value.__func__
        elif isinstance(value, partial):
            yield from (value.func, value.args, value.keywords)
        elif hasattr(value, "to_numpy"):
            yield from (value.to_numpy(), [axis.to_numpy() for axis in getattr(value, "axes", ())])
        elif hasattr(value, "__dict__"):
            cached = {name for name in vars(value) if isinstance(getattr(type(value), name, None), cached_property)}
            yield from (type(value), {name: part for name, part in vars(value).items() if name not in cached})
        elif " at 0x" not in (text := repr(value)):
            yield text

    def _module(self, module: types.ModuleType) -> Iterator[Any]:
        # The main script holds the call to `sweep` too, and adding resume=True there must not count as a change.
        if not _is_users(module) or module.__name__ == "__main__":
            yield module.__name__
            return
        self.modules[module.__name__] = module
        file = Path(module.__file__ or "")
        yield file.read_bytes() if file.is_file() else b""
        yield [value for value in vars(module).values() if isinstance(value, types.ModuleType)]

    def _definition(self, value: Any) -> Iterator[Any]:
        module = sys.modules.get(value.__module__)
        yield value.__qualname__
        if isinstance(value, type):
            if _is_users(module):
                yield from (
                    module,
                    [part for name, part in vars(value).items() if name[:2] != "__" or inspect.isfunction(part)],
                )
            return
        yield [cell.cell_contents for cell in value.__closure__ or () if "empty" not in repr(cell)]
        if _is_users(module):
            codes = list(_codes(value.__code__))
            yield from (module, value.__defaults__, value.__kwdefaults__)
            yield [(code.co_code, code.co_names, [c for c in code.co_consts if c not in codes]) for code in codes]
            names = dict.fromkeys(name for code in codes for name in code.co_names)
            spaces = [value.__globals__]
            spaces += [vars(m) for name in names if inspect.ismodule(m := value.__globals__.get(name)) and _is_users(m)]
            yield [space[name] for space in spaces for name in names if name in space and not name.startswith("__")]


def _codes(code: types.CodeType) -> Iterator[types.CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from _codes(constant)
