"""Points that show a region not to be empty, so that Z3 need not be asked. Each sign that they give is certain."""

from collections import deque
from collections.abc import Sequence
from fractions import Fraction

import flint
import numpy as np

from equilibria.semialgebraic.polynomials import Factor
from equilibria.semialgebraic.regions import NEGATIVE, POSITIVE, Region, Signs, sign_bit

_ROUNDING = 1e-12  # A value above this share of its terms' sizes has the sign that it shows.
_LONGEST = 300  # Digits of a coefficient that is still a float.
_REMEMBERED = 24
_SPREADS = (0.2, 0.7, 2.0)  # As logarithms of ratios.
POINTS = 8192


def scattered(random: np.random.Generator, value: float) -> np.ndarray:
    """Values of one variable, near to a given one and far from it, on its side of zero."""
    ratios = np.exp(random.normal(size=POINTS) * np.resize(_SPREADS, POINTS))
    return ratios * (value or random.choice([-1, 1], POINTS))


class RandomPoints:
    """Many points at once. A set of them is a whole number, with a bit for each."""

    def __init__(self, coordinates: np.ndarray) -> None:
        self.coordinates = coordinates  # [variables, points]
        self.all = (1 << coordinates.shape[1]) - 1
        self._powers: dict[tuple[int, int], np.ndarray] = {}
        self._sides: dict[Factor, tuple[int, int]] = {}

    def within(self, region: Region, among: int) -> int:
        for factor, signs in region:
            if not among:
                break
            below, above = self._sides_of(factor)
            among &= (below if signs & NEGATIVE else 0) | (above if signs & POSITIVE else 0)
        return among

    def outside(self, region: Region, among: int) -> int:
        failing = 0
        for factor, signs in region if among else ():
            below, above = self._sides_of(factor)
            failing |= (0 if signs & NEGATIVE else below) | (0 if signs & POSITIVE else above)
        return among & failing

    def listed(self, points: int) -> np.ndarray:
        """Their coordinates [points, variables]."""
        count = self.coordinates.shape[1]
        bits = np.unpackbits(np.frombuffer(points.to_bytes(-(-count // 8), "little"), np.uint8), bitorder="little")
        return self.coordinates.T[bits[:count].astype(bool)]

    def _sides_of(self, factor: Factor) -> tuple[int, int]:
        if factor not in self._sides:
            value, size = np.zeros((2, self.coordinates.shape[1]))
            with np.errstate(all="ignore"):
                for coefficient, powers in factor.terms:
                    term = float(coefficient) if abs(coefficient) < 10**_LONGEST else np.nan
                    for power in powers:
                        term = term * self._power(*power)
                    value += term
                    size += np.abs(term)
                self._sides[factor] = _bits(value < -_ROUNDING * size), _bits(value > _ROUNDING * size)
        return self._sides[factor]

    def _power(self, variable: int, power: int) -> np.ndarray:
        if (variable, power) not in self._powers:
            self._powers[variable, power] = self.coordinates[variable] ** power
        return self._powers[variable, power]


def _bits(truths: np.ndarray) -> int:
    return int.from_bytes(np.packbits(truths, bitorder="little").tobytes(), "little")


class RationalPoint:
    def __init__(self, coordinates: Sequence[Fraction]) -> None:
        self.coordinates = coordinates
        self._numbers = [flint.fmpq(x.numerator, x.denominator) for x in coordinates]
        self._signs: dict[Factor, Signs] = {}

    def is_in(self, region: Region) -> bool:
        return all(self._sign(factor) & signs for factor, signs in region)

    def _sign(self, factor: Factor) -> Signs:
        if factor not in self._signs:
            total = flint.fmpq()
            for coefficient, powers in factor.terms:
                term = flint.fmpq(coefficient)
                for variable, power in powers:
                    term *= self._numbers[variable] ** power
                total += term
            self._signs[factor] = sign_bit(int(total.p))
        return self._signs[factor]


class RecentPoints:
    """Those that last answered a question, which is often much like the next."""

    def __init__(self) -> None:
        self._points = deque[RationalPoint](maxlen=_REMEMBERED)

    def add(self, point: RationalPoint) -> None:
        self._points.appendleft(point)

    def find(self, region: Region, avoiding: Sequence[Region]) -> RationalPoint | None:
        for point in self._points:
            if point.is_in(region) and not any(map(point.is_in, avoiding)):
                self._points.remove(point)
                self.add(point)
                return point
        return None
