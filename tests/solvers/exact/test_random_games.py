"""Random piecewise-quadratic games in stages: the exact solver against brute force, on both sides of each border.

The brute force knows only the payoff function. It does backward induction on grids, each narrowed about its best point.
"""

import functools
from typing import NamedTuple

import numpy as np
import pytest
from sampling import seeds

import equilibria as eq

LOW, HIGH = 0.05, 2.0  # Of the parameter.
ORDERS = ([[0], [1]], [[0], [1, 2]], [[0, 1], [2]], [[0], [1], [2]], [[0, 1]], [[0], [1]])
SURVEY, NARROWER = np.linspace(0, 1, 101), np.linspace(-1, 1, 21)
ACCURACY = 2e-3  # Of a payoff by brute force, where a later mover jumps.


class RandomGame(NamedTuple):
    """Player k chooses x[k]. With the last of the orders, the leader first chooses a technology too."""

    order: list[list[int]]
    technologies: tuple[int, ...]
    kinds: list[str]
    numbers: dict[str, np.ndarray]

    @classmethod
    def of(cls, seed):
        random, order = np.random.default_rng(seed), ORDERS[seed % len(ORDERS)]
        count = sum(map(len, order))
        cross, spill = random.integers(-3, 4, (2, count, count)) / 5 * (1 - np.eye(count))
        gains, lifts = random.integers(2, 9, count) / 4, random.integers(-2, 3, count) / 2
        kinds = random.choice(["smooth", "fixed cost", "capacity", "overtime"], count).tolist()
        for k in order[-1] if len(order) > 1 < len(order[-1]) else ():  # So that their subgames have one equilibrium.
            kinds[k] = kinds[k].replace("fixed cost", "smooth")
        levels, fees = random.integers(1, 4, count) / 4, random.integers(1, 6, count) / 25
        numbers = {"cross": cross, "spill": spill, "gains": gains, "lifts": lifts, "levels": levels, "fees": fees}
        return cls(order, (0, 1) if seed % len(ORDERS) == len(ORDERS) - 1 else (0,), kinds, numbers)

    def payoff(self, t, technology, k, x):
        cross, spill, gain, lift, level, fee = (numbers[k] for numbers in self.numbers.values())
        margin = gain + lift * t + sum(cross[j] * x[j] for j in x)
        sold = np.minimum(x[k], level * t) if self.kinds[k] == "capacity" else x[k]
        profit = margin * sold - x[k] ** 2 + sum(spill[j] * x[j] for j in x)
        if self.kinds[k] == "fixed cost":
            profit = profit - np.where(x[k] > 0, fee * t, 0)
        if self.kinds[k] == "overtime":
            profit = profit - np.maximum(x[k] - level, 0) / 2
        return profit + technology * (x[k] / 2 - fee * t if k == 0 else -x[k] / 4)

    def model(self):
        players = range(len(self.kinds))

        def game(t: float = 1):
            def profits(technology, **decided):
                x = {k: decided[f"x{k}"] for k in players}
                return {f"p{k}": self.payoff(t, technology, k, x) for k in players}

            spaces = {f"p{k}": {f"x{k}": eq.Interval(0, 1)} for k in players}
            spaces["p0"]["technology"] = eq.Choices(self.technologies)
            stages = [[f"x{k}" for k in stage] for stage in self.order]
            stages = (
                [["technology"], *stages] if len(self.technologies) > 1 else [["technology", *stages[0]], *stages[1:]]
            )
            return eq.Game(profits, spaces, stages=stages)

        return game


def continued(payoff, x, later):
    """With the decisions of the later stages added to those in `x`, which are arrays of one shape."""
    if not later:
        return x
    stage, *rest = later
    if len(stage) == 1:
        return reply(payoff, x, stage[0], rest)
    x = x | dict.fromkeys(stage, np.zeros(np.shape(x[0])))
    for k in stage * 8:  # Each round leaves under a tenth of the distance to their equilibrium.
        x = reply(payoff, x, k, rest)
    return x


