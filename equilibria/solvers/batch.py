"""Many parameter sets at once. They share the first pass of the search, which is all that most of them need.

Guarantee: a set that is settled here has, to the last digit, the answer that it would have alone. Any other,
whether it is hard, faulty or out of time, is left to be solved alone.
"""

import contextlib
from collections import defaultdict
from collections.abc import Hashable, Iterator

import numpy as np

from equilibria.errors import InputError
from equilibria.game.deadline import Deadline, OutOfTime
from equilibria.game.definition import Game, is_finite, is_signalling
from equilibria.game.order import Leader
from equilibria.solvers.continuous.first_pass import Settled
from equilibria.solvers.continuous.multistart import first_passes
from equilibria.solvers.continuous.problem import Problem
from equilibria.solvers.continuous.stack import Stack, form_of, sampled_utilities
from equilibria.solvers.findings import Findings
from equilibria.solvers.information.outcomes import first_games
from equilibria.solvers.options import Options
from equilibria.solvers.stages.induction import settled_sets

_VALUES = 3


class Batch:
    """Add each game as soon as it is built, and then `settle` them.

    Attributes:
        stale: Whether building one game changed another, as where a model keeps a parameter in a global
            variable. Then none is settled, and each must be built again just before it is solved.
    """

    def __init__(self, options: Options, deadline: Deadline | None = None) -> None:
        self._options, self._deadline, self.stale = options, deadline, False
        self._added: list[tuple[Findings, bytes | None]] = []
        self._ids: list[int] = []  # Of the games as they were given.
        self._probed: dict[str, set[Hashable]] = defaultdict(set)

    def add(self, game: Game, leader: Leader = None) -> bool:
        """Whether the game can take part. If not, build no further one before it is solved."""
        options = self._options.led_by(leader)
        if options.start or options.find in ("all", "mixed") or options.method not in (None, "auto", "multistart"):
            return False
        if not (game.constraints or is_finite(game)):
            with contextlib.suppress(Exception, SystemExit):  # A fault is told when the set is solved alone.
                findings = options.begin(game, self._deadline)
                if findings.game._over_time or is_signalling(findings.game) or first_games(findings.game):  # In parts.
                    return False
                self._added.append((findings, sampled_utilities(findings.evaluate) if self._is_news(game) else None))
                self._ids.append(id(game))
                return True
        return False

    def _is_news(self, game: Game) -> bool:
        """Whether it is the first, or has one of the first few values of some parameter. Such games are probed."""
        values = {name: own if isinstance(own, float | int | str) else id(own) for name, own in game.parameters.items()}
        fresh = [
            name for name, own in values.items() if own not in self._probed[name] and len(self._probed[name]) < _VALUES
        ]
        for name in fresh:
            self._probed[name].add(values[name])
        return bool(fresh) or not self._added

    def settle(self) -> dict[int, Findings]:
        """The findings of the sets that are `settled`, for `run` to finish, by the `id` of their games."""
        forms: dict[Hashable, list[Findings]] = defaultdict(list)
        try:
            self.stale = any(
                sampled_utilities(findings.evaluate) != before for findings, before in self._added if before
            )
        except (Exception, SystemExit):
            self.stale = True
        for findings, _ in () if self.stale else self._added:
            forms[form_of(findings.evaluate), repr(findings.order)].append(findings)
        with np.errstate(all="ignore"), contextlib.suppress(InputError, OutOfTime, MemoryError):
            for group in forms.values():
                _settle(group, self._options.find)
        return {key: findings for key, (findings, _) in zip(self._ids, self._added, strict=True) if findings.settled}


def _settle(group: list[Findings], find: str) -> None:
    first, stack = group[0], Stack([findings.evaluate for findings in group])
    if len(group) < 2 or stack.problem.is_large or not first.evaluate.vectorised:
        return
    for settled, notes in _settled(first, find, stack.problem):
        sets = stack.problem.set_of(settled.points).tolist()
        for number, point, utilities, regret in zip(
            sets, settled.points, settled.utilities, settled.regret, strict=True
        ):
            if not stack.dropped[number]:
                findings = group[number]
                findings.add(point[:-1], utilities, regret, free=[])
                findings.notes += notes
                findings.settled = True


def _settled(first: Findings, find: str, problem: Problem) -> Iterator[tuple[Settled, list[str]]]:
    if first.order:
        return settled_sets(first, find, problem)
    return ((settled, []) for _, settled, _ in first_passes(problem, first.tolerance))
