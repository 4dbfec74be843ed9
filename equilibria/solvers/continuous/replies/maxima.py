"""What the searches for a best reply share: the choices that they tried, and a utility as a hill to climb."""

from typing import NamedTuple

import numpy as np

from equilibria.numerics.climb import Hills
from equilibria.numerics.differences import CLEAR
from equilibria.numerics.ranges import EXACT, ranks
from equilibria.solvers.continuous.problem import Problem


class Samples(NamedTuple):
    """For each task, the choices [n, m, k] that were tried and their utilities, the present choice first.

    Attributes:
        top: Which of them is the best reply.
        variation: How much utility varies within a step scale of the present choice.
        is_single_peak: Whether the scan showed one peak only.
        ties_matter: Whether replies that tie with the best may differ for the leaders.
        status: What the search has met.
        climbed: How many of the last choices are the tops of peaks.
    """

    choices: np.ndarray
    values: np.ndarray
    top: np.ndarray
    variation: np.ndarray
    is_single_peak: np.ndarray
    ties_matter: np.ndarray
    status: np.ndarray
    climbed: int = 0

    @property
    def best_choice(self) -> np.ndarray:
        return self.choices[np.arange(len(self.top)), self.top]

    @property
    def best_value(self) -> np.ndarray:
        return np.asarray(self.values.max(axis=1))

    def with_tops(self, rows: np.ndarray, tops: np.ndarray, heights: np.ndarray, rounding: np.ndarray) -> "Samples":
        """With these tops after each row's samples. A top is preferred to a sample that ties with it."""
        if not len(rows):
            return self
        count, known = self.values.shape
        rank = ranks(rows)
        added = rank.max() + 1
        choices = np.concatenate([self.choices, self.choices[:, :1].repeat(added, axis=1)], axis=1)
        values = np.concatenate([self.values, np.full((count, added), -np.inf)], axis=1)
        choices[rows, known + rank] = tops
        values[rows, known + rank] = heights
        highest = np.maximum(values[np.arange(count), self.top], values[:, known:].max(axis=1))
        tied = values[:, known:] >= (highest - rounding)[:, None]
        top = np.where(tied.any(axis=1), known + tied.argmax(axis=1), self.top)
        return self._replace(choices=choices, values=values, top=top, climbed=self.climbed + added)


def hills(problem: Problem, points: np.ndarray, dims: np.ndarray) -> Hills:
    """For each of the points, the utility of the player who owns its `dims` [n, k], as those vary."""
    players, ranges = problem.owner[dims[:, 0]], problem.ranges(points, dims)
    # Subgames are dear, so a jump in their answers is placed only as finely as a search needs.
    finest = 0 if not problem.later else EXACT / CLEAR if problem.leaders else EXACT
    return Hills(
        lambda which, choices: problem.along(points[which], dims[which], choices),
        lambda which, values: problem.rounding(points[which], players[which], values),
        ranges.low,
        ranges.high,
        ranges.step_scale(np.take_along_axis(points, dims, axis=1)),
        finest,
    )
