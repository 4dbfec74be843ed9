"""Own demand plus a share of what another stock cannot serve: W = A + rate·(X − level)⁺.

This is the demand on a store that gets a rival's lost customers, on a retailer that must also cover
its supplier's backorders, and on stock sold twice. For any dependence between A and X,

    E(W − q)⁺ = E(A − q)⁺ + rate · ∫ P(X > x, A > q − rate·(x − level)) dx,  over x > level.

Normal demands have a closed form, and discrete ones a finite sum. Otherwise the integral is taken
by Gauss's rule, in panels that break wherever the integrand has a corner.
"""

import functools
import math
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from equilibria.errors import InputError
from equilibria.game.spaces import finite_number
from equilibria.newsvendor.distributions.bivariate import NormalOverflow, both_above, score
from equilibria.newsvendor.distributions.continuous import Moments, Normal
from equilibria.newsvendor.distributions.demand import Demand, Numbers, floats
from equilibria.newsvendor.distributions.discrete import Atoms, as_atoms, sums_from_right
from equilibria.newsvendor.distributions.sums import smoothed
from equilibria.newsvendor.notation import as_demand
from equilibria.tracing.enclosures.enclosure import Enclosure, by_rule
from equilibria.tracing.standin import StandIn, is_valued

_Shortage = Callable[[Numbers, Numbers], Numbers]
_MOST_ATOMS = 400
_CHUNK = 1_000_000
_FEW_BREAKS = 30  # With fewer, the panels are wide, and each needs more nodes.
_CREASED = 0.9  # Beyond this correlation the copula bends too sharply for plain panels.


