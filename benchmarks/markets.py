"""Markets with constraints or many decisions, beside NashOpt."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from measure import Contestant
from scipy import optimize

import equilibria as eq


class Market(NamedTuple):
    """`profits` and `use` take the array library first, and then the choices [..., firms, products]."""

    profits: Callable[[Any, Any], Any]
    low: np.ndarray
    high: float
    answer: np.ndarray
    use: Callable[[Any], Any] | None = None  # Of shared resources, each limited to 1.


def river_basin() -> Market:
    """Krawczyk and Uryasev's three mills."""
    linear, square = np.array([0.10, 0.12, 0.15]), np.array([0.01, 0.05, 0.01])
    pollution = np.array([[3.25, 1.25, 4.125], [2.2915, 1.5625, 2.8125]]) / 100
    system = np.block([[0.01 + np.diag(0.01 + 2 * square), pollution[:1].T], [pollution[:1], np.zeros((1, 1))]])
    answer = np.linalg.solve(system, np.append(3 - linear, 1))[:3]

    def profits(_: Any, x: Any) -> Any:
        return x[..., 0] * (3 - 0.01 * x.sum(axis=-2) - linear - square * x[..., 0])

    return Market(profits, np.zeros((3, 1)), 100, answer, lambda x: x[..., 0] @ pollution.T)


def cournot(firms: int) -> Market:
    cost, capacity, slope = np.linspace(5, 15, firms), 2 * firms, 20 / firms
    net = optimize.brentq(lambda net: np.maximum(net - cost, 0).sum() / (1 + slope) - capacity, 0, 100, xtol=1e-14)

    def profits(_: Any, q: Any) -> Any:
        return (100 - slope * q.sum(axis=-2) - cost - 0.5 * q[..., 0]) * q[..., 0]

    answer = np.maximum(net - cost, 0) / (1 + slope)
    return Market(profits, np.zeros((firms, 1)), 100, answer, lambda q: q.sum(axis=-2) / capacity)


def logit() -> Market:
    random = np.random.default_rng(0)
    cost, appeal = random.uniform(1, 3, (5, 20)), random.uniform(1, 4, (5, 20))

    def profits(library: Any, price: Any) -> Any:
        weight = library.exp(appeal - 1.5 * price)
        return ((price - cost) * weight).sum(axis=-1) / (1 + weight.sum(axis=(-2, -1)))[..., None]

    answer = cost + 1
    for _ in range(200):
        answer = cost + 1 / 1.5 + profits(np, answer)[:, None]
    return Market(profits, cost, 20, answer.ravel())


def _ours(market: Market) -> np.ndarray:
    firms, products = market.low.shape
    players = {"firm": eq.Group(firms, {"x": eq.Interval(market.low, market.high, size=products)})}
    limits = market.use and {"shared": eq.Constraint(lambda x: market.use(x), high=1)}
    return np.ravel(
        eq.solve(eq.Game(lambda x: market.profits(np, x), players, constraints=limits)).unique().actions["x"]
    )


def _nashopt(market: Market) -> Any:
    import jax.numpy as jnp
    from nashopt import GNEP

    shape = firms, products = market.low.shape
    costs = [lambda x, firm=firm: -market.profits(jnp, x.reshape(shape))[firm] for firm in range(firms)]
    limits = {"lb": market.low.ravel(), "ub": np.full(market.low.size, float(market.high))}
    if market.use:
        limits |= {
            "g": lambda x: market.use(x.reshape(shape)) - 1,
            "ng": len(market.use(market.low)),
            "variational": True,
        }
    return GNEP([products] * firms, f=costs, **limits)


def contestant(who: str, name: str, *size: int) -> Contestant:
    market = globals()[name](*size)

    def judge(x: np.ndarray) -> str | None:
        error = np.abs(x - market.answer).max()
        return None if error < 1e-5 else f"off by {error:.2g}"

    if who == "Equilibria":
        return Contestant(lambda: _ours(market), judge, lambda: _ours(river_basin()))
    return Contestant(
        lambda: _nashopt(market).solve(verbose=0),
        lambda solution: judge(solution.x),
        lambda: _nashopt(river_basin()).solve(verbose=0),
        lambda solution: 0 if who == "NashOpt" else solution.stats.jax_jit_time,
    )
