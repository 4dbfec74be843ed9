"""The slopes of figures in one parameter, by differences on a ladder of steps.

A parameter's value says little about its scale, so no one step will do. Each *rung* takes two steps to each
side, and its estimates show its own error. A figure goes down the ladder to pass a kink or a sharp bend, and
up it to rise above noise. A smooth game needs one rung, of four sets, and a kink about four rungs.
"""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from equilibria.solvers.verdict import EPS

INVALID = "The game is not valid at any value nearby. Use a sweep."
VANISHES = "The equilibrium vanishes or jumps as the parameter moves. Use a sweep."
KINK = "The slope differs on the two sides, as where a bound starts to bind. Use a sweep."
UNSETTLED = "No step gives a steady slope: it is infinite, or lost in the figure's own error. Use a sweep."

_RATIO = 8  # Between the steps of neighbouring rungs.
_ALLOWED = 1e-3  # The most error that the best rung may have, as a share of its slope.
_SHORTEST = {False: 1e-9, True: 1e-13}  # Step, as a share of the parameter, or outright where that is 0.
_DRIFT = 1e-10  # The share of a figure by which its error can move steadily with a parameter.
_STRAIGHT = 0.1  # The share by which a second step may differ from the first, on a straight line.
_CURVED = 2.6  # Where two steps change a figure this many times as much as one, it starts out level.


class Accuracy(NamedTuple):
    step: float  # The first, as a share of the parameter.
    sought: float  # An error, as a share of the slope, that ends the search.
    noise: float  # A change below this share of a figure's scale, with no trend, is none.
    felt: float  # A change above this share is well clear of every tolerance of the solver.


class _Estimate(NamedTuple):
    """What one rung says of one figure."""

    note: str  # Why there is no slope, if no rung does better.
    slope: float = math.nan
    error: float = math.nan
    change: float = math.inf  # The largest, as a share of the figure's scale.
    still: bool = False  # Whether that is only noise,
    faint: bool = False  # or so small that the solver's own error could drift as far.
    level: bool = False  # Whether the figure starts out level on every side, as a square does at 0,
    both: bool = False  # or moves on both.

    @property
    def doubt(self) -> float:
        return self.error / abs(self.slope) if abs(self.slope) > 0 and not self.faint else math.inf


