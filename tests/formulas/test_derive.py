"""Closed forms from the literature, and from calculus by hand."""

import json
import math
import subprocess
import sys
import threading
import warnings
from math import sqrt

import numpy as np
import pytest
import sympy
from classics import Cost, Positive, Share, cournot, encroachment, entry, holds, market, same, shops
from scipy.special import ndtr, ndtri
from textbook import twins
from typer.testing import CliRunner

import equilibria as eq
import equilibria_games as games
from equilibria import newsvendor as nv
from equilibria.cli.commands import app
from equilibria.formulas import checking, clock, local_derivation
from equilibria.formulas.typesetting.symbols import Symbols
from equilibria.game.deadline import OutOfTime

pytestmark = pytest.mark.usefixtures("few_far_sets")


def test_a_duopoly_with_its_conditions(either_way):
    found = eq.derive(cournot)
    same(found, q1="(a - 2*c1 + c2)/(3*b)", payoff_firm2="(a + c1 - 2*c2)**2/(9*b)")
    assert holds(found, c2=49) and not holds(found, c2=51) and not found.exceptions and found.status == "ok"
    assert found.checked == either_way
    assert len(found.conditions) == 6 and found.symbols["a"] == sympy.Symbol("a", real=True)


def test_a_corner_and_decimals(either_way):
    found = eq.derive(cournot, ["c1", "c2"], fixed={"c2": 70, "b": 0.1})
    same(found, q1="5*(90 - c1)", q2="0")
    assert holds(found, c2=51) and not holds(found, c2=49)


def test_on_the_border_of_two_regimes_one_is_taken_whole(either_way):
    found = eq.derive(cournot, ["c2"], fixed={"c2": 50})
    assert holds(found) and holds(found, c2=49) != holds(found, c2=51)


def test_three_stages_and_their_responses(either_way):
    found = eq.derive(encroachment)
    same(found, w="a/2 - c/6", q="2*c/3", payoff_retailer="2*c**2/9")
    same(found.responses, own="(a - c - q)/2", q="(a + c - 2*w)/2")


def test_a_leader_at_a_followers_corner_must_gain_on_neither_side(either_way):
    found = eq.derive(entry, ["c"], fixed={"c": 40})
    same(found, lead="100 - c", follow="0")
    assert [holds(found, c=c) for c in (33, 34, 49, 51)] == [False, True, True, False]


def test_a_leader_who_just_deters_entry(either_way):
    same(eq.derive(entry, ["fee"], fixed={"c": 0, "fee": 200}), lead="100 - 2*sqrt(fee)", follow="0")


def test_a_far_deviation_is_listed(monkeypatch, locally):
    monkeypatch.setattr(local_derivation, "_MOST", 6)
    found = eq.derive(entry, ["fee"], fixed={"c": 0, "fee": 25})
    same(found, lead="50", payoff_follower="625 - fee")
    assert found.exceptions and all(each["fee"] > 53.6 for each in found.exceptions)
    assert "not enough" in found.notes[-1] and "exceptions" in found.test("lead > 49").notes[0]
    assert r"not\ at\ every" in found.latex()
    for use in found.signs, lambda: found.at(fee=30):
        with pytest.warns(eq.EquilibriaWarning, match="exceptions"):
            use()


def test_a_kink_that_rivals_share_has_a_condition_on_each_side(either_way):
    found = eq.derive(shops)
    assert holds(found, k1=0.25, k2=0.37) and holds(found, k1=0.37, k2=0.25)
    assert not holds(found, k1=0.25, k2=0.38) and not holds(found, k1=0.38, k2=0.25)


def test_local_conditions_are_tried_beside_their_borders(locally):
    found = eq.derive(market, "c", fixed={"c": 0.95, "k": 0.5})  # They reach down to 7/8, and the regime to 9/10.
    assert 7 / 8 < found.exceptions[0]["c"] < 9 / 10 and found.test("w == 1/2").status == "unknown"
    assert found.test("w == 1/2", given="c > 0.9").status == "proven"


def test_local_conditions_are_tried_on_the_other_side_of_zero(locally, monkeypatch):
    def target(k: float = 0.5):  # Below k = -4/3, staying at zero is better.
        return lone(lambda x: np.where(x < 1, -3 * k * (1 - x), 4 - (x - 3) ** 2), 0, 5)

    monkeypatch.setattr(local_derivation, "_MOST", 1)
    assert eq.derive(target).exceptions[0]["k"] < -4 / 3


def test_the_root_of_a_square_has_two_sides(either_way):
    def risky(rho: float = 0.5):
        return lone(lambda x: (10 - x - np.sqrt(4 * rho**2)) * x, 0, 10)

    found = eq.derive(risky)
    assert holds(found, rho=1) and not holds(found, rho=-1)


