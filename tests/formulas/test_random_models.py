"""Random linear-quadratic games in stages: the formulas against the solver, across their conditions."""

import numpy as np
import pytest
import sympy
from classics import holds
from sampling import seeds

import equilibria as eq
from equilibria.formulas.algebra import normal


def random_model(seed):
    """Each player's payoff is concave in its own decision, and some ranges cut the best reply off."""
    random = np.random.default_rng(seed)
    stages = [[[0], [1]], [[0], [1, 2]], [[0, 1], [2]], [[0], [1], [2]]][seed % 4]
    count = sum(map(len, stages))
    cross, spill = (random.integers(-4, 5, (2, count, count)) / 10 * (1 - np.eye(count))).tolist()
    gains, highs = random.integers(-3, 12, count).tolist(), random.choice([2, 4, 20], count).tolist()

    def model(a: float = 1, b: float = 1):
        def profits(**decided):
            x = list(decided.values())
            return {
                f"p{k}": x[k] * (gains[k] + (-1) ** k * a - x[k])
                + sum((b * cross[k][j] * x[k] + spill[k][j]) * x[j] for j in range(count))
                for k in range(count)
            }

        players = {f"p{k}": {f"x{k}": eq.Interval(0, highs[k])} for k in range(count)}
        return eq.Game(profits, players, stages=[[f"x{k}" for k in stage] for stage in stages])

    return model, random


@pytest.mark.parametrize("seed", seeds(5, 24))
def test_formulas_give_what_the_solver_finds(seed, few_far_sets, either_way):
    model, random = random_model(seed)
    found = eq.derive(model)
    assert found.status == "ok" and holds(found)
    moves = (
        {"a": 1 + size * random.normal(), "b": 1 + size * random.normal() / 3} for size in np.geomspace(1, 1e-3, 40)
    )
    for values in [each for each in moves if holds(found, **each)][:2] or pytest.fail("the conditions leave no room"):
        solved = eq.solve(model(**values)).unique()
        wanted = solved.actions | {f"payoff_{name}": payoff for name, payoff in solved.payoffs.items()}
        assert found.at(**values) == pytest.approx(wanted, abs=2e-5)


def test_the_games_include_corners_and_interiors():
    bounds = [len(eq.solve(random_model(seed)[0]()).unique().at_bound) for seed in range(0, 12, 2)]
    assert min(bounds) == 0 and sum(map(bool, bounds)) >= 3


@pytest.mark.parametrize("seed", seeds(10, 40))
def test_the_normal_form_keeps_the_value(seed):
    random, symbols = np.random.default_rng(seed), sympy.symbols("x y z", real=True)

    def positive(depth):
        if not depth:
            return symbols[random.integers(3)] + int(random.integers(3))
        a, b = positive(depth - 1), positive(int(random.integers(depth)))
        forms = (
            a + b,
            a * b,
            a / b,
            a + b / 3,
            sympy.sqrt(a),
            a ** (1 / (1 + symbols[0])),
            sympy.exp(-a),
            sympy.log(1 + a),
        )
        return forms[random.integers(len(forms))]

    first, second = positive(3), positive(2)
    formula, point = (first - second) * (first + 2 * second), dict(zip(symbols, random.uniform(0.5, 2, 3), strict=True))
    assert float(normal(formula).subs(point)) == pytest.approx(float(formula.subs(point)), rel=1e-7)
    assert normal(formula - first**2 - first * second + 2 * second**2) == 0
