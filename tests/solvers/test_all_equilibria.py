import itertools
import signal
from fractions import Fraction

import nashpy
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from pytest import approx
from textbook import indexed, mixtures

import equilibria as eq


def solved(rows):
    """Gauss-Jordan in fractions; None if the system is singular."""
    rows = [list(map(Fraction, row)) for row in rows]
    for k in range(len(rows)):
        pivot = next((r for r in range(k, len(rows)) if rows[r][k]), None)
        if pivot is None:
            return None
        rows[k], rows[pivot] = rows[pivot], rows[k]
        rows[k] = top = [v / rows[k][k] for v in rows[k]]
        rows = [
            row if r == k else [v - row[k] * t for v, t in zip(row, top, strict=True)] for r, row in enumerate(rows)
        ]
    return np.array([row[-1] for row in rows])


def corners(table):
    """Each mixture over the columns at which enough rows tie for best, or columns go unplayed, to fix it."""
    size = table.shape[1]
    conditions = [[*row, -1, 0] for row in table.tolist()] + np.eye(size, size + 2, dtype=int).tolist()
    found = set()
    for chosen in itertools.combinations(conditions, size):
        point = solved([*chosen, [1] * size + [0, 1]])
        if point is not None and min(point[:-1]) >= 0 and max(table @ point[:-1]) == point[-1]:
            found.add(tuple(point[:-1]))
    return list(map(np.array, found))


def brute_force(a, b):
    pairs = itertools.product(corners(b.T), corners(a))
    return sorted((*x, *y) for x, y in pairs if x @ a @ y == max(a @ y) and x @ b @ y == max(x @ b))


def listed(game):
    result = eq.solve(game, find="all")
    assert result.complete
    flat = (np.concatenate(mixtures(game, e)) for e in result.equilibria)
    return sorted(tuple(Fraction(p).limit_denominator(10**6) for p in x) for x in flat)


def tied(*shape):
    return arrays(
        int,
        st.tuples(st.just(len(shape)), *(st.integers(1, n) for n in shape)),
        elements=st.integers(0, 2),
        fill=st.nothing(),
    )


@settings(max_examples=200)
@given(tied(4, 4))
def test_tied_games_equal_brute_force(tables):
    found = listed(eq.Game.from_arrays(*tables))
    assert found
    assert found == brute_force(*tables)


@given(tied(4, 4), st.sampled_from([0.1, 1 / 3, 1e-7, 7e11, 2**0.5, np.pi / 7]))
def test_ties_survive_floating_point(tables, scale):
    expected = listed(eq.Game.from_arrays(*tables))
    assert listed(eq.Game.from_arrays(*(tables * scale))) == expected
    assert listed(indexed(list((tables + 0.7) * scale))) == expected


@pytest.mark.parametrize("seed", range(5))
def test_random_games_agree_with_nashpy(seed):
    tables = np.random.default_rng(seed).random((2, 6, 7))
    theirs = sorted(np.concatenate(pair).round(12).tolist() for pair in nashpy.Game(*tables).vertex_enumeration())
    assert np.array(listed(eq.Game.from_arrays(*tables)), dtype=float) == approx(np.array(theirs), abs=1e-9)


def test_differences_too_small_for_floats():
    big = 10**30
    game = eq.Game.from_arrays([[big + 2, big], [big, big + 1]], [[0, 1], [1, 0]])
    assert listed(game) == [(Fraction(1, 2), Fraction(1, 2), Fraction(1, 3), Fraction(2, 3))]


def test_coordination_has_an_equilibrium_for_each_subset():
    assert len(listed(eq.Game.from_arrays(np.eye(9), np.eye(9)))) == 2**9 - 1


def test_a_long_thin_game():
    angles = np.linspace(0, 1.5, 80)
    table = np.array([np.cos(angles), np.sin(angles)])
    assert len(listed(eq.Game.from_arrays(-table, table))) == 1


def test_connected_sets_and_fractions():
    result = eq.solve(eq.Game.from_arrays([[1, 1], [0, 3]], [[1, 1], [0, 2]]), find="all")
    assert [e.component for e in result.equilibria] == [1, 2, 1]
    assert "0 (2/3), 1 (1/3)" in str(result)


def test_three_players_with_nine_equilibria():
    tables = np.zeros((3, 2, 2, 2))
    for cell, payoffs in {
        (0, 0, 0): (9, 8, 12),
        (1, 1, 0): (9, 8, 2),
        (1, 0, 1): (3, 4, 6),
        (0, 1, 1): (3, 4, 6),
    }.items():
        tables[:, *cell] = payoffs
    result = eq.solve(eq.Game.from_arrays(*tables), find="all")
    assert (len(result.equilibria), result.complete) == (9, True)


@pytest.mark.parametrize("shape", [(2, 2, 2), (3, 3, 2), (2, 2, 2, 2)] * 4)
def test_random_games_of_more_players_have_an_odd_number(shape, request):
    random = np.random.default_rng(list(request.node.name.encode()))
    game = eq.Game.from_arrays(*random.random((len(shape), *shape)))
    result = eq.solve(game, find="all")
    assert result.complete
    assert len(result.equilibria) % 2
    assert eq.solve(game, method="barrier").unique().payoffs in [approx(e.payoffs) for e in result.equilibria]


@settings(max_examples=40)
@given(tied(3, 3))
def test_supports_are_complete_only_where_vertices_agree(tables):
    game = eq.Game.from_arrays(*tables)
    result, exact = (eq.solve(game, method=method) for method in ("support-enumeration", "vertex-enumeration"))
    assert result.equilibria
    if result.complete:
        assert [approx(e.payoffs) for e in result.equilibria] == [e.payoffs for e in exact.equilibria]


def test_a_continuum_of_three_players_is_not_called_complete():
    result = eq.solve(eq.Game.from_arrays(*np.zeros((3, 2, 2, 2))), find="all")
    assert (len(result.equilibria), result.complete, result.equilibria[-1].component) == (8, False, 1)


def test_only_the_corners_of_a_continuum_are_listed():
    tables = (
        [[[1, 2], [2, 0]], [[1, 0], [2, 0]]],
        [[[2, 2], [1, 2]], [[0, 0], [1, 0]]],
        [[[0, 1], [0, 0]], [[0, 0], [2, 1]]],
    )
    assert len(eq.solve(eq.Game.from_arrays(*tables), find="all").equilibria) == 5


def test_a_huge_penalty_changes_nothing():
    table = np.array([[3, 0, 0], [5, 1, 0], [-1e13] * 3])
    assert listed(eq.Game.from_arrays(table, table.T)) == [(0, 1, 0, 0, 1, 0)]


LARGE = eq.Game.from_arrays(*(np.random.default_rng(0).random((2, 30, 30)) + 3 * np.eye(30)))


def test_too_large_says_so():
    with pytest.raises(eq.InputError, match="too large to list all"):
        eq.solve(LARGE, find="all")


def test_a_time_limit_keeps_what_was_found():
    result = eq.solve(LARGE, find="all", time_limit=0.5)
    assert (result.status, result.complete) == ("timeout", False)
    assert len(result.equilibria) >= 30


@pytest.mark.skipif(not hasattr(signal, "setitimer"), reason="needs a timer signal")
def test_an_interrupt_keeps_what_was_found():
    previous = signal.signal(signal.SIGALRM, signal.default_int_handler)
    signal.setitimer(signal.ITIMER_REAL, 1)
    try:
        result = eq.solve(LARGE, find="all", time_limit=600)
    finally:
        signal.signal(signal.SIGALRM, previous)
    assert (result.status, bool(result.equilibria)) == ("timeout", True)
