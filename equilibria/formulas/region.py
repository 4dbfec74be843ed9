"""The parameter values at which a derivation's formulas apply: testing them, and drawing some."""

import functools
import hashlib
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from sympy import Expr, Symbol

from equilibria.formulas.pieces import Piece
from equilibria.formulas.symbols import Parameters
from equilibria.tracing.symbols.numbers import Point, Values
from equilibria.tracing.symbols.terms import Inequality

_DRAWS = 400
_WALK = (0.003, 0.03, 0.3, 0.5, 1.0, 1.5)  # The spread of each round's moves, as logarithms of ratios.
_DIGITS = 4  # Of a drawn value, which a user may have to read.
_CLEAR = 1e7  # Roundings by which a drawn set meets each condition, so that the solver can tell too.
_STRIDES, _ROUNDS = 8, 4  # In which implicit decisions are followed to other parameters, and Newton's steps in each.
_STEP = 1e-7
_MARK = "solves_"


def is_unknown(symbol: Symbol) -> bool:
    """Whether it is one of some region's `unknowns`."""
    return any(name.startswith(_MARK) for name in symbol.assumptions0)


@dataclass(frozen=True)
class Region:
    """The `implicit` decisions solve the `equations`, on the branch through `point`."""

    parameters: Parameters
    point: Point
    conditions: list[Inequality]
    implicit: list[Symbol]
    equations: list[Expr]

    @property
    def symbols(self) -> list[Symbol]:
        return list(self.parameters.symbols.values())

    @property
    def centre(self) -> np.ndarray:
        return np.array(list(self.parameters.point.values()))

    @functools.cached_property
    def piece(self) -> Piece:
        return Piece(self.point, [], [], implicit=self.implicit, equations=self.equations)

    @functools.cached_property
    def unknowns(self) -> dict[Symbol, Symbol]:
        """The implicit decisions as users get them: marked, so that SymPy tells them from another derivation's."""
        root = self.equations, self.centre.tolist(), [f"{self.point.value(own):.4g}" for own in self.implicit]
        mark = _MARK + hashlib.sha256(repr(root).encode()).hexdigest()[:8]
        return {own: Symbol(own.name, real=True, **{mark: True}) for own in self.implicit}

    def values(self, sets: np.ndarray, others: Mapping[Symbol, Any] | None = None) -> Values:
        """At the sets [n, symbols]. An implicit decision is NaN where it could not be followed."""
        known = {Symbol("_"): np.zeros(len(sets))} | dict(zip(self.symbols, sets.T, strict=True)) | dict(others or {})
        return Values(known | dict(zip(self.implicit, self._followed(sets).T, strict=True)))

    def _followed(self, sets: np.ndarray) -> np.ndarray:
        count = len(self.implicit)
        x = np.tile([self.point.value(own) for own in self.implicit], (len(sets), 1))
        if not count:
            return x
        unit = np.array([self.point.doubt(own) for own in self.implicit]) * 1e5
        for share in [*np.repeat(np.linspace(0, 1, _STRIDES + 1)[1:], _ROUNDS), *[1] * _ROUNDS]:
            h = _STEP * (np.abs(x) + unit)
            trials = x[:, None] + h[:, None] * np.eye(count + 1, count, -1)
            between = self.centre + share * (sets - self.centre)
            at = Values(
                dict(
                    zip(
                        [*self.symbols, *self.implicit],
                        [*between.T[..., None], *np.moveaxis(trials, 2, 0)],
                        strict=True,
                    )
                )
            )
            errors = np.nan_to_num(np.stack([at(equation) for equation in self.equations], axis=1), nan=np.inf)
            with np.errstate(all="ignore"):
                slopes = errors[..., 1:] - errors[..., :1]
                sizes = np.abs(slopes).max(axis=2, keepdims=True)
                sound = (np.isfinite(sizes) & (sizes > 0)).all(axis=(1, 2))
                step = np.full(x.shape, np.nan)
                step[sound] = (np.linalg.pinv((slopes / sizes)[sound]) @ (errors[..., :1] / sizes)[sound])[..., 0]
                x = x - step * h
        return np.where((np.abs(step) < 1).all(axis=1, keepdims=True), x, np.nan)

    def meets(self, values: Values, clear: float = 0) -> np.ndarray:
        """Whether each condition holds at each set [conditions, n], by so many roundings."""
        met = [np.ones(values.shape, dtype=bool)] if not self.conditions else []
        for room, strict in self.conditions:
            margin = values.rounding(room) * (clear or (1 if strict else -1))
            met.append(values(room) > margin if strict or clear else values(room) >= margin)
        return np.array(met) & np.isfinite(sum((values(own) for own in self.implicit), np.zeros(values.shape)))

    def near(self, spread: float, seeds: np.ndarray | None = None) -> np.ndarray:
        """Sets that meet the conditions, in each of which every parameter has moved from one of the seeds."""
        random = np.random.default_rng(0)
        seeds = self.centre[None] if seeds is None else seeds
        seeds = seeds[random.integers(len(seeds), size=_DRAWS)]
        moves = spread * random.choice([-1, 1], seeds.shape) * random.uniform(0.3, 2, seeds.shape)
        # A parameter that is zero has no size of its own, so it borrows one from the others.
        usual = np.abs(self.centre[self.centre != 0]).min(initial=1) * 10 ** random.uniform(-1, 1, seeds.shape)
        sets = np.where(seeds == 0, moves * usual, seeds * np.exp(moves))
        sets = np.vectorize(lambda x: float(f"{x:.{_DIGITS}g}"), otypes=[float])(sets)
        return sets[self.meets(self.values(sets), _CLEAR).all(axis=0)]

    @functools.cached_property
    def samples(self) -> np.ndarray:
        """From a walk that sets out at the parameters' own values, and reaches some hundreds of times as far."""
        sets = np.empty((0, len(self.symbols)))
        for spread in _WALK:
            sets = np.vstack([sets, self.near(spread, sets if len(sets) else None)])
        return sets

    def far_apart(self, count: int) -> np.ndarray:
        """Some of the samples, each as far as can be from those before it, and from the centre."""
        sets = np.vstack([self.centre, self.samples])
        places = np.arcsinh(sets / np.maximum(np.median(np.abs(sets), axis=0) / 10, 1e-300))
        places /= np.maximum(np.ptp(places, axis=0), 1e-300)
        chosen, distances = [0], np.full(len(sets), np.inf)
        while len(chosen) <= count:
            distances = np.minimum(distances, np.linalg.norm(places - places[chosen[-1]], axis=1))
            if not distances.max():
                break
            chosen.append(int(distances.argmax()))
        return sets[chosen[1:]]
