"""A game as it travels to a worker: the user's source files, which the worker imports as this process did.

The values that the game names in those modules go too, so that random draws and settings changed since the import
are the same everywhere. Code that no file holds as it is now, such as a notebook's, goes by value with cloudpickle.
"""

import contextlib
import functools
import importlib
import inspect
import io
import itertools
import os
import pickle
import sys
import tempfile
import traceback
import types
import uuid
from collections.abc import Iterator
from dataclasses import dataclass
from enum import Enum
from pathlib import Path
from typing import Any

import cloudpickle

from equilibria.usercode.fingerprint import Closure
from equilibria.usercode.functions import codes_in, enclosed_values
from equilibria.usercode.neighbours import Folder, folder_of, forget
from equilibria.usercode.ownership import is_users_folder
from equilibria.usercode.sources import is_users, own_name, search_path
from equilibria.usercode.watch import files_read

_PROCESS = uuid.uuid4().hex
_SMALL = 100_000  # Bytes.
_STATE = ("__defaults__", "__kwdefaults__", "__dict__")  # Of a function.
_CACHED = type(functools.cache(print))


@dataclass(frozen=True)
class Parcel:
    sender: tuple[str, int]
    files: dict[str, bytes]  # By absolute path.
    working_folder: str
    search_path: tuple[list[str], list[str]]  # The folders ahead of the libraries, and those behind.
    folders: dict[str, str]  # The games loaded by file name: each one's package, and where it lies.
    names: set[str]  # Top-level modules, which replace any that the worker has.
    modules: list[str]
    values: bytes
    spares: list[bytes]  # Values that the game's code does not name, each by itself.
    content: bytes

    def opened(self, stack: contextlib.ExitStack) -> Any:
        """The content, once its modules are loaded. Closing the stack removes what they needed."""
        if self.sender != (_PROCESS, os.getpid()) and self.files:
            self._load(stack)
        return pickle.loads(self.content)

    def _load(self, stack: contextlib.ExitStack) -> None:
        at_hand = os.path.isdir(self.working_folder) and all(
            os.path.isfile(name) and Path(name).read_bytes() == data for name, data in self.files.items()
        )
        root = None if at_hand else Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="equilibria-")))

        def here(name: str) -> Path:
            return root / name.replace("\\", "/").replace(":", "").lstrip("/") if root else Path(name)

        if root:
            here(self.working_folder).mkdir(parents=True, exist_ok=True)
            for name, data in self.files.items():
                here(name).parent.mkdir(parents=True, exist_ok=True)
                here(name).write_bytes(data)
        stack.callback(sys.path.__setitem__, slice(None), list(sys.path))
        stack.callback(_forget_users, set(sys.modules))
        before, after = ([str(here(entry)) for entry in entries] for entries in self.search_path)
        libraries = [entry for entry in sys.path if not is_users_folder(entry)]
        sys.path[:] = dict.fromkeys([*before, *libraries, *after, *sys.path])
        for name in self.names:
            forget(name)
        importlib.invalidate_caches()
        for package, path in self.folders.items():
            Folder(here(path), package)
        with contextlib.chdir(here(self.working_folder)):
            for name in self.modules:
                importlib.import_module(name)
        for spare in self.spares:
            with contextlib.suppress(Exception):  # Some objects can be pickled, but not unpickled.
                setattr(*pickle.loads(spare))
        for owner, name, value in pickle.loads(self.values):
            setattr(owner, name, value)


def _forget_users(kept: set[str]) -> None:
    for name in sys.modules.keys() - kept:
        if is_users(sys.modules[name]):
            del sys.modules[name]


def _loaded(closure: Closure) -> set[types.ModuleType]:
    """The game's modules that have run here, those that it imports late included."""
    files = set(map(str, closure.sources.files))
    packages = {folder.package for folder in map(folder_of, closure.modules) if folder}
    late = (module for module in list(sys.modules.values()) if getattr(module, "__dict__", {}).get("__file__") in files)
    ours = (module for module in late if not (folder := folder_of(module.__name__)) or folder.package in packages)
    return {*closure.modules.values(), *(module for module in ours if module.__name__ != "__main__")}


