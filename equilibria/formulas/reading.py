"""Running the unchanged model on symbols, about one profile: its payoffs, bounds, constraints and details.

Where a comparison is a tie at the profile, each side of it gives a `Branch` of its own. `float()` loses a formula in
silence, so the model is then run again at other values. Whatever comes out differently was not followed.
"""

import traceback
from collections.abc import Iterator
from numbers import Real
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import sympy
from sympy import Expr, Symbol

from equilibria.errors import InputError, cause, listing
from equilibria.formulas.symbols import Parameters
from equilibria.game.constraints import bound, taken
from equilibria.game.definition import Game
from equilibria.game.models import built
from equilibria.game.outputs import Payoffs
from equilibria.game.spaces import Interval
from equilibria.results.records import element_name
from equilibria.tracing.standin import is_valued, plain
from equilibria.tracing.symbols.functions import with_densities
from equilibria.tracing.symbols.maths import following_math
from equilibria.tracing.symbols.numbers import Point
from equilibria.tracing.symbols.symbolic import Hold, Stack, SymbolTrace
from equilibria.tracing.symbols.terms import Inequality, Term, joined
from equilibria.usercode.ownership import is_users_file

_DIRECTIONS = 200
_MOST_BRANCHES = 16
_MOVED = 1e-3  # Of each value, in the second run.
_WAY_OUT = (
    "Write it with arithmetic, np.where, np.minimum, np.maximum, np.sqrt, np.exp, np.log, scipy.special.ndtr and "
    "uniform, normal or exponential demand; or use sensitivity, sweep and regions, which need no formulas."
)


class Row(NamedTuple):
    """One side of one number of a constraint: `room` is at least zero, or with `equal` is zero."""

    name: str
    room: Expr
    equal: bool
    players: frozenset[int]
    decisions: frozenset[Symbol]  # Those that the function takes.


class Party(NamedTuple):
    player: int
    power: Expr
    fallback: Expr


class Branch(NamedTuple):
    payoffs: list[Expr]
    deals: list[list[Party]]
    guards: frozenset[Inequality]
    ends: list[tuple[Expr | None, Expr | None]]  # None where there is none, or it has no formula.
    rows: list[Row]
    details: dict[str, Term] | str  # Or why they cannot be followed.


class _Run(NamedTuple):
    trace: SymbolTrace
    branch: Branch


def place_of(stack: Stack) -> str:
    """The innermost line that is the model's own."""
    own = [(file, line) for file, line in stack if is_users_file(file) or "equilibria_games" in Path(file).parts]
    return f"{Path(own[0][0]).name}, line {own[0][1]}" if own else "the model"


