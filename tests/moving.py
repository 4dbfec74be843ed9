"""Games over time, for the tests of the solver, of `derive` and of the commands."""

import numpy as np

import equilibria as eq
from equilibria import Constraint, Dynamics, Game, Group, Interval


def subsidy(buyer: float = 5, supplier: float = 2, decay: float = 0.3, rate: float = 0.2):
    """The buyer pays (2 buyer - supplier) / (2 buyer + supplier) of the effort, and both values are linear."""

    def profits(quality, paid, effort):
        return {"buyer": buyer * quality - paid * effort**2, "supplier": supplier * quality - (1 - paid) * effort**2}

    def motion(quality, effort):
        return {"quality": effort - decay * quality}

    dynamics = Dynamics({"quality": Interval(0, 50)}, motion, initial={"quality": 1}, rate=rate)
    players = {"buyer": {"paid": Interval(0, 0.95)}, "supplier": {"effort": Interval(0, 20)}}
    return Game(profits, players, stages=[["paid"], ["effort"]], dynamics=dynamics)


def pollution(gain: float = 10, harm: float = 0.2, decay: float = 0.1, rate: float = 0.05):
    """Dockner and Long, "International Pollution Control: Cooperative versus Noncooperative Strategies"."""

    def welfare(stock, e1, e2):
        damage = harm * stock**2 / 2
        return {"one": gain * e1 - e1**2 / 2 - damage, "two": gain * e2 - e2**2 / 2 - damage}

    dynamics = Dynamics(
        {"stock": Interval(0, 30)}, lambda stock, e1, e2: e1 + e2 - decay * stock, initial={"stock": 2}, rate=rate
    )
    return Game(welfare, {"one": {"e1": Interval(-40, 40)}, "two": {"e2": Interval(-40, 40)}}, dynamics=dynamics)


def regulator(weight: float = 2, discount: float = 0.9, periods=None):
    dynamics = Dynamics(
        {"x": Interval(-3, 3)}, lambda x, u: {"x": x + u}, initial={"x": 1}, discount=discount, periods=periods
    )
    return Game(
        lambda x, u: {"pilot": x**2 + weight * u**2},
        {"pilot": {"u": Interval(-5, 5)}},
        objective="cost",
        dynamics=dynamics,
    )


def fishery(fleets: int = 2, growth: float = 0.4, discount: float = 0.9):
    """Each fleet takes the share (1 - k) / (fleets (1 - k) + k), where k is growth times discount."""
    dynamics = Dynamics(
        {"stock": Interval(0.1, 1)},
        lambda stock, take: (stock * (1 - take.sum(axis=-1))) ** growth,
        initial={"stock": 0.8},
        discount=discount,
    )

    def utilities(stock, take):
        return {"fleet": np.log(np.asarray(stock)[..., None] * take)}

    return Game(utilities, {"fleet": Group(fleets, {"take": Interval(0.01, 0.98 / fleets)})}, dynamics=dynamics)


def tug_payoffs(x, a, b):
    return {"one": 2 * np.sqrt(x) - a**2, "two": 3 * np.log(2 - x) - 2 * b**2}


def tug_motion(x, a, b):
    return 0.1 + 0.7 * x + 0.2 * a * (1 - x) - 0.3 * b * x


def tug(periods=None):
    """Two unlike firms pull at a market share. It has no closed form."""
    dynamics = Dynamics({"x": Interval(0.1, 0.9)}, tug_motion, initial={"x": 0.7}, discount=0.8, periods=periods)
    return Game(tug_payoffs, {"one": {"a": Interval(0, 2)}, "two": {"b": Interval(0, 2)}}, dynamics=dynamics)


def harvest(discount: float = 0.9):
    """Brock and Mirman's planner, who cannot eat more than there is. It eats the share 1 - discount / 2."""
    dynamics = Dynamics(
        {"crop": Interval(0.2, 1)}, lambda crop, eaten: np.sqrt(crop - eaten), initial={"crop": 0.9}, discount=discount
    )
    return Game(
        lambda eaten: {"farmer": np.log(eaten)},
        {"farmer": {"eaten": Interval(0.01, 1)}},
        constraints={"barn": Constraint(lambda crop, eaten: eaten - crop, high=0)},
        dynamics=dynamics,
    )


def alone(payoff, motion, states=None, space=None, initial=0.5, **timing):
    """One player, who sets `u` to steer `x`."""
    dynamics = Dynamics({"x": states or Interval(0, 1)}, motion, initial={"x": initial}, **timing)
    return eq.Game(lambda x, u: {"one": payoff(x, u)}, {"one": {"u": space or Interval(0, 1)}}, dynamics=dynamics)
