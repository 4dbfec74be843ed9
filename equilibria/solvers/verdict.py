"""The verdict: whether a gain is real, or a tie. Every solver, `check` and the optimum ask it here.

A gain is judged beside the payoffs being compared, so choices that nobody wants change no verdict.
It is a tie if rounding explains it, or if it is a negligible share of both those payoffs and how much
they vary nearby; the second keeps a large constant from hiding it. The player's whole range of payoffs
only ever tightens that. A tolerance that the user gives is instead a share of that range.

The tie rule of games in stages is here too: of a subgame's equilibria, play takes the best for the last movers.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from equilibria.numerics.ranges import EPS, NEAR

FINITE_SHARE = 1e-12
# On intervals and in mixed play, the answer is itself computed, and payoffs often come from quadrature.
SEARCHED_SHARE = 1e-9
_LAST_DIGITS = 4 * EPS
_LARGE = 1e-6  # A gain above this share of the payoffs shows in their printed digits.
_WORST = -1e300  # Stands for what is forbidden, so that such answers tie with each other.

Numbers = Any  # A number, or an array of them.


class Tolerance(NamedTuple):
    share: float
    given: bool = False


class Stakes(NamedTuple):
    """What a gain is judged beside.

    Attributes:
        size: The magnitude of the payoffs being compared.
        variation: How much the player's payoff varies among the choices that matter there.
        rounding: The error of those payoffs beyond their last digits, as far as it is known.
        extremes: Gives the player's least and greatest finite payoff in the whole game.
    """

    size: Numbers
    variation: Numbers
    rounding: Numbers = 0.0
    extremes: Callable[[], tuple[Numbers, Numbers]] | None = None


def allowance(tolerance: Tolerance, stakes: Stakes) -> Numbers:
    """The largest gain that is a tie."""
    negligible = tolerance.share * np.minimum(stakes.size, stakes.variation)
    local = np.maximum(negligible, np.maximum(stakes.rounding, _LAST_DIGITS * stakes.size))
    if stakes.extremes is None:
        return local
    whole = np.maximum(share_of_range(tolerance.share, *stakes.extremes()), _LAST_DIGITS * stakes.size)
    return whole if tolerance.given else np.minimum(local, whole)


def share_of_range(share: float, lowest: Numbers, highest: Numbers) -> Numbers:
    """The most that any tie can be, for a player whose finite payoffs span this range. It may be empty."""
    seen = lowest <= highest
    lowest, highest = np.where(seen, lowest, 0), np.where(seen, highest, 0)
    return np.maximum(share * highest - share * lowest, _LAST_DIGITS * np.maximum(np.abs(lowest), np.abs(highest)))


def within_stakes(size: Numbers, stakes: Numbers) -> Numbers:
    """A utility's size, kept clear of a large constant and of a cancellation by how much it varies, if known."""
    return np.where(stakes > 0, np.minimum(np.maximum(size, NEAR * stakes), stakes), size)


def gain_of(best: Numbers, own: Numbers) -> np.ndarray:
    """What a player gains by moving to its best. From a forbidden profile that is infinite, even if all are."""
    return np.where(own > -np.inf, best - own, np.inf)


def magnitude(*utilities: Numbers) -> Numbers:
    """The largest size among the finite utilities."""
    size: Numbers = 0.0
    for utility in utilities:
        size = np.maximum(size, np.where(utility > -np.inf, np.abs(utility), 0))
    return size


def favoured(
    subgame: np.ndarray, utilities: np.ndarray, is_tie: Callable[[np.ndarray, np.ndarray, np.ndarray], np.ndarray]
) -> np.ndarray:
    """Which answers are best, in their subgame, by the sum of the last movers' utilities [answers, movers].

    `subgame` numbers them, in ascending order. `is_tie` takes the best sum, an answer's, and the size of its terms.
    """
    first = np.diff(subgame, prepend=-1) > 0
    if first.all():
        return first
    liking = np.maximum(sum(utilities.T), _WORST)
    best = np.maximum.reduceat(liking, np.flatnonzero(first))[first.cumsum() - 1]
    return (liking == best) | is_tie(best, liking, sum(map(magnitude, utilities.T)))


def caveat(tolerance: Tolerance, gains: np.ndarray, sizes: np.ndarray, doubtful: Numbers = False) -> list[str]:
    """What to tell the user about gains that were taken for ties, of which some may be `doubtful`."""
    if tolerance.given:
        large = gains[gains > max(tolerance.share, _LARGE) * sizes]
        if not large.size:
            return []
        return [
            f"Gains of up to {large.max():.3g} count as ties, since the tolerance is a share of the whole payoff "
            "range. Leave it out to judge each gain beside the payoffs compared."
        ]
    if not np.any(doubtful):
        return []
    return [
        f"Gains of up to {gains[doubtful].max():.2g} cannot be told from the rounding of the payoffs, and count as "
        "ties. If the payoffs share a large constant, take it out."
    ]
