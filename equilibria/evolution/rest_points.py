"""The rest points of the replicator dynamic, and their eigenvalues, in rational arithmetic.

On each face of the product of simplices, the choices in use must earn the same. A Gröbner basis says whether those
equations have finitely many solutions. If so, each share is a root of a polynomial of its own. If not, the continuum is
followed to the face's boundary, where its corners lie.

Guarantee: every isolated rest point of one or two populations is found. With more, so is every one on a face whose
equations have finitely many solutions, or fall into factors that have.
Cost: a basis for every face, of which there are about 2 to the power of the number of choices.
"""

import functools
import itertools
from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import Any

import numpy as np
from sympy import QQ, Poly, Symbol
from sympy.polys.groebnertools import groebner
from sympy.polys.matrices import DomainMatrix
from sympy.polys.orderings import grevlex
from sympy.polys.rings import ring

from equilibria.evolution.populations import Contest

State = tuple[Any, ...]  # Of rational numbers.

_ROOT_ERROR = QQ(1, 10**30)
_ZERO = QQ(1, 10**20)  # What is left of a zero at such a root, among numbers of about 1.
DIGITS = 13  # Of a table's largest payoff, that are more than rounding.
_TIE = QQ(1, 10**11)  # A rate below this share of a table's largest payoff may come from that rounding alone.
_SIMPLE_DENOMINATOR = 10**4
_EIGENVALUE_ERROR = 1e-7  # As a share of the Jacobian's norm. A double eigenvalue keeps half of its digits.


def in_rationals(table: np.ndarray) -> np.ndarray:
    """Payoffs that differ only by rounding become equal, and 0.3333333333333333 becomes a third."""
    magnitude = Fraction(10) ** int(np.floor(np.log10(np.abs(table).max() or 1)))
    last_digit = magnitude / 10**DIGITS

    def rational(payoff: float) -> Any:
        simple = (Fraction(payoff) / magnitude).limit_denominator(_SIMPLE_DENOMINATOR) * magnitude
        if abs(simple - Fraction(payoff)) > last_digit:
            simple = round(Fraction(payoff) / last_digit) * last_digit
        return QQ(simple.numerator, simple.denominator)

    return np.vectorize(rational, otypes=[object])(table)


class Field:
    """The replicator dynamic as polynomials. Once `rest_points` has run, `has_continuum` says if it met one."""

    def __init__(self, contest: Contest) -> None:
        self.contest = contest.with_tables([in_rationals(table) for table in contest.tables])
        self.ring, *self.shares = ring([f"x{place}" for place in range(len(contest.columns))], QQ, grevlex)
        self.fitness = [self.ring(earned) for earned in self.contest.fitness(self.shares)]
        self.growth = self.contest.growth(self.shares)
        self.has_continuum = False
        tables = zip(self.contest.tables, contest.places, strict=True)
        self._sizes = [np.abs(table).max() for table, places in tables for _ in places]
        self._solutions = functools.cache(self._solutions_of)
        self._slope = functools.cache(lambda place, along: self.growth[place].diff(self.shares[along]))

    def rest_points(self) -> list[State]:
        """The corners first, and then by the number of choices in use."""
        supports = (list(_subsets(places)) for places in self.contest.places)
        found = set().union(*(self._solve(self._equations(face)) for face in itertools.product(*supports)))
        distinct = {tuple(round(float(share), DIGITS) for share in state): state for state in sorted(found)}
        return sorted(distinct.values(), key=lambda state: (sum(map(bool, state)), [-share for share in state]))

    def _equations(self, face: Sequence[Sequence[int]]) -> list[Any]:
        used = {place for support in face for place in support}
        unused = [share for place, share in enumerate(self.shares) if place not in used]
        totals = [sum(self.shares[place] for place in support) - 1 for support in face]
        ties = [self.fitness[place] - self.fitness[first] for first, *others in face for place in others]
        return [*unused, *totals, *(tie.rem(unused) if unused else tie for tie in ties)]

    def _solve(self, equations: Sequence[Any]) -> frozenset[State]:
        return self._solutions(tuple(groebner([equation for equation in equations if equation], self.ring)))

    def _solutions_of(self, basis: tuple[Any, ...]) -> frozenset[State]:
        if basis == (self.ring.one,):
            return frozenset()
        if _has_finitely_many(basis):
            return frozenset(self._roots(basis))
        for polynomial in (polynomial for polynomial in basis if not polynomial.is_linear):
            factors = polynomial.factor_list()[1]
            if len(factors) > 1 or factors[0][1] > 1:
                return frozenset().union(*(self._solve([*basis, factor]) for factor, _ in factors))
        corners = frozenset().union(*(self._solve([*basis, share]) for share in self.shares if share.rem(list(basis))))
        self.has_continuum |= len(corners) > 1
        return corners

    def _roots(self, basis: Sequence[Any]) -> Iterator[State]:
        scaled = [polynomial / polynomial.max_norm() for polynomial in basis]
        for state in itertools.product(*(_values_of(share, basis) for share in self.shares)):
            if all(abs(_at(polynomial, state)) < _ZERO for polynomial in scaled):
                yield state

    def has_near_tie(self, state: State) -> bool:
        """Whether an unused choice earns what those in use do, but for rounding."""
        shares = (abs(_at(rate, state)) / (size or 1) for rate, size in zip(self.growth, self._sizes, strict=True))
        return any(_ZERO < share <= _TIE for share in shares)

    def eigenvalues(self, state: State) -> list[complex]:
        """Within the simplices. The Jacobian is block triangular: an unused choice's eigenvalue is its own growth."""

        def value(polynomial: Any, place: int) -> float:
            exact = _at(polynomial, state)
            return float(exact) if abs(exact) > _TIE * self._sizes[place] else 0.0

        supports = [[place for place in places if state[place]] for places in self.contest.places]
        moves = [(place, first) for first, *others in supports for place in others]
        jacobian = [
            [float(state[k]) * value(self._slope(k, up) - self._slope(k, down), k) for up, down in moves]
            for k, _ in moves
        ]
        invasions = [complex(value(rate, place)) for place, rate in enumerate(self.growth) if not state[place]]
        return invasions + _eigenvalues(np.array(jacobian))


