"""Python files that import their neighbours, though another folder's have the same names.

A folder's modules live in a package of their own, and their `import` statements look there first.
"""

import builtins
import hashlib
import importlib
import importlib.util
import itertools
import os
import pkgutil
import sys
import types
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from pathlib import Path
from typing import Any

from equilibria.usercode.ownership import is_library, is_users_folder

_PREFIX = "_equilibria_folder_"


class Folder:
    """`package` names the same folder's package in another process, where it may lie elsewhere."""

    def __init__(self, path: Path, package: str | None = None) -> None:
        self.path = path
        self.package = package or _PREFIX + hashlib.sha256(os.fsencode(path)).hexdigest()[:12]
        self.sources: dict[Path, bytes] = {}  # As they were run.
        self._builtins = vars(builtins) | {"__import__": self._import}
        forget(self.package)
        sys.modules[self.package] = importlib.util.module_from_spec(ModuleSpec(self.package, None, is_package=True))
        sys.modules[self.package].__path__.append(str(path))
        _folders[self.package] = self
        importlib.invalidate_caches()
        if _Finder not in sys.meta_path:
            sys.meta_path.insert(0, _Finder)
        self._come_first()

    def _come_first(self) -> None:
        """importlib.import_module and pickle use no import statement. They find the folder that was run last."""
        if str(self.path) not in sys.path:
            sys.path.append(str(self.path))
            _appended.append(str(self.path))
        for entry in _appended:
            if entry != str(self.path) and entry in sys.path:
                sys.path.remove(entry)
                sys.path.append(entry)
        for module in pkgutil.iter_modules([str(self.path)]):
            file = Path(getattr(sys.modules.get(module.name), "__file__", None) or "")
            home = file.parent.parent if file.stem == "__init__" else file.parent
            if home != self.path and str(home) in _appended:
                for name in [name for name in sys.modules if name.partition(".")[0] == module.name]:
                    del sys.modules[name]

    def run(self, file: Path, source: bytes) -> types.ModuleType:
        """Run one of its files afresh."""
        self._come_first()
        module = types.ModuleType(f"{self.package}.{file.stem}")
        module.__file__, module.__package__ = str(file), self.package
        sys.modules[module.__name__] = module
        self.execute(module, source)
        return module

    def execute(self, module: types.ModuleType, source: bytes) -> None:
        self.sources[Path(str(module.__file__))] = source
        vars(module)["__builtins__"] = self._builtins
        exec(compile(source, str(module.__file__), "exec", dont_inherit=True), vars(module))

    def _import(self, name: str, globals: Any = None, locals: Any = None, fromlist: Any = (), level: int = 0) -> Any:
        top = name.partition(".")[0]
        if level or not self._holds(top):
            return builtins.__import__(name, globals, locals, fromlist, level)
        module = builtins.__import__(f"{self.package}.{name}", globals, locals, fromlist)
        sys.modules.setdefault(top, neighbour := sys.modules[f"{self.package}.{top}"])
        return module if fromlist else neighbour

    def _holds(self, name: str) -> bool:
        """Whether the name means a neighbour that is ours to load. A library comes first."""
        if f"{self.package}.{name}" in sys.modules:
            return not is_library(name)
        own = PathFinder.find_spec(name, [str(self.path)])
        if own is None or is_library(name) or PathFinder.find_spec(name, ahead_of(self.path)):
            return False
        if own.origin is None:  # A plain folder yields to a real module.
            return getattr(PathFinder.find_spec(name), "origin", None) is None
        loaded = sys.modules.get(name)
        # If the user's program has imported this very file, they share it.
        return not (
            loaded
            and loaded.__name__ == name
            and Path(getattr(loaded, "__file__", None) or "").resolve() == Path(own.origin)
        )


_folders: dict[str, Folder] = {}
_appended: list[str] = []  # The entries of sys.path that are ours.


def folder_at(path: Path) -> Folder:
    """Its modules are loaded once, and again after any of them is edited."""
    for folder in _folders.values():
        if folder.path == path and all(
            file.is_file() and file.read_bytes() == old for file, old in folder.sources.items()
        ):
            return folder
    return Folder(path)


def ahead_of(folder: Path) -> list[str]:
    """The entries that a game or its user has put before this folder on sys.path, and that hold no game."""
    others = {folder, *folder.parents, *(each.path for each in _folders.values())}
    entries = itertools.takewhile(is_users_folder, sys.path)
    return [entry for entry in entries if Path(entry).resolve() not in others]


def folder_of(module: str) -> Folder | None:
    return _folders.get(module.partition(".")[0])


def forget(package: str) -> None:
    """So that the next import of this module, or of any below it, runs its file."""
    for name, module in list(sys.modules.items()):
        own = getattr(module, "__dict__", {}).get("__name__", name)
        if package in (name.partition(".")[0], str(own).partition(".")[0]):
            del sys.modules[name]


class _Finder:
    @staticmethod
    def find_spec(name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        spec = PathFinder.find_spec(name, path) if path and folder_of(name) else None
        if spec and isinstance(spec.loader, SourceFileLoader):
            spec.loader = _Loader(name, spec.loader.path)
        return spec


class _Loader(SourceFileLoader):
    def exec_module(self, module: types.ModuleType) -> None:
        _folders[self.name.partition(".")[0]].execute(module, self.get_data(self.path))
