"""Pure equilibria of a game with at least one interval, unstable and kinked ones included.

Guarantee: every point listed passed a global search for better replies. Nothing proves that the
list is complete: an equilibrium can hide between the points of the lattice.
Cost: one lattice of bounded size, then work per start that is polynomial in the decisions.

1. `seeds` finds the lattice cells where best replies cross. Large games use scattered starts.
2. `newton` runs from all of them; `settle` takes over where payoffs are not smooth.
3. `verify` keeps the points that no player can improve on.
4. `continuum` groups them, and replaces a continuum by its corners.

A game of one or two decisions gets a coarse lattice first. If that shows a single clean crossing,
with one smooth peak for each player, the fine lattice is skipped.
"""

import numpy as np

from equilibria.errors import assignments
from equilibria.game.definition import actions_at
from equilibria.solvers.continuous import seeds
from equilibria.solvers.continuous.continuum import components
from equilibria.solvers.continuous.landscape import Landscape
from equilibria.solvers.continuous.limits import limit_of
from equilibria.solvers.continuous.newton import stationary
from equilibria.solvers.continuous.replies import CHECK, SEARCH, Effort, best_replies
from equilibria.solvers.continuous.settle import descend, settle
from equilibria.solvers.continuous.verify import Verdict, judge, single_peaked
from equilibria.solvers.findings import Findings, Found

_SAME = 1e-6
_MOST_LISTED = 200


def multistart(findings: Findings) -> None:
    land = Landscape(findings.evaluate, findings.tolerance)
    if not (_one_clean_crossing(findings, land) or _one_highest_point(findings, land)):
        _Search(findings, land).run()


def _one_clean_crossing(findings: Findings, land: Landscape) -> bool:
    if not land.dimensions == land.players == len(land.free) <= 2:
        return False
    ticks = [land.ticks(dim, 33) for dim in range(land.dimensions)]
    utilities = land.lattice(ticks)
    cells = seeds.crossings(land, ticks, utilities)
    # At the edge, one cell may hide a whole game whose range was set too wide.
    if not 0 < len(cells) <= 16 or np.abs((cells - land.low) / land.width - 0.5).max() > 0.47:
        return False
    if (start := seeds.sole_crossing(land, utilities, cells)) is None:
        return False
    points, _, regular = stationary(land, start[None], land.free, rounds=8)
    if not regular[0]:  # Beside a plateau, Newton's method needs a start on the steep side.
        points, _, regular = stationary(land, cells, land.free, rounds=8)
    if not regular.any() or land.distance(cells, points[regular.argmax()]).max() > 0.2:
        return False
    point = limit_of(land, points[regular.argmax()], ties=False)
    if (verdict := single_peaked(land, point)) is not None:
        findings.add(point, verdict.utilities[0], verdict.gains.max())
    return verdict is not None


def _one_highest_point(findings: Findings, land: Landscape) -> bool:
    """With a single decision, the best reply is the answer, unless the other end of the range finds its equal."""
    if land.dimensions > 1:
        return False
    [point], [top] = best_replies(land, 0, land.low[None], CHECK)
    [other], [rival] = best_replies(land, 0, land.high[None], Effort(513, 0, 12))
    if top == -np.inf or (rival >= top - land.slack[0] and land.distance(point, other) > _SAME):
        return False
    limit = limit_of(land, point, ties=False)
    at_limit, at_point = land.at(np.array([limit, point]))[:, 0]
    if at_limit < top - land.slack[0]:
        findings.notes.append(
            f"The payoff jumps at {assignments(actions_at(findings.game, limit))}. "
            "The answer lies just beside that value, and is not reached at it."
        )
    answer, reached = (limit, at_limit) if at_limit >= top - land.level(0, top) else (point, at_point)
    findings.add(answer, [reached], max(top - reached, 0))
    return True


