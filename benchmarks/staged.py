"""Games in stages, beside the nested loops that a SciPy user would write, and sweeps of them."""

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


def _margins_by_engine(tiers: int) -> float:
    def profits(**margins: Any) -> dict[str, Any]:
        sold = np.maximum(80 - sum(margins.values()), 0)
        return {name: margin * sold for name, margin in margins.items()}

    names = [f"m{k}" for k in range(tiers)]
    game = eq.Game(profits, {name: {name: eq.Interval(0, 100)} for name in names}, stages=[[name] for name in names])
    return eq.solve(game).unique().actions["m0"]


def _margins_by_hand(tiers: int, room: float = 80) -> tuple[float, float]:
    """The first margin, and what is sold. Its user knows to search only where something is, and to nest tolerances."""
    if not tiers:
        return 0, room
    options = {"xatol": 10.0 ** (tiers - 9)}
    found = optimize.minimize_scalar(
        lambda margin: -margin * _margins_by_hand(tiers - 1, room - margin)[1], bounds=(0, room), options=options
    )
    return found.x, -found.fun / found.x


def margins(who: str, tiers: int) -> Contestant:
    """Each tier of a chain adds its margin in turn, and sales stop at zero."""
    solve = (lambda: _margins_by_engine(tiers)) if who == "Equilibria" else (lambda: _margins_by_hand(tiers)[0])
    return Contestant(solve, lambda first: None if abs(first - 40) < 1e-3 else "wrong", lambda: _margins_by_engine(2))


def rival_chains() -> Contestant:
    """Two makers invest in demand, then set wholesale prices, and their dealers then choose quantities."""

    def profits(effort: Any, w: Any, q: Any) -> dict[str, Any]:
        return {"maker": w * q - effort**2, "dealer": (10 + effort - q - q[..., ::-1] / 2 - w) * q}

    some = eq.Interval(0, 10)
    players = {"maker": eq.Group(2, {"effort": some, "w": eq.Interval(0, 20)}), "dealer": eq.Group(2, {"q": some})}

    def solve() -> list[float]:
        return eq.solve(eq.Game(profits, players, stages=[["effort"], ["w"], ["q"]])).unique().actions["effort"]

    return Contestant(solve, lambda efforts: None if np.allclose(efforts, 155 / 122.3125) else "wrong", solve)


def _dealers(overlap: float = 0.5) -> eq.Game:
    def profits(w1: Any, w2: Any, p1: Any, p2: Any) -> dict[str, Any]:
        q1, q2 = 1 - p1 + overlap * p2, 1 - p2 + overlap * p1
        return {"w1": w1 * q1, "w2": w2 * q2, "p1": (p1 - w1) * q1, "p2": (p2 - w2) * q2}

    players = {name: {name: eq.Interval(0, 10)} for name in ("w1", "w2", "p1", "p2")}
    return eq.Game(profits, players, stages=[["w1", "w2"], ["p1", "p2"]])


def swept(who: str, sets: int) -> Contestant:
    """Two makers and their dealers, through `sweep` or by one `solve` for each set."""
    overlaps = np.linspace(0, 0.95, sets)

    def solve(overlaps: np.ndarray = overlaps) -> Any:
        if who == "Equilibria":
            return eq.sweep(_dealers, {"overlap": overlaps}, workers=1)["w1"]
        return [eq.solve(_dealers(overlap)).unique().actions["w1"] for overlap in overlaps]

    right = (2 + overlaps) / (4 - overlaps - 2 * overlaps**2)
    return Contestant(solve, lambda w: None if np.allclose(w, right) else "wrong", lambda: solve(overlaps[:5]))
