"""What the exact solver is asked: a game whose parameters are symbols, and the values that those may take."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from sympy import Symbol

from equilibria.errors import listing
from equilibria.game.deadline import Deadline
from equilibria.game.definition import Game, decisions, is_signalling
from equilibria.game.order import Order
from equilibria.game.spaces import Choices, Grid, Interval
from equilibria.semialgebraic.logic import restricted
from equilibria.semialgebraic.polynomials import Ring, Unsupported
from equilibria.semialgebraic.regions import Region
from equilibria.semialgebraic.samples import POINTS, scattered
from equilibria.semialgebraic.space import Space
from equilibria.solvers.findings import Findings
from equilibria.tracing.symbols.symbolic import SymbolTrace

MOST_GRID_VALUES = 12
MOST_COMBINATIONS = 400  # Of the finite decisions. The payoff is traced once for each.
MOST_INTERVALS = 16
_BEYOND = 0.1  # The share of a range by which samples reach past its ends, to show that a bound matters.


@dataclass(frozen=True)
class SymbolicProblem:
    """
    Attributes:
        game: At the parameters' own values.
        order: Its stages, or None if all move at once.
        build: Makes the game with stand-ins for the parameters. It is given the trace that they belong to.
        functions: The user's functions that `build` calls.
        parameters: Each symbol's own value.
        assumptions: SymPy statements about them.
    """

    game: Game
    order: Order | None
    build: Callable[[SymbolTrace], Game]
    functions: Sequence[Any] = ()
    parameters: dict[Symbol, float] = field(default_factory=dict)
    assumptions: Sequence[Any] = ()

    @classmethod
    def of_numbers(cls, findings: Findings) -> "SymbolicProblem":
        """With no symbols."""
        return cls(findings.game, findings.order, lambda trace: findings.game)

    @property
    def sign(self) -> int:
        """What turns a payoff into a utility, and back."""
        return -1 if self.game.objective == "cost" else 1

    @property
    def stages(self) -> Order:
        return self.order or [list(range(len(decisions(self.game))))]

    @cached_property
    def symbols(self) -> list[Symbol]:
        """Of the decisions."""
        taken = {symbol.name for symbol in self.parameters}
        names = (decision.name for decision in decisions(self.game))
        return [Symbol(f"decision_{name}" if name in taken else name, real=True) for name in names]

    @cached_property
    def finite(self) -> dict[int, Grid | Choices]:
        spaces = enumerate(decision.space for decision in decisions(self.game))
        return {dim: space for dim, space in spaces if not isinstance(space, Interval)}

    def variable(self, dim: int) -> int:
        """A decision's number in the ring."""
        return len(self.parameters) + dim

    def require_covered(self) -> None:
        every = decisions(self.game)
        if self.game._over_time:
            raise Unsupported("it is played over time")
        if is_signalling(self.game):
            raise Unsupported("it is a signalling game")
        if self.game.bargains:
            raise Unsupported(f"it has a bargain, {listing(self.game.bargains)}")
        if large := [
            every[d].name for d, s in self.finite.items() if isinstance(s, Grid) and s.size > MOST_GRID_VALUES
        ]:
            raise Unsupported(f"the Grid of {listing(large)} has over {MOST_GRID_VALUES} values")
        if (count := math.prod(space.size for space in self.finite.values())) > MOST_COMBINATIONS:
            raise Unsupported(f"its finite decisions combine in {count:,} ways, and the limit is {MOST_COMBINATIONS}")
        if (count := len(every) - len(self.finite)) > MOST_INTERVALS:
            raise Unsupported(f"it has {count:,} decisions on intervals, and the limit is {MOST_INTERVALS}")

    def space(self, deadline: Deadline, most_work: float = math.inf) -> tuple[Space, list[Region]]:
        """The space of the parameters and the decisions, and the parts of it that the assumptions allow."""
        random = np.random.default_rng(0)
        values = list(self.parameters.values())
        size = max(map(abs, values), default=0) or 1
        rows = [scattered(random, value) for value in values]
        rows += [_across(random, decision.space, size) for decision in decisions(self.game)]
        ring = Ring([*self.parameters, *self.symbols])
        return restricted(Space(ring, np.array(rows), deadline, most_work=most_work), self.assumptions)


def _across(random: np.random.Generator, space: Any, size: float) -> np.ndarray:
    """Half of the samples are even over the range, and half crowd toward its lower end, where play often is."""
    if not isinstance(space, Interval):
        return np.zeros(POINTS)
    low = space.low if math.isfinite(space.low) else min(space.high, 0) - size
    high = space.high if math.isfinite(space.high) else max(low, 0) + size
    shares = random.uniform(-_BEYOND, 1 + _BEYOND, POINTS) * np.where(
        random.random(POINTS) < 0.5, 1, random.random(POINTS) ** 2
    )
    return low + (high - low) * shares
