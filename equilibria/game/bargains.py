"""Terms that players negotiate. To the engine a bargain is one more agent, whose utility is its *worth*.

Where every party gains, the worth is the weighted geometric mean of their gains, which has the Nash product's
maximum and is in their money. Elsewhere it is the sum of their losses: below zero, but rising toward any room for a
deal, so that a search finds even a narrow one. An answer whose worth is below zero is no deal, and is ruled out.
"""

import functools
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np

from equilibria.errors import InputError, PayoffError, listing, suggestion
from equilibria.game.spaces import Space, finite_number
from equilibria.tracing.standin import plain

_ROUNDING = 1e-13  # A gain below this share of the parties' payoffs is none.


class Bargain:
    """Decisions that two or more players agree on, by Nash's bargaining solution.

    They maximise the product of their gains over their disagreement payoffs, each raised to its bargaining power.
    Terms that leave a party below its disagreement payoff are ruled out. Each of several bargains in one stage takes
    the others' terms as given ("Nash-in-Nash").

    Args:
        decisions: `{decision: space}`, as for a player.
        power: `{party: power}`, or a list of the parties for equal shares. A party with power 0 has only its veto.
        fallback: The disagreement payoffs, as `{party: payoff}`, by default 0. Or a function that returns them, from
            the decisions that it names: earlier ones, or those that others make in the same stage.

    Raises:
        InputError: There is no decision, a power is negative, all powers are 0, or the fallback names a non-party.

    Examples:
        >>> deal = eq.Bargain({"wage": eq.Interval(0, 100)}, power={"union": 0.3, "firm": 0.7})
        >>> parties = {"union": {}, "firm": {}}
        >>> game = eq.Game(lambda wage: {"union": wage, "firm": 100 - wage}, parties, bargains={"deal": deal})
        >>> round(eq.solve(game).unique().actions["wage"], 3)
        30.0
    """

    def __init__(
        self,
        decisions: Mapping[str, Space],
        power: Mapping[str, float] | Iterable[str],
        fallback: Mapping[str, float] | Callable[..., Mapping[str, Any]] | None = None,
    ) -> None:
        if not isinstance(decisions, Mapping) or not decisions:
            raise InputError('A Bargain needs at least one decision, as in {"w": Interval(0, 100)}.')
        self.decisions, self.power = decisions, _powers(power)
        weights = {party: finite_number(plain(own), f"The power of {party}") for party, own in self.power.items()}
        if negative := [f"{party} ({weight:g})" for party, weight in weights.items() if weight < 0]:
            raise InputError(f"The power of {listing(negative)} must be at least 0.")
        if not any(weights.values()):
            raise InputError(f"The power of {listing(weights, 'or')} must be above 0.")
        self._shares = {party: weight / sum(weights.values()) for party, weight in weights.items()}
        self.fallback = {} if fallback is None else fallback
        for party, own in () if callable(self.fallback) else self._of_parties(self.fallback).items():
            if callable(own):
                raise InputError(f'Give one function for the whole fallback, as in lambda w2: {{"{party}": 10 * w2}}.')
            finite_number(plain(own), f"The fallback of {party}")

    def __repr__(self) -> str:
        return f"Bargain({self.decisions!r}, power={self.power!r}, fallback={self.fallback!r})"

    def _of_parties(self, fallback: Any) -> Mapping[str, Any]:
        if not isinstance(fallback, Mapping):
            raise InputError(f"A fallback must map parties to their payoffs without a deal, not be {fallback!r:.60}.")
        for party in fallback:
            if party not in self.power:
                raise InputError(f'The fallback names "{party}", who is no party. {suggestion(party, self.power)}')
        return fallback


def _powers(power: Any) -> dict[str, Any]:
    parties = list(power) if isinstance(power, Iterable) and not isinstance(power, str) else []
    if len(parties) < 2 or not all(isinstance(party, str) for party in parties) or len(set(parties)) < len(parties):
        raise InputError(
            'A Bargain\'s power names two or more different parties, as in {"maker": 0.3, "shop": 0.7} or '
            f'["maker", "shop"], not {power!r:.60}.'
        )
    return dict(power) if isinstance(power, Mapping) else dict.fromkeys(parties, 1)


class Deal:
    """A bargain within its game.

    Attributes:
        parties: Their places among the players.
        names: The decisions that its fallback takes.
    """

    def __init__(self, name: str, bargain: Bargain, parties: list[int], names: list[str], sign: int) -> None:
        self.name, self.bargain, self.parties, self.names, self._sign = name, bargain, parties, names, sign

    def fallbacks(self, arguments: Mapping[str, Any]) -> list[Any]:
        """Each party's, as the game states payoffs."""
        given = self.bargain.fallback
        if callable(given):
            try:
                given = self.bargain._of_parties(given(**{name: arguments[name] for name in self.names}))
            except InputError as error:
                raise PayoffError(f"in the bargain {self.name}: {error}") from None
        return [given.get(party, 0) for party in self.bargain.power]

    def worth(self, payoffs: Any, arguments: Mapping[str, Any]) -> Any:
        """From every player's payoff. Like those, it is negated in a game of costs."""
        own = [np.asarray(payoffs[party], dtype=float) for party in self.parties]
        rounding = _ROUNDING * functools.reduce(np.maximum, map(np.abs, own))
        product, losses = np.ones(()), np.zeros(())
        for payoff, fallback, share in zip(own, self.fallbacks(arguments), self.bargain._shares.values(), strict=True):
            gain = self._sign * (payoff - np.asarray(fallback, dtype=float))
            gain = np.where(np.abs(gain) < rounding, 0, gain)
            product, losses = product * np.maximum(gain, 0) ** share, losses + np.minimum(gain, 0)
        return self._sign * np.where(losses == 0, product, losses)
