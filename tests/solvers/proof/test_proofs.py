"""A list that is called complete is complete, and what cannot be proven is declined with a reason."""

import functools
import itertools
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import equilibria as eq
import equilibria_games as games
from equilibria import newsvendor as nv
from equilibria.solvers.proof import bounds

UNIT = eq.Interval(0, 1)
SPOT, LOW_SPOT = 0.71234567, 0.11234567


def twins(profit, space=UNIT, **options):
    return eq.Game(
        lambda x, y: {"a": profit(x, y), "b": profit(y, x)}, {"a": {"x": space}, "b": {"y": space}}, **options
    )


def followed(profit, space=UNIT):
    """a has this payoff from its own choice, and b copies it."""
    return eq.Game(lambda x, y: {"a": profit(x), "b": -((y - x) ** 2)}, {"a": {"x": space}, "b": {"y": space}})


def points(result):
    return np.array([np.concatenate([np.ravel(x) for x in each.actions.values()]) for each in result.equilibria])


def assert_proven(game, expected, within=1e-6):
    result = eq.solve(game, prove=True)
    assert result.complete, result.notes
    assert points(result) == pytest.approx(np.array(expected), abs=within)
    assert all(each.checked == "interval arithmetic" for each in result.equilibria)
    assert any(note.startswith("Proven") for note in result.notes)
    return result


def declined(game, reason, **options):
    result = eq.solve(game, prove=True, **options)
    assert not result.complete
    assert any("not proven" in note and reason in note for note in result.notes), result.notes
    return result


def hill(x):
    return -((x - 0.3) ** 2)


def cournot(own, rival):
    return (90 - own - rival) * own


@pytest.mark.parametrize(
    ("game", "expected"),
    [
        (twins(cournot, eq.Interval(0, 100)), [[30, 30]]),
        (twins(cournot, eq.Interval(0, 1e9)), [[30, 30]]),
        (twins(cournot, eq.Interval(0, 25)), [[25, 25]]),
        (twins(lambda x, y: 1e6 + cournot(x, y), eq.Interval(0, 100)), [[30, 30]]),
        (twins(lambda x, y: 1e-30 * cournot(x, y), eq.Interval(0, 100)), [[30, 30]]),
        (twins(lambda x, y: -cournot(x, y), eq.Interval(0, 100), objective="cost"), [[30, 30]]),
        (twins(lambda x, y: np.where(x > 20, -np.inf, cournot(x, y)), eq.Interval(0, 100)), [[20, 20]]),
        (twins(lambda x, y: np.where(x > 0.5, np.inf, 0) - hill(x), objective="cost"), [[0.3, 0.3]]),
        (twins(lambda x, y: cournot(x, y) - 1000 * (x > 0), eq.Interval(0, 100)), [[0, 45], [45, 0]]),
        (twins(lambda x, y: x * (y - 0.5)), [[0, 0], [0.5, 0.5], [1, 1]]),
        (twins(lambda x, y: x * (y - 0.5), eq.Interval(0, 1e9)), [[0, 0], [0.5, 0.5], [1e9, 1e9]]),
        (twins(lambda x, y: x / (x + y) - x, eq.Interval(0.01, 1)), [[0.25, 0.25]]),
        (twins(lambda x, y: np.log(x) + np.sqrt(x * y) - 3 * x), [[0.4, 0.4]]),
        (twins(lambda p, r: p * np.exp(-p) / (np.exp(-p) + np.exp(-r)), eq.Interval(0, 10)), [[2, 2]]),
    ],
)  # fmt: skip
def test_textbook_games(game, expected):
    assert_proven(game, expected)


@pytest.mark.parametrize(
    ("profit", "best"),
    [
        (lambda x: hill(x) + 2 * np.exp(-(((x - SPOT) / 1e-9) ** 2)), SPOT),
        (lambda x: hill(x) + np.maximum(1 - 1e8 * abs(x - SPOT), 0), SPOT),
        (lambda x: hill(x) + (x == 0.712), 0.712),
        (lambda x: hill(x) + np.where((x >= SPOT) & (x <= SPOT + 1e-11), 1, 0), SPOT),
        (lambda x: hill(x) + np.where(x >= 1, 1, 0), 1),
        (lambda x: -np.sqrt(abs(x - 0.5)), 0.5),
        (lambda x: -abs(x - 0.5), 0.5),
        (lambda x: np.minimum(x, 0.5 - x), 0.25),
        (lambda x: np.where(x <= 0.5, x, 0.5 - x), 0.5),
        (lambda x: np.where(x < 0.5, x, 1.5 - x), 0.5),
        (lambda x: np.sign(x - 0.25) - 5 * x + 3 * (x >= 0.75), 0.75),
        (lambda x: -((x - 0.5) ** 4), 0.5),
        (lambda x: 7 * x - 2 * np.ceil(4 * x), 0),
        (lambda x: hill(x) + np.where(x >= 0.75, 3, 1) ** 2 - 2 * (x > 0.8), 0.75),
    ],
)
def test_slivers_jumps_cusps_and_peaks_on_a_cut(profit, best):
    assert_proven(followed(profit), [[best, best]])


