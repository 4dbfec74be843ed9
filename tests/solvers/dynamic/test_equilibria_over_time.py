"""Markov-perfect equilibria, against closed forms, Riccati equations, simulation and control problems."""

import functools
import pickle

import moving
import numpy as np
import pytest
from pytest import approx
from scipy.integrate import solve_ivp
from scipy.interpolate import CubicSpline
from scipy.linalg import solve_continuous_are, solve_discrete_are
from scipy.optimize import minimize

import equilibria as eq
from equilibria import Choices, Dynamics, Game, Interval


@functools.cache
def solved(model, **parameters):
    return eq.solve(model(**parameters)).unique()


def test_payoffs_are_those_of_simulated_play():
    found = solved(moving.tug)
    x, totals = 0.7, np.zeros(2)
    for period in range(80):
        actions = found.policy(x=x)
        totals += 0.8**period * np.array(list(moving.tug_payoffs(x, **actions).values()))
        x = moving.tug_motion(x, **actions)
    assert list(found.payoffs.values()) == approx(totals, rel=1e-6)
    assert found.steady_state == approx({"x": x} | found.policy(x=x), rel=1e-6)


@pytest.mark.parametrize(("player", "own"), [("one", "a"), ("two", "b")])
@pytest.mark.parametrize("periods", [None, 4])
def test_each_policy_solves_its_control_problem_against_the_other(player, own, periods):
    """By value iteration on a grid of states and decisions."""
    found = solved(moving.tug, periods=periods)
    states, choices = np.linspace(0.1, 0.9, 81), np.linspace(0, 2, 4001)[:, None]
    policy = functools.cache(lambda period: found.policy(x=states, period=period))
    values = np.zeros(len(states))
    for period in reversed(range(periods)) if periods else [0] * 80:
        actions = policy(period) | {own: choices}
        worths = moving.tug_payoffs(states, **actions)[player]
        worths = worths + 0.8 * CubicSpline(states, values)(moving.tug_motion(states, **actions))
        values = worths.max(axis=0)
    assert found.value(x=states)[player] == approx(values, rel=1e-5)
    assert policy(0)[own] == approx(choices[worths.argmax(axis=0), 0], abs=5e-4)


def test_no_path_of_emissions_does_better_against_the_rivals_policy():
    """By a direct search over paths in continuous time, which ends in the answer's value at time 12."""
    found = solved(moving.pollution)
    stocks = np.linspace(0, 30, 7)
    rival = CubicSpline(stocks, found.policy(stock=stocks)["e2"])
    later = CubicSpline(stocks, found.value(stock=stocks)["one"])
    knots = 12 * np.linspace(0, 1, 9) ** 2

    def welfare(levels):
        def change(time, stock_and_sum):
            stock, own = stock_and_sum[0], emissions(time)
            return own + rival(stock) - 0.1 * stock, np.exp(-0.05 * time) * (10 * own - own**2 / 2 - 0.1 * stock**2)

        emissions = CubicSpline(knots, levels)
        stock, total = solve_ivp(change, (0, 12), [2, 0], method="DOP853", rtol=1e-9, atol=1e-9).y[:, -1]
        return total + np.exp(-0.6) * later(stock)

    best = minimize(lambda levels: -welfare(levels), np.ones(9), options={"eps": 1e-4, "gtol": 1e-3})
    assert -best.fun == approx(found.payoffs["one"], rel=1e-5)
    assert CubicSpline(knots, best.x)(2) == approx(found.path(2)["e1"].iloc[-1], rel=1e-2)


def test_pollution_has_the_linear_equilibrium_and_the_planners_riccati_solution():
    compared = eq.compare(moving.pollution())
    found, best = compared.unique(), compared.optimum
    slope = (-0.25 + np.sqrt(0.25**2 + 12 * 0.2)) / 6  # Of emissions, as in the paper.
    assert np.diff(found.policy(stock=[3, 4])["e1"]) == approx(-slope, rel=1e-7)
    riccati = solve_continuous_are([[-0.1 - 0.025]], [[1, 1]], [[0.2]], np.eye(2) / 2)
    assert np.diff(best.policy(stock=[3, 4])["e1"]) == approx(-2 * riccati[0, 0], rel=1e-7)
    assert best.steady_state["stock"] < found.steady_state["stock"] and found.gap > 0
    assert found.checked == "global search" and not compared.complete


