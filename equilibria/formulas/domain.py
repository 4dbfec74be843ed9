"""The parameter values at which one regime's formulas apply: testing them, and drawing some."""

import functools
import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import sympy
from sympy import Expr, Symbol

from equilibria.formulas.local_plays import LocalPlay
from equilibria.formulas.symbols import Parameters
from equilibria.numerics.differences import DIFFERENCE_STEP, Objectives
from equilibria.numerics.newton import stationary
from equilibria.numerics.ranges import SAME, Ranges
from equilibria.tracing.symbols.numbers import Point, Values
from equilibria.tracing.symbols.terms import Inequality

_DRAWS = 400
_WALK = (0.003, 0.03, 0.3, 0.5, 1.0, 1.5)  # The spread of each round's moves, as logarithms of ratios.
_FLIPS = 0.1  # The share of a wide round's moves that go to the other side of zero,
_WIDE = 0.5  # from this spread on.
_DIGITS = 4  # Of a drawn value, which a user may have to read.
_CLEAR = 1e7  # Roundings by which a drawn set meets each condition, so that the solver can tell too.
_BESIDE = (0.9, 0.95, 0.98, 0.99)  # Shares of the way to a border, of which the last that is within it is taken.
_HALVINGS = 30
_STRIDES = 8  # In which implicit decisions are followed to other parameters,
_ROUNDS = 12  # and the most of Newton's steps in each.
_SCALE_IN_ERRORS = 1e5  # The scale of an implicit decision that is zero, in multiples of its error.
_MARK = "solves_"


def _are_roots(equations: Objectives, x: np.ndarray) -> np.ndarray:
    """Whether each equation misses by less than a tiny move changes it. One that is flat fixes nothing."""
    moves = SAME * np.eye(x.shape[1] + 1, x.shape[1], -1)[:, None] * equations.ranges.step_scale(x)
    misses = equations.values(np.arange(len(x)), x + moves)[1:]
    return np.asarray((np.abs(misses[:, 0]) < np.abs(misses[:, 1:] - misses[:, :1]).max(axis=1)).all(axis=0))


