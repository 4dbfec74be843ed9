"""`Chance`: a move by nature."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from numbers import Real
from typing import Any

import numpy as np

from equilibria.errors import InputError, PayoffError, listing
from equilibria.game.spaces import finite_number
from equilibria.tracing.standin import StandIn, is_valued, plain

_SUM = 1e-9  # By which probabilities may miss 1, or 0, through rounding.
_SHOWN = 6  # Outcomes that its text gives.


class ImproperChance(InputError):
    """Probabilities are negative, or do not sum to 1. Parameters that lead to this make no game."""


class Chance:
    """A move by nature, such as the state of demand or a firm's cost. The payoff function takes it by name.

    Args:
        outcomes: `{label: value}`, or a list of values, whose labels are then their positions.
        probabilities: One for each outcome, as a list or by label. By default they are equal. It may be a function
            that returns them from the earlier decisions and chance moves that it names.

    Raises:
        InputError: There is no outcome, or the probabilities are negative or do not sum to 1.

    Examples:
        >>> print(eq.Chance({"high": 12, "low": 8}, [0.25, 0.75]))
        high: 12 (probability 0.25), low: 8 (probability 0.75)
    """

    def __init__(
        self,
        outcomes: Mapping[Any, Any] | Iterable[Any],
        probabilities: Sequence[float] | Mapping[Any, float] | Callable[..., Any] | None = None,
    ) -> None:
        if isinstance(outcomes, str) or not isinstance(outcomes, Iterable):
            raise InputError(f'A Chance needs its outcomes, as in {{"high": 12, "low": 8}}, not {outcomes!r:.60}.')
        self.outcomes = dict(outcomes) if isinstance(outcomes, Mapping) else dict(enumerate(outcomes))
        if not self.outcomes:
            raise InputError("A Chance needs at least one outcome.")
        for label, value in self.outcomes.items():
            if not isinstance(label, str | int) or not str(label).strip() or set(str(label)) & set("[],"):
                raise InputError(f"A Chance's label is a whole number, or text without brackets or commas: {label!r}.")
            if isinstance(value, Real) and not is_valued(value):
                finite_number(value, f"The outcome {label} of a Chance")
        if len(set(map(str, self.outcomes))) < len(self.outcomes):
            raise InputError(f"Two of a Chance's labels read alike: {listing(self.outcomes)}.")
        count = len(self.outcomes)
        self.probabilities = [1 / count] * count if probabilities is None else probabilities
        if not callable(self.probabilities):
            self.probabilities = _proper(self._in_order(self.probabilities, "A Chance"))

    def _in_order(self, given: Any, subject: str) -> list[Any]:
        if isinstance(given, Mapping) and given.keys() == self.outcomes.keys():
            return [given[label] for label in self.outcomes]
        is_list = isinstance(given, list | tuple) or (isinstance(given, np.ndarray | StandIn) and np.ndim(given) > 0)
        if not is_list or len(given) != len(self.outcomes):
            raise InputError(
                f"{subject} needs a list of {len(self.outcomes)} probabilities, for {listing(self.outcomes)}, "
                f"not {given!r:.60}."
            )
        return list(given)

    def _given(self, name: str, moves: Mapping[str, Any]) -> list[Any]:
        """The probabilities after these earlier moves, which may be arrays."""
        if not callable(self.probabilities):
            return list(self.probabilities)
        found = self._in_order(self.probabilities(**moves), f"The chance move {name}")
        if not any(isinstance(probability, StandIn) for probability in found):
            least, total = min(np.min(probability) for probability in found), sum(found)
            if least < -_SUM or np.max(np.abs(total - 1)) > _SUM:
                fault = f"include {least:.6g}" if least < -_SUM else f"sum to {np.ravel(total)[0]:.6g}"
                raise PayoffError(f"the probabilities of {name} {fault}. They must be at least 0, and sum to 1.")
        return found

    def __str__(self) -> str:
        odds = [] if callable(self.probabilities) else [f" (probability {plain(p):.6g})" for p in self.probabilities]
        shown = [
            f"{label}: {_written(plain(value))}{odds[place] if odds else ''}"
            for place, (label, value) in enumerate(self.outcomes.items())
        ]
        return ", ".join(shown[:_SHOWN]) + (f", and {len(shown) - _SHOWN:,} more" if len(shown) > _SHOWN else "")

    def __repr__(self) -> str:
        return f"Chance({self.outcomes!r}, {self.probabilities!r})"


def _proper(probabilities: list[Any]) -> list[Any]:
    """On symbols, each test becomes a condition on the parameters."""
    numbers = [finite_number(plain(probability), "A probability") for probability in probabilities]
    kept = [given if is_valued(given) else number for given, number in zip(probabilities, numbers, strict=True)]
    if any(probability < 0 for probability in kept):
        raise ImproperChance(f"A probability must be at least 0, not {min(numbers):.6g}.")
    if sum(kept) != 1 if is_valued(kept) else abs(math.fsum(numbers) - 1) > _SUM:
        raise ImproperChance(f"Probabilities must sum to 1, but these sum to {math.fsum(numbers):.12g}.")
    return kept


def _written(value: Any) -> str:
    return f"{value:.6g}" if isinstance(value, float) else str(value)
