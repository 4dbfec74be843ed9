"""What is not an equilibrium is not shown as one, and what is not covered is refused by name."""

import itertools

import moving
import numpy as np
import pytest

import equilibria as eq
from equilibria import Choices, Dynamics, Game, InputError, Interval

UNIT = Interval(0, 1)


def notes_without_an_answer(game):
    result = eq.solve(game)
    assert (result.status, result.equilibria) == ("not_found", [])
    return " ".join(result.notes)


@pytest.mark.parametrize("timing", [{"discount": 0.9}, {"discount": 0.9, "periods": 20}, {"rate": 0.1}])
def test_a_path_that_leaves_its_range(timing):
    game = moving.alone(lambda x, u: x - u**2, lambda x, u: 0.05 * x + u + 0.5 * x * ("discount" in timing), **timing)
    assert "The path leaves the range of x" in notes_without_an_answer(game)


def test_a_cooperative_path_that_leaves_the_range_keeps_the_equilibrium():
    game = moving.subsidy()
    game.dynamics.states["quality"] = Interval(0, 22)
    compared = eq.compare(game)
    assert compared.optimum is None and compared.unique().steady_state["quality"] == pytest.approx(20)
    assert "No cooperative solution" in " ".join(compared.notes)


def test_an_optimum_that_the_equilibrium_beats_is_not_shown(monkeypatch):
    poor = eq.optimum(moving.regulator(weight=9))
    monkeypatch.setattr("equilibria.analysis.comparison.best_total", lambda *_: poor)
    compared = eq.compare(moving.regulator())
    assert compared.optimum is None and "worse than the equilibrium" in " ".join(compared.notes)


def test_values_that_grow_without_limit():
    """The state stays at zero, but from any other the sum of the payoffs diverges."""
    game = moving.alone(lambda x, u: x**2 - u**2, lambda x: 2 * x, Interval(-1, 1), initial=0, discount=0.9)
    assert "did not settle" in notes_without_an_answer(game)


@pytest.mark.parametrize(
    ("bonus", "best"),
    [(lambda x: (x >= 55) & (x <= 60), 137.89), (lambda x: np.exp(-((x - 57) ** 2)), 112.26)],
    ids=["band", "peak"],
)
def test_a_prize_between_the_first_nodes_is_not_overlooked(bonus, best):
    """The best values are from value iteration on a fine grid. Play that ignores the prize is worth 51.9."""
    game = moving.alone(
        lambda x, u: x / 5 - u**2 / 2 + 30 * bonus(x),
        lambda x, u: 0.9 * x + u,
        Interval(0, 100),
        Interval(0, 20),
        45,
        discount=0.9,
    )
    result = eq.solve(game)
    assert [found.payoffs["one"] for found in result.equilibria] in ([], [pytest.approx(best, rel=0.02)])


def test_a_stock_that_is_run_down_is_not_asked_for_beyond_its_range():
    game = moving.alone(
        lambda x, u: u**0.7, lambda x, u: x**0.3 - x / 10 - u, Interval(0, 10), Interval(0, 10), 1, rate=0.05
    )
    assert "limit their decisions by a constraint" in notes_without_an_answer(game)


def test_a_policy_that_jumps_at_its_steady_state():
    """Nerlove and Arrow's, with linear costs: full effort until the state is 100/9."""
    game = moving.alone(
        lambda x, u: 2 * np.sqrt(x) - u, lambda x, u: u - x / 5, Interval(0.1, 30), Interval(0, 10), 1, rate=0.1
    )
    result = eq.solve(game)
    assert result.unique().actions["u"] == 10 and "at x=11.1" in " ".join(result.notes)


def test_a_period_without_a_pure_equilibrium():
    def pennies(x, a, b):
        return {"one": x + 1.0 * (a == b), "two": x + 1.0 * (a != b)}

    dynamics = Dynamics({"x": UNIT}, lambda x: x / 2, initial={"x": 0.5}, discount=0.9)
    game = Game(pennies, {"one": {"a": Choices(0, 1)}, "two": {"b": Choices(0, 1)}}, dynamics=dynamics)
    assert "Mixing over time is not covered" in notes_without_an_answer(game)


def test_an_answer_that_misses_the_tolerance_says_so():
    result = eq.solve(moving.fishery())
    assert result.unique().checked == "approximate" and "The values are approximate" in " ".join(result.notes)
    assert eq.solve(moving.fishery(), tolerance=1e-3).unique().checked == "global search"


def test_a_time_limit_leaves_no_half_settled_answer(clock):
    ticks = itertools.count()
    clock(lambda: next(ticks))
    result = eq.solve(moving.fishery(), time_limit=40)
    assert (result.status, result.equilibria) == ("timeout", [])


