"""Chance, private information, hidden decisions and equations, against closed forms."""

import json
import sys

import numpy as np
import pytest
import sympy
from classics import same
from informed import SOME, UNIT, coase, forecast, secret_contracts

import equilibria as eq
from equilibria.results.names import elements

FORECAST = f"{sys.modules['informed'].__file__}:forecast"


def decided(game, **options):
    return elements(eq.solve(game, **options).unique().actions)


def near(values):
    return pytest.approx(values, rel=1e-6, abs=1e-7)


def test_a_forecast_kept_or_shared():
    kept, shared = eq.solve(forecast()).unique(), eq.solve(forecast(shared=True)).unique()
    assert kept.actions == {"w": near(3.75), "q": near({"high": 4.125, "low": 1.125})}
    assert kept.details == near({"price": 7.5 - 1.875}) and list(kept.payoffs) == ["maker", "retailer"]
    assert shared.actions == {"w": near({"high": 6, "low": 3}), "q": near({"high": 3, "low": 1.5})}
    assert shared.payoffs["maker"] == near((0.25 * 144 + 0.75 * 36) / 8)


@pytest.mark.parametrize("odds", [0, 1e-14])
def test_a_type_plays_well_however_rare(odds):
    assert decided(forecast(odds=odds)) == near({"w": 3, "q[high]": 4.5, "q[low]": 1.5})


def test_check_gives_the_gain_of_the_type_that_errs():
    found = eq.check(forecast(odds=1e-9), {"w": 3, "q": {"high": 3.5, "low": 1.5}})
    assert not found.is_equilibrium and found.gains["retailer"] == near(1)
    assert found.best_responses["retailer"] == {"q": near({"high": 4.5, "low": 1.5})}
    with pytest.raises(eq.InputError, match=r"No value was given for q\[low\]"):
        eq.check(forecast(), {"w": 3, "q": {"high": 3.5}})


def test_a_noisy_signal_is_weighed_by_bayes_rule():
    chance = {
        "a": eq.Chance({"high": 10, "low": 0}, [0.2, 0.8]),
        "news": eq.Chance({"good": 1, "bad": 0}, lambda a: [0.9, 0.1] if a else [0.3, 0.7]),
    }
    game = eq.Game(
        lambda a, news, x: {"firm": -((x - a) ** 2)}, {"firm": {"x": SOME}}, chance=chance, seen_by={"a": []}
    )
    assert decided(game) == near({"x[good]": 10 * 0.18 / 0.42, "x[bad]": 10 * 0.02 / 0.58})
    assert eq.optimum(game).actions["x"] == {"high": near({"good": 10, "bad": 10}), "low": near({"good": 0, "bad": 0})}


def test_rivals_with_private_costs_and_a_cost_objective():
    def costs(c1, c2, q1, q2):
        return {"one": (c1 - 20 + q1 + q2) * q1, "two": (c2 - 20 + q1 + q2) * q2}

    cost = eq.Chance([2, 8])
    players, seen_by = {"one": {"q1": SOME}, "two": {"q2": SOME}}, {"c1": ["one"], "c2": ["two"]}
    found = decided(eq.Game(costs, players, chance={"c1": cost, "c2": cost}, seen_by=seen_by, objective="cost"))
    assert found == near({"q1[0]": 6.5, "q1[1]": 3.5, "q2[0]": 6.5, "q2[1]": 3.5})


def test_a_group_that_is_informed():
    def profits(a, q, x):
        price = a - q.sum(axis=-1) - x
        return {"firm": price[..., None] * q, "rival": price * x}

    players = {"firm": eq.Group(2, {"q": SOME}), "rival": {"x": SOME}}
    game = eq.Game(profits, players, chance={"a": eq.Chance({"hi": 14, "lo": 8})}, seen_by={"a": "firm"})
    found = eq.solve(game).unique()
    assert found.actions == {"q": {"hi": near([3.75] * 2), "lo": near([1.75] * 2)}, "x": near(2.75)}
    assert eq.check(game, found.actions).is_equilibrium and list(found.payoffs) == ["firm[0]", "firm[1]", "rival"]


@pytest.mark.parametrize("count", [2, 6])
def test_capacity_before_demand_is_known(count):
    levels = np.linspace(4, 12, count)
    game = eq.Game(
        lambda cap, a, q: {"firm": (a - q) * q - 2 * cap},
        {"firm": {"cap": SOME, "q": SOME}},
        stages=[["cap"], ["a"], ["q"]],
        chance={"a": eq.Chance(levels)},
        constraints={"room": eq.Constraint(lambda cap, q: q - cap, high=0)},
    )
    found = eq.solve(game).unique()
    worth = np.maximum(levels - 2 * found.actions["cap"], 0)
    assert worth.mean() == near(2) and list(found.actions["q"].values()) == near((levels - worth) / 2)


