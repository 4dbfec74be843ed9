"""A few payoffs of one parameter set, which every process of a sweep must agree on.

They show what no fingerprint can: a game that depends on the machine, its environment, or unseeded draws.
"""

import math

import numpy as np

from equilibria.errors import InputError
from equilibria.game.definition import Game, decisions
from equilibria.game.evaluation import Evaluator
from equilibria.game.models import built
from equilibria.game.spaces import Interval
from equilibria.solvers.information.agent_form import ordinary
from equilibria.sweeps.job import Job
from equilibria.sweeps.plan import ParameterSet

_POINTS = 8
_ROUNDING = 1e-7  # Machines round differently, by less than this share of the payoffs.


def testimony(job: Job, given: ParameterSet) -> list[float] | None:
    """None if the set fails, or if the game is meant to differ each time that it is built."""
    if isinstance(given.values, str):
        return None
    try:
        first, second = (_payoffs(built(job.function, job.name, job.defaults | given.values)) for _ in range(2))
    except (Exception, SystemExit):
        return None
    return first if first == second else None


def _payoffs(game: Game) -> list[float]:
    game, random, columns = ordinary(game), np.random.default_rng(0), []
    for _, space, _ in decisions(game):
        if space.size or not isinstance(space, Interval):
            columns.append(random.integers(space.size or 1, size=_POINTS).astype(float))
        else:
            low, high = space.low, space.high
            start = low if math.isfinite(low) else min(high - 1, 0)
            columns.append(random.uniform(start, high if math.isfinite(high) else start + 1, _POINTS))
    return np.nan_to_num(np.ravel(Evaluator(game).unbound(np.array(columns))), neginf=0).tolist()


def require_agreement(first: list[float], other: list[float]) -> None:
    if len(first) != len(other) or not np.allclose(first, other, rtol=_ROUNDING, atol=0):
        raise InputError(
            "The game has other payoffs in one process than in another, for the same parameters. It may depend on "
            "unseeded random draws, an environment variable, or which files exist. Seed the draws, make the rest "
            "parameters, or use one worker."
        )