def reply(payoff, x, k, later):
    """With player k's best choice, and what follows it."""
    shape = np.shape(next(iter(x.values()), 0))
    choices, width = np.broadcast_to(SURVEY, (*shape, len(SURVEY))), SURVEY[1]
    for _ in range(3):
        tried = {j: np.broadcast_to(np.expand_dims(value, -1), choices.shape) for j, value in x.items()}
        tried = continued(payoff, tried | {k: choices}, later)
        best = payoff(k, tried).argmax(axis=-1)[..., None]
        found = {j: np.take_along_axis(values, best, -1)[..., 0] for j, values in tried.items()}
        # Staying out can hide a fixed cost's other peak on a coarse grid, so zero is always tried again.
        active = np.take_along_axis(choices, np.where(choices > 0, payoff(k, tried), -np.inf).argmax(-1)[..., None], -1)
        choices = np.concatenate([np.zeros((*shape, 1)), np.clip(active + width * NARROWER, 0, 1)], axis=-1)
        width /= 10
    return found


def best_deviation(game, t, point, technology, k):
    """The most that player k can get by moving alone, with later stages answering."""
    number = next(number for number, stage in enumerate(game.order) if k in stage)
    kept = {j: np.array(point[j]) for stage in game.order[: number + 1] for j in stage if j != k}
    payoffs = (functools.partial(game.payoff, t, option) for option in (game.technologies if k == 0 else [technology]))
    return max(payoff(k, reply(payoff, kept, k, game.order[number + 1 :])) for payoff in payoffs)


def rest_points(game, t):
    """The equilibria of two players who move at once, on a grid."""
    ticks = np.linspace(0, 1, 1201)
    x = dict(enumerate(np.meshgrid(ticks, ticks, indexing="ij")))
    first, second = (game.payoff(t, 0, k, x) for k in x)
    return ticks[np.argwhere((first == first.max(axis=0)) & (second == second.max(axis=1, keepdims=True)))]


def holding(found, t):
    return [regime for regime in found.regimes if all(c.subs(found.symbols["t"], t) for c in regime.conditions)]


def beside_borders(found):
    """A value on each side of every change of regime, and some more."""
    values = np.linspace(LOW, HIGH, 80)[1:-1] + 1e-3
    names = [[regime.name for regime in holding(found, t)] for t in values]
    changes = [place for place in range(len(values) - 1) if names[place] != names[place + 1]]
    return values[sorted({4, 70, *changes, *(place + 1 for place in changes)})]


@pytest.mark.parametrize("seed", seeds(12, 120))
def test_no_deviation_pays_and_no_equilibrium_is_missed(seed):
    game = RandomGame.of(seed)
    try:
        found = eq.characterize(game.model(), given=[f"{LOW} < t < {HIGH}"], time_limit=None)
    except eq.InputError as refusal:  # Keeping a follower out brings in a square root, and a second one a quartic.
        assert "degree 4" in str(refusal) and "fixed cost" in game.kinds[1:] and len(game.kinds) == 3
        pytest.skip("beyond the exact solver")
    if not found.complete:
        assert "disagree" in found.notes[-1] and game.order[0] == [0, 1] and game.kinds[2] == "fixed cost"
        pytest.skip("rivals disagree about a follower's tie")
    players = range(len(game.kinds))
    for t in beside_borders(found):
        answers = [regime.at(t=t) for regime in holding(found, t)]
        assert answers or len(game.order[0]) > 1
        points = [{k: round(figures[f"x{k}"], 12) for k in players} for figures in answers if "x0" in figures]
        for figures, point in zip((figures for figures in answers if "x0" in figures), points, strict=True):
            stated, technology = [figures[f"payoff_p{k}"] for k in players], figures["technology"]
            assert stated == pytest.approx([game.payoff(t, technology, k, point) for k in players], abs=1e-9)
            gains = [best_deviation(game, t, point, technology, k) - stated[k] for k in players]
            assert max(gains) < ACCURACY
        for rest in rest_points(game, t) if len(game.order) == 1 else ():
            assert any(np.allclose(rest, list(point.values()), atol=0.01) for point in points)


def test_the_games_have_several_regimes_with_jumps_between_them():
    found = [eq.characterize(RandomGame.of(seed).model(), given=[f"{LOW} < t < {HIGH}"]) for seed in (0, 4, 5, 6)]
    assert sum(len(each.regimes) for each in found) >= 10