class Overflow:
    """A seller's demand when it also gets some of the customers whom another cannot serve.

    That is W = own + rate·(other − other_stock)⁺, with no normal approximation.

    Args:
        own: The seller's own demand.
        other: The other seller's demand.
        rate: The share of the other's unmet demand that switches.
        correlation: That of the Gaussian copula which joins the two demands.
        exact: Sum over every value of a discrete `other`, however many. By default one with over 400
            values is smoothed, which is far quicker and moves the shortage by about 1e-3 sd at most.

    Attributes:
        own: The seller's demand as it is used, smoothed or not.
        other: The other's demand, likewise.
        notes: Remarks for a game's results, where smoothing was used.

    Raises:
        InputError: `rate` is negative, `correlation` is outside −1 to 1, or a demand is `moments`.

    Examples:
        >>> customers = nv.Overflow(nv.uniform(0, 100), nv.uniform(0, 100), rate=0.5)
        >>> print(f"{customers.mean(other_stock=60):.2f} {customers.sales(200, other_stock=60):.2f}")
        54.00 54.00
    """

    _accounts: tuple[str, ...] = ()

    def __init__(
        self, own: Demand, other: Demand, rate: float = 1, correlation: float = 0, *, exact: bool = False
    ) -> None:
        rate, correlation = finite_number(rate, "rate"), finite_number(correlation, "correlation")
        if rate < 0:
            raise InputError(f"rate ({rate:g}) must be at least 0.")
        if abs(correlation) > 1:
            raise InputError(f"correlation ({correlation:g}) must be from -1 to 1.")
        own, other = as_demand(own)._held(), as_demand(other)._held()
        for demand in (own, other):
            require_distribution(demand, "a model that combines two demands")
        self.own, self.other, self.rate = own, other, rate
        self._accounts = own._accounts + other._accounts
        correlation = correlation if own.sd and other.sd else 0
        step = 1e-5 * (math.hypot(own.sd, rate * other.sd) or abs(own.mean) or 1)
        self._step = min(step, 1e-3) if own.whole_units and other.whole_units else step
        self.notes: list[str] = []
        self._shortage: _Shortage
        self._normals: NormalOverflow | None = None
        self._is_certain = rate == 0 or other.sd == 0
        if self._is_certain:
            self._shortage = functools.partial(_with_certain_other, own, other, rate)
        elif isinstance(own, Normal) and isinstance(other, Normal):
            self._shortage = normals = NormalOverflow(own, other, rate, correlation)
            self._normals = normals if normals.is_accurate else None
        elif other.discrete and (exact or len(other._corners) <= _MOST_ATOMS) and (own.discrete or not correlation):
            self._shortage = _BySum(own, as_atoms(other), rate, correlation)
        else:
            own, other = (d if exact or len(d._corners) <= _MOST_ATOMS else smoothed(d) for d in (own, other))
            if (own, other) != (self.own, self.other):
                self.own, self.other = own, other
                self.notes = ["Demand takes too many values to sum over, so it was smoothed by 3% of its sd."]
            self._shortage = _ByQuadrature(own, other, rate, correlation)

    def mean(self, other_stock: ArrayLike) -> Numbers:
        """The expected demand, E W.

        Args:
            other_stock: The other seller's stock, or an array of them.

        Returns:
            A number, or an array in the shape of `other_stock`.

        Examples:
            >>> customers = nv.Overflow(nv.discrete({10: 1}), nv.discrete({0: 0.5, 20: 0.5}), rate=0.5)
            >>> print(f"{customers.mean(other_stock=12):.2f}")
            12.00
        """
        return self.own.mean + self.rate * self.other.shortage(other_stock)

    def shortage(self, stock: ArrayLike, other_stock: ArrayLike) -> Numbers:
        """The expected demand not met, E(W − stock)⁺.

        Args:
            stock: The seller's own stock, or an array of them.
            other_stock: The other seller's stock, or an array of them.

        Returns:
            A number, or an array in the shape to which the arguments broadcast.

        Examples:
            >>> customers = nv.Overflow(nv.discrete({10: 1}), nv.discrete({0: 0.5, 20: 0.5}), rate=0.5)
            >>> print(f"{customers.shortage(11, other_stock=12):.2f}")
            1.50
        """
        if (isinstance(stock, StandIn) or isinstance(other_stock, StandIn)) and not self._is_certain:
            return self._enclosed(NormalOverflow.bound_shortage, stock, other_stock)
        return np.maximum(self._shortage(floats(stock), floats(other_stock)), 0)

    def sales(self, stock: ArrayLike, other_stock: ArrayLike) -> Numbers:
        """The expected sales, E min(W, stock).

        Args:
            stock: The seller's own stock, or an array of them.
            other_stock: The other seller's stock, or an array of them.

        Returns:
            A number, or an array in the shape to which the arguments broadcast.

        Examples:
            >>> customers = nv.Overflow(nv.discrete({10: 1}), nv.discrete({0: 0.5, 20: 0.5}), rate=0.5)
            >>> print(f"{customers.sales(11, other_stock=12):.2f}")
            10.50
        """
        return self.mean(other_stock) - self.shortage(stock, other_stock)

    def cdf(self, stock: ArrayLike, other_stock: ArrayLike) -> Numbers:
        """P(W ≤ stock): exact for normal demands, and otherwise to about 1e-7, from the shortage's right slope.

        Args:
            stock: The seller's own stock, or an array of them.
            other_stock: The other seller's stock, or an array of them.

        Returns:
            A number, or an array in the shape to which the arguments broadcast.

        Examples:
            >>> customers = nv.Overflow(nv.discrete({10: 1}), nv.discrete({0: 0.5, 20: 0.5}), rate=0.5)
            >>> print(f"{customers.cdf(11, other_stock=12):.2f}")
            0.50
        """
        if isinstance(stock, StandIn) or isinstance(other_stock, StandIn):
            return self._enclosed(NormalOverflow.bound_cdf, stock, other_stock)
        if self._normals:
            return np.clip(1 - self._normals.chances(floats(stock), floats(other_stock))[0], 0, 1)
        levels = floats(stock)[..., None] + self._step * np.arange(1, 4)
        slope = self.shortage(levels, floats(other_stock)[..., None]) @ np.array([-2.5, 4, -1.5]) / self._step
        return np.clip(np.round(1 + slope, 8), 0, 1)

    def given(self, other_stock: ArrayLike) -> Demand:
        """W at the other's stock levels, as a demand for the functions on balking, returns and yield.

        Args:
            other_stock: The other seller's stock, or an array of them.

        Returns:
            A `Demand`.

        Examples:
            >>> customers = nv.Overflow(nv.discrete({10: 1}), nv.discrete({0: 0.5, 20: 0.5}), rate=0.5)
            >>> print(f"{customers.given(12).sales(11):.2f}")
            10.50
        """
        return _Given(self, floats(other_stock))

    def _enclosed(self, rule: Callable[..., Numbers], stock: Numbers, other_stock: Numbers) -> Enclosure:
        trace = (stock if isinstance(stock, StandIn) else other_stock).trace
        if is_valued((stock, other_stock)):
            trace.refuse("Overflow, which has no formula")
        if self._normals is None:
            trace.refuse("Overflow, other than of two normal demands that do not cancel out")
        return by_rule("Overflow", functools.partial(rule, self._normals), stock, other_stock)


