"""Every branch of a game, as a play in which nothing is decided yet."""

import itertools
import operator
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

import sympy
from sympy import Expr

from equilibria.game.symbolic import Branch, Profile
from equilibria.semialgebraic.cases import converted
from equilibria.semialgebraic.logic import where_true
from equilibria.semialgebraic.polynomials import Unsupported
from equilibria.semialgebraic.regions import NONNEGATIVE, ZERO, Region
from equilibria.semialgebraic.sets import difference
from equilibria.semialgebraic.space import Space
from equilibria.solvers.exact.exploration import Rejected, explored
from equilibria.solvers.exact.plays import Play, Requirement
from equilibria.solvers.exact.problem import SymbolicProblem
from equilibria.tracing.symbols.terms import Inequality, Term


class Branches(NamedTuple):
    plays: list[Play]
    invalid: list[Region]  # Parameters for which the model makes no game.
    ends: dict[int, set[Expr]]  # The bounds of each decision.


def traced(problem: SymbolicProblem, space: Space, domain: list[Region]) -> Branches:
    """The plays in which nothing is decided yet."""
    found = Branches([], [], {})
    for positions in itertools.product(*(range(options.size) for options in problem.finite.values())):
        choices = dict(zip(problem.finite, positions, strict=True))
        formulas = list[Expr | None](problem.symbols)
        for region, branch in explored(
            problem, space, domain, formulas, choices, Profile.branch, operator.attrgetter("guards")
        ):
            if isinstance(branch, Rejected):
                found.invalid.append(region)
            else:
                found.plays.extend(_plays(problem, space, region, branch, choices))
                found.invalid.extend(_empty_ranges(space, region, branch, problem))
                for dim, ends in enumerate(branch.ends):
                    found.ends.setdefault(dim, set()).update(end for end in ends if end is not None)
    return Branches(found.plays, list(dict.fromkeys(found.invalid)), found.ends)


def details(
    problem: SymbolicProblem, space: Space, region: Region, formulas: Sequence[Expr | None], choices: Mapping[int, int]
) -> list[tuple[Region, dict[str, Term] | str]]:
    """The game's details at these decisions, in each of their own branches; or why they have no formulas."""

    def guards(terms: dict[str, Term] | str) -> Iterable[Inequality]:
        return () if isinstance(terms, str) else {guard for term in terms.values() for guard in term.guards}

    try:
        found = list(explored(problem, space, [region], formulas, choices, Profile.details, guards))
    except Unsupported as reason:
        return [(region, str(reason))]
    return [(part, terms) for part, terms in found if not isinstance(terms, Rejected)]


def _plays(
    problem: SymbolicProblem, space: Space, region: Region, branch: Branch, choices: dict[int, int]
) -> Iterator[Play]:
    utilities = [problem.sign * payoff for payoff in branch.payoffs]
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


def _last(problem: SymbolicProblem, dims: frozenset[int]) -> int:
    return max(number for number, stage in enumerate(problem.stages) if not dims.isdisjoint(stage))


def _bounds(problem: SymbolicProblem, branch: Branch) -> Iterator[Inequality]:
    for symbol, (low, high) in zip(problem.symbols, branch.ends, strict=True):
        if low is not None:
            yield Inequality(symbol - low)
        if high is not None:
            yield Inequality(high - symbol)


def _empty_ranges(space: Space, region: Region, branch: Branch, problem: SymbolicProblem) -> list[Region]:
    """Where an interval's ends cross, or are undefined."""
    of_parameters = region.split([problem.variable(dim) for dim in range(len(problem.symbols))])[1]
    widths = [Inequality(high - low) for low, high in branch.ends if low is not None and high is not None]
    return difference(space, of_parameters, where_true(space, of_parameters, widths))
