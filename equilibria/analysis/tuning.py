"""`tune`: the parameter values at which a figure is least or greatest, or figures match given ones."""

import math
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np

from equilibria.analysis.figures import needs_optimum
from equilibria.analysis.parameter_search import MATCHED, Goal, ParameterSearch
from equilibria.analysis.variants import Variants, require_not_fixed
from equilibria.errors import InputError, assignments, enough_memory, listing
from equilibria.game.deadline import OutOfTime
from equilibria.game.definition import Game
from equilibria.game.spaces import finite_number
from equilibria.results.records import Status, Tuning
from equilibria.solvers.options import Options
from equilibria.solvers.progress import ticking

MAX_PARAMETERS = 6
_BESIDE = 1e-4  # How near two sets are that touch, as a share of a range.


def tune(
    game: Callable[..., Game],
    ranges: Mapping[str, tuple[float, float]],
    *,
    fixed: Mapping[str, Any] | None = None,
    minimize: str | None = None,
    maximize: str | None = None,
    match: Mapping[str, float] | None = None,
    find: str = "auto",
    method: str | None = None,
    leader: str | list[str] | None = None,
    tolerance: float | None = None,
    time_limit: float | None = None,
    start: Mapping[str, Any] | None = None,
) -> Tuning:
    """The parameter values that minimise or maximise an output of the equilibrium, or make outputs match targets.

    An output is a numeric column of a sweep's table. A parameter set with several equilibria is judged by the worst.
    The search is numerical, and can miss a narrow optimum. Give one of `minimize`, `maximize` and `match`.

    Args:
        game: A function from parameters to a `Game`.
        ranges: `{parameter: (low, high)}`, for one to six parameters. More than about four is slow.
        fixed: Values for other parameters.
        minimize: The output to minimise, such as "gap".
        maximize: The output to maximise, such as "payoff_retailer".
        match: `{output: target}`.
        find: Which equilibria to look for, as in `solve`.
        method: The algorithm, as in `solve`.
        leader: A player who commits first, or a list of them, as in `solve`.
        tolerance: The largest gain from deviating that is ignored, as in `solve`.
        time_limit: Seconds for the whole search, after which the best values so far are returned.
        start: Values of decisions from which the search sets out first, as in `solve`.

    Returns:
        A `Tuning`.

    Raises:
        InputError: There is not exactly one goal, or an output, range, parameter or option is wrong.

    Examples:
        >>> from equilibria_games import newsvendor
        >>> round(eq.tune(newsvendor, {"cost": (20, 50)}, match={"order": 800}).parameters["cost"], 2)
        37.5
    """
    goal = _goal(minimize, maximize, match)
    if not isinstance(ranges, Mapping) or not 0 < len(ranges) <= MAX_PARAMETERS:
        raise InputError(f'Give ranges for 1 to {MAX_PARAMETERS} parameters, as in {{"buyback": (0, 5)}}.')
    require_not_fixed(ranges, fixed)
    compare = any(map(needs_optimum, goal.targets))
    variants = Variants(game, fixed, Options(find, method, leader, tolerance, time_limit, start), compare=compare)
    search, stopped = ParameterSearch(variants, ranges, goal), False
    with (
        enough_memory(),
        np.errstate(all="ignore"),
        ticking(variants.deadline, "Tuning", lambda: f"{variants.count:,} sets"),
    ):
        try:
            search.run()
        except (OutOfTime, KeyboardInterrupt):
            stopped = True
    return _tuning(search, stopped)


def _goal(minimize: str | None, maximize: str | None, match: Mapping[str, float] | None) -> Goal:
    given = {kind: own for kind, own in (("minimize", minimize), ("maximize", maximize), ("match", match)) if own}
    if len(given) != 1:
        raise InputError("Give exactly one of minimize, maximize and match.")
    [(kind, own)] = given.items()
    if kind != "match" and isinstance(own, str):
        return Goal(kind, {own: math.nan})
    if kind != "match" or not isinstance(own, Mapping):
        raise InputError(
            'minimize and maximize take the name of one figure, and match takes values, as in {"order": 80}.'
        )
    return Goal(kind, {str(name): finite_number(value, f"The value of {name} to match") for name, value in own.items()})


