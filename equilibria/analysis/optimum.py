"""The best sum of payoffs: what one owner of every decision would choose.

Finite games are searched exhaustively. With intervals, the search is that for a player's best reply,
made for a planner who holds every decision.
"""

from collections.abc import Sequence

import numpy as np

from equilibria.errors import InputError
from equilibria.game.definition import Game, actions_at, decisions, is_finite, require_game
from equilibria.game.evaluation import Evaluator
from equilibria.results.records import Optimum
from equilibria.solvers.continuous.landscape import Landscape
from equilibria.solvers.continuous.limits import limit_of
from equilibria.solvers.continuous.newton import stationary
from equilibria.solvers.continuous.replies import CHECK, SEARCH, best_replies
from equilibria.solvers.findings import bounds_touched, payoffs_of, slack
from equilibria.solvers.finite.normal_form import Block, NormalForm, finite_range


def optimum(game: Game) -> Optimum:
    """The profile with the highest total profit, or the lowest total cost."""
    best = best_total(Evaluator(require_game(game)))
    if best is None:
        raise InputError(f"{game.name} has no optimum: every profile that was tried is forbidden.")
    return best


def best_total(evaluate: Evaluator, hints: Sequence[Sequence[float]] = ()) -> Optimum | None:
    """`hints` are points to climb from as well, so that none of them can beat the answer."""
    game = evaluate.game
    point, unique = _on_grid(evaluate) if is_finite(game) else _on_intervals(evaluate, hints)
    utilities = [utility.item() for utility in evaluate([np.array([x]) for x in point])]
    if min(utilities) == -np.inf:
        return None
    payoffs = payoffs_of(evaluate, utilities)
    return Optimum(
        actions=actions_at(game, point),
        payoffs=payoffs,
        total=sum(payoffs.values()),
        details=evaluate.details(point),
        objective=game.objective,
        at_bound=bounds_touched(game, point),
        notes=[] if unique else ["The optimum is not unique: other profiles reach the same total."],
    )


def _on_grid(evaluate: Evaluator) -> tuple[Sequence[float], bool]:
    form = NormalForm(evaluate)

    def best_two(block: Block, utilities: list[np.ndarray]) -> tuple[float, float, float, list[int]]:
        total = np.array(sum(utilities))
        lowest, highest = finite_range(total)
        index = np.unravel_index(total.argmax(), total.shape)
        total[index] = -np.inf
        return (
            highest,
            float(total.max()),
            lowest,
            [part.start + int(k) for part, k in zip(block, index, strict=True)],
        )

    blocks = list(form.blocks(best_two))
    highest, _, _, cell = max(blocks, key=lambda block: block[0])
    runner_up = sorted(value for block in blocks for value in block[:2])[-2]
    lowest = min(block[2] for block in blocks)
    return form.point(cell), highest > -np.inf and highest - runner_up > slack(1e-12, lowest, highest)


class _Total(Evaluator):
    """The utility of a planner who holds every decision."""

    def __init__(self, evaluate: Evaluator) -> None:
        game = evaluate.game
        spaces = {decision.name: decision.space for decision in decisions(game)}
        super().__init__(Game(game.payoffs, {"the optimum": spaces}), evaluate.deadline)
        self._players = evaluate

    @property
    def vectorised(self) -> bool:
        return self._players.vectorised

    def __call__(self, columns: Sequence[np.ndarray]) -> list[np.ndarray]:
        first, *rest = self._players(columns)
        return [sum(rest, first)]


def _on_intervals(evaluate: Evaluator, hints: Sequence[Sequence[float]]) -> tuple[Sequence[float], bool]:
    land = Landscape(_Total(evaluate), 1e-9)
    land.survey()
    starts = np.vstack([land.scattered(1), *hints[:8]])
    start = starts[[land.at(starts).argmax()]]
    best = best_replies(land, 0, start, CHECK)[0]
    # Ties go to the reply nearest the start, so opposite starts end apart unless the optimum is unique.
    others = land.scattered(5)[1:]
    others[2:, ::2] = others[:2, ::2]
    others[2:, 1::2] = others[1::-1, 1::2]
    rivals = best_replies(land, 0, others, SEARCH)[0]
    # On a ridge of optima, Newton's method gives the point nearest the start, and gives it exactly.
    nearest, converged, _ = stationary(land, start, land.free)
    rivals = np.vstack([nearest[converged], best, rivals])
    heights = land.at(rivals)[:, 0]
    tied = heights >= heights.max() - 4 * land.rounding(0, heights.max()) - 1e-3 * land.noise(0, heights.max())
    point = rivals[tied.argmax()]
    _, converged, regular = stationary(land, point[None], land.free, rounds=3)
    # Transfers between the players cancel in the total, but leave their rounding.
    level = heights >= heights.max() - land.level(0, heights.max())
    unique = _together(land, rivals[level], point) and (regular[0] or not converged[0] or _peaked(land, point))
    limit = limit_of(land, point, ties=False)
    as_good = land.at(limit[None])[0, 0] >= heights.max() - 4 * land.rounding(0, heights.max()) - 1e-3 * land.noise(
        0, heights.max()
    )
    return (limit if as_good else point).tolist(), bool(unique)


def _peaked(land: Landscape, point: np.ndarray) -> bool:
    """Whether Newton's method returns to a flat-looking maximum from all sides."""
    pushes = np.zeros((2, len(land.free), land.dimensions))
    pushes[:, np.arange(len(land.free)), land.free] = np.outer([-0.01, 0.01], land.width[land.free])
    starts = np.clip(point + pushes[:, :4].reshape(-1, land.dimensions), land.low, land.high)
    landed = stationary(land, starts, land.free).points
    top = land.at(point[None])[0, 0]
    tied = land.at(landed)[:, 0] >= top - 4 * land.noise(0, top)
    return _together(land, landed[tied], point)


def _together(land: Landscape, points: np.ndarray, centre: np.ndarray) -> bool:
    scale = np.clip(np.abs(centre), 1e-2 * land.width, land.width)
    return bool((np.abs(points - centre) <= np.where(land.is_free, 1e-4 * scale, 0)).all())
