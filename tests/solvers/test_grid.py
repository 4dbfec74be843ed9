import itertools
import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays
from textbook import cournot, duel, indexed, points

import equilibria as eq
from equilibria.solvers.finite import grid, normal_form

small_games = array_shapes(min_dims=1, max_dims=4, max_side=4).flatmap(
    lambda shape: arrays(
        float, (len(shape), *shape), elements=st.sampled_from([-np.inf, -1, 0, 0, 1, 2]), fill=st.nothing()
    )
)


def brute_force(tables):
    return [
        cell
        for cell in itertools.product(*map(range, tables[0].shape))
        if all(
            -np.inf < own[cell] == own[(*cell[:k], slice(None), *cell[k + 1 :])].max() for k, own in enumerate(tables)
        )
    ]


@given(small_games, st.sampled_from([1, 3, 10_000]))
def test_grid_search_equals_brute_force(tables, block):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(normal_form, "BLOCK", block)
        result = eq.solve(indexed(tables), find="pure")
    assert points(result) == brute_force(tables)
    assert result.complete
    assert result.status == ("ok" if result.equilibria else "none")


@given(small_games, st.sampled_from([1e-6, 0.1, 1e6]), st.sampled_from([0, 0.3, -700]))
def test_rescaling_changes_nothing(tables, scale, shift):
    assert points(eq.solve(indexed((tables + shift) * scale), find="pure")) == brute_force(tables)


def test_whole_unit_cournot_has_three_equilibria():
    result = eq.solve(cournot(space=eq.Grid(0, 100)))
    assert points(result) == [(29, 31), (30, 30), (31, 29)]
    assert {e.checked for e in result.equilibria} == {"exhaustive"}
    with pytest.raises(eq.NotUniqueError, match="found 3"):
        result.unique()


def test_ties_survive_rounding():
    game = cournot(intercept=1, cost=0.1, space=eq.Grid(0, 1, 0.01))
    assert points(eq.solve(game)) == [(0.29, 0.31), (0.3, 0.3), (0.31, 0.29)]


def test_a_second_pass_finds_what_overflowed_the_first(monkeypatch):
    monkeypatch.setattr(normal_form, "BLOCK", 50)
    monkeypatch.setattr(grid, "_MAX_CANDIDATES", 2)
    assert points(eq.solve(cournot(space=eq.Grid(0, 100)))) == [(29, 31), (30, 30), (31, 29)]


def test_a_list_cut_short_is_not_complete(monkeypatch):
    monkeypatch.setattr(grid, "MAX_LISTED", 10)
    result = eq.solve(indexed(np.zeros((2, 5, 5))))
    assert (len(result.equilibria), result.complete) == (10, False)


@pytest.mark.parametrize("method", ["grid", "best-response"])
def test_matching_pennies_gives_its_cycle(method):
    game = duel(lambda x, y: x == y, lambda x, y: x != y, eq.Choices("heads", "tails"))
    result = eq.solve(game, find="pure", method=method)
    assert result.status == {"grid": "none", "best-response": "not_found"}[method]
    assert [step["x"][0] + step["y"][0] for step in result.cycle] == ["hh", "ht", "tt", "th"]


def test_iteration_gives_its_path_and_claims_no_completeness():
    result = eq.solve(cournot(space=eq.Grid(0, 100)), method="best-response")
    assert result.path[0] == {"q1": 50, "q2": 50}
    assert result.path[-1] == result.unique().actions
    assert points(result)[0] in [(29, 31), (30, 30), (31, 29)]
    assert not result.complete


def test_several_finite_decisions_for_one_player():
    game = eq.Game(
        lambda size, colour: -((size - 3) ** 2) + (colour == "red"),
        {"maker": {"size": eq.Grid(0, 9), "colour": eq.Choices("blue", "red")}},
    )
    assert eq.solve(game).unique().actions == {"size": 3, "colour": "red"}


def test_memory_stays_far_below_the_table():
    tracemalloc.start()
    result = eq.solve(cournot(space=eq.Grid(0, 100, 0.025)))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert (30, 30) in points(result)
    assert peak < 4001**2 * 8 / 4


def test_a_time_limit_is_a_status():
    result = eq.solve(cournot(space=eq.Grid(0, 100, 0.0025)), time_limit=0.01)
    assert (result.status, result.complete) == ("timeout", False)
