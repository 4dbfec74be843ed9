"""The record of the search of one game: its equilibria so far, and how candidates are verified and join them."""

from collections.abc import Generator, Hashable
from typing import NamedTuple

import numpy as np

from equilibria.numerics.ranges import NEAR, SAME
from equilibria.solvers.continuous.continua import Continua
from equilibria.solvers.continuous.later import combined
from equilibria.solvers.continuous.lattice import Lattice
from equilibria.solvers.continuous.pipeline import Candidates, Starts, together
from equilibria.solvers.continuous.problem import Problem
from equilibria.solvers.continuous.resolution import GLANCE, QUICK_CHECK, Resolution
from equilibria.solvers.continuous.runaway import Way, remote, runaways
from equilibria.solvers.continuous.samples import far_apart
from equilibria.solvers.continuous.verify import Verdicts, judge_snapped
from equilibria.solvers.verdict import Tolerance

MOST_LISTED = 200
UNTRACED = -1  # The component of a member of a continuum, until its corners take its place.
_EXPLAINED_CELLS = 2.5  # An equilibrium explains the starts within so many cells of it.

Listings = Generator["Listing", None, "Listing"]


class Verified(NamedTuple):
    point: np.ndarray
    utilities: np.ndarray
    regret: float
    notes: list[str]
    status: int
    component: Hashable = None
    multipliers: np.ndarray | None = None


class Miss(NamedTuple):
    share: float  # Of the payoff scale. It is zero where the check was not finished.
    point: np.ndarray
    regret: float