def spiked(x, height=2):
    return hill(x) + height * np.exp(-(((x - LOW_SPOT) / 1e-7) ** 2))


@pytest.mark.parametrize(
    "profit",
    [
        lambda x: np.where(x > 0.2, -1e30, spiked(x)),
        lambda x: np.where(x > 0.2, -1e6, spiked(x, height=hill(0.2) - hill(LOW_SPOT) + 1e-5)),
        lambda x: spiked(x) - 1e12 * np.maximum(x - 0.2, 0),
        lambda x: np.maximum(-1e30 * abs(x - 0.2), 2 - 1e33 * abs(x - LOW_SPOT)),
    ],
)
def test_a_penalty_beside_an_answer_hides_no_gain(profit):
    assert_proven(eq.Game(lambda x: profit(x), {"a": {"x": UNIT}}), [[LOW_SPOT]])


@pytest.mark.parametrize("term", [lambda x, y: 1e12 * (y - 0.3), lambda x, y: -1e12 * np.maximum(x + y - 0.5, 0)])
def test_a_steep_term_in_a_rivals_decision_hides_no_gain(term):
    game = eq.Game(lambda x, y: {"a": spiked(x) + term(x, y), "b": hill(y)}, followed(hill).players)
    assert_proven(game, [[LOW_SPOT, 0.3]])


@pytest.mark.parametrize(("constant", "choices"), [(1e13, eq.Grid(0, 1)), (5e9, eq.Grid(0, 19))])
def test_a_large_constant_hides_no_gain_from_a_finite_decision(constant, choices):
    def profits(k, y):
        return {"a": np.where(k > 1, -1e30, constant + k), "b": -((y - k / 2) ** 2)}

    assert_proven(eq.Game(profits, {"a": {"k": choices}, "b": {"y": UNIT}}), [[1, 0.5]])


def test_indifferent_players_whose_payoff_is_zero():
    def profits(x, y):
        stake = (7 * x - 2) * (3 * y - 1)
        return {"a": stake, "b": -stake}

    assert_proven(eq.Game(profits, followed(hill).players), [[2 / 7, 1 / 3]])


def test_an_answer_that_loses_by_little_more_than_a_tie_is_kept_unproven():
    game = eq.Game(lambda x: np.where(x == 0.712, 1 + 2e-9, 1 + 100 * hill(x)), {"a": {"x": UNIT}})
    assert points(declined(game, "a tie")) == pytest.approx(np.array([[0.3], [0.712]]))


def test_a_tolerance_that_lets_a_large_gain_through_says_so():
    game = eq.Game(lambda x: np.where(x > 0.9, -1e9, spiked(x)), {"a": {"x": UNIT}})
    assert any("count as ties" in note for note in eq.solve(game, prove=True, tolerance=1e-3).notes)


def test_a_false_answer_of_the_search_is_withdrawn_even_without_a_proof():
    def profit(x):
        return hill(x) + 2 * np.exp(-(((x - SPOT) / 1e-7) ** 2))

    game = eq.Game(lambda x, y: {"a": profit(x), "b": -((y - x) ** 2) + 0 * np.log(y)}, followed(hill).players)
    assert points(eq.solve(game)) == pytest.approx(np.array([[0.3, 0.3]]))
    result = declined(game, "y")
    assert not np.isclose(points(result), 0.3).any()
    assert any("missed a gain" in note for note in result.notes)


def test_two_equilibria_very_close_together():
    game = eq.Game(
        lambda x, y: {"a": -(((x - 0.4) * (x - 0.4001)) ** 2), "b": -((y - x) ** 2)},
        {"a": {"x": UNIT}, "b": {"y": UNIT}},
    )
    assert_proven(game, [[0.4, 0.4], [0.4001, 0.4001]])


def test_none_at_all():
    game = eq.Game(lambda x, y: {"a": (x - y) ** 2, "b": -((x - y) ** 2)}, {"a": {"x": UNIT}, "b": {"y": UNIT}})
    result = assert_proven(game, [])
    assert result.status == "none" and len(result.notes) == 1


