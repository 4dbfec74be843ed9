"""What is known of play from some stage on, in one regime near the equilibrium's path."""

import functools
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import sympy
from sympy import Expr, S, Symbol

from equilibria.formulas.algebra import factors, split
from equilibria.formulas.elimination import Coincidence, eliminated
from equilibria.tracing.symbols.functions import Phi_inverse
from equilibria.tracing.symbols.numbers import Point


class Restriction(NamedTuple):
    """`slack` is at least zero throughout the play; above it if `strict`, and zero if `equal`.

    A `constraint` has a name, and one multiplier for those of its `players` who move in its `stage`. Any other
    restriction is a bound, a kink, or the edge of a later mover's regime, and holds back one player.
    """

    slack: Expr
    strict: bool = False
    equal: bool = False
    constraint: str | None = None
    players: frozenset[int] = frozenset()
    stage: int = -1


@dataclass(frozen=True, eq=False)
class LocalPlay:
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
    restrictions: list[Restriction]
    played: dict[Symbol, Expr] = field(default_factory=dict)
    responses: dict[Symbol, Expr] = field(default_factory=dict)
    prices: dict[str, Expr] = field(default_factory=dict)
    implicit: list[Symbol] = field(default_factory=list)
    equations: list[Expr] = field(default_factory=list)
    free: list[Symbol] = field(default_factory=list)

    def restricted(self, more: Iterable[Restriction]) -> "LocalPlay":
        return replace(self, restrictions=list(dict.fromkeys([*self.restrictions, *more])))

    def derivative(self, formula: Expr, symbol: Symbol) -> Expr:
        """As the implicit decisions follow."""
        moved = [decision for decision in self.implicit if decision in formula.free_symbols]
        return formula.diff(symbol) + sum(
            formula.diff(decision) * self._answers(symbol)[decision] for decision in moved
        )

    def slope(self, formula: Expr, symbol: Symbol) -> Expr:
        """The same in its simplest form, which holds while the factors under each root keep their signs."""
        return split(self.derivative(formula, symbol), self.point)

    @functools.cached_property
    def _known_answers(self) -> dict[Symbol, dict[Symbol, Expr]]:
        return {}

    def _answers(self, symbol: Symbol) -> dict[Symbol, Expr]:
        if symbol not in self._known_answers:
            matrix = [[equation.diff(variable) for variable in [*self.implicit, symbol]] for equation in self.equations]
            if len(rows := eliminated(matrix, len(self.implicit), self.point)) < len(self.implicit):
                raise Coincidence
            self._known_answers[symbol] = {self.implicit[column]: -row[-1] for column, row in rows.items()}
        return self._known_answers[symbol]


def where_defined(formula: Expr, point: Point) -> Iterator[Restriction]:
    """Where a formula is defined, on the point's side of its poles."""
    for factor, power in factors(formula).powers:
        if power < 0:
            yield Restriction(factor * (point.sign(factor) or 1), strict=True)
    for part in formula.atoms(sympy.Pow, sympy.log, Phi_inverse):
        if isinstance(part, Phi_inverse):
            yield Restriction(S.One - part.args[0], strict=True)
        if not (part.is_Pow and part.exp.is_Integer):
            yield Restriction(part.args[0], strict=not point.is_zero(part.args[0]))
        if part.is_Pow and not part.exp.is_number:
            yield from where_defined(part.exp, point)


def signs_under_roots(formula: Expr, point: Point) -> Iterator[Restriction]:
    """That each factor under a root or an absolute value keeps its sign, as `split` takes it to. √(x²) is x only so."""
    for part in sympy.ordered(formula.atoms(sympy.Pow, sympy.Abs, sympy.log)):
        if not (part.is_Pow and part.exp.is_Integer):
            for factor, _ in factors(part.args[0]).powers:
                yield Restriction(factor * (point.sign(factor) or 1))
