"""Decisions that are never content: their payoff keeps growing along an infinite range, or toward a pole."""

import math
from dataclasses import replace

import numpy as np

from equilibria.game.definition import Game, agents, decisions
from equilibria.game.evaluation import HUGE
from equilibria.game.spaces import Interval
from equilibria.numerics.ranges import NEAR, SAME
from equilibria.solvers.continuous.arena import HORIZON, Arena

Way = tuple[int, int]  # A decision, and +1 if it runs upward or −1 if downward.

_FAINT = 1e-9  # A loss below this share of the largest is faint.
_INWARD = np.linspace(1, 0, 101)


def runaways(arena: Arena, point: np.ndarray, player: int | None = None) -> list[Way]:
    """The decisions of a point that rest only because the search ends, or rounding hides the way on."""
    own = player is None or arena.owner == player
    open_ended = _ways(arena, point, own)
    return [way for way in open_ended if _is_endless(arena, point, *way)] + _toward_poles(arena, point, own)


def remote(arena: Arena, point: np.ndarray) -> list[Way]:
    """The decisions so far out that the whole core looks like a point, and any drift like rounding."""
    return _ways(arena, point, arena.core < NEAR * arena.length(point))


def _ways(arena: Arena, point: np.ndarray, among: np.ndarray | bool) -> list[Way]:
    ends = np.where(point >= arena.origin, arena.high, arena.low)
    dims = np.flatnonzero(arena.infinite & among & (np.abs(ends) >= HORIZON))
    return [(dim, int(np.sign(ends[dim]))) for dim in dims.tolist()]


def _toward_poles(arena: Arena, point: np.ndarray, among: np.ndarray | bool) -> list[Way]:
    """Decisions right beside an end at which the payoff is undefined, where halving the distance still pays."""
    ends = np.where(point - arena.low < arena.high - point, arena.low, arena.high)
    gaps = point - ends
    dims = np.flatnonzero(arena.is_free & among & (gaps != 0) & (np.abs(gaps) < _FAINT * arena.length(point)))
    if not len(dims):
        return []
    choices = ends[dims, None] + gaps[dims, None] * [0, 1, 2]
    about = np.broadcast_to(point, (len(dims), len(point)))
    end, here, back = replace(arena, constraints=None).along(about, dims[:, None], choices[..., None]).T
    growing = (end == -np.inf) & (here - back > NEAR * np.abs(here)) & (np.abs(here) > np.abs(back))
    return [(dim, -int(np.sign(gaps[dim]))) for dim in dims[growing].tolist()]


def _is_endless(arena: Arena, point: np.ndarray, dim: int, side: int) -> bool:
    origin, owner, way = arena.origin[dim], arena.owner[dim], abs(point[dim] - arena.origin[dim])

    def utility(distances: np.ndarray) -> np.ndarray:
        choices = np.clip(origin + side * distances, arena.low[dim], arena.high[dim])
        return arena.along(point[None], np.array([[dim]]), choices[None, :, None])[0]

    before, here, onward, last = utility(np.array([0.99 * way, way, 1.01 * way, np.inf]))
    if here >= HUGE or way > HORIZON / 2 or (onward == -np.inf and arena.source.overflowed and before <= here):
        return True
    if way * SAME > arena.core[dim] and onward > here:  # So far out, a climb may simply have tired.
        return True
    rounding = arena.rounding(point, owner, here)
    if last < here - rounding:
        return False
    # It is as good all the way out. A true plateau begins at an edge; toward a limit, losses fade through every size.
    inward = way * 0.9 ** np.arange(500)
    edge = inward[np.logical_and.accumulate(utility(inward) >= here - rounding).sum() - 1]
    losses = here - utility(edge * _INWARD)
    return bool(((losses > 4 * rounding) & (losses < _FAINT * losses[losses < np.inf].max(initial=0))).sum() > 2)


def explained(game: Game, ways: set[Way]) -> list[str]:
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
