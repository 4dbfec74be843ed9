"""Proof that a list of pure equilibria is complete, by branch and prune on boxes.

Guarantee: with `complete`, every pure equilibrium lies within `radii` of a listed one, and enclosures bound each
listed one's regret by a tie. Otherwise a note says what stopped the proof.
Cost: at most `MOST_WORK`. The boxes needed grow about tenfold with each decision.

The search's answers are checked first, and a small hole is cut out about each that holds. All other profiles are
then ruled out or split. A speck that survives is an equilibrium that the search missed, or the end of the proof.
"""

import math
from typing import NamedTuple

import numpy as np

from equilibria.errors import PayoffError, assignments, listing
from equilibria.game.definition import decisions, strategy_counts
from equilibria.game.points import actions_at
from equilibria.numerics.ranges import NEAR
from equilibria.solvers.continuous.listing import MOST_LISTED
from equilibria.solvers.continuous.problem import Problem
from equilibria.solvers.continuous.scaling import scaled
from equilibria.solvers.continuous.verify import snapped
from equilibria.solvers.findings import Findings, Found
from equilibria.solvers.notes import NoteKind, without
from equilibria.solvers.proof.bounds import Bounds, Stopped
from equilibria.solvers.proof.boxes import Boxes, boxes_of, carved, halved, joined, openness, radii, ringed, whole
from equilibria.solvers.proof.pruning import Pruning
from equilibria.solvers.proof.regret import Regret, regret

CHECKED = "interval arithmetic"
MOST_INTERVALS = 24
MOST_COMBINATIONS = 2000  # Each costs a call of the payoff in every round.
_BATCH = 768
_BOXES = 5000  # That may be open at once in a game of one interval,
_GROWTH = 8  # times this for each further one,
_MOST_NUMBERS = 4_000_000  # until their corners hold so many coordinates.
_SPECK = 1 / 16  # A box this small beside a hole is worth trying as an equilibrium,
_APART = 4  # if nothing else is open within so many holes' radii of its cluster.
_TRIES = 4  # Specks that may fail in one round.


class _Held(NamedTuple):
    """An equilibrium whose regret is bounded, and the boxes that were cut out about it."""

    point: np.ndarray
    found: Found
    hole: Boxes
    is_new: bool
    notes: list[str]


def prove(findings: Findings) -> None:
    try:
        proof = _Proof(findings, _arena(findings))
        try:
            proof.run()
        finally:
            proof.report()
    except (Stopped, PayoffError) as reason:
        findings.notes.append(f"The list is not proven complete: {str(reason).rstrip('.')}.")


def _arena(findings: Findings) -> Problem:
    game = findings.game
    if game.constraints:
        raise Stopped("proofs do not cover constraints")
    if game.bargains:
        raise Stopped("proofs do not cover bargains")
    problem = Problem.of(findings.evaluate)
    if problem.is_infinite.any():
        names = [each.name for each, infinite in zip(decisions(game), problem.is_infinite, strict=True) if infinite]
        raise Stopped(f"a proof needs finite ranges. Give {listing(names)} a low and a high")
    if len(problem.variables) > MOST_INTERVALS:
        raise Stopped(
            f"the game has {len(problem.variables):,} intervals, and a proof is tried on up to {MOST_INTERVALS}"
        )
    if (count := math.prod(strategy_counts(game))) > MOST_COMBINATIONS:
        raise Stopped(f"finite decisions combine in {count:,} ways, and a proof takes up to {MOST_COMBINATIONS:,}")
    return scaled(problem)


