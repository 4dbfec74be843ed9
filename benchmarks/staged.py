"""A game in two stages, beside the nested loops that a SciPy user would write."""

from collections.abc import Callable
from typing import Any

import numpy as np
from measure import Contestant
from scipy import optimize

import equilibria as eq


def _profit(effort: Any, output: Any, rival_output: Any) -> Any:
    return (6 - output - rival_output + effort) * output - effort**2


def _by_engine() -> list[float]:
    def profits(x1: Any, q1: Any, x2: Any, q2: Any) -> dict[str, Any]:
        return {"a": _profit(x1, q1, q2), "b": _profit(x2, q2, q1)}

    players = {firm: {f"x{k}": eq.Interval(0, 5), f"q{k}": eq.Interval(0, 10)} for k, firm in enumerate("ab", 1)}
    actions = eq.solve(eq.Game(profits, players, stages=[["x1", "x2"], ["q1", "q2"]])).unique().actions
    return [actions["x1"], actions["x2"]]


def _in_turns(payoff: Callable[[int, list[float]], float], high: float, tolerance: float) -> list[float]:
    choices, moved = [high / 2, high / 2], np.inf
    while moved > tolerance:
        moved = 0
        for firm in (0, 1):

            def loss(choice: float, firm: int = firm) -> float:
                return -payoff(firm, [*choices[:firm], choice, *choices[firm + 1 :]])

            best = optimize.minimize_scalar(loss, bounds=(0, high), options={"xatol": tolerance / 10}).x
            moved, choices[firm] = max(moved, abs(best - choices[firm])), best
    return choices


def _by_hand() -> list[float]:
    """The inner loop must be the tighter, or its error stops the outer one from settling."""

    def value(firm: int, efforts: list[float]) -> float:
        outputs = _in_turns(lambda own, q: _profit(efforts[own], q[own], q[1 - own]), 10, 1e-7)
        return _profit(efforts[firm], outputs[firm], outputs[1 - firm])

    return _in_turns(value, 5, 1e-5)


def research(who: str) -> Contestant:
    solve = _by_engine if who == "Equilibria" else _by_hand
    return Contestant(solve, lambda efforts: None if np.allclose(efforts, 12 / 7, atol=1e-3) else "wrong", solve)
