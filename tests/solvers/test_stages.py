"""Games in stages, against brute-force backward induction and the textbooks."""

import itertools
from pathlib import Path

import numpy as np
import pytest
from corpus.in_stages import TEXTBOOK, in_turn
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from pytest import approx
from textbook import cournot, duel, flat, points

import equilibria as eq
from equilibria_games import capacity_then_price, price_duopoly

I = eq.Interval  # noqa: E741


class Mixes(Exception):
    pass


def by_brute_force(arrays, stages, history=()):
    """The outcomes after a history. A stage lists its movers, who each choose along the next axis of the arrays."""
    if not stages:
        return [history]
    movers, *later = stages
    profiles = list(itertools.product(*map(range, arrays.shape[1 + len(history) :][: len(movers)])))

    def favoured(profile):
        outcomes = by_brute_force(arrays, later, history + profile)
        liking = [sum(arrays[player][outcome] for player in movers) for outcome in outcomes]
        return [outcome for outcome, own in zip(outcomes, liking, strict=True) if own == max(liking)]

    follows = {profile: favoured(profile) for profile in profiles}
    stable = [
        outcome
        for profile in profiles
        for outcome in follows[profile]
        if all(
            arrays[player][outcome] >= arrays[player][follows[other][0]]
            for k, player in enumerate(movers)
            for other in profiles
            if other != profile and other[:k] + other[k + 1 :] == profile[:k] + profile[k + 1 :]
        )
    ]
    if not stable:
        raise Mixes
    return stable


@settings(max_examples=250)
@given(
    st.lists(st.sampled_from([(0,), (1,), (2,), (0, 1), (0, 2), (1, 2), (0, 1, 2)]), min_size=2, max_size=3),
    st.integers(0, 10**6),
    st.sampled_from([2, 4, 100]),
)
def test_finite_games_equal_brute_force(stages, seed, levels):
    moves, random = (
        [(f"s{k}p{player}", player) for k, stage in enumerate(stages) for player in stage],
        np.random.default_rng(seed),
    )
    sizes = random.integers(2, 4 if len(moves) < 5 else 3, len(moves))
    # A share of common interest leaves most stages a pure equilibrium.
    arrays = random.integers(0, levels, (3, *sizes)) + 2 * random.integers(0, levels, sizes)
    try:
        expected = by_brute_force(arrays, stages)
    except Mixes:
        assume(False)
    players = {}
    for (name, player), size in zip(moves, sizes, strict=True):
        players.setdefault(str(player), {})[name] = eq.Grid(0, size - 1)

    def payoffs(**chosen):
        return {player: arrays[int(player)][tuple(chosen[name] for name, _ in moves)] for player in players}

    order = [[f"s{k}p{player}" for player in stage] for k, stage in enumerate(stages)]
    game = eq.Game(payoffs, dict(sorted(players.items())), stages=order)
    result = eq.solve(game)
    assert sorted(tuple(each.actions[name] for name, _ in moves) for each in result.equilibria) == expected
    assert (result.complete, result.stages) == (True, order)
    assert eq.check(game, result.equilibria[0].actions).is_equilibrium


@pytest.mark.parametrize("name", TEXTBOOK)
def test_textbook_outcomes(name):
    game, expected = TEXTBOOK[name]
    found = eq.solve(game).unique()
    assert flat(found) == approx(expected, rel=1e-5, abs=1e-6)
    assert found.checked == "global search"
    assert eq.check(game, found.actions).is_equilibrium


def test_a_large_constant_changes_no_commitment():
    game = duel(lambda x, y: 1e10 + (90 - x - y) * x, lambda x, y: 1e10 + (90 - x - y) * y, I(0, 100), leader="a")
    assert eq.check(game, {"x": 45, "y": 22.5}).is_equilibrium
    assert not eq.check(game, {"x": 30, "y": 30}).is_equilibrium


def test_check_counts_a_deviation_in_any_stage():
    game = TEXTBOOK["costs"][0]
    first = eq.check(game, {"x1": 1.2, "x2": 1.2, "y1": 2.4, "y2": 2.4})
    assert (first.is_equilibrium, first.best_responses["a"]) == (False, {"x1": approx(1.92), "y1": approx(2.4)})
    second = eq.check(game, {"x1": 12 / 7, "x2": 12 / 7, "y1": 18 / 7 + 0.1, "y2": 18 / 7})
    assert (second.is_equilibrium, second.gains["a"]) == (False, approx(0.01))


def test_several_leaders_replace_the_games_own_order():
    result = eq.solve(in_turn(3, I(0, 45)), leader=["firm1", "firm3"])
    assert (result.leader, result.stages) == (["firm1", "firm3"], [["q1", "q3"], ["q2"]])
    assert points(result) == [approx((30, 15, 30))]


