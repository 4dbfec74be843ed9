"""The best reply of a player with many intervals, or with several under constraints.

Each interval is scanned alone over its whole range, once within the constraints and once paying their
prices. That shows a product priced out of the market, where no slope does. SciPy's local optimisers then
climb over all the intervals together: from the present choice, from the best of those single moves, and
from scattered choices. A higher peak that none of these starts leads to can escape.

Cost: two profiles for each interval in every step of every climb.
"""

import warnings
from dataclasses import replace
from functools import cached_property

import numpy as np

from equilibria.solvers.continuous.arena import NEAR, SAME, Arena
from equilibria.solvers.continuous.complementarity import solve_conditions
from equilibria.solvers.continuous.feasible import restored
from equilibria.solvers.continuous.peaks import (
    FEW_PEAKS,
    ROUGH_SCAN,
    Effort,
    Samples,
    by_values,
    each_alone,
    single_moves,
)
from equilibria.solvers.continuous.sampling import ON_DIAGONAL
from equilibria.solvers.continuous.slopes import Slopes, gradients, slopes, spacing

_SCATTERED = 200
_CLIMBS = 20  # In a thorough check of all the players together. Each gets at least three.
_SEQUENTIAL = 120  # Intervals up to which SLSQP is used under constraints. Its work grows with their cube.
_CLOUD = 12  # Intervals up to which a kinked top is finished by values alone.
_NUDGE = 0.02  # In lengths: enough to fall off a saddle.
_FAILED = 1e6  # Stands for a forbidden profile, in units of the utility's variation.


