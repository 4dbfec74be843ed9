"""A region: the points at which each of some irreducible polynomials has one of the signs allowed to it."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping

from equilibria.semialgebraic.polynomials import Factor

Signs = int  # A set of signs, with a bit for each.
NEGATIVE, ZERO, POSITIVE = 1, 2, 4
NONPOSITIVE, NONZERO, NONNEGATIVE = NEGATIVE | ZERO, NEGATIVE | POSITIVE, ZERO | POSITIVE
ANY = NEGATIVE | ZERO | POSITIVE


def sign_bit(number: float) -> Signs:
    return POSITIVE if number > 0 else NEGATIVE if number < 0 else ZERO


def times(signs: Signs, number: float) -> Signs:
    """The signs of a product with a number that is not zero."""
    if number > 0:
        return signs
    return (signs & ZERO) | (POSITIVE if signs & NEGATIVE else 0) | (NEGATIVE if signs & POSITIVE else 0)


class Region:
    """Iterating gives its *conditions*: each factor, with its signs. It never changes."""

    __slots__ = ("_hash", "_signs")

    def __init__(self, signs: Mapping[Factor, Signs] | None = None) -> None:
        self._signs = {factor: allowed for factor, allowed in (signs or {}).items() if allowed != ANY}
        self._hash: int | None = None

    def __iter__(self) -> Iterator[tuple[Factor, Signs]]:
        return iter(self._signs.items())

    def __len__(self) -> int:
        return len(self._signs)

    def __getitem__(self, factor: Factor) -> Signs:
        return self._signs.get(factor, ANY)

    def __and__(self, other: Region) -> Region:
        if not (self._signs and other._signs):
            return self if self._signs else other
        return Region(self._signs | {factor: signs & self[factor] for factor, signs in other})

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Region) and self._signs == other._signs

    def __hash__(self) -> int:
        if self._hash is None:
            self._hash = hash(frozenset(self._signs.items()))
        return self._hash

    def __repr__(self) -> str:
        relations = ("is impossible", "< 0", "= 0", "<= 0", "> 0", "!= 0", ">= 0")
        return "{" + ", ".join(f"{factor} {relations[signs]}" for factor, signs in self) + "}"

    def setting(self, factor: Factor, signs: Signs) -> Region:
        """With these signs in place of those that the factor had."""
        return Region(self._signs | {factor: signs})

    @property
    def variables(self) -> set[int]:
        return {variable for factor in self._signs for variable in factor.degrees}

    @property
    def is_contradictory(self) -> bool:
        return 0 in self._signs.values()

    def plainly_within(self, other: Region) -> bool:
        """Whether each of the other's conditions is among its own."""
        return not any(self[factor] & ~signs for factor, signs in other)

    @property
    def interior(self) -> Region:
        """With every inequality strict."""
        return Region({factor: signs & NONZERO for factor, signs in self})

    @property
    def relative_interior(self) -> Region:
        """The same, but within its equations."""
        return Region({factor: signs & NONZERO or signs for factor, signs in self})

    @property
    def relaxed(self) -> Region:
        """With no inequality strict. That holds the closure, and may hold more."""
        return Region({factor: signs | ZERO for factor, signs in self})

    def split(self, variables: Collection[int]) -> tuple[Region, Region]:
        """The conditions that involve any of the variables, and the others."""
        involved = {factor: signs for factor, signs in self if any(v in factor.degrees for v in variables)}
        return Region(involved), Region({factor: signs for factor, signs in self if factor not in involved})


EVERYWHERE = Region()
