"""`solve`: choose the algorithm that suits the game and the question."""

from equilibria.errors import InputError, listing
from equilibria.evaluation import OutOfTime
from equilibria.game import Game, decisions, is_finite
from equilibria.result import Result
from equilibria.solvers.continuous.iteration import iterate_on_intervals
from equilibria.solvers.continuous.search import multistart
from equilibria.solvers.cycle import best_response_walk, iterate_on_grid
from equilibria.solvers.findings import Findings
from equilibria.solvers.grid import grid_search
from equilibria.solvers.options import Options
from equilibria.solvers.table import Table


def solve(
    game: Game,
    *,
    find: str = "auto",
    method: str | None = None,
    leader: str | None = None,
    tolerance: float | None = None,
    time_limit: float | None = None,
) -> Result:
    """The Nash equilibria of a game, each checked against every player's whole decision space.

    Args:
        find: "auto" or "pure".
        method: The algorithm. By default the engine picks one, and the result says which.
        leader: A player who commits first. By default, the game's own leader, if it has one.
        tolerance: The gain that still counts as a tie, as a share of the player's range of payoffs.
            By default 1e-12 on finite spaces and 1e-9 on intervals.
        time_limit: Seconds after which to return what has been found, with status "timeout".
    """
    options = Options(find, method, leader, tolerance, time_limit)
    return run(options.begin(game), options)


def run(findings: Findings, options: Options) -> Result:
    try:
        search(findings, options)
    except OutOfTime:
        findings.notes.append("The search was stopped before it finished, so equilibria may be missing.")
        return findings.result(timed_out=True)
    return findings.result()


def search(findings: Findings, options: Options) -> None:
    method = None if options.method == "auto" else options.method
    if is_finite(findings.game):
        _finite(findings, options.find, method)
    else:
        _continuous(findings, options.find, method)


def _continuous(findings: Findings, find: str, method: str | None) -> None:
    if method not in (None, "multistart", "best-response"):
        intervals = [d.name for d in decisions(findings.game) if d.space.size is None]
        raise InputError(
            f'method "{method}" needs a finite game, but {listing(intervals)} can be any number in an interval. '
            "Use a Grid for each, or leave the choice to the engine."
        )
    findings.method = method or "multistart"
    (iterate_on_intervals if method == "best-response" else multistart)(findings)


def _finite(findings: Findings, find: str, method: str | None) -> None:
    if method == "multistart":
        raise InputError('method "multistart" is for games with an interval. This game is finite: use "grid".')
    findings.method = method or "grid"
    if method == "best-response":
        iterate_on_grid(findings)
        return
    grid_search(findings)
    if not findings.found:
        table = Table(findings.evaluate)
        cycle = best_response_walk(table, findings.tolerance).cycle
        findings.cycle = cycle and [table.point(cell) for cell in cycle]
