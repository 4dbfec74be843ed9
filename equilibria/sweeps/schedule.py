"""Sets go out in chunks, a bounded number at a time, and their rows come back in order."""

import contextlib
import itertools
import time
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import FIRST_COMPLETED, CancelledError, Future, wait
from typing import Any

from equilibria.errors import InputError
from equilibria.solvers.finite.normal_form import cores
from equilibria.sweeps.job import Job, Row, failed
from equilibria.sweeps.plan import ParameterSet
from equilibria.sweeps.pools import LocalPool, Pool

_WORTH_A_POOL = 4.0  # Seconds of work left. Starting processes takes about one.

Pickler = Callable[[Any], bytes]


def where_it_pays(job: Job, sets: Iterator[ParameterSet], count: int, pickled: Pickler) -> Iterator[list[Row]]:
    """In this process, until the pace shows that local processes would be quicker."""
    began, may_leave = time.perf_counter(), cores() > 1
    for done, given in enumerate(sets, 1):
        yield job.rows(given)
        now, left = time.perf_counter(), count - done
        if done == 1:  # The first set also pays for imports.
            first, began = now - began, now
        pace = (now - began) / (done - 1) if now - began > 0.1 else first - 1 if done == 1 else 0
        if may_leave and left > 1 and pace * left > _WORTH_A_POOL:
            try:
                pickled(job)
            except Exception:
                may_leave = False
                continue
            with contextlib.closing(LocalPool(min(cores(), left))) as pool:
                yield from in_pool(job, sets, left, pickled, pool)


def in_pool(job: Job, sets: Iterator[ParameterSet], count: int, pickled: Pickler, pool: Pool) -> Iterator[list[Row]]:
    pending: deque[tuple[list[ParameterSet], Future[Any]]] = deque()
    size = 1
    try:
        packed = pickled(job)
        while count or pending:
            workers = max(pool.workers(), 1)
            running = [future for _, future in pending if not future.done()]
            while count and len(running) < 3 * workers and len(pending) < 50 * workers:
                chunk = list(itertools.islice(sets, max(1, min(size, count // (3 * workers)))))
                running.append(pool.submit(packed, pickled(chunk)))
                pending.append((chunk, running[-1]))
                count -= len(chunk)
            if not pending[0][1].done():
                wait(running, timeout=1, return_when=FIRST_COMPLETED)
            while pending and pending[0][1].done():
                chunk, future = pending.popleft()
                if (error := future.exception()) and pool.survives(error):
                    wait([future for _, future in pending])
                    yield from (_alone(pool, packed, given, pickled) for given in chunk)
                    continue
                rows, seconds = future.result()
                size = min(max(int(pool.chunk_seconds * len(chunk) / (seconds + 1e-9)), 1), 8 * len(chunk), 500)
                yield from rows
    except InputError:
        raise
    except CancelledError:
        raise InputError("The workers or their scheduler have gone. With --out, go on later with --resume.") from None
    except Exception as error:
        raise InputError(f"The sweep cannot run on its workers: {type(error).__name__}: {error}") from error
    finally:
        if not isinstance(pool, LocalPool):  # Closing that one stops its work.
            for _, future in pending:
                future.cancel()


def _alone(pool: Pool, packed: bytes, given: ParameterSet, pickled: Pickler) -> list[Row]:
    """After a worker has died, its sets run one at a time, to tell the cause from its neighbours."""
    future = pool.submit(packed, pickled([given]))
    if (error := future.exception()) and pool.survives(error):
        return failed(given, "The process that solved this set died: it crashed, or ran out of memory.")
    return list(future.result()[0][0])
