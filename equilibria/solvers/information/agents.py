"""The agents of a game: one for each mover in each situation that it can tell apart (Selten's agent form)."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from equilibria.errors import assignments
from equilibria.game.information import Information
from equilibria.game.reduction import Copy
from equilibria.solvers.information.expectation import draws_of


@dataclass
class Agent:
    """
    Attributes:
        known: The outcomes of chance that it has seen.
        conjectured: The decisions that it neither sees nor moves, and takes to be as in the equilibrium.
    """

    mover: str
    known: dict[str, Any]
    conjectured: tuple[str, ...]
    copies: list[Copy] = field(default_factory=list)
    role: str = ""  # It keeps the agent apart from one that knows the same.

    @property
    def name(self) -> str:
        """An agent that knows nothing special has its mover's own expected payoff, and name."""
        given = f" given {assignments(self.known)}" if self.known else ""
        unseen = f" without seeing {', '.join(self.conjectured)}" if self.conjectured else ""
        return self.mover + self.role + given + unseen


def agents_of(information: Information, keys: Mapping[str, Sequence[str]], *, conjectures: bool) -> list[Agent]:
    """`keys` are the chance moves that each decision depends on."""
    found: dict[str, Agent] = {}
    for decision in keys:
        conjectured = tuple(information.conjectured(decision)) if conjectures else ()
        for known in draws_of(information, keys[decision]):
            agent = Agent(information.mover_of[decision], known, conjectured)
            found.setdefault(agent.name, agent).copies.append(Copy(decision, tuple(known.values())))
    return list(found.values())


def copies_of(information: Information, keys: Mapping[str, Sequence[str]], decision: str) -> Iterator[Copy]:
    return (Copy(decision, tuple(known.values())) for known in draws_of(information, keys[decision]))
