"""Newton's method on the first-order conditions, from many starts at once.

It finds stationary points whether or not iteration would reach them, to about 1e-10 of each range,
and says where the payoffs were too rough to trust. It proves nothing: a stationary point may be a
minimum. Each step is one call of the payoff function, on about 2·d² points per start.
"""

import functools
import itertools
from typing import NamedTuple

import numpy as np

from equilibria.solvers.continuous.landscape import Landscape

# Rows turn five equally spaced values into their first to fourth derivatives, in units of the spacing.
_DERIVATIVES = np.array([[1, -8, 0, 8, -1], [-1, 16, -30, 16, -1], [-6, 12, 0, -12, 6], [12, -48, 72, -48, 12]]) / 12
_CROSS = np.array([1, -1, -1, 1]) / 4
_CLEAR = 300  # How many times the noise a difference must be, to be relied on.


class Stationary(NamedTuple):
    points: np.ndarray
    converged: np.ndarray
    regular: np.ndarray  # A strict local maximum for every player, with no other equilibrium beside it.


class _Stencil(NamedTuple):
    offsets: np.ndarray
    moved: np.ndarray
    first: np.ndarray
    second: np.ndarray


@functools.cache
def _stencil(size: int) -> _Stencil:
    """Five points along each axis, then four corners in each plane."""
    pairs = np.array(list(itertools.combinations(range(size), 2)), dtype=int).reshape(-1, 2)
    axes = np.eye(size)
    lines = axes[:, None] * np.arange(-2, 3)[:, None]
    signs = np.array([[1, 1], [1, -1], [-1, 1], [-1, -1]])
    corners = signs @ axes[pairs]
    moved = np.vstack([np.repeat(axes, 5, axis=0), np.abs(corners).reshape(-1, size)]) > 0
    return _Stencil(np.vstack([lines.reshape(-1, size), corners.reshape(-1, size)]), moved, *pairs.T)


def stationary(land: Landscape, starts: np.ndarray, dims: np.ndarray, finer: float = 1, rounds: int = 25) -> Stationary:
    """Move `dims` of each start until no owner gains at the margin. `finer` narrows the differences."""
    points, step = starts.copy(), land.step / finer
    converged, regular = np.zeros((2, len(points)), dtype=bool)
    active = np.arange(len(points))
    low, high, h = land.low[dims], land.high[dims], step * land.width[dims]
    with np.errstate(all="ignore"):
        for _ in range(rounds):
            here = points[active]
            x = here[:, dims]
            centre = np.minimum(np.maximum(x, low + 2.001 * h), high - 2.001 * h)
            derivatives, jacobian, noise = _differentiate(land, here, dims, centre, h)
            slope, curvature = derivatives[..., 0], derivatives[..., 1]
            shift = (x - centre) / h
            slope = slope + shift * (curvature + shift * derivatives[..., 2] / 2)
            bend = np.abs(curvature) + noise
            # A decision whose own Newton step would leave its range is held at that bound.
            target = x + h * (slope / bend) * (np.abs(slope) > noise)
            bound, held = np.where(target < low, low, high), (target < low) | (target > high)
            residual, floor = slope, _CLEAR * noise
            if holding := held.any():
                # A payoff linear in its own decision can instead be made level by the others' decisions.
                held &= ~((bend < 20 * noise) & (np.abs(jacobian).max(axis=2) > 20 * noise) & (x != bound))
                jacobian = np.where(held[..., None], np.eye(len(dims)), jacobian)
                residual, floor = np.where(held, (x - bound) / h, slope), floor * ~held
            move, jacobian = _least_squares(jacobian, residual, floor)
            longest = np.abs(move).max(axis=1) * step
            moved = np.minimum(np.maximum(x + h * move * np.minimum(1, 0.5 / longest)[:, None], low), high)
            if holding:
                moved = np.where(held & (np.abs(moved - bound) < 1e-3 * h), bound, moved)
            sound = longest < np.inf
            points[active[:, None], dims] = np.where(sound[:, None], moved, x)
            if longest.min() >= step and sound.all():
                continue
            rough = np.abs(derivatives[..., 2:]).max(axis=2) > min(150 * land.step, 0.3) * bend + 20 * noise
            rough = np.where(held, x != bound, rough | (shift != 0)).any(axis=1)
            done = ~sound | (longest < 5e-3 * step) | (rough & (longest < step) & ~held.any(axis=1))
            if done.any():
                settled = sound & ~rough & (held | (np.abs(slope) <= 0.01 * bend + noise)).all(axis=1)
                strict = np.where(held, np.abs(slope) > _CLEAR * noise + 0.01 * bend, curvature < -_CLEAR * noise)
                converged[active] = settled = done & settled
                if (candidates := settled & strict.all(axis=1)).any():
                    weakest = np.linalg.svd(jacobian[candidates], compute_uv=False)[:, -1]
                    regular[active[candidates]] = weakest > 1e-3
                active = active[~done]
                if not len(active):
                    break
    return Stationary(points, converged, regular)


def _differentiate(
    land: Landscape, points: np.ndarray, dims: np.ndarray, centre: np.ndarray, h: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each owner's four derivatives along its decision, the slopes' Jacobian, and their noise."""
    size, stencil, owners = len(dims), _stencil(len(dims)), land.owner[dims]
    probes = np.repeat(points[:, None], len(stencil.offsets), axis=1)
    probes[:, :, dims] = np.where(stencil.moved, centre[:, None] + h * stencil.offsets, points[:, None, dims])
    utilities = land.at(probes).transpose(0, 2, 1)
    axes = np.arange(size)
    lines = utilities[:, :, : 5 * size].reshape(len(points), land.players, size, 5)[:, owners, axes]
    derivatives = (lines - lines[..., 2:3]) @ _DERIVATIVES.T
    jacobian = np.empty((len(points), size, size))
    jacobian[:, axes, axes] = derivatives[..., 1]
    if size > 1:
        cross = utilities[:, :, 5 * size :].reshape(len(points), land.players, -1, 4) @ _CROSS
        pairs = np.arange(len(stencil.first))
        jacobian[:, stencil.first, stencil.second] = cross[:, owners[stencil.first], pairs]
        jacobian[:, stencil.second, stencil.first] = cross[:, owners[stencil.second], pairs]
    return derivatives, jacobian, land.noise(owners, lines[..., 2]) + 1e-300


def _least_squares(jacobian: np.ndarray, residual: np.ndarray, floor: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The shortest move that cancels the residual, so that a start lands on the nearest point of a continuum.

    Rows are scaled to one first, except those below `floor`, which hold only noise.
    """
    scale = np.maximum(np.abs(jacobian).max(axis=2), floor)
    jacobian = jacobian / scale[..., None]
    broken = ~np.isfinite(scale).all(axis=1)
    jacobian[broken] = 0
    transposed = jacobian.transpose(0, 2, 1)
    normal = transposed @ jacobian + 1e-9 * np.eye(jacobian.shape[1])
    move = np.linalg.solve(normal, transposed @ (residual / -scale)[..., None])[..., 0]
    move[broken] = np.nan
    return move, jacobian
