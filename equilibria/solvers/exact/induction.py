"""Every pure subgame-perfect outcome of a piecewise rational game, as formulas in its parameters.

1. Trace every branch of the payoffs. Each gives a region (`branches.py`).
2. From the last stage back, list each mover's candidates in each region (`candidates.py`).
3. Keep a profile of candidates where no mover has a better one (`stage.py`, `comparison.py`).
4. Drop implied inequalities, and merge the regions of one outcome.

Regions stay closed where movers tie, so an earlier mover may stop exactly at a later one's point of indifference, and
gets the answer that it likes best there. A best choice that is only approached is no outcome, but an earlier mover's
deviation that leads to it is valued at its limit.

Guarantee: without `doubts`, the plays are all the outcomes, for all parameters within the assumptions.
Cost: the number of regions multiplies with the inequalities of each stage, and Z3's work with the number of symbols.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from sympy import Expr

from equilibria.errors import listing
from equilibria.game.definition import agents, decisions
from equilibria.semialgebraic.cases import where
from equilibria.semialgebraic.polynomials import Unsupported
from equilibria.semialgebraic.regions import NONZERO, Region
from equilibria.semialgebraic.space import Space
from equilibria.solvers.exact.branches import traced
from equilibria.solvers.exact.comparison import tidied
from equilibria.solvers.exact.plays import Play, feasible, grouped, with_total
from equilibria.solvers.exact.problem import SymbolicProblem
from equilibria.solvers.exact.stage import ExactStage, Focus, Mover
from equilibria.solvers.exact.tie_rule import favoured, is_settled


class Doubt(NamedTuple):
    """Why nothing is proven for the parameters of any point that is in the region, and in none of those `outside`."""

    reason: str
    region: Region
    outside: tuple[Region, ...] = ()
    only_on_completeness: bool = False  # Whether the plays that were found are right all the same.


class Solved(NamedTuple):
    plays: list[Play]
    invalid: list[Region]  # Parameters for which the model makes no game.
    ends: dict[int, set[Expr]]  # The bounds of each decision.
    doubts: list[Doubt]


def backward_induction(problem: SymbolicProblem, space: Space, domain: list[Region], focus: Focus = list) -> Solved:
    """With a `focus`, only the outcomes among the first stage's profiles that it picks."""
    plays, invalid, ends = traced(problem, space, domain)
    _require_heeded(problem, plays)
    plays, doubts = tidied(space, plays), list[Doubt]()
    for number in reversed(range(len(problem.stages))):
        stage = ExactStage(space, number, _movers(problem, number))
        earlier = frozenset(dim for dims in problem.stages[:number] for dim in dims if dim in problem.finite)
        subgames, plays = grouped(plays, earlier), []
        for subgame in subgames:
            if not is_settled(stage, subgame) and not is_settled(stage, subgame := favoured(stage, subgame)):
                reason = f"the movers in {_names(problem, number)} disagree about which of several equilibria follows"
                doubts += [Doubt(reason, part, only_on_completeness=not number) for part in domain]
            found = stage.equilibria(subgame, list if number else focus)
            if number:
                doubts += _without_equilibrium(problem, stage, subgame, found)
            doubts += _with_errors(problem, stage, found)
            plays += [play for play in found if all(play.utilities)]
    return Solved([play for play in plays if play.attained], invalid, ends, doubts)


def optimum(problem: SymbolicProblem, space: Space, domain: list[Region]) -> list[Play]:
    """The plays of a planner who makes every decision, and heeds every constraint. Its utility, the sum, comes last."""
    planner, dims = len(problem.game.players), range(len(problem.symbols))
    plays = [
        replace(
            with_total(space, play, range(planner)),
            requirements=tuple(r._replace(name=None, players=frozenset([planner]), stage=0) for r in play.requirements),
        )
        for play in traced(problem, space, domain).plays
    ]
    found = ExactStage(space, 0, [_mover(problem, planner, dims)]).equilibria(tidied(space, plays))
    return [play for play in found if play.attained]


def reasons_to_doubt(space: Space, solved: Solved, regions: list[Region], *, on_completeness: bool) -> list[str]:
    """What keeps the plays from being proven right, or also complete, anywhere in these regions of the parameters."""
    found = [
        doubt.reason
        for doubt in solved.doubts
        if on_completeness or not doubt.only_on_completeness
        if any(space.exists(region & doubt.region, doubt.outside) for region in regions)
    ]
    if space.undecided:
        found.append(f"Z3 left {space.undecided} of its {space.questions:,} questions undecided")
    return list(dict.fromkeys(found))


def _movers(problem: SymbolicProblem, number: int) -> list[Mover]:
    owners = {dim: decisions(problem.game)[dim].player for dim in problem.stages[number]}
    return [
        _mover(problem, player, [dim for dim in owners if owners[dim] == player])
        for player in sorted(set(owners.values()))
    ]


def _mover(problem: SymbolicProblem, player: int, dims: Sequence[int]) -> Mover:
    variables = frozenset(problem.variable(dim) for dim in dims if dim not in problem.finite)
    return Mover(player, variables, frozenset(dim for dim in dims if dim in problem.finite))


def _require_heeded(problem: SymbolicProblem, plays: list[Play]) -> None:
    deciding = {decision.player for decision in decisions(problem.game)}
    for required in (required for play in plays for required in play.requirements):
        if required.players.isdisjoint(deciding):
            subject = f"the constraint {required.name}" if required.name else "a forbidden profile"
            raise Unsupported(f"{subject} binds only players who decide nothing")


def _without_equilibrium(
    problem: SymbolicProblem, stage: ExactStage, plays: list[Play], found: list[Play]
) -> Iterator[Doubt]:
    """The subgames in which something is feasible, but no play follows. An earlier deviation to one has no value."""
    reason = f"after some earlier choices, {_names(problem, stage.number)} has no pure equilibrium"
    if len(stage.movers) == 1:
        yield from (Doubt(reason, play.region) for play in found if not all(play.utilities))
        return
    answered = tuple(play.region for play in found)
    for allowed in (part for play in plays for part in feasible(stage.space, play, stage.players)):
        if stage.space.exists(allowed.region, answered):
            yield Doubt(reason, allowed.region, answered)


def _with_errors(problem: SymbolicProblem, stage: ExactStage, found: list[Play]) -> Iterator[Doubt]:
    """Where the stage's movers include an equation or a conjecture, and the best that it can do is not to be right."""
    residuals, names = problem.game._reduction.residuals if problem.game._reduction else {}, agents(problem.game)
    for player in (player for player in stage.players if names[player] in residuals):
        for play in found:
            if (error := play.utilities[player]) and where(stage.space, play.region, (error, NONZERO)):
                yield Doubt(f"{residuals[names[player]]} may have no solution", play.region)


def _names(problem: SymbolicProblem, number: int) -> str:
    return f"the stage of {listing(decisions(problem.game)[dim].name for dim in problem.stages[number])}"
