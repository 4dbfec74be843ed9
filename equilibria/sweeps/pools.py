"""Where chunks of a sweep run: the caller's executor, local processes, or a Dask cluster."""

import logging
import os
import signal
import sys
import threading
import time
from concurrent.futures import BrokenExecutor, Future
from typing import Any

from equilibria.errors import InputError
from equilibria.solvers.finite.normal_form import cores
from equilibria.sweeps.job import run_chunk

_CONNECT_SECONDS = 5
_IDLE_SECONDS = 30


class Pool:
    """An executor that belongs to the caller, and stays open."""

    chunk_seconds = 0.4

    def __init__(self, executor: Any) -> None:
        if not hasattr(executor, "submit"):
            raise InputError(f"executor must be a concurrent.futures executor or a Dask client, not {executor!r:.60}.")
        self.executor = executor

    def workers(self) -> int:
        return int(getattr(self.executor, "_max_workers", None) or cores())

    def submit(self, job: bytes, sets: bytes) -> Future[Any]:
        return self.executor.submit(run_chunk, job, sets)

    def survives(self, error: BaseException) -> bool:
        """Whether the error is the death of a worker, after which the pool can go on."""
        return False

    def close(self) -> None:
        pass


class LocalPool(Pool):
    def __init__(self, workers: int) -> None:
        self._workers = workers
        self._start()

    def _start(self) -> None:
        from loky import ProcessPoolExecutor

        self.executor = ProcessPoolExecutor(
            self._workers, initializer=_prepare_worker, initargs=(os.getpid(),), env={"OPENBLAS_NUM_THREADS": "1"}
        )

    def submit(self, job: bytes, sets: bytes) -> Future[Any]:
        try:
            return super().submit(job, sets)
        except BrokenExecutor:
            self.close()
            self._start()
            return super().submit(job, sets)

    def survives(self, error: BaseException) -> bool:
        return type(error).__name__ == "TerminatedWorkerError"

    def close(self) -> None:
        self.executor.shutdown(kill_workers=True)


def _prepare_worker(parent: int) -> None:
    """Leave Ctrl-C and standard output to the parent, and do not outlive it."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    sys.stdout = sys.stderr
    if os.name == "posix":
        threading.Thread(target=watch, daemon=True).start()


class DaskPool(Pool):
    chunk_seconds = 1.5  # Each task costs the scheduler and the client far more than a local one does.

    def __init__(self, client: Any) -> None:
        super().__init__(client.get_executor(pure=False))
        self.client = client
        self._threads, self._asked = 0, -1e9

    def workers(self) -> int:
        if time.monotonic() > self._asked + 1:
            self._threads, self._asked = sum(self.client.nthreads().values()), time.monotonic()
        return self._threads

    def survives(self, error: BaseException) -> bool:
        return type(error).__name__ == "KilledWorker"


class SchedulerPool(DaskPool):
    """A connection of our own, which gives up on a scheduler that is gone or has no workers."""

    def __init__(self, address: str) -> None:
        try:
            from distributed import Client
        except ImportError:
            raise InputError("A scheduler needs Dask: install it with pip install 'dask[distributed]'.") from None
        for library in (
            "distributed",
            "distributed.client",
            "asyncio",
            "tornado",
        ):  # Their tracebacks would bury our own message.
            logging.getLogger(library).setLevel(logging.CRITICAL)
        try:
            super().__init__(Client(address, timeout=_CONNECT_SECONDS, set_as_default=False))
        except Exception as error:
            raise InputError(
                f"No Dask scheduler answers at {address} ({error}). Start one with `dask scheduler`, "
                "and workers with `dask worker ADDRESS`."
            ) from None
        self.address, self._staffed = address, time.monotonic()

    def workers(self) -> int:
        if count := super().workers():
            self._staffed = time.monotonic()
        elif time.monotonic() > self._staffed + _IDLE_SECONDS:
            raise InputError(f"The scheduler has no workers. Start some with `dask worker {self.address}`.")
        return count

    def close(self) -> None:
        self.client.close(timeout=_CONNECT_SECONDS)
