"""Many parameter sets as one problem. They share the engine's steps, and only the payoff is called set by set."""

from collections.abc import Hashable, Iterator, Sequence

import numpy as np

from equilibria.game.columns import Columns, Values
from equilibria.game.deadline import OutOfTime
from equilibria.game.definition import decisions
from equilibria.game.evaluation import Evaluator
from equilibria.game.spaces import Interval, Space
from equilibria.numerics.ranges import NEAR
from equilibria.numerics.sampling import ON_DIAGONAL, spread, ticks
from equilibria.solvers.continuous.problem import HORIZON, Problem, Scaling, ends_of

_PROBES = 24


def form_of(evaluate: Evaluator) -> Hashable:
    """What the sets of one stack have in common."""
    low, high = ends_of(evaluate.game)
    kinds = tuple((each.player, each.space.size) for each in decisions(evaluate.game))
    return evaluate.sign, evaluate.packed, kinds, tuple(high - low >= HORIZON)


def sampled_utilities(evaluate: Evaluator) -> bytes:
    """The utilities at some points within reach of zero, which change if the game does."""
    spaces = [each.space for each in decisions(evaluate.game)]
    columns = [_sample(space, place, len(spaces)) for place, space in enumerate(spaces)]
    return np.asarray(evaluate.unbound(columns)).tobytes()


def _sample(space: Space, place: int, count: int) -> np.ndarray:
    shares = spread(_PROBES + ON_DIAGONAL, count)[ON_DIAGONAL:, place]
    if not isinstance(space, Interval) or space.size:
        return np.floor(shares * space.size)
    values = ticks(max(space.low, -HORIZON), min(space.high, HORIZON), min(space.high - space.low, 1 / NEAR), 33, 3)
    values = values[np.abs(values - values[np.abs(values).argmin()]) <= 1 / NEAR]
    return np.asarray(values[(shares * len(values)).astype(int)])


class Stack:
    """Games of one form, without constraints. A set whose payoff fails, or takes no arrays, is `dropped`.

    It then counts as forbidden everywhere, and is left to be solved alone, where its fault can be told.
    """

    def __init__(self, evaluators: Sequence[Evaluator]) -> None:
        self.evaluators, self.dropped = evaluators, np.zeros(len(evaluators), dtype=bool)
        one, numbers = Problem.of(Evaluator(evaluators[0].game)), np.arange(len(evaluators))[:, None]
        low, high = (
            np.hstack([end, numbers]) for end in np.array([ends_of(each.game) for each in evaluators]).swapaxes(0, 1)
        )
        unknown = np.zeros((len(evaluators), one.players))
        scaling = Scaling(np.where(np.append(one.is_variable, False), high - low, 1), unknown, unknown)
        self.problem = Problem(self._payoffs, one.evaluator, np.append(one.owner, -1), low, high, scaling)

    def _payoffs(self, columns: Columns) -> Values:
        *decided, sets = columns
        shape = np.broadcast_shapes(*{column.shape for column in columns})
        # The sets run along one axis, the first or the last.
        axis = 0 if sets.shape[0] > 1 and (sets.ndim < 3 or sets.shape[-1] == 1) else sets.ndim - 1
        numbers = np.moveaxis(sets, axis, 0).reshape(sets.shape[axis], -1)[:, 0].astype(np.intp)
        before, order = (slice(None),) * axis, np.argsort(numbers, kind="stable")
        if shuffled := bool((numbers[1:] < numbers[:-1]).any()):
            numbers, decided = numbers[order], [column.take(order, axis) for column in decided]
        starts = np.flatnonzero(np.diff(numbers, prepend=-1)).tolist()
        utilities, runs = np.empty((self.problem.players, *shape)), []
        # The last run is open-ended: with a single row, the axis may be one along which its set is broadcast.
        for number, start, end in zip(numbers[starts].tolist(), starts, [*starts[1:], None], strict=False):
            part = (*before, slice(start, end))
            runs.append((number, [np.ascontiguousarray(each[part]) for each in decided], utilities[:, *part]))
            self._fill(*runs[-1], checked=False)
        if self.problem.evaluator.sign < 0:
            np.negative(utilities, out=utilities)
        for run in runs if not utilities.max() < np.inf else ():
            if not run[2].max() < np.inf:
                self._fill(*run, checked=True)
        return utilities.take(np.argsort(order), axis + 1) if shuffled else utilities

    def _fill(self, number: int, columns: Columns, into: np.ndarray, *, checked: bool) -> None:
        if not self.dropped[number]:
            evaluate = self.evaluators[number]
            try:
                for player, own in enumerate(
                    evaluate.unbound(columns) if checked else evaluate.unchecked(columns, into.shape[1:])
                ):
                    into[player] = own
                evaluate.deadline.check()
                if evaluate.vectorised:
                    return
            except OutOfTime:
                raise
            except (Exception, SystemExit):
                pass
            self.dropped[number] = True
        into[:] = -np.inf * (1 if checked else self.problem.evaluator.sign)


def alike(problem: Problem, games: np.ndarray) -> Iterator[tuple[Problem, np.ndarray]]:
    """Of a scaled problem's games, those that share the shape of their lattices and their difference step."""
    if not problem.has_many_sets:
        yield problem, games
        return
    kinds = problem.by_set(np.column_stack([problem.scaling.step, problem.scaling.play < problem.width]), games)
    for kind in np.unique(kinds, axis=0):
        yield problem.rescaled(step=float(kind[0])), games[(kinds == kind).all(axis=1)]
