"""Every equilibrium of a small game of any number of players, by searching each combination of supports.

On given supports, the equilibria are the roots of multilinear equations, which `roots` encloses.

Guarantee: the list is complete if every root is isolated, and says so only then. Of a continuum, it
gives points at its ends, found by local search.
Cost: exponential in the number of strategies.
"""

import itertools
import math
from collections.abc import Iterator

import numpy as np

from equilibria.game.deadline import Deadline, OutOfTime
from equilibria.solvers.finite.grid import component_numbers
from equilibria.solvers.mixed.bimatrix import Enumeration
from equilibria.solvers.mixed.multilinear import Multilinear
from equilibria.solvers.mixed.roots import roots

MAX_SUPPORTS = 5000
_MOST_DIMENSIONS = 12
_SAME = 1e-6  # Probabilities this close are one equilibrium,
_BESIDE = 1e-3  # and this close, one corner of a continuum.
_MOST_JOINED = 200  # Equilibria up to which every pair is tested for a line between them.
_ON_CONTINUUM = 1e-11  # The regret allowed there, where a local search has placed the point.


def can_search(shape: tuple[int, ...]) -> bool:
    return sum(shape) < 100 and math.prod(2**count - 1 for count in shape) <= MAX_SUPPORTS


def search_supports(game: Multilinear, deadline: Deadline) -> Enumeration:
    found: list[np.ndarray] = []
    links: list[tuple[int, int]] = []
    complete, stopped = True, False

    def number(x: np.ndarray) -> int:
        known = next((k for k, other in enumerate(found) if np.abs(other - x).max() < _SAME), None)
        if known is None:
            found.append(x)
        return len(found) - 1 if known is None else known

    try:
        for support in _supports(game):
            deadline.check()
            if _ruled_out(game, support):
                continue
            isolated, undecided = _candidates(game, support, deadline)
            complete &= undecided is not None and not len(undecided)
            for guess in isolated:
                if (x := game.polished(guess, support)) is not None:
                    number(x)
            if undecided is not None:
                for group in _ends(game, support, undecided, deadline):
                    links += itertools.pairwise(map(number, group))
    except (OutOfTime, KeyboardInterrupt):
        complete, stopped = False, True
    joining = not complete and len(found) <= _MOST_JOINED
    if joining:
        links += [(i, j) for i, j in itertools.combinations(range(len(found)), 2) if _joined(game, found[i], found[j])]
    components = component_numbers(len(found), [(i, j) for i, j in links if i != j])
    kept = list(range(len(found)))
    for k in reversed(range(len(found))):
        if joining and _inside(game, found[k], [found[i] for i in kept if i != k and components[i] == components[k]]):
            kept.remove(k)
    return Enumeration([found[k] for k in kept], [components[k] for k in kept], complete, stopped)


def _inside(game: Multilinear, x: np.ndarray, others: list[np.ndarray]) -> bool:
    """Whether a search for corners stopped short: beside another equilibrium, or on a line between two."""
    if len(others) and np.abs(others - x).max(axis=1).min() < _BESIDE:
        return True
    headings = [(other - x) / np.linalg.norm(other - x) for other in others]
    opposite = np.argwhere(np.triu(np.inner(headings, headings) < -1 + 1e-9)) if others else ()
    return any(_joined(game, others[i], others[j]) for i, j in opposite)


def _supports(game: Multilinear) -> Iterator[np.ndarray]:
    """Smallest first."""
    for counts in sorted(itertools.product(*(range(1, size + 1) for size in game.sizes)), key=sum):
        choices = (itertools.combinations(range(p.start, p.stop), k) for p, k in zip(game.parts, counts, strict=True))
        for chosen in itertools.product(*choices):
            yield np.bincount(list(itertools.chain(*chosen)), minlength=len(game.owner)) > 0


def _against(game: Multilinear, player: int, masks: list[np.ndarray]) -> np.ndarray:
    """The player's array with its own strategies first, and the others' cut to their supports."""
    index = np.ix_(*(np.ones_like(mask) if other == player else mask for other, mask in enumerate(masks)))
    return np.moveaxis(game.arrays[player][index], player, 0)


def _ruled_out(game: Multilinear, support: np.ndarray) -> bool:
    """Whether a strategy in the support is beaten somewhere, and matched everywhere, on the others' supports."""
    masks = game.split(support)
    for player, mask in enumerate(masks):
        rows = _against(game, player, masks).reshape(len(mask), -1)
        gains = rows[:, None] - rows[mask]
        if ((gains.min(axis=2) >= 0) & (gains.max(axis=2) > 1e-13)).any():
            return True
    return False