def riccati_rules(a, b, q, r, discount):
    """Each player's rule and cost matrix, by backward induction over a long horizon."""
    costs = np.zeros((2, *a.shape))
    for _ in range(600):
        gains = discount * np.array([b[:, i] @ costs[i] for i in range(2)])
        rules = np.linalg.solve(np.diag(r) + gains @ b, gains @ a)
        closed = a - b @ rules
        costs = [q[i] + r[i] * np.outer(rules[i], rules[i]) + discount * closed.T @ costs[i] @ closed for i in range(2)]
    return rules, costs


@pytest.mark.parametrize(("states", "seed"), [(1, 0), (1, 1), (2, 0), (2, 1), (3, 0)])
def test_random_linear_quadratic_games(states, seed):
    random, names = np.random.default_rng(seed), ["x", "y", "z"][:states]
    a, b = random.uniform(-0.7, 0.7, (states, states)), random.uniform(-1, 1, (states, 2))
    q, r = [root @ root.T for root in random.uniform(-1, 1, (2, states, states))], random.uniform(0.5, 2, 2)

    def vector(given, keys):
        return np.stack(np.broadcast_arrays(*(given[key] for key in keys)), axis=-1)

    def costs(**given):
        x = vector(given, names)
        return {own: ((x @ q[i]) * x).sum(axis=-1) + r[i] * given[own] ** 2 for i, own in enumerate("uv")}

    def motion(**given):
        moved = vector(given, names) @ a.T + vector(given, "uv") @ b.T
        return {name: moved[..., i] for i, name in enumerate(names)}

    start = np.array([1, -0.5, 0.25][:states])
    dynamics = Dynamics(
        dict.fromkeys(names, Interval(-3, 3)), motion, initial=dict(zip(names, start, strict=True)), discount=0.9
    )
    players = {own: {own: Interval(-30, 30)} for own in "uv"}
    found = eq.solve(Game(costs, players, objective="cost", dynamics=dynamics)).unique()
    rules, matrices = riccati_rules(a, b, q, r, 0.9)
    assert list(found.actions.values()) == approx(-rules @ start, abs=1e-7)
    assert list(found.payoffs.values()) == approx([start @ matrix @ start for matrix in matrices], rel=1e-7)
    assert list(found.steady_state.values()) == approx([0] * (states + 2), abs=1e-6)


@pytest.mark.parametrize("drift", [0.5, 5])
def test_a_state_that_would_explode_if_left_alone(drift):
    game = moving.alone(
        lambda x, u: -(x**2) - u**2, lambda x, u: drift * x + u, Interval(-1, 1), Interval(-50, 50), rate=0.1
    )
    riccati = solve_continuous_are([[drift - 0.05]], [[1]], [[1]], [[1]])
    assert eq.solve(game).unique().actions["u"] == approx(-0.5 * riccati[0, 0], rel=1e-7)


def test_a_leader_within_each_instant():
    compared = eq.compare(moving.subsidy())
    found, best = compared.unique(), compared.optimum
    assert found.actions == approx({"paid": 2 / 3, "effort": 6}, rel=1e-6)
    assert found.payoffs == approx({"buyer": 190, "supplier": 64}, rel=1e-6)
    assert (best.total, best.actions["effort"], best.free) == (approx(259), approx(7), ["paid"])
    path = found.path(5)
    assert path["quality"].to_numpy() == approx(20 - 19 * np.exp(-0.3 * path.index), rel=1e-5)
    assert (path.index.name, list(path)) == ("time", ["quality", "paid", "effort"])


