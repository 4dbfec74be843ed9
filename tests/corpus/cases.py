"""The table of cases, and how an answer is held against one."""

import json

import numpy as np
from textbook import flat

from corpus import at_once, brute_force, in_stages, principals, regimes
from corpus.wrappers import WRAPPERS, Case
from equilibria.game.arguments import arguments_at
from equilibria.game.definition import agents, decisions, order_in

_SEEDS = 6
_MOST_STAGES = 3  # Of a game that is wrapped, since the work is the product of the stages' scans.


def _at_point(game, point):
    """A game in stages with one outcome. Its first mover's payoff there is what the wrappers build on."""
    first = agents(game)[decisions(game)[order_in(game)[0][0]].player]
    payoffs = game.payoffs(**arguments_at(game, point))
    return Case(game, {first: float(payoffs[first])} if first in payoffs else {}, [point])


def _in_stages():
    for name, (game, point) in (in_stages.TEXTBOOK | in_stages.DEEP).items():
        yield name, _at_point(game, point)
    for player, families in ("first", brute_force.FAMILIES), ("seller", principals.FAMILIES):
        for family in families:
            for seed in range(_SEEDS):
                game, payoff = family(np.random.default_rng(seed))
                yield f"{family.__name__} {seed}", Case(game, {player: float(payoff)})
    answers = json.loads(regimes.ANSWERS.read_text())
    for name, game in regimes.games():
        yield name, Case(game, {"first": answers[name]})


def _can_be_wrapped(case):
    gains = case.game.objective == "profit" and min(case.payoffs.values(), default=0) > 0
    return gains and len(order_in(case.game)) <= _MOST_STAGES


def _cases():
    for name, (game, points) in (at_once.KNOWN | at_once.COORDINATION).items():
        yield name, Case(game, {}, points)
    for name, case in _in_stages():
        yield name, case
        if _can_be_wrapped(case):
            for how, wrap in WRAPPERS.items():
                yield f"{name} {how}", wrap(case)


CASES = dict(_cases())


def fault(case, result):
    """How a result differs from the known answer, or None."""
    if not result.equilibria:
        return "no equilibrium"
    scale = max(map(abs, case.payoffs.values()), default=0)
    for found in result.equilibria:
        for player, payoff in case.payoffs.items():
            if not abs(found.payoffs[player] - payoff) <= 1e-5 * scale + 1e-9:
                return f"{player} gets {found.payoffs[player]:.8g}, not {payoff:.8g}"
    if case.points is None:
        return None
    points = [flat(found) for found in result.equilibria]
    if len(points) == len(case.points) and np.allclose(points, case.points, rtol=1e-5, atol=1e-6):
        return None
    return f"the points are {np.round(points, 6).tolist()}"


def admits_doubt(result):
    return all(found.checked == "partial" for found in result.equilibria)