def test_a_public_first_move_keeps_its_shadow_prices_and_every_equilibrium():
    limit = {"room": eq.Constraint(lambda q: q, high=3)}
    game = eq.Game(
        lambda a, q: {"f": (a - q) * q}, {"f": {"q": SOME}}, chance={"a": eq.Chance([4, 10])}, constraints=limit
    )
    assert eq.solve(game).unique().shadow_prices == near({"room[0]": 0, "room[1]": 4})
    players = {"one": {"x": eq.Choices(0, 1)}, "two": {"y": eq.Choices(0, 1)}}
    meet = eq.Game(lambda a, x, y: dict.fromkeys(players, a * (x == y)), players, chance={"a": eq.Chance([1, 2])})
    assert len((found := eq.solve(meet)).equilibria) == 4 and found.complete


def test_effort_moves_the_odds_and_wrong_odds_are_refused():
    def game(most):
        return eq.Game(
            lambda bonus, effort, sale: {"owner": (1 - bonus) * sale, "agent": bonus * sale - effort**2},
            {"owner": {"bonus": UNIT}, "agent": {"effort": eq.Interval(0, most)}},
            stages=[["bonus"], ["effort"], ["sale"]],
            chance={"sale": eq.Chance([1, 0], lambda effort: [effort, 1 - effort])},
        )

    assert decided(game(1)) == near({"bonus": 0.5, "effort": 0.25})
    with pytest.raises(eq.PayoffError, match="the probabilities of sale include -"):
        eq.solve(game(2))


def test_a_payoff_that_changes_its_arguments_does_not_spoil_the_next_outcome():
    def profits(a, q):
        q -= a
        return {"f": -(q**2)}

    assert decided(eq.Game(profits, {"f": {"q": SOME}}, chance={"a": eq.Chance([2, 6])}, seen_by={"a": []})) == near(
        {"q": 4}
    )


def test_secret_contracts():
    assert decided(secret_contracts()) == near({"w1": 12, "w2": 12, "q1": 6, "q2": 6})
    assert not eq.check(secret_contracts(), {"w1": 10, "w2": 10, "q1": 20 / 3, "q2": 20 / 3}).is_equilibrium
    same(eq.derive(secret_contracts), w1="2*a/5", q2="a/5")


def test_an_unseen_first_move_commits_to_nothing():
    """Bagwell, "Commitment and Observability in Games"."""
    game = eq.Game(
        lambda x, y: {"first": (30 - x - y) * x, "second": (30 - x - y) * y},
        {"first": {"x": SOME}, "second": {"y": SOME}},
        stages=[["x"], ["y"]],
        seen_by={"x": []},
    )
    assert decided(game) == near({"x": 10, "y": 10})


def test_buyers_who_look_ahead():
    found = eq.compare(coase())
    assert found.unique().actions == near({"p1": 0.45, "v": 0.6, "p2": 0.3}) and found.optimum.total == near(0.25)
    assert eq.characterize(coase).complete
    assert "the equation buyers does not hold" in eq.check(coase(), {"p1": 0.45, "v": 0.7, "p2": 0.35}).notes[0]


@pytest.mark.parametrize("unit", [1e-5, 1, 1e6])
def test_an_equation_in_any_units(unit):
    clears = eq.Equation({"p": SOME}, lambda p, q: unit * (9 - p - q))
    game = eq.Game(
        lambda q, p: {"f": p * q - q * q / 2}, {"f": {"q": SOME}}, stages=[["q"], ["p"]], equations={"e": clears}
    )
    assert decided(game) == near({"q": 3, "p": 6})


def test_variables_rest_on_the_bound_that_the_function_points_to():
    pair = eq.Equation({"u": UNIT, "v": UNIT}, lambda u, v: {"u": 1 + u, "v": -2 - v})
    game = eq.Game(lambda x, u, v: {"f": -((x - 0.5) ** 2)}, {"f": {"x": UNIT}}, equations={"e": pair})
    assert decided(game) == near({"x": 0.5, "u": 1, "v": 0})


def test_an_equation_without_a_solution_gives_no_equilibrium():
    def model(edge: float = 0.4):
        jumps = eq.Equation({"v": UNIT}, lambda v: np.where(v < edge, 0.1, -0.1))
        return eq.Game(lambda x, v: {"f": -((x - 0.5) ** 2)}, {"f": {"x": UNIT}}, equations={"e": jumps})

    assert (found := eq.solve(model())).status == "not_found" and "the equation e does not hold" in str(found)
    assert not eq.characterize(model).complete


def test_formulas_hold_only_where_the_probabilities_are_such():
    def model(odds: float = 0.5):
        chance = {"a": eq.Chance([2, 1], [odds, 1 - odds])}
        return eq.Game(lambda a, q: {"f": (a - q) * q}, {"f": {"q": SOME}}, chance=chance, seen_by={"a": []})

    found, odds = eq.characterize(model), sympy.Symbol("odds", real=True)
    assert found.complete and found.at(odds=0.6)["q"] == near(0.8)
    assert not sympy.And(*found.assumptions).subs(odds, 2)