def test_two_periods_in_stages_are_the_same_game_written_out():
    def period(stock, wholesale, order):
        return wholesale * order, (10 + stock - order - wholesale) * order

    def by_periods(stock, wholesale, order):
        return dict(zip(["maker", "shop"], period(stock, wholesale, order), strict=True))

    def written_out(w1, q1, w2, q2):
        first, second = period(1, w1, q1), period(0.5 + q1 / 2, w2, q2)
        return {"maker": first[0] + 0.9 * second[0], "shop": first[1] + 0.9 * second[1]}

    some = Interval(0, 12)
    dynamics = Dynamics(
        {"stock": Interval(0, 6)},
        lambda stock, order: (stock + order) / 2,
        initial={"stock": 1},
        discount=0.9,
        periods=2,
    )
    players = {"maker": {"wholesale": some}, "shop": {"order": some}}
    found = eq.solve(Game(by_periods, players, leader="maker", dynamics=dynamics)).unique()
    players = {"maker": {"w1": some, "w2": some}, "shop": {"q1": some, "q2": some}}
    staged = eq.solve(Game(written_out, players, stages=[["w1"], ["q1"], ["w2"], ["q2"]])).unique()
    path = found.path(2)
    assert path[["wholesale", "order"]].iloc[:2].to_numpy().ravel() == approx(
        [staged.actions[name] for name in ("w1", "q1", "w2", "q2")], rel=1e-4
    )
    assert found.payoffs == approx(staged.payoffs, rel=1e-5)
    assert path["order"].isna().tolist() == [False, False, True] and found.steady_state is None


def test_a_finite_horizon_in_continuous_time():
    game = moving.alone(
        lambda x, u: -(x**2) - u**2, lambda u: u, Interval(-2, 2), Interval(-5, 5), initial=1, rate=0, periods=1.5
    )
    found = eq.solve(game).unique()
    assert found.payoffs["one"] == approx(-np.tanh(1.5), rel=1e-6)
    assert found.policy(x=2, period=1)["u"] == approx(-2 * np.tanh(0.5), rel=1e-6)
    assert found.path(1.5)["x"].iloc[-1] == approx(1 / np.cosh(1.5), rel=1e-5)


@pytest.mark.parametrize("fleets", [2, 3])
def test_the_fish_war_in_a_group(fleets):
    found, k = solved(moving.fishery, fleets=fleets), 0.36
    share = (1 - k) / (fleets * (1 - k) + k)
    assert found.actions["take"] == approx([share] * fleets, rel=1e-5)
    assert found.steady_state["stock"] == approx((1 - fleets * share) ** (0.4 / 0.6), rel=1e-5)
    assert found.policy(stock=[[0.3, 0.4, 0.5]])["take"].shape == (1, 3, fleets)


def test_the_values_of_the_fish_war():
    found, stocks, share = solved(moving.fishery, fleets=2), np.linspace(0.1, 1, 37), 0.64 / 1.64
    exact = np.log(stocks) / 0.64 + (np.log(share) + 0.36 / 0.64 * np.log(1 - 2 * share)) / 0.1
    assert found.value(stock=stocks)["fleet[0]"] == approx(exact, rel=1e-6)


def test_a_constraint_on_a_state_and_a_decision():
    found = solved(moving.harvest)
    assert found.policy(crop=[0.3, 0.9])["eaten"] == approx([0.55 * 0.3, 0.55 * 0.9], rel=1e-4)
    assert found.steady_state["crop"] == approx(0.45, rel=1e-4)


def test_a_bound_that_binds_on_a_part_of_the_path():
    """Against one search over the decisions of sixty periods."""

    def cost(moves):
        states = 2.5 + np.append(0, moves[:-1]).cumsum()
        return 0.9 ** np.arange(60) @ (states**2 + moves**2)

    best = minimize(cost, np.zeros(60), bounds=[(-0.5, 0.5)] * 60, tol=1e-13)
    game = moving.alone(
        lambda x, u: -(x**2) - u**2, lambda x, u: x + u, Interval(-1, 3), Interval(-0.5, 0.5), 2.5, discount=0.9
    )
    found = eq.solve(game).unique()
    assert found.at_bound == ["u"] and found.payoffs["one"] == approx(-best.fun, rel=1e-4)
    assert found.path(7)["u"].to_numpy() == approx(best.x[:8], abs=1e-3)


