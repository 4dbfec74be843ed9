"""`compare`: what competition costs, against the optimum."""

import dataclasses
from collections.abc import Mapping
from typing import Any

from equilibria.analysis.optimum import Unbounded, best_total
from equilibria.game.deadline import OutOfTime
from equilibria.game.definition import Game, is_finite
from equilibria.numerics.ranges import NEAR
from equilibria.results.layout import cell
from equilibria.results.records import Comparison, Equilibrium, Optimum, Result
from equilibria.solvers.dispatch import run
from equilibria.solvers.findings import Findings
from equilibria.solvers.options import Options
from equilibria.solvers.progress import progress

_ZERO = 1e-12  # A total below this share of its terms, or of another total, is their rounding.
_NO_GAP = 1e-14  # A smaller gap is the rounding of two equal totals.
_VARIES = 1e-6  # Totals along a continuum that differ by more than this share differ in their printed digits.


def compare(
    game: Game,
    *,
    find: str = "auto",
    method: str | None = None,
    leader: str | list[str] | None = None,
    tolerance: float | None = None,
    time_limit: float | None = None,
    start: Mapping[str, Any] | None = None,
    prove: bool = False,
) -> Comparison:
    """The equilibria beside the centralised optimum, with each one's efficiency gap and the price of anarchy.

    Args:
        game: The `Game`.
        find: Which equilibria to look for, as in `solve`.
        method: The algorithm, as in `solve`.
        leader: A player who commits first, or a list of them, as in `solve`.
        tolerance: The largest gain from deviating that is ignored, as in `solve`.
        time_limit: Seconds after which to stop, as in `solve`.
        start: Values of decisions from which the search sets out first, as in `solve`.
        prove: Try to prove that no pure equilibrium is missing, as in `solve`.

    Returns:
        A `Comparison`.

    Raises:
        InputError: An option is wrong or does not suit the game, or the game is too large.
        PayoffError: The payoff function raised, returned NaN or left out a player.

    Examples:
        >>> round(eq.compare(eq.load("contract")).unique().gap, 3)
        0.25
    """
    options = Options(find, method, leader, tolerance, time_limit, start, prove)
    findings = options.begin(game)
    with progress(findings.evaluate, "Searching"):
        return run_comparison(findings, options)


def run_comparison(findings: Findings, options: Options) -> Comparison:
    result, best = run(findings, options), None
    try:
        if not findings.interrupted:
            hints = [found.point for found in findings.found if found.point]
            best = _unless_beaten(best_total(findings.evaluate, hints), result)
    except (OutOfTime, KeyboardInterrupt) as stop:
        findings.interrupted = isinstance(stop, KeyboardInterrupt)
        notes = [*result.notes, "It was stopped before the optimum was found."]
        result = dataclasses.replace(result, status="timeout", notes=notes)
    except Unbounded as reason:
        result = dataclasses.replace(result, notes=[*result.notes, str(reason)])
    return compared(result, best, finite=is_finite(findings.game))


def _unless_beaten(best: Optimum | None, result: Result) -> Optimum | None:
    """A search over time does not climb from the equilibrium, as any other does, and so could end below it."""
    if not (best and best._policies):
        return best
    for found in result.equilibria:
        lead = (sum(found.payoffs.values()) - best.total) * (-1 if best.objective == "cost" else 1)
        if lead > NEAR * sum(map(abs, found.payoffs.values())):
            raise Unbounded("No cooperative solution is shown, since the best one found is worse than the equilibrium.")
    return best


def compared(result: Result, best: Optimum | None, *, finite: bool = False) -> Comparison:
    equilibria = [_beside(equilibrium, best) for equilibrium in result.equilibria]
    price, remarks = _price_of_anarchy(equilibria, best, finite) if best and equilibria else (None, [])
    notes = list(dict.fromkeys([*result.notes, *(best.notes if best else []), *remarks]))
    fields = {field.name: getattr(result, field.name) for field in dataclasses.fields(result)}
    fields.update(equilibria=equilibria, notes=notes)
    return Comparison(**fields, optimum=best, price_of_anarchy=price)


def _is_zero(answer: Equilibrium | Optimum) -> bool:
    """Whether the payoffs cancel, up to the rounding of their sum."""
    payoffs = answer.payoffs.values()
    return abs(sum(payoffs)) <= _ZERO * sum(map(abs, payoffs))


def _beside(equilibrium: Equilibrium, best: Optimum | None) -> Equilibrium:
    total = sum(equilibrium.payoffs.values())
    gap = None if best is None or _is_zero(best) else abs(total - best.total) / abs(best.total)
    return dataclasses.replace(equilibrium, total=total, gap=gap if gap is None or gap > _NO_GAP else 0.0)


def _price_of_anarchy(equilibria: list[Equilibrium], best: Optimum, finite: bool) -> tuple[float | None, list[str]]:
    totals = [sum(equilibrium.payoffs.values()) for equilibrium in equilibria]
    total = max(totals) if best.objective == "cost" else min(totals)
    worst = equilibria[totals.index(total)]
    smaller, larger = sorted([abs(total), abs(best.total)])
    if _is_zero(best) or _is_zero(worst) or smaller <= _ZERO * larger:
        return None, ["There is no price of anarchy: it would divide by a total of zero."]
    if (total < 0) != (best.total < 0):
        return None, ["There is no price of anarchy: the worst equilibrium's total and the optimum's differ in sign."]
    along = [t for t, other in zip(totals, equilibria, strict=True) if other.component == worst.component]
    if worst.at_bound and not finite and max(along) - min(along) > _VARIES * larger:
        return None, [
            "There is no price of anarchy: the equilibria get worse until a bound stops them, "
            f"where the ratio is {cell(larger / smaller)}."
        ]
    return larger / smaller, []