class _Given(Demand):
    _label = "demand with overflow"

    def __init__(self, overflow: Overflow, level: Numbers) -> None:
        self.overflow, self.level = overflow, level
        self.mean, self.sd = overflow.mean(level), overflow.own.sd
        self.discrete = overflow.own.discrete and overflow.other.discrete

    def shortage(self, stock: ArrayLike) -> Numbers:
        return self.overflow.shortage(stock, self.level)

    def leftover(self, stock: ArrayLike) -> Numbers:
        return stock - self.sales(stock)

    def sales(self, stock: ArrayLike) -> Numbers:
        return self.mean - self.shortage(stock)

    def cdf(self, stock: ArrayLike) -> Numbers:
        return self.overflow.cdf(stock, self.level)

    def sf(self, stock: ArrayLike) -> Numbers:
        return 1 - self.cdf(stock)

    def _at_least(self, stock: Numbers) -> Numbers:
        return self.sf(stock - 4 * self.overflow._step * self.discrete)

    def _quantile(self, probability: Numbers) -> Numbers:
        raise InputError("Demand with overflow has no quantiles, samples or sums: it moves with the other's stock.")

    @functools.cached_property
    def _bends(self) -> np.ndarray:
        return self.overflow.own._bends


def require_distribution(demand: Demand, user: str) -> None:
    """Refuse `moments` demand, which gives no probabilities, in a model that needs them.

    Args:
        demand: The demand to test.
        user: What needs the distribution, as the message should name it.

    Raises:
        InputError: It is `moments` demand.

    Examples:
        >>> nv.require_distribution(nv.moments(100, 30), "my model")
        Traceback (most recent call last):
        equilibria.errors.InputError: moments(100,30) only bounds the shortage of one stock, and my model needs ...
    """
    if isinstance(demand, Moments) or demand.family == "moments":
        raise InputError(
            f"{demand} only bounds the shortage of one stock, and {user} needs a whole distribution. "
            "Use one, such as normal or gamma."
        )


def _with_certain_other(own: Demand, other: Demand, rate: float, stock: Numbers, level: Numbers) -> Numbers:
    return own.shortage(stock - rate * other.shortage(level))


