"""Sums of independent demands: in closed form where there is one, otherwise by convolution.

Discrete demands on a common step are convolved exactly. Other pairs are put on a lattice in a way
that keeps their means, and convolved by FFT. That leaves an error in expected shortage below 1e-6
of the sum's standard deviation (1e-4 for discrete values with no common step).
"""

import math

import numpy as np
from scipy import special

from equilibria.errors import InputError
from equilibria.game.spaces import finite_number
from equilibria.newsvendor.distributions.demand import Demand, labelled
from equilibria.newsvendor.distributions.discrete import Atoms, as_atoms, certain, empirical
from equilibria.newsvendor.distributions.formulas import ByFormula
from equilibria.newsvendor.distributions.tabulated import Shifted, Tabulated
from equilibria.tracing.standin import is_valued

_CELLS = 2**14
_TAIL = 1e-14
_MOST_STEPS = 2_000_000
_MOST_PAIRS = 1_000_000
_FEW_PAIRS = 10_000  # Up to so many, adding every pair is quicker than looking for a common step.
_MOST_PRODUCTS = 1e8  # Beyond so many, a direct convolution is too slow, though it keeps the tails exact.
_BLUR = 0.03  # As a share of the sd.


def repeated(demand: Demand, periods: int) -> Demand:
    if periods == 0:
        return labelled(certain(0), "no demand")
    result = demand._over(periods)
    if result is None:
        half = demand.over(periods // 2)
        result = half + half + demand if periods % 2 else half + half
    return labelled(result, f"{demand} over {periods} periods", demand)


def total(first: Demand, second: Demand | float) -> Demand:
    formulas = first._formulas() if is_valued(second) or isinstance(first, ByFormula) else None
    if isinstance(formulas, ByFormula) and not isinstance(second, Demand):
        return formulas.shifted(second)
    if not isinstance(second, Demand):
        amount = finite_number(second, "An amount added to demand")
        second = labelled(certain(amount), f"{amount:g}")
    if isinstance(second, ByFormula):
        first, second = second, first  # Only it can keep the symbols.
    result = first._plus(second) or second._plus(first) or _convolved(first._held(), second._held())
    return labelled(result, f"{first} + {second}", first, second)


def _convolved(first: Demand, second: Demand) -> Demand:
    if first.discrete and second.discrete:
        if exact := _of_atoms(as_atoms(first), as_atoms(second)):
            return exact
    elif first.sd == 0 or second.sd == 0:
        fixed, varying = sorted([first, second], key=lambda demand: demand.sd)
        return Shifted(varying, fixed.mean)
    return _on_lattices(first, second)


def _of_atoms(first: Atoms, second: Atoms) -> Atoms | None:
    """The exact sum, unless it has too many values."""
    if len(first.values) * len(second.values) <= _FEW_PAIRS:
        return _of_pairs(first, second)
    for digits in range(7):
        scaled = [atoms.values * 10**digits for atoms in (first, second)]
        if all((np.abs(values - np.rint(values)) < 1e-6).all() for values in scaled):
            steps = [np.rint(values - values[0]) for values in scaled]
            if steps[0][-1] + steps[1][-1] > _MOST_STEPS:
                break
            a, b = (np.bincount(k.astype(int), atoms.chances) for k, atoms in zip(steps, (first, second), strict=True))
            chances = np.convolve(a, b) if len(a) * len(b) < _MOST_PRODUCTS else _by_fft(a, b, len(a) + len(b) - 1)
            values = (np.rint(scaled[0][0] + scaled[1][0]) + np.arange(len(chances))) / 10**digits
            return Atoms(values, np.where(chances > 1e-30, chances, 0))
    return _of_pairs(first, second) if len(first.values) * len(second.values) <= _MOST_PAIRS else None


def _of_pairs(first: Atoms, second: Atoms) -> Atoms:
    values = np.add.outer(first.values, second.values)
    # Thirteen digits make 0.1 + 0.2 and 0.3 + 0 one value.
    digits = max(0, 12 - math.floor(math.log10(np.abs(values).max() or 1)))
    return empirical(np.round(values, min(digits, 300)), np.outer(first.chances, second.chances))


def _by_fft(first: np.ndarray, second: np.ndarray, length: int) -> np.ndarray:
    size = 1 << (len(first) + len(second) - 2).bit_length()
    chances = np.fft.irfft(np.fft.rfft(first, size) * np.fft.rfft(second, size), size)[:length]
    return np.where(chances > 4e-16 * chances.max(), chances, 0)


def _masses(demand: Demand, low: float, step: float) -> np.ndarray:
    """Chances at low, low + step, …: each value's chance is split between its neighbours, keeping the mean."""
    levels = low + step * np.arange(_CELLS + 1)
    middle = int(np.clip(np.searchsorted(levels, demand.mean), 1, _CELLS))
    below = np.diff(demand.leftover(levels[: middle + 1])) / step
    above = -np.diff(demand.shortage(levels[middle:])) / step
    return np.diff(np.concatenate([[0], below, 1 - above]))


def _on_lattices(first: Demand, second: Demand) -> Demand:
    """A long upper tail would leave the body few cells, so each lattice zooms in on the last one's start.

    That is sound because the sum's cdf up to a level depends only on the terms below that level.
    """
    (low1, high1), (low2, high2) = first.span(_TAIL), second.span(_TAIL)
    low, step = low1 + low2, (high1 - low1 + high2 - low2) / (_CELLS - 2)
    knots, below = np.array([np.inf]), np.ones(1)
    for _ in range(12):
        masses = _by_fft(_masses(first, low1, step), _masses(second, low2, step), _CELLS)
        cdf, edges = np.cumsum(masses), low + step * (np.arange(_CELLS) + 0.5)
        coarser = knots > edges[-1]
        knots, below = np.append(edges, knots[coarser]), np.append(cdf, below[coarser])
        if cdf[_CELLS // 64] < 1e-3 and cdf[_CELLS // 8] < 0.5:
            break
        step /= 8
    knots, below = np.append(low - step / 2, knots[:-1]), np.append(0, np.maximum.accumulate(below[:-1]))
    below = np.minimum(below / below[-1], 1)
    kept = slice(max(np.searchsorted(below, 1e-16) - 1, 0), np.searchsorted(below, 1 - 1e-15) + 1)
    knots, below = knots[kept], np.concatenate([[0], below[kept][1:-1], [1]])
    sd = math.hypot(first.sd, second.sd)
    if not np.diff(below) @ np.diff(knots) < sd / 100:
        raise InputError(f"{first} + {second} cannot be computed accurately: their tails are too long.")
    few = len(first._corners) * len(second._corners) <= 6
    corners = np.unique(np.add.outer(first._corners, second._corners)) if few else np.empty(0)
    return Tabulated(knots, below, first.mean + second.mean, sd, corners)


def smoothed(demand: Demand) -> Demand:
    """A discrete demand blurred by a normal kernel of 3% of its sd, with its mean and variance kept."""
    blur = _BLUR * demand.sd
    low, high = demand._reach
    step = (high - low) / (_CELLS - 2)
    reach = math.ceil(8 * blur / step)
    kernel = np.exp(-0.5 * (np.arange(-reach, reach + 1) * step / blur) ** 2)
    below = np.append(0, np.cumsum(_by_fft(_masses(demand, low, step), kernel, _CELLS + 2 * reach)))
    knots = low + step * (np.arange(len(below)) - reach - 0.5)
    knots, below = demand.mean + (knots - demand.mean) * math.sqrt(1 - _BLUR**2), below / below[-1]
    # Past sales leave the cdf wavy, so quadrature is told to break often.
    corners = np.interp(special.ndtr(np.linspace(-6, 6, 21)), below, knots)
    return labelled(Tabulated(knots, below, demand.mean, demand.sd, corners), str(demand))
