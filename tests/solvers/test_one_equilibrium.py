import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays
from pytest import approx
from textbook import duel, mixtures

import equilibria as eq
from equilibria_games import price_duopoly

PENNIES = np.array([[1, -1], [-1, 1]])


def assert_equilibrium(tables, played):
    for player, table in enumerate(tables):
        operands = [x for other, own in enumerate(played) if other != player for x in (own, [other])]
        values = np.einsum(table, range(table.ndim), *operands, [player])
        assert values.max() - values @ played[player] <= 1e-9 * np.ptp(table) + 1e-15
        assert played[player].sum() == approx(1, abs=1e-12)
        assert played[player][played[player] > 0].min() > 1e-9


@pytest.mark.parametrize(
    "parameters",
    [
        {"rationing": "efficient"},
        {"rationing": "proportional", "step": 0.002},
        {"rationing": "efficient", "step": 0.001},
        {"rationing": "efficient", "step": 0.002, "capacity2": 0.05},
        {"capacity": 0.1},
    ],
)
def test_the_duopoly(parameters):
    game = price_duopoly(**parameters)
    result = eq.solve(game)
    assert (result.unique().kind, result.complete, bool(result.cycle)) == ("mixed", False, True)
    prices = game.players["seller1"]["price1"].values
    assert_equilibrium(game.payoffs(prices[:, None], prices).values(), mixtures(game, result.unique()))


@given(
    array_shapes(min_dims=2, max_dims=4, max_side=4).flatmap(
        lambda s: arrays(int, (len(s), *s), elements=st.integers(0, 2), fill=st.nothing())
    )
)
def test_the_barrier_path_on_tied_games(tables):
    game = eq.Game.from_arrays(*tables)
    assert_equilibrium(tables, mixtures(game, eq.solve(game, method="barrier").unique()))


def test_tied_games_of_three_players_leave_no_dust():
    for tables in np.random.default_rng(0).integers(3, size=(300, 3, 5, 5, 5)):
        game = eq.Game.from_arrays(*tables)
        played = np.concatenate(mixtures(game, eq.solve(game, method="barrier").unique()))
        assert played[played > 0].min() > 1e-7


@pytest.mark.parametrize("method", ["barrier", "lemke-howson"])
@pytest.mark.parametrize("shape", [(3, 40), (60, 60), (120, 90)])
def test_random_games(shape, method):
    tables = np.random.default_rng(1).normal(size=(2, *shape))
    game = eq.Game.from_arrays(*tables)
    result = eq.solve(game, method=method)
    assert result.method == method
    assert_equilibrium(tables, mixtures(game, result.unique()))


@pytest.mark.parametrize(("size", "method"), [(9, "linear-program"), (1203, "barrier")])
def test_a_cyclic_game_comes_out_uniform(size, method):
    ahead = (np.arange(size) - np.arange(size)[:, None]) % size
    game = eq.Game.from_arrays(np.where(ahead == 0, 0, np.where(ahead <= size // 2, 5, -5)))
    result = eq.solve(game)
    assert result.method == method
    assert np.array(mixtures(game, result.unique())) == approx(1 / size)


@pytest.mark.parametrize("capacity", [0.4, 0.7])
def test_the_capacity_game_tends_to_its_known_profit(capacity):
    def profit(own, rival):
        first, second = np.minimum(capacity, 1 - own), np.clip(1 - own - capacity, 0, capacity)
        return own * np.where(own < rival, first, np.where(own > rival, second, (first + second) / 2))

    errors = []
    for step in (0.01, 0.001):
        result = eq.solve(duel(profit, lambda x, y: profit(y, x), eq.Grid(0, 1, step)))
        errors.append(max(abs(payoff - (1 - capacity) ** 2 / 4) for payoff in result.equilibria[0].payoffs.values()))
    assert errors[1] <= errors[0] + 1e-12
    assert errors[1] < 5e-4


def test_compare_takes_mixed_equilibria():
    result = eq.compare(eq.Game.from_arrays([[4, 0], [0, 4]], [[0, 2], [2, 0]], objective="cost"))
    assert (result.unique().total, result.optimum.total, result.price_of_anarchy) == approx((3, 2, 1.5))


def test_a_forbidden_profile_rules_out_mixing():
    game = eq.Game.from_arrays([[1, -1], [-1, 1], [-np.inf, -5]], [[-1, 1], [1, -1], [0, 0]])
    result = eq.solve(game)
    assert (result.status, "forbids player1=2" in result.notes[0]) == ("none", True)
    with pytest.raises(eq.InputError, match="forbids"):
        eq.solve(game, find="all")


def test_above_the_limit_there_is_a_note():
    result = eq.solve(price_duopoly(rationing="efficient", step=0.00015))
    assert (result.status, "only computed up to" in result.notes[-1]) == ("none", True)


def test_nashpy_both_ways():
    game = eq.from_nashpy(eq.to_nashpy(eq.Game.from_arrays(PENNIES + np.eye(2)[0])))
    assert eq.solve(game, method="nashpy").unique().payoffs == approx(eq.solve(game).unique().payoffs)
    assert not eq.solve(game, method="nashpy", find="all").complete