class _Search:
    def __init__(self, findings: Findings, land: Landscape) -> None:
        self.findings, self.land = findings, land
        self.known = np.empty((0, land.dimensions))
        self.closest: tuple[float, np.ndarray, float] | None = None
        self.passable = self.known
        self.verdicts: dict[bytes, tuple[np.ndarray, float]] = {}

    def run(self) -> None:
        land = self.land
        crossings, lowest, cell = self._seeds()
        few = 24 if land.evaluate.vectorised and land.dimensions <= 8 else 6
        scattered = land.scattered(4 * few)
        starts = np.vstack([lowest, crossings, scattered])
        points, converged, regular = stationary(land, starts, land.free)
        self._list(self._admit(points[regular]))
        irregular = [self._admit(seeds.far_apart(land, points[converged & ~regular], few, _SAME))]

        # A seed is explained if Newton's method took it to an equilibrium close by.
        explained = converged & (self._to_known(points) <= _SAME) & (land.distance(points, starts) <= 8 * cell)
        if len(lowest) + len(crossings) and cell <= 1 / 8:
            explained[-len(scattered) :] = True
        else:
            explained |= len(self.known) > 0 and converged
        best = np.arange(len(starts)) < len(lowest)
        rest = np.vstack(
            [starts[~explained & best][: few // 2], seeds.far_apart(land, starts[~explained & ~best], few)]
        )
        if len(rest):
            # Once held near the seed, which finds unstable equilibria, and once let go.
            points, found = settle(land, rest, np.full(len(rest), 4 * cell))
            if len(strays := seeds.far_apart(land, rest[~found], few // 3)):
                points = np.vstack([points, settle(land, strays, np.full(len(strays), np.inf))[0]])
            irregular.append(self._admit(np.vstack([points, lowest[: few // 2]])))
        for tied in (True, False):
            if not len(self.known):
                starts = np.vstack([lowest[:3], scattered[:1]])
                irregular.append(self._admit(descend(land, starts, min(cell, 0.25), tied=tied)))
        if not len(self.known):
            self._list(seeds.far_apart(land, self.passable, _MOST_LISTED, 1e-2))
        self._list_sets(np.vstack(irregular))
        self._drop_near_copies()
        if (4 * land.jitter > land.tolerance * land.span).any():
            self.findings.notes.append(
                f"The payoffs carry numerical noise of about {land.jitter.max():.0e}; "
                "gains of that order count as ties."
            )
        if not self.findings.found:
            self._explain_failure()

    def _seeds(self) -> tuple[np.ndarray, np.ndarray, float]:
        """Cells where best replies cross, points of least regret, and the width of a cell."""
        land = self.land
        land.survey()
        ticks = seeds.lattice_ticks(land, 70_000 if land.evaluate.vectorised else 5000)
        if ticks is None:
            return self.known, self.known, 1.0
        utilities = land.lattice(ticks)
        most = 400 if land.evaluate.vectorised else 60
        crossings = seeds.crossings(land, ticks, utilities)
        if len(crossings) > most:
            crossings = seeds.far_apart(land, crossings[:: 1 + len(crossings) // 5000], most)
        cell = max(np.diff(ticks[dim]).max() / land.width[dim] for dim in land.free)
        return crossings, seeds.least_regret(land, ticks, utilities, most // 8), cell

    def _to_known(self, points: np.ndarray) -> np.ndarray:
        return self.land.distance(points[:, None], self.known).min(axis=1, initial=np.inf)

    def _admit(self, points: np.ndarray) -> np.ndarray:
        """The new equilibria among the points."""
        land = self.land
        points = seeds.far_apart(land, points[self._to_known(points) > _SAME], _MOST_LISTED, _SAME)
        if len(points) > 8:
            points = points[self._remember_closest(points, judge(land, points, SEARCH)).within(land.slack)]
        points, verdict = checked_limits(land, points)
        self._remember_closest(points, verdict)
        self.passable = np.vstack([self.passable, points[verdict.within(land.slack)]])
        passed = np.flatnonzero(verdict.within(land.tight(verdict.utilities)))
        self.verdicts |= {points[row].tobytes(): (verdict.utilities[row], verdict.gains[row].max()) for row in passed}
        points = points[passed]
        self.known = np.vstack([self.known, points])
        return points

    def _remember_closest(self, points: np.ndarray, verdict: Verdict) -> Verdict:
        shares = (verdict.gains / np.where(self.land.span > 0, self.land.span, 1)).max(axis=1)
        if len(points) and shares.min() < (self.closest[0] if self.closest else np.inf):
            row = shares.argmin()
            self.closest = shares[row], points[row], verdict.gains[row].max()
        return verdict

    def _list(self, points: np.ndarray, component: object = None) -> None:
        judged = np.array([point.tobytes() in self.verdicts for point in points], dtype=bool)
        for point in points[judged]:
            self.findings.add(point, *self.verdicts[point.tobytes()], component)
        points, verdict = checked_limits(self.land, points[~judged], strict=component is None)
        for row in np.flatnonzero(verdict.within(self.land.slack)):
            self.findings.add(points[row], verdict.utilities[row], verdict.gains[row].max(), component)

    def _list_sets(self, points: np.ndarray) -> None:
        land, findings = self.land, self.findings
        if len(points):
            sets = list(components(land, points))
            single = np.vstack([points[:0], *(corners for corners in sets if len(corners) == 1)])
            self._list(seeds.far_apart(land, single, _MOST_LISTED, _SAME))
            for number, corners in enumerate(corners for corners in sets if len(corners) > 1):
                findings.found = [
                    found
                    for found in findings.found
                    if found.component is not None or land.distance(corners, np.array(found.point)).min() > 1e-4
                ]
                self._list(corners, number)
            if any(len(corners) > 1 for corners in sets):
                findings.notes.append(
                    "Equilibria that share a set number mark out a continuum: they are its ends or corners"
                    + (", or some of them." if len(land.free) > 2 else ".")
                )
        if len(findings.found) >= _MOST_LISTED:
            findings.notes.append(f"The search stops at about {_MOST_LISTED} equilibria.")

    def _drop_near_copies(self) -> None:
        """Ripples in a computed payoff can turn one equilibrium into several, with nothing to tell them apart."""
        land, kept = self.land, list[Found]()
        for found in sorted(self.findings.found, key=lambda found: found.regret):
            others = np.array([other.point for other in kept]).reshape(-1, land.dimensions)
            near = others[land.distance(others, np.array(found.point)) < 1e-4]
            if found.component is None and len(near):
                between = judge(land, near + 0.43 * (np.array(found.point) - near), SEARCH)
                if between.within(np.maximum(land.tight(between.utilities), 4 * found.regret)).any():
                    continue
            kept.append(found)
        self.findings.found = kept

    def _explain_failure(self) -> None:
        note = "No pure equilibrium was found."
        if self.closest:
            share, point, regret = self.closest
            at = {
                name: float(f"{x:.6g}") if isinstance(x, float) else x
                for name, x in actions_at(self.findings.game, point).items()
            }
            fault = f"has regret {regret:.3g}" if share > 1e-13 else "is approached, but is no equilibrium itself"
            note += f" The nearest miss, {assignments(at)}, {fault}."
            if 1e-13 < share < 1e-5:
                note += f" If the payoffs are that noisy, raise the tolerance to {10 * share:.0e}."
        self.findings.notes.append(
            f"{note} Where payoffs jump, as in a price war, there may be none: put the decisions on a Grid, "
            "where the search is exhaustive and mixed equilibria exist."
        )


def checked_limits(land: Landscape, points: np.ndarray, *, strict: bool = True) -> tuple[np.ndarray, Verdict]:
    """The points, each moved to its limit unless that is slightly worse, and the verdict on them.

    A limit that is much worse lies across a jump, and if `strict` it condemns the point.
    """
    limits = np.array([limit_of(land, point, ties=True) for point in points]).reshape(points.shape)
    verdict = judge(land, limits)
    undone = ~verdict.within(land.tight(verdict.utilities)) & (limits != points).any(axis=1)
    if strict:
        undone &= (verdict.gains <= 1e-6 * land.span).all(axis=1) | (verdict.utilities == -np.inf).any(axis=1)
    if undone.any():
        limits[undone] = points[undone]
        for whole, part in zip(verdict, judge(land, points[undone]), strict=True):
            whole[undone] = part
    return limits, verdict
