"""What runs on a worker. Other versions call `run_chunk` too, to be told that they differ, so its arguments stay."""

import contextlib
import pickle
import threading
import time
from typing import Any

from equilibria.errors import InputError
from equilibria.files.text import supplied
from equilibria.sweeps.job import Job, Row, one_thread
from equilibria.sweeps.witness import testimony
from equilibria.usercode.fingerprint import stamp
from equilibria.usercode.watch import Digests, files_read


class _Guest:
    """The sweep that this process is working for."""

    def __init__(self, packed: bytes) -> None:
        self.packed, self.belongings = packed, contextlib.ExitStack()
        self.read: Digests = {}
        self.testimonies: list[list[float] | None] = []  # Empty until it is asked.
        parcel, self.files = pickle.loads(packed)
        try:
            with supplied(self.files):
                self.job: Job = parcel.opened(self.belongings)
        except (Exception, SystemExit) as error:
            self.belongings.close()
            raise InputError(f"A worker cannot load the game: {type(error).__name__}: {error}") from None


_guests: list[_Guest] = []
_lock = threading.Lock()


def _guest(packed: bytes) -> _Guest:
    with _lock:
        if _guests and _guests[0].packed != packed:
            _guests.pop().belongings.close()
        if not _guests:
            _guests.append(_Guest(packed))
        return _guests[0]


def run_chunk(stamps: dict[str, str], packed: bytes, sets: bytes) -> tuple[list[list[Row]], float]:
    """The rows of some sets, and the seconds they took."""
    for package, theirs in stamps.items():
        if (own := stamp(package)) != theirs:
            # A plain error, which any version can receive.
            raise RuntimeError(f"one has another version of {package} ({own}, not {theirs}). Install the same on all.")
    guest, rows = _guest(packed), list[Any]()
    with one_thread(), supplied(guest.files):
        chunk, witness = pickle.loads(sets)
        if witness and not guest.testimonies:
            with files_read() as read:
                guest.testimonies.append(testimony(guest.job, witness))
            guest.read |= read
        start = time.perf_counter()
        for done in guest.job.each(chunk):
            rows.append(done)
            guest.read |= done[0].get("files", {})
    # A game may remember a file that it read for another chunk.
    rows[0][0]["files"] = dict(guest.read)
    rows[0][0]["witness"] = {"payoffs": next(iter(guest.testimonies), None)}
    return rows, time.perf_counter() - start
