"""What users do with every regime of a model: claims, signs, thresholds, maps and the command."""

import json
import pickle
import sys
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import sympy
from classics import Fraction, Positive, closed_loop, cournot, deterrence, holds, market, platform, same, spread

import equilibria as eq
import equilibria_games as games

ENTRY = {"direct": {"direct": True}, "alone": {"direct": False}}
GAINS = "direct.payoff_retailer > alone.payoff_retailer"
MARKET = f"{sys.modules['classics'].__file__}:market"


@pytest.fixture(scope="module")
def both():
    return eq.characterize(market, cases=ENTRY)


def test_the_three_regimes_of_encroachment(both):
    found, sets = both.cases["direct"], spread(c=(0.01, 0.99), k=(0.01, 0.99))
    c, k = sets.values()
    sells, threatens = c * (8 - 3 * k**2) <= (4 - 3 * k) * (k + 2), c * (4 + 2 * k) <= 4 + k
    order = np.where(sells, 2 * (1 - k + c * k) / (8 - 5 * k**2), np.where(threatens, (1 - c) / k, 1 / 4))
    assert found.complete and not found.gaps and found.at(**sets)["q"] == pytest.approx(order)
    assert (found.at(**sets)["regime"] == "interior").tolist() == sells.tolist()
    assert [regime.name for regime in found.regimes] == ["interior", "s = 0, q = (1 - c)/k", "s = 0, q = 1/4"]
    assert all(holds(regime) and regime.checked == "proven" for regime in found.regimes)
    assert both["direct.q"].subs({found.symbols["c"]: 0.875, found.symbols["k"]: 0.5}) == 0.25
    assert both.at(c=0.95)["alone.w"] == both.at(c=0.95)["direct.w"] == 0.5
    assert isinstance(both, eq.Characterization) and isinstance(found.regimes[0], eq.Formulas)


def test_derive_gives_one_of_them_with_its_true_border():
    found = eq.derive(market, fixed={"c": 0.95, "k": 0.5})
    assert found.checked == "proven" and holds(found, c=0.901) and not holds(found, c=0.899)
    assert found.result.status == "ok" and "direct=true" in str(found)


def test_derive_gives_way_to_local_conditions_when_the_effort_is_spent(monkeypatch, few_far_sets):
    monkeypatch.setattr("equilibria.formulas.derivation._EXACT_WORK", 10_000)
    found = eq.derive(cournot)
    assert found.checked == "local" and "in good time" in found.notes[0]


def test_derive_does_not_wait_for_a_slow_search(monkeypatch):
    monkeypatch.setattr("equilibria.formulas.derivation._SEARCH_SECONDS", 0)
    found = eq.derive(market)
    assert found.checked == "proven" and found.result is None and "left out" in found.notes[-1]


def test_claims_hold_over_all_regimes_or_not_at_all(both):
    proven = both.test("direct.payoff_maker >= alone.payoff_maker")
    assert isinstance(proven, eq.Claim) and proven and proven.conditions == both.assumptions
    assert both.test(both["direct.payoff_maker"] >= both["alone.payoff_maker"])
    example = both.test("direct.w <= alone.w").example
    assert both.at(**example)["direct.w"] > 0.5
    assert both.test("direct.s == 0", given="c*(8 - 3*k^2) >= (4 - 3*k)*(k + 2)")
    assert both.test(sympy.Eq(both["direct.s"], 0)).status == "refuted"


def test_a_claim_about_what_some_regime_leaves_open_is_unknown():
    found = eq.characterize(closed_loop, ["used_cost"])
    assert found.test("wr > 0").status == "unknown" and found.test("wr > 0", given="0.15 < used_cost < 0.2")
    assert set(found.signs().loc["wr"]) == {"?"}
    with pytest.raises(eq.InputError, match="wr has no formula"):
        found.when("wr > 0")


def test_a_sign_covers_the_jumps():
    signs = eq.characterize(deterrence).signs()
    assert signs["fee"].to_dict() == {"lead": "±", "follow": "-", "payoff_leader": "+", "payoff_follower": "-"}


def test_thresholds_are_the_edges_of_the_claim_and_not_of_the_regimes(both):
    like = eq.characterize(market, cases=ENTRY, fixed={"k": 0.999999}, parameters=["c"])
    assert [float(edge) for edge in like.when(GAINS, "c").thresholds] == pytest.approx([0.53033, 0.646447], abs=1e-5)
    answer, sets = both.when(GAINS, solve_for="c"), spread(300, c=(0.4, 0.99), k=(0.01, 0.99))
    figures, truth = both.at(**sets), sympy.lambdify(list(both.symbols.values()), answer.condition)
    assert truth(*sets.values()).tolist() == (figures["direct.payoff_retailer"] > 1 / 16 + 1e-14).tolist()
    assert isinstance(answer, eq.When) and len(answer.thresholds) == 2
    assert both.when("direct.w > 0", "c").condition == sympy.true and not both.when("direct.w < 0").condition


