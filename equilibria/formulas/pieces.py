"""What is known of play from some stage on, in one regime near the equilibrium's path."""

import functools
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import sympy
from sympy import Expr, S, Symbol

from equilibria.formulas.algebra import factors, split
from equilibria.formulas.elimination import Coincidence, eliminated
from equilibria.tracing.symbols.functions import Phi_inverse
from equilibria.tracing.symbols.numbers import Point


class Limit(NamedTuple):
    """`room` is at least zero throughout the piece; above it if `strict`, and zero if `equal`.

    A constraint has a `price`, by name, which those of its `players` who move in its `stage` all pay. Any other
    limit is a bound, a kink, or the edge of a later mover's regime, and holds back one player.
    """

    room: Expr
    strict: bool = False
    equal: bool = False
    price: str | None = None
    players: frozenset[int] = frozenset()
    stage: int = -1


@dataclass(frozen=True, eq=False)
class Piece:
    """Formulas in the earlier decisions, and in the later ones that are `implicit` or `free`.

    Attributes:
        objectives: What each player maximises.
        played: The later decisions.
        responses: The same, each in terms of all the decisions before it.
        implicit: Later decisions without a closed form, which solve the `equations`.
        free: Later decisions that their conditions leave open.
    """

    point: Point
    objectives: list[Expr]
    limits: list[Limit]
    played: dict[Symbol, Expr] = field(default_factory=dict)
    responses: dict[Symbol, Expr] = field(default_factory=dict)
    prices: dict[str, Expr] = field(default_factory=dict)
    implicit: list[Symbol] = field(default_factory=list)
    equations: list[Expr] = field(default_factory=list)
    free: list[Symbol] = field(default_factory=list)

    def slope(self, formula: Expr, symbol: Symbol) -> Expr:
        """The derivative, as the implicit decisions follow."""
        own = formula.diff(symbol)
        if moved := [each for each in self.implicit if each in formula.free_symbols]:
            own += sum(formula.diff(each) * self._answers(symbol)[each] for each in moved)
        return split(own, self.point)

    @functools.cached_property
    def _known_answers(self) -> dict[Symbol, dict[Symbol, Expr]]:
        return {}

    def _answers(self, symbol: Symbol) -> dict[Symbol, Expr]:
        if symbol not in self._known_answers:
            matrix = [[equation.diff(each) for each in [*self.implicit, symbol]] for equation in self.equations]
            if len(rows := eliminated(matrix, len(self.implicit), self.point)) < len(self.implicit):
                raise Coincidence
            self._known_answers[symbol] = {self.implicit[column]: -row[-1] for column, row in rows.items()}
        return self._known_answers[symbol]


def domain(formula: Expr, point: Point) -> Iterator[Limit]:
    """Where a formula is defined, on the point's side of its poles."""
    for factor, power in factors(formula).powers:
        if power < 0:
            yield Limit(factor * (point.sign(factor) or 1), strict=True)
    for part in formula.atoms(sympy.Pow, sympy.log, Phi_inverse):
        if isinstance(part, Phi_inverse):
            yield Limit(S.One - part.args[0], strict=True)
        if not (part.is_Pow and part.exp.is_Integer):
            yield Limit(part.args[0], strict=not point.is_zero(part.args[0]))
        if part.is_Pow and not part.exp.is_number:
            yield from domain(part.exp, point)
