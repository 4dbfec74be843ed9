"""Find where a game is played, however wide its ranges, and how noisy its payoffs are there.

Cost: a few calls of the payoff function, on some hundreds of points for each decision.
"""

import math
from dataclasses import replace
from typing import cast

import numpy as np

from equilibria.numerics.ranges import EPS, EXACT, NEAR, SAME
from equilibria.numerics.sampling import ON_DIAGONAL
from equilibria.solvers.continuous.arena import HORIZON, STEP, Arena
from equilibria.solvers.continuous.conditions import normals
from equilibria.solvers.continuous.effort import Effort
from equilibria.solvers.continuous.lines import each_alone
from equilibria.solvers.continuous.replies import best_replies
from equilibria.solvers.continuous.samples import scatter
from equilibria.solvers.verdict import magnitude

_LOOK = Effort(65, 100, 0, close=False)
_ROUNDS = 5
_SAMPLED = 12
_RUNGS = np.geomspace(1e-12, 1e15, 28)
_SPANS = 40
_FLAT = 0.1  # An error above this share of how much a utility varies leaves no shape to resolve.
MARGIN = 4  # The core reaches this many times as far as the replies do.
# A range is left whole unless it is this many times the core, by whether there are stages, whose scans are coarse.
_WORTH = {False: 8, True: 2}
WIDEST_STEP = 1 / 32


def scaled(arena: Arena, games: np.ndarray | None = None, leading: np.ndarray | bool = False) -> Arena:
    """The arena with its core where best replies to modest choices lie, and with its noise measured.

    Of many sets, only those of the `games` are. Decisions that are `leading` are answered later, which may be all
    that keeps them from the end of their range.
    """
    if arena.is_scaled:
        return arena
    worth = _WORTH[bool(np.any(leading))]
    constraints, arena = arena.constraints, replace(arena, constraints=None)  # Modest choices need not be feasible.
    if not (free := arena.is_free).any():
        return with_noise(replace(arena, constraints=constraints), np.atleast_2d(arena.origin))
    unit = replace(arena, core=np.where(free, np.minimum(arena.width, np.maximum(np.abs(arena.origin), 1)), 1))
    games = np.atleast_2d(arena.origin) if games is None else games
    origin, width, modest = (
        np.atleast_2d(arena.by_set(own, games))[:, None] for own in (arena.origin, arena.width, unit.core)
    )
    points, seen = scatter(unit, 3, games)[:, [0, 2]], np.full((len(origin), 2 * _ROUNDS, len(free)), np.nan)
    sets, far = np.arange(len(origin)), np.where(arena.infinite, HORIZON / 2, np.where(leading, width / 2, np.inf))
    for number in range(_ROUNDS):
        flat = points[sets].reshape(-1, len(free))
        replies = _by_sample(unit, flat) if arena.is_large else best_replies(unit, flat, arena.movers, _LOOK).points
        replies = replies.reshape(len(sets), 2, -1)
        distances = np.abs(replies - origin[sets])
        telling = (distances > NEAR * SAME * modest[sets]) & (distances < far[sets]) & (replies != points[sets])
        seen[sets, 2 * number : 2 * number + 2] = np.where(telling, distances, np.nan)
        # Halfway, so that many players who all overreact still come near; but not toward the horizon.
        halfway = np.where(distances < far[sets], (points[sets] + replies) / 2, points[sets])
        points[sets] = np.where(free, halfway, replies)
        roomy = arena.infinite | (worth * MARGIN * _median(seen[sets]) < width[sets, 0])
        if number and not len(sets := sets[(roomy & free & ~(leading & ~arena.infinite)).any(axis=1)]):
            break
    reach, width = _median(seen), width[:, 0]
    core = np.where(reach > 0, MARGIN * reach, modest[:, 0])
    if constraints:
        cap, floor = _crossings(replace(unit, constraints=constraints))
        core = np.maximum(np.where((cap < np.inf) & ((reach == 0) | (reach > cap)), cap, core), floor)
    core = _felt(arena, points[:, 0], core)
    # A leader's own reply says little, so it borrows from those whose ranges proved too wide.
    borrowed = np.where(free & (reach > 0) & (worth * core < width), core, 0).max(axis=1, keepdims=True)
    core = np.where(leading, np.maximum(core, np.where(arena.infinite | (borrowed > 0), borrowed, width)), core)
    return with_noise(
        with_core(replace(arena, constraints=constraints), _placed(arena, arena.core, games, core), worth), points[:, 0]
    )


