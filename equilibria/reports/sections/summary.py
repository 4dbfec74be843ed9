"""What a reader should know who reads nothing else."""

import math
from collections.abc import Iterator

from equilibria.errors import assignments, listing, plural
from equilibria.reports.answers import Answers
from equilibria.reports.document import Block, aside, said
from equilibria.reports.in_numbers import SWING, Elasticities, Swings
from equilibria.reports.request import Request
from equilibria.reports.solved import Solved
from equilibria.results.layout import cell
from equilibria.results.printouts import headline
from equilibria.results.records import Comparison

_MOST_DRIVERS = 3


def summary(request: Request, answers: Answers) -> Iterator[Block]:
    for case, result in answers.comparisons.items():
        sentences = [
            f"At the values below: {headline(result)}.",
            _cost(result),
            _drivers(answers.elasticities.get(case)),
            _largest_swings(answers.swings.get(case)),
        ]
        yield said(" ".join(filter(None, sentences)), lead=f"{case}." if case else "In brief.")
    if exact := answers.solved.exact:
        yield said(_in_closed_form(request, answers.solved, exact._summary))
    elif request.model.parameters and not (request.ranges or answers.elasticities or answers.swings):
        yield aside("To see how the answer moves with a parameter, make the report with a range for it.")
    if answers.left_out:
        count = len(answers.left_out)
        parts = listing(part[:1].lower() + part[1:] for part in answers.left_out)
        yield said(f"{parts}. The last section says why.", lead=f"{plural('Part', count)} left out or unfinished:")


def _in_closed_form(request: Request, solved: Solved, count: str) -> str:
    held = {name: request.variants().numbers()[name] for name in request.ranges if not solved.covers([name])}
    sentences = [f"In closed form{f', for {assignments(held)}' if held else ''}: {count}."]
    sentences += ["For some values, no pure equilibrium was found."] if solved.has_gaps else []
    sentences += ["For some values, there are several equilibria."] if solved.has_overlap else []
    return " ".join(sentences)


def _cost(result: Comparison) -> str:
    measured = [(found.gap, found.total) for found in result.equilibria if found.gap is not None]
    if not (measured and result.optimum):
        return ""
    (gap, total), best = max(measured), result.optimum.total
    subject = f"The total {result.objective}" + (" in the worst of them" if len(set(measured)) > 1 else "")
    if not gap:
        return f"{subject} is {cell(total)}, which is the best that the players could do together."
    return f"{subject} is {cell(total)}, against {cell(best)} at the optimum: a gap of {gap:.2%}."


def _drivers(found: Elasticities | None) -> str:
    if found is None or found.status != "ok" or any(row.equilibrium > 1 for row in found.rows):
        return ""
    rows = [row for row in found.rows if row.figure == "gap" and math.isfinite(row.elasticity) and row.elasticity]
    largest = sorted(rows, key=lambda row: -abs(row.elasticity))[:_MOST_DRIVERS]
    effects = listing(f"{row.parameter} ({row.elasticity:+.3g})" for row in largest)
    return f"The gap is most elastic in {effects}." if largest else ""


def _largest_swings(found: Swings | None) -> str:
    swings = [swing for swing in found.swings if swing.size > 0] if found and found.status == "ok" else []
    largest = sorted(swings, key=lambda swing: -swing.size)[:_MOST_DRIVERS]
    effects = listing(f"{swing.parameter} ({swing.gaps[0]:.2%} to {swing.gaps[1]:.2%})" for swing in largest)
    return (
        f"From {SWING:.0%} below a parameter's value to as much above, the gap moves most with {effects}."
        if largest
        else ""
    )
