"""A model's own payoffs and limits as formulas, to show a reader what was solved."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import sympy
from sympy import Expr, Symbol

from equilibria.formulas.record import Formulas
from equilibria.formulas.symbols import Parameters
from equilibria.game.definition import Game, decisions
from equilibria.game.symbolic import Branch, Profile
from equilibria.tracing.symbols.maths import following_math
from equilibria.tracing.symbols.numbers import Point
from equilibria.tracing.symbols.symbolic import Hold, SymbolTrace


class StatedModel(NamedTuple):
    """
    Attributes:
        branch: Where the payoffs have these formulas. It is empty if they have no others.
        limits: The constraints, and the bounds that depend on the parameters.
    """

    payoffs: dict[str, Expr]
    branch: list[Any]
    limits: list[Any]


def stated_in(regime: Formulas, game: Game, parameters: Parameters) -> StatedModel | None:
    """The branch that the regime's equilibrium lies in. None if one run on symbols does not give it."""
    every, figures = decisions(game), regime.at()
    symbols = [Symbol(f"decision_{d.name}" if d.name in regime.symbols else d.name, real=True) for d in every]
    if any(decision.name not in figures for decision in every if decision.space.size):
        return None
    choices = {dim: int(d.space.coordinate(figures[d.name], d.name)) for dim, d in enumerate(every) if d.space.size}
    values = {symbol: float(regime.parameters[name]) for name, symbol in regime.symbols.items()}
    values |= {s: figures.get(d.name, 0.0) for s, d in zip(symbols, every, strict=True) if not d.space.size}
    trace = SymbolTrace(Point(values, {}), set(symbols))
    try:
        with following_math(parameters.model.function, game.payoffs), np.errstate(all="ignore"):
            branch = Profile(parameters.build(game.name, trace), trace, symbols, choices).branch()
    except (Exception, Hold):
        return None
    if trace.dropped:
        return None
    chosen = [_chosen(symbols[dim], regime[every[dim].name]) for dim in choices if every[dim].space.size != 1]
    guards = sympy.ordered(_sided(slack, ">" if strict else ">=") for slack, strict in branch.guards)
    payoffs = dict(zip(game.players, branch.payoffs, strict=True))
    return StatedModel(payoffs, [*chosen, *guards], list(_limits(branch, symbols)))


def _chosen(decision: Symbol, option: Expr) -> Any:
    return sympy.Eq(decision, option, evaluate=False)


def _sided(slack: Expr, relation: str) -> Any:
    """With the negative terms on the right."""
    terms = sympy.Add.make_args(slack)
    right = -sympy.Add(*(term for term in terms if term.could_extract_minus_sign()))
    left = sympy.Add(*(term for term in terms if not term.could_extract_minus_sign()))
    return sympy.Rel(left, right, relation, evaluate=False)


def _limits(branch: Branch, symbols: list[Symbol]) -> Iterator[Any]:
    for symbol, ends in zip(symbols, branch.ends, strict=True):
        for end, relation in zip(ends, (">=", "<="), strict=True):
            if end is not None and end.free_symbols:
                yield sympy.Rel(symbol, end, relation, evaluate=False)
    for row in branch.rows:
        yield _sided(row.slack, "==" if row.equal else ">=")