def _candidates(game: Multilinear, support: np.ndarray, deadline: Deadline) -> tuple[np.ndarray, np.ndarray | None]:
    """Probabilities near each isolated root, and in each undecided box (None if there are too many to try).

    The coordinates are the probabilities on each player's support, but for its first strategy.
    """
    masks = game.split(support)
    firsts = game.starts + [mask.argmax() for mask in masks]
    free = np.setdiff1d(np.flatnonzero(support), firsts)

    def probabilities(coordinates: np.ndarray) -> np.ndarray:
        x = np.zeros((len(coordinates), len(support)))
        x[:, free] = coordinates
        x[:, firsts] = 1 - np.add.reduceat(x, game.starts, axis=1)
        return x

    none = np.empty((0, len(support)))
    if not len(free):
        return probabilities(np.empty((1, 0))), none
    if len(free) > _MOST_DIMENSIONS:
        return none, None
    corners = probabilities(np.indices([2] * len(free)).reshape(len(free), -1).T)
    mixtures = [corners[:, part][:, mask] for part, mask in zip(game.parts, masks, strict=True)]
    values = []
    for player in range(len(masks)):
        weights = np.ones((len(corners), 1))
        for mixture in mixtures[:player] + mixtures[player + 1 :]:
            weights = (weights[:, :, None] * mixture[:, None]).reshape(len(corners), -1)
        values.append(_against(game, player, masks).reshape(game.sizes[player], -1) @ weights.T)
    losses = np.vstack(values)[firsts[game.owner]] - np.vstack(values)
    functions = np.vstack([losses[free], losses[~support], corners[:, firsts].T])
    isolated, undecided = roots(functions.reshape(-1, *[2] * len(free)), len(free), deadline)
    return probabilities(isolated), probabilities(undecided)


def _ends(
    game: Multilinear, support: np.ndarray, guesses: np.ndarray, deadline: Deadline
) -> Iterator[list[np.ndarray]]:
    """From a few equilibria near the guesses, the farthest equilibria in several directions."""
    chosen = guesses[np.unique(np.linspace(0, len(guesses) - 1, 12).astype(int))] if len(guesses) else guesses
    starts = [x for guess in chosen if (x := game.polished(guess, support)) is not None and x[support].all()]
    size = int(support.sum())
    tilted = np.eye(size) + 0.01 * np.cos(np.arange(size)[:, None] + 2.4 * np.arange(size))
    for start in starts[:: max(len(starts) - 1, 1)]:
        deadline.check()
        ends = (_farthest(game, support, start, direction) for direction in (*tilted, *-tilted))
        yield [end for end in ends if end is not None] or [start]


def _farthest(game: Multilinear, support: np.ndarray, start: np.ndarray, direction: np.ndarray) -> np.ndarray | None:
    from scipy.linalg import qr
    from scipy.optimize import minimize

    first = (game.starts + [mask.argmax() for mask in game.split(support)])[game.owner]
    members = np.eye(len(game.sizes))[game.owner[support]].T

    def whole(z: np.ndarray) -> np.ndarray:
        return np.bincount(np.flatnonzero(support), z, len(support))

    def losses(z: np.ndarray) -> np.ndarray:
        values = game.values(whole(z))
        return np.append(values[first] - values, members @ z - 1)

    def slopes(z: np.ndarray) -> np.ndarray:
        jacobian = game.jacobian(whole(z))[:, support]
        return np.vstack([jacobian[first] - jacobian, members])

    # On a continuum some equations repeat the others, which the optimiser cannot bear.
    equations = np.flatnonzero(np.append(support, game.sizes > 0))
    triangle, order = qr(slopes(start[support])[equations].T, mode="r", pivoting=True)
    independent = equations[order[: np.count_nonzero(np.abs(triangle.diagonal()) > 1e-7)]]
    constraints = [
        {"type": kind, "fun": lambda z, rows=rows: losses(z)[rows], "jac": lambda z, rows=rows: slopes(z)[rows]}
        for kind, rows in (("eq", independent), ("ineq", np.flatnonzero(~support)))
        if len(rows)
    ]
    with np.errstate(all="ignore"):
        z = minimize(
            lambda z: (-direction @ z, -direction),
            start[support],
            jac=True,
            method="SLSQP",
            bounds=[(0, 1)] * len(direction),
            constraints=constraints,
            options={"ftol": 1e-14, "maxiter": 60},
        ).x
    return game.polished(whole(z), whole(z) > 1e-7, _ON_CONTINUUM)


def _joined(game: Multilinear, first: np.ndarray, second: np.ndarray) -> bool:
    """Whether the line between two equilibria is made of equilibria."""
    shares = np.linspace(0, 1, len(game.sizes) + 3)[1:-1]
    return all(game.regrets(first + share * (second - first)).max() < _ON_CONTINUUM for share in shares)