class _BySum:
    """Sums over the values of X. Profiles on a grid share few distinct levels, so each is summed once."""

    def __init__(self, own: Demand, other: Atoms, rate: float, correlation: float) -> None:
        self.own, self.other, self.rate = as_atoms(own) if own.discrete else own, other, rate
        self.joint = None
        if correlation:
            values = self.own._corners
            if len(values) * len(other.values) > 10 * _CHUNK:
                raise InputError(f"{own} has too many values to correlate in whole units. Set whole_units=false.")
            # Row k is P(A > each value, X = its kth value), and then E[(A − each value)⁺; X = its kth value].
            edges = score(np.append(1, other.sf(other.values)))[:, None]
            above = -np.diff(both_above(edges, score(self.own.sf(values)), correlation), axis=0)
            self.joint = above, sums_from_right(above[:, :-1] * np.diff(values))

    def _terms(self, stocks: np.ndarray) -> np.ndarray:
        """E[(A − stocks[:, k])⁺; X = its kth value]."""
        if self.joint is None:
            return self.other.chances * self.own.shortage(stocks)
        values, (above, shortages) = self.own._corners, self.joint
        k, index = np.arange(len(above)), np.searchsorted(values, stocks, side="right") - 1
        left = np.maximum(index, 0)
        slope = np.where(index < 0, self.other.chances, above[k, left])
        return shortages[k, left] - slope * (stocks - values[left])

    def _beyond(self, totals: Numbers, rate: float, first: Numbers) -> Numbers:
        """The sum of E[(A + rate·X − total)⁺; X = x] over the values of X from number `first` on."""
        distinct, index = np.unique(totals, return_inverse=True)
        index, first = np.broadcast_arrays(index.reshape(totals.shape), first)
        sums, step = np.empty(index.shape), max(1, _CHUNK // len(self.other.values))
        for start in range(0, len(distinct), step):
            table = sums_from_right(self._terms(distinct[start : start + step, None] - rate * self.other.values))
            if len(distinct) <= step:
                return table[index, first]
            mine = (index >= start) & (index < start + step)
            sums[mine] = table[index[mine] - start, first[mine]]
        return sums

    def __call__(self, stock: Numbers, level: Numbers) -> Numbers:
        first = np.searchsorted(self.other.values, level, side="right")
        if self.joint is None:
            served = self.other.cdf(level) * self.own.shortage(stock)
        else:
            served = self.own.shortage(stock) - self._beyond(stock, 0, first)
        return served + self._beyond(floats(stock + self.rate * level), self.rate, first)


class _ByQuadrature:
    def __init__(self, own: Demand, other: Demand, rate: float, correlation: float) -> None:
        self.own, self.other, self.rate, self.correlation = own, other, rate, correlation
        self.own_breaks, self.other_breaks = _breaks(own), _breaks(other)
        count = len(self.own_breaks) + len(self.other_breaks)
        order = 24 if count < _FEW_BREAKS else 8
        nodes, weights = np.polynomial.legendre.leggauss(2 * order if abs(correlation) > _CREASED else order)
        if count < _FEW_BREAKS:  # Nodes crowd toward the ends of wide panels, where a gamma's cdf may rise like a root.
            nodes, weights = np.sin(np.pi / 2 * nodes), np.pi / 2 * weights * np.cos(np.pi / 2 * nodes)
        self.nodes, self.weights = (1 + nodes) / 2, weights / 2
        self.step = max(1, _CHUNK // (len(nodes) * (count + 3)))

    def __call__(self, stock: Numbers, level: Numbers) -> Numbers:
        own, other, rate = self.own, self.other, self.rate
        totals, levels = np.broadcast_arrays(stock + rate * level, level)
        # Below `start`, X > x is certain; beyond `end`, A > total − rate·x is. Neither needs quadrature.
        start = np.maximum(levels, other._reach[0])
        end = np.maximum((totals - own._reach[0]) / rate, start)
        sure = own.shortage(totals - rate * start) + rate * other.shortage(end)
        low = np.maximum(start, (totals - own._reach[1]) / rate).ravel()
        high = np.maximum(np.minimum(end, other._reach[1]).ravel(), low)
        middle = np.empty(low.shape)
        for first in range(0, len(low), self.step):
            rows = slice(first, first + self.step)
            middle[rows] = self._integral(totals.ravel()[rows, None], low[rows, None], high[rows, None])
        return sure + rate * middle.reshape(totals.shape)

    def _integral(self, totals: np.ndarray, low: np.ndarray, high: np.ndarray) -> np.ndarray:
        breaks = [low, high, (totals - self.own_breaks) / self.rate, self.other_breaks + 0 * low]
        if abs(self.correlation) > _CREASED:
            breaks.append(self._ridges(totals, low, high))
        edges = np.sort(np.clip(np.hstack(breaks), low, high), axis=1)
        widths = np.diff(edges, axis=1)
        rows, panels = np.nonzero(widths)
        x = edges[rows, panels, None] + widths[rows, panels, None] * self.nodes
        first, second = self.other.sf(x), self.own.sf(totals[rows] - self.rate * x)
        both = both_above(score(first), score(second), self.correlation) if self.correlation else first * second
        return np.bincount(rows, widths[rows, panels] * (both @ self.weights), minlength=len(totals))

    def _ridges(self, totals: np.ndarray, low: np.ndarray, high: np.ndarray) -> np.ndarray:
        """Near a correlation of ±1 the copula has a crease. These are its first and last crossings."""

        def side(x: np.ndarray) -> np.ndarray:
            level = totals - self.rate * x
            return self.other.sf(x) > (self.own.sf(level) if self.correlation > 0 else self.own.cdf(level))

        scan = low + (high - low) * self.nodes
        sides = side(scan)
        changes = sides[:, 1:] != sides[:, :-1]
        cells = np.column_stack([changes.argmax(axis=1), changes.shape[1] - 1 - changes[:, ::-1].argmax(axis=1)])
        left, right, start = (
            np.take_along_axis(a, c, axis=1) for a, c in ((scan, cells), (scan, cells + 1), (sides, cells))
        )
        for _ in range(24):
            middle = (left + right) / 2
            same = side(middle) == start
            left, right = np.where(same, middle, left), np.where(same, right, middle)
        return left


def _breaks(demand: Demand) -> np.ndarray:
    """Corners, the median, and for a long upper tail a ladder of levels along it."""
    if demand.discrete:
        return demand._corners
    median = float(demand.quantile(0.5))
    low, high = demand._reach
    long_tail = high - median > 8 * (median - low)
    return np.concatenate([demand._corners, demand.quantile([0.5, 0.99, 1 - 1e-5, 1 - 1e-9] if long_tail else [0.5])])
