"""Random games in stages, answered by a backward induction that shares nothing with the engine.

Its last movers answer by their closed forms, and its first mover tries a very fine grid, again and again.
"""

import itertools
import math

import numpy as np

import equilibria as eq


def highest(value, space, top):
    """The greatest of a first mover's values, up to `top` on an interval."""
    if isinstance(space, eq.Grid):
        return value(space.values.astype(float)).max()
    x = np.linspace(0, min(space.high, top), 20_001)
    y, best = value(x), -np.inf
    peaks = np.flatnonzero((y >= np.append(y[1:], -np.inf)) & (y > np.append(-np.inf, y[:-1])))
    for centre in x[peaks[np.argsort(-y[peaks])[:4]]]:
        for reach in x[1] / 100.0 ** np.arange(5):
            near = np.clip(centre + reach * np.linspace(-1, 1, 201), 0, x[-1])
            centre, best = near[value(near).argmax()], max(best, value(near).max())
    return best


def any_range(random, top):
    return eq.Interval(0, random.choice([1, 1, 10, 1000, math.inf]) * top)


def first_move(random, top):
    return eq.Grid(0, round(top), max(round(top / 12), 1)) if random.random() < 0.3 else any_range(random, top)


def maker_and_shop(random):
    """A shop prices several products whose sales stop at zero, and may pay to stock each."""
    count = random.integers(1, 5)
    sizes, slopes = random.uniform(30, 100, count), random.uniform(0.5, 2, count)
    chokes, fee = sizes / slopes, random.choice([0, 0, random.uniform(10, 100)])
    cost, top = random.choice([0.1, 0.5, 0.9]) * chokes.max(), 1.2 * chokes.max()
    fee *= cost < 0.3 * chokes.max()

    def profits(w, p):
        sold = np.maximum(sizes - slopes * p, 0)
        margins = (p - np.asarray(w)[..., None]) * sold - fee * (sold > 0)
        return {"first": (w - cost) * sold.sum(axis=-1), "shop": margins.sum(axis=-1)}

    def value(w):
        sold = np.maximum(sizes - slopes * w[:, None], 0) / 2
        return (w - cost) * np.where(sold**2 / slopes >= fee, sold, 0).sum(axis=-1)

    prices, lead = any_range(random, top), first_move(random, top)
    players = {"first": {"w": lead}, "shop": {"p": eq.Interval(0, prices.high, size=int(count))}}
    return eq.Game(profits, players, leader="first"), highest(value, lead, top)


def leader_and_entrants(random):
    """Followers choose output, and pay to enter. Of their equilibria, the leader gets its favourite."""
    count = random.integers(1, 4)
    margins, fees = random.uniform(60, 100, count), random.uniform(20, 200, count) * (random.random() < 0.7)
    own = random.uniform(70, 100)

    def profits(x, q):
        total = x + q.sum(axis=-1)
        return {"first": (own - total) * x, "firm": (margins - total[..., None]) * q - fees * (q > 0)}

    def value(x):
        best = np.full(len(x), -np.inf)
        for active in map(np.array, itertools.product([False, True], repeat=count)):
            left = margins - x[:, None]
            total = left[:, active].sum(axis=1) / (active.sum() + 1)
            room = left - total[:, None]
            stable = np.where(active, room >= np.sqrt(fees), room / 2 <= np.sqrt(fees)).all(axis=1)
            best = np.maximum(best, np.where(stable, (own - x - total) * x, -np.inf))
        return best

    lead = first_move(random, 100)
    players = {"first": {"x": lead}, "firm": eq.Group(int(count), {"q": any_range(random, 100)})}
    return eq.Game(profits, players, leader="first"), highest(value, lead, 100)


def maker_and_shared_limit(random):
    """Shops choose output under one limit, for which all pay one price."""
    count = random.integers(2, 5)
    margins, limit = random.uniform(50, 100, count), random.uniform(5, 45)

    def profits(w, q):
        total = q.sum(axis=-1)
        return {"first": w * total, "shop": (margins - (w + total)[..., None]) * q}

    def value(w):
        # With the k keenest shops active, the total is their margins' sum over k + 1; the true k gives the most.
        totals = np.cumsum(np.sort(margins)[::-1] - w[:, None], axis=1) / (np.arange(count) + 2)
        return w * np.clip(totals.max(axis=1), 0, limit)

    lead, dock = first_move(random, 100), {"dock": eq.Constraint(lambda q: q.sum(axis=-1), high=limit)}
    players = {"first": {"w": lead}, "shop": eq.Group(int(count), {"q": any_range(random, 100)})}
    return eq.Game(profits, players, leader="first", constraints=dock), highest(value, lead, 100)


def three_in_turn(random):
    """Three firms choose output one after another. The price stops at zero, and the last has a capacity."""
    costs, capacity = random.uniform(1, 45, 3), random.choice([100, random.uniform(3, 20)])

    def profits(x, y, z):
        price = np.maximum(100 - x - y - z, 0)
        return {"first": (price - costs[0]) * x, "second": (price - costs[1]) * y, "third": (price - costs[2]) * z}

    def value(x):
        x = x[:, None]
        own, last = 100 - costs[1] - x, 100 - costs[2] - x
        # The second's best is a top of one of the third's three regimes, or an edge between them.
        y = np.maximum(np.hstack([(own - capacity) / 2, own - last / 2, own / 2, last, last - 2 * capacity]), 0)
        price = 100 - x - y - np.clip((last - y) / 2, 0, capacity)
        second = (price - costs[1]) * y
        return np.where(second >= second.max(axis=1, keepdims=True), (price - costs[0]) * x, -np.inf).max(axis=1)

    lead = first_move(random, 100)
    players = {"first": {"x": lead}, "second": {"y": any_range(random, 100)}, "third": {"z": eq.Interval(0, capacity)}}
    return eq.Game(profits, players, stages=[["x"], ["y"], ["z"]]), highest(value, lead, 100)


FAMILIES = [maker_and_shop, leader_and_entrants, maker_and_shared_limit, three_in_turn]
