"""A mixture of very many choices, as a reader can take it in: ranges, quantiles and atoms."""

from collections.abc import Iterator
from numbers import Real
from typing import Any

import numpy as np

from equilibria.errors import listing
from equilibria.results.layout import Table, cell
from equilibria.results.names import elements
from equilibria.results.records import Equilibrium

_QUANTILES = {"10%": 0.1, "25%": 0.25, "median": 0.5, "75%": 0.75, "90%": 0.9}
_TRACE = 1e-3  # Less probability than this, at either end, is no part of a range.
_CLOSE = 5e-3  # Choices within this share of the whole range may be one atom,
_ATOM = 0.02  # which has at least this probability,
_ABOVE = 8  # and so many times that of any stretch as short beside it.
_SPLIT = 4  # Choices among which an atom may be split.
_MOST_GAPS = 3  # More are the spacing of the choices.
_GAP = 0.05  # A longer stretch without play, as a share of the whole range, parts two ranges.


def described(equilibrium: Equilibrium) -> list[str | Table]:
    """Each decision by itself, to four digits, since they are approximate."""
    rows, remarks = [], list[str]()
    for player, plays in equilibrium.strategies.items():
        actions, chances = [elements(play["actions"]) for play in plays], [play["probability"] for play in plays]
        for name in actions[0]:
            shares: dict[Any, float] = {}
            for own, chance in zip(actions, chances, strict=True):
                shares[own[name]] = shares.get(own[name], 0) + chance
            if not all(isinstance(value, Real) and not isinstance(value, bool) for value in shares):
                remarks.append(f"{name} is {listing((f'{cell(x)} ({p:.3g})' for x, p in shares.items()), 'or')}.")
                continue
            values, own_chances = np.array(sorted(shares.items())).T
            marks = own_chances.cumsum().searchsorted([_TRACE, *_QUANTILES.values(), 1 - _TRACE])
            rows.append([player, name, *map(_brief, [*values[marks], values @ own_chances])])
            played = slice(marks[0], marks[-1] + 1)
            remarks += _remarks(name, values[played], own_chances[played])
    return [Table(["player", "decision", "from", *_QUANTILES, "to", "mean"], rows, labels=2), *remarks]


def _brief(value: float) -> float:
    return float(f"{value:.4g}")


def _remarks(name: str, values: np.ndarray, chances: np.ndarray) -> Iterator[str]:
    width, below = values[-1] - values[0], np.append(0, chances.cumsum())

    def between(low: np.ndarray, high: np.ndarray) -> np.ndarray:
        return np.asarray(below[values.searchsorted(high, "right")] - below[values.searchsorted(low)])

    reach = _CLOSE * width
    near, wider = between(values - reach, values + reach), between(values - 9 * reach, values + 9 * reach)
    beside = (wider - near) / 8
    usual = np.median(chances) if len(chances) > _ABOVE else 0
    highest = [chances[np.abs(values - value) <= 2 * reach].max() for value in values]
    stands_out = (near > _ABOVE * np.maximum(beside, usual)) & (chances == highest)
    # A steep density has as much in a short stretch, but on many choices.
    atoms = np.flatnonzero(stands_out & (near - beside >= _ATOM) & (_SPLIT * chances >= near - beside))
    if len(atoms) and (width or chances.sum() < 1 - _TRACE / 2):
        each = (f"{cell(_brief(values[k]))} (probability {near[k] - beside[k]:.2g})" for k in atoms)
        yield f"{name} has {'an atom' if len(atoms) == 1 else 'atoms'} at {listing(each)}."
    gaps = np.flatnonzero(np.diff(values) > max(_GAP * width, _ABOVE * np.median(np.append(np.diff(values), 0))))
    if 0 < len(gaps) <= _MOST_GAPS:
        each = (f"{cell(_brief(values[k]))} and {cell(_brief(values[k + 1]))}" for k in gaps)
        yield f"{name} is never between {', or between '.join(each)}."
