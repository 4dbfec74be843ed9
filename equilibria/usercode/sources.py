"""The user's Python files behind a game, found from their import statements, wherever those stand."""

import contextlib
import dis
import os
import sys
import types
from importlib.machinery import PathFinder
from pathlib import Path
from typing import Any

from equilibria.usercode.functions import codes_in
from equilibria.usercode.neighbours import ahead_of, folder_of
from equilibria.usercode.ownership import is_library, is_users_file, is_users_folder


def is_users(module: types.ModuleType | None) -> bool:
    if module is None or module.__name__ == "__main__":
        return True
    file = getattr(module, "__file__", None) or ""
    return file.endswith(".py") and is_users_file(file) and not is_library(module.__name__.partition(".")[0])


def search_path() -> list[str]:
    """The folders of the user's own in which Python looks for modules."""
    return list(dict.fromkeys(map(os.path.abspath, filter(is_users_folder, sys.path))))


def own_name(module: str) -> tuple[str, Path | None]:
    """A module's name as import statements give it, and its folder if it was loaded with a game's file."""
    folder = folder_of(module)
    return (module.partition(".")[2], folder.path) if folder else (module, None)


class Sources:
    """`files` holds each one's content, and `names` the top-level names by which they are imported."""

    def __init__(self, functions: list[Any], modules: list[types.ModuleType]) -> None:
        self.files: dict[Path, bytes] = {}
        self.names = set[str]()
        for module in modules:
            name, beside = own_name(module.__name__)
            self._add(Path(str(module.__file__)), beside)
            self._follow(name, beside)
        for function in functions:
            self._scan(function.__code__, own_name(str(function.__module__))[1])

    def _add(self, file: Path, beside: Path | None) -> None:
        if file not in self.files and file.is_file():
            self.files[file] = file.read_bytes()
            with contextlib.suppress(SyntaxError, ValueError):  # If it is ever imported, that will say so.
                self._scan(compile(self.files[file], file, "exec", dont_inherit=True), beside)

    def _scan(self, code: types.CodeType, beside: Path | None) -> None:
        for each in codes_in(code):
            if dis.opmap["IMPORT_NAME"] not in each.co_code[::2]:  # Far quicker than reading the instructions.
                continue
            for instruction in dis.get_instructions(each):
                if instruction.opname == "IMPORT_NAME" and instruction.argval:
                    self._follow(instruction.argval, beside)

    def _follow(self, name: str, beside: Path | None) -> None:
        """A package goes whole, since its own files may import each other in any way."""
        top = name.partition(".")[0]
        path = [*map(os.path.abspath, ahead_of(beside)), str(beside), *search_path()] if beside else search_path()
        if is_library(top) or (spec := PathFinder.find_spec(top, path)) is None:
            return
        self.names.add(top)
        folders = spec.submodule_search_locations
        files = (
            [file for folder in list(folders) for file in sorted(Path(folder).rglob("*.py"))]
            if folders
            else [Path(str(spec.origin))]
        )
        for file in files:
            if file.suffix == ".py" and is_users_file(str(file)):
                self._add(file, beside)
