"""The user's files that a game reads while it runs, which neither its source nor its parameters give away."""

import contextlib
import functools
import importlib.util
import os
import sys
from collections.abc import Iterator
from contextvars import ContextVar
from pathlib import Path
from typing import Any

from equilibria.errors import InputError
from equilibria.files.output import digest
from equilibria.usercode.ownership import is_users_file

Digests = dict[str, str | None]  # By the name that a file was opened under. None if it was not there.

_opened: ContextVar[set[str]] = ContextVar("opened")
_written = set[str]()  # A game's own cache or log may change as it runs.


def _audit(event: str, arguments: tuple[Any, ...]) -> None:
    if event == "open" and (opened := _opened.get(None)) is not None and isinstance(arguments[0], str | Path):
        (_written if arguments[2] & (os.O_WRONLY | os.O_RDWR) else opened).add(os.fspath(arguments[0]))


_listen = functools.cache(lambda: sys.addaudithook(_audit))


@contextlib.contextmanager
def files_read() -> Iterator[Digests]:
    """After the block, this holds the files that it tried to read."""
    _listen()
    found: Digests = {}
    token = _opened.set(opened := set[str]())
    try:
        yield found
    finally:
        _opened.reset(token)
        for name in sorted(opened - _written):
            if name.endswith(".pyc"):
                with contextlib.suppress(ValueError):
                    name = importlib.util.source_from_cache(name)
            if is_users_file(os.path.abspath(name)) and not os.path.isdir(name):
                found[name] = _digest_now(name)


def _digest_now(name: str) -> str | None:
    try:
        status = os.stat(name)
        return _digest_of(name, (status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns))
    except OSError:
        return None


@functools.lru_cache(1000)
def _digest_of(name: str, version: tuple[int, ...]) -> str | None:
    return digest(Path(name))


class Copies:
    """Makes sure that every row of a sweep comes from the same copy of each file."""

    def __init__(self) -> None:
        self._known: Digests = {}

    def changed(self, then: Digests) -> str | None:
        """A file behind earlier rows that is different now. One that is missing may be on workers only."""
        self._known |= then
        return next((name for name, old in then.items() if _digest_now(name) not in (old, None)), None)

    def admit(self, read: Digests) -> Digests:
        """Those that are new to the sweep."""
        new = {name: _digest_now(name) or theirs for name, theirs in read.items() if name not in self._known}
        self._known |= new
        for name, theirs in read.items():
            if theirs == self._known[name] or name in _written:
                continue
            if theirs == _digest_now(name):
                raise InputError(
                    f"{name}, which the game reads, changed during the sweep. Put it back, or start again."
                )
            raise InputError(
                f"A worker has {'another' if theirs else 'no'} copy of {name}, which the game reads. Give each worker "
                "this one, or read it at the top of the game's file, so that it is sent along."
            )
        return {name: own for name, own in new.items() if own}