def _exact(_rows: np.ndarray, _unknowns: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    return np.zeros(sizes.shape)


def is_unknown(symbol: Symbol) -> bool:
    """Whether it is one of some domain's `unknowns`."""
    return any(name.startswith(_MARK) for name in symbol.assumptions0)


def holds(conditions: Sequence[Inequality], values: Values, clear: float = 0) -> np.ndarray:
    """Where they all do: by so many roundings, or else as nearly as floats can tell."""
    met = np.ones(values.shape, dtype=bool)
    for slack, strict in conditions:
        margin = values.rounding(slack) * (clear or (1 if strict else -1))
        met &= values(slack) > margin if strict or clear else values(slack) >= margin
    return met


def as_relation(inequality: Inequality) -> Any:
    return (sympy.Gt if inequality.strict else sympy.Ge)(inequality.slack, 0, evaluate=False)


@dataclass(frozen=True)
class Domain:
    """
    Attributes:
        point: One within it, which is the parameters' own values if it holds them.
        conditions: They all hold in it, and so do all those of one of the `alternatives`, if there are any.
        implicit: Decisions that solve the `equations`, on the branch through the point.
        has_open_border: Whether it borders on other parameters without holding the border.
    """

    parameters: Parameters
    point: Point
    conditions: list[Inequality]
    implicit: list[Symbol] = field(default_factory=list)
    equations: list[Expr] = field(default_factory=list)
    alternatives: list[list[Inequality]] = field(default_factory=list)
    has_open_border: bool = False

    @property
    def symbols(self) -> list[Symbol]:
        return list(self.parameters.symbols.values())

    @property
    def centre_by_symbol(self) -> dict[Symbol, float]:
        return {symbol: self.point.value(symbol) for symbol in self.symbols}

    @property
    def centre(self) -> np.ndarray:
        return np.array(list(self.centre_by_symbol.values()))

    @functools.cached_property
    def play(self) -> LocalPlay:
        return LocalPlay(self.point, [], [], implicit=self.implicit, equations=self.equations)

    @functools.cached_property
    def unknowns(self) -> dict[Symbol, Symbol]:
        """The implicit decisions as users get them: marked, so that SymPy tells them from another derivation's."""
        root = self.equations, self.centre.tolist(), [f"{self.point.value(symbol):.4g}" for symbol in self.implicit]
        mark = _MARK + hashlib.sha256(repr(root).encode()).hexdigest()[:8]
        return {symbol: Symbol(symbol.name, real=True, **{mark: True}) for symbol in self.implicit}

    def premises(self, *, interior: bool = False) -> list[Any]:
        """As statements for a prover. Two opposed inequalities are an equation, which its interior keeps."""

        def stated(conditions: list[Inequality]) -> list[Inequality]:
            slacks = {condition.slack for condition in conditions}
            return [Inequality(slack, strict or (interior and -slack not in slacks)) for slack, strict in conditions]

        alternatives = [sympy.And(*map(as_relation, stated(conditions))) for conditions in self.alternatives]
        equations = [sympy.Eq(equation, 0, evaluate=False) for equation in self.equations]
        return [*stated(self.conditions), *([sympy.Or(*alternatives)] if alternatives else []), *equations]

    def values(self, sets: np.ndarray, others: Mapping[Symbol, Any] | None = None) -> Values:
        """At the sets [n, symbols]. An implicit decision is NaN where it could not be followed."""
        known = {Symbol("_"): np.zeros(len(sets))} | dict(others or {}) | dict(zip(self.symbols, sets.T, strict=True))
        return Values(known | dict(zip(self.implicit, self._followed(sets).T, strict=True)))

    def _followed(self, sets: np.ndarray) -> np.ndarray:
        """By Newton's method, along the straight line from the centre to each set. NaN where that fails."""
        x = np.tile([self.point.value(symbol) for symbol in self.implicit], (len(sets), 1))
        if not self.implicit:
            return x
        with np.errstate(all="ignore"):
            for share in np.linspace(0, 1, _STRIDES + 1)[1:]:
                equations = self._as_constraints(self.centre + share * (sets - self.centre), x)
                x = stationary(equations, x, _ROUNDS).x
            return np.where(_are_roots(equations, x)[:, None], x, np.nan)

    def _as_constraints(self, sets: np.ndarray, x: np.ndarray) -> Objectives:
        """With nothing to gain, each of Newton's steps is the shortest that mends the equations."""

        def values(rows: np.ndarray, probes: np.ndarray) -> np.ndarray:
            columns = [*sets[rows].T[:, None], *np.moveaxis(probes, 2, 0)]
            at = Values(dict(zip([*self.symbols, *self.implicit], columns, strict=True)))
            return np.stack([np.zeros(at.shape), *(at(equation) for equation in self.equations)])

        scale = np.abs(x) + _SCALE_IN_ERRORS * np.array([self.point.doubt(symbol) for symbol in self.implicit])
        ranges = Ranges(x - np.inf, x + np.inf, 0 * x, scale)
        owner, binds = np.zeros(x.shape[1], dtype=int), np.ones((len(self.equations), x.shape[1]), dtype=bool)
        return Objectives(values, ranges, owner, binds, binds[:, 0], _exact, DIFFERENCE_STEP)

    def meets(self, values: Values, clear: float = 0) -> np.ndarray:
        """Whether each set lies within it, by so many roundings."""
        met = holds(self.conditions, values, clear)
        if self.alternatives:
            met &= np.any([holds(conditions, values, clear) for conditions in self.alternatives], axis=0)
        return met & np.isfinite(sum((values(symbol) for symbol in self.implicit), np.zeros(values.shape)))

    def _is_clearly_within(self, sets: np.ndarray) -> np.ndarray:
        return self.meets(self.values(sets), _CLEAR)

    def _drawn(self, spread: float, seeds: np.ndarray) -> np.ndarray:
        """Round sets, in each of which every parameter has moved from one of the seeds."""
        random = np.random.default_rng(0)
        seeds = seeds[random.integers(len(seeds), size=_DRAWS)]
        moves = spread * random.choice([-1, 1], seeds.shape) * random.uniform(0.3, 2, seeds.shape)
        # A parameter that is zero has no size of its own, so it borrows one from the others.
        usual = np.abs(self.centre[self.centre != 0]).min(initial=1) * 10 ** random.uniform(-1, 1, seeds.shape)
        flips = np.where((random.random(seeds.shape) < _FLIPS) & (spread >= _WIDE), -1, 1)
        return _rounded(np.where(seeds == 0, moves * usual, flips * seeds * np.exp(moves)))

    def near(self, spread: float, seeds: np.ndarray | None = None) -> np.ndarray:
        """Sets within it, about so far from the seeds or the centre."""
        sets = self._drawn(spread, self.centre[None] if seeds is None else seeds)
        return sets[self._is_clearly_within(sets)]

    @functools.cached_property
    def samples(self) -> np.ndarray:
        """From a walk that sets out at the centre, and reaches some hundreds of times as far."""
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

    def beside_borders(self) -> np.ndarray:
        """For each condition, a set just within it. A far deviation tends to pay before a border is reached."""
        tried = np.vstack([self._drawn(spread, self.centre[None]) for spread in _WALK])
        values = self.values(tried)
        broken = np.array([~holds([condition], values) for condition in self.conditions], dtype=bool).reshape(
            -1, len(tried)
        )
        alone = broken & (broken.sum(axis=0) == 1)
        outside = tried[[row.argmax() for row in alone if row.any()]]
        low, high = np.zeros((len(outside), 1)), np.ones((len(outside), 1))
        for _ in range(_HALVINGS if len(outside) else 0):
            middle = (low + high) / 2
            within = self.meets(self.values(self.centre + middle * (outside - self.centre)))[:, None]
            low, high = np.where(within, middle, low), np.where(within, high, middle)
        found = np.full(outside.shape, np.nan)
        for share in _BESIDE if len(outside) else ():
            sets = _rounded(self.centre + share * low * (outside - self.centre))
            found = np.where(self._is_clearly_within(sets)[:, None], sets, found)
        return found[np.isfinite(found).all(axis=1)]

    def across_zero(self) -> np.ndarray:
        """For each parameter that the conditions let change its sign, the sample where it has gone farthest."""
        turned = -self.samples * np.where(self.centre < 0, -1, 1)
        return self.samples[[column.argmax() for column in turned.T if column.max(initial=0) > 0]]


def _rounded(sets: np.ndarray) -> np.ndarray:
    return np.vectorize(lambda x: float(f"{x:.{_DIGITS}g}"), otypes=[float])(sets)