class Listing(NamedTuple):
    """
    Attributes:
        lattice: The finest so far, at this `level`.
        tried: The starts so far.
        refuted: The points that have failed a check,
        better_replies: and the starts that those suggest, which have not been tried.
        miss: The point that came nearest to passing.
        jump: Where a lone player's best is approached, but not reached.
        status: All that the checks have met in later stages.
    """

    problem: Problem
    tolerance: Tolerance
    continua: Continua
    tried: Starts
    refuted: np.ndarray
    better_replies: np.ndarray
    lattice: Lattice | None = None
    level: int = 0
    equilibria: tuple[Verified, ...] = ()
    miss: Miss | None = None
    jump: np.ndarray | None = None
    ran_away: frozenset[Way] = frozenset()
    status: int = 0

    @classmethod
    def empty(cls, problem: Problem, tolerance: Tolerance, lattice: Lattice | None = None) -> "Listing":
        nowhere = np.empty((0, len(problem.owner)))
        return cls(problem, tolerance, Continua(problem, tolerance), Starts.at(nowhere, 0), nowhere, nowhere, lattice)

    @property
    def points(self) -> np.ndarray:
        return np.array([found.point for found in self.equilibria]).reshape(-1, len(self.problem.owner))

    @property
    def size(self) -> int:
        """It grows with each new equilibrium or continuum."""
        return len(self.equilibria) + len(self.continua.trails)

    def unexplained(self, starts: Starts) -> Starts:
        """Those that have no equilibrium beside them. Any at all explains a scattered start."""
        gaps = np.abs(starts.points[:, None] - np.vstack([self.points, *self.continua.trails]))
        is_beside = (gaps <= _EXPLAINED_CELLS * starts.cells[:, None]) | (self.problem.owner < 0)
        return starts.only(~is_beside.all(axis=2).any(axis=1))

    def verify(self, candidates: Candidates) -> Listings:
        is_tried = (self.better_replies[:, None] == candidates.starts.points).all(axis=2).any(axis=1)
        listing = self._replace(
            tried=together(self.tried, candidates.starts), better_replies=self.better_replies[~is_tried]
        )
        listing = yield from listing._with_regular(candidates.only(candidates.is_regular))
        listing = yield from listing._with_others(
            candidates.only(candidates.is_worth_checking & ~candidates.is_regular)
        )
        if not self.problem.has_lattices:  # No lattice shows a way out, but a start that fails may be on one.
            for point in candidates.points[~candidates.is_worth_checking][:1]:
                listing = listing.noting(ways_out(self.problem, point, is_regular=False))
        return listing

    def _with_regular(self, candidates: Candidates) -> Listings:
        """Each of these is known to stand alone."""
        problem, is_new = self.problem, self._is_new(candidates.points, SAME)
        if problem.is_large and self.equilibria and is_new.any():
            # With no Jacobian to show it, a second equilibrium may lie on a continuum with the first.
            return (yield from self._with_others(candidates))
        is_refuted = (problem.distance(candidates.points[:, None], self.refuted) < SAME).any(axis=1)
        candidates = candidates.only(is_new & ~is_refuted)
        candidates = candidates.only(far_apart(problem, candidates.points, MOST_LISTED, SAME))
        listing, candidates = self._screened(candidates, is_regular=True)
        for row in range(len(candidates.points)):
            if listing._is_new(candidates.points[[row]], SAME)[0]:
                yield (listing := listing._with_checked(candidates.only([row])))
        return listing

    def _with_others(self, candidates: Candidates) -> Listings:
        """Each of these may lie on a continuum."""
        candidates = candidates.only(self._is_new(candidates.points, NEAR))
        if not len(candidates.points):
            return self
        # A glance refutes most. The best is kept in any case while there is nothing else to show.
        misses = judge_snapped(self.problem, candidates.points, self.tolerance, GLANCE).misses
        candidates = candidates.only((misses < NEAR) | ((misses == misses.min()) & (not self.equilibria)))
        listing, candidates = self._screened(candidates, is_regular=False)
        yield listing
        while len((candidates := candidates.only(listing._is_new(candidates.points, NEAR))).points):
            continua, is_covered = listing.continua.covering(candidates.points, listing._isolated)
            listing, rows = listing._replace(continua=continua), np.flatnonzero(~is_covered)
            if not len(rows):
                break
            before = listing
            yield (listing := listing._with_checked(candidates.only(rows[:1])))
            if listing.size > before.size:
                listing = yield from listing._with_last_traced()
            candidates = candidates.only(rows[1:])
        return listing

    def _screened(self, candidates: Candidates, *, is_regular: bool) -> tuple["Listing", Candidates]:
        """Those that pass a quick check, which a sole regular point is spared, and do not run away."""
        listing, kept = self, []
        if len(candidates.points) > is_regular:
            listing, verdict = self._checked(candidates.points, QUICK_CHECK)
            candidates = candidates.only(verdict.passed)
        for row, (point, multipliers) in enumerate(zip(candidates.points, candidates.multipliers, strict=True)):
            ways = ways_out(self.problem, point, is_regular=is_regular or multipliers.any())
            listing = listing.noting(ways)
            if not ways:
                kept.append(row)
        return listing, candidates.only(kept)

    def _with_checked(self, candidate: Candidates) -> "Listing":
        """With one candidate among the equilibria, if it passes the thorough check."""
        listing, verdict = self._checked(candidate.points, None)
        if not verdict.passed[0]:
            return listing
        candidate.log([0])
        return listing.adding(verdict, multipliers=candidate.multipliers[0] if candidate.multipliers.size else None)

    def _with_last_traced(self) -> Listings:
        *earlier, last = self.equilibria
        if self.continua.is_isolated(last.point):
            return self
        yield (listing := self._replace(equilibria=(*earlier, last._replace(component=UNTRACED))))
        return listing._replace(continua=self.continua.with_set_of(last.point, listing._isolated))

    def _checked(self, points: np.ndarray, resolution: Resolution | None) -> tuple["Listing", Verdicts]:
        verdict = judge_snapped(self.problem, points, self.tolerance, resolution)
        failed = np.flatnonzero(~verdict.passed)
        suggesting = failed.tolist() if resolution is None or not self.problem.has_lattices else []
        better = [_half_replying(self.problem, points[row], verdict, row) for row in suggesting]
        listing = self._replace(
            refuted=np.vstack([self.refuted, points[failed]]), better_replies=np.vstack([self.better_replies, *better])
        )
        return listing.having_seen(verdict), verdict

    def _is_new(self, points: np.ndarray, within: float) -> np.ndarray:
        return self.problem.distance(points[:, None], self.points).min(axis=1, initial=np.inf) > within

    @property
    def _isolated(self) -> np.ndarray:
        is_known_alone = [found.component is None and not self.problem.is_large for found in self.equilibria]
        return self.points[is_known_alone]

    def adding(self, verdict: Verdicts, component: Hashable = None, multipliers: np.ndarray | None = None) -> "Listing":
        """With the first point of a verdict, which it has passed."""
        figures = verdict.replies.present[0], verdict.gains[0].max(), verdict.notes(self.tolerance, 0)
        found = Verified(verdict.points[0], *figures, int(combined(verdict.replies.status[0])), component, multipliers)
        return self._replace(equilibria=(*self.equilibria, found))

    def noting(self, ways: list[Way]) -> "Listing":
        return self._replace(ran_away=self.ran_away | set(ways))

    def having_seen(self, verdict: Verdicts) -> "Listing":
        """With the verdict's status, and its nearest miss if that is the nearest so far."""
        listing = self._replace(status=self.status | int(combined(verdict.replies.status.ravel())))
        shares = verdict.misses
        row = int(np.nan_to_num(shares, nan=np.inf).argmin())
        miss = Miss(shares[row], verdict.points[row], verdict.gains[row].max())
        # A point that has failed its full check is no longer the best seen.
        is_nearest = self.miss is None or (self.miss.point == miss.point).all() or miss.share < self.miss.share
        return listing._replace(miss=miss) if is_nearest and miss.share < np.inf else listing


def ways_out(problem: Problem, point: np.ndarray, *, is_regular: bool) -> list[Way]:
    """The decisions that run away from a point. Far out, only a regular one is known to be at rest."""
    return runaways(problem, point) + ([] if is_regular else remote(problem, point))


def _half_replying(problem: Problem, point: np.ndarray, verdict: Verdicts, row: int) -> np.ndarray:
    """Of those who gain at a point, half move to give a new start, since all together tend to overshoot."""
    movers = np.flatnonzero(~verdict.content[row])
    movers = movers[np.argsort(-verdict.gains[row, movers], kind="stable")[: (len(movers) + 1) // 2]]
    return np.where(np.isin(problem.owner, movers), verdict.replies.points[row], point)
