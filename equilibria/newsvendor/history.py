"""Demand as the empirical distribution of past sales."""

from typing import Any

import numpy as np

from equilibria.errors import InputError
from equilibria.newsvendor.demand import Demand, labelled
from equilibria.newsvendor.discrete import empirical


def history(sales: Any, column: str | None = None) -> Demand:
    """Each past period's sales, equally likely."""
    try:
        values = np.asarray(sales, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(f"A sales history must hold numbers: {error}.") from None
    return labelled(empirical(values), f"history({len(values):,} periods)")