def _subsets(places: range) -> Iterator[tuple[int, ...]]:
    return (subset for size in range(1, len(places) + 1) for subset in itertools.combinations(places, size))


def _has_finitely_many(basis: Sequence[Any]) -> bool:
    """Just if some leading monomial is a pure power of each variable."""
    leading = np.array([polynomial.LM for polynomial in basis]) > 0
    return bool(leading[leading.sum(axis=1) == 1].any(axis=0).all())


def _values_of(share: Any, basis: Sequence[Any]) -> list[Any]:
    """Those from 0 to 1 that it has in some solution: the roots of the first linear relation among its powers."""
    powers = [share.ring.one, share.rem(list(basis))]
    if powers[1].is_ground:
        return [powers[1].LC] if 0 <= powers[1].LC <= 1 else []
    while True:
        monomials = sorted({monomial for power in powers for monomial in power})
        rows = [[power.get(monomial, QQ.zero) for power in powers] for monomial in monomials]
        if relations := DomainMatrix(rows, (len(rows), len(powers)), QQ).nullspace().to_list():
            break
        powers.append((powers[-1] * share).rem(list(basis)))
    factors = Poly(relations[0][::-1], Symbol("share"), domain=QQ).factor_list()[1]
    return [root for factor, _ in factors for root in _roots_in_unit_interval(factor)]


def _roots_in_unit_interval(irreducible: Poly) -> list[Any]:
    """A rational one is exact, so a share of zero is."""
    if irreducible.degree() == 1:
        roots = [-irreducible.nth(0) / irreducible.nth(1)]
    else:
        roots = [low for (low, _), _ in irreducible.intervals(eps=_ROOT_ERROR, inf=0, sup=1, fast=True)]
    return [QQ.from_sympy(root) for root in roots if 0 <= root <= 1]


def _at(polynomial: Any, state: State) -> Any:
    total = QQ.zero
    for monomial, term in polynomial.items():
        for share, power in zip(state, monomial, strict=True):
            term = term * share**power if power else term
        total += term
    return total


def _eigenvalues(jacobian: np.ndarray) -> list[complex]:
    if not jacobian.size:
        return []
    from scipy.linalg import eigvals, matrix_balance

    balanced = matrix_balance(jacobian)[0]  # Populations may count their payoffs in very different units.
    values, error = eigvals(balanced), _EIGENVALUE_ERROR * np.linalg.norm(balanced)
    real, imaginary = (np.where(np.abs(part) > error, part, 0) for part in (values.real, values.imag))
    return sorted(map(complex, real, imaginary), key=lambda value: (value.real, value.imag))


def stability_of(eigenvalues: Sequence[complex]) -> str:
    signs = {np.sign(value.real) for value in eigenvalues}
    if 1 in signs:
        return "saddle" if -1 in signs else "unstable"
    return "neutral" if 0 in signs else "stable"
