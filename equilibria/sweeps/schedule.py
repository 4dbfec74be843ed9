"""Sets go out in chunks, a bounded number at a time, and their rows come back in order."""

import itertools
import pickle
from collections import deque
from collections.abc import Iterator
from concurrent.futures import FIRST_COMPLETED, CancelledError, Future, wait
from pathlib import Path
from typing import Any

from equilibria.errors import InputError
from equilibria.files.text import MAX_BYTES
from equilibria.sweeps.job import Job, Row, failed
from equilibria.sweeps.plan import ParameterSet
from equilibria.sweeps.pools import LocalPool, Pool
from equilibria.usercode.fingerprint import Closure, stamps
from equilibria.usercode.parcel import Packer

_LARGEST_CHUNK = 500


class Courier:
    """Sends one job's sets to workers. With `read`, the files that it reads go too.

    Each worker also gives a few payoffs of the set `witness`, to be compared with the others'.
    """

    def __init__(self, job: Job, closure: Closure, witness: ParameterSet | None, read: list[str] | None = None) -> None:
        self.witness = witness
        self._packer, self._stamps = Packer(closure), stamps(job.function)
        names = [] if read is None else [*read, *self._packer.read_on_import()]
        data = {name: Path(name).read_bytes() for name in names if _is_small_file(Path(name))}
        try:
            self._packed = pickle.dumps((self._packer.parcel(job, data), data))
        except Exception as error:
            raise InputError(
                f"The game cannot be sent to workers ({type(error).__name__}: {error}). "
                "Move it to a .py file of its own, and import it from there, or use one worker."
            ) from error

    def submit(self, pool: Pool, sets: list[ParameterSet]) -> Future[Any]:
        return pool.submit(self._stamps, self._packed, self._packer.pickled((sets, self.witness)))


def _is_small_file(path: Path) -> bool:
    return path.is_file() and path.stat().st_size <= MAX_BYTES


def in_pool(courier: Courier, sets: Iterator[ParameterSet], count: int, pool: Pool) -> Iterator[list[Row]]:
    pending: deque[tuple[list[ParameterSet], Future[Any]]] = deque()
    size = 1
    try:
        while count or pending:
            workers = max(pool.workers(), 1)
            running = [future for _, future in pending if not future.done()]
            while count and len(running) < 3 * workers and len(pending) < 50 * workers:
                chunk = list(itertools.islice(sets, max(1, min(size, count // (3 * workers)))))
                running.append(courier.submit(pool, chunk))
                pending.append((chunk, running[-1]))
                count -= len(chunk)
            if not pending[0][1].done():
                wait(running, timeout=1, return_when=FIRST_COMPLETED)
            while pending and pending[0][1].done():
                chunk, future = pending.popleft()
                if (error := future.exception()) and pool.survives(error):
                    courier.witness = None  # It may be the set that kills them.
                    _finish(pool, [future for _, future in pending])
                    yield from (_alone(courier, pool, given) for given in chunk)
                    continue
                rows, seconds = future.result()
                fitting = int(pool.chunk_seconds * len(chunk) / (seconds + 1e-9))
                size = min(max(fitting, 1), 8 * len(chunk), _LARGEST_CHUNK)  # A few quick sets may mislead.
                yield from rows
    except InputError:
        raise
    except CancelledError:
        raise InputError("The workers or their scheduler have gone. With --out, go on later with --resume.") from None
    except Exception as error:
        cause = error if type(error) is RuntimeError else f"{type(error).__name__}: {error}"
        raise InputError(f"The sweep cannot run on its workers: {cause}") from error
    finally:
        if not isinstance(pool, LocalPool):  # Closing that one stops its work.
            for _, future in pending:
                future.cancel()


def _finish(pool: Pool, futures: list[Future[Any]]) -> None:
    while not all(future.done() for future in futures):
        wait(futures, timeout=1)
        pool.workers()  # Raises if none are left.


def _alone(courier: Courier, pool: Pool, given: ParameterSet) -> list[Row]:
    """After a worker has died, its sets run one at a time, to tell the cause from its neighbours."""
    future = courier.submit(pool, [given])
    try:
        _finish(pool, [future])
    finally:
        future.cancel()
    if (error := future.exception()) and pool.survives(error):
        return failed(given, "The process that solved this set died: it crashed, or ran out of memory.")
    return list(future.result()[0][0])