def with_core(arena: Arena, core: np.ndarray, worth: float = _WORTH[True]) -> Arena:
    """With that core where it is worth narrowing to, and with the rounding that constraints have on that scale."""
    core = np.where(worth * core < arena.width, core, arena.width)
    arena = replace(arena, core=np.where(arena.is_free, core, arena.core))
    if constraints := arena.constraints:
        terms = np.abs(constraints.edge) + np.abs(normals(arena, scatter(arena, 4)[-1])).sum(axis=0)
        arena = replace(
            arena, constraints=replace(constraints, slack=np.where(terms > 0, 64 * EPS * terms, constraints.slack))
        )
    return arena


def _placed(arena: Arena, table: np.ndarray, games: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """The table, with new rows for the sets of these games."""
    if arena.low.ndim == 1:
        return np.asarray(rows[0])
    table = table.copy()
    table[games[:, -1].astype(int)] = rows
    return table


def _median(seen: np.ndarray) -> np.ndarray:
    """Along the middle axis, of the numbers that are there; 0 if there is none."""
    ordered, count = np.sort(seen, axis=1), (seen > 0).sum(axis=1, keepdims=True)
    lower, upper = (np.take_along_axis(ordered, place, axis=1)[:, 0] for place in ((count - 1) // 2, count // 2))
    return np.nan_to_num((lower + upper) / 2)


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
    replies[:, dims] = each_alone(arena, points, dims, _LOOK)[0]
    return arena.inside((replies - arena.origin)[:, proxy] + arena.origin)


def _felt(arena: Arena, points: np.ndarray, core: np.ndarray) -> np.ndarray:
    """The core, widened until moving across it shows in the owner's utility, so that rounding makes no plateau."""
    free, count = arena.free, _SPANS if len(arena.free) < _SPANS**2 / 8 else _SPANS // 4
    about, dims = points.repeat(len(free), axis=0), np.tile(free, len(points))[:, None]
    ranges = arena.ranges(about, dims)
    least = np.minimum(core[:, free].reshape(-1, 1), ranges.high - ranges.low)
    spans = least * ((ranges.high - ranges.low) / least) ** np.linspace(0, 1, count)
    choices = ranges.inside(points[:, free].reshape(-1, 1) + np.hstack([0 * dims, spans, -spans]))
    values = arena.along(about, dims, choices[..., None])
    felt = ~(np.abs(values[:, 1:] - values[:, :1]) <= SAME * np.abs(values[:, :1]))
    felt = felt[:, :count] | felt[:, count:]
    felt[:, -1] |= ~arena.infinite[dims[:, 0]]
    widened = core.copy()
    widened[:, free] = spans[np.arange(len(dims)), felt.argmax(axis=1)].reshape(len(points), -1)
    # What is felt only so far out does not matter at all, as a transfer does not to the total, but for its rounding.
    return np.where(widened * SAME > core, core, widened)


def with_noise(arena: Arena, lively: np.ndarray) -> Arena:
    """The arena with each utility's error measured, and differences spaced widely enough to rise above it.

    Third differences along a very short ray cancel all that is smooth. Only a player's best few points
    count, since a penalty's rounding says nothing about choices that anyone makes. Many parameter sets get
    a `step` each, by which `stack.alike` then sorts them.
    """
    centres = scatter(arena, 24, lively)[:, ON_DIAGONAL:].transpose(1, 0, 2)
    centres = np.vstack([centres, np.where(arena.is_free, lively + (centres[:4] - lively) / 100, lively)])
    ray = NEAR * SAME * np.arange(8)[:, None, None, None] * arena.is_free * arena.length(centres)
    lines = replace(arena, constraints=None).at(arena.inside(centres + ray))
    best = np.argsort(-lines[0], axis=0, kind="stable")[:6]
    heights = np.take_along_axis(lines[0], best, axis=0)
    errors = np.take_along_axis(np.sort(np.abs(np.diff(lines, 3, axis=0)), axis=0)[2], best, axis=0)
    spread = np.where(heights > -np.inf, heights[0] - heights, 0).max(axis=0)
    # An error in the last digits of a utility says nothing about much smaller ones, as beside a penalty.
    errors, sizes = 2 * np.where(errors < np.inf, errors, 0), magnitude(heights)
    noise = np.where(errors < EXACT * sizes, errors * np.fmin(sizes[0] / sizes, 1), errors).max(axis=0)
    shares = np.where(spread > 0, (noise + EPS * sizes[0]) / spread, 0)[:, arena.movers]
    # A utility that varies by no more than its error is flat, and asks for no particular spacing.
    steps = np.clip(np.where(shares < _FLAT, shares, 0).max(axis=1) ** 0.25, STEP, WIDEST_STEP)
    noise, stakes = _placed(arena, arena.noise, lively, noise), _placed(arena, arena.stakes, lively, spread)
    step = _placed(arena, np.full(len(arena.low), STEP), lively, steps)
    return replace(arena, is_scaled=True, noise=noise, stakes=stakes, step=cast(float, step[()]))
