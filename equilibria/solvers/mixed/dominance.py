"""Drop strategies that another beats against everything, again and again.

Comparing all pairs would cost more than it saves in a large game. There, each strategy meets only its
neighbours (on a grid, the likeliest to beat it) and the strategy whose worst case is best.
"""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

_ALL_PAIRS = 9_000_000  # Comparisons of payoffs.
_SMALL = 250_000  # With fewer profiles, rounds go on until nothing more is dropped.
_WORTH_A_ROUND = 0.9  # Otherwise they end with one that leaves this share of the profiles.

# Whether a player's second utility is as good as the first.
Tied = Callable[[int, np.ndarray, np.ndarray], np.ndarray]


def undominated(arrays: Sequence[np.ndarray], tied: Tied | None = None) -> list[np.ndarray]:
    """The strategies that each player keeps.

    With `tied`, a strategy must lose by more than a tie everywhere, and no equilibrium is lost.
    Without it, ties count as losing: some equilibria may go, but each that remains is one of the game.
    """
    kept = [np.arange(count) for count in arrays[0].shape]
    arrays = list(arrays)
    while True:
        before = arrays[0].size
        for player in range(len(arrays)):
            rows = np.moveaxis(arrays[player], player, 0).reshape(len(kept[player]), -1)
            dominated = _beaten(rows, partial(tied, player)) if tied else _matched(rows)
            if dominated.any():
                kept[player] = kept[player][~dominated]
                arrays = [array.compress(~dominated, axis=player) for array in arrays]
        to_the_end = tied and before < _SMALL
        if arrays[0].size >= before * (1 if to_the_end else _WORTH_A_ROUND):
            return kept


def _beaten(rows: np.ndarray, tied: Callable[[np.ndarray, np.ndarray], np.ndarray]) -> np.ndarray:
    every = np.arange(len(rows))
    if len(rows) * rows.size <= _ALL_PAIRS:
        winners, losers = np.nonzero((rows[:, None] > rows).all(axis=2))
    else:
        safest = np.full(len(rows), rows.min(axis=1).argmax())
        winners = np.concatenate([every[1:], every[:-1], safest])
        losers = np.concatenate([every[:-1], every[1:], every])
    if not len(losers):
        return np.zeros(len(rows), dtype=bool)
    return np.isin(every, losers[~tied(rows[winners], rows[losers]).any(axis=1)])


def _matched(rows: np.ndarray) -> np.ndarray:
    steps, safest = rows[1:] - rows[:-1], int(rows.min(axis=1).argmax())
    rise, fall, loss = steps.min(axis=1), -steps.max(axis=1), (rows[safest] - rows).min(axis=1)
    # Of two equal strategies only the later goes, and the safest one always stays.
    beaten = np.append((rise >= 0) & (fall < 0), False) | np.append(False, fall >= 0) | (loss >= 0)
    beaten[safest] = False
    return beaten
