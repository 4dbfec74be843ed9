"""The one interface behind every demand distribution."""

from __future__ import annotations

import functools
import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property
from typing import Any, NamedTuple, TypeVar, cast

import numpy as np
from numpy.typing import ArrayLike

from equilibria.errors import InputError, suggestion
from equilibria.game.spaces import finite_number
from equilibria.tracing.enclosures.enclosure import Enclosure, by_rule
from equilibria.tracing.enclosures.spans import Numbers, Span, span
from equilibria.tracing.standin import is_valued


def floats(values: ArrayLike) -> Numbers:
    return values if type(values) is Enclosure or is_valued(values) else np.asarray(values, dtype=float)


class Errors(NamedTuple):
    """How far a demand's methods may be off: a chance by `share`, an amount by that of `size` plus its own."""

    share: float
    size: float


_Rule = Callable[["Demand", Errors, Span], tuple[Span, list[Span]]]
_Method = TypeVar("_Method", bound=Callable[..., Numbers])


def enclosed(method: _Method) -> _Method:
    """Let a proof bound a demand's method by its shape, which is far tighter than following its formula.

    On symbols, the method is that of the demand's formulas.
    """
    name = method.__name__
    rule = _RULES[name]

    @functools.wraps(method)
    def either(self: Demand, stock: Any) -> Numbers:
        if type(stock) is Enclosure and self._errors:
            return by_rule(name, functools.partial(rule, self, self._errors), stock)
        if is_valued(stock):
            return getattr(self._formulas() or stock.trace.refuse(f"{self} demand, which has no formula"), name)(stock)
        return method(self, stock)

    return cast(_Method, either)


def _amounts(errors: Errors, least: Numbers, most: Numbers) -> Span:
    return Span(least, most).widened(errors.share).padded(errors.share * errors.size)


def _above(demand: Demand, errors: Errors, stock: Span) -> Span:
    return Span(demand._saved(stock.high), demand._saved(stock.low)).padded(errors.share).clipped(0, 1)


# Each is monotone, so the ends of a span bound it. So are the slopes of the amounts, which are chances.
_RULES: dict[str, _Rule] = {
    "shortage": lambda d, e, q: (_amounts(e, d.shortage(q.high), d.shortage(q.low)), [-_above(d, e, q)]),
    "leftover": lambda d, e, q: (_amounts(e, d.leftover(q.low), d.leftover(q.high)), [1 - _above(d, e, q)]),
    "sales": lambda d, e, q: (_amounts(e, d.sales(q.low), d.sales(q.high)), [_above(d, e, q)]),
    "cdf": lambda d, e, q: (q.map(d.cdf).padded(e.share).clipped(0, 1), [d._density(q)]),
    "sf": lambda d, e, q: (_above(d, e, q), [-d._density(q)]),
}


class Operations:
    """What a demand offers, but only the modules built on it can do. `equilibria.newsvendor` supplies them."""

    repeated: Callable[[Demand, int], Demand]
    total: Callable[[Demand, Demand | float], Demand]
    read: Callable[[Any], Demand]


