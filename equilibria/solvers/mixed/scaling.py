"""Payoffs scaled from 0 to 1 for the mixed solvers, without letting a huge penalty flatten the rest."""

from collections.abc import Iterator, Sequence

import numpy as np

from equilibria.solvers.mixed.multilinear import Multilinear

_CAPS = (1e1, 1e3, 1e6)  # Multiples of a small loss, beyond which losses are cut off.


def scalings(arrays: Sequence[np.ndarray]) -> Iterator[Multilinear]:
    """The game itself, then versions in which what each choice loses against a best response is capped.

    A cap only makes deviations look better. So an equilibrium that never meets one is the game's own.
    """
    yield Multilinear([_normalised(own) for own in arrays])
    losses = [own.max(axis=player, keepdims=True) - own for player, own in enumerate(arrays)]
    units = [_small(loss) for loss in losses]
    for cap in _CAPS:
        yield Multilinear([_normalised(-np.minimum(own, cap * unit)) for own, unit in zip(losses, units, strict=True)])


def is_lopsided(array: np.ndarray) -> bool:
    """Whether scaling leaves ordinary differences too few digits to prove anything by."""
    return bool(np.ptp(array) > _CAPS[-1] * _small(np.diff(np.unique(array))))


def _small(differences: np.ndarray) -> float:
    positive = differences[differences > 0]
    return float(np.quantile(positive, 0.25, method="lower")) if positive.size else 1.0


def _normalised(array: np.ndarray) -> np.ndarray:
    shifted = array - array.min()
    return np.divide(shifted, shifted.max() or 1, out=shifted)
