"""The subgames that a stage has played lately. A search asks again for its best samples, and each is dear."""

from collections import deque
from collections.abc import Callable

import numpy as np

from equilibria.solvers.continuous.arena import Played

_BATCHES = 12
_NUMBERS = 1_500_000  # That the batches hold together.


class Memo:
    def __init__(self, history: np.ndarray, *, many_sets: bool) -> None:
        """`history` holds the coordinates that tell subgames apart."""
        self._history, self._many_sets = history, many_sets
        self._weights = np.random.default_rng(0).integers(2**63, size=len(history), dtype=np.uint64) * 2 + 1
        self._batches: deque[tuple[np.ndarray, Played]] = deque(maxlen=_BATCHES)

    def played(self, points: np.ndarray, players: int, play: Callable[[np.ndarray], Played]) -> Played:
        """From memory where it can be, and otherwise by `play`, once for each subgame."""
        keys = np.zeros(len(points), dtype=np.uint64)
        for dim, weight in zip(self._history, self._weights, strict=True):
            keys = (keys ^ (points[:, dim] + 0.0).view(np.uint64)) * weight
            keys ^= keys >> np.uint64(32)
        found, rows = Played(np.empty(points.shape), np.empty((len(points), players))), np.argsort(keys)
        for known, batch in self._batches:
            places = np.minimum(np.searchsorted(known, keys[rows]), len(known) - 1)
            if len(hits := np.flatnonzero(known[places] == keys[rows])):
                found.points[rows[hits]], found.utilities[rows[hits]] = (each[places[hits]] for each in batch)
                if not len(rows := np.delete(rows, hits)):
                    return found
        first = np.append(True, keys[rows[1:]] != keys[rows[:-1]])
        # Each set is a call of its own, so its subgames are played together.
        order = np.argsort(rows[first] + (len(points) * points[rows[first], -1] if self._many_sets else 0))
        places = np.empty_like(order)
        places[order] = np.arange(len(order))
        batch = Played(*(each[places] for each in play(points[rows[first][order]])))
        found.points[rows], found.utilities[rows] = (each[first.cumsum() - 1] for each in batch)
        self._batches.appendleft((keys[rows[first]], batch))
        while sum(each.points.size for _, each in self._batches) > _NUMBERS:
            self._batches.pop()
        return found
