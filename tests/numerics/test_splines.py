import numpy as np
import pytest
from pytest import approx

from equilibria.numerics.splines import Mesh, Spline


def quadratic(points):
    return (1 + points.sum(axis=-1) ** 2 - 3 * points[..., 0])[..., None]


def halved(mesh):
    return mesh.refined(np.ones(len(mesh.tests)), 0, 10_000)


@pytest.mark.parametrize("axes", [1, 2, 3])
@pytest.mark.parametrize("finer", [False, True])
def test_a_quadratic_is_exact_within_the_ranges_and_beyond(axes, finer):
    mesh = Mesh.coarse(np.zeros(axes), np.arange(1.0, axes + 1))
    mesh = halved(mesh) if finer else mesh
    spline, points = Spline(mesh, quadratic(mesh.nodes)), np.random.default_rng(0).uniform(-1, 4, (50, axes))
    assert spline(points) == approx(quadratic(points), rel=1e-7, abs=1e-6)
    assert spline.slope(points, 0)[:, 0] == approx(2 * points.sum(axis=1) - 3, abs=1e-6)
    weights = mesh.weights(points)
    rounding = 1e-13 * np.abs(weights) @ np.abs(spline.values)
    assert (np.abs(weights @ spline.values - quadratic(points)) <= rounding).all()


def test_refinement_goes_where_the_error_is_and_keeps_to_its_limit():
    mesh = Mesh.coarse(np.array([0.01]), np.array([1.0]))
    for _ in range(10):
        errors = np.abs(Spline(mesh, np.log(mesh.nodes))(mesh.tests) - np.log(mesh.tests))[:, 0]
        mesh = mesh.refined(errors, 1e-7, 120)
    assert errors.max() < 1e-6 and mesh.size <= 120 and np.median(mesh.nodes) < 0.2
    assert not np.isin(mesh.tests, mesh.nodes).any()


def test_viscosity_damps_a_wiggle_and_leaves_a_polynomial():
    mesh = halved(halved(Mesh.coarse(np.zeros(1), np.ones(1))))
    wiggle, viscosity = (-1.0) ** np.arange(mesh.size), mesh.viscosity(0)
    assert viscosity @ mesh.nodes[:, 0] ** 5 == approx(0, abs=1e-10)
    assert wiggle @ viscosity @ wiggle < -mesh.size
