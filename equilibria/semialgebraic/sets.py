"""Unions and differences of regions, kept short: few regions, each with few conditions."""

from collections.abc import Callable, Iterable, Sequence

from equilibria.semialgebraic.polynomials import Factor
from equilibria.semialgebraic.regions import ANY, EVERYWHERE, NEGATIVE, POSITIVE, ZERO, Region, Signs
from equilibria.semialgebraic.space import Space

_SINGLE = (NEGATIVE, ZERO, POSITIVE)


def simplified(space: Space, region: Region, context: Region = EVERYWHERE) -> Region:
    """The same set within the context. Equalities that it implies are stated, and implied conditions are dropped."""
    for factor, signs in region:
        for side in (NEGATIVE, POSITIVE) if signs not in _SINGLE else ():
            if signs & side and space.is_plainly_empty(context & region.setting(factor, side)):
                region = region.setting(factor, region[factor] & ~side)
    for factor, signs in sorted(region, key=_order_of_dropping):
        if space.is_plainly_empty(context & region.setting(factor, ANY ^ signs)):
            region = region.setting(factor, ANY)
    return region


def _order_of_dropping(condition: tuple[Factor, Signs]) -> tuple[int, ...]:
    """The longest first, and equalities last."""
    factor, signs = condition
    return signs == ZERO, *(-size for size in factor.complexity)


def has_interior(space: Space, region: Region) -> bool:
    return not space.is_plainly_empty(region.interior & space.assumptions.relative_interior)


def union(space: Space, regions: Iterable[Region], context: Region = EVERYWHERE) -> list[Region]:
    """The same set within the context, with regions joined wherever two make one."""
    kept: list[Region] = []
    for region in dict.fromkeys(regions):
        while joined := next(filter(None, (_joined(space, region, other, context) for other in kept)), None):
            region, absorbed = joined
            kept.remove(absorbed)
        kept.append(region)
    for region in reversed(kept.copy()) if len(kept) > 2 else ():
        if space.is_plainly_empty(context & region, [other for other in kept if other is not region]):
            kept.remove(region)
    return kept


def _joined(space: Space, first: Region, second: Region, context: Region) -> tuple[Region, Region] | None:
    """One region for the two, if there is one, and the second."""
    for inner, outer in (first, second), (second, first):
        if inner.plainly_within(outer):
            return outer, second
    if space.sampled(
        context & _envelope(first, second, lambda part: not space.sampled(context & part)), [first, second]
    ):
        return None
    envelope = _envelope(first, second, lambda part: space.is_plainly_empty(context & part))
    if not space.is_plainly_empty(context & envelope, [first, second]):
        return None
    return simplified(space, envelope, context), second


def _envelope(first: Region, second: Region, is_empty: Callable[[Region], bool]) -> Region:
    """Each condition of either, widened by the signs that its factor takes in the other."""
    envelope = EVERYWHERE
    for own, other in (first, second), (second, first):
        for factor, signs in own:
            for sign in (NEGATIVE, POSITIVE, ZERO):
                if not signs & sign and other[factor] & sign and not is_empty(other.setting(factor, sign)):
                    signs |= sign
            envelope &= Region({factor: signs})
    return envelope


def difference(space: Space, region: Region, holes: Sequence[Region]) -> list[Region]:
    """The region without the holes. The parts may overlap, since each is made as large as it can be."""
    holes = [hole for hole in dict.fromkeys(holes) if not space.is_plainly_empty(region & hole)]
    parts: list[Region] = []
    while holes and space.exists(region, [*holes, *parts]):
        undecided = space.undecided
        cuts = _widened(space, region, _cuts(space, region, holes, parts), holes)
        if space.undecided > undecided or (region & cuts) in parts:
            return _all_parts(space, region, holes)
        parts.append(region & cuts)
    return union(space, (simplified(space, part) for part in parts)) if holes else [region]


def _cuts(space: Space, region: Region, holes: list[Region], done: list[Region]) -> Region:
    """Conditions that keep out of every hole, and that hold at some point not yet done."""
    cuts = EVERYWHERE
    for place, hole in enumerate(holes):
        if space.is_plainly_empty(region & cuts & hole):
            continue
        avoiding = [*holes[place + 1 :], *done]
        options = [Region({factor: ANY ^ signs}) for factor, signs in sorted(hole, key=lambda c: c[0].complexity)]
        options.sort(key=lambda option: -space.sampled(region & cuts & option, avoiding).bit_count())
        cuts &= next((option for option in options if space.exists(region & cuts & option, avoiding)), options[0])
    return cuts


def _widened(space: Space, region: Region, cuts: Region, holes: list[Region]) -> Region:
    """With each cut left out, or else closed, if the holes are still kept out."""
    for factor, signs in sorted(cuts, key=_order_of_dropping):
        for wider in dict.fromkeys([ANY, signs | ZERO]):
            tried = cuts.setting(factor, wider)
            if wider != signs and _avoids(space, region & tried, holes):
                cuts = tried
                break
    return cuts


def _avoids(space: Space, region: Region, holes: list[Region]) -> bool:
    if any(space.sampled(region & hole) for hole in holes):
        return False
    return all(space.is_plainly_empty(region & hole) for hole in holes)


def _all_parts(space: Space, region: Region, holes: list[Region]) -> list[Region]:
    """The difference by plain cutting, which is right whatever Z3 leaves undecided."""
    parts = [region]
    for hole in holes:
        cut = (part & Region({factor: ANY ^ signs}) for part in parts for factor, signs in hole)
        parts = [part for part in dict.fromkeys(cut) if space.exists(part)]
    return parts
