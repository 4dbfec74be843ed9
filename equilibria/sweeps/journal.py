"""The resume record of a table that takes long to make: FILE.resume, beside FILE.

It is JSON Lines. The first line is `{"format", "fingerprint", "replaces"}`. Then comes `[entry]` for each
finished item, in order, and `{"wrote": sha256}` each time the table is about to be put in place. So the
table is only ever replaced if it is one that this record wrote, or one that `force` gave up.
"""

import contextlib
import json
import os
import sys
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, BinaryIO

from equilibria.errors import InputError
from equilibria.files.output import digest, replacing, require_writable, unwritable

FORMAT = 1
_HEADER = 300  # Bytes. A record that is shorter, and has no whole line, was cut off as it began.
_RESUME = " What is finished is kept: make room, and run the same command with --resume."


def record_of(table: Path) -> Path:
    return table.with_name(table.name + ".resume")


def _lines(record: Path) -> Iterator[tuple[Any, int]]:
    """Each whole line, and where it ends. A crash can leave the last one torn."""
    with record.open("rb") as lines, contextlib.suppress(ValueError, RecursionError):
        for line in lines:
            if not line.endswith(b"\n"):
                return
            yield json.loads(line), lines.tell()


def _entries(record: Path) -> Iterator[Any]:
    return (line[0] for line, _ in _lines(record) if isinstance(line, list))


def finished(record: Path) -> Callable[[], Iterator[Any]]:
    """Gives the finished items of a record, whatever sweep or release wrote it, and leaves it as it is."""
    try:
        header, _ = next(_lines(record), (None, 0))
    except OSError as error:
        raise InputError(f"{record} cannot be read: {error.strerror}.") from None
    if not isinstance(header, dict) or header.get("format") != FORMAT or "fingerprint" not in header:
        raise InputError(f"{record} is not a resume record that this version reads. Those end in .resume.")
    if next(_entries(record), None) is None:
        raise InputError(f"{record} holds no finished rows.")
    return lambda: _entries(record)


class Journal:
    def __init__(self, table: Path, fingerprint: str, *, resume: bool, force: bool) -> None:
        force = force and not resume  # Together, they never discard finished work.
        self.table, self.path, self.count = table, record_of(table), 0
        require_writable(table, force=force or (resume and self.path.exists()))
        self._synced = time.monotonic()
        try:
            self._file: BinaryIO = self.path.open("a+b", buffering=0)
        except OSError as error:
            raise unwritable(self.path, error) from None
        try:
            self._lock()
            if force or not self._reopen(fingerprint, resume):
                self.count = 0
                self._file.truncate(0)
                self._write({"format": FORMAT, "fingerprint": fingerprint, "replaces": digest(table)})
        except BaseException:
            self._file.close()
            raise

    def __enter__(self) -> "Journal":
        return self

    def __exit__(self, *_: object) -> None:
        self._file.close()
        if not self.count:
            self.path.unlink(missing_ok=True)

    def _lock(self) -> None:
        if sys.platform != "win32":
            import fcntl

            try:
                fcntl.flock(self._file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                raise InputError(
                    f"Another sweep is writing {self.table}. Wait for it, or choose another name."
                ) from None
            except OSError:  # Some network drives have no locks.
                pass

    def _reopen(self, fingerprint: str, resume: bool) -> bool:
        """Whether there is work to go on from."""
        lines = _lines(self.path)
        header, end = next(lines, (None, 0))
        if header is None and not self.table.exists() and self.path.stat().st_size < _HEADER:
            return False
        if not isinstance(header, dict) or header.get("format") != FORMAT:
            raise InputError(f"{self.path} is not a resume record that this version reads. Start again with --force.")
        replaceable, written = [None, header.get("replaces")], False
        for line, end in lines:  # noqa: B007
            if written := isinstance(line, dict):
                replaceable.append(line.get("wrote"))
            else:
                self.count += 1
        if not resume and (written or not self.count):
            return False
        if not resume:
            raise InputError(
                f"{self.path} holds an unfinished sweep. Go on with --resume, or start again with --force."
            )
        if header.get("fingerprint") != fingerprint:
            raise self.different(
                "the game, its data, the parameters, the options or the version of Equilibria have changed. "
                "Unseeded random draws count as data."
            )
        if digest(self.table) not in replaceable:
            raise InputError(f"{self.table} has been changed since the sweep. Move it away, and resume again.")
        self._file.truncate(end)
        return True

    def different(self, cause: str) -> InputError:
        return InputError(
            f"{self.table} is from a different sweep: {cause} Choose another name, or start again with --force. "
            f"To save the finished rows first: equilibria recover {self.path} --out FILE"
        )

    def _write(self, line: Any, *, sync: bool = False) -> None:
        data = memoryview(json.dumps(line, separators=(",", ":")).encode() + b"\n")
        try:
            while data:
                data = data[self._file.write(data) :]
            if sync or time.monotonic() > self._synced + 2:
                os.fsync(self._file.fileno())
                self._synced = time.monotonic()
        except OSError as error:
            raise unwritable(self.path, error, _RESUME) from None

    def append(self, entry: Any) -> None:
        self._write([entry])
        self.count += 1

    def entries(self) -> Iterator[Any]:
        return _entries(self.path)

    @contextlib.contextmanager
    def publishing(self) -> Iterator[Path]:
        """A temporary name for the finished table, which then takes its place."""
        with replacing(self.table, force=True, advice=_RESUME) as temporary:
            yield temporary
            self._write({"wrote": digest(temporary)}, sync=True)
