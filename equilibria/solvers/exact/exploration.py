"""Running a model on symbols until every branch of its `if`, `max` and `where` has been taken.

Each comparison goes a way that leads out of the regions found so far. That is repeated until Z3 shows that nothing
is left.
"""

import contextlib
import functools
import itertools
import traceback
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple, TypeVar

import numpy as np
import sympy
from sympy import Expr, Symbol

from equilibria.errors import EquilibriaError
from equilibria.game.chance import ImproperChance
from equilibria.game.deadline import OutOfTime
from equilibria.game.definition import Game, decisions, order_in
from equilibria.game.spaces import Interval
from equilibria.game.symbolic import Profile, fault, place_of
from equilibria.semialgebraic.cases import converted, where
from equilibria.semialgebraic.logic import where_true
from equilibria.semialgebraic.polynomials import Unsupported
from equilibria.semialgebraic.regions import NEGATIVE, ZERO, Region, Signs, sign_bit
from equilibria.semialgebraic.space import Space
from equilibria.solvers.exact.problem import SymbolicProblem
from equilibria.tracing.symbols.maths import following_math
from equilibria.tracing.symbols.numbers import Point
from equilibria.tracing.symbols.symbolic import SymbolTrace
from equilibria.tracing.symbols.terms import Inequality

T = TypeVar("T")
_FAR = (1e-6, 0.1, 0.9, 1.1, 10, 1e6, -1)  # Ratios.
_PACKAGE = Path(__file__).parents[2]
MOST_BRANCHES = 200  # For one combination of the finite decisions.


class _Escape(BaseException):
    """Carries an error of the solver through the user's code, where no `except Exception` may swallow it."""


class _Global(SymbolTrace):
    heeds_poles = True


class _Steered(_Global):
    """Takes each comparison so that some of its `path` stays outside the regions that are `covered`.

    Attributes:
        is_regular: Whether all that it compared was finite. Otherwise its guards do not say where it applies.
    """

    def __init__(self, problem: SymbolicProblem, space: Space, path: Region, covered: list[Region]) -> None:
        super().__init__(_some_point(problem, {}), set(problem.symbols))
        self.space, self.path, self.covered, self.is_regular = space, path, covered, True

    def _sign(self, difference: Expr, *, tests_equality: bool) -> int | None:
        if tests_equality and difference.free_symbols.isdisjoint(self.decisions):
            super()._sign(difference, tests_equality=True)  # It holds a parameter that lies on the tie.
        try:
            return self._chosen_sign(difference)
        except (EquilibriaError, OutOfTime) as error:
            raise _Escape from error

    def _chosen_sign(self, difference: Expr) -> int | None:
        """As floats would have it: a division by zero is infinite, and 0/0 or the root of a negative number is NaN."""
        for sign in 1, -1, 0:
            if self._enters(difference, sign_bit(sign)):
                return sign
        self.is_regular = False
        for power in (part for part in sympy.postorder_traversal(difference) if part.is_Pow):
            if not power.exp.is_Integer and self._enters(power.base, NEGATIVE):
                return None
            if power.exp < 0 and self._enters(power.base, ZERO):
                infinity = sympy.Dummy()
                rest = difference.xreplace({power: infinity})
                slope = rest.diff(infinity)
                if slope.has(infinity) or any(p.base == power.base and p.exp < 0 for p in rest.atoms(sympy.Pow)):
                    break
                return self._chosen_sign(slope) or None
        raise Unsupported(f"it compares {difference} where that is undefined")

    def _enters(self, formula: Expr, signs: Signs) -> bool:
        """Narrow the path to where the formula is defined and has these signs, if any of that is left to cover."""
        for defined, (quotient,) in converted(self.space, self.path, [formula]):
            for case in where(self.space, self.path & defined, (quotient, signs)):
                if self.space.exists(self.path & defined & case, self.covered):
                    self.path &= defined & case
                    return True
        return False


class Rejected(NamedTuple):
    """The model raises an error of its own for the parameters that meet these guards."""

    guards: frozenset[Inequality]


