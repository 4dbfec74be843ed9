"""`derive` for games over time, against formulas that were worked out on paper."""

import moving
import pytest
import sympy

import equilibria as eq

pytestmark = pytest.mark.usefixtures("few_far_sets")


def is_same(formula, text):
    names = {symbol.name: symbol for symbol in formula.free_symbols}
    return sympy.simplify(formula - sympy.sympify(text, names)) == 0


def at(formula, **values):
    return float(formula.subs({symbol: values[symbol.name] for symbol in formula.free_symbols}))


def test_linear_values_with_a_leader_and_a_planner():
    found = eq.derive(moving.subsidy, ["buyer", "decay"], compare=True)
    assert is_same(found.policies["paid"], "(buyer - 1) / (buyer + 1)")
    assert is_same(found.figures["steady_quality"], "(buyer + 1) / (2 * decay * (decay + 1/5))")
    assert is_same(found.figures["optimum_effort"], "(buyer + 2) / (2 * (decay + 1/5))")
    assert at(found.value_functions["buyer"], buyer=5, decay=0.3, quality=10) == pytest.approx(280)
    assert found.to_dict()["policies"].keys() == {"paid", "effort"}


def test_of_two_roots_it_takes_the_stable_one():
    policy = eq.derive(moving.pollution, ["harm"]).policies["e1"]
    for harm in 0.2, 0.5:
        slope = (-0.25 + (0.25**2 + 12 * harm) ** 0.5) / 6
        assert at(policy, harm=harm, stock=1) - at(policy, harm=harm, stock=0) == pytest.approx(-slope)


def test_a_finite_horizon_is_solved_backward():
    found = eq.derive(moving.regulator, ["weight", "discount"], fixed={"periods": 2})
    assert is_same(found.policies["u"], "-discount * x / (weight + discount)")
    assert is_same(found.figures["payoff_pilot"], "1 + discount * weight / (weight + discount)")


def test_an_initial_state_at_the_end_of_its_range():
    def goodwill(start: float = 0):
        wide = eq.Interval(0, 100)
        return moving.alone(lambda x, u: x - u**2 / 2, lambda x, u: u - x / 4, wide, wide, start, rate=0.25)

    found = eq.derive(goodwill)
    assert is_same(found.figures["payoff_one"], "2 * start + 8") and "start >= 0" in map(str, found.conditions)


def test_values_that_are_not_quadratic_are_refused():
    with pytest.raises(eq.InputError, match="linear or quadratic in the states"):
        eq.derive(moving.fishery, ["discount"])