def _tuning(search: ParameterSearch, stopped: bool) -> Tuning:
    kind, targets = search.goal
    ranked, tried, sign = search.ranked(), len(search.trials), -1 if kind == "maximize" else 1
    if tried and len(search.refusals) == tried and not stopped:
        raise InputError(f"No set tried within the ranges is valid. The first was refused {search.refusals[0]}")
    best = search.trials[ranked[0]] if ranked else None
    loss = search.loss(best) if best else math.inf
    values = dict(zip(search.ranges, ranked[0], strict=True)) if best else {}
    ends = [name for name, value in values.items() if value in (search.ranges[name].low, search.ranges[name].high)]
    missed = kind == "match" and loss > MATCHED
    status: Status = "timeout" if stopped else "not_found" if missed or not best else "ok"
    notes = ["The search was stopped before it finished, so better values may exist."] if stopped else []
    if status == "not_found" and best:
        notes.append("No values within the ranges were found that match. This is the nearest miss.")
    if best:
        notes += _on_best(search, ranked, ends, matched=kind == "match" and not missed)
    return Tuning(
        game=search.variants.model.name,
        goal={kind: dict(targets) if kind == "match" else next(iter(targets))},
        status=status,
        parameters=values,
        value=sign * loss + 0.0 if best else None,
        at_bound=ends,
        tried=tried,
        skipped=tried - len(ranked),
        notes=[*notes, *_on_sets(search)],
        result=best.result if best else None,
        _tried=[(key, sign * search.loss(search.trials[key])) for key in ranked],
    )


def _on_best(
    search: ParameterSearch, ranked: list[tuple[float, ...]], ends: list[str], *, matched: bool
) -> Iterator[str]:
    """Notes on how far the best set can be relied on."""
    best, figures = search.trials[ranked[0]], listing(search.goal.targets)
    ties = search.ties()
    if len(ties) == len(ranked) > 1:
        yield f"{figures} did not change with {listing(search.ranges)} in the sets tried."
        return
    apart = {key: np.abs(trial.place - best.place).max() for key, trial in search.trials.items()}
    if other := next((key for key in ties if apart[key] > search.reach / 2), None):
        yield f"Other values do as well, such as {assignments(dict(zip(search.ranges, other, strict=True)))}."
    elif matched and sum(not own.whole for own in search.ranges.values()) > len(search.goal.targets):
        yield "There are more parameters than figures to match, so other values are likely to do as well."
    if matched:
        return
    if ends and search.goal.kind == "match":
        yield f"In the nearest miss, {listing(ends)} lies on the end of its range, so a match may lie beyond it."
    elif ends:
        yield f"The best value of {listing(ends)} lies on the end of its range, so one beyond it may be better."
    if any(apart[key] < _BESIDE and not trial.result for key, trial in search.trials.items()):
        yield f"The best set lies beside ones that were passed over, so {figures} may improve right up to them."
    if search.unsettled:
        yield "The search had not settled when it ended, so better values may lie nearby. Narrow the ranges."


def _on_sets(search: ParameterSearch) -> Iterator[str]:
    """Notes on how the sets were judged."""
    components = [[each.component for each in own.result.equilibria] for own in search.trials.values() if own.result]
    if any(len(own) > 1 for own in components):
        yield "Some sets have several equilibria. Each was judged by its worst."
    if any(len(set(own)) < len(own) for own in components):
        yield "A continuum was judged by its ends alone, and may be worse between them."
    if skipped := len(search.trials) - len(components):
        example = f" One was refused {search.refusals[0]}" if search.refusals else ""
        yield (
            f"{skipped:,} of {len(search.trials):,} sets were passed over: they are invalid, or have no equilibrium "
            f"with a value for {listing(search.goal.targets)}.{example}"
        )
