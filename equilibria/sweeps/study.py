"""`sweep`: solve a game for many parameter sets, and keep every row as it comes."""

import contextlib
import functools
import itertools
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any

from equilibria.errors import InputError
from equilibria.files.reading import Reading
from equilibria.files.text import FileName
from equilibria.files.writers import require_table_name, write_table
from equilibria.game.definition import Game
from equilibria.game.models import as_model
from equilibria.solvers.options import Options
from equilibria.sweeps import recheck
from equilibria.sweeps.crew import Crew
from equilibria.sweeps.job import Job, Row
from equilibria.sweeps.journal import Journal
from equilibria.sweeps.plan import ParameterSet, Plan
from equilibria.sweeps.progress import progress_bar
from equilibria.sweeps.table import SweepTable
from equilibria.usercode.fingerprint import Closure


class Sweep:
    """`where` is as for a `Crew`."""

    def __init__(self, plan: Plan, options: Options, *, compare: bool, where: Any = None) -> None:
        self.plan = plan
        fixed = {name: value for name, value in plan.defaults.items() if name not in plan.changing}
        self.job = Job(plan.model.function, plan.model.name, fixed, options, compare)
        self._crew = Crew(self.job, lambda: self.closure, where)

    @functools.cached_property
    def closure(self) -> Closure:
        return Closure(self.job.function, self.job, *self.plan.contents())

    def run(self, sink: Callable[[list[Row]], None]) -> None:
        """Hand each set's rows to `sink`, in order."""
        with self._solving([], 0) as (sets, tick):
            for rows in sets:
                sink(rows)
                tick()

    @contextlib.contextmanager
    def saved(self, out: Path, *, resume: bool, force: bool) -> Iterator[SweepTable]:
        """Run what is left, through a journal, and then write the table to `out`."""
        require_table_name(out, self.plan.count)
        with Journal(out, self.closure.fingerprint, resume=resume, force=force) as journal:
            for rows in journal.entries():
                if name := self._crew.copies.changed(rows[0].get("files", {})):
                    raise journal.different(f"{name}, which the game reads, has changed.")
            self._resume(journal)
            table = SweepTable(journal.entries)
            with journal.publishing() as temporary:
                write_table(temporary, table.header, table)
            yield table

    def _resume(self, journal: Journal) -> None:
        checked, files = recheck.sample(journal.entries(), journal.count), dict[str, Any]()
        with self._solving([next(self.plan.sets(number)) for number in checked], journal.count) as (sets, tick):
            for (number, then), now in zip(checked.items(), sets, strict=False):
                if change := recheck.difference(then, now):
                    raise journal.different(f"set {number + 1:,} was solved again, and {change}.")
                files |= now[0].get("files", {})  # Each is told only once, so the next row must keep these.
            for rows in sets:
                if files:
                    rows[0]["files"], files = files | rows[0].get("files", {}), {}
                journal.append(rows)
                tick()

    @contextlib.contextmanager
    def _solving(
        self, first: list[ParameterSet], start: int
    ) -> Iterator[tuple[Iterator[list[Row]], Callable[[], Any]]]:
        """The rows of the sets `first`, then of the plan's from number `start` on; and the tick of a progress bar."""

        def after(done: int) -> Iterator[ParameterSet]:
            return itertools.chain(first[done:], self.plan.sets(start + max(done - len(first), 0)))

        sets = self._crew.solve(after, len(first) + self.plan.count - start)
        with contextlib.closing(self._crew), contextlib.closing(sets), progress_bar(self.plan.count, start) as tick:
            yield sets, tick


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
    """Solve a game for many parameter sets.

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
        find: Which equilibria to look for, as in `solve`.
        method: The algorithm, as in `solve`.
        leader: A player who commits first, or a list of them, as in `solve`.
        tolerance: The largest gain from deviating that is ignored, as in `solve`.
        time_limit: Seconds for each parameter set.
        prove: Try to prove that no pure equilibrium is missing, as in `solve`.

    Returns:
        A pandas DataFrame with a row for each equilibrium of each parameter set, in the order given. A set that fails
        gives a row with status "error" and its message.

    Raises:
        InputError: A parameter, option or file is wrong, `out` exists, or the sweep cannot be resumed.

    Examples:
        >>> from equilibria_games import newsvendor
        >>> eq.sweep(newsvendor, {"cost": [25, 35, 45]})["order"].round().tolist()
        [915.0, 821.0, 735.0]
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
