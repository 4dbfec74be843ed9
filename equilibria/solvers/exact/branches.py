"""Every branch of a game's `if`, `max` and `where`, each as a region with its formulas.

The game is run on symbols, and each comparison goes a way that leads out of the regions found so far. That is
repeated until Z3 shows that nothing is left.
"""

import itertools
import operator
import traceback
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple, TypeVar

import numpy as np
import sympy
from sympy import Expr

from equilibria.errors import EquilibriaError
from equilibria.game.deadline import OutOfTime
from equilibria.game.definition import Game, decisions, order_in
from equilibria.game.spaces import Interval
from equilibria.game.symbolic import Branch, Profile, fault, place_of
from equilibria.semialgebraic.cases import converted, where
from equilibria.semialgebraic.logic import where_true
from equilibria.semialgebraic.polynomials import Unsupported
from equilibria.semialgebraic.regions import NEGATIVE, NONNEGATIVE, ZERO, Region, Signs, sign_bit
from equilibria.semialgebraic.sets import difference
from equilibria.semialgebraic.space import Space
from equilibria.solvers.exact.plays import Play, Requirement
from equilibria.solvers.exact.problem import Problem
from equilibria.tracing.symbols.maths import following_math
from equilibria.tracing.symbols.numbers import Point
from equilibria.tracing.symbols.symbolic import SymbolTrace
from equilibria.tracing.symbols.terms import Inequality, Term

T = TypeVar("T")
_GUARDS = operator.attrgetter("guards")
_PACKAGE = Path(__file__).parents[2]
MOST_BRANCHES = 200  # For one combination of the finite decisions.


class _Escape(BaseException):
    """Carries an error of the solver through the user's code, where no `except Exception` may swallow it."""


class _Steered(SymbolTrace):
    """Takes each comparison so that some of its `path` stays outside the regions that are `covered`.

    Attributes:
        is_regular: Whether all that it compared was finite. Otherwise its guards do not say where it applies.
    """

    def __init__(self, problem: Problem, space: Space, path: Region, covered: list[Region]) -> None:
        super().__init__(_some_point(problem), set(problem.symbols))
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
                slope = difference.xreplace({power: infinity}).diff(infinity)
                if slope.has(infinity):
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


class _Rejected(NamedTuple):
    """The model raises an error of its own for the parameters that meet these guards."""

    guards: frozenset[Inequality]


class Branches(NamedTuple):
    plays: list[Play]
    invalid: list[Region]  # Parameters for which the model makes no game.
    ends: dict[int, set[Expr]]  # The bounds of each decision.


def traced(problem: Problem, space: Space, domain: list[Region]) -> Branches:
    """The plays in which nothing is decided yet."""
    found = Branches([], [], {})
    for positions in itertools.product(*(range(options.size) for options in problem.finite.values())):
        choices = dict(zip(problem.finite, positions, strict=True))
        formulas = list[Expr | None](problem.symbols)
        for region, branch in _explored(problem, space, domain, formulas, choices, Profile.branch, _GUARDS):
            if isinstance(branch, _Rejected):
                found.invalid.append(region)
            else:
                found.plays.extend(_plays(problem, space, region, branch, choices))
                found.invalid.extend(_empty_ranges(space, region, branch, problem))
                for dim, ends in enumerate(branch.ends):
                    found.ends.setdefault(dim, set()).update(end for end in ends if end is not None)
    return Branches(found.plays, list(dict.fromkeys(found.invalid)), found.ends)


def details(
    problem: Problem, space: Space, region: Region, formulas: Sequence[Expr | None], choices: Mapping[int, int]
) -> list[tuple[Region, dict[str, Term] | str]]:
    """The game's details at these decisions, in each of their own branches; or why they have no formulas."""

    def guards(terms: dict[str, Term] | str) -> Iterable[Inequality]:
        return () if isinstance(terms, str) else {guard for term in terms.values() for guard in term.guards}

    try:
        found = list(_explored(problem, space, [region], formulas, choices, Profile.details, guards))
    except Unsupported as reason:
        return [(region, str(reason))]
    return [(part, terms) for part, terms in found if not isinstance(terms, _Rejected)]


def _explored(
    problem: Problem,
    space: Space,
    domain: list[Region],
    formulas: Sequence[Expr | None],
    choices: Mapping[int, int],
    read: Callable[[Profile], T],
    guards_of: Callable[[T], Iterable[Inequality]],
) -> Iterator[tuple[Region, T | _Rejected]]:
    for start in domain:
        covered: list[Region] = []
        while space.exists(start, covered):
            if len(covered) > MOST_BRANCHES:
                raise Unsupported(f"its payoffs have over {MOST_BRANCHES} branches")
            trace = _Steered(problem, space, start, covered)
            result = _run(problem, trace, formulas, choices, read)
            guards = result.guards if isinstance(result, _Rejected) else guards_of(result)
            cases = where_true(space, start, sorted(guards, key=sympy.default_sort_key)) if trace.is_regular else []
            if not space.is_plainly_empty(trace.path, cases):
                cases.append(trace.path)
            covered += cases
            yield from ((start & case, result) for case in cases)


