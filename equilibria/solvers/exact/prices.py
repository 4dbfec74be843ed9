"""Shadow prices: the multipliers of the constraints that are active in a profile.

Where several movers share a constraint, only the profiles in which they pay one price for it are kept. Those are the
variational equilibria. A border that a mover's utility crosses without a jump is no constraint on that mover, so its
stationarity must then hold on both sides, with the same prices.
"""

import itertools
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from equilibria.semialgebraic.cases import always, where
from equilibria.semialgebraic.linear import solved_linearly
from equilibria.semialgebraic.polynomials import Quotient, Unsupported
from equilibria.semialgebraic.regions import ANY, NONNEGATIVE, NONPOSITIVE, NONZERO, POSITIVE, ZERO, Region
from equilibria.semialgebraic.sets import difference, has_interior
from equilibria.semialgebraic.space import Space
from equilibria.solvers.exact.plays import (
    Play,
    Requirement,
    feasible,
    formulas_at,
    restricted_to,
)


class _SideOfKink(NamedTuple):
    """A play that one mover's small steps from a profile may lead into."""

    play: Play
    player: int


class _Multiplier(NamedTuple):
    """That of a constraint, which has a name, or of a bound or kink that holds back one mover on one side."""

    name: str | None
    is_signed: bool
    slacks: dict[_SideOfKink, Quotient]

    @property
    def slack(self) -> Quotient:
        return next(iter(self.slacks.values()))


class _Stationarity(NamedTuple):
    """slopes + gradients · multipliers = 0, with a row for each variable on each side."""

    profile: Play
    active: list[_Multiplier]
    slopes: list[Quotient]
    gradients: list[list[Quotient]]


