"""Sets that are searched together get, to the last digit, what each gets alone."""

import math

import numpy as np
import pytest
from textbook import duel, twins

import equilibria as eq
from equilibria.game.evaluation import Evaluator
from equilibria.solvers.batch import Batch
from equilibria.solvers.continuous.stack import Stack
from equilibria.solvers.options import Options

I = eq.Interval  # noqa: E741


def duopoly(cost: float = 10):
    return duel(lambda x, y: (90 - x - y - cost) * x, lambda x, y: (80 - x - y) * y, I(0, 100 + cost))


def endless(cost: float = 10):
    return twins(lambda x, y: (x + y + cost - 90) * x, I(0, math.inf), objective="cost")


def contest(cost: float = 10):
    return twins(lambda x, y: (90 + cost) * x / (x + y) - x, I(0, 100))


def entry(cost: float = 10):
    return twins(lambda x, y: (90 - x - y) * x - 15 * cost * (x > 0), I(0, 100))


def three_firms(cost: float = 10):
    return eq.Game(
        lambda q: (90 - q.sum(axis=-1, keepdims=True) - [cost, 5, 0]) * q, {"f": eq.Group(3, {"q": I(0, 90)})}
    )


def leader(cost: float = 10):
    return duel(
        lambda x, y: (x - cost) * np.maximum(90 - y, 0),
        lambda x, y: (y - x) * np.maximum(90 - y, 0),
        I(0, 500),
        leader="a",
    )


def research(cost: float = 10):
    def profits(x, q):
        return (90 - cost - q.sum(axis=-1, keepdims=True) + x) * q - x**2

    return eq.Game(profits, {"f": eq.Group(2, {"x": I(0, 50), "q": I(0, 90)})}, stages=[["x"], ["q"]])


COSTS = [3.0, 70.0, 11.5, 0.0, 55.0, 21.0, 37.0, 49.5]
MODELS = [duopoly, endless, contest, entry, three_firms, leader, research]


@pytest.mark.parametrize("model", MODELS)
def test_each_row_is_what_solve_gives(model):
    table = eq.sweep(model, {"cost": COSTS}, workers=1)
    alone = [[*each.payoffs.values(), each.regret] for cost in COSTS for each in eq.solve(model(cost)).equilibria]
    assert table.filter(regex="payoff_|regret").to_numpy().tolist() == alone


@pytest.mark.parametrize("model", [each for each in MODELS if each not in (entry, contest)])
def test_plain_sets_are_settled_together(model):
    """Entry has several equilibria, and the contest's replies also cross at zero, so those are searched alone."""
    batch, games = Batch(Options()), [model(cost) for cost in COSTS]
    assert all(map(batch.add, games))
    assert len(batch.settle()) >= len(games) - 2


def test_a_single_row_of_a_stack_is_evaluated_at_all_its_choices():
    problem = Stack([Evaluator(duopoly(cost)) for cost in (0, 10)]).problem
    choices = np.array([10.0, 20, 30])
    values = problem.along(np.array([[0.0, 5, 1]]), np.array([[0]]), choices[None, :, None])
    assert values[0].tolist() == ((75 - choices) * choices).tolist()


def test_sets_that_are_settled_together_keep_their_notes():
    def chain(cost):
        def profits(w, p):
            return {"a": (w - cost) * np.maximum(90 - p, 0) - p / 100, "b": (p - w) * np.maximum(90 - p, 0)}

        return eq.Game(profits, {"a": {"w": I(0, 500)}, "b": {"p": I(0, 500)}}, stages=[["w"], ["p"]])

    batch, games = Batch(Options()), [chain(cost) for cost in COSTS]
    assert all(map(batch.add, games))
    settled = batch.settle().values()
    assert any(each.notes for each in settled)
    assert [each.notes for each in settled] == [eq.solve(each.game).notes for each in settled]


def test_a_model_that_keeps_its_parameter_outside_the_game():
    state = {}

    def model(cost: float = 10):
        state["cost"] = cost
        return twins(lambda x, y: (90 - x - y - state["cost"]) * x, I(0, 100))

    table = eq.sweep(model, {"cost": COSTS}, workers=1)
    assert table["x"].tolist() == pytest.approx([(90 - cost) / 3 for cost in COSTS])


def test_a_faulty_set_spoils_no_other():
    def model(cost: float = 10):
        if cost == 0:
            raise ValueError("no cost")
        return twins(lambda x, y: (90 - x - y - cost) * x + 0 * np.sqrt(np.abs(x - 50) + 55 - cost), I(0, 100))

    table = eq.sweep(model, {"cost": COSTS}, workers=1)
    assert table["status"].tolist() == ["error" if cost in (0, 70) else "ok" for cost in COSTS]
    assert "NaN" in table["message"][1]