def test_the_other_questions(tmp_path):
    assert eq.sweep(forecast, {"high": [8, 12]}, compare=True, workers=1)["optimum_q[high]"].tolist() == near([4, 6])
    slopes = eq.sensitivity(forecast, "high").set_index("figure")["derivative"]
    assert slopes["q[low]"] == pytest.approx(-1 / 16, rel=1e-3)
    assert eq.tune(forecast, {"odds": (0.05, 0.4)}, match={"w": 3.6}).parameters["odds"] == pytest.approx(0.2, rel=1e-4)
    assert eq.report(forecast, ["high"], ranges={"high": (7, 20)}, claims=["q[high] > q[low]"]).left_out == {}
    for uncovered in lambda: eq.plot(forecast()), lambda: eq.derive(forecast, compare=True):
        with pytest.raises(eq.InputError, match="chance, hidden decisions or equations"):
            uncovered()


def test_the_commands(cli):
    assert "q[high]" in cli("solve", FORECAST).out and cli("solve", FORECAST, "--json").json["stages"][0] == ["a"]
    assert cli("check", FORECAST, "--at", "w=3.75", "--at", "q[high]=4.125", "--at", "q[low]=1.125", "--json").json[
        "is_equilibrium"
    ]
    assert "maker w nothing a retailer q a and w -" in " ".join(cli("describe", FORECAST).out.split())
    assert json.dumps(cli("describe", FORECAST, "--json").json["seen_by"]) == '{"a": ["retailer"]}'


TWO = {"one": {"x": UNIT}, "two": {"y": UNIT}}
COIN = {"a": eq.Chance([0, 1])}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (lambda: {"chance": {"a": eq.Chance([1, 2], [0.5, 0.6])}}, "sum to 1.1"),
        (lambda: {"chance": {"a": eq.Chance([1, 2], [1.5, -0.5])}}, "at least 0, not -0.5"),
        (lambda: {"chance": {"a": eq.Chance([1, 2], [1])}}, "a list of 2 probabilities"),
        (lambda: {"chance": {"a": eq.Chance([])}}, "at least one outcome"),
        (lambda: {"chance": {"a": [1, 2]}}, "must map names to Chances"),
        (lambda: {"chance": {"x": eq.Chance([1, 2])}}, 'both named "x"'),
        (lambda: {"chance": {"a": eq.Chance([1, 2], lambda x: [x, 1 - x])}}, "depend on x, which does not come before"),
        (lambda: {"chance": {"a": eq.Chance(range(40)), "b": eq.Chance(range(40))}}, "1,600 outcomes"),
        (lambda: {"chance": COIN, "seen_by": {"a": ["onne"]}}, "Did you mean one"),
        (lambda: {"chance": COIN, "seen_by": {"b": []}}, 'seen_by names "b"'),
        (lambda: {"chance": COIN, "stages": [["a", "x"], ["y"]]}, "a stage of its own"),
        (lambda: {"chance": COIN, "refinement": "divine"}, 'refinement cannot be "divine"'),
        (lambda: {"equations": {"e": eq.Equation({"x": UNIT}, lambda x: x)}}, "sets x, which one decides"),
        (lambda: {"equations": {"e": eq.Equation({"v": UNIT}, lambda z: z)}}, 'takes "z"'),
        (lambda: {"equations": {"e": eq.Equation({"v": eq.Choices(0, 1)}, lambda v: v)}}, "on an Interval"),
        (lambda: {"chance": COIN, "bargains": {"b": eq.Bargain({"z": UNIT}, list(TWO))}}, "Bargains are not covered"),
    ],
)
def test_mistakes_are_named(options, message):
    with pytest.raises(eq.InputError, match=message):
        eq.Game(lambda **moves: dict.fromkeys(TWO, 0), TWO, **options())


@pytest.mark.parametrize(
    ("stages", "seen_by", "message"),
    [
        ([["x"], ["y"], ["z"]], {"x": ["three"]}, "two chooses y without seeing x, and three later chooses z"),
        ([["x"], ["y", "z"]], {"x": ["two"]}, None),
        ([["x", "u"], ["y", "z"]], {"x": ["two"]}, "three cannot see y, but knows that it responds to u"),
    ],
)
def test_hidden_decisions_that_are_not_covered(stages, seen_by, message):
    players = {"one": {"x": UNIT} | ({"u": UNIT} if "u" in stages[0] else {}), "two": {"y": UNIT}, "three": {"z": UNIT}}

    def build():
        return eq.Game(
            lambda x, y, z, u=0: {"one": -((x - 0.3) ** 2), "two": -((y - x) ** 2), "three": -((z - y) ** 2)},
            players,
            stages=stages,
            seen_by=seen_by,
        )

    if message is None:
        assert decided(build()) == near({"x": 0.3, "y": 0.3, "z": 0.3})
        return
    with pytest.raises(eq.InputError, match=message):
        build()


def test_an_equation_can_be_proven_and_is_named_where_it_has_no_value():
    def market(function):
        equations = {"market": eq.Equation({"p": SOME}, function)}
        return eq.Game(lambda q, p: {"firm": p * q - q**2 / 2}, {"firm": {"q": SOME}}, equations=equations)

    assert eq.solve(market(lambda p, q: 10 - p - q), prove=True).complete
    with pytest.raises(eq.PayoffError, match="no value for the equation market"):
        eq.solve(market(lambda p: np.log(p - 3)))
