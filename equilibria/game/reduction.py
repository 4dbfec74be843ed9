"""How an ordinary game stands for one with chance, hidden decisions or equations, so that answers can be restated."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple


class Copy(NamedTuple):
    """A decision, as it is made after certain outcomes of chance."""

    decision: str
    labels: tuple[Any, ...]

    @property
    def name(self) -> str:
        return labelled(self.decision, self.labels)


def labelled(name: str, labels: tuple[Any, ...]) -> str:
    return f"{name}[{','.join(map(str, labels))}]" if labels else name


def conjecture_of(name: str) -> str:
    return f"expected_{name}"


@dataclass(frozen=True)
class Reduction:
    """
    Attributes:
        original: The user's `Game`.
        leader: Who leads it in place of its own order of play, if anyone.
        stages: Its order of play, with the chance moves.
        copies: By their names in the ordinary game.
        conjectures: Its further decisions, each with the name of the copy that it must equal.
        mover_of: The player or equation that each of its players acts for. A conjecture's acts for none.
        residuals: Its players whose payoff is an error that must be zero, each with what it is the error of.
        independent: The decisions of the stages whose movers never meet, since each is in outcomes of its own.
        ties_may_tell: Whether the rule for ties could let a mover respond to a decision that it cannot see.
        is_signalling: Then the ordinary game only holds the answer, and describes it where the types separate.
    """

    original: Any
    leader: Any
    stages: list[list[str]]
    copies: dict[str, Copy]
    conjectures: dict[str, str]
    mover_of: dict[str, str]
    residuals: dict[str, str]
    independent: frozenset[str]
    ties_may_tell: bool
    is_signalling: bool

    def nested(self, actions: Mapping[str, Any]) -> dict[str, Any]:
        """With a dict by label for each decision that depends on chance, and without the conjectures."""
        found: dict[str, Any] = {}
        for name, (decision, labels) in self.copies.items():
            if name in actions:
                *path, last = decision, *labels
                level = found
                for key in path:
                    level = level.setdefault(key, {})
                level[last] = actions[name]
        return found

    def flat(self, actions: Mapping[str, Any]) -> dict[str, Any]:
        """The other way, with every conjecture right. One value for a whole decision serves for each of its copies."""
        found: dict[str, Any] = {}
        for name, value in actions.items():
            found |= self._spread(name, (), value)
        return found | {name: found[copy] for name, copy in self.conjectures.items() if copy in found}

    def _spread(self, decision: str, labels: tuple[str, ...], value: Any) -> dict[str, Any]:
        if isinstance(value, Mapping):
            parts = (self._spread(decision, (*labels, str(label)), part) for label, part in value.items())
            return {name: x for part in parts for name, x in part.items()}
        meant = [
            name
            for name, copy in self.copies.items()
            if copy.decision == decision and tuple(map(str, copy.labels[: len(labels)])) == labels
        ]
        return dict.fromkeys(meant or [labelled(decision, labels)], value)
