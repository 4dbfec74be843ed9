"""The user's files that a game reads while it runs, which neither its source nor its parameters give away."""

import contextlib
import functools
import importlib.util
import os
import sys
import sysconfig
import tempfile
from collections.abc import Iterator, Mapping
from contextvars import ContextVar
from pathlib import Path
from typing import Any

_opened: ContextVar[dict[str, bool]] = ContextVar("opened")
_ENGINE = str(Path(__file__).parents[1]) + os.sep


def is_users_file(file: str) -> bool:
    """Whether another machine with the same packages installed could lack it."""
    shared = (sysconfig.get_path("stdlib"), "/proc/", "/sys/", "/dev/", "/etc/", "/usr/share/", _ENGINE)
    return "-packages" not in file and not file.startswith(shared)


def _audit(event: str, arguments: tuple[Any, ...]) -> None:
    if event == "open" and (opened := _opened.get(None)) is not None and isinstance(arguments[0], str | Path):
        name = os.fspath(arguments[0])
        opened[name] = opened.get(name, True) and not arguments[2] & (os.O_WRONLY | os.O_RDWR)


_listen = functools.cache(lambda: sys.addaudithook(_audit))


@contextlib.contextmanager
def files_read() -> Iterator[list[str]]:
    """A list that, after the block, names the files that it read and did not write."""
    _listen()
    names: list[str] = []
    token = _opened.set(opened := dict[str, bool]())
    try:
        yield names
    finally:
        _opened.reset(token)
        for name, only_read in opened.items():
            if name.endswith(".pyc"):
                with contextlib.suppress(ValueError):
                    name = importlib.util.source_from_cache(name)
            if only_read and is_users_file(name) and os.path.isfile(name):
                names.append(name)


def offer_modules(files: Mapping[str, bytes]) -> None:
    """On a worker: let the Python files among these be imported."""
    if sources := {Path(name).name: data for name, data in files.items() if name.endswith(".py")}:
        _folders.append(folder := tempfile.TemporaryDirectory(prefix="equilibria-"))
        for name, data in sources.items():
            Path(folder.name, name).write_bytes(data)
        sys.path.insert(0, folder.name)
        for name in sources:  # An earlier sweep may have sent another version.
            sys.modules.pop(name.removesuffix(".py"), None)


_folders: list[tempfile.TemporaryDirectory[str]] = []  # Each is removed when the worker ends.
