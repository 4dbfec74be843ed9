"""One step of backward induction: from the plays of the later stages, to those from this stage on.

Each mover's candidates are listed in each play. A lone mover takes the best of them. Among rivals, a profile is a
candidate of every mover at once, and it is an equilibrium where no candidate of any mover beats it.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from equilibria.semialgebraic.regions import ZERO, Region
from equilibria.semialgebraic.space import Space
from equilibria.solvers.exact.candidates import candidates
from equilibria.solvers.exact.comparison import beaten_where, best, require_unsolved_beaten, tidied, unbeaten
from equilibria.solvers.exact.plays import (
    Play,
    feasible,
    formulas_at,
    grouped,
    merged,
    reopened,
    restricted_to,
    with_equations_solved,
    with_rest_free,
    with_values,
)
from equilibria.solvers.exact.prices import Pricing

Focus = Callable[[list[Play]], list[Play]]  # Picks the profiles that are worth comparing.


class Mover(NamedTuple):
    player: int
    variables: frozenset[int]
    finite: frozenset[int]  # The places of its finite decisions in a point.


@dataclass(frozen=True)
class ExactStage:
    space: Space
    number: int
    movers: Sequence[Mover]

    @property
    def players(self) -> list[int]:
        return [mover.player for mover in self.movers]

    @property
    def owners(self) -> dict[int, int]:
        """The player who chooses each of its variables."""
        return {variable: mover.player for mover in self.movers for variable in sorted(mover.variables)}

    @property
    def finite(self) -> frozenset[int]:
        return frozenset().union(*(mover.finite for mover in self.movers))

    def equilibria(self, plays: list[Play], focus: Focus = list) -> list[Play]:
        """The plays must all follow the same earlier choices of finite decisions."""
        found = self._of_lone_mover(plays, focus) if len(self.movers) == 1 else self._of_rivals(plays, focus)
        return tidied(self.space, map(self._finished, found))

    def _replies(self, plays: list[Play], mover: Mover) -> dict[Play, list[Play]]:
        """The mover's candidates in each play. A later mover's free variables are chosen with its own."""
        found = {
            play: [
                reply
                for part in feasible(self.space, play, [mover.player])
                for reply in candidates(self.space, part, mover.player, mover.variables | play.free)
            ]
            for play in plays
        }
        for group in grouped([reply for play in plays for reply in found[play]], self.finite - mover.finite):
            require_unsolved_beaten(self.space, group, mover.player)
        return {play: [reply for reply in replies if not reply.unsolved] for play, replies in found.items()}

    def _of_lone_mover(self, plays: list[Play], focus: Focus) -> list[Play]:
        [mover] = self.movers
        choices = [
            Pricing(self.space, self.number, self.owners | dict.fromkeys(play.free, mover.player), play).priced(reply)
            for play, replies in self._replies(plays, mover).items()
            for reply in replies
        ]
        choices = tidied(self.space, choices)
        return best(self.space, focus(choices), choices, mover.player)

    def _of_rivals(self, plays: list[Play], focus: Focus) -> list[Play]:
        replies = {mover: self._replies(plays, mover) for mover in self.movers}
        profiles = tidied(self.space, (profile for play in plays for profile in self._profiles(play, replies)))
        deviations = {mover: self._as_deviations(replies[mover], mover) for mover in self.movers}
        return [play for profile in focus(profiles) for play in self._stable(profile, deviations)]

    def _profiles(self, play: Play, replies: dict[Mover, dict[Play, list[Play]]]) -> Iterator[Play]:
        """Within one play, the points at which every mover is at one of its candidates."""
        space, unknowns = self.space, play.free.union(self.owners)
        profiles = feasible(space, play, self.players) if play.attained else []
        for mover in self.movers:
            attained = (reply for reply in tidied(space, replies[mover][play]) if reply.attained)
            answers = [part for reply in attained for part in reopened(space, reply)]
            meetings = (self._meeting(profile, answer, unknowns) for profile in profiles for answer in answers)
            profiles = merged(space, (both for meeting in meetings for both in meeting))
        pricing = Pricing(space, self.number, self.owners, play)
        [alike] = (group for group in grouped(list(replies[self.movers[0]]), self.finite) if play in group)
        for profile in profiles:
            found = pricing.variational(profile, alike) if pricing.is_shared else [pricing.priced(profile)]
            yield from (part for one in found for part in with_rest_free(space, one, unknowns))

    def _meeting(self, profile: Play, reply: Play, unknowns: frozenset[int]) -> Iterator[Play]:
        """Where the variables that the reply settles have the same values in the profile."""
        space = self.space
        known = {variable: value for variable, value in profile.values.items() if variable in unknowns}
        misses = [space.ring.variable(v) - value for v, value in reply.values.items() if v in unknowns]
        for region, differences in formulas_at(space, reply.region & profile.region, misses, known):
            equations = [(difference, ZERO) for difference in differences]
            for both in restricted_to(space, replace(profile, region=region), *equations):
                yield from with_equations_solved(space, both, unknowns)

    def _as_deviations(self, replies: dict[Play, list[Play]], mover: Mover) -> list[Play]:
        """Only the mover's own utility matters in one, so many replies merge."""

        def bare(reply: Play) -> Play:
            utilities = (utility if player == mover.player else None for player, utility in enumerate(reply.utilities))
            return Play(reply.region, tuple(utilities), reply.choices)

        return tidied(self.space, (bare(reply) for found in replies.values() for reply in found))

    def _stable(self, profile: Play, deviations: dict[Mover, list[Play]]) -> Iterator[Play]:
        for opened in reopened(self.space, profile):
            holes = (hole for mover in self.movers for hole in self._gains(opened, mover, deviations[mover]))
            for play in unbeaten(self.space, opened, holes):
                yield from with_rest_free(self.space, play, profile.free)

    def _gains(self, profile: Play, mover: Mover, deviations: list[Play]) -> Iterator[Region]:
        """Where the mover gains, against the others' decisions in the profile."""
        others = self.owners.keys() - mover.variables
        held = {variable: value for variable, value in profile.values.items() if variable in others}
        for deviation in deviations:
            if all(deviation.choices[dim] == profile.choices[dim] for dim in self.finite - mover.finite):
                for placed in with_values(self.space, deviation.within(profile.region), held):
                    yield from beaten_where(self.space, profile, placed, mover.player)

    def _finished(self, play: Play) -> Play:
        """With this stage's responses noted, and without the constraints that are settled."""
        everybody, requirements = frozenset(range(len(play.utilities))), []
        for required in play.requirements:
            if required.players.isdisjoint(self.players):
                requirements.append(required)
            elif required.stage < self.number:  # An earlier choice that breaks it leaves these movers nothing.
                requirements.append(required._replace(players=everybody))
        decided = {variable: value for variable, value in play.values.items() if variable in self.owners}
        return replace(play, requirements=tuple(requirements), responses={**play.responses, **decided})
