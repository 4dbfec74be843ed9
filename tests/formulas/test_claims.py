import numpy as np
import pytest
import sympy
from classics import Fraction, Positive, cournot, encroachment, entry, holds, market

import equilibria as eq
from equilibria.formulas.prover import Prover
from equilibria.game.deadline import Deadline
from equilibria.tracing.symbols.functions import Phi, Phi_inverse, phi
from equilibria.tracing.symbols.terms import Inequality


@pytest.fixture(scope="module")
def duopoly():
    return eq.derive(cournot)


def test_a_table_of_signs(duopoly):
    assert duopoly.signs().loc["q1"].tolist() == ["+", "-", "-", "+"]
    signs = eq.derive(encroachment).signs()
    assert [signs.loc["q", "a"], signs.loc["payoff_retailer", "c"], signs.loc["payoff_maker", "c"]] == ["0", "+", "±"]


def test_a_sign_that_turns_only_where_no_sample_goes():
    def model(a: Positive = 1):
        return eq.Game(lambda x: -((x - a * (2e6 - a)) ** 2), {"firm": {"x": eq.Interval(0, np.inf)}})

    assert eq.derive(model).signs().loc["x", "a"] == "±"


def test_claims_are_proven_or_refuted_with_an_example(duopoly):
    c1, c2 = duopoly.symbols["c1"], duopoly.symbols["c2"]
    proven = duopoly.test(duopoly["q1"] >= duopoly["q2"], given=[c1 <= c2])
    assert proven and proven.status == "proven" and "under these conditions" in repr(proven)
    assert duopoly.test("payoff_firm1 = b * q1^2") and duopoly.test(sympy.Implies(c1 < c2, duopoly["q1"] > 0))
    refuted = duopoly.test("q1 >= q2")
    actions = eq.solve(cournot(**refuted.example)).unique().actions
    assert (
        not refuted
        and refuted.status == "refuted"
        and actions["q1"] < actions["q2"]
        and holds(duopoly, **refuted.example)
    )


def test_a_claim_that_fails_only_on_a_sliver_or_a_border(duopoly):
    assert duopoly.test("(c1 - 1234.5)^2 > 1e-6").example["c1"] == pytest.approx(1234.5, abs=1e-3)
    assert duopoly.test("q1 > 0").status == "refuted" and duopoly.test("q1 >= 0").status == "proven"


def test_an_example_that_the_solver_does_not_confirm_refutes_nothing(few_far_sets, locally):
    found = eq.derive(entry, ["fee"], fixed={"c": 0, "fee": 25})
    answer = found.test("payoff_follower > 0")
    assert answer.status == "unknown" and "does not confirm" in answer.notes[0]


def test_a_parameter_that_is_no_symbol_here_keeps_its_value(duopoly):
    found = eq.derive(cournot, ["c1"])
    answer = found.test(sympy.Eq(found["q1"], duopoly["q1"]))
    assert answer and "c2 = 20" in str(answer)


@pytest.mark.parametrize(
    ("claim", "given", "message"),
    [
        ("q1 >", [], "cannot be read"),
        ("q1.args > 0", [], "no figure or parameter"),
        ("open > 0", [], "no figure or parameter"),
        ("q1", [], "is an inequality"),
        (False, [], "sympy.Eq"),
        (True, [], "sympy.Ne"),
        ("q1 > 0", [True], "sympy.Ne"),
        ("q1 > 1 & b < 2", [], "cannot be read"),
        ("diff(payoff_firm1, q1) > 0", [], "a figure and a parameter"),
        ("q1 < 0", ["b < 0"], "No values meet"),
    ],
)
def test_mistakes_in_a_claim(duopoly, claim, given, message):
    with pytest.raises(eq.InputError, match=message):
        duopoly.test(claim, given)


@pytest.mark.parametrize(
    ("claim", "status"),
    [
        ("q1 != q2", "refuted"),
        ("c1 = c2 or q1 != q2", "proven"),
        ("0 <= q1 <= a/b and not q2 < 0", "proven"),
        ("(q1 >= 0) & (q2 > 0)", "refuted"),
        ("max(q1, q2) - min(q1, q2) == abs(c1 - c2)/b", "proven"),
        ("diff(payoff_firm1, c1, 2) == 8/(9*b)", "proven"),
    ],
)
def test_claims_as_text(duopoly, claim, status):
    assert duopoly.test(claim).status == status


def test_a_proof_lists_what_must_not_be_zero(duopoly):
    assert "c1 != 0" in str(duopoly.test("1/c1 > 0"))
    assert duopoly.test("1/b > 0").conditions == duopoly.conditions


def quartic(a: Positive = 10, k: Positive = 1, rival: bool = True):
    return eq.Game(
        lambda q, r: {"one": (a - q - r) * q - k * q**4 / 4, "two": (a - q - r) * r},
        {"one": {"q": eq.Interval(0, np.inf)}, "two": {"r": eq.Interval(0, np.inf if rival else 0)}},
    )