def _run(
    problem: Problem,
    trace: SymbolTrace,
    formulas: Sequence[Expr | None],
    choices: Mapping[int, int],
    read: Callable[[Profile], T],
) -> T | _Rejected:
    game = None
    try:
        with following_math(*problem.functions, problem.game.payoffs), np.errstate(all="ignore"):
            game = problem.build(trace)
            _require_same_form(problem.game, game)
            result = read(Profile(game, trace, formulas, choices))
    except _Escape as escape:
        assert escape.__cause__
        raise escape.__cause__ from None
    except Unsupported:
        raise
    except Exception as error:
        if game is None and _is_rejection(trace, error):
            return _Rejected(frozenset(trace.guards))
        raise Unsupported(fault(trace, error)) from None
    if trace.dropped:  # What is done with that number leaves no trace, so no branch of it could be followed.
        place = place_of(trace.dropped[0][1])
        raise Unsupported(f"{place} turns a formula into a plain number, by float() or a compiled routine")
    return result


def _is_rejection(trace: SymbolTrace, error: Exception) -> bool:
    """Whether the model itself raised it, after a test of its parameters. Our own checks see only their defaults."""
    raised_in = Path(traceback.extract_tb(error.__traceback__)[-1].filename)
    is_deliberate = isinstance(error, ValueError | AssertionError) and not raised_in.is_relative_to(_PACKAGE)
    return is_deliberate and bool(trace.guards) and not (trace.refused or trace.dropped)


def _require_same_form(game: Game, other: Game) -> None:
    def form(game: Game) -> object:
        spaces = [
            (name, None if isinstance(space, Interval) else space, owner) for name, space, owner in decisions(game)
        ]
        return spaces, list(game.players), order_in(game), game.objective, list(game.bargains)

    if other is not game and form(game) != form(other):
        raise Unsupported("its players, decisions or stages change with the parameters")


def _some_point(problem: Problem) -> Point:
    """It gives the plain numbers that messages and checks of input ask for. No formula depends on it."""
    values = dict(problem.parameters)
    for symbol, (_, space, _) in zip(problem.symbols, decisions(problem.game), strict=True):
        if isinstance(space, Interval):
            values[symbol] = float(np.clip(1.0, space.low, space.high))
    return Point(values, {})


def _plays(problem: Problem, space: Space, region: Region, branch: Branch, choices: dict[int, int]) -> Iterator[Play]:
    sign = -1 if problem.game.objective == "cost" else 1
    utilities = [sign * payoff for payoff in branch.payoffs]
    forbidden = frozenset(player for player, utility in enumerate(utilities) if _is_forbidden(utility))
    if len(forbidden) == len(utilities) or any(utility.has(sympy.nan, sympy.zoo) for utility in utilities):
        return
    utilities = [sympy.S.Zero if player in forbidden else utility for player, utility in enumerate(utilities)]
    for bounded in where_true(space, region, list(_bounds(problem, branch))):
        formulas = [*utilities, *(row.slack for row in branch.rows)]
        for defined, quotients in converted(space, region & bounded, formulas):
            requirements = [
                Requirement(row.name, slack, ZERO if row.equal else NONNEGATIVE, row.players, _last(problem, row.dims))
                for row, slack in zip(branch.rows, quotients[len(utilities) :], strict=True)
            ]
            if forbidden:
                requirements.append(
                    Requirement(None, space.ring.number(-1), NONNEGATIVE, forbidden, len(problem.stages))
                )
            yield Play(region & bounded & defined, tuple(quotients[: len(utilities)]), choices, tuple(requirements))


def _is_forbidden(utility: Expr) -> bool:
    return sympy.S.NegativeInfinity in sympy.Add.make_args(utility)


def _last(problem: Problem, dims: frozenset[int]) -> int:
    return max(number for number, stage in enumerate(problem.stages) if not dims.isdisjoint(stage))


def _bounds(problem: Problem, branch: Branch) -> Iterator[Inequality]:
    for symbol, (low, high) in zip(problem.symbols, branch.ends, strict=True):
        if low is not None:
            yield Inequality(symbol - low)
        if high is not None:
            yield Inequality(high - symbol)


def _empty_ranges(space: Space, region: Region, branch: Branch, problem: Problem) -> list[Region]:
    """Where an interval's ends cross, or are undefined."""
    of_parameters = region.split([problem.variable(dim) for dim in range(len(problem.symbols))])[1]
    widths = [Inequality(high - low) for low, high in branch.ends if low is not None and high is not None]
    return difference(space, of_parameters, where_true(space, of_parameters, widths))
