"""Random games in stages, against a backward induction that shares nothing with the engine."""

import numpy as np
import pytest
from corpus.brute_force import FAMILIES
from pytest import approx
from sampling import seeds

import equilibria as eq


@pytest.mark.parametrize("seed", seeds(4, 16))
@pytest.mark.parametrize("family", FAMILIES)
def test_the_first_mover_gets_what_backward_induction_gives(family, seed):
    game, expected = family(np.random.default_rng(seed))
    result = eq.solve(game)
    assert result.equilibria
    for each in result.equilibria:
        assert (each.payoffs["first"], each.checked) == (approx(expected, rel=1e-6, abs=1e-7), "global search")
    assert eq.check(game, result.equilibria[0].actions).is_equilibrium