def test_a_machine_that_is_replaced_in_a_cycle():
    """The best of all cycles, each of which is a sum of a few terms."""

    def worth(length):
        earned = sum(0.9**age * 0.8**age for age in range(length)) - 0.9 ** (length - 1) * 1.2
        return earned / (1 - 0.9**length)

    length = max(range(1, 20), key=worth)
    game = moving.alone(
        lambda x, u: x - 1.2 * u, lambda x, u: u + (1 - u) * 0.8 * x, Interval(0.2, 1), Choices(0, 1), 1, discount=0.9
    )
    result = eq.solve(game)
    found = result.unique()
    assert found.payoffs["one"] == approx(worth(length), rel=1e-4)
    assert found.path(length)["u"].tolist() == [0] * (length - 1) + [1, 0]
    assert found.steady_state is None and f"a cycle of {length} periods" in " ".join(result.notes)


def test_a_payoff_of_single_numbers():
    game = moving.alone(lambda x, u: float(x) - float(u) ** 2, lambda x, u: float(x + u) / 2, discount=0.8)
    result = eq.solve(game)
    assert result.unique().actions["u"] == approx(1 / 3, rel=1e-6)
    assert "takes only single numbers" in " ".join(result.notes)


@pytest.mark.parametrize(("unit", "level"), [(1e6, 0), (1e-6, 0), (1, 1e5)])
def test_units_and_a_constant_change_no_policy(unit, level):
    game = moving.alone(
        lambda x, u: level - (x / unit) ** 2 - 2 * u**2,
        lambda x, u: x + unit * u,
        Interval(-3 * unit, 3 * unit),
        Interval(-5, 5),
        unit,
        discount=0.9,
    )
    assert eq.solve(game).unique().actions == approx(solved(moving.regulator).actions, rel=1e-5)


@pytest.mark.parametrize("timing", [{"discount": 0.9}, {"rate": 0.1}])
def test_a_steady_state_keeps_what_the_motion_conserves(timing):
    """All the reserves are burnt, and every state with none left is at rest."""
    kept = "discount" in timing
    dynamics = Dynamics(
        {"reserves": Interval(-10, 110), "carbon": Interval(-10, 200)},
        lambda reserves, carbon, burnt: {"reserves": kept * reserves - burnt, "carbon": kept * carbon + burnt},
        initial={"reserves": 100, "carbon": 0},
        **timing,
    )
    firm = {"firm": {"burnt": Interval(-50, 50)}}
    game = Game(lambda reserves, burnt: {"firm": (reserves / 10 - burnt / 2) * burnt}, firm, dynamics=dynamics)
    assert eq.solve(game).unique().steady_state == approx({"reserves": 0, "carbon": 100, "burnt": 0}, abs=1e-5)


def test_a_range_far_wider_than_the_path():
    """Without its bound, the decision would be linear in the state, and the bound does not bind on the path."""

    def emitter(states, space):
        return moving.alone(
            lambda x, u: 10 * u - u**2 / 2 - x**2 / 10, lambda x, u: 0.9 * x + u, states, space, 1, discount=0.9
        )

    found = eq.solve(emitter(Interval(0, 1e6), Interval(0, 20))).unique()
    exact = eq.solve(emitter(Interval(0, 20), Interval(-20, 20))).unique()
    assert (found.checked, exact.checked) == ("approximate", "global search")
    assert found.actions | found.payoffs == approx(exact.actions | exact.payoffs, rel=1e-6)


@pytest.mark.parametrize("highest", [60, 200])
def test_a_kink_away_from_the_path_leaves_the_answer_exact(highest):
    game = moving.pollution()
    dynamics = Dynamics({"stock": Interval(0, highest)}, game.dynamics.motion, initial={"stock": 2}, rate=0.05)
    players = {"one": {"e1": Interval(0, 20)}, "two": {"e2": Interval(0, 20)}}
    found = eq.solve(Game(game.payoffs, players, dynamics=dynamics)).unique()
    assert found.payoffs == approx(solved(moving.pollution).payoffs, rel=1e-6)


