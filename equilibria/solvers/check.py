"""`check`: is one given profile an equilibrium?"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from equilibria.game import Game, actions_at, point_of
from equilibria.result import Check
from equilibria.solvers.continuous.landscape import Landscape
from equilibria.solvers.continuous.limits import limit_of
from equilibria.solvers.continuous.verify import judge
from equilibria.solvers.findings import how_checked, payoffs_of, plain_parameters
from equilibria.solvers.options import Options


def check(
    game: Game, actions: Mapping[str, Any], *, leader: str | None = None, tolerance: float | None = None
) -> Check:
    """Whether any player gains by deviating alone from `actions`, and each player's best response.

    `leader` and `tolerance` mean what they do in `solve`.
    """
    findings = Options(leader=leader, tolerance=tolerance).begin(game)
    point = np.array([point_of(game, actions)], dtype=float)
    land = Landscape(findings.evaluate, findings.tolerance)
    land.survey()
    verdict = judge(land, point)
    replies = actions_at(game, limit_of(land, verdict.replies[0], ties=False))
    return Check(
        game=game.name,
        parameters=plain_parameters(game),
        objective=game.objective,
        leader=findings.leader,
        tolerance=findings.tolerance,
        actions=actions_at(game, point[0]),
        is_equilibrium=bool(verdict.within(land.slack)[0]),
        regret=float(verdict.gains.max()),
        checked=how_checked(game),
        payoffs=payoffs_of(findings.evaluate, verdict.utilities[0]),
        best_responses={player: {name: replies[name] for name in own} for player, own in game.players.items()},
        gains=dict(zip(game.players, verdict.gains[0].tolist(), strict=True)),
        notes=["The game forbids this profile."] * bool((verdict.utilities == -np.inf).any()),
    )
