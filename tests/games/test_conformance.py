"""What every installed game must do, plug-ins included."""

import json

import numpy as np
import pytest
from pytest import approx

import equilibria as eq
from equilibria.game.arguments import arguments_at
from equilibria.game.evaluation import Evaluator
from equilibria.game.registry import game_names, installed_game
from equilibria.solvers.continuous.problem import Problem
from equilibria.solvers.continuous.samples import scatter

pytestmark = pytest.mark.parametrize("name", game_names())


def test_parameters_are_declared(name):
    model = installed_game(name)
    assert model.description
    for parameter in model.parameters.values():
        assert parameter.meaning
        with pytest.raises(eq.InputError, match=parameter.name):
            model.build({parameter.name: "nan"})


def test_defaults_survive_the_command_line(name):
    model = installed_game(name)
    texts = {key: str(parameter.default) for key, parameter in model.parameters.items()}
    assert [str(value) for value in model.resolve(texts).values()] == [
        str(parameter.validate(parameter.default)) for parameter in model.parameters.values()
    ]


def test_payoffs_agree_on_arrays_and_single_numbers(name):
    game = installed_game(name).build({})
    evaluate = Evaluator(game)
    problem = Problem.of(evaluate)
    profiles = scatter(problem, 40)
    together = evaluate.sign * problem.at(profiles)
    assert evaluate.vectorised
    for profile, expected in zip(profiles, together, strict=True):
        alone = game.payoffs(**arguments_at(game, profile))
        assert np.hstack(list(alone.values())) == approx(expected, rel=1e-9, abs=1e-9)


def test_the_default_answer_holds_up(name):
    game = installed_game(name).build({})
    result = eq.compare(game)
    assert result.status == "ok"
    json.dumps(result.to_dict(), allow_nan=False)
    sign = 1 if game.objective == "profit" else -1
    for equilibrium in result.equilibria:
        assert equilibrium.at_bound == []
        if equilibrium.kind == "pure":
            assert equilibrium.details
            assert eq.check(game, equilibrium.actions).is_equilibrium
        assert sign * (result.optimum.total - equilibrium.total) >= -1e-12 * abs(equilibrium.total)
