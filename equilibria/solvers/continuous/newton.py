"""Newton's method on the first-order conditions, from many starts at once, with bounds as complementarity.

It finds stationary points whether or not best responses would reach them, to about 1e-10 lengths, and
says where the payoffs were too rough to trust. It proves nothing: a stationary point may be a minimum.
Each step is one call of the payoff function, on `stencil_size` points for each start.
"""

import functools
from typing import NamedTuple

import numpy as np

from equilibria.solvers.continuous.arena import Arena

# Rows turn five equally spaced values into their first to fourth derivatives, in units of the spacing.
DERIVATIVES = np.array([[1, -8, 0, 8, -1], [-1, 16, -30, 16, -1], [-6, 12, 0, -12, 6], [12, -48, 72, -48, 12]]) / 12
ROOM = 2.001  # Spacings that a stencil needs to each side, so that rounding takes none of it past a bound.
_CROSS = np.array([1, -1, -1, 1]) / 4
_CLEAR = 100  # How many times its rounding a difference must be, to be relied on.
_ROUGH = 0.1  # Third or fourth differences above this share of the second show a kink.
_LONGEST = 0.5  # The longest step, in lengths.
_ARRIVED = 1e-2  # After a step this much shorter than the spacing, what is left is of second order.
_PATIENCE = 3  # Steps that grow no shorter, after which a start is given up.
_SINGULAR = 1e-3  # Below this least singular value, best responses run along each other.


class Stationary(NamedTuple):
    points: np.ndarray
    converged: np.ndarray
    regular: np.ndarray  # A strict local maximum for every player, with no other equilibrium beside it.


class _Local(NamedTuple):
    """The owners' utilities about each point [n, dims], in units of the spacing."""

    slope: np.ndarray
    curvature: np.ndarray
    roughness: np.ndarray
    rounding: np.ndarray
    jacobian: np.ndarray


def stencil_size(size: int) -> int:
    return size * (2 * size + 3)


def stationary(
    arena: Arena,
    starts: np.ndarray,
    dims: np.ndarray,
    rounds: int = 25,
    *,
    one: bool = False,
    pinned: np.ndarray | None = None,
) -> Stationary:
    """Move `dims` of each start until no owner gains at the margin. With `one`, a regular point ends the work.

    The coordinates that are `pinned` stay on their bounds, whatever their slopes.
    """
    points, active = starts.copy(), np.arange(len(starts))
    converged, regular = np.zeros((2, len(points)), dtype=bool)
    low, high = arena.low[dims], arena.high[dims]
    shortest, stalls = np.full(len(points), np.inf), np.zeros(len(points))
    for _ in range(rounds):
        here = points[active]
        x = here[:, dims]
        h = arena.step * arena.length(x, dims)
        local = _differentiate(arena, here, dims, h)
        bend = np.abs(local.curvature) + local.rounding
        # A decision whose own Newton step would leave its range is held at that bound.
        target = x + h * (local.slope / bend) * (np.abs(local.slope) > local.rounding)
        if pinned is not None:
            target = np.where(pinned[active][:, dims], np.where(x - low < high - x, -np.inf, np.inf), target)
        held = (target < low) | (target > high)
        residual, jacobian, floor = local.slope, local.jacobian, _CLEAR * local.rounding
        if holding := held.any():
            bound = np.where(target < low, low, high)
            # A payoff linear in its own decision can instead be made level by the others' decisions.
            held &= ~((bend < floor) & (np.abs(jacobian).max(axis=2) > floor) & (x != bound))
            jacobian = np.where(held[..., None], np.eye(len(dims)), jacobian)
            residual, floor = np.where(held, (x - bound) / h, residual), floor * ~held
        move, jacobian = _least_squares(jacobian, residual, floor)
        stride = np.abs(move).max(axis=1)
        moved = x + h * move * np.minimum(1, _LONGEST / arena.step / stride)[:, None]
        if holding:
            moved = np.where(held & (np.abs(moved - bound) < _ARRIVED * h), bound, moved)
        inside = np.minimum(np.maximum(moved, low), high)
        points[active[:, None], dims] = np.where(stride[:, None] < np.inf, inside, x)
        # However short, a step that a bound has cut is not the last: the others have yet to answer that.
        stride = np.maximum(stride, _ARRIVED * (np.abs(inside - moved) > _ARRIVED**4 * h).any(axis=1))
        stalls[active] += stride >= shortest[active]
        shortest[active] = np.minimum(shortest[active], stride)
        going = (stride >= _ARRIVED) & (stalls[active] < _PATIENCE)
        if going.all():
            continue
        smooth = local.roughness <= _ROUGH * bend + 8 * local.rounding
        level = np.abs(local.slope) <= 4 * _ARRIVED * np.abs(local.jacobian).max(axis=2) + local.rounding
        strict = np.where(held, np.abs(local.slope) - _ARRIVED * bend, -local.curvature) > _CLEAR * local.rounding
        converged[active] = arrived = (stride < _ARRIVED) & (held | (smooth & level)).all(axis=1)
        if (peaks := arrived & strict.all(axis=1)).any():
            regular[active[peaks]] = _is_isolated(jacobian[peaks])
        if not len(active := active[going]) or (one and regular.any()):
            break
    return Stationary(points, converged, regular)


