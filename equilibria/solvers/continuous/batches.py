"""Batches of points: setting some of their decisions, and picking out each row's own utility."""

import numpy as np

from equilibria.game.columns import Values


def with_choices(points: np.ndarray, dims: np.ndarray, choices: np.ndarray) -> np.ndarray:
    """The points [n, m, d] whose `dims`, [k] or [n, k], are the `choices` [n, m, k]."""
    moved = points[:, None].repeat(choices.shape[1], axis=1)
    if dims.ndim == 1:
        moved[..., dims] = choices
    else:
        moved[np.arange(len(dims))[:, None], :, dims] = choices.transpose(0, 2, 1)
    return moved


def with_choice(points: np.ndarray, dims: np.ndarray, choice: np.ndarray) -> np.ndarray:
    """The same with one choice [n, k] for each point."""
    return with_choices(points, dims, choice[:, None])[:, 0]


def picked(utilities: Values, players: np.ndarray) -> np.ndarray:
    """From each player's utilities [n, m], those of each row's own player."""
    if isinstance(utilities, np.ndarray):
        return np.asarray(utilities[players, np.arange(len(players))])
    if (players == players[0]).all():
        return utilities[players[0]]
    values = utilities[players[0]].copy()
    for player in np.unique(players).tolist():
        values[players == player] = utilities[player][players == player]
    return values
