"""The game that several followers play once the leader has committed, solved in full."""

import itertools
from collections.abc import Sequence

import numpy as np

from equilibria.game.definition import Game, decisions, is_finite
from equilibria.game.evaluation import Evaluator
from equilibria.solvers.continuous.landscape import Landscape
from equilibria.solvers.continuous.search import multistart
from equilibria.solvers.continuous.settle import project
from equilibria.solvers.continuous.verify import judge
from equilibria.solvers.findings import Findings, Found
from equilibria.solvers.finite.grid import grid_search
from equilibria.solvers.mixed.search import Forbidden, MixedSearch


class _Subgame(Evaluator):
    def __init__(self, whole: Evaluator, leader: int, own: np.ndarray) -> None:
        players = {name: spaces for k, (name, spaces) in enumerate(whole.game.players.items()) if k != leader}
        super().__init__(Game(whole.game.payoffs, players, name="The followers' game"), whole.deadline)
        self.whole, self.leader, self.own = whole, leader, own
        self.place = sum(decision.player < leader for decision in decisions(whole.game))

    @property
    def vectorised(self) -> bool:
        return self.whole.vectorised

    def everyone(self, columns: Sequence[np.ndarray]) -> list[np.ndarray]:
        fixed = [np.full([1] * columns[0].ndim, x) for x in self.own]
        return self.whole([*columns[: self.place], *fixed, *columns[self.place :]])

    def __call__(self, columns: Sequence[np.ndarray]) -> list[np.ndarray]:
        return [utility for player, utility in enumerate(self.everyone(columns)) if player != self.leader]

    def completed(self, found: Found) -> Found:
        """The followers' equilibrium as an outcome of the whole game."""
        rows = np.ix_(*(np.arange(len(mixture)) for mixture in found.mixtures))
        columns, chances = [], np.ones(())
        for mixture, row in zip(found.mixtures, rows, strict=True):
            columns += [values[row] for values in np.array([x for x, _ in mixture], dtype=float).T]
            chances = chances * np.array([chance for _, chance in mixture])[row]
        mixtures = [*found.mixtures[: self.leader], [(self.own.tolist(), 1.0)], *found.mixtures[self.leader :]]
        return found._replace(mixtures=mixtures, utilities=[(u * chances).sum() for u in self.everyone(columns)])


def _add_best_of_continua(inner: Findings, subgame: _Subgame) -> None:
    """A continuum is listed by its corners, but the leader may like a point between them best."""
    land = Landscape(subgame, inner.tolerance)
    pairs = [
        (a, b)
        for a, b in itertools.combinations(inner.found, 2)
        if a.component is not None and a.component == b.component
    ]
    if pairs:
        land.survey()
    for first, second in pairs[:28]:
        ends = np.array([first.point, second.point])
        for _ in range(7):
            line = np.linspace(ends[0], ends[1], 25)
            points, found = project(land, line, np.full(len(line), 1.0))
            best = int(np.where(found, subgame.everyone(list(points.T))[subgame.leader], -np.inf).argmax())
            ends = points[[max(best - 1, 0), min(best + 1, len(line) - 1)]]
        if (verdict := judge(land, points[[best]])).within(land.slack)[0]:
            inner.add(points[best], verdict.utilities[0], verdict.gains.max())


def best_answers(findings: Findings, leader: int, point: np.ndarray, find: str, slack: float) -> list[Found]:
    """The followers' equilibria against the leader's part of `point` that are best for it, to within `slack`."""
    own = point[[decision.player == leader for decision in decisions(findings.game)]]
    subgame = _Subgame(findings.evaluate, leader, own)
    inner = Findings(subgame, findings.tolerance)
    if not is_finite(subgame.game):
        multistart(inner)
        _add_best_of_continua(inner, subgame)
    elif find == "all":
        MixedSearch(inner).every(None)
    else:
        grid_search(inner)
        if not inner.found and find == "auto":
            try:
                MixedSearch(inner).one(None)
            except Forbidden:
                return []
    answers = [subgame.completed(found) for found in inner.found]
    best = max((found.utilities[leader] for found in answers), default=-np.inf)
    return [found for found in answers if found.utilities[leader] >= best - slack and best > -np.inf]
