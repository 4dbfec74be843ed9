"""Random piecewise-quadratic games in stages: the exact solver against brute force, on both sides of each border.

The brute force knows only the payoff function. It does backward induction on fine grids, so it places a payoff only to
within the grid's step, and a kink in a later stage costs an earlier mover about that much.
"""

import numpy as np
import pytest
from sampling import seeds

import equilibria as eq

LOW, HIGH = 0.05, 2.0  # Of the parameter.
ORDERS = ([[0], [1]], [[0], [1, 2]], [[0, 1], [2]], [[0], [1], [2]], [[0, 1]], [[0], [1]])


def random_model(seed):
    """Each decision has its own player, but in the last order the leader also chooses a technology."""
    random = np.random.default_rng(seed)
    order = ORDERS[seed % len(ORDERS)]
    count, chooses = sum(map(len, order)), seed % len(ORDERS) == len(ORDERS) - 1
    cross, spill = random.integers(-3, 4, (2, count, count)) / 5 * (1 - np.eye(count))
    gains, lifts = random.integers(2, 9, count) / 4, random.integers(-2, 3, count) / 2
    kinds = random.choice(["smooth", "fixed cost", "capacity", "overtime"], count)
    kinds = [
        kind if len(order[-1]) == 1 or k not in order[-1] or len(order) == 1 or kind != "fixed cost" else "smooth"
        for k, kind in enumerate(kinds)
    ]
    levels, fees = random.integers(1, 4, count) / 4, random.integers(1, 6, count) / 25

    def payoffs(t, x, technology):
        found = []
        for k, kind in enumerate(kinds):
            margin = gains[k] + lifts[k] * t + sum(cross[k][j] * x[j] for j in range(count))
            sold = np.minimum(x[k], levels[k] * t) if kind == "capacity" else x[k]
            profit = margin * sold - x[k] ** 2 + sum(spill[k][j] * x[j] for j in range(count))
            if kind == "fixed cost":
                profit = profit - np.where(x[k] > 0, fees[k] * t, 0)
            if kind == "overtime":
                profit = profit - np.maximum(x[k] - levels[k], 0) / 2
            found.append(profit + (technology * (x[k] / 2 - fees[k] * t) if k == 0 else -technology * x[k] / 4))
        return found

    def model(t: float = 1):
        def profits(technology=0, **x):
            return {
                f"p{k}": payoff for k, payoff in enumerate(payoffs(t, [x[f"x{j}"] for j in range(count)], technology))
            }

        players = {f"p{k}": {f"x{k}": eq.Interval(0, 1)} for k in range(count)}
        stages = [[f"x{k}" for k in stage] for stage in order]
        if chooses:
            players["p0"]["technology"] = eq.Choices(0, 1)
            stages.insert(0, ["technology"])
        return eq.Game(profits, players, stages=stages)

    return model, payoffs, order, chooses


def continued(payoffs, x, order, ticks):
    """The decisions after those in `x`, which are arrays of one shape. NaN where rivals do not come to rest."""
    if not order:
        return x
    stage, *later = order
    if len(stage) == 1:
        return reply(payoffs, x, stage[0], later, ticks)
    assert not later
    x = x | dict.fromkeys(stage, np.zeros(np.shape(next(iter(x.values())))))
    for _ in range(30):
        before = x
        for k in stage:
            x = reply(payoffs, x, k, [], ticks)
        if all((x[k] == before[k]).all() for k in stage):
            break
    return x


def reply(payoffs, x, k, later, ticks):
    shape = np.shape(next(iter(x.values()))) if x else ()
    tried = {j: np.broadcast_to(np.expand_dims(value, -1), (*shape, len(ticks))) for j, value in x.items()}
    tried = continued(payoffs, tried | {k: np.broadcast_to(ticks, (*shape, len(ticks)))}, later, ticks)
    best = payoffs([tried[j] for j in sorted(tried)])[k].argmax(axis=-1)[..., None]
    return {j: np.take_along_axis(value, best, -1)[..., 0] for j, value in tried.items()}


def best_deviations(payoffs, point, order, ticks):
    """For each player, the most that it can get by moving alone, with later stages answering."""
    best = {}
    for number, stage in enumerate(order):
        for k in stage:
            kept = {j: np.array(point[j]) for earlier in order[: number + 1] for j in earlier if j != k}
            found = reply(payoffs, kept, k, order[number + 1 :], ticks)
            best[k] = payoffs([found[j] for j in sorted(found)])[k]
    return best


def beside_borders(found):
    """A value on each side of every change of regime, and some more."""
    values = np.linspace(LOW, HIGH, 400)[1:-1]
    holding = np.array(
        [[all(c.subs(found.symbols["t"], t) for c in r.conditions) for t in values[::4]] for r in found.regimes]
    )
    changes = np.flatnonzero((holding[:, 1:] != holding[:, :-1]).any(axis=0)) if found.regimes else []
    return sorted({*values[::4][[5, 50, 95]], *(values[::4][k + side] for k in changes for side in (0, 1))})


@pytest.mark.parametrize("seed", seeds(18, 120))
def test_no_deviation_pays_and_no_equilibrium_is_missed(seed):
    model, all_payoffs, order, chooses = random_model(seed)
    found = eq.characterize(model, given=[f"{LOW} < t < {HIGH}"])
    count = sum(map(len, order))
    ticks = np.linspace(0, 1, 1201 if count == 2 else 121)
    slack = 3 * (ticks[1] - ticks[0])
    assert found.complete or (len(order[0]) == 1 and len(order[-1]) == 2) or "disagree" in found.notes[-1]
    for t in beside_borders(found) if found.complete else ():
        regimes = [r for r in found.regimes if all(c.subs(found.symbols["t"], t) for c in r.conditions)]
        for regime in regimes:
            figures = regime.at(t=t)
            if not all(f"x{k}" in figures for k in range(count)):
                continue  # A continuum, which `solve --prove` is tested on.
            point, technology = [figures[f"x{k}"] for k in range(count)], figures.get("technology", 0)
            payoffs = lambda x, technology=technology: all_payoffs(t, x, technology)  # noqa: B023, E731
            held = [figures[f"payoff_p{k}"] for k in range(count)]
            assert held == pytest.approx(payoffs(np.round(point, 12)), abs=1e-9)
            best = best_deviations(payoffs, point, order, ticks)
            for other in (0, 1) if chooses else ():
                best[0] = max(best[0], best_deviations(lambda x: all_payoffs(t, x, other), point, order, ticks)[0])  # noqa: B023
            assert [best[k] for k in range(count)] == pytest.approx(held, abs=slack)
        if len(order) == 1:
            listed = [[regime.at(t=t)[f"x{k}"] for k in range(count)] for regime in regimes]
            for point in rest_points(lambda x: all_payoffs(t, x, 0), ticks):  # noqa: B023
                assert any(np.abs(np.subtract(point, other)).max() < 5 * slack for other in listed)
        elif all(len(stage) == 1 for stage in order):
            assert regimes


def rest_points(payoffs, ticks):
    first, second = payoffs(np.meshgrid(ticks, ticks, indexing="ij"))
    return ticks[np.argwhere((first == first.max(axis=0)) & (second == second.max(axis=1, keepdims=True)))]
