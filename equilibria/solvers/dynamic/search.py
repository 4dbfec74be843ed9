"""The search over time as a method of `solve`, and of `optimum`."""

import contextlib
from collections.abc import Iterator

from equilibria.game.evaluation import Evaluator
from equilibria.game.order import Leader
from equilibria.results.records import APPROXIMATE
from equilibria.solvers.dynamic.notes import notes_on
from equilibria.solvers.dynamic.period import Period, Unsolved
from equilibria.solvers.dynamic.planner import cooperative
from equilibria.solvers.dynamic.policies import Policies
from equilibria.solvers.dynamic.solution import solved
from equilibria.solvers.findings import Findings
from equilibria.solvers.notes import ON_SINGLE_NUMBERS
from equilibria.solvers.stages.induction import multipliers_in_stages
from equilibria.solvers.verdict import SEARCHED_SHARE, Tolerance

METHOD = "collocation"
_TIES = "The first period's game has several equilibria. In each period, play takes the one with the best total."


def collocate(findings: Findings) -> None:
    """The Markov-perfect equilibrium that is the limit of finite horizons, or a note on why there is none to show."""
    findings.method = METHOD
    period = _period(findings.evaluate, findings.leader, findings.tolerance if findings.tolerance.given else None)
    try:
        with _on_behalf_of(findings.evaluate, period):
            _record(findings, Policies(findings.game, solved(period)))
    except Unsolved as reason:
        findings.notes.append(str(reason))
    finally:
        findings.notes += [] if period.evaluator.vectorised else [ON_SINGLE_NUMBERS]


def _record(findings: Findings, policies: Policies) -> None:
    solution, start = policies.solution, policies.dynamics._start[None]
    found = findings.pure(policies.points(0, start)[0], policies.utilities(0, start)[0], solution.regret)._replace(
        multipliers=multipliers_in_stages(solution.best.values.games(0).stages, solution.best.first.points[0]),
        checked="global search" if solution.passes else APPROXIMATE,
        free=[],
        steady_state=policies.steady_state(),
        policies=policies,
    )
    findings.found.append(found)
    findings.tolerance = findings.tolerance._replace(share=solution.whole.allowed)
    findings.notes += [*notes_on(solution), *[_TIES] * solution.has_ties]


@contextlib.contextmanager
def planned(evaluate: Evaluator) -> Iterator[Policies]:
    """The cooperative solution. Within the block, questions to it are still on the clock."""
    period = _period(evaluate, None, None)
    with _on_behalf_of(evaluate, period):
        yield Policies(evaluate.game, cooperative(period))


def _period(evaluate: Evaluator, leader: Leader, tolerance: Tolerance | None) -> Period:
    assert evaluate.game._over_time
    return Period.of(evaluate.game._over_time, leader, tolerance or Tolerance(SEARCHED_SHARE))


def _on_behalf_of(evaluate: Evaluator, period: Period) -> contextlib.AbstractContextManager[None]:
    """The work counts toward the question's, and its clock. An answer outlives that clock, so it has its own."""
    count, calls = evaluate.count, evaluate.calls

    def report() -> None:
        evaluate.count, evaluate.calls = count + period.evaluator.count, calls + period.evaluator.calls
        evaluate.deadline.check()

    return period.evaluator.deadline.watching(report)
