"""What a search does with payoffs as users write them, and when it is stopped."""

import io
import itertools
import math
import sys
import threading
import time
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from pytest import approx
from textbook import aims, cournot, duel, points, twins

import equilibria as eq

THREE = aims(lambda y: 3 * y - 0.8, lambda x: 3 * x - 0.8)


@pytest.mark.parametrize(("start", "expected"), [(0.05, 0), (0.41, 0.4), (0.9, 1)])
def test_find_one_sets_out_from_the_start(start, expected):
    result = eq.solve(THREE, find="one", start={"x": start, "y": start})
    assert (points(result), result.complete) == ([approx((expected, expected))], False)


def test_a_start_loses_no_equilibrium():
    assert len(eq.compare(THREE, start={"x": 0.9}).equilibria) == 3


def test_find_one_on_a_finite_game():
    game = eq.Game.from_arrays(np.eye(3), np.eye(3))
    assert points(eq.solve(game, find="one", start={"player1": 2, "player2": 2})) == [(2, 2)]
    assert eq.solve(eq.Game.from_arrays([[1, -1], [-1, 1]]), find="one").unique().kind == "mixed"


@pytest.mark.parametrize(
    ("start", "message"), [({"z": 1}, 'no decision "z"'), ({"x": 2}, "outside its range"), ([0, 1], "by name")]
)
def test_a_bad_start_is_refused(start, message):
    with pytest.raises(eq.InputError, match=message):
        eq.solve(THREE, start=start)


@pytest.mark.parametrize("share", [lambda x, y: x / (x + y), lambda x, y: float(x) / float(x + y)])
def test_a_payoff_undefined_on_the_edge_is_solved_without_it(share):
    result = eq.solve(twins(lambda x, y: 2 * share(x, y) - x))
    assert points(result) == [approx((0.5, 0.5))]
    assert "undefined on the edge" in result.notes[0]


def test_nan_inside_a_range_is_an_error():
    with pytest.raises(eq.PayoffError, match="NaN"):
        eq.solve(twins(lambda x, y: np.log(x - 0.3) - x))


def test_fresh_draws_are_refused_with_the_remedy():
    random = np.random.default_rng(0)
    with pytest.raises(eq.PayoffError, match=r"is random.*Make the draws once"):
        eq.solve(twins(lambda x, y: (1 - x - y + random.normal(0, 0.01)) * x))


def test_an_average_over_fixed_draws_gives_one_answer_in_bounded_memory():
    draws = np.random.default_rng(0).normal(100, 30, (2, 3001))

    def profit(order, rival, own, other):
        order, rival = np.asarray(order)[..., None], np.asarray(rival)[..., None]
        return (8 * np.minimum(order, own + 0.8 * np.maximum(other - rival, 0)) - 4 * order).mean(axis=-1)

    right = np.array([100.0, 100.0])
    for _ in range(60):
        right = np.median(draws + 0.8 * np.maximum(draws - right[:, None], 0)[::-1], axis=1)
    game = duel(lambda x, y: profit(x, y, *draws), lambda x, y: profit(y, x, *draws[::-1]), eq.Interval(0, 300))
    tracemalloc.start()
    try:
        result, peak = eq.solve(game), tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert points(result) == [approx(right, abs=1e-4)]
    assert peak < 100e6


def test_a_payoff_is_called_from_one_thread_and_may_reuse_its_array():
    threads, work = set(), {}

    def profits(x, y):
        threads.add(threading.get_ident())
        margin = 90 - x - y
        first = work.setdefault(np.shape(margin), np.empty(np.shape(margin)))
        return {"a": np.multiply(margin, x, out=first), "b": margin * y}

    levels = eq.Grid(0, 99.95, 0.05)
    result = eq.solve(eq.Game(profits, {"a": {"x": levels}, "b": {"y": levels}}))
    assert points(result) == [(29.95, 30.05), (30, 30), (30.05, 29.95)]
    assert threads == {threading.get_ident()}


def interrupted_after(calls, game):
    left = iter(range(calls, -1, -1))

    def payoffs(**decisions):
        if next(left, 1) == 0:
            raise KeyboardInterrupt
        return game.payoffs(**decisions)

    return eq.Game(payoffs, game.players)


