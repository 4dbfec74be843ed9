"""Constraints, against published test problems, KKT systems and SciPy."""

import itertools
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from scipy import optimize
from textbook import duel, flat, points, twins

import equilibria as eq

FREE, UPWARD = eq.Interval(-math.inf, math.inf), eq.Interval(0, math.inf)


def cournot(space=None, **limits):
    return twins(lambda x, y: (90 - x - y) * x, space or eq.Interval(0, 100), constraints=limits)


def total(q):
    return q.sum(axis=-1)


def rivals(q):
    return q.sum(axis=-1, keepdims=True)


def internet(low):
    """Kesselman, Leonardi and Bonifaci's switching model."""
    return eq.Game(
        lambda q: q / rivals(q) * (1 - rivals(q)),
        {"user": eq.Group(10, {"q": eq.Interval(low, math.inf)})},
        constraints={"buffer": eq.Constraint(total, high=1)},
    )


def oligopoly(capacity):
    """Outrata, Kocvara and Zowe's five firms."""
    linear, power = np.array([10, 8, 6, 4, 2]), np.array([1.2, 1.1, 1, 0.9, 0.8])

    def profits(q):
        cost = linear * q + power / (power + 1) * 5 ** (-1 / power) * q ** (1 + 1 / power)
        return 5000 ** (1 / 1.1) * rivals(q) ** (-1 / 1.1) * q - cost

    players = {"firm": eq.Group(5, {"q": UPWARD})}
    return eq.Game(profits, players, constraints={"all": eq.Constraint(total, high=capacity)})


def three_variables():
    """Nabetani, Tseng and Fukushima's problem with a vector against a number."""

    def costs(x, y):
        a, b = x[..., 0], x[..., 1]
        return {"one": a * a + a * b + b * b + (a + b) * y - 25 * a - 38 * b, "two": y * y + (a + b) * y - 25 * y}

    both = eq.Constraint(lambda x, y: [x @ [1, 2] - y, x @ [3, 2] + y], high=[14, 30])
    players = {"one": {"x": eq.Interval(0, math.inf, size=2)}, "two": {"y": UPWARD}}
    return eq.Game(costs, players, objective="cost", constraints={"both": both})


def aiming(x0, y0, space, **limits):
    return duel(lambda x, y: (x - x0) ** 2, lambda x, y: (y - y0) ** 2, space, objective="cost", constraints=limits)