@pytest.mark.parametrize(
    "profit",
    [
        lambda x: hill(x) + 1e-15 / (x - SPOT),
        lambda x: hill(x) + 1e-30 / (x - SPOT) ** 2,
        lambda x: hill(x) + 0 * np.sqrt(abs(x - SPOT) - 1e-12),
        lambda x: hill(x) + np.where(np.sqrt(abs(x - SPOT) - 1e-12) >= 0, 0, 1) * (x * 3 == 3 * SPOT),
        lambda x: 1e17 + hill(x),
    ],
)
def test_poles_undefined_slivers_and_swamped_payoffs_are_never_proven(profit):
    declined(followed(profit), "")


def prize(x):
    return hill(x) + (abs(x - SPOT) < 1e-9)


def swallowing(x):
    try:
        return prize(float(x))
    except BaseException:
        return hill(x)


def aliased(x):
    bonus = np.where(x > 2, 1.0, 0.0)
    same = bonus
    same += abs(x - SPOT) < 1e-9
    return hill(x) + bonus


def swallowing_a_type_error(x):
    try:
        return prize(np.multiply(x, 1).astype(float, copy=False))
    except TypeError:
        return hill(x)


def in_memory_order(x):
    return np.stack([np.stack([hill(x), prize(x)]), np.stack([hill(x), hill(x)])]).T.ravel(order="K")[1]


def into_a_work_array(x):
    work = np.zeros(np.shape(x))
    np.add(work, prize(x), out=work)
    return work


@pytest.mark.parametrize(
    ("profit", "reason"),
    [
        (lambda x: 1 if abs(x - SPOT) < 1e-9 else hill(x), "if"),
        (lambda x: max(hill(x), -1), "max()"),
        (lambda x: -math.cosh(x - 0.3), "math"),
        (lambda x: hill(np.asarray(x)), "np.asarray"),
        (lambda x: np.max([hill(x), -1 + 0 * x], axis=0), "list"),
        (np.vectorize(hill), "np.asarray"),
        (functools.cache(hill), "cache"),
        (lambda x: hill(x % 2), "remainder"),
        (lambda x: hill(np.nan_to_num(x)), "np.nan_to_num"),
        (lambda x: hill(x) + 1.0 * ((x > 2) + (x > 3)), "true and false"),
        (lambda x: hill(x.real), ".real"),
        (swallowing, "float()"),
        (lambda x: prize(x) if isinstance(x, float | np.ndarray) else hill(x), "isinstance"),
        (lambda x: prize(x) if np.isscalar(x) or type(x) is np.ndarray else hill(x), "isinstance"),
        (lambda x: hill(x) if type(x) in (float, np.ndarray) else hill(x - 1e-3), "another on intervals"),
        (swallowing_a_type_error, "astype"),
        (in_memory_order, "order of memory"),
        (lambda x: hill(x) - np.reciprocal(np.where(abs(x - SPOT) < 1e-9, 2, 1)) / 5, "reciprocal of whole"),
        (lambda x: hill(x) - 1e-19 * np.where(abs(x - SPOT) < 1e-9, 10, 1) ** 19, "int64"),
        (lambda x: hill(x) + (np.uint8(0) - (abs(x - SPOT) < 1e-9) * np.uint8(1)), "uint8"),
        (aliased, "in place"),
        (into_a_work_array, "out="),
        (lambda x: nv.yield_sales(nv.normal(0.5, 0.1), x, 0.9) - x / 2, "random yield"),
        (lambda x: nv.Overflow(nv.gamma(0.3, 0.1), nv.gamma(0.3, 0.1)).sales(x, 0.3) - x / 2, "Overflow"),
    ],
)
def test_code_that_cannot_be_followed_keeps_its_ordinary_answer(profit, reason):
    game = eq.Game(lambda x: profit(x), {"a": {"x": UNIT}})
    assert declined(game, reason).equilibria == eq.solve(game).equilibria


def test_adding_in_place_is_followed():
    def profit(own, rival):
        total = 90 * own
        total -= own * (own + rival)
        return total

    assert_proven(twins(profit, eq.Interval(0, 100)), [[30, 30]])


def test_finite_decisions_beside_intervals():
    def profits(mode, x, y, n):
        return {"a": hill(x) if mode == "safe" else y - 0.5 - (x - 0.9) ** 2, "b": -((y - x) ** 2) - (n - 3 * x) ** 2}

    players = {"a": {"mode": eq.Choices("safe", "bold"), "x": UNIT}, "b": {"y": UNIT, "n": eq.Grid(0, 4)}}
    result = eq.solve(eq.Game(profits, players), prove=True)
    assert result.complete
    found = [(each.actions["mode"], round(each.actions["y"], 6), each.actions["n"]) for each in result.equilibria]
    assert found == [("safe", 0.3, 1), ("bold", 0.9, 3)]


