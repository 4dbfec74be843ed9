"""One mover's candidates for its best choice within one play's region.

The Karush–Kuhn–Tucker conditions are solved one variable at a time. In one variable, a best choice is a stationary
point or lies where an inequality is active, and otherwise it is only approached, at an open end of the range. Each
root is put in, and the next variable is treated alike. So every active set is reached, no constraint qualification is
needed, and a set is dropped as soon as Z3 shows that its conditions cannot hold.

Guarantee: every candidate is feasible, or a limit of feasible choices, and the supremum is the utility of one of them.
"""

from collections.abc import Iterator
from dataclasses import replace

from equilibria.semialgebraic.cases import where
from equilibria.semialgebraic.limits import HIGHEST_DEGREE, Approach, holds_near, limit, open_ends
from equilibria.semialgebraic.polynomials import Factor, Quotient
from equilibria.semialgebraic.regions import EVERYWHERE, NONNEGATIVE, NONPOSITIVE, POSITIVE, ZERO, Region
from equilibria.semialgebraic.sets import simplified
from equilibria.semialgebraic.space import Space
from equilibria.solvers.exact.plays import Play, freed, simplest_equation, solved_for


def candidates(space: Space, play: Play, player: int, variables: frozenset[int]) -> Iterator[Play]:
    """The play at each of them, in the region where it meets the first- and second-order conditions."""
    if not variables or play.unsolved:
        yield replace(play, region=play.known, optimality=EVERYWHERE)
        return
    play = replace(play, region=simplified(space, play.region))
    if equation := simplest_equation(play.region, variables):
        for solved, is_settled in _solved(space, play, *equation):
            yield from candidates(space, solved, player, variables - {equation[1]} if is_settled else variables)
        return
    variable = min(variables, key=lambda variable: _difficulty(play, player, variable))
    for chosen in _in_one_variable(space, play, player, variable):
        yield from candidates(space, chosen, player, variables - {variable})


def _solved(space: Space, play: Play, equation: Factor, variable: int) -> Iterator[tuple[Play, bool]]:
    """A candidate without a closed form does no harm if it is always beaten, which shows only later."""
    if equation.degrees[variable] > HIGHEST_DEGREE:
        return iter([(replace(play, unsolved=(equation, variable)), True)])
    return solved_for(space, play, equation, variable)


def _difficulty(play: Play, player: int, variable: int) -> tuple[int, ...]:
    """Variables of low degree go first, since their roots keep the other formulas simple."""
    utility = play.utilities[player]
    matters = utility is not None and variable in utility.variables
    in_region = max((factor.degrees.get(variable, 0) for factor, _ in play.region), default=0)
    in_utility = int(utility.derivative(variable).numerator.degrees()[variable]) if utility and matters else 0
    return max(in_region, in_utility), matters, in_utility, -variable


def _in_one_variable(space: Space, play: Play, player: int, variable: int) -> Iterator[Play]:
    utility = play.utilities[player]
    if utility is None or variable not in utility.variables:
        yield from freed(space, play, variable)
        return
    slope = utility.derivative(variable)
    yield from _stationary(space, play, player, variable, slope)
    yield from _at_active_inequalities(space, play, variable, slope)
    yield from _at_open_ends(space, play, variable, slope)


def _optimal_if(space: Space, play: Play, formula: Quotient) -> Iterator[Play]:
    """With the necessary condition that the formula is not positive."""
    for case in where(space, play.known, (formula, NONPOSITIVE)):
        yield replace(play, optimality=play.optimality & case)


def _stationary(space: Space, play: Play, player: int, variable: int, slope: Quotient) -> Iterator[Play]:
    curvature = slope.derivative(variable)
    for case in where(space, play.region, (slope, ZERO)):
        for concave in _optimal_if(space, play.within(case), curvature):
            yield from _at_roots(space, concave, player, variable)


def _at_roots(space: Space, play: Play, player: int, variable: int) -> Iterator[Play]:
    """Where no equation settles the variable, the slope is zero whatever it is."""
    if equation := simplest_equation(play.region, [variable]):
        for solved, is_settled in _solved(space, play, *equation):
            yield from [solved] if is_settled else _at_roots(space, solved, player, variable)
        return
    utility = play.utilities[player]
    assert utility
    for case, constant in limit(space, play.region.split([variable])[1], utility, Approach(variable, None, 1)):
        if space.exists(play.known & case):
            utilities = (*play.utilities[:player], constant, *play.utilities[player + 1 :])
            yield from freed(space, replace(play.within(case), utilities=utilities), variable)


def _at_active_inequalities(space: Space, play: Play, variable: int, slope: Quotient) -> Iterator[Play]:
    """A move back into the region must not gain, which is the sign condition on the multiplier."""
    for factor, signs in play.region.split([variable])[0]:
        if signs in (NONNEGATIVE, NONPOSITIVE):
            inward = space.ring.polynomial(factor.raw.derivative(variable)) * (1 if signs & POSITIVE else -1)
            for active in _optimal_if(space, play.within(Region({factor: ZERO})), slope * inward):
                yield from (solved for solved, is_root in _solved(space, active, factor, variable) if is_root)


def _at_open_ends(space: Space, play: Play, variable: int, slope: Quotient) -> Iterator[Play]:
    """The utility must rise all along the last stretch."""
    is_closed = all(signs & ZERO for _, signs in play.region.split([variable])[0])
    for side in 1, -1:
        if is_closed and not holds_near(space, EVERYWHERE, play.region, Approach(variable, None, side)):
            continue
        for rising in _optimal_if(space, play, slope * side):
            for case, approach in open_ends(space, rising.optimality, rising.region, variable, side):
                yield from _in_the_limit(space, rising.within(case), approach)


def _in_the_limit(space: Space, play: Play, approach: Approach) -> Iterator[Play]:
    formulas = [*play.utilities, *(required.slack for required in play.requirements), *(f for f, _ in play.freedom)]
    for region in holds_near(space, EVERYWHERE, play.region, approach):
        for optimality in holds_near(space, region, play.optimality, approach):
            for case, limits in _limits(space, region, formulas, approach):
                limit_of = dict(zip(formulas, limits, strict=True))
                yield _unattained(replace(play, region=region & case, optimality=optimality), limit_of)


def _unattained(play: Play, limit_of: dict[Quotient | None, Quotient | None]) -> Play:
    """Such a play is never an outcome, so it keeps only what an earlier mover needs to value it."""
    slacks = ((required, limit_of[required.slack]) for required in play.requirements)
    freedom = ((limit_of[formula], signs | ZERO) for formula, signs in play.freedom)
    return replace(
        play,
        utilities=tuple(limit_of[utility] for utility in play.utilities),
        requirements=tuple(required._replace(slack=slack) for required, slack in slacks if slack),
        freedom=tuple((formula, signs) for formula, signs in freedom if formula),
        values={},
        prices={},
        attained=False,
    )


def _limits(
    space: Space, context: Region, formulas: list[Quotient | None], approach: Approach
) -> Iterator[tuple[Region, list[Quotient | None]]]:
    if not formulas:
        yield EVERYWHERE, []
        return
    first, *rest = formulas
    for case, value in limit(space, context, first, approach) if first else [(EVERYWHERE, None)]:
        yield from ((case & more, [value, *values]) for more, values in _limits(space, context & case, rest, approach))
