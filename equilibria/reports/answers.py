"""Asking the other commands for all that goes into a report."""

import functools
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from equilibria.analysis.figures import numbers
from equilibria.errors import quietly
from equilibria.formulas.stated import StatedModel
from equilibria.game.definition import decisions
from equilibria.reports import in_formulas, in_numbers
from equilibria.reports.claims import Finding, judged
from equilibria.reports.document import Picture
from equilibria.reports.in_numbers import Elasticities, Swept, Swings
from equilibria.reports.parts import Parts
from equilibria.reports.request import Request
from equilibria.reports.solved import Solved
from equilibria.results.records import Comparison
from equilibria.results.regions import Regions


@dataclass(frozen=True)
class Answers:
    """The dicts are by case, unless they say otherwise. What failed is missing from them, and named in `left_out`."""

    comparisons: dict[str, Comparison]
    solved: Solved
    stated: dict[str, StatedModel]
    signs: dict[str, Any]
    findings: list[Finding]
    thresholds: list[Finding]
    maps: list[tuple[Regions, Picture]]
    plots: dict[str, Picture]
    elasticities: dict[str, Elasticities]
    swings: dict[str, Swings]
    sweeps: dict[str, Swept]  # By parameter.
    left_out: dict[str, str]
    interrupted: bool


def gathered(request: Request) -> Answers:
    """The parts that others build on come first."""
    parts = Parts(request.options.time_limit)
    comparisons = _by_case(parts, "The equilibrium and the optimum", request.cases, in_numbers.compared, request)
    if figures := _figures(request, comparisons):
        request.require_known(figures)
    with quietly():  # What these would warn of, the report states.
        solved = in_formulas.solved(request, parts)
        wants_numbers = request.is_built_in or not solved.exact
        numeric = [case for case, result in comparisons.items() if result.equilibria and wants_numbers]
        stated = _by_case(parts, "The payoffs as formulas", solved.regimes, in_formulas.payoffs, request, solved)
        plain = [case for case in numeric if not request.games[case]._information]
        plots = _by_case(parts, "The best responses", plain, in_numbers.plotted, request, comparisons)
        sweeps = _sweeps(parts, request, solved)
        findings = list(_findings(parts, request, solved, comparisons, sweeps))
        maps = list(_maps(parts, request, solved))
        thresholds = list(in_formulas.between_cases(parts, request, solved, findings))
        signs = _by_case(parts, "The signs", solved.with_symbols, in_formulas.signs, solved)
        moved = [case for case in numeric if in_numbers.can_be_differentiated(request, case)]
        elasticities = _by_case(parts, "The elasticities", moved, in_numbers.elasticities, request)
        finite = [case for case in numeric if in_numbers.can_be_swung(request, case)]
        swings = _by_case(parts, "The effect of each parameter", finite, in_numbers.swings, request)
    return Answers(
        comparisons=comparisons,
        solved=solved,
        stated=stated,
        signs=signs,
        findings=findings,
        thresholds=thresholds,
        maps=maps,
        plots=plots,
        elasticities=elasticities,
        swings=swings,
        sweeps=sweeps,
        left_out=parts.left_out,
        interrupted=parts.interrupted,
    )


def _by_case(parts: Parts, name: str, cases: Any, work: Any, *arguments: Any) -> dict[str, Any]:
    """`work` takes the arguments, the case and its seconds."""
    found = {
        case: parts.attempt(f"{name} of {case}" if case else name, functools.partial(work, *arguments, case))
        for case in cases
    }
    return {case: answer for case, answer in found.items() if answer is not None}


def _figures(request: Request, comparisons: Mapping[str, Comparison]) -> list[str]:
    """None are known unless every case has an equilibrium."""
    if len(comparisons) < len(request.cases) or not all(result.equilibria for result in comparisons.values()):
        return []
    names = [decision.name for game in request.games.values() for decision in decisions(game)]
    names += [name for result in comparisons.values() for name in numbers(result, result.equilibria[0])]
    return list(dict.fromkeys(names))


def _sweeps(parts: Parts, request: Request, solved: Solved) -> dict[str, Swept]:
    """Of each range that proven formulas do not cover."""
    found = {
        name: parts.attempt(f"The sweep of {name}", functools.partial(in_numbers.swept, request, name))
        for name in request.ranges
        if not solved.covers([name])
    }
    return {name: answer for name, answer in found.items() if answer is not None}


def _findings(
    parts: Parts, request: Request, solved: Solved, comparisons: dict[str, Comparison], sweeps: dict[str, Swept]
) -> Iterator[Finding]:
    sets = in_numbers.solved_sets(request, comparisons, sweeps)
    for claim in request.claims:
        if finding := parts.attempt(f'The claim "{claim}"', functools.partial(judged, claim, request, solved, sets)):
            yield finding


def _maps(parts: Parts, request: Request, solved: Solved) -> Iterator[tuple[Regions, Picture]]:
    """Of the first two ranges: the winning case, and then the regimes of each case that has several."""
    ranges = {name: (span.low, span.high) for name, span in list(request.ranges.items())[:2]}
    works: dict[str, Any] = {}
    if request.best is not None:
        works["The map of the cases"] = (
            functools.partial(in_formulas.mapped, solved.exact, ranges, request.best)
            if solved.covers(ranges)
            else functools.partial(in_numbers.mapped, request, ranges)
        )
    for case, regimes in solved.regimes.items():
        is_worth_a_map = len(regimes) > 1 or not case
        if is_worth_a_map and solved.covers(ranges, case):
            work = functools.partial(in_formulas.mapped, solved.of_case(case), ranges, None)
            works[f"The regimes of {case}" if case else "The regimes"] = work
    held = {name: value for name, value in request.variants().numbers().items() if name not in ranges}
    held = {name: value for name, value in held.items() if name in request.ranges or solved.covers([name])}
    for name, work in works.items():
        if (found := parts.attempt(name, work)) and found.shares:
            yield found, in_numbers.map_picture(found, name, held)
