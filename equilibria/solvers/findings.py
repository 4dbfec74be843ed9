"""What a solver is asked and what it has found so far, kept so that a time limit loses nothing."""

import math
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from equilibria.errors import assignments
from equilibria.game.definition import Game, agents, decisions, is_conjecture, is_finite, owned, paid
from equilibria.game.evaluation import Evaluator
from equilibria.game.order import Leader, Order, names_of
from equilibria.game.players import Decision
from equilibria.game.points import actions_at, own_actions, stated_actions
from equilibria.game.provenance import standing_notes
from equilibria.results.records import Equilibrium, Members, Result, Status
from equilibria.solvers.verdict import Tolerance

# One player's mixed strategy: the coordinates of its own decisions, and their probability.
Mixture = list[tuple[Sequence[float], float]]


class Found(NamedTuple):
    mixtures: list[Mixture]
    utilities: Any
    regret: float
    component: Hashable
    multipliers: Any = None  # One for each row of the constraints, on intervals.
    checked: str | None = None  # How, if not in the way that is usual for the game.
    free: list[str] | None = None  # The decisions that change no payoff, if the solver knows them.
    signalling: Any = None
    steady_state: dict[str, Any] | None = None
    policies: Any = None  # What answers for its policy, value and path.

    @property
    def point(self) -> list[float] | None:
        """The profile, if nobody mixes."""
        if any(len(mixture) > 1 for mixture in self.mixtures):
            return None
        return [x for mixture in self.mixtures for x in mixture[0][0]]


@dataclass
class Findings:
    evaluate: Evaluator
    tolerance: Tolerance
    start: dict[int, float] = field(default_factory=dict)  # Coordinates to try first, by their places in a point.
    method: str = ""
    leader: Leader = None
    order: Order | None = None
    complete: bool = False
    interrupted: bool = False
    settled: bool = False  # Whether a batch has done the search already.
    found: list[Found] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    cycle: list[Any] | None = None
    path: list[Any] | None = None

    @property
    def game(self) -> Game:
        return self.evaluate.game

    @property
    def stages(self) -> list[list[str]] | None:
        if reduction := self.game._reduction:
            return reduction.stages if len(reduction.stages) > 1 else None
        return [names_of(self.game._roster, dims) for dims in self.order] if self.order else None

    @cached_property
    def _owned(self) -> list[list[Decision]]:
        return owned(self.game)

    def add(
        self,
        point: Any,
        utilities: Any,
        regret: float,
        component: Hashable = None,
        multipliers: Any = None,
        free: list[str] | None = None,
    ) -> None:
        """Record a pure equilibrium that has been checked."""
        self.found.append(self.pure(point, utilities, regret, component)._replace(multipliers=multipliers, free=free))

    def pure(self, point: Any, utilities: Any, regret: float, component: Hashable = None) -> Found:
        # A search reckons only the utilities of those who move.
        if not (all(self._owned) or self.order or self.game._over_time):
            utilities = utilities_at(self.evaluate, point)
        coordinates = iter(point)
        mixtures: list[Mixture] = [[([next(coordinates) for _ in own], 1.0)] for own in self._owned]
        return Found(mixtures, utilities, regret, component)

    def keep_first(self) -> None:
        """Drop all but one equilibrium: the start itself, if that is one."""
        if len(self.found) > 1:
            at_start = (f for f in self.found if f.point and all(f.point[dim] == x for dim, x in self.start.items()))
            self.found, self.complete = [next(at_start, self.found[0])], False

    def result(self, *, timed_out: bool = False) -> Result:
        game = self.game
        numbers: dict[Hashable, int] = {}
        equilibria = []
        for found in sorted(self.found, key=self._order) if len(self.found) > 1 else self.found:
            component = object() if found.component is None else found.component
            equilibria.append(self._equilibrium(found, numbers.setdefault(component, len(numbers) + 1)))
        complete = self.complete and not timed_out
        status: Status = "timeout" if timed_out else "ok" if equilibria else "none" if complete else "not_found"
        return Result(
            game=game.name,
            parameters=plain_parameters(game),
            players=paid(game),
            objective=game.objective,
            leader=self.leader,
            stages=self.stages,
            method=self.method,
            tolerance=self.tolerance.share,
            status=status,
            complete=complete,
            cycle=self.cycle and [stated_actions(game, point) for point in self.cycle],
            path=self.path and [stated_actions(game, point) for point in self.path],
            notes=list(dict.fromkeys([*standing_notes(game), *map(str, self.notes), *left_out(self.evaluate)])),
            equilibria=equilibria,
            _groups=groups_of(game),
        )

    def _order(self, found: Found) -> tuple[Any, ...]:
        """Pure before mixed, then by each decision's mean: numbers by value, labels as they were listed."""
        means = []
        for own, mixture in zip(self._owned, found.mixtures, strict=True):
            for k, (_, space, _) in enumerate(own):
                if math.isnan(mixture[0][0][k]):
                    continue
                numeric = space.size is None or space.values.dtype.kind in "iuf"
                mean = sum(p * (space.value(x[k]) if numeric else x[k]) for x, p in mixture)
                means.append(mean if space.size and len(mixture) == 1 else float(f"{mean:.10g}"))
        return found.point is None, means, [[tuple(x) for x, _ in mixture] for mixture in found.mixtures]

    def _equilibrium(self, found: Found, component: int) -> Equilibrium:
        game, point, constraints = self.game, found.point, self.evaluate.constraints
        strategies = {
            player: [
                {
                    "actions": own_actions(game, own, xs),
                    "probability": float(probability),
                }
                for xs, probability in mixture
            ]
            for player, own, mixture in zip(agents(game), self._owned, found.mixtures, strict=True)
        }
        return Equilibrium(
            kind="mixed" if point is None else "pure",
            actions={} if point is None else stated_actions(game, point),
            strategies=_by_mover(game, strategies),
            payoffs=payoffs_of(self.evaluate, found.utilities),
            regret=float(found.regret) + 0.0,
            checked=found.checked or how_checked(game),
            component=component,
            signalling=found.signalling,
            steady_state=found.steady_state,
            _policies=found.policies,
            at_bound=[] if point is None else bounds_touched(game, point),
            free=[name for name in found.free or () if not is_conjecture(game, name)],
            details={} if point is None else self.evaluate.details(point),
            shadow_prices=constraints.prices(found.multipliers)
            if constraints and found.multipliers is not None
            else {},
        )


