"""Demand as the empirical distribution of past sales."""

import os
from typing import Any

import numpy as np

from equilibria.errors import InputError
from equilibria.files.series import read_series
from equilibria.files.text import located
from equilibria.newsvendor.distributions.demand import Demand, labelled
from equilibria.newsvendor.distributions.discrete import empirical


def history(sales: Any, column: str | None = None) -> Demand:
    """Each past period's sales, equally likely.

    Args:
        sales: An array, a pandas table, or the name of a .csv or .xlsx file with a row for each period.
        column: Which column holds the sales, where more than one holds numbers.
    """
    if isinstance(sales, str | os.PathLike):
        values = read_series(located(sales), None if column is None else str(column))
        return labelled(empirical(values), f"history({os.fspath(sales)}{'' if column is None else f',{column}'})")
    try:
        values = np.asarray(sales if column is None else sales[column], dtype=float)
    except (LookupError, TypeError, ValueError) as error:
        cause = f'it has no column "{column}"' if isinstance(error, LookupError) else error
        raise InputError(f"The sales history cannot be read as numbers: {cause}.") from None
    values = values[:, 0] if values.shape[1:] == (1,) else values
    if values.ndim != 1 or not len(values):
        raise InputError(f"A sales history is one column with a number for each period, not of shape {values.shape}.")
    if len(wrong := np.flatnonzero(~((values >= 0) & (values <= 1e100)))):
        raise InputError(
            f"Entry {wrong[0] + 1} of the sales history is {values[wrong[0]]:g}. Each must be a number, at least 0."
        )
    return labelled(empirical(values), f"history({len(values):,} periods)")
