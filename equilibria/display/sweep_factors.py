"""What a sweep varied, and which part of a picture each of those things gets."""

import math
from typing import Any, NamedTuple

import numpy as np

from equilibria.display.canvas import label, words

_FEW = 6  # Values of a number that get a line each,
_MOST_LINES = 12  # and of a category.
_MOST_PANELS = 12  # For each figure.


class SweptFactor(NamedTuple):
    """`places` holds each row's place among the `values`: numbers ascending, and text as it comes."""

    name: str
    places: np.ndarray
    values: list[Any]

    @property
    def is_text(self) -> bool:
        return isinstance(self.values[0], str)

    def title(self, place: int) -> str:
        return f"{words(self.name)} = {label(self.values[place])}"

    def settles(self, other: "SweptFactor") -> bool:
        return _distinct([self, other]) == len(self.values)


class Roles(NamedTuple):
    across: SweptFactor
    lines: SweptFactor | None = None  # A line for each value,
    up: SweptFactor | None = None  # or else the other axis of a heat map.
    panels: tuple[SweptFactor, ...] = ()  # A panel for each combination.

    def selections(self) -> list[tuple[str, np.ndarray]]:
        """Each panel's title, and which rows it shows."""
        found = []
        for places in np.ndindex(*(len(own.values) for own in self.panels)):
            chosen = list(zip(self.panels, places, strict=True))
            rows = np.all([self.across.places >= 0, *(own.places == place for own, place in chosen)], axis=0)
            found.append(("\n".join(own.title(place) for own, place in chosen), rows))
        return found


def roles_of(inputs: Any) -> Roles:
    """From the columns that were varied. Sets that are no grid, or too many panels, are shown in their order."""
    factors = _bundled([own for name in inputs if len((own := _factor(inputs[name])).values) > 1])
    if factors and math.prod(len(own.values) for own in factors) == _distinct(factors):
        across = max(reversed(factors), key=lambda own: (not own.is_text, len(own.values)))
        rest = [own for own in factors if own is not across]
        up = next((own for own in rest if len(own.values) > (_MOST_LINES if own.is_text else _FEW)), None)
        lines = None if up else max(rest, key=lambda own: own.is_text, default=None)
        panels = tuple(own for own in rest if own is not (up or lines))
        if math.prod(len(own.values) for own in panels) <= _MOST_PANELS:
            return Roles(across, lines, up, panels)
    sets = inputs.astype(str)
    number = (sets != sets.shift()).any(axis=1).cumsum().to_numpy() - bool(len(inputs.columns))
    return Roles(SweptFactor("set", number, [str(k + 1) for k in range(number[-1] + 1)]))


def _factor(column: Any) -> SweptFactor:
    numeric = column.dtype.kind in "iuf" and column.notna().all()
    index, values = (column if numeric else column.map(str)).factorize(sort=numeric)
    return SweptFactor(column.name, index, values.tolist())


def _distinct(factors: list[SweptFactor]) -> int:
    return len(set(zip(*(own.places.tolist() for own in factors), strict=True)))


def _bundled(factors: list[SweptFactor]) -> list[SweptFactor]:
    """Columns that move together are one factor: the text that names their rows, or else the rows' numbers."""
    kept: dict[str, SweptFactor] = {}
    for factor in sorted(factors, key=lambda own: (-len(own.values), not own.is_text)):
        name, key = next((item for item in kept.items() if item[1].settles(factor)), (factor.name, None))
        if key is None:
            kept[name] = factor
        elif not key.is_text:
            firsts = np.unique(key.places, return_index=True)[1]
            kept[name] = SweptFactor(
                "set", firsts.argsort().argsort()[key.places], [str(k + 1) for k in range(len(firsts))]
            )
    return [kept[own.name] for own in factors if own.name in kept]
