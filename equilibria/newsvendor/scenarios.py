"""The joint demand of several sellers, as a table of equally likely scenarios."""

import math
import os
import re
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from equilibria.errors import InputError, listing
from equilibria.files.arrays import as_array, as_numbers
from equilibria.files.dates import is_date
from equilibria.files.frames import frame_sheet, is_frame
from equilibria.files.reading import Reading
from equilibria.files.sales.sellers import read_sellers
from equilibria.files.sheet import opened
from equilibria.files.text import located
from equilibria.game.spaces import finite_number
from equilibria.newsvendor.notation import as_demand, called
from equilibria.newsvendor.overflow import require_distribution

MAX_CELLS = 20_000_000
_ENOUGH = 1000  # Draws for each of the first few sellers.


class Scenarios:
    """The joint demand of several sellers, as equally likely rows with a column for each seller.

    Args:
        sales: An array or a pandas table, or the name of a .csv or .xlsx file. Columns of dates are left out.
        decimal: "point" or "comma", where the file does not show it. On the command line:
            `scenarios(sales.csv, decimal=comma)`.
        sheet: Which sheet of a workbook to read.

    Attributes:
        table: The demands, as an array of shape (scenarios, sellers).
        names: The columns' headers, or None where there are none.

    Raises:
        InputError: The file cannot be read, or the table does not hold demands.

    Examples:
        >>> nv.Scenarios([[10, 4], [2, 4]]).sales([6, 6], switch_rate=0.5).tolist()
        [4.0, 5.0]
    """

    _in_words = "a table of scenarios"
    _accounts: tuple[str, ...] = ()

    def __init__(self, sales: Any, *, decimal: str | None = None, sheet: str | None = None) -> None:
        self.names: list[str] | None = None
        reading = Reading(decimal, sheet=sheet)
        if isinstance(sales, str | os.PathLike):
            with opened(located(sales), sheet) as rows:
                self.names, table = read_sellers(rows, reading)
            self._label = os.fspath(sales)
            read = listing(self.names) if self.names else f"{table.shape[1]:,} columns"
            means = listing(f"{mean:.6g}" for mean in table.mean(axis=0))
            self._accounts = (f"{self._label}: read {read}, over {len(table):,} periods, with means of {means}.",)
        elif is_frame(sales) and all(isinstance(name, str) or is_date(str(name)) for name in sales.columns):
            self.names, table = read_sellers(frame_sheet(sales), reading)
        else:
            table = _numbers(sales)
        if not self._accounts:
            self._label = f"scenarios({len(table):,} x {table.shape[1]:,})"
        self.table = table
        self._by_seller = np.ascontiguousarray(table.T)
        self._totals = self._by_seller.sum(axis=0)

    @classmethod
    def drawn(cls, demand: Any, sellers: int, draws: int | None = None, correlation: float = 0) -> "Scenarios":
        """Fixed quasi-random draws for identical sellers.

        Each draw is used once for each cyclic shift of the sellers, which keeps them symmetric.

        Args:
            demand: Each seller's own demand.
            sellers: How many there are.
            draws: How many scenarios, rounded up to a multiple of `sellers`. The default is enough to give a quantile
                to within about 1% of the standard deviation.
            correlation: That between every pair of sellers, in a Gaussian copula.

        Returns:
            The `Scenarios`.

        Raises:
            InputError: A count is not a positive whole number or is too large, the correlation is impossible for so
                many sellers, or the demand is `moments`.

        Examples:
            >>> nv.Scenarios.drawn(nv.gamma(100, 30), sellers=3, draws=300).table.shape
            (300, 3)
        """
        from scipy.stats import qmc

        demand, correlation = as_demand(demand), finite_number(correlation, "correlation")
        require_distribution(demand, "a table of scenarios")
        for name, count in (("sellers", sellers), ("draws", 1 if draws is None else draws)):
            if not isinstance(count, Integral) or count < 1 or count * sellers > MAX_CELLS:
                raise InputError(
                    f"{name} ({count}) must be a whole number above 0, for up to {MAX_CELLS:,} demands in all."
                )
        if not (least := -1 / max(sellers - 1, 1)) <= correlation <= 1:
            raise InputError(
                f"correlation ({correlation:g}) must be from {least:.4g} to 1: "
                f"{sellers} demands cannot all move further against each other."
            )
        each = (_ENOUGH * min(max(sellers, 2), 4) if draws is None else draws) / sellers
        uniform = qmc.Sobol(sellers, seed=0).random_base2(max(math.ceil(math.log2(each)), 0))
        scores = special.ndtri(np.clip(uniform if draws is None else uniform[: math.ceil(each)], 1e-12, 1 - 1e-12))
        scores = np.vstack([np.roll(scores, turn, axis=1) for turn in range(sellers)])
        shared = scores.mean(axis=1, keepdims=True)
        scores = (
            math.sqrt(1 - correlation) * (scores - shared) + math.sqrt(max(1 + (sellers - 1) * correlation, 0)) * shared
        )
        # By rank, so that each seller gets the midpoints of equally likely slices, and only their pairing is random.
        return cls(demand.quantile((scores.argsort(axis=0, kind="stable").argsort(axis=0) + 0.5) / len(scores)))

    def faced(self, stock: ArrayLike, switch_rate: float = 0) -> np.ndarray:
        """Each seller's demand in each scenario, including the customers who switch to it.

        Args:
            stock: All the sellers' stocks, of shape (..., sellers).
            switch_rate: The share of a seller's unserved customers who spread evenly over the others.

        Returns:
            An array of shape (..., sellers, scenarios).

        Raises:
            InputError: `stock` has the wrong shape, or `switch_rate` is outside 0 to 1.

        Examples:
            >>> nv.Scenarios([[10, 4], [2, 4]]).faced([6, 6], switch_rate=0.5).tolist()
            [[10.0, 2.0], [6.0, 4.0]]
        """
        unmet = np.maximum(self._by_seller - self._stocks(stock), 0)
        return self._by_seller + self._share(switch_rate) * (unmet.sum(axis=-2, keepdims=True) - unmet)

    def sales(self, stock: ArrayLike, switch_rate: float = 0) -> np.ndarray:
        """Each seller's expected sales.

        Args:
            stock: All the sellers' stocks, of shape (..., sellers).
            switch_rate: The share of a seller's unserved customers who spread evenly over the others.

        Returns:
            An array of shape (..., sellers).

        Raises:
            InputError: `stock` has the wrong shape, or `switch_rate` is outside 0 to 1.

        Examples:
            >>> nv.Scenarios([[10, 4], [2, 4]]).sales([6, 6]).tolist()
            [4.0, 4.0]
        """
        stocks = self._stocks(stock)
        work = np.minimum(self._by_seller, stocks)
        # One who turns customers away sells out anyway, so its own may be counted among those who come over.
        unmet = self._totals - work.sum(axis=-2, keepdims=True)
        np.add(self._by_seller, self._share(switch_rate) * unmet, out=work)
        return np.asarray(np.minimum(work, stocks, out=work).mean(axis=-1))

    def _stocks(self, stock: ArrayLike) -> np.ndarray:
        stocks, sellers = np.asarray(stock, dtype=float), len(self._by_seller)
        if stocks.shape[-1:] != (sellers,):
            raise InputError(f"stock has shape {stocks.shape}, but needs {sellers} sellers along its last axis.")
        return stocks[..., None]

    def _share(self, switch_rate: float) -> float:
        if not 0 <= finite_number(switch_rate, "switch_rate") <= 1:
            raise InputError(f"switch_rate ({switch_rate:g}) must be from 0 to 1.")
        return switch_rate / max(len(self._by_seller) - 1, 1)

    def __repr__(self) -> str:
        return self._label

    @classmethod
    def __get_pydantic_core_schema__(cls, source: Any, handler: Any) -> Any:
        from pydantic_core import core_schema

        def read(value: Any) -> Scenarios:
            if isinstance(value, str) and (call := re.fullmatch(r"scenarios\s*\((.*)\)", value)):
                return called(cls, "scenarios", call[1])
            return value if isinstance(value, cls) else cls(value)

        return core_schema.no_info_plain_validator_function(read)


def _numbers(sales: Any) -> np.ndarray:
    table = as_numbers(as_array(sales, "The scenarios"), "The scenarios")
    if table.ndim != 2 or not table.size:
        raise InputError(f"Scenarios have a row for each period and a column for each seller, not shape {table.shape}.")
    if len(wrong := np.argwhere(~np.isfinite(table))):
        raise InputError(f"Row {wrong[0, 0] + 1}, column {wrong[0, 1] + 1} of the scenarios is masked or not a number.")
    return table
