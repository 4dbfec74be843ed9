"""Decisions that are never content: their payoff keeps growing along an infinite range, or toward a pole."""

import math
from collections.abc import Iterable

import numpy as np

from equilibria.game.definition import Game, agents, decisions
from equilibria.game.evaluation import HUGE
from equilibria.game.spaces import Interval
from equilibria.numerics.ranges import NEAR, SAME
from equilibria.solvers.continuous.problem import HORIZON, Problem

Way = tuple[int, int]  # A decision, and +1 if it runs upward or −1 if downward.

_FAINT = 1e-9  # A loss below this share of the largest is faint.
_ONWARD = 1.01  # A little further from the origin.
_TO_ORIGIN = np.linspace(1, 0, 101)


def runaways(problem: Problem, point: np.ndarray, player: int | None = None) -> list[Way]:
    """The decisions of a point that rest only because the search ends, or rounding hides the way on."""
    among = player is None or problem.owner == player
    endless = [way for way in _ways(problem, point, among) if _is_endless(problem, point, *way)]
    return endless + _toward_poles(problem, point, among)


def may_run_away(problem: Problem, points: np.ndarray) -> np.ndarray:
    """A quick test of many points. Those that fail it have no `runaways`."""
    low, high, origin = (problem.by_set(table, points) for table in (problem.low, problem.high, problem.origin))
    gaps = np.minimum(points - low, high - points)
    may = (problem.is_variable & (gaps != 0) & (gaps < _FAINT * problem.step_scale(points))).any(axis=1)
    ends = np.where(points >= origin, high, low)
    rows, dims = np.nonzero(problem.is_infinite & (np.abs(ends) >= HORIZON))
    if len(rows):
        onward = np.clip(origin + _ONWARD * (points - origin), low, high)
        choices = np.stack([points, onward, ends], axis=2)[rows, dims]
        here, beyond, last = problem.along(points[rows], dims[:, None], choices[..., None]).T
        falls = (
            (beyond > -np.inf)
            & (beyond <= here)
            & (last < here - problem.rounding(points[rows], problem.owner[dims], here))
        )
        may[rows[~falls | (here >= HUGE) | (np.abs(points[rows, dims]) > HORIZON / 4)]] = True
    return np.asarray(may)


def remote(problem: Problem, point: np.ndarray) -> list[Way]:
    """The decisions so far out that the whole scale of play looks like a point, and any drift like rounding."""
    return _ways(problem, point, problem.scaling.play < NEAR * problem.step_scale(point))


def _ways(problem: Problem, point: np.ndarray, among: np.ndarray | bool) -> list[Way]:
    ends = np.where(point >= problem.origin, problem.high, problem.low)
    dims = np.flatnonzero(problem.is_infinite & among & (np.abs(ends) >= HORIZON))
    return [(dim, int(np.sign(ends[dim]))) for dim in dims.tolist()]


def _toward_poles(problem: Problem, point: np.ndarray, among: np.ndarray | bool) -> list[Way]:
    """Decisions right beside an end at which the payoff is undefined, where halving the distance still pays."""
    ends = np.where(point - problem.low < problem.high - point, problem.low, problem.high)
    gaps = point - ends
    dims = np.flatnonzero(
        problem.is_variable & among & (gaps != 0) & (np.abs(gaps) < _FAINT * problem.step_scale(point))
    )
    if not len(dims):
        return []
    choices = ends[dims, None] + gaps[dims, None] * [0, 1, 2]
    about = np.broadcast_to(point, (len(dims), len(point)))
    end, here, back = problem.unconstrained.along(about, dims[:, None], choices[..., None]).T
    growing = (end == -np.inf) & (here - back > NEAR * np.abs(here)) & (np.abs(here) > np.abs(back))
    return [(dim, -int(np.sign(gaps[dim]))) for dim in dims[growing].tolist()]


def _is_endless(problem: Problem, point: np.ndarray, dim: int, side: int) -> bool:
    origin, owner, way = problem.origin[dim], problem.owner[dim], abs(point[dim] - problem.origin[dim])

    def utility(distances: np.ndarray) -> np.ndarray:
        choices = np.clip(origin + side * distances, problem.low[dim], problem.high[dim])
        return problem.along(point[None], np.array([[dim]]), choices[None, :, None])[0]

    before, here, onward, last = utility(np.array([way / _ONWARD, way, _ONWARD * way, np.inf]))
    if here >= HUGE or way > HORIZON / 2 or (onward == -np.inf and problem.evaluator.overflowed and before <= here):
        return True
    if way * SAME > problem.scaling.play[dim] and onward > here:  # So far out, a climb may simply have tired.
        return True
    rounding = problem.rounding(point, owner, here)
    if last < here - rounding:
        return False
    # It is as good all the way out. A true plateau begins at an edge; toward a limit, losses fade through every size.
    inward = way * 0.9 ** np.arange(500)
    edge = inward[np.logical_and.accumulate(utility(inward) >= here - rounding).sum() - 1]
    losses = here - utility(edge * _TO_ORIGIN)
    return bool(((losses > 4 * rounding) & (losses < _FAINT * losses[losses < np.inf].max(initial=0))).sum() > 2)


def explained(game: Game, ways: Iterable[Way]) -> list[str]:
    """A note for each runaway decision."""
    notes = []
    for dim, side in sorted(ways):
        name, space, player = decisions(game)[dim]
        if isinstance(space, Interval) and math.isfinite(end := space.high if side > 0 else space.low):
            notes.append(
                f"{name} runs away: the {game.objective} of {agents(game)[player]} improves without limit as "
                f"{name} nears {end:g}, where it is undefined. End its range short of that."
            )
            continue
        notes.append(
            f"{name} runs away: the {game.objective} of {agents(game)[player]} keeps improving, or stays as "
            f"good, as {name} {'rises' if side > 0 else 'falls'} without end. Give it a finite bound, or a cost "
            "that outgrows what it earns."
        )
    return notes