class _Proof:
    def __init__(self, findings: Findings, problem: Problem) -> None:
        self.findings, self.problem, self.bounds = findings, problem, Bounds(problem)
        self.pruning = Pruning(self.bounds)
        self.boxes = whole(problem)
        self.held: list[_Held] = []
        self.refuted: list[tuple[Found, float]] = []
        self.finished = False

    def run(self) -> None:
        problem = self.problem
        self._check_listed()
        most = min(
            _BOXES * _GROWTH ** (len(problem.variables) - 1) * whole(problem).size, _MOST_NUMBERS // len(problem.low)
        )
        while self.boxes.size:
            if self.bounds.exhausted or self.boxes.size > most:
                raise Stopped(
                    f"the proof reached its limit of effort after {self.bounds.count:,} boxes, "
                    f"with parts of {self._region(self.boxes)} not ruled out"
                )
            points = [held.point for held in self.held]
            self.boxes = self.pruning.survivors(halved(problem, self.boxes, _BATCH), points)
            self._try_specks()
        self._require_accounted()
        self.finished = True

    def _require_accounted(self) -> None:
        """An answer of the search may not just vanish: a gain too small to refute it may be a tie."""
        points = np.array([held.point for held in self.held]).reshape(-1, len(self.problem.low))
        for found in self._unrefuted():
            point = np.array(found.point, dtype=float)
            if (self.problem.distance(points, point) <= NEAR).any():
                continue
            verdict = regret(self.bounds, point, self.findings.tolerance, list(points))
            if not verdict.refuted:
                at = assignments(actions_at(self.findings.game, found.point))
                raise Stopped(f"at {at} a player has a gain, but it may be so small as to be a tie")
            self.refuted.append((found, verdict.gain))

    def _unrefuted(self) -> list[Found]:
        return [found for found in self.findings.found if not any(found is other for other, _ in self.refuted)]

    def _check_listed(self) -> None:
        problem = self.problem
        points = np.array([found.point for found in self.findings.found], dtype=float).reshape(-1, len(problem.low))
        for number, (point, found) in enumerate(zip(points, self.findings.found, strict=True)):
            verdict = regret(self.bounds, point, self.findings.tolerance)
            self.pruning.remember(verdict.replies)
            if verdict.refuted:
                self.refuted.append((found, verdict.gain))
            elif found.component is not None:
                raise Stopped("the search found a continuum, which no list of points covers")
            elif verdict.certain:
                room = np.delete(problem.distance(points, point), number).min(initial=np.inf) / 2
                self.boxes = ringed(problem, self.boxes, point, room)
                self._hold(point, found, verdict, is_new=False)

    def _hold(self, point: np.ndarray, found: Found, verdict: Regret, *, is_new: bool) -> None:
        radius = radii(self.problem, point)
        self.boxes, hole = carved(self.boxes, point - radius, point + radius)
        self.held.append(_Held(point, found._replace(checked=CHECKED), hole, is_new, verdict.notes))
        if len(self.held) > MOST_LISTED:
            raise Stopped(f"the game has over {MOST_LISTED} equilibria")

    def _try_specks(self) -> None:
        """List the equilibria that small clusters of boxes have closed in on."""
        problem, failures = self.problem, 0
        small = self.boxes.high - self.boxes.low <= _SPECK * radii(problem, self.boxes.middle)
        waiting = self.boxes.only((small | (openness(problem, self.boxes) == 0)).all(axis=1))
        while waiting.size and failures < _TRIES:
            seed = waiting.only(slice(1)).middle[0]
            if self._reopen(seed):
                return
            radius = radii(problem, seed)
            around = seed - _APART * radius, seed + _APART * radius
            cluster, waiting = self.boxes.only(self.boxes.meet(*around)), waiting.only(~waiting.meet(*around))
            if not cluster.size:
                continue
            extent = boxes_of(cluster.low.min(axis=0), cluster.high.max(axis=0))
            if (extent.high - extent.low <= radius).all() and self._admit(extent.middle[0]):
                continue
            failures += 1
            if not openness(problem, cluster).any(axis=1).all():
                self._require_progress(cluster)

    def _require_progress(self, cluster: Boxes) -> None:
        """Boxes that cannot be cut again get one more round, with the deviations that were just learnt."""
        left = self.pruning.survivors(cluster, [])
        if not openness(self.problem, left).any(axis=1).all():
            raise Stopped(
                f"{self._region(left)} could be neither ruled out nor confirmed. "
                "The payoff may jump there, be undefined, or be too flat for its rounding"
            )

    def _reopen(self, seed: np.ndarray) -> bool:
        """Undo the search's answer beside a speck. It may be the same equilibrium, placed too coarsely."""
        for number, held in enumerate(self.held):
            if not held.is_new and self.problem.distance(held.point, seed) < NEAR:
                self.boxes = joined(self.boxes, self.held.pop(number).hole)
                return True
        return False

    def _admit(self, middle: np.ndarray) -> bool:
        radius, exact = radii(self.problem, middle), snapped(self.problem, middle, ties=True)
        if any((np.abs(held.point - middle) <= 2 * radius).all() for held in self.held):
            return False
        snaps = (exact != middle).any() and (np.abs(exact - middle) <= radius / 2).all()
        for point in [exact, middle] if snaps else [middle]:
            verdict = regret(self.bounds, point, self.findings.tolerance)
            self.pruning.remember(verdict.replies)
            if verdict.certain:
                self._hold(point, self.findings.pure(point, verdict.utilities, verdict.gain), verdict, is_new=True)
                return True
            if verdict.refuted:  # A snapped point that is much worse condemns those beside it.
                break
        return False

    def _region(self, boxes: Boxes) -> str:
        parts = []
        for decision, low, high in zip(decisions(self.findings.game), boxes.low.T, boxes.high.T, strict=True):
            ends = (decision.space.value(end) for end in (low.min(), high.max()))
            first, last = (f"{end:.6g}" if isinstance(end, float) else str(end) for end in ends)
            parts.append(f"{decision.name}={first}" if first == last else f"{decision.name} from {first} to {last}")
        return f"the region {', '.join(parts)}"

    def report(self) -> None:
        """Put what is known into the findings, wherever the proof ended."""
        findings, before = self.findings, self.findings.found
        if self.finished:
            findings.found, findings.complete = [held.found for held in self.held], True
        else:
            kept = self._unrefuted()
            points = np.array([found.point for found in kept], dtype=float).reshape(-1, len(self.problem.low))
            missed = (held for held in self.held if (self.problem.distance(points, held.point) > NEAR).all())
            findings.found = kept + [held.found for held in missed]
        if self.finished or (findings.found and not before):
            findings.notes[:] = without(findings.notes, NoteKind.EMPTY, NoteKind.LISTING)
        if self.refuted:
            found, gain = self.refuted[0]
            at = assignments(actions_at(findings.game, found.point))
            findings.notes.append(
                f"The ordinary search took {at} for an equilibrium, but its scans missed a gain of {gain:.3g} or more."
            )
        if self.finished:
            findings.notes += next((held.notes for held in self.held if held.notes), [])
            findings.notes.append(_claim(len(findings.found)))


def _claim(count: int) -> str:
    if not count:
        return "Proven by interval arithmetic: there is no pure equilibrium within the ranges."
    subject = "this is the only pure equilibrium" if count == 1 else f"there are just {count} pure equilibria"
    return f"Proven by interval arithmetic: {subject} within the ranges, to a millionth of the game's scale."