@dataclass(frozen=True)
class Pricing:
    """For the profiles of one stage that were found within one play, the `source`.

    Attributes:
        owners: The player who chooses each of the stage's variables.
    """

    space: Space
    stage: int
    owners: Mapping[int, int]
    source: Play

    @property
    def is_shared(self) -> bool:
        return any(len(self._payers(required)) > 1 for required in self._due(self.source))

    def priced(self, profile: Play) -> Play:
        """With the prices that its stationarity settles."""
        names = [required.name for required in self._due(self.source) if required.name]
        if not (names and profile.attained):
            return profile
        try:
            systems = list(self._stationarity(profile, self._own_sides))
        except ZeroDivisionError:  # A slope is infinite there.
            systems = []
        if len(systems) == 1:
            return replace(self._with_prices(systems[0]), region=profile.region)
        return replace(profile, prices={**profile.prices, **dict.fromkeys(names)})

    def variational(self, profile: Play, plays: Sequence[Play]) -> Iterator[Play]:
        """The parts of a profile, or of a continuum of them, at which multipliers of the right signs exist.

        `plays` are all that may follow the same finite decisions.
        """
        if self._lies_beyond(self.source):
            self._require_repeated(plays)
            return
        others = [play for play in plays if play is not self.source and not self._lies_beyond(play)]
        for region, sides in self._sides(profile, others):
            for face in self._faces(replace(profile, region=region), list(self._multipliers(sides))):
                for system in self._stationarity(face, sides):
                    yield from self._supported(system)

    @property
    def _players(self) -> list[int]:
        return sorted(set(self.owners.values()))

    @property
    def _own_sides(self) -> list[_SideOfKink]:
        return [_SideOfKink(self.source, player) for player in self._players]

    def _variables(self, player: int) -> list[int]:
        return [variable for variable, owner in self.owners.items() if owner == player]

    def _values(self, profile: Play) -> dict[int, Quotient]:
        return {variable: value for variable, value in profile.values.items() if variable in self.owners}

    def _due(self, play: Play) -> list[Requirement]:
        return [required for required in play.requirements if required.name and required.stage == self.stage]

    def _payers(self, required: Requirement) -> frozenset[int]:
        """The movers whom it binds, and whose choices change its slack."""
        return required.players & {self.owners[v] for v in required.slack.variables if v in self.owners}

    def _lies_beyond(self, play: Play) -> bool:
        """Whether the constraints leave it only its edge, so that its slopes describe choices that nobody has."""
        with_slack = [(required.slack, POSITIVE) for required in self._due(play) if required.signs != ZERO]
        cases = where(self.space, play.region, *with_slack)
        return has_interior(self.space, play.region) and not cases

    def _require_repeated(self, plays: Sequence[Play]) -> None:
        others = [play.region for play in plays if not self._lies_beyond(play)]
        if any(self.space.exists(part.region, others) for part in feasible(self.space, self.source, self._players)):
            raise Unsupported("a payoff jumps just where a shared constraint binds, or the constraint is never slack")

    def _faces(self, profile: Play, multipliers: list[_Multiplier]) -> list[Play]:
        """The profile, and each part of it on which more inequalities are active."""
        faces = []
        for region, slacks in formulas_at(
            self.space, profile.region, [m.slack for m in multipliers], self._values(profile)
        ):
            parts = [replace(profile, region=region)]
            for slack in slacks:
                loose = [part for part in parts if not always(self.space, part.region, slack, ZERO)]
                parts += [edge for part in loose for edge in restricted_to(self.space, part, (slack, ZERO))]
            faces += parts
        return faces

    def _sides(self, profile: Play, others: list[Play]) -> list[tuple[Region, list[_SideOfKink]]]:
        """The profile's region, divided by which plays it touches."""
        parts = [(profile.region, self._own_sides)]
        for side in itertools.starmap(_SideOfKink, itertools.product(others, self._players)):
            divided = []
            for region, sides in parts:
                touching = list(self._touching(replace(profile, region=region), side))
                for part in touching:
                    self._require_continuous_slacks(replace(profile, region=part), side.play)
                divided += [(part, [*sides, side]) for part in touching]
                divided += [(part, sides) for part in difference(self.space, region, touching)]
            parts = divided
        return parts

    def _touching(self, profile: Play, side: _SideOfKink) -> Iterator[Region]:
        """Where the mover can step from the profile into the play with no jump in its utility."""
        ours, theirs = profile.utilities[side.player], side.play.utilities[side.player]
        if ours is None or theirs is None:
            return
        moved, fixed = side.play.region.split(self._variables(side.player))
        reachable, values = moved.relaxed & fixed & profile.region, self._values(profile)
        denominator = self.space.ring.polynomial(theirs.denominator)
        for defined in restricted_to(self.space, replace(profile, region=reachable), (denominator, NONZERO)):
            for region, (utility,) in formulas_at(self.space, defined.region, [theirs], values):
                yield from (region & case for case in where(self.space, region, (ours - utility, ZERO)))

    def _require_continuous_slacks(self, profile: Play, neighbour: Play) -> None:
        pairs = zip(self._due(self.source), self._due(neighbour), strict=True)
        jumps = [self.space.ring.polynomial((ours.slack - theirs.slack).numerator) for ours, theirs in pairs]
        for region, sizes in formulas_at(self.space, profile.region, jumps, self._values(profile)):
            if not all(always(self.space, region, size, ZERO) for size in sizes):
                raise Unsupported("a constraint jumps in a stage whose movers share one")

    def _multipliers(self, sides: list[_SideOfKink]) -> Iterator[_Multiplier]:
        for place, required in enumerate(self._due(self.source)):
            rows = {side: self._due(side.play)[place] for side in sides}
            if slacks := {side: row.slack for side, row in rows.items() if side.player in self._payers(row)}:
                yield _Multiplier(required.name, required.signs != ZERO, slacks)
        for side in sides:
            for slack, signs in self._borders(side):
                yield _Multiplier(None, signs != ZERO, {side: -slack if signs == NONPOSITIVE else slack})

    def _borders(self, side: _SideOfKink) -> Iterator[tuple[Quotient, int]]:
        """Those of the play that involve the mover's variables, and are no constraint's."""
        ring, play, variables = self.space.ring, side.play, self._variables(side.player)
        named = {factor for required in self._due(play) for factor, _ in ring.factored(required.slack.numerator)[1]}
        borders = [(ring.polynomial(factor.raw), signs) for factor, signs in play.region if factor not in named]
        for slack, signs in [*borders, *play.freedom]:
            if signs != NONZERO and not slack.variables.isdisjoint(variables):
                yield slack, signs | ZERO

    def _stationarity(self, profile: Play, sides: list[_SideOfKink]) -> Iterator[_Stationarity]:
        space, values, zero = self.space, self._values(profile), self.space.ring.number(0)
        multipliers = list(self._multipliers(sides))
        rows = [(side, variable) for side in sides for variable in self._variables(side.player)]
        for part, slacks in formulas_at(space, profile.region, [m.slack for m in multipliers], values):
            active = [m for m, slack in zip(multipliers, slacks, strict=True) if always(space, part, slack, ZERO)]
            columns = [{side: side.play.utilities[side.player] or zero for side in sides}, *(m.slacks for m in active)]
            entries = [column.get(side, zero).derivative(variable) for column in columns for side, variable in rows]
            for case, numbers in formulas_at(space, part, entries, values):
                slopes, *gradients = (numbers[k * len(rows) : (k + 1) * len(rows)] for k in range(len(columns)))
                yield _Stationarity(replace(profile, region=case), active, slopes, gradients)

    def _supported(self, system: _Stationarity) -> Iterator[Play]:
        """Multipliers exist if they do on some independent gradients alone (Carathéodory)."""
        self._require_gradients(system)
        play, target = self._with_prices(system), [-slope for slope in system.slopes]
        rank = len(solved_linearly(system.gradients, target).pivots)
        for basis in itertools.combinations(range(len(system.active)), rank):
            values, pivots, residuals = solved_linearly([system.gradients[place] for place in basis], target)
            if len(pivots) < rank:
                continue
            if not all(always(self.space, play.region, pivot, NONZERO) for pivot in pivots):
                raise Unsupported("the gradient of a shared constraint can vanish")
            signs = [NONNEGATIVE if system.active[place].is_signed else ANY for place in basis]
            conditions = [(value, sign) for value, sign in zip(values, signs, strict=True) if value is not None]
            yield from restricted_to(self.space, play, *conditions, *((residual, ZERO) for residual in residuals))

    def _require_gradients(self, system: _Stationarity) -> None:
        """No price supports an edge along which the constraint is flat, as a cube is at zero."""
        region = system.profile.region
        for multiplier, gradient in zip(system.active, system.gradients, strict=True):
            is_flat = multiplier.name and all(always(self.space, region, entry, ZERO) for entry in gradient)
            if is_flat and has_interior(self.space, region):
                raise Unsupported("the gradient of a shared constraint can vanish")

    def _with_prices(self, system: _Stationarity) -> Play:
        zero, profile = self.space.ring.number(0), system.profile
        prices: dict[str, Quotient | None] = {row.name: zero for row in self._due(self.source) if row.name}
        values = solved_linearly(system.gradients, [-slope for slope in system.slopes]).values
        for multiplier, value in zip(system.active, values, strict=True):
            if multiplier.name:
                before = prices[multiplier.name]
                prices[multiplier.name] = before + value if before is not None and value is not None else None
        active = tuple(multiplier.name for multiplier in system.active if multiplier.name and multiplier.is_signed)
        return replace(profile, prices={**profile.prices, **prices}, active=active + profile.active)
