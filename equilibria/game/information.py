"""Who knows what, and when. A structure that no reduction covers is refused here, with the reason."""

import functools
import inspect
import math
from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Any

from equilibria.errors import InputError, listing, suggestion
from equilibria.game.chance import Chance
from equilibria.game.signals import signal_in

MAX_OUTCOMES = 1000  # Of all the chance moves together. The payoff function is called once for each.


class Information:
    """A *move* is a decision, an equation's variable or a chance move. A *mover* is a player, a group or an equation.

    Args:
        mover_of: For each decision and variable.
        stages: Their names, with those of any chance moves that the user has placed.
        movers: All of them, with the players who decide nothing.
        arrays: The decisions of groups, and vectors. Nobody can hold a conjecture of those.

    Attributes:
        stages: With every chance move.
        drawn: The chance moves, in the order drawn.
        parents: For each, the moves that its probabilities depend on.
        signal: If an informed player moves, and an uninformed one watches.
    """

    def __init__(
        self,
        mover_of: Mapping[str, str],
        stages: Sequence[Sequence[str]],
        chance: Mapping[str, Chance],
        seen_by: Any,
        movers: Collection[str],
        arrays: Collection[str],
    ) -> None:
        self.mover_of, self.chance, self.arrays = dict(mover_of), dict(chance), set(arrays)
        if clashes := [name for name in chance if name in mover_of]:
            raise InputError(f'A chance move and a decision are both named "{clashes[0]}". Give each its own name.')
        self.stages = _with_chance(stages, chance, mover_of)
        self.stage_of = {name: number for number, stage in enumerate(self.stages) for name in stage}
        self.drawn = [name for name in self.stage_of if name in chance]
        self.observers = _observers(seen_by, self.stage_of, movers)
        self.parents = {name: self._parents(name) for name in self.drawn}
        if (count := math.prod(len(move.outcomes) for move in chance.values())) > MAX_OUTCOMES:
            raise InputError(
                f"The chance moves have {count:,} outcomes together, and the limit is {MAX_OUTCOMES:,}. Use fewer, or "
                "average over those that nobody sees within the payoff function."
            )
        self.signal = signal_in(self)
        for decision in mover_of:
            self._require_passive_beliefs(decision)

    def sees(self, mover: str, move: str) -> bool:
        return move not in self.observers or mover in self.observers[move] or self.mover_of.get(move) == mover

    def before(self, move: str) -> list[str]:
        return [name for name, stage in self.stage_of.items() if stage < self.stage_of[move]]

    def known(self, decision: str) -> list[str]:
        """The moves that its mover has seen."""
        return [name for name in self.before(decision) if self.sees(self.mover_of[decision], name)]

    def seen_chance(self, decision: str) -> list[str]:
        return [name for name in self.known(decision) if name in self.chance]

    def keys(self, decision: str) -> list[str]:
        """The chance moves that it can depend on: those that its mover has seen, or could infer from a signal."""
        seen = self.seen_chance(decision)
        if self.signal and self.signal.decisions[0] in self.known(decision):
            seen.append(self.signal.secret)
        return [name for name in self.drawn if name in seen]

    def hidden(self, decision: str) -> list[str]:
        """The earlier decisions that its mover has not seen."""
        return [name for name in self.before(decision) if name in self.mover_of and name not in self.known(decision)]

    def unseen(self, decision: str) -> list[str]:
        """The `hidden` decisions, with those of its own stage whose movers have seen something else."""
        if not (hidden := self.hidden(decision)):
            return []
        return hidden + [name for name in self.stages[self.stage_of[decision]] if self.hidden(name) != hidden]

    def unmoved(self, decision: str) -> list[str]:
        """The later decisions that respond neither to its mover, nor to anything that its mover responds to."""
        stage = self.stage_of[decision]
        if self.first_hidden_stage is None or stage < self.first_hidden_stage:
            return []
        own = [name for name in self.stages[stage] if self.mover_of[name] == self.mover_of[decision]]
        causes = {*own, *self._seen_in_secret(decision)}
        later = (name for name in self.mover_of if self.stage_of[name] > stage and name not in self.arrays)
        return [name for name in later if causes.isdisjoint(self._responded_to(name))]

    def conjectured(self, decision: str) -> list[str]:
        """What its mover takes to be as in the equilibrium, whatever it sees and does."""
        return self.unseen(decision) + self.unmoved(decision)

    @functools.cached_property
    def first_hidden_stage(self) -> int | None:
        return min((self.stage_of[name] for decision in self.mover_of for name in self.hidden(decision)), default=None)

    @functools.cached_property
    def ties_may_tell(self) -> bool:
        """Whether a mover could foresee a later tie being broken in view of a decision that is hidden there."""
        return any(later not in self.unmoved(name) for later in self.mover_of for name in self.hidden(later))

    def _seen_in_secret(self, decision: str) -> list[str]:
        """The decisions that its mover has seen, from the stage of the first hidden one on."""
        start = self.first_hidden_stage or 0
        return [name for name in self.known(decision) if name in self.mover_of and self.stage_of[name] >= start]

    def _responded_to(self, decision: str) -> set[str]:
        """The same, with all that those respond to in turn."""
        seen = self._seen_in_secret(decision)
        return set(seen).union(*map(self._responded_to, seen))

    def _parents(self, name: str) -> list[str]:
        if not callable(function := self.chance[name].probabilities):
            return []
        earlier = list(self.stage_of)[: list(self.stage_of).index(name)]
        parents = moves_taken(f"The probability function of {name}", function, self.stage_of, earlier)
        if later := [parent for parent in parents if parent not in earlier]:
            raise InputError(
                f"The probabilities of {name} depend on {listing(later)}, which does not come before it. "
                f"Put {name} after that in stages."
            )
        return parents

    def _require_passive_beliefs(self, decision: str) -> None:
        """What a mover cannot see must stay as conjectured, whatever it does see."""
        mover, unseen, seen = self.mover_of[decision], self.unseen(decision), self._seen_in_secret(decision)
        for other in unseen:
            if shared := [name for name in self.known(other) if name in seen]:
                raise InputError(
                    f"This use of hidden decisions is not covered: {mover} cannot see {other}, but knows that it "
                    f"responds to {listing(shared)}. Decisions that both see must come before the first hidden one."
                )
        for later in (name for name in self.mover_of if self.stage_of[name] > self.stage_of[decision]):
            if revealed := [name for name in self.known(later) if name in unseen]:
                raise InputError(
                    f"This use of hidden decisions is not covered: {mover} chooses {decision} without seeing "
                    f"{listing(revealed)}, and {self.mover_of[later]} later chooses {later} having seen it."
                )


