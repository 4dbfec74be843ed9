"""The verdict in a finite game, where rounding cannot be measured and is inferred from the payoffs around.

Everything is read from one even sample of the cells, so that `solve` and `check` agree, and only when a
gain is small enough to need it.
"""

import copy
from functools import cached_property
from typing import NamedTuple

import numpy as np

from equilibria.solvers.finite.normal_form import NormalForm, finite_range
from equilibria.solvers.verdict import EPS, Numbers, Stakes, Tolerance, allowance, caveat, magnitude, share_of_range

_ONE_SUM = 4 * EPS  # The rounding of a sum, as a share of its terms,
_LONG_SUM = 256 * EPS  # and of a long computation.
_UNSEEN = 1000  # How far the whole game's payoffs are taken to reach beyond the sample's.


class _Typical(NamedTuple):
    """One player's payoffs against the choices of others that are themselves best responses."""

    profit: float  # The median best utility, among those above zero,
    loss: float  # and among those below.
    gap: float  # The median amount by which other choices fall short.


class Ties:
    """`ceiling` is, for each player, a gain above which nothing is a tie."""

    def __init__(self, form: NormalForm, tolerance: Tolerance) -> None:
        self.tolerance, self._sample = tolerance, form.sample()
        self._has_lines = self._sample[0].ndim == form.players  # With very many players, cells are scattered.
        lowest, highest = np.array([finite_range(own) for own in self._sample]).T
        bests = (own.max(axis=player) if self._has_lines else own for player, own in enumerate(self._sample))
        self.ceiling = _UNSEEN * self.learn(lowest, highest, np.array([magnitude(best).max() for best in bests]))

    def among(self, players: list[int]) -> "Ties":
        """The same for these players alone, numbered in that order. The others must have one strategy."""
        some = copy.copy(self)
        for name in ("_sample", "_cancelled", "_typical", "lowest", "highest", "ceiling"):
            whole = getattr(self, name)
            setattr(some, name, whole[players] if isinstance(whole, np.ndarray) else [whole[k] for k in players])
        return some

    def learn(self, lowest: np.ndarray, highest: np.ndarray, largest_best: np.ndarray) -> np.ndarray:
        """Take these as the players' ranges, and the magnitudes of their best utilities. Gives the new `ceiling`."""
        self.lowest, self.highest = lowest, highest
        self.ceiling = share_of_range(self.tolerance.share, lowest, highest)
        self._cancelled = list(map(_cancelled, self._sample, largest_best.tolist(), lowest.tolist()))
        if not self.tolerance.given:
            largest_best = np.maximum(largest_best, self._cancelled)
            self.ceiling = np.minimum(self.ceiling, 2 * self.tolerance.share * largest_best)
        return self.ceiling

    def tied(self, player: int, best: Numbers, own: Numbers) -> np.ndarray:
        """Whether the utility `own` is allowed, and as good as `best`."""
        with np.errstate(invalid="ignore"):
            gain = best - own
        if not ((gain > 0) & (gain <= self.ceiling[player] + _ONE_SUM * abs(best))).any():
            return gain <= 0
        return gain <= allowance(self.tolerance, self.stakes(player, magnitude(best, own)))

    def stakes(self, player: int, size: Numbers) -> Stakes:
        terms, gap = self._terms(player, size), self._typical[player].gap
        rounding = np.clip(self.tolerance.share * gap, _ONE_SUM * terms, _LONG_SUM * terms)
        return Stakes(size, gap, rounding, lambda: (self.lowest[player], self.highest[player]))

    def _terms(self, player: int, size: Numbers) -> Numbers:
        """A small payoff may be a difference of typical ones, unless those are penalties (see `_is_dust`)."""
        profit, loss, _ = self._typical[player]
        return np.maximum(size, np.maximum(max(profit, self._cancelled[player]), loss * (size < 1 / max(loss, EPS))))

    def caveat(self, bests: np.ndarray, utilities: np.ndarray) -> tuple[list[str], bool]:
        """Notes on ties [players, cells], and whether any of them may be a real gain."""
        gains = bests - utilities
        if not gains.any():
            return [], False
        sizes, doubtful = magnitude(bests, utilities), gains > 0
        for player, (gain, size) in enumerate(zip(gains, sizes, strict=True)):
            explained = (gain <= _LONG_SUM * size) | _is_dust(gain, max(self._typical[player][:2]))
            # Where all that sets choices apart is as small as rounding, nothing shows that it is rounding.
            blurred = self.highest[player] - self.lowest[player] < _LONG_SUM * size
            doubtful[player] &= ~explained | blurred
        return caveat(self.tolerance, gains, sizes, doubtful), bool(doubtful.any()) and not self.tolerance.given

    def dust(self, player: int) -> float:
        """The rounding that any utility may carry, however small it is. It swallows none that may be real."""
        sizes = np.abs(self._sample[player])
        least = sizes.min(where=sizes > 0, initial=1)
        rounding = float(self.stakes(player, least).rounding)
        return rounding if least > rounding or _is_dust(least, max(self._typical[player][:2])) else 0.0

    @cached_property
    def _typical(self) -> list[_Typical]:
        sample = self._sample
        if not self._has_lines:
            return [_Typical(0, 0, np.inf)] * len(sample)
        wanted = []
        for player, own in enumerate(sample):
            responds = own == own.max(axis=player, keepdims=True)
            wanted.append(np.flatnonzero(np.moveaxis(responds, player, 0).reshape(own.shape[player], -1).any(axis=1)))
        typical = []
        for player, own in enumerate(sample):
            lines = own[np.ix_(*wanted[:player], np.arange(own.shape[player]), *wanted[player + 1 :])]
            bests = lines.max(axis=player, keepdims=True)
            lent = np.zeros(1) if (own == np.rint(own)).all() else bests  # Whole numbers hold no dust.
            with np.errstate(invalid="ignore"):
                typical.append(_Typical(_median(lent), _median(-lent), _median(bests - lines)))
        return typical


def _is_dust(small: Numbers, large: Numbers) -> Numbers:
    """Beside a number a vast factor larger, either this one is rounding, or that one is a penalty.

    Only their sizes can tell which: the one further from 1 is taken for the artefact.
    """
    return (small <= _LONG_SUM * large) & (np.sqrt(small) * np.sqrt(large) < 1)


def _cancelled(utilities: np.ndarray, largest_best: float, lowest: float) -> float:
    """Where even the best utilities are dust, as at break-even: how large the cancelled terms may be. Else 0."""
    if largest_best > _LONG_SUM * abs(lowest):
        return 0.0
    sizes = np.abs(utilities)
    usual = _median(sizes)
    return usual if _is_dust(max(largest_best, sizes.min(where=sizes > 0, initial=np.inf)), usual) else 0.0


def _median(values: np.ndarray) -> float:
    """Of the finite values above zero, dust aside; 0 if there is none."""
    kept = values[(values > 0) & (values < np.inf)]
    return float(np.median(kept[~_is_dust(kept, kept.max())])) if kept.size else 0.0
