"""Expected values over the outcomes of chance, given what a mover knows, by Bayes' rule."""

import itertools
import math
from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Any

import numpy as np

from equilibria.game.information import Information
from equilibria.game.reduction import conjecture_of, labelled
from equilibria.tracing.standin import StandIn

Draw = Mapping[str, Any]  # The label of each of some chance moves.


def draws_of(information: Information, moves: Collection[str], known: Draw | None = None) -> list[dict[str, Any]]:
    """Every combination of these moves' labels that agrees with what is `known`, in the order drawn."""
    moves, known = [name for name in information.drawn if name in moves], known or {}
    labels = ([known[name]] if name in known else information.chance[name].outcomes for name in moves)
    return [dict(zip(moves, combination, strict=True)) for combination in itertools.product(*labels)]


def possible_draws(information: Information, known: Draw) -> list[Draw]:
    """Those that a mover who knows this thinks possible: all, if probabilities depend on decisions."""
    if any(parent in information.mover_of for parents in information.parents.values() for parent in parents):
        return [*draws_of(information, information.drawn, known)]
    return [draw for draw, _ in Outcomes(information, {}, {}).beliefs(known)]


class Outcomes:
    """The moves in each outcome of chance, as one mover imagines them.

    Args:
        keys: The chance moves that each decision depends on.
        actions: Of the ordinary game. They may be arrays.
        conjectured: The decisions for which the conjectures stand.
    """

    def __init__(
        self,
        information: Information,
        keys: Mapping[str, Sequence[str]],
        actions: Mapping[str, Any],
        conjectured: Collection[str] = (),
    ) -> None:
        self._information, self._keys, self._actions, self._conjectured = information, keys, actions, conjectured
        self._probabilities: dict[tuple[Any, ...], dict[Any, Any]] = {}

    def moves(self, draw: Draw, names: Collection[str]) -> dict[str, Any]:
        """As a user's function takes them."""
        chance = self._information.chance
        return {
            name: chance[name].outcomes[draw[name]] if name in chance else _fresh(self._actions[self._copy(name, draw)])
            for name in names
        }

    def _copy(self, decision: str, draw: Draw) -> str:
        name = conjecture_of(decision) if decision in self._conjectured else decision
        return labelled(name, tuple(draw[key] for key in self._keys[decision]))

    def probability(self, move: str, draw: Draw) -> Any:
        """Of the move's outcome, after the earlier moves of this draw."""
        parents, chance = self._information.parents[move], self._information.chance[move]
        key = move, *(draw[name] for name in self.chance_behind(parents))
        if key not in self._probabilities:
            found = chance._given(move, self.moves(draw, parents))
            self._probabilities[key] = dict(zip(chance.outcomes, found, strict=True))
        return self._probabilities[key][draw[move]]

    def chance_behind(self, moves: Collection[str]) -> list[str]:
        """The chance moves among these, and those that the decisions among them depend on."""
        behind = {key for name in moves for key in self._keys.get(name, [name])}
        return [name for name in self._information.drawn if name in behind]

    def beliefs(self, known: Draw) -> list[tuple[Draw, Any]]:
        """The draws that agree with what is known, each with its conditional probability.

        The chance of a known outcome matters only where it tells of something unknown. Leaving it out otherwise keeps
        a type's beliefs defined, however rare the type is.
        """
        information = self._information
        unknown = [name for name in information.drawn if name not in known]
        telling = [name for name in known if not set(unknown).isdisjoint(self.chance_behind(information.parents[name]))]
        draws = draws_of(information, information.drawn, known)
        prior = [math.prod(self.probability(name, draw) for name in unknown) for draw in draws]
        if telling:
            likelihoods = (math.prod(self.probability(name, draw) for name in telling) for draw in draws)
            prior = _updated(
                prior, [weight * likelihood for weight, likelihood in zip(prior, likelihoods, strict=True)]
            )
        return [(draw, weight) for draw, weight in zip(draws, prior, strict=True) if not _is_zero(weight)]

    def expected(self, known: Draw, value: Callable[[Draw], Any], *, by_member: bool = False) -> Any:
        """`by_member` says that the value has a last axis which the probabilities lack."""
        terms = (_aligned(weight, by_member) * value(draw) for draw, weight in self.beliefs(known))
        return sum(terms)


def _updated(prior: list[Any], joint: list[Any]) -> list[Any]:
    """After an outcome that was thought impossible, the prior stands."""
    total = sum(joint)
    is_possible = total > 0
    if np.ndim(is_possible) == 0:
        return [weight / total for weight in joint] if is_possible else prior
    divisor = np.where(is_possible, total, 1)
    return [np.where(is_possible, weight / divisor, before) for weight, before in zip(joint, prior, strict=True)]


def _is_zero(weight: Any) -> bool:
    return not isinstance(weight, StandIn | np.ndarray) and weight == 0


def _aligned(weight: Any, by_member: bool) -> Any:
    return weight[..., None] if by_member and np.ndim(weight) else weight


def _fresh(value: Any) -> Any:
    """A function may change its arguments in place, and the next outcome needs them as they were."""
    can_change = value.flags.writeable if type(value) is np.ndarray else isinstance(value, StandIn)
    return value.copy() if can_change else value
