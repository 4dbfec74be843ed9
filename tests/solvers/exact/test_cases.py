"""Games that are each hard for the exact solver in one way, with answers worked by hand."""

import math

import numpy as np
import pytest
from classics import Fraction, Positive, closed_loop, deterrence, shops, spread
from textbook import twins

import equilibria as eq

UNIT, ANY = eq.Interval(0, 1), eq.Interval(0, math.inf)


def alone(profit, space=ANY, **options):
    return eq.Game(lambda x: {"firm": profit(x)}, {"firm": {"x": space}}, **options)


def capped_duopoly(c1: Fraction = 0.1, c2: Fraction = 0.2, cap: Positive = 0.5):
    def profits(x, y):
        return {"one": (1 - x - y - c1) * x, "two": (1 - x - y - c2) * y}

    return eq.Game(profits, {"one": {"x": eq.Interval(0, cap)}, "two": {"y": ANY}})


def by_best_replies(c1, c2, cap):
    x = 0
    for _ in range(60):
        x = np.clip((1 - c1 - np.maximum((1 - c2 - x) / 2, 0)) / 2, 0, cap)
    return x


def convex(a: float = 0):
    return alone(lambda x: x**2 - a * x, UNIT)


def order_size(setup: Positive = 100, holding: Positive = 2, most: Positive = 5):
    return alone(lambda x: setup / x + holding * x / 2, eq.Interval(0, most), objective="cost")


def contest_in_turn(first: Positive = 10, second: Positive = 8):
    def gains(x, y):
        return {"a": first * x / (x + y) - x, "b": second * y / (x + y) - y}

    return eq.Game(gains, {"a": {"x": ANY}, "b": {"y": ANY}}, leader="a")


def indifferent_buyer(cost: Positive = 0.3):
    def profits(x, bought):
        return {"seller": (x - cost) * bought, "buyer": (1 - x) * bought}

    return eq.Game(profits, {"seller": {"x": ANY}, "buyer": {"bought": UNIT}}, leader="seller")


def pipeline(cost: Fraction = 0.2, room: Positive = 0.4):
    limit = {"room": eq.Constraint(lambda x, y: x + y, high=room)}
    players = {"a": {"x": ANY}, "b": {"y": ANY}}
    return eq.Game(lambda x, y: {"a": (1 - x - y) * x, "b": (1 - cost - x - y) * y}, players, constraints=limit)


def in_the_pipeline(cost, room):
    unlimited = np.where(cost < 0.5, (1 + cost) / 3, 0.5)
    return np.where(np.maximum((2 - cost) / 3, 0.5) <= room, unlimited, np.minimum((room + cost) / 2, room))


def forbidding(floor: Fraction = 0.7):
    return alone(lambda x: np.where(x < floor, -np.inf, x * (1 - x)), UNIT)


def with_python_branches(a: Positive = 1):
    return alone(lambda x: (a - x) * x if x < 1 else min(a - 1, 2) - abs(x - 1))


def in_lots(a: Positive = 3):
    return alone(lambda x: (a - x) * x, eq.Grid(0, 3))


def remanufactured(new_cost, used_cost, worth, returns):
    free = (worth * new_cost - used_cost) / (4 * worth * (1 - worth))
    new = (1 - worth - new_cost + used_cost) / (4 * (1 - worth))
    bound = returns * (1 - new_cost + returns * (worth - used_cost)) / (4 * (1 + worth * returns * (2 + returns)))
    return np.where(free <= 0, 0, np.where(free <= returns * new, free, bound))


def deterring(fee):
    return np.where((fee > (3 - 2 * 2**0.5) / 32) & (fee < 1 / 16), 1 - 2 * np.sqrt(fee), 1 / 2)