class Packer:
    def __init__(self, closure: Closure) -> None:
        self._closure = closure
        # Those that a game shares with the user's program come first, so that they are shared on a worker too.
        modules = sorted(_loaded(closure), key=lambda module: (folder_of(module.__name__) is not None, module.__name__))
        self._by_source = [module for module in modules if self._is_as_its_file(module)]
        self._by_value = [module for module in modules if module not in self._by_source]

    def _is_as_its_file(self, module: types.ModuleType) -> bool:
        """Whether importing it elsewhere gives the code that runs here, and does not start this sweep again."""
        file, (name, beside) = Path(str(module.__file__)), own_name(module.__name__)
        parts = (f"{name}.__init__" if file.stem == "__init__" else name).split(".")
        roots = [beside] if beside else map(Path, search_path())
        found = any(root.joinpath(*parts).with_suffix(".py") == file for root in roots)
        frames = (frame for frame, _ in traceback.walk_stack(None) if frame.f_code.co_name == "<module>")
        running = any(frame.f_locals is vars(module) for frame in frames)
        if running or not found or file not in self._closure.sources.files:
            return False
        try:
            codes = set(codes_in(compile(self._closure.sources.files[file], file, "exec", dont_inherit=True)))
        except (SyntaxError, ValueError):
            return False
        return all(f.__code__ in codes for f in self._closure.functions if f.__code__.co_filename == str(file))

    def pickled(self, value: Any) -> bytes:
        registered = cloudpickle.list_registry_pickle_by_value()
        with contextlib.ExitStack() as stack, io.BytesIO() as stream:
            for module in self._by_value:
                if module.__name__ not in registered:
                    cloudpickle.register_pickle_by_value(module)
                    stack.callback(cloudpickle.unregister_pickle_by_value, module)
            _Pickler(stream, self._by_source).dump(value)
            return stream.getvalue()

    def parcel(self, content: Any, data: dict[str, bytes]) -> Parcel:
        """`data` are other files to take along."""
        sources = self._closure.sources
        files = {os.path.abspath(name): each for name, each in data.items()}
        files |= {os.path.abspath(file): source for file, source in sources.files.items()}
        folders = filter(None, map(folder_of, self._closure.modules))
        used = [entry for entry in search_path() if any(name.startswith(entry) for name in files)]
        ahead = set(used).intersection(map(os.path.abspath, itertools.takewhile(is_users_folder, sys.path)))
        values = list(self._values())
        return Parcel(
            (_PROCESS, os.getpid()),
            files,
            os.getcwd(),
            (used[: len(ahead)], used[len(ahead) :]),
            {folder.package: str(folder.path) for folder in folders},
            sources.names,
            [module.__name__ for module in self._by_source],
            self.pickled([own for own in values if self._is_needed(own[1])]),
            [self.pickled(own) for own in values if not self._is_needed(own[1])],
            self.pickled(content),
        )

    def _is_needed(self, name: str) -> bool:
        return name in self._closure.names or name.startswith("__")

    def _values(self) -> Iterator[tuple[Any, str, Any]]:
        """What to set on the worker's modules, classes and functions."""
        sent = {module.__name__ for module in self._by_source}
        classes = [kind for kind in self._closure.classes if kind.__module__ in sent and not issubclass(kind, Enum)]
        for owner in [*self._by_source, *classes]:
            for name, value in list(vars(owner).items()):
                named = name in self._closure.names
                is_data = named and not hasattr(value, "__get__") if isinstance(owner, type) else True
                # What the code does not name, it may still reach with getattr, but bulky leftovers stay here.
                if is_data and name[:2] != "__" and not inspect.ismodule(value) and self._fits(value, large=named):
                    yield owner, name, value
        for function, name in itertools.product(self._closure.functions, _STATE):
            if function.__module__ in sent and (value := getattr(function, name)) and self._fits((function, value)):
                yield function, name, value

    def _fits(self, value: Any, *, large: bool = True) -> bool:
        """A lock or a connection does not. The worker keeps the one that its own import made."""
        try:
            return len(self.pickled(value)) < _SMALL or large
        except Exception:
            return False

    def read_on_import(self) -> list[str]:
        """The files that the modules read as they load, found by running each once more."""
        with files_read() as names, contextlib.redirect_stdout(io.StringIO()):
            for module in self._by_source:
                space = {name: value for name, value in vars(module).items() if name.startswith("__")}
                with contextlib.suppress(Exception):  # A worker will fail in the same way, and say so.
                    exec(self._closure.sources.files[Path(str(module.__file__))], space)
        return list(names)


class _Pickler(cloudpickle.Pickler):
    def __init__(self, stream: io.BytesIO, by_source: list[types.ModuleType]) -> None:
        super().__init__(stream, pickle.HIGHEST_PROTOCOL)
        self._homes = {id(vars(module)): module for module in by_source}

    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, _CACHED) and is_users(sys.modules.get(value.__module__)):
            return _cached, (value.__wrapped__, value.cache_parameters())
        reduced = super().reducer_override(value)
        if reduced is NotImplemented or not isinstance(value, types.FunctionType):
            return reduced
        if home := self._homes.get(id(value.__globals__)):
            # A lambda or a decorated function has no name to be found by, but can still use its module's globals.
            attributes = {name: getattr(value, name) for name in (*functools.WRAPPER_ASSIGNMENTS, *_STATE)}
            return _function, (home, value.__code__), (enclosed_values(value), attributes), None, None, _fill
        return reduced


def _cached(function: Any, parameters: dict[str, Any]) -> Any:
    return functools.lru_cache(**parameters)(function)


def _function(home: types.ModuleType, code: types.CodeType) -> types.FunctionType:
    return types.FunctionType(code, vars(home), closure=tuple(types.CellType() for _ in code.co_freevars))


def _fill(function: Any, state: tuple[dict[int, Any], dict[str, Any]]) -> None:
    cells, attributes = state
    for position, value in cells.items():
        function.__closure__[position].cell_contents = value
    for name, value in attributes.items():
        setattr(function, name, value)
