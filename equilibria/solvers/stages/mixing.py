"""The mixed equilibria of a finite stage in one subgame."""

import numpy as np

from equilibria.game.definition import Game
from equilibria.game.evaluation import Evaluator
from equilibria.solvers.continuous.later import Status, flagged
from equilibria.solvers.findings import Findings, Found
from equilibria.solvers.mixed.multilinear import contract
from equilibria.solvers.mixed.search import MixedSearch
from equilibria.solvers.stages.events import Events, Met, Mixtures, Outcomes
from equilibria.solvers.stages.stage import Stage


def mixed_outcomes(stage: Stage, history: np.ndarray, arrays: np.ndarray, status: int) -> Events:
    """`arrays` holds each agent's utilities, with an axis for each mover's strategies."""
    if stage.deals or arrays[stage.movers].min() == -np.inf:
        return
    game, wants_all = Game.from_arrays(*arrays[stage.movers], name="A stage of the game"), stage.game.find == "all"
    findings = Findings(Evaluator(game, stage.problem.evaluator.deadline), stage.game.tolerance)
    if wants_all:
        MixedSearch(findings).every(None)
    else:
        MixedSearch(findings).one(None)
    yield Met(history[None], flagged(np.array([not findings.complete]), Status.MIXED))
    drawn = np.where(stage.owner < 0, history, np.nan)
    for found in findings.found:
        if found.point is None or not wants_all:
            component, expected = (
                None if found.component is None else (found.component,),
                _expected(stage, history, arrays, found),
            )
            yield Outcomes.of(
                0, drawn[None], expected[None], found.regret, status, [component], _mixtures(stage, found)
            )


def _expected(stage: Stage, history: np.ndarray, arrays: np.ndarray, found: Found) -> np.ndarray:
    played = np.ix_(*([int(strategy) for (strategy,), _ in mixture] for mixture in found.mixtures))
    chances = [np.array([chance for _, chance in mixture]) for mixture in found.mixtures]
    expected = np.array([float(contract(array[played], chances, ())) for array in arrays])
    evaluator = stage.problem.evaluator
    players = len(evaluator.game.players)
    # Earlier bargains weigh what the parties expect, and not each draw.
    for deal in np.setdiff1d(range(players, len(expected)), stage.owner).tolist():
        expected[deal] = evaluator.worths(expected, history)[deal - players]
    return expected


def _mixtures(stage: Stage, found: Found) -> Mixtures:
    mixtures: Mixtures = {}
    for player, mixture in zip(stage.movers, found.mixtures, strict=True):
        dims = stage.problem.finite_decisions(player)
        sizes = stage.problem.sizes(dims)
        mixtures[player] = dims, [(np.array(np.unravel_index(int(s), sizes)).tolist(), p) for (s,), p in mixture]
    return mixtures
