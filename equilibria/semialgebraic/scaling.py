"""Variables that only set a unit of measure. Z3's work grows steeply with their number, so they are taken as 1."""

import functools
from collections.abc import Collection

import flint

from equilibria.semialgebraic.polynomials import Factor
from equilibria.semialgebraic.regions import POSITIVE, Region

_Ratio = frozenset[tuple[int, int]]  # Of two terms: each variable with its power.


def scalable(factors: Collection[Factor], region: Region) -> set[int]:
    """Variables that the region keeps positive, and that a change of units can make 1 without changing any sign.

    Multiplying each variable by t to some weight scales a polynomial as a whole if all its terms have one total weight.
    Those are linear equations in the weights, and a variable is scalable if they leave its weight free.
    """
    positive = {v for factor, signs in region if signs == POSITIVE and len(factor.raw) == 1 for v in factor.degrees}
    ratios = list(frozenset[_Ratio]().union(*map(_ratios, factors)))
    if not (positive and ratios):
        return positive
    variables = sorted({v for factor in factors for v in factor.degrees}, key=lambda v: (v in positive, -v))
    rows = [[powers.get(variable, 0) for variable in variables] for powers in map(dict, ratios)]
    reduced, _, rank = flint.fmpz_mat(rows).rref()
    pivots = (next(v for k, v in enumerate(variables) if reduced[row, k]) for row in range(rank))
    return positive.difference(pivots)


@functools.lru_cache(4096)
def _ratios(factor: Factor) -> frozenset[_Ratio]:
    first, *others = (dict(powers) for _, powers in factor.terms)
    return frozenset(frozenset((v, term.get(v, 0) - first.get(v, 0)) for v in first | term) for term in others)
