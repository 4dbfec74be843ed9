"""Decisions on an infinite range that are never content: their payoff grows without end, or toward a limit."""

import numpy as np

from equilibria.game.definition import Game, decisions
from equilibria.game.evaluation import HUGE
from equilibria.solvers.continuous.arena import HORIZON, Arena

_FAR = 1e6  # So many cores out, rounding hides whatever is still to be gained.
_FAINT = 1e-9


def runaways(arena: Arena, point: np.ndarray, player: int | None = None) -> list[tuple[int, int]]:
    """The decisions of a point that rest only because the search ends or rounding hides the way on, with that way."""
    found = []
    for dim in np.flatnonzero(arena.infinite & (player is None or arena.owner == player)).tolist():
        side = 1 if point[dim] >= arena.origin[dim] else -1
        end, owner = (arena.high if side > 0 else arena.low)[dim], arena.owner[dim]
        if abs(end) < HORIZON:
            continue
        way = point[dim] - arena.origin[dim]
        line = np.append(arena.origin[dim] + way * np.array([1, 1.01, *np.linspace(0.99, 0, 100)]), end)
        choices = np.clip(line, arena.low[dim], arena.high[dim])[None, :, None]
        here, onward, *back, last = arena.along(point[None], np.array([[dim]]), choices, np.array([owner]))[0]
        rounding, losses = arena.rounding(owner, here), here - np.array(back)
        # A true plateau begins at an edge. On the way to a limit, losses fade through every size.
        fading = ((losses > 4 * rounding) & (losses < _FAINT * losses[losses < np.inf].max(initial=0))).sum() > 2
        endless = last >= here - rounding and (fading or abs(way) > min(_FAR * arena.core[dim], HORIZON / 2))
        if endless or here >= HUGE or (onward == -np.inf and arena.source.overflowed and losses[0] >= 0):
            found.append((dim, side))
    return found


def explained(game: Game, ways: set[tuple[int, int]]) -> list[str]:
    """A note for each runaway decision."""
    notes = []
    for dim, side in sorted(ways):
        name, _, player = decisions(game)[dim]
        notes.append(
            f"{name} runs away: the {game.objective} of {list(game.players)[player]} keeps improving, or stays as "
            f"good, as {name} {'rises' if side > 0 else 'falls'} without end. Give it a finite bound, or a cost "
            "that outgrows what it earns."
        )
    return notes
