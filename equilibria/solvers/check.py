"""`check`: is one given profile an equilibrium?"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from equilibria.errors import InputError, enough_memory, listing, plural
from equilibria.game.definition import Game, agents, decisions, is_signalling, owned
from equilibria.game.points import own_actions, point_of, stated_actions
from equilibria.game.provenance import accounts
from equilibria.results.records import Check
from equilibria.solvers.check_signals import standing_of_signals
from equilibria.solvers.deals import without_deal
from equilibria.solvers.findings import (
    Findings,
    groups_of,
    how_checked,
    left_out,
    merged,
    movers_of,
    payoffs_of,
    plain_parameters,
)
from equilibria.solvers.information.residuals import unsolved
from equilibria.solvers.options import Options
from equilibria.solvers.progress import progress
from equilibria.solvers.standing import standing_at


def check(
    game: Game, actions: Mapping[str, Any], *, leader: str | list[str] | None = None, tolerance: float | None = None
) -> Check:
    """Whether any player gains by deviating alone from `actions`, and each player's best response.

    Args:
        game: The `Game`.
        actions: A value for every decision; a list for a vector or a group.
        leader: A player who commits first, or a list of them, as in `solve`.
        tolerance: The largest gain from deviating that is ignored, as in `solve`.

    Returns:
        A `Check`.

    Raises:
        InputError: A decision is missing or unknown, or its value is outside its space.
        PayoffError: The payoff function raised, returned NaN or left out a player.

    Examples:
        >>> eq.check(eq.load("price-duopoly"), {"price1": 0.76, "price2": 0.76}).is_equilibrium
        True
    """
    options = Options(leader=leader, tolerance=tolerance)
    findings = options.begin(game)
    game = findings.game
    if game._over_time:
        raise InputError(
            f"check takes one profile, but {game.name} is played over time, where a strategy is a policy. "
            "Solve it, and compare with the answer's policy."
        )
    point = np.array(point_of(game, actions), dtype=float)
    with enough_memory(), np.errstate(all="ignore"), progress(findings.evaluate, "Checking"):
        standing = (
            standing_of_signals(findings, options, point) if is_signalling(game) else standing_at(findings, point)
        )
    notes = findings.notes + left_out(findings.evaluate)
    whose = np.array([decision.player for decision in decisions(game)])
    if standing.utilities.min() == -np.inf:
        notes.insert(0, _why_forbidden(findings, point))
    elif failed := without_deal(game, standing.utilities):
        notes.insert(
            0, f"These terms leave a party to the bargain {listing(failed)} below its fallback, so they are ruled out."
        )
        standing.content[list(map(agents(game).index, failed))] = False
        standing.gains[list(map(agents(game).index, failed))] = np.inf
    if failed := unsolved(game, point, standing.utilities):
        notes.insert(0, f"At this profile, {listing(failed)} does not hold.")
    replies = {
        name: own_actions(game, own, standing.replies[whose == number])
        for number, (name, own) in enumerate(zip(agents(game), owned(game), strict=True))
    }
    gains = _gains(game, standing.gains)
    return Check(
        game=game.name,
        parameters=plain_parameters(game),
        objective=game.objective,
        leader=findings.leader,
        stages=findings.stages,
        tolerance=findings.tolerance.share,
        actions=stated_actions(game, point),
        is_equilibrium=bool(standing.content.all()) and not failed,
        regret=max(gains.values()),
        checked="partial" if standing.partial else how_checked(game),
        payoffs=payoffs_of(findings.evaluate, standing.utilities),
        best_responses=merged(game, replies) if game._reduction else replies,
        gains=gains,
        notes=list(dict.fromkeys(accounts(game) + notes)),
        _groups=groups_of(game),
    )


def _gains(game: Game, gains: np.ndarray) -> dict[str, float]:
    """A player's is the largest over the outcomes that it can tell apart."""
    by_agent = dict(zip(agents(game), gains.tolist(), strict=True))
    if not game._reduction:
        return by_agent
    found: dict[str, float] = {}
    for agent, mover in movers_of(game).items():
        found[mover] = max(found.get(mover, 0.0), by_agent[agent])
    return found


def _why_forbidden(findings: Findings, point: np.ndarray) -> str:
    if constraints := findings.evaluate.constraints:
        missed = constraints.violation(constraints.rows(point[:, None])[0])
        if (broken := ~(missed <= constraints.slack)).any():
            each = [f"{name} by {missed[constraints.owners() == name].max():.3g}" for name in constraints.names(broken)]
            return f"This profile breaks the {plural('constraint', len(each))} {listing(each)}."
    return "The game forbids this profile."
