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
    if require_game(game).dynamics:
        raise InputError(f"{purpose} needs a table of payoffs, but {game.name} is played over time.")
    require_finite(game, purpose)
    if game.bargains:
        raise InputError(f"{purpose} cannot hold the bargain {listing(game.bargains)}.")
    form = NormalForm(Evaluator(game))
    if form.size * form.players > MAX_PAYOFFS:
        raise form.too_large(f"the limit for a table is {MAX_PAYOFFS:,} payoffs")
    return allowed_arrays(form, purpose)


def export(game: Game, file: FileName, *, force: bool = False) -> None:
    """Write a finite game as a Gambit .nfg file. Costs are negated, and the order of play is not recorded.

    Args:
        game: A `Game` whose decisions are all finite.
        file: A name that ends in .nfg.
        force: Replace the file if it exists.

    Raises:
        InputError: The game has an interval, a bargain or a forbidden profile, or the file exists or cannot be written.

    Examples:
        >>> eq.export(eq.Game.from_arrays([[2, -1], [-1, 1]]), "penalty.nfg")
        >>> list(eq.load("penalty.nfg").players)
        ['player1', 'player2']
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
    """Convert a finite game of two players for Nashpy. Costs are negated.

    Args:
        game: The `Game`.

    Returns:
        A `nashpy.Game`.

    Raises:
        InputError: The game does not have two players, or has an interval, a bargain or a forbidden profile.

    Examples:
        >>> eq.to_nashpy(eq.load("price-duopoly", step=0.05)).payoff_matrices[0].shape
        (11, 11)
    """
    import nashpy

    if len(require_game(game).players) != 2:
        raise InputError(f"Nashpy takes games of two players, and {game.name} has {len(game.players)}.")
    return nashpy.Game(*(np.array(own) for own in _utilities(game, "Nashpy")))


def from_nashpy(game: Any) -> Game:
    """Convert a game from Nashpy.

    Args:
        game: A `nashpy.Game`.

    Returns:
        A `Game` of `player1` and `player2`, with strategies numbered from 0.

    Raises:
        InputError: It is not a `nashpy.Game`.

    Examples:
        >>> import nashpy
        >>> eq.solve(eq.from_nashpy(nashpy.Game([[3, 0], [5, 1]], [[3, 5], [0, 1]]))).unique().actions
        {'player1': 1, 'player2': 1}
    """
    if not hasattr(game, "payoff_matrices"):
        raise InputError(f"Expected a nashpy.Game, not a {type(game).__name__}.")
    return Game.from_arrays(*game.payoff_matrices)