class Reader:
    """`decisions` are the symbols of a point's coordinates."""

    def __init__(self, parameters: Parameters, game: Game, decisions: list[Symbol]) -> None:
        self.parameters, self.game, self.decisions = parameters, game, decisions

    def branches(self, point: Point, inward: np.ndarray) -> tuple[Branch, list[Branch]]:
        """That of the very point, and those around it. `inward` marks the errors that may go only their own way."""
        exactly = self._run(point)
        ties, around, seen = exactly.trace.ties, [], set[bytes]()
        for direction in _directions(point, self.decisions, inward) if ties else ():
            if (sides := np.sign(np.array(ties) @ direction).tobytes()) not in seen:
                if len(seen) == _MOST_BRANCHES:
                    raise InputError(
                        f"Over {_MOST_BRANCHES} branches of {self.game.name} meet at its equilibrium, which is too "
                        "many to derive. Try values at which fewer of its max, min and where are ties."
                    )
                seen.add(sides)
                around.append(self._followed(self._run(point, direction)))
        return self._followed(exactly), around

    def _run(self, point: Point, direction: Any = 0, script: Any = ()) -> _Run:
        trace, parameters = SymbolTrace(point, set(self.decisions), direction, script), self.parameters
        given = parameters.given({name: trace.symbolic(symbol) for name, symbol in parameters.symbols.items()})
        parts = {name: given.pop(name) for name in list(given) if "." in name}
        try:
            with following_math(parameters.model.function, self.game.payoffs), np.errstate(all="ignore"):
                arguments = parameters.model.with_parts(parameters.arguments | given, parts)
                branch = self._branch(built(parameters.model.function, self.game.name, arguments), trace)
        except Exception as error:
            raise InputError(f"{_fault(trace, error)} {_WAY_OUT}") from None
        return _Run(trace, branch)

    def _branch(self, game: Game, trace: SymbolTrace) -> Branch:
        ends: list[Any] = [(None, None)] * len(self.decisions)
        arguments, used = {}, list[Term]()
        for name, (space, dims, *_) in game._roster.arguments.items():
            if not isinstance(space, Interval):
                arguments[name] = space.value(0)
                continue
            low, high = (
                np.broadcast_to(trace.content(end), dims.shape) for end in space._traced or (space.low, space.high)
            )
            terms = np.empty(dims.shape, dtype=object)
            for index, dim in np.ndenumerate(dims):
                own: tuple[Any, Any] = low[index], high[index]
                known = [not end.formula.is_infinite and not (space._is_ample and end.formula) for end in own]
                ends[dim] = tuple(end.formula if keep else None for end, keep in zip(own, known, strict=True))
                used += [end for end, keep in zip(own, known, strict=True) if keep]
                terms[index] = own[0] if game._roster.decisions[dim].space.size else Term(self.decisions[dim])
            arguments[name] = trace.made(terms)
        payoffs = [
            term
            for members, own in zip(
                game._roster.payees.values(), Payoffs(game).by_payee(game.payoffs(**_fresh(arguments))), strict=True
            )
            for term in np.broadcast_to(trace.content(own).ravel(), members or 1)
        ]
        rows, deals = list(self._rows(game, trace, arguments)), list[list[Party]]()
        for deal in game._deals:
            # A power of 0 leaves only a veto, which is no case of the formulas for others, so it is tested with !=.
            powers = [own if plain(own) or own != 0 else 0 for own in deal.bargain.power.values()]
            stakes = zip(powers, deal.fallbacks(_fresh(arguments)), strict=True)
            pairs = [[trace.content(each).item() for each in pair] for pair in stakes]
            used += [term for pair in pairs for term in pair]
            deals.append(
                [Party(k, *(term.formula for term in own)) for k, own in zip(deal.parties, pairs, strict=True)]
            )
        if trace.refused:
            trace.refuse(trace.refused)
        guards = joined(0, *used, *payoffs, *(term for _, term in rows)).guards | frozenset(trace.guards)
        formulas = [with_densities(term.formula) for term in payoffs]
        return Branch(formulas, deals, guards, ends, [row for row, _ in rows], _details(game, trace, arguments))

    def _rows(self, game: Game, trace: SymbolTrace, arguments: dict[str, Any]) -> Iterator[tuple[Row, Term]]:
        for name, constraint in game.constraints.items():
            names = taken(name, constraint, game._roster)
            values = trace.content(constraint.function(**_fresh(arguments, names)))
            low, high = (np.broadcast_to(trace.content(end), values.shape) for end in constraint._traced)
            players = frozenset(np.flatnonzero(bound(name, constraint, game._roster, game._deals)).tolist())
            moved = frozenset(self.decisions[dim] for own in names for dim in game._roster.arguments[own].dims.flat)
            for index, value in np.ndenumerate(values):
                least, most = low.item(index), high.item(index)
                equal = least.formula == most.formula
                for end, sign in [(most, 1), (least, -1)][: 2 - equal]:
                    if not end.formula.is_infinite:
                        room = sign * (end.formula - value.formula)
                        yield Row(element_name(name, index), room, equal, players, moved), joined(room, end, value)

    def _followed(self, run: _Run) -> Branch:
        """The branch without what depends on a formula that was lost, or a refusal if a payoff or a constraint does."""
        trace, first = run
        if not trace.dropped:
            return first
        moved = {
            symbol: trace.point.value(symbol) * (1 + _MOVED * np.sin(place))
            + _MOVED**2 * (not trace.point.value(symbol))
            for symbol, place in trace.point.places.items()
        }
        second = self._run(Point(moved, {}), script=trace.sides).branch
        if (first.payoffs, first.deals, first.rows) != (second.payoffs, second.deals, second.rows):
            raise self._lost(trace)
        ends = [
            (low if low == again[0] else None, high if high == again[1] else None)
            for (low, high), again in zip(first.ends, second.ends, strict=True)
        ]
        details = first.details
        if isinstance(details, dict) and isinstance(second.details, dict):
            details = {name: own for name, own in details.items() if own == second.details.get(name)}
        return first._replace(guards=first.guards & second.guards, ends=ends, details=details)

    def _lost(self, trace: SymbolTrace) -> BaseException:
        parameters = self.parameters
        for symbols, stack in trace.dropped if not parameters.named else ():
            if parts := {each for each in symbols - trace.decisions if not parameters.is_whole_argument(each.name)}:
                return Hold(parts, stack)
        places = list(dict.fromkeys(place_of(stack) for _, stack in reversed(trace.dropped)))[:3]
        symbols = set().union(*(symbols for symbols, _ in trace.dropped))
        way_out = _WAY_OUT
        if not symbols & trace.decisions:
            way_out = "Leave out float() and dtype=float, or name only other parameters to stay symbols."
        return InputError(
            f"derive cannot follow {listing(places, 'or')}: a formula in {listing(sorted(map(str, symbols)))} is "
            f"turned into a plain number there, by float(), an array of floats or a compiled routine. {way_out}"
        )


def _fresh(arguments: dict[str, Any], names: list[str] | None = None) -> dict[str, Any]:
    """Copies, since a function may change its arguments in place."""
    return {
        name: arguments[name].copy() if is_valued(arguments[name]) else arguments[name]
        for name in (arguments if names is None else names)
    }


def _details(game: Game, trace: SymbolTrace, arguments: dict[str, Any]) -> dict[str, Term] | str:
    if game.details is None:
        return {}
    trace.guards = {}
    try:
        figures = dict(game.details(**_fresh(arguments, game._detailed)))
        own = Term(sympy.S.Zero, frozenset(trace.guards))
        return {
            str(name): joined((term := trace.content(figure).item()).formula, term, own)
            for name, figure in figures.items()
            if isinstance(figure, Real) and not isinstance(figure, bool)
        }
    except Hold as hold:
        return f"derive cannot follow {place_of(hold.stack)}, which needs a plain number."
    except Exception as error:
        return _fault(trace, error)


def _fault(trace: SymbolTrace, error: Exception) -> str:
    if trace.refused:
        return f"derive cannot follow {place_of(trace.refused_at)}, which uses {trace.refused}."
    stack = [(frame.filename, frame.lineno or 0) for frame in reversed(traceback.extract_tb(error.__traceback__))]
    return f"derive cannot follow {place_of(stack)}, which fails on symbols ({cause(error).splitlines()[0]:.160})."


def _directions(point: Point, decisions: list[Symbol], inward: np.ndarray) -> Iterator[np.ndarray]:
    """Ways out of the point, in multiples of its errors. Their sizes vary widely, so as to enter narrow cones."""
    random, moves = np.random.default_rng(0), [symbol in decisions for symbol in point.places]
    for _ in range(_DIRECTIONS):
        direction = random.standard_cauchy(len(moves)) * moves
        yield np.where(inward, np.abs(direction), direction)
