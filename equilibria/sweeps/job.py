"""What is done for each parameter set, wherever it runs, and the rows that come of it."""

import functools
import itertools
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager
from dataclasses import dataclass
from typing import Any

from equilibria.analysis.comparison import run_comparison
from equilibria.analysis.figures import beside_optimum, by_kind
from equilibria.errors import cause, listing
from equilibria.game.deadline import Deadline
from equilibria.game.definition import Game, order_in
from equilibria.game.models import built
from equilibria.game.provenance import standing_notes
from equilibria.results.records import APPROXIMATE, Comparison, Equilibrium, Result, jsonable
from equilibria.solvers.batch import Batch
from equilibria.solvers.dispatch import run
from equilibria.solvers.findings import Findings
from equilibria.solvers.options import Options
from equilibria.sweeps.plan import ParameterSet
from equilibria.usercode.watch import files_read

# A row is kept in groups of columns, so that the table's columns keep their order whichever rows have them.
Row = dict[str, dict[str, Any]]
GROUPS = ("input", "outcome", "decision", "payoff", "proof", "detail", "comparison", "free")
FAILURES = ("error", "not_found", "timeout")
_BATCH_SECONDS = 1.0  # Rows are saved only once their batch is done.
_GROWTH = 4
_FIRST_BATCH = 40  # At most, since one quick set may mislead.
_LARGEST_BATCH = 256


@dataclass(frozen=True)
class Job:
    """With a `deadline`, all the sets share that one clock."""

    function: Callable[..., Game]
    name: str
    defaults: dict[str, Any]
    options: Options
    compare: bool
    deadline: Deadline | None = None

    def each(self, sets: Iterable[ParameterSet]) -> Iterator[list[Row]]:
        """Each set's rows, in order. Sets are searched in batches that take about `_BATCH_SECONDS`, while that pays."""
        sets, began, pause = iter(sets), time.perf_counter(), 0
        first = list(map(self.rows, itertools.islice(sets, 1)))
        size = max(2, min(_fitting(1, began), _FIRST_BATCH))
        yield from first
        while True:
            yield from map(self.rows, itertools.islice(sets, pause))
            batch, games, began = Batch(self.options, self.deadline), [], time.perf_counter()
            with files_read() as read:
                for given in itertools.islice(sets, size):
                    games.append((given, game := self._game(given)))
                    if isinstance(game, Game) and not batch.add(game, given.leader):
                        break
                settled = batch.settle()
            if not games:
                return
            fitting = _fitting(size, began)
            for given, game in games:
                rows = self.rows(given, None if batch.stale else game, settled.get(id(game)))
                yield [rows[0] | {"files": read | rows[0].get("files", {})}, *rows[1:]] if read else rows
            if batch.stale:
                yield from map(self.rows, sets)
            elif 2 * len(settled) >= len(games):  # Otherwise the work on the rest has eaten the gain.
                size, pause = max(2, min(fitting, _GROWTH * size, _LARGEST_BATCH)), 0
            else:
                size, pause = max(2, size // _GROWTH), min(2 * pause + 1, _LARGEST_BATCH)

    def rows(
        self, given: ParameterSet, game: Game | list[Row] | None = None, settled: Findings | None = None
    ) -> list[Row]:
        """Files that the game reads are noted in the group "files", which is no column."""
        with files_read() as read:
            game = game or self._game(given)
            rows = self._rows(given, game, settled) if isinstance(game, Game) else game
        if read:
            rows[0]["files"] = read
        return rows

    def _game(self, given: ParameterSet) -> Game | list[Row]:
        """The set's game, or the rows that say why there is none."""
        if isinstance(given.values, str):
            return failed(given, given.values)
        try:
            return built(self.function, self.name, self.defaults | given.values)
        except (Exception, SystemExit) as error:
            return failed(given, error)

    def _rows(self, given: ParameterSet, game: Game, settled: Findings | None) -> list[Row]:
        options = self.options.led_by(given.leader)
        if not settled:
            order_in(game, options.leader)  # A leader who is no player ends the whole sweep.
        elif self.deadline is None:
            settled.evaluate.deadline.restart()
        try:
            findings = settled or options.begin(game, self.deadline)
            result = (run_comparison if self.compare else run)(findings, options)
        except (Exception, SystemExit) as error:
            return failed(given, error)
        if findings.interrupted:
            raise KeyboardInterrupt  # The solver took the interrupt for itself.
        return self._tabulated(given, findings.game, result)

    def _tabulated(self, given: ParameterSet, game: Game, result: Result) -> list[Row]:
        message = "" if result.status == "ok" else " ".join(n for n in result.notes if n not in standing_notes(game))
        if len({equilibrium.component for equilibrium in result.equilibria}) < len(result.equilibria):
            message = message or "Some of these equilibria are the ends or corners of a continuum."
        if any(equilibrium.checked == "partial" for equilibrium in result.equilibria):
            message = f"{message} The check is partial: solve this set alone to see why.".lstrip()
        if any(found._policies and found.checked == APPROXIMATE for found in result.equilibria):
            message = "The values are approximate: solve this set alone to see how closely."
        rows, spare = [], result.optimum.free if isinstance(result, Comparison) and result.optimum else []
        for equilibrium in list[Equilibrium | None](result.equilibria) or [None]:
            outcome = {"status": result.status, "message": message, "complete": result.complete, "kind": None}
            row: Row = {"input": given.shown, "outcome": outcome}
            if equilibrium:
                outcome["kind"] = equilibrium.kind
                row |= by_kind(equilibrium, result._groups)
                row["proof"] = {"regret": equilibrium.regret, "at_bound": " ".join(equilibrium.at_bound)}
            if isinstance(result, Comparison):
                row["comparison"] = beside_optimum(result.optimum, equilibrium)
            if free := [*(equilibrium.free if equilibrium else ()), *(f"optimum_{name}" for name in spare)]:
                row["free"] = {"free": " ".join(free)}
                outcome["message"] = f"{message} Any value of {listing(free, 'or')} does as well.".lstrip()
            rows.append(jsonable(row))
        return rows


def _fitting(count: int, began: float) -> int:
    """How many sets one batch has time for, at the pace of these."""
    return int(_BATCH_SECONDS * count / (time.perf_counter() - began + 1e-9))


def failed(given: ParameterSet, why: str | BaseException) -> list[Row]:
    message = why if isinstance(why, str) else cause(why)
    return [{"input": given.shown, "outcome": {"status": "error", "message": message, "complete": False, "kind": None}}]


def one_thread() -> AbstractContextManager[Any]:
    """Threads change how linear algebra rounds, and the table must not depend on the number of workers."""
    return _thread_pools().limit(limits=1, user_api="blas")


@functools.cache
def _thread_pools() -> Any:
    import scipy.linalg  # noqa: F401  Only libraries that are loaded can be limited.
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()
