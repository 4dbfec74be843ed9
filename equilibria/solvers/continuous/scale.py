"""Step 1, scale: find where a game is played, however wide its ranges, and how noisy its payoffs are there.

Cost: a few calls of the payoff function, on some hundreds of points for each decision.
"""

import math
from dataclasses import replace

import numpy as np

from equilibria.solvers.continuous.arena import HORIZON, SAME, STEP, Arena
from equilibria.solvers.continuous.peaks import Effort, on_line
from equilibria.solvers.continuous.replies import best_replies
from equilibria.solvers.continuous.sampling import ON_DIAGONAL
from equilibria.solvers.verdict import EPS, magnitude

_LOOK = Effort(65, 100, 0, close=False)
_ROUNDS = 5
_SAMPLED = 12
_RUNGS = np.geomspace(1e-12, 1e15, 28)
_SPANS = 40
_LAST_DIGITS = 1e-11  # An error below this share of a utility is its own rounding.
_FLAT = 0.1  # An error above this share of how much a utility varies leaves no shape to resolve.
_MARGIN = 4  # The core reaches this many times as far as the replies do.
_WORTH_NARROWING = 8  # A range is left whole unless it is this many times the core.
_WIDEST_STEP = 1 / 32
_AT_ORIGIN = 1e-9  # Replies this close to the origin say nothing about scale.


def scaled(arena: Arena, blur: float = 0) -> Arena:
    """The arena with its core where best replies to modest choices lie, and with its noise measured.

    `blur` is the least noise to assume, as a share of how much each utility varies there.
    """
    if arena.is_scaled:
        return arena
    limits, arena = arena.limits, replace(arena, limits=None)  # Modest choices need not be feasible.
    if not (free := arena.is_free).any():
        return with_noise(replace(arena, limits=limits), blur)
    unit = replace(arena, core=np.where(free, np.minimum(arena.width, np.maximum(np.abs(arena.origin), 1)), 1))
    points, distances = unit.scattered(3)[[0] if arena.nested else [0, 2]], []
    look = _LOOK._replace(line=17) if arena.nested else _LOOK
    for _ in range(_ROUNDS):
        replies = _by_sample(unit, points) if arena.is_large else best_replies(unit, points, arena.movers, look).points
        distances.append(np.abs(replies - arena.origin))
        roomy = arena.infinite | (_WORTH_NARROWING * _MARGIN * _reach(arena, unit, distances) < arena.width)
        if len(distances) > 1 and not roomy[free].any():
            break
        # Halfway, so that many players who all overreact still come near; but not toward the horizon.
        at_horizon = arena.infinite & (distances[-1] > HORIZON / 2)
        points = np.where(free, np.where(at_horizon, points, (points + replies) / 2), replies)
    reach = _reach(arena, unit, distances)
    core = np.where(reach > 0, _MARGIN * reach, unit.core)
    if limits:
        cap, floor = _crossings(replace(unit, limits=limits))
        core = np.maximum(np.where((cap < np.inf) & ((reach == 0) | (reach > cap)), cap, core), floor)
    core = _felt(arena, points[0], core)
    core = np.where(_WORTH_NARROWING * core < arena.width, core, arena.width)
    return with_noise(replace(arena, core=np.where(free, core, arena.core), limits=limits), blur, points[0])


def _reach(arena: Arena, unit: Arena, distances: list[np.ndarray]) -> np.ndarray:
    """How far from the origin each decision's replies typically lie, or 0 if none says."""
    seen = np.vstack(distances)
    telling = (seen > _AT_ORIGIN * unit.core) & ~(arena.infinite & (seen > HORIZON / 2))
    return np.nanmedian(np.where(telling | ~telling.any(axis=0), seen * telling, np.nan), axis=0)


def _crossings(arena: Arena) -> tuple[np.ndarray, np.ndarray]:
    """How far each decision can go alone from the origin before it breaks a row, and must go to mend one."""
    cap, floor, at_origin = np.full(len(arena.low), np.inf), np.zeros(len(arena.low)), arena.rows(arena.origin)
    for dims in (arena.free[part] for part in arena.batches(len(arena.free), 2 * len(_RUNGS))):
        probes = np.tile(arena.origin, (len(dims), 2 * len(_RUNGS), 1))
        probes[np.arange(len(dims)), :, dims] += np.concatenate([_RUNGS, -_RUNGS])
        crossed = (arena.rows(arena.inside(probes)) * at_origin < 0).reshape(len(dims), 2, len(_RUNGS), -1).max(axis=1)
        first = np.where(crossed.max(axis=1), _RUNGS[crossed.argmax(axis=1)], np.inf)
        cap[dims] = first.min(axis=1, where=at_origin < 0, initial=np.inf)
        floor[dims] = first.max(axis=1, where=(at_origin > 0) & (first < np.inf), initial=0)
    return cap, floor