SHARE = (0.01, 0.99)
CASES = [
    (capped_duopoly, "x", by_best_replies, {"c1": SHARE, "c2": SHARE, "cap": SHARE}),
    (convex, "x", lambda a: 1.0 * (a < 1), {"a": (-3, 3)}),
    (
        order_size,
        "x",
        lambda setup, holding, most: np.minimum(np.sqrt(2 * setup / holding), most),
        dict.fromkeys(["setup", "holding", "most"], (0.1, 9)),
    ),
    (
        contest_in_turn,
        "x",
        lambda first, second: np.minimum(first**2 / (4 * second), second),
        {"first": (1, 9), "second": (1, 9)},
    ),
    (indifferent_buyer, "payoff_seller", lambda cost: np.maximum(1 - cost, 0), {"cost": (0.1, 2)}),
    (pipeline, "x", in_the_pipeline, {"cost": SHARE, "room": SHARE}),
    (forbidding, "x", lambda floor: np.maximum(floor, 0.5), {"floor": SHARE}),
    (in_lots, "x", lambda a: np.minimum(np.round(a / 2), 3), {"a": (0.1, 9)}),
    (deterrence, "lead", deterring, {"fee": (1e-4, 0.1)}),
    (
        closed_loop,
        "qr",
        remanufactured,
        {"new_cost": (0.3, 0.9), "used_cost": (0.01, 0.3), "worth": (0.1, 0.9), "returns": (0.1, 0.9)},
    ),
]


@pytest.mark.parametrize(("model", "figure", "by_hand", "ranges"), CASES, ids=[case[0].__name__ for case in CASES])
def test_every_regime_is_as_worked_by_hand(model, figure, by_hand, ranges):
    found, sets = eq.characterize(model, given=["used_cost < new_cost"] * (model is closed_loop)), spread(**ranges)
    assert found.complete and not found.gaps
    assert found.at(**sets)[figure] == pytest.approx(by_hand(**sets), abs=1e-9)


def has_gap(found, **values):
    point = {found.symbols[name]: value for name, value in values.items()}
    return any(all(condition.subs(point) for condition in gap) for gap in found.gaps)


def test_a_best_choice_that_is_only_approached_is_a_gap():
    found = eq.characterize(with_python_branches)  # Beyond a = 3, the payoff falls at x = 1.
    assert found.complete and [has_gap(found, a=a) for a in (1, 3, 3.01)] == [False, False, True]
    assert found.at(a=[1, 2.5])["x"].tolist() == [0.5, 1]


def test_an_unbounded_payoff_is_a_gap():
    def returns(b: float = 0):
        return alone(lambda x: x - b * x**2)

    found = eq.characterize(returns)
    assert found.complete and [has_gap(found, b=b) for b in (-1, 0, 1e-9)] == [True, True, False]


def test_prices_under_capacities_mix_where_stocks_are_large():
    found = eq.characterize(shops)
    assert found.latex().count(r"No\ pure\ equilibrium") == 2
    assert [has_gap(found, k1=0.25, k2=k2) for k2 in (0.37, 0.375, 0.38)] == [False, False, True]
    with pytest.warns(eq.EquilibriaWarning, match="No regime holds at k1=0.25, k2=0.5"):
        assert np.isnan(found.at(k1=0.25, k2=0.5)["p1"])


def test_undercutting_leaves_only_the_tie_of_equal_costs():
    def war(c1: Fraction = 0.2, c2: Fraction = 0.3):
        def profit(price, rival, cost):
            return (price - cost) * np.where(price < rival, 1, np.where(price == rival, 0.5, 0))

        return eq.Game(lambda x, y: {"a": profit(x, y, c1), "b": profit(y, x, c2)}, {"a": {"x": ANY}, "b": {"y": ANY}})

    found = eq.characterize(war)
    assert found.at(c1=0.3, c2=0.3)["y"] == 0.3 and found.regimes[0]["payoff_b"] == 0
    assert has_gap(found, c1=0.2, c2=0.3) and not has_gap(found, c1=0.3, c2=0.3)


