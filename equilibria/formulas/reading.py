"""The game's formulas about one profile, for a local derivation.

Where a comparison is a tie at the profile, each side of it gives a `Branch` of its own. `float()` loses a formula in
silence, so the model is then run again at other values. Whatever comes out differently was not followed.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from sympy import Symbol

from equilibria.errors import InputError, listing
from equilibria.formulas.symbols import Parameters
from equilibria.game.definition import Game, decisions
from equilibria.game.symbolic import Branch, Profile, fault, place_of
from equilibria.tracing.symbols.maths import following_math
from equilibria.tracing.symbols.numbers import Point
from equilibria.tracing.symbols.symbolic import Hold, SymbolTrace
from equilibria.tracing.symbols.terms import Term

_DIRECTIONS = 200
_MOST_BRANCHES = 16
_WAY_OUT = (
    "Write it with arithmetic, np.where, np.minimum, np.maximum, np.sqrt, np.exp, np.log, scipy.special.ndtr and "
    "uniform, normal or exponential demand; or use sensitivity, sweep and regions, which need no formulas."
)


class SymbolicReading(NamedTuple):
    branch: Branch
    details: dict[str, Term] | str  # Or why they cannot be followed.


class _Run(NamedTuple):
    trace: SymbolTrace
    reading: SymbolicReading


class Reader:
    """`decisions` are the symbols of a point's coordinates."""

    def __init__(self, parameters: Parameters, game: Game, decisions: list[Symbol]) -> None:
        self.parameters, self.game, self.decisions = parameters, game, decisions

    def branches(self, point: Point, inward: np.ndarray) -> tuple[SymbolicReading, list[Branch]]:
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
                around.append(self._followed(self._run(point, direction)).branch)
        return self._followed(exactly), around

    def _run(self, point: Point, direction: Any = 0, script: Any = ()) -> _Run:
        trace = SymbolTrace(point, set(self.decisions), direction, script)
        pairs = zip(self.decisions, decisions(self.game), strict=True)
        formulas = [None if decision.space.size else symbol for symbol, decision in pairs]
        try:
            with following_math(self.parameters.model.function, self.game.payoffs), np.errstate(all="ignore"):
                profile = Profile(self.parameters.build(self.game.name, trace), trace, formulas, {})
                return _Run(trace, SymbolicReading(profile.branch(), profile.details()))
        except Exception as error:
            raise InputError(f"derive cannot follow the model, since {fault(trace, error)}. {_WAY_OUT}") from None

    def _followed(self, run: _Run) -> SymbolicReading:
        """The branch without what depends on a formula that was lost, or a refusal if a payoff or a constraint does."""
        trace, (first, details) = run
        if not trace.dropped:
            return run.reading
        second, other_details = self._run(trace.point.moved(), script=trace.sides).reading
        if (first.payoffs, first.deals, first.rows) != (second.payoffs, second.deals, second.rows):
            raise self._lost(trace)
        ends = [
            (low if low == again[0] else None, high if high == again[1] else None)
            for (low, high), again in zip(first.ends, second.ends, strict=True)
        ]
        if isinstance(details, dict) and isinstance(other_details, dict):
            details = {name: term for name, term in details.items() if term == other_details.get(name)}
        return SymbolicReading(first._replace(guards=first.guards & second.guards, ends=ends), details)

    def _lost(self, trace: SymbolTrace) -> BaseException:
        parameters = self.parameters
        for symbols, stack in trace.dropped if not parameters.named else ():
            if parts := {
                symbol for symbol in symbols - trace.decisions if not parameters.is_whole_argument(symbol.name)
            }:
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


def _directions(point: Point, decisions: list[Symbol], inward: np.ndarray) -> Iterator[np.ndarray]:
    """Ways out of the point, in multiples of its errors. Their sizes vary widely, so as to enter narrow cones."""
    random, moves = np.random.default_rng(0), [symbol in decisions for symbol in point.places]
    for _ in range(_DIRECTIONS):
        direction = random.standard_cauchy(len(moves)) * moves
        yield np.where(inward, np.abs(direction), direction)
