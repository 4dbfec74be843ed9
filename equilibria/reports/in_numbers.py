"""The parts of a report that come from the numeric solvers, with their pictures."""

import functools
import itertools
import math
import operator
from collections.abc import Mapping
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from equilibria.analysis.comparison import run_comparison
from equilibria.analysis.figures import by_kind, numbers
from equilibria.analysis.sensitivity import STOPPED, Response, responses
from equilibria.analysis.variants import Variants
from equilibria.display import responses as response_display
from equilibria.display.canvas import figure_without_screen
from equilibria.display.game_plots import plot
from equilibria.display.region_plots import plot_regions
from equilibria.display.sweep_plots import draw_sweep
from equilibria.errors import InputError, NotUniqueError, assignments
from equilibria.game.deadline import Deadline, OutOfTime
from equilibria.game.definition import is_finite
from equilibria.maps.api import regions
from equilibria.reports.claims import SolvedSet
from equilibria.reports.document import Picture
from equilibria.reports.request import Request, prefix_of
from equilibria.results.records import Comparison
from equilibria.results.regions import Regions, question
from equilibria.solvers.progress import progress
from equilibria.sweeps.study import sweep

_SWEEP_VALUES = 17
SWING = 0.1  # The share by which a parameter is moved each way, where there are no derivatives.
_ONE_PANEL = (5.6, 4.4)  # Inches.


class Elasticities(NamedTuple):
    rows: list[Response]
    picture: Picture | None

    @property
    def status(self) -> str:
        return "timeout" if any(row.note == STOPPED for row in self.rows) else "ok"


class Swing(NamedTuple):
    """The worst equilibrium's total and gap, with a parameter lowered and raised. NaN stands for no answer."""

    parameter: str
    totals: tuple[float, ...]
    gaps: tuple[float, ...]

    @property
    def size(self) -> float:
        return abs(self.gaps[1] - self.gaps[0])


class Swings(NamedTuple):
    swings: list[Swing]
    status: str


class Swept(NamedTuple):
    """`tables` are those of `sweep`, by case."""

    tables: dict[str, Any]
    picture: Picture


def compared(request: Request, case: str, seconds: float | None) -> Comparison:
    variants = request.variants(case, seconds=seconds)
    findings = variants.options.begin(request.games[case])
    with progress(findings.evaluate, "Searching"):
        return run_comparison(findings, variants.options)


def _of_case(caption: str, case: str) -> str:
    return f"{caption}, in the case {case}." if case else f"{caption}."


def plotted(request: Request, comparisons: Mapping[str, Comparison], case: str, seconds: float | None) -> Picture:
    figure = figure_without_screen(_ONE_PANEL)
    plot(request.games[case], comparisons[case], ax=figure.add_subplot())
    is_mixed = all(found.kind == "mixed" for found in comparisons[case].equilibria)
    caption = "What each player draws from" if is_mixed else "Best responses, with the equilibrium and the optimum"
    if request.games[case].dynamics:
        caption = "The policies and the path, in equilibrium and under cooperation"
    return Picture(figure, _of_case(caption, case))


def _varied(request: Request, case: str) -> list[str]:
    """The real parameters that the user named, or else all."""
    variants = request.variants(case)
    real = [name for name, value in variants.numbers().items() if math.isfinite(value) and not variants.is_whole(name)]
    asked = [request.parameters] if isinstance(request.parameters, str) else request.parameters
    return [name for name in real if asked is None or name in asked or name.partition(".")[0] in asked]


def can_be_differentiated(request: Request, case: str) -> bool:
    return bool(_varied(request, case)) and not is_finite(request.games[case])


def elasticities(request: Request, case: str, seconds: float | None) -> Elasticities:
    variants = request.variants(case, seconds=seconds)
    try:
        rows, result = responses(variants, _varied(request, case))
    except NotUniqueError:  # It had an equilibrium before, so only time can have been lacking.
        raise OutOfTime from None
    details = {name for found in result.equilibria for name in found.details}
    rows = [row for row in rows if row.figure not in details and not row.figure.startswith("optimum_")]
    if not any(math.isfinite(row.elasticity) for row in rows):
        return Elasticities(rows, None)
    response_display.draw(rows, figure := figure_without_screen())
    return Elasticities(rows, Picture(figure, _of_case("The elasticities, by size", case)))


def can_be_swung(request: Request, case: str) -> bool:
    return bool(_varied(request, case)) and is_finite(request.games[case])


