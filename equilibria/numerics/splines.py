"""Functions of a few variables, from their values on a grid: tensor products of splines.

They are exact for quadratics everywhere. Beyond a range they go on as a quadratic, with the same slope at the end.
Cost of one value: (degree + 1) to the power of the number of axes.
"""

import functools
import itertools
import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from equilibria.numerics.sampling import spread

DEGREE = 5
_FIRST_NODES = 4
_FAR = 1e20  # In widths of the range: where the quadratic ends.
_NEARBY = 10  # Widths of the ranges, within which the product of the axes' quadratics is used.
_CURVATURE_REACH = 1 / 4  # The share of the range that gives the curvature beyond an end. One cell would be too rough.
_BY_THE_END = 1 / 32  # The share of the outermost cell at which it is tested.
_GRADING = 3  # The most by which a cell may be longer than its neighbour.


@dataclass(frozen=True, eq=False)
class MeshAxis:
    """The nodes lie strictly inside the range, since a function may have a pole at its end."""

    low: float
    high: float
    nodes: np.ndarray

    @classmethod
    def coarse(cls, low: float, high: float) -> "MeshAxis":
        return cls(low, high, low + (high - low) * (np.arange(_FIRST_NODES) + 0.5) / _FIRST_NODES)

    @property
    def edges(self) -> np.ndarray:
        """Of the cells, of which the first and the last reach to the ends."""
        return np.concatenate([[self.low], self.nodes, [self.high]])

    @property
    def midpoints(self) -> np.ndarray:
        return np.asarray((self.edges[1:] + self.edges[:-1]) / 2)

    @property
    def tests(self) -> np.ndarray:
        """In each cell, where the error is likely to be largest: in the middle, or close to the end of the range."""
        tests, ends = self.midpoints, np.array([self.low, self.high])
        tests[[0, -1]] = ends + _BY_THE_END * (self.nodes[[0, -1]] - ends)
        return tests

    @property
    def degree(self) -> int:
        """It is odd, so that the knots are nodes."""
        return DEGREE if len(self.nodes) > DEGREE else _FIRST_NODES - 1

    def split(self, is_split: np.ndarray) -> "MeshAxis":
        """With a node in the middle of these cells, and of any that would then dwarf a neighbour."""
        axis = self
        while is_split.any():
            axis = MeshAxis(self.low, self.high, np.sort(np.append(axis.nodes, axis.midpoints[is_split])))
            lengths = np.diff(axis.nodes)
            neighbours = np.minimum(np.append(lengths[1:], np.inf), np.append(np.inf, lengths[:-1]))
            is_split = np.pad(lengths > _GRADING * neighbours, 1)
        return axis

    @functools.cached_property
    def basis(self) -> Any:
        """A spline with a column for each node, which is 1 there and 0 at the others. The knots are not-a-knot."""
        from scipy.interpolate import BSpline, make_interp_spline

        degree, count, far = self.degree, len(self.nodes), _FAR * (self.high - self.low)
        skipped = (degree + 1) // 2
        knots = np.concatenate([[self.low] * (degree + 1), self.nodes[skipped:-skipped], [self.high] * (degree + 1)])
        inner = make_interp_spline(self.nodes, np.eye(count), degree, knots)
        below, above = _beyond(inner, self.low, self.high, -far), _beyond(inner, self.high, self.low, far)
        knots = np.concatenate([[self.low - far] * (degree + 1), knots[1:-1], [self.high + far] * (degree + 1)])
        return BSpline(knots, np.vstack([below[::-1], inner.c, above]), degree)

    @functools.cached_property
    def viscosity(self) -> np.ndarray:
        """A matrix that damps wiggles, the shortest at one over their length. It leaves one polynomial piece alone."""
        count, size = len(self.nodes), DEGREE + 2
        differences = np.zeros((max(count - size + 1, 0), count))
        for first, row in enumerate(differences):
            nodes = self.nodes[first : first + size]
            weights = 1 / (nodes[:, None] - nodes + np.eye(size)).prod(axis=1)  # Those of a divided difference.
            row[first : first + size] = weights / np.abs(weights).sum()
        return np.asarray(-differences.T @ differences / np.gradient(self.nodes)[:, None])


def _beyond(inner: Any, end: float, other_end: float, length: float) -> np.ndarray:
    """The Bernstein coefficients of the quadratic that leaves `end`, less the first, which the two pieces share."""
    reach, slope = _CURVATURE_REACH * (other_end - end), inner(end, 1)
    bend = (inner(end + reach) - inner(end) - reach * slope) / reach**2
    places, degree = np.arange(1, inner.k + 1)[:, None], inner.k
    return np.asarray(
        inner(end) + slope * length * places / degree + bend * length**2 * places * (places - 1) / (degree**2 - degree)
    )


