"""Finite games to and from other programs: Gambit's .nfg files and Nashpy."""

import itertools
from pathlib import Path
from typing import Any

import numpy as np

from equilibria.errors import InputError, assignments, listing
from equilibria.files.output import replacing
from equilibria.files.text import FileName
from equilibria.formats.nfg import MAX_PAYOFFS, nfg_lines
from equilibria.game.arrays import as_written
from equilibria.game.definition import Game, owned, require_finite, require_game
from equilibria.game.evaluation import Evaluator
from equilibria.solvers.finite.normal_form import NormalForm
from equilibria.solvers.mixed.search import allowed_arrays


def _utilities(game: Game, purpose: str) -> list[np.ndarray]:
    require_finite(require_game(game), purpose)
    if game.bargains:
        raise InputError(f"{purpose} cannot hold the bargain {listing(game.bargains)}.")
    form = NormalForm(Evaluator(game))
    if form.size * form.players > MAX_PAYOFFS:
        raise form.too_large(f"the limit for a table is {MAX_PAYOFFS:,} payoffs")
    return allowed_arrays(form, purpose)


def export(game: Game, file: FileName, *, force: bool = False) -> None:
    """Write a finite game as a Gambit .nfg file. Costs are negated, and a leader is not recorded.

    An existing file is replaced only with `force`.
    """
    if Path(file).suffix.lower() != ".nfg":
        raise InputError(f"{file} must end in .nfg, the one format that games are exported to.")
    with replacing(Path(file), force=force) as temporary, temporary.open("w", encoding="utf-8") as stream:
        arrays = _utilities(game, "An .nfg file")
        if game._lookup:
            arrays = [as_written(given) * (-1 if game.objective == "cost" else 1) for given in game._lookup.given]
        remarks = [assignments(game.parameters)]
        if game.objective == "cost":
            remarks.append("Payoffs are costs, negated.")
        strategies = {
            player: _labels({d.name: d.space for d in own})
            for player, own in zip(game.players, owned(game), strict=True)
        }
        stream.writelines(nfg_lines(game.name, strategies, arrays, ". ".join(filter(None, remarks))))


def _labels(own: dict[str, Any]) -> list[str]:
    values = [[space.value(k) for k in range(space.size)] for space in own.values()]
    if len(values) == 1:
        return [str(value) for value in values[0]]
    return [assignments(dict(zip(own, combination, strict=True))) or "-" for combination in itertools.product(*values)]


def to_nashpy(game: Game) -> Any:
    """A finite game of two players as a `nashpy.Game`. Costs are negated."""
    import nashpy

    if len(require_game(game).players) != 2:
        raise InputError(f"Nashpy takes games of two players, and {game.name} has {len(game.players)}.")
    return nashpy.Game(*(np.array(own) for own in _utilities(game, "Nashpy")))


def from_nashpy(game: Any) -> Game:
    """A `nashpy.Game` as a game of `player1` and `player2`, with strategies numbered from 0."""
    if not hasattr(game, "payoff_matrices"):
        raise InputError(f"Expected a nashpy.Game, not a {type(game).__name__}.")
    return Game.from_arrays(*game.payoff_matrices)
