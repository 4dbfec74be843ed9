"""One equilibrium of a two-player game, by Lemke and Howson's pivoting, from many labels at once.

Most paths are long, but in a game without structure a few are very short. So each is cut off early, as
Codenotti, De Rossi and Pagan suggest, and only the columns that pivots have changed are stored.

Guarantee: an answer has passed the regret check. There is none if every path tried is too long.
Cost: for each label, the strategies times the square of the pivots.
"""

import numpy as np

from equilibria.game.deadline import Deadline
from equilibria.solvers.mixed.multilinear import PLAYED, Multilinear

_AT_ONCE = 24


class _Tableaus:
    """One player's best-response polytope, {z ≥ 0: (1 + payoffs)·z ≤ 1}, at a vertex for each path."""

    def __init__(self, columns: np.ndarray, first_label: int, first_slack: int, paths: int, pivots: int) -> None:
        self.columns, self.first_label, self.first_slack = columns, first_label, first_slack
        rows = columns.shape[1]
        self.values = np.ones((paths, rows))
        self.labels = np.tile(first_slack + np.arange(rows), (paths, 1))
        # The basis's inverse is the identity, plus `changes[k]` in column `rows[k]`.
        self.changes, self.rows = np.empty((paths, pivots, rows)), np.empty((paths, pivots), dtype=int)
        self.count = 0

    def pivot(self, entering: np.ndarray) -> np.ndarray:
        """Bring in a label on each path, and return those that leave."""
        paths, own = np.arange(len(entering)), entering - self.first_label
        slack = (own < 0) | (own >= len(self.columns))
        column = self.columns.take(own, axis=0, mode="clip") + 1
        column[slack] = 0
        column[slack, entering[slack] - self.first_slack] = 1
        changes = self.changes[:, : self.count]
        column += (column[paths[:, None], self.rows[:, : self.count]][:, None] @ changes)[:, 0]
        row = (column / (self.values + 1e-300)).argmax(axis=1)
        pivot = column[paths, row]
        column[paths, row] -= 1
        column /= -pivot[:, None]
        changes += changes[paths, :, row][:, :, None] * column[:, None]
        self.values += self.values[paths, row, None] * column
        self.changes[:, self.count], self.rows[:, self.count] = column, row
        self.count += 1
        leaving = self.labels[paths, row]
        self.labels[paths, row] = entering
        return leaving

    def mixture(self, path: int) -> np.ndarray:
        own = self.labels[path] - self.first_label
        played = (own >= 0) & (own < len(self.columns))
        weights = np.bincount(own[played], self.values[path, played], len(self.columns))
        return weights / weights.sum()


def short_paths(game: Multilinear, deadline: Deadline, pivots: int, labels: int) -> np.ndarray | None:
    """Follow the paths of up to so many `labels`, each for so many `pivots` by either player."""
    (first, second), (rows, columns) = game.arrays, game.sizes
    starts = [(side, start) for start in range(0, max(rows, columns), _AT_ONCE) for side in (0, 1)]
    for side, start in starts[: 1 + labels // _AT_ONCE]:
        dropped = game.starts[side] + np.arange(start, min(start + _AT_ONCE, game.sizes[side]))
        both = [_Tableaus(second, 0, rows, len(dropped), pivots), _Tableaus(first.T, rows, 0, len(dropped), pivots)]
        entering = dropped
        with np.errstate(all="ignore"):
            for step in range(2 * pivots if len(dropped) else 0):
                deadline.check()
                entering = both[(side + step) % 2].pivot(entering)
                for path in np.flatnonzero(entering == dropped).tolist():
                    x = np.concatenate([tableaus.mixture(path) for tableaus in both])
                    if (answer := game.polished(x, x > PLAYED)) is not None:
                        return answer
    return None
