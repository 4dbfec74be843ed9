"""Games over time, whose policies are known in closed form or from Riccati equations."""

import numpy as np
from measure import Contestant

import equilibria as eq

_SLOW_RULE = [0.66846615, -0.29512482, -0.07584666]  # A firm's change of output: a constant, its own, its rival's.


def _near(wanted: object, within: float = 1e-6) -> object:
    return lambda found: None if np.allclose(found, wanted, rtol=within, atol=0) else "wrong"


def slow_duopoly(who: str) -> Contestant:
    """The price is 10 - 2 (q1 + q2), and a change u of output costs 12 u². Only the policy is judged."""

    def ours() -> list[float]:
        def profits(q1, q2, u1, u2):
            price = 10 - 2 * q1 - 2 * q2
            return {"one": q1 * price - 12 * u1**2, "two": q2 * price - 12 * u2**2}

        states = dict.fromkeys(["q1", "q2"], eq.Interval(0, 4))
        dynamics = eq.Dynamics(
            states, lambda q1, q2, u1, u2: {"q1": q1 + u1, "q2": q2 + u2}, initial={"q1": 1, "q2": 1}, discount=0.96
        )
        players = {"one": {"u1": eq.Interval(-3, 3)}, "two": {"u2": eq.Interval(-3, 3)}}
        found = eq.solve(eq.Game(profits, players, dynamics=dynamics)).unique()
        at_zero, own, rivals = found.policy(q1=[0, 1, 0], q2=[0, 0, 1])["u1"]
        return [at_zero, own - at_zero, rivals - at_zero]

    def theirs() -> list[float]:
        import quantecon

        losses = np.array([[0, -5, 0], [-5, 2, 1], [0, 1, 0]])  # In the state (1, q1, q2).
        swap, moves = [0, 2, 1], np.eye(3)
        rule, *_ = quantecon.nnash(
            moves, moves[:, [1]], moves[:, [2]], losses, losses[swap][:, swap], 12, 12, 0, 0, 0, 0, 0, 0, beta=0.96
        )
        return (-rule[0]).tolist()

    solve = ours if who == "Equilibria" else theirs
    return Contestant(solve, _near(_SLOW_RULE), solve)


def fishery(_: str) -> Contestant:
    def solve() -> float:
        dynamics = eq.Dynamics(
            {"x": eq.Interval(0.1, 1)}, lambda x, a, b: ((1 - a - b) * x) ** 0.4, initial={"x": 0.8}, discount=0.9
        )
        players = {"one": {"a": eq.Interval(0.01, 0.49)}, "two": {"b": eq.Interval(0.01, 0.49)}}
        game = eq.Game(lambda x, a, b: {"one": np.log(a * x), "two": np.log(b * x)}, players, dynamics=dynamics)
        return eq.solve(game).unique().actions["a"]

    return Contestant(solve, _near(0.64 / 1.64, 1e-5), solve)


def subsidy(_: str) -> Contestant:
    """A buyer pays a share of its supplier's effort, which builds up quality."""

    def solve() -> float:
        def profits(quality, paid, effort):
            return {"buyer": 5 * quality - paid * effort**2, "supplier": 2 * quality - (1 - paid) * effort**2}

        dynamics = eq.Dynamics(
            {"quality": eq.Interval(0, 50)},
            lambda quality, effort: effort - 0.3 * quality,
            initial={"quality": 1},
            rate=0.2,
        )
        players = {"buyer": {"paid": eq.Interval(0, 0.95)}, "supplier": {"effort": eq.Interval(0, 20)}}
        return eq.solve(eq.Game(profits, players, leader="buyer", dynamics=dynamics)).unique().actions["paid"]

    return Contestant(solve, _near(2 / 3), solve)
