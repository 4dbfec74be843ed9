"""The sections in a paper's order."""

from equilibria.reports.answers import Answers
from equilibria.reports.document import Document
from equilibria.reports.request import Request
from equilibria.reports.sections import checks, formulas, maps, model, numbers, propositions, summary

_SECTIONS = (
    summary.summary,
    model.model,
    numbers.equilibrium,
    formulas.regimes,
    formulas.signs,
    numbers.elasticities,
    numbers.swings,
    propositions.propositions,
    maps.maps,
    numbers.sweeps,
    checks.checks,
)


def composed(request: Request, answers: Answers) -> Document:
    blocks = [block for section in _SECTIONS for block in section(request, answers)]
    cases = list(request.cases) if request.has_cases else []
    return Document(f"Results for {request.model.name}", blocks, request.objective, request.names, cases)