# The variational equilibrium, and the shadow prices where they are unique.
KNOWN = {
    "Facchinei, Fischer and Piccialli": (
        aiming(1, 0.5, FREE, sum=eq.Constraint(lambda x, y: x + y, high=1)),
        (0.75, 0.25),
        {"sum": 0.5},
    ),
    "Harker": (
        duel(
            lambda x, y: x * x + 8 / 3 * x * y - 34 * x,
            lambda x, y: y * y + 5 / 4 * x * y - 24.25 * y,
            eq.Interval(0, 10),
            objective="cost",
            constraints={"sum": eq.Constraint(lambda x, y: x + y, high=15)},
        ),
        (5, 9),
        {"sum": 0},
    ),
    "Rosen": (
        duel(
            lambda x, y: x * x / 2 - x * y,
            lambda x, y: y * y + x * y,
            UPWARD,
            objective="cost",
            constraints={"sum": eq.Constraint(lambda x, y: x + y, low=1)},
        ),
        (1, 0),
        {"sum": 1},
    ),
    "internet switching": (internet(0.01), [0.09] * 10, {"buffer": 0}),
    "internet switching, one heavy user": (internet([0.3] + [0.01] * 9), [0.3] + [0.0694364] * 9, {"buffer": 0}),
    "oligopoly at 75": (oligopoly(75), (10.403848, 13.035883, 15.407391, 17.381550, 18.771328), None),
    "oligopoly at 200": (oligopoly(200), (35.785332, 40.748957, 42.802481, 41.966383, 38.696846), None),
    "three variables": (three_variables(), (0, 11, 8), {"both": [3, 1]}),
    "a disc": (
        aiming(3, 4, FREE, disc=eq.Constraint(lambda x, y: x * x + y * y, high=1)),
        (0.6, 0.8),
        {"disc": 4},
    ),
    "a circle from inside": (
        aiming(0.3, 0.4, eq.Interval(0, 2), ring=eq.Constraint(lambda x, y: np.hypot(x, y), low=1, high=1)),
        (0.6, 0.8),
        {"ring": -1},
    ),
    "one limit said three times": (
        cournot(
            one=eq.Constraint(lambda x, y: x + y, high=40),
            two=eq.Constraint(lambda x, y: [2 * x + 2 * y, (x + y) ** 2], high=[80, 1600]),
        ),
        (20, 20),
        None,
    ),
    "a limit that only just binds": (cournot(pipe=eq.Constraint(lambda x, y: x + y, high=60)), (30, 30), {"pipe": 0}),
    "a floor": (cournot(floor=eq.Constraint(lambda x, y: x + y, low=80, high=95)), (40, 40), {"floor": 30}),
    "one player bound": (
        cournot(share=eq.Constraint(lambda x, y: x - y / 2, high=0, players="a")),
        (18, 36),
        {"share": 18},
    ),
    "linear payoffs": (
        duel(
            lambda x, y: 3 * x, lambda x, y: 2 * y, UPWARD, constraints={"c": eq.Constraint(lambda x, y: x + y, high=7)}
        ),
        (7, 0),
        {"c": 3},
    ),
    "far from every start": (
        cournot(eq.Interval(0, 1e9), band=eq.Constraint(lambda x, y: x + y, low=5e5, high=5e5)),
        (2.5e5, 2.5e5),
        {"band": 90 - 7.5e5},
    ),
    "undefined beyond the limit": (
        twins(
            lambda x, y: x * np.sqrt(1 - x - y),
            constraints={"pool": eq.Constraint(lambda x, y: x + y, high=1)},
        ),
        (0.4, 0.4),
        {"pool": 0},
    ),
    "kinks": (
        duel(
            lambda x, y: 5 * np.minimum(x, 10) - x,
            lambda x, y: 3 * np.minimum(y, 20) - y,
            eq.Interval(0, 50),
            constraints={"store": eq.Constraint(lambda x, y: x + y, high=25)},
        ),
        (10, 15),
        {"store": 2},
    ),
    "written for single numbers": (
        twins(
            lambda x, y: math.log(1 + x) - 0.01 * x * y,
            eq.Interval(0, 50),
            constraints={"c": eq.Constraint(lambda x, y: math.hypot(x, y), high=2**0.5)},
        ),
        (1, 1),
        {"c": 0.49 * 2**0.5},
    ),
}


@pytest.mark.parametrize("name", KNOWN)
def test_known_variational_equilibria(name):
    game, expected, prices = KNOWN[name]
    found = eq.solve(game).unique()
    assert flat(found) == approx(expected, rel=2e-6, abs=1e-8)
    for constraint, price in (prices or {}).items():
        assert found.shadow_prices[constraint] == approx(price, rel=1e-5, abs=1e-6)
    assert eq.check(game, found.actions).is_equilibrium


def quadratic(seed, players, size, rows, equalities):
    random, count = np.random.default_rng(seed), players * size
    root, owner = random.normal(size=(count, count)), np.arange(count) // size
    own, skew = owner[:, None] == owner, random.normal(size=(count, count))
    slopes = root @ root.T / count + np.eye(count) / 2 + (skew - skew.T) * ~own / 2
    linear, normals = random.normal(0, 3, count), random.normal(size=(rows, count))
    high = normals @ random.uniform(-1, 1, count) + random.uniform(0, 1, rows) * (np.arange(rows) >= equalities)

    def costs(x):
        z = x.reshape(*x.shape[:-2], count)
        return (z * (z @ (slopes * np.where(own, 0.5, 1)).T + linear)).reshape(x.shape).sum(axis=-1)

    low = np.where(np.arange(rows) < equalities, high, -np.inf)
    limits = {"rows": eq.Constraint(lambda x: x.reshape(*x.shape[:-2], count) @ normals.T, low, high)}
    group = eq.Group(players, {"x": eq.Interval(-2, 2, size=size)})
    return eq.Game(costs, {"p": group}, objective="cost", constraints=limits), slopes, linear, normals, high