def test_several_equilibria_overlap_and_a_continuum_on_their_border_is_named():
    def network(b: Positive = 2):
        return twins(lambda x, y: b * x * y - x**2 / 2)

    found = eq.characterize(network)
    assert [regime.name for regime in found.regimes] == ["x = 0, y = 0", "x = 1, y = 1"]
    assert "overlap" in found.notes[0] and "Just where b = 1" in found.notes[1]
    assert found.test("x == 0").status == "refuted" and "b = 1" in found.test("x == y").notes[0]
    assert found.test("x == 0 or x == 1", given="b == 1").status == "unknown"
    assert found.when("x == 0", solve_for="b").thresholds == [1]


def test_a_subgame_without_an_equilibrium_leaves_the_answer_unproven():
    def pennies(stake: Positive = 1):
        def profits(play, x, y):
            return {"host": play * stake, "a": play * (x - y) ** 2, "b": -play * (x - y) ** 2 - (1 - play) * y}

        players = {"host": {"play": eq.Choices(0, 1)}, "a": {"x": UNIT}, "b": {"y": UNIT}}
        return eq.Game(profits, players, leader="host")

    found = eq.characterize(pennies)
    assert not found.complete and found.regimes[0].checked == "local" and "no pure equilibrium" in found.notes[-1]
    assert found.test("payoff_host >= 0").status == "unknown"
    assert not eq.solve(pennies(), prove=True).complete


def test_values_that_the_model_rejects_are_no_gap():
    def market(a: Positive = 2, c: Positive = 1, least: Positive = 0.1):
        if c >= a:
            raise ValueError("Nothing would be sold.")
        return alone(lambda x: (a - c - x) * x, eq.Interval(least, 1))

    found = eq.characterize(market)
    assert not found.gaps and {"a > c", "least <= 1"} <= set(map(str, found.assumptions))


def test_a_cubic_is_refused_unless_its_root_is_always_beaten():
    def hills(a: Positive = 1, bonus: float = 0):
        return alone(lambda x: np.where(x >= 2, bonus, a * x - x**4 / 4 - x**2), eq.Interval(0, 2))

    with pytest.raises(eq.InputError, match=r"x has degree 3.*derive"):
        eq.characterize(hills, "a")
    assert eq.characterize(hills, "a", fixed={"bonus": 5}, given="a < 1").regimes[0]["x"] == 2


def test_long_coefficients_are_factored():
    def market(a: Positive = 1):
        return alone(lambda x: (a * 0.123456789012345 - x) * (x - 0.987654321098765 * a) * 1e12)

    assert eq.characterize(market).at(a=2)["x"] == pytest.approx(1.11111111011111)


def test_a_question_that_z3_leaves_open_is_no_proof(monkeypatch):
    from equilibria.semialgebraic import z3_session

    asked, count = z3_session.Session.ask, iter(range(10**6))

    def sometimes(*arguments):
        return z3_session.Answer("unknown", {}) if next(count) % 7 == 3 else asked(*arguments)

    monkeypatch.setattr(z3_session.Session, "ask", sometimes)
    found = eq.characterize(capped_duopoly)
    assert not found.complete and "undecided" in found.notes[-1]
    sets = spread(c1=SHARE, c2=SHARE, cap=SHARE)
    assert found.at(**sets)["x"] == pytest.approx(by_best_replies(**sets))


def test_a_proof_in_stages_corrects_the_search(monkeypatch):
    result = eq.solve(closed_loop(), prove=True)
    found = result.unique()
    assert result.complete and found.checked == "exact algebra" and found.actions["qr"] == pytest.approx(1 / 24)
    assert found.shadow_prices == {"returns": 0}

    def misled(findings, find):
        findings.add([0.5, 0.25], np.array([0.125, 0.0525]), 0)

    monkeypatch.setattr("equilibria.solvers.dispatch.induce", misled)
    result = eq.solve(deterrence(0.01), prove=True)
    assert result.unique().actions == {"lead": 0.8, "follow": 0} and "took lead=0.5, follow=0.25" in result.notes[1]


def test_a_proof_in_stages_lists_one_outcome_for_a_price_that_does_not_matter():
    result = eq.solve(closed_loop(used_cost=0.3), prove=True)
    assert result.complete and result.unique().actions["qr"] == 0 and "Other values of wr" in result.notes[0]


