"""One period in symbols: an ordinary game, whose parameters include the states and the values' coefficients."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from sympy import Expr, Symbol, default_sort_key

from equilibria.analysis.optimum import best_total
from equilibria.analysis.variants import Variants
from equilibria.errors import InputError
from equilibria.formulas.elimination import substituted
from equilibria.formulas.local_figures import decided
from equilibria.formulas.local_induction import LocalInduction
from equilibria.formulas.local_plays import LocalPlay, Restriction
from equilibria.formulas.over_time.values import Coefficient, slope, term
from equilibria.formulas.own_regime import nearest_equilibrium
from equilibria.formulas.symbols import Parameters
from equilibria.game.definition import Game
from equilibria.game.periods import dynamics_of, motion_at, period_at
from equilibria.game.points import point_of
from equilibria.solvers.dispatch import run
from equilibria.tracing.symbols.numbers import Point
from equilibria.tracing.symbols.symbolic import Hold, SymbolTrace


class ModelOverTime(NamedTuple):
    """What all periods share.

    Attributes:
        game: The user's, in numbers.
        for_planner: Then the coefficients are those of the total.
    """

    variants: Variants
    parameters: Parameters
    game: Game
    states: list[Symbol]
    for_planner: bool


class Timing(NamedTuple):
    """The formulas of a `Dynamics`. `weight` is its discount or its rate."""

    weight: Expr
    initial: list[Expr]
    ends: list[tuple[Expr, Expr]]


class SolvedPeriod(NamedTuple):
    """Formulas in the states and the coefficients. `worths` are in the game's own sign."""

    induction: LocalInduction
    play: LocalPlay
    policies: dict[str, Expr]
    worths: list[Expr]
    motion: list[Expr]
    details: dict[str, Expr]
    restrictions: list[Restriction]


def timing_of(model: ModelOverTime) -> Timing:
    trace = SymbolTrace(Point(model.parameters.point, {}), set())
    dynamics = dynamics_of(_traced(model, trace))

    def formula(value: Any) -> Expr:
        return trace.content(value).item().formula

    ends = [space._traced or (space.low, space.high) for space in dynamics.states.values()]
    return Timing(
        formula(dynamics.discount if dynamics._is_discrete else dynamics.rate),
        [formula(value) for value in dynamics.initial.values()],
        [(formula(low), formula(high)) for low, high in ends],
    )


def _traced(model: ModelOverTime, trace: SymbolTrace) -> Game:
    game = model.parameters.build(model.game.name, trace)._over_time
    assert game
    return game


def solved_period(
    model: ModelOverTime,
    coefficients: Sequence[Coefficient],
    state: np.ndarray,
    near: Mapping[str, Any],
    free: list[str],
) -> SolvedPeriod:
    """In the regime that holds at this state, for the equilibrium that is `near` these decisions."""
    parameters = _OfPeriod(model, coefficients, state)
    options = replace(model.variants.options, start=None)
    findings = options.begin(parameters.in_numbers(), model.variants.deadline)
    induction = LocalInduction(findings, parameters, isolated=True, planner=model.for_planner)
    if model.for_planner:
        answer: Any = best_total(findings.evaluate, [point_of(findings.game, near)])
    else:
        answer = nearest_equilibrium(findings.game, run(findings, options), near)
    model.variants.deadline.check()
    if answer is None:
        raise InputError(f"derive finds no equilibrium of a period of {model.game.name} to set out from.")
    try:
        path = induction.paths(np.array(point_of(findings.game, answer.actions), dtype=float))[0]
    except Hold as hold:
        if hold.symbols <= set(model.parameters.symbols.values()):
            raise
        raise InputError(f"derive cannot follow {model.game.name}, which needs a state as a plain number.") from None
    play, terms = path.play, path.reading.details
    if isinstance(terms, str) or play.implicit:
        reason = terms if isinstance(terms, str) else "a period's decisions have no closed form"
        raise InputError(f"derive cannot follow {model.game.name} over time, since {reason}.")
    figures = {name: substituted(found.formula, play.played, play.point) for name, found in terms.items()}
    guards = sorted((guard for found in terms.values() for guard in found.guards), key=default_sort_key)
    restrictions = [Restriction(substituted(slack, play.played, play.point), strict) for slack, strict in guards]
    motion = [figures.pop(_motion_of(name)) for name in dynamics_of(model.game).states]
    worths = [int(findings.evaluate.sign) * objective for objective in play.objectives]
    return SolvedPeriod(
        induction, play, decided(induction, path, free), worths, motion, figures, play.restrictions + restrictions
    )


def _motion_of(state: str) -> str:
    return f"the motion of {state}"


class _OfPeriod(Parameters):
    def __init__(self, model: ModelOverTime, coefficients: Sequence[Coefficient], state: np.ndarray) -> None:
        vars(self).update(vars(model.parameters))
        self._model, self._coefficients = model, coefficients
        self._further = dict(zip(model.states, state.tolist(), strict=True)) | {c.symbol: c.value for c in coefficients}
        self.symbols = self.symbols | {symbol.name: symbol for symbol in self._further}
        self.values = self.values | {symbol.name: value for symbol, value in self._further.items()}

    def in_numbers(self) -> Game:
        return self._period(self._model.game, self._further)

    def build(self, name: str, trace: SymbolTrace) -> Game:
        return self._period(_traced(self._model, trace), {symbol: trace.symbolic(symbol) for symbol in self._further})

    def _period(self, game: Game, values: Mapping[Symbol, Any]) -> Game:
        dynamics = dynamics_of(game)
        states = {name: values[symbol] for name, symbol in zip(dynamics.states, self._model.states, strict=True)}

        def worth(player: int, motion: Mapping[str, Any]) -> Any:
            own = [c for c in self._coefficients if c.player == player]
            now, moved = list(states.values()), list(motion.values())
            if dynamics._is_discrete:
                return dynamics.discount * sum(values[c.symbol] * term(c.monomial, moved) for c in own)
            return sum(values[c.symbol] * slope(c.monomial, now, moved) for c in own)

        def continuation(motion: Mapping[str, Any]) -> dict[str, Any]:
            """A planner's coefficients are the first player's, since only the sum counts."""
            worths = (worth(player, motion) + 0 * sum(motion.values()) for player in range(len(game.players)))
            return {
                payee: np.stack([next(worths) for _ in range(members)], axis=-1) if members else next(worths)
                for payee, members in game._roster.payees.items()
            }

        period = period_at(game, states, continuation)
        own_details, taken = period.details, period._detailed or []

        def details(**actions: Any) -> dict[str, Any]:
            own = own_details(**{name: actions[name] for name in taken}) if own_details else {}
            return dict(own) | {_motion_of(name): value for name, value in motion_at(game, states | actions).items()}

        period.details, period._detailed = details, None
        return period
