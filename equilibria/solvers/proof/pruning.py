"""Ruling out boxes that hold no equilibrium.

Guarantee: a box goes only if, at each of its points, some player is forbidden or has a strict gain: its slope keeps
one sign, away from the bound that it points to, or one fixed deviation beats the whole box. Ordinary evaluations
only suggest which deviation to try.
Cost: two calls of the payoff on enclosures for each batch of boxes, and some tens of ordinary evaluations a box.
"""

import numpy as np

from equilibria.solvers.continuous.problem import Problem
from equilibria.solvers.continuous.samples import scatter
from equilibria.solvers.proof.bounds import Bounds
from equilibria.solvers.proof.boxes import Boxes, joined

_TRIED = 12  # Scattered deviations tried against each box.
_SCATTERED = 10 * _TRIED  # They take turns, so that a box that lasts meets them all.
_REMEMBERED = 24  # Known best responses that are tried as well.
_CLOSE = 1e-2  # Within so many step scales of an equilibrium, scattered deviations are seldom worth trying.


class Pruning:
    def __init__(self, bounds: Bounds) -> None:
        self.bounds, self.problem = bounds, bounds.problem
        self._scattered = scatter(self.problem, _SCATTERED)
        self._replies = np.empty((0, len(self.problem.low)))

    def remember(self, replies: np.ndarray) -> None:
        """Try each player's part of this point as a deviation from now on."""
        self._replies = np.vstack([replies, self._replies])[:_REMEMBERED]

    def survivors(self, boxes: Boxes, equilibria: list[np.ndarray]) -> Boxes:
        problem = self.problem
        enclosed = self.bounds(self.bounds.past_faces(boxes))
        boxes, possible = self.bounds.uphill(boxes, enclosed.slopes)
        possible &= ~(enclosed.utilities.high == -np.inf).any(axis=1)
        boxes, highest = boxes.only(possible), enclosed.utilities.high[possible]
        close, middle = np.zeros(boxes.size, dtype=bool), boxes.middle
        for point in equilibria[:_REMEMBERED]:
            close |= problem.distance(middle, point) < _CLOSE
        self._scattered = np.roll(self._scattered, -_TRIED, axis=0)
        every = np.vstack([self._replies, problem.low, problem.high, self._scattered[:_TRIED]])
        return boxes.only(~self._beaten(boxes, highest, [(~close, every), (close, self._replies)]))

    def _beaten(self, boxes: Boxes, highest: np.ndarray, trials: list[tuple[np.ndarray, np.ndarray]]) -> np.ndarray:
        beaten = np.zeros(boxes.size, dtype=bool)
        promising = [
            _promising(self.problem, boxes, highest, np.flatnonzero(rows), deviations, player)
            for rows, deviations in trials
            if rows.any() and len(deviations)
            for player in self.problem.movers
        ]
        if promising and (moved := joined(*(each for _, each in promising))).size:
            rows = np.concatenate([each for each, _ in promising])
            after = self.bounds(moved).utilities[np.arange(moved.size), moved.mover]
            beaten[rows[after.low > highest[rows, moved.mover]]] = True
        return beaten


def _promising(
    problem: Problem, boxes: Boxes, highest: np.ndarray, rows: np.ndarray, deviations: np.ndarray, player: int
) -> tuple[np.ndarray, Boxes]:
    """The rows whose middles the player's best deviation beats by enough, and those boxes after that deviation."""
    own, middle = problem.owner == player, boxes.only(rows).middle
    best, gains = np.empty(len(rows), dtype=np.intp), np.empty(len(rows), dtype=bool)
    for part in problem.batches(len(rows), len(deviations)):
        utilities = problem.at(np.where(own, deviations, middle[part, None]))[..., player]
        best[part], gains[part] = utilities.argmax(axis=1), utilities.max(axis=1) > highest[rows[part], player]
    rows, chosen = rows[gains], deviations[best[gains]]
    low, high = (np.where(own, chosen, end[rows]) for end in (boxes.low, boxes.high))
    return rows, Boxes(low, high, np.full(len(rows), player))
