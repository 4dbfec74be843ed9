"""From a finite game to its arrays, through a mixed solver, and back to checked findings."""

from collections.abc import Hashable

import numpy as np

from equilibria.errors import InputError, assignments
from equilibria.game.arrays import in_proportion
from equilibria.game.definition import actions_at
from equilibria.game.evaluation import OutOfTime
from equilibria.solvers.findings import EPS, Findings, Found, Mixture
from equilibria.solvers.finite.normal_form import NormalForm
from equilibria.solvers.mixed import one
from equilibria.solvers.mixed.bimatrix import Enumeration, can_enumerate, extreme_equilibria
from equilibria.solvers.mixed.dominance import undominated
from equilibria.solvers.mixed.multilinear import MOST_REGRET, Multilinear, normalised
from equilibria.solvers.mixed.supports import MAX_SUPPORTS, can_search, search_supports
from equilibria.solvers.mixed.with_nashpy import nashpy_equilibria

ENUMERATIONS = ("vertex-enumeration", "support-enumeration")
_MOST_TIMED_STRATEGIES = 400


class Forbidden(InputError):
    """The game forbids a profile, which mixed play might reach."""


def allowed_arrays(form: NormalForm, purpose: str) -> list[np.ndarray]:
    """Each player's utilities, where all of them are finite."""
    utilities = form.whole()
    for own in utilities:
        if own.min() == -np.inf:
            actions = actions_at(form.evaluate.game, form.point(np.unravel_index(own.argmin(), own.shape)))
            raise Forbidden(f"{purpose} needs a payoff at every profile, but the game forbids {assignments(actions)}.")
    return utilities


def written_arrays(form: NormalForm, utilities: list[np.ndarray], kept: list[np.ndarray]) -> list[np.ndarray]:
    """The utilities of the kept strategies as exact numbers."""
    index, lookup = np.ix_(*kept), form.evaluate.game._lookup
    if lookup:
        return [in_proportion(given[index]) * int(form.evaluate.sign) for given in lookup.given]
    # A computed payoff may be a difference of large terms, and carries their rounding.
    return [in_proportion(own[index], 4 * EPS * np.abs(own).max()) for own in utilities]


class MixedSearch:
    def __init__(self, findings: Findings) -> None:
        self.findings, self.deadline = findings, findings.evaluate.deadline
        self.form = NormalForm(findings.evaluate)
        if not one.within_limits(self.form.shape):
            raise self.form.too_large(
                f"the limit for mixed equilibria is {one.MAX_PROFILES:,} profiles and {one.MAX_STRATEGIES:,} strategies"
            )
        self.utilities = allowed_arrays(self.form, "Mixed play")
        self.original, self.ranges = Multilinear(self.utilities), np.array([np.ptp(own) for own in self.utilities])
        self.game = Multilinear([normalised(own) for own in self.utilities])

    def one(self, method: str | None) -> None:
        self.findings.complete = False
        if answer := one.one_equilibrium(self.game, self.deadline, method):
            self.findings.method = answer[0]
            self._add(answer[1])
        if not self.findings.found:
            self.findings.notes.append("A mixed equilibrium exists, but the search for it failed.")

    def by_nashpy(self, find: str) -> None:
        findings = self.findings
        for x in nashpy_equilibria(self.game, self.deadline):
            self._add(x)
        pure = [found for found in findings.found if found.point is not None]
        if find != "all":
            findings.found = pure if pure or find == "pure" else findings.found[:1]
        if not findings.found:
            findings.notes.append("Nashpy can miss equilibria where payoffs tie. The default method does not.")

    def every(self, method: str | None) -> None:
        findings = self.findings
        kept = undominated(self.game.arrays, margin=1e-12)
        alive = np.isin(np.arange(len(self.game.owner)), np.concatenate([*map(np.add, kept, self.game.starts)]))
        findings.method = method or ENUMERATIONS[len(kept) != 2]
        listed = self._enumerate(self.game.restricted(alive), kept)
        findings.complete = listed.complete
        for x, component in zip(listed.equilibria, listed.components, strict=False):
            findings.complete &= self._add(np.bincount(np.flatnonzero(alive), x, len(alive)), component)
        if len(set(listed.components)) < len(listed.components):
            findings.notes.append("Equilibria that share a set number are the corners of one connected set of them.")
        if listed.stopped:
            raise OutOfTime
        if not findings.complete:
            findings.notes.append(
                "The list stops at the limit on its size."
                if findings.method == "vertex-enumeration"
                else "Some equilibria are not isolated, or too near to being so, so the list is not proven complete."
            )
        if not findings.found:
            self.one(None)

    def _enumerate(self, reduced: Multilinear, kept: list[np.ndarray]) -> Enumeration:
        shape = tuple(reduced.sizes.tolist())
        by_vertices = self.findings.method == "vertex-enumeration"
        if by_vertices and len(shape) != 2:
            raise InputError('method "vertex-enumeration" needs a game of two players. Try "support-enumeration".')
        most = _MOST_TIMED_STRATEGIES if by_vertices else 40
        timed = self.deadline.remaining() < np.inf and sum(shape) <= most
        if not (timed or (can_enumerate(*shape) if by_vertices else can_search(shape))):
            limit = "about 18 x 18" if by_vertices else f"{MAX_SUPPORTS:,} combinations of supports, as in 4 x 4 x 4"
            raise InputError(
                f"{self.findings.game.name} is too large to list all equilibria: it has "
                f"{' x '.join(map(str, shape))} undominated strategies, and the limit is {limit}. "
                f'Use a coarser grid, or find "auto" for one{", or a time limit for some" * (sum(shape) <= most)}.'
            )
        if not by_vertices:
            return search_supports(reduced, self.deadline)
        # Differences that are small beside the payoffs themselves may be rounding, however they look once scaled.
        clear = all(span > 1e-4 * np.abs(own).max() for span, own in zip(self.ranges, self.utilities, strict=True))
        return extreme_equilibria(
            reduced, lambda: written_arrays(self.form, self.utilities, kept), self.deadline, floats_first=clear
        )

    def _add(self, x: np.ndarray, component: Hashable = None) -> bool:
        """Record an equilibrium, if it passes the check against the game's own payoffs."""
        shares = self.game.regrets(x)
        if not shares.max() <= MOST_REGRET:
            return False
        if shares.max() > max(self.findings.tolerance, 1e-13):
            self.findings.notes.append(
                f"The regret is {shares.max():.0e} of the payoff range: rounding allows no less."
            )
        mixtures: list[Mixture] = [
            [(self.form.coordinates(player, int(s)), float(own[s])) for s in np.flatnonzero(own)]
            for player, own in enumerate(self.game.split(x))
        ]
        self.findings.found.append(
            Found(mixtures, self.original.sums(x * self.original.values(x)), (shares * self.ranges).max(), component)
        )
        return True