def test_a_proof_in_stages_of_no_equilibrium():
    game = eq.Game(lambda x, y: {"a": x * (x < 1) + y, "b": -y}, {"a": {"x": UNIT}, "b": {"y": UNIT}}, leader="a")
    assert eq.solve(game, prove=True).status == "none"


def test_roots_that_are_not_real_are_no_equilibria():
    def crossing(a: Positive = 4):
        line = eq.Interval(-math.inf, math.inf)
        players = {"f": {"x": line}, "g": {"y": line}}
        return eq.Game(lambda x, y: {"f": -((x - y) ** 2), "g": -((y - x**2 - x + (a - 1) * (a - 3)) ** 2)}, players)

    found = eq.characterize(crossing)
    assert [has_gap(found, a=a) for a in (0.5, 2, 4)] == [False, True, False]


def test_a_shared_price_holds_on_both_sides_of_a_kink():
    def sharing(room: Fraction = 0.5, demand: Fraction = 0.4):
        limit = {"room": eq.Constraint(lambda x, y: x + y, high=room)}
        players = {"a": {"x": UNIT}, "b": {"y": UNIT}}
        return eq.Game(lambda x, y: {"a": np.minimum(x, demand) - x**2, "b": y - y**2}, players, constraints=limit)

    found, sets = eq.characterize(sharing), spread(room=SHARE, demand=SHARE)
    assert found.at(**sets)["x"] == pytest.approx(np.minimum(sets["room"] / 2, sets["demand"]))
    assert not any("overlap" in note for note in found.notes)


def test_what_is_compared_may_be_infinite_or_undefined():
    def rationed(cost: Positive = 2):
        return alone(lambda x: x * np.minimum(1, 1 / x) - cost * x)

    def detailed(a: Positive = 1):
        return alone(lambda x: (a - x) * x, details=lambda x: {"spare": np.fmax(0.1, np.sqrt(x - 1))})

    assert eq.characterize(rationed).at(cost=[0.5, 2])["x"].tolist() == [1, 0]
    assert eq.characterize(detailed).at(a=[1, 10])["spare"].tolist() == [0.1, 2]


def test_a_plain_number_that_may_hide_a_branch_is_refused():
    def hidden(a: Fraction = 0.5):
        return alone(lambda x: 100 * max(0, float(x) - 5) - (x - a) ** 2, eq.Interval(0, 10))

    def hidden_far(a: Positive = 0.5):
        bonus = max(0, float(a) - 50)
        return alone(lambda x: (1 + bonus - x) * x)

    for model in hidden, hidden_far:
        with pytest.raises(eq.InputError, match="float"):
            eq.characterize(model)


def test_a_limit_keeps_the_bounds_of_a_free_decision():
    def approached(a: Fraction = 0.5):
        def profits(enter, x, y):
            return {"host": enter * x + (1 - enter) * (1 + a), "guest": y * (y < 1) * enter - (1 - enter) * y}

        players = {"host": {"enter": eq.Choices(0, 1)}, "guest": {"x": eq.Interval(0, 10), "y": UNIT}}
        limit = {"below": eq.Constraint(lambda x, y: x - y, high=0)}
        return eq.Game(profits, players, leader="host", constraints=limit)

    assert eq.characterize(approached).at()["enter"] == 0


def test_a_buyer_who_picks_either_of_two_equal_offers():
    def offers(cost: Fraction = 0.3):
        def profits(w, v, first):
            return {"a": first * (w - cost), "b": (1 - first) * (v - cost), "buyer": -first * w - (1 - first) * v}

        players = {"a": {"w": UNIT}, "b": {"v": UNIT}, "buyer": {"first": eq.Choices(False, True)}}
        return eq.Game(profits, players, leader=["a", "b"])

    found = eq.derive(offers)
    assert found.checked == "proven" and found.at(cost=0.4)["w"] == 0.4 and not eq.characterize(offers).complete


