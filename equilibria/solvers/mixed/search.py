"""From a finite game to its arrays, through a mixed solver, and back to checked findings."""

from collections.abc import Hashable, Sequence

import numpy as np

from equilibria.errors import InputError, assignments
from equilibria.game.arrays import in_proportion
from equilibria.game.deadline import OutOfTime
from equilibria.game.definition import owned
from equilibria.game.points import actions_at
from equilibria.solvers.findings import Findings, Found, Mixture
from equilibria.solvers.finite.normal_form import NormalForm
from equilibria.solvers.finite.ties import Ties
from equilibria.solvers.mixed import one
from equilibria.solvers.mixed.bimatrix import Enumeration, can_enumerate, extreme_equilibria
from equilibria.solvers.mixed.dominance import undominated
from equilibria.solvers.mixed.multilinear import Multilinear, contract
from equilibria.solvers.mixed.regret import judged
from equilibria.solvers.mixed.scaling import is_lopsided, scalings
from equilibria.solvers.mixed.supports import MAX_SUPPORTS, can_search, search_supports
from equilibria.solvers.mixed.with_nashpy import nashpy_equilibria

ENUMERATIONS = ("vertex-enumeration", "support-enumeration")
_TIMED_BY_VERTICES = 400  # Strategies up to which a game that is too large to finish is begun under a time limit,
_TIMED_BY_SUPPORTS = 40  # and the same for the slower method.
_CLEAR = 1e-4  # The share of their size by which payoffs must differ for floating point to be tried.
_SMALL = 1000  # Up to so many profiles, dropping dominated strategies first costs next to nothing.

Kept = list[np.ndarray]  # Some strategies of each player.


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


