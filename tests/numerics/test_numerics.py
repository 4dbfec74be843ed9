"""The batched numerical jobs, against SciPy and closed forms."""

import numpy as np
import pytest
from pytest import approx
from scipy import optimize

from equilibria.numerics.climb import Hills, climb
from equilibria.numerics.differences import Objectives
from equilibria.numerics.edges import TO_LAST_DIGITS, narrow
from equilibria.numerics.newton import stationary
from equilibria.numerics.peaks import peaks
from equilibria.numerics.ranges import EPS, Ranges


@pytest.fixture(autouse=True)
def quiet():
    with np.errstate(all="ignore"):
        yield


def linear_programs(gains, normals, limits):
    """Each row maximises its gains over the unit cube, under the same constraints with limits of its own."""

    def values(rows, x):
        excess = (x[:, :, None] * normals).sum(axis=-1) - limits[rows]
        return np.concatenate([(x * gains[rows]).sum(axis=-1)[None], excess.transpose(2, 0, 1)])

    zeros, size = 0 * gains, gains.shape[1]
    ranges, binds = Ranges(zeros, zeros + 1, zeros, zeros + 1), np.ones((len(normals), size), dtype=bool)
    return Objectives(
        values, ranges, np.zeros(size, int), binds, ~binds[:, 0], lambda _, __, sizes: 16 * EPS * sizes, 5e-4
    )


def test_newton_solves_linear_programs_whatever_else_is_in_the_batch():
    random = np.random.default_rng(0)
    gains, normals, limits = random.normal(size=(40, 5)), random.normal(size=(3, 5)), random.uniform(0.1, 1, (40, 3))
    starts = random.uniform(size=gains.shape)
    found = stationary(linear_programs(gains, normals, limits), starts, 20)
    assert found.strict.all()
    for row in range(len(gains)):
        right = optimize.linprog(-gains[row], normals, limits[row], bounds=(0, 1))
        assert (found.x[row], found.multipliers[row]) == (
            approx(right.x, abs=1e-9),
            approx(-right.ineqlin.marginals, abs=1e-7),
        )
    alone = stationary(linear_programs(gains[7:8], normals, limits[7:8]), starts[7:8], 20)
    assert alone.x.tolist() == found.x[7:8].tolist()


@pytest.mark.parametrize(
    ("height", "top"),
    [
        (lambda x: np.log(x) - x / 0.437, 0.437),
        (lambda x: np.minimum(x**2, 0.437**2 - (x - 0.437) * (1 + x)), 0.437),
        (lambda x: np.where(x <= 0.437, x, 0), 0.437),
        (lambda x: -((x - 0.437) ** 2) - np.maximum(x - 0.43701, 0), 0.437),
    ],
    ids=["smooth", "kink", "jump", "just short of a kink"],
)
def test_a_top_is_placed_to_many_more_digits_than_its_values_show(height, top):
    one = np.ones((1, 1))
    hills = Hills(lambda _, x: 1 + height(x[..., 0]), lambda _, values: 16 * EPS * np.abs(values), one / 10, one, one)
    assert climb(hills, 0.42 * one, one / 20)[0].item() == approx(top, abs=2e-10)


def test_peaks_and_plateaus():
    x, y = np.arange(9.0)[None], np.array([[3, 1, 2, 2, 0, 1, 1, 1, -np.inf]])
    found = peaks(x, y, np.zeros((1, 1)))
    assert (found.first.tolist(), found.last.tolist(), found.flat.tolist()) == (
        [0, 2, 5],
        [0, 3, 7],
        [False, False, True],
    )


def test_an_edge_is_narrowed_to_its_last_digits():
    edges = np.array([[0.1], [2 / 3]])
    inside, outside = narrow(lambda rows, x: x[..., 0] <= edges[rows], 0 * edges, 0 * edges + 1, TO_LAST_DIGITS)
    assert (inside <= edges).all() and (edges < outside).all() and (outside - inside).max() < 4 * EPS
