"""The subgames that a stage has played lately. A search asks again for its best samples, and each is dear."""

from collections.abc import Callable

import numpy as np

from equilibria.solvers.continuous.later import Played

_MOST_BATCHES = 12
_MOST_COORDINATES = 1_500_000  # That the batches hold together.


class SubgameCache:
    def __init__(self, history: np.ndarray, *, has_many_sets: bool) -> None:
        """`history` holds the coordinates that tell subgames apart."""
        self._history, self._has_many_sets = history, has_many_sets
        self._weights = np.random.default_rng(0).integers(2**63, size=len(history), dtype=np.uint64) * 2 + 1
        self._batches: list[tuple[np.ndarray, Played]] = []  # The newest first, each in the order of its keys.

    def played(self, points: np.ndarray, players: int, play: Callable[[np.ndarray], Played]) -> Played:
        """From memory where it can be, and otherwise by `play`, once for each subgame."""
        keys, found = self._keys(points), Played.unanswered(points, players)
        rows = np.argsort(keys)
        for known, batch in self._batches:
            places = np.minimum(np.searchsorted(known, keys[rows]), len(known) - 1)
            if (is_hit := known[places] == keys[rows]).any():
                found.put(rows[is_hit], batch.only(places[is_hit]))
                rows = rows[~is_hit]
        if not len(rows):
            return found
        is_first = np.append(True, keys[rows[1:]] != keys[rows[:-1]])
        new = rows[is_first]
        # Each set is a call of its own, so its subgames are played together.
        order = np.argsort(new + (len(points) * points[new, -1] if self._has_many_sets else 0))
        batch = play(points[new[order]]).only(np.argsort(order))
        found.put(rows, batch.only(is_first.cumsum() - 1))
        self._keep(keys[new], batch)
        return found

    def _keys(self, points: np.ndarray) -> np.ndarray:
        keys = np.zeros(len(points), dtype=np.uint64)
        for dim, weight in zip(self._history, self._weights, strict=True):
            keys = (keys ^ (points[:, dim] + 0.0).view(np.uint64)) * weight
            keys ^= keys >> np.uint64(32)
        return keys

    def _keep(self, keys: np.ndarray, batch: Played) -> None:
        self._batches.insert(0, (keys, batch))
        if len(self._batches) > _MOST_BATCHES:  # A scan is asked for again long after the small batches of a climb.
            older = range(_MOST_BATCHES // 2, len(self._batches))
            del self._batches[min(older, key=lambda place: len(self._batches[place][0]))]
        while sum(held.points.size for _, held in self._batches) > _MOST_COORDINATES:
            self._batches.pop()
