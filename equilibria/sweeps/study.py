"""`sweep`: solve a game for many parameter sets, and keep every row as it comes."""

import contextlib
import functools
from collections.abc import Callable, Iterator, Mapping
from numbers import Integral
from pathlib import Path
from typing import Any

from equilibria.errors import InputError
from equilibria.files.reading import Reading
from equilibria.files.text import FileName
from equilibria.files.writers import require_table_name, write_table
from equilibria.game.definition import Game
from equilibria.game.models import as_model
from equilibria.solvers.options import Options
from equilibria.sweeps.fingerprint import Closure
from equilibria.sweeps.job import Job, Row, one_thread
from equilibria.sweeps.journal import Journal
from equilibria.sweeps.plan import Plan
from equilibria.sweeps.pools import DaskPool, LocalPool, Pool, SchedulerPool
from equilibria.sweeps.progress import progress_bar
from equilibria.sweeps.schedule import Courier, in_pool, where_it_pays
from equilibria.sweeps.table import SweepTable
from equilibria.sweeps.watch import Copies
from equilibria.sweeps.witness import require_agreement, testimony

MAX_WORKERS = 512


class Sweep:
    """`where` is None for the default, a number of local processes, a scheduler's address, or an executor."""

    def __init__(self, plan: Plan, options: Options, *, compare: bool, where: Any = None) -> None:
        where = int(where) if isinstance(where, Integral) else where
        if isinstance(where, int | float) and not (isinstance(where, int) and 1 <= where <= MAX_WORKERS):
            raise InputError(f"workers ({where}) must be a whole number from 1 to {MAX_WORKERS}.")
        self.plan, self.where = plan, where
        fixed = {name: value for name, value in plan.defaults.items() if name not in plan.changing}
        self.job = Job(plan.model.function, plan.model.name, fixed, options, compare)
        self._copies = Copies()
        self._testimony: list[float] | None = None

    @functools.cached_property
    def closure(self) -> Closure:
        return Closure(self.job.function, self.job, *self.plan.contents())

    def run(self, sink: Callable[[list[Row]], None], start: int = 0) -> None:
        """Hand each set's rows to `sink`, in order, from set number `start` on."""
        if start == self.plan.count:
            return
        with one_thread(), contextlib.closing(self._rows(start)) as sets, progress_bar(self.plan.count, start) as tick:
            for rows in sets:
                self._vouch_for(rows[0])
                sink(rows)
                tick()

    def _rows(self, start: int) -> Any:
        sets, count = self.plan.sets(start), self.plan.count - start
        if self.where == 1:
            yield from self.job.each(sets)
        elif self.where is None:
            yield from where_it_pays(
                self.job, lambda done: self.plan.sets(start + done), count, lambda: self._courier(start, ran_here=True)
            )
        else:
            with contextlib.closing(self._pool(count)) as pool:
                read = None
                if isinstance(pool, DaskPool):  # One set here shows which files the workers will need.
                    rows = self.job.rows(next(sets))
                    read, count = list(rows[0].get("files", {})), count - 1
                    yield rows
                yield from in_pool(self._courier(start, read, ran_here=read is not None), sets, count, pool)

    def _courier(self, start: int, read: list[str] | None = None, *, ran_here: bool) -> Courier:
        witness = next(self.plan.sets(start))
        self._testimony = testimony(self.job, witness) if ran_here else None
        return Courier(self.job, self.closure, witness, read)

    def _vouch_for(self, row: Row) -> None:
        """Take off a row what tells where it was made, and stop if that differs from the rest."""
        if new := self._copies.admit(row.pop("files", {})):
            row["files"] = new
        if theirs := row.pop("witness", {}).get("payoffs"):
            self._testimony = self._testimony or theirs
            require_agreement(self._testimony, theirs)

    def _pool(self, count: int) -> Pool:
        if isinstance(self.where, int):
            return LocalPool(min(self.where, count))
        if isinstance(self.where, str):
            return SchedulerPool(self.where)
        return DaskPool(self.where) if hasattr(self.where, "get_executor") else Pool(self.where)

    @contextlib.contextmanager
    def saved(self, out: Path, *, resume: bool, force: bool) -> Iterator[SweepTable]:
        """Run what is left, through a journal, and then write the table to `out`."""
        require_table_name(out, self.plan.count)
        with Journal(out, self.closure.fingerprint, resume=resume, force=force) as journal:
            for rows in journal.entries():
                if name := self._copies.changed(rows[0].get("files", {})):
                    raise journal.different(f"{name}, which the game reads, has changed.")
            self.run(journal.append, journal.count)
            table = SweepTable(journal.entries)
            with journal.publishing() as temporary:
                write_table(temporary, table.header, table)
            yield table


def sweep(
    game: Callable[..., Game],
    vary: Mapping[str, Any] | None = None,
    *,
    fixed: Mapping[str, Any] | None = None,
    params: Any = None,
    decimal: str | None = None,
    sheet: str | None = None,
    compare: bool = False,
    workers: int | None = None,
    executor: Any = None,
    out: FileName | None = None,
    resume: bool = False,
    force: bool = False,
    find: str = "auto",
    method: str | None = None,
    leader: str | list[str] | None = None,
    tolerance: float | None = None,
    time_limit: float | None = None,
    prove: bool = False,
) -> Any:
    """A pandas DataFrame with a row for each equilibrium of each parameter set, in the order given.

    A set that fails gives a row with status "error" and its message. The last six options are those of
    `solve`, and apply to each set.

    Args:
        game: A function from parameters to a `Game`.
        vary: For each parameter, a list of values or text such as "0.1:0.5:0.1". Every combination is solved.
        fixed: Values that all the sets share.
        params: One set for each row of a .csv or .xlsx file, a DataFrame, or a list of dicts.
        decimal: "point" or "comma", where the `params` file does not show it.
        sheet: Which sheet of the `params` workbook to read.
        compare: Add the optimum, and each equilibrium's gap to it.
        workers: The number of local processes. By default all cores, if the sweep is long enough to gain.
        executor: A concurrent.futures executor or a Dask client to use instead.
        out: A .csv, .xlsx or .json file to write. Rows are saved beside it as they finish.
        resume: Do only what an interrupted run to `out` left undone.
        force: Replace `out` if it exists.
    """
    if workers is not None and executor is not None:
        raise InputError("Give workers or an executor, not both.")
    if isinstance(workers, str):
        raise InputError(f"workers ({workers!r}) must be a whole number.")
    plan, options = (
        Plan(as_model(game), vary, fixed, params, Reading(decimal, sheet=sheet)),
        Options(find, method, leader, tolerance, time_limit, prove=prove),
    )
    study = Sweep(plan, options, compare=compare, where=workers if executor is None else executor)
    if out is not None:
        with study.saved(Path(out).expanduser(), resume=resume, force=force) as table:
            return table.frame()
    if resume:
        raise InputError("resume needs out, the file that the interrupted sweep was writing.")
    sets: list[list[Row]] = []
    study.run(sets.append)
    return SweepTable(lambda: sets).frame()
