import numpy as np
from pytest import approx
from textbook import cournot, duel, indexed

import equilibria as eq


def test_cournot_loses_a_ninth():
    result = eq.compare(cournot())
    assert result.optimum.total == approx(2025)
    assert result.equilibria[0].gap == approx(1 / 9)
    assert result.price_of_anarchy == approx(9 / 8)
    assert "not unique" in result.notes[0]
    assert "at least 1.125" in repr(result)


def test_costs_stay_positive_and_the_ratio_is_at_least_one():
    years = np.array([[1, 3], [0, 2]])
    game = duel(lambda x, y: years[x, y], lambda x, y: years[y, x], eq.Grid(0, 1), objective="cost")
    result = eq.compare(game)
    assert result.unique().payoffs == {"a": 2, "b": 2}
    assert (result.optimum.total, result.price_of_anarchy, result.unique().gap) == (2, 2, 1)


def test_a_zero_total_has_no_ratio():
    table = np.array([[1.0, 2], [0, 3]])
    result = eq.compare(indexed([table, -table]))
    assert (result.price_of_anarchy, result.unique().gap) == (None, None)


def test_the_optimum_is_global():
    game = duel(lambda x, y: np.maximum(-((x - 0.2) ** 2), 0.3 - 400 * (x - 0.8) ** 2), lambda x, y: -((y - x) ** 2))
    assert eq.optimum(game).actions == approx({"x": 0.8, "y": 0.8})