@dataclass(frozen=True, eq=False)
class Mesh:
    """Points are [n, axes]. Nodes are in the order of `itertools.product`."""

    axes: tuple[MeshAxis, ...]

    @classmethod
    def coarse(cls, low: np.ndarray, high: np.ndarray) -> "Mesh":
        return cls(tuple(map(MeshAxis.coarse, low, high)))

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(len(axis.nodes) for axis in self.axes)

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @functools.cached_property
    def nodes(self) -> np.ndarray:
        return _product([axis.nodes for axis in self.axes])

    @property
    def cells(self) -> np.ndarray:
        """The distance between nodes about each one, along each axis."""
        return _product([np.gradient(axis.nodes) for axis in self.axes])

    @functools.cached_property
    def ends(self) -> np.ndarray:
        return np.array([(axis.low, axis.high) for axis in self.axes]).T

    @functools.cached_property
    def tests(self) -> np.ndarray:
        """For each axis in turn, the points between the nodes along it."""
        return np.vstack([_product(ticks) for ticks in self._test_ticks])

    @property
    def _test_ticks(self) -> list[list[np.ndarray]]:
        return [[axis.tests if axis is along else axis.nodes for axis in self.axes] for along in self.axes]

    def probes(self, count: int) -> np.ndarray:
        """Points that are spread evenly, whatever the nodes, and one in each corner. None is on an end."""
        (low, high), margin = self.ends, 1 / count
        shares = np.vstack([spread(count, len(self.axes)), _product([np.arange(2)] * len(self.axes))])
        return np.asarray(low + (high - low) * (margin + (1 - 2 * margin) * shares))

    def tests_beside(self, points: np.ndarray) -> np.ndarray:
        """[n, axes]: for each axis, the place among the `tests` of that in the point's cell, by the nearest nodes."""
        places, first = [], 0
        for along, ticks in enumerate(self._test_ticks):
            indices = [np.abs(points[:, [number]] - axis.nodes).argmin(axis=1) for number, axis in enumerate(self.axes)]
            indices[along] = np.searchsorted(self.axes[along].nodes, points[:, along])
            shape = [len(line) for line in ticks]
            places.append(first + np.ravel_multi_index(indices, shape))
            first += math.prod(shape)
        return np.column_stack(places)

    def weights(self, points: np.ndarray, along: int | None = None) -> np.ndarray:
        """The matrix from values at the nodes to those at the points, or to the slopes `along` an axis."""
        matrix = np.ones((len(points), 1))
        for number, axis in enumerate(self.axes):
            factor = axis.basis(points[:, number], int(number == along))
            matrix = (matrix[:, :, None] * factor[:, None]).reshape(len(points), -1)
        return matrix

    def quadratics(self, points: np.ndarray) -> np.ndarray:
        """[..., functions]: a basis of the polynomials of degree two at most."""
        low, high = self.ends
        factors = [np.ones(points.shape[:-1]), *np.moveaxis((points - low) / (high - low), -1, 0)]
        return np.stack([a * b for a, b in itertools.combinations_with_replacement(factors, 2)], axis=-1)

    def viscosity(self, along: int) -> np.ndarray:
        factors = [axis.viscosity if axis is self.axes[along] else np.eye(len(axis.nodes)) for axis in self.axes]
        return functools.reduce(np.kron, factors)

    def refined(self, errors: np.ndarray, allowed: float, most: int) -> "Mesh":
        """Split where the errors at the `tests` are not allowed, the worst first, as far as `most` nodes permit."""
        shapes = [[len(ticks) for ticks in each_axis] for each_axis in self._test_ticks]
        parts = np.split(errors, np.cumsum([math.prod(shape) for shape in shapes])[:-1])
        by_cell = [
            np.moveaxis(part.reshape(shape), number, 0).reshape(shape[number], -1).max(axis=1)
            for number, (part, shape) in enumerate(zip(parts, shapes, strict=True))
        ]
        worst = np.unique(np.concatenate(by_cell))
        for least in worst[worst > allowed]:
            mesh = Mesh(tuple(axis.split(cells >= least) for axis, cells in zip(self.axes, by_cell, strict=True)))
            if mesh.size <= most:
                return mesh
        return self


def _product(ticks: list[np.ndarray]) -> np.ndarray:
    return np.stack(np.meshgrid(*ticks, indexing="ij"), axis=-1).reshape(-1, len(ticks))


@dataclass(frozen=True, eq=False)
class Spline:
    """Several functions, with the `values` [nodes, functions]. They take points [..., axes]."""

    mesh: Mesh
    values: np.ndarray

    @functools.cached_property
    def _spline(self) -> Any:
        from scipy.interpolate import NdBSpline

        bases = [axis.basis for axis in self.mesh.axes]
        coefficients = (self.values - self.level).reshape(*self.mesh.shape, -1)
        for number, basis in enumerate(bases):
            coefficients = np.moveaxis(np.tensordot(basis.c, coefficients, (1, number)), 0, number)
        return NdBSpline(tuple(basis.t for basis in bases), coefficients, tuple(basis.k for basis in bases))

    @functools.cached_property
    def level(self) -> np.ndarray:
        """A typical value of each function. It is kept apart, so that a large constant costs no digits."""
        return np.asarray(np.median(self.values, axis=0))

    def __call__(self, points: np.ndarray) -> np.ndarray:
        return self.level + self.above_level(points)

    def above_level(self, points: np.ndarray) -> np.ndarray:
        """Far out, one quadratic takes over from the product of several, whose rounding would outgrow it."""
        low, high = self.mesh.ends
        near = np.clip(points, low - _NEARBY * (high - low), high + _NEARBY * (high - low))
        if len(low) == 1 or (near == points).all():
            return np.asarray(self._spline(points))
        further = self.mesh.quadratics(points) - self.mesh.quadratics(near)
        return np.asarray(self._spline(near) + further @ self._quadratic)

    @functools.cached_property
    def _quadratic(self) -> np.ndarray:
        """The coefficients of the one that fits best."""
        return np.linalg.lstsq(self.mesh.quadratics(self.mesh.nodes), self.values - self.level)[0]

    def slope(self, points: np.ndarray, along: int) -> np.ndarray:
        return np.asarray(self._spline(points, nu=np.eye(len(self.mesh.axes), dtype=int)[along]))

    def on(self, mesh: Mesh) -> "Spline":
        return Spline(mesh, self(mesh.nodes))