def test_growth_with_a_floor_under_the_capital():
    """Ramsey's model, where the utility's exponent and capital's share add up to 1: consumption is 0.4 k."""

    def investment(k, c):
        return k**0.3 - 0.1 * k - c

    dynamics = Dynamics({"k": Interval(0.5, 10)}, investment, initial={"k": 1}, rate=0.05)
    floor = {"floor": eq.Constraint(lambda k, c: investment(k, c) + (k - 0.5), low=0)}
    game = Game(lambda c: {"home": c**0.7}, {"home": {"c": Interval(0, 10)}}, constraints=floor, dynamics=dynamics)
    found = eq.solve(game).unique()
    assert (found.actions["c"], found.steady_state["k"]) == approx((0.4, 2 ** (1 / 0.7)), rel=1e-5)


def test_a_path_that_tends_to_a_pole_has_first_decisions_and_no_steady_state():
    cake = moving.alone(lambda x, u: np.sqrt(u * x), lambda x, u: (1 - u) * x, discount=0.9)
    result = eq.solve(cake)
    found = result.unique()
    assert (found.actions["u"], found.checked, found.steady_state) == (approx(0.19, rel=1e-2), "approximate", None)
    assert "Play tends toward x=0" in " ".join(result.notes)


def test_an_answer_can_be_pickled():
    found = solved(moving.pollution)
    copy = pickle.loads(pickle.dumps(found))
    assert copy == found and copy.policy(stock=5) == approx(found.policy(stock=5))


def test_an_answer_with_a_horizon_in_continuous_time_can_be_pickled():
    found = eq.solve(moving.alone(lambda x, u: x - u**2, lambda x, u: u - x, rate=0, periods=1)).unique()
    assert pickle.loads(pickle.dumps(found)).policy(x=0.5, period=0.5)["u"] == approx((1 - np.exp(-0.5)) / 2)


def test_a_lone_best_decision_is_a_unique_optimum():
    assert eq.optimum(moving.regulator()).notes == []


def test_a_decision_that_only_seems_a_transfer_is_the_planners():
    """Nobody works for a wage below 2, and there the quality changes nothing."""

    def profit(x, wage, quality):
        return {"firm": (6 + 2 * quality - quality**2 / 2 - wage) * np.maximum(wage - 2, 0) + x}

    dynamics = Dynamics({"x": Interval(0, 20)}, lambda x: -0.3 * x, initial={"x": 1}, rate=0.2)
    best = eq.optimum(
        Game(profit, {"firm": {"wage": Interval(0, np.inf), "quality": Interval(0, 4)}}, dynamics=dynamics)
    )
    assert (best.total, best.actions, best.free) == (approx(47), approx({"wage": 5, "quality": 2}), [])


@pytest.mark.parametrize("timing", [{"discount": 0.9}, {"rate": 0.1}])
def test_play_that_starts_at_its_target_has_no_gap(timing):
    game = moving.alone(
        lambda x, u: -(x**2) - u**2, lambda x, u: x / 2 + u, Interval(-1, 2), Interval(-5, 4), 0, **timing
    )
    compared = eq.compare(game)
    assert (compared.unique().payoffs, compared.unique().gap, compared.price_of_anarchy) == ({"one": 0}, None, None)


def test_an_unbounded_decision_that_moves_two_states():
    dynamics = Dynamics(
        dict.fromkeys("xy", Interval(-3, 3)),
        lambda x, y, u: {"x": 0.9 * x + u, "y": 0.8 * y + u / 2},
        initial={"x": 1, "y": 1},
        discount=0.9,
    )
    players = {"one": {"u": Interval(-np.inf, np.inf)}}
    found = eq.solve(Game(lambda x, y, u: {"one": -(x**2) - y**2 - u**2}, players, dynamics=dynamics)).unique()
    riccati = solve_discrete_are(0.9**0.5 * np.diag([0.9, 0.8]), 0.9**0.5 * np.array([[1], [0.5]]), np.eye(2), [[1]])
    assert found.payoffs["one"] == approx(-riccati.sum(), rel=1e-7)