def _by_mover(game: Game, strategies: dict[str, Any]) -> dict[str, Any]:
    """Where a player has several agents, their pure strategies are put together."""
    if not game._reduction:
        return strategies
    actions = merged(game, {agent: plays[0]["actions"] for agent, plays in strategies.items()})
    return {mover: [{"actions": decided, "probability": 1.0}] for mover, decided in actions.items()}


def movers_of(game: Game) -> dict[str, str]:
    """For each agent that acts for a player, a member of a group or an equation of the user's game: that one."""
    reduction = game._reduction
    assert reduction
    movers = {player: player for player in paid(game)}
    for agent, mover in reduction.mover_of.items():
        members = game._roster.groups.get(agent, [agent]), reduction.original._roster.groups.get(mover, [mover])
        movers |= zip(*members, strict=True)
    return movers


def merged(game: Game, by_agent: dict[str, dict[str, Any]]) -> dict[str, dict[str, Any]]:
    """The decisions of each mover's agents together, by label."""
    assert game._reduction
    found: dict[str, dict[str, Any]] = {}
    for agent, mover in movers_of(game).items():
        found.setdefault(mover, {}).update(by_agent[agent])
    return {mover: game._reduction.nested(actions) for mover, actions in found.items()}


def utilities_at(evaluate: Evaluator, point: Any) -> np.ndarray:
    return np.ravel(evaluate.unbound(np.array(point, dtype=float)[:, None]))


def payoffs_of(evaluate: Evaluator, utilities: Any) -> dict[str, float]:
    """Utilities as the game states them: costs are positive again, and bargains have none."""
    return {p: evaluate.sign * float(u) + 0.0 for p, u in zip(paid(evaluate.game), utilities, strict=False)}


def left_out(evaluate: Evaluator) -> list[str]:
    """A note on the profiles at which the payoff was undefined, if there were any."""
    if evaluate.undefined is None:
        return []
    at = assignments(actions_at(evaluate.game, evaluate.undefined))
    return [f"The payoff is undefined on the edge of a range, as at {at}. Such profiles were left out."]


def bounds_touched(game: Game, point: Any) -> list[str]:
    return [
        d.name
        for d, x in zip(decisions(game), point, strict=True)
        if d.space.at_bound(x) and not is_conjecture(game, d.name)
    ]


def groups_of(game: Game) -> dict[str, Members]:
    groups = (game._reduction.original if game._reduction else game)._roster.groups
    return {group: Members(members, list(game.players[members[0]])) for group, members in groups.items()}


def how_checked(game: Game) -> str:
    return "exhaustive" if is_finite(game) else "global search"


def plain_parameters(game: Game) -> dict[str, Any]:
    return {name: _plain(value) for name, value in game.parameters.items()}


def _plain(value: Any) -> Any:
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    return value if value is None or isinstance(value, Real | str) else str(value)
