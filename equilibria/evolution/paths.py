"""Paths of the replicator dynamic, and the basins of its stable points.

What is integrated is the logarithm of each share's growth so far. Shares then stay on their simplices, and the approach
to a corner takes ever longer steps.
"""

from collections.abc import Iterator

import numpy as np
from scipy.integrate import DOP853, OdeSolution
from scipy.special import softmax
from scipy.stats import qmc

from equilibria.errors import InputError
from equilibria.evolution.populations import Contest

STARTS = 1024  # From which basins are measured.
_PATH_ERROR, _BASIN_ERROR = 1e-10, 1e-6
_MOST_STEPS, _MOST_BASIN_STEPS = 3000, 500
_ARRIVED = 1e-3  # The distance from a stable point, as a share of that to the nearest other rest point.
_PATIENCE = 1e4  # Times the slowest rate of approach to a stable point.


def _states(contest: Contest, starts: np.ndarray, grown: np.ndarray) -> np.ndarray:
    """Along a first axis."""
    with np.errstate(divide="ignore"):
        weights = np.log(starts) + grown
    return np.concatenate([softmax(weights[list(places)], axis=0) for places in contest.places])


def _steps(contest: Contest, starts: np.ndarray, until: float, error: float, most: int) -> Iterator[DOP853]:
    """The integrator after each step, from all the starts [shares, n] at once."""

    def rates(_: float, grown: np.ndarray) -> np.ndarray:
        return np.ravel(contest.growth(list(_states(contest, starts, grown.reshape(starts.shape)))))

    integrator = DOP853(rates, 0, np.zeros(starts.size), until, rtol=error, atol=error)
    for _ in range(most):
        integrator.step()
        if integrator.status != "failed":
            yield integrator
        if integrator.status != "running":
            return


def paths(contest: Contest, starts: np.ndarray, times: np.ndarray, error: float = _PATH_ERROR) -> np.ndarray:
    """[shares, n, times], from the starts [shares, n]."""
    pieces = [step.dense_output() for step in _steps(contest, starts, times[-1], error, _MOST_STEPS)]
    ends = [0, *(piece.t for piece in pieces)]
    if ends[-1] < times[-1]:
        raise InputError(f"The shares still move quickly at time {ends[-1]:.3g}. Choose an until no later than that.")
    grown = OdeSolution(ends, pieces)(times).reshape(*starts.shape, -1)
    return _states(contest, starts[..., None], grown)


def scattered(contest: Contest, count: int) -> np.ndarray:
    """States [shares, count] that are spread evenly over the simplices."""
    weights = -np.log(qmc.Sobol(len(contest.columns), seed=0).random(count).T)
    return np.concatenate([weights[list(places)] / weights[list(places)].sum(axis=0) for places in contest.places])


def basins(contest: Contest, stable: np.ndarray, every: np.ndarray, slowest_rate: float) -> np.ndarray:
    """The share of the starts that reach each `stable` point [n, shares], among `every` rest point."""
    starts, reached = scattered(contest, STARTS), np.full(STARTS, -1)
    distances = np.abs(stable[:, None] - every).max(axis=2)
    radii = _ARRIVED * np.where(distances > 0, distances, 1).min(axis=1)
    for step in _steps(contest, starts, _PATIENCE / slowest_rate, _BASIN_ERROR, _MOST_BASIN_STEPS):
        states = _states(contest, starts, step.y.reshape(starts.shape))
        is_near = np.abs(states - stable[..., None]).max(axis=1) < radii[:, None]
        reached = np.where(is_near.any(axis=0), is_near.argmax(axis=0), reached)
        if reached.min() >= 0:
            break
    return np.bincount(reached[reached >= 0], minlength=len(stable)) / STARTS