def test_a_square_root_in_a_response_does_not_hide_a_closed_form():
    def bids(prize: Positive = 1):
        def gains(x, y, z):
            return {name: bid * (prize / (x + y + z) - 1) for name, bid in zip("ABC", (x, y, z), strict=True)}

        players = {name: {bid: eq.Interval(0, prize)} for name, bid in zip("ABC", "xyz", strict=True)}
        return eq.Game(gains, players, stages=[["x"], ["y"], ["z"]])

    same(eq.derive(bids), x="prize*(3 + 2*sqrt(3))/18", z="prize/6")


def test_a_formula_whose_parts_overflow_still_has_its_value():
    found = eq.derive(isoelastic)
    assert found.at(b=[400, 2.5], c=1)["payoff_firm"] == pytest.approx([(399 / 400) ** 400 / 399, 0.6**2.5 / 1.5])


def test_a_payoff_that_is_flat_only_at_its_own_values_is_refused():
    def flat(k: Cost = 0, a: Cost = 0):
        return lone(lambda x: a * x - k * x**2, 0, np.inf)

    with pytest.raises(eq.InputError, match="knife edge"):
        eq.derive(flat)


def test_a_normal_density_that_is_written_out():
    def seller(price: float = 10, cost: float = 2, sd: float = 20):
        def profit(order):
            z = (order - 100) / sd
            return price * (order - sd * (z * ndtr(z) + np.exp(-z * z / 2) / np.sqrt(2 * np.pi))) - cost * order

        return eq.Game(profit, {"seller": {"order": eq.Interval(0, np.inf)}})

    found = eq.derive(seller)
    assert (found.status, found.at(cost=3)["order"]) == ("ok", pytest.approx(100 + 20 * ndtri(0.7)))


def test_costs_from_linspace(either_way):
    def market(c: float = 3):
        firms = {"firm": eq.Group(3, {"q": eq.Interval(0, np.inf)})}
        return eq.Game(lambda q: {"firm": (90 - q.sum(axis=-1, keepdims=True) - np.linspace(c, 3 * c, 3)) * q}, firms)

    same(eq.derive(market), **{"q[0]": "(45 + c)/2", "q[2]": "(45 - 3*c)/2"})


def test_the_optimum_leaves_a_transfer_price_open(either_way):
    found = eq.derive(games.contract, ["price", "cost"], compare=True)
    same(found, wholesale_price="(price + cost)/2", optimum_order="100*(price - cost)/price", gap="1/4")
    with pytest.raises(KeyError, match="open"):
        found["optimum_wholesale_price"]


def test_constraints_have_prices_and_equalities_either_sign(either_way):
    def pipe(a: Positive = 90, room: Positive = 40, exactly: bool = False):
        limit = eq.Constraint(lambda x, y: x + y, low=room if exactly else -np.inf, high=room)
        return twins(lambda x, y: (a - x - y) * x, eq.Interval(0, a), constraints={"pipe": limit})

    for exactly in False, True:
        found = eq.derive(pipe, fixed={"exactly": exactly})
        same(found, x="room/2", shadow_price_pipe="a - 3*room/2")
        assert holds(found, room=61) == exactly
    same(eq.derive(pipe, fixed={"room": 70}), x="a/3", shadow_price_pipe="0")


def test_a_kink_in_a_players_own_payoff(either_way):
    def capped(a: Positive = 90, most: Positive = 20):
        def profits(x, y):
            price = a - min(x, most) - y
            return {"a": price * min(x, most) - x, "b": price * y}

        return eq.Game(profits, {"a": {"x": eq.Interval(0, a)}, "b": {"y": eq.Interval(0, a)}})

    found = eq.derive(capped)
    same(found, x="most", y="(a - most)/2")
    assert holds(found, most=29) and not holds(found, most=29.5)


def test_lists_and_groups(either_way):
    def market(a=100, costs=(10, 20, 80), firms=3):
        def profits(q):
            return {"firm": (np.maximum(a - q.sum(axis=-1, keepdims=True), 0) - np.array(costs)) * q}

        return eq.Game(profits, {"firm": eq.Group(firms, {"q": eq.Interval(0, a)})})

    found = eq.derive(market)
    a, first, second = (found.symbols[name] for name in ("a", "costs[0]", "costs[1]"))
    assert sympy.expand(found["q[0]"] - (a - 2 * first + second) / 3) == 0 and found["q[2]"] == 0
    assert "firms" not in found.symbols and "firms=3" in found.notes[0]
    assert sympy.sympify(found.to_dict()["figures"]["q[0]"]).free_symbols == set(sympy.symbols("a costs[0] costs[1]"))


def lone(payoff, low, high, **options):
    return eq.Game(payoff, {"firm": {"x": eq.Interval(low, high)}}, **options)