def _by_sample(arena: Arena, points: np.ndarray) -> np.ndarray:
    """Replies along one interval at a time. A few elements of each array stand for their neighbours."""
    proxy = np.arange(len(arena.low))
    for argument in arena.source.game._roster.arguments.values():
        own = argument.dims.ravel()[arena.is_free[argument.dims.ravel()]]
        if len(own):
            stride = math.ceil(len(own) / _SAMPLED)
            proxy[own] = own[np.arange(len(own)) // stride * stride]
    dims, replies = np.unique(proxy[arena.free]), points.copy()
    lines = on_line(arena, points.repeat(len(dims), axis=0), np.tile(dims, len(points)), _LOOK)
    replies[:, dims] = lines.choices[np.arange(len(lines.top)), lines.top].reshape(len(points), -1)
    return arena.inside((replies - arena.origin)[:, proxy] + arena.origin)


def _felt(arena: Arena, point: np.ndarray, core: np.ndarray) -> np.ndarray:
    """The core, widened until moving across it shows in the owner's utility, so that rounding makes no plateau."""
    dims = arena.free[:, None]
    count = _SPANS if len(dims) < _SPANS**2 / 8 and not arena.nested else _SPANS // 4
    spans = np.geomspace(np.minimum(core, arena.width)[arena.free], arena.width[arena.free], count, axis=1)
    choices = np.clip(point[dims] + np.hstack([0 * dims, spans, -spans]), arena.low[dims], arena.high[dims])
    values = arena.along(np.tile(point, (len(dims), 1)), dims, choices[..., None], arena.owner[arena.free])
    felt = ~(np.abs(values[:, 1:] - values[:, :1]) <= SAME * np.abs(values[:, :1]))
    felt = felt[:, :count] | felt[:, count:]
    felt[:, -1] |= ~arena.infinite[arena.free]
    widened = core.copy()
    widened[arena.free] = spans[np.arange(len(dims)), felt.argmax(axis=1)]
    # What is felt only so far out does not matter at all, as a transfer does not to the total, but for its rounding.
    return np.where(widened * SAME > core, core, widened)


def with_noise(arena: Arena, blur: float, lively: np.ndarray | None = None) -> Arena:
    """The arena with each utility's error measured, and differences spaced widely enough to rise above it.

    Third differences along a very short ray cancel all that is smooth. Only a player's best few points
    count, since a penalty's rounding says nothing about choices that anyone makes.
    """
    centres = arena.scattered(24)[ON_DIAGONAL:]
    if lively is not None:
        centres = np.vstack([centres, np.where(arena.is_free, lively + (centres[:4] - lively) / 100, lively)])
    ray = 1e-9 * np.arange(8)[:, None] * (arena.is_free * arena.length(centres))[:, None]
    lines = replace(arena, limits=None).at(arena.inside(centres[:, None] + ray))
    best = np.argsort(-lines[:, 0], axis=0)[:6]
    heights = np.take_along_axis(lines[:, 0], best, axis=0)
    errors = np.take_along_axis(np.median(np.abs(np.diff(lines, 3, axis=1)), axis=1), best, axis=0)
    spread = np.where(heights > -np.inf, heights[0] - heights, 0).max(axis=0)
    # An error in the last digits of a utility says nothing about much smaller ones, as beside a penalty.
    errors, sizes = 2 * np.where(errors < np.inf, errors, 0), magnitude(heights)
    errors = np.where(errors < _LAST_DIGITS * sizes, errors * np.fmin(sizes[0] / sizes, 1), errors)
    noise = np.maximum(errors.max(axis=0), blur * spread)
    shares = np.where(spread > 0, (noise + EPS * magnitude(heights[0])) / spread, 0)[arena.movers]
    # A utility that varies by no more than its error is flat, and asks for no particular spacing.
    coarsest = max(shares[shares < _FLAT].max(initial=0), arena.precision)
    return replace(arena, is_scaled=True, noise=noise, step=float(np.clip(coarsest**0.25, STEP, _WIDEST_STEP)))
