"""The solver's options, validated once."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from equilibria.errors import InputError, suggestion
from equilibria.game.deadline import Deadline
from equilibria.game.definition import Game, is_finite, order_in, require_game
from equilibria.game.evaluation import Evaluator
from equilibria.game.order import Leader
from equilibria.game.points import coordinates_of
from equilibria.game.spaces import finite_number
from equilibria.solvers.findings import Findings
from equilibria.solvers.information.agent_form import ordinary
from equilibria.solvers.verdict import FINITE_SHARE, SEARCHED_SHARE, Tolerance

FINDS = ("auto", "pure", "one", "all", "mixed")
METHODS = (
    "auto",
    "grid",
    "multistart",
    "best-response",
    "barrier",
    "lemke-howson",
    "linear-program",
    "vertex-enumeration",
    "support-enumeration",
    "nashpy",
)


@dataclass(frozen=True)
class Options:
    find: str = "auto"
    method: str | None = None
    leader: Leader = None
    tolerance: float | None = None
    time_limit: float | None = None
    start: Mapping[str, Any] | None = None
    prove: bool = False

    def __post_init__(self) -> None:
        for name, value, known in (("find", self.find, FINDS), ("method", self.method or "auto", METHODS)):
            if "open" in str(value).lower() and "loop" in str(value).lower():
                raise InputError("Open-loop play is not covered. A game over time is solved for feedback policies.")
            if value not in known:
                raise InputError(f'{name} cannot be "{value}". {suggestion(value, known)}')
        if self.tolerance is not None and not 0 <= finite_number(self.tolerance, "tolerance") < 1:
            raise InputError(
                f"tolerance ({self.tolerance}) must be at least 0 and below 1: it is a share of the payoff range."
            )
        if self.prove and self.find in ("one", "mixed"):
            raise InputError(f'prove looks for every pure equilibrium, so it does not go with find "{self.find}".')
        if self.time_limit is not None and finite_number(self.time_limit, "time_limit") <= 0:
            raise InputError(f"time_limit ({self.time_limit}) must be above 0 seconds.")

    def led_by(self, leader: Leader) -> "Options":
        return self if leader is None else replace(self, leader=leader)

    def begin(self, game: Game, deadline: Deadline | None = None) -> Findings:
        """Start on a game, with nothing found yet, under a clock of its own unless one is given."""
        leader = require_game(game).leader if self.leader is None else self.leader
        game = ordinary(game, self.leader)
        order = order_in(game, None if game._reduction else self.leader)
        if isinstance(leader, list | tuple):
            leader = leader[0] if len(leader) == 1 else list(leader)
        start = {} if self.start is None else coordinates_of(game, self.start)
        given = None if self.tolerance is None else float(self.tolerance)
        default = Tolerance(FINITE_SHARE if is_finite(game) and not game._over_time else SEARCHED_SHARE)
        deadline = deadline or Deadline(None if self.time_limit is None else float(self.time_limit))
        return Findings(
            Evaluator(game, deadline, given),
            default if given is None else Tolerance(given, given=True),
            start,
            leader=leader if order else None,
            order=order,
        )
