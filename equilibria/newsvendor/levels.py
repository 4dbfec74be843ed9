"""The range of stock levels worth searching, in whole units where demand is."""

import math
from typing import Annotated

from equilibria.game.parameters import Param
from equilibria.game.spaces import Grid, Interval
from equilibria.newsvendor.distributions.demand import Demand
from equilibria.tracing.standin import plain

MOST_LEVELS = 1100

WholeUnits = Annotated[bool | None, Param("stock in whole units; by default where demand is, up to 1,100 levels")]


def stock_levels(
    ranges: list[tuple[float, float]], demands: list[Demand], whole_units: bool | None = None
) -> tuple[list[Grid | Interval], list[str]]:
    """A decision space for each (low, high) range, and the notes that say which kind they are.

    They are whole-unit grids if `whole_units` says so, or by default if all the demands are in whole
    units and no range has more than about a thousand levels. Otherwise they are intervals. Each range
    gains a margin, so that an answer at its end is not taken for one cut off, but never past zero.
    """
    ranges = [(plain(low), plain(high)) for low, high in ranges]
    counted = all(demand.whole_units for demand in demands)
    few = all(high - low <= MOST_LEVELS for low, high in ranges)
    if whole_units or (whole_units is None and counted and few):
        widened = [_widened(low, high, 1) for low, high in ranges]
        return [Grid(math.floor(low), math.ceil(high)) for low, high in widened], ["Stock is in whole units."]
    notes = []
    if counted:
        reason = "" if whole_units is False else ": there are too many whole levels (whole_units=true insists)"
        notes = [f"Stock is continuous, though demand is in whole units{reason}."]
    return [_Ample(*_widened(low, high, 0)) for low, high in ranges], notes


class _Ample(Interval):
    _is_ample = True


def _widened(low: float, high: float, least: float) -> tuple[float, float]:
    margin = max(0.05 * (high - low) or 0.5 * abs(high) or 1, least)
    return max(low - margin, 0) if low >= 0 else low - margin, high + margin


def tail_for(*costs: float) -> float:
    """A chance so small that no critical ratio made of these costs lies further into a tail."""
    positive = [cost for cost in plain(costs) if cost > 0] or [1.0]
    return max(1e-15, min(1e-6, 1e-3 * min(positive) / sum(positive)))
