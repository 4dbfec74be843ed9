"""Newton's method on first-order conditions, with bounds and constraints as complementarity.

Each constraint has one multiplier, which all whom it binds pay. Each round takes one stencil and solves the linearised
conditions exactly, so quadratic objectives under linear constraints take one round, and one more to confirm it.
A start need not be feasible. It finds points that no climb in turns would reach, and proves nothing global.
Cost of a round: `stencil_size` values a row or, above `DENSE` unknowns, some tens for each unknown.
"""

from typing import NamedTuple

import numpy as np

from equilibria.numerics.differences import CLEAR, Local, Objectives, differentiate, stencil_size
from equilibria.numerics.linearised import DAMPING, Linearised
from equilibria.numerics.ranges import SAME, runs

DENSE = 64  # Unknowns up to which the Jacobian is formed.
_MOST_SETBACKS = 3  # Steps that turn back or fail, after which a start is given up.
_NARROWER = 8  # The factor by which the spacing shrinks to get clear of a kink,
_NARROWINGS = 3  # at most so many times.


class Stationary(NamedTuple):
    x: np.ndarray
    multipliers: np.ndarray
    height: np.ndarray  # Of the first objective, before the last step.
    converged: np.ndarray
    strict: np.ndarray  # Whether each objective has a strict local maximum there,
    regular: np.ndarray  # and no other solution lies beside it.


def stationary(
    objectives: Objectives, starts: np.ndarray, rounds: int, accuracy: float = SAME, reach: np.ndarray | None = None
) -> Stationary:
    """Move each start [n, k] until no objective gains at the margin.

    A step shorter than `accuracy` is the last, and leaves an error of about its square. A `reach` bounds the first
    step and the stencil. It tells of a bracket, which values can search where a kink is near, so less is tried there.
    """
    count, size = starts.shape
    converged, strict, regular = np.zeros((3, count), dtype=bool)
    found = Stationary(
        starts.copy(), np.zeros((count, len(objectives.equal))), np.empty(count), converged, strict, regular
    )
    converged[:], every = not size, np.arange(count)
    for run in runs(count if size else 0, stencil_size(size) * (size + len(objectives.equal) + 4)):
        walk = _Iterates(objectives, every[run], starts[run], np.full(count, 0.5)[run] if reach is None else reach[run])
        for _ in range(rounds):
            if not walk.advance(found, accuracy, _NARROWINGS if reach is None else 1):
                break
    return found