@functools.cache
def _stencil(size: int) -> tuple[np.ndarray, ...]:
    """Five points along each axis, then four corners in each plane: each move's point, axis and offset; the planes."""
    first, second = np.triu_indices(size, 1)
    corners = 5 * size + np.arange(4 * len(first))
    places = np.concatenate([np.arange(5 * size), corners, corners])
    axes = np.concatenate([np.arange(size).repeat(5), first.repeat(4), second.repeat(4)])
    signs = np.tile([[1, 1, -1, -1], [1, -1, 1, -1]], len(first)).ravel()
    return places, axes, np.concatenate([np.tile(np.arange(-2, 3), size), signs]), first, second


def _differentiate(arena: Arena, points: np.ndarray, dims: np.ndarray, h: np.ndarray) -> _Local:
    """Beside a bound, the stencil stands inside the range, and the slope is carried back to the point."""
    size, owners, x = len(dims), arena.owner[dims], points[:, dims]
    places, moved, offsets, first, second = _stencil(size)
    centre = np.minimum(np.maximum(x, arena.low[dims] + ROOM * h), arena.high[dims] - ROOM * h)
    probes = np.repeat(points[:, None], stencil_size(size), axis=1)
    probes[:, places, dims[moved]] = centre[:, moved] + h[:, moved] * offsets
    utilities = arena.at(probes).transpose(0, 2, 1)
    axes = np.arange(size)
    lines = utilities[:, :, : 5 * size].reshape(len(points), -1, size, 5)[:, owners, axes]
    derivatives = (lines - lines[..., 2:3]) @ DERIVATIVES.T
    slope, curvature, skew, tail = derivatives.transpose(2, 0, 1)
    if (shift := (x - centre) / h).any():
        slope = carried(derivatives.transpose(2, 0, 1), shift)
    cross = utilities[:, :, 5 * size :].reshape(*utilities.shape[:2], -1, 4) @ _CROSS
    jacobian, planes = np.empty((len(points), size, size)), np.arange(len(first))
    jacobian[:, axes, axes] = curvature
    jacobian[:, first, second] = cross[:, owners[first], planes]
    jacobian[:, second, first] = cross[:, owners[second], planes]
    # Rounding the stencil's own coordinates moves a utility along its slope.
    rounding = arena.precision * (np.abs(lines).max(axis=2) + np.abs(slope * x / h)) + (arena.noise[owners] + 1e-300)
    return _Local(slope, curvature, np.maximum(np.abs(skew), np.abs(tail)), rounding, jacobian)


def carried(derivatives: np.ndarray, shift: np.ndarray) -> np.ndarray:
    """The slope at `shift` spacings from where these first four derivatives were taken."""
    slope, curvature, skew, tail = derivatives
    return np.asarray(slope + shift * (curvature + shift * (skew + shift * tail / 3) / 2))


def _is_isolated(jacobians: np.ndarray) -> np.ndarray:
    """Whether the least singular value is clear of zero. With one or two decisions, the determinant shows it sooner."""
    if jacobians.shape[1] <= 2:
        return np.abs(np.linalg.det(jacobians)) > 2 * _SINGULAR
    return np.linalg.svd(jacobians, compute_uv=False)[:, -1] > _SINGULAR


def _least_squares(jacobian: np.ndarray, residual: np.ndarray, floor: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The shortest move that cancels the residual, so that a start lands on the nearest point of a continuum.

    Rows are scaled to one first, except those below `floor`, which hold only rounding.
    """
    scale = np.maximum(np.abs(jacobian).max(axis=2), floor)
    jacobian = jacobian / scale[..., None]
    broken = ~np.isfinite(scale).all(axis=1)
    jacobian[broken] = 0
    transposed = jacobian.transpose(0, 2, 1)
    normal = transposed @ jacobian + _SINGULAR**3 * np.eye(jacobian.shape[1])
    move = np.linalg.solve(normal, transposed @ (residual / -scale)[..., None])[..., 0]
    move[broken] = np.nan
    return move, jacobian