def test_ctrl_c_keeps_what_was_checked():
    counts = set()
    for calls in range(1, 40):
        result = eq.solve(interrupted_after(calls, THREE))
        assert all(eq.check(THREE, each.actions).is_equilibrium for each in result.equilibria)
        if result.status == "timeout":
            assert any("Ctrl-C" in note for note in result.notes)
            counts.add(len(result.equilibria))
    # A busy machine adds a call that measures memory, so no one count is sure to be met.
    assert 0 in counts and counts & {1, 2}


def test_a_time_limit_gives_the_nearest_miss_and_advice(clock):
    calls = []
    clock(lambda: 0.1 * max(len(calls) - 400, 0))

    def slow(x, y):
        calls.append(x)
        return (1 - x - y) * math.fabs(x)

    result = eq.solve(twins(slow), time_limit=1.5)
    assert (result.status, result.equilibria) == ("timeout", [])
    assert any("np.where" in note for note in result.notes)
    with pytest.raises(eq.NotUniqueError, match=r"nearest miss, x=.* has regret"):
        result.unique()


@pytest.mark.parametrize("terminal", [True, False])
def test_progress_shows_only_on_a_terminal(terminal, monkeypatch):
    stream = io.StringIO()
    stream.isatty = lambda: terminal
    monkeypatch.setattr(sys, "stderr", stream)
    monkeypatch.setattr("equilibria.solvers.progress._QUIET", 0)
    eq.solve(cournot())
    assert ("Searching" in stream.getvalue()) == terminal


def test_running_out_of_memory_is_a_message():
    with pytest.raises(eq.EquilibriaError, match="memory"):
        eq.solve(twins(lambda x, y: np.empty(2**58)))


@pytest.mark.parametrize("firms", [4, 6, 7])
def test_every_set_of_entrants_that_is_an_equilibrium_is_found(firms):
    random = np.random.default_rng(firms - 3)
    margin, fixed = random.uniform(80, 100, firms), random.uniform(100, 500, firms)
    right = []
    for active in map(np.array, itertools.product([False, True], repeat=firms)):
        room = margin - margin[active].sum() / (active.sum() + 1)
        if np.where(active, room >= np.sqrt(fixed), room / 2 <= np.sqrt(fixed)).all():
            right.append(room * active)

    def profits(q):
        return {"firm": q * (margin - q.sum(axis=-1, keepdims=True)) - np.where(q > 0, fixed, 0)}

    result = eq.solve(eq.Game(profits, {"firm": eq.Group(firms, {"q": eq.Interval(0, 100)})}))
    assert len(right) > 1
    assert [e.actions["q"] for e in result.equilibria] == [approx(q, abs=1e-5) for q in sorted(map(list, right))]


@pytest.mark.parametrize("on_main_thread", [True, False])
def test_a_plain_formula_is_called_on_whole_blocks(on_main_thread):
    sizes = []

    def profits(x, y):
        sizes.append(np.broadcast(x, y).size)
        time.sleep(1e-4)  # Single calls this slow are no proof that a large batch is small in memory.
        terms = [(90 - x - y) / 20 for _ in range(20)]
        return {"a": sum(terms) * x, "b": sum(terms) * y}

    game = eq.Game(profits, {"a": {"x": eq.Grid(0, 299)}, "b": {"y": eq.Grid(0, 299)}})
    with ThreadPoolExecutor(1) as pool:
        result = eq.solve(game) if on_main_thread else pool.submit(eq.solve, game).result()
    assert (30, 30) in points(result)
    assert max(sizes) == 300**2 if on_main_thread else max(sizes) > 1000


def test_a_payoff_for_arrays_alone_gets_large_blocks_off_the_main_thread():
    sizes = []

    def profits(x, y):
        margin = (90 - x - y).clip(-1)
        sizes.append(margin.size)
        return {"a": margin * x, "b": margin * y}

    game = eq.Game(profits, {"a": {"x": eq.Grid(0, 99)}, "b": {"y": eq.Grid(0, 99)}})
    with ThreadPoolExecutor(1) as pool:
        assert (30, 30) in points(pool.submit(eq.solve, game).result())
    assert max(sizes) > 1000
