"""A play: what happens from some stage on, as formulas, and the region in which it happens."""

import functools
import itertools
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from equilibria.semialgebraic.cases import Condition, by_signs, where
from equilibria.semialgebraic.limits import projected, roots, substituted
from equilibria.semialgebraic.polynomials import Factor, Quotient, SignOf, Unsupported
from equilibria.semialgebraic.regions import ANY, EVERYWHERE, ZERO, Region, Signs
from equilibria.semialgebraic.sets import has_interior, simplified, union
from equilibria.semialgebraic.space import Space


class Requirement(NamedTuple):
    """A constraint that some movers have yet to heed. One without a name stands for a forbidden profile."""

    name: str | None
    slack: Quotient
    signs: Signs
    players: frozenset[int]
    stage: int  # The last that it involves, whose movers pay its shadow price.


@dataclass(frozen=True, eq=False)
class Play:
    """All its formulas are defined throughout its region, and are in the parameters and the earlier decisions.

    Attributes:
        utilities: Each player's. None is infinite, which only a play that is not `attained` can be.
        choices: The position of every finite decision, by its place in a point.
        values: The later decisions on intervals, by variable.
        responses: The same, each in terms of all the decisions of the stages before its own.
        prices: The shadow prices of later stages. None is one that is not settled.
        active: The constraints of later stages that have no slack.
        free: The variables that their movers are indifferent to. They stay in the formulas, but not in the region.
        freedom: What the values of those must meet.
        optimality: Necessary conditions for the best choice, while a mover's variables are being solved for. They
            only prune: the region is never simplified by them, since its own edges must all be tried.
        attained: False for the limit of ever better choices, of which none is best.
        unsolved: An equation without a closed form, and its variable, which then stays in a candidate's region.
    """

    region: Region
    utilities: tuple[Quotient | None, ...]
    choices: Mapping[int, int]
    requirements: tuple[Requirement, ...] = ()
    values: Mapping[int, Quotient] = field(default_factory=dict)
    responses: Mapping[int, Quotient] = field(default_factory=dict)
    prices: Mapping[str, Quotient | None] = field(default_factory=dict)
    active: tuple[str, ...] = ()
    free: frozenset[int] = frozenset()
    freedom: tuple[Condition, ...] = ()
    optimality: Region = EVERYWHERE
    attained: bool = True
    unsolved: tuple[Factor, int] | None = None

    @property
    def known(self) -> Region:
        return self.region & self.optimality

    @property
    def is_continuum(self) -> bool:
        """Whether its free variables change anybody's utility."""
        return any(utility and utility.variables & self.free for utility in self.utilities)

    @property
    def outcome(self) -> tuple[Any, ...]:
        """What two plays must share to be one."""
        decided = frozenset(self.choices.items()), frozenset(self.values.items())
        return self.attained, self.utilities, decided, self.requirements, self.free, frozenset(self.freedom)

    def within(self, case: Region) -> "Play":
        return replace(self, region=self.region & case)


def grouped(plays: list[Play], dims: frozenset[int]) -> list[list[Play]]:
    """By their choices of these finite decisions."""
    groups: dict[tuple[int, ...], list[Play]] = {}
    for play in plays:
        groups.setdefault(tuple(play.choices[dim] for dim in sorted(dims)), []).append(play)
    return list(groups.values())


def with_total(space: Space, play: Play, players: Iterable[int]) -> Play:
    """With the sum of these players' utilities after all the others."""
    total = sum((play.utilities[player] or space.ring.number(0) for player in players), space.ring.number(0))
    return replace(play, utilities=(*play.utilities, total))


def restricted_to(space: Space, play: Play, *conditions: Condition) -> list[Play]:
    return [play.within(case) for case in where(space, play.region, *conditions)]


def feasible(space: Space, play: Play, players: Sequence[int]) -> list[Play]:
    """Where the play meets the constraints that bind any of the players."""
    heeded = [required for required in play.requirements if not required.players.isdisjoint(players)]
    conditions = [(required.slack, required.signs) for required in heeded]
    return [part for opened in reopened(space, play) for part in restricted_to(space, opened, *conditions)]


def formulas_at(
    space: Space, region: Region, formulas: list[Quotient], values: dict[int, Quotient]
) -> Iterator[tuple[Region, list[Quotient]]]:
    """In each part of the region that holds the values."""
    for part in substituted(space, EVERYWHERE, region, values):
        results = by_signs(space, part, lambda sign_of: [formula.substituted(values, sign_of) for formula in formulas])
        yield from ((part & case, found) for case, found in results)


def with_values(space: Space, play: Play, values: dict[int, Quotient]) -> Iterator[Play]:
    """The play with these values put in for variables, in each case in which they are within its region."""
    for region in substituted(space, EVERYWHERE, play.region, values):
        conditions = substituted(space, region, play.optimality, values)
        results = by_signs(space, region, functools.partial(_play_at, play, values)) if conditions else ()
        for (case, result), optimality in itertools.product(results, conditions):
            if case.variables & play.free:
                raise Unsupported("a square root depends on a decision that its mover is indifferent to")
            if space.exists(region & case & optimality):
                yield replace(result, region=region & case, optimality=optimality)


