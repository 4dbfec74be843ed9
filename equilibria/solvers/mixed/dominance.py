"""Drop strategies that another beats against everything, again and again.

Comparing all pairs would cost more than it saves in a large game. There, each strategy meets only its
neighbours (on a grid, the likeliest to beat it) and the strategy whose worst case is best.
"""

from collections.abc import Sequence

import numpy as np

_ALL_PAIRS = 300_000


def undominated(arrays: Sequence[np.ndarray], *, margin: float | None = None) -> list[np.ndarray]:
    """The strategies that each player keeps.

    With a `margin`, a strategy must lose by more than that everywhere, and no equilibrium is lost.
    Without one, ties count as losing: some equilibria may go, but each that remains is one of the game.
    """
    kept = [np.arange(count) for count in arrays[0].shape]
    arrays = list(arrays)
    while True:
        before = arrays[0].size
        for player in range(len(arrays)):
            rows = np.moveaxis(arrays[player], player, 0).reshape(len(kept[player]), -1)
            if not (alive := ~_beaten(rows, margin)).all():
                kept[player] = kept[player][alive]
                arrays = [array.compress(alive, axis=player) for array in arrays]
        if arrays[0].size >= before * (1 if margin is not None and before < 250_000 else 0.9):
            return kept


def _beaten(rows: np.ndarray, margin: float | None) -> np.ndarray:
    if margin is not None and len(rows) * rows.size <= 30 * _ALL_PAIRS:
        return ((rows[:, None] - rows).min(axis=2) > margin).any(axis=0)
    lows = rows.min(axis=1)
    steps, safest = rows[1:] - rows[:-1], int(lows.argmax())
    rise, fall, loss = steps.min(axis=1), -steps.max(axis=1), (rows[safest] - rows).min(axis=1)
    if margin is not None:
        return np.append(rise > margin, False) | np.append(False, fall > margin) | (loss > margin)
    # Of two equal strategies only the later goes, and the safest one always stays.
    beaten = np.append((rise >= 0) & (fall < 0), False) | np.append(False, fall >= 0) | (loss >= 0)
    beaten[safest] = False
    return beaten
