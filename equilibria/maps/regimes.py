"""The regime of a parameter set: how many equilibria it has, and which bounds and constraints bind in them."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np

from equilibria.errors import listing
from equilibria.game.definition import Game, decisions, paid
from equilibria.game.evaluation import Evaluator
from equilibria.game.points import point_of
from equilibria.game.spaces import Choices
from equilibria.results.names import elements
from equilibria.results.records import Equilibrium, Result
from equilibria.sweeps.job import Job, Row
from equilibria.sweeps.plan import ParameterSet

ACCURACY = {False: 1e-7, True: 1e-5}  # The share of a figure that the solver may be off by, without stages and with.


class RegimeJob(Job):
    """A set's first row gains the group "regime", which is no column."""

    def _tabulated(self, given: ParameterSet, game: Game, result: Result) -> list[Row]:
        first, *rest = super()._tabulated(given, game, result)
        regime = {
            "name": _regime(game, result),
            "accuracy": ACCURACY[bool(result.stages)],
            "objective": result.objective,
            "is_partial": any(equilibrium.checked == "partial" for equilibrium in result.equilibria),
        }
        return [first | {"regime": regime}, *rest]


def _regime(game: Game, result: Result) -> str:
    distinct: dict[object, Equilibrium] = {}
    for place, each in enumerate(result.equilibria):
        settled = tuple(item for item in elements(each.actions).items() if item[0] not in each.free)
        distinct.setdefault(settled if each.free else place, each)
    if len({each.component for each in distinct.values()}) < len(distinct):
        return "a continuum of equilibria"
    kinds = sorted(
        {", ".join(_binding(game, each, ACCURACY[bool(result.stages)])) or "interior" for each in distinct.values()}
    )
    return (f"{len(distinct):,} equilibria: " if len(distinct) > 1 else "") + "; ".join(kinds)


def _binding(game: Game, equilibrium: Equilibrium, accuracy: float) -> Iterator[str]:
    """A choice from a list has no interior, so each of its options is a regime."""
    if equilibrium.kind == "mixed":
        yield "mixed"
        return
    values, ends = elements(equilibrium.actions), defaultdict(list)
    largest = max((abs(values.get(name, 0)) for name, space, _ in decisions(game) if space.size is None), default=0)
    for name, space, _ in decisions(game):
        if name in equilibrium.free or space.size == 1 or name not in values:
            continue
        if isinstance(space, Choices):
            yield f"{name}={values[name]}"
            continue
        distance, end, side = min(
            (abs(values[name] - x), x, k) for x, k in ((space.low, "lower"), (space.high, "upper"))
        )
        is_close = space.size is None and distance <= accuracy * min(largest, space.high - space.low)
        if name in equilibrium.at_bound or (is_close and _pays_the_same(game, values, {name: end}, accuracy)):
            ends[side].append(name)
    for end in sorted(ends):
        yield f"{listing(ends[end])} at the {end} bound"
    if tight := [name for name, price in elements(equilibrium.shadow_prices).items() if price]:
        yield f"{listing(tight)} binding"


def _pays_the_same(game: Game, values: dict[str, Any], moved: dict[str, Any], accuracy: float) -> bool:
    """A leader who stops where a follower just reaches a bound leaves it there only to within the solver's accuracy."""
    points = np.array([point_of(game, values), point_of(game, values | moved)], dtype=float)
    here, there = np.array(Evaluator(game).unbound(points.T)[: len(paid(game))]).T
    return bool(np.abs(here - there).max() <= accuracy * np.abs(here).max())