def test_a_pivot_that_vanishes_makes_no_regime_of_its_own():
    def research(spill: Fraction = 0.3):
        def profits(x, q):
            return {"firm": (1 - q.sum(axis=-1, keepdims=True) + x + spill * x[..., ::-1]) * q - 2 * x**2}

        return eq.Game(profits, {"firm": eq.Group(2, {"x": UNIT, "q": ANY})}, stages=[["x"], ["q"]])

    found = eq.characterize(research)  # At 1/2, neither firm's best effort depends on the other's.
    assert len(found.regimes) == 1 and not found.notes and found.at(spill=0.5)["x[0]"] == pytest.approx(2 / 21)


def under_a_cap(first, second=lambda x, y, room: y - y**2 / 2, weight=1):
    def model(room: Fraction = 0.5):
        limit = {"room": eq.Constraint(lambda x, y: x + weight * y, high=room)}
        players = {"a": {"x": UNIT}, "b": {"y": UNIT}}
        return eq.Game(lambda x, y: {"a": first(x, y, room), "b": second(x, y, room)}, players, constraints=limit)

    return model


@pytest.mark.parametrize(
    ("model", "share"),
    [
        (under_a_cap(lambda x, y, room: x - x**2 / 2 + (y > 0.1)), 0.5),  # The jump is not the second player's.
        (under_a_cap(lambda x, y, room: x - x**2 / 2 - np.maximum(0, x + y - room)), 0.5),  # Nobody can reach the fine.
        (under_a_cap(lambda x, y, room: 3 * x - x**2 / 2 - np.maximum(0, x - 0.25), weight=2), 1),
    ],
)
def test_only_a_movers_own_jumps_and_kinks_bear_on_the_shared_price(model, share):
    found, rooms = eq.characterize(model), np.arange(1, 20) / 20
    assert not found.gaps and not found.notes and found.at(room=rooms)["x"] == pytest.approx(share * rooms)


def test_zero_over_zero_stays_undefined_although_it_cancels():
    def fee(c: Fraction = 0.5):
        return alone(lambda x: np.where(x / x > 0.5, 0, 1) + c * x, UNIT)

    assert eq.characterize(fee).at()["x"] == 0


def two_users(first, usage):
    def model(k: float = 0.5):
        def payoffs(x, y):
            return {"one": first(x, y, k), "two": y - y**2 / 2}

        players = {"one": {"x": eq.Interval(0, 1)}, "two": {"y": eq.Interval(0, 1)}}
        cap = {"cap": eq.Constraint(lambda x, y: usage(x, y, k), high=0)} if usage else {}
        return eq.Game(payoffs, players, constraints=cap)

    return model


@pytest.mark.parametrize(
    ("usage", "reason"),
    [
        (lambda x, y, k: x + y + 0.1 * (x > 0) - k, "constraint jumps"),
        (lambda x, y, k: x + y + 0.25 * (x > 0.25) - k, "constraint jumps"),
        (lambda x, y, k: (x + y - k) ** 3, "can vanish"),
    ],
)
def test_a_shared_constraint_without_a_slope_is_refused(usage, reason):
    with pytest.raises(eq.InputError, match=reason):
        eq.characterize(two_users(lambda x, y, k: x - x**2 / 2, usage))


@pytest.mark.parametrize(
    "payoff",
    [
        lambda x, y, k: 1 / (1 / x + 1 / k) - 2 * x,
        lambda x, y, k: np.nan_to_num(x / (x + y), nan=0.5) - k * x,
    ],
)
def test_a_division_by_zero_that_is_repaired_is_refused(payoff):
    with pytest.raises(eq.InputError, match="division by zero"):
        eq.characterize(two_users(payoff, None))


@pytest.mark.parametrize("undefined_at_zero", [lambda x: x / x, lambda x: np.sqrt(x - 0.5)])
def test_what_is_undefined_is_seen_to_be_nan(undefined_at_zero):
    def payoff(x, y, k):
        return np.where(np.isnan(undefined_at_zero(x)), 5 - x, k * x)

    found = eq.characterize(two_users(payoff, None), given="k < 1")
    assert [regime["x"] for regime in found.regimes] == [0]
