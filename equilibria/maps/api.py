"""`regions`: thresholds in one parameter, and maps of two."""

import contextlib
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from equilibria.analysis.figures import needs_optimum
from equilibria.analysis.variants import Variants, require_not_fixed
from equilibria.errors import InputError, enough_memory
from equilibria.game.definition import Game
from equilibria.maps.labels import Best, ByFunction, Labels
from equilibria.maps.mapping import Map
from equilibria.maps.sets import SearchedSets
from equilibria.results.regions import Regions
from equilibria.solvers.options import Options
from equilibria.solvers.progress import ticking

_STEPS = 16
_BLIND_STEPS = 32  # For one range, where no figure warns of a region between two steps.
_MOST_STEPS = {1: 4096, 2: 256}  # By the number of ranges.


def regions(
    game: Callable[..., Game],
    ranges: Mapping[str, tuple[float, float]],
    *,
    cases: Mapping[str, Mapping[str, Any]] | None = None,
    best: str | Sequence[str] | None = None,
    label: Callable[[Any], Any] | None = None,
    fixed: Mapping[str, Any] | None = None,
    compare: bool = False,
    steps: int | None = None,
    workers: int | None = None,
    find: str = "auto",
    method: str | None = None,
    leader: str | list[str] | None = None,
    tolerance: float | None = None,
    time_limit: float | None = None,
    prove: bool = False,
) -> Regions:
    """Divide the range of one or two parameters into regions in which the equilibrium has the same label.

    With neither `best` nor `label`, the label is the regime: how many equilibria there are, and which bounds and
    constraints are active. The game is solved numerically on a grid, which is refined where the label changes, so a
    region narrower than one step can be missed.

    Args:
        game: A function from parameters to a `Game`.
        ranges: `{parameter: (low, high)}`, for one or two parameters.
        cases: `{name: values}`: variants to compare. A case sets parameters, or a "leader", in place of any fixed
            value or range.
        best: A column of a sweep's table, or a list of them. The label is the case in which it is highest,
            or lowest if the name follows a minus sign, as in "-gap".
        label: A function of a sweep's row or, with cases, of `{case: row}`.
        fixed: Values for other parameters.
        compare: Add the optimum and the gap to the rows.
        steps: The number of steps of the first grid along each range, rounded up to a power of two. By default 16, or
            32 for one range without `best`.
        workers: The number of local processes. By default all cores, if the map is slow enough to gain.
        find: Which equilibria to look for, as in `solve`.
        method: The algorithm, as in `solve`.
        leader: A player who commits first, or a list of them, as in `solve`.
        tolerance: The largest gain from deviating that is ignored, as in `solve`.
        time_limit: Seconds for the whole map, after which a coarser one is returned.
        prove: Try to prove that no pure equilibrium is missing, as in `solve`.

    Returns:
        A `Regions`, which `plot_regions` draws.

    Raises:
        InputError: A range, case, column, parameter or option is wrong.

    Examples:
        >>> from equilibria_games import newsvendor
        >>> cases = {"cheap": {"cost": 30, "salvage": 0}, "returnable": {"cost": 35, "salvage": 30}}
        >>> found = eq.regions(newsvendor, {"demand.sd": (50, 300)}, cases=cases, best="payoff_seller", workers=1)
        >>> found.at(**{"demand.sd": 60}), found.at(**{"demand.sd": 290}), len(found.thresholds)
        ('cheap', 'returnable', 1)
    """
    labels = labels_of(cases, best, label)
    compare = compare or (isinstance(labels, Best) and any(map(needs_optimum, labels.figures)))
    if not isinstance(workers, int | float | None) and not hasattr(workers, "__index__"):
        raise InputError(f"workers ({workers!r}) must be a whole number.")
    variants = Variants(game, fixed, Options(find, method, leader, tolerance, time_limit, prove=prove), compare=compare)
    sets = SearchedSets(variants, ranges, cases, workers)
    require_not_fixed(ranges, fixed)
    require_steps(steps, ranges)
    found = Map(sets, labels)
    with (
        enough_memory(),
        contextlib.closing(sets.crew),
        ticking(sets.deadline, "Mapping", lambda: f"{sets.count:,} sets"),
    ):
        found.make(steps or (_BLIND_STEPS if len(ranges) == 1 and best is None else _STEPS))
    return found.record()


def require_steps(steps: Any, ranges: Mapping[str, Any]) -> None:
    if steps is not None and steps not in range(2, _MOST_STEPS[len(ranges)] + 1):
        raise InputError(f"steps ({steps!r}) must be a whole number from 2 to {_MOST_STEPS[len(ranges)]:,}.")


def labels_of(cases: Any, best: Any, label: Any) -> Labels:
    if best is not None and label is not None:
        raise InputError("Give best or label, not both.")
    if best is None:
        return Labels(has_cases=bool(cases)) if label is None else ByFunction(label, has_cases=bool(cases))
    if cases is None or (isinstance(cases, Mapping) and len(cases) < 2):
        raise InputError(
            "best compares cases, so give two or more. On the command line, a list makes them: dealers=0,2."
        )
    return Best(best)
