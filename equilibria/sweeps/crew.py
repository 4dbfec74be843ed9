"""Who solves a job's sets: this process, local processes, or the caller's executor or cluster."""

import contextlib
import time
from collections.abc import Callable, Generator, Iterator
from numbers import Integral
from typing import Any

from equilibria.errors import InputError
from equilibria.solvers.finite.normal_form import cores
from equilibria.sweeps.job import Job, Row, one_thread
from equilibria.sweeps.plan import ParameterSet
from equilibria.sweeps.pools import DaskPool, LocalPool, Pool, SchedulerPool
from equilibria.sweeps.schedule import Courier, in_pool
from equilibria.sweeps.witness import require_agreement, testimony
from equilibria.usercode.fingerprint import Closure
from equilibria.usercode.watch import Copies

MAX_WORKERS = 512
_WORTH_A_POOL = 4.0  # Seconds of work left. Starting processes takes about one.
_IMPORTS = 1.0  # Seconds of the first set that may go on imports.
_MEASURABLE = 0.1  # Seconds.

SetsAfter = Callable[[int], Iterator[ParameterSet]]  # The sets that are left once so many are done.


class Crew:
    """Workers are started when they are first needed, and kept until `close`.

    `where` is None for as many as pay, a number of local processes, a scheduler's address, or an executor.
    """

    def __init__(self, job: Job, closure: Callable[[], Closure], where: Any = None) -> None:
        where = int(where) if isinstance(where, Integral) else where
        if isinstance(where, int | float) and not (isinstance(where, int) and 1 <= where <= MAX_WORKERS):
            raise InputError(f"workers ({where}) must be a whole number from 1 to {MAX_WORKERS}.")
        self.job, self.copies = job, Copies()
        self._closure, self._where = closure, where
        self._pool: Pool | None = None
        self._courier: Courier | None = None
        self._testimony: list[float] | None = None

    def solve(self, sets_after: SetsAfter, count: int) -> Generator[list[Row], None, None]:
        """Each set's rows, in order."""
        with one_thread(), contextlib.closing(self._rows(sets_after, count)) as sets:
            for rows in sets:
                self._vouch_for(rows[0])
                yield rows

    def close(self) -> None:
        """Any further sets are solved in this process."""
        pool, self._pool, self._where = self._pool, None, 1
        if pool:
            pool.close()

    def _rows(self, sets_after: SetsAfter, count: int) -> Generator[list[Row], None, None]:
        done = 0
        if not count:
            return
        if self._pool is None and self._where in (None, 1):
            done = yield from self._while_it_pays(sets_after, count)
        elif self._pool is None:
            self._pool, read, first = self._hired(count), None, next(sets_after(0))
            if isinstance(self._pool, DaskPool):  # One set here shows which files the workers will need.
                rows = self.job.rows(first)
                read, done = list(rows[0].get("files", {})), 1
                yield rows
            self._brief(first, read, ran_here=bool(done))
        if self._pool and self._courier:
            yield from in_pool(self._courier, sets_after(done), count - done, self._pool)

    def _while_it_pays(self, sets_after: SetsAfter, count: int) -> Generator[list[Row], None, int]:
        """In this process, until the pace shows that local processes would be quicker. Returns how many it did."""
        began = time.perf_counter()
        for done, rows in enumerate(self.job.each(sets_after(0)), 1):
            yield rows
            now, left = time.perf_counter(), count - done
            if done == 1:
                pace, began = now - began - _IMPORTS, now
            else:
                pace = (now - began) / (done - 1) if now - began > _MEASURABLE else 0
            if self._where is None and left > 1 and pace * left > _WORTH_A_POOL and cores() > 1:
                try:
                    self._brief(next(sets_after(0)), None, ran_here=True)
                except InputError:
                    self._where = 1
                    continue
                self._pool = LocalPool(min(cores(), left))
                return done
        return count

    def _hired(self, count: int) -> Pool:
        if isinstance(self._where, int):
            return LocalPool(min(self._where, count))
        if isinstance(self._where, str):
            return SchedulerPool(self._where)
        return DaskPool(self._where) if hasattr(self._where, "get_executor") else Pool(self._where)

    def _brief(self, witness: ParameterSet, read: list[str] | None, *, ran_here: bool) -> None:
        self._testimony = testimony(self.job, witness) if ran_here else None
        self._courier = Courier(self.job, self._closure(), witness, read)

    def _vouch_for(self, row: Row) -> None:
        """Take off a row what tells where it was made, and stop if that differs from the rest."""
        if new := self.copies.admit(row.pop("files", {})):
            row["files"] = new
        if theirs := row.pop("witness", {}).get("payoffs"):
            self._testimony = self._testimony or theirs
            require_agreement(self._testimony, theirs)
