import json

import numpy as np
import pytest
from textbook import cournot, duel, points

import equilibria as eq


def test_a_grid_is_exact_in_decimals():
    assert eq.Grid(0.5, 1, 0.01).values.tolist() == [k / 100 for k in range(50, 101)]


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: eq.Interval(2, 1), "must not be above"),
        (lambda: eq.Grid(0, np.inf), "finite number"),
        (lambda: eq.Grid(0, 1, 0), "above 0"),
        (lambda: eq.Grid(0, 1, 1e-9), "larger step"),
        (lambda: eq.Choices("a", "a"), "twice"),
        (lambda: eq.Game(abs, {"a": {"x": (0, 1)}}), "Interval, a Grid or Choices"),
        (lambda: eq.solve(cournot), "Call it first"),
        (lambda: eq.solve(cournot(), method="grid"), "needs a finite game"),
        (lambda: eq.solve(cournot(), find="pur"), "Did you mean pure"),
        (lambda: eq.solve(cournot(firms=9, space=eq.Grid(0, 100))), "too many to search"),
        (lambda: eq.check(cournot(), {"q1": 3}), "No value was given for q2"),
        (lambda: eq.check(cournot(), {"q1": 3, "q2": 300}), "outside its range"),
    ],
)
def test_bad_input_names_its_cause(make, message):
    with pytest.raises(eq.InputError, match=message):
        make()


@pytest.mark.parametrize(
    ("payoffs", "message"),
    [
        (lambda x, y: {"a": np.where((x == 2) & (y == 1), np.nan, x), "b": y}, "a is NaN at x=2, y=1"),
        (lambda x, y: {"a": x}, "x=0, y=0: it gave no payoff for b"),
        (lambda x, y: {"a": 1 / (int(x) - 1), "b": y}, "x=1, y=0: ZeroDivisionError"),
        (lambda x, y: (x, y), "not a dict"),
    ],
)
def test_a_faulty_payoff_names_the_profile(payoffs, message):
    game = eq.Game(payoffs, {"a": {"x": eq.Grid(0, 2)}, "b": {"y": eq.Grid(0, 2)}})
    with pytest.raises(eq.PayoffError, match=message):
        eq.solve(game)


def test_code_that_misreads_arrays_is_called_on_scalars():
    game = duel(lambda x, y: 2 * np.min([x, y]) - x, lambda x, y: -abs(y - 7), eq.Grid(0, 20))
    assert points(eq.solve(game)) == [(7, 7)]


def test_results_are_plain_and_print_themselves():
    result = eq.solve(cournot(space=eq.Grid(0, 100)))
    assert json.loads(json.dumps(result.to_dict()))["equilibria"][1]["actions"] == {"q1": 30, "q2": 30}
    assert type(result.equilibria[0].payoffs["firm1"]) is float
    assert "3 pure equilibria" in repr(result)
    assert "<td>900</td>" in result._repr_html_()
