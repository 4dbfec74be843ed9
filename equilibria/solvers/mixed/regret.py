"""The verdict on mixed play. The payoffs compared are those that play, or its best deviation, can reach."""

from typing import NamedTuple

import numpy as np

from equilibria.solvers.finite.ties import Ties
from equilibria.solvers.mixed.multilinear import Multilinear, contract
from equilibria.solvers.verdict import FINITE_SHARE, SEARCHED_SHARE, Stakes, allowance, caveat, share_of_range


class MixedVerdict(NamedTuple):
    utilities: np.ndarray
    regret: float
    notes: list[str]


def judged(game: Multilinear, x: np.ndarray, ties: Ties) -> MixedVerdict | None:
    """What the probabilities `x` give the players, or None if one of them has a real gain."""
    values = game.values(x)
    utilities, bests = game.sums(x * values), np.maximum.reduceat(values, game.starts)
    gains = np.maximum(bests - utilities, 0)
    if (gains <= allowance(ties.tolerance, Stakes(np.abs(bests), variation=0))).all():
        return MixedVerdict(utilities, gains.max(), [])
    mixtures, sizes = game.split(x), np.zeros(len(gains))
    for player, part in enumerate(game.parts):
        played = [mixture > 0 for mixture in mixtures]
        played[player][values[part].argmax()] = True
        reached = game.arrays[player][np.ix_(*played)]
        chances = [mixture[mask] for mixture, mask in zip(mixtures, played, strict=True)]
        sizes[player] = contract(np.abs(reached), chances, (player,)).max()
        tolerance, stakes = ties.tolerance, ties.stakes(player, sizes[player])
        if reached.size > len(chances[player]):  # Others mix, so the gain holds the error of their probabilities.
            tolerance = tolerance._replace(share=max(tolerance.share, SEARCHED_SHARE))
            stakes = stakes._replace(variation=np.ptp(reached))
        if not gains[player] <= allowance(tolerance, stakes):
            return None
    notes = caveat(ties.tolerance, gains, sizes)
    if (gains > share_of_range(max(ties.tolerance.share, FINITE_SHARE), ties.lowest, ties.highest)).any():
        notes.append(f"The regret is {gains.max():.0e}: rounding allows no less.")
    return MixedVerdict(utilities, gains.max(), notes)