def _play_at(play: Play, values: dict[int, Quotient], sign_of: SignOf) -> Play:
    def put(formula: Any) -> Any:
        return formula and formula.substituted(values, sign_of)

    def price_at(price: Quotient | None) -> Quotient | None:
        try:
            return put(price)
        except ZeroDivisionError:  # Its constraint has come to depend on the others that are active.
            return None

    decided = {variable: put(value) for variable, value in play.values.items()} | values
    return replace(
        play,
        utilities=tuple(map(put, play.utilities)),
        requirements=tuple(required._replace(slack=put(required.slack)) for required in play.requirements),
        values=decided if play.attained else {},
        prices={name: price_at(price) for name, price in play.prices.items()},
        freedom=tuple((put(formula), signs) for formula, signs in play.freedom),
    )


def solved_for(space: Space, play: Play, equation: Factor, variable: int) -> Iterator[tuple[Play, bool]]:
    """The play at each root of one of its equations, with True; and with False where every value is a root."""
    for case, root in roots(space, play.region.split([variable])[1], equation, variable):
        rest = replace(play, region=play.region.setting(equation, ANY) & case)
        if root is None:
            yield from [(rest, False)] if space.exists(rest.known) else []
        else:
            yield from ((found, True) for found in with_values(space, rest, {variable: root}))


def simplest_equation(region: Region, variables: Iterable[int]) -> tuple[Factor, int] | None:
    """The equation and the variable that are easiest to solve for, if any equation involves one."""

    def difficulty(choice: tuple[Factor, int]) -> tuple[Any, ...]:
        factor, variable = choice
        return factor.degrees[variable], factor.raw.derivative(variable).total_degree(), factor.complexity, -variable

    wanted = set(variables)
    choices = ((factor, v) for factor, signs in region if signs == ZERO for v in factor.degrees if v in wanted)
    return min(choices, key=difficulty, default=None)


def with_equations_solved(space: Space, play: Play, variables: Iterable[int]) -> Iterator[Play]:
    """In each case, no equation of the region involves those of the variables that are left."""
    unsolved = [variable for variable in variables if variable not in play.values]
    if not any(variable in play.region.variables for variable in unsolved):
        yield play
        return
    play = replace(play, region=simplified(space, play.region))
    if (choice := simplest_equation(play.region, unsolved)) is None:
        yield play
        return
    for solved, _ in solved_for(space, play, *choice):
        yield from with_equations_solved(space, solved, unsolved)


def freed(space: Space, play: Play, variable: int) -> list[Play]:
    """With the variable left to take any value that the region allows it."""
    involved, _ = play.region.split([variable])
    freedom = tuple((space.ring.polynomial(factor.raw), signs) for factor, signs in involved)
    optimality = play.optimality.split([variable])[1]
    play = replace(play, free=play.free | {variable}, freedom=play.freedom + freedom, optimality=optimality)
    return [
        replace(play, region=part)
        for part in projected(space, play.region, variable)
        if space.exists(part & optimality)
    ]


def with_rest_free(space: Space, play: Play, variables: frozenset[int]) -> list[Play]:
    """Those of the variables that no equation settles span a continuum."""
    plays = list(with_equations_solved(space, play, variables))
    for variable in sorted(variables):
        unsettled = [play for play in plays if variable not in play.values]
        plays = [play for play in plays if variable in play.values]
        plays += [part for play in unsettled for part in freed(space, play, variable)]
    return plays


def reopened(space: Space, play: Play) -> list[Play]:
    """With the free variables back in the region, for an earlier mover to choose."""
    if not play.free:
        return [play]
    return restricted_to(space, replace(play, free=frozenset(), freedom=()), *play.freedom)


def merged(space: Space, plays: Iterable[Play]) -> list[Play]:
    """With the regions of each outcome joined."""
    by_outcome: dict[tuple[Any, ...], list[Play]] = {}
    for play in plays:
        by_outcome.setdefault(play.outcome, []).append(play)
    return [
        replace(alike[0], region=region, prices=_common_prices(space, alike))
        for alike in by_outcome.values()
        for region in union(space, (simplified(space, play.region) for play in alike))
    ]


def _common_prices(space: Space, plays: list[Play]) -> dict[str, Quotient | None]:
    """On a border more constraints are active, and prices are often not unique, so borders are left out."""
    if all(play.prices == plays[0].prices for play in plays):
        return dict(plays[0].prices)
    first, *others = [play.prices for play in plays if has_interior(space, play.region)] or [p.prices for p in plays]
    return {name: price if all(other.get(name) == price for other in others) else None for name, price in first.items()}
