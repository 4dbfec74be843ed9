"""The signalling games that are covered: one sender with two types."""

from typing import NamedTuple, Protocol

from equilibria.errors import InputError, listing
from equilibria.game.chance import Chance

MAX_PROFILES_BEFORE = 64  # Of the decisions before a signal. The rest of the game is solved after each.
REFINEMENTS = ("intuitive", "undefeated")


class Signal(NamedTuple):
    """`secret` is the chance move that is the sender's type, and `decisions` are what the others watch."""

    sender: str
    secret: str
    decisions: list[str]


class Knowledge(Protocol):
    mover_of: dict[str, str]
    chance: dict[str, Chance]
    stages: list[list[str]]
    stage_of: dict[str, int]
    parents: dict[str, list[str]]

    def known(self, decision: str) -> list[str]: ...
    def hidden(self, decision: str) -> list[str]: ...
    def seen_chance(self, decision: str) -> list[str]: ...


def signal_in(information: Knowledge) -> Signal | None:
    """None if no mover watches a decision of someone who knows more."""
    watched = {
        earlier: secrets
        for decision in information.mover_of
        for earlier in information.known(decision)
        if earlier in information.mover_of and (secrets := _secrets(information, earlier, decision))
    }
    if not watched:
        return None
    senders = list(dict.fromkeys(information.mover_of[name] for name in watched))
    secrets = list(dict.fromkeys(secret for names in watched.values() for secret in names))
    if reason := _too_many(information, senders, secrets, list(watched)):
        raise _uncovered(reason)
    signal = Signal(senders[0], secrets[0], information.stages[information.stage_of[next(iter(watched))]])
    if reason := _misplaced(information, signal):
        raise _uncovered(reason)
    return signal


def _secrets(information: Knowledge, earlier: str, decision: str) -> list[str]:
    unseen = set(information.seen_chance(earlier)) - set(information.seen_chance(decision))
    return [name for name in information.chance if name in unseen]


def _too_many(information: Knowledge, senders: list[str], secrets: list[str], watched: list[str]) -> str | None:
    if len(senders) > 1:
        return f"it has several senders, {listing(senders)}, and only one is covered"
    if len(secrets) > 1 or len(information.chance[secrets[0]].outcomes) != 2:
        return f"{senders[0]} knows {listing(secrets)}, and only one chance move with two outcomes is covered"
    if len({information.stage_of[name] for name in watched}) > 1:
        return f"{senders[0]} signals in several stages, by {listing(watched)}, and only one is covered"
    return None


def _misplaced(information: Knowledge, signal: Signal) -> str | None:
    first, mover_of = signal.decisions[0], information.mover_of
    if others := [name for name in signal.decisions if mover_of[name] != signal.sender]:
        return f"{listing(others)} is decided in the same stage as the signal"
    earlier = [name for name in mover_of if information.stage_of[name] < information.stage_of[first]]
    if told := [name for name in earlier if signal.secret in information.seen_chance(name)]:
        return f"{listing(told)} is decided before the signal, but after its mover has seen {signal.secret}"
    if hidden := [name for decision in mover_of for name in information.hidden(decision)]:
        return f"it also has a hidden decision, {hidden[0]}"
    public = [name for name in information.seen_chance(first) if name != signal.secret]
    if late := [name for name in public if not all(name in information.known(other) for other in earlier)]:
        return f"{listing(late)} is seen before the signal, and must then be drawn first and seen by all"
    for name in [*public, signal.secret]:
        if causes := [parent for parent in information.parents[name] if parent not in public]:
            return (
                f"the probabilities of {name} depend on {listing(causes)}. Draw {name} first, and make the "
                f"probabilities of {listing(causes)} depend on it"
            )
    return None


def _uncovered(reason: str) -> InputError:
    return InputError(f"This signalling game is not covered: {reason}.")
