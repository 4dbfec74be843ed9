"""The players of a finite game as populations, and what each choice earns against the others' shares."""

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from equilibria.errors import InputError, listing, suggestion
from equilibria.game.definition import Game, owned, require_finite, strategy_counts
from equilibria.game.evaluation import Evaluator
from equilibria.game.spaces import finite_number
from equilibria.solvers.finite.normal_form import NormalForm

MOST_CHOICES = 10  # In all, of one or two populations. Their rest points solve linear equations, on 2^10 faces.
MOST_FREE_SHARES = 4  # Of more populations, whose rest points solve polynomial equations.
_ROUNDING = 1e-9  # Of shares that must sum to 1, and of payoffs that must be symmetric.


class Population(NamedTuple):
    """It is named after its player's decision. With several decisions, each choice is a tuple."""

    name: str
    choices: list[Any]

    @property
    def columns(self) -> list[str]:
        labels = (",".join(map(str, choice)) if isinstance(choice, tuple) else choice for choice in self.choices)
        return [f"{self.name}[{label}]" for label in labels]


@dataclass(frozen=True, eq=False)
class Contest:
    """A *state* is one sequence with the shares of every population in turn. They may be arrays, or formulas.

    Attributes:
        tables: Each population's utility, with an axis for each player who has a choice. Its own has its number.
        playing: The population that plays along each axis.
        players: The game's player along each axis.
    """

    populations: list[Population]
    tables: list[np.ndarray]
    playing: list[int]
    players: list[int]

    @property
    def places(self) -> list[range]:
        """Of each population's shares in a state."""
        ends = itertools.accumulate((len(population.choices) for population in self.populations), initial=0)
        return list(itertools.starmap(range, itertools.pairwise(ends)))

    @property
    def columns(self) -> list[str]:
        return [column for population in self.populations for column in population.columns]

    @property
    def free(self) -> list[int]:
        """The places of all shares but each population's first, which follows from the others."""
        return [place for places in self.places for place in places[1:]]

    def with_tables(self, tables: list[np.ndarray]) -> "Contest":
        return replace(self, tables=tables)

    def fitness(self, state: Sequence[Any]) -> list[Any]:
        """The expected utility of every choice."""
        shares, earned = [[state[place] for place in places] for places in self.places], []
        for own, table in enumerate(self.tables):
            others = (shares[population] for axis, population in enumerate(self.playing) if axis != own)
            chances = np.array([math.prod(met) for met in itertools.product(*others)], dtype=table.dtype)
            earned += list(np.moveaxis(table, own, 0).reshape(table.shape[own], -1) @ chances)
        return earned

    def growth(self, state: Sequence[Any]) -> list[Any]:
        """The rate at which each share grows: its fitness, less its population's mean."""
        fitness = self.fitness(state)
        means = [sum(state[place] * fitness[place] for place in places) for places in self.places]
        return [fitness[place] - mean for places, mean in zip(self.places, means, strict=True) for place in places]

    def named(self, state: Sequence[float]) -> dict[str, dict[Any, float]]:
        return {
            name: {choice: float(state[place]) for choice, place in zip(choices, places, strict=True)}
            for (name, choices), places in zip(self.populations, self.places, strict=True)
        }

    def state(self, shares: Any) -> np.ndarray:
        """From a user's `{decision: {choice: share}}`. Choices that are left out share the rest evenly."""
        if not isinstance(shares, Mapping) or not all(isinstance(given, Mapping) for given in shares.values()):
            name, choices = self.populations[0]
            raise InputError(f"Give the start as shares by decision and choice, as in { ({name: {choices[0]: 0.3}}) }.")
        names = [population.name for population in self.populations]
        if unknown := [name for name in shares if name not in names]:
            raise InputError(f'The start names "{unknown[0]}", which is no population. {suggestion(unknown[0], names)}')
        return np.concatenate([_filled(part, shares.get(part.name, {})) for part in self.populations])


def _filled(population: Population, given: Mapping[Any, Any]) -> np.ndarray:
    name, choices = population
    if unknown := [choice for choice in given if choice not in choices]:
        raise InputError(f"{name} has no choice {unknown[0]!r}. Choose from {listing(map(repr, choices), 'or')}.")
    shares = {choice: finite_number(share, f"A share of {name}") for choice, share in given.items()}
    rest, others = 1 - sum(shares.values()), len(choices) - len(shares)
    if min(shares.values(), default=0) < 0 or rest < -_ROUNDING or (rest > _ROUNDING and not others):
        raise InputError(f"The shares of {name} must be at least 0 and sum to 1, but are {list(shares.values())}.")
    return np.array([shares[choice] if choice in shares else max(rest, 0) / others for choice in choices])


def contest_of(game: Game, *, one_population: bool) -> Contest:
    _require_plain(game)
    counts = strategy_counts(game)
    players = [player for player, count in enumerate(counts) if count > 1]
    _require_small([counts[player] for player in players[: 1 if one_population else None]])
    if one_population and (len(players) != 2 or counts[players[0]] != counts[players[1]]):
        raise InputError("one_population needs two players with the same choices.")
    utilities = NormalForm(Evaluator(game)).whole()
    tables = [utilities[player].astype(float).reshape([counts[player] for player in players]) for player in players]
    if not np.isfinite(tables).all():
        raise InputError("evolve needs a finite payoff at every profile, so none can be forbidden.")
    populations = [_population(game, player) for player in players]
    if not one_population:
        return Contest(populations, tables, list(range(len(players))), players)
    if np.abs(tables[0] - tables[1].T).max() > _ROUNDING * np.abs(tables).max():
        raise InputError("one_population needs a symmetric game, with both players' choices in the same order.")
    return Contest(populations[:1], tables[:1], [0, 0], players)


def _require_plain(game: Game) -> None:
    features = {
        "chance, hidden decisions or equations": game._information,
        "dynamics": game.dynamics,
        "an order of play": game.leader or len(game.stages or ()) > 1,
        "constraints": game.constraints,
        "bargains": game.bargains,
    }
    if present := [feature for feature, is_present in features.items() if is_present]:
        raise InputError(f"evolve does not cover a game with {present[0]}. Write each whole plan as one choice.")
    require_finite(game, "evolve")


def _require_small(counts: list[int]) -> None:
    if not counts:
        raise InputError("evolve needs a player with at least two choices.")
    if len(counts) <= 2 and sum(counts) > MOST_CHOICES:
        raise InputError(
            f"evolve covers one or two populations with {MOST_CHOICES} choices in all, not {sum(counts):,}."
        )
    if len(counts) > 2 and sum(counts) - len(counts) > MOST_FREE_SHARES:
        raise InputError(
            f"evolve covers three or four populations with {MOST_FREE_SHARES} choices in all beyond each one's first, "
            f"but this game has {len(counts):,} populations with {sum(counts) - len(counts):,}."
        )


def _population(game: Game, player: int) -> Population:
    decisions = owned(game)[player]
    values = [[decision.space.value(place) for place in range(decision.space.size or 0)] for decision in decisions]
    choices = values[0] if len(values) == 1 else list(itertools.product(*values))
    return Population(",".join(decision.name for decision in decisions), choices)


def profiles(game: Game) -> Iterator[dict[int, int]]:
    """Every one, as the position of each decision, in the order of a table's cells."""
    sizes = (range(decision.space.size or 0) for decisions in owned(game) for decision in decisions)
    return (dict(enumerate(positions)) for positions in itertools.product(*sizes))