class MixedSearch:
    """Solvers work on payoffs scaled from 0 to 1. Their answers are judged on the game's own."""

    def __init__(self, findings: Findings, ties: Ties | None = None) -> None:
        self.findings, self.deadline = findings, findings.evaluate.deadline
        self.form = NormalForm(findings.evaluate)
        if not one.within_limits(self.form.shape):
            raise self.form.too_large(
                f"the limit for mixed equilibria is {one.MAX_PROFILES:,} profiles and {one.MAX_STRATEGIES:,} strategies"
            )
        self.movers = [player for player, own in enumerate(owned(findings.game)) if own]
        shape = [self.form.shape[player] for player in self.movers]
        self._everyone = [own.reshape(shape) for own in allowed_arrays(self.form, "Mixed play")]
        self.original = Multilinear([self._everyone[player] for player in self.movers])
        self.ties = ties or Ties(self.form, findings.tolerance)
        if len(self.movers) < self.form.players:
            self.ties = self.ties.among(self.movers)

    def one(self, method: str | None) -> None:
        self.findings.complete = False
        small = self.form.size <= _SMALL and method is None
        kept = self._undominated() if small else None
        arrays = self._restricted(kept)
        for game in scalings(arrays):
            # Only the first is the game itself; the others may have lost what a method asks for.
            answer = one.one_equilibrium(game, self.deadline, method)
            method = None if method == "linear-program" else method
            if answer and self._add(self._embedded(answer[1], kept)):
                self.findings.method = answer[0]
                return
        if len(arrays) == 2 and can_enumerate(*arrays[0].shape):
            kept = kept or self._undominated()
            self.findings.method = "vertex-enumeration"
            if any(self._add(self._embedded(x, kept)) for x in self._enumerate(kept).equilibria):
                return
        self.findings.notes.append("A mixed equilibrium exists, but the search for it failed.")

    def by_nashpy(self, find: str) -> None:
        findings = self.findings
        for x in nashpy_equilibria(next(scalings(self.original.arrays)), self.deadline):
            self._add(x)
        pure = [found for found in findings.found if found.point is not None]
        if find != "all":
            findings.found = pure if pure or find == "pure" else findings.found[:1]
        if not findings.found:
            findings.notes.append("Nashpy can miss equilibria where payoffs tie. The default method does not.")

    def every(self, method: str | None) -> None:
        findings = self.findings
        kept = self._undominated()
        findings.method = method or ("vertex-enumeration" if len(kept) == 2 else "support-enumeration")
        listed = self._enumerate(kept)
        findings.complete = listed.complete
        for x, component in zip(listed.equilibria, listed.components, strict=False):
            findings.complete &= self._add(self._embedded(x, kept), component)
        if len(set(listed.components)) < len(listed.components):
            findings.notes.append("Equilibria that share a set number are the corners of one connected set of them.")
        if listed.stopped:
            raise OutOfTime
        if listed.complete and not findings.complete:
            findings.notes.append("Rounding kept some equilibria from passing their check, so they are left out.")
        elif not findings.complete:
            findings.notes.append(
                "The list stops at the limit on its size."
                if findings.method == "vertex-enumeration"
                else "Some equilibria are not isolated, or too near to being so, so the list is not proven complete."
            )
        if not findings.found:
            self.one(None)

    def _undominated(self) -> Kept:
        return undominated(self.original.arrays, self.ties.tied)

    def _restricted(self, kept: Kept | None) -> Sequence[np.ndarray]:
        return self.original.arrays if kept is None else [own[np.ix_(*kept)] for own in self.original.arrays]

    def _embedded(self, x: np.ndarray, kept: Kept | None) -> np.ndarray:
        """Probabilities of the kept strategies, as those of all."""
        if kept is None:
            return x
        return np.bincount(np.concatenate([*map(np.add, kept, self.original.starts)]), x, len(self.original.owner))

    def _written(self, kept: Kept) -> list[np.ndarray]:
        """The utilities of the kept strategies as exact numbers, with the ties that the verdict finds."""
        lookup = self.findings.game._lookup
        arrays = [own * int(self.findings.evaluate.sign) for own in lookup.given] if lookup else self.original.arrays
        return [in_proportion(own[np.ix_(*kept)], self.ties.dust(player)) for player, own in enumerate(arrays)]

    def _enumerate(self, kept: Kept) -> Enumeration:
        arrays = self._restricted(kept)
        reduced = next(scalings(arrays))
        shape = tuple(reduced.sizes.tolist())
        by_vertices = self.findings.method == "vertex-enumeration"
        if by_vertices and len(shape) != 2:
            raise InputError('method "vertex-enumeration" needs a game of two players. Try "support-enumeration".')
        most = _TIMED_BY_VERTICES if by_vertices else _TIMED_BY_SUPPORTS
        timed = self.deadline.remaining() < np.inf and sum(shape) <= most
        if not (timed or (can_enumerate(*shape) if by_vertices else can_search(shape))):
            limit = "about 18 x 18" if by_vertices else f"{MAX_SUPPORTS:,} combinations of supports, as in 4 x 4 x 4"
            timing = ", or a time limit for some" if sum(shape) <= most else ""
            raise InputError(
                f"{self.findings.game.name} is too large to list all equilibria: it has "
                f"{' x '.join(map(str, shape))} undominated strategies, and the limit is {limit}. "
                f'Use a coarser grid, or find "auto" for one{timing}.'
            )
        if not by_vertices:
            listed = search_supports(reduced, self.deadline)
            return listed._replace(complete=listed.complete and not any(map(is_lopsided, arrays)))
        # Differences that are small beside the payoffs themselves may be rounding, however they look once scaled.
        clear = all(np.ptp(own) > _CLEAR * np.abs(own).max() and not is_lopsided(own) for own in arrays)
        return extreme_equilibria(reduced, lambda: self._written(kept), self.deadline, floats_first=clear)

    def _add(self, x: np.ndarray, component: Hashable = None) -> bool:
        """Record an equilibrium, if it passes the verdict on the game's own payoffs."""
        if (verdict := judged(self.original, x, self.ties)) is None:
            return False
        self.findings.notes += verdict.notes
        chances, mixtures = self.original.split(x), list[Mixture]([[([], 1.0)]] * self.form.players)
        for player, own in zip(self.movers, chances, strict=True):
            mixtures[player] = [(self.form.coordinates(player, int(s)), float(own[s])) for s in np.flatnonzero(own)]
        paid = dict(zip(self.movers, verdict.utilities, strict=True))
        utilities = [paid[k] if k in paid else contract(own, chances, ()) for k, own in enumerate(self._everyone)]
        self.findings.found.append(Found(mixtures, np.array(utilities), verdict.regret, component))
        return True