class _Iterates:
    """The starts that are still on their way. Every array has a row for each, and moves are in step scales.

    Attributes:
        spacing: Of each unknown's differences. It has been `narrowed` so many times.
        radius, last, shortest: The longest step allowed, the last one taken, and the shortest asked for so far.
        undamping: The factor by which the damping is lessened.
        height, missed: A lone objective, and what its constraints missed, at the last point that did not fail.
    """

    def __init__(self, objectives: Objectives, rows: np.ndarray, x: np.ndarray, radius: np.ndarray) -> None:
        self.objectives, self.ranges = objectives, objectives.ranges.only(rows)
        self.is_lone = bool((objectives.owner == objectives.owner[0]).all())
        self.rows, self.x, self.radius, self.multipliers = rows, x, radius, np.zeros((len(x), len(objectives.equal)))
        # Close to a bound, or on a thin peak, the shape may be as small as that. The first stencil shows if it is.
        room = np.minimum(x - self.ranges.low, self.ranges.high - x) / self.ranges.step_scale(x)
        room = np.where(room > 0, np.maximum(room, objectives.step / _NARROWER), np.inf)
        self.spacing = np.minimum(np.minimum(objectives.step, radius[:, None] / 16), room / 8)
        self.narrowed, self.last = np.zeros((2, *x.shape))
        self.shortest, self.stalls, self.undamping = np.full(len(x), np.inf), np.zeros(len(x)), np.ones(len(x))
        self.height, self.missed = -self.shortest, 0 * self.multipliers

    def advance(self, found: Stationary, accuracy: float, narrowings: int) -> bool:
        """Take one step, and note where it leads. Gives whether any start is to go on."""
        objectives, ranges, x, size = self.objectives, self.ranges, self.x, self.x.shape[1]
        step_scale = ranges.step_scale(x)
        h = np.minimum(self.spacing * step_scale, (ranges.high - ranges.low) / 8)
        local = differentiate(objectives, self.rows, x, h, self.multipliers, jacobian=size <= DENSE)
        system = Linearised(objectives, self.rows, ranges, x, h, self.multipliers, local, self.undamping)
        step, side = system.step, system.step.side[:, :size]
        target = np.where(
            side < 0, ranges.low, np.where(side > 0, ranges.high, ranges.inside(x + step.z[:, :size] * step_scale))
        )
        # What a last step leaves of a constraint must be mere rounding.
        short = np.where(system.is_tight, SAME / CLEAR, accuracy)[:, None] if self.multipliers.size else accuracy
        arrived = (np.abs(target - x) <= (short + system.uncertainty) * step_scale).all(axis=1) & step.solved
        # Along a continuum, mere rounding would ask for a long step.
        idle = system.is_level & ~arrived
        target = np.where(idle[:, None], x, target)
        move = (target - x) / step_scale
        arrived = (arrived | idle) & ~(self._respaced(local, system, h / step_scale, move) | system.broken)
        failed = system.broken | (self._fell(local, h / step_scale) & ~arrived) if self.is_lone else system.broken
        self.height = np.where(failed, self.height, local.height[:, 0])
        if self.multipliers.size:
            self.missed = np.where(failed[:, None], self.missed, self._misses(local))
            self.multipliers = np.where((failed | idle)[:, None], self.multipliers, system.multipliers_after)
        self.undamping = np.where(system.is_damped, self.undamping / DAMPING, self.undamping)
        self._take(target, move, step_scale, failed, h)

        rows = self.rows
        found.x[rows], found.multipliers[rows], found.height[rows] = self.x, self.multipliers, self.height
        if (done := arrived & system.is_met).any():
            strict = done & (system.least > system.faint)
            found.converged[rows], found.strict[rows], found.regular[rows] = done, strict, system.isolated(strict)
        going = ~arrived & (self.stalls < _MOST_SETBACKS) & (self.narrowed <= narrowings).all(axis=1)
        if going.any() and not going.all():
            vars(self).update({name: own[going] for name, own in vars(self).items() if isinstance(own, np.ndarray)})
            self.ranges = ranges.only(going)
        return bool(going.any())

    def _respaced(self, local: Local, system: Linearised, spacing: np.ndarray, move: np.ndarray) -> np.ndarray:
        """Narrow a stencil that spans a kink near its goal, and widen one that needlessly sinks into rounding."""
        rough = local.kinked & ~system.pinned & (np.abs(move) < 4 * spacing)
        size = np.abs(local.height) + CLEAR**3 * local.rounding
        shape = np.minimum(spacing / 16 * np.sqrt(size / np.abs(local.curvature)), self.objectives.step)
        cramped = (shape > 4 * self.spacing) & (self.narrowed == 0) & ~system.pinned
        self.spacing = np.where(rough, self.spacing / _NARROWER, np.where(cramped, shape, self.spacing))
        self.narrowed = self.narrowed + rough
        return np.asarray((rough | (cramped & (system.step.side[:, : move.shape[1]] == 0))).any(axis=1))

    def _misses(self, local: Local) -> np.ndarray:
        return np.where(self.objectives.equal, np.abs(local.excess), np.maximum(local.excess, 0))

    def _fell(self, local: Local, spacing: np.ndarray) -> np.ndarray:
        """Whether a long last step has lowered a lone objective, after paying for what its constraints miss."""
        gain = local.height[:, 0] - self.height
        if self.multipliers.size:
            gain -= 2 * (np.abs(self.multipliers) * (self._misses(local) - self.missed)).sum(axis=1)
        return np.asarray((gain < -CLEAR * local.rounding[:, 0]) & (np.abs(self.last) > spacing).any(axis=1))

    def _take(
        self, target: np.ndarray, move: np.ndarray, step_scale: np.ndarray, failed: np.ndarray, h: np.ndarray
    ) -> None:
        """Steps that keep their course may grow, but not crawl for long. Those that turn back are cut."""
        x, stride, before = self.x, np.abs(move).max(axis=1), np.abs(self.last).max(axis=1)
        closer, onward = (stride < self.shortest / 2) & ~failed, ((move * self.last).sum(axis=1) > 0) & ~failed
        self.stalls = np.where(closer, 0, self.stalls + np.where(onward, (stride <= self.radius) / 3, 1))
        self.radius = np.where(
            onward, np.maximum(self.radius, 2 * before), np.where(closer | (before == 0), self.radius, before / 2)
        )
        self.shortest = np.where(failed, self.shortest, np.minimum(self.shortest, stride))
        share = (self.radius / stride)[:, None]
        self.x = np.where(share < 1, x + share * (target - x), target)
        if failed.any():  # Go back or, from a start on an edge where nothing is defined, inward.
            inward = np.minimum(np.maximum(x, self.ranges.low + 3 * h), self.ranges.high - 3 * h)
            back = np.where(before[:, None] > 0, self.ranges.inside(x - self.last * step_scale / 2), inward)
            self.x = np.where(failed[:, None], back, self.x)
        self.last = failed[:, None] * self.last + (self.x - x) / step_scale
