"""Where chunks of a sweep run: the caller's executor, local processes, or a Dask cluster."""

import contextlib
import logging
import os
import signal
import sys
import threading
import time
from concurrent.futures import BrokenExecutor, Future, InvalidStateError
from typing import Any

from equilibria.errors import InputError
from equilibria.solvers.finite.normal_form import cores
from equilibria.sweeps.worker import run_chunk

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

    def submit(self, *chunk: Any) -> Future[Any]:
        return self.executor.submit(run_chunk, *chunk)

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

    def submit(self, *chunk: Any) -> Future[Any]:
        try:
            return super().submit(*chunk)
        except BrokenExecutor:
            self.close()
            self._start()
            return super().submit(*chunk)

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
        super().__init__(client)
        self._threads, self._asked = 0, -1e9
        self._staffed: float | None = None  # When it last had workers. The first may take long to start.

    def workers(self) -> int:
        now = time.monotonic()
        if now > self._asked + 1:
            self._threads, self._asked = sum(self.executor.nthreads().values()), now
        if self._threads:
            self._staffed = now
        elif self._staffed is not None and now > self._staffed + _IDLE_SECONDS:
            raise InputError(
                f"The scheduler has had no workers for {_IDLE_SECONDS} seconds. If it had some, a set may have crashed "
                f"them. Start some with `dask worker {self.executor.scheduler.address}`. "
                "With --out, go on with --resume."
            )
        return self._threads

    def submit(self, *chunk: Any) -> Future[Any]:
        def run(*chunk: Any) -> Any:
            """Being local, this goes by value, and so runs where Equilibria is missing or too old."""
            try:
                from equilibria.sweeps import worker
            except ImportError:
                raise RuntimeError("one has another version of equilibria, or none. Install the same on all.") from None
            return worker.run_chunk(*chunk)

        return _as_standard(self.executor.submit(run, *chunk, pure=False))

    def survives(self, error: BaseException) -> bool:
        return type(error).__name__ == "KilledWorker"


def _as_standard(task: Any) -> Future[Any]:
    """Dask's own adapter logs a traceback when a task is cancelled."""
    future = Future[Any]()

    def settle(task: Any) -> None:
        with contextlib.suppress(InvalidStateError):  # It was cancelled meanwhile.
            try:
                future.set_result(task.result())
            except BaseException as error:
                future.set_exception(error)

    future.add_done_callback(lambda _: task.release())
    task.add_done_callback(settle)
    return future


class SchedulerPool(DaskPool):
    """A connection of our own, which gives up on a scheduler that is gone or has no workers."""

    def __init__(self, address: str) -> None:
        try:
            from distributed import Client
        except ImportError:
            raise InputError("A scheduler needs Dask: install it with pip install 'dask[distributed]'.") from None
        # Their tracebacks would bury our own message.
        for library in ("distributed", "distributed.client", "asyncio", "tornado"):
            logging.getLogger(library).setLevel(logging.CRITICAL)
        try:
            super().__init__(Client(address, timeout=_CONNECT_SECONDS, set_as_default=False))
        except Exception as error:
            raise InputError(
                f"No Dask scheduler answers at {address} ({error}). Start one with `dask scheduler`, "
                "and workers with `dask worker ADDRESS`."
            ) from None
        self._staffed = time.monotonic()

    def close(self) -> None:
        self.executor.close(timeout=_CONNECT_SECONDS)