def test_a_threshold_of_higher_degree_and_one_within_a_single_regime():
    def cubed(a: Positive = 1, b: Positive = 1):
        return eq.Game(lambda x: -((x - a**3 - a) ** 2), {"firm": {"x": eq.Interval(0, np.inf)}})

    [root] = eq.characterize(cubed).when("x > 1", "a").thresholds
    assert float(root) == pytest.approx(0.6823278038)
    assert "no closed form" in eq.characterize(cubed).when("x > b", "a").notes[0]
    same({"edge": eq.derive(cournot).when("q1 > 2*q2", "c2").thresholds[0]}, edge="(a + 4*c1)/5")


def coordination(a: Positive = 1, b: Positive = 1):
    players = {"p": {"x": eq.Interval(0, 1)}, "q": {"y": eq.Interval(0, 1)}}
    return eq.Game(lambda x, y: {"p": a * x * (2 * y - 1), "q": b * y * (2 * x - 1)}, players)


@pytest.mark.parametrize("given", [(), "a == b"])
def test_a_claim_covers_every_equilibrium_however_it_is_written(given):
    found = eq.characterize(coordination, given=given)
    assert len(found.regimes) == 3
    for value in 0, sympy.S.Half, 1:
        assert found.test(sympy.Eq(found["x"], value)).status == found.test(f"x == {value}").status == "refuted"
    assert found.test(sympy.Symbol("x") >= 0).conditions == found.assumptions


def test_what_is_given_of_a_figure_stands_among_the_conditions():
    found = eq.characterize(deterrence)
    assert "follow > 0" in found.test("lead == 1/2", given=iter(["follow > 0"])).conditions
    assert found.test("follow == 0 or lead/follow == 2") and "jump" in found.test("diff(lead, fee) <= 0").notes[0]


def test_a_bound_is_solved_for_only_where_its_coefficient_has_one_sign():
    def product(b: float = 0, c: Positive = 1, d: Positive = 1):
        return eq.Game(lambda x: -((x - b * c) ** 2), {"firm": {"x": eq.Interval(-np.inf, np.inf)}})

    found = eq.characterize(product)
    condition = found.when("x > 1 and x > d", "c").condition
    assert [bool(condition.subs(zip(found.symbols.values(), (b, 1, 1), strict=True))) for b in (-1, 2)] == [False, True]


def test_a_sign_does_not_hold_across_a_pole():
    def pole(a: Positive = 2):
        return eq.Game(lambda x: -((x - 1 / (a - 1)) ** 2), {"firm": {"x": eq.Interval(-np.inf, np.inf)}})

    assert eq.derive(pole).signs().loc["x", "a"] == eq.characterize(pole, given="a != 1").signs().loc["x", "a"] == "±"


def test_a_parameter_that_one_case_fixes_still_means_the_symbol():
    found = eq.characterize(market, cases={"free": {"c": 0.01}, "dear": {}})
    assert found.test("free.s > c").status == "refuted" and found.test("free.s > free.c")


def test_true_is_one():
    def ultimatum(least: Fraction = 0.2):
        def profits(offer, accept):
            return {"giver": accept * (1 - offer), "taker": accept * (offer - least)}

        players = {"giver": {"offer": eq.Interval(0, 1)}, "taker": {"accept": eq.Choices(False, True)}}
        return eq.Game(profits, players, leader="giver")

    found = eq.characterize(ultimatum)
    assert found.at()["accept"] is True and found.test("accept == 1 and accept == True and accept + offer > 1")


def test_a_choice_is_a_figure():
    found = eq.characterize(platform)
    assert found.at(fee=[0.49, 0.51])["mode"].tolist() == ["agency", "resale"]
    assert found.when("mode == 'agency'", "fee").thresholds == [sympy.Rational(1, 2)]
    assert found.test("mode == 'resale' or payoff_maker >= 1/8") and "mode" not in found.signs().index
    assert eq.derive(platform, fixed={"fee": 0.7}).at()["mode"] == "resale"
    with pytest.raises(eq.InputError, match="Did you mean agency"):
        found.test("mode == 'agenci'")


def test_the_optimum_the_details_and_cases_of_leadership():
    found = eq.characterize(games.contract, ["price", "cost"], given="cost < price", compare=True)
    same(found.regimes[0], gap="1/4", optimum_order="100*(price - cost)/price")
    assert found.at()["fill_rate"] == pytest.approx(eq.solve(games.contract()).unique().details["fill_rate"])
    led = eq.characterize(cournot, ["c1"], cases={"first": {"leader": "firm1"}, "level": {}})
    assert led.test("first.payoff_firm1 >= level.payoff_firm1")