def by_ascent(arena: Arena, point: np.ndarray, dims: np.ndarray, effort: Effort) -> Samples:
    """One point moves over `dims`."""
    player = _Player(arena, point, dims)
    moves, variation = single_moves(arena, point[None], dims, effort)
    choices = np.vstack([point[dims], moves[0], player.scattered])
    values, tops = player.values(arena, choices), np.empty((0, len(dims)))
    if effort.peaks:
        starts = [choices[values.argmax()] if values.max() > values[0] else player.nudged()]
        if effort.peaks > FEW_PEAKS:
            count = max(_CLIMBS // len(arena.movers), 3) if arena.cheap else 3
            starts += player.other_starts(min(count, effort.peaks) - 1)
        tops = np.array([player.climbed(start) for start in starts])
        choices, values = np.vstack([choices, tops]), np.append(values, player.values(arena, tops))
        if effort.polish or effort.peaks > FEW_PEAKS:
            choices, values = player.finished(choices, values, len(tops), effort)
    # A top that is as good as any other sample is placed better than they are.
    best = values >= values.max() - arena.rounding(player.number, values.max())
    top = np.flatnonzero(best)[-1] if best[len(best) - len(tops) :].any() else values.argmax()
    return Samples(choices[None], values[None], np.array([top]), variation, np.zeros(1, dtype=bool))


class _Player:
    def __init__(self, arena: Arena, point: np.ndarray, dims: np.ndarray) -> None:
        self.point, self.dims, self.number = point, dims, int(arena.owner[dims[0]])
        self.unbound, self.unit = replace(arena, limits=None), arena.length(point[dims], dims)
        self.arena, self.scattered = arena, arena.scattered(_SCATTERED)[:, dims]
        # Of the rows that bind the player, only those that it can move.
        moved = arena.rows(self.at(self.scattered[:16])) != arena.rows(point)
        self.among = arena.binds(dims)[:, 0] & moved.any(axis=0)
        self.equal = self.among & (arena.limits.equal if arena.limits else False)
        self._tops = np.empty((0, len(dims)))  # Of the climbs so far that no constraint held back.

    def at(self, choices: np.ndarray) -> np.ndarray:
        points = np.tile(self.point, (*choices.shape[:-1], 1))
        points[..., self.dims] = choices
        return self.arena.inside(points)

    def values(self, arena: Arena, choices: np.ndarray) -> np.ndarray:
        return arena.along(self.point[None], self.dims[None], choices[None], np.array([self.number]))[0]

    def nudged(self) -> np.ndarray:
        uneven = np.sin(1 + 2.4 * np.arange(len(self.dims)))  # Equal moves would keep to a symmetric saddle.
        return self.at(self.point[self.dims] + _NUDGE * self.unit * uneven)[self.dims]

    def other_starts(self, count: int) -> list[np.ndarray]:
        """Single moves that would pay at the constraints' present prices, and then the best scattered choices."""
        priced, size = self.arena.priced(self._prices()), len(self.dims)
        replies, gains, _ = each_alone(priced, self.point, self.dims, Effort(65, 0, 0))
        far = (np.abs(replies - self.point[self.dims]) > _NUDGE * self.unit) & (np.abs(replies) < _FAILED * self.unit)
        order = [k for k in np.argsort(-gains, kind="stable") if far[k] and gains[k] > 0][: (count + 1) // 2]
        singles = [np.where(np.arange(size) == k, replies, self.point[self.dims]) for k in order]
        best = np.argsort(-self.values(priced, self.scattered), kind="stable")
        # The best few lie on one hill, so every other start is simply the next of the sequence.
        mixed = dict.fromkeys(np.column_stack([best, np.roll(np.arange(len(best)), -ON_DIAGONAL)]).ravel().tolist())
        return [*singles, *map(self._off_tails, self.scattered[list(mixed)[: count - len(singles)]])]

    def _off_tails(self, start: np.ndarray) -> np.ndarray:
        """The start, with each interval that gains more than its slope shows at its best: there a climb crawls."""
        if self.among.any():
            return start
        replies, gains, variation = each_alone(self.unbound, self.at(start), self.dims, ROUGH_SCAN)
        return np.where((gains > variation) & (np.abs(replies) < _FAILED * self.unit), replies, start)

    def _prices(self) -> np.ndarray:
        """The multipliers that best explain the player's slopes at the point."""
        arena, x, prices = self.arena, self.point[self.dims], np.zeros(len(self.among))
        if self.among.any():
            normals = gradients(arena, self.point, self.dims, spacing(arena, self.point, self.dims))
            slope = self._slopes.slope
            tight = self.among & (arena.rows(self.point) > -SAME * np.abs(normals) @ self.unit)
            inner = (x > arena.low[self.dims]) & (x < arena.high[self.dims]) & np.isfinite(slope)
            prices[tight] = np.linalg.lstsq(normals[tight][:, inner].T, slope[inner], rcond=SAME)[0]
        return np.where(self.equal, prices, np.maximum(prices, 0))

    def climbed(self, start: np.ndarray) -> np.ndarray:
        """The local maximum that a start leads to, within the constraints if it can get there."""
        if not self.among.any():
            self._tops = np.vstack([self._tops, self._minimised(start)])
            return self._tops[-1]
        if len(self.dims) > _SEQUENTIAL:
            return self._solved(start)[0]
        top = self.at(self._minimised(start))
        return restored(self.arena, top, self.dims, self.equal, self.among)[self.dims]

    def _solved(self, start: np.ndarray) -> tuple[np.ndarray, bool]:
        solution = solve_conditions(self.arena.only(self.among), self.at(start), self.dims)
        return solution.point[self.dims], solution.converged

    def finished(
        self, choices: np.ndarray, values: np.ndarray, tops: int, effort: Effort
    ) -> tuple[np.ndarray, np.ndarray]:
        """With the best choices placed exactly: by Newton's method, or where that meets a kink, by values alone."""
        rounding = self.arena.rounding(self.number, values.max())
        if not (effort.polish or values.max() > values[0] + rounding or self._is_kinked()):
            return choices, values
        close = np.flatnonzero(values >= values.max() - SAME * np.abs(values.max()))
        rivals = [row for row in close[-2:] if row >= len(values) - tops and effort.peaks > FEW_PEAKS and effort.polish]
        solved = [self._solved(choices[row]) for row in dict.fromkeys([values.argmax(), *rivals])]
        exact, smooth = zip(*solved, strict=True)
        choices, values = np.vstack([choices, *exact]), np.append(values, self.values(self.arena, np.array(exact)))
        if not smooth[0] and len(self.dims) <= _CLOUD and not self.equal.any() and values.max() > -np.inf:
            best = values.argmax()
            top, height = by_values(self.arena, self.at(choices[[best]]), self.dims, values[[best]], np.array([NEAR]))
            choices, values = np.vstack([choices, top[:, self.dims]]), np.append(values, height)
        return choices, values

    @cached_property
    def _slopes(self) -> Slopes:
        return slopes(self.unbound, self.point, self.dims, spacing(self.arena, self.point, self.dims))

    def _is_kinked(self) -> bool:
        return not (self._slopes.rough < 1 / 2).all()

    def _minimised(self, start: np.ndarray) -> np.ndarray:
        from scipy.linalg import qr
        from scipy.optimize import minimize

        arena, dims, size = self.arena, self.dims, len(self.dims)
        unit, low, high = arena.length(start, dims), arena.low[dims], arena.high[dims]
        upward, downward = (np.eye(1 + 2 * size, size, -first, dtype=bool) for first in (1, 1 + size))
        last: dict[bytes, np.ndarray] = {}  # SciPy asks for the loss and for each constraint at one point in turn.

        def local(y: np.ndarray) -> np.ndarray:
            """The loss and the rows' room [1 + rows], and below them their slopes by each decision."""
            if (key := y.tobytes()) not in last:
                x = np.clip(y * unit, low, high)
                h = arena.step / 50 * arena.length(x, dims)
                up, down = np.minimum(x + h, high), np.maximum(x - h, low)
                choices = np.where(upward, up, np.where(downward, down, x))
                both = -self.values(self.unbound, choices)[:, None]
                if self.among.any():
                    both = np.hstack([both, -arena.rows(self.at(choices))[:, self.among]])
                changes = (both[1 : 1 + size] - both[1 + size :]) * (unit / (up - down))[:, None]
                last.clear()
                last[key] = np.vstack([both[0], np.where(np.isfinite(changes), changes, 0)])
            return last[key]

        first = local(start / unit)
        scale = np.linalg.norm(first[1:], axis=0)
        scale[0] = max(scale[0], SAME * abs(first[0, 0])) if np.isfinite(first[0, 0]) else 0
        scale, base = np.where(scale > 0, scale, 1), np.nan_to_num(first[0, 0], posinf=0)

        def loss(y: np.ndarray) -> tuple[float, np.ndarray]:
            return min((local(y)[0, 0] - base) / scale[0], _FAILED), local(y)[1:, 0] / scale[0]

        def stop_at_known_top(y: np.ndarray) -> None:
            if (np.abs(y * unit - self._tops) < NEAR * self.unit).all(axis=1).any() and not self._is_kinked():
                raise StopIteration

        def held(kind: str, rows: np.ndarray) -> dict[str, object]:
            return {
                "type": kind,
                "fun": lambda y: np.nan_to_num(local(y)[0, rows] / scale[rows], nan=-_FAILED, neginf=-_FAILED),
                "jac": lambda y: (local(y)[1:, rows] / scale[rows]).T,
            }

        equal, unequal = (1 + np.flatnonzero(self.equal[self.among] == kind) for kind in (True, False))
        if len(equal):  # SLSQP fails on equalities that repeat each other.
            triangle, order = qr(first[1:, equal] / scale[equal], mode="r", pivoting=True)
            equal = equal[order[: np.count_nonzero(np.abs(np.diag(triangle)) > SAME)]]
        constraints = [held(kind, rows) for kind, rows in (("eq", equal), ("ineq", unequal)) if len(rows)]
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            reached = minimize(
                loss,
                start / unit,
                jac=True,
                method="SLSQP" if constraints else "L-BFGS-B",
                bounds=np.clip(np.column_stack([low, high]) / unit[:, None], -(_FAILED**2), _FAILED**2),
                constraints=constraints,
                callback=stop_at_known_top,
                options={"ftol": 1e-13, "maxiter": 100} if constraints else {"ftol": 1e-9, "gtol": 1e-7, "maxfun": 150},
            )
        return np.clip(np.where(np.isfinite(reached.x), reached.x * unit, start), low, high)
