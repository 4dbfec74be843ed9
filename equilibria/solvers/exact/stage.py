"""One step of backward induction: from the plays of the later stages, to those from this stage on.

Each mover's candidates are listed in each play. A profile is a candidate of every mover at once, and it is an
equilibrium where no candidate of any mover beats it. With one mover, that is the best of its candidates.
"""

import functools
import itertools
import operator
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from equilibria.semialgebraic.polynomials import Quotient
from equilibria.semialgebraic.regions import ZERO, Region
from equilibria.semialgebraic.space import Space
from equilibria.solvers.exact.candidates import candidates
from equilibria.solvers.exact.comparison import beaten_where, differ, tidied, unbeaten
from equilibria.solvers.exact.plays import (
    Play,
    freed,
    merged,
    reopened,
    restricted_to,
    with_equations_solved,
    with_values,
)
from equilibria.solvers.exact.prices import priced, shares_a_constraint, variational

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
    def variables(self) -> frozenset[int]:
        return frozenset().union(*(mover.variables for mover in self.movers))

    @property
    def players(self) -> list[int]:
        return [mover.player for mover in self.movers]

    def equilibria(self, plays: list[Play], focus: Focus = list) -> list[Play]:
        """The plays must all follow the same earlier choices of finite decisions."""
        replies = [{mover: self._replies(play, mover) for mover in self.movers} for play in plays]
        profiles = [
            profile for play, reply in zip(plays, replies, strict=True) for profile in self._profiles(play, reply)
        ]
        profiles = tidied(self.space, profiles)
        if len(self.movers) == 1:
            found = _best(self.space, focus(profiles), profiles, self.players[0])
        else:
            deviations = {m: _valued(self.space, [c for reply in replies for c in reply[m]], m) for m in self.movers}
            found = [play for profile in focus(profiles) for play in self._stable(profile, deviations)]
        return tidied(self.space, map(self._finished, found))

    def feasible(self, play: Play, players: Sequence[int]) -> list[Play]:
        """Where the play meets the constraints that bind any of the players."""
        heeded = [required for required in play.requirements if not required.players.isdisjoint(players)]
        conditions = [(required.slack, required.signs) for required in heeded]
        return [
            part for opened in reopened(self.space, play) for part in restricted_to(self.space, opened, *conditions)
        ]

    def _replies(self, play: Play, mover: Mover) -> list[Play]:
        """A later mover who is indifferent does what suits this one, so its free variables are chosen here."""
        variables = mover.variables | play.free
        parts = self.feasible(play, [mover.player])
        return [found for part in parts for found in candidates(self.space, part, mover.player, variables)]

    def _profiles(self, play: Play, replies: dict[Mover, list[Play]]) -> Iterator[Play]:
        owners = {variable: mover.player for mover in self.movers for variable in mover.variables}
        if len(self.movers) == 1:
            owners |= dict.fromkeys(play.free, self.players[0])
            yield from (priced(self.space, self.number, owners, play, reply) for reply in replies[self.movers[0]])
            return
        unknowns = self.variables | play.free
        profiles = self.feasible(play, self.players) if play.attained else []
        for mover in self.movers:
            answers = [
                part
                for reply in tidied(self.space, replies[mover])
                if reply.attained
                for part in reopened(self.space, reply)
            ]
            profiles = merged(
                self.space,
                (
                    both
                    for profile in profiles
                    for answer in answers
                    for both in self._meeting(profile, answer, mover.variables | play.free, unknowns)
                ),
            )
        for profile in profiles:
            if shares_a_constraint(self.number, owners, play):
                found = list(variational(self.space, self.number, owners, play, profile))
            else:
                found = [priced(self.space, self.number, owners, play, profile)]
            yield from (part for one in found for part in self._with_rest_free(one, unknowns))

    def _meeting(self, profile: Play, reply: Play, chosen: frozenset[int], unknowns: frozenset[int]) -> Iterator[Play]:
        """Where the mover's variables in the profile are those of its reply."""
        space, ring = self.space, self.space.ring
        known = {variable: value for variable, value in profile.values.items() if variable in unknowns}
        misses = tuple(ring.variable(v) - value for v, value in reply.values.items() if v in chosen)
        wanted = Play(reply.region & profile.region, misses, {})
        for placed in with_values(space, wanted, known):
            equations = [(miss, ZERO) for miss in placed.utilities if miss]
            for both in restricted_to(space, replace(profile, region=placed.region), *equations):
                yield from with_equations_solved(space, both, unknowns)

    def _with_rest_free(self, play: Play, unknowns: frozenset[int]) -> list[Play]:
        """Variables that no equation settles span a continuum of profiles."""
        plays = list(with_equations_solved(self.space, play, unknowns))
        for variable in sorted(unknowns):
            plays = [
                part
                for play in plays
                for part in ([play] if variable in play.values else freed(self.space, play, variable))
            ]
        return plays

    def _stable(self, profile: Play, deviations: dict[Mover, list[Play]]) -> Iterator[Play]:
        for opened in reopened(self.space, profile):
            for play in unbeaten(self.space, opened, self._deviations(opened, deviations)):
                yield from self._with_rest_free(play, profile.free)

    def _deviations(self, profile: Play, deviations: dict[Mover, list[Play]]) -> Iterator[Region]:
        """Where some mover gains, against the others' decisions in the profile."""
        for mover, offers in deviations.items():
            held = {v: value for v, value in profile.values.items() if v in self.variables - mover.variables}
            kept = [
                dim for dim in profile.choices if any(dim in other.finite for other in self.movers if other != mover)
            ]
            for offer in offers:
                if all(offer.choices[dim] == profile.choices[dim] for dim in kept):
                    for placed in with_values(self.space, offer.within(profile.region), held):
                        yield from beaten_where(self.space, profile, placed, mover.player)

    def _finished(self, play: Play) -> Play:
        """With this stage's responses noted, and without the constraints that are settled."""
        everybody, requirements = frozenset(range(len(play.utilities))), []
        for required in play.requirements:
            if required.players.isdisjoint(self.players):
                requirements.append(required)
            elif required.stage < self.number:  # An earlier choice that breaks it leaves these movers nothing.
                requirements.append(required._replace(players=everybody))
        decided = {variable: value for variable, value in play.values.items() if variable in self.variables}
        return replace(play, requirements=tuple(requirements), responses={**play.responses, **decided})

    def by_tie_rule(self, plays: list[Play]) -> tuple[list[Play], bool]:
        """Of several plays after one history, those with the best sum of the movers' utilities.

        Also gives whether the movers are then indifferent among those that are left.
        """
        if len(self.movers) == 1 or self._is_indifferent(plays):
            return plays, True
        space, judge = self.space, len(plays[0].utilities)
        summed = [replace(play, utilities=(*play.utilities, total(play, self.players))) for play in plays]
        offers = tidied(
            space,
            (
                found
                for play in summed
                for opened in reopened(space, play)
                for found in candidates(space, opened, judge, play.free)
            ),
        )
        best = [play for group in grouped(offers, self._finite) for play in _best(space, group, group, judge)]
        plays = tidied(space, (replace(play, utilities=play.utilities[:judge]) for play in best))
        return plays, self._is_indifferent(plays)

    @property
    def _finite(self) -> frozenset[int]:
        return frozenset().union(*(mover.finite for mover in self.movers))

    def _is_indifferent(self, plays: list[Play]) -> bool:
        utilities = ((play, play.utilities[player]) for play in plays for player in self.players)
        if any(utility is None or utility.variables & play.free for play, utility in utilities):
            return False
        pairs = (pair for group in grouped(plays, self._finite) for pair in itertools.combinations(group, 2))
        return not any(differ(self.space, *pair, self.players) for pair in pairs)


def grouped(plays: list[Play], dims: frozenset[int]) -> list[list[Play]]:
    """By their choices of these finite decisions."""
    groups: dict[tuple[int, ...], list[Play]] = {}
    for play in plays:
        groups.setdefault(tuple(play.choices[dim] for dim in sorted(dims)), []).append(play)
    return list(groups.values())


def _best(space: Space, plays: list[Play], rivals: list[Play], player: int) -> list[Play]:
    """Each play, where none of the rivals is better for the player."""
    return [
        part
        for play in plays
        for part in unbeaten(
            space, play, (hole for rival in rivals for hole in beaten_where(space, play, rival, player))
        )
    ]


def _valued(space: Space, replies: list[Play], mover: Mover) -> list[Play]:
    """The replies as deviations, of which only the mover's own utility matters."""
    bare = (
        Play(
            reply.region, tuple(u if p == mover.player else None for p, u in enumerate(reply.utilities)), reply.choices
        )
        for reply in replies
    )
    return tidied(space, bare)


def total(play: Play, players: Sequence[int]) -> Quotient:
    return functools.reduce(operator.add, (play.utilities[player] for player in players))
