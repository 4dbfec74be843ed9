"""Demand as the empirical distribution of past sales."""

import os
import re
from collections.abc import Collection, Mapping
from numbers import Integral
from typing import Any

import numpy as np

from equilibria.errors import InputError
from equilibria.files.arrays import as_array, as_numbers
from equilibria.files.frames import frame_sheet, is_frame
from equilibria.files.reading import Reading, as_switch
from equilibria.files.sales.request import Request
from equilibria.files.sales.series import Series, read_series
from equilibria.files.sheet import opened
from equilibria.files.text import located
from equilibria.game.spaces import finite_number
from equilibria.newsvendor.distributions.demand import Demand, labelled
from equilibria.newsvendor.distributions.discrete import empirical

_NAME = "The sales history"


def history(
    sales: Any,
    column: Any = None,
    *,
    per: str | None = None,
    count: bool = False,
    where: Any = None,
    sheet: str | None = None,
    decimal: str | None = None,
    dates: str | None = None,
    date_column: str | None = None,
    blanks: float | str | None = None,
) -> Demand:
    """The empirical distribution of past sales: each period's sales are equally likely.

    Sales are taken as demand, with no correction for stockouts, trend or season.

    Args:
        sales: The name of a .csv or .xlsx file, a pandas DataFrame or Series, or an array with a number for each
            period. In a file, a table beside the sales, past an empty column, is left out.
        column: Which column holds the sales, by name or by position from 1, where more than one could.
        per: Sum the rows of each "day", "week" (from Monday) or "month". With "row", each is a period.
        count: Count each period's rows, where no column holds a quantity.
        where: Keep only the rows with these values: `{"Item": "Rye"}`. A list gives several for one column.
        sheet: Which sheet of a workbook to read.
        decimal: "point" or "comma", where the file does not show it.
        dates: "day-first", "month-first" or "year-first", where the file does not show it.
        date_column: Which column dates the sales, where several hold dates.
        blanks: The number that an empty cell of sales stands for, usually 0. In a pandas table or an array, it
            fills missing and masked entries. By default they are refused.

    Returns:
        A discrete demand. The notes of a result that uses it say how a file or a table was read.

    Raises:
        InputError: If the file cannot be read, a figure is missing or no number, or the column, the decimal mark
            or the order of day and month is ambiguous. The message names the row or the option to add.

    Examples:
        >>> print(nv.history([18, 25, 21, 12, 30]).quantile(0.5))
        21.0

        A till log, summed by day, where an empty cell means that none was sold:

        >>> with open("orders.csv", "w") as file:
        ...     print("date,rolls,buns", "2025-03-03,,2", "2025-03-03,3,", "2025-03-04,5,1", sep="\\n", file=file)
        >>> print(nv.history("orders.csv", "rolls", per="day", blanks=0).mean)
        4.0
    """
    column = column[0] if isinstance(column, list) and len(column) == 1 else column
    name, date_column = (None if each is None else str(each) for each in (column, date_column))
    reading, fill = Reading(decimal, dates, sheet), _blanks(blanks)
    request = Request(name, per, as_switch("count", count), _conditions(where), date_column, reading, fill)
    plain = request == Request(name, blanks=fill)
    if isinstance(sales, str | os.PathLike):
        with opened(located(sales), sheet, request.is_met_by) as rows:
            return _demand(read_series(rows, request), _written(os.fspath(sales), request))
    if sheet is not None:
        raise InputError("sheet chooses among the sheets of a workbook, so it needs the name of an .xlsx file.")
    if (
        hasattr(sales, "to_frame")
        and hasattr(sales, "index")
        and not (plain and (name or sales.index.dtype.kind in "iuf"))
    ):
        sales = sales.to_frame(name or "sales")  # Its labels may show a total, or repeated dates.
    if is_frame(sales):
        series = read_series(frame_sheet(sales), request)
        return _demand(series, f"{len(series.values):,} periods")
    if not plain:
        raise InputError("An array has no dates or headers for these options. Give a file or a pandas table.")
    values = _numbers(sales, column, fill)
    return labelled(empirical(values), f"history({len(values):,} periods)")


