"""The replicator equations, and the corners' eigenvalues, in the model's parameters."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import sympy

from equilibria.evolution.populations import Contest, profiles
from equilibria.evolution.rest_points import in_rationals
from equilibria.formulas.symbols import Parameters
from equilibria.game.symbolic import Profile, fault
from equilibria.tracing.symbols.numbers import Point
from equilibria.tracing.symbols.symbolic import Hold, SymbolTrace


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
        conditions = dict.fromkeys(condition for condition in each_negative if condition != sympy.true)
        return [*([sympy.false] if sympy.false in conditions else conditions), *self.assumptions]


def _above_zero(formula: Any, *, strict: bool) -> Any:
    """With each term on the side where it is added."""
    terms = sympy.Add.make_args(sympy.expand(formula).as_content_primitive()[1])
    less = -sympy.Add(*(term for term in terms if term.could_extract_minus_sign()))
    return (sympy.Gt if strict else sympy.Ge)(sympy.Add(*terms) + less, less)


def in_numbers(contest: Contest, notes: Sequence[str] = ()) -> Symbolic:
    tables = [np.vectorize(sympy.QQ.to_sympy, otypes=[object])(in_rationals(table)) for table in contest.tables]
    return Symbolic(contest.with_tables(tables), [], list(notes))


def in_parameters(contest: Contest, parameters: Parameters) -> Symbolic:
    """A parameter that the model needs as a plain number is held at its value, and a note says so."""
    notes = []
    while parameters.symbols:
        trace = SymbolTrace(Point(parameters.point, {}), set())
        try:
            return _traced(contest, parameters, trace)._replace(notes=notes)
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
        np.array([sign * branch.payoffs[player] for branch in branches], dtype=object).reshape(table.shape)
        for player, table in zip(contest.players, contest.tables, strict=True)
    ]
    guards = {_above_zero(slack, strict=strict) for branch in branches for slack, strict in branch.guards}
    return Symbolic(contest.with_tables(tables), sorted(guards - {sympy.true}, key=str), [])