def explored(
    problem: SymbolicProblem,
    space: Space,
    domain: list[Region],
    formulas: Sequence[Expr | None],
    choices: Mapping[int, int],
    read: Callable[[Profile], T],
    guards_of: Callable[[T], Iterable[Inequality]],
) -> Iterator[tuple[Region, T | Rejected]]:
    """What `read` gives of the game at these decisions, in each region of the domain where that is the same."""
    for start in domain:
        covered: list[Region] = []
        while space.exists(start, covered):
            if len(covered) > MOST_BRANCHES:
                raise Unsupported(f"its payoffs have over {MOST_BRANCHES} branches")
            trace = _Steered(problem, space, start, covered)
            run = functools.partial(_run, problem, formulas, choices, read)
            result = run(trace)
            _require_nothing_lost(problem, trace, result, run)
            guards = result.guards if isinstance(result, Rejected) else guards_of(result)
            cases = where_true(space, start, sorted(guards, key=sympy.default_sort_key)) if trace.is_regular else []
            if not space.is_plainly_empty(trace.path, cases):
                cases.append(trace.path)
            covered += cases
            yield from ((start & case, result) for case in cases)


def _run(
    problem: SymbolicProblem,
    formulas: Sequence[Expr | None],
    choices: Mapping[int, int],
    read: Callable[[Profile], T],
    trace: SymbolTrace,
) -> T | Rejected:
    game = None
    try:
        with following_math(*problem.functions, problem.game.payoffs), np.errstate(all="ignore"):
            game = problem.build(trace)
            _require_same_form(problem.game, game)
            return read(Profile(game, trace, formulas, choices))
    except _Escape as escape:
        assert escape.__cause__
        raise escape.__cause__ from None
    except Unsupported:
        raise
    except Exception as error:
        if game is None and _is_rejection(trace, error):
            return Rejected(frozenset(trace.guards))
        raise Unsupported(fault(trace, error)) from None


def _is_rejection(trace: SymbolTrace, error: Exception) -> bool:
    """Whether the model itself raised it, after a test of its parameters. Our own checks see only their defaults."""
    raised_in = Path(traceback.extract_tb(error.__traceback__)[-1].filename)
    is_deliberate = isinstance(error, ValueError | AssertionError) and not raised_in.is_relative_to(_PACKAGE)
    return (
        (is_deliberate or isinstance(error, ImproperChance))
        and bool(trace.guards)
        and not (trace.refused or trace.dropped)
    )


def _require_same_form(game: Game, other: Game) -> None:
    def form(game: Game) -> object:
        spaces = [
            (name, None if isinstance(space, Interval) else space, owner) for name, space, owner in decisions(game)
        ]
        return spaces, list(game.players), order_in(game), game.objective, list(game.bargains)

    if other is not game and form(game) != form(other):
        raise Unsupported("its players, decisions or stages change with the parameters")


def _require_nothing_lost(
    problem: SymbolicProblem, trace: SymbolTrace, result: object, run: Callable[[SymbolTrace], object]
) -> None:
    """What is done with the result of `float()` leaves no trace.

    That of a parameter may serve a message or the range of a search. The branch is then the same at any other value.
    """
    if not trace.dropped:
        return
    lost = set().union(*(symbols for symbols, _ in trace.dropped))
    if lost.isdisjoint(trace.decisions):
        others = [run(_Global(trace.point.moved(), trace.decisions, script=trace.sides))]
        for symbol, ratio in itertools.product(sorted(lost, key=str), _FAR):
            point = _some_point(problem, {symbol: ratio * problem.parameters[symbol] or ratio})
            with contextlib.suppress(Unsupported):  # The model need not accept it.
                others.append(run(_Global(point, trace.decisions, script=trace.sides)))
        if all(other == result for other in others):
            return
    place = place_of(trace.dropped[0][1])
    raise Unsupported(f"{place} turns a formula into a plain number, by float() or a compiled routine")


def _some_point(problem: SymbolicProblem, changes: dict[Symbol, float]) -> Point:
    """It gives the plain numbers that messages and checks of input ask for. No formula depends on it."""
    values = problem.parameters | changes
    for symbol, (_, space, _) in zip(problem.symbols, decisions(problem.game), strict=True):
        if isinstance(space, Interval):
            values[symbol] = float(np.clip(1.0, space.low, space.high))
    return Point(values, {})
