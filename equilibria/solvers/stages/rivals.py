"""The equilibria of several movers on intervals in one subgame on the path of play, by the search of any game."""

import contextlib
from collections.abc import Callable, Iterator

import numpy as np

from equilibria.numerics.ranges import SAME
from equilibria.solvers.continuous.later import Status, combined
from equilibria.solvers.continuous.lattice import Lattice
from equilibria.solvers.continuous.listing import MOST_LISTED, Listing
from equilibria.solvers.continuous.multistart import start_of
from equilibria.solvers.continuous.samples import scatter
from equilibria.solvers.continuous.search import search
from equilibria.solvers.continuous.verify import Verdicts, judge, snapped
from equilibria.solvers.stages.events import CutShort, Events, Met, NoneFound, Outcomes, RanAway, gathered
from equilibria.solvers.stages.stage import Stage

PATH_ERROR = SAME / 30  # The share of the payoff scale that the later decisions' own errors can be worth.
_MOST_FUTILE_WORK = 30_000_000  # Evaluations, after which a search among subgames without an equilibrium is given up.
_CALL_OVERHEAD = 1000  # In evaluations.
_PROBED_SUBGAMES = 64


class _OutOfWork(Exception):
    """Like a time limit, it is raised where a payoff is called."""


def searched(stage: Stage, game: np.ndarray, lattice: Lattice | None) -> Events:
    """The movers' choices, with their utilities once later stages have played."""
    problem, is_first = stage.problem.given(game), not stage.leaders
    listing, most = Listing.empty(problem, stage.game.tolerance, lattice), MOST_LISTED
    start = problem.inside(start_of(problem, stage.game.start)) if is_first and stage.game.start else None
    if is_first and stage.game.find == "one":
        most = 1
    try:
        with _within_work(stage, game, lambda: listing.status):
            for listing in search(listing, start):  # noqa: B020
                if len(listing.equilibria) >= most:
                    break
    except _OutOfWork:
        yield CutShort(game[None])
    yield Met(game[None], np.array([listing.status]))
    if listing.ran_away:
        yield RanAway(game[None], listing.ran_away)
    found = _listed(stage, listing)
    if not is_first:
        found = _with_played(stage, game, found)
    yield found if found.size else NoneFound(game[None], listing.miss)


@contextlib.contextmanager
def _within_work(stage: Stage, game: np.ndarray, status: Callable[[], int]) -> Iterator[None]:
    """Subgames without an equilibrium are the slowest to solve, and a search creeps along the edge of them."""
    evaluator = stage.problem.evaluator
    if stage.leaders or evaluator.deadline.remaining() < np.inf:
        yield
        return
    probed = int(combined(stage.after(scatter(stage.problem, _PROBED_SUBGAMES, game[None])[0]).status))

    def watch() -> None:
        work = evaluator.count + _CALL_OVERHEAD * evaluator.calls
        if work > _MOST_FUTILE_WORK and (probed | status()) & Status.UNSOLVED:
            raise _OutOfWork

    with evaluator.deadline.watching(watch):
        yield


def _listed(stage: Stage, listing: Listing) -> Outcomes:
    regret = np.array([found.regret for found in listing.equilibria])
    status = np.array([found.status for found in listing.equilibria], dtype=int)
    components = [found.component for found in listing.equilibria]
    return Outcomes.of(0, listing.points, stage.after(listing.points).utilities, regret, status, components)


def _with_played(stage: Stage, game: np.ndarray, found: Outcomes) -> Outcomes:
    """A continuum is listed by its corners, but the last movers may like a point between them best."""
    problem, played = stage.problem.given(game), stage.play(game[None])
    if played.utilities.max() == -np.inf:
        return found
    wanted, listed = (problem.leaders_utility(utilities.T) for utilities in (played.utilities, found.utilities))
    if stage.tied(game, stage.leaders[0], wanted, listed, SAME).any():
        return found
    point = snapped(problem, np.where(problem.owner < 0, game, played.points))
    verdict = judge(problem, point, stage.game.tolerance)
    if not passes_on_path(stage, verdict).all():
        return found
    status = combined(verdict.replies.status)
    return gathered([found, Outcomes.of(0, point, stage.after(point).utilities, verdict.gains.max(), status)])


def passes_on_path(stage: Stage, verdict: Verdicts) -> np.ndarray:
    """An earlier mover goes to the very edge of what `play` takes for a tie, so on the path a little more is."""
    content = stage.content(verdict.points, verdict.replies, PATH_ERROR) if stage.leaders else False
    return np.asarray(verdict.content | content)[0]