class Demand(ABC):
    """A random demand D. Methods that take a stock level q also take an array of them.

    Attributes:
        mean: Its mean.
        sd: Its standard deviation.
        family: The name that it was made by, such as "normal". Empty for a sum.
        whole_units: Whether it only takes whole values.
        discrete: Whether it only takes isolated values, whole or not.

    Examples:
        >>> demand = nv.normal(100, 30) + nv.normal(200, 40)
        >>> print(demand.mean, demand.sd)
        300.0 50.0
    """

    mean: float
    sd: float
    family = ""
    whole_units = False
    discrete = False

    _label = "demand"
    _accounts: tuple[str, ...] = ()  # How the sales behind it were read, for results to repeat.
    _maker: Callable[..., Demand] | None = None
    _parts: dict[str, float]

    def __repr__(self) -> str:
        return self._label

    @abstractmethod
    def shortage(self, stock: ArrayLike) -> Numbers:
        """The expected demand not met, E(D − q)⁺.

        Args:
            stock: The stock level q, or an array of them.

        Returns:
            A number, or an array in the shape of `stock`.

        Examples:
            >>> print(f"{nv.uniform(0, 100).shortage(60):.2f}")
            8.00
        """

    @abstractmethod
    def leftover(self, stock: ArrayLike) -> Numbers:
        """The expected stock not sold, E(q − D)⁺.

        Args:
            stock: The stock level q, or an array of them.

        Returns:
            A number, or an array in the shape of `stock`.

        Examples:
            >>> print(f"{nv.uniform(0, 100).leftover(60):.2f}")
            18.00
        """

    @enclosed
    def sales(self, stock: ArrayLike) -> Numbers:
        """The expected sales, E min(D, q).

        Args:
            stock: The stock level q, or an array of them.

        Returns:
            A number, or an array in the shape of `stock`.

        Examples:
            >>> print(f"{nv.uniform(0, 100).sales(60):.2f}")
            42.00
        """
        stock = floats(stock)
        # Subtracting the smaller term keeps both tails accurate.
        with np.errstate(invalid="ignore"):
            return np.where(stock < self.mean, stock - self.leftover(stock), self.mean - self.shortage(stock))[()]

    @abstractmethod
    def cdf(self, stock: ArrayLike) -> Numbers:
        """P(D ≤ q), the probability of no stock-out.

        Args:
            stock: The stock level q, or an array of them.

        Returns:
            A number, or an array in the shape of `stock`.

        Raises:
            InputError: This is `moments` demand, which has no distribution.

        Examples:
            >>> print(f"{nv.uniform(0, 100).cdf(60):.2f}")
            0.60
        """

    @abstractmethod
    def sf(self, stock: ArrayLike) -> Numbers:
        """P(D > q), accurate where 1 − cdf would round to zero.

        Args:
            stock: The stock level q, or an array of them.

        Returns:
            A number, or an array in the shape of `stock`.

        Raises:
            InputError: This is `moments` demand, which has no distribution.

        Examples:
            >>> print(f"{nv.uniform(0, 100).sf(60):.2f}")
            0.40
        """

    def quantile(self, probability: ArrayLike) -> Numbers:
        """The least q with P(D ≤ q) ≥ probability.

        Args:
            probability: A number from 0 to 1, or an array of them.

        Returns:
            The levels, in the shape of `probability`.

        Raises:
            InputError: A probability is outside 0 to 1, or this is `moments` demand.

        Examples:
            >>> print(nv.poisson(21).quantile(0.95))
            29.0
        """
        if is_valued(probability) and (formulas := self._formulas()):
            return formulas._quantile(probability)
        probability = floats(probability)
        if not (valid := (probability >= 0) & (probability <= 1)).all():
            raise InputError(f"A quantile needs a probability from 0 to 1, not {probability[~valid].flat[0]:g}.")
        return self._quantile(probability)

    def span(self, tail: float = 1e-9) -> tuple[float, float]:
        """The lower and upper quantiles that leave the probability `tail` outside on each side.

        Args:
            tail: That probability.

        Returns:
            The two levels.

        Examples:
            >>> [round(level, 6) for level in nv.uniform(0, 100).span(0.05)]
            [5.0, 95.0]
        """
        low, high = self._quantile(np.array([tail, 1 - tail]))
        return float(low), float(high)

    def sample(self, size: int, seed: int | np.random.Generator | None = None) -> np.ndarray:
        """Independent random draws.

        Args:
            size: How many.
            seed: A seed or a NumPy generator, to make them repeatable.

        Returns:
            An array of that length.

        Raises:
            InputError: This is `moments` demand, which has no distribution.

        Examples:
            >>> nv.poisson(4).sample(1000, seed=0).shape
            (1000,)
        """
        return self._quantile(np.random.default_rng(seed).random(size))

    def over(self, periods: int) -> Demand:
        """The total demand of several independent periods, such as a lead time.

        Args:
            periods: How many. Over 0 periods, demand is 0.

        Returns:
            A `Demand`.

        Raises:
            InputError: `periods` is negative or not whole.

        Examples:
            >>> print(nv.normal(100, 30).over(4).sd)
            60.0
        """
        count = finite_number(periods, "periods")
        if count < 0 or not count.is_integer():
            raise InputError(f"periods ({count:g}) must be a whole number, at least 0.")
        return self if count == 1 else Operations.repeated(self, int(count))

    def __add__(self, other: Demand | float) -> Demand:
        """The sum with an independent demand, or with a fixed amount."""
        return Operations.total(self, other)

    __radd__ = __add__

    def with_parts(self, **parts: Any) -> Demand:
        """The same family of demand with some of its parameters changed.

        Args:
            **parts: New values, by the names of the family's arguments.

        Returns:
            A new `Demand`.

        Raises:
            InputError: The demand has no such parameter, or the value is not allowed.

        Examples:
            >>> nv.normal(100, 20).with_parts(sd=30)
            normal(100,30)
        """
        if self._maker is None:
            raise InputError(f"{self} has no parts that can be set. Give the whole demand instead.")
        for name in parts:
            if name not in self._parts:
                raise InputError(f'{self} has no part "{name}". {suggestion(name, self._parts)}')
        return self._maker(**self._parts | parts)

    @abstractmethod
    def _quantile(self, probability: Numbers) -> Numbers: ...

    def _formulas(self) -> Demand | None:
        """The same demand in a form that symbols can follow, if it has one."""
        return None

    def _held(self) -> Demand:
        """The same in plain numbers, on the understanding that its parameters do not stay symbols."""
        return self

    def _identity(self) -> tuple[Any, ...]:
        """What a sweep's fingerprint knows this demand by."""
        return str(self), self.mean, self.sd, getattr(self, "values", None), getattr(self, "chances", None)

    def _at_least(self, stock: Numbers) -> Numbers:
        """P(D ≥ q)."""
        return self.sf(stock - 1e-13 * np.abs(stock) * self.discrete)

    @property
    def _errors(self) -> Errors | None:
        """None where they are not known. A proof then follows the formulas, or declines."""
        return None

    def _saved(self, stock: Numbers) -> Numbers:
        """The shortage that more stock saves, per unit."""
        return self.sf(stock)

    def _density(self, stock: Span) -> Span:
        """Bounds on the slope of the cdf. NaN where it may jump."""
        return span(np.nan)

    def _over(self, periods: int) -> Demand | None:
        """The total of several periods, where it has a closed form."""
        return None

    def _plus(self, other: Demand) -> Demand | None:
        """The sum with another demand, where it has a closed form."""
        return None

    @cached_property
    def _reach(self) -> tuple[float, float]:
        """The levels beyond which the chance is lost in rounding."""
        return self.span(1e-15)

    @property
    def _corners(self) -> np.ndarray:
        """The levels at which the cdf is not smooth, where quadrature must break."""
        return np.empty(0)

    @cached_property
    def _bends(self) -> np.ndarray:
        """`_corners`, and enough quantiles to follow a cdf that rises steeply beside the range of an integral."""
        if self.discrete:
            return self._corners
        return np.append(self._corners, self._quantile(np.array([1e-12, 1e-4, 0.1, 0.5, 0.9, 1 - 1e-4, 1 - 1e-12])))

    @classmethod
    def __get_pydantic_core_schema__(cls, source: Any, handler: Any) -> Any:
        from pydantic_core import core_schema

        return core_schema.no_info_plain_validator_function(Operations.read)


def number_text(value: float) -> str:
    return f"{value:.0f}" if value == math.floor(value) and abs(value) < 1e15 else f"{value:.15g}"


def labelled(demand: Demand, label: str, *made_from: Demand) -> Demand:
    demand._label = label
    demand._accounts = tuple(account for each in made_from for account in each._accounts)
    return demand
