"""Paths of the replicator dynamic, and the basins of its stable points.

What is integrated is the logarithm of each share's growth so far. Shares then stay on their simplices, and the approach
to a corner takes ever longer steps.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from scipy.integrate import DOP853, LSODA, OdeSolution, OdeSolver
from scipy.stats import qmc

from equilibria.errors import InputError
from equilibria.evolution.populations import Contest

STARTS = 1024  # From which basins are measured.
NOTABLE = 0.005  # A smaller share of them is printed as none.
_PATH_ERROR, _BASIN_ERROR = 1e-10, 1e-6
_MOST_STEPS, _MOST_BASIN_STEPS = 30_000, 500
_ARRIVED = 1e-3  # The distance from a stable point, as a share of that to the nearest other rest point.
_PATIENCE = 1e4  # Times the slowest rate of approach to a stable point.


def _states(contest: Contest, starts: np.ndarray, grown: np.ndarray) -> np.ndarray:
    """Along a first axis."""
    weights = np.where(starts > 0, grown, -np.inf)
    parts = [slice(places.start, places.stop) for places in contest.places]
    sizes = (starts[part] * np.exp(weights[part] - weights[part].max(axis=0)) for part in parts)
    return np.concatenate([size / size.sum(axis=0) for size in sizes])


def _steps(
    method: Any, contest: Contest, starts: np.ndarray, until: float, error: float, most: int
) -> Iterator[OdeSolver]:
    """The integrator after each step, from all the starts [shares, n] at once."""

    def rates(_: float, grown: np.ndarray) -> np.ndarray:
        return np.ravel(contest.growth(list(_states(contest, starts, grown.reshape(starts.shape)))))

    integrator = method(rates, 0, np.zeros(starts.size), until, rtol=error, atol=error)
    for _ in range(most):
        integrator.step()
        if integrator.status != "failed":
            yield integrator
        if integrator.status != "running":
            return


def paths(contest: Contest, starts: np.ndarray, times: np.ndarray, error: float = _PATH_ERROR) -> np.ndarray:
    """[shares, n, times], from the starts [shares, n]. LSODA copes with fast and slow rates in one game."""
    pieces = [step.dense_output() for step in _steps(LSODA, contest, starts, times[-1], error, _MOST_STEPS)]
    ends = [0, *(piece.t for piece in pieces)]
    if ends[-1] < times[-1]:
        raise InputError(f"In {_MOST_STEPS:,} steps, the path came only to time {ends[-1]:.3g}. Set until below that.")
    grown = OdeSolution(ends, pieces)(times).reshape(*starts.shape, -1)
    return _states(contest, starts[..., None], grown)


def scattered(contest: Contest, count: int) -> np.ndarray:
    """States [shares, count] that are spread evenly over the simplices."""
    weights = -np.log(qmc.Sobol(len(contest.columns), seed=0).random(count).T)
    return np.concatenate([weights[list(places)] / weights[list(places)].sum(axis=0) for places in contest.places])


class Basins(NamedTuple):
    """The share of the starts that reach each stable point. If the work was cut short, those are lower bounds."""

    shares: list[float]
    was_cut_short: bool


def basins(contest: Contest, stable: np.ndarray, every: np.ndarray, slowest_rate: float) -> Basins:
    """Of the `stable` points [n, shares], among `every` rest point. So many starts need an explicit method."""
    starts, reached = scattered(contest, STARTS), np.full(STARTS, -1)
    distances = np.abs(stable[:, None] - every).max(axis=2)
    radii, is_done = _ARRIVED * np.where(distances > 0, distances, 1).min(axis=1), False
    for step in _steps(DOP853, contest, starts, _PATIENCE / slowest_rate, _BASIN_ERROR, _MOST_BASIN_STEPS):
        states = _states(contest, starts, step.y.reshape(starts.shape))
        is_near = np.abs(states - stable[..., None]).max(axis=1) < radii[:, None]
        reached = np.where(is_near.any(axis=0), is_near.argmax(axis=0), reached)
        if is_done := reached.min() >= 0 or step.status == "finished":
            break
    shares = np.bincount(reached[reached >= 0], minlength=len(stable)) / STARTS
    return Basins(shares.tolist(), was_cut_short=not is_done and 1 - shares.sum() > NOTABLE)
