"""Thresholds and maps, and the sliders that move a point on them."""

import math
from collections.abc import Iterator

from equilibria.formulas.record import Formulas
from equilibria.reports.answers import Answers
from equilibria.reports.document import Block, Explorer, Heading, Slider, aside, printed
from equilibria.reports.request import Request
from equilibria.reports.sections.propositions import proposition
from equilibria.results.layout import Table, printout_of

_ON_STEPS = " More steps would look closer."  # A report has no such option.


def maps(request: Request, answers: Answers) -> Iterator[Block]:
    if answers.maps or answers.thresholds:
        yield Heading("Thresholds and maps")
    for number, finding in enumerate(answers.thresholds, len(answers.findings) + 1):
        yield from proposition(finding, answers.solved, number)
    pictures = [picture for _, picture in answers.maps]
    explorer = _explorer(request, answers)
    yield from [explorer] if explorer else pictures
    for found, picture in answers.maps:
        if len(found.ranges) == 1 and found.thresholds:
            yield aside(picture.caption)
            yield from printed([part for part in printout_of(found).parts if isinstance(part, Table)])
    notes = dict.fromkeys(note.removesuffix(_ON_STEPS) for found, _ in answers.maps for note in found.notes)
    yield from (aside(f"Note: {note}") for note in notes)


def _explorer(request: Request, answers: Answers) -> Explorer | None:
    """Only closed forms can be worked out on the page."""
    regimes = answers.solved.regimes
    every = [regime for in_case in regimes.values() for regime in in_case]
    if any(regime.equations for regime in every) or not any(regime.symbols for regime in every):
        return None
    names = dict.fromkeys(name for regime in every for name in regime.symbols)
    figures = list(dict.fromkeys(name for regime in every for name in regime))
    return Explorer(
        sliders=[_slider(name, request, every) for name in names],
        regimes=regimes,
        figures=[name for name in request.shown_rows or figures if name in figures],
        pictures=[picture for _, picture in answers.maps],
    )


def _slider(name: str, request: Request, regimes: list[Formulas]) -> Slider:
    """Over its range, or between its declared limits. Where one is missing, it reaches as far as zero is."""
    parameters = next(regime for regime in regimes if name in regime.symbols)._confirmed.domain.parameters
    value, limits = float(parameters.values[name]), parameters.limits(name)
    if span := request.ranges.get(name):
        return Slider(name, span.low, span.high, value)
    low, high = limits.get("ge", limits.get("gt", -math.inf)), limits.get("le", limits.get("lt", math.inf))
    if not math.isfinite(high - low):
        reach = abs(value) or 1
        low, high = max(low, value - reach), min(high, value + reach)
    return Slider(name, low, high, value)
