"""What a user's function returns, as one array for each player or for each number of a constraint."""

import copy
from collections.abc import Mapping
from typing import Any, Protocol

import numpy as np

from equilibria.errors import PayoffError, listing
from equilibria.game.constraints import taken
from equilibria.game.definition import Game
from equilibria.tracing.standin import FLOAT, is_valued

Shape = tuple[int, ...]


class Outputs(Protocol):
    title: str  # What messages call the function,
    labels: list[str]  # and each of its numbers.
    names: list[str]  # The decisions that it takes.
    packed: bool  # Whether it gets its profiles along one axis, and gives one array [numbers, profiles].

    def __call__(self, arguments: dict[str, Any], count: int | None) -> Any:
        """`count` is the number of profiles, or None for a single one."""


class Payoffs:
    def __init__(self, game: Game) -> None:
        self.title = "payoff function or the motion" if game._motions else "payoff function"
        self._function, self._payees = game.payoffs, game._roster.payees
        self._deals = game._deals
        self.names, self.packed = list(game._roster.arguments), game._roster.packed
        self.labels = [f"{game.objective} of {player}" for player in game.players]
        self.labels += [f"worth of {name}" for name in game.bargains]

    def __call__(self, arguments: dict[str, Any], count: int | None) -> Any:
        """Each player's payoff, and then each bargain's worth."""
        kept = {name: copy.copy(arguments[name]) for deal in self._deals for name in deal.names}  # As they came.
        payoffs = self.by_payee(self._function(**arguments))
        payoffs = self._by_player(payoffs, count) if self.packed else payoffs
        if not self._deals:
            return payoffs
        every = [*map(real, payoffs)]
        with np.errstate(all="ignore"):
            every += [deal.worth(every, kept) for deal in self._deals]
        return np.array(every) if self.packed and count is not None else every

    def _by_player(self, payoffs: list[Any], count: int | None) -> Any:
        batch = () if count is None else (count,)
        parts = []
        for (payee, members), payoff in zip(self._payees.items(), map(real, payoffs), strict=True):
            own = (members,) if members else ()
            if payoff.shape not in (own, batch + own) and not (count is None and payoff.size == max(members, 1) == 1):
                each = f"one number for each of its {members:,} members, shape {own}" if members else "one number"
                raise PayoffError(f"the payoff of {payee} has shape {payoff.shape}, but should be {each}.")
            if count is None:
                parts += payoff.ravel().tolist()
            else:
                parts.append(np.broadcast_to(payoff.reshape(-1, members or 1), (count, members or 1)))
        return np.concatenate(parts, axis=1).T if batch else parts

    def by_payee(self, returned: Any) -> list[Any]:
        payees = self._payees
        if not isinstance(returned, dict | Mapping):
            if len(payees) == 1 and returned is not None:
                return [returned]
            raise PayoffError(
                f"it returned a {type(returned).__name__}, not a dict with a payoff for {listing(payees)}."
            )
        if returned.keys() != payees.keys():
            if missing := [payee for payee in payees if payee not in returned]:
                raise PayoffError(
                    f"it gave no payoff for {listing(missing)}, only for {listing(returned) or 'nobody'}."
                )
            extra = listing(key for key in returned if key not in payees)
            raise PayoffError(f"it gave a payoff for {extra}, but the players are {listing(payees)}.")
        return [returned[payee] for payee in payees]


class ConstraintValues:
    """`shape` is that of the function's value at one profile. The first call settles it, so that must be a single."""

    packed = True

    def __init__(self, game: Game, name: str) -> None:
        self._constraint, self._name = game.constraints[name], name
        self.title, self.names = f"constraint {name}", taken(name, self._constraint, game._roster)
        self.shape: Shape | None = None
        self.labels: list[str] = []

    def __call__(self, arguments: dict[str, Any], count: int | None) -> Any:
        if count is None:
            values = self._values(arguments)
            self._settle(values.shape)
            if values.shape != self.shape:
                raise PayoffError(f"it gave shape {values.shape}, but elsewhere {self.shape}.")
            return values.ravel().tolist()
        if ambiguous := self.shape == (count,):  # One more profile shows which axis is which.
            arguments, count = {k: np.concatenate([x, x[:1]]) for k, x in arguments.items()}, count + 1
        values, shape = self._values(arguments), self.shape or ()
        if values.shape == (*shape, count):
            values = np.moveaxis(values, -1, 0)
        if values.shape != (count, *shape):
            raise PayoffError(f"it gave shape {values.shape}, not {(count, *shape)}.")
        return values.reshape(count, -1)[: count - ambiguous].T.copy()

    def _values(self, arguments: dict[str, Any]) -> np.ndarray:
        values = self._constraint.function(**arguments)
        values = np.stack(np.broadcast_arrays(*values), axis=-1) if isinstance(values, list | tuple) else values
        if np.asarray(values).dtype.kind == "b":
            raise PayoffError("it gave true or false. Return the amount itself, and give its limit as low= or high=.")
        return real(values, "its value")

    def _settle(self, shape: Shape) -> None:
        if self.shape is not None:
            return
        ends = self._constraint.low.shape
        if len(ends) > len(shape) or any(a not in (1, b) for a, b in zip(ends[::-1], shape[::-1], strict=False)):
            raise PayoffError(f"it gave shape {shape}, but its low and high ask for {ends}.")
        self.shape, self.labels = shape, [self.title] * int(np.prod(shape))


def real(value: Any, what: str = "a payoff") -> np.ndarray:
    array = np.asarray(value)
    if array.dtype is FLOAT:
        return array
    if array.dtype.hasobject and is_valued(array):
        array.flat[0].trace.refuse("the solver itself")
    if value is None or array.dtype.kind in "cUS":
        raise PayoffError(f"{what} must be a real number, not {value!r:.60}.")
    return array.astype(float, copy=False)