@settings(max_examples=15)
@given(st.integers(0, 10**6), st.integers(2, 6), st.sampled_from([1, 2, 3, 9]), st.integers(1, 5), st.integers(0, 1))
def test_quadratic_games_meet_their_kkt_systems(seed, players, size, rows, equalities):
    game, slopes, linear, normals, high = quadratic(seed, players, size, rows, equalities)
    found = eq.solve(game).unique()
    x, prices = flat(found), np.array(found.shadow_prices["rows"])
    assert x == approx(np.clip(x - (slopes @ x + linear + prices @ normals), -2, 2), abs=1e-7)
    room = high - normals @ x
    assert room[:equalities] == approx(0, abs=1e-9)
    assert np.minimum(room, prices)[equalities:] == approx(0, abs=1e-9)


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("seed", range(4))
def test_best_responses_agree_with_scipy(seed):
    game, _, _, normals, high = quadratic(seed, 3, 4, 3, 0)
    within = optimize.LinearConstraint(normals, ub=high)
    x = optimize.minimize(lambda z: z @ z, np.zeros(12), constraints=within, bounds=[(-2, 2)] * 12).x * (1 - 1e-12)
    verdict = eq.check(game, {"x": x.reshape(3, 4)}, tolerance=1e-8)
    for player, own in enumerate(np.arange(12).reshape(3, 4)):

        def cost(choice, player=player, own=own):
            return game.payoffs(np.where(np.isin(range(12), own), np.tile(choice, 3), x).reshape(3, 4))[player]

        left = optimize.LinearConstraint(normals[:, own], ub=high - normals @ x + normals[:, own] @ x[own])
        best = optimize.minimize(cost, x[own], method="COBYLA", constraints=left, bounds=[(-2, 2)] * 4, tol=1e-8)
        assert verdict.gains[f"p[{player}]"] == approx(cost(x[own]) - best.fun, abs=1e-5)


def test_check_accepts_generalised_equilibria_and_nothing_else():
    game = cournot(pipe=eq.Constraint(lambda x, y: 0.1 * x + 0.1 * y, high=4))
    verdicts = [eq.check(game, {"x": x, "y": y}) for x, y in ((25, 15), (39.3, 0.7), (20, 19.999), (30, 30))]
    assert [each.is_equilibrium for each in verdicts] == [True, True, False, False]
    assert "breaks the constraint pipe by 2" in verdicts[-1].notes[0]


@pytest.mark.parametrize("low", [10, -math.inf])
def test_a_budget_hides_no_channel_that_pays_only_at_scale(low):
    def profit(spend):
        return np.sqrt(spend[..., :-1] + 0.01).sum(axis=-1) + 9 / (1 + np.exp(40 - 8 * spend[..., -1]))

    budget = eq.Constraint(lambda spend: spend.sum(axis=-1), low=low, high=10)
    game = eq.Game(profit, {"brand": {"spend": eq.Interval(0, 10, size=11)}}, constraints={"budget": budget})
    assert not eq.check(game, {"spend": [1] * 10 + [0]}).is_equilibrium
    assert 5 < eq.solve(game).unique().actions["spend"][-1] < 6
    assert 5 < eq.optimum(game).actions["spend"][-1] < 6


def test_a_saddle_is_no_equilibrium():
    def profit(x):
        return -(x**2).sum(axis=-1) + 2.5 * x[..., 3] * x[..., 7]

    game = eq.Game(profit, {"firm": {"x": eq.Interval(-1, 1, size=12)}})
    assert not eq.check(game, {"x": 0}).is_equilibrium
    assert {abs(each.actions["x"][3]) for each in eq.solve(game).equilibria} == {1}


def test_several_variational_equilibria():
    game = twins(lambda x, y: x * (3 * y - x) - 0.3 * x, constraints={"c": eq.Constraint(lambda x, y: x + y, high=1.6)})
    assert points(eq.solve(game)) == [approx((level, level)) for level in (0, 0.3, 0.8)]


def test_a_continuum_of_variational_equilibria_is_one_set():
    result = eq.solve(twins(lambda x, y: x, constraints={"cake": eq.Constraint(lambda x, y: x + y, high=1)}))
    assert [(sum(each.actions.values()), each.component) for each in result.equilibria] == [approx((1, 1))] * 2


def test_finite_decisions_beside_constrained_intervals():
    def profits(q1, enter, q2):
        return {"old": (90 - q1 - q2) * q1, "new": (90 - q1 - q2) * q2 - 100 * enter}

    output = eq.Interval(0, 100)
    limits = {
        "plant": eq.Constraint(lambda enter, q2: q2 - 20 * enter, high=0, players="new"),
    }
    game = eq.Game(
        profits, {"old": {"q1": output}, "new": {"enter": eq.Choices(0, 1), "q2": output}}, constraints=limits
    )
    assert points(eq.solve(game)) == [approx((35, 1, 20))]