def test_a_map_from_the_formulas(both):
    found = both.regions({"c": (0, 1), "k": (0, 1)}, best="payoff_retailer", steps=16)
    assert [found.at(c=c, k=0.99) for c in (0.5, 0.58, 0.7, 0.95)] == [
        "alone",
        "direct",
        "alone",
        "tie of direct and alone",
    ]
    assert found.shares["tie of direct and alone"] == pytest.approx(0.5 - np.log(1.5), abs=2e-3)
    line = both.cases["direct"].regions({"c": (0, 1.5)}, fixed={"k": 0.5})
    assert line.thresholds == pytest.approx([25 / 29, 0.9, 1]) and line.at(c=1.2) == "invalid"
    assert eq.plot_regions(line).get_xlabel() == "c"


@pytest.mark.parametrize(
    ("work", "message"),
    [
        (lambda: eq.characterize(market, given="c > 2"), "No values meet"),
        (lambda: eq.characterize(market, given="w > 0"), 'names "w"'),
        (lambda: eq.characterize(market, cases={"one": {"drect": True}}), 'case "one".*Did you mean direct'),
        (lambda: eq.characterize(market, cases=["direct"]), "cases must map"),
        (lambda: eq.characterize(market()), "function that makes the game"),
        (lambda: eq.characterize(games.newsvendor), "not polynomial or rational. derive"),
        (lambda: eq.characterize(games.price_duopoly), "Grid of .* over 12 values"),
        (lambda: eq.characterize(platform).when("ask > 0", "fees"), "Did you mean fee"),
        (lambda: eq.characterize(platform).when("log(ask) > fee"), "regions finds"),
        (lambda: eq.characterize(platform).at(cost=1), "not a symbol"),
        (lambda: eq.characterize(platform).regions({"cost": (0, 1)}), "not a symbol"),
        (lambda: eq.characterize(platform)["asks"], "Did you mean ask"),
    ],
)
def test_mistakes_are_named(work, message):
    with pytest.raises(eq.InputError, match=message):
        work()


def test_a_dependence_that_leaves_no_trace_is_caught_by_the_payoff_function():
    def model(a: Fraction = 0.5):
        plain = float(f"{a:.17g}")
        return eq.Game(lambda x: (plain - x) * x, {"firm": {"x": eq.Interval(0, 1)}})

    with pytest.raises(eq.InputError, match="payoff function contradicts"):
        eq.characterize(model)


def test_a_time_limit_keeps_the_cases_that_were_done(clock):
    seconds = [0]

    def model(c: Fraction = 0.4, slow: bool = False):
        seconds[0] = 99 * slow
        return market(c)

    clock(lambda: seconds[0])
    found = eq.characterize(model, cases={"quick": {}, "slow": {"slow": True}})
    assert (found.status, found.complete, list(found.cases)) == ("timeout", False, ["quick"])
    assert "time limit" in str(found) and found.cases["quick"].complete
    with pytest.raises(eq.InputError, match="stopped"):
        found.at(c=0.5)


def test_threads_give_the_same_answer_and_leave_warnings_on(both):
    before = list(warnings.filters)
    with ThreadPoolExecutor(3) as pool:
        texts = list(pool.map(lambda _: str(eq.characterize(market, cases=ENTRY)), range(3)))
    assert texts == [str(both)] * 3 and warnings.filters == before


def test_an_answer_can_be_pickled(both):
    assert pickle.loads(pickle.dumps(both)).test("direct.w > 0")


def test_the_command(cli):
    words = "characterize", MARKET, "c=0:1", "k=0.5", "--case", "direct: direct=true", "--case", "alone: direct=false"
    answer = cli(*words, "--when", GAINS, "--solve-for", "c", "--best", "payoff_retailer", "--signs", "--json").json
    exact = [float(sympy.sympify(text)) for text in answer["when"]["thresholds"]]
    assert answer["complete"] and answer["regions"]["thresholds"] == pytest.approx([*exact, 0.9], abs=1e-6)
    assert answer["cases"]["alone"]["regimes"][0]["figures"]["w"] == "1/2" and answer["signs"]["direct.s"] == {"c": "-"}
    assert json.dumps(answer) and cli(*words, "--latex").out.count(r"\mathrm{if}") == 3
    assert "Case direct=false" in cli("characterize", MARKET, "direct=true,false", "--of", "c").out


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--case", "alone"], "is not a case"),
        (["--case", "a: direct=true", "--case", "a: direct=false"], "Two cases"),
        (["--solve-for", "c"], "needs --when"),
        (["--plot", "map.png"], "a range low:high"),
        (["c=1:0"], "from a lower value"),
        (["c=0:1", "--best", "payoff_maker"], "two or more"),
    ],
)
def test_mistakes_on_the_command_line(cli, words, message):
    run = cli("characterize", MARKET, *words)
    assert run.code == 2 and message in run.err