def test_an_answer_outlives_its_time_limit(clock):
    found = eq.solve(moving.regulator(), time_limit=100).unique()
    clock(lambda: 1000)
    assert found.policy(x=1) == pytest.approx(found.actions)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"states": {}}, "needs its states by name"),
        ({"states": dict.fromkeys("wxyz", UNIT)}, "up to 3 states"),
        ({"states": {"x": Choices(0, 1)}}, "one number on an Interval"),
        ({"states": {"x": Interval(0, np.inf)}}, "finite ends"),
        ({"states": {"period": UNIT}}, 'cannot be named "period"'),
        ({"motion": 3}, "must be a function"),
        ({"initial": {"y": 0}}, "no state"),
        ({"initial": {}}, "needs a value for x"),
        ({"initial": {"x": 2}}, r"initial x \(2\) is outside its range"),
        ({"rate": 0.1}, "either discount"),
        ({"discount": None}, "either discount"),
        ({"discount": 1}, "must be below 1"),
        ({"discount": 1.1, "periods": 3}, "from 0 to 1"),
        ({"discount": None, "rate": 0}, "must be above 0"),
        ({"periods": 2.5}, "whole number"),
        ({"periods": 1001}, "1,000"),
    ],
)
def test_wrong_dynamics(changes, words):
    arguments = {"states": {"x": UNIT}, "motion": lambda x: x, "initial": {"x": 0}, "discount": 0.9}
    with pytest.raises(InputError, match=words):
        Dynamics(**arguments | changes)


@pytest.mark.parametrize(
    ("motion", "words"),
    [
        (lambda x, v: x, 'takes "v", which is no decision or state'),
        (lambda x: {"y": x}, "a value for x"),
        (lambda x: None, "a value for x"),
        (lambda x, u: np.sqrt(x - u), "no value for the motion of x"),
    ],
)
def test_a_wrong_motion(motion, words):
    with pytest.raises(InputError, match=words):
        eq.solve(moving.alone(lambda x, u: x + u, motion, discount=0.9))


def test_features_that_are_not_covered():
    dynamics, players = moving.regulator().dynamics, {"one": {"u": UNIT}}
    with pytest.raises(InputError, match="do not cover chance"):
        Game(lambda x, u, shock: {"one": x}, players, chance={"shock": eq.Chance([0, 1])}, dynamics=dynamics)
    with pytest.raises(InputError, match='both named "x"'):
        Game(lambda x: {"one": x}, {"one": {"x": UNIT}}, dynamics=dynamics)
    with pytest.raises(InputError, match="takes no decision"):
        Game(lambda x, u: {"one": x}, players, constraints={"c": eq.Constraint(lambda x: x, low=0)}, dynamics=dynamics)


@pytest.mark.parametrize(
    ("ask", "words"),
    [
        (lambda game: eq.solve(game, find="mixed"), "mixing"),
        (lambda game: eq.solve(game, method="open-loop"), "Open-loop play is not covered"),
        (lambda game: eq.solve(game, method="grid"), "method is not for games over time"),
        (lambda game: eq.solve(game, prove=True), "prove is not for games over time"),
        (lambda game: eq.solve(game, start={"u": 0}), "start is not for games over time"),
        (lambda game: eq.check(game, {"u": 0}), "a strategy is a policy"),
        (eq.evolve, "dynamics"),
    ],
)
def test_questions_that_are_not_covered(ask, words):
    with pytest.raises(InputError, match=words):
        ask(moving.regulator())


@pytest.fixture(scope="module")
def three_periods():
    return eq.solve(moving.regulator(periods=3)).unique()


@pytest.mark.parametrize(
    ("ask", "words"),
    [
        (lambda found: found.policy(), "needs a value for x"),
        (lambda found: found.policy(y=1), "no state"),
        (lambda found: found.policy(x=4), "outside its range"),
        (lambda found: found.value(x=np.nan), "outside its range"),
        (lambda found: found.value(x="much"), "takes a number"),
        (lambda found: found.policy(x=1, period=3), "from 0 to 2"),
        (lambda found: found.path(4), "from 0 to 3"),
        (lambda found: found.path(1.5), "whole number"),
    ],
)
def test_wrong_questions_to_an_answer(three_periods, ask, words):
    with pytest.raises(InputError, match=words):
        ask(three_periods)


def test_a_game_without_dynamics_has_no_policy():
    found = eq.solve(Game(lambda u: {"one": -(u**2)}, {"one": {"u": UNIT}})).unique()
    assert found.steady_state is None and "steady_state" not in found.to_dict()
    with pytest.raises(InputError, match="dynamics"):
        found.policy(x=1)