def _demand(series: Series, source: str) -> Demand:
    demand = labelled(empirical(series.values), f"history({source})")
    demand._accounts = (series.account,)
    return demand


def _blanks(given: Any) -> float | None:
    if given is None:
        return None
    # True would count as 1, where "allow them" was meant.
    if isinstance(given, bool) or not 0 <= (number := finite_number(given, "blanks")) <= 1e100:
        raise InputError(f"blanks is the sales that an empty cell stands for, such as 0, not {given!r:.60}.")
    return number


def _conditions(where: Any) -> dict[str, list[Any]]:
    """From a dict, or from text such as "Item:Rye", alone or in a list."""
    if isinstance(where, Mapping):
        return {
            str(name): list(value)
            if isinstance(value, Collection) and np.iterable(value) and not isinstance(value, str)
            else [value]
            for name, value in where.items()
        }
    conditions: dict[str, list[Any]] = {}
    for text in [] if where is None else where if isinstance(where, list | tuple) else [where]:
        if not isinstance(text, str) or ":" not in text:
            raise InputError(f'where takes COLUMN:VALUE, or a dict such as {{"Item": "Rye"}}, not {text!r:.60}.')
        name, _, value = (part.strip() for part in text.partition(":"))
        conditions.setdefault(name, []).append(re.sub(r"""^(["'])(.*)\1$""", r"\2", value))
    return conditions


def _written(file: str, request: Request) -> str:
    """The arguments as the command line writes them."""
    options = [("per", request.per), ("count", "true" if request.count else None), *vars(request.reading).items()]
    options += [("date_column", request.date_column)]
    options += [("blanks", None if request.blanks is None else f"{request.blanks:.15g}")]
    options += [("where", f"{name}:{value}") for name, values in request.where.items() for value in values]
    texts = [f'{name}="{value}"' if "," in str(value) else f"{name}={value}" for name, value in options if value]
    return ",".join([file, *filter(None, [request.column]), *texts])


def _column(sales: Any, column: Any) -> np.ma.MaskedArray:
    """By its name where columns have names, and else by its position from 1."""
    if column is None:
        return as_array(sales, _NAME)
    if hasattr(sales, "keys") or isinstance(column, str):
        try:
            named = sales[column]
        except (LookupError, TypeError, ValueError):
            raise InputError(f'{_NAME} has no column "{column}". Columns without names count from 1.') from None
        return as_array(named, _NAME)
    if not isinstance(column, Integral):
        raise InputError(f"column takes a name or a position from 1, not {column!r:.60}.")
    table = as_array(sales, _NAME)
    fields = table.dtype.names
    columns = [table[name] for name in fields] if fields else table.T if table.ndim == 2 else [table]
    if not 1 <= int(column) <= len(columns):
        raise InputError(f"{_NAME} has no column {column}. Its columns count from 1 to {len(columns)}.")
    return columns[int(column) - 1]


def _numbers(sales: Any, column: Any, blanks: float | None) -> np.ndarray:
    values = as_numbers(_column(sales, column), _NAME)
    values = values[:, 0] if values.shape[1:] == (1,) else values
    if values.ndim != 1 or not len(values):
        choice = " Give the column's position from 1, as in history(sales, 1)." if values.ndim == 2 else ""
        raise InputError(
            f"A sales history is one column with a number for each period, not of shape {values.shape}.{choice}"
        )
    if blanks is not None:
        values = np.where(np.isnan(values), blanks, values)
    if len(gaps := np.flatnonzero(np.isnan(values))):
        raise InputError(
            f"Entry {gaps[0] + 1} of the sales history is a gap: masked, or not a number. "
            "Add blanks=0 if nothing was sold, or leave it out if the figure is unknown."
        )
    if len(wrong := np.flatnonzero(~((values >= 0) & (values <= 1e100)))):
        raise InputError(
            f"Entry {wrong[0] + 1} of the sales history is {values[wrong[0]]:g}. Each must be a number, at least 0."
        )
    return values
