"""A player's menu: finitely many of its choices, each with the spacing at which it was last refined."""

import itertools

import numpy as np

from equilibria.numerics.ranges import EXACT
from equilibria.solvers.mixtures.play import Duel

_TICKS = {0: 1, 1: 33, 2: 9, 3: 5}  # Of the first menu, by the number of intervals.
MOST_INTERVALS = max(_TICKS)


class Menu:
    """Choices are in ascending order. Each is a best reply, or lies on a lattice over the scale of play.

    Players with like ranges therefore offer the very same values, and tie as they would in the game itself.
    """

    def __init__(self, duel: Duel, side: int) -> None:
        problem, dims = duel.problem, duel.dims[side]
        self._duel, self._side, self._free = duel, side, problem.is_variable[dims]
        low, high, origin, scale = problem.range_table[:, dims]
        self._first, last = np.maximum(origin - scale, low), np.minimum(origin + scale, high)
        self._first, last = np.where(self._free, self._first, low), np.where(self._free, last, high)
        self._width, count = np.where(self._free, last - self._first, 1), _TICKS[self._free.sum()]
        ticks = [
            np.linspace(0, 1, count) if free else np.arange(top + 1) for free, top in zip(self._free, high, strict=True)
        ]
        self._places = np.array(list(itertools.product(*ticks)))  # As shares, so that halving is exact.
        self._steps = np.full(len(self._places), 1 / max(count - 1, 1))
        self.choices = self._at(self._places)

    def __len__(self) -> int:
        return len(self._places)

    @property
    def spacing(self) -> np.ndarray:
        return self._steps[:, None] * self._width * self._free

    def _at(self, places: np.ndarray) -> np.ndarray:
        return self._duel.inside(self._side, self._first + places * self._width)

    def around(self) -> np.ndarray:
        """For each choice, those that refining it would add [n, ways, decisions]."""
        return self._at(self._around(np.arange(len(self))))

    def _around(self, rows: np.ndarray) -> np.ndarray:
        ways = np.array(list(itertools.product(*([-1, 0, 1] if free else [0] for free in self._free))))
        return self._places[rows, None] + ways * self._steps[rows, None, None] / 2

    def nearest(self, choices: np.ndarray) -> np.ndarray:
        return np.abs((choices[:, None] - self.choices) / self._width).max(axis=2).argmin(axis=1)

    def refine(self, rows: np.ndarray, reply: np.ndarray | None) -> None:
        """Halve the spacing about these choices, and add a best reply."""
        rows = rows[self._steps[rows] > EXACT]
        around = self._around(rows)
        self._steps[rows] /= 2
        places, steps = around.reshape(-1, around.shape[2]), self._steps[rows].repeat(around.shape[1])
        choices = self._at(places)
        if reply is not None:
            places, choices = np.vstack([places, (reply - self._first) / self._width]), np.vstack([choices, reply])
            steps = np.append(steps, self._steps[self.nearest(reply[None])])
        self.choices, first, which = np.unique(
            np.vstack([self.choices, choices]), axis=0, return_index=True, return_inverse=True
        )
        every, self._places = np.append(self._steps, steps), np.vstack([self._places, places])[first]
        self._steps = every[first]
        np.minimum.at(self._steps, which.ravel(), every)

    def keep(self, rows: np.ndarray) -> None:
        self.choices, self._places, self._steps = self.choices[rows], self._places[rows], self._steps[rows]
