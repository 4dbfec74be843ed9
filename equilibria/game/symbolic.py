"""A game as formulas: one run of its unchanged functions on symbols, which takes one branch of each comparison."""

import traceback
from collections.abc import Iterator, Mapping, Sequence
from numbers import Real
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from sympy import Expr

from equilibria.errors import cause
from equilibria.game.constraints import bound, taken
from equilibria.game.definition import Game
from equilibria.game.outputs import Payoffs
from equilibria.game.players import element_name
from equilibria.game.spaces import Interval
from equilibria.tracing.standin import is_valued, plain
from equilibria.tracing.symbols.functions import with_densities
from equilibria.tracing.symbols.symbolic import Hold, Stack, SymbolTrace
from equilibria.tracing.symbols.terms import Inequality, Term, joined
from equilibria.usercode.ownership import is_users_file

Ends = tuple[Expr | None, Expr | None]  # None where an interval has no end, or that end has no formula.


class ConstraintRow(NamedTuple):
    """One side of one number of a constraint: `slack` is at least zero, or with `equal` is zero."""

    name: str
    slack: Expr
    equal: bool
    players: frozenset[int]
    dims: frozenset[int]  # The decisions that the function takes.


class Party(NamedTuple):
    player: int
    power: Expr
    fallback: Expr


class Branch(NamedTuple):
    """The game's formulas, which apply where the `guards` hold."""

    payoffs: list[Expr]
    deals: list[list[Party]]
    guards: frozenset[Inequality]
    ends: list[Ends]
    rows: list[ConstraintRow]


class Profile:
    """The arguments of a game's functions, as stand-ins.

    Args:
        formulas: For each decision on an interval. None stands for the lower end.
        choices: The position of each finite decision, by its place in a point. By default the first.
    """

    def __init__(
        self, game: Game, trace: SymbolTrace, formulas: Sequence[Expr | None], choices: Mapping[int, int]
    ) -> None:
        self.game, self.trace = game, trace
        self._ends: list[Ends] = [(None, None)] * len(formulas)
        self._end_terms: list[Term] = []
        self._arguments: dict[str, Any] = {}
        for name, (space, dims, *_) in game._roster.arguments.items():
            if isinstance(space, Interval):
                self._arguments[name] = self._on_interval(space, dims, formulas)
            elif dims.ndim:
                self._arguments[name] = space.values[[choices.get(dim, 0) for dim in dims.tolist()]]
            else:
                self._arguments[name] = space.value(choices.get(int(dims), 0))

    def _on_interval(self, space: Interval, dims: np.ndarray, formulas: Sequence[Expr | None]) -> Any:
        given = space._traced or (space.low, space.high)
        lows, highs = (np.broadcast_to(self.trace.content(end), dims.shape) for end in given)
        terms = np.empty(dims.shape, dtype=object)
        for index, dim in np.ndenumerate(dims):
            low, high = (end if _is_binding(space, end) else None for end in (lows.item(index), highs.item(index)))
            self._ends[dim] = low and low.formula, high and high.formula
            self._end_terms += filter(None, (low, high))
            terms[index] = lows[index] if formulas[dim] is None else Term(formulas[dim])
        return self.trace.made(terms)

    def _fresh(self, names: Sequence[str] | None = None) -> dict[str, Any]:
        """Copies, since a function may change its arguments in place."""
        chosen = {name: self._arguments[name] for name in (self._arguments if names is None else names)}
        return {name: x.copy() if is_valued(x) or isinstance(x, np.ndarray) else x for name, x in chosen.items()}

    def branch(self) -> Branch:
        game, trace = self.game, self.trace
        paid = Payoffs(game).by_payee(game.payoffs(**self._fresh()))
        payoffs = [
            term
            for members, payoff in zip(game._roster.payees.values(), paid, strict=True)
            for term in np.broadcast_to(trace.content(payoff).ravel(), members or 1)
        ]
        rows, deals = list(self._rows()), list(self._deals())
        if trace.refused:
            trace.refuse(trace.refused)
        used = [*self._end_terms, *payoffs, *(term for _, term in rows), *(t for _, terms in deals for t in terms)]
        return Branch(
            payoffs=[with_densities(term.formula) for term in payoffs],
            deals=[parties for parties, _ in deals],
            guards=joined(0, *used).guards | frozenset(trace.guards),
            ends=self._ends,
            rows=[row for row, _ in rows],
        )

    def _rows(self) -> Iterator[tuple[ConstraintRow, Term]]:
        game, trace = self.game, self.trace
        for name, constraint in game.constraints.items():
            names = taken(name, constraint, game._roster)
            values = trace.content(constraint.function(**self._fresh(names)))
            lows, highs = (np.broadcast_to(trace.content(end), values.shape) for end in constraint._traced)
            players = frozenset(np.flatnonzero(bound(name, constraint, game._roster, game._deals)).tolist())
            dims = frozenset(
                dim for argument in names for dim in game._roster.arguments[argument].dims.ravel().tolist()
            )
            for index, value in np.ndenumerate(values):
                low, high = lows.item(index), highs.item(index)
                equal = low.formula == high.formula
                for end, sign in [(high, 1)] if equal else [(high, 1), (low, -1)]:
                    if not end.formula.is_infinite:
                        slack = sign * (end.formula - value.formula)
                        row = ConstraintRow(element_name(name, index), slack, equal, players, dims)
                        yield row, joined(slack, end, value)

    def _deals(self) -> Iterator[tuple[list[Party], list[Term]]]:
        for deal in self.game._deals:
            # A power of 0 leaves only a veto, which is no case of the formulas for others, so it is tested with !=.
            powers = [power if plain(power) or power != 0 else 0 for power in deal.bargain.power.values()]
            power_terms = [self.trace.content(power).item() for power in powers]
            fallback_terms = [self.trace.content(fallback).item() for fallback in deal.fallbacks(self._fresh())]
            stakes = zip(deal.parties, power_terms, fallback_terms, strict=True)
            parties = [Party(player, power.formula, fallback.formula) for player, power, fallback in stakes]
            yield parties, power_terms + fallback_terms

    def details(self) -> dict[str, Term] | str:
        """Those that are numbers, each with its own guards; or why they cannot be followed."""
        game, trace = self.game, self.trace
        if game.details is None:
            return {}
        trace.guards = {}
        try:
            figures = dict(game.details(**self._fresh(game._detailed)))
            terms = {
                str(name): trace.content(figure).item()
                for name, figure in figures.items()
                if isinstance(figure, Real) and not isinstance(figure, bool)
            }
        except Hold as hold:
            return f"{place_of(hold.stack)} needs a plain number"
        except Exception as error:
            return fault(trace, error)
        return {name: Term(term.formula, term.guards.union(trace.guards)) for name, term in terms.items()}


def _is_binding(space: Interval, end: Term) -> bool:
    return not end.formula.is_infinite and not (space._is_ample and end.formula)


def place_of(stack: Stack) -> str:
    """The innermost line that is the model's own."""
    lines = [(file, line) for file, line in stack if is_users_file(file) or "equilibria_games" in Path(file).parts]
    return f"{Path(lines[0][0]).name}, line {lines[0][1]}" if lines else "the model"


def fault(trace: SymbolTrace, error: Exception) -> str:
    """A clause that says where a run on symbols failed, and why."""
    if trace.refused:
        return f"{place_of(trace.refused_at)} uses {trace.refused}"
    stack = [(frame.filename, frame.lineno or 0) for frame in reversed(traceback.extract_tb(error.__traceback__))]
    return f"{place_of(stack)} fails on symbols ({cause(error).splitlines()[0]:.160})"
