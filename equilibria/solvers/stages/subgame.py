"""The game that several followers play once the leader has committed, solved in full."""

import itertools
from collections.abc import Iterator

import numpy as np

from equilibria.game.definition import Game
from equilibria.game.evaluation import Evaluator
from equilibria.solvers.continuous.search import Search
from equilibria.solvers.continuous.settle import project
from equilibria.solvers.continuous.verify import judge
from equilibria.solvers.findings import Findings, Found, Mixture
from equilibria.solvers.finite.grid import grid_search
from equilibria.solvers.mixed.multilinear import contract
from equilibria.solvers.mixed.search import Forbidden, MixedSearch
from equilibria.solvers.stages.followers import Followers

_MOST_EDGES = 28  # Of a continuum with eight corners.
_ZOOMS, _SAMPLES = 7, 25


def equilibria_after(findings: Findings, followers: Followers, point: np.ndarray, find: str) -> list[Found]:
    """The followers' equilibria against the leader's part of `point`, as outcomes of the whole game."""
    return list(
        _of_finite(findings, followers, point, find) if followers.finite else _on_intervals(findings, followers, point)
    )


def _of_finite(findings: Findings, followers: Followers, point: np.ndarray, find: str) -> Iterator[Found]:
    arena, leader = followers.arena, followers.leader
    sizes = [(arena.high[arena.owner == player] + 1).astype(int) for player in arena.movers]
    arrays = [own.reshape([size.prod() for size in sizes]) for own in followers.every_profile(point[None])[0]]
    game = Game.from_arrays(*(arrays[player] for player in arena.movers), name="The followers' game")
    inner = Findings(Evaluator(game, findings.evaluate.deadline), findings.tolerance)
    if find == "all":
        MixedSearch(inner).every(None)
    else:
        ties = grid_search(inner)
        if not inner.found and find == "auto":
            try:
                MixedSearch(inner, ties).one(None)
            except Forbidden:
                return
    for found in inner.found:
        played = np.ix_(*([int(strategy) for (strategy,), _ in mixture] for mixture in found.mixtures))
        chances = [np.array([chance for _, chance in mixture]) for mixture in found.mixtures]
        mixtures: list[Mixture] = [
            [([int(x) for x in np.unravel_index(int(strategy), size)], chance) for (strategy,), chance in mixture]
            for mixture, size in zip(found.mixtures, sizes, strict=True)
        ]
        mixtures.insert(leader, [(point[arena.owner < 0].tolist(), 1.0)])
        yield found._replace(mixtures=mixtures, utilities=[float(contract(own[played], chances, ())) for own in arrays])


def _on_intervals(findings: Findings, followers: Followers, point: np.ndarray) -> Iterator[Found]:
    search = Search(followers.arena.given(point), findings.tolerance)
    search.run()
    arena = search.arena
    for answer in search.answers:
        yield findings.pure(answer.point, arena.at(answer.point), answer.regret, answer.component)
    # A continuum is listed by its corners, but the leader may like a point between them best.
    pairs = itertools.combinations(search.answers, 2)
    edges = ((a.point, b.point) for a, b in pairs if a.component is not None and a.component == b.component)
    for first, last in itertools.islice(edges, _MOST_EDGES):
        for _ in range(_ZOOMS):
            points, found = project(arena, np.linspace(first, last, _SAMPLES), np.ones(_SAMPLES), findings.tolerance)
            best = int(np.where(found, arena.at(points)[:, followers.leader], -np.inf).argmax())
            first, last = points[max(best - 1, 0)], points[min(best + 1, _SAMPLES - 1)]
        if (verdict := judge(arena, points[[best]], findings.tolerance)).passed[0]:
            yield findings.pure(points[best], arena.at(points[best]), verdict.gains.max())
