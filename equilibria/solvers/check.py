"""`check`: is one given profile an equilibrium?"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from equilibria.errors import InputError
from equilibria.game.definition import Game, actions_at, player_index, point_of
from equilibria.results.records import Actions, Check
from equilibria.solvers.continuous.landscape import Landscape
from equilibria.solvers.continuous.limits import limit_of
from equilibria.solvers.continuous.verify import Verdict, judge
from equilibria.solvers.findings import Findings, how_checked, payoffs_of, plain_parameters
from equilibria.solvers.options import Options
from equilibria.solvers.stages.commitment import lead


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
    fine = (verdict.gains[0] <= land.slack) & (verdict.utilities[0] > -np.inf)
    if findings.leader:
        _judge_leader(findings, verdict, land, replies, fine)
    return Check(
        game=game.name,
        parameters=plain_parameters(game),
        objective=game.objective,
        leader=findings.leader,
        tolerance=findings.tolerance,
        actions=actions_at(game, point[0]),
        is_equilibrium=bool(fine.all()),
        regret=float(verdict.gains.max()),
        checked=how_checked(game),
        payoffs=payoffs_of(findings.evaluate, verdict.utilities[0]),
        best_responses={player: {name: replies[name] for name in own} for player, own in game.players.items()},
        gains=dict(zip(game.players, verdict.gains[0].tolist(), strict=True)),
        notes=["The game forbids this profile."] * bool((verdict.utilities == -np.inf).any()) + findings.notes,
    )


def _judge_leader(findings: Findings, verdict: Verdict, land: Landscape, replies: Actions, fine: np.ndarray) -> None:
    """The leader's alternative is its best commitment, with the followers' answer to that."""
    game, name = findings.game, str(findings.leader)
    leader = player_index(game, name)
    lead(findings, "auto")
    if not findings.found:
        raise InputError(f"The profile cannot be checked with {name} leading: no best commitment was found.")
    best = findings.found[0]
    verdict.gains[0, leader] = gain = max(best.utilities[leader] - verdict.utilities[0, leader], 0)
    fine[leader] = gain <= land.slack[leader]
    [(own, _)] = best.mixtures[leader]
    if not fine[leader]:
        findings.notes.append(
            f"The gain of {name} includes the answer that the others would give to its best commitment."
        )
    replies |= {key: space.value(x) for (key, space), x in zip(game.players[name].items(), own, strict=True)}
