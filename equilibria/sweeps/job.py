"""What is done for each parameter set, wherever it runs, and the rows that come of it."""

import functools
from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import dataclass
from typing import Any

from equilibria.analysis.comparison import run_comparison
from equilibria.analysis.figures import beside_optimum, by_kind
from equilibria.errors import EquilibriaError
from equilibria.game.definition import Game, order_in
from equilibria.game.models import built
from equilibria.game.provenance import standing_notes
from equilibria.results.records import Comparison, Equilibrium, jsonable
from equilibria.solvers.dispatch import run
from equilibria.solvers.options import Options
from equilibria.sweeps.plan import ParameterSet
from equilibria.sweeps.watch import files_read

# A row is kept in groups of columns, so that the table's columns keep their order whichever rows have them.
Row = dict[str, dict[str, Any]]
GROUPS = ("input", "outcome", "decision", "payoff", "proof", "detail", "comparison")
FAILURES = ("error", "not_found", "timeout")


@dataclass(frozen=True)
class Job:
    function: Callable[..., Game]
    name: str
    defaults: dict[str, Any]
    options: Options
    compare: bool

    def rows(self, given: ParameterSet) -> list[Row]:
        """Files that the game reads are noted in the group "files", which is no column."""
        with files_read() as read:
            rows = self._rows(given)
        if read:
            rows[0]["files"] = read
        return rows

    def _rows(self, given: ParameterSet) -> list[Row]:
        if isinstance(given.values, str):
            return failed(given, given.values)
        try:
            game = built(self.function, self.name, self.defaults | given.values)
        except (Exception, SystemExit) as error:
            return failed(given, error)
        order_in(game, self.options.leader)  # A leader who is no player ends the whole sweep.
        try:
            findings = self.options.begin(game)
            result = (run_comparison if self.compare else run)(findings, self.options)
        except (Exception, SystemExit) as error:
            return failed(given, error)
        if findings.interrupted:
            raise KeyboardInterrupt  # The solver took the interrupt for itself.
        message = "" if result.status == "ok" else " ".join(n for n in result.notes if n not in standing_notes(game))
        if len({equilibrium.component for equilibrium in result.equilibria}) < len(result.equilibria):
            message = message or "Some of these equilibria are the ends or corners of a continuum."
        rows = []
        for equilibrium in list[Equilibrium | None](result.equilibria) or [None]:
            outcome = {"status": result.status, "message": message, "complete": result.complete, "kind": None}
            row: Row = {"input": given.shown, "outcome": outcome}
            if equilibrium:
                outcome["kind"] = equilibrium.kind
                row |= by_kind(equilibrium, result._groups)
                row["proof"] = {"regret": equilibrium.regret, "at_bound": " ".join(equilibrium.at_bound)}
            if isinstance(result, Comparison):
                row["comparison"] = beside_optimum(result.optimum, equilibrium)
            rows.append(jsonable(row))
        return rows


def failed(given: ParameterSet, cause: str | BaseException) -> list[Row]:
    message = str(cause) if isinstance(cause, str | EquilibriaError) else f"{type(cause).__name__}: {cause}"
    return [{"input": given.shown, "outcome": {"status": "error", "message": message, "complete": False, "kind": None}}]


def one_thread() -> AbstractContextManager[Any]:
    """Threads change how linear algebra rounds, and the table must not depend on the number of workers."""
    return _thread_pools().limit(limits=1, user_api="blas")


@functools.cache
def _thread_pools() -> Any:
    import scipy.linalg  # noqa: F401  Only libraries that are loaded can be limited.
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()