@pytest.mark.parametrize("bound", [None, ["a"]])
def test_a_finite_game_lists_every_generalised_equilibrium(bound):
    limit = eq.Constraint(lambda x, y: x + y, high=0.3, players=bound)
    result = eq.solve(twins(lambda x, y: (0.9 - x - y) * x, eq.Grid(0, 0.6, 0.1), constraints={"pipe": limit}))

    def content(own, rival, free):
        options = [k for k in range(7) if free or k + rival <= 3]
        return own in options and (9 - own - rival) * own == max((9 - k - rival) * k for k in options)

    cells = itertools.product(range(7), repeat=2)
    assert points(result) == [(x / 10, y / 10) for x, y in cells if content(x, y, False) and content(y, x, bound)]
    assert result.complete


@pytest.mark.parametrize("space", [eq.Interval(0, 10), eq.Grid(0, 10)])
@pytest.mark.parametrize("ask", [eq.solve, eq.optimum])
def test_constraints_that_nothing_meets_are_named(space, ask):
    easy, floor = eq.Constraint(lambda x: x, high=99), eq.Constraint(lambda x, y: x + y, low=15)
    with pytest.raises(eq.InputError, match="meets the constraint quota"):
        ask(cournot(space, easy=easy, quota=eq.Constraint(lambda x, y: x + y, low=40)))
    with pytest.raises(eq.InputError, match="floor and cap together"):
        ask(cournot(space, floor=floor, cap=eq.Constraint(lambda x, y: x + y, high=12)))


@pytest.mark.parametrize(
    ("limit", "message"),
    [
        (lambda: eq.Constraint(lambda z: z, high=1), 'takes "z"'),
        (lambda: eq.Constraint(lambda x: x, high=1, players=["c"]), "who is no player"),
        (lambda: eq.Constraint(lambda x: x, low=2, high=1), "No number lies between"),
        (lambda: eq.Constraint(lambda x: x), "needs a low"),
        (lambda: eq.Constraint(lambda x, y: x + y <= 4, high=1), "true or false"),
        (lambda: eq.Constraint(lambda x, y: x + y, high=[1, 2]), r"shape \(\), but its low and high ask for \(2,\)"),
        (lambda: eq.Constraint(lambda x: np.sqrt(x - 50), high=1), "NaN"),
        (lambda: eq.Constraint(lambda x: x + np.arange(3000), high=1), "the most is 2,000"),
        (lambda: lambda x: x, "must map names to Constraints"),
    ],
)
def test_a_bad_constraint_is_refused(limit, message):
    with pytest.raises(eq.InputError, match=message):
        eq.solve(cournot(limit=limit()))


@pytest.mark.parametrize("cap", [1e-6, 1, 1e4, 1e9])
def test_a_quota_sets_the_scale(cap):
    quota = eq.Constraint(total, high=cap)
    game = eq.Game(lambda q: q * [3, 2, 1], {"firm": eq.Group(3, {"q": UPWARD})}, constraints={"quota": quota})
    found = eq.solve(game).unique()
    assert (found.actions["q"], found.shadow_prices["quota"]) == (approx([cap, 0, 0]), approx(3))
    assert eq.check(game, {"q": [cap, 0, 0]}).is_equilibrium


def test_a_game_without_common_prices_gets_a_generalised_equilibrium():
    """Facchinei and Kanzow's problem A.8, whose equilibria are (a, 1 - a, 1.5a) for a from 1/2 to 2/3."""
    both = eq.Constraint(lambda x, y, z: [x + y - 1, z - x - y], high=0, players=["a", "b"])
    players = {player: {name: eq.Interval(0, 2)} for player, name in zip("abc", "xyz", strict=True)}
    game = eq.Game(
        lambda x, y, z: {"a": x, "b": -((y - 0.5) ** 2), "c": -((z - 1.5 * x) ** 2)},
        players,
        constraints={"both": both},
    )
    result = eq.solve(game)
    x, y, z = flat(result.unique())
    assert (y, z, 0.5 - 1e-9 <= x <= 2 / 3 + 1e-9) == (approx(1 - x), approx(1.5 * x), True)
    assert (result.unique().shadow_prices, "No shadow prices" in result.notes[0]) == ({}, True)