def test_claims_on_decisions_without_a_closed_form():
    two, one = eq.derive(quartic), eq.derive(quartic, fixed={"rival": False})
    assert two.test("diff(q, a) > 0") and two.test("diff(payoff_two, k) == 0").status == "refuted"
    assert two.test(two["q"] < two.symbols["a"]) and two["q"] == eq.derive(quartic)["q"]
    for claim, given in (two["q"] >= one["q"], []), ("q > 0", one.equations):
        with pytest.raises(eq.InputError, match="q of another derivation"):
            two.test(claim, given)


def test_a_proof_is_compared_with_the_solver_where_the_givens_hold(monkeypatch, locally):
    monkeypatch.setattr("equilibria.formulas.local_derivation._MOST", 0)
    found = eq.derive(entry, ["fee"], fixed={"c": 0, "fee": 1e-4})
    assert not found.exceptions and "are local" in found.test("follow > 0").notes[0]
    assert "does not confirm" in found.test("follow < 0", given=["fee > 600"]).notes[0]
    contradicted = found.test("follow > 0", given=["fee > 700"])
    assert contradicted.status == "unknown" and "do not give the equilibrium" in contradicted.notes[0]


def test_numbers_broadcast_and_warn_outside_the_conditions(duopoly):
    assert duopoly.at(c1=[[10], [13]], b=[1, 2])["q1"].tolist() == [[30, 15], [28, 14]]
    with pytest.warns(eq.EquilibriaWarning, match="c2=70"):
        duopoly.at(c2=70)
    with pytest.raises(eq.InputError, match="not a symbol"):
        duopoly.at(c3=1)


X, Y = sympy.symbols("x y", real=True)


@pytest.mark.parametrize(
    "function", [sympy.exp, sympy.log, sympy.sqrt, sympy.Abs, Phi, phi, Phi_inverse, lambda x: x**Y]
)
def test_no_fact_about_a_function_excludes_its_true_values(function):
    """A false fact would let anything be proven."""
    for x, y in np.random.default_rng(0).uniform(0.01, 0.99, (6, 2)) * (1 if function is Phi_inverse else [4, 1]):
        point = {X: sympy.Rational(x).limit_denominator(999), Y: sympy.Rational(y).limit_denominator(999)}
        pinned = [sympy.Eq(symbol, value) for symbol, value in point.items()]
        for term in function(X), function(Y / 2):
            value = sympy.Rational(float(term.subs(point)))
            pinned += [Inequality(sign * (term - value) + sympy.Rational(1, 10**9)) for sign in (1, -1)]
        assert Prover(Deadline()).search(pinned) != "none"


def prices(a: Positive = 10, theta: Fraction = 0.5, c1: Positive = 1, c2: Positive = 2):
    def profits(p1, p2):
        return {"one": (p1 - c1) * (a - p1 + theta * p2), "two": (p2 - c2) * (a - p2 + theta * p1)}

    return eq.Game(profits, {"one": {"p1": eq.Interval(0, np.inf)}, "two": {"p2": eq.Interval(0, np.inf)}})


@pytest.mark.parametrize(
    ("claim", "status"),
    [  # p1 - p2 is (c1 - c2)/(2 + theta).
        ("diff(sqrt((p1 - p2)^2), c1) <= 0", "refuted"),
        ("diff(abs(p1 - p2), c1) <= 0", "refuted"),
        ("diff(max(p1 - p2, 0), c1) == 0", "refuted"),
        ("diff(abs(p1 - p2)/(p1 + p2), a) <= 0", "proven"),
        ("diff(abs(p1 - p2), theta) <= 0", "proven"),
        ("diff(max(p1, p2), a) >= 0 and diff(min(p1, p2, a), c1) >= 0", "proven"),
    ],
)
def test_a_kink_in_a_claim_has_two_sides(claim, status):
    assert eq.derive(prices).test(claim).status == status


def test_sympys_own_slopes_of_kinks_have_two_sides():
    found = eq.derive(prices)
    gap, (c1, theta) = found["p1"] - found["p2"], (found.symbols[name] for name in ("c1", "theta"))
    assert found.test(sympy.Max(gap, 0).diff(c1) <= 0).status == "refuted"
    assert found.test(sympy.Max(gap, 0).diff(theta) <= 0)


def test_a_divisor_that_cancels_is_still_not_zero():
    found = eq.derive(prices)
    c1, c2 = found.symbols["c1"], found.symbols["c2"]
    for claim in "(p1 - p2)/(c1 - c2) > 0", "(c1 - c2)/(c1 - c2) > 0", (found["p1"] - found["p2"]) / (c1 - c2) > 0:
        assert "c1 - c2 != 0" in str(found.test(claim))


def test_a_proof_and_the_table_state_what_was_held():
    found = eq.derive(market, "c", fixed={"k": 0.5})
    assert "k = 1/2" in str(found.test("w > 0")) and "direct=True" in str(found.test("w > 0"))
    assert "k=0.5, direct=true" in str(found) and r"k = \mathrm{0.5}" in found.latex()


def test_an_exponent_with_many_digits_does_not_reach_z3_as_a_polynomial():
    power = X ** sympy.Rational("1.8734")
    assert Prover(Deadline(10)).search([Inequality(X - 1, True), Inequality(-power)]) == "none"
    assert Prover(Deadline(10)).search([Inequality(X - 1, True), Inequality(power - Y), Inequality(Y - 3)]) != "none"
