"""No mover responds to what it cannot see, even where it is indifferent."""

import itertools

import numpy as np
import pytest
from informed import SOME

import equilibria as eq

BIT = eq.Choices(0, 1)
PROFILES = list(itertools.product((0, 1), repeat=3))


def tabled(table, stages, seen_by):
    def payoffs(x, y, z):
        cell = tuple(np.asarray(choice).astype(int) for choice in (x, y, z))
        return {name: table[player][cell] for player, name in enumerate("XYZ")}

    return eq.Game(payoffs, {name.upper(): {name: BIT} for name in "xyz"}, stages=stages, seen_by=seen_by)


def flipped(profile, player):
    return tuple(1 - choice if place == player else choice for place, choice in enumerate(profile))


def listed(game):
    return {tuple(found.actions[name] for name in "xyz") for found in eq.solve(game).equilibria}


@pytest.mark.parametrize("stages", [[["x"], ["y", "z"]], [["x", "y"], ["z"]], [["x"], ["y"], ["z"]]])
@pytest.mark.parametrize("seed", range(8))
def test_moves_that_nobody_sees_are_as_if_made_at_once(stages, seed):
    table = np.random.default_rng(seed).integers(0, 3, (3, 2, 2, 2))
    game = tabled(table, stages, {name: [] for name in "xyz"})
    wanted = {cell for cell in PROFILES if all(table[i][cell] >= table[i][flipped(cell, i)] for i in range(3))}
    assert listed(game) == wanted
    assert {cell for cell in PROFILES if eq.check(game, dict(zip("xyz", cell, strict=True))).is_equilibrium} == wanted


@pytest.mark.parametrize("seed", range(20))
def test_a_follower_who_sees_one_leader_has_one_plan_for_both_moves_of_the_other(seed):
    table = np.random.default_rng(seed).integers(0, 3, (3, 2, 2, 2))
    wanted = {
        (x, y, plan[x])
        for x, y, *plan in itertools.product((0, 1), repeat=4)
        if all(table[2][seen, y, plan[seen]] == table[2][seen, y].max() for seen in (0, 1))
        and table[0][x, y, plan[x]] >= table[0][1 - x, y, plan[1 - x]]
        and table[1][x, y, plan[x]] >= table[1][x, 1 - y, plan[x]]
    }
    assert listed(tabled(table, [["x", "y"], ["z"]], {"y": []})) <= wanted


def test_a_tie_that_could_tell_of_a_hidden_move_is_owned_up_to():
    x, y, z = np.indices((2, 2, 2))
    game = tabled([x - 3 * z, 10 * (z == x) + y, 0 * z], [["x"], ["y"], ["z"]], {"x": ["Y"]})
    result = eq.solve(game)
    assert not result.complete and {found.checked for found in result.equilibria} == {"partial"}
    assert any("cannot see an earlier decision" in note for note in result.notes)
    assert eq.check(game, {"x": 0, "y": 0, "z": 0}).checked == "partial"


def test_members_of_a_group_cannot_hide_from_each_other():
    firms = {"firms": eq.Group(2, {"x": SOME, "q": SOME})}
    with pytest.raises(eq.InputError, match="cannot see x"):
        eq.Game(lambda x, q: {"firms": x * q}, firms, stages=[["x"], ["q"]], seen_by={"x": []})


def test_a_constraint_on_a_hidden_decision_is_refused_as_the_game_is_built():
    players, limit = {"a": {"x": SOME}, "b": {"y": SOME}}, {"limit": eq.Constraint(lambda x: x, high=3)}
    with pytest.raises(eq.InputError, match="takes x, which a mover cannot see"):
        eq.Game(lambda x, y: {"a": x, "b": y}, players, stages=[["x"], ["y"]], seen_by={"x": []}, constraints=limit)


def duopoly(stages):
    return eq.Game(
        lambda a, x, y: {"one": (a - x - y) * x, "two": (a - x - y) * y},
        {"one": {"x": SOME}, "two": {"y": SOME}},
        stages=stages,
        chance={"a": eq.Chance([14, 6])},
    )


def test_a_leader_does_not_come_to_see_a_later_draw():
    found = eq.solve(duopoly([["x", "y"], ["a"]]), leader="one").unique()
    assert found.actions == pytest.approx({"x": 5, "y": 2.5})
    with pytest.raises(eq.InputError, match="a is drawn between"):
        eq.solve(duopoly([["x"], ["a"], ["y"]]), leader="two")


def test_a_constraint_does_not_bind_in_an_outcome_that_the_forecast_rules_out():
    forecast = eq.Chance({"good": 1, "bad": 0}, lambda room: [1, 0] if room == 8 else [0, 1])
    game = eq.Game(
        lambda room, news, q: {"firm": (10 - q) * q},
        {"firm": {"q": SOME}},
        chance={"room": eq.Chance([8, 2]), "news": forecast},
        seen_by={"room": []},
        constraints={"space": eq.Constraint(lambda q, room: q - room, high=0)},
    )
    assert eq.solve(game).unique().actions["q"] == pytest.approx({"good": 5, "bad": 2})