def moves_taken(
    title: str,
    function: Callable[..., Any],
    moves: Collection[str],
    rest: Collection[str],
    kinds: str = "decision or chance move",
) -> list[str]:
    """The moves that a function names, and with `**` the `rest` too."""
    try:
        parameters = inspect.signature(function).parameters.values()
    except ValueError:
        raise InputError(f"{title} must name the moves that it takes.") from None
    for parameter in parameters:
        is_required = parameter.default is parameter.empty and parameter.kind != parameter.VAR_KEYWORD
        if is_required and parameter.name not in moves:
            raise InputError(
                f'{title} takes "{parameter.name}", which is no {kinds}. ' + suggestion(parameter.name, moves)
            )
    named = [parameter.name for parameter in parameters if parameter.name in moves]
    takes_rest = any(parameter.kind == parameter.VAR_KEYWORD for parameter in parameters)
    return list(dict.fromkeys([*named, *(rest if takes_rest else ())]))


def _with_chance(stages: Sequence[Sequence[str]], chance: Collection[str], decided: Collection[str]) -> list[list[str]]:
    """A chance move that is left out comes first."""
    placed = [name for stage in stages for name in stage]
    for stage in stages:
        if (drawn := [name for name in stage if name in chance]) and len(drawn) < len(stage):
            raise InputError(f"The chance move {drawn[0]} shares a stage with a decision. Give it a stage of its own.")
    if twice := [name for name in chance if placed.count(name) > 1]:
        raise InputError(f"stages names {listing(twice)} more than once. Put each chance move in at most one stage.")
    if parts := [name for name in placed if name not in chance and name not in decided]:
        raise InputError(f"With chance, hidden decisions or equations, stages names whole decisions, not {parts[0]}.")
    first = [name for name in chance if name not in placed]
    return [list(stage) for stage in (first, *stages) if stage]


def _observers(seen_by: Any, moves: Collection[str], movers: Collection[str]) -> dict[str, list[str]]:
    if not isinstance(seen_by, Mapping):
        raise InputError('seen_by must map a chance move or a decision to its observers, as in {"a": ["retailer"]}.')
    observers = {}
    for move, given in seen_by.items():
        if move not in moves:
            raise InputError(f'seen_by names "{move}", which is no chance move or decision. {suggestion(move, moves)}')
        if not isinstance(given, str | list | tuple | set):
            raise InputError(f"seen_by must list who sees {move}, or give [] for nobody, not {given!r:.60}.")
        observers[move] = [given] if isinstance(given, str) else sorted(given, key=str)
        for name in (name for name in observers[move] if name not in movers):
            raise InputError(f'{move} is seen by "{name}", who is no player or group. {suggestion(name, movers)}')
    return observers
