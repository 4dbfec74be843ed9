"""How each result was checked, and what is missing."""

import math
from collections.abc import Iterator
from importlib import metadata

from equilibria.errors import listing, quietly
from equilibria.reports.answers import Answers
from equilibria.reports.document import Block, Heading, Table, aside
from equilibria.reports.request import Request, prefix_of
from equilibria.reports.solved import Solved
from equilibria.results.records import APPROXIMATE, Comparison

_AGREED = 1e-4  # The share of the largest payoff by which a search among many stages can be off.
_CHECKS = {
    "exhaustive": "Every deviation of every player was tried.",
    "global search": "Each player's whole range was searched for a better reply. That is evidence, but no proof.",
    "partial": "Better replies were sought, but some regimes or deviations were left out, so it may be wrong.",
    APPROXIMATE: "The strategies are approximate. Their regret says how far they are from an equilibrium.",
}


def checks(request: Request, answers: Answers) -> Iterator[Block]:
    rows = [*_of_numbers(answers), *_of_formulas(request, answers), *_of_the_rest(answers)]
    rows += [(part, f"Left out or unfinished. {reason}") for part, reason in answers.left_out.items()]
    yield Heading("How each result was checked")
    yield Table(["result", "check"], rows, labels=2)
    yield aside(f"Made with Equilibria {metadata.version('equilibria')}.")


def _of_numbers(answers: Answers) -> Iterator[tuple[str, str]]:
    for case, result in answers.comparisons.items():
        kinds = dict.fromkeys(found.checked for found in result.equilibria)
        sentences = [_CHECKS.get(kind, f"By {kind}.") for kind in kinds]
        if result.equilibria:
            sentences.append(f"The largest regret is {max(found.regret for found in result.equilibria):.2g}.")
        sentences.append("No equilibrium is missing." if result.complete else "The search may have missed equilibria.")
        sentences.append(_against_formulas(result, answers.solved, case))
        yield f"The equilibrium of {case}" if case else "The equilibrium", " ".join(filter(None, sentences))
    if any(result.optimum for result in answers.comparisons.values()):
        yield (
            "The optimum",
            "The best total that a search of all the decisions found, exhaustive where they are finite.",
        )


def _against_formulas(result: Comparison, solved: Solved, case: str) -> str:
    """The two solvers are each other's test."""
    if solved.exact is None:
        return ""
    with quietly():
        figures = solved.exact.at()
    if figures[f"{prefix_of(case)}regime"] is None:
        return ""
    wanted = {player: figures.get(f"{prefix_of(case)}payoff_{player}", math.nan) for player in result.players}
    wanted = {player: payoff for player, payoff in wanted.items() if math.isfinite(payoff)}
    margin = _AGREED * max(map(abs, wanted.values()), default=0)
    for found in result.equilibria if wanted else ():
        if all(abs(found.payoffs[player] - x) <= margin + found.regret for player, x in wanted.items()):
            return "The formulas give the same payoffs."
    listed = listing(f"{payoff:.6g} for {player}" for player, payoff in wanted.items())
    return f"The formulas give payoffs that the search did not find: {listed}." if wanted else ""


def _of_formulas(request: Request, answers: Answers) -> Iterator[tuple[str, str]]:
    solved = answers.solved
    if solved.exact and solved.exact.complete:
        yield (
            "The formulas",
            (
                "Proven by exact algebra and the Z3 solver: each regime is right under its conditions, and none is "
                "missing. Each was also compared with the payoff function."
            ),
        )
    elif solved.exact:
        yield "The formulas", "Found by exact algebra, but the proof has gaps, which the notes on them name."
    else:
        yield "The formulas", _without_exact_formulas(request, solved)
    held = "Proven with Z3" if solved.is_proven else "Decided with Z3, of the formulas as they stand"
    if answers.signs:
        yield "The signs", f"{held}, except those marked as undecided."
    if any(finding.verdict or finding.when for finding in (*answers.findings, *answers.thresholds)):
        yield (
            "The propositions" if solved.is_proven else "The claims",
            f"{held}, where the text does not say otherwise.",
        )


def _without_exact_formulas(request: Request, solved: Solved) -> str:
    reason = (
        f" The exact solver does not cover the model, since {solved.why_not_exact}." if solved.why_not_exact else ""
    )
    if not solved.local:
        return f"There are none.{reason}"
    how = (
        "Proven for one regime." if solved.is_proven else "From first-order conditions, and compared with fresh solves."
    )
    lacking = [case for case in request.cases if case not in solved.local]
    return how + reason + (f" There are none for {listing(lacking)}." if lacking else "")


def _of_the_rest(answers: Answers) -> Iterator[tuple[str, str]]:
    if answers.elasticities:
        yield "The elasticities", "The equilibrium was followed to each side of each parameter. Both sides must agree."
    if any(finding.tally for finding in answers.findings):
        yield "The claims", "Tested only at the parameter sets that were solved."
    if answers.maps:
        yield "The maps", "The borders were located between sampled points, so a very thin region can be missed."
    if answers.sweeps or answers.swings:
        yield "The sweeps", "Each parameter set was solved and checked like the equilibrium above."