def swings(request: Request, case: str, seconds: float | None) -> Swings:
    """Finite decisions move in jumps, so each parameter is moved by a whole step."""
    variants, found = request.variants(case, seconds=seconds), []
    try:
        for name in _varied(request, case):
            if value := variants.numbers()[name]:
                ends = sorted(float(f"{value * share:.12g}") for share in (1 - SWING, 1 + SWING))
                gaps, totals = zip(*(_worst(variants, {name: end}) for end in ends), strict=True)
                found.append(Swing(name, totals, gaps))
    except OutOfTime:
        return Swings(found, "timeout")
    return Swings(found, "ok")


def _worst(variants: Variants, changes: dict[str, float]) -> tuple[float, float]:
    """The largest gap, and its total."""
    try:
        result = variants.answer(variants.begin(changes))
    except InputError:  # The model does not allow the value.
        return math.nan, math.nan
    measured = [
        (found.gap, found.total) for found in result.equilibria if found.gap is not None and found.total is not None
    ]
    return max(measured, default=(math.nan, math.nan))


def swept(request: Request, name: str, seconds: float | None) -> Swept:
    span, clock = request.ranges[name], Deadline(seconds)
    values = list(dict.fromkeys(span(share) for share in np.linspace(0, 1, _SWEEP_VALUES).tolist()))
    tables = {}
    for case in (case for case, settings in request.cases.items() if name not in settings):
        variants = request.variants(case)
        model: Any = variants.model
        tables[case] = sweep(model, {name: values}, compare=True, workers=1, leader=variants.options.leader)
        clock.check()
    together = pd.concat(tables, names=["case", None]).reset_index(0) if request.has_cases else tables[""]
    draw_sweep(_in_sweep_order(together.reset_index(drop=True)), figure := figure_without_screen())
    return Swept(tables, Picture(figure, f"The equilibrium and the optimum, as {name} varies."))


def _in_sweep_order(table: Any) -> Any:
    """A decision that only a later case has comes last in a joined table, but belongs before the payoffs."""
    payoffs = [name for name in table if name.startswith("payoff_")]
    if not payoffs:
        return table
    place = list(table).index(payoffs[0])
    late = [name for name in table.columns[place:] if f"optimum_{name}" in table and name != "total"]
    return table[list(dict.fromkeys([*table.columns[:place], *late, *table.columns[place:]]))]


def mapped(request: Request, ranges: Mapping[str, tuple[float, float]], seconds: float | None) -> Regions:
    model: Any = request.model
    options: dict[str, Any] = {"leader": request.options.leader, "time_limit": seconds}
    return regions(model, ranges, cases=request.cases, best=request.best, **options)


def map_picture(found: Regions, name: str, held: Mapping[str, float]) -> Picture:
    figure = figure_without_screen(_ONE_PANEL)
    plot_regions(found, ax=figure.add_subplot())
    asked = question(found.best)
    caption = (f"{asked[:1].upper()}{asked[1:]}" if asked else name) + (f", at {assignments(held)}." if held else ".")
    return Picture(figure, caption, across=list(found.ranges))


def solved_sets(
    request: Request, comparisons: Mapping[str, Comparison], sweeps: Mapping[str, Swept]
) -> list[SolvedSet]:
    """The model's own values, and those of the sweeps, wherever every case has an equilibrium."""
    at_own_values = {
        case: [by_kind(found, result._groups)["decision"] | numbers(result, found) for found in result.equilibria]
        for case, result in comparisons.items()
    }
    sets = [_solved_set(request, {}, at_own_values)]
    for name, (tables, _) in sweeps.items():
        swept_values = next(iter(tables.values()))[name].unique().tolist()
        for value in (value for value in swept_values if value != request.variants().numbers()[name]):
            rows = {case: _rows_at(table, name, value) for case, table in tables.items()}
            sets.append(_solved_set(request, {name: value}, at_own_values | rows))
    return [solved for solved in sets if solved.figures]


def _rows_at(table: Any, name: str, value: float) -> list[dict[str, Any]]:
    return list(table[(table[name] == value) & (table["status"] == "ok")].to_dict("records"))


def _solved_set(request: Request, values: dict[str, float], rows: Mapping[str, list[dict[str, Any]]]) -> SolvedSet:
    def with_full_names(case: str, row: dict[str, Any]) -> dict[str, Any]:
        varied = {name: value for name, value in values.items() if name not in request.cases[case]}
        figures = request.variants(case).numbers() | varied | row
        return {prefix_of(case) + name: figure for name, figure in figures.items() if isinstance(figure, Real | str)}

    parameters = request.variants().numbers() | values
    ways = itertools.product(*([with_full_names(case, row) for row in rows.get(case, [])] for case in request.cases))
    return SolvedSet(values, [functools.reduce(operator.or_, way, parameters) for way in ways])
