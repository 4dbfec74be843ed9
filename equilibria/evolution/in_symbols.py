"""The replicator equations, and the corners' eigenvalues, in the model's parameters."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import sympy

from equilibria.evolution.populations import Contest, profiles
from equilibria.evolution.rest_points import DIGITS, in_rationals
from equilibria.formulas.prover import QUICK, Prover
from equilibria.formulas.symbols import Parameters
from equilibria.game.deadline import Deadline
from equilibria.game.definition import Game
from equilibria.game.symbolic import Profile, fault
from equilibria.tracing.symbols.numbers import Point
from equilibria.tracing.symbols.symbolic import Hold, SymbolTrace

_MOST_DENOMINATOR = 12  # A payoff with a larger one reads better as a decimal.


class Symbolic(NamedTuple):
    """A contest whose payoffs are formulas. They hold under the `assumptions`: the branches that the model took."""

    contest: Contest
    assumptions: list[Any]
    notes: list[str]

    def equations(self) -> dict[str, Any]:
        """Each share's rate of change is that share times the others', each weighted by its advantage over them."""
        contest = self.contest
        state = [sympy.Symbol(column, real=True) for column in contest.columns]
        free = [state[place] for place in contest.free]
        for first, *others in contest.places:
            state[first] = 1 - sum(state[place] for place in others)
        fitness = contest.fitness(state)

        def advantage(place: int, other: int) -> Any:
            return sympy.Poly(fitness[place] - fitness[other], *free, domain="EX").as_expr()

        return {
            contest.columns[place]: state[place] * sum(state[k] * advantage(place, k) for k in places if k != place)
            for places in contest.places
            for place in places[1:]
        }

    def eigenvalues(self, corner: Sequence[Any]) -> list[Any]:
        """What each unused choice would gain there."""
        state = [int(share) for share in corner]
        return [sympy.expand(rate) for rate, share in zip(self.contest.growth(state), state, strict=True) if not share]

    def conditions(self, corner: Sequence[Any]) -> list[Any]:
        each_negative = [_above_zero(-eigenvalue, strict=True) for eigenvalue in self.eigenvalues(corner)]
        conditions = [*dict.fromkeys(c for c in [*each_negative, *self.assumptions] if c != sympy.true)]
        return [sympy.false] if sympy.false in conditions or _contradict(conditions) else conditions


def _contradict(conditions: list[Any]) -> bool:
    return len(conditions) > 1 and Prover(Deadline(None)).search(conditions, QUICK) == "none"


def _above_zero(formula: Any, *, strict: bool) -> Any:
    """With each term on the side where it is added."""
    terms = sympy.Add.make_args(sympy.expand(formula).as_content_primitive()[1])
    less = -sympy.Add(*(term for term in terms if term.could_extract_minus_sign()))
    return (sympy.Gt if strict else sympy.Ge)(sympy.Add(*terms) + less, less)


def in_numbers(contest: Contest, notes: Sequence[str] = ()) -> Symbolic:
    tables = [np.vectorize(_readable, otypes=[object])(in_rationals(table)) for table in contest.tables]
    return Symbolic(contest.with_tables(tables), [], list(notes))


def _readable(payoff: Any) -> Any:
    fraction = sympy.QQ.to_sympy(payoff)
    return fraction if fraction.q <= _MOST_DENOMINATOR else sympy.Float(fraction, DIGITS)


def in_parameters(game: Game, contest: Contest, parameters: Parameters) -> Symbolic:
    """A parameter that the model needs as a plain number is held at its value, and a note says so."""
    if game._lookup and parameters.symbols:
        note = "from_arrays takes plain numbers. For conditions on the parameters, write a payoff function."
        return in_numbers(contest, [note])
    notes: list[str] = []
    while parameters.symbols:
        trace = SymbolTrace(Point(parameters.point, {}), set())
        try:
            traced = _traced(contest, parameters, trace)
            return traced._replace(notes=[*dict.fromkeys(notes), *traced.notes])
        except Hold as hold:
            notes.append(parameters.hold(hold))
        except Exception as error:  # The model has run on numbers, so whatever it raises is about symbols.
            return in_numbers(contest, [f"The equations and conditions are in numbers, since {fault(trace, error)}."])
    return in_numbers(contest, notes)


def _traced(contest: Contest, parameters: Parameters, trace: SymbolTrace) -> Symbolic:
    game = parameters.build(parameters.model.name, trace)
    branches = [Profile(game, trace, [None] * len(profile), profile).branch() for profile in profiles(game)]
    if trace.dropped:
        raise Hold(*trace.dropped[0])
    sign = -1 if game.objective == "cost" else 1
    tables = [
        np.array([sign * branch.payoffs[player] for branch in branches], dtype=object).reshape(contest.tables[0].shape)
        for player in contest.players
    ]
    guards = {_above_zero(slack, strict=strict) for branch in branches for slack, strict in branch.guards}
    is_lopsided = len(tables) > len(contest.tables) and any(map(sympy.expand, (tables[0] - tables[1].T).flat))
    note = "The game is symmetric only for some values of the parameters. The formulas use the first player's payoffs."
    in_symbols = contest.with_tables(tables[: len(contest.tables)])
    return Symbolic(in_symbols, sorted(guards - {sympy.true}, key=str), [note] if is_lopsided else [])
