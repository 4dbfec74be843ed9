"""The best sum of payoffs: what one owner of every decision would choose.

Finite games are searched exhaustively. With intervals, the search is that for a player's best reply,
made for a planner who holds every decision.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from equilibria.errors import InputError, enough_memory, listing
from equilibria.game.columns import Columns
from equilibria.game.definition import Game, decisions, is_finite, paid
from equilibria.game.evaluation import Evaluator
from equilibria.game.points import stated_actions
from equilibria.game.provenance import accounts
from equilibria.results.records import Optimum
from equilibria.solvers.continuous.idle import idle_decisions
from equilibria.solvers.continuous.kkt import feasible_point
from equilibria.solvers.continuous.problem import Problem
from equilibria.solvers.continuous.replies.best import best_replies
from equilibria.solvers.continuous.resolution import SINGLE_PEAK_CHECK, exacting
from equilibria.solvers.continuous.runaway import runaways
from equilibria.solvers.continuous.samples import scatter
from equilibria.solvers.continuous.scaling import scaled
from equilibria.solvers.continuous.verify import snapped
from equilibria.solvers.dynamic.notes import notes_on
from equilibria.solvers.dynamic.period import Unsolved
from equilibria.solvers.dynamic.search import planned
from equilibria.solvers.findings import bounds_touched, groups_of, left_out, payoffs_of
from equilibria.solvers.finite.normal_form import Block, NormalForm
from equilibria.solvers.freedom import names_of
from equilibria.solvers.information.agent_form import ordinary
from equilibria.solvers.information.outcomes import first_games, joined_point
from equilibria.solvers.information.planner import planners_game
from equilibria.solvers.progress import progress
from equilibria.solvers.verdict import EPS, FINITE_SHARE, Stakes, Tolerance, allowance

_NOT_UNIQUE = "The optimum is not unique: other profiles reach the same total."
_SUM = 16 * EPS  # The rounding of a total, as a share of its terms: transfers cancel, but leave theirs.
_TRANSFER = 2 * EPS  # The least of that rounding, as a share of what cancels.


class _BestTotal(NamedTuple):
    point: Sequence[float]
    unique: bool
    allowed: bool


class Unbounded(InputError):
    """The total keeps improving along an infinite range or toward a pole, or does not settle over time."""


def optimum(game: Game) -> Optimum:
    """The profile with the highest total profit, or the lowest total cost, within all constraints.

    The search is exhaustive on a finite game. On intervals it is numerical, and can miss a very narrow peak.
    Of a game over time, it is the cooperative solution.

    Args:
        game: The `Game`. Its order of play makes no difference.

    Returns:
        An `Optimum`.

    Raises:
        InputError: The total is unbounded, no feasible profile was found, or the game is too large.
        PayoffError: The payoff function raised, returned NaN or left out a player.

    Examples:
        >>> round(eq.optimum(eq.load("contract")).actions["order"], 3)
        80.0
    """
    evaluate = Evaluator(ordinary(game))
    with progress(evaluate, "Optimising"):
        best = best_total(evaluate)
    if best is None:
        raise InputError(f"{game.name} has no optimum: every profile that was tried is forbidden.")
    return best


def best_total(evaluate: Evaluator, hints: Sequence[Sequence[float]] = ()) -> Optimum | None:
    """`hints` are points to climb from as well, so that none of them can beat the answer."""
    if evaluate.game._over_time:
        with enough_memory(), np.errstate(all="ignore"):
            return _over_time(evaluate)
    if reduction := evaluate.game._reduction:
        evaluate, hints = Evaluator(planners_game(reduction.original, reduction.leader), evaluate.deadline), ()
    with enough_memory(), np.errstate(all="ignore"):
        point, unique, allowed = _best(evaluate, hints)
    return optimum_at(evaluate, point, unique=unique) if allowed else None


def _over_time(evaluate: Evaluator) -> Optimum:
    game = evaluate.game
    try:
        with planned(evaluate) as policies:
            solution, start = policies.solution, policies.dynamics._start[None]
            [point], [utilities] = policies.points(0, start), policies.utilities(0, start)
            steady, is_unique = policies.steady_state(), solution.is_only_best_reply()
    except Unsolved as reason:
        raise Unbounded(f"No cooperative solution of {game.name} is shown. {reason}") from None
    remarks, is_held = [f"For the optimum: {note}" for note in notes_on(solution)], solution.period.held
    best = _record(evaluate, point, utilities, is_held, remarks, unique=is_unique and not is_held.any())
    return replace(best, steady_state=steady, _policies=policies)


def _best(evaluate: Evaluator, hints: Sequence[Sequence[float]]) -> _BestTotal:
    """Outcome by outcome, if chance moves first."""
    leader = evaluate.game._reduction.leader if evaluate.game._reduction else None
    games = [planners_game(game, leader) for game in first_games(evaluate.game)]
    if not games:
        return _on_grid(evaluate) if is_finite(evaluate.game) else _on_intervals(evaluate, hints)
    parts = [_best(Evaluator(game, evaluate.deadline), ()) for game in games]
    point = joined_point(evaluate.game, [(game, part.point) for game, part in zip(games, parts, strict=True)])
    return _BestTotal(point, all(part.unique for part in parts), all(part.allowed for part in parts))


def optimum_at(evaluate: Evaluator, point: Sequence[float], *, unique: bool = True) -> Optimum | None:
    game, utilities = evaluate.game, [utility.item() for utility in evaluate.unbound(np.array(point)[:, None])]
    if min(utilities[: len(paid(game))]) == -np.inf:
        return None
    with np.errstate(all="ignore"):
        idle = (
            [False] if unique else idle_decisions(Problem.of(evaluate), np.array([point], dtype=float), total=True)[0]
        )
    return _record(evaluate, point, utilities, np.array(idle), left_out(evaluate), unique=unique)


def _record(
    evaluate: Evaluator, point: Any, utilities: Any, is_free: np.ndarray, remarks: list[str], *, unique: bool
) -> Optimum:
    game, payoffs = evaluate.game, payoffs_of(evaluate, utilities)
    return Optimum(
        actions=stated_actions(game, point),
        payoffs=payoffs,
        total=sum(payoffs.values()),
        details=evaluate.details(point),
        objective=game.objective,
        _groups=groups_of(game),
        at_bound=bounds_touched(game, point),
        notes=accounts(game) + remarks + ([] if unique else [_NOT_UNIQUE]),
        free=names_of(game, is_free),
        _unique=unique,
    )


def _on_grid(evaluate: Evaluator) -> _BestTotal:
    form = NormalForm(evaluate)

    def best_two(block: Block, utilities: list[np.ndarray]) -> tuple[float, float, float, list[int]]:
        utilities = utilities[: len(paid(evaluate.game))]
        total = np.array(sum(utilities))
        index = np.unravel_index(total.argmax(), total.shape)
        highest, total[index] = float(total[index]), -np.inf
        terms = sum(abs(float(utility[index])) for utility in utilities)
        return highest, float(total.max()), terms, [part.start + int(k) for part, k in zip(block, index, strict=True)]

    blocks = list(form.blocks(best_two))
    highest, _, terms, cell = max(blocks, key=lambda block: block[0])
    runner_up = sorted(value for block in blocks for value in block[:2])[-2]
    tie = allowance(Tolerance(FINITE_SHARE), Stakes(terms, variation=0, rounding=_SUM * terms))
    if highest == -np.inf:
        form.require_feasible()
    return _BestTotal(form.point(cell), highest - runner_up > tie, highest > -np.inf)


def planner_of(evaluate: Evaluator) -> Problem:
    """The problem of one player who holds every decision, and gets the total."""

    def total(columns: Columns) -> list[np.ndarray]:
        # At its least: where a huge transfer cancels, the search would otherwise climb its rounding.
        utilities = np.asarray(evaluate.unbound(columns)[: len(paid(evaluate.game))])
        together = utilities.sum(axis=0)
        cancelled = np.abs(utilities).sum(axis=0) - np.abs(together)
        return [np.where(together > -np.inf, together - _TRANSFER * cancelled, together)]

    return Problem.of(evaluate).for_planner(total)


def _on_intervals(evaluate: Evaluator, hints: Sequence[Sequence[float]]) -> _BestTotal:
    planner = scaled(planner_of(evaluate))
    if planner.constraints:
        starts = np.array(hints) if hints else feasible_point(planner)[None]
    else:
        starts = np.vstack([scatter(planner, 1), *hints])
    start = starts[[planner.unconstrained.at(starts).argmax()]]
    resolution = exacting(planner)
    if len(planner.variables) > 1:  # Lines through a mere start deserve no close scan.
        resolution = resolution._replace(line=min(resolution.line, SINGLE_PEAK_CHECK.line))
    replies = best_replies(planner, start, [0], resolution)
    point, best = replies.points[0], replies.best[0, 0]
    if ways := runaways(planner, point):
        names = listing(decisions(evaluate.game)[dim].name for dim, _ in ways)
        raise Unbounded(
            f"{evaluate.game.name} has no optimum: the total keeps improving toward an end of the range of {names}."
        )
    limit = snapped(planner, point)
    as_good = planner.at(limit)[0] >= best - planner.rounding(point, 0, best)
    return _BestTotal(
        (limit if as_good else point).tolist(), not (replies.is_tied | replies.ties_matter)[0, 0], best > -np.inf
    )
