"""Regions against plain evaluation at points, on their borders too."""

import itertools
import os
import signal
import threading
import time
from fractions import Fraction

import numpy as np
import pytest
import sympy
from sampling import seeds

from equilibria.game.deadline import Deadline, OutOfTime
from equilibria.semialgebraic import z3_session
from equilibria.semialgebraic.limits import projected
from equilibria.semialgebraic.logic import space_of, where_true
from equilibria.semialgebraic.regions import EVERYWHERE
from equilibria.semialgebraic.samples import RationalPoint
from equilibria.semialgebraic.sets import difference, union

X, Y = SYMBOLS = sympy.symbols("x y", real=True)
POINTS = list(itertools.product([Fraction(k, 2) for k in range(-5, 6)], repeat=2))


def random_statement(random, *, roots):
    def line():
        return int(random.integers(-2, 3)) * X + int(random.integers(-2, 3)) * Y + int(random.integers(-2, 3))

    forms = [line(), line() * line(), line() * line() + 1, line() ** 2 * line()]
    forms += [line() / (X - Y), line() + line() * sympy.sqrt(X + 2), sympy.sqrt(X**2 * (Y + 2)) - line()] * roots
    return sympy.Rel(forms[random.integers(len(forms))], 0, random.choice(["<", "<=", "==", "!=", ">=", ">"]))


def is_true(statement, point):
    values = dict(zip(SYMBOLS, map(sympy.Rational, point), strict=True))
    parts = list(statement.atoms(sympy.Pow))
    return all(part.xreplace(values).is_real for part in parts) and bool(statement.xreplace(values))


def members(regions):
    return [any(map(RationalPoint(point).is_in, regions)) for point in POINTS]


@pytest.mark.parametrize("seed", seeds(12, 100))
def test_cases_unions_and_differences(seed):
    random, space = np.random.default_rng(seed), space_of(dict.fromkeys(SYMBOLS, 0), Deadline())
    statements = [random_statement(random, roots=True) for _ in range(2)]
    first, second = (where_true(space, EVERYWHERE, [statement]) for statement in statements)
    truths = np.array([[is_true(statement, point) for point in POINTS] for statement in statements])
    assert [members(first), members(second)] == truths.tolist()
    assert members(union(space, first + second)) == truths.any(axis=0).tolist()
    left = [part for region in first for part in difference(space, region, second)]
    assert members(left) == (truths[0] & ~truths[1]).tolist()


@pytest.mark.parametrize("seed", seeds(12, 100))
def test_a_projection_holds_where_z3_finds_a_value(seed):
    random, space = np.random.default_rng(seed), space_of(dict.fromkeys(SYMBOLS, 0), Deadline())
    regions = where_true(space, EVERYWHERE, [random_statement(random, roots=False) for _ in range(2)])
    shadow = [part for region in regions for part in projected(space, region, 1)]
    for x in sorted({x for x, _ in POINTS}):
        [line] = where_true(space, EVERYWHERE, [sympy.Eq(X, x)])
        assert any(map(RationalPoint([x, x]).is_in, shadow)) == any(space.exists(region & line) for region in regions)


def endless(session):
    """A question in whose algebra Z3 does not count its steps."""
    power = " ".join(["x"] * 5000)
    return session.ask(["x", "y"], [f"(= (* {power}) (+ y 1.5))", f"(= (* {power.replace('x', 'y')}) (+ x 3))"], 10**12)


def test_a_time_limit_ends_z3_and_the_next_question_is_answered():
    with pytest.raises(OutOfTime):
        endless(z3_session.Session(Deadline(0.5)))
    assert z3_session.Session(Deadline()).ask(["x"], ["(= (* 3 x) (- 1))"], 1000).values == {"x": Fraction(-1, 3)}


@pytest.mark.skipif(os.name != "posix", reason="It sends a signal.")
def test_ctrl_c_ends_z3():
    session, main = z3_session.Session(Deadline()), threading.get_ident()
    session.ask(["x"], ["(> x 0)"], 1000)
    threading.Timer(0.3, signal.pthread_kill, (main, signal.SIGINT)).start()
    with pytest.raises(KeyboardInterrupt):
        endless(session)
        time.sleep(5)
    assert session.ask(["x"], ["(< (* x x) 0)"], 1000).status == "unsat"
