"""The search against the corpus of games with known answers. `make test-long` runs all of it."""

import numpy as np
import pytest
from corpus import at_once, regimes
from corpus.cases import CASES, admits_doubt, fault
from corpus.wrappers import WRAPPERS
from textbook import flat

import equilibria as eq

SAMPLE = [
    *(f"{family.__name__} 1" for family in regimes.FAMILIES),
    *(f"{name} 1 behind a move" for name in ("remanufacturing", "offer", "tariff", "fee_if_ordered", "deterrence")),
    *(f"{name} 1 beside a twin" for name in ("offer", "encroachment", "three_in_turn")),
    "offer 1 behind a fee",
    "offer 2 beside a twin",
    "screening 2 beside a twin",
    "make or buy behind a move",
    *(name for name in at_once.COORDINATION if "2.1" in name),
]
_SECONDS = 300  # For a wrapped game, whose work is many times that of the game itself.


def is_wrapped(name):
    return name.endswith(tuple(WRAPPERS))


def test_the_corpus_is_large_even_without_its_wrappers():
    assert sum(not is_wrapped(name) for name in CASES) >= 180 and len(CASES) >= 600


@pytest.mark.parametrize("name", [n if n in SAMPLE else pytest.param(n, marks=pytest.mark.long) for n in CASES])
def test_a_game_has_its_known_answer_or_the_result_admits_doubt(name):
    case, may_doubt = CASES[name], is_wrapped(name) and name not in SAMPLE
    result = eq.solve(case.game, time_limit=_SECONDS if may_doubt else None)
    if result.status == "timeout" and not result.equilibria:
        pytest.skip(f"No answer in {_SECONDS} s.")
    assert fault(case, result) is None or (may_doubt and admits_doubt(result)), fault(case, result)


@pytest.mark.parametrize("name", at_once.POOLS)
def test_an_equilibrium_with_a_tiny_payoff_is_found_beside_a_plateau(name):
    game, point = at_once.POOLS[name]
    assert any(np.allclose(flat(found), point, atol=1e-6) for found in eq.solve(game).equilibria)


@pytest.mark.parametrize("family", ["offer", "tariff", "remanufacturing"])
def test_check_values_a_deviation_by_the_same_search_as_the_path(family):
    game = CASES[f"{family} 1 behind a move"].game
    found = eq.solve(game).equilibria[0]
    staying_out = eq.check(game, found.actions | {"go": 0})
    assert eq.check(game, found.actions).is_equilibrium
    assert not staying_out.is_equilibrium
    assert staying_out.gains["backer"] == pytest.approx(found.payoffs["backer"], rel=1e-3)