def test_vectors_and_groups():
    def cournot_group(q):
        return {"firm": (90 - q.sum(axis=-1, keepdims=True)) * q}

    capacities = eq.Interval([0, 0, 6], [100, 12, 6])
    assert_proven(eq.Game(cournot_group, {"firm": eq.Group(3, {"q": capacities})}), [[36, 12, 6]])
    slopes = np.array([[2.0, 0.5], [0.5, 1]])

    def profits(q, z):
        return {
            "a": np.where(np.array([True, False]), q, 2 * q).sum() * z - q @ slopes @ q / 2,
            "b": -((z - 0.35) ** 2),
        }

    players = {"a": {"q": eq.Interval(-1, 1, size=2)}, "b": {"z": UNIT}}
    assert_proven(eq.Game(profits, players), [[*np.linalg.solve(slopes, [0.35, 0.7]), 0.35]])


@settings(max_examples=5)
@given(st.integers(0, 10**6))
def test_games_with_several_peaks_against_an_enumeration(seed):
    """Each payoff is the highest of three parabolas, so each pair of them gives one linear system to try."""
    random = np.random.default_rng(seed)
    centre, pull, height, lean = random.uniform([0.3, -0.3, 0, -1], [0.7, 0.3, 0.3, 1], (2, 3, 4)).transpose(2, 0, 1)
    sharp = 10.0 ** random.uniform(0, 9, (2, 3))

    def profit(player, own, rival):
        misses = own - centre[player] - pull[player] * rival
        return height[player] + lean[player] * (rival - 0.5) - sharp[player] * misses**2

    expected = []
    for i, j in itertools.product(range(3), repeat=2):
        x, y = np.linalg.solve([[1, -pull[0, i]], [-pull[1, j], 1]], [centre[0, i], centre[1, j]])
        if (height[0] + lean[0] * (y - 0.5)).argmax() == i and (height[1] + lean[1] * (x - 0.5)).argmax() == j:
            expected.append([x, y])

    def profits(x, y):
        x, y = np.expand_dims(x, -1), np.expand_dims(y, -1)
        return {"a": profit(0, x, y).max(axis=-1), "b": profit(1, y, x).max(axis=-1)}

    assert_proven(eq.Game(profits, {"a": {"x": UNIT}, "b": {"y": UNIT}}), sorted(expected))


@pytest.mark.parametrize(
    "game",
    [
        games.echelon(),
        games.echelon(tracking="local", transfer_share=0.5),
        games.newsvendor(balk_threshold=200, balk_sale_rate=0.8, demand="gamma(800,150)"),
        games.newsvendor(demand="moments(800,150)"),
        games.newsvendor(demand="poisson(20)", whole_units=False),
        games.newsvendor_competition(correlation=0.5),
        games.pricing_newsvendor(),
        games.returns(stockout_return_rate=0.2),
    ],
    ids=lambda game: game.name,
)
def test_built_in_games(game):
    assert_proven(game, points(eq.solve(game)), within=0)


def test_what_is_out_of_scope_says_so():
    declined(twins(cournot, eq.Interval(0, math.inf)), "finite ranges")
    declined(twins(lambda x, y: np.log1p(x + y) - x / 2, eq.Interval(0, 100)), "not polynomial", leader="a")
    declined(twins(cournot, constraints={"room": eq.Constraint(lambda x, y: x + y, high=1)}), "constraints")
    declined(twins(lambda x, y: -((x - y) ** 2)), "continuum")


def test_effort_is_bounded(monkeypatch):
    monkeypatch.setattr(bounds, "MOST_WORK", 1000)
    assert points(declined(twins(cournot, eq.Interval(0, 100)), "limit of effort")).tolist() == [[30, 30]]


def test_a_time_limit_keeps_the_ordinary_answer(clock):
    enclosed = []
    clock(lambda: 2 * sum(enclosed))

    def profits(q):
        enclosed.append(not isinstance(q, np.ndarray))
        return {"firm": (100 - q.sum(axis=-1, keepdims=True)) * q}

    result = eq.solve(eq.Game(profits, {"firm": eq.Group(9, {"q": eq.Interval(0, 100)})}), prove=True, time_limit=1)
    assert (result.status, result.complete) == ("timeout", False)
    assert points(result) == pytest.approx(np.full((1, 9), 10))