class Ladder:
    """`at` gives the figures at a value: NaN where the equilibrium has gone, or None if the set is not valid.

    `ahead` is told which values will be asked for next.
    """

    def __init__(
        self,
        at: Callable[[float], np.ndarray | None],
        ahead: Callable[[list[float]], None],
        value: float,
        centre: np.ndarray,
        scales: np.ndarray,
        accuracy: Accuracy,
        largest: float,
    ) -> None:
        """`largest` is the greatest number in the game, which is the most that the parameter's scale can be."""
        self.at, self.value, self.centre, self.scales, self.accuracy = at, value, centre, scales, accuracy
        self.ahead = ahead
        self.first = accuracy.step * (abs(value) or 1)
        self.shortest = _SHORTEST[value == 0] * (abs(value) or 1)
        self.longest = _RATIO**2 * accuracy.step * max(largest, abs(value), 1)
        self._rungs: dict[int, dict[int, np.ndarray]] = {}

    def slope(self, figure: int) -> tuple[float, str]:
        """The slope, or NaN and the reason."""
        start = 0
        while (first := self._read(start, figure)).still:
            if self._is_felt(start) or not self._can_rise(start, figure):
                return 0.0, ""
            start += 1
        shorter = [first, *self._descent(start, figure)]
        if shorter[-1].still:
            shorter.pop()
            if shorter[-1].change > _RATIO**2 * self.accuracy.noise:
                # A kink further off moves the figure on one side. On both, it is the solver that has stuck.
                return (math.nan, UNSETTLED) if all(reading.both for reading in shorter) else (0.0, "")
        longer = [first]
        if min(reading.doubt for reading in shorter) > self.accuracy.sought:
            if self._is_level(start + 1 - len(shorter), figure):
                return 0.0, ""
            longer += self._ascent(start, figure)
        best = min([*shorter, *longer], key=lambda reading: reading.doubt)
        if best.doubt <= _ALLOWED:
            return best.slope, ""
        if first.faint or longer[-1].faint or longer[-1].still:
            return 0.0, ""
        return math.nan, KINK if any(reading.note == KINK for reading in shorter) else first.note

    def _descent(self, rung: int, figure: int) -> Iterator[_Estimate]:
        """Shorter steps, until one is clear, or they sink into noise or the solver's tolerance."""
        while self._read(rung, figure).doubt > self.accuracy.sought and self._step(rung - 1) > self.shortest:
            if not self._is_telling(rung):
                return
            rung -= 1
            # An equilibrium that has gone still passes for one after a step that is too short to feel.
            if self._read(rung + 1, figure).note == VANISHES and not self._is_telling(rung):
                return
            yield (reading := self._read(rung, figure))
            noisier = reading.change < self.accuracy.felt and reading.error > 2 * self._read(rung + 1, figure).error
            if reading.still or noisier:
                return

    def _ascent(self, rung: int, figure: int) -> Iterator[_Estimate]:
        """Longer steps, out of the noise and then for as long as each narrows the error of the last."""
        last = self._read(rung, figure)
        while last.doubt > self.accuracy.sought and self._can_rise(rung, figure):
            rung += 1
            reading = self._read(rung, figure)
            # The same noise is in every rung, even where its estimates happen to agree.
            reading = reading._replace(error=max(reading.error, last.error / _RATIO))
            narrows = reading.error < last.error and abs(reading.slope - last.slope) <= _RATIO * last.error
            if last.change > self.accuracy.felt and not narrows:
                return
            yield (last := reading)
            if reading.still and self._is_felt(rung):
                return

    def _is_level(self, rung: int, figure: int) -> bool:
        """Noise can look level by chance, so a change near it needs the rung above to agree."""
        reading = self._read(rung, figure)
        return reading.level and (reading.change > _RATIO * self.accuracy.noise or self._read(rung + 1, figure).level)

    def _step(self, rung: int) -> float:
        return self.first * float(_RATIO) ** rung

    def _can_rise(self, rung: int, figure: int) -> bool:
        return self._step(rung + 1) <= self.longest and math.isfinite(self._read(rung + 1, figure).slope)

    def _is_felt(self, rung: int) -> bool:
        return bool((self._changes(rung) > self.accuracy.felt).any())

    def _is_telling(self, rung: int) -> bool:
        """Whether a figure moved clearly, or the rung went too far to find any."""
        return self._is_felt(rung) or bool(np.isnan(self._changes(rung)).all())

    def _changes(self, rung: int) -> np.ndarray:
        """Of every figure in every set of the rung, as shares of their scales."""
        return np.abs(np.vstack([np.nan * self.centre, *self._sides(rung).values()])) / self.scales

    def _sides(self, rung: int) -> dict[int, np.ndarray]:
        """For each side that is valid, the changes [steps, figures]. A lone side takes two more, to show its error."""
        if rung not in self._rungs:
            self.ahead([self.value + count * self._step(rung) for count in (-1, -2, 1, 2)])
            sides = {side: found for side in (-1, 1) if (found := self._walk(rung, side, (1, 2))) is not None}
            if len(sides) == 1:
                [(side, near)] = sides.items()
                far = self._walk(rung, side, (3, 4))
                sides = {} if far is None else {side: np.vstack([near, far])}
            self._rungs[rung] = sides
        return self._rungs[rung]

    def _walk(self, rung: int, side: int, counts: tuple[int, int]) -> np.ndarray | None:
        changes = np.full((len(counts), len(self.centre)), np.nan)
        for row, count in enumerate(counts):
            if (figures := self.at(self.value + side * count * self._step(rung))) is None:
                return None
            changes[row] = figures - self.centre
            if np.isnan(figures).all():
                break
        return changes

    def _read(self, rung: int, figure: int) -> _Estimate:
        step, scale = self._step(rung), self.scales[figure]
        sides = {side: changes[:, figure].tolist() for side, changes in self._sides(rung).items()}
        if not sides:
            return _Estimate(INVALID)
        if np.isnan(list(sides.values())).any():
            return _Estimate(VANISHES)
        rough = [side * (4 * one - two) / 2 for side, (one, two, *_) in sides.items()]
        if len(sides) == 2:
            slope = (8 * (sides[1][0] - sides[-1][0]) - sides[1][1] + sides[-1][1]) / 12
        else:
            [(side, (one, two, three, four))] = sides.items()
            slope = side * (48 * one - 36 * two + 16 * three - 3 * four) / 12
            rough.append(side * (18 * one - 9 * two + 2 * three) / 6)
        rounding = 2 * EPS * abs(self.centre[figure])
        error = max(abs(each - slope) for each in rough) + rounding
        noise, change = self.accuracy.noise * scale, np.abs(list(sides.values())).max()
        pairs = [(one, two) for one, two, *_ in sides.values()]
        straight = [abs(one) > rounding and abs(two / one - 2) < _STRAIGHT for one, two in pairs]
        flat = [max(abs(one), abs(two)) <= noise for one, two in pairs]
        curved = [abs(one) > noise / _RATIO and two / one > _CURVED for one, two in pairs]
        kinked = len(sides) == 2 and any(straight) and all(np.logical_or(straight, flat))
        faint = change <= _DRIFT * abs(self.centre[figure])
        trend = error < _STRAIGHT * abs(slope) or (any(straight) and not faint)
        return _Estimate(
            KINK if kinked else UNSETTLED,
            slope / step,
            error / step,
            change / scale,
            still=change <= noise and not trend,
            faint=faint,
            level=any(curved) and not any(straight) and all(np.logical_or(curved, flat)),
            both=len(sides) == 2 and not any(flat) and not any(curved),
        )