def order_size(setup: Positive = 100, rate: Positive = 1000, holding: Positive = 2):
    return lone(lambda x: setup * rate / x + holding * x / 2, 1, 5000, objective="cost")


def isoelastic(b: Positive = 2.5, c: Positive = 2):
    return lone(lambda x: (x - c) * x**-b, c, 100 * c)


def with_math(b: Positive = 0.5, c: Cost = 2):
    return lone(lambda x: (x - c) * math.exp(-b * x), 0, 30)


def advertising(k: Positive = 3):
    return lone(lambda x: k * sqrt(x) - x, 0, 100)


def on_exponential(p: Positive = 10, c: Positive = 4, mean: Positive = 50):
    demand = nv.exponential(mean)
    return lone(lambda x: p * demand.sales(x) - c * x, 0, demand.span()[1])


def on_moments(p: Positive = 10, c: Positive = 4, mean: Positive = 100, sd: Positive = 20):
    demand = nv.moments(mean, sd)
    return lone(lambda x: p * demand.sales(x) - c * x, 0, 3 * mean)


def on_summed_uniform(p: Positive = 10, c: Positive = 4, extra: Positive = 5):
    demand = nv.uniform(10, 30) + extra
    return lone(lambda x: p * demand.sales(x) - c * x, 0, 100)


def contest(v: Positive = 10, r: Positive = 0.8):
    return twins(lambda x, y: v * x**r / (x**r + y**r) - x, eq.Interval(0, v))


def unequal_contest(v: Positive = 10, u: Positive = 6):
    players = {"a": {"x": eq.Interval(0, v)}, "b": {"y": eq.Interval(0, u)}}
    return eq.Game(lambda x, y: {"a": v * x / (x + y) - x, "b": u * y / (x + y) - y}, players)


def budget(money: Positive = 10, p: Positive = 2, share: Share = 0.3):
    spaces = {"x": eq.Interval(0, money / p), "y": eq.Interval(0, money)}
    limit = {"money": eq.Constraint(lambda x, y: p * x + y, high=money)}
    return eq.Game(lambda x, y: x**share * y ** (1 - share), {"buyer": spaces}, constraints=limit)


@pytest.mark.parametrize(
    ("model", "formula"),
    [
        (order_size, "sqrt(2*setup*rate/holding)"),
        (isoelastic, "b*c/(b - 1)"),
        (with_math, "c + 1/b"),
        (advertising, "k**2/4"),
        (on_exponential, "mean*log(p/c)"),
        (on_moments, "mean + sd*(sqrt((p - c)/c) - sqrt(c/(p - c)))/2"),
        (on_summed_uniform, "30 + extra - 20*c/p"),
        (contest, "r*v/4"),
        (unequal_contest, "v**2*u/(v + u)**2"),
        (budget, "share*money/p"),
    ],
)
def test_roots_powers_and_logarithms(model, formula):
    same(eq.derive(model), x=formula)
    assert type(math.exp) is type(sqrt) is type(len)


def test_the_critical_fractile_and_the_parameters_that_are_held():
    from scipy import stats

    found = eq.derive(games.newsvendor)
    assert {"demand.mean", "demand.sd", "price"} <= found.symbols.keys() and "yield_rate" not in found.symbols
    sds = np.array([100, 200])
    assert found.at(price=90, **{"demand.sd": sds})["order"] == pytest.approx(stats.norm.ppf(55 / 75, 800, sds))
    written = sympy.sympify(found.to_dict()["figures"]["order"])
    assert float(written.subs({s: found.parameters[s.name] for s in written.free_symbols})) == pytest.approx(820.9566)
    with pytest.raises(eq.InputError, match=r"yield_rate cannot stay a symbol.*newsvendor\.py, line"):
        eq.derive(games.newsvendor, "yield_rate")


def test_without_a_closed_form_there_are_equations_even_in_a_later_stage():
    def chain(c: Cost = 1):
        def profits(w, p):
            share = 1 / (1 + np.exp(p - 3))
            return {"maker": (w - c) * share, "shop": (p - w) * share}

        return eq.Game(profits, {"maker": {"w": eq.Interval(0, 10)}, "shop": {"p": eq.Interval(0, 15)}}, leader="maker")

    found = eq.derive(chain)
    assert found.status == "implicit" and found.equations and found.signs().loc["p", "c"] == "+"
    solved = eq.solve(chain(c=2)).unique().actions
    assert {name: found.at(c=2)[name] for name in solved} == pytest.approx(solved, rel=1e-6)


def test_start_chooses_among_equilibria(either_way):
    def network(b: Positive = 2):
        return twins(lambda x, y: b * x * y - x**2 / 2)

    same(eq.derive(network, start={"x": 0.9}), x="1", payoff_a="b - 1/2")
    assert "start" in eq.derive(network).notes[0]