def test_a_first_stage_that_mixes_lists_no_later_decision():
    def payoffs(x1, y1, x2, y2):
        return {"a": (x1 == x2) - (y1 - x1) ** 2, "b": (x1 != x2) - (y2 - x1) ** 2}

    players = {p: {f"x{k}": eq.Choices(0, 1), f"y{k}": I(0, 1)} for k, p in ((1, "a"), (2, "b"))}
    result = eq.solve(eq.Game(payoffs, players, stages=[["x1", "x2"], ["y1", "y2"]]))
    assert result.unique().strategies["b"] == [{"actions": {"x2": x}, "probability": approx(0.5)} for x in (0, 1)]
    assert "depend on its draw" in repr(result)


def test_a_deviation_that_cannot_be_valued_makes_the_check_partial():
    def payoffs(x, y, z):
        chase = np.where(x > 0.8, (y - z) ** 2, -((z - 0.5) ** 2))
        return {"a": -((x - 0.3) ** 2), "b": -((y - z) ** 2), "c": chase}

    game = eq.Game(payoffs, {p: {d: I(0, 1)} for p, d in zip("abc", "xyz", strict=True)}, leader="a")
    result = eq.solve(game)
    assert (points(result), result.unique().checked) == ([approx((0.3, 0.5, 0.5))], "partial")
    assert any("partial" in note and "x=" in note for note in result.notes)
    assert eq.check(game, result.unique().actions).checked == "partial"


def test_shadow_prices_belong_to_the_stage_that_pays_them():
    assert eq.solve(TEXTBOOK["followers who share a limit"][0]).unique().shadow_prices == {"port": approx(35)}


def test_a_finite_choice_that_leaves_nothing_feasible_is_forbidden():
    room = eq.Constraint(lambda x, y: x + y, high=5, players="b")
    result = eq.solve(duel(lambda x, y: x, lambda x, y: y, eq.Grid(2, 6), constraints={"room": room}), leader="a")
    assert (points(result), result.complete) == ([(3, 2)], True)


@pytest.mark.parametrize(
    ("stages", "message"),
    [
        ([["q1"]], "leaves out q2"),
        ([["q1", "q2"], ["q2"]], "q2 more than once"),
        ([["firm1"], ["firm2"]], "decisions, not players"),
        (["q1", "q2"], "as in"),
        ([["q1", "q2"], []], "as in"),
    ],
)
def test_bad_stages_are_refused(stages, message):
    with pytest.raises(eq.InputError, match=message):
        eq.Game(cournot().payoffs, cournot().players, stages=stages)


@pytest.mark.parametrize("game", [in_turn(7, I(0, 90)), in_turn(5, eq.Grid(0, 90, 0.1))])
def test_too_many_subgames_are_refused_at_once(game):
    with pytest.raises(eq.InputError, match=r"too many.*step"):
        eq.solve(game)


def test_certain_demand_gives_cournots_capacities():
    result = eq.solve(capacity_then_price(noise="normal(1,0)", capacity_cost=0.2, capacity_step=0.05, step=0.02))
    assert approx((0.1, 0.8, 0.1, 0.8)) in points(result)


def test_capacities_are_an_equilibrium_of_the_duopolys_profits():
    options = {"step": 0.05, "rationing": "efficient"}
    game = capacity_then_price(capacity_step=0.04, **options)
    levels = game.players["seller1"]["capacity1"].values

    def profit(own, rival):
        equilibria = eq.solve(price_duopoly(capacity=own, capacity2=rival, **options)).equilibria
        return max(equilibria, key=lambda each: round(sum(each.payoffs.values()), 12)).payoffs["seller1"] - 0.05 * own

    for each in eq.solve(game).equilibria:
        own, rival = (each.strategies[f"seller{k}"][0]["actions"][f"capacity{k}"] for k in (1, 2))
        assert each.payoffs["seller1"] == approx(max(profit(level, rival) for level in levels)) == profit(own, rival)


def test_the_command_line(cli):
    Path("g.py").write_text("from textbook import cournot\n")
    answer = cli(
        "compare", "g.py:cournot", "firms=3", "--leader", "firm1", "--leader", "firm2", "--json", "--plot", "a.png"
    )
    assert (answer.json["stages"], Path("a.png").exists()) == ([["q1", "q2"], ["q3"]], True)
    assert "capacity1 and capacity2, then price1" in cli("describe", "capacity-then-price").out


def test_an_impossible_constraint_is_named():
    players = {"a": {"x": eq.Interval(0, 10)}, "b": {"y": eq.Interval(0, 10)}}
    floor = {"floor": eq.Constraint(lambda x, y: x + y, low=40)}
    with pytest.raises(eq.InputError, match="floor"):
        eq.solve(eq.Game(lambda x, y: {"a": -x, "b": -y}, players, constraints=floor), leader="a")
