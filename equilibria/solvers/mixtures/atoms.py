"""An equilibrium with a few atoms, placed exactly from one on a menu.

Each atom is a player who seeks the top of its owner's expected payoff, and each chance one who would raise it while
its atom pays more than the first. Newton's method solves that game.
"""

import numpy as np

from equilibria.numerics.differences import Objectives
from equilibria.numerics.newton import stationary
from equilibria.numerics.ranges import SAME, Ranges
from equilibria.solvers.continuous.kkt import ROUNDS_FROM_AFAR
from equilibria.solvers.mixtures.play import Duel, Mix


def merged(mix: Mix, spacing: np.ndarray) -> Mix:
    """Neighbours on a menu stand for one atom between them."""
    from scipy.sparse.csgraph import connected_components

    reach = 1.5 * np.maximum(spacing[:, None], spacing)
    atom = connected_components((np.abs(mix.choices[:, None] - mix.choices) <= reach).all(axis=2))[1]
    chances, first = np.bincount(atom, mix.chances), mix.choices[np.unique(atom, return_index=True)[1]]
    shifts = np.transpose([np.bincount(atom, mix.chances * own) for own in (mix.choices - first[atom]).T])
    return Mix(first + shifts / chances[:, None], chances)


def polished(duel: Duel, mixes: list[Mix]) -> list[Mix] | None:
    layout = _Layout(duel, mixes)
    found = stationary(layout.objectives(), layout.start[None], ROUNDS_FROM_AFAR)
    choices, chances = layout.unpacked(found.x)
    if not found.converged[0] or min(own.min() for own in chances) < -SAME:
        return None
    kept = [own[0] > SAME**2 for own in chances]
    return [Mix(x[0, own], p[0, own] / p[0, own].sum()) for x, p, own in zip(choices, chances, kept, strict=True)]


class _Layout:
    """The unknowns are, for each side in turn, its atoms' intervals and then the chances of all atoms but the first."""

    def __init__(self, duel: Duel, mixes: list[Mix]) -> None:
        self.duel, self.mixes = duel, mixes
        self.free = [duel.problem.is_variable[dims] for dims in duel.dims]
        parts = [own for (x, p), free in zip(mixes, self.free, strict=True) for own in (x[:, free].ravel(), p[1:])]
        self.start, self.cuts = np.concatenate(parts), np.cumsum(list(map(len, parts)))[:-1]

    def unpacked(self, unknowns: np.ndarray) -> tuple[list[np.ndarray], list[np.ndarray]]:
        """For each side, the choices [m, atoms, decisions] and the chances [m, atoms]."""
        parts, choices = np.split(unknowns, self.cuts, axis=1), []
        for mix, free, own in zip(self.mixes, self.free, parts[::2], strict=True):
            choices.append(np.tile(mix.choices, (len(unknowns), 1, 1)))
            choices[-1][..., free] = own.reshape(len(unknowns), len(mix.chances), -1)
        return choices, [np.hstack([1 - own.sum(axis=1, keepdims=True), own]) for own in parts[1::2]]

    def values(self, rows: np.ndarray, unknowns: np.ndarray) -> np.ndarray:
        (first, second), (p, q) = self.unpacked(unknowns[:, 0])
        columns = [*np.moveaxis(first, 2, 0)[..., None], *np.moveaxis(second, 2, 0)[:, :, None]]
        utilities, (a, b) = self.duel.problem.payoffs(columns), self.duel.movers
        expected = (utilities[a] * q[:, None]).sum(axis=2), (utilities[b] * p[..., None]).sum(axis=1)
        objectives = [
            part
            for own, chances in zip(expected, (p, q), strict=True)
            for part in (own, chances[:, 1:] * (own[:, 1:] - own[:, :1]))
        ]
        return np.hstack(objectives).T[..., None]

    def objectives(self) -> Objectives:
        problem, frames, owners, players = self.duel.problem, [], [], []
        for (_, chances), dims, free, player in zip(
            self.mixes, self.duel.dims, self.free, self.duel.movers, strict=True
        ):
            count = len(chances)
            frames += [np.tile(problem.range_table[:, dims[free]], count), np.tile([[0.0], [1], [0], [1]], count - 1)]
            owners += [free.sum()] * count + [1] * (count - 1)
            players += [player] * (count * free.sum() + count - 1)

        def rounding(rows: np.ndarray, axes: np.ndarray, sizes: np.ndarray) -> np.ndarray:
            whose = np.array(players)[axes]
            return problem.rounding(problem.origin, whose, np.abs(sizes) + problem.scaling.payoff[whose])

        ranges, owner = Ranges(*np.hstack(frames)[:, None]), np.arange(len(owners)).repeat(owners)
        unbound = np.zeros((0, len(owner)), dtype=bool)
        return Objectives(self.values, ranges, owner, unbound, np.zeros(0, dtype=bool), rounding, problem.scaling.step)