def test_what_cannot_be_followed_is_refused_by_its_line():
    from scipy import integrate, stats

    def integrated(a: Positive = 9):
        return lone(lambda x: integrate.quad(lambda t: a - 2 * t, 0, x)[0], 0, 9)

    def converted(a: Positive = 9):
        plain = float(a)
        return lone(lambda x: (plain - x) * x, 0, a)

    def by_scipy(a: Positive = 1):
        return lone(lambda x: x * stats.logistic.sf(x - a), 0, 9)

    def on_gamma(a: Positive = 3):
        return lone(lambda x: a * nv.gamma(10, 3).sales(x) - x, 0, 40)

    for model in integrated, converted, by_scipy, on_gamma:
        with pytest.raises(eq.InputError, match=rf"test_derive\.py, line {model.__code__.co_firstlineno + 1}\b"):
            eq.derive(model)
    with pytest.raises(eq.InputError, match="Grid"):
        eq.derive(games.price_duopoly)
    with pytest.raises(eq.InputError, match="Did you mean c1"):
        eq.derive(cournot, ["c11"])


def test_a_float_that_only_reaches_a_message_or_a_range_does_no_harm():
    def model(a: Positive = 9):
        return lone(lambda x: (a - x) * x, 0, 2 * float(a), notes=[f"The intercept is {a:g}, or {float(a)}."])

    found = eq.derive(model)
    same(found, x="a/2")
    assert holds(found, a=1000)


def test_a_dependence_that_leaves_no_trace_is_caught_by_the_solver():
    def model(a: Positive = 9):
        plain = float(f"{a:.17g}")
        return lone(lambda x: (plain - x) * x, 0, 100)

    with pytest.raises(eq.InputError, match="the solver gives other values for x"):
        eq.derive(model)


def test_a_stop_keeps_what_was_done_but_no_unconfirmed_figure(monkeypatch, locally):
    def stop(*_):
        raise OutOfTime

    monkeypatch.setattr(local_derivation, "prune", stop)
    found = eq.derive(entry, ["c"])
    assert found.status == "timeout" and holds(found, c=30) and not holds(found, c=35)
    same(found, lead="(100 + c)/2")
    monkeypatch.setattr(checking.Checker, "differences", stop)
    found = eq.derive(entry, ["c"])
    assert not found.figures and found.result.status == "ok" and "follow" in found.responses
    with pytest.raises(eq.InputError, match="stopped"):
        found.signs()


def test_the_clock_stops_code_that_never_looks_at_it_in_any_thread():
    stopped = []

    def spin():
        with pytest.raises(OutOfTime), clock.stopped_after(0.01):
            while True:
                with warnings.catch_warnings():
                    pass
        stopped.append(True)

    (thread := threading.Thread(target=spin, daemon=True)).start()
    thread.join(60)
    assert stopped


@pytest.mark.parametrize(
    ("name", "written"),
    [
        ("theta", r"\theta"),
        ("theta1", r"\theta_{1}"),
        ("lambda_", r"\lambda"),
        ("c_m", "c_{m}"),
        ("q[0]", "q_{0}"),
        ("β", r"\beta"),
        ("unit_cost", r"\mathit{unit\_cost}"),
        ("payoff_firm[1]", r"\pi_{\mathrm{firm},1}"),
        ("demand.sd", r"\mathit{demand}_{\mathrm{sd}}"),
    ],
)
def test_names_in_latex(name, written):
    assert Symbols([name])[name] == written


def test_long_formulas_fit_the_terminal_and_their_letters_are_defined():
    found = eq.derive(games.contract)
    assert max(map(len, repr(found).splitlines())) <= 100
    page, letters = found._page.for_terminal()
    letters = {sympy.Symbol(name): part for name, part in reversed(letters.items())}
    assert letters and all(sympy.cancel(short.subs(letters) - found[name]) == 0 for name, short in page.figures.items())


def test_the_command(tmp_path):
    game = f"{sys.modules['classics'].__file__}:cournot"
    answer = json.loads(CliRunner().invoke(app, ["derive", game, "b=2", "--of", "c1", "--signs", "--json"]).stdout)
    assert sympy.sympify(answer["figures"]["q1"]) == sympy.sympify("(55 - c1)/3") and answer["signs"]["q1"] == {
        "c1": "-"
    }
    assert (
        r"q_{1} & \displaystyle \frac{a - 2 c_{1} + c_{2}}{3 b}"
        in CliRunner().invoke(app, ["derive", game, "--latex"]).stdout
    )
    assert CliRunner().invoke(app, ["derive", "echelon"]).exit_code == 2


def test_other_commands_load_neither_library():
    code = "import sys, equilibria.cli, equilibria_games; sys.exit('sympy' in sys.modules or 'z3' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
