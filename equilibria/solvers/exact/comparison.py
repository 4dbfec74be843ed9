"""Comparing plays: where one is beaten by another, and where one only repeats another."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

from equilibria.semialgebraic.cases import always, is_defined, where
from equilibria.semialgebraic.limits import high_degree
from equilibria.semialgebraic.polynomials import Quotient
from equilibria.semialgebraic.regions import EVERYWHERE, NONNEGATIVE, POSITIVE, ZERO, Region
from equilibria.semialgebraic.sets import difference, has_interior
from equilibria.semialgebraic.space import Space
from equilibria.solvers.exact.plays import Play, merged, reopened, with_values


def beaten_where(space: Space, play: Play, deviation: Play, player: int) -> list[Region]:
    """Where the deviation is open to the player, and better. A choice that exists beats a limit that only ties."""
    held, offered = play.utilities[player], deviation.utilities[player]
    if held is None or deviation is play:
        return []
    signs = NONNEGATIVE if deviation.attained and not play.attained else POSITIVE
    gain = offered and offered - held
    if (gain and gain.is_zero and signs == POSITIVE) or not space.exists(both := play.region & deviation.region):
        return []
    cases = where(space, both, (gain, signs)) if gain else [EVERYWHERE]
    return [deviation.region & case for case in cases]


def unbeaten(space: Space, play: Play, holes: Iterable[Region]) -> list[Play]:
    """The play outside the holes, which are only worked out while something of it is left."""
    seen: list[Region] = []
    for hole in holes:
        seen.append(hole)
        if space.is_plainly_empty(play.region, seen):
            return []
    return [replace(play, region=part) for part in difference(space, play.region, seen)]


def best(space: Space, plays: list[Play], rivals: list[Play], player: int) -> list[Play]:
    """Each play, where none of the rivals is better for the player."""
    found = []
    for play in plays:
        found += unbeaten(space, play, (hole for rival in rivals for hole in beaten_where(space, play, rival, player)))
    return found


def require_unsolved_beaten(space: Space, replies: list[Play], player: int) -> None:
    """Candidates without a closed form can be left out only if others always beat them."""
    solved = [reply for reply in replies if not reply.unsolved]
    for reply in replies:
        if reply.unsolved and best(space, [reply], solved, player):
            raise high_degree(space, *reply.unsolved)


def tidied(space: Space, plays: Iterable[Play]) -> list[Play]:
    """Merged, and without those that others hold already: a border between two, or the end of a continuum."""
    kept = merged(space, plays)
    thin = [play for play in kept if not has_interior(space, play.region)]
    for play in reversed(kept.copy()):
        wider = [other for other in kept if other is not play and (play in thin or len(other.free) > len(play.free))]
        if wider and _is_held_by(space, play, wider):
            kept.remove(play)
    thick = [play for play in kept if play not in thin]
    restated = [_restated(space, play, thick) if play in thin else play for play in kept]
    return kept if restated == kept else merged(space, restated)


def _restated(space: Space, play: Play, others: list[Play]) -> Play:
    """In the formulas of another, if they give the same. A pivot that vanishes makes a special case of what is none."""
    for other in others if not play.free else ():
        if not other.free and _are_comparable(play, other):
            pairs = list(_counterparts(space, play, other))
            if all(_is_defined(space, play.region, b) and _are_equal(space, play.region, a, b) for a, b in pairs):
                return replace(other, region=play.region)
    return play


def _is_defined(space: Space, region: Region, formula: Quotient | None) -> bool:
    return formula is None or is_defined(space, region, formula)


def _are_comparable(first: Play, second: Play) -> bool:
    pending = [[required._replace(slack=None) for required in play.requirements] for play in (first, second)]  # type: ignore[arg-type]
    return (first.choices, first.attained, pending[0]) == (second.choices, second.attained, pending[1])


def _is_held_by(space: Space, play: Play, others: Sequence[Play]) -> bool:
    alike = [other for other in others if _are_comparable(play, other)]
    if not alike or not space.is_plainly_empty(play.region, [other.region for other in alike]):
        return False
    return all(_is_covered(space, part, alike) for part in reopened(space, play))


def _is_covered(space: Space, play: Play, others: Sequence[Play]) -> bool:
    same: list[Region] = []
    for region in (region for other in others for region in _same_where(space, play, other)):
        same.append(region)
        if space.is_plainly_empty(play.region, same):
            return True
    return False


def _same_where(space: Space, play: Play, other: Play) -> Iterator[Region]:
    """Regions in which the other gives the play's outcome, for some values of its free variables."""
    if space.is_plainly_empty(play.region & other.region):
        return
    given = {variable: value for variable, value in play.values.items() if variable in other.free}
    if any(not value.variables.isdisjoint(given) for value in given.values()):
        return
    for opened in reopened(space, other):
        for placed in with_values(space, opened.within(play.region), given):
            if all(_are_equal(space, placed.region, *pair) for pair in _counterparts(space, play, placed)):
                yield placed.region


def _counterparts(space: Space, first: Play, second: Play) -> Iterator[tuple[Quotient | None, Quotient | None]]:
    for variable in {**first.values, **second.values}:
        itself = space.ring.variable(variable)
        yield first.values.get(variable, itself), second.values.get(variable, itself)
    yield from zip(first.utilities, second.utilities, strict=True)
    yield from ((a.slack, b.slack) for a, b in zip(first.requirements, second.requirements, strict=True))


def _are_equal(space: Space, region: Region, first: Quotient | None, second: Quotient | None) -> bool:
    if first is None or second is None:
        return first is second
    return always(space, region, first - second, ZERO)


def differ(space: Space, first: Play, second: Play, players: Iterable[int]) -> bool:
    """Whether both can follow one history, with different utilities to some of the players."""
    pairs = [(first.utilities[p], second.utilities[p]) for p in players if first.utilities[p] != second.utilities[p]]
    if not pairs or not space.exists(both := first.region & second.region):
        return False
    return not all(_are_equal(space, both, *pair) for pair in pairs)
